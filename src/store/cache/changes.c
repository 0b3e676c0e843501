/*
 * changes.c
 *		Compares an image with the pages on which it may be out of date.
 *
 * A tuple never changes its contents or its place.  So one that was inserted
 * before the image was read is the very row that the image has at its place,
 * and its header is all that need be looked at.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/transam.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"

#include "store/cache/changes.h"

typedef enum Occupant
{
	OCCUPANT_NONE, /* that the snapshot can see */
	OCCUPANT_OLD,
	OCCUPANT_NEW
} Occupant;

typedef struct Comparison
{
	const GpmlImage *image;
	GpmlTable *table;
	TransactionId horizon; /* invalid if no tuple is to count as old */
	OffsetNumber last;
	uint8 occupants[MaxOffsetNumber + 1];
	GpmlChanges changes;
} Comparison;

/* Half a turn of the counter later, a new transaction would seem to precede it. */
static TransactionId
usable_horizon(const GpmlImage *image)
{
	return U64FromFullTransactionId(ReadNextFullTransactionId()) - image->horizon < PG_INT32_MAX
			   ? (TransactionId) image->horizon
			   : InvalidTransactionId;
}

static inline bool
find_tuple(Relation relation, Buffer buffer, OffsetNumber offset, HeapTuple tuple)
{
	ItemId item = PageGetItemId(BufferGetPage(buffer), offset);

	if (!ItemIdIsNormal(item))
		return false;
	tuple->t_len = ItemIdGetLength(item);
	tuple->t_tableOid = RelationGetRelid(relation);
	tuple->t_data = (HeapTupleHeader) PageGetItem(BufferGetPage(buffer), item);
	ItemPointerSet(&tuple->t_self, BufferGetBlockNumber(buffer), offset);
	return true;
}

static void
find_occupants(Comparison *comparison, BlockNumber number)
{
	Relation relation = comparison->table->relation;
	Snapshot snapshot = comparison->table->store->snapshot;
	bool serializable = IsolationIsSerializable();
	Buffer buffer = ReadBuffer(relation, number);
	Page page = BufferGetPage(buffer);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	comparison->last = Min(PageGetMaxOffsetNumber(page), MaxOffsetNumber);
	for (OffsetNumber offset = FirstOffsetNumber; offset <= comparison->last; offset++)
	{
		HeapTupleData tuple;
		bool visible;

		comparison->occupants[offset] = OCCUPANT_NONE;
		if (!find_tuple(relation, buffer, offset, &tuple))
			continue;
		visible = HeapTupleSatisfiesVisibility(&tuple, snapshot, buffer);
		if (serializable)
			HeapCheckForSerializableConflictOut(visible, relation, &tuple, buffer, snapshot);
		if (visible)
			comparison->occupants[offset] =
				TransactionIdPrecedes(HeapTupleHeaderGetRawXmin(tuple.t_data), comparison->horizon)
					? OCCUPANT_OLD
					: OCCUPANT_NEW;
	}
	UnlockReleaseBuffer(buffer);
}

static void
compare_page(Comparison *comparison, BlockNumber page)
{
	const ItemPointerData *tids = gpml_image_part(comparison->image, GPML_PART_TIDS);
	GpmlBudget *budget = comparison->table->store->budget;
	GpmlChanges *changes = &comparison->changes;
	uint32 count;
	const uint32 *rows = gpml_rows_on_page(comparison->image, page, &count);

	/* Edges are listed by offset, but their TIDs lie far apart.  Most pages have no gaps. */
	bool gapless = comparison->table->definition->is_edge && count > 0 &&
				   ItemPointerGetOffsetNumber(&tids[rows[count - 1]]) == count;

	for (uint32 i = 0; i < count; i++)
	{
		OffsetNumber offset = gapless ? i + 1 : ItemPointerGetOffsetNumber(&tids[rows[i]]);

		if (offset <= comparison->last && comparison->occupants[offset] == OCCUPANT_OLD)
			comparison->occupants[offset] = OCCUPANT_NONE;
		else
		{
			GPML_RESERVE(budget, changes->lost, changes->lost_capacity, changes->nlost + 1);
			changes->lost[changes->nlost++] = rows[i];
		}
	}
	for (OffsetNumber offset = FirstOffsetNumber; offset <= comparison->last; offset++)
	{
		if (comparison->occupants[offset] == OCCUPANT_NONE)
			continue;
		GPML_RESERVE(budget, changes->gained, changes->gained_capacity, changes->ngained + 1);
		ItemPointerSet(&changes->gained[changes->ngained], page, offset);
		changes->ngained++;
	}
}

GpmlChanges
gpml_find_changes(const GpmlImage *image, GpmlTable *table, const BlockNumber *pages, Size count)
{
	MemoryContext caller = MemoryContextSwitchTo(table->store->budget->context);
	BlockNumber npages = RelationGetNumberOfBlocks(table->relation);
	Comparison comparison = {.image = image, .table = table, .horizon = usable_horizon(image)};

	for (Size i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		comparison.last = InvalidOffsetNumber;
		if (pages[i] < npages)
			find_occupants(&comparison, pages[i]);
		compare_page(&comparison, pages[i]);
	}
	MemoryContextSwitchTo(caller);
	return comparison.changes;
}

int
gpml_page_flaws(Relation relation, BlockNumber number, Snapshot snapshot, AttrNumber column,
				Oid type)
{
	Buffer buffer = ReadBuffer(relation, number);
	Page page = BufferGetPage(buffer);
	int flaws = 0;
	OffsetNumber last;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	last = PageGetMaxOffsetNumber(page);
	for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++)
	{
		HeapTupleData tuple;
		bool isnull;
		Datum value;

		if (!find_tuple(relation, buffer, offset, &tuple) ||
			!HeapTupleSatisfiesVisibility(&tuple, snapshot, buffer))
			continue;
		value = heap_getattr(&tuple, column, RelationGetDescr(relation), &isnull);

		/* Nothing may be fetched from another table under the page's lock. */
		if (!isnull && type == NUMERICOID && VARATT_IS_EXTERNAL(DatumGetPointer(value)))
			flaws = GPML_ALL_FLAWS;
		else
			flaws |= gpml_flaw_of(value, isnull, type);
	}
	UnlockReleaseBuffer(buffer);
	return flaws;
}
