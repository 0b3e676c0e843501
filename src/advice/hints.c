/*
 * hints.c
 *		Adds a hint to an error in an SQL expression, going by the tokens at its position.
 *
 * The server has refused the expression by then, so a user's function or column of the same
 * name always wins.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "advice/advice.h"
#include "common/compat.h"

/* clang-format off */
static const struct
{
	const char *names;
	bool of_variable; /* so the hint fits only a call on one name */
	const char *hint;
} functions[] = {
	{"length", true, "PATH_LENGTH(p) gives the number of edges in a path."},
	{"size", false, "Write COUNT(x) for a group variable, COUNT { pattern } for a pattern, cardinality() for an array, or length() for a string."},
	{"relationships rels", true, "EDGES(p) gives the edges of a path."},
	{"type label", true, "LABELS(x) gives an element's labels, and x IS LABELED name tests for one."},
	{"id elementid", true, "ELEMENT_ID(x) identifies an element."},
	{"keys", true, "PROPERTY_NAMES(x) gives the names of an element's properties."},
	{"properties", true, "Write x -> 'properties' for an element's properties as jsonb."},
	{"startnode", true, "SOURCE_NODE_ID(e) identifies an edge's source, and a node pattern beside the edge gives its properties."},
	{"endnode", true, "DESTINATION_NODE_ID(e) identifies an edge's destination, and a node pattern beside the edge gives its properties."},
	{"head", false, "Write FIRST(expression) over a group variable, or PATH_FIRST(p) for a path."},
	{"collect", false, "Write array_agg()."},
	{"tostring tointeger tofloat toboolean", false, "Write CAST(value AS type)."},
	{"tolower toupper", false, "Write lower() or upper()."},
	{"split", false, "Write string_to_array()."},
	{"shortestpath allshortestpaths", false, "Write ANY SHORTEST or ALL SHORTEST before a path pattern."},
	{"listagg", false, "LISTAGG runs along a path, so it needs a variable that is declared under a quantifier. Over rows, write string_agg()."},
};
/* clang-format on */

static const char *
hint_for_function(const GpmlToken *token)
{
	bool of_variable = token[2].name != NULL && token[3].kind == ')';

	for (int i = 0; token[1].kind == '(' && i < lengthof(functions); i++)
		if (gpml_token_in(token, functions[i].names) && (of_variable || !functions[i].of_variable))
			return functions[i].hint;
	return NULL;
}

/* Does a node pattern begin here, with an edge pattern after it, where a value should be? */
static bool
is_bare_pattern(const GpmlToken *opening)
{
	const GpmlToken *edge;

	if (opening->kind != '(' ||
		!(gpml_token_in(opening - 1, "where filter not and or when") || opening[-1].kind == '('))
		return false;
	edge = gpml_skip_brackets(opening);
	edge += edge->kind == '<';
	return gpml_token_among(edge, "-~") &&
		   (edge[1].kind == '[' || (edge[1].kind == '>' && edge[2].kind == '('));
}

/* The server stumbles within so many tokens of a pattern's start. */
#define PATTERN_REACH 8

static const char *
hint_for_syntax(const GpmlToken *token)
{
	for (int i = 0; i < PATTERN_REACH && token[-i].kind != GPML_TOKEN_END; i++)
		if (is_bare_pattern(token - i))
			return "A pattern is no condition by itself. Write EXISTS { pattern }.";
	for (int i = 0; i < 2; i++)
		if (gpml_token_in(token - i, "contains") ||
			(gpml_token_in(token - i, "starts ends") && gpml_token_in(token - i + 1, "with")))
			return "Write LIKE, starts_with() or strpos().";
	if (token[-1].kind == '(' && gpml_token_in(token - 2, "exists") && token->name != NULL &&
		token[1].kind == '.')
		return "Write x.name IS NOT NULL, or PROPERTY_EXISTS(x, name).";
	if (token->kind == '[' && gpml_token_in(token - 1, "in"))
		return "Write the list after IN in round brackets.";
	return NULL;
}

static bool
has_property(const GpmlKnownElement *element, const char *name)
{
	foreach_member(table, element->tables)
		if (gpml_table_find_property(element->graph, table, name) >= 0)
			return true;
	return false;
}

/* The node or edge pattern whose condition is being bound, or NULL. */
static const GpmlPattern *
current_element(const GpmlBinder *binder)
{
	const GpmlPattern *pattern =
		binder->place && binder->place->scope ? binder->place->scope->pattern : NULL;

	return pattern != NULL && (pattern->kind == GPML_NODE || pattern->kind == GPML_EDGE) ? pattern
																						 : NULL;
}

static List *
elements_in_scope(const GpmlBinder *binder)
{
	List *elements = NIL;

	for (; binder != NULL; binder = binder->enclosing)
		elements = list_concat(elements, gpml_known_elements(binder));
	return elements;
}

static const char *
hint_for_bare_name(const GpmlBinder *binder, const char *name)
{
	const GpmlPattern *own = current_element(binder);
	List *elements = elements_in_scope(binder);
	const char *variable = NULL;
	ListCell *cell;

	if (own != NULL &&
		has_property(&(GpmlKnownElement){NULL, binder->analysis->query->graph, own->tables}, name))
	{
		if (own->name == NULL)
			return psprintf(
				"A property is read through a variable. Name the element x, and write x.%s.",
				quote_identifier(name));
		variable = own->name;
	}
	foreach(cell, elements)
		if (variable == NULL && has_property(lfirst(cell), name))
			variable = ((GpmlKnownElement *) lfirst(cell))->name;
	return variable == NULL ? NULL
							: psprintf("A property is read through a variable, as in %s.",
									   quote_qualified_identifier(variable, name));
}

