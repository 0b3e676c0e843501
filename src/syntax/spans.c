/*
 * spans.c
 *		Finds GRAPH_TABLE (...) and the statements on property graphs in SQL text.
 *
 * The tokens come from the pattern parser's scanner, which delimits strings,
 * names and comments as the server's does.  The server's own would repeat its
 * notices, and refuse some patterns.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/scansup.h"
#include "utils/memutils.h"

#include "ddl/ddl.h"
#include "parser/script.h"
#include "parser/statement.h"
#include "syntax/spans.h"

typedef struct Finder
{
	const char *text;
	GpmlScanner *scanner;
	GpmlToken previous;
	GpmlToken token;
	GpmlToken ahead[2]; /* those after it that have been looked at */
	int nahead;
	bool in_span;
	bool statements; /* the text is statements, and no expression of PL/pgSQL */
	List *spans;
} Finder;

bool
gpml_may_have_spans(const char *text)
{
	/* "graph" has a p, which few other words in SQL have. */
	for (const char *at = text; (at = strpbrk(at, "pP")) != NULL; at++)
	{
		CHECK_FOR_INTERRUPTS();
		if ((at[1] | 0x20) == 'h' && at - text >= 3 && pg_strncasecmp(at - 3, "graph", 5) == 0 &&
			(at - text == 3 || !isalpha((unsigned char) at[-4])) &&
			(at[2] == '_' ? pg_strncasecmp(at + 2, "_table", 6) == 0
						  : !isalnum((unsigned char) at[2])))
			return true;
	}
	return false;
}

static GpmlToken
peek(Finder *finder, int index)
{
	while (finder->nahead <= index)
	{
		finder->ahead[finder->nahead] = gpml_scanner_next(finder->scanner);
		finder->nahead++;
	}
	return finder->ahead[index];
}

static void
advance(Finder *finder)
{
	finder->previous = finder->token;
	finder->token = peek(finder, 0);
	finder->ahead[0] = finder->ahead[1];
	finder->nahead--;
}

static bool
is_word(const Finder *finder, const GpmlToken *token, const char *word)
{
	int length = token->end - token->start;

	return token->kind == GPML_TOKEN_WORD && length == strlen(word) &&
		   pg_strncasecmp(finder->text + token->start, word, length) == 0;
}

static bool
accept_word(Finder *finder, const char *word)
{
	if (!is_word(finder, &finder->token, word))
		return false;
	advance(finder);
	return true;
}

static bool
accept_kind(Finder *finder, int kind)
{
	if (finder->token.kind != kind)
		return false;
	advance(finder);
	return true;
}

static bool
ends_statement(const GpmlToken *token)
{
	return token->kind == ';' || token->kind == GPML_TOKEN_END;
}

static void
add_span(Finder *finder, GpmlSpan span)
{
	finder->spans = lappend(finder->spans, memcpy(palloc(sizeof(span)), &span, sizeof(span)));
	finder->in_span = false;
}

/* Moves to where PROPERTY GRAPH would stand.  Returns false if the statement has no such place. */
static bool
skip_verb(Finder *finder)
{
	if (accept_word(finder, "create"))
	{
		if (accept_word(finder, "or") && !accept_word(finder, "replace"))
			return false;
		if (!accept_word(finder, "local"))
			accept_word(finder, "global");
		if (!accept_word(finder, "temp"))
			accept_word(finder, "temporary");
		return true;
	}
	if (accept_word(finder, "grant") || accept_word(finder, "revoke") ||
		accept_word(finder, "comment") || accept_word(finder, "security"))
	{
		while (!ends_statement(&finder->token) && !is_word(finder, &finder->token, "on"))
			advance(finder);
		return accept_word(finder, "on");
	}
	if (!accept_word(finder, "alter"))
		return accept_word(finder, "drop");
	if (!accept_word(finder, "extension"))
		return true;
	return (accept_kind(finder, GPML_TOKEN_WORD) || accept_kind(finder, GPML_TOKEN_QUOTED)) &&
		   (accept_word(finder, "add") || accept_word(finder, "drop"));
}

