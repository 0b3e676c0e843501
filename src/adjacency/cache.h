/*
 * cache.h
 *		The images that backends share, and a record of the work that lacking them costs.
 *
 * Each image is a dynamic shared memory segment.  A small directory of them is
 * made at first use, so nothing need be preloaded.  Nobody ever waits for a
 * build: an image is private until it is complete, and vanishes with a builder
 * that fails.  An image that a backend has found or made stays valid for it
 * until the end of the transaction, even if it is evicted.
 */
#ifndef GPML_CACHE_H
#define GPML_CACHE_H

#include "adjacency/image.h"

/* It has no padding. */
typedef struct GpmlImageName
{
	Oid database;
	Oid relid;
	Oid tablespace;
	Oid file;
	uint64 columns;		/* a hash of the key's, or of the ends' */
	uint64 vertices[2]; /* serial numbers: two for edges, and one for a column of vertices */
} GpmlImageName;

typedef struct GpmlCacheEntry
{
	GpmlImageName name;
	uint64 serial; /* 0 in an empty place */
	uint32 handle;
	uint32 nrows;
	int ncolumns;
	AttrNumber columns[GPML_MAX_HELD_COLUMNS];
	Size size;
	uint64 hits;
	uint64 last_use;
} GpmlCacheEntry;

extern int gpml_cache_size; /* kilobytes */

/* The expressions are plain columns. */
extern GpmlImageName gpml_image_name(Relation relation, List *expressions);

/* Returns NULL if there is none. */
extern GpmlImage *gpml_cache_find(const GpmlImageName *name, uint64 *serial);

/* Could an image of this size be kept? */
extern bool gpml_cache_could_hold(Size size);

/* Makes room for an image, and returns its memory; or NULL if that cannot be had. */
extern GpmlImage *gpml_cache_reserve(const GpmlImageName *name, Size size);

/* Shares a reserved image.  Returns its serial number, or 0 if another came first. */
extern uint64 gpml_cache_publish(const GpmlImageName *name, GpmlImage *image);

/* Removes an image, and those that were built against it. */
extern void gpml_cache_evict(uint64 serial);

/* Copies of the current database's entries. */
extern List *gpml_cache_entries(void);

extern bool gpml_cache_has_edges(Oid relid);

/* Adds to the work that a good image of the relation would have saved. */
extern void gpml_add_debt(Oid relid, double work);

/* If that has come to this much, clears it and returns true, for one backend only. */
extern bool gpml_claim_debt(Oid relid, double work);
extern void gpml_forget_debts(void);

extern void gpml_lock_cache(void);
extern void gpml_unlock_cache(void);

#endif
