/*
 * journal.c
 *		The pages of a journal.
 *
 * The first says which of the others is being filled.  Those have serial numbers, and
 * are used in turn.  None is ever freed, so there is nothing to vacuum, and replaying
 * them conflicts with no query.  A reader locks one page at a time, and a writer
 * locks the first before any other.
 */
#include "postgres.h"

#include "access/generic_xlog.h"
#include "access/xloginsert.h"
#include "common/pg_prng.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/rel.h"

#include "common/compat.h"
#include "store/journal/journal.h"

#define JOURNAL_FORMAT 0x67706A01
#define META_BLOCK 0

typedef struct Meta
{
	uint32 format;
	uint32 npages;
	uint64 latest; /* serial number */
} Meta;

typedef struct Entry
{
	BlockNumber page;
	uint32 stamp;
} Entry;

typedef struct Entries
{
	uint64 serial;
	Entry items[FLEXIBLE_ARRAY_MEMBER];
} Entries;

#define ITEMS_START (MAXALIGN(SizeOfPageHeaderData) + offsetof(Entries, items))
#define PER_PAGE ((uint32) ((BLCKSZ - ITEMS_START) / sizeof(Entry)))

static inline Entries *
entries_of(Page page)
{
	return (Entries *) PageGetContents(page);
}

static inline uint32
count_entries(Page page)
{
	return (uint32) ((((PageHeader) page)->pd_lower - ITEMS_START) / sizeof(Entry));
}

static Meta
check_meta(Relation index, Buffer buffer)
{
	Meta meta = *(Meta *) PageGetContents(BufferGetPage(buffer));

	if (meta.format != JOURNAL_FORMAT || meta.npages == 0)
		ereport(ERROR, errcode(ERRCODE_INDEX_CORRUPTED),
				errmsg("index \"%s\" is not a valid journal", RelationGetRelationName(index)),
				errhint("REINDEX it."));
	return meta;
}

static Meta
read_meta(Relation index)
{
	Buffer buffer = ReadBuffer(index, META_BLOCK);
	Meta meta;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	meta = check_meta(index, buffer);
	UnlockReleaseBuffer(buffer);
	return meta;
}

static BlockNumber
block_of(const Meta *meta, uint64 serial)
{
	return META_BLOCK + 1 + (BlockNumber) (serial % meta->npages);
}

/* Returns InvalidBuffer if a later page has taken its place. */
static Buffer
lock_page(Relation index, const Meta *meta, uint64 serial, int mode)
{
	Buffer buffer = ReadBuffer(index, block_of(meta, serial));

	LockBuffer(buffer, mode);
	if (!PageIsNew(BufferGetPage(buffer)) && entries_of(BufferGetPage(buffer))->serial == serial)
		return buffer;
	UnlockReleaseBuffer(buffer);
	return InvalidBuffer;
}

static void
begin_page(Page page, uint64 serial)
{
	PageInit(page, BLCKSZ, 0);
	entries_of(page)->serial = serial;
	((PageHeader) page)->pd_lower = ITEMS_START;
}

/* Returns how many there was room for. */
static uint32
add_entries(Page page, const BlockNumber *pages, uint32 count)
{
	uint32 used = count_entries(page);
	uint32 stamp = pg_prng_uint32(&pg_global_prng_state);

	count = Min(count, PER_PAGE - used);
	for (uint32 i = 0; i < count; i++)
		entries_of(page)->items[used + i] = (Entry){pages[i], stamp};
	((PageHeader) page)->pd_lower += count * sizeof(Entry);
	return count;
}

/* It begins with an entry, so that every position has a stamp. */
void
gpml_begin_journal(Relation index, ForkNumber fork, uint32 npages)
{
	for (BlockNumber block = META_BLOCK; block <= META_BLOCK + 1; block++)
	{
		Buffer buffer = ReadBufferExtended(index, fork, P_NEW, RBM_NORMAL, NULL);
		Page page = BufferGetPage(buffer);

		Assert(BufferGetBlockNumber(buffer) == block);
		LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
		START_CRIT_SECTION();
		begin_page(page, 0);
		if (block == META_BLOCK)
		{
			*(Meta *) PageGetContents(page) = (Meta){JOURNAL_FORMAT, npages};
			((PageHeader) page)->pd_lower = MAXALIGN(SizeOfPageHeaderData) + sizeof(Meta);
		}
		else
			add_entries(page, &(BlockNumber){GPML_ALL_PAGES}, 1);
		MarkBufferDirty(buffer);
		if (fork == INIT_FORKNUM || RelationNeedsWAL(index))
			log_newpage_buffer(buffer, true);
		END_CRIT_SECTION();
		UnlockReleaseBuffer(buffer);
	}
}

/* A crash may have left the file with a page that was never begun. */
static Buffer
take_block(Relation index, BlockNumber block)
{
	Buffer buffer;

	if (block < RelationGetNumberOfBlocks(index))
		return ReadBuffer(index, block);
	LockRelationForExtension(index, ExclusiveLock);
	buffer = ReadBuffer(index, P_NEW);
	UnlockRelationForExtension(index, ExclusiveLock);
	if (BufferGetBlockNumber(buffer) != block)
		elog(ERROR, "journal \"%s\" has lost pages", RelationGetRelationName(index));
	return buffer;
}