static void
find_ddl(Finder *finder)
{
	GpmlSource source = {finder->text, finder->token.start};

	if (!skip_verb(finder) || !accept_word(finder, "property") ||
		!is_word(finder, &finder->token, "graph"))
		return;
	finder->in_span = true;
	while (!ends_statement(&finder->token))
		advance(finder);
	source.end = finder->previous.end;
	gpml_check_ddl(source);
	add_span(finder, (GpmlSpan){.source = source, .is_ddl = true});
}

/* Elsewhere "graph_table (a match ...)" declares a column or an argument of the type "match". */
static bool
may_precede_table(const Finder *finder, const GpmlToken *token)
{
	return gpml_token_among(token, ",(") || is_word(finder, token, "from") ||
		   is_word(finder, token, "join") || is_word(finder, token, "lateral") ||
		   is_word(finder, token, "using");
}

static bool
accept_name(Finder *finder)
{
	do
	{
		if (!accept_kind(finder, GPML_TOKEN_WORD) && !accept_kind(finder, GPML_TOKEN_QUOTED))
			return false;
	} while (accept_kind(finder, '.'));
	return true;
}

/* The tree is not kept, and is many times the size of the text. */
static void
check_syntax(GpmlSource query)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "gpml syntax check", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	GpmlScript *script;

	script = gpml_parse_script(query);
	if (script->parts == NIL)
		gpml_parse_tokens(script->tokens);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
}

/* Moves to the end of the statement, or to a bracket that closes one from before. */
static void
skip_query(Finder *finder)
{
	int depth = 0;

	for (; !ends_statement(&finder->token); advance(finder))
	{
		depth += (finder->token.kind == '(') - (finder->token.kind == ')');
		if (depth < 0)
			break;
	}
}

/* Looks at the next three tokens. */
static bool
starts_query(Finder *finder)
{
	GpmlToken tokens[3 + GPML_TOKEN_MARGIN] = {finder->token};

	tokens[1] = peek(finder, 0);
	tokens[2] = peek(finder, 1);
	for (int i = 0; i < 3; i++)
		if (tokens[i].kind == GPML_TOKEN_WORD || tokens[i].kind == GPML_TOKEN_QUOTED)
			tokens[i].name = downcase_truncate_identifier(finder->text + tokens[i].start,
														  tokens[i].end - tokens[i].start, false);
	return gpml_starts_script(tokens);
}

static void
find_graph_table(Finder *finder)
{
	GpmlSpan span = {.source = {finder->text, finder->token.start}};
	bool may_be_aggregate = gpml_token_among(&finder->previous, ",(");
	int start;

	span.after_lateral = is_word(finder, &finder->previous, "lateral");
	advance(finder);
	span.bracket = finder->token.start;
	if (!accept_kind(finder, '(') || !accept_name(finder) || !starts_query(finder) ||
		(may_be_aggregate && is_word(finder, &finder->token, "order")))
		return;
	start = finder->token.start;
	finder->in_span = true;
	skip_query(finder);
	check_syntax((GpmlSource){finder->text, start, finder->token.start});
	if (finder->token.kind != ')')
		gpml_token_error(finder->text, &finder->token, NULL);
	span.source.end = finder->token.end;
	add_span(finder, span);
}

/* CREATE TABLE AS may end so, where no WITH of a graph query can stand. */
static bool
at_with_data(Finder *finder)
{
	GpmlToken next;
	GpmlToken last;

	if (!is_word(finder, &finder->token, "with"))
		return false;
	next = peek(finder, 0);
	last = peek(finder, 1);
	return (is_word(finder, &next, "data") && ends_statement(&last)) ||
		   (is_word(finder, &next, "no") && is_word(finder, &last, "data"));
}

