/*
 * token.c
 *		Collects the scanner's tokens, and reads the names among them.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "parser/parser.h"
#include "parser/scansup.h"

#include "parser/token.h"

static void
point_at_token(void *argument)
{
	const GpmlSource *token = argument;

	gpml_errposition(token->text, token->start);
}

/* PostgreSQL's parser knows the escapes of U&"...". */
static char *
unicode_name(GpmlSource token)
{
	ErrorContextCallback callback = {error_context_stack, point_at_token, &token};
	char *sql = psprintf("TABLE %s", pnstrdup(token.text + token.start, token.end - token.start));
	SelectStmt *select;

	error_context_stack = &callback;
	select = castNode(SelectStmt, linitial_node(RawStmt, raw_parser(sql, RAW_PARSE_DEFAULT))->stmt);
	error_context_stack = callback.previous;
	return linitial_node(RangeVar, select->fromClause)->relname;
}

static char *
quoted_name(const char *text, const GpmlToken *token)
{
	char *name;
	int length = 0;

	if (text[token->start] != '"')
		return unicode_name((GpmlSource){text, token->start, token->end});
	name = palloc(token->end - token->start);
	for (int i = token->start + 1; i < token->end - 1; i += text[i] == '"' ? 2 : 1)
		name[length++] = text[i];
	name[length] = '\0';
	if (length == 0)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("zero-length delimited identifier"),
				gpml_errposition(text, token->start));
	truncate_identifier(name, length, false);
	return name;
}

GpmlTokens
gpml_tokenize(GpmlSource source)
{
	GpmlScanner *scanner = gpml_scanner_create(source);
	int capacity = 64;
	GpmlToken *array = palloc(capacity * sizeof(GpmlToken));
	int used = 0;
	GpmlToken token;

	Assert(source.start >= 0 && source.start <= source.end);
	while (used < GPML_TOKEN_MARGIN)
		array[used++] = (GpmlToken){GPML_TOKEN_END, source.start, source.start};
	while ((token = gpml_scanner_next(scanner)).kind != GPML_TOKEN_END)
	{
		if (token.kind == GPML_TOKEN_WORD)
			token.name = downcase_truncate_identifier(source.text + token.start,
													  token.end - token.start, false);
		else if (token.kind == GPML_TOKEN_QUOTED)
			token.name = quoted_name(source.text, &token);
		if (used + GPML_TOKEN_MARGIN >= capacity)
			array = repalloc(array, (Size) (capacity *= 2) * sizeof(GpmlToken));
		array[used++] = token;
		CHECK_FOR_INTERRUPTS();
	}
	for (int i = 0; i < GPML_TOKEN_MARGIN; i++)
		array[used + i] = token;
	return (GpmlTokens){source, array + GPML_TOKEN_MARGIN, used - GPML_TOKEN_MARGIN};
}

const GpmlToken *
gpml_token_at(const GpmlTokens *tokens, int location)
{
	int low = 0;
	int high = tokens->count;

	while (low < high)
	{
		int middle = (low + high) / 2;

		if (tokens->first[middle].start < location)
			low = middle + 1;
		else
			high = middle;
	}
	return tokens->first + low;
}

const GpmlToken *
gpml_skip_brackets(const GpmlToken *opening)
{
	const GpmlToken *token = opening;
	int depth = 0;

	while (token->kind != GPML_TOKEN_END)
	{
		CHECK_FOR_INTERRUPTS();
		depth += gpml_token_among(token, "([{") - gpml_token_among(token, ")]}");
		token++;
		if (depth <= 0)
			break;
	}
	return token;
}

bool
gpml_token_in(const GpmlToken *token, const char *words)
{
	int length;

	if (token->kind != GPML_TOKEN_WORD)
		return false;
	length = strlen(token->name);
	for (const char *at = words; (at = strstr(at, token->name)) != NULL; at += length)
		if ((at == words || at[-1] == ' ') && (at[length] == ' ' || at[length] == '\0'))
			return true;
	return false;
}

int64
gpml_token_value(const char *text, const GpmlToken *token)
{
	int64 value = 0;

	for (int i = token->start + (token->kind == GPML_TOKEN_PARAMETER); i < token->end; i++)
	{
		if (value > (PG_INT64_MAX - 9) / 10)
			return PG_INT64_MAX;
		value = value * 10 + (text[i] - '0');
	}
	return value;
}

void
gpml_token_error(const char *text, const GpmlToken *token, const char *hint)
{
	/* A stretch of a longer text ends at the bracket that closes GRAPH_TABLE. */
	int length = Max(token->end - token->start, text[token->start] == ')');

	ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
			length == 0 ? errmsg("syntax error at end of input")
						: errmsg("syntax error at or near \"%.*s\"", length, text + token->start),
			hint == NULL ? 0 : errhint("%s", hint), gpml_errposition(text, token->start));
}
