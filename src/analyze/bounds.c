/*
 * bounds.c
 *		Turns constant bounds of quantifiers into numbers.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "analyze/bounds.h"
#include "parser/limits.h"

#define UNKNOWN (-1)

typedef struct Folder
{
	PlannerInfo *root;
	const GpmlAnalysis *analysis;
	List *slots;
	List *arguments;
} Folder;

/* The result is only folded, so it does not matter at which level its columns are. */
static Node *
inline_arguments(Node *node, const Folder *folder)
{
	if (node != NULL && IsA(node, Var) && ((Var *) node)->varlevelsup == 0)
	{
		const GpmlRef *ref = list_nth(folder->analysis->refs, ((Var *) node)->varattno - 1);

		Assert(ref->kind == GPML_REF_ARGUMENT);
		return list_nth(folder->arguments, ref->argument);
	}
	return expression_tree_mutator(node, inline_arguments, (void *) folder);
}

static int
constant_bound(const Folder *folder, const GpmlSlot *slot)
{
	const Const *value = (Const *) eval_const_expressions(
		folder->root, inline_arguments(list_nth(folder->slots, slot->number), folder));

	if (!IsA(value, Const) || value->constisnull || DatumGetInt64(value->constvalue) < 0 ||
		DatumGetInt64(value->constvalue) > GPML_MAX_BOUND)
		return UNKNOWN;
	return (int) DatumGetInt64(value->constvalue);
}

/* An invalid bound is left for the executor, so that a query which never runs raises no error. */
List *
gpml_constant_bounds(PlannerInfo *root, const GpmlAnalysis *analysis, List *slots, List *arguments)
{
	Folder folder = {root, analysis, slots, arguments};
	List *bounds = NIL;
	ListCell *cell;

	foreach(cell, analysis->bounded)
	{
		const GpmlPattern *repeat = lfirst(cell);
		int min = repeat->min_slot ? constant_bound(&folder, repeat->min_slot) : repeat->min;
		int max = repeat->max_slot ? constant_bound(&folder, repeat->max_slot) : repeat->max;
		bool valid =
			min != UNKNOWN && (min <= max || (repeat->max_slot == NULL && max == GPML_UNBOUNDED));

		bounds = lappend_int(lappend_int(bounds, valid ? min : UNKNOWN), valid ? max : UNKNOWN);
	}
	return bounds;
}

List *
gpml_fix_bounds(GpmlAnalysis *analysis, List *bounds, List *slots)
{
	GpmlQuery *query = analysis->query;
	Bitmapset *fixed = NULL;
	List *remaining = NIL;
	int count = 0;
	ListCell *cell;

	foreach(cell, analysis->bounded)
	{
		GpmlPattern *repeat = lfirst(cell);
		int place = 2 * foreach_current_index(cell);

		if (list_nth_int(bounds, place) == UNKNOWN)
			continue;
		repeat->min = list_nth_int(bounds, place);
		repeat->max = list_nth_int(bounds, place + 1);
		if (repeat->min_slot != NULL)
			fixed = bms_add_member(fixed, repeat->min_slot->number);
		if (repeat->max_slot != NULL)
			fixed = bms_add_member(fixed, repeat->max_slot->number);
		repeat->min_slot = repeat->max_slot = NULL;
	}
	if (fixed == NULL)
		return slots;
	for (int i = 0; i < query->nslots; i++)
	{
		if (bms_is_member(i, fixed))
			continue;
		if (slots != NIL)
			remaining = lappend(remaining, list_nth(slots, i));
		unconstify(GpmlSlot *, analysis->places[i].slot)->number = count;
		analysis->places[count++] = analysis->places[i];
	}
	analysis->places[count] = analysis->places[query->nslots];
	query->nslots = count;
	return remaining;
}
