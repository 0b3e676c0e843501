/*
 * script.c
 *		Reads GQL's statements, by recursive descent.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"

#include "parser/limits.h"
#include "parser/pattern.h"
#include "parser/script.h"

#define RESULT_HINT "End the query with RETURN or COLUMNS (...)."

typedef struct Reader
{
	GpmlScript *script;
	const GpmlToken *next;
	bool in_braces;
	int nclauses;
} Reader;

static const char *
hint_for(const GpmlToken *token)
{
	if (gpml_token_in(token, "unwind"))
		return "Write FOR name IN array.";
	if (gpml_token_in(token, "fetch"))
		return "Write LIMIT n.";
	if (gpml_token_in(token, "having"))
		return "Aggregate in WITH, and then write FILTER.";
	if (gpml_token_in(token, "where"))
		return "WHERE stands after MATCH and WITH. Elsewhere, write FILTER.";
	if (gpml_token_in(token, "group"))
		return "GROUP BY stands after the items of WITH or RETURN.";
	if (gpml_token_in(token, "keep"))
		return "KEEP stands after the path patterns and before the final WHERE.";
	if (gpml_token_in(token, "path"))
		return "Macros stand before the first statement.";
	if (gpml_token_in(token, "create merge insert set delete remove detach"))
		return "A graph query only reads. Change the graph's tables with SQL.";
	return NULL;
}

pg_noreturn static void refuse(const Reader *reader, const char *hint);

static void
refuse(const Reader *reader, const char *hint)
{
	const char *own = hint_for(reader->next);

	gpml_token_error(reader->script->tokens.source.text, reader->next, own != NULL ? own : hint);
}

static bool
accept_word(Reader *reader, const char *words)
{
	bool found = gpml_token_in(reader->next, words);

	reader->next += found;
	return found;
}

static bool
accept_kind(Reader *reader, int kind)
{
	bool found = reader->next->kind == kind;

	reader->next += found;
	return found;
}

static const GpmlToken *
read_name(Reader *reader, const char *hint)
{
	if (reader->next->name == NULL)
		refuse(reader, hint);
	if (gpml_has_invisible_letter(reader->next))
		refuse(reader, "A no-break space counts as a letter. Replace it with an ordinary space.");
	return reader->next++;
}

static GpmlStretch
read_until(Reader *reader, const GpmlToken *after)
{
	GpmlStretch stretch = {reader->next, after};

	if (after == reader->next)
		refuse(reader, NULL);
	reader->next = after;
	return stretch;
}

static GpmlStretch
read_item(Reader *reader)
{
	if (reader->next->kind == '[')
		refuse(reader, "Write a list as ARRAY[...].");
	return read_until(reader, gpml_skip_item(reader->next));
}

static bool
ends_text(const GpmlToken *token)
{
	return token->kind == GPML_TOKEN_END || gpml_token_among(token, ")]};");
}

/* The number of a selector may have any name.  After KEEP, what follows tells. */
static bool
names_count(const GpmlToken *token, bool after_keep)
{
	if (!gpml_token_in(token - 1, "any shortest cheapest") || gpml_token_in(token - 2, "any all") ||
		gpml_token_in(token, "match where one columns export"))
		return false;
	return !after_keep || ends_text(token + 1) || token[1].kind == '.' ||
		   gpml_token_in(
			   token + 1,
			   "where columns one export walk trail acyclic simple path paths group groups");
}

static bool
ends_paths(const GpmlToken *token, bool after_keep)
{
	return (gpml_starts_clause(token) || gpml_token_in(token, "where one columns export")) &&
		   token[1].kind != '=' && !gpml_token_among(token - 1, ".,") &&
		   !gpml_token_in(token - 1, "as call yield") && !names_count(token, after_keep);
}

/* The token after the paths and KEEP of a MATCH, or after the outputs of a CALL. */
static const GpmlToken *
skip_paths(const GpmlToken *token)
{
	bool in_simplified = false;
	bool after_keep = false;

	while (!ends_text(token) && (in_simplified || !ends_paths(token, after_keep)))
	{
		in_simplified ^= token->kind == '/';
		after_keep |= !in_simplified && gpml_token_in(token, "keep") && token[1].kind != '=';
		token = gpml_skip_brackets(token);
	}
	return token;
}

