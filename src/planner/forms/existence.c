/*
 * existence.c
 *		Makes EXISTS of a count of matches that is only told from zero.
 *
 * "COUNT { ... } > 0" can then stop at the first match, or become a join.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "access/transam.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "analyze/match.h"
#include "common/settings.h"
#include "pattern/trend.h"
#include "planner/forms/forms.h"

static bool
calls_match(Node *node, void *context)
{
	if (node != NULL && IsA(node, Query))
		return query_tree_walker((Query *) node, calls_match, context, 0);
	return node != NULL &&
		   (gpml_calls(node, "match") || expression_tree_walker(node, calls_match, context));
}

/* Is it "(SELECT count(*) FROM ...)", over a graph query, with always one row? */
static bool
counts_matches(const Node *node)
{
	const SubLink *link = (const SubLink *) node;
	Query *query = IsA(node, SubLink) && link->subLinkType == EXPR_SUBLINK
					   ? castNode(Query, link->subselect)
					   : NULL;
	const Aggref *count = query && list_length(query->targetList) == 1
							  ? (Aggref *) linitial_node(TargetEntry, query->targetList)->expr
							  : NULL;

	return count && IsA(count, Aggref) && count->aggfnoid == F_COUNT_ && count->agglevelsup == 0 &&
		   !count->aggfilter && !query->groupClause && !query->groupingSets && !query->havingQual &&
		   !query->windowClause && !query->distinctClause && !query->sortClause &&
		   !query->limitCount && !query->limitOffset && calls_match((Node *) query, NULL) &&
		   !contain_volatile_functions((Node *) query);
}

/* Returns the count that the node tells from zero, or NULL.  *some says which answer it wants. */
static const SubLink *
tested_count(const Node *node, bool *some)
{
	OpExpr test;
	int side;
	int strategy;
	int64 bound;

	if (!IsA(node, OpExpr) || list_length(((const OpExpr *) node)->args) != 2)
		return NULL;
	test = *(const OpExpr *) node;
	side = IsA(lsecond(test.args), SubLink);
	if (!gpml_read_integer(list_nth(test.args, !side), &bound) ||
		!counts_matches(list_nth(test.args, side)))
		return NULL;
	strategy = gpml_comparison_strategy(node);
	*some = strategy == InvalidStrategy;
	if (*some && test.opno < FirstGenbkiObjectId && OidIsValid(test.opno = get_negator(test.opno)))
		strategy = gpml_comparison_strategy((Node *) &test);
	if (strategy == InvalidStrategy)
		return NULL;
	strategy = side == 0 ? strategy : BTMaxStrategyNumber + 1 - strategy;
	*some ^= strategy > BTEqualStrategyNumber;
	return bound == (strategy == BTLessStrategyNumber || strategy == BTGreaterEqualStrategyNumber)
			   ? list_nth(test.args, side)
			   : NULL;
}

static bool
tests_count(Node *node, void *context)
{
	if (node != NULL && IsA(node, Query))
		return query_tree_walker((Query *) node, tests_count, context, 0);
	return node != NULL && (tested_count(node, &(bool){false}) ||
							expression_tree_walker(node, tests_count, context));
}

static Node *
replace_tests(Node *node, void *context)
{
	bool some;
	const SubLink *count = node ? tested_count(node, &some) : NULL;
	SubLink *exists;
	Query *query;

	if (node != NULL && IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, replace_tests, context, 0);
	if (count == NULL)
		return expression_tree_mutator(node, replace_tests, context);
	exists = (SubLink *) replace_tests(unconstify(Node *, (const Node *) count), context);
	exists->subLinkType = EXISTS_SUBLINK;
	query = castNode(Query, exists->subselect);
	query->targetList = NIL;
	query->hasAggs = false;
	return some ? (Node *) exists : (Node *) make_notclause((Expr *) exists);
}

void
gpml_test_existence(Query *statement)
{
	if (gpml_skip_duplicates && tests_count((Node *) statement, NULL))
		query_tree_mutator(statement, replace_tests, NULL, QTW_DONT_COPY_QUERY);
}
