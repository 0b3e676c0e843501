/*
 * pattern_hint.c
 *		Reports syntax errors, with the right spelling for common slips.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"

#include "parser/pattern.h"

#define SELECTOR_HINT "Write ANY SHORTEST or ALL SHORTEST before the path pattern."

/* U+00A0, U+2000 to U+200B, U+202F, U+2060, U+3000 and U+FEFF, which pasted text often holds. */
static bool
is_invisible(pg_wchar code)
{
	return code == 0xA0 || (code >= 0x2000 && code <= 0x200B) || code == 0x202F || code == 0x2060 ||
		   code == 0x3000 || code == 0xFEFF;
}

bool
gpml_has_invisible_letter(const GpmlToken *token)
{
	if (token->kind != GPML_TOKEN_WORD || GetDatabaseEncoding() != PG_UTF8)
		return false;
	for (const unsigned char *at = (unsigned char *) token->name; *at != '\0'; at++)
		if (*at >= 0xC0 && is_invisible(utf8_to_unicode(at)))
			return true;
	return false;
}

/* Mistakes that the offending word gives away. */
static const char *
hint_for_word(const GpmlParser *parser, const GpmlToken *token)
{
	if (gpml_has_invisible_letter(token) || gpml_has_invisible_letter(token - 1))
		return "A no-break space, or any other beyond ASCII, counts as a letter in SQL. Replace it with an ordinary space.";
	if (gpml_token_in(token, "return optional match let filter") && parser->depth > 0)
		return "A statement cannot begin inside brackets. For an optional part of a path, write (a) [-[e]->(b)]?.";
	if (gpml_token_in(token, "return yield"))
		return "End the query with either RETURN expression, ... or COLUMNS (expression, ...).";
	if (gpml_token_in(token, "shortestpath allshortestpaths"))
		return SELECTOR_HINT;

	if (gpml_token_in(token, "order limit skip offset"))
		return "ORDER BY, LIMIT and OFFSET follow RETURN, or belong to the enclosing SELECT.";

	if (gpml_token_in(token, "keep"))
		return "KEEP stands after the path patterns and before the final WHERE.";
	if (gpml_token_in(token, "columns") && parser->depth > 0)
		return "A bracket before COLUMNS is not closed.";
	if (gpml_token_in(token, "cost") && parser->depth == 0)
		return "COST stands inside the brackets of an edge pattern or a subpath.";
	return NULL;
}

/* Mistakes that show one token late. */
static const char *
hint_after_word(const GpmlParser *parser, const GpmlToken *word)
{
	if (word->kind == GPML_TOKEN_END && parser->stop == NULL)
		return "A graph query starts with MATCH.";
	if (gpml_token_in(word, "shortestpath allshortestpaths"))
		return SELECTOR_HINT;
	if (gpml_token_in(word, "any all shortest cheapest") && gpml_token_among(word - 1, "(["))
		return "A selector stands only at the head of a whole path pattern.";
	if (gpml_token_in(word, "shortest cheapest") && !gpml_token_in(word - 1, "any all"))
		return "Write ANY or ALL before it, or a number of paths after it.";
	if (gpml_token_in(word, "optional"))
		return "Write OPTIONAL MATCH as a statement of its own.";
	if (gpml_token_in(word, "export"))
		return "Only EXPORT NO SINGLETONS is supported. Return values through COLUMNS.";
	return NULL;
}

static const char *
hint_for_character(const GpmlParser *parser, const GpmlToken *token)
{
	if (token->kind == '*' && parser->in_edge)
		return "Write the quantifier after the arrow: -[e]->{1,3} for -[e*1..3]->, and -[e]->+ for -[e*]->.";
	if (token->kind == ':' && token[-1].kind == '|')
		return "Write the colon once, as in :a|b.";
	if (token->kind == ':' && token[-1].name != NULL && token[-2].kind == ':')
		return "Join labels with &, as in :a&b.";
	if (token->kind == '`')
		return "Quote names with double quotes.";
	if (gpml_token_among(token, "*+?{") && gpml_token_among(token - 1, "*+?}") && !parser->in_edge)
		return "Put a quantified pattern in brackets to quantify it again.";
	if (parser->in_braces && token->kind != GPML_TOKEN_END)
		return "A quantifier holds whole numbers, parameters or outer names, as in {1,3}, and a property map holds names and values, as in {owner: 'Jay'}.";
	return NULL;
}

void
gpml_pattern_error(const GpmlParser *parser)
{
	const GpmlToken *token = parser->current;
	const char *hint = hint_for_word(parser, token);

	if (hint == NULL)
		hint = hint_for_character(parser, token);
	if (hint == NULL)
		hint = hint_after_word(parser, token - 1);
	if (hint == NULL && parser->macros != NIL && !parser->past_macros && parser->depth <= 1)
		hint = "Write macros as in PATH hop AS ((x)-[e]->(y) WHERE ...), other AS (...) MATCH ...";
	gpml_token_error(parser->text, token, hint);
}

/* Cypher's arrows begin a comment in SQL, which would silently hide the rest of the line. */
void
gpml_check_cypher_arrow(const GpmlParser *parser, const GpmlToken *token)
{
	const char *after = parser->text + token->end;
	const char *dashes = after + strspn(after, " \t");

	if ((token->kind != ')' && token->kind != '<') || strncmp(dashes, "--", 2) != 0)
		return;
	if (token->kind == '<' || (dashes == after && dashes[2] == '(') ||
		(dashes[2] == '>' && dashes[3 + strspn(dashes + 3, " \t")] == '('))
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("syntax error at or near \"--\""),
				errhint("Two dashes begin a comment. Write -> for -->, <- for <--, and - for --."),
				gpml_errposition(parser->text, dashes - parser->text));
}
