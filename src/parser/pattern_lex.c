/*
 * pattern_lex.c
 *		Feeds the grammar, and starts it.
 *
 * Only IS and WHERE are reserved.  Any other word is a keyword just where no
 * name could stand, which the tokens around it decide.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "parser/call.h"
#include "parser/limits.h"
#include "parser/pattern_gram.h"

typedef struct Keyword
{
	const char *word;
	int token;
} Keyword;

/* In alphabetical order. */
static const Keyword keywords[] = {
	{"acyclic", PATTERN_ACYCLIC},
	{"all", PATTERN_ALL},
	{"any", PATTERN_ANY},
	{"bindings", PATTERN_BINDINGS},
	{"cheapest", PATTERN_CHEAPEST},
	{"columns", PATTERN_COLUMNS},
	{"cost", PATTERN_COST},
	{"different", PATTERN_DIFFERENT},
	{"edge", PATTERN_EDGE},
	{"edges", PATTERN_EDGES},
	{"element", PATTERN_ELEMENT},
	{"elements", PATTERN_ELEMENTS},
	{"export", PATTERN_EXPORT},
	{"group", PATTERN_GROUPS},
	{"groups", PATTERN_GROUPS},
	{"in", PATTERN_IN},
	{"is", PATTERN_IS},
	{"keep", PATTERN_KEEP},
	{"match", PATTERN_MATCH},
	{"no", PATTERN_NO},
	{"node", PATTERN_VERTEX},
	{"one", PATTERN_ONE},
	{"path", PATTERN_PATHS},
	{"paths", PATTERN_PATHS},
	{"per", PATTERN_PER},
	{"relationship", PATTERN_EDGE},
	{"relationships", PATTERN_EDGES},
	{"repeatable", PATTERN_REPEATABLE},
	{"row", PATTERN_ROW},
	{"shortest", PATTERN_SHORTEST},
	{"simple", PATTERN_SIMPLE},
	{"singletons", PATTERN_SINGLETONS},
	{"step", PATTERN_STEP},
	{"trail", PATTERN_TRAIL},
	{"vertex", PATTERN_VERTEX},
	{"walk", PATTERN_WALK},
	{"where", PATTERN_WHERE},
};

static int
compare_keyword(const void *word, const void *keyword)
{
	return strcmp(word, ((const Keyword *) keyword)->word);
}

/* The keyword that a token spells, or else PATTERN_NAME. */
static int
spelled_keyword(const GpmlToken *token)
{
	const Keyword *found = NULL;

	if (token->kind == GPML_TOKEN_WORD && token[1].kind != '=')
		found =
			bsearch(token->name, keywords, lengthof(keywords), sizeof(Keyword), compare_keyword);
	return found == NULL ? PATTERN_NAME : found->token;
}

static bool
is_mode(int keyword)
{
	return keyword == PATTERN_WALK || keyword == PATTERN_TRAIL || keyword == PATTERN_ACYCLIC ||
		   keyword == PATTERN_SIMPLE;
}

/* Does a path pattern start here, perhaps after its variable? */
static bool
starts_pattern(const GpmlToken *token)
{
	return gpml_token_among(token, "([-<~") || (token->name != NULL && token[1].kind == '=');
}

static bool
starts_subpath_mode(const GpmlToken *token)
{
	return is_mode(spelled_keyword(token)) &&
		   (starts_pattern(token + 1) || spelled_keyword(token + 1) == PATTERN_PATHS);
}

/* In brackets, "cost" may also be a variable or a label. */
static bool
starts_cost(const GpmlParser *parser, const GpmlToken *token)
{
	if (parser->previous[0] == PATTERN_IS || gpml_token_among(token - 1, ":&|!(,"))
		return false;
	if (token[-1].kind != '[')
		return true;
	if (gpml_token_in(token + 1, "cost"))
		return gpml_token_among(token + 2, "].");
	return !gpml_token_among(token + 1, "]:{") && !gpml_token_in(token + 1, "is where");
}