static const GpmlToken *
skip_rows(const GpmlToken *token)
{
	if (!gpml_token_in(token, "one") || !gpml_token_in(token + 1, "row") ||
		!gpml_token_in(token + 2, "per") || token[3].name == NULL)
		return token;
	token += 4;
	if (token->kind == '(')
		token = gpml_skip_brackets(token);
	return gpml_token_in(token, "in") && token[1].kind == '(' ? gpml_skip_brackets(token + 1)
															  : token;
}

/* Faults are left for the pattern's parser, which has hints for them. */
static void
delimit_match(Reader *reader, GpmlClause *clause)
{
	clause->body = (GpmlStretch){reader->next, skip_paths(reader->next)};
	reader->next = clause->body.after;
	if (accept_word(reader, "where"))
	{
		clause->where = (GpmlStretch){reader->next, gpml_skip_expression(reader->next)};
		reader->next = clause->where.after;
	}
	if (skip_rows(reader->next) != reader->next)
		clause->rows = read_until(reader, skip_rows(reader->next));
}

static GpmlClause *
add_clause(Reader *reader, GpmlBlock *block, GpmlClauseKind kind, const GpmlToken *first)
{
	GpmlClause *clause = palloc0(sizeof(GpmlClause));

	CHECK_FOR_INTERRUPTS();
	if (++reader->nclauses > GPML_MAX_STATEMENTS)
		ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX),
				errmsg("graph query has too many statements"),
				errdetail("The limit is %d.", GPML_MAX_STATEMENTS),
				gpml_errposition(reader->script->tokens.source.text, first->start));
	clause->kind = kind;
	clause->all.first = first;
	if (kind >= GPML_CLAUSE_RETURN)
		block->result = clause;
	else
		block->clauses = lappend(block->clauses, clause);
	return clause;
}

static RangeVar *
read_graph(Reader *reader)
{
	int location = reader->next->start;
	List *names = NIL;
	RangeVar *graph;

	do
		names =
			lappend(names, makeString(read_name(reader, "USE takes the name of a graph.")->name));
	while (list_length(names) < 3 && accept_kind(reader, '.'));
	graph = makeRangeVarFromNameList(names);
	graph->location = location;
	return graph;
}

static void
finish_match(Reader *reader, GpmlClause *clause)
{
	delimit_match(reader, clause);
	clause->all.after = reader->next;
	if (clause->where.first != NULL && clause->where.first == clause->where.after)
		gpml_token_error(reader->script->tokens.source.text, clause->where.first, NULL);
	gpml_parse_matches(reader->script, list_make1(clause), clause->kind == GPML_CLAUSE_MATCH);
}

static GpmlClause *
read_match(Reader *reader, GpmlBlock *block)
{
	RangeVar *graph = accept_word(reader, "use") ? read_graph(reader) : NULL;
	bool optional = accept_word(reader, "optional");
	bool call = !optional && gpml_token_in(reader->next, "call");
	GpmlClause *clause;

	if (!call && !gpml_token_in(reader->next, "match"))
		refuse(reader, optional ? "Only MATCH can be OPTIONAL." : "MATCH or CALL must follow USE.");
	clause = add_clause(reader, block, call ? GPML_CLAUSE_CALL : GPML_CLAUSE_MATCH, reader->next++);
	clause->graph = graph;
	clause->optional = optional;
	finish_match(reader, clause);
	return clause;
}

static GpmlClause *
read_let(Reader *reader, GpmlBlock *block)
{
	const char *hint = "Write LET name = expression.";
	GpmlClause *clause;

	do
	{
		clause = add_clause(reader, block, GPML_CLAUSE_LET, reader->next - 1);
		clause->name = read_name(reader, hint);
		if (!accept_kind(reader, '='))
			refuse(reader, hint);
		clause->body = read_item(reader);
		clause->all.after = reader->next;
	} while (accept_kind(reader, ','));
	return clause;
}

static void
read_for(Reader *reader, GpmlClause *clause)
{
	const char *hint = "Write FOR name IN array [WITH OFFSET AS name].";

	clause->name = read_name(reader, hint);
	if (!accept_word(reader, "in"))
		refuse(reader, hint);
	clause->body = read_item(reader);
	if (!gpml_token_in(reader->next, "with") ||
		!gpml_token_in(reader->next + 1, "offset ordinality"))
		return;
	clause->from_zero = gpml_token_in(reader->next + 1, "offset");
	reader->next += 2;
	if (!accept_word(reader, "as") && gpml_starts_clause(reader->next))
		refuse(reader, "The counter needs a name, as in WITH OFFSET AS i.");
	clause->counter = read_name(reader, hint);
}

