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

static bool
declares(const GpmlBinder *binder, const char *name)
{
	List *elements = gpml_known_elements(binder);
	ListCell *cell;

	foreach(cell, elements)
		if (strcmp(((GpmlKnownElement *) lfirst(cell))->name, name) == 0)
			return true;
	return false;
}

static bool
is_same_query(const GpmlBinder *a, const GpmlBinder *b)
{
	return a->whole.text == b->whole.text && a->whole.start == b->whole.start;
}

static void
report_redeclaration(const char *text, int location, const char *name)
{
	gpml_report_slip(
		text, location,
		psprintf("\"%s\" is a new variable, and not that of the enclosing query", name),
		"A nested GRAPH_TABLE declares its own variables.",
		"Write EXISTS { pattern } or COUNT { pattern } to share it, or else give it another name.");
}

/* A name that an earlier part of this query has declared got its notice there. */
static bool
hides_outer_variable(const GpmlBinder *binder, const char *name)
{
	for (const GpmlBinder *outer = binder->enclosing; outer != NULL; outer = outer->enclosing)
		if (declares(outer, name))
			return !is_same_query(binder, outer);
	return false;
}

/* Where a literal has the name at the start of a node or edge pattern, or -1. */
static int
find_declaration(const char *text, const GpmlToken *literal, const char *name)
{
	static const char blanks[] = " \t\r\n";
	int length = strlen(name);

	CHECK_FOR_INTERRUPTS();
	for (int i = literal->start + 1; i < literal->end; i++)
	{
		const char *word = text + i + 1;
		const char *rest;

		if ((text[i] != '(' && text[i] != '[') ||
			(isalnum((unsigned char) text[i - 1]) &&
			 (i < literal->start + 5 || pg_strncasecmp(text + i - 5, "match", 5) != 0)))
			continue;
		word += strspn(word, blanks);
		if (pg_strncasecmp(word, name, length) != 0)
			continue;
		rest = word + length + strspn(word + length, blanks);
		if ((*rest != '\0' && strchr(")]:{", *rest) != NULL) ||
			(rest > word + length &&
			 (pg_strncasecmp(rest, "is ", 3) == 0 || pg_strncasecmp(rest, "where ", 6) == 0)))
			return word - text;
	}
	return -1;
}

/* A call that is handed the variable's values is meant as it stands. */
static int
find_in_call(const char *text, const GpmlToken *opening, const char *name)
{
	const GpmlToken *after = gpml_skip_brackets(opening);
	int location = -1;

	for (const GpmlToken *token = opening; token < after; token++)
	{
		if (token->name != NULL && strcmp(token->name, name) == 0)
			return -1;
		if (token->kind == GPML_TOKEN_LITERAL && location < 0)
			location = find_declaration(text, token, name);
	}
	return location;
}

/* The text of a nested gpml.graph_table() is bound later and alone, so it is searched from here. */
static bool
is_redeclared_in_call(const GpmlTokens *tokens, const char *name, int declared_at)
{
	int braces = 0;

	CHECK_FOR_INTERRUPTS();
	for (const GpmlToken *token = gpml_token_at(tokens, declared_at); token->kind != GPML_TOKEN_END;
		 token++)
	{
		int location;

		braces += (token->kind == '{') - (token->kind == '}');
		if (braces < 0 || gpml_token_in(token, "union except intersect next"))
			break;
		if (token->kind != '(' || token[-2].kind != '.' ||
			!gpml_token_in(token - 1, "graph_table") ||
			(location = find_in_call(tokens->source.text, token, name)) < 0)
			continue;
		report_redeclaration(tokens->source.text, location, name);
		return true;
	}
	return false;
}

static bool
may_have_call(GpmlSource source)
{
	for (int i = source.start; i < source.end; i++)
		if (source.text[i] == '.' && pg_strncasecmp(source.text + i + 1, "graph_table", 11) == 0)
			return true;
	return false;
}

/* Those of OVER count too, but not those of a macro, which are meant to be its own. */
void
gpml_find_redeclarations(const GpmlBinder *binder)
{
	const GpmlQuery *query = binder->analysis->query;
	GpmlTokens tokens = {0};

	if (may_have_call(binder->whole))
		tokens = gpml_tokenize(binder->whole);
	for (int i = 0; i < query->nvariables; i++)
	{
		const GpmlVariable *variable = &query->variables[i];
		const char *name = variable->name == NULL && query->invocation != NULL
							   ? variable->local_name
							   : variable->name;
		List *scopes = binder->analysis->declarations[i].scopes;
		const GpmlPattern *element =
			scopes != NIL ? ((GpmlScope *) linitial(scopes))->pattern : NULL;

		if (name == NULL || element == NULL)
			continue;
		if (hides_outer_variable(binder, name))
		{
			report_redeclaration(binder->whole.text, element->location, name);
			return;
		}
		if (variable->name != NULL && tokens.first != NULL &&
			is_redeclared_in_call(&tokens, name, element->location))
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
		if (at == text + start ? strncmp(at, "--[", 3) == 0 : looks_like_edge(at))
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
