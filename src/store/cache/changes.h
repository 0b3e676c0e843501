/*
 * changes.h
 *		How the rows on dirty pages differ from an image's.
 */
#ifndef GPML_CHANGES_H
#define GPML_CHANGES_H

#include "store/cache/image.h"

/* How the snapshot's rows differ from an image's.  An updated row is lost and gained. */
typedef struct GpmlChanges
{
	uint32 *lost; /* rows of the image */
	uint32 nlost;
	uint32 lost_capacity;
	ItemPointerData *gained;
	uint32 ngained;
	uint32 gained_capacity;
} GpmlChanges;

/* The changes on some pages, in the budget's context. */
extern GpmlChanges gpml_find_changes(const GpmlImage *image, GpmlTable *table,
									 const BlockNumber *pages, Size count);

/* The GpmlFlaws of a column, of a base type, in a page's visible rows.  No conflict is noted. */
extern int gpml_page_flaws(Relation relation, BlockNumber number, Snapshot snapshot,
						   AttrNumber column, Oid type);

#endif
