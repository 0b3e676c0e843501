/*
 * image.h
 *		A table's rows as flat arrays, which can be shared between backends.
 *
 * An image holds what one query saw of a direct table, and those arrays never
 * change.  A shared one also has a delta of the changes since (delta.h), and a
 * note of the state in which it knows each page (pages.h).
 */
#ifndef GPML_IMAGE_H
#define GPML_IMAGE_H

#include "store/cache/name.h"

#define GPML_MAX_HELD_COLUMNS 8

typedef enum GpmlPart
{
	GPML_PART_TIDS,		   /* ItemPointerData, by row: its address */
	GPML_PART_LEAVES,	   /* GpmlImageLeaf */
	GPML_PART_BY_PAGE,	   /* uint32: the rows in the order of their pages */
	GPML_PART_PAGE_STARTS, /* uint32, by page and one more: where it begins in that */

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

	GPML_PART_ORDINALS, /* uint32, by row and then by added row; if an array is unnested */

	/* held.h */
	GPML_PART_COLUMNS,
	GPML_PART_CODES = GPML_PART_COLUMNS + GPML_MAX_HELD_COLUMNS,
	GPML_PART_TEXTS =
		GPML_PART_CODES + GPML_MAX_HELD_COLUMNS, /* of their expressions, as one list */

	/* The rest begin as zeros, and change.  These are those of pages.c and bookmark.c ... */
	GPML_PART_NOTES,
	GPML_PART_VOUCHED,
	GPML_PART_MAP_NOTES,
	GPML_PART_BOOKMARKS,

	/* ... and these of delta.c. */
	GPML_PART_DELTA,
	GPML_PART_ADDED,
	GPML_PART_DEAD,
	GPML_PART_DEATHS,
	GPML_PART_HEADS, /* by GpmlEnd */
	GPML_PART_PATCHED = GPML_PART_HEADS + 2,
	GPML_PART_GONE = GPML_PART_PATCHED + 2,
	GPML_PART_NEW_WORDS,
	GPML_PART_NEW_PLACES,
	GPML_PART_NEW_UNITS,
	GPML_PART_NEW_BIRTHS,

	GPML_NPARTS
} GpmlPart;

/* The pages of all leaves are numbered in one sequence, with room for each leaf to grow. */
typedef struct GpmlImageLeaf
{
	uint32 first;		/* a multiple of 64 */
	BlockNumber room;	/* how many have numbers */
	BlockNumber extent; /* none from here on has had a row; it only grows */
	uint32 first_map;	/* among the pages of all their visibility maps */
} GpmlImageLeaf;

typedef struct GpmlHeldColumn
{
	GpmlMeaning meaning;
	AttrNumber attribute; /* of the first root, if it is just that */
	int width;
	bool coded;

	/* Rows of the delta can add to these. */
	bool irregular; /* it has a NULL, or a value that is not held */
	int flaws;
} GpmlHeldColumn;

typedef struct GpmlImage
{
	uint32 nrows;
	uint32 npages;	 /* that have numbers */
	uint32 nfilled;	 /* that the leaves had */
	uint64 horizon;	 /* every transaction before this had ended when the rows were read */
	uint64 identity; /* random, and kept when it is saved */
	uint32 run;		 /* of vertices, as in a GpmlDictionary */
	int64 first;
	int ncolumns;
	GpmlHeldColumn columns[GPML_MAX_HELD_COLUMNS];
	Size size;
	Size sizes[GPML_NPARTS];
	Size offsets[GPML_NPARTS]; /* from the start of this struct */
} GpmlImage;

#define GPML_NO_PAGE PG_UINT32_MAX

static inline void *
gpml_image_part(const GpmlImage *image, int part)
{
	return (char *) image + image->offsets[part];
}

static inline GpmlImageLeaf *
gpml_image_leaf(const GpmlImage *image, int leaf)
{
	return (GpmlImageLeaf *) gpml_image_part(image, GPML_PART_LEAVES) + leaf;
}

/* Of edges: how many vertices have a list at one end, and how many pages have dangling rows. */
static inline uint32
gpml_count_ends(const GpmlImage *image, int end)
{
	return (uint32) (image->sizes[GPML_PART_OFFSETS + end] / sizeof(uint32) - 1);
}

static inline Size
gpml_count_dangling(const GpmlImage *image)
{
	return image->sizes[GPML_PART_DANGLING] / sizeof(BlockNumber);
}

static inline uint32
gpml_row_ordinal(const GpmlImage *image, uint32 row)
{
	return image->sizes[GPML_PART_ORDINALS] > 0
			   ? ((const uint32 *) gpml_image_part(image, GPML_PART_ORDINALS))[row]
			   : 0;
}

/* The number of the page at an address, or GPML_NO_PAGE. */
static inline uint32
gpml_page_number(const GpmlImage *image, const GpmlSource *source, BlockNumber address)
{
	const GpmlImageLeaf *leaf = gpml_image_leaf(image, gpml_leaf_of(source, address));
	BlockNumber block = gpml_block_of(source, address);

	return block < leaf->room ? leaf->first + block : GPML_NO_PAGE;
}

/* The rows of the image that lie on a page. */
static inline const uint32 *
gpml_rows_on_page(const GpmlImage *image, uint32 page, uint32 *count)
{
	const uint32 *starts = gpml_image_part(image, GPML_PART_PAGE_STARTS);

	*count = page != GPML_NO_PAGE ? starts[page + 1] - starts[page] : 0;
	return (const uint32 *) gpml_image_part(image, GPML_PART_BY_PAGE) +
		   (*count > 0 ? starts[page] : 0);
}

/* The addresses of pages in rising order, in the budget's context. */
typedef struct GpmlPages
{
	BlockNumber *items;
	uint32 count;
	uint32 capacity;
} GpmlPages;

extern void gpml_add_page(GpmlPages *pages, BlockNumber address, GpmlBudget *budget);

/* Once the rows have been read: numbers the pages, and sizes the parts that list rows by them. */
extern GpmlImageLeaf *gpml_lay_out_rows(GpmlImage *header, const GpmlTable *table);

/* Fills in the offsets of the parts, and returns the image's size. */
extern Size gpml_place_parts(GpmlImage *header);

/* Copies the header and the leaves, which may be NULL, and clears the parts that change. */
extern void gpml_begin_image(GpmlImage *image, const GpmlImage *header,
							 const GpmlImageLeaf *leaves);

/* Counts the rows with each key, and leaves in offsets[key] where they begin. */
extern void gpml_count_offsets(const uint32 *keys, uint32 count, uint32 *offsets, uint32 nkeys);

/* Lists the rows by page, given their addresses in any order, and their numbers unless that is it.
 */
extern void gpml_index_pages(GpmlImage *image, const GpmlTable *table, const ItemPointerData *tids,
							 const uint32 *numbers);

#endif
