/*
 * identities.c
 *		Compares and groups elements by their keys.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_oper.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "analyze/hidden.h"
#include "analyze/match.h"
#include "catalog/unique.h"
#include "common/compat.h"
#include "common/settings.h"
#include "planner/forms/forms.h"
#include "planner/keys/identities.h"
#include "planner/keys/origins.h"

typedef struct Pass
{
	GpmlTracer tracer;
	const GpmlFrame *frame;
} Pass;

/* A column that is an element's id or its jsonb. */
typedef struct Element
{
	GpmlOrigin origin;
	const GpmlAnalysis *analysis;
	int variable;
	const Bitmapset *tables;
} Element;

static bool
find_element(Pass *pass, const Node *node, Element *element)
{
	const GpmlOrigin *origin = &element->origin;
	GpmlVariableKind kind;

	if ((exprType(node) != TEXTOID && exprType(node) != JSONBOID) ||
		!gpml_find_origin(&pass->tracer, pass->frame, node, &element->origin) ||
		(origin->ref->kind != GPML_REF_ELEMENT_ID && origin->ref->kind != GPML_REF_VALUE) ||
		origin->ref->type != exprType(node))
		return false;
	element->analysis = origin->pattern->analysis;
	element->variable = linitial_int(origin->ref->variables);
	element->tables = element->analysis->query->variables[element->variable].iterator
						  ? element->analysis->query->variables[element->variable].tables
						  : origin->pattern->tables[element->variable];
	kind = element->analysis->query->variables[element->variable].kind;
	return kind == GPML_VAR_VERTEX || kind == GPML_VAR_EDGE;
}

static const GpmlElementTable *
table_of(const Element *element, int table)
{
	return &element->analysis->query->graph->tables[table];
}

/* The one table in the set, if its key tells its elements apart and is never NULL; or -1. */
static int
keyed_table(const Element *element, const Bitmapset *tables)
{
	const GpmlGraph *graph = element->analysis->query->graph;
	const GpmlElementTable *table;
	int number;

	if (!gpml_combine_matches || !bms_get_singleton_member(tables, &number))
		return -1;
	table = table_of(element, number);

	/* A row is an edge for each pair of ends. */
	if (table->is_edge && (!gpml_end_is_unique(graph, &table->ends[GPML_SOURCE]) ||
						   !gpml_end_is_unique(graph, &table->ends[GPML_DESTINATION])))
		return -1;
	return gpml_key_is_unique(table) ? number : -1;
}

/* A property that is the key joins the planner's equivalences with the user's own conditions. */
static GpmlRef *
key_ref(const Element *element, int table, int position)
{
	const GpmlElementTable *owner = table_of(element, table);
	const Var *column = list_nth(gpml_identity_columns(owner), position);
	ListCell *cell;

	foreach(cell, bms_membership(element->tables) == BMS_SINGLETON ? element->analysis->refs : NIL)
	{
		GpmlRef *ref = lfirst(cell);

		if (ref->kind == GPML_REF_PROPERTY && linitial_int(ref->variables) == element->variable &&
			ref->type == column->vartype && ref->collation == column->varcollid &&
			equal(owner->properties[ref->property], column))
			return ref;
	}
	return gpml_key_ref(element->analysis, element->variable, table, position, -1);
}

static Expr *
read_key(Pass *pass, const Element *element, int table, int position)
{
	return (Expr *) gpml_read_beside(&pass->tracer, &element->origin,
									 key_ref(element, table, position));
}

/* Cheaper columns that tell the element from others: its key in the table, or its id.  May be NIL.
 */
static List *
read_identity(Pass *pass, const Element *element, int table, int most)
{
	int count = table < 0 ? 0 : list_length(gpml_identity_columns(table_of(element, table)));
	List *columns = NIL;
	GpmlRef *id;

	for (int i = 0; i < count && count <= most; i++)
		columns = lappend(columns, read_key(pass, element, table, i));
	if (columns != NIL || element->origin.ref->kind == GPML_REF_ELEMENT_ID)
		return columns;
	id = gpml_make_ref(GPML_REF_ELEMENT_ID, GPML_TEST_NONE, list_make1_int(element->variable));
	return list_make1(gpml_read_beside(&pass->tracer, &element->origin,
									   gpml_complete_ref(element->analysis, id, -1)));
}

