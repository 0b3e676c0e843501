/*
 * read.h
 *		Gives a table the reader that suits it, which is then closed with the store.
 */
#ifndef GPML_READ_H
#define GPML_READ_H

#include "store/read/reader.h"

/* A loose reader may return rows that fail some of the quals. */
extern GpmlReader *gpml_reader_create(GpmlTable *table, List *expressions, List *quals, bool loose);

/* The same, but it may also leave out the rows that the store's restriction rules out. */
extern GpmlReader *gpml_restricted_reader_create(GpmlTable *table, List *expressions, List *quals);

/* Reads those of a direct table's rows that are visible, once.  It needs no start. */
extern GpmlReader *gpml_read_tids(GpmlTable *table, List *expressions, const ItemPointerData *tids,
								  uint32 count);

/* About how many rows it has, and the work of reading them all. */
extern double gpml_estimate_rows(GpmlTable *table, double *work);

#endif
