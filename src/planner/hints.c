/*
 * hints.c
 *		Lets one planning of a statement tell the next about the filters, joins and order around a
 *search.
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

#include "common/compat.h"
#include "common/settings.h"
#include "planner/planner.h"
#include "store/read/fixed.h"

#define MAX_HINTS 16
#define MAX_ORDERED_PER_START 64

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
offer_anchor(GpmlDecision *decision)
{
	if (decision->efforts[GPML_FORM_ANCHORED] == 0)
		decision->efforts[GPML_FORM_ANCHORED] = 2 * GPML_SEARCH_EFFORT;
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
	offer_anchor(decision);
}

static bool
takes_hints(const GpmlCall *call)
{
	return gpml_is_first_trial(call) && gpml_strategy != GPML_STRATEGY_SEARCH &&
		   call->query == call->whole && call->query->invocation == NULL &&
		   call->decision->efforts[GPML_FORM_JOINS] == 0;
}

void
gpml_note_hints(PlannerInfo *root, RelOptInfo *rel, GpmlCall *call, List *join_clauses)
{
	ListCell *cell;

	if (call->assumed != NIL)
		check_assumed(rel, call);
	foreach(cell, takes_hints(call) ? list_concat_copy(rel->baserestrictinfo, join_clauses) : NIL)
		add_hint(root, (int) rel->relid, call, lfirst(cell));
}

/*
 * Matches may prove rare, and then every element in the index is tried.  So that is left
 * alone unless the search would itself begin at a comparable number of vertices.
 */
static bool
repays_index_order(const GpmlEstimate *estimate, const GpmlRef *ref)
{
	double rows = 0;

	foreach_member(table, gpml_variable_tables(estimate->call, linitial_int(ref->variables)))
		rows += gpml_table_rows(estimate->call, table);
	return rows <= estimate->starts * MAX_ORDERED_PER_START &&
		   gpml_property_is_indexed(estimate->call, ref);
}

void
gpml_note_order(const PlannerInfo *root, const GpmlEstimate *estimate)
{
	GpmlCall *call = estimate->call;
	GpmlHints *hints = &call->decision->hints;
	ListCell *cell;

	if (!gpml_stop_early || root->tuple_fraction == 0 || root->query_pathkeys == NIL ||
		!takes_hints(call))
		return;
	foreach(cell, linitial_node(PathKey, root->query_pathkeys)->pk_eclass->ec_members)
	{
		const Var *var = gpml_plain_column((Node *) lfirst_node(EquivalenceMember, cell)->em_expr);
		const GpmlRef *ref =
			var && var->varno == estimate->varno ? &call->query->refs[var->varattno - 1] : NULL;
		MemoryContext caller;

		if (ref == NULL || ref->kind != GPML_REF_PROPERTY || !gpml_ref_is_plain(call->query, ref) ||
			call->query->variables[linitial_int(ref->variables)].iterator ||
			!(gpml_strategy == GPML_STRATEGY_JOINS || repays_index_order(estimate, ref)))
			continue;
		caller = MemoryContextSwitchTo(GetMemoryChunkContext(call->decision));
		hints->joined = bms_add_member(hints->joined, linitial_int(ref->variables));
		MemoryContextSwitchTo(caller);
		offer_anchor(call->decision);
	}
}
