/*
 * idmap.c
 *		A map from the rows of one table to non-zero integers.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "common/idmap.h"

#define FIRST_SIZE 64

/* One put in the hash table costs about as much as clearing this many flat places, or bits. */
#define PLACES_PER_PUT 64
#define BITS_PER_PUT 16384

void
gpml_idmap_init(GpmlIdMap *map, GpmlIdLimit limit, const void *table, GpmlBudget *budget)
{
	*map = (GpmlIdMap){
		.limit = limit, .table = table, .budget = budget, .context = CurrentMemoryContext};
}

void
gpml_idmap_free(GpmlIdMap *map)
{
	void *array = map->flat ? map->flat : map->bits ? map->bits : (void *) map->entries;

	if (array)
		pfree(array);
}

static bool
worth_flattening(const GpmlIdMap *map, uint64 more)
{
	return (map->work + map->count + more) * (map->is_set ? BITS_PER_PUT : PLACES_PER_PUT) >=
		   gpml_idmap_limit(map);
}

/* Moves the entries to a hash table of the given size, or with size 0 to the flat array. */
static void
rehash(GpmlIdMap *map, uint32 size)
{
	GpmlIdEntry *old = map->entries;
	uint32 old_size = map->size;

	map->entries =
		size ? gpml_budget_alloc(map->budget, map->context, size * sizeof(GpmlIdEntry), true)
			 : NULL;
	map->size = size;
	map->count = 0;
	for (uint32 i = 0; i < old_size; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (old[i].value != 0)
			gpml_idmap_put(map, old[i].id, old[i].value);
	}
	if (old)
		pfree(old);
}

void
gpml_idmap_flatten(GpmlIdMap *map)
{
	uint32 limit = gpml_idmap_limit(map);

	if (map->is_set)
		map->bits = gpml_budget_grow(map->budget, map->context, map->bits, sizeof(uint64),
									 &map->nwords, limit / 64 + 1, true);
	else
		map->flat = gpml_budget_grow(map->budget, map->context, map->flat, sizeof(uint32),
									 &map->nflat, limit, true);
	rehash(map, 0);
}

void
gpml_idmap_make_room(GpmlIdMap *map)
{
	if (map->flat || map->bits || worth_flattening(map, 0))
		gpml_idmap_flatten(map);
	else
		rehash(map, Max(map->size * 4, FIRST_SIZE));
}

void
gpml_idmap_expect(GpmlIdMap *map, uint64 more)
{
	if (map->flat || map->bits || map->count + more <= map->size / 2)
		return;
	if (worth_flattening(map, more))
		gpml_idmap_flatten(map);
	else
		rehash(map, pg_nextpower2_32(Max(4 * (map->count + (uint32) more), FIRST_SIZE)));
}

void
gpml_idmap_clear(GpmlIdMap *map, const GpmlId *ids, uint32 count)
{
	if (map->flat || map->bits)
	{
		for (uint32 i = 0; i < count; i++)
		{
			CHECK_FOR_INTERRUPTS();
			if (ids[i] < map->nflat)
				map->flat[ids[i]] = 0;
			else if (ids[i] / 64 < map->nwords)
				map->bits[ids[i] / 64] = 0;
		}
		return;
	}
	if (map->count == 0)
		return;

	map->work += Max(map->count, map->size / PLACES_PER_PUT);
	map->count = 0;
	memset(map->entries, 0, map->size * sizeof(GpmlIdEntry));
	if (worth_flattening(map, 0))
		gpml_idmap_flatten(map);
}
