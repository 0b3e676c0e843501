/*
 * arena.h
 *		Room for images, in few enough segments of shared memory.
 *
 * The server has 64 slots for segments, and a few more for each backend.  An image has
 * a segment to itself while slots are plenty, and so does a large one always.  Others
 * share.  The arena lies in shared memory, and its caller holds the cache's lock.
 */
#ifndef GPML_ARENA_H
#define GPML_ARENA_H

#include "store/memory/segment.h"

#define GPML_MAX_CHUNKS 64
#define GPML_CHUNK_UNITS 4096

typedef struct GpmlChunk
{
	uint64 serial; /* 0 if it is free */
	Size size;
	bool pooled;
	bool made; /* it has its segment */
	dsm_handle handle;
	int nextents;
	uint64 used[GPML_CHUNK_UNITS / 64];
} GpmlChunk;

typedef struct GpmlArena
{
	uint64 clock;
	uint64 ndestroyed;
	int64 size; /* of all chunks together */
	GpmlChunk chunks[GPML_MAX_CHUNKS];
} GpmlArena;

typedef struct GpmlExtent
{
	int16 chunk;
	int16 first; /* units, in a chunk that is pooled */
	int16 count;
} GpmlExtent;

/* Finds room in a chunk that there is. */
extern bool gpml_take_extent(GpmlArena *arena, Size size, GpmlExtent *extent);

/* How much a new chunk may take, if all are to stay within a limit.  It may be negative. */
extern int64 gpml_room_for_chunk(const GpmlArena *arena, int64 limit);

/* Finds room in a new one.  The caller makes its segment, without the lock, and sets "made". */
extern bool gpml_add_chunk(GpmlArena *arena, Size size, int64 limit, GpmlExtent *extent);

/* The last one's going destroys the chunk. */
extern void gpml_free_extent(GpmlArena *arena, GpmlExtent extent);

/* For an extent that stays taken; it needs no lock.  Returns NULL if it cannot be mapped. */
extern void *gpml_map_extent(const GpmlArena *arena, GpmlExtent extent);

/* The chunks that this backend has mapped and that have been destroyed; and, without the lock,
 * their end. */
extern uint64 gpml_stale_chunks(const GpmlArena *arena);
extern void gpml_unmap_chunks(uint64 chunks);

#endif
