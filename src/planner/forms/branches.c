/*
 * branches.c
 *		Tells the search what all the branches of a union say of its vertices.
 *
 * In "(a {id: 1})->(b) | (a)->(b {id: 1})" no condition holds throughout, so none
 * gives a start.  But their OR does, and each of its arms can (disjunction.c).
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "optimizer/clauses.h"

#include "common/compat.h"
#include "planner/forms/forms.h"

/* It will be tested on matches of the other branches, so it must be unable to fail. */
static bool
holds_outside(const GpmlQuery *query, const GpmlCondition *condition)
{
	foreach_member(number, condition->variables)
	{
		const GpmlVariable *variable = &query->variables[number];

		if (variable->kind != GPML_VAR_VERTEX || variable->depth > 0 || variable->conditional)
			return false;
	}
	return condition->plain && bms_membership(condition->variables) == BMS_SINGLETON &&
		   !contain_leaked_vars(condition->expression);
}

/* Returns NULL if some branch says nothing. */
static Expr *
either_branch(const GpmlQuery *query, const GpmlTerm *term)
{
	List *arms = NIL;
	ListCell *branch;
	ListCell *cell;

	foreach(branch, term->children)
	{
		List *conjuncts = NIL;

		CHECK_FOR_INTERRUPTS();
		foreach(cell, gpml_region_conditions(lfirst(branch)))
		{
			const GpmlCondition *condition = lfirst(cell);

			if (holds_outside(query, condition))
				conjuncts = lappend(conjuncts, copyObject(condition->expression));
		}
		if (conjuncts == NIL)
			return NULL;
		arms = list_append_unique(arms, make_ands_explicit(conjuncts));
	}
	return list_length(arms) > 1 ? make_orclause(arms) : linitial(arms);
}

static bool
has_union(const GpmlPattern *pattern)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, pattern->kind == GPML_SEQUENCE || pattern->kind == GPML_SUBPATH
					  ? pattern->children
					  : NIL)
	{
		if (has_union(lfirst(cell)))
			return true;
	}
	return pattern->kind == GPML_UNION || pattern->kind == GPML_MULTISET;
}

void
gpml_imply_from_branches(const GpmlCall *call, GpmlExpressions *expressions)
{
	const GpmlShape *shape = NULL;
	ListCell *path;
	ListCell *cell;

	foreach(path, bms_is_empty(call->condition_slots) ? NIL : call->query->paths)
	{
		if (!has_union(((GpmlPath *) lfirst(path))->pattern))
			continue;
		shape = shape ? shape : gpml_shape_of_slots(call, expressions);
		if (shape == NULL)
			return;
		foreach(cell, shape->paths[foreach_current_index(path)].term->children)
		{
			const GpmlTerm *item = lfirst(cell);
			Expr *filter = item->kind == GPML_UNION || item->kind == GPML_MULTISET
							   ? either_branch(call->query, item)
							   : NULL;

			if (filter)
				expressions->filters = lappend(expressions->filters, filter);
		}
	}
}
