/*
 * cache.h
 *		The images that backends share.
 *
 * Images lie in dynamic shared memory.  Their directory is made
 * at first use, so nothing need be preloaded.  Nobody ever waits for a build: an
 * image is private until it is complete, and vanishes with a builder that fails.
 *
 * Whoever finds or reserves an image holds it, until its "owner", a memory
 * context, goes.  An image that is held stays valid even if it is evicted, and
 * still counts towards gpml.cache_size.
 */
#ifndef GPML_CACHE_H
#define GPML_CACHE_H

#include "store/cache/image.h"
#include "store/cache/name.h"

typedef struct GpmlCacheEntry
{
	GpmlImageName name;
	uint64 serial; /* never 0, and never used again */
	uint32 nrows;
	int ncolumns;
	AttrNumber columns[GPML_MAX_HELD_COLUMNS];
	Size size;
	Size delta_size; /* of that */
	uint64 hits;
} GpmlCacheEntry;

/* Returns NULL if there is none. */
extern GpmlImage *gpml_cache_find(const GpmlImageName *name, MemoryContext owner, uint64 *serial);

/* The same, but it counts as no use. */
extern GpmlImage *gpml_cache_peek(const GpmlImageName *name, MemoryContext owner);

/* Could an image of this size be kept; and could it be without evicting another? */
extern bool gpml_cache_could_hold(Size size);
extern bool gpml_cache_has_room(Size size);

/*
 * Makes room for an image, and returns its memory; or NULL if that cannot be had, or the name is
 * taken by any but the image with this serial number.  That one serves until this is published.
 */
extern GpmlImage *gpml_cache_reserve(const GpmlImageName *name, Size size, MemoryContext owner,
									 uint64 replaced);

/* Shares a reserved image.  Returns its serial number, or 0 if its vertices have been evicted. */
extern uint64 gpml_cache_publish(GpmlImage *image);

/* Removes an image, and those that were built against it. */
extern void gpml_cache_evict(uint64 serial);

/* Lets go of an image before its owner does. */
extern void gpml_cache_release(const GpmlImage *image, MemoryContext owner);

/* Evicts what no longer fits, if the server's gpml.cache_size has been lowered. */
extern void gpml_cache_shrink(void);

/* Copies of the current database's entries. */
extern List *gpml_cache_entries(void);

/* For a name from gpml_source_name(). */
extern bool gpml_cache_has_edges(const GpmlImageName *source);

/* For whoever holds an image, and changes its notes. */
extern void gpml_lock_cache(void);
extern void gpml_unlock_cache(void);

#endif
