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

extern GpmlShape *gpml_shape_create(const GpmlQuery *query, List *conditions);

/* May a search of the path begin at this stop? */
extern bool gpml_can_start_at(const GpmlPathShape *path, int stop);

/*
 * What reading these references, and matching the pattern, needs of each table
 * of the graph.  The hot ones are read at every step.
 */
extern GpmlTableUse *gpml_table_uses(const GpmlShape *shape, Bitmapset *refs, Bitmapset *hot_refs);

#endif
