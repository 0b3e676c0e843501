/*
 * pages.c
 *		Finds the pages that an image cannot answer for.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/visibilitymap.h"
#include "access/xact.h"
#include "common/pg_prng.h"
#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "storage/bufmgr.h"
#include "storage/lock.h"
#include "storage/predicate.h"
#include "utils/snapmgr.h"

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
	GpmlReading journal;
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
	header->identity = pg_prng_uint64(&pg_global_prng_state);
	header->sizes[GPML_PART_BOOKMARKS] = gpml_size_of_bookmarks(table->source->nleaves);
	header->sizes[GPML_PART_NOTES] = header->npages * sizeof(GpmlPageNote);
	header->sizes[GPML_PART_VOUCHED] = header->npages / PAGES_PER_BYTE;
	header->sizes[GPML_PART_MAP_NOTES] = nmaps * sizeof(MapNote);
}

void
gpml_forget_hints(GpmlImage *image)
{
	for (uint32 page = 0; page < image->npages; page++)
		gpml_page_note(image, page)->recent = InvalidBuffer;
	for (int part = GPML_PART_VOUCHED; part <= GPML_PART_MAP_NOTES; part++)
		memset(gpml_image_part(image, part), 0, image->sizes[part]);
}

bool
gpml_is_ancient(const GpmlImage *image)
{
	return U64FromFullTransactionId(ReadNextFullTransactionId()) - image->horizon >
		   PG_INT32_MAX / 2;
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

static inline void
add_writer(GpmlWriters *writers, TransactionId writer, Snapshot snapshot)
{
	if (TransactionIdPrecedes(writers->newest, writer))
		writers->newest = writer;
	if (!writers->running && !TransactionIdPrecedes(writer, snapshot->xmin))
		writers->running = IsolationUsesXactSnapshot() ||
						   TransactionIdIsCurrentTransactionId(writer) ||
						   XidInMVCCSnapshot(writer, snapshot);
}

void
gpml_add_writers(GpmlWriters *writers, HeapTupleHeader tuple, Snapshot snapshot)
{
	add_writer(writers, HeapTupleHeaderGetXmin(tuple), snapshot);
	if (!(tuple->t_infomask & HEAP_XMAX_INVALID) && !HEAP_XMAX_IS_LOCKED_ONLY(tuple->t_infomask))
		add_writer(writers, HeapTupleHeaderGetUpdateXid(tuple), snapshot);
}

static GpmlWriters
writers_of(Page page, Snapshot snapshot)
{
	GpmlWriters writers = {0};
	OffsetNumber last = PageGetMaxOffsetNumber(page);

	for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++)
	{
		if (ItemIdIsNormal(PageGetItemId(page, offset)))
			gpml_add_writers(&writers,
							 (HeapTupleHeader) PageGetItem(page, PageGetItemId(page, offset)),
							 snapshot);
	}
	return writers;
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
		GpmlWriters writers;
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
		writers = all_visible ? (GpmlWriters){0}
							  : writers_of(BufferGetPage(note->recent), table->store->snapshot);
		note->newest = writers.newest;
		note->seen_by = table->store->snapshot->xmax;
		if (!writers.running)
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
make_bits(LeafDirt *leaf, GpmlBudget *budget)
{
	leaf->bits =
		gpml_budget_alloc(budget, budget->context,
						  (count_units(leaf->count, PAGES_PER_WORD) + 1) * sizeof(uint64), true);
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
		make_bits(leaf, budget);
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
	dirt->npassing += (uint32) pg_popcount((char *) vouched, (int) (nwords * sizeof(uint64)));
}

/* A page beyond the end has been cut off since, and the image has no row there. */
static void
suspect_listed_pages(GpmlDirt *dirt, LeafDirt *leaf, const GpmlPages *listed)
{
	make_bits(leaf, dirt->table->store->budget);
	for (uint32 i = 0; i < listed->count; i++)
	{
		if (listed->items[i] >= leaf->count || bits_of(leaf->bits, listed->items[i]) != 0)
			continue;
		set_bits(leaf->bits, listed->items[i], SUSPECT);
		dirt->nsuspects++;
	}
}

