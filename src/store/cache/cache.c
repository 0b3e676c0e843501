/*
 * cache.c
 *		The directory of shared images, and this backend's mappings of them.
 *
 * Every segment has a place in the directory from before it is made until it is
 * destroyed, so the directory bounds both their number and their size.  The last
 * backend to let go of an image that is not shared destroys it.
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
#include "store/cache/segment.h"

/* The server has 64 slots for segments, and a few more for each backend. */
#define MAX_PLACES 64
#define NPLACES Min(MAX_PLACES, MaxBackends)
#define NDEBTS 1024

#define foreach_place(place)                                                                       \
	for (Place *place = directory->places; place < directory->places + NPLACES; place++)

typedef enum State
{
	STATE_FREE,
	STATE_RESERVED, /* it has no segment yet */
	STATE_BUILDING,
	STATE_SHARED,
	STATE_EVICTED /* but still held */
} State;

typedef struct Place
{
	GpmlCacheEntry entry;
	State state;
	dsm_handle handle;
	int nholds;
	uint64 last_use;
} Place;

typedef struct Directory
{
	LWLock lock;
	uint64 clock;	   /* gives serial numbers too */
	uint64 ndestroyed; /* segments, ever */
	Size size;		   /* of all places together */
	Place places[MAX_PLACES];
	pg_atomic_uint64 debts[NDEBTS]; /* by a hash of the name */
} Directory;

/* What this backend has mapped for a place.  The place may since have gone to another image. */
typedef struct Mapped
{
	GpmlMapping mapping;
	uint64 serial;
} Mapped;

/* It lies in its owner. */
typedef struct Hold
{
	MemoryContextCallback callback;
	MemoryContext owner;
	Place *place; /* NULL unless it holds one */
	dlist_node link;
} Hold;

static Directory *directory;
static Mapped mapped[MAX_PLACES];
static uint64 ndestroyed_seen;
static dlist_head holds = DLIST_STATIC_INIT(holds);

void
gpml_lock_cache(void)
{
	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
}

static Mapped *
mapped_at(const Place *place)
{
	return &mapped[place - directory->places];
}

/* This is also when a backend unmaps the segments that have been destroyed. */
void
gpml_unlock_cache(void)
{
	uint64 stale = 0;

	StaticAssertStmt(MAX_PLACES <= 64, "each place needs a bit");
	for (int i = 0; i < NPLACES && ndestroyed_seen != directory->ndestroyed; i++)
		stale |= (uint64) (mapped[i].serial != directory->places[i].entry.serial) << i;
	ndestroyed_seen = directory->ndestroyed;
	LWLockRelease(&directory->lock);
	for (int i = 0; stale != 0; i++, stale >>= 1)
	{
		if (stale & 1)
			gpml_unmap_segment(&mapped[i].mapping);
	}
}

static void
destroy_if_unwanted(Place *place)
{
	Assert(LWLockHeldByMe(&directory->lock) && place->state != STATE_FREE);
	if (place->nholds > 0 || place->state == STATE_SHARED)
		return;
	if (place->state != STATE_RESERVED)
		gpml_destroy_segment(place->handle);
	Assert(directory->size >= place->entry.size);
	directory->size -= place->entry.size;
	directory->ndestroyed++;
	*place = (Place){.state = STATE_FREE};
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
	destroy_if_unwanted(place);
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
	place->last_use = ++directory->clock;
	hold->place = place;
	dlist_push_head(&holds, &hold->link);
}

/* Lets go, and returns NULL, if the hold's image cannot be mapped. */
static GpmlImage *
image_of(Hold *hold)
{
	Mapped *own = mapped_at(hold->place);

	if (own->mapping.address == NULL && !gpml_map_segment(hold->place->handle, &own->mapping))
	{
		let_go(hold);
		return NULL;
	}
	own->serial = hold->place->entry.serial;
	return own->mapping.address;
}

