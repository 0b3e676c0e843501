/*
 * bounds.c
 *		Evaluates the bounds of quantifiers when a search starts.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "executor/bounds.h"
#include "parser/limits.h"
#include "pattern/ceiling.h"

/* Old searches may always take this much. */
#define LEAST_WASTE ((Size) 8 * 1024 * 1024)

/* A condition as it was before any search had written in it. */
typedef struct Pristine
{
	GpmlCondition condition;
	GpmlCeiling ceiling;
} Pristine;

struct GpmlOpenBounds
{
	List *repeats; /* GpmlPatterns */
	Pristine *conditions;
	int nchanges; /* since the store was opened */
	Size needed;  /* by the store and the first search that ran on it */
};

static List *
add_repeats(List *repeats, GpmlPattern *pattern)
{
	ListCell *cell;

	check_stack_depth();
	if (pattern->min_slot != NULL || pattern->max_slot != NULL)
		repeats = lappend(repeats, pattern);
	foreach(cell, pattern->children)
		repeats = add_repeats(repeats, lfirst(cell));
	return repeats;
}

GpmlOpenBounds *
gpml_find_open_bounds(GpmlScan *scan)
{
	List *repeats = NIL;
	GpmlOpenBounds *bounds;
	ListCell *cell;

	foreach(cell, scan->query->paths)
		repeats = add_repeats(repeats, ((GpmlPath *) lfirst(cell))->pattern);
	if (repeats == NIL)
		return NULL;
	bounds = palloc0(sizeof(GpmlOpenBounds));
	bounds->repeats = repeats;
	bounds->conditions = palloc(list_length(scan->conditions) * sizeof(Pristine));
	foreach(cell, scan->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);
		Pristine *saved = &bounds->conditions[foreach_current_index(cell)];

		saved->condition = *condition;
		if (condition->ceiling != NULL)
			saved->ceiling = *condition->ceiling;
	}
	return bounds;
}

static void
restore_conditions(GpmlScan *scan, const GpmlOpenBounds *bounds)
{
	ListCell *cell;

	foreach(cell, scan->conditions)
	{
		GpmlCondition *condition = lfirst(cell);
		const Pristine *saved = &bounds->conditions[foreach_current_index(cell)];

		*condition = saved->condition;
		if (condition->ceiling != NULL)
			*condition->ceiling = saved->ceiling;
	}
}

static int
evaluate_bound(GpmlScan *scan, const GpmlSlot *slot)
{
	ListCell *cell;

	foreach(cell, scan->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);
		bool isnull;
		Datum bound;

		if (condition->slot != slot->number)
			continue;
		gpml_load_refs(scan, condition, NULL, GPML_NOW);
		bound = ExecEvalExprSwitchContext(scan->evaluations[condition->number].state, scan->scratch,
										  &isnull);
		if (isnull || DatumGetInt64(bound) < 0)
			ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("bound of quantifier must not be %s", isnull ? "null" : "negative"));
		if (DatumGetInt64(bound) > GPML_MAX_BOUND)
			ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
					errmsg("bound of quantifier is too large"),
					errdetail("The limit is %d.", GPML_MAX_BOUND));
		return (int) DatumGetInt64(bound);
	}
	elog(ERROR, "the bound of a quantifier has no expression");
}

bool
gpml_set_bounds(GpmlScan *scan, GpmlOpenBounds *bounds)
{
	bool changed = false;
	ListCell *cell;

	foreach(cell, bounds->repeats)
	{
		GpmlPattern *repeat = lfirst(cell);
		int min = repeat->min_slot ? evaluate_bound(scan, repeat->min_slot) : repeat->min;
		int max = repeat->max_slot ? evaluate_bound(scan, repeat->max_slot) : repeat->max;

		if (max != GPML_UNBOUNDED && min > max)
			ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("lower bound %d of quantifier is above its upper bound %d", min, max));
		changed |= min != repeat->min || max != repeat->max;
		repeat->min = min;
		repeat->max = max;
	}
	if (changed)
	{
		gpml_run_abandon(&scan->search->machine, &scan->search->run);
		restore_conditions(scan, bounds);
	}
	return changed;
}

/* A search and its store share their memory, so neither can be freed alone. */
bool
gpml_should_start_afresh(GpmlScan *scan, GpmlOpenBounds *bounds)
{
	Size used = MemoryContextMemAllocated(scan->budget->context, true);

	if (++bounds->nchanges <= 2)
		bounds->needed = used;
	if (used <= Min(scan->budget->limit / 8, 2 * bounds->needed + LEAST_WASTE))
		return false;
	bounds->nchanges = 1;
	return true;
}
