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

#include "pattern/term.h"
#include "store/store.h"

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

#endif
