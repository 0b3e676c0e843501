/*
 * image.h
 *		A table's rows as flat arrays, which can be shared between backends.
 *
 * An image holds what one query saw of a direct table.  It is good for any
 * other snapshot on those pages that were all-visible then, are so now, and
 * have not changed between; the others are dirty, and must be read again.
 * Apart from its notes on which pages have changed, an image never changes.
 */
#ifndef GPML_IMAGE_H
#define GPML_IMAGE_H

#include "access/tupmacs.h"
#include "access/xlogdefs.h"

#include "adjacency/table.h"
#include "common/flaws.h"

#define GPML_MAX_HELD_COLUMNS 8

typedef enum GpmlPart
{
	GPML_PART_TIDS,		   /* ItemPointerData, by row */
	GPML_PART_BY_PAGE,	   /* uint32: the rows in the order of their pages */
	GPML_PART_PAGE_STARTS, /* uint32, by page and one more: where it begins in that */
	GPML_PART_PAGE_LSNS,   /* XLogRecPtr, by page */
	GPML_PART_CHANGED,	   /* two bits for a page, laid out as in the visibility map */
	GPML_PART_MAP_LSNS,	   /* by page of that map: its LSN when CHANGED was last made good */

	/* vertices: a GpmlDictionary */
	GPML_PART_WORDS,
	GPML_PART_PLACES,
	GPML_PART_UNITS,

	/* edges, which are numbered in the order of their sources */
	GPML_PART_OFFSETS, /* uint32, by vertex and one more; by GpmlEnd */
	GPML_PART_NEIGHBOURS = GPML_PART_OFFSETS + 2,
	GPML_PART_ARRIVING =
		GPML_PART_NEIGHBOURS + 2, /* the edges in the order of their destinations */
	GPML_PART_DANGLING,			  /* BlockNumber: the pages with rows that lack a vertex */
	GPML_PART_COLUMNS,

	GPML_NPARTS = GPML_PART_COLUMNS + GPML_MAX_HELD_COLUMNS
} GpmlPart;

typedef struct GpmlHeldColumn
{
	AttrNumber attribute;
	Oid type;
	Oid base_type;
	int width; /* 0 if the column has NULLs or is not passed by value, and so is not held */
	int flaws; /* of all its values */
} GpmlHeldColumn;

/* One that has no values yet. */
extern GpmlHeldColumn gpml_held_column(Relation relation, AttrNumber number);

static inline void
gpml_hold_value(GpmlHeldColumn *column, char *values, uint32 row, Datum value, bool isnull)
{
	column->flaws |= gpml_flaw_of(value, isnull, column->base_type);
	if (isnull)
		column->width = 0;
	else if (column->width > 0)
		store_att_byval(values + (Size) row * column->width, value, column->width);
}

typedef struct GpmlImage
{
	uint32 nrows;
	BlockNumber npages;
	uint64 horizon; /* every transaction before this had ended when the rows were read */
	uint32 run;		/* of vertices, as in a GpmlDictionary */
	int64 first;
	int ncolumns;
	GpmlHeldColumn columns[GPML_MAX_HELD_COLUMNS];
	Size sizes[GPML_NPARTS];
	Size offsets[GPML_NPARTS]; /* from the start of this struct */
} GpmlImage;

static inline void *
gpml_image_part(const GpmlImage *image, int part)
{
	return (char *) image + image->offsets[part];
}

/* The rows of the image that lie on a page. */
static inline const uint32 *
gpml_rows_on_page(const GpmlImage *image, BlockNumber page, uint32 *count)
{
	const uint32 *starts = gpml_image_part(image, GPML_PART_PAGE_STARTS);

	*count = page < image->npages ? starts[page + 1] - starts[page] : 0;
	return (const uint32 *) gpml_image_part(image, GPML_PART_BY_PAGE) +
		   (*count > 0 ? starts[page] : 0);
}

/* Pages in rising order, in the budget's context. */
typedef struct GpmlPages
{
	BlockNumber *items;
	uint32 count;
	uint32 capacity;
	uint32 nstale; /* of those, how many a new image could hold */
} GpmlPages;

/* Fills in the offsets of the parts, and returns the image's size. */
extern Size gpml_place_parts(GpmlImage *header);

/* The same, after filling in what every image of a table has. */
extern Size gpml_lay_out_image(GpmlImage *header, const GpmlTable *table);

/* Counts the rows with each key, and leaves in offsets[key] where they begin. */
extern void gpml_count_offsets(const uint32 *keys, uint32 count, uint32 *offsets, uint32 nkeys);

/* Lists the rows by page, given their TIDs in any order, and their numbers unless that is it. */
extern void gpml_index_pages(GpmlImage *image, const ItemPointerData *tids, const uint32 *numbers,
							 GpmlBudget *budget);

/* pages.c */

extern bool gpml_is_mostly_visible(Relation relation);
extern void gpml_size_page_notes(GpmlImage *header);

/* Notes the state of each page.  The snapshot that the rows were read under must still be held. */
extern void gpml_note_pages(GpmlImage *image, Relation relation);

/* Takes the predicate lock that reading the image needs, and finds its dirty pages. */
extern GpmlPages gpml_find_dirty_pages(GpmlImage *image, GpmlTable *table);

extern void gpml_add_page(GpmlPages *pages, BlockNumber page, GpmlBudget *budget);

/* changes.c */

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

extern uint64 gpml_snapshot_horizon(Snapshot snapshot);

/* The changes on some pages, in the budget's context. */
extern GpmlChanges gpml_find_changes(const GpmlImage *image, GpmlTable *table,
									 const BlockNumber *pages, Size count);

/* The work of comparing a page, and of patching in a row that was lost or gained. */
#define GPML_PAGE_WORK 5000
#define GPML_CHANGE_WORK 500

#endif
