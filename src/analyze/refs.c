/*
 * refs.c
 *		Makes references, and checks what each may read.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "analyze/analysis.h"
#include "analyze/invocation.h"
#include "parser/limits.h"

#define VERTEX (1 << GPML_VAR_VERTEX)
#define EDGE (1 << GPML_VAR_EDGE)
#define PATH (1 << GPML_VAR_PATH)
#define ELEMENT (VERTEX | EDGE)
#define WALK (PATH | (1 << GPML_VAR_SUBPATH))
#define ANYTHING (ELEMENT | WALK)
#define OUTPUT (1 << GPML_VAR_OUTPUT)

/* Views store these names, so none may change.  Of two forms for one reference, they store the
 * first. */
/* clang-format off */
static const GpmlRefForm forms[] = {
	/* name, kind, test, spelling, function, variables, their kinds, member, type, yields */
	{"", GPML_REF_PROPERTY, 0, "a property reference", false, 1, ELEMENT, true},
	{"prev", GPML_REF_PREVIOUS, 0, "PREV", true, 1, ELEMENT, false},
	{"value", GPML_REF_VALUE, 0, "a value", false, 1, ANYTHING, true, JSONBOID},
	{"element_id", GPML_REF_ELEMENT_ID, 0, "ELEMENT_ID", true, 1, ELEMENT, true, TEXTOID},
	{"labels", GPML_REF_LABELS, 0, "LABELS", true, 1, ELEMENT, true, TEXTARRAYOID},
	{"labeled", GPML_REF_IN_TABLES, GPML_TEST_LABELED, "IS LABELED", false, 1, ELEMENT, true, BOOLOID},
	{"directed", GPML_REF_IN_TABLES, GPML_TEST_DIRECTED, "IS DIRECTED", false, 1, EDGE, true, BOOLOID},
	{"property_exists", GPML_REF_IN_TABLES, GPML_TEST_PROPERTY, "PROPERTY_EXISTS", true, 1, ELEMENT, true, BOOLOID},
	{"bound", GPML_REF_BOUND, 0, "IS BOUND", false, 1, ANYTHING, true, BOOLOID},
	{"source_of", GPML_REF_SOURCE_OF, 0, "IS SOURCE OF", false, 2, VERTEX, true, BOOLOID},
	{"destination_of", GPML_REF_DESTINATION_OF, 0, "IS DESTINATION OF", false, 2, VERTEX, true, BOOLOID},
	{"same", GPML_REF_SAME, 0, "SAME", true, GPML_SEVERAL, ELEMENT, true, BOOLOID},
	{"all_different", GPML_REF_ALL_DIFFERENT, 0, "ALL_DIFFERENT", true, GPML_SEVERAL, ELEMENT, true, BOOLOID},
	{"path_length", GPML_REF_PATH_LENGTH, 0, "PATH_LENGTH", true, 1, WALK, true, INT4OID},
	{"path_cost", GPML_REF_PATH_COST, 0, "PATH_COST", true, 1, PATH, false},
	{"vertices", GPML_REF_VERTICES, 0, "VERTICES", true, 1, WALK, true, JSONBOID},
	{"edges", GPML_REF_EDGES, 0, "EDGES", true, 1, WALK, true, JSONBOID},
	{"binding_count", GPML_REF_COUNT, 0, "BINDING_COUNT", true, 1, ANYTHING, false, INT8OID},
	{"group", GPML_REF_GROUP, 0, "GROUP", false, 0, 0, false, RECORDARRAYOID},
	{"output", GPML_REF_OUTPUT, 0, "an output", false, 1, OUTPUT, false},
	{"matchnum", GPML_REF_MATCHNUM, 0, "MATCHNUM", true, 0, 0, false, INT8OID},
	{"element_number", GPML_REF_ELEMENT_NUMBER, 0, "ELEMENT_NUMBER", true, 1, ELEMENT, false, INT4OID},
	{"path_name", GPML_REF_PATH_NAME, 0, "PATH_NAME", true, 0, 0, false, TEXTOID},
	{"argument", GPML_REF_ARGUMENT, 0, "an argument", false, 0, 0, false},
	{"path_first", GPML_REF_VERTICES, GPML_AT_START, "PATH_FIRST", true, 1, WALK, true, JSONBOID, true},
	{"path_last", GPML_REF_VERTICES, GPML_AT_END, "PATH_LAST", true, 1, WALK, true, JSONBOID, true},
	{"is_trail", GPML_REF_OBEYS, GPML_TEST_TRAIL, "IS_TRAIL", true, 1, WALK, true, BOOLOID, true},
	{"is_acyclic", GPML_REF_OBEYS, GPML_TEST_ACYCLIC, "IS_ACYCLIC", true, 1, WALK, true, BOOLOID, true},
	{"is_simple", GPML_REF_OBEYS, GPML_TEST_SIMPLE, "IS_SIMPLE", true, 1, WALK, true, BOOLOID, true},
	{"property_names", GPML_REF_LABELS, GPML_PROPERTY_NAMES, "PROPERTY_NAMES", true, 1, ELEMENT, true, TEXTARRAYOID, true},
	{"source_node_id", GPML_REF_END_ID, GPML_AT_START, "SOURCE_NODE_ID", true, 1, EDGE, true, TEXTOID, true},
	{"destination_node_id", GPML_REF_END_ID, GPML_AT_END, "DESTINATION_NODE_ID", true, 1, EDGE, true, TEXTOID, true},
	{"elements", GPML_REF_GROUP, GPML_AS_ARRAY, "ELEMENTS", false, 0, 0, false, JSONBOID},
	{"bindings", GPML_REF_GROUP, GPML_AS_NESTED, "BINDINGS", true, 0, 0, false, JSONBOID, true},
	{"nodes", GPML_REF_VERTICES, 0, "NODES", true, 1, WALK, true, JSONBOID, true},
	{"vertex_id", GPML_REF_ELEMENT_ID, 0, "VERTEX_ID", true, 1, VERTEX, true, TEXTOID, true},
	{"edge_id", GPML_REF_ELEMENT_ID, 0, "EDGE_ID", true, 1, EDGE, true, TEXTOID, true},
	{"vertex_equal", GPML_REF_SAME, 0, "VERTEX_EQUAL", true, 2, VERTEX, true, BOOLOID, true},
	{"edge_equal", GPML_REF_SAME, 0, "EDGE_EQUAL", true, 2, EDGE, true, BOOLOID, true},
};
/* clang-format on */

