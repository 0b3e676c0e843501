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
		uint64 end = Min(first + GPML_HEAP_ARITY, count);
		uint64 least = first;

		for (uint64 child = first + 1; child < end; child++)
			least = gpml_cost_less(kind, items[child].cost, items[least].cost) ? child : least;
		if (!gpml_cost_less(kind, items[least].cost, last.cost))
			break;
		items[hole] = items[least];
		hole = least;
	}
	items[hole] = last;
	return top;
}

#endif
