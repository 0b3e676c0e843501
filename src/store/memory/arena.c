/*
 * arena.c
 *		Divides segments among images.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "store/memory/arena.h"

#define NCHUNKS Min(GPML_MAX_CHUNKS, MaxBackends)

/* Pools double in size from this, up to a share of the limit. */
#define LEAST_POOL ((Size) GPML_CHUNK_UNITS * PG_CACHE_LINE_SIZE)
#define POOL_SHARE 8

/* What this backend has mapped for a chunk, whose place may since have gone to another. */
static struct
{
	GpmlMapping mapping;
	uint64 serial;
} mapped[GPML_MAX_CHUNKS];

static uint64 ndestroyed_seen;

static void
flip_units(GpmlChunk *chunk, GpmlExtent extent)
{
	for (int unit = extent.first; unit < extent.first + extent.count; unit++)
		chunk->used[unit / 64] ^= UINT64CONST(1) << (unit % 64);
}

static bool
take_from(GpmlArena *arena, int number, Size size, GpmlExtent *extent)
{
	GpmlChunk *chunk = &arena->chunks[number];
	Size count = (size - 1) / (chunk->size / GPML_CHUNK_UNITS) + 1;
	Size run = 0;

	for (uint32 unit = 0; unit < GPML_CHUNK_UNITS; unit++)
	{
		run = (chunk->used[unit / 64] >> (unit % 64) & 1) ? 0 : run + 1;
		if (run < count)
			continue;
		*extent = (GpmlExtent){(int16) number, (int16) (unit + 1 - count), (int16) count};
		flip_units(chunk, *extent);
		chunk->nextents++;
		return true;
	}
	return false;
}

bool
gpml_take_extent(GpmlArena *arena, Size size, GpmlExtent *extent)
{
	for (int i = 0; i < NCHUNKS; i++)
	{
		if (arena->chunks[i].pooled && arena->chunks[i].made && take_from(arena, i, size, extent))
			return true;
	}
	return false;
}

int64
gpml_room_for_chunk(const GpmlArena *arena, int64 limit)
{
	int64 room = gpml_room_for_segments();

	for (int i = 0; i < NCHUNKS; i++)
		room -= arena->chunks[i].made ? 0 : (int64) arena->chunks[i].size;
	return Min(room, limit - arena->size);
}

/* Returns 0 if the image is to have a segment of its own. */
static Size
size_of_pool(const GpmlArena *arena, Size size, int64 limit, int64 room)
{
	Size most = (Size) Min(limit / POOL_SHARE, room);
	Size pooled = 0;
	int nused = 0;

	for (int i = 0; i < NCHUNKS; i++)
	{
		nused += arena->chunks[i].serial != 0;
		pooled += arena->chunks[i].pooled ? arena->chunks[i].size : 0;
	}
	if (nused < NCHUNKS / 2 || most < Max(2 * size, LEAST_POOL))
		return 0;
	return TYPEALIGN_DOWN(LEAST_POOL, Min(Max(pooled, 4 * size + LEAST_POOL), most));
}

bool
gpml_add_chunk(GpmlArena *arena, Size size, int64 limit, GpmlExtent *extent)
{
	int64 room = gpml_room_for_chunk(arena, limit);

	for (int i = 0; i < NCHUNKS && room >= (int64) size; i++)
	{
		GpmlChunk *chunk = &arena->chunks[i];
		Size pool;

		if (chunk->serial != 0)
			continue;
		pool = size_of_pool(arena, size, limit, room);
		*chunk =
			(GpmlChunk){.serial = ++arena->clock, .size = Max(pool, size), .pooled = pool >= size};
		arena->size += (int64) chunk->size;
		if (chunk->pooled)
			return take_from(arena, i, size, extent);
		chunk->nextents = 1;
		*extent = (GpmlExtent){(int16) i};
		return true;
	}
	return false;
}

void
gpml_free_extent(GpmlArena *arena, GpmlExtent extent)
{
	GpmlChunk *chunk = &arena->chunks[extent.chunk];

	Assert(chunk->nextents > 0);
	flip_units(chunk, extent);
	if (--chunk->nextents > 0)
		return;
	if (chunk->made)
		gpml_destroy_segment(chunk->handle);
	arena->size -= (int64) chunk->size;
	arena->ndestroyed++;
	*chunk = (GpmlChunk){0};
}

void *
gpml_map_extent(const GpmlArena *arena, GpmlExtent extent)
{
	const GpmlChunk *chunk = &arena->chunks[extent.chunk];
	GpmlMapping *mapping = &mapped[extent.chunk].mapping;

	Assert(chunk->made &&
		   (mapping->address == NULL || mapped[extent.chunk].serial == chunk->serial));
	if (mapping->address == NULL && !gpml_map_segment(chunk->handle, mapping))
		return NULL;
	mapped[extent.chunk].serial = chunk->serial;
	return (char *) mapping->address + extent.first * (chunk->size / GPML_CHUNK_UNITS);
}

uint64
gpml_stale_chunks(const GpmlArena *arena)
{
	uint64 stale = 0;

	StaticAssertStmt(GPML_MAX_CHUNKS <= 64, "each chunk needs a bit");
	for (int i = 0; i < NCHUNKS && ndestroyed_seen != arena->ndestroyed; i++)
		stale |= (uint64) (mapped[i].serial != arena->chunks[i].serial) << i;
	ndestroyed_seen = arena->ndestroyed;
	return stale;
}

void
gpml_unmap_chunks(uint64 chunks)
{
	for (int i = 0; chunks != 0; i++, chunks >>= 1)
	{
		if (chunks & 1)
			gpml_unmap_segment(&mapped[i].mapping);
	}
}
