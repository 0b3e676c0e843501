/*
 * index.h
 *		Probes one leaf through a B-tree.
 */
#ifndef GPML_INDEX_H
#define GPML_INDEX_H

#include "store/read/reader.h"

/*
 * Returns NULL unless an index answers all the quals, or for a loose reader finds
 * one row.  The hints may let it use a partial index, or later columns of one.
 */
extern GpmlReader *gpml_index_reader_create(GpmlTable *table, int leaf, List *expressions,
											List *quals, List *hints, bool loose);

#endif
