/*
 * source.c
 *		Takes the query of a view, a subquery or a table with policies apart into branches.
 */
#include "postgres.h"

#include "access/relation.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteHandler.h"
#include "rewrite/rewriteManip.h"
#include "storage/bufmgr.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "store/read/fixed.h"
#include "store/read/source.h"

typedef struct Flattener
{
	List *veils; /* on the root of the only branch */
	bool barrier;
	bool failed;
	int function; /* as below, in the query at hand */
} Flattener;

typedef struct Substitution
{
	const List *columns;
	bool *failed; /* or NULL */
	int function; /* the range table entry that unnests, or 0 */
} Substitution;

static List *flatten_entry(Flattener *flattener, const RangeTblEntry *entry);

typedef struct Mapping
{
	Node *(*replace)(const Var *, void *);
	void *context;
	Index level;
} Mapping;

static Node *
map_columns(Node *node, void *context)
{
	Mapping *mapping = context;
	Node *result;

	if (node != NULL && IsA(node, Var) && ((Var *) node)->varlevelsup == mapping->level)
	{
		Var column = *(Var *) node;

		column.varlevelsup = 0;
		result = mapping->replace(&column, mapping->context);
		if (mapping->level > 0)
			IncrementVarSublevelsUp(result, (int) mapping->level, 0);
		return result;
	}
	if (node == NULL || !IsA(node, Query))
		return expression_tree_mutator(node, map_columns, context);
	mapping->level++;
	result = (Node *) query_tree_mutator((Query *) node, map_columns, context, 0);
	mapping->level--;
	return result;
}

Node *
gpml_map_columns(const Node *expression, Node *(*replace)(const Var *, void *), void *context)
{
	return map_columns((Node *) expression, &(Mapping){replace, context});
}

/* Apart from one that unnests, each query here has one entry in its join tree. */
static Node *
substitute(const Var *column, void *context)
{
	const Substitution *substitution = context;

	if (substitution->failed && column->varattno <= 0)
		*substitution->failed = true;
	if (column->varno == substitution->function)
		return (Node *) makeVar(INNER_VAR, column->varattno, column->vartype, column->vartypmod,
								column->varcollid, 0);
	if (substitution->columns == NIL || column->varattno <= 0 || column->varno == OUTER_VAR)
		return (Node *) makeVar(1, column->varattno, column->vartype, column->vartypmod,
								column->varcollid, 0);
	return copyObject(list_nth(substitution->columns, column->varattno - 1));
}

static Node *
on_root(Flattener *flattener, const GpmlBranch *branch, Node *expression)
{
	flattener->failed = flattener->failed || contain_volatile_functions(expression) ||
						contain_vars_of_level(expression, 1);
	return gpml_map_columns(
		expression, substitute,
		&(Substitution){branch->columns, &flattener->failed, flattener->function});
}

/* A function of a user's may be inlined first. */
static Cost
cost_of(Node *qual)
{
	QualCost cost;

	if (checkExprHasSubLink(qual))
		return disable_cost;
	cost_qual_eval_node(&cost, gpml_is_fixed(qual) ? qual : eval_const_expressions(NULL, qual),
						NULL);
	return cost.per_tuple;
}

/* The planner puts the cheaper of two quals first, and one may rely on that to guard the other. */
static List *
add_by_cost(List *sorted, Node *qual)
{
	int place = list_length(sorted);

	CHECK_FOR_INTERRUPTS();
	while (place > 0 && cost_of(list_nth(sorted, place - 1)) > cost_of(qual))
		place--;
	return list_insert_nth(sorted, place, qual);
}

static List *
conjuncts_of(List *conjuncts, Node *qual)
{
	ListCell *cell;

	check_stack_depth();
	if (!is_andclause(qual))
		return qual ? add_by_cost(conjuncts, qual) : conjuncts;
	foreach(cell, ((BoolExpr *) qual)->args)
		conjuncts = conjuncts_of(conjuncts, lfirst(cell));
	return conjuncts;
}