/* The words after a sort key follow a whole operand, so they are at the end of its item. */
static GpmlSortKey *
read_sort_key(Reader *reader)
{
	GpmlSortKey *key = palloc0(sizeof(GpmlSortKey));
	const GpmlToken *first = reader->next;
	const GpmlToken *after = read_item(reader).after;

	if (after - first > 2 && gpml_token_in(after - 2, "nulls") &&
		gpml_token_in(after - 1, "first last"))
	{
		key->nulls = gpml_token_in(after - 1, "first") ? SORTBY_NULLS_FIRST : SORTBY_NULLS_LAST;
		after -= 2;
	}
	if (after - first > 1 && after[-2].kind != '.' &&
		gpml_token_in(after - 1, "asc ascending desc descending"))
		key->direction = gpml_token_in(--after, "asc ascending") ? SORTBY_ASC : SORTBY_DESC;
	key->expression = (GpmlStretch){first, after};
	return key;
}

static bool
accept_by(Reader *reader, const char *word)
{
	if (!accept_word(reader, word))
		return false;
	if (!accept_word(reader, "by"))
		refuse(reader, NULL);
	return true;
}

static void
read_order(Reader *reader, GpmlClause *clause)
{
	if (accept_by(reader, "order"))
		do
			clause->order = lappend(clause->order, read_sort_key(reader));
		while (accept_kind(reader, ','));
}

static void
read_page(Reader *reader, GpmlClause *clause)
{
	if (accept_word(reader, "offset skip"))
		clause->offset = read_item(reader);
	if (accept_word(reader, "limit"))
		clause->limit = read_item(reader);

	/* No statement can follow a result, so this has the meaning that it has in SQL. */
	if (clause->kind == GPML_CLAUSE_RETURN && clause->offset.first == NULL &&
		accept_word(reader, "offset skip"))
		clause->offset = read_item(reader);
}

static void
read_groups(Reader *reader, GpmlClause *clause)
{
	if (!accept_by(reader, "group") || accept_word(reader, "all"))
		return;
	clause->has_groups = true;
	if (reader->next[0].kind == '(' && reader->next[1].kind == ')')
	{
		reader->next += 2;
		return;
	}
	do
	{
		GpmlStretch *group = palloc(sizeof(GpmlStretch));

		*group = read_item(reader);
		clause->groups = lappend(clause->groups, group);
	} while (accept_kind(reader, ','));
}

static void
read_projection(Reader *reader, GpmlClause *clause)
{
	clause->distinct = accept_word(reader, "distinct");
	if (clause->distinct && gpml_token_in(reader->next, "on"))
		refuse(reader, "DISTINCT ON belongs to the enclosing SELECT.");
	if (!clause->distinct)
		accept_word(reader, "all");
	clause->body.first = reader->next;
	do
		clause->body.after = read_item(reader).after;
	while (accept_kind(reader, ','));
	read_groups(reader, clause);
	read_order(reader, clause);
	if (clause->kind == GPML_CLAUSE_RETURN)
		read_page(reader, clause);
}

static void
read_columns(Reader *reader, GpmlClause *clause)
{
	if (!accept_kind(reader, '('))
		refuse(reader, "Write COLUMNS (expression, ...).");
	clause->body = read_until(reader, gpml_skip_expression_list(reader->next));
	if (!accept_kind(reader, ')'))
		refuse(reader, NULL);
}

/* Cypher filters after WITH in this way. */
static bool
takes_where(const GpmlBlock *block)
{
	const GpmlClause *last = block->clauses != NIL ? llast(block->clauses) : NULL;

	return last != NULL && (last->kind == GPML_CLAUSE_WITH || last->kind == GPML_CLAUSE_PAGE);
}

