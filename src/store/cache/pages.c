/*
 * pages.c
 *		Finds the pages that an image cannot answer for.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/visibilitymap.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "storage/bufmgr.h"
#include "storage/lock.h"
#include "storage/predicate.h"

#include "common/compat.h"
#include "store/cache/cache.h"
#include "store/cache/pages.h"

/* The bitmaps here have two bits for a page, as the visibility map has. */
#define MAP_BYTES (BLCKSZ - MAXALIGN(SizeOfPageHeaderData))
#define PAGES_PER_BYTE (BITS_PER_BYTE / BITS_PER_HEAPBLOCK)
#define PAGES_PER_WORD ((BlockNumber) (PAGES_PER_BYTE * sizeof(uint64)))
#define PAGES_PER_MAP ((BlockNumber) (MAP_BYTES * PAGES_PER_BYTE))
#define FIRST_BITS UINT64CONST(0x5555555555555555)

/* A query's own bits for a page.  With neither it is clean. */
#define SUSPECT VISIBILITYMAP_ALL_VISIBLE
#define VACUUMED VISIBILITYMAP_ALL_FROZEN /* beside SUSPECT: its bit in the map is set */
#define DIRTY VISIBILITYMAP_ALL_FROZEN	  /* alone */

/* A copy of one page of the map. */
typedef struct MapPage
{
	XLogRecPtr lsn;
	uint64 bits[MAP_BYTES / sizeof(uint64)];
} MapPage;

/* While a page of the map has this LSN, its bits vouch for the pages in GPML_PART_VOUCHED. */
typedef struct MapNote
{
	pg_atomic_uint64 lsn;
	uint32 step; /* the latest in their notes */
} MapNote;

typedef struct LeafDirt
{
	BlockNumber size;	  /* since the snapshot was taken */
	BlockNumber count;	  /* of pages that have rows now, or had them */
	uint64 *bits;		  /* NULL if all are clean */
	XLogRecPtr *map_lsns; /* those that the bits came from */
} LeafDirt;

static uint32
count_units(BlockNumber npages, BlockNumber per_unit)
{
	return (uint32) (((uint64) npages + per_unit - 1) / per_unit);
}

static inline int
bits_of(const void *bits, BlockNumber page)
{
	return ((const uint8 *) bits)[page / PAGES_PER_BYTE] >>
			   (page % PAGES_PER_BYTE * BITS_PER_HEAPBLOCK) &
		   VISIBILITYMAP_VALID_BITS;
}

static inline void
set_bits(void *bits, BlockNumber page, int value)
{
	((uint8 *) bits)[page / PAGES_PER_BYTE] ^= (bits_of(bits, page) ^ value)
											   << (page % PAGES_PER_BYTE * BITS_PER_HEAPBLOCK);
}

void
gpml_lay_out_notes(GpmlImage *header, GpmlImageLeaf *leaves, const GpmlTable *table)
{
	FullTransactionId next = ReadNextFullTransactionId();
	uint32 nmaps = 0;

	for (int i = 0; i < table->source->nleaves; i++)
	{
		leaves[i].first_map = nmaps;
		nmaps += count_units(leaves[i].room, PAGES_PER_MAP);
	}
	header->horizon = U64FromFullTransactionId(next) -
					  (XidFromFullTransactionId(next) - table->store->snapshot->xmin);
	header->sizes[GPML_PART_NOTES] = header->npages * sizeof(GpmlPageNote);
	header->sizes[GPML_PART_VOUCHED] = header->npages / PAGES_PER_BYTE;
	header->sizes[GPML_PART_MAP_NOTES] = nmaps * sizeof(MapNote);
}

static MapNote *
map_note(const GpmlImage *image, int leaf, BlockNumber block)
{
	return (MapNote *) gpml_image_part(image, GPML_PART_MAP_NOTES) +
		   gpml_image_leaf(image, leaf)->first_map + block / PAGES_PER_MAP;
}

