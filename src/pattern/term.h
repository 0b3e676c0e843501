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

/* The vertex before the first item of a path, between two items, or after the last. */
typedef struct GpmlStop
{
	Bitmapset *variables; /* those that every match binds to it */
	Bitmapset *tables;
} GpmlStop;

typedef struct GpmlPathShape
{
	const GpmlPath *path;
	GpmlTerm *term; /* a sequence, whose children are the items */
	int nitems;
	GpmlStop *stops; /* nitems + 1 */
	bool selective;
	bool has_costs;
	List *caps;		/* GpmlCaps (tighten.h) on what its selector orders by */
	bool ambiguous; /* two ways to match it may give one reduced binding */
	bool reads_previous;
	Bitmapset *interior; /* its variables, except those at its ends */
	Bitmapset *reads;	 /* the variables that its conditions and costs read */
	Bitmapset *tables;	 /* all that it can touch */
} GpmlPathShape;

typedef struct GpmlShape
{
	const GpmlQuery *query;
	List *conditions;
	int npaths;
	GpmlPathShape *paths;
	Bitmapset **variable_tables; /* by variable */
	Bitmapset *repeated;		 /* the variables declared more than once */
	Bitmapset *tables;
} GpmlShape;

/* Adds lengths, either of which may be GPML_UNBOUNDED. */
extern int64 gpml_add_lengths(int64 a, int64 b);

/* Sets the least and the greatest length of a term, and of all in it. */
extern void gpml_measure_term(GpmlTerm *term);

/* Are the variables all declared in one part of the term that has one edge? */
extern bool gpml_reads_one_step(const GpmlTerm *term, const Bitmapset *variables);

/* The conditions that hold wherever this sequence matches, except volatile ones. */
extern List *gpml_region_conditions(const GpmlTerm *term);

#endif