/* A column that is NULL just where the node is; or NULL. */
static Expr *
read_presence(Pass *pass, const Node *node)
{
	Element element;
	int table;
	List *id;

	if (!find_element(pass, node, &element))
		return NULL;
	if ((table = keyed_table(&element, element.tables)) >= 0)
		return read_key(pass, &element, table, 0);
	id = read_identity(pass, &element, -1, 0);
	return id != NIL ? linitial(id) : NULL;
}

/* Walkers cannot exchange a node, so the new one takes its memory. */
static void
replace_with(Node *node, BoolExprType kind, List *arguments)
{
	StaticAssertStmt(sizeof(BoolExpr) <= sizeof(OpExpr) && sizeof(BoolExpr) <= sizeof(FuncExpr),
					 "it must fit");

	memcpy(node, makeBoolExpr(kind, arguments, -1), sizeof(BoolExpr));
}

static bool
are_one_table(const GpmlElementTable *a, const GpmlElementTable *b)
{
	return a->relid == b->relid &&
		   (OidIsValid(a->relid) || (equal(a->subquery, b->subquery) && equal(a->key, b->key)));
}

/* The earlier graph may have another key, and then gives the columns of the later one's. */
static Expr *
compare_rows(Pass *pass, const Element *later, int own, const Element *earlier, int other)
{
	List *columns = gpml_identity_columns(table_of(later, own));
	bool same_key = equal(columns, gpml_identity_columns(table_of(earlier, other)));
	List *tests = NIL;

	for (int i = 0; i < list_length(columns); i++)
		tests = lappend(
			tests,
			gpml_equal_keys(read_key(pass, later, own, i),
							same_key ? read_key(pass, earlier, other, i)
									 : (Expr *) gpml_read_beside(
										   &pass->tracer, &earlier->origin,
										   gpml_column_ref(earlier->analysis, earlier->variable,
														   other, list_nth(columns, i), -1))));
	return make_ands_explicit(tests);
}

/* A test for each table that the two have in common.  It is NULL for an element of another. */
static List *
same_row_cases(Pass *pass, const Element *later, const Element *earlier)
{
	List *cases = NIL;

	foreach_member(own, later->tables)
		foreach_member(other, earlier->tables)
		{
			CHECK_FOR_INTERRUPTS();
			if (are_one_table(table_of(later, own), table_of(earlier, other)))
				cases = lappend(cases, compare_rows(pass, later, own, earlier, other));
		}
	return cases != NIL ? cases : list_make1(makeBoolConst(false, false));
}

static void
resolve_same_row(Pass *pass, FuncExpr *call)
{
	Element later;
	Element earlier;

	if (!find_element(pass, linitial(call->args), &later) ||
		!find_element(pass, lsecond(call->args), &earlier))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("two graphs cannot share this variable"),
				errdetail("It comes from outside the blocks of a set operation."),
				errhint("Give one of them another name, and compare their properties."));
	replace_with((Node *) call, OR_EXPR, same_row_cases(pass, &later, &earlier));
}

/* True, or NULL if the element is unbound. */
static Expr *
is_bound(Pass *pass, const Element *element)
{
	Expr *id = linitial(read_identity(pass, element, -1, 0));

	return gpml_equal_keys(id, copyObject(id));
}

/* Elements of two graphs are the same if they are one row. */
static Expr *
same_row(Pass *pass, const Element *left, const Element *right, bool is_filter)
{
	Expr *same = make_orclause(same_row_cases(pass, left, right));
	BooleanTest *test;
	Expr *bound;

	if (is_filter)
		return same;
	test = makeNode(BooleanTest);
	test->arg = same;
	test->booltesttype = IS_TRUE;
	test->location = -1;
	bound = make_andclause(list_make2(is_bound(pass, left), is_bound(pass, right)));
	return make_orclause(list_make2(test, make_notclause(bound)));
}

