/*
 * bookmark.h
 *		How far an image has followed the journal of each of its leaves.
 *
 * A bookmark says: but for a few pending pages, the delta has all the changes that the
 * journal lists before a position.  So only those and the pages listed since are suspects.
 */
#ifndef GPML_BOOKMARK_H
#define GPML_BOOKMARK_H

#include "store/cache/delta.h"
#include "store/journal/journal.h"
#include "store/journal/tracking.h"

#define GPML_MAX_PENDING 112

extern bool gpml_use_journals;

typedef struct GpmlBookmark
{
	GpmlTracking tracking;
	GpmlPosition position; /* its count is 0 if there is no bookmark */
	TransactionId seen_by; /* the xmax of a snapshot that saw those changes */
	uint32 length;		   /* of a delta that has them */
	uint32 npending;
	BlockNumber pending[GPML_MAX_PENDING];
} GpmlBookmark;

/* What one query has read of a leaf's journal. */
typedef struct GpmlReading
{
	GpmlTracking tracking;
	GpmlPosition head; /* its count is 0 unless the leaf is tracked */
	bool followed;	   /* from a bookmark, so that the suspects are known */
	bool is_news;	   /* a bookmark at the head could be better than the latest */
	bool breaks;	   /* the latest is of no use to anybody */
} GpmlReading;

extern Size gpml_size_of_bookmarks(int nleaves);

/*
 * Call it after opening the delta, and before looking at the leaf or its map.  If it
 * has followed a bookmark it lists the suspects, in any order, and perhaps beyond the leaf's end.
 */
extern GpmlReading gpml_read_on(const GpmlDelta *delta, const GpmlTable *table, int leaf,
								GpmlPages *suspects);

/* For a query that has found all but these pages as noted, or has noted them. */
extern void gpml_leave_bookmark(GpmlDelta *delta, const GpmlTable *table, int leaf,
								const GpmlReading *reading, const BlockNumber *pending,
								uint32 npending);

/* The entries and pending pages still to be absorbed, or -1 unless every leaf has a good bookmark.
 */
extern int64 gpml_entries_behind(const GpmlImage *image);

#endif
