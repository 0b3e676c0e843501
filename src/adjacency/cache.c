/*
 * cache.c
 *		The directory of shared images, and this backend's mappings of them.
 *
 * A backend keeps an image mapped between transactions, since touching its
 * pages anew would cost more than most searches.  So that idle backends do not
 * keep an evicted image's memory, whoever uses it last gives the pages back.
 */
#include "postgres.h"

#include <sys/mman.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "access/xact.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "storage/dsm.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/memutils.h"

#include "adjacency/cache.h"
#include "common/compat.h"

#define MAX_ENTRIES 64
#define NDEBTS 256

/* A segment begins with the count of its users, the directory among them. */
#define IMAGE_OFFSET PG_CACHE_LINE_SIZE

typedef struct Directory
{
	LWLock lock;
	uint64 last_serial;
	uint64 clock;
	GpmlCacheEntry entries[MAX_ENTRIES];
	pg_atomic_uint64 debts[NDEBTS]; /* by a hash of the relation */
} Directory;

typedef struct Mapping
{
	dsm_segment *segment;
	uint64 serial; /* 0 until it is published */
	bool in_use;   /* by this transaction */
} Mapping;

int gpml_cache_size = 1024 * 1024;

static Directory *directory;
static List *mappings; /* in TopMemoryContext */
static bool any_in_use;

static pg_atomic_uint32 *
users_of(const Mapping *mapping)
{
	return dsm_segment_address(mapping->segment);
}

static GpmlImage *
image_of(const Mapping *mapping)
{
	return (GpmlImage *) ((char *) dsm_segment_address(mapping->segment) + IMAGE_OFFSET);
}

static void
release(const Mapping *mapping)
{
	if (pg_atomic_sub_fetch_u32(users_of(mapping), 1) == 0)
	{
#ifdef MADV_REMOVE
		Size page = (Size) sysconf(_SC_PAGESIZE);
		char *address = dsm_segment_address(mapping->segment);
		char *start = address + (TYPEALIGN(page, address + IMAGE_OFFSET) - (uintptr_t) address);
		char *end = address + dsm_segment_map_length(mapping->segment);

		if (end - start >= (ptrdiff_t) page)
			(void) madvise(start, TYPEALIGN_DOWN(page, end - start), MADV_REMOVE);
#endif
	}
}

/* Releases what the transaction used, and unmaps what nobody can use again. */
static void
at_transaction_end(XactEvent event, void *argument)
{
	ListCell *cell;

	if (!any_in_use || event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PARALLEL_PRE_COMMIT ||
		event == XACT_EVENT_PRE_PREPARE)
		return;
	any_in_use = false;
	foreach(cell, mappings)
	{
		Mapping *mapping = lfirst(cell);

		if (mapping->in_use)
			release(mapping);
		mapping->in_use = false;
		if (pg_atomic_read_u32(users_of(mapping)) == 0)
		{
			dsm_detach(mapping->segment);
			mappings = foreach_delete_current(mappings, cell);
			pfree(mapping);
		}
	}
}

/* The server sets aside some shared memory for small requests such as this. */
static void
attach_directory(void)
{
	Directory *shared;
	bool found;

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	shared = ShmemInitStruct("gpml cache", sizeof(Directory), &found);
	if (!found)
	{
		memset(shared, 0, sizeof(Directory));
		LWLockInitialize(&shared->lock, LWLockNewTrancheId());
		for (int i = 0; i < NDEBTS; i++)
			pg_atomic_init_u64(&shared->debts[i], 0);
	}
	LWLockRelease(AddinShmemInitLock);
	LWLockRegisterTranche(shared->lock.tranche, "gpml cache");
	RegisterXactCallback(at_transaction_end, NULL);
	directory = shared;
}

void
gpml_lock_cache(void)
{
	if (directory == NULL)
		attach_directory();
	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
}

void
gpml_unlock_cache(void)
{
	LWLockRelease(&directory->lock);
}

static Mapping *
add_mapping(dsm_segment *segment, uint64 serial)
{
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);
	Mapping *mapping = palloc(sizeof(Mapping));

	*mapping = (Mapping){segment, serial, false};
	mappings = lappend(mappings, mapping);
	dsm_pin_mapping(segment);
	MemoryContextSwitchTo(caller);
	return mapping;
}

