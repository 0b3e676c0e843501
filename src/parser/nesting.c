/*
 * nesting.c
 *		Refuses graph queries that lie too deeply inside each other.
 *
 * Each level keeps its own copy of the text of all those below it, so the depth
 * is judged from the text, before any of them is analysed.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "parser/limits.h"
#include "parser/script.h"
#include "parser/statement.h"

void
gpml_check_query_depth(int depth, const char *text, int location)
{
	if (depth > GPML_MAX_QUERY_DEPTH)
		ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX),
				errmsg("graph queries are nested too deeply"),
				errdetail("The limit is %d levels.", GPML_MAX_QUERY_DEPTH),
				gpml_errposition(text, location));
}

static bool
starts_call(const GpmlToken *token)
{
	return token[1].kind == '(' && token->name != NULL && strcmp(token->name, "graph_table") == 0;
}

/* Other quotes than dollars must be escaped again at each level, so they cannot nest far. */
static void
check_quoted_query(const char *text, const GpmlToken *token, int depth)
{
	char *literal = pnstrdup(text + token->start, token->end - token->start);
	int tag = strchr(literal + 1, '$') + 1 - literal;
	bool has_call = strcasestr(literal, "graph_table") != NULL;

	pfree(literal);
	if (has_call)
	{
		GpmlTokens inner = gpml_tokenize((GpmlSource){text, token->start + tag, token->end - tag});

		gpml_check_nesting(&inner, depth);
		pfree(inner.first - GPML_TOKEN_MARGIN);
	}
}

/* A GRAPH_TABLE, or a call of gpml.graph_table(), whose closing bracket is still to come. */
typedef struct Call
{
	int brackets;  /* how many are open around it */
	bool function; /* no MATCH has followed, so its query is in a string */
} Call;

void
gpml_check_nesting(const GpmlTokens *tokens, int depth)
{
	const char *text = tokens->source.text;
	Call calls[GPML_MAX_QUERY_DEPTH] = {0};
	int open = 0;
	int brackets = 0;

	Assert(depth >= 1 && depth <= GPML_MAX_QUERY_DEPTH);
	for (const GpmlToken *token = tokens->first; token->kind != GPML_TOKEN_END; token++)
	{
		CHECK_FOR_INTERRUPTS();
		brackets += (token->kind == '(') - (token->kind == ')');
		if (starts_call(token))
		{
			gpml_check_query_depth(depth + open + 1, text, token->start);
			calls[open++] = (Call){brackets, true};
		}
		else if (open == 0)
			continue;
		else if (token->kind == ')' && brackets == calls[open - 1].brackets)
			open--;
		else if (gpml_starts_script(token))
			calls[open - 1].function = false;
		else if (calls[open - 1].function && token->kind == GPML_TOKEN_LITERAL &&
				 text[token->start] == '$')
			check_quoted_query(text, token, depth + open);
	}
}