static bool
find_element(Node *node, void *context)
{
	if (node != NULL && IsA(node, Var))
		return ((Var *) node)->varno == INNER_VAR;
	return expression_tree_walker(node, find_element, context);
}

bool
gpml_reads_element(const Node *expression)
{
	return find_element((Node *) expression, NULL);
}

/* A fixed qual is tested on every stored row, and so before all veils. */
static void
add_quals(Flattener *flattener, GpmlBranch *branch, Node *where, bool is_policy)
{
	ListCell *cell;

	foreach(cell, conjuncts_of(NIL, on_root(flattener, branch, where)))
	{
		Node *qual = lfirst(cell);

		if (is_policy || !(flattener->veils ? gpml_cannot_fail(qual) : gpml_is_fixed(qual)))
			flattener->veils = lappend(flattener->veils, qual);
		else if (gpml_reads_element(qual) || branch->late_quals != NIL)
			branch->late_quals = lappend(branch->late_quals, qual);
		else
			branch->quals = lappend(branch->quals, qual);
	}
}

static List *
flatten_union(Flattener *flattener, const Query *query, const Node *tree, const List *types)
{
	const SetOperationStmt *operation = (const SetOperationStmt *) tree;
	List *branches;
	ListCell *cell;

	check_stack_depth();
	if (IsA(tree, SetOperationStmt))
	{
		flattener->failed = flattener->failed || operation->op != SETOP_UNION || !operation->all;
		branches = flatten_union(flattener, query, operation->larg, types);
		return list_concat(branches, flatten_union(flattener, query, operation->rarg, types));
	}
	branches =
		flatten_entry(flattener, rt_fetch(((const RangeTblRef *) tree)->rtindex, query->rtable));
	foreach(cell, branches)
	{
		const GpmlBranch *branch = lfirst(cell);

		for (int i = 0; i < list_length(types) && !flattener->failed; i++)
			flattener->failed = exprType(list_nth(branch->columns, i)) != list_nth_oid(types, i);
	}
	return branches;
}

/* Is each of its rows one row of what it reads, or one element of an array there? */
static bool
keeps_rows(const Query *query)
{
	return !query->hasAggs && !query->hasWindowFuncs &&
		   !checkExprHasSubLink((Node *) query->targetList) && query->cteList == NIL &&
		   query->groupClause == NIL && query->groupingSets == NIL && query->havingQual == NULL &&
		   query->distinctClause == NIL && query->limitCount == NULL &&
		   query->limitOffset == NULL && query->rowMarks == NIL;
}

/* What a query reads. */
typedef struct From
{
	const RangeTblEntry *entry; /* NULL unless there is one, and perhaps an unnest() after it */
	int function;
	Node *array;
	Node *join_quals;
} From;

/* Returns NULL unless it is a call of unnest(). */
static Node *
argument_of_unnest(const Node *node)
{
	return IsA(node, FuncExpr) && ((const FuncExpr *) node)->funcid == F_UNNEST_ANYARRAY
			   ? linitial(((const FuncExpr *) node)->args)
			   : NULL;
}

static From
read_from(const Query *query)
{
	const List *items = query->jointree->fromlist;
	const JoinExpr *join = list_length(items) == 1 ? linitial(items) : NULL;
	From from = {0};

	if (join && IsA(join, JoinExpr) && join->jointype == JOIN_INNER && !join->isNatural &&
		join->usingClause == NIL)
	{
		items = list_make2(join->larg, join->rarg);
		from.join_quals = join->quals;
	}
	if (list_length(items) == 2 && IsA(lsecond(items), RangeTblRef))
	{
		const List *functions =
			rt_fetch(lsecond_node(RangeTblRef, items)->rtindex, query->rtable)->functions;

		from.function = lsecond_node(RangeTblRef, items)->rtindex;
		from.array = list_length(functions) == 1
						 ? argument_of_unnest(linitial_node(RangeTblFunction, functions)->funcexpr)
						 : NULL;
	}
	if (list_length(items) == (from.array ? 2 : 1) && IsA(linitial(items), RangeTblRef))
		from.entry = rt_fetch(linitial_node(RangeTblRef, items)->rtindex, query->rtable);
	return from;
}

