/*
 * pages.c
 *		Decides on which pages an image is still good, from the visibility map.
 *
 * A write clears its page's bit in the map, and setting a bit advances the LSN
 * of the map's page.  So while that LSN stands still, each page whose bit is
 * set is as it was.  Once it moves, the heap pages' own LSNs are compared, and
 * the result is noted in the image for everybody.
 *
 * A write that clears a bit after it was read is invisible to the snapshot,
 * which was taken before; index-only scans rely on the same.
 */
#include "postgres.h"

#include "access/visibilitymap.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/lock.h"
#include "storage/predicate.h"
#include "utils/snapmgr.h"

#include "common/compat.h"
#include "store/cache/cache.h"
#include "store/cache/pages.h"

#define MAP_BYTES (BLCKSZ - MAXALIGN(SizeOfPageHeaderData))
#define PAGES_PER_BYTE (BITS_PER_BYTE / BITS_PER_HEAPBLOCK)
#define PAGES_PER_WORD (PAGES_PER_BYTE * sizeof(uint64))
#define PAGES_PER_MAP ((BlockNumber) (MAP_BYTES * PAGES_PER_BYTE))
#define ALL_VISIBLE_WORD UINT64CONST(0x5555555555555555)

/* A copy of one page of the map. */
typedef struct MapPage
{
	XLogRecPtr lsn;
	uint64 bits[MAP_BYTES / sizeof(uint64)];
} MapPage;

bool
gpml_is_mostly_visible(Relation relation)
{
	BlockNumber visible;

	visibilitymap_count(relation, &visible, NULL);
	return (uint64) visible * 2 >= RelationGetNumberOfBlocks(relation);
}

static uint32
count_map_pages(BlockNumber npages)
{
	return (uint32) (((uint64) npages + PAGES_PER_MAP - 1) / PAGES_PER_MAP);
}

static uint64
snapshot_horizon(Snapshot snapshot)
{
	FullTransactionId next = ReadNextFullTransactionId();

	return U64FromFullTransactionId(next) - (XidFromFullTransactionId(next) - snapshot->xmin);
}

Size
gpml_lay_out_image(GpmlImage *header, const GpmlTable *table)
{
	header->npages = RelationGetNumberOfBlocks(table->relation);
	header->horizon = snapshot_horizon(table->store->snapshot);
	header->sizes[GPML_PART_TIDS] = header->nrows * sizeof(ItemPointerData);
	header->sizes[GPML_PART_BY_PAGE] = header->nrows * sizeof(uint32);
	header->sizes[GPML_PART_PAGE_STARTS] = ((Size) header->npages + 1) * sizeof(uint32);
	header->sizes[GPML_PART_PAGE_LSNS] = header->npages * sizeof(XLogRecPtr);
	header->sizes[GPML_PART_CHANGED] = (header->npages / PAGES_PER_WORD + 1) * sizeof(uint64);
	header->sizes[GPML_PART_MAP_LSNS] = count_map_pages(header->npages) * sizeof(pg_atomic_uint64);
	return gpml_place_parts(header);
}

static inline bool
bit_is_set(const void *bits, BlockNumber page)
{
	return ((const uint8 *) bits)[page / PAGES_PER_BYTE] >>
			   (page % PAGES_PER_BYTE * BITS_PER_HEAPBLOCK) &
		   VISIBILITYMAP_ALL_VISIBLE;
}

static inline void
set_bit(void *bits, BlockNumber page)
{
	((uint8 *) bits)[page / PAGES_PER_BYTE] |= VISIBILITYMAP_ALL_VISIBLE
											   << (page % PAGES_PER_BYTE * BITS_PER_HEAPBLOCK);
}

/* Copies the bits of as many pages as are wanted. */
static void
copy_map_page(Relation relation, uint32 number, BlockNumber npages, MapPage *copy)
{
	Size size = Min((npages / PAGES_PER_WORD + 1) * sizeof(uint64), MAP_BYTES);
	Buffer buffer = InvalidBuffer;

	visibilitymap_get_status(relation, number * PAGES_PER_MAP, &buffer);
	if (!BufferIsValid(buffer))
	{
		copy->lsn = InvalidXLogRecPtr;
		memset(copy->bits, 0, size);
		return;
	}
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	copy->lsn = BufferGetLSNAtomic(buffer);
	memcpy(copy->bits, PageGetContents(BufferGetPage(buffer)), size);
	UnlockReleaseBuffer(buffer);
}

/* Returns whether a heap page is all-visible, and its LSN. */
static bool
read_page_state(Relation relation, BlockNumber page, BufferAccessStrategy strategy, XLogRecPtr *lsn)
{
	Buffer buffer = ReadBufferExtended(relation, MAIN_FORKNUM, page, RBM_NORMAL, strategy);
	bool visible;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	visible = PageIsAllVisible(BufferGetPage(buffer));
	*lsn = BufferGetLSNAtomic(buffer);
	UnlockReleaseBuffer(buffer);
	CHECK_FOR_INTERRUPTS();
	return visible;
}

/*
 * The snapshot keeps VACUUM from calling a page all-visible while it has a row
 * that the snapshot cannot see, and from removing one that it can.  So such a
 * page holds just the rows that were read from it, whenever that was.
 */