static uint64 *
vouched_bits(const GpmlImage *image, int leaf)
{
	return (uint64 *) gpml_image_part(image, GPML_PART_VOUCHED) +
		   gpml_image_leaf(image, leaf)->first / PAGES_PER_WORD;
}

/* Copies the bits of some pages, from one at which a page of the map begins. */
static void
copy_map_page(Relation relation, BlockNumber first, BlockNumber count, MapPage *copy)
{
	Size size = count_units(Min(count, PAGES_PER_MAP), PAGES_PER_WORD) * sizeof(uint64);
	Buffer buffer = InvalidBuffer;

	visibilitymap_get_status(relation, first, &buffer);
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

/* A table that was filled without WAL has rows on pages whose LSN is 0. */
uint64
gpml_mark_of(Buffer buffer)
{
	return PageGetMaxOffsetNumber(BufferGetPage(buffer)) == 0
			   ? GPML_EMPTY_MARK
			   : BufferGetLSNAtomic(buffer) + GPML_EMPTY_MARK + 1;
}

static inline TransactionId
later_of(TransactionId a, TransactionId b)
{
	return TransactionIdPrecedes(a, b) ? b : a;
}

TransactionId
gpml_newest_writer(TransactionId newest, HeapTupleHeader tuple)
{
	newest = later_of(newest, HeapTupleHeaderGetXmin(tuple));
	if ((tuple->t_infomask & HEAP_XMAX_INVALID) || HEAP_XMAX_IS_LOCKED_ONLY(tuple->t_infomask))
		return newest;
	return later_of(newest, HeapTupleHeaderGetUpdateXid(tuple));
}

static TransactionId
newest_on_page(Page page)
{
	TransactionId newest = InvalidTransactionId;
	OffsetNumber last = PageGetMaxOffsetNumber(page);

	for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++)
	{
		if (ItemIdIsNormal(PageGetItemId(page, offset)))
			newest = gpml_newest_writer(
				newest, (HeapTupleHeader) PageGetItem(page, PageGetItemId(page, offset)));
	}
	return newest;
}

/* A page whose writers had all ended before the snapshot holds just the rows that were read from
 * it. */
static uint32
note_leaf(GpmlImage *image, const GpmlTable *table, int number, BufferAccessStrategy strategy)
{
	Relation relation = table->source->leaves[number].relation;
	const GpmlImageLeaf *leaf = gpml_image_leaf(image, number);
	uint32 unsettled = 0;
	MapPage map;

	for (BlockNumber block = 0; block < leaf->room; block += PAGES_PER_MAP)
		pg_atomic_init_u64(&map_note(image, number, block)->lsn, InvalidXLogRecPtr);
	for (BlockNumber block = 0; block < leaf->room; block++)
		pg_atomic_init_u64(&gpml_page_note(image, leaf->first + block)->mark, 0);
	for (BlockNumber block = 0; block < leaf->extent; block++)
	{
		GpmlPageNote *note = gpml_page_note(image, leaf->first + block);
		bool all_visible;

		CHECK_FOR_INTERRUPTS();
		if (block % PAGES_PER_MAP == 0)
		{
			copy_map_page(relation, block, leaf->extent - block, &map);
			pg_atomic_write_u64(&map_note(image, number, block)->lsn, map.lsn);
		}
		note->recent = ReadBufferExtended(relation, MAIN_FORKNUM, block, RBM_NORMAL, strategy);
		LockBuffer(note->recent, BUFFER_LOCK_SHARE);
		all_visible = PageIsAllVisible(BufferGetPage(note->recent)) &&
					  (bits_of(map.bits, block % PAGES_PER_MAP) & VISIBILITYMAP_ALL_VISIBLE);
		note->newest =
			all_visible ? InvalidTransactionId : newest_on_page(BufferGetPage(note->recent));
		if (TransactionIdPrecedes(note->newest, table->store->snapshot->xmin))
			pg_atomic_write_u64(&note->mark, gpml_mark_of(note->recent));
		else
			unsettled++;
		UnlockReleaseBuffer(note->recent);
		set_bits(vouched_bits(image, number), block, all_visible ? VISIBILITYMAP_ALL_VISIBLE : 0);
	}
	return unsettled;
}