static Hold *
find_hold(const GpmlImage *image, MemoryContext owner)
{
	dlist_iter iterator;

	dlist_foreach(iterator, &holds)
	{
		Hold *hold = dlist_container(Hold, link, iterator.cur);

		if (mapped_at(hold->place)->mapping.address == image &&
			(owner == NULL || hold->owner == owner))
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
initialize_directory(void *memory)
{
	Directory *shared = memset(memory, 0, sizeof(Directory));

	LWLockInitialize(&shared->lock, LWLockNewTrancheId());
	for (int i = 0; i < NDEBTS; i++)
		pg_atomic_init_u64(&shared->debts[i], 0);
}

/* Without a directory, the cache is empty and has no room. */
static bool
has_directory(void)
{
	static bool sought = false;

	if (sought)
		return directory != NULL;
	directory = gpml_shared_struct("gpml images", sizeof(Directory), initialize_directory);
	sought = true;
	if (directory == NULL)
		return false;
	LWLockRegisterTranche(directory->lock.tranche, "gpml cache");
	on_shmem_exit(let_go_of_all, 0);
	return true;
}

/* The image with this name that is shared, or is being made. */
static Place *
find_place(const GpmlImageName *name)
{
	foreach_place(place)
	{
		if (place->entry.name.relid == name->relid && place->state != STATE_FREE &&
			place->state != STATE_EVICTED &&
			memcmp(&place->entry.name, name, sizeof(GpmlImageName)) == 0)
			return place;
	}
	return NULL;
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
		{
			place->state = STATE_EVICTED;
			destroy_if_unwanted(place);
		}
	}
}

void
gpml_cache_evict(uint64 serial)
{
	gpml_lock_cache();
	evict_locked(serial);
	gpml_unlock_cache();
}

GpmlImage *
gpml_cache_find(const GpmlImageName *name, MemoryContext owner, uint64 *serial)
{
	Hold *hold = make_hold(owner);
	GpmlImage *image;
	Place *place;

	if (!has_directory())
		return NULL;
	gpml_lock_cache();
	place = find_place(name);
	if (place && place->state == STATE_SHARED)
	{
		take_hold(hold, place);
		place->entry.hits++;
	}
	gpml_unlock_cache();
	image = hold->place ? image_of(hold) : NULL;
	if (image)
		*serial = hold->place->entry.serial;
	return image;
}

static int64
most_bytes(void)
{
	return (int64) gpml_cache_size * 1024;
}

bool
gpml_cache_could_hold(Size size)
{
	return size <= (Size) most_bytes() && has_directory();
}

/* Of the images that nobody holds: the one used least recently, or NULL, and their total size. */
static Place *
find_victim(int64 *size)
{
	Place *oldest = NULL;

	*size = 0;
	foreach_place(place)
	{
		if (place->state != STATE_SHARED || place->nholds > 0)
			continue;
		*size += (int64) place->entry.size;
		if (oldest == NULL || place->last_use < oldest->last_use)
			oldest = place;
	}
	return oldest;
}

/* Evicts images until this size fits, unless it never would.  Returns a free place, or NULL. */
static Place *
make_room(Size size)
{
	for (;;)
	{
		int64 room = gpml_room_for_segments();
		int64 evictable;
		Place *victim = find_victim(&evictable);
		Place *empty = NULL;

		foreach_place(place)
		{
			if (place->state == STATE_FREE)
				empty = place;
			else if (place->state == STATE_RESERVED)
				room -= (int64) place->entry.size;
		}
		room = Min(room, most_bytes() - (int64) directory->size);
		if (empty && room >= (int64) size)
			return empty;
		if (victim == NULL || room + evictable < (int64) size)
			return NULL;
		evict_locked(victim->entry.serial);
	}
}

/* One session's own setting limits only what that session adds. */
void
gpml_cache_shrink(void)
{
	const Place *victim;
	int64 evictable;

	if (!gpml_cache_size_is_the_servers || !has_directory() ||
		(int64) directory->size <= most_bytes())
		return;
	gpml_lock_cache();
	while ((int64) directory->size > most_bytes() && (victim = find_victim(&evictable)) != NULL)
		evict_locked(victim->entry.serial);
	gpml_unlock_cache();
}

/* Evicts the images of files that have gone, and returns copies of the other entries. */
static List *
live_entries(void)
{
	GpmlCacheEntry *copies = palloc(MAX_PLACES * sizeof(GpmlCacheEntry));
	List *entries = NIL;
	int count = 0;

	gpml_lock_cache();
	foreach_place(place)
	{
		if (place->state == STATE_SHARED)
			copies[count++] = place->entry;
	}
	gpml_unlock_cache();
	AcceptInvalidationMessages();
	for (int i = 0; i < count; i++)
	{
		if (gpml_name_is_dead(&copies[i].name))
			gpml_cache_evict(copies[i].serial);
		else
			entries = lappend(entries, &copies[i]);
	}
	return entries;
}

/* Those of the same rows, from before a partition came or went or was rewritten. */
static void
evict_superseded(const GpmlImageName *name)
{
	foreach_place(place)
	{
		const GpmlImageName *other = &place->entry.name;

		if (place->state == STATE_SHARED &&
			memcmp(other, name, offsetof(GpmlImageName, leaves)) == 0 &&
			other->leaves != name->leaves)
			evict_locked(place->entry.serial);
	}
}

GpmlImage *
gpml_cache_reserve(const GpmlImageName *name, Size size, MemoryContext owner)
{
	Hold *hold = make_hold(owner);
	dsm_handle handle;
	Place *place;

	if (!gpml_cache_could_hold(size))
		return NULL;
	live_entries();
	gpml_lock_cache();
	evict_superseded(name);
	place = find_place(name) ? NULL : make_room(size);
	if (place)
	{
		place->entry = (GpmlCacheEntry){.name = *name, .serial = ++directory->clock, .size = size};
		place->state = STATE_RESERVED;
		directory->size += size;
		take_hold(hold, place);
	}
	gpml_unlock_cache();
	if (place == NULL || !gpml_create_segment(size, &handle))
	{
		let_go(hold);
		return NULL;
	}
	gpml_lock_cache();
	place->handle = handle;
	place->state = STATE_BUILDING;
	gpml_unlock_cache();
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
	bool shared;

	gpml_lock_cache();
	Assert(place->state == STATE_BUILDING && place->nholds == 1);
	entry->nrows = image->nrows;
	for (int i = 0; i < image->ncolumns; i++)
	{
		if (image->columns[i].attribute != InvalidAttrNumber)
			entry->columns[entry->ncolumns++] = image->columns[i].attribute;
	}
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
	foreach_place(place)
	{
		const GpmlImageName *name = &place->entry.name;

		found = found || (name->vertices[1] != 0 && place->state == STATE_SHARED &&
						  memcmp(name, source, offsetof(GpmlImageName, columns)) == 0);
	}
	gpml_unlock_cache();
	return found;
}

/* The serial numbers are left out, since they are not known until the vertices are shared. */
static pg_atomic_uint64 *
debt_of(const GpmlImageName *name)
{
	return &directory->debts[hash_bytes((const unsigned char *) name,
										offsetof(GpmlImageName, vertices)) %
							 NDEBTS];
}

void
gpml_add_debt(const GpmlImageName *name, double work)
{
	if (work > 0 && has_directory())
		pg_atomic_fetch_add_u64(debt_of(name), (int64) Min(work, 1e15));
}

bool
gpml_claim_debt(const GpmlImageName *name, double work)
{
	pg_atomic_uint64 *debt = has_directory() ? debt_of(name) : NULL;

	return debt && (double) pg_atomic_read_u64(debt) >= work &&
		   (double) pg_atomic_exchange_u64(debt, 0) >= work;
}

void
gpml_forget_debts(void)
{
	for (int i = 0; i < NDEBTS && has_directory(); i++)
		pg_atomic_write_u64(&directory->debts[i], 0);
}
