/*
 * outer.c
 *		Reads the query around a search.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "pattern/trend.h"
#include "planner/outer.h"
#include "planner/planner.h"

static List *
aggregates_in(Node *expression)
{
	List *aggregates = NIL;
	ListCell *cell;

	foreach(cell, pull_var_clause(expression, PVC_INCLUDE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS |
												  PVC_RECURSE_PLACEHOLDERS))
	{
		if (IsA(lfirst(cell), Aggref))
			aggregates = lappend(aggregates, lfirst(cell));
	}
	return aggregates;
}

List *
gpml_query_aggregates(const Query *query)
{
	return aggregates_in((Node *) list_make2(query->targetList, query->havingQual));
}

/*
 * A built-in aggregate with a sort operator is a minimum or a maximum.  Nothing
 * checks that of a user's, which the server believes only where it has an index.
 */
static bool
aggregate_ignores_duplicates(const Aggref *aggregate)
{
	HeapTuple tuple;
	bool extreme;

	if (aggregate->aggdistinct != NIL || aggregate->aggfnoid >= FirstUnpinnedObjectId)
		return aggregate->aggdistinct != NIL;
	tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate->aggfnoid));
	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for aggregate %u", aggregate->aggfnoid);
	extreme = OidIsValid(((Form_pg_aggregate) GETSTRUCT(tuple))->aggsortop);
	ReleaseSysCache(tuple);
	return extreme;
}

/* Subqueries in expressions are planned before the query around them, each kind for its own share
 * of the rows. */
static bool
is_existence_or_membership_test(const PlannerInfo *root)
{
	return root->parent_root->simple_rel_array == NULL &&
		   ((root->tuple_fraction == 1 && root->parse->targetList == NIL) ||
			root->tuple_fraction == 0.5);
}

/* Looks for the query among the operands.  Sets *ignored for its place, given that for the
 * operation's. */
static bool
find_operand(const Query *parent, const Node *operation, const Query *operand, bool *ignored)
{
	const SetOperationStmt *set = (const SetOperationStmt *) operation;
	bool below;

	check_stack_depth();
	if (IsA(operation, RangeTblRef))
		return rt_fetch(((const RangeTblRef *) operation)->rtindex, parent->rtable)->subquery ==
			   operand;
	below = !set->all || (set->op == SETOP_UNION && *ignored);
	for (int i = 0; i < 2; i++)
	{
		*ignored = below;
		if (find_operand(parent, i == 0 ? set->larg : set->rarg, operand, ignored))
			return true;
	}
	return false;
}

static bool level_ignores_duplicates(const PlannerInfo *root);

static bool
reader_ignores_duplicates(const PlannerInfo *root)
{
	const PlannerInfo *parent = root->parent_root;
	bool ignored;

	if (parent == NULL || root->parse->limitCount || root->parse->limitOffset)
		return false;
	if (is_existence_or_membership_test(root))
		return true;
	if (parent->parse->setOperations == NULL)
		return !bms_is_empty(parent->all_baserels) && level_ignores_duplicates(parent);
	ignored = !parent->hasRecursion && reader_ignores_duplicates(parent);
	return find_operand(parent->parse, parent->parse->setOperations, root->parse, &ignored) &&
		   ignored;
}

static bool
level_ignores_duplicates(const PlannerInfo *root)
{
	const Query *query = root->parse;
	ListCell *cell;

	check_stack_depth();
	if (gpml_is_volatile(root, (Node *) query))
		return false;
	foreach(cell, query->hasAggs ? gpml_query_aggregates(query) : NIL)
	{
		if (!aggregate_ignores_duplicates(lfirst(cell)))
			return false;
	}
	if (query->hasAggs || query->groupClause)
		return true;
	return !query->hasWindowFuncs && query->commandType == CMD_SELECT &&
		   (query->distinctClause || reader_ignores_duplicates(root));
}

bool
gpml_ignores_duplicates(PlannerInfo *root, const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, root->join_info_list)
	{
		const SpecialJoinInfo *join = lfirst(cell);

		if ((join->jointype == JOIN_SEMI || join->jointype == JOIN_ANTI) &&
			bms_is_subset(rel->top_parent_relids ? rel->top_parent_relids : rel->relids,
						  join->syn_righthand))
			return !gpml_is_volatile(root, (Node *) root->parse);
	}
	return level_ignores_duplicates(root);
}

