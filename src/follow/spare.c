/*
 * spare.c
 *		Finds where a query reads columns, and makes it do without those that it only passes on.
 *
 * A result that is spared becomes NULL, from the innermost query outwards, so no column changes
 * its number.  Whatever still reads a column or such a result afterwards needs it.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "follow/columns.h"
#include "follow/spare.h"

typedef struct Search
{
	List *columns;
	List *queries; /* that enclose the node, from the innermost */
	List *spared;  /* the queries that have lost results */
	List *lost;	   /* a Bitmapset of those for each */
} Search;

static bool
has_field(List *columns, const Node *row, AttrNumber number)
{
	return gpml_has_column(columns, get_typ_typrelid(getBaseType(exprType(row))), number);
}

static bool
is_among(List *columns, const RangeTblEntry *entry, AttrNumber number)
{
	ListCell *cell;

	foreach(cell, entry->functions)
	{
		const RangeTblFunction *function = lfirst(cell);

		if (number <= function->funccolcount)
			return has_field(columns, function->funcexpr, number);
		number -= function->funccolcount;
	}
	return entry->rtekind == RTE_RELATION && gpml_has_column(columns, entry->relid, number);
}

static Bitmapset *
lost_results(const Search *search, const Query *query)
{
	for (int i = list_length(search->spared) - 1; i >= 0; i--)
		if (list_nth(search->spared, i) == query)
			return list_nth(search->lost, i);
	return NULL;
}

static void
note_lost(Search *search, Query *query, Bitmapset *lost)
{
	search->spared = lappend(search->spared, query);
	search->lost = lappend(search->lost, lost);
}

/* The subquery or WITH query of an entry of the query so many levels up, or NULL. */
static const Query *
query_behind(const Search *search, const RangeTblEntry *entry, int level)
{
	const Query *owner;
	ListCell *cell;

	if (entry->rtekind != RTE_CTE)
		return entry->subquery;
	owner = list_nth(search->queries, level + entry->ctelevelsup);
	foreach(cell, owner->cteList)
		if (strcmp(lfirst_node(CommonTableExpr, cell)->ctename, entry->ctename) == 0)
			return (Query *) lfirst_node(CommonTableExpr, cell)->ctequery;
	return NULL;
}

/*
 * Finds what the server records as depending on a column, which includes a field of the table's
 * row type.  A column that a join merges is also in its condition.
 */
static bool
find_reading(Node *node, Search *search)
{
	bool found;

	if (node == NULL)
		return false;
	if (IsA(node, Var))
	{
		const Var *var = (Var *) node;
		const Query *query = list_nth(search->queries, var->varlevelsup);
		const RangeTblEntry *entry = rt_fetch(var->varno, query->rtable);
		const Bitmapset *lost = lost_results(search, query_behind(search, entry, var->varlevelsup));

		if (lost != NULL)
			return var->varattno <= 0 || bms_is_member(var->varattno, lost);
		return is_among(search->columns, entry, var->varattno);
	}
	if (IsA(node, FieldSelect) && has_field(search->columns, (Node *) ((FieldSelect *) node)->arg,
											((FieldSelect *) node)->fieldnum))
		return true;
	if (!IsA(node, Query))
		return expression_tree_walker(node, find_reading, search);
	search->queries = lcons(node, search->queries);
	found = query_tree_walker((Query *) node, find_reading, search, QTW_IGNORE_JOINALIASES);
	search->queries = list_delete_first(search->queries);
	return found;
}

bool
gpml_reads_columns(void *node, Query *enclosing, List *columns)
{
	return find_reading(node, &(Search){columns, list_make1(enclosing)});
}

static bool
only_appends(const Node *node)
{
	const SetOperationStmt *operation = (const SetOperationStmt *) node;

	check_stack_depth();
	return node == NULL || !IsA(node, SetOperationStmt) ||
		   (operation->op == SETOP_UNION && operation->all && only_appends(operation->larg) &&
			only_appends(operation->rarg));
}

/* The results of UNION ALL are Vars of its first arm, and stand for those of every arm. */
static void
merge_arms(Query *query, Search *search)
{
	Node *first = query->setOperations;
	Bitmapset *lost = NULL;
	ListCell *cell;

	while (IsA(first, SetOperationStmt))
		first = ((SetOperationStmt *) first)->larg;
	foreach(cell, query->rtable)
		lost =
			bms_add_members(lost, lost_results(search, lfirst_node(RangeTblEntry, cell)->subquery));
	note_lost(search, rt_fetch(castNode(RangeTblRef, first)->rtindex, query->rtable)->subquery,
			  lost);
}

/* Only an arm's NULL keeps its type, which must suit the other arms. */
static void
spare_results(Query *query, Search *search, bool is_arm)
{
	Bitmapset *lost = NULL;
	ListCell *cell;

	check_stack_depth();
	if (!only_appends(query->setOperations))
		return;
	search->queries = lcons(query, search->queries);
	foreach(cell, query->cteList)
		if (!lfirst_node(CommonTableExpr, cell)->cterecursive)
			spare_results((Query *) lfirst_node(CommonTableExpr, cell)->ctequery, search, false);
	foreach(cell, query->rtable)
		if (lfirst_node(RangeTblEntry, cell)->rtekind == RTE_SUBQUERY)
			spare_results(lfirst_node(RangeTblEntry, cell)->subquery, search,
						  query->setOperations != NULL);
	if (query->setOperations != NULL)
		merge_arms(query, search);
	foreach(cell, query->hasAggs || query->hasTargetSRFs ? NIL : query->targetList)
	{
		TargetEntry *target = lfirst(cell);

		if (target->ressortgroupref != 0 || !find_reading((Node *) target, search))
			continue;
		lost = bms_add_member(lost, target->resno);
		target->expr = (Expr *) makeNullConst(
			is_arm ? getBaseType(exprType((Node *) target->expr)) : TEXTOID, -1, InvalidOid);
	}
	search->queries = list_delete_first(search->queries);
	note_lost(search, query, lost);
}

Query *
gpml_spare_columns(const Query *query, List *columns, Bitmapset **lost)
{
	Query *copy = copyObject(unconstify(Query *, query));
	Search search = {columns};

	spare_results(copy, &search, false);
	*lost = lost_results(&search, copy);
	return find_reading((Node *) copy, &search) ? NULL : copy;
}