/* Returns NULL if none starts here. */
static GpmlClause *
read_clause(Reader *reader, GpmlBlock *block)
{
	const GpmlToken *first = reader->next;
	GpmlClause *clause = NULL;

	if (gpml_token_in(first, "use optional match call"))
		return read_match(reader, block);
	if (accept_word(reader, "let"))
		return read_let(reader, block);
	if (accept_word(reader, "filter") || (gpml_token_in(first, "where") && takes_where(block)))
	{
		accept_word(reader, "where");
		clause = add_clause(reader, block, GPML_CLAUSE_FILTER, first);
		clause->body = read_item(reader);
	}
	else if (accept_word(reader, "for"))
		read_for(reader, clause = add_clause(reader, block, GPML_CLAUSE_FOR, first));
	else if (gpml_token_in(first, "order"))
		read_order(reader, clause = add_clause(reader, block, GPML_CLAUSE_ORDER, first));
	else if (gpml_token_in(first, "offset skip limit"))
		read_page(reader, clause = add_clause(reader, block, GPML_CLAUSE_PAGE, first));
	else if (accept_word(reader, "with"))
		read_projection(reader, clause = add_clause(reader, block, GPML_CLAUSE_WITH, first));
	else if (accept_word(reader, "return"))
		read_projection(reader, clause = add_clause(reader, block, GPML_CLAUSE_RETURN, first));
	else if (accept_word(reader, "columns"))
		read_columns(reader, clause = add_clause(reader, block, GPML_CLAUSE_COLUMNS, first));
	return clause;
}

static bool
joins_blocks(const GpmlToken *token)
{
	return gpml_token_in(token, "union intersect except next");
}

static GpmlBlock *
read_block(Reader *reader, GpmlBlock *block, bool alone)
{
	GpmlClause *clause;

	while (block->result == NULL && (clause = read_clause(reader, block)) != NULL)
		clause->all.after = reader->next;
	if (block->result != NULL)
		return block;
	if (block->clauses == NIL)
		refuse(reader, "A statement such as MATCH must stand here.");
	if (joins_blocks(reader->next))
		refuse(reader, "Write RETURN before it.");
	if (!reader->in_braces || !alone)
		refuse(reader, ends_text(reader->next) ? RESULT_HINT : NULL);
	return block;
}

static List *
read_part(Reader *reader, GpmlBlock *first)
{
	List *blocks = list_make1(read_block(reader, first, true));

	while (gpml_token_in(reader->next, "union intersect except"))
	{
		GpmlBlock *block = palloc0(sizeof(GpmlBlock));

		block->location = reader->next->start;
		block->operation = gpml_token_in(reader->next, "union")	   ? SETOP_UNION
						   : gpml_token_in(reader->next, "except") ? SETOP_EXCEPT
																   : SETOP_INTERSECT;
		reader->next++;
		block->all = accept_word(reader, "all");
		if (!block->all)
			accept_word(reader, "distinct");
		blocks = lappend(blocks, read_block(reader, block, false));
	}
	return blocks;
}

static void
read_parts(Reader *reader, GpmlBlock *first)
{
	List *parts = list_make1(read_part(reader, first));

	while (accept_word(reader, "next"))
		parts = lappend(parts, read_part(reader, palloc0(sizeof(GpmlBlock))));
	reader->script->parts = parts;
	if (!reader->in_braces)
		accept_kind(reader, ';');
	if (reader->next->kind != (reader->in_braces ? '}' : GPML_TOKEN_END))
		refuse(reader, gpml_starts_clause(reader->next)
						   ? "To go on from a result, write NEXT after it, or WITH in its place."
						   : NULL);
}

/* The macros that are complete before the token "limit", or all if that is NULL. */
static GpmlStretch
find_macros(const GpmlToken *first, const GpmlToken *limit)
{
	GpmlStretch macros = {first, first};

	for (const GpmlToken *token = first;
		 (gpml_token_in(token, "path") || (token != first && token->kind == ',')) &&
		 token[1].name != NULL && gpml_token_in(token + 2, "as") &&
		 gpml_token_among(token + 3, "([");)
	{
		token = gpml_skip_brackets(token + 3);
		if (limit != NULL && token[-1].start > limit->start)
			break;
		macros.after = token;
	}
	return macros;
}

static bool
starts_statement(const GpmlToken *token)
{
	return token[1].kind != '=' &&
		   gpml_token_in(token, "use optional match call let filter for with return order offset "
								"skip limit unwind");
}

/* Is it one MATCH or CALL, perhaps with COLUMNS?  So is a text that is nothing at all. */
static bool
is_alone(Reader reader)
{
	GpmlClause clause = {0};

	if (!starts_statement(reader.next))
		return true;

	/* Only the braces in a CALL can use macros, so its own parser knows none. */
	if (!accept_word(&reader, reader.next == reader.script->tokens.first ? "match call" : "match"))
		return false;
	delimit_match(&reader, &clause);
	if (!gpml_token_in(reader.next, "columns") || reader.next[1].kind != '(')
		return !gpml_starts_clause(reader.next);
	return !joins_blocks(gpml_skip_brackets(reader.next + 1));
}

