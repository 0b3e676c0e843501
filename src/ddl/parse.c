/*
 * parse.c
 *		Feeds the DDL grammar from PostgreSQL's scanner.
 */
#include "postgres.h"

#include "common/keywords.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "parser/parser.h"

#include "ddl/parse.h"

/* Numbers that parser/scanner.h promises to keep.  Its keywords follow the last. */
#define CORE_IDENT 258
#define CORE_UIDENT 259
#define CORE_NOT_EQUALS 274

static const struct
{
	const char *word;
	int token;
} keywords[] = {
	{"add", DDL_T_ADD},
	{"all", DDL_T_ALL},
	{"alter", DDL_T_ALTER},
	{"are", DDL_T_ARE},
	{"as", DDL_T_AS},
	{"cascade", DDL_T_CASCADE},
	{"columns", DDL_T_COLUMNS},
	{"comment", DDL_T_COMMENT},
	{"create", DDL_T_CREATE},
	{"default", DDL_T_DEFAULT},
	{"destination", DDL_T_DESTINATION},
	{"drop", DDL_T_DROP},
	{"dynamic", DDL_T_DYNAMIC},
	{"edge", DDL_T_EDGE},
	{"except", DDL_T_EXCEPT},
	{"exists", DDL_T_EXISTS},
	{"extension", DDL_T_EXTENSION},
	{"global", DDL_T_GLOBAL},
	{"grant", DDL_T_GRANT},
	{"graph", DDL_T_GRAPH},
	{"if", DDL_T_IF},
	{"key", DDL_T_KEY},
	{"label", DDL_T_LABEL},
	{"local", DDL_T_LOCAL},
	{"no", DDL_T_NO},
	{"node", DDL_T_VERTEX},
	{"not", DDL_T_NOT},
	{"on", DDL_T_ON},
	{"or", DDL_T_OR},
	{"owner", DDL_T_OWNER},
	{"properties", DDL_T_PROPERTIES},
	{"property", DDL_T_PROPERTY},
	{"references", DDL_T_REFERENCES},
	{"relationship", DDL_T_EDGE},
	{"rename", DDL_T_RENAME},
	{"replace", DDL_T_REPLACE},
	{"restrict", DDL_T_RESTRICT},
	{"revoke", DDL_T_REVOKE},
	{"schema", DDL_T_SCHEMA},
	{"security", DDL_T_SECURITY},
	{"set", DDL_T_SET},
	{"source", DDL_T_SOURCE},
	{"table", DDL_T_TABLE},
	{"tables", DDL_T_TABLES},
	{"temp", DDL_T_TEMP},
	{"temporary", DDL_T_TEMP},
	{"to", DDL_T_TO},
	{"undirected", DDL_T_UNDIRECTED},
	{"vertex", DDL_T_VERTEX},
};

/* The server's scanner and parser see only the statement, which need not begin the text. */
static void
shift_position(void *argument)
{
	const GpmlSource *source = argument;

	if (geterrposition() > 0)
		errposition(geterrposition() + pg_mbstrlen_with_len(source->text, source->start));
}

static int
classify_word(const char *word)
{
	int keyword = ScanKeywordLookup(word, &ScanKeywords);

	for (int i = 0; i < lengthof(keywords); i++)
		if (strcmp(keywords[i].word, word) == 0)
			return keywords[i].token;
	if (keyword >= 0 && (ScanKeywordCategories[keyword] == RESERVED_KEYWORD ||
						 ScanKeywordCategories[keyword] == TYPE_FUNC_NAME_KEYWORD))
		return DDL_T_RESERVED;
	return DDL_T_NAME;
}

/* The scanner keeps a zero byte after the token that it read last. */
static const char *
last_token(const DdlParser *parser, int location)
{
	return parser->extra.scanbuf + (location - parser->source.start);
}

/* Only the server's parser can resolve the escapes in U&"...". */
static char *
unescape_name(const DdlParser *parser, int location)
{
	GpmlSource name = {parser->source.text, location,
					   location + strlen(last_token(parser, location))};
	ResTarget *target = linitial(gpml_parse_sql_targets(name));

	return strVal(linitial(castNode(ColumnRef, target->val)->fields));
}

int
gpml_ddl_yylex(YYSTYPE *value, int *location, DdlParser *parser)
{
	ErrorContextCallback callback = {error_context_stack, shift_position, &parser->source};
	core_YYSTYPE core;
	int token;

	CHECK_FOR_INTERRUPTS();
	error_context_stack = &callback;
	token = core_yylex(&core, location, parser->scanner);
	error_context_stack = callback.previous;
	*location += parser->source.start;

	if (token == CORE_UIDENT)
	{
		value->string = unescape_name(parser, *location);
		return DDL_T_NAME;
	}
	if (token == CORE_IDENT || token > CORE_NOT_EQUALS)
	{
		value->string = token == CORE_IDENT ? core.str : pstrdup(core.keyword);
		return parser->source.text[*location] == '"' ? DDL_T_NAME : classify_word(value->string);
	}
	if (token == 0 || token == '(' || token == ')' || token == ',' || token == '.' || token == ';')
		return token;
	return DDL_T_OTHER;
}

void
gpml_ddl_yyerror(int *location, DdlParser *parser, const char *message)
{
	const char *token = last_token(parser, *location);

	/* Bison's only other complaint is that its stack is full. */
	if (strcmp(message, "syntax error") != 0)
		ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX),
				errmsg("parentheses are nested too deeply"),
				gpml_errposition(parser->source.text, *location));
	ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
			token[0] == '\0' ? errmsg("syntax error at end of input")
							 : errmsg("syntax error at or near \"%s\"", token),
			gpml_errposition(parser->source.text, *location));
}

static char *
copy_statement(GpmlSource source)
{
	return pnstrdup(source.text + source.start, source.end - source.start);
}

void
gpml_ddl_parse_as_view(DdlParser *parser, const char *object, int property, int graph)
{
	ErrorContextCallback callback = {error_context_stack, shift_position, &parser->source};
	DdlStatement *statement = parser->statement;
	char *text = copy_statement(parser->source);
	int offset = parser->source.start;

	memset(text + (property - offset), ' ', strlen("PROPERTY"));
	memset(text + (graph - offset), ' ', strlen("GRAPH"));
	memcpy(text + (property - offset), object, strlen(object));

	error_context_stack = &callback;
	statement->view_statement = linitial_node(RawStmt, raw_parser(text, RAW_PARSE_DEFAULT))->stmt;
	error_context_stack = callback.previous;
	statement->action = DDL_AS_VIEW;
	statement->view_text = text;
	statement->view_offset = offset;
}

DdlStatement *
gpml_parse_ddl(GpmlSource source)
{
	DdlParser parser = {.source = source, .statement = palloc0(sizeof(DdlStatement))};

	parser.statement->text = source.text;
	parser.scanner =
		scanner_init(copy_statement(source), &parser.extra, &ScanKeywords, ScanKeywordTokens);

	/* The server's parser reads each string again, and warns then. */
	parser.extra.escape_string_warning = false;
	gpml_ddl_yyparse(&parser);
	scanner_finish(parser.scanner);
	return parser.statement;
}