const GpmlRefForm *
gpml_find_form(const char *name)
{
	for (int i = 0; i < lengthof(forms); i++)
		if (strcmp(forms[i].name, name) == 0)
			return &forms[i];
	return NULL;
}

const GpmlRefForm *
gpml_form_of(const GpmlRef *ref)
{
	for (int i = 0; i < lengthof(forms); i++)
		if (forms[i].kind == ref->kind && forms[i].test == ref->test)
			return &forms[i];
	elog(ERROR, "unrecognized kind of reference: %d", (int) ref->kind);
}

GpmlRef *
gpml_make_ref(GpmlRefKind kind, GpmlTableTest test, List *variables)
{
	GpmlRef *ref = palloc(sizeof(GpmlRef));

	*ref =
		(GpmlRef){.kind = kind, .test = test, .variables = variables, .property = -1, .typmod = -1};
	return ref;
}

static const char *
describe_kinds(int kinds)
{
	switch (kinds)
	{
		case VERTEX:
			return "a vertex";
		case EDGE:
			return "an edge";
		case PATH:
			return "a path";
		case WALK:
			return "a path or subpath";
		case OUTPUT:
			return "an output";
		default:
			return "a vertex or edge";
	}
}

int
gpml_errhint_usage(const GpmlRefForm *form)
{
	const char *operands = form->nvariables == 1 ? "x" : "x, y";

	if (!form->yields)
		return 0;
	return errhint("Write %s(%s), where %s is %s variable.", form->spelling, operands,
				   form->nvariables == 1 ? "x" : "each", describe_kinds(form->kinds));
}

void
gpml_check_operands(const GpmlAnalysis *analysis, const GpmlRefForm *form, List *variables,
					int location)
{
	int count = list_length(variables);
	ListCell *cell;

	if (form->nvariables == GPML_SEVERAL ? count < 2 : count != form->nvariables)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				form->nvariables == GPML_SEVERAL
					? errmsg("%s takes two or more variables", form->spelling)
					: errmsg_plural("%s takes %d variable", "%s takes %d variables",
									form->nvariables, form->spelling, form->nvariables),
				gpml_errhint_usage(form), gpml_errposition(analysis->text, location));
	foreach(cell, variables)
	{
		const GpmlVariable *variable = &analysis->query->variables[lfirst_int(cell)];
		bool of_edge = form->kind == GPML_REF_SOURCE_OF || form->kind == GPML_REF_DESTINATION_OF;
		int kinds = of_edge && foreach_current_index(cell) == 1 ? EDGE : form->kinds;

		if ((kinds & (1 << variable->kind)) == 0)
			ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
					errmsg("%s needs %s variable, and \"%s\" is not one", form->spelling,
						   describe_kinds(kinds), gpml_variable_name(variable)),
					gpml_errhint_usage(form), gpml_errposition(analysis->text, location));
	}
}