static void
find_in_leaf(GpmlDirt *dirt, int number, GpmlPages *listed)
{
	const GpmlSource *source = dirt->table->source;
	LeafDirt *leaf = &dirt->leaves[number];
	uint32 nsuspects = dirt->nsuspects;
	uint32 npassing = dirt->npassing;
	bool tracked;

	leaf->journal = gpml_read_on(&dirt->delta, dirt->table, number, listed);
	tracked = leaf->journal.head.count > 0;
	dirt->followed = dirt->followed && leaf->journal.followed;
	if (leaf->journal.followed && listed->count == 0)
		return;

	/* Later pages have no row that is visible, but may have a conflict or an entry. */
	leaf->size = source->nleaves > 1 && !IsolationIsSerializable() && !tracked
					 ? source->leaves[number].size
					 : gpml_leaf_size(source, number);
	leaf->count =
		Max(leaf->size,
			((volatile GpmlImageLeaf *) gpml_image_leaf(dirt->delta.image, number))->extent);
	if (leaf->journal.followed)
		suspect_listed_pages(dirt, leaf, listed);
	for (uint64 first = 0; first < leaf->count && !leaf->journal.followed; first += PAGES_PER_MAP)
	{
		CHECK_FOR_INTERRUPTS();
		find_under_map_page(dirt, number, (BlockNumber) first);
	}
	if (tracked)
		dirt->npassing = npassing + dirt->nsuspects - nsuspects;
}

void
gpml_find_suspects(GpmlDirt *dirt, bool predicate_lock)
{
	GpmlStore *store = dirt->table->store;
	const GpmlSource *source = dirt->table->source;
	MemoryContext caller = MemoryContextSwitchTo(store->budget->context);
	GpmlPages listed = {0};

	Assert(dirt->leaves == NULL && dirt->delta.header != NULL);
	dirt->leaves = palloc0(source->nleaves * sizeof(LeafDirt));
	dirt->followed = true;
	for (int i = 0; i < source->nleaves; i++)
	{
		if (predicate_lock && IsolationIsSerializable())
			lock_for_serializable(source->leaves[i].relation, store->snapshot);
		find_in_leaf(dirt, i, &listed);
	}
	if (listed.items)
		pfree(listed.items);
	MemoryContextSwitchTo(caller);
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
	Snapshot snapshot = dirt->table->store->snapshot;
	TransactionId newest;
	TransactionId seen_by;
	uint32 step;

	pg_read_barrier();
	seen_by = ((volatile GpmlPageNote *) note)->seen_by;
	step = ((volatile GpmlPageNote *) note)->step;
	newest = ((volatile GpmlPageNote *) note)->newest;
	if (step > dirt->delta.length ||
		mark !=
			(block < dirt->leaves[leaf].size
				 ? read_mark(dirt->table->source->leaves[leaf].relation, block, note, &all_visible)
				 : GPML_EMPTY_MARK))
		return false;
	if (!TransactionIdPrecedes(newest, snapshot->xmin) && !gpml_is_later(snapshot, seen_by))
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
	dirt->npassing -= dirt->leaves[number].journal.head.count > 0 ? clean : (state & VACUUMED) != 0;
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

	Assert(dirt->leaves[leaf].bits == NULL || block < dirt->leaves[leaf].count);
	return dirt->leaves[leaf].bits && look_at(dirt, leaf, block);
}

/* The first page from this one on that is not known to be clean, or the leaf's count. */
static BlockNumber
next_unclean(const LeafDirt *leaf, BlockNumber block)
{
	while (leaf->bits && block < leaf->count)
	{
		uint32 word = block / PAGES_PER_WORD;

		if (bits_of(leaf->bits, block) != 0)
			return block;
		while (leaf->bits[word] == 0 && word < leaf->count / PAGES_PER_WORD)
			word++;
		block = Max(block + 1, word * PAGES_PER_WORD);
	}
	return leaf->count;
}

BlockNumber
gpml_sweep_pages(GpmlDirt *dirt, BlockNumber from, double work, GpmlPages *dirty)
{
	const GpmlSource *source = dirt->table->source;
	BlockNumber block = gpml_block_of(source, from);

	for (int i = gpml_leaf_of(source, from); i < source->nleaves && dirt->nsuspects > 0;
		 i++, block = 0)
	{
		const LeafDirt *leaf = &dirt->leaves[i];

		for (; (block = next_unclean(leaf, block)) < leaf->count; block++)
		{
			BlockNumber address = gpml_page_address(source, i, block);

			if (work <= 0)
				return address;
			if (!look_at(dirt, i, block))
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

void
gpml_leave_bookmarks(GpmlDirt *dirt)
{
	for (int i = 0; dirt->leaves && i < dirt->table->source->nleaves; i++)
	{
		const LeafDirt *leaf = &dirt->leaves[i];
		BlockNumber pending[GPML_MAX_PENDING + 1];
		uint32 count = 0;

		if (leaf->journal.head.count == 0 || !leaf->journal.is_news)
			continue;
		for (BlockNumber block = 0;
			 count <= GPML_MAX_PENDING && (block = next_unclean(leaf, block)) < leaf->count;
			 block++)
		{
			pending[count] = block;
			count += gpml_find_word(&dirt->shared, gpml_page_address(dirt->table->source, i,
																	 block)) == GPML_NO_ENTRY;
		}
		if (count <= GPML_MAX_PENDING)
			gpml_leave_bookmark(&dirt->delta, dirt->table, i, &leaf->journal, pending, count);
	}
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