/* Before MATCH, outside brackets. */
static int
classify_among_macros(const GpmlParser *parser, const GpmlToken *token)
{
	if (parser->previous[0] == PATTERN_MACROS || parser->previous[0] == ',')
		return PATTERN_NAME;
	if (gpml_token_in(token, "path"))
		return PATTERN_MACROS;
	return gpml_token_in(token, "as") ? PATTERN_AS : spelled_keyword(token);
}

static int
classify_word(const GpmlParser *parser, const GpmlToken *token)
{
	int keyword = spelled_keyword(token);
	bool stands;

	if (parser->stop == NULL && parser->depth == 0 && !parser->past_macros)
		return classify_among_macros(parser, token);
	if (parser->stop != NULL || parser->in_simplified || parser->in_braces)
		stands = false;
	else if (parser->depth == 0 || keyword == PATTERN_IS || keyword == PATTERN_WHERE)
		stands = true;
	else if (keyword == PATTERN_COST)
		stands = starts_cost(parser, token);
	else if (keyword == PATTERN_PATHS)
		stands = is_mode(parser->previous[0]);
	else
		stands = gpml_token_among(token - 1, "([=") && starts_subpath_mode(token);
	return stands ? keyword : PATTERN_NAME;
}

/* The token after a parameter, or after a name with any number of parts. */
static const GpmlToken *
skip_outer_name(const GpmlToken *token)
{
	if (token->kind == GPML_TOKEN_PARAMETER)
		return token + 1;
	if (token->name == NULL)
		return token;
	while (token[1].kind == '.' && token[2].name != NULL)
		token += 2;
	return token + 1;
}

/* The k of a selector is SQL if it is a parameter, a name or a negative number. */
static const GpmlToken *
skip_count(const GpmlToken *token)
{
	if (token->kind == '-' && token[1].kind == GPML_TOKEN_INTEGER)
		return token + 2;
	if (token->name != NULL && (token[1].kind == '=' || spelled_keyword(token) != PATTERN_NAME))
		return token;
	return skip_outer_name(token);
}

/* In a property map, a colon follows the name. */
static const GpmlToken *
skip_bound(const GpmlToken *token)
{
	const GpmlToken *after = skip_outer_name(token);

	return gpml_token_among(after, ",}") ? after : token;
}

/* The token after the SQL that starts here; the same token if none does. */
static const GpmlToken *
skip_sql(const GpmlParser *parser, const GpmlToken *token)
{
	switch (parser->previous[0])
	{
		case PATTERN_WHERE:
		case PATTERN_COST:
			return gpml_skip_expression(token);
		case ':':
			return parser->in_braces ? gpml_skip_expression(token) : token;
		case '{':
		case ',':
			return parser->in_braces ? skip_bound(token) : token;
		case '(':
			return parser->previous[1] == PATTERN_COLUMNS ? gpml_skip_expression_list(token)
														  : token;
		case PATTERN_SHORTEST:
		case PATTERN_CHEAPEST:
			if (parser->previous[1] == PATTERN_ANY || parser->previous[1] == PATTERN_ALL)
				return token;
			return skip_count(token);
		case PATTERN_ANY:
			return skip_count(token);
		default:
			return token;
	}
}

static void
open_bracket(GpmlParser *parser, const GpmlToken *token)
{
	if (++parser->depth > GPML_MAX_NESTING)
		ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX),
				errmsg("graph pattern is nested too deeply"),
				errdetail("The limit is %d levels of brackets.", GPML_MAX_NESTING),
				gpml_errposition(parser->text, token->start));
}

static int
classify_character(GpmlParser *parser, const GpmlToken *token)
{
	switch (token->kind)
	{
		case '(':
			open_bracket(parser, token);
			break;
		case '[':
			open_bracket(parser, token);
			parser->in_edge = gpml_token_among(token - 1, "-~") && !starts_pattern(token + 1) &&
							  !starts_subpath_mode(token + 1);
			return parser->in_edge ? PATTERN_EDGE_BRACKET : '[';
		case ']':
			parser->in_edge = false;
			parser->depth--;
			break;
		case ')':
			parser->depth--;
			break;
		case '{':
		case '}':
			parser->in_braces = token->kind == '{';
			break;
		case '/':
			parser->in_simplified = !parser->in_simplified;
			break;
	}
	if (parser->stop == NULL)
		gpml_check_cypher_arrow(parser, token);
	return token->kind;
}

