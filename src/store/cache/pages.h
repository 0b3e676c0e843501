/*
 * pages.h
 *		On which pages an image, with its delta, shows what a snapshot sees.
 *
 * Each page has a note of the state in which the image knows it.  A journal, or else
 * the visibility map, vouches for most pages at once, and the others are suspects.  A suspect whose
 *LSN is that of its note, and whose writers had all ended when the snapshot was taken, is clean
 *after all.  The rest are dirty, and the query must read them itself. README says why that is
 *exact.
 */
#ifndef GPML_PAGES_H
#define GPML_PAGES_H

#include "access/htup.h"
#include "storage/buf.h"

#include "store/cache/bookmark.h"

typedef struct GpmlPageNote
{
	pg_atomic_uint64 mark; /* from gpml_mark_of(), or 0 if the page is not known; it is set last */
	TransactionId newest;  /* of its writers */
	TransactionId seen_by; /* the xmax of a snapshot for which they had all ended */
	uint32 step;		   /* the last that changed its rows */
	uint32 latest_added;   /* a link */
	Buffer recent;		   /* where it may still be */
} GpmlPageNote;

/* One query's knowledge of an image's pages, in the budget's context. */
typedef struct GpmlDirt
{
	GpmlTable *table;
	GpmlDelta delta;
	struct LeafDirt *leaves; /* NULL until the suspects have been sought */
	uint32 nsuspects;		 /* the dirty ones included */
	uint32 npassing;		 /* those that the map or a bookmark could vouch for, once looked at */
	uint32 ndirty;
	uint32 nunknown;	   /* dirty ones that have no note, so that all their rows are new */
	bool followed;		   /* a journal gave the suspects of every leaf */
	GpmlDictionary shared; /* the dirty pages that this query has put in the delta */
} GpmlDirt;

/* Sizes the notes of an image that is to be shared, and gives it its horizon. */
extern void gpml_lay_out_notes(GpmlImage *header, GpmlImageLeaf *leaves, const GpmlTable *table);

/* Notes each page, under the snapshot that read the rows.  Returns how many it could not. */
extern uint32 gpml_note_pages(GpmlImage *image, const GpmlTable *table);

/* For an image that was loaded: the buffers have changed, and the map's notes were copied
 * piecemeal. */
extern void gpml_forget_hints(GpmlImage *image);

/* Has it seen so many transactions that their numbers could soon be mistaken? */
extern bool gpml_is_ancient(const GpmlImage *image);

/* The delta must have been opened before.  Reading rows from the image needs the predicate lock. */
extern void gpml_find_suspects(GpmlDirt *dirt, bool predicate_lock);

/* It looks at the page if it is a suspect. */
extern bool gpml_page_is_dirty(GpmlDirt *dirt, BlockNumber address);

/*
 * Looks at the suspects from an address on, until that and reading the dirty ones
 * would be this much work.  Lists those if asked, and returns where to go on, or 0.
 */
extern BlockNumber gpml_sweep_pages(GpmlDirt *dirt, BlockNumber from, double work,
									GpmlPages *dirty);

/* At the end of a query: notes how far the delta has now followed each journal. */
extern void gpml_leave_bookmarks(GpmlDirt *dirt);

/* What it would take to look at the other suspects, and to read the pages known to be dirty. */
extern double gpml_dirt_work(const GpmlDirt *dirt);

static inline GpmlPageNote *
gpml_page_note(const GpmlImage *image, uint32 page)
{
	return (GpmlPageNote *) gpml_image_part(image, GPML_PART_NOTES) + page;
}

/* The mark of a page that is empty, or beyond the table's end. */
#define GPML_EMPTY_MARK 1

/* For a buffer that is locked.  It changes with every write, and never changes back. */
extern uint64 gpml_mark_of(Buffer buffer);

/* Those of a page. */
typedef struct GpmlWriters
{
	TransactionId newest;
	bool running; /* for the snapshot, so that the page is not settled */
} GpmlWriters;

extern void gpml_add_writers(GpmlWriters *writers, HeapTupleHeader tuple, Snapshot snapshot);

#endif
