/*
 * labels.c
 *		Gives a variable that is declared again the labels that it is known to have.
 *
 * The join would reject other elements anyway.  But the pattern then has fewer
 * tables, so it can be joins, and its properties have the types that they had.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "lower/lower.h"

typedef struct Heir
{
	GpmlRowFlow *flow;
	const GpmlTokens *tokens;
	List *additions; /* GpmlTokens without length, for the skeleton */
} Heir;

static Bitmapset *
admitted(const GpmlGraph *graph, bool edges, const GpmlLabelExpr *labels)
{
	GpmlQuery query = {.graph = graph};
	GpmlAnalysis analysis = {.query = &query};
	Bitmapset *tables = gpml_tables_of_kind(graph, edges);

	return labels == NULL ? tables : gpml_tables_with_labels(&analysis, labels, tables);
}

bool
gpml_adds_labels(const GpmlGraph *graph, bool edges, const GpmlLabelExpr *known,
				 const GpmlLabelExpr *further)
{
	Bitmapset *before = admitted(graph, edges, known);
	Bitmapset *after = admitted(graph, edges, further);

	/* Where nothing can match, the properties had better stay than vanish. */
	return !bms_is_subset(before, after) && bms_overlap(before, after);
}

/* The token of an element pattern's variable. */
static const GpmlToken *
name_token(const Heir *heir, const GpmlPattern *element)
{
	const GpmlToken *token = gpml_token_at(heir->tokens, element->location);

	while (token->name == NULL)
		token++;
	Assert(strcmp(token->name, element->name) == 0);
	return token;
}

static void
add_text(Heir *heir, const GpmlToken *after, char *text)
{
	GpmlToken *addition = palloc(sizeof(GpmlToken));

	*addition = (GpmlToken){GPML_TOKEN_WORD, after->end, after->end, text};
	heir->additions = lappend(heir->additions, addition);
}

GpmlLabelExpr *
gpml_both_labels(GpmlLabelExpr *a, GpmlLabelExpr *b)
{
	GpmlLabelExpr both = {.kind = GPML_LABEL_AND, .operands = list_make2(a, b), .location = -1};

	if (a == NULL || b == NULL)
		return a != NULL ? a : b;
	return memcpy(palloc(sizeof(both)), &both, sizeof(both));
}

static void
inherit(Heir *heir, GpmlPattern *element)
{
	const GpmlName *earlier = gpml_find_variable_name(heir->flow, element->name, element->location);
	const GpmlToken *name = name_token(heir, element);
	const GpmlToken *after = name + 2;
	StringInfoData text;

	if (earlier == NULL || !earlier->is_element || earlier->labels == NULL ||
		earlier->graph != heir->flow->graph || earlier->is_edge != (element->kind == GPML_EDGE))
		return;
	initStringInfo(&text);
	gpml_append_labels(&text, earlier->labels);
	if (element->labels == NULL)
		add_text(heir, name, psprintf(" IS %s", text.data));
	else if (gpml_adds_labels(gpml_graph_get(earlier->graph), earlier->is_edge, element->labels,
							  earlier->labels))
	{
		gpml_parse_labels(heir->tokens, &after);
		add_text(heir, name + 1, psprintf(" (%s) & (", text.data));
		add_text(heir, after - 1, ")");
	}
	else
		return;
	element->labels = gpml_both_labels(earlier->labels, element->labels);
}

/* A path lists its own patterns in the order of the text. */
static void
inherit_within(Heir *heir, GpmlPattern *pattern)
{
	ListCell *cell;

	check_stack_depth();
	if (pattern->use > 0)
		return;
	if ((pattern->kind == GPML_NODE || pattern->kind == GPML_EDGE) && pattern->name != NULL)
		inherit(heir, pattern);
	foreach(cell, pattern->children)
		inherit_within(heir, lfirst(cell));
}

static void
insert_tokens(GpmlTokens *tokens, List *additions)
{
	int total = tokens->count + 2 * GPML_TOKEN_MARGIN;
	GpmlToken *merged = palloc((total + list_length(additions)) * sizeof(GpmlToken));
	GpmlToken *next = merged;
	int added = 0;

	for (const GpmlToken *token = tokens->first - GPML_TOKEN_MARGIN; total-- > 0; token++)
	{
		const GpmlToken *addition =
			added < list_length(additions) ? list_nth(additions, added) : NULL;

		*next++ = *token;
		if (addition != NULL && token->start < token->end && token->end == addition->start)
		{
			*next++ = *addition;
			added++;
		}
	}
	Assert(added == list_length(additions));
	tokens->first = merged + GPML_TOKEN_MARGIN;
	tokens->count += added;
}

/* A selector must choose among all paths before the join, so its patterns stay as they are. */
void
gpml_inherit_labels(GpmlRowFlow *flow, GpmlStatement *statement)
{
	Heir heir = {flow, &statement->tokens};
	ListCell *cell;

	if (statement->call != NULL ||
		(statement->keep != NULL && statement->keep->selector != GPML_SELECT_ALL))
		return;
	foreach(cell, statement->paths)
		if (((GpmlPath *) lfirst(cell))->prefix.selector == GPML_SELECT_ALL)
			inherit_within(&heir, ((GpmlPath *) lfirst(cell))->pattern);
	if (heir.additions != NIL)
		insert_tokens(&statement->tokens, heir.additions);
}
