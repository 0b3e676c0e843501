/*
 * source.c
 *		Hands a stretch of the user's text to PostgreSQL's parser.
 *
 * The parser sees the stretch at its own offset in a text that is otherwise
 * blank, so the locations in its tree need no correction.
 */
#include "postgres.h"

#include "common/keywords.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "parser/parser.h"
#include "parser/scanner.h"
#include "parser/scansup.h"

#include "common/compat.h"
#include "parser/source.h"

List *(*gpml_sql_parser_hook)(const char *text) = NULL;

/* What PostgreSQL's parser reads in place of a source. */
typedef struct Fragment
{
	GpmlSource source;
	char *padded;
	int shift; /* how much further on the stretch lies there; 0 unless the prefix did not fit */
} Fragment;

int
gpml_errposition(const char *text, int location)
{
	if (location < 0 || text == NULL)
		return 0;
	return errposition(pg_mbstrlen_with_len(text, location) + 1);
}

int
gpml_byte_order_mark(const char *text)
{
	return GetDatabaseEncoding() == PG_UTF8 && strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
}

static void
make_position_internal(void *text)
{
	int position = geterrposition();

	if (position > 0)
	{
		errposition(0);
		internalerrposition(position);
		internalerrquery(text);
	}
}

void
gpml_push_source_context(ErrorContextCallback *callback, const char *text)
{
	callback->callback = make_position_internal;
	callback->arg = unconstify(char *, text);
	callback->previous = error_context_stack;
	error_context_stack = callback;
}

void
gpml_pop_source_context(ErrorContextCallback *callback)
{
	error_context_stack = callback->previous;
}

/* The length of the word, or else of the character, at the start of the text. */
static int
word_length(const char *text)
{
	int length = 0;

	while (isalnum((unsigned char) text[length]) || text[length] == '_' ||
		   IS_HIGHBIT_SET(text[length]))
		length++;
	return Max(length, 1);
}

static int
syntax_error_at(const char *text, int location)
{
	while (scanner_isspace(text[location]))
		location++;
	if (text[location] == '\0')
		errmsg("syntax error at end of input");
	else
		errmsg("syntax error at or near \"%.*s\"", word_length(text + location), text + location);
	return gpml_errposition(text, location);
}

/* A cursor counts characters, and the padding has one for each byte of the user's text. */
static void
correct_position(void *argument)
{
	const Fragment *fragment = argument;
	int position = geterrposition();
	int offset = 0;

	if (position <= 0)
		return;
	while (--position > 0 && fragment->padded[offset] != '\0')
		offset += pg_mblen(fragment->padded + offset);
	offset = Max(offset - fragment->shift, fragment->source.start);

	/* The end of the parser's input is seldom the end of the user's. */
	if (offset >= fragment->source.end && geterrcode() == ERRCODE_SYNTAX_ERROR)
		syntax_error_at(fragment->source.text, fragment->source.end);
	else
		gpml_errposition(fragment->source.text, offset);
}

static Fragment
make_fragment(GpmlSource source, const char *prefix, const char *stretch)
{
	int prefix_length = strlen(prefix);
	int length = source.end - source.start;
	int offset = Max(source.start, prefix_length);
	Fragment fragment = {source, palloc(offset + length + 1), offset - source.start};

	Assert(length >= 0);
	CHECK_FOR_INTERRUPTS();
	memset(fragment.padded, ' ', offset);
	memcpy(fragment.padded, prefix, prefix_length);
	memcpy(fragment.padded + offset, stretch, length);
	fragment.padded[offset + length] = '\0';
	return fragment;
}

static List *
parse_fragment(Fragment *fragment)
{
	ErrorContextCallback callback = {error_context_stack, correct_position, fragment};
	List *statements;

	error_context_stack = &callback;
	if (gpml_sql_parser_hook != NULL)
		statements = gpml_sql_parser_hook(fragment->padded);
	else
		statements = raw_parser(fragment->padded, RAW_PARSE_DEFAULT);
	error_context_stack = callback.previous;
	return statements;
}

