/*
 * idmap.h
 *		A map from the rows of one table to non-zero integers.
 *
 * It starts as a hash table, so that a small search in a huge graph stays
 * small, and becomes a flat array once enough has been put in it, over all its
 * uses, to pay for that.  Get and put take O(1).  Its memory lies in the
 * context that is current at gpml_idmap_init().
 */
#ifndef GPML_IDMAP_H
#define GPML_IDMAP_H

#include "common/array.h"

/* The number of a row. */
typedef uint32 GpmlId;

#define GPML_NO_ID PG_UINT32_MAX

/* Every row that has been numbered so far has a number below the result. */
typedef uint32 (*GpmlIdLimit)(const void *table);

typedef struct GpmlIdEntry
{
	GpmlId id;
	uint32 value; /* 0 in an empty place */
} GpmlIdEntry;

typedef struct GpmlIdMap
{
	uint32 *flat; /* once flat: the value of each row */
	uint32 nflat;
	bool is_set; /* only membership is asked for: it becomes a bitmap, in which each value is 1 */
	uint64 *bits;
	uint32 nwords;
	GpmlIdEntry *entries; /* until then */
	uint32 size;		  /* a power of two, or 0 */
	uint32 count;
	uint64 work; /* puts since it was made */

	GpmlIdLimit limit;
	const void *table;
	GpmlBudget *budget;
	MemoryContext context;
} GpmlIdMap;

extern void gpml_idmap_init(GpmlIdMap *map, GpmlIdLimit limit, const void *table,
							GpmlBudget *budget);
extern void gpml_idmap_free(GpmlIdMap *map);

/* Empties the map, given every row that it holds. */
extern void gpml_idmap_clear(GpmlIdMap *map, const GpmlId *ids, uint32 count);

/* Makes it flat, with a place for each row that has been numbered. */
extern void gpml_idmap_flatten(GpmlIdMap *map);

/* Makes room at once for rows that are about to be put in it. */
extern void gpml_idmap_expect(GpmlIdMap *map, uint64 more);

extern void gpml_idmap_make_room(GpmlIdMap *map);

static inline uint32
gpml_idmap_limit(const GpmlIdMap *map)
{
	return map->limit(map->table);
}

static inline GpmlIdEntry *
gpml_idmap_probe(const GpmlIdMap *map, GpmlId id)
{
	uint32 mask = map->size - 1;
	uint32 place = (uint32) ((id * UINT64CONST(0x9E3779B97F4A7C15)) >> 32) & mask;

	while (map->entries[place].value != 0 && map->entries[place].id != id)
		place = (place + 1) & mask;
	return &map->entries[place];
}

/* Returns 0 for a row that is not in the map. */
static inline uint32
gpml_idmap_get(const GpmlIdMap *map, GpmlId id)
{
	if (id < map->nflat)
		return map->flat[id];
	if (id / 64 < map->nwords)
		return map->bits[id / 64] >> (id % 64) & 1;
	return map->size == 0 ? 0 : gpml_idmap_probe(map, id)->value;
}

static inline void
gpml_idmap_prefetch(const GpmlIdMap *map, GpmlId id)
{
	if (id < map->nflat)
		gpml_prefetch(&map->flat[id]);
}

static inline void
gpml_idmap_put(GpmlIdMap *map, GpmlId id, uint32 value)
{
	if (unlikely(id >= map->nflat && id / 64 >= map->nwords && map->count >= map->size / 2))
		gpml_idmap_make_room(map);

	if (id < map->nflat)
		map->flat[id] = value;
	else if (id / 64 < map->nwords)
		map->bits[id / 64] |= UINT64CONST(1) << (id % 64);
	else
	{
		GpmlIdEntry *entry = gpml_idmap_probe(map, id);

		map->count += entry->value == 0;
		*entry = (GpmlIdEntry){id, value};
	}
}

#endif
