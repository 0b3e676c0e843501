/*
 * dynamic.c
 *		Writes the tests of dynamic labels and properties.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"

#include "analyze/dynamic.h"
#include "analyze/hidden.h"
#include "catalog/label_column.h"
#include "common/compat.h"

List *
gpml_jsonb_and_key(Expr *column, const char *name)
{
	if (exprType((Node *) column) != JSONBOID)
		column = (Expr *) makeRelabelType(column, JSONBOID, -1, InvalidOid, COERCE_IMPLICIT_CAST);
	return list_make2(column, makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
										CStringGetTextDatum(name), false, false));
}

static Expr *
constant(bool value)
{
	return (Expr *) makeBoolConst(value, false);
}

static bool
is_constant(const Expr *test, bool value)
{
	return IsA(test, Const) && DatumGetBool(((const Const *) test)->constvalue) == value;
}

/* Is the test true, or is it not?  The answer is never NULL. */
static Expr *
truth_of(Expr *test, bool wanted)
{
	BooleanTest *truth = makeNode(BooleanTest);

	if (IsA(test, Const))
		return constant(is_constant(test, wanted));
	truth->arg = test;
	truth->booltesttype = wanted ? IS_TRUE : IS_NOT_TRUE;
	truth->location = -1;
	return (Expr *) truth;
}

/* The column is NULL if the table has none.  The test may be NULL where it means false. */
static Expr *
test_labels(const GpmlGraph *graph, const GpmlElementTable *table, Expr *column,
			const GpmlLabelExpr *labels)
{
	bool any = labels->kind == GPML_LABEL_OR;
	List *tests = NIL;
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (labels->kind == GPML_LABEL_NAME)
	{
		int index = gpml_graph_find_label(graph, labels->name);
		bool declared = index >= 0 && bms_is_member(index, table->labels);

		return declared || column == NULL
				   ? constant(declared)
				   : gpml_make_label_test(column, labels->name, labels->quoted);
	}
	foreach(cell, labels->operands)
	{
		Expr *test = test_labels(graph, table, column, lfirst(cell));

		if (labels->kind == GPML_LABEL_NOT)
			return truth_of(test, false);
		if (is_constant(test, any))
			return test;
		if (!IsA(test, Const))
			tests = lappend(tests, test);
	}
	if (list_length(tests) > 1)
		return makeBoolExpr(any ? OR_EXPR : AND_EXPR, tests, -1);
	return tests != NIL ? linitial(tests) : constant(!any);
}

static Expr *
dynamic_column(const GpmlElementTable *table, GpmlDynamic which)
{
	return table->dynamic[which] < 0 ? NULL : table->properties[table->dynamic[which]];
}

static Expr *
is_not_null(Expr *value)
{
	NullTest *test = makeNode(NullTest);

	test->arg = value;
	test->nulltesttype = IS_NOT_NULL;
	test->location = -1;
	return (Expr *) test;
}

/* Makes a test of labels false where it is NULL.  No index serves IS TRUE. */
static Expr *
never_null(Expr *test)
{
	if (IsA(test, Const) || IsA(test, BoolExpr) || IsA(test, BooleanTest))
		return truth_of(test, true);
	return make_andclause(
		list_make2(test, is_not_null(copyObjectImpl(linitial(pull_var_clause((Node *) test, 0))))));
}

static Expr *
test_property(const GpmlGraph *graph, const GpmlElementTable *table, const char *name)
{
	Expr *column = dynamic_column(table, GPML_DYNAMIC_PROPERTIES);
	bool declared = gpml_table_find_property(graph, table->index, name) >= 0;

	if (declared || column == NULL)
		return constant(declared);

	/* The operator ? would take the strings of an array for keys. */
	return is_not_null((Expr *) makeFuncExpr(F_JSONB_OBJECT_FIELD, JSONBOID,
											 gpml_jsonb_and_key(column, name), InvalidOid,
											 DEFAULT_COLLATION_OID, COERCE_EXPLICIT_CALL));
}

/* The hidden property that answers a predicate on these tables; or -1 if the table decides. */
static int
add_answer(GpmlQuery *query, const Bitmapset *tables, const GpmlLabelExpr *labels, const char *name)
{
	const GpmlGraph *graph = query->graph;
	Expr **tests = palloc0(graph->ntables * sizeof(Expr *));
	bool settled = true;
	StringInfoData spelling;

	foreach_member(i, tables)
	{
		const GpmlElementTable *table = &graph->tables[i];

		tests[i] = labels == NULL
					   ? test_property(graph, table, name)
					   : never_null(test_labels(graph, table,
												dynamic_column(table, GPML_DYNAMIC_LABEL), labels));
		settled &= IsA(tests[i], Const);
	}
	if (settled)
		return -1;
	initStringInfo(&spelling);
	appendStringInfoString(&spelling, labels != NULL ? "labeled(" : "exists(");
	if (labels != NULL)
		gpml_append_labels(&spelling, labels);
	appendStringInfo(&spelling, "%s)", labels != NULL ? "" : quote_identifier(name));
	return gpml_add_hidden(
		query, (GpmlProperty){spelling.data, BOOLOID, -1, InvalidOid, spelling.data}, tests);
}