void
gpml_note_pages(GpmlImage *image, Relation relation)
{
	BufferAccessStrategy strategy = GetAccessStrategy(BAS_BULKREAD);
	XLogRecPtr *lsns = gpml_image_part(image, GPML_PART_PAGE_LSNS);
	pg_atomic_uint64 *map_lsns = gpml_image_part(image, GPML_PART_MAP_LSNS);
	void *changed =
		memset(gpml_image_part(image, GPML_PART_CHANGED), 0, image->sizes[GPML_PART_CHANGED]);
	MapPage map;

	for (BlockNumber page = 0; page < image->npages; page++)
	{
		if (page % PAGES_PER_MAP == 0)
		{
			copy_map_page(relation, page / PAGES_PER_MAP, image->npages - page, &map);
			pg_atomic_init_u64(&map_lsns[page / PAGES_PER_MAP], map.lsn);
		}
		if (!bit_is_set(map.bits, page % PAGES_PER_MAP) ||
			!read_page_state(relation, page, strategy, &lsns[page]))
			set_bit(changed, page);
	}
	FreeAccessStrategy(strategy);
}

/* Brings the image's notes up to a new LSN of the map, for the pages from first up to end. */
static void
note_changes(GpmlImage *image, Relation relation, const MapPage *map, BlockNumber first,
			 BlockNumber end)
{
	BufferAccessStrategy strategy = GetAccessStrategy(BAS_BULKREAD);
	const XLogRecPtr *lsns = gpml_image_part(image, GPML_PART_PAGE_LSNS);
	pg_atomic_uint64 *map_lsns = gpml_image_part(image, GPML_PART_MAP_LSNS);
	void *changed = gpml_image_part(image, GPML_PART_CHANGED);

	for (BlockNumber page = first; page < end; page++)
	{
		XLogRecPtr lsn;

		if (!bit_is_set(map->bits, page - first) || bit_is_set(changed, page))
			continue;
		if (!read_page_state(relation, page, strategy, &lsn) || lsn != lsns[page])
		{
			gpml_lock_cache();
			set_bit(changed, page);
			gpml_unlock_cache();
		}
	}
	FreeAccessStrategy(strategy);
	pg_write_barrier();
	pg_atomic_write_u64(&map_lsns[first / PAGES_PER_MAP], map->lsn);
}

void
gpml_add_page(GpmlPages *pages, BlockNumber page, GpmlBudget *budget)
{
	pages->items = gpml_budget_grow(budget, budget->context, pages->items, sizeof(BlockNumber),
									&pages->capacity, (uint64) pages->count + 1, false);
	pages->items[pages->count++] = page;
}

/* Lists the dirty pages from first up to end; the relation has npages now. */
static void
list_dirty(const GpmlImage *image, const MapPage *map, BlockNumber first, BlockNumber end,
		   BlockNumber npages, GpmlPages *dirty, GpmlBudget *budget)
{
	const uint64 *changed = gpml_image_part(image, GPML_PART_CHANGED);
	BlockNumber common = Min(Min(npages, image->npages), end);

	for (BlockNumber page = first; page < end; page++)
	{
		bool visible;

		while (page % PAGES_PER_WORD == 0 && page + PAGES_PER_WORD <= common &&
			   (map->bits[(page - first) / PAGES_PER_WORD] & ~changed[page / PAGES_PER_WORD] &
				ALL_VISIBLE_WORD) == ALL_VISIBLE_WORD)
			page += PAGES_PER_WORD;
		if (page == end)
			break;
		visible = page < npages && bit_is_set(map->bits, page - first);
		if (visible && page < common && !bit_is_set(changed, page))
			continue;
		gpml_add_page(dirty, page, budget);
		dirty->nstale += visible || page >= npages;
	}
}

/*
 * A writer looks for predicate locks and only then clears its page's bit, all
 * under the page's lock.  So one that has missed ours must be waited out there.
 */
static void
lock_for_serializable(Relation relation, Snapshot snapshot)
{
	BufferAccessStrategy strategy;
	BlockNumber npages;
	LOCKTAG tag;
	int nwriters;

	PredicateLockRelation(relation, snapshot);
	SET_LOCKTAG_RELATION(tag, MyDatabaseId, RelationGetRelid(relation));
	GetLockConflicts(&tag, ShareLock, &nwriters);
	if (nwriters == 0)
		return;
	strategy = GetAccessStrategy(BAS_BULKREAD);
	npages = RelationGetNumberOfBlocks(relation);
	for (BlockNumber page = 0; page < npages; page++)
		read_page_state(relation, page, strategy, &(XLogRecPtr){0});
	FreeAccessStrategy(strategy);
}

GpmlPages
gpml_find_dirty_pages(GpmlImage *image, GpmlTable *table, bool locks)
{
	pg_atomic_uint64 *map_lsns = gpml_image_part(image, GPML_PART_MAP_LSNS);
	Relation relation = table->relation;
	GpmlPages dirty = {0};
	BlockNumber npages;
	BlockNumber most;
	MapPage map;

	if (locks && IsolationIsSerializable())
		lock_for_serializable(relation, table->store->snapshot);
	npages = RelationGetNumberOfBlocks(relation);
	most = Max(npages, image->npages);
	for (uint32 i = 0; i < count_map_pages(most); i++)
	{
		BlockNumber first = i * PAGES_PER_MAP;
		BlockNumber end = first + Min(most - first, PAGES_PER_MAP);

		CHECK_FOR_INTERRUPTS();
		copy_map_page(relation, i, end - first, &map);
		if (first < image->npages && pg_atomic_read_u64(&map_lsns[i]) != map.lsn)
			note_changes(image, relation, &map, first, Min(end, Min(npages, image->npages)));
		pg_read_barrier();
		list_dirty(image, &map, first, end, npages, &dirty, table->store->budget);
	}
	return dirty;
}