uint32
gpml_note_pages(GpmlImage *image, const GpmlTable *table)
{
	BufferAccessStrategy strategy = GetAccessStrategy(BAS_BULKREAD);
	uint32 unsettled = 0;

	for (int i = 0; i < table->source->nleaves; i++)
		unsettled += note_leaf(image, table, i, strategy);
	FreeAccessStrategy(strategy);
	return unsettled;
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
	{
		Buffer buffer = ReadBufferExtended(relation, MAIN_FORKNUM, page, RBM_NORMAL, strategy);

		LockBuffer(buffer, BUFFER_LOCK_SHARE);
		UnlockReleaseBuffer(buffer);
		CHECK_FOR_INTERRUPTS();
	}
	FreeAccessStrategy(strategy);
}

/* Copies the image's bits for the same pages, or zeros unless they hold for that copy of the map.
 */
static void
copy_vouched(const GpmlDirt *dirt, int leaf, BlockNumber first, uint32 nwords, XLogRecPtr lsn,
			 uint64 *copy)
{
	const GpmlImage *image = dirt->delta.image;
	BlockNumber room = gpml_image_leaf(image, leaf)->room;
	uint32 held = first < room ? Min(nwords, (room - first) / PAGES_PER_WORD) : 0;
	volatile MapNote *note = held > 0 ? map_note(image, leaf, first) : NULL;

	if (note && pg_atomic_read_u64(&note->lsn) == lsn)
	{
		pg_read_barrier();
		memcpy(copy, vouched_bits(image, leaf) + first / PAGES_PER_WORD, held * sizeof(uint64));
		pg_read_barrier();
		if (note->step > dirt->delta.length)
			held = 0;
		pg_read_barrier();
	}
	else
		held = 0;
	if (held > 0 && pg_atomic_read_u64(&note->lsn) != lsn)
		held = 0;
	memset(copy + held, 0, (nwords - held) * sizeof(uint64));
}

static void
find_under_map_page(GpmlDirt *dirt, int number, BlockNumber first)
{
	LeafDirt *leaf = &dirt->leaves[number];
	GpmlBudget *budget = dirt->table->store->budget;
	BlockNumber count = Min(leaf->count - first, PAGES_PER_MAP);
	uint32 nwords = count_units(count, PAGES_PER_WORD);
	uint64 vouched[MAP_BYTES / sizeof(uint64)];
	uint64 all = FIRST_BITS;
	MapPage map;

	copy_map_page(dirt->table->source->leaves[number].relation, first, count, &map);
	copy_vouched(dirt, number, first, nwords, map.lsn, vouched);
	for (BlockNumber page = count; page < nwords * PAGES_PER_WORD; page++)
	{
		set_bits(map.bits, page, VISIBILITYMAP_ALL_VISIBLE);
		set_bits(vouched, page, VISIBILITYMAP_ALL_VISIBLE);
	}
	for (uint32 i = 0; i < nwords; i++)
		all &= map.bits[i] & vouched[i];
	if (all == FIRST_BITS)
		return;

	if (leaf->bits == NULL)
	{
		leaf->bits =
			gpml_budget_alloc(budget, budget->context,
							  count_units(leaf->count, PAGES_PER_WORD) * sizeof(uint64), true);
		leaf->map_lsns = MemoryContextAlloc(
			budget->context, count_units(leaf->count, PAGES_PER_MAP) * sizeof(XLogRecPtr));
	}
	leaf->map_lsns[first / PAGES_PER_MAP] = map.lsn;
	for (uint32 i = 0; i < nwords; i++)
	{
		uint64 suspects = FIRST_BITS & ~(map.bits[i] & vouched[i]);

		vouched[i] = suspects & map.bits[i];
		map.bits[i] = suspects;
		leaf->bits[first / PAGES_PER_WORD + i] = suspects | vouched[i] << 1;
	}
	dirt->nsuspects += (uint32) pg_popcount((char *) map.bits, (int) (nwords * sizeof(uint64)));
	dirt->nvacuumed += (uint32) pg_popcount((char *) vouched, (int) (nwords * sizeof(uint64)));
}

