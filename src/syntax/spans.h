/*
 * spans.h
 *		Finds the parts of an SQL text that PostgreSQL's parser cannot read.
 *
 * Nothing here reads a catalog.  Results are in the current memory context.
 */
#ifndef GPML_SPANS_H
#define GPML_SPANS_H

#include "parser/parser.h"

#include "parser/source.h"

/* What stands for "GRAPH g ...".  Its table is where the span has its seventh byte. */
#define GPML_PLACEHOLDER "TABLE _"

/* A statement on a property graph, without its semicolon; "GRAPH g ..."; or "GRAPH_TABLE (...)". */
typedef struct GpmlSpan
{
	GpmlSource source;
	bool is_ddl;
	bool is_statement;	/* GRAPH g ... */
	int bracket;		/* GRAPH_TABLE: where its opening bracket is */
	bool after_lateral; /* GRAPH_TABLE: the word before it is LATERAL */

	/* Set by gpml_parse_spans(). */
	bool placed;
	Alias *alias;	/* GRAPH_TABLE: the user's, or one made up */
	bool has_alias; /* the user wrote one */

	struct GpmlBinding *binding; /* for gpml.translate() */
} GpmlSpan;

/* False for nearly every text that has no span, at a few instructions a byte. */
extern bool gpml_may_have_spans(const char *text);

/*
 * The outermost GpmlSpans, in order.  A syntax error in one of them is raised.
 * Any other is left for PostgreSQL's parser to find.
 */
extern List *gpml_find_spans(const char *text, RawParseMode mode);

/* A copy of the text with "GRAPH_TABLE ()", GPML_PLACEHOLDER or "CHECKPOINT" in place of each span.
 */
extern char *gpml_blank_spans(const char *text, List *spans);

/* The span that starts first at or after the location, or NULL. */
extern GpmlSpan *gpml_span_from(List *spans, int location);

/* The first span within the statement, or NULL. */
extern GpmlSpan *gpml_first_span(List *spans, const RawStmt *statement);

/* Splits a GRAPH_TABLE or GRAPH into the graph's name, which it returns, and the query. */
extern RangeVar *gpml_split_graph_table(GpmlSource span, GpmlSource *query);

/*
 * A raw tree holds a copy of each span.  This finds the copy at its location in
 * the statement's text or, if it is not there, in a text that is blank up to it.
 */
extern GpmlSource gpml_restore_span(const char *text, const char *copy, int location);

#endif
