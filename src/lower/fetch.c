/*
 * fetch.c
 *		Finds an element again, of which only the id or the jsonb has come along.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"

#include "lower/lower.h"

Node *
gpml_jsonb_member(Node *value, const char *name)
{
	Const *member =
		makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1, CStringGetTextDatum(name), false, false);

	return (Node *) makeFuncExpr(F_JSONB_OBJECT_FIELD_TEXT, TEXTOID, list_make2(value, member),
								 DEFAULT_COLLATION_OID, DEFAULT_COLLATION_OID,
								 COERCE_EXPLICIT_CALL);
}

/* The names of an edge's ends differ from its own. */
static const char *
end_name(const GpmlName *edge, int number)
{
	return psprintf("%c%d", edge->name[0] == 'u' ? 'v' : 'u', number);
}

static char *
finding_pattern(const GpmlName *name)
{
	const char *variable = quote_identifier(name->name);
	StringInfoData text;

	initStringInfo(&text);
	appendStringInfo(&text, "MATCH (%s%s%s", name->is_edge ? end_name(name, 1) : "",
					 name->is_edge ? ")~[" : "", variable);
	if (name->labels != NULL)
	{
		appendStringInfoString(&text, " IS ");
		gpml_append_labels(&text, name->labels);
	}
	appendStringInfo(&text, "%s%s)", name->is_edge ? "]~>(" : "",
					 name->is_edge ? end_name(name, 2) : "");

	/* An undirected edge matches both ways, unless its jsonb gives the first end. */
	if (name->is_edge && name->kind == GPML_NAME_ELEMENT)
		appendStringInfo(
			&text, " WHERE %s IS DIRECTED OR ELEMENT_ID(%s) OPERATOR(pg_catalog.<=) ELEMENT_ID(%s)",
			variable, end_name(name, 1), end_name(name, 2));
	return text.data;
}

static void
join_on(GpmlRowFlow *flow, GpmlBinder *pattern, const char *variable, Node *id)
{
	GpmlFound own = {pattern, gpml_find_variable(pattern->analysis, variable)};

	gpml_join_on_ids(flow, gpml_found_id(flow, own, -1), id, true);
}

void
gpml_fetch(GpmlRowFlow *flow, GpmlName *name)
{
	char *text = finding_pattern(name);
	GpmlAnalysis *analysis = gpml_analyze(name->graph, (GpmlSource){text, 0, strlen(text)});
	GpmlBinder *pattern = gpml_add_pattern(flow, analysis, name->nullable);

	Assert(name->kind != GPML_NAME_VARIABLE);
	analysis->text = flow->hooks->p_sourcetext;
	if (name->kind == GPML_NAME_ELEMENT)
		join_on(flow, pattern, name->name, gpml_name_id(flow, name, -1));
	else
		join_on(flow, pattern, name->name,
				gpml_jsonb_member(gpml_name_value(flow, name, -1), "id"));
	if (name->kind == GPML_NAME_VALUE && name->is_edge)
		join_on(flow, pattern, end_name(name, 1),
				gpml_jsonb_member(gpml_name_value(flow, name, -1), "source"));
	gpml_end_pattern(flow, name->nullable);
	name->kind = GPML_NAME_VARIABLE;
	name->is_element = true;
	name->owner = pattern;
	name->variable = gpml_find_variable(analysis, name->name);
}

/* A value's id is enough for a join within its own graph. */
static bool
needs_element(const GpmlRowFlow *flow, GpmlStretch stretch, const GpmlName *name, List *except)
{
	bool other_graph = name->graph != flow->graph;

	for (const GpmlToken *token = stretch.first; token != stretch.after; token++)
		other_graph |= gpml_token_in(token, "use");
	CHECK_FOR_INTERRUPTS();
	for (const GpmlToken *token = stretch.first; token != stretch.after; token++)
		if (gpml_mentions((GpmlStretch){token, token + 1}, name->name) &&
			!gpml_token_in(token - 1, "as") && !list_member_ptr(except, token) &&
			(name->kind == GPML_NAME_ELEMENT || other_graph || token[1].kind == '.'))
			return true;
	return false;
}

void
gpml_fetch_mentioned(GpmlRowFlow *flow, GpmlStretch stretch, List *except)
{
	ListCell *cell;

	foreach(cell, flow->names)
	{
		GpmlName *name = lfirst(cell);

		if (name->kind != GPML_NAME_VARIABLE && OidIsValid(name->graph) &&
			(needs_element(flow, stretch, name, except) ||
			 needs_element(flow, flow->script->macros, name, NIL)))
			gpml_fetch(flow, name);
	}
}

/* The kind of the elements that a reference gives as jsonb, alone or in an array; or -1. */
static int
kind_given(const GpmlRead *read, bool in_array)
{
	const GpmlRef *ref = read->ref;

	if (ref->kind == GPML_REF_VERTICES && (ref->test == GPML_TEST_NONE) == in_array)
		return GPML_VAR_VERTEX;
	if (ref->kind == GPML_REF_EDGES && in_array)
		return GPML_VAR_EDGE;
	if (ref->kind == GPML_REF_GROUP && ref->test == GPML_AS_ARRAY && in_array &&
		((GpmlRef *) linitial(ref->members))->kind == GPML_REF_VALUE)
		return (int) read->owner->analysis->query->variables[linitial_int(ref->variables)].kind;
	return -1;
}

void
gpml_note_elements(const GpmlLevel *level, const Node *source, bool in_array, GpmlName *name)
{
	ListCell *cell;

	foreach(cell, level->reads)
	{
		const GpmlRead *read = lfirst(cell);
		int kind = read->ref != NULL && equal(read->var, source) ? kind_given(read, in_array) : -1;

		if (kind != GPML_VAR_VERTEX && kind != GPML_VAR_EDGE)
			continue;
		name->graph = read->owner->analysis->query->graph->relid;
		name->is_edge = kind == GPML_VAR_EDGE;
		name->nullable = !in_array;
	}
}
