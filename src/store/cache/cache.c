/*
 * cache.c
 *		The directory of shared images.
 *
 * Every image has a place in the directory from before it is made until its room is
 * given back.  The last backend to let go of an image that is not shared does that.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "lib/ilist.h"
#include "miscadmin.h"
#include "storage/ipc.h"
#include "storage/lwlock.h"
#include "utils/inval.h"

#include "common/settings.h"
#include "store/cache/cache.h"
#include "store/memory/arena.h"

#define MAX_PLACES 8192
#define NBUCKETS 2048

#define foreach_place(place)                                                                       \
	for (Place *place = directory->places; place < directory->places + directory->nplaces; place++)

/* The places of one table are chained. */
#define foreach_of_table(place, name)                                                              \
	for (Place *place = linked(*bucket_of(name)); place != NULL; place = linked(place->next))

typedef enum State
{
	STATE_FREE,
	STATE_BUILDING,
	STATE_SHARED,
	STATE_EVICTED /* but still held */
} State;

/* A place's number plus one, or 0. */
typedef uint16 Link;

typedef struct Place
{
	GpmlCacheEntry entry;
	State state;
	int nholds;
	GpmlExtent extent;
	Link next;
	uint64 last_use;
} Place;

/* It has a segment of its own, which the first image brings. */
typedef struct Directory
{
	uint64 clock; /* gives serial numbers too */
	int nplaces;  /* that have ever been used */
	Link first_free;
	GpmlArena arena;
	Link buckets[NBUCKETS];
	Place places[MAX_PLACES];
} Directory;

/* It lies in the server's own shared memory. */
typedef struct Anchor
{
	LWLock lock;
	dsm_handle directory; /* or DSM_HANDLE_INVALID */
} Anchor;

/* It lies in its owner. */
typedef struct Hold
{
	MemoryContextCallback callback;
	MemoryContext owner;
	Place *place; /* NULL unless it holds one */
	GpmlImage *image;
	dlist_node link;
} Hold;

static Anchor *anchor;
static Directory *directory;
static dlist_head holds = DLIST_STATIC_INIT(holds);

void
gpml_lock_cache(void)
{
	LWLockAcquire(&anchor->lock, LW_EXCLUSIVE);
}

/* This is also when a backend unmaps the segments that have been destroyed. */
void
gpml_unlock_cache(void)
{
	uint64 stale = directory ? gpml_stale_chunks(&directory->arena) : 0;

	LWLockRelease(&anchor->lock);
	gpml_unmap_chunks(stale);
}

static inline Place *
linked(Link link)
{
	return link == 0 ? NULL : &directory->places[link - 1];
}

static inline Link
link_to(const Place *place)
{
	return (Link) (place - directory->places + 1);
}

static inline Link *
bucket_of(const GpmlImageName *name)
{
	return &directory->buckets[murmurhash32(name->relid) % NBUCKETS];
}

static void
free_if_unwanted(Place *place)
{
	Link *link = bucket_of(&place->entry.name);

	Assert(LWLockHeldByMe(&anchor->lock) && place->state != STATE_FREE);
	if (place->nholds > 0 || place->state == STATE_SHARED)
		return;
	gpml_free_extent(&directory->arena, place->extent);
	while (*link != link_to(place))
		link = &linked(*link)->next;
	*link = place->next;
	*place = (Place){.state = STATE_FREE, .next = directory->first_free};
	directory->first_free = link_to(place);
}

static void
let_go(void *argument)
{
	Hold *hold = argument;
	Place *place = hold->place;

	if (place == NULL)
		return;
	hold->place = NULL;
	dlist_delete(&hold->link);
	gpml_lock_cache();
	Assert(place->nholds > 0);
	place->nholds--;
	free_if_unwanted(place);
	gpml_unlock_cache();
}

static void
let_go_of_all(int code, Datum argument)
{
	while (!dlist_is_empty(&holds))
		let_go(dlist_head_element(Hold, link, &holds));
}

