/*
 * direct.h
 *		Readers of one leaf, and of rows by their addresses.
 */
#ifndef GPML_DIRECT_H
#define GPML_DIRECT_H

#include "miscadmin.h"

#include "store/read/reader.h"

/* The head of each such reader. */
typedef struct GpmlLeafReader
{
	GpmlReader reader;
	int leaf;
	GpmlProjection projection;
} GpmlLeafReader;

/* Fills in the head.  Rows must pass these quals on the leaf, which stand for the branch's too. */
extern void gpml_init_leaf_reader(GpmlLeafReader *head, GpmlTable *table, int leaf,
								  List *expressions, List *quals);

/* Makes the tuple in the slot the current row, unless it fails the quals. */
static inline bool
gpml_take_tuple(GpmlReader *reader, int leaf, const GpmlProjection *projection)
{
	CHECK_FOR_INTERRUPTS();
	if (projection->context)
		ResetExprContext(projection->context);
	if (projection->qual && !ExecQual(projection->qual, projection->context))
		return false;
	slot_getsomeattrs(projection->slot, projection->last_attribute);
	for (int i = 0; i < projection->count; i++)
		reader->values[i] = gpml_project(projection, i, &reader->nulls[i]);
	reader->tid = leaf == 0
					  ? projection->slot->tts_tid
					  : gpml_row_address(reader->table->source, leaf, projection->slot->tts_tid);
	return true;
}

extern GpmlReader *gpml_leaf_scan_create(GpmlTable *table, int leaf, List *expressions);

/* It needs no start. */
extern GpmlReader *gpml_fetcher_create(GpmlTable *table, List *expressions,
									   const ItemPointerData *addresses, uint32 count);

#endif