void
gpml_find_suspects(GpmlDirt *dirt, bool predicate_lock)
{
	GpmlStore *store = dirt->table->store;
	const GpmlSource *source = dirt->table->source;

	Assert(dirt->leaves == NULL && dirt->delta.header != NULL);
	dirt->leaves =
		MemoryContextAllocZero(store->budget->context, source->nleaves * sizeof(LeafDirt));
	for (int i = 0; i < source->nleaves; i++)
	{
		LeafDirt *leaf = &dirt->leaves[i];

		if (predicate_lock && IsolationIsSerializable())
			lock_for_serializable(source->leaves[i].relation, store->snapshot);

		/* Later pages have no row that is visible, but may have one that is a conflict. */
		leaf->size = source->nleaves > 1 && !IsolationIsSerializable() ? source->leaves[i].size
																	   : gpml_leaf_size(source, i);
		leaf->count = Max(
			leaf->size, ((volatile GpmlImageLeaf *) gpml_image_leaf(dirt->delta.image, i))->extent);
		for (uint64 first = 0; first < leaf->count; first += PAGES_PER_MAP)
		{
			CHECK_FOR_INTERRUPTS();
			find_under_map_page(dirt, i, (BlockNumber) first);
		}
	}
}

/* Lets the map vouch for a page from now on.  Its other pages must be looked at anew under a new
 * LSN. */
static void
vouch(const GpmlDirt *dirt, int leaf, BlockNumber block, uint32 step)
{
	const GpmlImage *image = dirt->delta.image;
	XLogRecPtr lsn = dirt->leaves[leaf].map_lsns[block / PAGES_PER_MAP];
	BlockNumber first = block - block % PAGES_PER_MAP;
	MapNote *note = map_note(image, leaf, block);

	gpml_lock_cache();
	if (pg_atomic_read_u64(&note->lsn) < lsn)
	{
		pg_atomic_write_u64(&note->lsn, PG_UINT64_MAX);
		pg_write_barrier();
		memset(vouched_bits(image, leaf) + first / PAGES_PER_WORD, 0,
			   Min(gpml_image_leaf(image, leaf)->room - first, PAGES_PER_MAP) / PAGES_PER_BYTE);
		note->step = 0;
		pg_write_barrier();
		pg_atomic_write_u64(&note->lsn, lsn);
	}
	if (pg_atomic_read_u64(&note->lsn) == lsn)
	{
		note->step = Max(note->step, step);
		pg_write_barrier();
		set_bits(vouched_bits(image, leaf), block, VISIBILITYMAP_ALL_VISIBLE);
	}
	gpml_unlock_cache();
}

static uint64
read_mark(Relation relation, BlockNumber block, GpmlPageNote *note, bool *all_visible)
{
	Buffer buffer = ((volatile GpmlPageNote *) note)->recent;
	uint64 mark;

	if (!BufferIsValid(buffer) ||
		!ReadRecentBuffer(gpml_relation_locator(relation), MAIN_FORKNUM, block, buffer))
		note->recent = buffer = ReadBuffer(relation, block);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	mark = gpml_mark_of(buffer);
	*all_visible = PageIsAllVisible(BufferGetPage(buffer));
	UnlockReleaseBuffer(buffer);
	return mark;
}

