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
#include "common/cost.h"

#define GPML_HEAP_ARITY 4

typedef struct GpmlHeapItem
{
	GpmlCost cost;
	uint32 value;
	uint32 rank; /* of the cost, so that a wide one is seldom read */
} GpmlHeapItem;

typedef struct GpmlHeap
{
	GpmlBudget *budget;
	GpmlCostKind kind;
	GpmlHeapItem *items; /* the least is first */
	uint32 count;
	uint32 capacity;
	bool has_wide; /* costs, or has had */
} GpmlHeap;

static inline bool
gpml_heap_less(const GpmlHeap *heap, const GpmlHeapItem *a, const GpmlHeapItem *b)
{
	if (likely((a->cost.integer | b->cost.integer) >= 0))
		return a->cost.integer < b->cost.integer;
	return a->rank != b->rank ? a->rank < b->rank
							  : gpml_cost_compare_wide(heap->kind, a->cost, b->cost) < 0;
}

static inline void
gpml_heap_push(GpmlHeap *heap, GpmlCost cost, uint32 value)
{
	GpmlHeapItem item = {cost, value, gpml_cost_rank(heap->kind, cost)};
	uint32 hole = heap->count;

	heap->has_wide |= gpml_cost_is_wide(cost);
	GPML_RESERVE(heap->budget, heap->items, heap->capacity, hole + 1);
	heap->count++;
	while (hole > 0)
	{
		uint32 parent = (hole - 1) / GPML_HEAP_ARITY;

		if (!gpml_heap_less(heap, &item, &heap->items[parent]))
			break;
		heap->items[hole] = heap->items[parent];
		hole = parent;
	}
	heap->items[hole] = item;
}

/* The place of the least of some siblings.  A full set is compared without branches. */
static inline uint64
gpml_heap_least(const GpmlHeap *heap, uint64 first)
{
	const GpmlHeapItem *items = heap->items + first;
	uint64 count = heap->count - first;
	uint64 least = 0;

	if (likely(count >= GPML_HEAP_ARITY && !heap->has_wide))
	{
		uint64 left = items[1].cost.integer < items[0].cost.integer;
		uint64 right = 2 + (items[3].cost.integer < items[2].cost.integer);
		uint64 right_wins = -(uint64) (Min(items[2].cost.integer, items[3].cost.integer) <
									   Min(items[0].cost.integer, items[1].cost.integer));

		return first + (left ^ ((left ^ right) & right_wins));
	}
	for (uint64 i = 1; i < Min(count, GPML_HEAP_ARITY); i++)
		least = gpml_heap_less(heap, &items[i], &items[least]) ? i : least;
	return first + least;
}

static inline GpmlHeapItem
gpml_heap_pop(GpmlHeap *heap)
{
	GpmlHeapItem *items = heap->items;
	GpmlHeapItem top = items[0];
	uint64 count = --heap->count;
	GpmlHeapItem last = items[count];
	uint64 hole = 0;

	for (uint64 first = 1; first < count; first = hole * GPML_HEAP_ARITY + 1)
	{
		uint64 least = gpml_heap_least(heap, first);

		if (!gpml_heap_less(heap, &items[least], &last))
			break;
		items[hole] = items[least];
		hole = least;
	}
	items[hole] = last;
	return top;
}

#endif