static int
read_token(GpmlParser *parser, GPML_PATTERN_YYSTYPE *value)
{
	const GpmlToken *token = parser->next;

	if (token == parser->stop || token->kind == GPML_TOKEN_END)
		return 0;
	parser->next = skip_sql(parser, token);
	if (parser->next != token)
	{
		value->sql = (GpmlSource){parser->text, token->start, parser->next[-1].end};
		return PATTERN_SQL;
	}
	parser->next++;
	value->token = unconstify(GpmlToken *, token);
	switch (token->kind)
	{
		case GPML_TOKEN_WORD:
		case GPML_TOKEN_QUOTED:
			return classify_word(parser, token);
		case GPML_TOKEN_INTEGER:
			value->number = gpml_token_value(parser->text, token);
			return PATTERN_INTEGER;
		case GPML_TOKEN_MULTISET:
			return PATTERN_MULTISET;
		case GPML_TOKEN_PARAMETER:
		case GPML_TOKEN_LITERAL:
		case GPML_TOKEN_OPERATOR:
			gpml_pattern_error(parser);
		default:
			return classify_character(parser, token);
	}
}

int
gpml_pattern_yylex(GPML_PATTERN_YYSTYPE *value, int *location, GpmlParser *parser)
{
	bool first = parser->current == NULL;
	int result;

	CHECK_FOR_INTERRUPTS();
	parser->current = parser->next;
	*location = parser->current->start;
	result = first && parser->stop != NULL ? PATTERN_LABELS_ALONE : read_token(parser, value);
	if (parser->stop == NULL && parser->statement->pattern_end == 0 &&
		(result == PATTERN_COLUMNS || result == PATTERN_EXPORT || result == ';' || result == 0))
		parser->statement->pattern_end = *location;
	parser->past_macros |= result == PATTERN_MATCH;
	parser->previous[1] = parser->previous[0];
	parser->previous[0] = result;
	return result;
}

GpmlTokens
gpml_tokenize_query(GpmlSource source)
{
	GpmlTokens tokens;

	if (source.end - source.start > GPML_MAX_QUERY_LENGTH)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED), errmsg("graph query is too long"),
				errdetail("It has %d bytes, and the limit is %d.", source.end - source.start,
						  GPML_MAX_QUERY_LENGTH),
				errhint("Pass long values as parameters."));

	source.start += gpml_byte_order_mark(source.text + source.start);
	tokens = gpml_tokenize(source);
	gpml_check_nesting(&tokens, 1);
	return tokens;
}

GpmlStatement *
gpml_parse_tokens(GpmlTokens tokens)
{
	GpmlParser parser = {.text = tokens.source.text,
						 .next = tokens.first,
						 .statement = palloc0(sizeof(GpmlStatement))};

	parser.statement->tokens = tokens;
	if (gpml_token_in(parser.next, "call"))
		gpml_parse_call(&parser, gpml_pattern_yyparse);
	else
		gpml_pattern_yyparse(&parser);
	gpml_expand_macros(&parser);
	return parser.statement;
}

GpmlStatement *
gpml_parse_statement(GpmlSource source)
{
	return gpml_parse_tokens(gpml_tokenize_query(source));
}

/* In SQL no token closes a label expression: it ends where it cannot go on. */
static const GpmlToken *
skip_labels(const GpmlToken *token)
{
	int depth = 0;

	for (;; token++)
	{
		for (; gpml_token_among(token, "!("); token++)
			depth += token->kind == '(';
		if (token->name == NULL && token->kind != '%')
			return token;
		for (token++; depth > 0 && token->kind == ')'; token++)
			depth--;
		if (!gpml_token_among(token, "&|"))
			return token;
	}
}

GpmlLabelExpr *
gpml_parse_labels(const GpmlTokens *tokens, const GpmlToken **token)
{
	GpmlParser parser = {.text = tokens->source.text, .next = *token, .stop = skip_labels(*token)};

	gpml_pattern_yyparse(&parser);
	*token = parser.stop;
	return parser.labels;
}