static void
find_graph_statement(Finder *finder)
{
	GpmlSpan span = {.source = {finder->text, finder->token.start}, .is_statement = true};
	int depth = 0;
	int start;

	finder->in_span = true;
	advance(finder);
	if (!accept_name(finder))
		gpml_token_error(finder->text, &finder->token,
						 "GRAPH takes the name of a graph, and then a query.");
	start = finder->token.start;
	for (; !ends_statement(&finder->token) && !at_with_data(finder); advance(finder))
	{
		depth += (finder->token.kind == '(') - (finder->token.kind == ')');
		if (depth < 0)
			break;
	}
	check_syntax((GpmlSource){finder->text, start, finder->token.start});
	span.source.end = finder->previous.end;
	add_span(finder, span);
}

static bool
is_modifier(const Finder *finder, const GpmlToken *token)
{
	static const char *const words[] = {"or",	"replace",	 "local",	 "global",
										"temp", "temporary", "unlogged", "materialized"};

	for (int i = 0; i < lengthof(words); i++)
		if (is_word(finder, token, words[i]))
			return true;
	return false;
}

/* How far a statement has come that could still go on with a query. */
typedef struct Opening
{
	const char *awaited; /* the word after which its query stands, or NULL */
	bool ready;			 /* a query could begin with the next token */
	int depth;
} Opening;

/* Notes the token, which is about to be passed.  Elsewhere "graph" is an ordinary name. */
static void
follow_opening(const Finder *finder, Opening *opening)
{
	const GpmlToken *token = &finder->token;
	bool ready = opening->ready;

	opening->depth += (token->kind == '(') - (token->kind == ')');
	opening->ready = false;
	if ((ready && is_word(finder, token, "explain")) ||
		(finder->statements && is_word(finder, &finder->previous, "begin") &&
		 is_word(finder, token, "atomic")))
		opening->ready = true;
	else if (ready && (is_word(finder, token, "analyze") || is_word(finder, token, "analyse") ||
					   is_word(finder, token, "verbose")))
		opening->ready = finder->previous.kind != ';';
	else if (ready && token->kind == '(' && is_word(finder, &finder->previous, "explain"))
		opening->awaited = ")";
	else if (ready && (is_word(finder, token, "prepare") || is_word(finder, token, "create")))
		opening->awaited = is_word(finder, token, "prepare") ? "as" : "view";
	else if (ready && (is_word(finder, token, "declare") || is_word(finder, token, "copy")))
		opening->awaited = is_word(finder, token, "copy") ? "(" : "for";
	else if (opening->awaited == NULL)
		return;
	else if (strcmp(opening->awaited, "view") == 0)
		opening->awaited = is_word(finder, token, "view") || is_word(finder, token, "table") ? "as"
						   : is_modifier(finder, token) ? "view"
														: NULL;
	else if (strcmp(opening->awaited, "(") == 0)
	{
		opening->ready = token->kind == '(';
		opening->awaited = NULL;
	}
	else if (opening->depth == 0 &&
			 (strcmp(opening->awaited, ")") == 0 || is_word(finder, token, opening->awaited)))
	{
		opening->ready = true;
		opening->awaited = NULL;
	}
}

static void
find_all(Finder *finder)
{
	while (accept_kind(finder, ';'))
	{
		Opening opening = {.ready = finder->statements};

		if (is_word(finder, &finder->token, "create") && finder->statements)
			opening = (Opening){.awaited = "view"};
		find_ddl(finder);
		opening.ready &= finder->previous.kind == ';';
		while (!ends_statement(&finder->token))
		{
			if (opening.ready && is_word(finder, &finder->token, "graph"))
				find_graph_statement(finder);
			else if (is_word(finder, &finder->token, "graph_table") &&
					 may_precede_table(finder, &finder->previous))
				find_graph_table(finder);
			else
			{
				follow_opening(finder, &opening);
				advance(finder);
				continue;
			}
			opening = (Opening){NULL};
		}
	}
}

