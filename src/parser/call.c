/*
 * call.c
 *		Parses the call of an algorithm.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "parser/call.h"

#define CALL_HINT                                                                                  \
	"Write CALL name(option => value, ...) OVER (a)-[e]->(b) YIELD vertex AS v, output."

/* The keywords may be several, as for gpml_token_in(). */
static bool
accept_word(GpmlParser *parser, const char *keywords)
{
	bool found = gpml_token_in(parser->next, keywords);

	parser->next += found;
	return found;
}

static bool
accept_character(GpmlParser *parser, int character)
{
	bool found = parser->next->kind == character;

	CHECK_FOR_INTERRUPTS();
	parser->next += found;
	return found;
}

static void
require(const GpmlParser *parser, bool found, const char *hint)
{
	if (!found)
		gpml_token_error(parser->text, parser->next, hint);
}

static const GpmlToken *
read_name(GpmlParser *parser, const char *hint)
{
	require(parser, parser->next->name != NULL && !gpml_has_invisible_letter(parser->next), hint);
	return parser->next++;
}

static GpmlSource
read_sql(GpmlParser *parser, const GpmlToken *after)
{
	GpmlSource sql = {parser->text, parser->next->start, after[-1].end};

	require(parser, after != parser->next, NULL);
	parser->next = after;
	return sql;
}

static GpmlGivenOption *
read_option(GpmlParser *parser)
{
	const char *hint = "Options are given by name, as in damping => 0.85.";
	GpmlGivenOption *option = palloc(sizeof(GpmlGivenOption));
	const GpmlToken *arrow;

	option->name = read_name(parser, hint);
	arrow = parser->next;
	require(parser, arrow[0].kind == '=' && arrow[1].kind == '>' && arrow[0].end == arrow[1].start,
			hint);
	parser->next += 2;
	option->value =
		gpml_make_slot(parser, read_sql(parser, gpml_skip_expression(parser->next)), NULL);
	return option;
}

static GpmlPattern *
make_node(GpmlParser *parser, const GpmlToken *name, int location)
{
	return gpml_finish_node(gpml_make_element(parser, name, NULL, NIL), NULL, location);
}

static GpmlPath *
make_whole_graph(GpmlParser *parser, int location)
{
	GpmlPattern *pattern =
		gpml_join_patterns(parser, GPML_SEQUENCE, make_node(parser, NULL, location),
						   gpml_finish_edge(parser, NULL, 0, GPML_RIGHT, location), location);

	pattern = gpml_join_patterns(parser, GPML_SEQUENCE, pattern, make_node(parser, NULL, location),
								 location);
	return gpml_make_path(NULL, NULL, pattern, location);
}

static bool
is_one_step(const GpmlStatement *statement)
{
	const GpmlPath *path = linitial(statement->paths);
	const List *items = path->pattern->children;

	return list_length(statement->paths) == 1 && statement->keep == NULL &&
		   statement->where == NULL && statement->rows == GPML_ROW_PER_MATCH &&
		   path->pattern->kind == GPML_SEQUENCE && list_length(items) == 3 &&
		   ((GpmlPattern *) linitial(items))->kind == GPML_NODE &&
		   ((GpmlPattern *) lsecond(items))->kind == GPML_EDGE &&
		   ((GpmlPattern *) lthird(items))->kind == GPML_NODE;
}

