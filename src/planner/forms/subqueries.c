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
#include "planner/forms/forms.h"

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

/*
 * A condition on an end decides whether an invalid cost is an error, which a join
 * does not.  And a volatile one must be called as often as it is written.
 */
bool
gpml_can_move_conditions(const GpmlCall *call, const GpmlExpressions *expressions)
{
	int costs =
		call->query->nslots - bms_num_members(call->condition_slots) - (call->query->where != NULL);
	ListCell *cell;

	foreach(cell, call->query->paths)
		costs -= ((GpmlPath *) lfirst(cell))->prefix.count_slot != NULL;
	return costs == 0 && !contain_volatile_functions((Node *) expressions->slots);
}

const GpmlShape *
gpml_shape_of_slots(const GpmlCall *call, const GpmlExpressions *expressions)
{
	const GpmlSlot *where = call->query->where;
	GpmlScanSpec spec = {0};
	ListCell *cell;

	if (!gpml_can_move_conditions(call, expressions))
		return NULL;
	for (int slot = 0; slot < call->query->nslots; slot++)
	{
		bool is_final = where && slot == where->number;

		if (!is_final && !bms_is_member(slot, call->condition_slots))
			continue;
		foreach(cell, make_ands_implicit(list_nth(expressions->slots, slot)))
		{
			spec.conditions = lappend(spec.conditions, lfirst(cell));
			spec.slots = lappend_int(spec.slots, is_final ? GPML_NO_SLOT : slot);
		}
	}
	return list_length(spec.conditions) > GPML_MAX_SEPARATE_CONDITIONS
			   ? NULL
			   : gpml_shape_create(call->query, gpml_spec_conditions(&spec, call->query, 1));
}

void
gpml_hoist_condition(GpmlExpressions *expressions, const GpmlCondition *condition)
{
	ListCell *slot = list_nth_cell(expressions->slots, condition->slot);

	lfirst(slot) = make_ands_explicit(
		list_delete_ptr(list_copy(make_ands_implicit(lfirst(slot))), condition->expression));
	expressions->filters = lappend(expressions->filters, condition->expression);
}

bool
gpml_hoist_subqueries(const GpmlCall *call, GpmlExpressions *expressions)
{
	const GpmlShape *shape = checkExprHasSubLink((Node *) expressions->slots)
								 ? gpml_shape_of_slots(call, expressions)
								 : NULL;
	bool found = false;
	Bitmapset *global;

	if (shape == NULL)
		return false;
	expressions->slots = list_copy(expressions->slots);
	global = gpml_global_conditions(shape);
	foreach_member(number, global)
	{
		const GpmlCondition *condition = list_nth(shape->conditions, number);

		CHECK_FOR_INTERRUPTS();
		if (condition->slot == GPML_NO_SLOT || !condition->plain ||
			bms_is_empty(condition->variables) || !can_be_joined(condition->expression))
			continue;
		gpml_hoist_condition(expressions, condition);
		found = true;
	}
	return found;
}
