/*
 * describe.c
 *		Gives a graph's definition as JSON, from which the catalog views select.
 */
#include "postgres.h"

#include "fmgr.h"
#include "lib/stringinfo.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/json.h"

#include "catalog/definition.h"

PG_FUNCTION_INFO_V1(gpml_describe_graph);

/* Writes a comma, unless what comes next is the first thing in an array or an object. */
static void
separate(StringInfo out)
{
	if (strchr("[{", out->data[out->len - 1]) == NULL)
		appendStringInfoChar(out, ',');
}

static void
open_object(StringInfo out)
{
	separate(out);
	appendStringInfoChar(out, '{');
}

/* The key is NULL inside an array. */
static void
add_string(StringInfo out, const char *key, const char *value)
{
	separate(out);
	if (key != NULL)
		appendStringInfo(out, "\"%s\":", key);
	escape_json(out, value);
}

static void
describe_columns(StringInfo out, const char *key, const GpmlElementDef *element, List *columns)
{
	ListCell *cell;

	appendStringInfo(out, ",\"%s\":[", key);
	foreach(cell, columns)
		add_string(out, NULL, gpml_column_name(element, lfirst(cell)));
	appendStringInfoChar(out, ']');
}

static void
describe_ends(StringInfo out, List *elements, const GpmlElementDef *element)
{
	appendStringInfoString(out, ",\"ends\":[");
	for (GpmlEnd which = GPML_SOURCE; element->is_edge && which <= GPML_DESTINATION; which++)
	{
		const GpmlEndDef *end = &element->ends[which];

		open_object(out);
		add_string(out, "side", which == GPML_SOURCE ? "SOURCE" : "DESTINATION");
		add_string(out, "vertex", end->vertex);
		describe_columns(out, "columns", element, end->columns);
		describe_columns(out, "referenced", gpml_find_element_def(elements, end->vertex),
						 end->referenced);
		appendStringInfoChar(out, '}');
	}
	appendStringInfoChar(out, ']');
}

static void
describe_labels(StringInfo out, const GpmlElementDef *element)
{
	ListCell *cell;
	ListCell *property;

	appendStringInfoString(out, ",\"labels\":[");
	foreach(cell, element->labels)
	{
		GpmlLabelDef *label = lfirst(cell);

		open_object(out);
		add_string(out, "name", label->name);
		appendStringInfoString(out, ",\"properties\":[");
		foreach(property, label->properties)
			add_string(out, NULL, ((GpmlPropertyDef *) lfirst(property))->name);
		appendStringInfoString(out, "]}");
	}
	appendStringInfoChar(out, ']');
}

static void
describe_properties(StringInfo out, const GpmlElementDef *element)
{
	List *properties = gpml_element_properties(element);
	List *texts = gpml_deparse_properties(element, properties);
	ListCell *cell;
	ListCell *text;

	appendStringInfoString(out, ",\"properties\":[");
	forboth(cell, properties, text, texts)
	{
		GpmlPropertyDef *property = lfirst(cell);
		Node *value = (Node *) property->value;

		open_object(out);
		add_string(out, "name", property->name);
		add_string(out, "expression", lfirst(text));
		appendStringInfo(out, ",\"type\":%u,\"typmod\":%d,\"collation_id\":%u}", exprType(value),
						 exprTypmod(value), exprCollation(value));
	}
	appendStringInfoChar(out, ']');
}

static void
describe_element(StringInfo out, List *elements, const GpmlElementDef *element)
{
	open_object(out);
	add_string(out, "alias", element->alias);
	add_string(out, "kind", element->is_edge ? "EDGE" : "VERTEX");
	if (element->is_edge)
		add_string(out, "directed", element->undirected ? "NO" : "YES");
	if (element->subquery != NULL)
		add_string(out, "subquery", gpml_deparse_element_source(element));
	else
		appendStringInfo(out, ",\"relation\":%u", element->relid);
	describe_columns(out, "key", element, element->key);
	describe_ends(out, elements, element);
	describe_labels(out, element);
	describe_properties(out, element);
	for (GpmlDynamic which = GPML_DYNAMIC_LABEL; which <= GPML_DYNAMIC_PROPERTIES; which++)
		if (element->dynamic[which] != NULL)
			add_string(out, gpml_dynamic_names[which],
					   gpml_column_name(element, element->dynamic[which]));
	appendStringInfoChar(out, '}');
}

/* Returns NULL for what is not a well-formed graph, or has just been dropped. */
Datum
gpml_describe_graph(PG_FUNCTION_ARGS)
{
	StringInfoData out;
	List *elements;
	ListCell *cell;

	if (!gpml_try_read_definition(PG_GETARG_OID(0), &elements))
		PG_RETURN_NULL();
	initStringInfo(&out);
	appendStringInfoChar(&out, '[');
	foreach(cell, elements)
		describe_element(&out, elements, lfirst(cell));
	appendStringInfoChar(&out, ']');
	return DirectFunctionCall1(jsonb_in, CStringGetDatum(out.data));
}