/* The grammar reads it as a MATCH that ends at YIELD. */
static GpmlPath *
read_over(GpmlParser *parser, int (*parse_match)(GpmlParser *parser))
{
	GpmlToken *over = unconstify(GpmlToken *, parser->next - 1);
	GpmlToken *end = over + 1;
	GpmlParser inner = *parser;
	char *word = over->name;
	int kind;

	require(parser, parser->next->kind == '(', CALL_HINT);
	while (end->kind != GPML_TOKEN_END && end->kind != ';' &&
		   !gpml_token_in(end, "yield columns export return"))
		end = unconstify(GpmlToken *, gpml_skip_brackets(end));
	kind = end->kind;
	over->name = "match";
	end->kind = GPML_TOKEN_END;
	inner.next = over;
	parse_match(&inner);
	over->name = word;
	end->kind = kind;
	parser->next = end;

	if (!is_one_step(parser->statement))
		ereport(
			ERROR, errcode(ERRCODE_SYNTAX_ERROR),
			errmsg("OVER takes one edge pattern between two node patterns"),
			errhint("Put conditions inside the brackets, as in (a)-[e WHERE e.amount > 5]->(b)."),
			gpml_errposition(parser->text, over[1].start));
	return linitial(parser->statement->paths);
}

static void
read_yields(GpmlParser *parser, GpmlCallClause *call)
{
	int location = parser->next->start;

	do
	{
		GpmlYield *yield = palloc(sizeof(GpmlYield));

		yield->name = yield->output = read_name(parser, CALL_HINT);
		if (accept_word(parser, "as"))
			yield->name = read_name(parser, CALL_HINT);
		if (call->vertex == NULL && strcmp(yield->output->name, "vertex") == 0)
			call->vertex = make_node(parser, yield->name, yield->name->start);
		else
			call->yields = lappend(call->yields, yield);
	} while (accept_character(parser, ','));
	if (call->vertex == NULL)
		call->vertex = make_node(parser, NULL, location);

	/* Each will be a variable. */
	parser->statement->nelements += list_length(call->yields);
}

/* The variables of OVER are local to the call, as those of a macro are to one use of it. */
static void
make_local(const GpmlStatement *statement, GpmlCallClause *call, const GpmlPath *over)
{
	ListCell *cell;

	foreach(cell, over->pattern->children)
	{
		call->over[foreach_current_index(cell)] = lfirst(cell);
		((GpmlPattern *) lfirst(cell))->use = 1;
	}
	foreach(cell, statement->slots)
		((GpmlSlot *) lfirst(cell))->use = 1;
}

static void
read_result(GpmlParser *parser)
{
	parser->statement->pattern_end = parser->next->start;
	if (accept_word(parser, "columns"))
	{
		require(parser, accept_character(parser, '('), NULL);
		parser->statement->columns = read_sql(parser, gpml_skip_expression_list(parser->next));
		require(parser, accept_character(parser, ')'), NULL);
	}
	if (accept_word(parser, "export"))
		require(parser, accept_word(parser, "no") && accept_word(parser, "singletons"), NULL);
	accept_character(parser, ';');
	require(parser, parser->next->kind == GPML_TOKEN_END,
			gpml_token_in(parser->next, "where") ? "Write FILTER in place of WHERE." : NULL);
}

void
gpml_parse_call(GpmlParser *parser, int (*parse_match)(GpmlParser *parser))
{
	GpmlCallClause *call = parser->statement->call = palloc0(sizeof(GpmlCallClause));
	GpmlPath *over;

	require(parser, accept_word(parser, "call"), NULL);

	parser->past_macros = true;
	call->name = read_name(parser, CALL_HINT);
	require(parser, accept_character(parser, '('), CALL_HINT);
	if (parser->next->kind != ')')
		do
			call->options = lappend(call->options, read_option(parser));
		while (accept_character(parser, ','));
	require(parser, accept_character(parser, ')'), NULL);
	over = accept_word(parser, "over") ? read_over(parser, parse_match)
									   : make_whole_graph(parser, call->name->start);
	make_local(parser->statement, call, over);
	require(parser, accept_word(parser, "yield"), CALL_HINT);
	read_yields(parser, call);

	read_result(parser);

	/* As under a selector, edges may have costs, and leaving one out changes more than one row. */
	over->prefix.selector = GPML_SELECT_CHEAPEST;
	parser->statement->paths =
		list_make2(over, gpml_make_path(NULL, NULL, call->vertex, call->vertex->location));
}
