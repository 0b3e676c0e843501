/*
 * columns.h
 *		Which columns the cache holds, and the entries for those of vertices.
 */
#ifndef GPML_COLUMNS_H
#define GPML_COLUMNS_H

#include "store/vertices.h"

/* The column of a property that the cache can hold, or NULL. */
extern const Var *gpml_holdable_column(const GpmlTable *table, int property);

/* The GpmlFlaws that a column has, or all if the cache cannot tell. */
extern int gpml_vertex_flaws(GpmlVertices *vertices, const Var *column);

/* Takes the hot columns from the cache, once the pages of an image have been checked. */
extern void gpml_find_vertex_columns(GpmlVertices *vertices);

/* Is the vertex's value in the property's on_clean_pages?  Asking often enough puts it there. */
extern bool gpml_holds_vertex_value(GpmlVertices *vertices, int property, GpmlId id);

extern void gpml_settle_column_debt(const GpmlVertices *vertices);

/* The Vars that an image should hold, or know the flaws of. */
extern List *gpml_wanted_columns(const GpmlTable *table);

#endif
