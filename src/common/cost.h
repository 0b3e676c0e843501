/*
 * cost.h
 *		The cost of a path: a finite number, never negative, and never rounded.
 *
 * Finders add a path's costs in different orders, and must agree on which paths
 * are cheapest and which tie.  So every sum is exact, even of floats, and none
 * overflows.  A length is an integer cost, and so is an interval, in microseconds.
 *
 * A cost that an int64 or a double holds is one word, and so is a numeric of a few
 * digits.  Any other is *wide*: it points to memory of the context that was current
 * when it was made.
 */
#ifndef GPML_COST_H
#define GPML_COST_H

#include "catalog/pg_type.h"

typedef enum GpmlCostKind
{
	GPML_COST_INTEGER,
	GPML_COST_FLOAT,
	GPML_COST_NUMERIC
} GpmlCostKind;

/*
 * Floats that are not negative sort as their bits do, so "integer" orders both.
 * In a wide cost it is negative: the complement of the address.
 */
typedef union GpmlCost
{
	int64 integer;
	double real;
} GpmlCost;

/* A numeric in one word is a number of millionths, followed by these bits for its display scale. */
#define GPML_SCALE_BITS 7

/* About what a wide cost takes, for gpml_budget_note(). */
#define GPML_WIDE_COST_SIZE 48

extern GpmlCostKind gpml_cost_kind(Oid type);
extern GpmlCost gpml_cost_from_integer(GpmlCostKind kind, int64 value);

/* The value is a bigint, a double precision or a numeric, and has no flaw. */
extern GpmlCost gpml_cost_from_datum(GpmlCostKind kind, Datum value);

/* As intervals compare: a month has 30 days, and a day 24 hours.  It must have no flaw. */
extern GpmlCost gpml_cost_from_interval(Datum value);
extern Datum gpml_cost_to_interval(GpmlCost cost);

/* For any numeric: sets *cost, if that is one word. */
extern bool gpml_numeric_fits_word(Datum value, GpmlCost *cost);

/* Rounds to the nearest float.  Raises an error if the type cannot hold it. */
extern Datum gpml_cost_to_datum(GpmlCostKind kind, GpmlCost cost);

/* The nearest float, or nearly; infinity if it is too large. */
extern double gpml_cost_to_double(GpmlCostKind kind, GpmlCost cost);
extern double gpml_numeric_to_double(Datum value);

/* Sets *cost to one word, which no cost exceeds that is at most this when it is read.  May fail. */
extern bool gpml_cost_covering(GpmlCostKind kind, double value, GpmlCost *cost);

/* A wide result is always a new one. */
extern GpmlCost gpml_cost_subtract(GpmlCostKind kind, GpmlCost larger, GpmlCost smaller);
extern GpmlCost gpml_cost_add_slowly(GpmlCostKind kind, GpmlCost a, GpmlCost b);
extern int gpml_cost_compare_wide(GpmlCostKind kind, GpmlCost a, GpmlCost b);

/* Of two costs, the one with the smaller rank is the smaller.  Equal ranks say nothing. */
extern uint32 gpml_wide_cost_rank(GpmlCostKind kind, GpmlCost cost);

static inline bool
gpml_cost_is_wide(GpmlCost cost)
{
	return cost.integer < 0;
}

static inline uint32
gpml_cost_rank(GpmlCostKind kind, GpmlCost cost)
{
	if (kind == GPML_COST_NUMERIC)
		return 0;
	return unlikely(gpml_cost_is_wide(cost)) ? gpml_wide_cost_rank(kind, cost)
											 : (uint32) (cost.integer >> 31);
}

static inline void *
gpml_cost_memory(GpmlCost cost)
{
	Assert(gpml_cost_is_wide(cost));
	return (void *) (uintptr_t) ~cost.integer;
}

static inline void
gpml_cost_free(GpmlCost cost)
{
	if (unlikely(gpml_cost_is_wide(cost)))
		pfree(gpml_cost_memory(cost));
}

/* Returns false unless that takes one instruction. */
static inline bool
gpml_cost_add_quickly(GpmlCostKind kind, GpmlCost a, GpmlCost b, GpmlCost *sum)
{
	sum->integer = (int64) ((uint64) a.integer + (uint64) b.integer);
	return likely(kind == GPML_COST_INTEGER && (a.integer | b.integer | sum->integer) >= 0);
}

static inline GpmlCost
gpml_cost_add(GpmlCostKind kind, GpmlCost a, GpmlCost b)
{
	GpmlCost sum;

	return gpml_cost_add_quickly(kind, a, b, &sum) ? sum : gpml_cost_add_slowly(kind, a, b);
}

static inline bool
gpml_cost_less(GpmlCostKind kind, GpmlCost a, GpmlCost b)
{
	if (unlikely((a.integer | b.integer) < 0))
		return gpml_cost_compare_wide(kind, a, b) < 0;
	return (a.integer | (kind == GPML_COST_NUMERIC ? GPML_SCALE_BITS : 0)) < b.integer;
}

#endif