/* It is made before the lock is taken, so that nothing can fail between counting and noting it. */
static Hold *
make_hold(MemoryContext owner)
{
	Hold *hold = MemoryContextAlloc(owner, sizeof(Hold));

	*hold = (Hold){.callback = {.func = let_go, .arg = hold}, .owner = owner};
	MemoryContextRegisterResetCallback(owner, &hold->callback);
	return hold;
}

static void
take_hold(Hold *hold, Place *place)
{
	place->nholds++;
	hold->place = place;
	dlist_push_head(&holds, &hold->link);
}

/* Lets go, and returns NULL, if the hold's image cannot be mapped. */
static GpmlImage *
image_of(Hold *hold)
{
	hold->image = hold->place ? gpml_map_extent(&directory->arena, hold->place->extent) : NULL;
	if (hold->image == NULL)
		let_go(hold);
	return hold->image;
}

static Hold *
find_hold(const GpmlImage *image, MemoryContext owner)
{
	dlist_iter iterator;

	dlist_foreach(iterator, &holds)
	{
		Hold *hold = dlist_container(Hold, link, iterator.cur);

		if (hold->image == image && (owner == NULL || hold->owner == owner))
			return hold;
	}
	elog(ERROR, "an image of the graph cache is not held");
}

void
gpml_cache_release(const GpmlImage *image, MemoryContext owner)
{
	let_go(find_hold(image, owner));
}

static void
initialize_anchor(void *memory)
{
	Anchor *shared = memory;

	LWLockInitialize(&shared->lock, LWLockNewTrancheId());
	shared->directory = DSM_HANDLE_INVALID;
}

/* Without an anchor, the cache is empty and has no room. */
static bool
has_anchor(void)
{
	static bool sought = false;

	if (sought)
		return anchor != NULL;
	anchor = gpml_shared_struct("gpml images", sizeof(Anchor), initialize_anchor);
	sought = true;
	if (anchor == NULL)
		return false;
	LWLockRegisterTranche(anchor->lock.tranche, "gpml cache");
	on_shmem_exit(let_go_of_all, 0);
	return true;
}

static bool
has_directory(void)
{
	GpmlMapping mapping;

	if (directory == NULL && has_anchor() &&
		((volatile Anchor *) anchor)->directory != DSM_HANDLE_INVALID &&
		gpml_map_segment(anchor->directory, &mapping))
		directory = mapping.address;
	return directory != NULL;
}

static bool
make_directory(void)
{
	GpmlMapping mapping;
	dsm_handle handle;
	bool first = false;

	if (has_directory() || !gpml_create_segment(sizeof(Directory), &handle))
		return has_directory();
	if (gpml_map_segment(handle, &mapping))
	{
		memset(mapping.address, 0, offsetof(Directory, places));
		gpml_unmap_segment(&mapping);
		gpml_lock_cache();
		first = anchor->directory == DSM_HANDLE_INVALID;
		anchor->directory = first ? handle : anchor->directory;
		gpml_unlock_cache();
	}
	if (!first)
		gpml_destroy_segment(handle);
	return has_directory();
}

static Place *
find_place(const GpmlImageName *name, State state)
{
	foreach_of_table(place, name)
	{
		if (place->state == state && memcmp(&place->entry.name, name, sizeof(GpmlImageName)) == 0)
			return place;
	}
	return NULL;
}

static void
evict_place(Place *place)
{
	place->state = STATE_EVICTED;
	free_if_unwanted(place);
}

static void
evict_locked(uint64 serial)
{
	Assert(serial != 0);
	foreach_place(place)
	{
		const GpmlCacheEntry *entry = &place->entry;

		if (place->state == STATE_SHARED &&
			(entry->serial == serial || entry->name.vertices[0] == serial ||
			 entry->name.vertices[1] == serial))
			evict_place(place);
	}
}

void
gpml_cache_evict(uint64 serial)
{
	gpml_lock_cache();
	evict_locked(serial);
	gpml_unlock_cache();
}

static GpmlImage *
hold_image(const GpmlImageName *name, MemoryContext owner, uint64 *serial, bool use)
{
	Hold *hold;
	Place *place;

	if (!has_directory())
		return NULL;
	hold = make_hold(owner);
	gpml_lock_cache();
	place = find_place(name, STATE_SHARED);
	if (place)
		take_hold(hold, place);
	if (place && use)
	{
		place->last_use = ++directory->clock;
		place->entry.hits++;
	}
	gpml_unlock_cache();
	if (image_of(hold))
		*serial = place->entry.serial;
	return hold->image;
}

