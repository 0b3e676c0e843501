/*
 * syntax.h
 *		Reads SQL that holds GRAPH_TABLE or graph DDL in the standard form.
 *
 * PostgreSQL's parser is given the text with those parts blanked.  In its tree
 * each GRAPH_TABLE then becomes a marker (marker.h), and each DDL statement a
 * carrier (carrier.h).  Every location remains an offset into the user's text.
 */
#ifndef GPML_SYNTAX_H
#define GPML_SYNTAX_H

#include "parser/parser.h"

typedef List *(*GpmlRawParser)(const char *text, RawParseMode mode);

/* Like raw_parser(), which is given as the last argument. */
extern PGDLLEXPORT List *gpml_parse_standard(const char *text, RawParseMode mode,
											 GpmlRawParser parser);

/* The same, for a caller that has found the text's spans (spans.h). */
extern List *gpml_parse_spans(const char *text, List *spans, RawParseMode mode,
							  GpmlRawParser parser);

/* Lets the SQL inside patterns and definitions hold GRAPH_TABLE. */
extern void gpml_syntax_init(void);

/* Readies the server for the trees of gpml_parse_standard().  Only gpml_syntax calls it. */
extern PGDLLEXPORT void gpml_accept_standard(void);

#endif