/* Returns the element. */
static Node *
unnest(Flattener *flattener, GpmlBranch *branch, Node *array)
{
	Oid type = get_base_element_type(exprType(array));

	flattener->failed = flattener->failed || branch->array != NULL;
	branch->array = on_root(flattener, branch, array);
	flattener->failed = flattener->failed || !gpml_is_fixed(branch->array);
	return (Node *) makeVar(INNER_VAR, 1, type, -1, exprCollation(array), 0);
}

static Node *
flatten_target(Flattener *flattener, GpmlBranch *branch, Node *target)
{
	if (argument_of_unnest(target))
		return unnest(flattener, branch, argument_of_unnest(target));
	flattener->failed = flattener->failed || expression_returns_set(target);
	return on_root(flattener, branch, target);
}

static List *
flatten_query(Flattener *flattener, const Query *query)
{
	From from = read_from(query);
	List *branches;
	ListCell *cell;
	ListCell *target;

	flattener->failed = flattener->failed || !keeps_rows(query) || query->targetList == NIL;
	if (query->setOperations && !flattener->failed)
		return flatten_union(flattener, query, query->setOperations,
							 ((const SetOperationStmt *) query->setOperations)->colTypes);
	branches = flatten_entry(flattener, from.entry);
	flattener->function = from.function;
	foreach(cell, branches)
	{
		GpmlBranch *branch = lfirst(cell);
		List *columns = NIL;

		if (from.array)
			unnest(flattener, branch, from.array);
		add_quals(flattener, branch, make_and_qual(from.join_quals, query->jointree->quals), false);
		foreach(target, query->targetList)
			columns =
				lappend(columns, flatten_target(flattener, branch,
												(Node *) lfirst_node(TargetEntry, target)->expr));
		branch->columns = columns;
	}
	flattener->function = 0;
	return branches;
}

static GpmlBranch *
make_branch(Oid relid, bool inherited)
{
	GpmlBranch *branch = palloc(sizeof(GpmlBranch));

	*branch = (GpmlBranch){.relid = relid, .inherited = inherited};
	return branch;
}

/* The entry may be NULL. */
static List *
flatten_entry(Flattener *flattener, const RangeTblEntry *entry)
{
	GpmlBranch *branch;
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	flattener->failed = flattener->failed || entry == NULL || entry->lateral ||
						entry->tablesample ||
						(entry->rtekind != RTE_RELATION && entry->rtekind != RTE_SUBQUERY) ||
						(entry->rtekind == RTE_SUBQUERY && entry->securityQuals != NIL);
	if (flattener->failed)
		return NIL;
	flattener->barrier =
		flattener->barrier || entry->security_barrier || entry->securityQuals != NIL;
	if (entry->rtekind == RTE_SUBQUERY)
		return flatten_query(flattener, entry->subquery);
	branch = make_branch(entry->relid, entry->inh);
	foreach(cell, entry->securityQuals)
		add_quals(flattener, branch, lfirst(cell), true);
	return list_make1(branch);
}

/* Gives the element table an attribute for each of the root's columns that a veil reads. */
static Node *
lift(const Var *own, void *context)
{
	GpmlBranch *branch = context;
	Var *column = copyObject((Var *) own);

	branch->columns = list_append_unique(branch->columns, copyObject(column));
	for (column->varattno = 1; !equal(list_nth(branch->columns, column->varattno - 1), own);)
		column->varattno++;
	return (Node *) column;
}

