/*
 * print.c
 *		Prints the statement that would create a graph as it is now.
 *
 * Every default is spelt out, so the statement does not depend on the tables'
 * constraints, or on columns that were added since.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "fmgr.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "catalog/definition.h"

PG_FUNCTION_INFO_V1(gpml_get_graph_def);

static void
print_label(StringInfo out, const GpmlElementDef *element, const GpmlLabelDef *label)
{
	List *values = gpml_deparse_properties(element, label->properties);
	ListCell *property;
	ListCell *value;

	appendStringInfo(out, "\n      LABEL %s %s", quote_identifier(label->name),
					 values == NIL ? "NO PROPERTIES" : "PROPERTIES (");
	forboth(property, label->properties, value, values)
	{
		const char *name = quote_identifier(((GpmlPropertyDef *) lfirst(property))->name);

		appendStringInfoString(out, lfirst(value));
		if (strcmp(lfirst(value), name) != 0)
			appendStringInfo(out, " AS %s", name);
		appendStringInfoString(out, lnext(values, value) ? ", " : ")");
	}
}

static void
print_end(StringInfo out, List *elements, const GpmlElementDef *edge, GpmlEnd which)
{
	const GpmlEndDef *end = &edge->ends[which];

	appendStringInfo(
		out, "\n      %s KEY (%s) REFERENCES %s (%s)",
		which == GPML_SOURCE ? "SOURCE" : "DESTINATION", gpml_deparse_list(edge, end->columns),
		quote_identifier(end->vertex),
		gpml_deparse_list(gpml_find_element_def(elements, end->vertex), end->referenced));
}

static void
print_element(StringInfo out, List *elements, const GpmlElementDef *element)
{
	ListCell *cell;

	appendStringInfo(out, "\n    %s", gpml_deparse_element_source(element));
	if (element->subquery != NULL || strcmp(element->alias, get_rel_name(element->relid)) != 0)
		appendStringInfo(out, " AS %s", quote_identifier(element->alias));
	if (element->key != NIL)
		appendStringInfo(out, " KEY (%s)", gpml_deparse_list(element, element->key));
	for (GpmlEnd end = GPML_SOURCE; element->is_edge && end <= GPML_DESTINATION; end++)
		print_end(out, elements, element, end);
	if (element->undirected)
		appendStringInfoString(out, " UNDIRECTED");
	foreach(cell, element->labels)
		print_label(out, element, lfirst(cell));
	for (GpmlDynamic which = GPML_DYNAMIC_LABEL; which <= GPML_DYNAMIC_PROPERTIES; which++)
		if (element->dynamic[which] != NULL)
			appendStringInfo(out, "\n      %s (%s)", gpml_dynamic_clauses[which],
							 gpml_deparse_list(element, list_make1(element->dynamic[which])));
}

static void
print_tables(StringInfo out, List *elements, bool edges)
{
	const char *opening = edges ? "\n  EDGE TABLES (" : "\n  VERTEX TABLES (";
	bool any = false;
	ListCell *cell;

	foreach(cell, elements)
	{
		GpmlElementDef *element = lfirst(cell);

		if (element->is_edge != edges)
			continue;
		appendStringInfoString(out, any ? "," : opening);
		print_element(out, elements, element);
		any = true;
	}
	if (any)
		appendStringInfoString(out, "\n  )");
}

Datum
gpml_get_graph_def(PG_FUNCTION_ARGS)
{
	Oid relid = PG_GETARG_OID(0);
	List *elements = gpml_read_definition(relid);
	Oid schema = get_rel_namespace(relid);
	bool temporary = isAnyTempNamespace(schema);
	StringInfoData out;

	initStringInfo(&out);
	appendStringInfo(&out, "CREATE %sPROPERTY GRAPH %s", temporary ? "TEMP " : "",
					 quote_qualified_identifier(temporary ? NULL : get_namespace_name(schema),
												get_rel_name(relid)));
	print_tables(&out, elements, false);
	print_tables(&out, elements, true);
	PG_RETURN_TEXT_P(cstring_to_text(out.data));
}
