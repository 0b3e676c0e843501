/*
 * exchange.c
 *		Finishes a picture, and writes the formats that hold data: GraphML and Cytoscape's JSON.
 *
 * Each element has the attributes "label", its caption; "element", its id or alias; "labels";
 * and for an edge "directed".  Its properties follow.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/json.h"

#include "tools/picture.h"

/* The narrowest type of GraphML that holds all of a property's values. */
typedef enum Kind
{
	KIND_BOOLEAN,
	KIND_LONG,
	KIND_DOUBLE,
	KIND_STRING
} Kind;

typedef struct Attribute
{
	char *name;
	Kind kind;
	char *value; /* as JSON, unless it is a string */
	bool is_json;
} Attribute;

/* A name that the formats or this file use gets an underscore, as does one that looks like those.
 */
static char *
attribute_name(char *property)
{
	static const char *const reserved[] = {"id",	"source", "target",	 "parent",
										   "label", "labels", "element", "directed"};

	for (int i = 0; i < lengthof(reserved); i++)
		if (pg_strcasecmp(property + strspn(property, "_"), reserved[i]) == 0)
			return psprintf("_%s", property);
	return property;
}

static List *
add_attribute(List *attributes, Attribute attribute)
{
	return lappend(attributes, memcpy(palloc(sizeof(Attribute)), &attribute, sizeof(Attribute)));
}

static Attribute
read_property(const JsonbValue *key, JsonbValue *value)
{
	Attribute result = {attribute_name(pnstrdup(key->val.string.val, key->val.string.len)),
						KIND_STRING};
	Jsonb *jsonb;

	if (value->type == jbvString)
	{
		result.value = pnstrdup(value->val.string.val, value->val.string.len);
		return result;
	}
	jsonb = JsonbValueToJsonb(value);
	result.value = JsonbToCString(NULL, &jsonb->root, VARSIZE(jsonb));
	result.is_json = true;
	if (value->type == jbvBool)
		result.kind = KIND_BOOLEAN;
	else if (value->type == jbvNumeric)
	{
		char *end;

		errno = 0;
		(void) strtoll(result.value, &end, 10);
		result.kind = *end == '\0' && errno == 0 ? KIND_LONG : KIND_DOUBLE;

		/* Readers refuse a number that a double cannot hold. */
		errno = 0;
		(void) strtod(result.value, NULL);
		if (errno == ERANGE)
			result.kind = KIND_STRING;
	}
	return result;
}

static char *
join_caption(const GpmlPicture *picture, List *caption)
{
	StringInfoData out;
	ListCell *cell;

	initStringInfo(&out);
	foreach(cell, caption)
		appendStringInfo(&out, "%s%s", foreach_current_index(cell) > 0 ? "\n" : "",
						 gpml_clean_row(picture, lfirst(cell)));
	return out.data;
}

/* The caption comes first.  A property that is null is left out. */
static List *
attributes_of(const GpmlPicture *picture, const GpmlFigure *figure)
{
	JsonbIterator *iterator =
		figure->properties ? JsonbIteratorInit(&figure->properties->root) : NULL;
	List *result = add_attribute(
		NIL, (Attribute){"label", KIND_STRING, join_caption(picture, figure->caption)});
	JsonbIteratorToken token;
	JsonbValue key = {0};
	JsonbValue value;

	result = add_attribute(result, (Attribute){"element", KIND_STRING, figure->name});
	if (figure->labels != NULL)
		result = add_attribute(result, (Attribute){"labels", KIND_STRING, figure->labels});
	if (figure->from != 0)
		result = add_attribute(result, (Attribute){"directed", KIND_BOOLEAN,
												   figure->directed ? "true" : "false", true});
	while ((token = JsonbIteratorNext(&iterator, &value, true)) != WJB_DONE)
	{
		CHECK_FOR_INTERRUPTS();
		if (token == WJB_KEY)
			key = value;
		else if (token == WJB_VALUE && value.type != jbvNull)
			result = add_attribute(result, read_property(&key, &value));
	}
	return result;
}

static void
write_json_elements(GpmlPicture *picture, List *figures)
{
	StringInfo out = &picture->out;
	ListCell *each;
	ListCell *cell;

	foreach(each, figures)
	{
		const GpmlFigure *figure = lfirst(each);
		List *attributes = attributes_of(picture, figure);
		int number = foreach_current_index(each) + 1;

		appendStringInfo(out, "%s\n    {\"data\": {\"id\": \"%c%d\"", number > 1 ? "," : "",
						 figure->from != 0 ? 'e' : 'n', number);
		if (figure->from != 0)
			appendStringInfo(out, ", \"source\": \"n%d\", \"target\": \"n%d\"", figure->from,
							 figure->to);
		foreach(cell, attributes)
		{
			const Attribute *attribute = lfirst(cell);

			appendStringInfoString(out, ", ");
			escape_json(out, attribute->name);
			appendStringInfoString(out, ": ");
			if (attribute->is_json)
				appendStringInfoString(out, attribute->value);
			else
				escape_json(out, attribute->value);
		}
		appendStringInfoString(out, "}}");
	}
}

static void
write_cytoscape(GpmlPicture *picture)
{
	appendStringInfoString(&picture->out, "{\"elements\": {\n  \"nodes\": [");
	write_json_elements(picture, picture->boxes);
	appendStringInfoString(&picture->out, "\n  ],\n  \"edges\": [");
	write_json_elements(picture, picture->lines);
	appendStringInfoString(&picture->out, "\n  ]\n}}");
}

