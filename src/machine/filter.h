/*
 * filter.h
 *		A plain condition or cost, applied to the rows of one table.
 *
 * A filter tries a row for one variable before the row is bound; its other
 * variables must be bound already.  Where the store holds the property as an
 * array, a comparison or a cost is one load.  Otherwise the executor evaluates
 * it, and recent answers are remembered.  Filters live in the search's context.
 */
#ifndef GPML_FILTER_H
#define GPML_FILTER_H

#include "machine/machine.h"

typedef struct GpmlFilter
{
	const GpmlCondition *condition; /* NULL to test that the row is the variable's own */
	int table;
	const GpmlColumn *column; /* never NULL, but often empty */
	GpmlInstruction binder;	  /* its chain is the variable */
	bool memorable;			  /* the answer depends on the row alone */
	uint32 evaluations;
	uint32 *memory;
} GpmlFilter;

/* Returns the one filter for these arguments.  The variable is -1 if it reads no row. */
extern GpmlFilter *gpml_filter(GpmlMachine *machine, GpmlCondition *condition, int variable,
							   int table);

/* Drops what a condition's filters remember, because its parameters have changed. */
extern void gpml_filters_forget(const GpmlCondition *condition);

extern bool gpml_filter_evaluate(GpmlMachine *machine, GpmlFilter *filter, GpmlId id);
extern GpmlCost gpml_filter_evaluate_cost(GpmlMachine *machine, GpmlFilter *filter,
										  GpmlCostKind kind, GpmlId id);

static inline int64
gpml_column_value(const GpmlColumn *column, uint32 place)
{
	if (column->width == sizeof(int32))
		return ((const int32 *) column->values)[place];
	if (column->width == sizeof(int64))
		return ((const int64 *) column->values)[place];
	return ((const int16 *) column->values)[place];
}

static inline bool
gpml_filter_passes(GpmlMachine *machine, GpmlFilter *filter, GpmlId id)
{
	const GpmlColumn *column = filter->column;
	int64 value;

	if (id >= column->count)
		return gpml_filter_evaluate(machine, filter, id);
	value = gpml_column_value(column, id);
	return value >= filter->condition->low && value <= filter->condition->high;
}

static inline bool
gpml_filters_pass(GpmlMachine *machine, const List *filters, GpmlId id)
{
	const ListCell *cell;

	foreach(cell, filters)
	{
		if (!gpml_filter_passes(machine, lfirst(cell), id))
			return false;
	}
	return true;
}

static inline void
gpml_prefetch_value(const GpmlFilter *filter, GpmlId id)
{
	const GpmlColumn *column = filter->column;

	if (id < column->count)
		gpml_prefetch((const char *) column->values + (Size) id * column->width);
}

/* Fetches the values of a vertex's edges into the processor's cache, if they lie together. */
static inline void
gpml_prefetch_values(const GpmlFilter *filter, const GpmlAdjacency *adjacency, GpmlId vertex)
{
	if (adjacency->edges == NULL && vertex < adjacency->nflat)
		gpml_prefetch_value(filter, adjacency->offsets[vertex]);
}

/* For a cost, low and high bound the values, or a float's bits, that are allowed. */
static inline GpmlCost
gpml_filter_cost(GpmlMachine *machine, GpmlFilter *filter, GpmlCostKind kind, GpmlId id)
{
	const GpmlColumn *column = filter->column;

	if (id < column->count)
	{
		int64 value = gpml_column_value(column, id);

		if (likely(value >= filter->condition->low && value <= filter->condition->high))
			return (GpmlCost){.integer = value};
	}
	return gpml_filter_evaluate_cost(machine, filter, kind, id);
}

#endif