List *
gpml_find_spans(const char *text, RawParseMode mode)
{
	MemoryContext context = CurrentMemoryContext;
	Finder *finder;

	if (mode == RAW_PARSE_TYPE_NAME || !gpml_may_have_spans(text))
		return NIL;
	finder = palloc0(sizeof(Finder));
	finder->text = text;
	finder->statements = mode == RAW_PARSE_DEFAULT;
	finder->scanner = gpml_scanner_create((GpmlSource){text, 0, strlen(text)});
	finder->token.kind = ';';

	/* An unterminated string ends the search.  The scanner holds nothing but memory. */
	PG_TRY();
	{
		find_all(finder);
	}
	PG_CATCH();
	{
		if (finder->in_span || geterrcode() != ERRCODE_SYNTAX_ERROR)
			PG_RE_THROW();
		MemoryContextSwitchTo(context);
		FlushErrorState();
	}
	PG_END_TRY();
	return finder->spans;
}

/*
 * Overwrites a stretch with a word and a comment.  The comment keeps the
 * characters beyond ASCII, so that cursor positions stay true as well as offsets.
 * The keywords that made the stretch a span leave room for the rest.
 */
static void
blank(char *copy, GpmlSource stretch, const char *word)
{
	char *at = stpcpy(stpcpy(copy + stretch.start, word), "/*");

	for (int i = stretch.start; i < stretch.end; i++)
		if (IS_HIGHBIT_SET(stretch.text[i]))
			*at++ = stretch.text[i];
	at = stpcpy(at, "*/");
	Assert(at <= copy + stretch.end);
	memset(at, ' ', copy + stretch.end - at);
}

char *
gpml_blank_spans(const char *text, List *spans)
{
	char *copy = pstrdup(text);
	ListCell *cell;

	foreach(cell, spans)
	{
		GpmlSpan *span = lfirst(cell);

		if (span->is_ddl)
			blank(copy, span->source, "CHECKPOINT");
		else if (span->is_statement)
			blank(copy, span->source, GPML_PLACEHOLDER);
		else
			blank(copy, (GpmlSource){text, span->bracket + 1, span->source.end - 1}, "");
	}
	return copy;
}

GpmlSpan *
gpml_span_from(List *spans, int location)
{
	int low = 0;
	int high = list_length(spans);

	while (low < high)
	{
		int middle = (low + high) / 2;

		if (((GpmlSpan *) list_nth(spans, middle))->source.start < location)
			low = middle + 1;
		else
			high = middle;
	}
	return low < list_length(spans) ? list_nth(spans, low) : NULL;
}

GpmlSpan *
gpml_first_span(List *spans, const RawStmt *statement)
{
	GpmlSpan *span = gpml_span_from(spans, statement->stmt_location);

	if (span == NULL || (statement->stmt_len > 0 &&
						 span->source.start >= statement->stmt_location + statement->stmt_len))
		return NULL;
	return span;
}

RangeVar *
gpml_split_graph_table(GpmlSource span, GpmlSource *query)
{
	const GpmlToken *keyword = gpml_tokenize(span).first;
	bool bracketed = keyword[1].kind == '(';
	const GpmlToken *first = keyword + 1 + bracketed;
	const GpmlToken *token = first;
	List *names = list_make1(makeString(token->name));
	RangeVar *graph;

	while (token[1].kind == '.')
	{
		token += 2;
		names = lappend(names, makeString(token->name));
	}
	if (list_length(names) > 3)
		ereport(
			ERROR, errcode(ERRCODE_SYNTAX_ERROR),
			errmsg("improper qualified name (too many dotted names): %s", NameListToString(names)),
			gpml_errposition(span.text, first->start));
	graph = makeRangeVarFromNameList(names);
	graph->location = first->start;
	*query = (GpmlSource){span.text, token[1].start, span.end - bracketed};
	return graph;
}

GpmlSource
gpml_restore_span(const char *text, const char *copy, int location)
{
	int length = strlen(copy);

	if (text == NULL || strnlen(text, location) < location ||
		strncmp(text + location, copy, length) != 0)
		text = psprintf("%*s%s", location, "", copy);
	return (GpmlSource){text, location, location + length};
}
