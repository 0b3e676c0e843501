/*
 * call.h
 *		Parses "CALL name(option => value, ...) [OVER pattern] YIELD output [AS name], ...".
 *
 * The statement gets two paths: that of OVER, and a node pattern for the vertex.
 */
#ifndef GPML_CALL_H
#define GPML_CALL_H

#include "parser/pattern.h"

typedef struct GpmlGivenOption
{
	const GpmlToken *name;
	GpmlSlot *value;
} GpmlGivenOption;

typedef struct GpmlYield
{
	const GpmlToken *output;
	const GpmlToken *name; /* the same token, if there is no AS */
} GpmlYield;

typedef struct GpmlCallClause
{
	const GpmlToken *name;
	List *options;		  /* GpmlGivenOptions */
	List *yields;		  /* GpmlYields, except that of the vertex */
	GpmlPattern *over[3]; /* a node, an edge and a node */

	GpmlPattern *vertex;
} GpmlCallClause;

/* Reads the whole statement, from parser->next on.  "parse_match" runs the grammar from there. */
extern void gpml_parse_call(GpmlParser *parser, int (*parse_match)(GpmlParser *parser));

#endif
