/*
 * syntax.c
 *		Parses SQL in the standard form, by way of PostgreSQL's parser.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

#include "syntax/carrier.h"
#include "syntax/marker.h"
#include "syntax/queries.h"
#include "syntax/spans.h"
#include "syntax/syntax.h"

typedef struct Swap
{
	const char *text;
	List *spans;
	char *alias_stem; /* of the aliases that the user left out */
	int aliases;
} Swap;

/* An alias that is unlike every name in the text. */
static Alias *
invent_alias(Swap *swap)
{
	if (swap->alias_stem == NULL)
	{
		swap->alias_stem = "graph_table_";
		while (strcasestr(swap->text, swap->alias_stem) != NULL &&
			   strlen(swap->alias_stem) < NAMEDATALEN - 12)
			swap->alias_stem = psprintf("%s_", swap->alias_stem);
	}
	return makeAlias(psprintf("%s%d", swap->alias_stem, ++swap->aliases), NIL);
}

static GpmlSpan *
placeholder_span(const Swap *swap, const RangeFunction *range)
{
	Node *call = linitial(linitial_node(List, range->functions));
	GpmlSpan *span;

	if (range->is_rowsfrom || !IsA(call, FuncCall))
		return NULL;
	span = gpml_span_from(swap->spans, exprLocation(call));
	return span != NULL && span->source.start == exprLocation(call) ? span : NULL;
}

static void
swap_graph_table(Swap *swap, RangeFunction *range, GpmlSpan *span)
{
	if (range->ordinality || range->coldeflist != NIL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				range->ordinality
					? errmsg("WITH ORDINALITY cannot be used with GRAPH_TABLE")
					: errmsg("a column definition list cannot be used with GRAPH_TABLE"),
				gpml_errposition(swap->text, span->source.start));

	span->has_alias = range->alias != NULL;
	span->alias = span->has_alias ? range->alias : invent_alias(swap);

	/* Five kinds of node may point to this one, so it changes where it lies. */
	StaticAssertStmt(sizeof(RangeSubselect) <= sizeof(RangeFunction), "the marker must fit");
	memcpy(range, gpml_mark_graph_table(span->source, span->alias), sizeof(RangeSubselect));
	span->placed = true;
}

/* Returns whether the query was the placeholder of a GRAPH statement. */
static bool
swap_graph_statement(Swap *swap, SelectStmt *select)
{
	const RangeVar *table =
		list_length(select->fromClause) == 1 ? linitial(select->fromClause) : NULL;
	int start = table != NULL && IsA(table, RangeVar)
					? table->location + 1 - (int) strlen(GPML_PLACEHOLDER)
					: -1;
	GpmlSpan *span = start >= 0 ? gpml_span_from(swap->spans, start) : NULL;

	if (span == NULL || !span->is_statement || span->source.start != start)
		return false;
	span->alias = invent_alias(swap);
	span->placed = true;
	select->fromClause = list_make1(gpml_mark_graph_table(span->source, span->alias));
	return true;
}

static bool
swap_in_query(Node *node, void *swap)
{
	GpmlSpan *span;

	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	if (IsA(node, SelectStmt) && swap_graph_statement(swap, (SelectStmt *) node))
		return false;
	if (IsA(node, RangeFunction) && (span = placeholder_span(swap, (RangeFunction *) node)))
	{
		swap_graph_table(swap, (RangeFunction *) node, span);
		return false;
	}
	return raw_expression_tree_walker(node, swap_in_query, swap);
}

static void
swap_in_part(Node *part, bool is_expression, void *swap)
{
	swap_in_query(part, swap);
}

static void
swap_all(Swap *swap, List *statements)
{
	/* The extension is looked for only if no earlier statement may be about to create it. */
	bool check = IsTransactionState() && OidIsValid(MyDatabaseId);
	ListCell *cell;

	foreach(cell, statements)
	{
		RawStmt *raw = lfirst_node(RawStmt, cell);
		GpmlSpan *span = gpml_first_span(swap->spans, raw);

		check = check && !IsA(raw->stmt, CreateExtensionStmt);
		if (span == NULL)
			continue;
		if (span->is_ddl && IsA(raw->stmt, CheckPointStmt))
		{
			raw->stmt = gpml_make_carrier(span->source);
			span->placed = true;
			continue;
		}
		if (check)
			gpml_require_extension(span->source);
		gpml_visit_queries(raw->stmt, swap_in_part, swap);
	}
}

static void
check_all_placed(List *spans)
{
	ListCell *cell;

	foreach(cell, spans)
	{
		GpmlSpan *span = lfirst(cell);

		if (!span->placed)
			ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
					span->is_ddl ? errmsg("a statement on a property graph is not allowed here")
								 : errmsg("GRAPH_TABLE is not allowed here"),
					span->is_ddl ? 0 : errhint("GRAPH_TABLE stands where a query names a table."),
					gpml_errposition(span->source.text, span->source.start));
	}
}

List *
gpml_parse_spans(const char *text, List *spans, RawParseMode mode, GpmlRawParser parser)
{
	Swap swap = {text, spans};
	List *statements = parser(gpml_blank_spans(text, spans), mode);

	swap_all(&swap, statements);
	check_all_placed(spans);
	return statements;
}

List *
gpml_parse_standard(const char *text, RawParseMode mode, GpmlRawParser parser)
{
	List *spans = gpml_find_spans(text, mode);

	return spans == NIL ? parser(text, mode) : gpml_parse_spans(text, spans, mode, parser);
}

static List *
parse_sql(const char *text)
{
	return gpml_parse_standard(text, RAW_PARSE_DEFAULT, raw_parser);
}

void
gpml_syntax_init(void)
{
	gpml_sql_parser_hook = parse_sql;
}

void
gpml_accept_standard(void)
{
	gpml_install_carrier_hook();
}