/* In a filter, NULL is as good as false, so only the tables that both sides admit count. */
static void
compare_keys(Pass *pass, OpExpr *comparison, bool is_filter)
{
	Oid function = list_length(comparison->args) == 2 ? get_opcode(comparison->opno) : InvalidOid;
	bool equality = function == F_TEXTEQ || function == F_JSONB_EQ;
	List *tests = NIL;
	List *lefts;
	List *rights;
	Element left;
	Element right;
	ListCell *a;
	ListCell *b;
	int table = -1;

	if ((!equality && function != F_TEXTNE && function != F_JSONB_NE) ||
		!IsA(lsecond(comparison->args), Var) ||
		!find_element(pass, linitial(comparison->args), &left) ||
		!find_element(pass, lsecond(comparison->args), &right))
		return;
	if (left.analysis->query->graph->relid != right.analysis->query->graph->relid)
	{
		if (left.origin.ref->kind == GPML_REF_VALUE)
			replace_with((Node *) comparison, equality ? AND_EXPR : NOT_EXPR,
						 list_make1(same_row(pass, &left, &right, is_filter && equality)));
		return;
	}

	/* Within one pattern these become SAME; see analyze/compare.c. */
	if (left.origin.frame == right.origin.frame && left.origin.frame->call != NULL)
		return;
	if ((is_filter && equality) || bms_equal(left.tables, right.tables))
		table = keyed_table(&left, bms_intersect(left.tables, right.tables));
	lefts = read_identity(pass, &left, table, INDEX_MAX_KEYS);
	rights = read_identity(pass, &right, table, INDEX_MAX_KEYS);
	forboth(a, lefts, b, rights)
		tests = lappend(tests, gpml_equal_keys(lfirst(a), lfirst(b)));
	if (tests != NIL)
		replace_with((Node *) comparison, equality ? AND_EXPR : NOT_EXPR,
					 equality ? tests : list_make1(make_ands_explicit(tests)));
}

static void
count_keys(Pass *pass, Aggref *count)
{
	TargetEntry *argument = linitial(count->args);
	Element element;
	Expr *column = NULL;
	List *columns;

	if (count->aggorder != NIL)
		return;
	if (count->aggdistinct == NIL)
		column = read_presence(pass, (Node *) argument->expr);
	else if (find_element(pass, (Node *) argument->expr, &element) &&
			 (columns = read_identity(pass, &element, keyed_table(&element, element.tables), 1)) !=
				 NIL)
	{
		SortGroupClause *key = linitial(count->aggdistinct);

		column = linitial(columns);
		get_sort_group_operators(exprType((Node *) column), true, true, false, &key->sortop,
								 &key->eqop, NULL, &key->hashable);
	}
	if (column == NULL)
		return;
	argument->expr = column;
	count->aggargtypes = list_make1_oid(exprType((Node *) column));
	count->inputcollid = exprCollation((Node *) column);
}

static void
group_by_keys(Pass *pass, Query *query)
{
	List *targets = NIL;
	ListCell *cell;
	ListCell *column;

	/* A column that is only sorted or grouped by would have to stay behind the others. */
	if (query->groupingSets != NIL || query->distinctClause != NIL ||
		ExecCleanTargetListLength(query->targetList) != list_length(query->targetList))
		return;
	foreach(cell, query->groupClause)
		targets = lappend(targets, get_sortgroupclause_tle(lfirst(cell), query->targetList));
	foreach(cell, targets)
	{
		TargetEntry *target = lfirst(cell);
		Element element;

		if (!IsA(target->expr, Var) || ((Var *) target->expr)->varlevelsup > 0 ||
			!find_element(pass, (Node *) target->expr, &element))
			continue;
		foreach(column, read_identity(pass, &element, keyed_table(&element, element.tables),
									  INDEX_MAX_KEYS))
		{
			gpml_pass_column(query, lfirst(column));
			pass->tracer.regrouped = list_append_unique_ptr(pass->tracer.regrouped, target);
		}
	}
}