GpmlImage *
gpml_cache_find(const GpmlImageName *name, MemoryContext owner, uint64 *serial)
{
	return hold_image(name, owner, serial, true);
}

GpmlImage *
gpml_cache_peek(const GpmlImageName *name, MemoryContext owner)
{
	return hold_image(name, owner, &(uint64){0}, false);
}

static int64
most_bytes(void)
{
	return (int64) gpml_cache_size * 1024;
}

bool
gpml_cache_could_hold(Size size)
{
	return size <= (Size) most_bytes() && has_anchor();
}

bool
gpml_cache_has_room(Size size)
{
	return gpml_cache_could_hold(size) &&
		   (!has_directory() ||
			gpml_room_for_chunk(&directory->arena, most_bytes()) >= (int64) size);
}

/* Of the images that nobody holds: the one used least recently, or NULL, and their total size. */
static Place *
find_victim(int64 *size)
{
	Place *oldest = NULL;

	*size = directory->arena.size;
	foreach_place(place)
	{
		if (place->nholds > 0)
			*size -= (int64) place->entry.size;
		else if (place->state == STATE_SHARED &&
				 (oldest == NULL || place->last_use < oldest->last_use))
			oldest = place;
	}
	return oldest;
}

static bool
has_free_place(void)
{
	return directory->first_free != 0 || directory->nplaces < MAX_PLACES;
}

/* Evicts images until this size fits, unless it never would. */
static bool
make_room(Size size, GpmlExtent *extent)
{
	GpmlArena *arena = &directory->arena;

	while (!has_free_place() || !(gpml_take_extent(arena, size, extent) ||
								  gpml_add_chunk(arena, size, most_bytes(), extent)))
	{
		int64 evictable;
		const Place *victim = find_victim(&evictable);

		if (victim == NULL || gpml_room_for_chunk(arena, most_bytes()) + evictable < (int64) size)
			return false;
		evict_locked(victim->entry.serial);
	}
	return true;
}

/* One session's own setting limits only what that session adds. */
void
gpml_cache_shrink(void)
{
	const Place *victim;
	int64 evictable;

	if (!gpml_cache_size_is_the_servers || !has_directory() ||
		directory->arena.size <= most_bytes())
		return;
	gpml_lock_cache();
	while (directory->arena.size > most_bytes() && (victim = find_victim(&evictable)) != NULL)
		evict_locked(victim->entry.serial);
	gpml_unlock_cache();
}

/* Evicts the images of files that have gone, and returns copies of the other entries. */
static List *
live_entries(void)
{
	int room = ((volatile Directory *) directory)->nplaces;
	GpmlCacheEntry *copies = palloc(room * sizeof(GpmlCacheEntry));
	List *entries = NIL;
	int count = 0;

	gpml_lock_cache();
	for (int i = 0; i < room; i++)
	{
		if (directory->places[i].state == STATE_SHARED)
			copies[count++] = directory->places[i].entry;
	}
	gpml_unlock_cache();
	AcceptInvalidationMessages();
	for (int i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (gpml_name_is_dead(&copies[i].name))
			gpml_cache_evict(copies[i].serial);
		else
			entries = lappend(entries, &copies[i]);
	}
	return entries;
}

/* One of the same rows, from before a partition came or went or was rewritten. */
static const Place *
find_superseded(const GpmlImageName *name)
{
	foreach_of_table(place, name)
	{
		const GpmlImageName *other = &place->entry.name;

		if (place->state == STATE_SHARED &&
			memcmp(other, name, offsetof(GpmlImageName, leaves)) == 0 &&
			other->leaves != name->leaves)
			return place;
	}
	return NULL;
}