/* Begins the page after one that is full, unless another backend has.  Returns how many it took. */
static uint32
turn_page(Relation index, uint64 full, const BlockNumber *pages, uint32 count)
{
	Buffer first = ReadBuffer(index, META_BLOCK);
	GenericXLogState *record;
	Buffer next;
	Meta meta;
	Page page;

	LockBuffer(first, BUFFER_LOCK_EXCLUSIVE);
	meta = check_meta(index, first);
	if (meta.latest != full)
	{
		UnlockReleaseBuffer(first);
		return 0;
	}
	next = take_block(index, block_of(&meta, full + 1));
	LockBuffer(next, BUFFER_LOCK_EXCLUSIVE);
	record = GenericXLogStart(index);
	((Meta *) PageGetContents(GenericXLogRegisterBuffer(record, first, 0)))->latest++;
	page = GenericXLogRegisterBuffer(record, next, GENERIC_XLOG_FULL_IMAGE);
	begin_page(page, full + 1);
	count = add_entries(page, pages, count);
	GenericXLogFinish(record);
	UnlockReleaseBuffer(next);
	UnlockReleaseBuffer(first);
	return count;
}

/* GenericXLogFinish() would copy and compare the page, which takes longer than the rest of a small
 * commit. */
static uint32
add_and_log(Relation index, Buffer buffer, const BlockNumber *pages, uint32 count)
{
	PageHeader page = (PageHeader) BufferGetPage(buffer);
	OffsetNumber lower[] = {offsetof(PageHeaderData, pd_lower), sizeof(page->pd_lower)};
	OffsetNumber added[] = {page->pd_lower, 0};

	START_CRIT_SECTION();
	count = add_entries((Page) page, pages, count);
	added[1] = (OffsetNumber) (count * sizeof(Entry));
	MarkBufferDirty(buffer);
	if (RelationNeedsWAL(index))
	{
		XLogRecPtr lsn;

		XLogBeginInsert();
		XLogRegisterBuffer(0, buffer, REGBUF_STANDARD);
		gpml_log_fragment(lower, page);
		gpml_log_fragment(added, page);
		lsn = XLogInsert(RM_GENERIC_ID, 0);
		PageSetLSN((Page) page, lsn);
	}
	END_CRIT_SECTION();
	return count;
}

static uint32
append_some(Relation index, const BlockNumber *pages, uint32 count)
{
	Meta meta = read_meta(index);
	Buffer buffer = lock_page(index, &meta, meta.latest, BUFFER_LOCK_EXCLUSIVE);

	if (!BufferIsValid(buffer) || count_entries(BufferGetPage(buffer)) == PER_PAGE)
	{
		if (BufferIsValid(buffer))
			UnlockReleaseBuffer(buffer);
		return turn_page(index, meta.latest, pages, count);
	}
	count = add_and_log(index, buffer, pages, count);
	UnlockReleaseBuffer(buffer);
	return count;
}

void
gpml_append_to_journal(Relation index, const BlockNumber *pages, uint32 count)
{
	for (uint32 done = 0; done < count;)
	{
		CHECK_FOR_INTERRUPTS();
		done += append_some(index, pages + done, count - done);
	}
}

bool
gpml_journal_head(Relation index, GpmlPosition *head)
{
	Meta meta = read_meta(index);
	Buffer buffer = lock_page(index, &meta, meta.latest, BUFFER_LOCK_SHARE);
	uint32 count;

	if (!BufferIsValid(buffer))
		return false;
	count = count_entries(BufferGetPage(buffer));
	Assert(count > 0);
	*head = (GpmlPosition){meta.latest * PER_PAGE + count,
						   entries_of(BufferGetPage(buffer))->items[count - 1].stamp};
	UnlockReleaseBuffer(buffer);
	return true;
}

bool
gpml_read_journal(Relation index, GpmlPosition from, GpmlPosition to, BlockNumber *pages)
{
	bool found = true;
	Meta meta;

	if (from.count >= to.count)
		return from.count == to.count && from.stamp == to.stamp;
	meta = read_meta(index);
	if (pages == NULL)
		to = from;
	for (uint64 at = from.count - 1; found && at < to.count;)
	{
		Buffer buffer = lock_page(index, &meta, at / PER_PAGE, BUFFER_LOCK_SHARE);
		uint64 end = Min(to.count, (at / PER_PAGE + 1) * PER_PAGE);
		const Entry *entry;

		if (!BufferIsValid(buffer))
			return false;
		for (entry = &entries_of(BufferGetPage(buffer))->items[at % PER_PAGE]; at < end;
			 at++, entry++)
		{
			if (at < from.count)
				found = entry->stamp == from.stamp;
			else
				*pages++ = entry->page;
		}
		UnlockReleaseBuffer(buffer);
		CHECK_FOR_INTERRUPTS();
	}
	return found;
}
