/*
 * spare.h
 *		Finds where a query reads columns, and makes it do without those that it only passes on.
 *
 * Columns are as in columns.h.
 */
#ifndef GPML_SPARE_H
#define GPML_SPARE_H

#include "nodes/parsenodes.h"

/* Does a query, or an expression of the enclosing one, read any of the columns? */
extern bool gpml_reads_columns(void *node, Query *enclosing, List *columns);

/*
 * A copy of the query that gives the same rows without the columns, or NULL if there is none.
 * Its results that came from them are listed in "lost", and mean nothing.  The copy is fit only
 * to be printed.
 */
extern Query *gpml_spare_columns(const Query *query, List *columns, Bitmapset **lost);

#endif
