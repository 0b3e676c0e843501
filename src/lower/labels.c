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
inherit(Heir *heir, GpmlPattern *element)
{
	const GpmlName *earlier = gpml_find_variable_name(heir->flow, element->name, element->location);
	GpmlToken *addition;
	StringInfoData text;

	if (earlier == NULL || !earlier->is_element || earlier->labels == NULL ||
		earlier->graph != heir->flow->graph || earlier->is_edge != (element->kind == GPML_EDGE))
		return;
	element->labels = earlier->labels;
	initStringInfo(&text);
	appendStringInfoString(&text, " IS ");
	gpml_append_labels(&text, earlier->labels);
	addition = palloc(sizeof(GpmlToken));
	addition->start = addition->end = name_token(heir, element)->end;
	addition->kind = GPML_TOKEN_WORD;
	addition->name = text.data;
	heir->additions = lappend(heir->additions, addition);
}

/* A path lists its own patterns in the order of the text. */
static void
inherit_within(Heir *heir, GpmlPattern *pattern)
{
	ListCell *cell;

	check_stack_depth();
	if (pattern->use > 0)
		return;
	if ((pattern->kind == GPML_NODE || pattern->kind == GPML_EDGE) && pattern->name != NULL &&
		pattern->labels == NULL)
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
		if (addition != NULL && token->name != NULL && token->end == addition->start)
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