static Bitmapset *
test_tables(const GpmlAnalysis *analysis, const GpmlRef *ref)
{
	const GpmlGraph *graph = analysis->query->graph;
	bool edge = analysis->query->variables[linitial_int(ref->variables)].kind == GPML_VAR_EDGE;
	Bitmapset *tables = gpml_tables_of_kind(graph, edge);

	if (ref->test == GPML_TEST_LABELED)
		return gpml_tables_with_labels(analysis, ref->labels, tables);
	for (int i = 0; i < graph->ntables; i++)
		if (ref->test == GPML_TEST_DIRECTED
				? graph->tables[i].undirected
				: gpml_table_find_property(graph, i, graph->properties[ref->property].name) < 0)
			tables = bms_del_member(tables, i);
	return tables;
}

static bool
is_declared_under(const GpmlAnalysis *analysis, int variable, const GpmlScope *quantifier)
{
	ListCell *cell;

	foreach(cell, analysis->declarations[variable].scopes)
		if (((GpmlScope *) lfirst(cell))->quantifier == quantifier)
			return true;
	return false;
}

static bool
share_quantifier(const GpmlAnalysis *analysis, List *variables)
{
	ListCell *first;

	foreach(first, analysis->declarations[linitial_int(variables)].scopes)
	{
		const GpmlScope *quantifier = ((GpmlScope *) lfirst(first))->quantifier;
		bool shared = quantifier != NULL;
		ListCell *cell;

		CHECK_FOR_INTERRUPTS();
		for_each_from(cell, variables, 1)
			shared = shared && is_declared_under(analysis, lfirst_int(cell), quantifier);
		if (shared)
			return true;
	}
	return false;
}

static bool
is_whole_or_property(const GpmlRef *ref)
{
	return ref->kind == GPML_REF_VALUE || ref->kind == GPML_REF_PROPERTY;
}

static void
complete_group(const GpmlAnalysis *analysis, GpmlRef *group, int location)
{
	Bitmapset *seen = NULL;
	ListCell *member;
	ListCell *cell;

	Assert(group->members != NIL && group->variables == NIL);
	if (group->test != GPML_TEST_NONE &&
		(list_length(group->members) > 1 || !is_whole_or_property(linitial(group->members))))
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("%s takes one variable or property", gpml_form_of(group)->spelling),
				gpml_errposition(analysis->text, location));
	foreach(member, group->members)
		foreach(cell, ((GpmlRef *) lfirst(member))->variables)
		{
			if (!bms_is_member(lfirst_int(cell), seen))
				group->variables = lappend_int(group->variables, lfirst_int(cell));
			seen = bms_add_member(seen, lfirst_int(cell));
		}
	if (!share_quantifier(analysis, group->variables))
		ereport(
			ERROR, errcode(ERRCODE_GROUPING_ERROR),
			errmsg("group variables in one aggregate must be declared under the same quantifier"),
			gpml_errposition(analysis->text, location));
}

static Oid
path_cost_type(const GpmlAnalysis *analysis, int variable)
{
	const GpmlScope *root = linitial(analysis->declarations[variable].scopes);

	return ((GpmlPath *) list_nth(analysis->query->paths, root->path))->cost_type;
}

/* One repeat among the operands of SAME or ALL_DIFFERENT means all that any number of them do. */
static List *
without_further_repeats(List *variables)
{
	Bitmapset *seen = NULL;
	bool repeated = false;
	List *result = NIL;
	ListCell *cell;

	foreach(cell, variables)
	{
		bool repeats = bms_is_member(lfirst_int(cell), seen);

		if (!repeats || !repeated)
			result = lappend_int(result, lfirst_int(cell));
		repeated |= repeats;
		seen = bms_add_member(seen, lfirst_int(cell));
	}
	return result;
}