/* Returns false if it found no room.  The hold stays empty also if another backend came first. */
static bool
try_to_reserve(Hold *hold, const GpmlImageName *name, Size size, uint64 replaced, bool anew)
{
	const Place *other;
	GpmlExtent extent;
	Place *place;

	while ((other = find_superseded(name)) != NULL)
		evict_locked(other->entry.serial);
	other = find_place(name, STATE_SHARED);
	if ((other && other->entry.serial != replaced) || find_place(name, STATE_BUILDING))
		return true;
	if (anew ? !make_room(size, &extent)
			 : !(has_free_place() && gpml_take_extent(&directory->arena, size, &extent)))
		return false;
	place = directory->first_free ? linked(directory->first_free)
								  : &directory->places[directory->nplaces++];
	directory->first_free = directory->first_free ? place->next : 0;
	directory->clock++;
	*place = (Place){{.name = *name, .serial = directory->clock, .size = size},
					 STATE_BUILDING,
					 0,
					 extent,
					 *bucket_of(name),
					 directory->clock};
	*bucket_of(name) = link_to(place);
	take_hold(hold, place);
	return true;
}

/* Only the backend that added a chunk can have a place in it before it is made. */
static void
make_chunk(Hold *hold)
{
	GpmlChunk *chunk = &directory->arena.chunks[hold->place->extent.chunk];
	dsm_handle handle;

	if (chunk->made)
		return;
	if (!gpml_create_segment(chunk->size, &handle))
	{
		let_go(hold);
		return;
	}
	gpml_lock_cache();
	chunk->handle = handle;
	chunk->made = true;
	gpml_unlock_cache();
}

/* Dead images go before any more memory is taken. */
GpmlImage *
gpml_cache_reserve(const GpmlImageName *name, Size size, MemoryContext owner, uint64 replaced)
{
	Hold *hold = make_hold(owner);
	bool done = !gpml_cache_could_hold(size) || !make_directory();

	for (int anew = false; anew <= true && !done; anew++)
	{
		if (anew)
			live_entries();
		gpml_lock_cache();
		done = try_to_reserve(hold, name, size, replaced, anew);
		gpml_unlock_cache();
	}
	if (hold->place)
		make_chunk(hold);
	return image_of(hold);
}

static bool
vertices_are_shared(const GpmlImageName *name)
{
	int found = 0;

	foreach_place(place)
	{
		if (place->state == STATE_SHARED)
			found += (place->entry.serial == name->vertices[0]) +
					 (place->entry.serial == name->vertices[1]);
	}
	return found == (name->vertices[0] != 0) + (name->vertices[1] != 0);
}

uint64
gpml_cache_publish(GpmlImage *image)
{
	Place *place = find_hold(image, NULL)->place;
	GpmlCacheEntry *entry = &place->entry;
	const Place *replaced;
	bool shared;

	gpml_lock_cache();
	Assert(place->state == STATE_BUILDING && place->nholds == 1);
	entry->nrows = image->nrows;
	entry->delta_size = image->size - image->offsets[GPML_PART_DELTA];
	for (int i = 0; i < image->ncolumns; i++)
	{
		if (image->columns[i].attribute != InvalidAttrNumber)
			entry->columns[entry->ncolumns++] = image->columns[i].attribute;
	}
	replaced = find_place(&entry->name, STATE_SHARED);
	if (replaced)
		evict_locked(replaced->entry.serial);
	shared = vertices_are_shared(&entry->name);
	place->state = shared ? STATE_SHARED : STATE_EVICTED;
	gpml_unlock_cache();
	return shared ? entry->serial : 0;
}

List *
gpml_cache_entries(void)
{
	List *entries = NIL;
	ListCell *cell;

	gpml_cache_shrink();
	foreach(cell, has_directory() ? live_entries() : NIL)
	{
		if (((GpmlCacheEntry *) lfirst(cell))->name.database == MyDatabaseId)
			entries = lappend(entries, lfirst(cell));
	}
	return entries;
}

bool
gpml_cache_has_edges(const GpmlImageName *source)
{
	bool found = false;

	if (!has_directory())
		return false;
	gpml_lock_cache();
	foreach_of_table(place, source)
	{
		const GpmlImageName *name = &place->entry.name;

		found = found || (name->vertices[1] != 0 && place->state == STATE_SHARED &&
						  memcmp(name, source, offsetof(GpmlImageName, columns)) == 0);
	}
	gpml_unlock_cache();
	return found;
}
