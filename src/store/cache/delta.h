/*
 * delta.h
 *		The changes to a table since its image was made, shared by all who read it.
 *
 * A delta only grows.  Each step of it brings one page up to date, and has a number.
 * A reader fixes the number of the last step when it opens the delta, takes no lock,
 * and passes over all that later steps do.  Whether a page's state in the delta is
 * the one that its snapshot sees is for the page's note to say (pages.h).
 *
 * Added rows are numbered on from the image's own, and new keys on from its vertices.
 */
#ifndef GPML_DELTA_H
#define GPML_DELTA_H

#include "access/xact.h"
#include "port/atomics.h"
#include "storage/lwlock.h"

#include "store/cache/image.h"

/* A link is the place of an added row plus one, or 0. */
typedef struct GpmlAdded
{
	ItemPointerData tid;
	TransactionId xmin; /* a TID can be used again */
	uint32 born;
	uint32 died; /* or 0 */
	uint32 next_on_page;
	GpmlId ends[2];	 /* of a vertex's row, the first is its own number */
	uint32 next[2];	 /* the one before with the same vertex there */
	uint32 needs[2]; /* the greatest number there so far, plus one */
} GpmlAdded;

typedef struct GpmlDeltaHeader
{
	LWLock lock;			 /* for writers */
	pg_atomic_uint32 length; /* the last step that readers may see */
	pg_atomic_uint32 begun;	 /* the last that a writer has begun */
	uint32 capacity;		 /* of added rows, of deaths, and of new keys */
	uint32 nadded;
	uint32 ndeaths;
	uint32 ngone;
	uint32 nkeys;
	uint32 run; /* as in a GpmlDictionary */
	int64 first;
	uint32 nunits;
	bool full;
	bool saved;			/* or that has been tried */
	BlockNumber cursor; /* where catching up in small steps goes on; any value will do */
} GpmlDeltaHeader;

/* One reader's view.  That of a private image is empty. */
typedef struct GpmlDelta
{
	GpmlImage *image;
	GpmlDeltaHeader *header; /* or NULL */
	GpmlAdded *added;
	const uint64 *dead; /* a bit for each of the image's rows that some step has lost */
	uint32 length;
	uint32 nadded; /* by those steps */
} GpmlDelta;

/*
 * Was the snapshot taken after one with this xmax?  Not so one that was imported from a
 * replication slot, whose transactions may have ended in another order.
 */
static inline bool
gpml_is_later(Snapshot snapshot, TransactionId xmax)
{
	return !IsolationUsesXactSnapshot() && TransactionIdPrecedes(xmax, snapshot->xmax);
}

/* How many rows the delta of an image of this many has room for. */
extern uint32 gpml_delta_capacity(uint32 nrows);

/* Sizes the parts.  Edges give the number of vertices that there can be at each end. */
extern void gpml_lay_out_delta(GpmlImage *header, const uint32 *nvertices);
extern void gpml_init_delta(GpmlImage *image);
extern void gpml_init_delta_lock(GpmlImage *image);

/* For edges, the view ends before any row with a vertex that the reader has no number for. */
extern GpmlDelta gpml_open_delta(GpmlImage *image, const uint32 *nvertices);

/* The keys that the steps have added.  Finding one may give an entry beyond its count. */
extern GpmlDictionary gpml_delta_keys(const GpmlDelta *delta, GpmlKeyType *type);

extern uint32 gpml_step_of_death(const GpmlDelta *delta, uint32 row);

/* For a row of the image's own. */
static inline bool
gpml_row_is_dead(const GpmlDelta *delta, uint32 row)
{
	if (delta->length == 0 || likely(!gpml_bit_is_set(delta->dead, row)))
		return false;
	pg_read_barrier();
	return pg_atomic_read_u32(&delta->header->begun) == delta->length ||
		   gpml_step_of_death(delta, row) <= delta->length;
}

static inline bool
gpml_added_is_alive(const GpmlDelta *delta, const GpmlAdded *added)
{
	uint32 died = ((const volatile GpmlAdded *) added)->died;

	return added->born <= delta->length && (died == 0 || died > delta->length);
}

/* The link to the latest added row with this vertex at that end. */
static inline uint32
gpml_latest_added(const GpmlDelta *delta, int end, GpmlId vertex)
{
	uint32 link;

	if (delta->length == 0 ||
		!gpml_bit_is_set(gpml_image_part(delta->image, GPML_PART_PATCHED + end), vertex))
		return 0;
	link = ((const volatile uint32 *) gpml_image_part(delta->image, GPML_PART_HEADS + end))[vertex];
	pg_read_barrier();
	return link;
}

static inline ItemPointerData
gpml_row_tid(const GpmlDelta *delta, uint32 row)
{
	const GpmlImage *image = delta->image;

	return row < image->nrows
			   ? ((const ItemPointerData *) gpml_image_part(image, GPML_PART_TIDS))[row]
			   : delta->added[row - image->nrows].tid;
}

/* The vertex at one end of a row of edges; or, for the first, that of a row of vertices. */
extern GpmlId gpml_row_end(const GpmlDelta *delta, uint32 row, int end);

/* Those that any step has left without a row.  They may have one again. */
extern const GpmlId *gpml_gone_vertices(const GpmlDelta *delta, uint32 *count);

/*
 * Writing.  One backend at a time may, and nothing between the first and the last
 * of these can fail.  Unless it is to wait, the first returns false if another is at it.
 */
extern bool gpml_begin_steps(GpmlDelta *delta, bool wait);

/* Returns the number of a new step, or 0 if there is no room for so much. */
extern uint32 gpml_begin_step(GpmlDelta *delta, uint32 nlost, uint32 nadded, uint32 nunits);
extern void gpml_lose_row(GpmlDelta *delta, uint32 row);

/* The row's links are filled in.  Returns its number. */
extern uint32 gpml_add_row(GpmlDelta *delta, GpmlAdded row, uint32 *latest_on_page);

/* The number of a vertex that the image lacks.  Its type must compare as bytes. */
extern GpmlId gpml_add_vertex(GpmlDelta *delta, GpmlKeyType *type, GpmlKey key);

/* For a lost row of vertices, once all steps have been made. */
extern void gpml_note_if_gone(GpmlDelta *delta, uint32 row);
extern void gpml_end_steps(GpmlDelta *delta);

#endif