GpmlScript *
gpml_parse_script(GpmlSource source)
{
	GpmlScript *script = palloc0(sizeof(GpmlScript));
	Reader reader = {script};

	script->tokens = gpml_tokenize_query(source);
	script->macros = find_macros(script->tokens.first, NULL);
	reader.next = script->macros.after;
	if (!is_alone(reader))
		read_parts(&reader, palloc0(sizeof(GpmlBlock)));
	return script;
}

GpmlScript *
gpml_parse_braces(const GpmlTokens *tokens, GpmlStretch macros, const GpmlToken *opening)
{
	GpmlScript *script = palloc0(sizeof(GpmlScript));
	GpmlBlock *first = palloc0(sizeof(GpmlBlock));
	Reader reader = {script, opening + 1, true};

	Assert(opening->kind == '{');
	script->tokens = *tokens;
	script->macros = find_macros(macros.first, opening);
	if (!starts_statement(reader.next))
		finish_match(&reader, add_clause(&reader, first, GPML_CLAUSE_MATCH, opening));
	read_parts(&reader, first);
	return script;
}

bool
gpml_starts_script(const GpmlToken *token)
{
	if (gpml_token_among(token + 1, ",)"))
		return false;
	if (gpml_token_in(token, "match"))
		return true;
	if (gpml_token_in(token, "path"))
		return token[1].name != NULL && gpml_token_in(token + 2, "as");
	if (gpml_token_in(token, "for call let use optional unwind"))
		return token[1].name != NULL;
	if (gpml_token_in(token, "with"))
		return !gpml_token_in(token + 1, "time unique");
	return gpml_token_in(token, "filter return offset skip limit") ||
		   (gpml_token_in(token, "order") && gpml_token_in(token + 1, "by"));
}

bool
gpml_mentions(GpmlStretch stretch, const char *name)
{
	CHECK_FOR_INTERRUPTS();
	for (const GpmlToken *token = stretch.first; token != stretch.after; token++)
		if (token->name != NULL && token[-1].kind != '.' && strcmp(token->name, name) == 0)
			return true;
	return false;
}

static void
append_tokens(StringInfo buffer, const GpmlToken *first, const GpmlToken *after)
{
	if (first != after)
		appendBinaryStringInfo(buffer, (const char *) first, (after - first) * sizeof(GpmlToken));
}

static void
append_token(StringInfo buffer, GpmlToken token, int times)
{
	for (int i = 0; i < times; i++)
		append_tokens(buffer, &token, &token + 1);
}

/* The keyword of the first, which braces may lack, and a comma for each other's. */
static GpmlToken
leading_token(const GpmlClause *clause, bool is_first)
{
	const GpmlToken *keyword = clause->all.first;

	if (!is_first)
		return (GpmlToken){',', keyword->start, keyword->start};
	return keyword->kind == '{'
			   ? (GpmlToken){GPML_TOKEN_WORD, keyword->start, keyword->start, "match"}
			   : *keyword;
}

GpmlStatement *
gpml_parse_matches(const GpmlScript *script, List *clauses, bool with_where)
{
	const GpmlClause *last = llast(clauses);
	int start = script->tokens.source.start;
	GpmlTokens tokens = script->tokens;
	StringInfoData buffer;
	ListCell *cell;

	initStringInfo(&buffer);
	append_token(&buffer, (GpmlToken){GPML_TOKEN_END, start, start}, GPML_TOKEN_MARGIN);
	if (last->kind == GPML_CLAUSE_MATCH)
		append_tokens(&buffer, script->macros.first, script->macros.after);
	foreach(cell, clauses)
	{
		const GpmlClause *clause = lfirst(cell);

		append_token(&buffer, leading_token(clause, foreach_current_index(cell) == 0), 1);
		append_tokens(&buffer, clause->body.first, clause->body.after);
	}
	if (with_where && last->where.first != NULL)
		append_tokens(&buffer, last->where.first - 1, last->where.after);
	append_tokens(&buffer, last->rows.first, last->rows.after);

	/* A pattern that breaks off is reported at the word that follows it. */
	append_token(&buffer, (GpmlToken){GPML_TOKEN_END, last->all.after->start, last->all.after->end},
				 GPML_TOKEN_MARGIN);
	tokens.first = (GpmlToken *) buffer.data + GPML_TOKEN_MARGIN;
	tokens.count = buffer.len / sizeof(GpmlToken) - 2 * GPML_TOKEN_MARGIN;
	return gpml_parse_tokens(tokens);
}