/* The entry must list the columns that its subquery has gained. */
static void
group_subqueries(Pass *pass, const Query *query)
{
	ListCell *cell;

	foreach(cell, query->setOperations == NULL ? query->rtable : NIL)
	{
		RangeTblEntry *entry = lfirst(cell);
		GpmlFrame inner = {entry->subquery, NULL, pass->frame};

		if (entry->rtekind != RTE_SUBQUERY || entry->subquery->groupClause == NIL ||
			entry->security_barrier ||
			gpml_reads_whole_row(unconstify(Query *, query), foreach_current_index(cell) + 1))
			continue;
		pass->frame = &inner;
		group_by_keys(pass, inner.query);
		pass->frame = inner.outer;
		while (list_length(entry->eref->colnames) <
			   ExecCleanTargetListLength(inner.query->targetList))
			entry->eref->colnames = lappend(list_copy(entry->eref->colnames), makeString("key"));
	}
}

static bool
use_keys_in_filters(Node *node, Pass *pass)
{
	ListCell *cell;

	check_stack_depth();
	if (node == NULL)
		return false;
	if (IsA(node, OpExpr))
		compare_keys(pass, (OpExpr *) node, true);
	else if (is_andclause(node))
		foreach(cell, ((BoolExpr *) node)->args)
			use_keys_in_filters(lfirst(cell), pass);
	else if (IsA(node, FromExpr) || IsA(node, JoinExpr) || IsA(node, List))
		expression_tree_walker(node, use_keys_in_filters, pass);
	return false;
}

static bool use_keys(Node *node, Pass *pass);

static void
use_keys_in_query(Pass *pass, Query *query, const RangeTblFunction *call)
{
	GpmlFrame frame = {query, call, pass->frame};
	int nslots = call != NULL ? list_length(query->targetList) - call->funccolcount : 0;

	CHECK_FOR_INTERRUPTS();
	pass->frame = &frame;
	for (int i = 0; i < nslots; i++)
		use_keys_in_filters((Node *) list_nth_node(TargetEntry, query->targetList, i)->expr, pass);
	use_keys_in_filters((Node *) query->jointree, pass);
	group_subqueries(pass, query);
	query_tree_walker(query, use_keys, pass, 0);
	pass->frame = frame.outer;
}

static void
use_keys_in_expression(Pass *pass, Node *node)
{
	Expr *presence;

	if (IsA(node, OpExpr))
		compare_keys(pass, (OpExpr *) node, false);
	else if (IsA(node, Aggref) && ((Aggref *) node)->aggfnoid == F_COUNT_ANY)
		count_keys(pass, (Aggref *) node);
	else if (IsA(node, NullTest) &&
			 (presence = read_presence(pass, (Node *) ((NullTest *) node)->arg)) != NULL)
		((NullTest *) node)->arg = presence;
}

static bool
use_keys(Node *node, Pass *pass)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		use_keys_in_query(pass, (Query *) node, NULL);
	else if (gpml_match_subquery(node) != NULL)
		use_keys_in_query(pass, gpml_match_subquery(node), (RangeTblFunction *) node);
	else if (gpml_calls(node, "same_row"))
		resolve_same_row(pass, (FuncExpr *) node);
	else
	{
		use_keys_in_expression(pass, node);
		expression_tree_walker(node, use_keys, pass);
	}
	return false;
}

/* Also counts the patterns. */
static bool
flatten_groups(Node *node, int *npatterns)
{
	if (node == NULL)
		return false;
	*npatterns += gpml_match_subquery(node) != NULL;
	if (!IsA(node, Query))
		return expression_tree_walker(node, flatten_groups, npatterns);
	if (((Query *) node)->groupingSets == NIL)
		gpml_flatten_groups((Query *) node);
	return query_tree_walker((Query *) node, flatten_groups, npatterns, 0);
}

void
gpml_use_keys(Node *tree)
{
	Pass pass = {{NIL}};
	int npatterns = 0;

	flatten_groups(tree, &npatterns);
	if (npatterns == 1 && !IsA(tree, Query))
		return;
	use_keys(tree, &pass);
	gpml_drop_bypassed(&pass.tracer, tree);
}
