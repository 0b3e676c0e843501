/*
 * unique.h
 *		What a table's constraints prove.  These lock the table.
 */
#ifndef GPML_UNIQUE_H
#define GPML_UNIQUE_H

#include "catalog/graph.h"

/* Is each row told from every other by its key, which is never NULL? */
extern bool gpml_key_is_unique(const GpmlElementTable *table);

/* Does an edge find at most one vertex at this end? */
extern bool gpml_end_is_unique(const GpmlGraph *graph, const GpmlEdgeEnd *end);

/* Does the end compare the table's key, column by column, as the key itself does? */
extern bool gpml_end_is_the_key(const GpmlElementTable *table, const GpmlEdgeEnd *end);

/*
 * The graph, or a copy in which an edge table's vertices have for their keys the unique
 * columns that all edges reference instead.  The tables must be locked.
 */
extern const GpmlGraph *gpml_keyed_by_ends(const GpmlGraph *graph, int edge_table);

#endif
