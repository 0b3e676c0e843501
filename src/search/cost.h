/*
 * cost.h
 *		The cost of a path: a finite number, never negative.
 *
 * A length is an integer cost.  Numeric results are made in the current memory
 * context.  A sum that overflows raises an error.
 */
#ifndef GPML_COST_H
#define GPML_COST_H

#include "catalog/pg_type.h"
#include "utils/numeric.h"

typedef enum GpmlCostKind
{
	GPML_COST_INTEGER,
	GPML_COST_FLOAT,
	GPML_COST_NUMERIC
} GpmlCostKind;

/* Floats that are not negative sort as their bits do, so "integer" orders both. */
typedef union GpmlCost
{
	int64 integer;
	double real;
	Numeric numeric;
} GpmlCost;

extern GpmlCostKind gpml_cost_kind(Oid type);
extern GpmlCost gpml_cost_from_integer(GpmlCostKind kind, int64 value);
extern Datum gpml_cost_to_datum(GpmlCostKind kind, GpmlCost cost);
extern GpmlCost gpml_cost_subtract(GpmlCostKind kind, GpmlCost larger, GpmlCost smaller);

extern GpmlCost gpml_cost_add_checked(GpmlCostKind kind, GpmlCost a, GpmlCost b);
extern int gpml_cost_compare_numeric(GpmlCost a, GpmlCost b);

static inline GpmlCost
gpml_cost_add(GpmlCostKind kind, GpmlCost a, GpmlCost b)
{
	if (likely(kind == GPML_COST_INTEGER && a.integer <= PG_INT64_MAX - b.integer))
		return (GpmlCost){.integer = a.integer + b.integer};
	return gpml_cost_add_checked(kind, a, b);
}

static inline bool
gpml_cost_less(GpmlCostKind kind, GpmlCost a, GpmlCost b)
{
	if (unlikely(kind == GPML_COST_NUMERIC))
		return gpml_cost_compare_numeric(a, b) < 0;
	return a.integer < b.integer;
}

#endif