GpmlRef *
gpml_complete_ref(const GpmlAnalysis *analysis, GpmlRef *ref, int location)
{
	if (ref->kind == GPML_REF_VALUE && list_length(ref->variables) == 1 &&
		analysis->query->variables[linitial_int(ref->variables)].kind == GPML_VAR_OUTPUT)
		ref->kind = GPML_REF_OUTPUT;
	gpml_check_operands(analysis, gpml_form_of(ref), ref->variables, location);
	if (gpml_form_of(ref)->nvariables == GPML_SEVERAL)
		ref->variables = without_further_repeats(ref->variables);
	ref->type = gpml_form_of(ref)->type;
	if (ref->type == TEXTOID || ref->type == TEXTARRAYOID)
		ref->collation = DEFAULT_COLLATION_OID;
	if (ref->kind == GPML_REF_IN_TABLES)
		ref->tables = test_tables(analysis, ref);
	else if (ref->kind == GPML_REF_PATH_COST)
		ref->type = path_cost_type(analysis, linitial_int(ref->variables));
	else if (ref->kind == GPML_REF_OUTPUT)
		ref->type = gpml_output_type(analysis->query, ref);
	else if (ref->kind == GPML_REF_GROUP)
		complete_group(analysis, ref, location);
	return ref;
}

GpmlRef *
gpml_ref_to_property(const GpmlAnalysis *analysis, GpmlRefKind kind, int variable, int property,
					 int location)
{
	GpmlRef *ref = gpml_make_ref(kind, GPML_TEST_NONE, list_make1_int(variable));
	const GpmlProperty *read = &analysis->query->graph->properties[property];

	gpml_check_operands(analysis, gpml_form_of(ref), ref->variables, location);
	ref->property = property;
	ref->type = read->type;
	ref->typmod = read->typmod;
	ref->collation = read->collation;
	return ref;
}

const char *
gpml_property_spelling(const GpmlGraph *graph, int property)
{
	const char *spelling = graph->properties[property].spelling;

	return spelling != NULL ? spelling : quote_identifier(graph->properties[property].name);
}

static Bitmapset *
add_dynamic(Bitmapset *properties, const GpmlElementTable *table, GpmlDynamic which)
{
	return table->dynamic[which] < 0 ? properties
									 : bms_add_member(properties, table->dynamic[which]);
}

Bitmapset *
gpml_add_properties_read(Bitmapset *properties, const GpmlRef *ref, const GpmlElementTable *table)
{
	ListCell *cell;

	if (ref->kind == GPML_REF_PROPERTY || ref->kind == GPML_REF_PREVIOUS)
		return table->properties[ref->property] ? bms_add_member(properties, ref->property)
												: properties;
	if (ref->kind == GPML_REF_LABELS)
		return add_dynamic(properties, table,
						   ref->test == GPML_PROPERTY_NAMES ? GPML_DYNAMIC_PROPERTIES
															: GPML_DYNAMIC_LABEL);
	if (ref->kind != GPML_REF_VALUE &&
		ref->kind != (table->is_edge ? GPML_REF_EDGES : GPML_REF_VERTICES))
		return properties;
	foreach(cell, table->property_order)
		properties = bms_add_member(properties, lfirst_int(cell));
	return add_dynamic(add_dynamic(properties, table, GPML_DYNAMIC_LABEL), table,
					   GPML_DYNAMIC_PROPERTIES);
}

static bool
labels_equal(const GpmlLabelExpr *a, const GpmlLabelExpr *b)
{
	ListCell *left;
	ListCell *right;

	check_stack_depth();
	if (a->kind != b->kind || a->quoted != b->quoted ||
		list_length(a->operands) != list_length(b->operands))
		return false;
	forboth(left, a->operands, right, b->operands)
		if (!labels_equal(lfirst(left), lfirst(right)))
			return false;
	return a->name == NULL || strcmp(a->name, b->name) == 0;
}

/* Label tests that agree today may differ once the graph changes, so tables are not compared. */
static bool
refs_equal(const GpmlRef *a, const GpmlRef *b)
{
	ListCell *left;
	ListCell *right;

	if (a->kind != b->kind || a->test != b->test || a->property != b->property ||
		a->argument != b->argument || a->depth != b->depth || !equal(a->variables, b->variables) ||
		list_length(a->members) != list_length(b->members))
		return false;
	forboth(left, a->members, right, b->members)
		if (!refs_equal(lfirst(left), lfirst(right)))
			return false;
	return a->labels == NULL || labels_equal(a->labels, b->labels);
}

int
gpml_share_ref(List **refs, GpmlRef *ref)
{
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, *refs)
		if (refs_equal(lfirst(cell), ref))
			return foreach_current_index(cell);
	if (list_length(*refs) == GPML_MAX_REFERENCES)
		ereport(ERROR, errcode(ERRCODE_TOO_MANY_COLUMNS),
				errmsg("graph query reads too many different values"),
				errdetail("The limit is %d properties and graph functions.", GPML_MAX_REFERENCES));
	*refs = lappend(*refs, ref);
	return list_length(*refs) - 1;
}
