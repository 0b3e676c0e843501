/*
 * marker.h
 *		Carries a GRAPH_TABLE through the raw tree, and binds it during analysis.
 *
 * The marker is a raw tree that no SQL text can give.  It amounts to
 *
 *	LATERAL (SELECT "GRAPH_TABLE (...)".* FROM (NULL::gpml.marker)[...]) AS alias
 *
 * To subscript the type gpml.marker is to hand us the ParseState, in which we
 * set a hook for the next column reference.  That hook puts the call of
 * gpml.match() in place of the FROM item, and answers with its whole row.  The
 * raw tree is not changed, so it may be copied and analysed again.
 */
#ifndef GPML_MARKER_H
#define GPML_MARKER_H

#include "parser/source.h"

/* What analysis found out about one GRAPH_TABLE. */
typedef struct GpmlBinding
{
	GpmlSource span;
	RangeVar *graph;
	GpmlSource query; /* "MATCH ..." */
	char *alias;
	RangeTblFunction *call;
	List *outer_names; /* see gpml_bind_match() */
} GpmlBinding;

extern RangeSubselect *gpml_mark_graph_table(GpmlSource span, Alias *alias);

/* The Strings, with other names in place of repeats, which a column definition list refuses. */
extern List *gpml_distinct_names(List *names);

/* Analyses the statement, and returns a GpmlBinding for each GRAPH_TABLE in it, at any depth. */
extern List *gpml_record_bindings(RawStmt *statement, const char *text);

/* Raises an error, with a caret at the span, if this database lacks the extension. */
extern void gpml_require_extension(GpmlSource span);

#endif