static void
use(Mapping *mapping)
{
	if (!mapping->in_use)
		pg_atomic_add_fetch_u32(users_of(mapping), 1);
	mapping->in_use = any_in_use = true;
}

/* The caller holds the lock, which keeps the segment in being. */
static Mapping *
map_entry(const GpmlCacheEntry *entry)
{
	dsm_segment *segment;
	ListCell *cell;

	foreach(cell, mappings)
	{
		if (((Mapping *) lfirst(cell))->serial == entry->serial)
			return lfirst(cell);
	}
	segment = dsm_attach(entry->handle);
	if (segment == NULL)
		elog(ERROR, "could not map an image of the graph cache");
	return add_mapping(segment, entry->serial);
}

static GpmlCacheEntry *
find_entry(const GpmlImageName *name)
{
	for (GpmlCacheEntry *entry = directory->entries; entry < directory->entries + MAX_ENTRIES;
		 entry++)
	{
		if (entry->serial != 0 && entry->name.relid == name->relid &&
			memcmp(&entry->name, name, sizeof(GpmlImageName)) == 0)
			return entry;
	}
	return NULL;
}

/* The mapping is left for the end of the transaction to clear away. */
static void
evict_locked(uint64 serial)
{
	for (GpmlCacheEntry *entry = directory->entries; entry < directory->entries + MAX_ENTRIES;
		 entry++)
	{
		if (entry->serial != 0 && (entry->serial == serial || entry->name.vertices[0] == serial ||
								   entry->name.vertices[1] == serial))
		{
			const Mapping *mapping = map_entry(entry);

			entry->serial = 0;
			any_in_use = true;
			dsm_unpin_segment(entry->handle);
			release(mapping);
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

GpmlImageName
gpml_image_name(Relation relation, List *expressions)
{
	GpmlImageName name = {MyDatabaseId, RelationGetRelid(relation),
						  gpml_relation_tablespace(relation), gpml_relation_file(relation)};
	ListCell *cell;

	foreach(cell, expressions)
	{
		const Var *column = gpml_plain_column(lfirst(cell));
		Oid facts[] = {column->varattno, column->vartype, column->varcollid};

		name.columns =
			hash_bytes_extended((const unsigned char *) facts, sizeof(facts), name.columns);
	}
	return name;
}

GpmlImage *
gpml_cache_find(const GpmlImageName *name, uint64 *serial)
{
	GpmlCacheEntry *entry;
	Mapping *mapping = NULL;

	gpml_lock_cache();
	entry = find_entry(name);
	if (entry)
	{
		mapping = map_entry(entry);
		use(mapping);
		entry->hits++;
		entry->last_use = ++directory->clock;
		*serial = entry->serial;
	}
	gpml_unlock_cache();
	return mapping ? image_of(mapping) : NULL;
}

bool
gpml_cache_could_hold(Size size)
{
	return size + IMAGE_OFFSET <= (Size) gpml_cache_size * 1024;
}

static bool
is_needed_by(const GpmlCacheEntry *entry, const GpmlImageName *name)
{
	return entry->serial == name->vertices[0] || entry->serial == name->vertices[1];
}

/* Evicts the least recently used images until this size fits.  Returns a place, or NULL. */
static GpmlCacheEntry *
make_room(const GpmlImageName *name, Size size)
{
	for (;;)
	{
		GpmlCacheEntry *empty = NULL;
		GpmlCacheEntry *oldest = NULL;
		Size total = size;
		Size needed = size;

		for (GpmlCacheEntry *entry = directory->entries; entry < directory->entries + MAX_ENTRIES;
			 entry++)
		{
			if (entry->serial == 0)
				empty = entry;
			else if (is_needed_by(entry, name))
				needed += entry->size;
			else if (oldest == NULL || entry->last_use < oldest->last_use)
				oldest = entry;
			total += entry->serial == 0 ? 0 : entry->size;
		}
		if (empty && gpml_cache_could_hold(total))
			return empty;
		if (oldest == NULL || !gpml_cache_could_hold(needed))
			return NULL;
		evict_locked(oldest->serial);
	}
}

/* Failing to make a segment is an error, and containers often have little room.  Leave some. */
static bool
system_has_room(Size size)
{
	struct statvfs space;

	if (dynamic_shared_memory_type != DSM_IMPL_POSIX || statvfs("/dev/shm", &space) != 0 ||
		space.f_blocks == 0)
		return true;
	return (uint64) space.f_bavail * space.f_frsize >=
		   size + (uint64) space.f_blocks * space.f_frsize / 4;
}

GpmlImage *
gpml_cache_reserve(const GpmlImageName *name, Size size)
{
	dsm_segment *segment;
	Mapping *mapping;
	bool fits;

	gpml_lock_cache();
	fits = find_entry(name) == NULL && make_room(name, size) != NULL;
	gpml_unlock_cache();
	if (!fits || !system_has_room(size))
		return NULL;

	segment = dsm_create(size + IMAGE_OFFSET, DSM_CREATE_NULL_IF_MAXSEGMENTS);
	if (segment == NULL)
		return NULL;
	pg_atomic_init_u32(dsm_segment_address(segment), 0);
	mapping = add_mapping(segment, 0);
	use(mapping);
	return image_of(mapping);
}

static bool
vertices_are_present(const GpmlImageName *name)
{
	int found = 0;

	for (const GpmlCacheEntry *entry = directory->entries; entry < directory->entries + MAX_ENTRIES;
		 entry++)
		found += entry->serial == 0
					 ? 0
					 : (entry->serial == name->vertices[0]) + (entry->serial == name->vertices[1]);
	return found == (name->vertices[0] != 0) + (name->vertices[1] != 0);
}

uint64
gpml_cache_publish(const GpmlImageName *name, GpmlImage *image)
{
	Mapping *mapping = linitial(mappings);
	GpmlCacheEntry *entry = NULL;
	Size size;
	ListCell *cell;

	foreach(cell, mappings)
	{
		if (image_of(lfirst(cell)) == image)
			mapping = lfirst(cell);
	}
	size = dsm_segment_map_length(mapping->segment) - IMAGE_OFFSET;

	gpml_lock_cache();
	if (find_entry(name) == NULL && vertices_are_present(name))
		entry = make_room(name, size);
	if (entry)
	{
		dsm_pin_segment(mapping->segment);
		pg_atomic_add_fetch_u32(users_of(mapping), 1);
		mapping->serial = ++directory->last_serial;
		*entry = (GpmlCacheEntry){.name = *name,
								  .serial = mapping->serial,
								  .handle = dsm_segment_handle(mapping->segment),
								  .nrows = image->nrows,
								  .size = size,
								  .last_use = ++directory->clock};
		for (int i = 0; i < image->ncolumns; i++)
		{
			if (image->columns[i].width > 0)
				entry->columns[entry->ncolumns++] = image->columns[i].attribute;
		}
	}
	gpml_unlock_cache();
	return mapping->serial;
}

List *
gpml_cache_entries(void)
{
	GpmlCacheEntry *copies = palloc(sizeof(directory->entries));
	List *entries = NIL;

	gpml_lock_cache();
	memcpy(copies, directory->entries, sizeof(directory->entries));
	gpml_unlock_cache();
	for (int i = 0; i < MAX_ENTRIES; i++)
	{
		if (copies[i].serial != 0 && copies[i].name.database == MyDatabaseId)
			entries = lappend(entries, &copies[i]);
	}
	return entries;
}

bool
gpml_cache_has_edges(Oid relid)
{
	bool found = false;

	gpml_lock_cache();
	for (const GpmlCacheEntry *entry = directory->entries;
		 entry < directory->entries + MAX_ENTRIES && !found; entry++)
		found = entry->serial != 0 && entry->name.relid == relid &&
				entry->name.database == MyDatabaseId && entry->name.vertices[1] != 0;
	gpml_unlock_cache();
	return found;
}

static pg_atomic_uint64 *
debt_of(Oid relid)
{
	if (directory == NULL)
		attach_directory();
	return &directory->debts[(murmurhash32(MyDatabaseId) + relid) % NDEBTS];
}

void
gpml_add_debt(Oid relid, double work)
{
	pg_atomic_fetch_add_u64(debt_of(relid), (int64) Min(work, 1e15));
}

bool
gpml_claim_debt(Oid relid, double work)
{
	pg_atomic_uint64 *debt = debt_of(relid);

	return (double) pg_atomic_read_u64(debt) >= work &&
		   (double) pg_atomic_exchange_u64(debt, 0) >= work;
}

void
gpml_forget_debts(void)
{
	for (Oid i = 0; i < NDEBTS; i++)
		pg_atomic_write_u64(debt_of(i), 0);
}