static AttrNumber
find_column(const GpmlElementTable *table, const char *name)
{
	ListCell *cell;

	foreach(cell, table->subquery ? table->subquery->targetList : NIL)
		if (!lfirst_node(TargetEntry, cell)->resjunk &&
			strcmp(lfirst_node(TargetEntry, cell)->resname, name) == 0)
			return lfirst_node(TargetEntry, cell)->resno;
	return table->subquery ? InvalidAttrNumber : get_attnum(table->relid, name);
}

/* A label that other tables share cannot gain a property on one alone. */
static char *
label_clause(const GpmlGraph *graph, const GpmlElementTable *table, const char *column)
{
	Bitmapset *labels = bms_copy(table->labels);

	for (int i = 0; i < graph->ntables; i++)
		if (i != table->index)
			labels = bms_del_members(labels, graph->tables[i].labels);
	if (bms_is_empty(labels))
		return psprintf("ADD LABEL %s", quote_identifier(psprintf("%s_%s", table->alias, column)));
	return psprintf("ALTER LABEL %s ADD",
					quote_identifier(graph->labels[bms_next_member(labels, -1)]));
}

static const char *
hint_for_column(const GpmlGraph *graph, const GpmlElementTable *table, const char *name)
{
	AttrNumber column = find_column(table, name);
	ListCell *cell;

	if (column <= 0)
		return NULL;
	foreach(cell, table->property_order)
	{
		const Var *value = (Var *) table->properties[lfirst_int(cell)];

		if (IsA(value, Var) && value->varattno == column)
			return psprintf("Column \"%s\" of element table \"%s\" is the property \"%s\".", name,
							table->alias, graph->properties[lfirst_int(cell)].name);
	}
	return psprintf(
		"The table has such a column. Make it a property with: "
		"ALTER PROPERTY GRAPH %s ALTER %s TABLE %s %s PROPERTIES (%s)",
		DatumGetCString(DirectFunctionCall1(regclassout, ObjectIdGetDatum(graph->relid))),
		table->is_edge ? "EDGE" : "VERTEX", quote_identifier(table->alias),
		label_clause(graph, table, name), quote_identifier(name));
}

static const char *
hint_for_property(const GpmlKnownElement *element, const char *name)
{
	const char *hint = NULL;

	if (has_property(element, name))
		return NULL;
	foreach_member(table, element->tables)
		if (hint == NULL)
			hint = hint_for_column(element->graph, &element->graph->tables[table], name);
	return hint;
}

/* An entry of a property map reads its property before its value. */
static const char *
hint_for_name(const GpmlBinder *binder, const GpmlToken *token)
{
	const GpmlPattern *own = current_element(binder);
	const GpmlSlot *entry = own != NULL ? binder->place->slot : NULL;
	List *elements = elements_in_scope(binder);
	const char *hint = NULL;
	ListCell *cell;

	if (entry != NULL && entry->property != NULL)
		hint = hint_for_property(
			&(GpmlKnownElement){NULL, binder->analysis->query->graph, own->tables},
			entry->property);
	if (hint != NULL || token->name == NULL)
		return hint;
	if (token[1].kind != '.')
		return hint_for_bare_name(binder, token->name);
	foreach(cell, token[2].name != NULL ? elements : NIL)
		if (strcmp(((GpmlKnownElement *) lfirst(cell))->name, token->name) == 0)
			return hint_for_property(lfirst(cell), token[2].name);
	return NULL;
}

/* Each binder around the error has a callback, and they are all one function. */
static bool
is_innermost(const GpmlBinder *binder)
{
	const ErrorContextCallback *own = error_context_stack;
	const ErrorContextCallback *first = error_context_stack;

	while (own->arg != binder)
		own = own->previous;
	while (first->callback != own->callback)
		first = first->previous;
	return first == own;
}

/* The token at the error's position, which is counted in characters from 1; or NULL. */
static const GpmlToken *
offending_token(GpmlSource source)
{
	int location = 0;
	GpmlTokens tokens;
	for (int position = geterrposition(); position > 1 && location < source.end; position--)
		location += pg_mblen(source.text + location);
	if (geterrposition() <= 0 || location < source.start || location >= source.end)
		return NULL;
	tokens = gpml_tokenize(source);
	return gpml_token_at(&tokens, location);
}

void
gpml_add_hint(void *binder)
{
	int code = geterrcode();
	const GpmlToken *token;
	const char *hint;

	if ((code != ERRCODE_UNDEFINED_FUNCTION && code != ERRCODE_UNDEFINED_COLUMN &&
		 code != ERRCODE_SYNTAX_ERROR) ||
		!is_innermost(binder) || (token = offending_token(((GpmlBinder *) binder)->whole)) == NULL)
		return;
	hint = code == ERRCODE_UNDEFINED_FUNCTION ? hint_for_function(token)
		   : code == ERRCODE_UNDEFINED_COLUMN ? hint_for_name(binder, token)
											  : hint_for_syntax(token);
	if (hint != NULL)
		errhint("%s", hint);
}
