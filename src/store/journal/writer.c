/*
 * writer.c
 *		Gathers the pages that a transaction changes, and journals them as it commits.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xact.h"
#include "common/hashfn.h"
#include "fmgr.h"
#include "lib/qunique.h"
#include "miscadmin.h"
#include "tcop/pquery.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "common/compat.h"
#include "store/journal/journal.h"
#include "store/journal/writer.h"

PG_FUNCTION_INFO_V1(gpml_note);

/* Readers would sweep the table as soon as read more entries than this. */
#define MOST_PAGES 65536

typedef struct Written
{
	Oid relid;
	char status;
	uint32 count;
	uint32 capacity;
	BlockNumber *pages;
} Written;

#define SH_PREFIX written
#define SH_ELEMENT_TYPE Written
#define SH_KEY_TYPE Oid
#define SH_KEY relid
#define SH_HASH_KEY(table, key) murmurhash32(key)
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

#define ST_SORT sort_pages
#define ST_ELEMENT_TYPE BlockNumber
#define ST_COMPARE(a, b) gpml_compare_pages(a, b)
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* In the top transaction's context.  A page that a subtransaction gave up does no harm. */
static written_hash *tables;

/* Another callback may still write after ours has run. */
static bool has_flushed;

/* And if such a write is what loads the library, ours has missed its turn. */
static bool is_new = true;

Relation
gpml_open_journal(Oid oid, LOCKMODE lock)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(oid));
	bool builtin =
		!HeapTupleIsValid(tuple) || ((Form_pg_class) GETSTRUCT(tuple))->relam < FirstNormalObjectId;
	Relation index;

	if (HeapTupleIsValid(tuple))
		ReleaseSysCache(tuple);
	index = builtin ? NULL : try_relation_open(oid, lock);
	if (index == NULL || (index->rd_indam && index->rd_indam->aminsert == gpml_note_insertion &&
						  index->rd_index->indisready && index->rd_index->indislive))
		return index;
	relation_close(index, lock);
	return NULL;
}

static bool
is_locked_for_writing(Oid relid)
{
	LOCKTAG tag;

	SET_LOCKTAG_RELATION(tag, MyDatabaseId, relid);
	for (LOCKMODE mode = RowExclusiveLock; mode <= MaxLockMode; mode++)
	{
		if (LockHeldByMe(&tag, mode, false))
			return true;
	}
	return false;
}

static void
remove_repeats(Written *written)
{
	sort_pages(written->pages, written->count);
	written->count =
		(uint32) qunique(written->pages, written->count, sizeof(BlockNumber), gpml_compare_pages);
}

/* A lock that has gone was a subtransaction's, and so were the writes.  REINDEX CONCURRENTLY makes
 * two journals. */
static void
flush(Written *written)
{
	Relation table = written->count > 0 && is_locked_for_writing(written->relid)
						 ? try_relation_open(written->relid, NoLock)
						 : NULL;
	ListCell *cell;

	if (table == NULL)
		return;
	remove_repeats(written);
	foreach(cell, table->rd_rel->relkind == RELKIND_RELATION && RelationIsPermanent(table)
					  ? RelationGetIndexList(table)
					  : NIL)
	{
		Relation index = gpml_open_journal(lfirst_oid(cell), RowExclusiveLock);

		if (index == NULL)
			continue;
		gpml_append_to_journal(index, written->pages, written->count);
		index_close(index, NoLock);
	}
	relation_close(table, NoLock);
}

static void
end_transaction(XactEvent event, void *argument)
{
	written_iterator iterator;
	Written *written;

	if (event != XACT_EVENT_PRE_COMMIT && event != XACT_EVENT_PRE_PREPARE)
	{
		tables = NULL;
		has_flushed = is_new = false;
		return;
	}
	has_flushed = true;
	if (tables == NULL)
		return;
	written_start_iterate(tables, &iterator);
	while ((written = written_iterate(tables, &iterator)) != NULL)
		flush(written);
}

static void
make_room(Written *written)
{
	remove_repeats(written);
	if (written->count > MOST_PAGES)
	{
		written->pages[0] = GPML_ALL_PAGES;
		written->count = 1;
	}
	else if (written->count > written->capacity / 2)
	{
		written->pages =
			repalloc(written->pages, (Size) 2 * written->capacity * sizeof(BlockNumber));
		written->capacity *= 2;
	}
}

/* Anybody can call gpml.note(), but only a table's writers are heeded. */
static Written *
find_table(Oid relid)
{
	Written *written = tables ? written_lookup(tables, relid) : NULL;
	BlockNumber *pages;

	if (written || !is_locked_for_writing(relid))
		return written;
	if (tables == NULL)
		tables = written_create(TopTransactionContext, 2, NULL);
	pages = MemoryContextAlloc(TopTransactionContext, 16 * sizeof(BlockNumber));
	written = written_insert(tables, relid, &(bool){false});
	written->count = 0;
	written->capacity = 16;
	written->pages = pages;
	return written;
}

static bool
commit_may_have_begun(void)
{
	CommandTag tag = ActivePortal ? ActivePortal->commandTag : CMDTAG_UNKNOWN;

	return has_flushed ||
		   (is_new && tag != CMDTAG_INSERT && tag != CMDTAG_UPDATE && tag != CMDTAG_DELETE &&
			tag != CMDTAG_MERGE && tag != CMDTAG_COPY && tag != CMDTAG_SELECT);
}

static void
note_page(Oid relid, BlockNumber page)
{
	Written *written = find_table(relid);

	if (written == NULL)
		return;
	if (commit_may_have_begun())
		flush(&(Written){.relid = relid, .count = 1, .pages = &page});
	if (written->count > 0 &&
		(written->pages[written->count - 1] == page || written->pages[0] == GPML_ALL_PAGES))
		return;
	if (written->count == written->capacity)
		make_room(written);
	written->pages[written->count++] = page;
}

bool
gpml_note_insertion(Relation index, Datum *values, bool *nulls, ItemPointer tid, Relation table,
					IndexUniqueCheck check, bool unchanged, struct IndexInfo *info)
{
	note_page(RelationGetRelid(table), ItemPointerGetBlockNumber(tid));
	return false;
}

/* It is the trigger's condition, and is false so that no event is queued. */
Datum
gpml_note(PG_FUNCTION_ARGS)
{
	BlockNumber page = ItemPointerGetBlockNumberNoCheck((ItemPointer) PG_GETARG_POINTER(1));

	if (page != InvalidBlockNumber)
		note_page(PG_GETARG_OID(0), page);
	PG_RETURN_BOOL(false);
}

const BlockNumber *
gpml_own_pages(Oid relid, uint32 *count)
{
	const Written *written = tables ? written_lookup(tables, relid) : NULL;

	*count = written ? written->count : 0;
	return written ? written->pages : NULL;
}

void
gpml_writer_init(void)
{
	RegisterXactCallback(end_transaction, NULL);
}