static bool
is_word(const char *token, const char *word)
{
	int length = strlen(word);

	return pg_strncasecmp(token, word, length) == 0 && word_length(token) == length;
}

/* Does this token, outside all brackets, begin a clause that follows a target list? */
static bool
begins_clause(const char *token, const char *previous)
{
	static const char *const words[] = {"into",	  "from",	"where",	 "group",  "having",
										"window", "union",	"intersect", "except", "order",
										"limit",  "offset", "fetch",	 "for"};

	if (*previous == '.' || is_word(previous, "as") || is_word(previous, "within") ||
		is_word(previous, "distinct") || is_word(previous, "collation"))
		return false;
	for (int i = 0; i < lengthof(words); i++)
		if (is_word(token, words[i]))
			return true;
	return false;
}

/* Finds a semicolon, or on request a clause too, that the fragment should not hold. */
static int
find_excess(const Fragment *fragment, bool clauses)
{
	core_yy_extra_type extra;
	core_yyscan_t scanner =
		scanner_init(fragment->padded, &extra, &ScanKeywords, ScanKeywordTokens);
	core_YYSTYPE value;
	YYLTYPE location;
	const char *previous = "";
	int found = fragment->source.start;
	int depth = 0;

	extra.escape_string_warning = false;
	for (int token; (token = core_yylex(&value, &location, scanner)) != 0;)
	{
		CHECK_FOR_INTERRUPTS();
		depth += (token == '(') - (token == ')');
		if (token == ';' ||
			(clauses && depth == 0 && begins_clause(fragment->padded + location, previous)))
		{
			found = location - fragment->shift;
			break;
		}
		previous = fragment->padded + location;
	}
	scanner_finish(scanner);
	return found;
}

pg_noreturn static void refuse(const Fragment *fragment, int location);

static void
refuse(const Fragment *fragment, int location)
{
	ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), syntax_error_at(fragment->source.text, location));
}

static SelectStmt *
parse_select(Fragment *fragment)
{
	List *statements = parse_fragment(fragment);
	RawStmt *first;

	if (statements == NIL)
		refuse(fragment, fragment->source.start);
	first = linitial_node(RawStmt, statements);
	if (!IsA(first->stmt, SelectStmt))
		refuse(fragment, fragment->source.start);

	/* Only a semicolon gives a statement a length. */
	if (list_length(statements) > 1 || first->stmt_len != 0)
		refuse(fragment, find_excess(fragment, false));
	return (SelectStmt *) first->stmt;
}

static bool
has_only_targets(const SelectStmt *select)
{
	return select->op == SETOP_NONE && !select->intoClause && !select->fromClause &&
		   !select->whereClause && !select->groupClause && !select->havingClause &&
		   !select->windowClause && !select->sortClause && !select->limitOffset &&
		   !select->limitCount && !select->lockingClause;
}

List *
gpml_parse_edited_sql_targets(GpmlSource source, const char *edited)
{
	/* After a first target of our own, ALL, DISTINCT and an empty list are syntax errors. */
	Fragment fragment = make_fragment(source, "SELECT*,", edited);
	SelectStmt *select = parse_select(&fragment);

	if (!has_only_targets(select))
		refuse(&fragment, find_excess(&fragment, true));
	pfree(fragment.padded);
	return list_delete_first(select->targetList);
}

List *
gpml_parse_sql_targets(GpmlSource source)
{
	return gpml_parse_edited_sql_targets(source, source.text + source.start);
}

SelectStmt *
gpml_parse_sql_select(GpmlSource source)
{
	Fragment fragment = make_fragment(source, "", source.text + source.start);
	SelectStmt *select = parse_select(&fragment);
	SelectStmt *leftmost = select;

	while (leftmost->op != SETOP_NONE)
		leftmost = leftmost->larg;
	if (leftmost->intoClause != NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("SELECT ... INTO is not allowed here"),
				gpml_errposition(source.text, leftmost->intoClause->rel->location));
	pfree(fragment.padded);
	return select;
}