static Expr *
read_property(GpmlAnalysis *analysis, int variable, int property)
{
	GpmlRef *ref = gpml_ref_to_property(analysis, GPML_REF_PROPERTY, variable, property, -1);

	return (Expr *) makeVar(1, (AttrNumber) (gpml_share_ref(&analysis->refs, ref) + 1), ref->type,
							ref->typmod, ref->collation, 0);
}

/*
 * One test of the column itself, if that serves all the tables; or NULL.  The cache can
 * hold the column, and a search then makes the test once for each value.
 */
static Expr *
test_column(GpmlAnalysis *analysis, int variable, const Bitmapset *tables,
			const GpmlLabelExpr *labels)
{
	const GpmlGraph *graph = analysis->query->graph;
	const GpmlElementTable *first = &graph->tables[bms_next_member(tables, -1)];
	int property = first->dynamic[GPML_DYNAMIC_LABEL];
	Expr *column = dynamic_column(first, GPML_DYNAMIC_LABEL);
	Expr *test = test_labels(graph, first, column, labels);

	if (IsA(test, Const))
		return NULL;
	foreach_member(i, tables)
		if (graph->tables[i].dynamic[GPML_DYNAMIC_LABEL] != property ||
			!equal(test_labels(graph, &graph->tables[i], column, labels), test))
			return NULL;
	return test_labels(graph, first, read_property(analysis, variable, property), labels);
}

static void
add_condition(GpmlAnalysis *analysis, GpmlPattern *element, List **slots)
{
	GpmlQuery *query = analysis->query;
	Expr *test = test_column(analysis, element->variable, element->tables, element->labels);
	int answer = test != NULL ? -1 : add_answer(query, element->tables, element->labels, NULL);
	GpmlSlot *slot;

	if (answer >= 0)
		test = read_property(analysis, element->variable, answer);
	if (test == NULL)
		return;
	slot = palloc(sizeof(GpmlSlot));
	*slot = (GpmlSlot){.number = query->nslots++, .start = -1, .end = -1, .written = -1};
	element->conditions = lcons(slot, element->conditions);
	if (slots != NULL)
		*slots = lappend(*slots, test);
}

/* A predicate, and the test of the column that takes its place. */
typedef struct Replacement
{
	AttrNumber number;
	Expr *test;
} Replacement;

static Node *
replace_predicate(Var *var, replace_rte_variables_context *context)
{
	const Replacement *replacement = context->callback_arg;
	Node *test;

	if (var->varattno != replacement->number)
		return (Node *) copyObject(var);
	test = (Node *) copyObject(replacement->test);
	IncrementVarSublevelsUp(test, (int) var->varlevelsup, 0);
	return test;
}

static List *
replace_in(List *expressions, Replacement replacement)
{
	return (List *) replace_rte_variables((Node *) expressions, 1, 0, replace_predicate,
										  &replacement, NULL);
}

/* The column of an unbound variable is NULL, as is that of an element without labels. */
static void
inline_predicate(GpmlAnalysis *analysis, int number, List **slots, List **columns)
{
	const GpmlRef *ref = list_nth(analysis->refs, number);
	const GpmlVariable *variable = &analysis->query->variables[linitial_int(ref->variables)];
	Expr *test =
		variable->conditional || bms_is_empty(variable->tables)
			? NULL
			: test_column(analysis, linitial_int(ref->variables), variable->tables, ref->labels);

	if (test == NULL || slots == NULL)
		return;
	*slots = replace_in(*slots, (Replacement){number + 1, never_null(test)});
	*columns = replace_in(*columns, (Replacement){number + 1, never_null(test)});
}

static void
lower_predicate(GpmlAnalysis *analysis, GpmlRef *ref)
{
	GpmlQuery *query = analysis->query;
	int variable;
	int answer;
	ListCell *cell;

	foreach(cell, ref->members)
		lower_predicate(analysis, lfirst(cell));
	if (ref->test != GPML_TEST_LABELED && ref->test != GPML_TEST_PROPERTY)
		return;
	variable = linitial_int(ref->variables);
	answer = add_answer(query, query->variables[variable].tables, ref->labels,
						ref->labels != NULL ? NULL : query->graph->properties[ref->property].name);
	if (answer >= 0)
		*ref = *gpml_ref_to_property(analysis, GPML_REF_PROPERTY, variable, answer, -1);
}

void
gpml_lower_dynamic(GpmlAnalysis *analysis, List **slots, List **columns)
{
	const GpmlQuery *query = analysis->query;
	Bitmapset *tables = bms_add_range(NULL, 0, query->graph->ntables - 1);
	int nrefs = list_length(analysis->refs);
	ListCell *cell;

	if (!gpml_any_dynamic(query->graph, tables, GPML_DYNAMIC_LABEL) &&
		!gpml_any_dynamic(query->graph, tables, GPML_DYNAMIC_PROPERTIES))
		return;
	for (int i = 0; i < nrefs; i++)
	{
		if (((GpmlRef *) list_nth(analysis->refs, i))->test == GPML_TEST_LABELED)
			inline_predicate(analysis, i, slots, columns);
		lower_predicate(analysis, list_nth(analysis->refs, i));
	}
	for (int i = 0; i < query->nvariables; i++)
		foreach(cell, analysis->declarations[i].scopes)
		{
			GpmlPattern *element = ((GpmlScope *) lfirst(cell))->pattern;

			if (element != NULL && element->labels != NULL && !bms_is_empty(element->tables))
				add_condition(analysis, element, slots);
		}
}
