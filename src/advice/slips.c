/*
 * slips.c
 *		Finds names and comments that are valid, but unlikely to mean what their author thought.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"

#include "advice/advice.h"
#include "analyze/invocation.h"
#include "common/compat.h"
#include "parser/pattern.h"

/* The label of this kind of element that is spelt like the name, or NULL. */
static const char *
label_like(const GpmlGraph *graph, const GpmlVariable *variable, const char *name)
{
	CHECK_FOR_INTERRUPTS();
	for (int label = 0; label < graph->nlabels; label++)
	{
		if (pg_strcasecmp(graph->labels[label], name) != 0)
			continue;
		foreach_member(table, variable->tables)
			if (bms_is_member(label, graph->tables[table].labels))
				return graph->labels[label];
	}
	return NULL;
}

/* Without a list of results, or with a star in it, a query returns every variable. */
static bool
returns_all(const GpmlTokens *tokens)
{
	bool listed = false;

	for (const GpmlToken *token = tokens->first; token->kind != GPML_TOKEN_END; token++)
	{
		listed |= gpml_token_in(token, "columns return");
		if (token->kind == '*' && (gpml_token_in(token - 1, "return distinct") ||
								   (token[-1].kind == '(' && gpml_token_in(token - 2, "columns"))))
			return true;
	}
	return !listed;
}

/* The same word may also be a label, a property, or the name of a result after the declaration. */
static int
count_mentions(const GpmlTokens *tokens, const char *name, int declared_at)
{
	int count = 0;

	CHECK_FOR_INTERRUPTS();
	for (const GpmlToken *token = tokens->first; token->kind != GPML_TOKEN_END; token++)
		if (token->name != NULL && strcmp(token->name, name) == 0 && token[-1].kind != '.' &&
			(token[1].kind == '.' ||
			 (token[-1].kind != ':' &&
			  !gpml_token_in(token - 1,
							 token->start < declared_at ? "is labeled" : "is labeled as"))))
			count++;
	return count;
}

/* The variables of a macro or of OVER count too, but not the vertex that a CALL yields. */
void
gpml_find_bare_labels(const GpmlAnalysis *analysis, GpmlSource whole)
{
	const GpmlQuery *query = analysis->query;
	GpmlTokens tokens = {0};

	for (int i = 0; i < query->nvariables; i++)
	{
		const GpmlVariable *variable = &query->variables[i];
		const char *name = variable->name != NULL ? variable->name : variable->local_name;
		List *scopes = analysis->declarations[i].scopes;
		const GpmlPattern *element =
			scopes != NIL ? ((GpmlScope *) linitial(scopes))->pattern : NULL;
		const char *label;

		if (name == NULL || element == NULL || element->labels != NULL ||
			(query->invocation != NULL && i == query->invocation->vertex) ||
			(label = label_like(query->graph, variable, name)) == NULL)
			continue;
		if (tokens.first == NULL)
			tokens = gpml_tokenize(whole);
		if (count_mentions(&tokens, name, element->location) > 1 ||
			(variable->name != NULL && returns_all(&tokens)))
			continue;
		gpml_report_slip(whole.text, element->location,
						 psprintf("\"%s\" is a variable here, and not a label", name),
						 element->kind == GPML_EDGE
							 ? "Nothing uses it, and it matches edges with any label."
							 : "Nothing uses it, and it matches vertices with any label.",
						 psprintf("Write IS %s for the label.", quote_identifier(label)));
	}
}

/* Of the variables that the binder's pattern declares, the first that the other has too; or -1. */
static int
first_shared(const GpmlBinder *binder, const GpmlBinder *outer)
{
	List *elements = gpml_known_elements(outer);
	ListCell *cell;

	foreach(cell, elements)
	{
		int variable =
			gpml_find_variable(binder->analysis, ((GpmlKnownElement *) lfirst(cell))->name);

		if (variable >= 0 && binder->analysis->declarations[variable].scopes != NIL)
			return variable;
	}
	return -1;
}

static bool
is_same_query(const GpmlBinder *a, const GpmlBinder *b)
{
	return a->whole.text == b->whole.text && a->whole.start == b->whole.start;
}

/* A name that an earlier statement of this query has declared got its notice there. */
void
gpml_find_redeclarations(const GpmlBinder *binder)
{
	for (const GpmlBinder *outer = binder->enclosing; outer != NULL; outer = outer->enclosing)
	{
		int variable = first_shared(binder, outer);
		const GpmlScope *scope;

		if (variable < 0)
			continue;
		scope = linitial(binder->analysis->declarations[variable].scopes);
		if (!is_same_query(binder, outer) && scope->pattern != NULL)
			gpml_report_slip(
				binder->whole.text, scope->pattern->location,
				psprintf("\"%s\" is a new variable, and not that of the enclosing query",
						 binder->analysis->query->variables[variable].name),
				"A nested GRAPH_TABLE declares its own variables.",
				"Write EXISTS { pattern } or COUNT { pattern } to share it, or else give it another name.");
		return;
	}
}

/* Does a comment go on as an edge pattern would, as far as the next node pattern? */
static bool
looks_like_edge(const char *comment)
{
	const char *close = comment + strcspn(comment, "]\r\n");

	return strncmp(comment, "--[", 3) == 0 && close[0] == ']' && close[1] == '-' &&
		   close[1 + strspn(close + 1, "->*+?{},$0123456789 \t")] == '(';
}

/* Looks at the line comments between two tokens, up to any comment of the other kind. */
static void
check_comments(const char *text, int start, int end)
{
	const char *at = text + start;

	while ((at += strspn(at, " \t\r\n\f")) < text + end && *at == '-')
	{
		if (looks_like_edge(at))
			gpml_report_slip(text, at - text,
							 "two dashes begin a comment, which hides the rest of the line", NULL,
							 "Write -[ with one dash for an edge pattern.");
		at += strcspn(at, "\r\n");
	}
}

static bool
may_have_lexical_slip(GpmlSource source)
{
	for (int i = source.start; i < source.end; i++)
		if (IS_HIGHBIT_SET(source.text[i]) || (source.text[i] == '-' && source.text[i + 1] == '-'))
			return true;
	return false;
}

void
gpml_find_lexical_slips(GpmlSource whole)
{
	GpmlTokens tokens;

	if (!may_have_lexical_slip(whole))
		return;
	tokens = gpml_tokenize(whole);
	for (const GpmlToken *token = tokens.first; token->kind != GPML_TOKEN_END; token++)
	{
		if (token->kind == ')')
			check_comments(whole.text, token->end, token[1].start);
		else if (gpml_has_invisible_letter(token))
			gpml_report_slip(
				whole.text, token->start,
				psprintf("name \"%s\" has a no-break or invisible space in it", token->name),
				"Such a character counts as a letter in SQL.",
				"Replace it with an ordinary space.");
	}
}
