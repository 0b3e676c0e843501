/*
 * hints.c
 *		Lets one planning of a statement tell the next about the filters and joins around a search.
 *
 * A call is replaced before the planner has seen those.  Calls that look alike share their
 * hints, so a form that relies on a filter is refuted wherever that is missing.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/memutils.h"

#include "common/settings.h"
#include "planner/planner.h"

#define MAX_HINTS 16

/* Does it read something that has a meaning only in this plan? */
static bool
is_local(Node *node, void *context)
{
	if (node && (IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) || IsA(node, PlaceHolderVar) ||
				 (IsA(node, Param) && ((Param *) node)->paramkind != PARAM_EXTERN) ||
				 (IsA(node, Var) &&
				  (((Var *) node)->varno != *(int *) context || ((Var *) node)->varattno <= 0))))
		return true;
	return expression_tree_walker(node, is_local, context);
}

static Node *
as_query_expression(const RestrictInfo *clause, int varno)
{
	Node *copy = (Node *) copyObject(clause->clause);

	ChangeVarNodes(copy, varno, 1, 0);
	return copy;
}

static void
check_assumed(const RelOptInfo *rel, const GpmlCall *call)
{
	int varno = (int) rel->relid;
	List *filters = NIL;
	ListCell *cell;

	foreach(cell, rel->baserestrictinfo)
	{
		Node *clause = (Node *) lfirst_node(RestrictInfo, cell)->clause;

		if (gpml_single_edge_in(call->query, clause, varno) >= 0 && !is_local(clause, &varno))
			filters = lappend(filters, as_query_expression(lfirst(cell), varno));
	}
	if (!predicate_implied_by(call->assumed, filters, false))
		gpml_refute_trial();
}

static void
add_hint(PlannerInfo *root, int varno, GpmlCall *call, RestrictInfo *clause)
{
	GpmlDecision *decision = call->decision;
	GpmlHints *hints = &decision->hints;
	Node *expression = (Node *) clause->clause;
	int variable =
		gpml_call_of(expression) ? -1 : gpml_single_edge_in(call->query, expression, varno);
	MemoryContext caller;

	if (variable < 0 || list_length(hints->filters) == MAX_HINTS ||
		gpml_is_volatile(root, expression))
		return;
	caller = MemoryContextSwitchTo(GetMemoryChunkContext(decision));
	if (is_local(expression, &varno))
		hints->joined = bms_add_member(hints->joined, variable);
	else
		hints->filters = list_append_unique(hints->filters, as_query_expression(clause, varno));
	MemoryContextSwitchTo(caller);
	if (decision->efforts[GPML_FORM_ANCHORED] == 0)
		decision->efforts[GPML_FORM_ANCHORED] = 2 * GPML_SEARCH_EFFORT;
}

void
gpml_note_hints(PlannerInfo *root, RelOptInfo *rel, GpmlCall *call, List *join_clauses)
{
	ListCell *cell;

	if (call->assumed != NIL)
		check_assumed(rel, call);
	if (!gpml_is_first_trial(call) || gpml_strategy == GPML_STRATEGY_SEARCH ||
		call->query != call->whole || call->query->invocation != NULL ||
		call->decision->efforts[GPML_FORM_JOINS] != 0)
		return;
	foreach(cell, list_concat_copy(rel->baserestrictinfo, join_clauses))
		add_hint(root, (int) rel->relid, call, lfirst(cell));
}
