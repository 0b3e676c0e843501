/*
 * source.h
 *		A stretch of the user's text, and the SQL inside it.
 *
 * Every location in every tree is a byte offset into the whole text, not into
 * the stretch.  Errors carry a cursor position in the whole text.  Where that
 * text is not the client's statement, the caller brackets its work with
 * gpml_push_source_context() and gpml_pop_source_context(), which turn the
 * position into an internal one, shown with the text.
 */
#ifndef GPML_SOURCE_H
#define GPML_SOURCE_H

#include "nodes/parsenodes.h"

typedef struct GpmlSource
{
	const char *text; /* the whole text, ended by a zero byte */
	int start;
	int end; /* one past the last byte */
} GpmlSource;

/* For use in ereport(), like parser_errposition().  A negative location adds nothing. */
extern int gpml_errposition(const char *text, int location);

/* The length of the mark with which a text read from a file may begin, or 0. */
extern int gpml_byte_order_mark(const char *text);

extern void gpml_push_source_context(ErrorContextCallback *callback, const char *text);
extern void gpml_pop_source_context(ErrorContextCallback *callback);

/* Reads "expression [[AS] name], ..." with PostgreSQL's parser.  Returns ResTargets. */
extern List *gpml_parse_sql_targets(GpmlSource source);

/* The same, but reads "edited", a copy of the stretch in which some bytes were replaced. */
extern List *gpml_parse_edited_sql_targets(GpmlSource source, const char *edited);

/* Reads one SELECT, VALUES or TABLE statement with PostgreSQL's parser. */
extern SelectStmt *gpml_parse_sql_select(GpmlSource source);

/*
 * Called in place of raw_parser(), if set, so that the SQL inside a pattern
 * may itself hold GRAPH_TABLE.  The syntax stage sets it.
 */
extern List *(*gpml_sql_parser_hook)(const char *text);

#endif