static void
write_xml_text(GpmlPicture *picture, const char *text)
{
	for (const char *at = gpml_clean_value(picture, text); *at != '\0'; at++)
	{
		if (strchr("<>&\"\t\r\n", *at) != NULL)
			appendStringInfo(&picture->out, "&#%d;", *at);
		else
			appendStringInfoChar(&picture->out, *at);
	}
}

static int
find_key(List *keys, const char *name)
{
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, keys)
		if (strcmp(((Attribute *) lfirst(cell))->name, name) == 0)
			return foreach_current_index(cell);
	return -1;
}

/* Declares the attributes of the nodes or of the edges, and returns them. */
static List *
write_keys(GpmlPicture *picture, List *figures, const char *element)
{
	static const char *const kinds[] = {"boolean", "long", "double", "string"};
	List *keys = NIL;
	ListCell *each;
	ListCell *cell;

	foreach(each, figures)
	{
		List *attributes = attributes_of(picture, lfirst(each));

		foreach(cell, attributes)
		{
			Attribute *attribute = lfirst(cell);
			int index = find_key(keys, attribute->name);
			Attribute *key = index < 0 ? attribute : list_nth(keys, index);

			if (index < 0)
				keys = lappend(keys, attribute);
			key->kind = (key->kind == KIND_BOOLEAN) != (attribute->kind == KIND_BOOLEAN)
							? KIND_STRING
							: Max(key->kind, attribute->kind);
		}
	}
	foreach(cell, keys)
	{
		const Attribute *key = lfirst(cell);

		appendStringInfo(&picture->out, "\n  <key id=\"%s%d\" for=\"%s\" attr.name=\"", element,
						 foreach_current_index(cell), element);
		write_xml_text(picture, key->name);
		appendStringInfo(&picture->out, "\" attr.type=\"%s\"/>", kinds[key->kind]);
	}
	appendStringInfo(&picture->out, "\n  <key id=\"%s_y\" for=\"%s\" yfiles.type=\"%sgraphics\"/>",
					 element, element, element);
	return keys;
}

/* yEd shows no attribute by itself, and reads the caption and the arrow from here. */
static void
write_graphics(GpmlPicture *picture, const GpmlFigure *figure, const char *caption)
{
	if (figure->from == 0)
		appendStringInfoString(&picture->out,
							   "\n      <data key=\"node_y\"><y:ShapeNode><y:NodeLabel>");
	else
		appendStringInfo(&picture->out,
						 "\n      <data key=\"edge_y\"><y:PolyLineEdge>"
						 "<y:Arrows source=\"none\" target=\"%s\"/><y:EdgeLabel>",
						 figure->directed ? "standard" : "none");
	write_xml_text(picture, caption);
	appendStringInfoString(&picture->out, figure->from == 0
											  ? "</y:NodeLabel></y:ShapeNode></data>"
											  : "</y:EdgeLabel></y:PolyLineEdge></data>");
}

static void
write_xml_elements(GpmlPicture *picture, List *figures, List *keys, const char *element)
{
	StringInfo out = &picture->out;
	ListCell *each;
	ListCell *cell;

	foreach(each, figures)
	{
		const GpmlFigure *figure = lfirst(each);
		List *attributes = attributes_of(picture, figure);

		appendStringInfo(out, "\n    <%s id=\"%c%d\"", element, element[0],
						 foreach_current_index(each) + 1);
		if (figure->from != 0)
			appendStringInfo(out, " source=\"n%d\" target=\"n%d\"", figure->from, figure->to);
		appendStringInfoChar(out, '>');
		foreach(cell, attributes)
		{
			const Attribute *attribute = lfirst(cell);

			appendStringInfo(out, "\n      <data key=\"%s%d\">", element,
							 find_key(keys, attribute->name));
			write_xml_text(picture, attribute->value);
			appendStringInfoString(out, "</data>");
		}
		write_graphics(picture, figure, ((Attribute *) linitial(attributes))->value);
		appendStringInfo(out, "\n    </%s>", element);
	}
}

/* Some readers refuse a graph with both kinds of edge, so that is written as a directed one. */
static void
write_graphml(GpmlPicture *picture)
{
	bool directed = picture->lines == NIL;
	List *node_keys;
	List *edge_keys;
	ListCell *cell;

	foreach(cell, picture->lines)
		directed |= ((GpmlFigure *) lfirst(cell))->directed;
	appendStringInfoString(&picture->out, "<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\""
										  " xmlns:y=\"http://www.yworks.com/xml/graphml\">");
	node_keys = write_keys(picture, picture->boxes, "node");
	edge_keys = write_keys(picture, picture->lines, "edge");
	appendStringInfo(&picture->out, "\n  <graph edgedefault=\"%s\">",
					 directed ? "directed" : "undirected");
	write_xml_elements(picture, picture->boxes, node_keys, "node");
	write_xml_elements(picture, picture->lines, edge_keys, "edge");
	appendStringInfoString(&picture->out, "\n  </graph>\n</graphml>");
}

text *
gpml_picture_finish(GpmlPicture *picture)
{
	static void (*const writers[])(GpmlPicture *) = {
		[GPML_DOT] = gpml_write_dot,
		[GPML_MERMAID] = gpml_write_mermaid,
		[GPML_GRAPHML] = write_graphml,
		[GPML_CYTOSCAPE] = write_cytoscape,
	};

	writers[picture->format](picture);
	return cstring_to_text_with_len(picture->out.data, picture->out.len);
}
