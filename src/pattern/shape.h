/*
 * shape.h
 *		A query's paths, simplified and pruned by the graph's schema.
 *
 * The planner chooses an order from the shape, and the compiler turns it into
 * a program.  Making one reads no table, takes time in proportion to the size
 * of the pattern times the number of tables, and uses the current context.
 */
#ifndef GPML_SHAPE_H
#define GPML_SHAPE_H

#include "pattern/condition.h"
#include "store/store.h"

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
	bool ambiguous;		 /* two ways to match it may give one reduced binding */
	bool reads_previous; /* so it must be matched from left to right */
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

extern GpmlShape *gpml_shape_create(const GpmlQuery *query, List *conditions);

/* The conditions that hold wherever this sequence matches, except volatile ones. */
extern List *gpml_region_conditions(const GpmlTerm *term);

/* May a search of the path begin at this stop? */
extern bool gpml_can_start_at(const GpmlPathShape *path, int stop);

/*
 * What reading these references, and matching the pattern, needs of each table
 * of the graph.  The hot ones are read at every step.
 */
extern GpmlTableUse *gpml_table_uses(const GpmlShape *shape, Bitmapset *refs, Bitmapset *hot_refs);

/* Adds lengths, either of which may be GPML_UNBOUNDED. */
extern int64 gpml_add_lengths(int64 a, int64 b);

/* prune.c: narrows the tables of a path's terms to those that can take part in a match. */
extern void gpml_prune(const GpmlGraph *graph, GpmlTerm *term);

/* ambiguity.c */
extern bool gpml_is_ambiguous(const GpmlQuery *query, const GpmlTerm *term);

/* Does the length of a match fix how each of its terms was matched? */
extern bool gpml_length_decides(const GpmlTerm *term);

#endif
