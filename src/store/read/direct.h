/*
 * direct.h
 *		Readers that scan a direct table, or probe one of its B-trees.
 */
#ifndef GPML_DIRECT_H
#define GPML_DIRECT_H

#include "store/read/reader.h"

/* Returns NULL if there are quals, and no index fits them. */
extern GpmlReader *gpml_direct_reader_create(GpmlTable *table, List *expressions, List *quals,
											 bool loose);

/* Makes one without quals read these rows instead of all. */
extern void gpml_turn_to_tids(GpmlReader *reader, ItemPointerData *tids, uint32 count);

#endif