static bool
is_column(const Node *node, const Var *column)
{
	const Var *var = (const Var *) node;

	return node && IsA(node, Var) && var->varno == column->varno &&
		   var->varattno == column->varattno && var->varlevelsup == 0;
}

static bool
reads_outside_minimum(Node *node, void *column)
{
	const Aggref *aggregate = (const Aggref *) node;

	if (node == NULL || is_column(node, column))
		return node != NULL;
	if (IsA(node, Aggref) && aggregate->aggfnoid < FirstGenbkiObjectId &&
		list_length(aggregate->args) == 1 &&
		is_column(gpml_strip_widening((Node *) linitial_node(TargetEntry, aggregate->args)->expr),
				  column) &&
		strcmp(get_func_name(aggregate->aggfnoid), "min") == 0)
		return reads_outside_minimum((Node *) aggregate->aggfilter, column);
	return expression_tree_walker(node, reads_outside_minimum, column);
}

static Node *
upward_key(const PlannerInfo *root, SortGroupClause *clause)
{
	Node *key = get_sortgroupclause_expr(clause, root->processed_tlist);

	return clause->sortop == lookup_type_cache(exprType(key), TYPECACHE_LT_OPR)->lt_opr ? key
																						: NULL;
}

/* DISTINCT ON keeps the row of each group that comes first by the next sort key. */
static bool
keeps_least_row(const PlannerInfo *root, Var *column)
{
	const Query *query = root->parse;
	int nkeys = list_length(query->distinctClause);
	List *keys = get_sortgrouplist_exprs(query->distinctClause, root->processed_tlist);

	return query->hasDistinctOn && !query->hasAggs && !query->groupClause &&
		   !query->hasWindowFuncs && !query->hasTargetSRFs &&
		   list_length(query->sortClause) == nkeys + 1 &&
		   is_column(upward_key(root, llast(query->sortClause)), column) &&
		   !reads_outside_minimum((Node *) keys, column);
}

bool
gpml_only_minimum_is_read(PlannerInfo *root, const RelOptInfo *rel, AttrNumber column)
{
	Var var = {.varno = (int) rel->relid, .varattno = column};
	Relids needed = rel->attr_needed[column - rel->min_attr];

	return rel->reloptkind == RELOPT_BASEREL && root->placeholder_list == NIL &&
		   bms_next_member(needed, 0) < 0 &&
		   (keeps_least_row(root, &var) ||
			!reads_outside_minimum(
				(Node *) list_make2(root->processed_tlist, root->parse->havingQual), &var));
}

/* Do the rows that are sorted stand one for one for those that the joins give? */
static bool
sorts_joined_rows(const Query *query)
{
	return query->commandType == CMD_SELECT && !query->hasAggs && !query->groupClause &&
		   !query->groupingSets && !query->havingQual && !query->distinctClause &&
		   !query->hasWindowFuncs && !query->hasTargetSRFs && !query->rowMarks;
}

Node *
gpml_sorting_key(const PlannerInfo *root, bool *nulls_first)
{
	SortGroupClause *first = root->parse->sortClause && sorts_joined_rows(root->parse)
								 ? linitial(root->parse->sortClause)
								 : NULL;

	*nulls_first = first && first->nulls_first;
	return first ? upward_key(root, first) : NULL;
}

static bool
is_given(Node *limit)
{
	limit = gpml_strip_widening(limit);
	return IsA(limit, Const) || (IsA(limit, Param) && ((Param *) limit)->paramkind == PARAM_EXTERN);
}

List *
gpml_row_limits(const PlannerInfo *root, const RelOptInfo *rel)
{
	const Query *query = root->parse;

	if (query->limitCount == NULL || !is_given(query->limitCount) ||
		(query->limitOffset && !is_given(query->limitOffset)) || !sorts_joined_rows(query) ||
		!bms_equal(root->all_baserels, rel->relids) || gpml_is_volatile(root, (Node *) query))
		return NIL;
	return query->limitOffset ? list_make2(query->limitCount, query->limitOffset)
							  : list_make1(query->limitCount);
}
