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

#include "common/flaws.h"
#include "store/read/table.h"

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

/* Returns NULL if the image has no note of the column. */
extern const GpmlHeldColumn *gpml_find_held_column(const GpmlImage *image, const Var *column);

/* Counts the rows with each key, and leaves in offsets[key] where they begin. */
extern void gpml_count_offsets(const uint32 *keys, uint32 count, uint32 *offsets, uint32 nkeys);

/* Lists the rows by page, given their TIDs in any order, and their numbers unless that is it. */
extern void gpml_index_pages(GpmlImage *image, const ItemPointerData *tids, const uint32 *numbers,
							 GpmlBudget *budget);

#endif
