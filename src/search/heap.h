/*
 * heap.h
 *		A priority queue of small integers, least cost first.
 *
 * It is a four-way heap in one array, compared inline: the inner loop of every
 * cheapest-path search.  Push and pop take O(log n).  The array lies in the
 * memory context that is current at the first push.
 */
#ifndef GPML_HEAP_H
#define GPML_HEAP_H

#include "common/array.h"
#include "search/cost.h"

#define GPML_HEAP_ARITY 4

typedef struct GpmlHeapItem
{
	GpmlCost cost;
	uint32 value;
} GpmlHeapItem;

typedef struct GpmlHeap
{
	GpmlBudget *budget;
	GpmlCostKind kind;
	GpmlHeapItem *items; /* the least is first */
	uint32 count;
	uint32 capacity;
} GpmlHeap;

static inline void
gpml_heap_push(GpmlHeap *heap, GpmlCost cost, uint32 value)
{
	uint32 hole = heap->count;

	GPML_RESERVE(heap->budget, heap->items, heap->capacity, hole + 1);
	heap->count++;
	while (hole > 0)
	{
		uint32 parent = (hole - 1) / GPML_HEAP_ARITY;

		if (!gpml_cost_less(heap->kind, cost, heap->items[parent].cost))
			break;
		heap->items[hole] = heap->items[parent];
		hole = parent;
	}
	heap->items[hole] = (GpmlHeapItem){cost, value};
}

/* The place of the least of some siblings.  A full set is compared without branches. */
static inline uint64
gpml_heap_least(const GpmlHeap *heap, uint64 first)
{
	const GpmlHeapItem *items = heap->items + first;
	uint64 count = heap->count - first;
	uint64 least = 0;

	if (likely(count >= GPML_HEAP_ARITY && heap->kind != GPML_COST_NUMERIC))
	{
		uint64 left = items[1].cost.integer < items[0].cost.integer;
		uint64 right = 2 + (items[3].cost.integer < items[2].cost.integer);
		uint64 right_wins = -(uint64) (Min(items[2].cost.integer, items[3].cost.integer) <
									   Min(items[0].cost.integer, items[1].cost.integer));

		return first + (left ^ ((left ^ right) & right_wins));
	}
	for (uint64 i = 1; i < Min(count, GPML_HEAP_ARITY); i++)
		least = gpml_cost_less(heap->kind, items[i].cost, items[least].cost) ? i : least;
	return first + least;
}

static inline GpmlHeapItem
gpml_heap_pop(GpmlHeap *heap)
{
	GpmlHeapItem *items = heap->items;
	GpmlCostKind kind = heap->kind;
	GpmlHeapItem top = items[0];
	uint64 count = --heap->count;
	GpmlHeapItem last = items[count];
	uint64 hole = 0;

	for (uint64 first = 1; first < count; first = hole * GPML_HEAP_ARITY + 1)
	{
		uint64 least = gpml_heap_least(heap, first);

		if (!gpml_cost_less(kind, items[least].cost, last.cost))
			break;
		items[hole] = items[least];
		hole = least;
	}
	items[hole] = last;
	return top;
}

#endif
