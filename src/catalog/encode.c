/*
 * encode.c
 *		Writes a graph's definition as the query of the view that stores it.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "nodes/plannodes.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "catalog/definition.h"

/* Makes constants print exactly, in a form that reads the same under any setting. */
static int
use_exact_output(void)
{
	static const char *const settings[][2] = {
		{"DateStyle", "ISO"}, {"IntervalStyle", "postgres"}, {"extra_float_digits", "3"}};
	int level = NewGUCNestLevel();

	for (int i = 0; i < lengthof(settings); i++)
		set_config_option(settings[i][0], settings[i][1], PGC_USERSET, PGC_S_SESSION,
						  GUC_ACTION_SAVE, true, 0, false);
	return level;
}

char *
gpml_deparse_element_source(const GpmlElementDef *element)
{
	int level;
	char *text;

	if (element->subquery == NULL)
		return quote_qualified_identifier(
			get_namespace_name_or_temp(get_rel_namespace(element->relid)),
			get_rel_name(element->relid));
	level = use_exact_output();
	text = pg_get_querydef(copyObject(element->subquery), false);
	AtEOXact_GUC(true, level);
	return psprintf("(%s)", text + strspn(text, " "));
}

static List *
deparse_expressions(const GpmlElementDef *element, List *expressions)
{
	ParseState *pstate = make_parsestate(NULL);
	PlannedStmt *plan = makeNode(PlannedStmt);
	int level = use_exact_output();
	List *context;
	List *result = NIL;
	ListCell *cell;

	/* Only a plan's context can be made for a subquery. */
	gpml_add_element_entry(pstate, element->alias, element->relid, element->subquery);
	plan->rtable = pstate->p_rtable;
	context = deparse_context_for_plan_tree(plan, list_make1(element->alias));
	foreach(cell, expressions)
		result = lappend(result, deparse_expression(lfirst(cell), context, false, false));
	AtEOXact_GUC(true, level);
	return result;
}

char *
gpml_deparse_list(const GpmlElementDef *element, List *expressions)
{
	List *texts = deparse_expressions(element, expressions);
	StringInfoData result;
	ListCell *cell;

	initStringInfo(&result);
	foreach(cell, texts)
		appendStringInfo(&result, "%s%s", result.len > 0 ? ", " : "", (char *) lfirst(cell));
	return result.data;
}

List *
gpml_deparse_properties(const GpmlElementDef *element, List *properties)
{
	List *values = NIL;
	ListCell *cell;

	foreach(cell, properties)
		values = lappend(values, ((GpmlPropertyDef *) lfirst(cell))->value);
	return deparse_expressions(element, values);
}

/* The different lists of columns at which edges end in this vertex table. */
static List *
referenced_lists(List *elements, const char *alias)
{
	List *result = NIL;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, elements)
	{
		GpmlElementDef *edge = lfirst(cell);

		for (GpmlEnd end = GPML_SOURCE; edge->is_edge && end <= GPML_DESTINATION; end++)
			if (strcmp(edge->ends[end].vertex, alias) == 0)
				result = list_append_unique(result, edge->ends[end].referenced);
	}
	return result;
}

static void
encode_end(StringInfo out, List *elements, const GpmlElementDef *edge, GpmlEnd which)
{
	const GpmlEndDef *end = &edge->ends[which];
	List *lists = referenced_lists(elements, end->vertex);
	int index = 0;

	while (!equal(list_nth(lists, index), end->referenced))
		index++;
	appendStringInfo(out, ", ROW('%s', %s, %d, %s)", gpml_end_names[which],
					 quote_literal_cstr(end->vertex), index + 1,
					 gpml_deparse_list(edge, end->columns));
}

static void
encode_properties(StringInfo out, const GpmlElementDef *element)
{
	List *properties = gpml_element_properties(element);
	List *values = gpml_deparse_properties(element, properties);
	ListCell *property;
	ListCell *text;

	forboth(property, properties, text, values)
		appendStringInfo(out, ", ROW('property', %s, %s)",
						 quote_literal_cstr(((GpmlPropertyDef *) lfirst(property))->name),
						 (char *) lfirst(text));
}

static void
encode_label(StringInfo out, const GpmlLabelDef *label)
{
	ListCell *cell;

	appendStringInfo(out, ", ROW('label', %s", quote_literal_cstr(label->name));
	foreach(cell, label->properties)
		appendStringInfo(out, ", %s", quote_literal_cstr(((GpmlPropertyDef *) lfirst(cell))->name));
	appendStringInfoChar(out, ')');
}

static void
encode_element(StringInfo out, List *elements, const GpmlElementDef *element)
{
	const char *kind = element->is_edge ? "edge" : "vertex";
	List *referenced = referenced_lists(elements, element->alias);
	ListCell *cell;

	appendStringInfo(out, "SELECT ROW('%s%s', %s)", element->undirected ? "undirected " : "", kind,
					 quote_literal_cstr(element->alias));
	if (element->key != NIL)
		appendStringInfo(out, ", ROW('key', %s)", gpml_deparse_list(element, element->key));
	foreach(cell, referenced)
		appendStringInfo(out, ", ROW('referenced', %s)", gpml_deparse_list(element, lfirst(cell)));
	for (GpmlEnd end = GPML_SOURCE; element->is_edge && end <= GPML_DESTINATION; end++)
		encode_end(out, elements, element, end);
	encode_properties(out, element);
	foreach(cell, element->labels)
		encode_label(out, lfirst(cell));
	for (GpmlDynamic which = GPML_DYNAMIC_LABEL; which <= GPML_DYNAMIC_PROPERTIES; which++)
		if (element->dynamic[which] != NULL)
			appendStringInfo(out, ", ROW('%s', %s)", gpml_dynamic_names[which],
							 gpml_deparse_list(element, list_make1(element->dynamic[which])));
	appendStringInfo(out, " FROM %s AS %s", gpml_deparse_element_source(element),
					 quote_identifier(element->alias));
}

/* A name for a WITH query that hides no table from the subqueries after it. */
static char *
next_query_name(int *counter)
{
	char *name;

	do
		name = psprintf("element_%d", ++*counter);
	while (OidIsValid(RelnameGetRelid(name)));
	return name;
}

char *
gpml_encode_definition(List *elements)
{
	List *ordered = gpml_vertices_first(elements);
	StringInfoData out;
	int counter = 0;
	ListCell *cell;

	initStringInfo(&out);
	foreach(cell, ordered)
	{
		appendStringInfo(&out, "%s %s AS (", out.len == 0 ? "WITH" : ",",
						 next_query_name(&counter));
		encode_element(&out, ordered, lfirst(cell));
		appendStringInfoString(&out, ")\n");
	}
	appendStringInfo(&out, "SELECT gpml.property_graph(%d) WHERE false", GPML_STORED_VERSION);
	return out.data;
}