/* The rest of a note may be newer than its mark, which only makes the page less likely to pass. */
static bool
is_as_noted(const GpmlDirt *dirt, int leaf, BlockNumber block, GpmlPageNote *note, uint64 mark,
			bool vacuumed)
{
	bool all_visible = false;
	TransactionId newest;
	uint32 step;

	pg_read_barrier();
	step = ((volatile GpmlPageNote *) note)->step;
	newest = ((volatile GpmlPageNote *) note)->newest;
	if (step > dirt->delta.length ||
		mark !=
			(block < dirt->leaves[leaf].size
				 ? read_mark(dirt->table->source->leaves[leaf].relation, block, note, &all_visible)
				 : GPML_EMPTY_MARK))
		return false;
	if (!TransactionIdPrecedes(newest, dirt->table->store->snapshot->xmin))
		return false;
	if (all_visible && vacuumed)
		vouch(dirt, leaf, block, step);
	return true;
}

/* Returns whether the page is dirty. */
static bool
look_at(GpmlDirt *dirt, int number, BlockNumber block)
{
	const GpmlImageLeaf *leaf = gpml_image_leaf(dirt->delta.image, number);
	uint64 *bits = dirt->leaves[number].bits;
	int state = bits_of(bits, block);
	GpmlPageNote *note;
	uint64 mark;
	bool clean;

	if (!(state & SUSPECT))
		return state == DIRTY;
	CHECK_FOR_INTERRUPTS();
	note = block < leaf->room ? gpml_page_note(dirt->delta.image, leaf->first + block) : NULL;
	mark = note ? pg_atomic_read_u64(&note->mark) : 0;
	clean = mark != 0 && is_as_noted(dirt, number, block, note, mark, state & VACUUMED);
	set_bits(bits, block, clean ? 0 : DIRTY);
	dirt->nvacuumed -= (state & VACUUMED) != 0;
	dirt->nsuspects -= clean;
	dirt->ndirty += !clean;
	dirt->nunknown += mark == 0;
	return !clean;
}

bool
gpml_page_is_dirty(GpmlDirt *dirt, BlockNumber address)
{
	int leaf = gpml_leaf_of(dirt->table->source, address);
	BlockNumber block = gpml_block_of(dirt->table->source, address);

	Assert(block < dirt->leaves[leaf].count);
	return dirt->leaves[leaf].bits && look_at(dirt, leaf, block);
}

BlockNumber
gpml_sweep_pages(GpmlDirt *dirt, BlockNumber from, double work, GpmlPages *dirty)
{
	const GpmlSource *source = dirt->table->source;
	uint64 block = gpml_block_of(source, from);

	for (int i = gpml_leaf_of(source, from); i < source->nleaves; i++, block = 0)
	{
		const LeafDirt *leaf = &dirt->leaves[i];

		for (; leaf->bits && block < leaf->count; block++)
		{
			BlockNumber address = gpml_page_address(source, i, (BlockNumber) block);

			if (leaf->bits[block / PAGES_PER_WORD] == 0)
				block |= PAGES_PER_WORD - 1;
			else if (bits_of(leaf->bits, (BlockNumber) block) == 0)
				continue;
			else if (work <= 0)
				return address;
			else if (!look_at(dirt, i, (BlockNumber) block))
				work -= GPML_WORK_SWEPT_PAGE;
			else if (dirty)
			{
				work -= GPML_WORK_DIRTY_PAGE;
				gpml_add_page(dirty, address, dirt->table->store->budget);
			}
		}
	}
	return 0;
}

double
gpml_dirt_work(const GpmlDirt *dirt)
{
	const GpmlImage *image = dirt->delta.image;

	if (dirt->nsuspects == 0)
		return 0;
	return (double) (dirt->nsuspects - dirt->ndirty) * GPML_WORK_SWEPT_PAGE +
		   (double) dirt->ndirty * GPML_WORK_DIRTY_PAGE +
		   (double) dirt->nunknown * image->nrows / Max(image->nfilled, 1) * GPML_WORK_CHANGE;
}