GpmlSource *
gpml_plain_source(Oid relid)
{
	GpmlSource *source = palloc0(sizeof(GpmlSource));

	source->branches = list_make1(make_branch(relid, true));
	return source;
}

GpmlSource *
gpml_source_of(const Query *query)
{
	Flattener flattener = {.failed = !keeps_rows(query)};
	List *branches = flatten_entry(&flattener, read_from(query).entry);
	GpmlSource *source;
	GpmlBranch *first;
	ListCell *cell;

	foreach(cell, branches)
	{
		if (((GpmlBranch *) lfirst(cell))->array &&
			(flattener.veils != NIL || list_length(branches) > 1))
			return NULL;
	}
	if (flattener.failed || (flattener.veils != NIL && list_length(branches) > 1))
		return NULL;
	first = linitial(branches);
	source = palloc0(sizeof(GpmlSource));
	source->branches = branches;
	source->barrier = flattener.barrier;
	source->veils = first->columns
						? (List *) gpml_map_columns((Node *) flattener.veils, lift, first)
						: flattener.veils;
	source->has_subqueries = checkExprHasSubLink((Node *) source->veils);
	return source;
}

/* One of the two is given.  Returns false if the rows are not stored ones. */
static bool
find_tables(Oid relid, const Query *query, List *views, List **tables)
{
	const RangeTblEntry *only;
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (query == NULL)
	{
		Relation relation = relation_open(relid, AccessShareLock);

		query =
			relation->rd_rel->relkind == RELKIND_VIEW ? copyObject(get_view_query(relation)) : NULL;
		relation_close(relation, NoLock);
		if (query == NULL)
			*tables = list_append_unique_oid(*tables, relid);
		return query == NULL ||
			   (!list_member_oid(views, relid) &&
				find_tables(InvalidOid, query, lappend_oid(list_copy(views), relid), tables));
	}
	only = read_from(query).entry;
	foreach(cell, query->rtable)
	{
		const RangeTblEntry *entry = lfirst(cell);

		if ((query->setOperations ? entry->rtekind == RTE_SUBQUERY : entry == only) &&
			((entry->rtekind != RTE_RELATION && entry->rtekind != RTE_SUBQUERY) ||
			 !find_tables(entry->relid, entry->subquery, views, tables)))
			return false;
	}
	return keeps_rows(query) && (only || query->setOperations);
}

List *
gpml_tables_behind(const GpmlElementTable *table)
{
	List *tables = NIL;

	return find_tables(table->relid, table->subquery, NIL, &tables) ? tables : NIL;
}

Node *
gpml_on_branch(const GpmlBranch *branch, const Node *expression)
{
	return branch->columns
			   ? gpml_map_columns(expression, substitute, &(Substitution){branch->columns})
			   : (Node *) expression;
}

Node *
gpml_from_root(const GpmlLeaf *leaf, const Node *expression)
{
	bool whole_row = false;
	Node *result = leaf->map ? map_variable_attnos((Node *) expression, 1, 0, leaf->map, InvalidOid,
												   &whole_row)
							 : (Node *) expression;

	Assert(!whole_row);
	return result;
}

Node *
gpml_on_leaf(const GpmlLeaf *leaf, const Node *expression)
{
	return gpml_from_root(leaf, gpml_on_branch(leaf->branch, expression));
}

bool
gpml_on_all_branches(const GpmlSource *source, const Node *expression, bool (*test)(const Node *))
{
	ListCell *cell;

	foreach(cell, source->branches)
	{
		if (!test(gpml_on_branch(lfirst(cell), expression)))
			return false;
	}
	return true;
}

BlockNumber
gpml_leaf_size(const GpmlSource *source, int leaf)
{
	uint64 size = RelationGetNumberOfBlocks(source->leaves[leaf].relation);

	return (BlockNumber) Min(size, (UINT64CONST(1) << source->shift) - 1);
}
