/*
 * subqueries.c
 *		Lets PostgreSQL join the subqueries in a pattern's conditions.
 *
 * It makes a semi-join of IN and EXISTS only in a WHERE clause.  Such a join can
 * give the search its starts, where a condition would be tested on every vertex.
 * Likewise only there does it see that "a.id = 1" holds of whatever is joined on a.id.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"

#include "common/compat.h"
#include "pattern/trend.h"
#include "planner/forms/forms.h"
#include "store/read/fixed.h"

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

static bool
is_given(const GpmlQuery *query, const Node *node)
{
	const Var *var = gpml_plain_column(node);

	return var ? query->refs[var->varattno - 1].kind == GPML_REF_ARGUMENT
			   : !contain_var_clause(unconstify(Node *, node)) &&
					 !checkExprHasSubLink(unconstify(Node *, node));
}

/* Does it equate one of the references, a property of a vertex, with a value from outside? */
static bool
pins(const GpmlQuery *query, const Node *condition, const Bitmapset *refs)
{
	List *operands = IsA(condition, OpExpr) ? ((const OpExpr *) condition)->args : NIL;

	for (int side = 0; side < 2 && list_length(operands) == 2; side++)
	{
		const Var *var = gpml_plain_column(list_nth(operands, side));
		const GpmlRef *ref =
			var && bms_is_member(var->varattno - 1, refs) ? &query->refs[var->varattno - 1] : NULL;

		if (ref && ref->kind == GPML_REF_PROPERTY &&
			query->variables[linitial_int(ref->variables)].kind == GPML_VAR_VERTEX &&
			is_given(query, list_nth(operands, !side)))
			return gpml_comparison_strategy(condition) == BTEqualStrategyNumber;
	}
	return false;
}

/* The references by which other relations may be joined to the search. */
static Bitmapset *
exposed_refs(const GpmlQuery *query, const GpmlExpressions *expressions)
{
	Node *where = query->where ? list_nth(expressions->slots, query->where->number) : NULL;

	return gpml_refs_in(query,
						(Node *) list_make3(expressions->columns, expressions->filters,
											checkExprHasSubLink(where) ? where : NULL),
						1);
}

void
gpml_hoist_pins(const GpmlCall *call, GpmlExpressions *expressions)
{
	Bitmapset *exposed = exposed_refs(call->query, expressions);
	const GpmlShape *shape;
	Bitmapset *global;
	bool found = false;
	ListCell *cell;

	foreach_member(slot, call->condition_slots)
	{
		CHECK_FOR_INTERRUPTS();
		foreach(cell, make_ands_implicit(list_nth(expressions->slots, slot)))
			found = found || pins(call->query, lfirst(cell), exposed);
	}
	shape = found ? gpml_shape_of_slots(call, expressions) : NULL;
	if (shape == NULL)
		return;
	expressions->slots = list_copy(expressions->slots);
	global = gpml_global_conditions(shape);
	foreach_member(number, global)
	{
		const GpmlCondition *condition = list_nth(shape->conditions, number);

		if (condition->slot != GPML_NO_SLOT && pins(call->query, condition->expression, exposed))
			gpml_hoist_condition(expressions, condition);
	}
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
