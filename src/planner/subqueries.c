/*
 * subqueries.c
 *		Lets PostgreSQL join the subqueries in a pattern's conditions.
 *
 * It makes a semi-join of IN and EXISTS only in a WHERE clause.  Such a join can
 * give the search its starts, where a condition would be tested on every vertex.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"

#include "common/compat.h"
#include "planner/planner.h"

static bool
can_be_joined(const Node *condition)
{
	const SubLink *link = (const SubLink *) condition;

	if (is_notclause(condition))
	{
		link = (const SubLink *) get_notclausearg(condition);
		return IsA(link, SubLink) && link->subLinkType == EXISTS_SUBLINK;
	}
	return IsA(link, SubLink) &&
		   (link->subLinkType == EXISTS_SUBLINK || link->subLinkType == ANY_SUBLINK);
}

/* A condition on an end decides whether an invalid cost is an error, which a join does not. */
bool
gpml_has_costs(const GpmlCall *call)
{
	int others = call->query->nslots - bms_num_members(call->condition_slots) - (call->query->where != NULL);
	ListCell *cell;

	foreach(cell, call->query->paths)
		others -= ((GpmlPath *) lfirst(cell))->prefix.count_slot != NULL;
	return others > 0;
}

bool
gpml_hoist_subqueries(const GpmlCall *call, GpmlExpressions *expressions)
{
	GpmlScanSpec spec = {0};
	const GpmlShape *shape;
	bool found = false;

	if (!checkExprHasSubLink((Node *) expressions->slots) || gpml_has_costs(call) ||
		contain_volatile_functions((Node *) expressions->slots))
		return false;
	foreach_member(slot, call->condition_slots)
	{
		ListCell *cell;

		foreach(cell, make_ands_implicit(list_nth(expressions->slots, slot)))
		{
			spec.conditions = lappend(spec.conditions, lfirst(cell));
			spec.slots = lappend_int(spec.slots, slot);
		}
	}
	if (list_length(spec.conditions) > GPML_MAX_SEPARATE_CONDITIONS)
		return false;
	shape = gpml_shape_create(call->query, gpml_spec_conditions(&spec, call->query, 1));
	expressions->slots = list_copy(expressions->slots);
	foreach_member(number, gpml_global_conditions(shape))
	{
		const GpmlCondition *condition = list_nth(shape->conditions, number);
		Expr *expression = list_nth(spec.conditions, number);
		ListCell *slot = list_nth_cell(expressions->slots, condition->slot);

		CHECK_FOR_INTERRUPTS();
		if (!condition->plain || bms_is_empty(condition->variables) || !can_be_joined((Node *) expression))
			continue;
		lfirst(slot) = make_ands_explicit(
			list_delete_ptr(list_copy(make_ands_implicit(lfirst(slot))), expression));
		expressions->filters = lappend(expressions->filters, expression);
		found = true;
	}
	return found;
}
