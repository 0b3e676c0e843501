/*
 * filter.h
 *		A plain condition or cost, applied to the rows of one table.
 *
 * A filter tries a row for one variable before the row is bound; its other
 * variables must be bound already.  Where the store holds the property as an
 * array, a comparison or a cost is one load, and any other expression on it alone is
 * evaluated once for each value.  Otherwise the executor evaluates it for the row,
 * and recent answers are remembered.  Filters live in the search's context.
 */
#ifndef GPML_FILTER_H
#define GPML_FILTER_H

#include "machine/machine.h"

#define GPML_NKNOWN_COSTS (1 << GPML_MEMO_BITS)

/* What a cost came to for one value of its column. */
typedef struct GpmlKnownCost
{
	int64 value;
	int64 cost; /* plus one; or 0 */
} GpmlKnownCost;

typedef struct GpmlFilter
{
	const GpmlCondition *condition; /* NULL to test that the row is the variable's own */
	int table;
	const GpmlColumn *column; /* never NULL, but often empty */
	GpmlInstruction binder;	  /* its chain is the variable */
	bool memorable;			  /* the answer depends on the row alone */
	bool is_range;
	GpmlMemo *by_value;	  /* made at first use */
	GpmlKnownCost *costs; /* likewise */
	uint32 evaluations;
	uint32 *memory; /* by row */

	/* A bit for each of the first rows, which is clear if the row is known to fail. */
	uint64 *chances;
	uint32 nchances;
	bool certain; /* those with a bit all pass */
} GpmlFilter;

/* Returns the one filter for these arguments.  The variable is -1 if it reads no row. */
extern GpmlFilter *gpml_filter(GpmlMachine *machine, GpmlCondition *condition, int variable,
							   int table);

/* Drops what a condition's filters remember, because its parameters have changed. */
extern void gpml_filters_forget(const GpmlCondition *condition);

/*
 * For a search that is about to try many rows in no order: sorts them all into a bitmap that
 * fits the processor's cache.  It evaluates nothing, so it can raise no error of its own.
 */
extern void gpml_filters_tabulate(GpmlMachine *machine, const List *filters);

extern bool gpml_filter_evaluate(GpmlMachine *machine, GpmlFilter *filter, GpmlId id);
extern bool gpml_filter_evaluate_value(GpmlMachine *machine, GpmlFilter *filter, GpmlId id,
									   int64 value);
extern GpmlCost gpml_filter_evaluate_cost(GpmlMachine *machine, GpmlFilter *filter,
										  GpmlCostKind kind, GpmlId id);

static inline bool
gpml_is_in_range(const GpmlFilter *filter, int64 value)
{
	return value >= filter->condition->range.low && value <= filter->condition->range.high &&
		   !gpml_is_null_in(filter->column, value);
}

static inline bool
gpml_filter_passes(GpmlMachine *machine, GpmlFilter *filter, GpmlId id)
{
	const GpmlColumn *column = filter->column;
	int64 value;
	int known;

	if (id < filter->nchances && (filter->certain || !gpml_bit_is_set(filter->chances, id)))
		return gpml_bit_is_set(filter->chances, id);
	if (!gpml_column_holds(column, id, &value))
		return gpml_filter_evaluate(machine, filter, id);
	if (filter->is_range)
		return gpml_is_in_range(filter, value);
	known = gpml_recall(filter->by_value, value);
	return known != 0 ? known - 1 : gpml_filter_evaluate_value(machine, filter, id, value);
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

/* For a search from the far end.  The other filters read variables that may not be bound yet. */
static inline bool
gpml_own_filters_pass(GpmlMachine *machine, const List *filters, GpmlId id)
{
	const ListCell *cell;

	foreach(cell, filters)
	{
		if (((GpmlFilter *) lfirst(cell))->memorable &&
			!gpml_filter_passes(machine, lfirst(cell), id))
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

/* For a cost, the range bounds the values, or a float's bits, that are allowed. */
static inline GpmlCost
gpml_filter_cost(GpmlMachine *machine, GpmlFilter *filter, GpmlCostKind kind, GpmlId id)
{
	const GpmlKnownCost *known;
	int64 value;

	if (unlikely(!gpml_column_holds(filter->column, id, &value)))
		return gpml_filter_evaluate_cost(machine, filter, kind, id);
	if (likely(filter->is_range && value >= 0 && value <= filter->condition->range.high))
		return (GpmlCost){.integer = value};
	known = filter->costs ? &filter->costs[gpml_memo_place(value)] : NULL;
	if (known && known->cost != 0 && known->value == value)
		return (GpmlCost){.integer = known->cost - 1};
	return gpml_filter_evaluate_cost(machine, filter, kind, id);
}

#endif
