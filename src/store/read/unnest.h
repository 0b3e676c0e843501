/*
 * unnest.h
 *		Reads a table that has a row for each element of an array in a stored row.
 */
#ifndef GPML_UNNEST_H
#define GPML_UNNEST_H

#include "store/read/reader.h"

/* What is to be read of the stored rows, for some expressions and quals on the element table. */
typedef struct GpmlStoredRead
{
	List *expressions;
	List *quals;
} GpmlStoredRead;

/* The reader is complete once it is given one of the stored rows.  It closes only itself. */
extern GpmlReader *gpml_unnester_create(GpmlTable *table, List *expressions, List *quals,
										GpmlStoredRead *stored);
extern void gpml_unnest_from(GpmlReader *unnester, GpmlReader *stored);

/* As gpml_row_value(). */
extern Datum gpml_unnested_value(GpmlTable *table, ItemPointerData address, uint32 ordinal,
								 int column, bool *isnull);

/* A guess at the number of elements in a row's array. */
extern double gpml_elements_per_row(const GpmlSource *source);

#endif
