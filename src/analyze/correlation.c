/*
 * correlation.c
 *		Moves the conditions that tie a graph query under EXISTS to the query around it.
 *
 * PostgreSQL makes a join of EXISTS only if nothing but its WHERE reads the outer
 * row.  Otherwise it runs the subquery for each row.  So
 *
 * 	EXISTS (SELECT FROM GRAPH_TABLE (g MATCH (x WHERE x.id = a.id)->() ...))
 *
 * gets a column for x.id, and the comparison goes to the WHERE.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"

#include "analyze/analysis.h"
#include "analyze/match.h"
#include "catalog/calls.h"
#include "common/compat.h"

/* Well below the server's limit. */
#define MAX_COLUMNS 1000

/* A call, or a subquery, in the FROM of a query. */
typedef struct Exposer
{
	Query *query;
	RangeTblEntry *entry;
	int number;	  /* of the entry */
	Query *inner; /* the subquery, or the one that holds the call's expressions */
	int level;	  /* of the outer row, as seen from that */
} Exposer;

static void expose_from(Query *query, int level);

/* Does the condition hold for the whole match, and apply before no selector? */
static bool
is_global(const GpmlAnalysis *analysis, const GpmlPlace *place)
{
	const GpmlScope *scope = place->scope;

	if (place->kind != GPML_PLACE_CONDITION)
		return place->kind == GPML_PLACE_WHERE;
	for (; scope->pattern != NULL; scope = scope->parent)
	{
		GpmlPatternKind kind = scope->pattern->kind;

		if (kind != GPML_NODE && kind != GPML_EDGE && kind != GPML_SEQUENCE && kind != GPML_SUBPATH)
			return false;
	}
	return ((GpmlPath *) list_nth(analysis->query->paths, scope->path))->prefix.selector ==
		   GPML_SELECT_ALL;
}

/* The server does not take these for outer values when it turns an EXISTS into a hashed test. */
static bool
reads_outer_action(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, reads_outer_action, NULL, 0);
	return gpml_is_merge_action(node) || gpml_returning_level(node) > 0 ||
		   expression_tree_walker(node, reads_outer_action, NULL);
}

/* A condition decides which costs are errors, and how matches are numbered. */
static bool
can_move(const GpmlAnalysis *analysis, const GpmlMatch *match, int level)
{
	ListCell *slot;
	ListCell *cell;

	foreach(cell, analysis->refs)
	{
		GpmlRefKind kind = ((GpmlRef *) lfirst(cell))->kind;

		/* A join on an element as a whole would not reach the search. */
		if (kind == GPML_REF_MATCHNUM || kind == GPML_REF_VALUE)
			return false;
	}
	foreach(slot, match->slots)
	{
		const GpmlPlace *place = &analysis->places[foreach_current_index(slot)];

		if (place->kind == GPML_PLACE_COST)
			return false;
		foreach(cell, make_ands_implicit(lfirst(slot)))
		{
			if (contain_vars_of_level(lfirst(cell), level) &&
				(!is_global(analysis, place) || checkExprHasSubLink(lfirst(cell))))
				return false;
		}
	}
	return !reads_outer_action((Node *) list_make3(match->slots, match->columns, match->arguments),
							   NULL) &&
		   !contain_vars_of_level((Node *) match->columns, level) &&
		   !contain_vars_of_level((Node *) match->arguments, level - 1) &&
		   !contain_volatile_functions((Node *) list_make2(match->slots, match->columns));
}

/* Returns the Var of a new column that gives the value. */
static Node *
add_column(Exposer *exposer, Var *value)
{
	List **targets = &exposer->inner->targetList;
	List **names = &exposer->entry->eref->colnames;
	RangeTblFunction *call = exposer->entry->functions ? linitial(exposer->entry->functions) : NULL;

	*targets =
		lappend(*targets, makeTargetEntry((Expr *) value, (AttrNumber) (list_length(*targets) + 1),
										  NULL, false));
	*names = lappend(list_copy(*names), makeString("?column?"));
	if (call)
	{
		call->funccolcount++;
		call->funccolnames = lappend(list_copy(call->funccolnames), llast(*names));
		call->funccoltypes = lappend_oid(list_copy(call->funccoltypes), value->vartype);
		call->funccoltypmods = lappend_int(list_copy(call->funccoltypmods), value->vartypmod);
		call->funccolcollations = lappend_oid(list_copy(call->funccolcollations), value->varcollid);
	}
	return (Node *) makeVar(exposer->number, (AttrNumber) list_length(*names), value->vartype,
							value->vartypmod, value->varcollid, 1);
}

