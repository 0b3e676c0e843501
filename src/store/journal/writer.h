/*
 * writer.h
 *		The pages that this transaction has changed in tracked tables.
 *
 * The journal's index hears of each new row, and the condition of a trigger of each one
 * that is updated or deleted.  The lists go into the journals just before a commit.
 */
#ifndef GPML_WRITER_H
#define GPML_WRITER_H

#include "access/amapi.h"

/* The callback of the journal's access method, by which its indexes are known. */
extern bool gpml_note_insertion(Relation index, Datum *values, bool *nulls, ItemPointer tid,
								Relation table, IndexUniqueCheck check, bool unchanged,
								struct IndexInfo *info);

/* Returns NULL unless it is an index that writers append to. */
extern Relation gpml_open_journal(Oid oid, LOCKMODE lock);

/* In any order, and perhaps with GPML_ALL_PAGES.  The list lasts until the next write. */
extern const BlockNumber *gpml_own_pages(Oid relid, uint32 *count);

extern void gpml_writer_init(void);

#endif
