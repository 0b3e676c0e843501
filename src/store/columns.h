/*
 * columns.h
 *		The values of a table's columns, from the cache where it holds them.
 */
#ifndef GPML_COLUMNS_H
#define GPML_COLUMNS_H

#include "store/edges.h"

/* One of the table's columns, for a row that is present.  It lasts as long as the current context.
 */
extern Datum gpml_column_datum(GpmlTable *table, GpmlId id, int column, bool *isnull);

/* The GpmlFlaws that a column of vertices has, or all if the cache cannot tell. */
extern int gpml_vertex_flaws(GpmlVertices *vertices, const Var *column);

/* Takes the hot columns from the cache, once the pages of an image have been checked. */
extern void gpml_find_vertex_columns(GpmlVertices *vertices);

extern void gpml_settle_column_debt(const GpmlVertices *vertices);

#endif