static Node *
read_columns(Node *node, Exposer *exposer)
{
	if (node != NULL && IsA(node, Var) && ((Var *) node)->varlevelsup == 0)
		return add_column(exposer, (Var *) node);
	return expression_tree_mutator(node, read_columns, exposer);
}

/* Returns what is left of the condition. */
static Node *
move_conjuncts(Exposer *exposer, Node *condition)
{
	FromExpr *from = exposer->query->jointree;
	List *kept = NIL;
	ListCell *cell;

	if (!contain_vars_of_level(condition, exposer->level))
		return condition;
	foreach(cell, make_ands_implicit((Expr *) condition))
	{
		Node *conjunct = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (!contain_vars_of_level(conjunct, exposer->level) || checkExprHasSubLink(conjunct) ||
			list_length(exposer->inner->targetList) + list_length(pull_vars_of_level(conjunct, 0)) >
				MAX_COLUMNS)
		{
			kept = lappend(kept, conjunct);
			continue;
		}
		conjunct = read_columns(conjunct, exposer);
		IncrementVarSublevelsUp(conjunct, -1, 1);
		from->quals = from->quals
						  ? (Node *) make_andclause(lappend(
								list_copy(make_ands_implicit((Expr *) from->quals)), conjunct))
						  : conjunct;
	}
	return (Node *) make_ands_explicit(kept);
}

/* More columns would change a value of the whole row. */
static bool
reads_whole_row(Query *query, int number)
{
	ListCell *cell;

	foreach(cell, pull_vars_of_level((Node *) query, 0))
	{
		const Var *var = lfirst(cell);

		if (IsA(var, Var) && var->varno == number && var->varattno == InvalidAttrNumber)
			return true;
	}
	return false;
}

static void
expose_call(Exposer *exposer)
{
	const RangeTblFunction *call = linitial(exposer->entry->functions);
	GpmlMatch match = {0};
	const GpmlAnalysis *analysis;

	if (list_length(exposer->entry->functions) > 1 || exposer->entry->funcordinality ||
		!gpml_calls(call->funcexpr, "match") ||
		!contain_vars_of_level(call->funcexpr, exposer->level - 1))
		return;
	analysis = gpml_check_match(call, &match);
	if (!can_move(analysis, &match, exposer->level))
		return;
	exposer->inner = (Query *) lthird_node(SubLink, ((FuncExpr *) call->funcexpr)->args)->subselect;
	for (int slot = 0; slot < analysis->query->nslots; slot++)
	{
		TargetEntry *target = list_nth(exposer->inner->targetList, slot);

		target->expr = (Expr *) move_conjuncts(exposer, (Node *) target->expr);
	}
}

/* The standard form puts a subquery around its call.  One that only selects and filters will do. */
static void
expose_subquery(Exposer *exposer)
{
	Query *inner = exposer->inner = exposer->entry->subquery;

	if (exposer->entry->security_barrier || inner->setOperations || inner->hasAggs ||
		inner->groupClause || inner->groupingSets || inner->havingQual || inner->hasWindowFuncs ||
		inner->hasTargetSRFs || inner->distinctClause || inner->sortClause || inner->limitOffset ||
		inner->limitCount || inner->rowMarks || inner->cteList ||
		list_length(inner->targetList) != list_length(exposer->entry->eref->colnames) ||
		!contain_vars_of_level((Node *) inner, exposer->level))
		return;
	expose_from(inner, exposer->level);
	if (inner->jointree->quals != NULL && gpml_find_calls((Node *) inner) != NIL &&
		!contain_volatile_functions((Node *) inner))
		inner->jointree->quals = move_conjuncts(exposer, inner->jointree->quals);
}

static void
expose_from(Query *query, int level)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, query->jointree->fromlist)
	{
		Exposer exposer = {.query = query, .level = level + 1};

		if (!IsA(lfirst(cell), RangeTblRef))
			continue;
		exposer.number = lfirst_node(RangeTblRef, cell)->rtindex;
		exposer.entry = list_nth(query->rtable, exposer.number - 1);
		if (exposer.entry->rtekind == RTE_FUNCTION && !reads_whole_row(query, exposer.number))
			expose_call(&exposer);
		else if (exposer.entry->rtekind == RTE_SUBQUERY && !reads_whole_row(query, exposer.number))
			expose_subquery(&exposer);
	}
}

static bool
expose(Node *node, void *context)
{
	const SubLink *link = (const SubLink *) node;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, expose, context, 0);
	if (IsA(node, SubLink) && link->subLinkType == EXISTS_SUBLINK)
		expose_from(castNode(Query, link->subselect), 1);
	return expression_tree_walker(node, expose, context);
}

void
gpml_expose_correlations(Query *statement)
{
	expose((Node *) statement, NULL);
}
