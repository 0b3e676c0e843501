/*
 * term.h
 *		A pattern as a tree of terms, with the tables that each can match.
 */
#ifndef GPML_TERM_H
#define GPML_TERM_H

#include "pattern/condition.h"

typedef enum GpmlSide
{
	GPML_LEFT_SIDE,
	GPML_RIGHT_SIDE
} GpmlSide;

/* One way to match an edge pattern. */
typedef struct GpmlCrossing
{
	int table;
	GpmlEnd left_end; /* the end of the edge that lies on the left */
	int vertices[2];  /* the vertex tables, by GpmlSide */
} GpmlCrossing;

/*
 * Sequences are flat, and brackets that only group are gone.  Every child of a
 * union, subpath, quantifier or ? is a sequence.
 */
typedef struct GpmlTerm
{
	GpmlPatternKind kind;
	const GpmlPattern *pattern; /* NULL for a sequence */
	List *children;
	List *conditions;	  /* those written on it, or on brackets that are gone */
	GpmlCondition *cost;  /* or NULL */
	Bitmapset *variables; /* those declared in it */
	int64 min_length;
	int64 max_length;	 /* or GPML_UNBOUNDED */
	Bitmapset *tables;	 /* NODE, EDGE: the tables that it can match */
	List *crossings;	 /* EDGE */
	Bitmapset *sides[2]; /* the vertex tables that can stand at each side */

	/* while pruning, by the side that the pass starts from */
	Bitmapset *entering[2];
	Bitmapset *leaving[2];
} GpmlTerm;

#endif
