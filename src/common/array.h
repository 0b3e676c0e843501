/*
 * array.h
 *		Arrays that grow within the search's budget.
 *
 * An array is a pointer and a uint32 capacity, both zero at first.  It is made
 * in the current memory context and stays there.  Growing may move it.
 */
#ifndef GPML_ARRAY_H
#define GPML_ARRAY_H

#include "common/budget.h"

#define GPML_RESERVE(budget, array, capacity, needed)                                              \
	do                                                                                             \
	{                                                                                              \
		if (unlikely((uint64) (needed) > (capacity)))                                              \
			(array) = gpml_budget_grow(budget, CurrentMemoryContext, array,                        \
									   sizeof(__typeof__(*(array))), &(capacity), needed, false);  \
	} while (0)

/* Without the empty statement, GCC drops calls of a function that only prefetches. */
static inline void
gpml_prefetch(const void *address)
{
	__builtin_prefetch(address);
	__asm__ volatile("");
}

#endif
