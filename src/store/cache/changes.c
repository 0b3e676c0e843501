/*
 * changes.c
 *		Compares an image with its dirty pages, and shares the differences.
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

#include "common/flaws.h"
#include "store/cache/changes.h"
#include "store/cache/held.h"

typedef struct Comparison
{
	const GpmlDelta *delta;
	GpmlTable *table;
	TransactionId horizon; /* invalid if no tuple is to count as known */
	bool all;
	GpmlChanges changes;

	/* the page at hand */
	OffsetNumber last;
	bool visible[MaxOffsetNumber + 1];
	bool matched[MaxOffsetNumber + 1];
	TransactionId xmins[MaxOffsetNumber + 1];
} Comparison;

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
read_page(Comparison *comparison, Relation relation, BlockNumber block, GpmlSettledPage *state)
{
	Snapshot snapshot = comparison->table->store->snapshot;
	bool serializable = IsolationIsSerializable();
	Buffer buffer = ReadBuffer(relation, block);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	comparison->last = Min(PageGetMaxOffsetNumber(BufferGetPage(buffer)), MaxOffsetNumber);
	for (OffsetNumber offset = FirstOffsetNumber; offset <= comparison->last; offset++)
	{
		HeapTupleData tuple;

		comparison->visible[offset] = comparison->matched[offset] = false;
		if (!find_tuple(relation, buffer, offset, &tuple))
			continue;
		comparison->visible[offset] = HeapTupleSatisfiesVisibility(&tuple, snapshot, buffer);
		comparison->xmins[offset] = HeapTupleHeaderGetRawXmin(tuple.t_data);
		gpml_add_writers(&state->writers, tuple.t_data, snapshot);
		if (serializable)
			HeapCheckForSerializableConflictOut(comparison->visible[offset], relation, &tuple,
												buffer, snapshot);
	}

	/* Setting a hint can advance the LSN. */
	state->mark = gpml_mark_of(buffer);
	UnlockReleaseBuffer(buffer);
}

static inline bool
is_visible(const Comparison *comparison, OffsetNumber offset)
{
	return offset <= comparison->last && comparison->visible[offset];
}

static void
lose(Comparison *comparison, uint32 row)
{
	GpmlChanges *changes = &comparison->changes;

	GPML_RESERVE(comparison->table->store->budget, changes->lost, changes->lost_capacity,
				 changes->nlost + 1);
	changes->lost[changes->nlost++] = row;
}

static void
match_image_rows(Comparison *comparison, uint32 page)
{
	const GpmlDelta *delta = comparison->delta;
	const ItemPointerData *tids = gpml_image_part(delta->image, GPML_PART_TIDS);
	uint32 count;
	const uint32 *rows = gpml_rows_on_page(delta->image, page, &count);

	/* Edges are listed by offset, but their TIDs lie far apart.  Most pages have no gaps. */
	bool gapless = comparison->table->definition->is_edge && count > 0 &&
				   delta->image->sizes[GPML_PART_ORDINALS] == 0 &&
				   ItemPointerGetOffsetNumber(&tids[rows[count - 1]]) == count;
	bool has_steps =
		count > 0 && ((volatile GpmlPageNote *) gpml_page_note(delta->image, page))->step != 0;

	for (uint32 i = 0; i < count; i++)
	{
		OffsetNumber offset = gapless ? i + 1 : ItemPointerGetOffsetNumber(&tids[rows[i]]);

		if (has_steps && gpml_row_is_dead(delta, rows[i]))
			continue;
		if (is_visible(comparison, offset) &&
			TransactionIdPrecedes(comparison->xmins[offset], comparison->horizon))
			comparison->matched[offset] = true;
		else
			lose(comparison, rows[i]);
	}
}

static void
match_added_rows(Comparison *comparison, uint32 page)
{
	const GpmlDelta *delta = comparison->delta;
	uint32 link = ((volatile GpmlPageNote *) gpml_page_note(delta->image, page))->latest_added;

	pg_read_barrier();
	for (; link != 0; link = delta->added[link - 1].next_on_page)
	{
		const GpmlAdded *added = &delta->added[link - 1];
		OffsetNumber offset = ItemPointerGetOffsetNumber(&added->tid);

		if (!gpml_added_is_alive(delta, added))
			continue;
		if (is_visible(comparison, offset) && comparison->xmins[offset] == added->xmin &&
			TransactionIdIsValid(comparison->horizon))
			comparison->matched[offset] = true;
		else
			lose(comparison, delta->image->nrows + link - 1);
	}
}

static void
gain_the_rest(Comparison *comparison, BlockNumber address)
{
	GpmlBudget *budget = comparison->table->store->budget;
	GpmlChanges *changes = &comparison->changes;

	for (OffsetNumber offset = FirstOffsetNumber; offset <= comparison->last; offset++)
	{
		if (!comparison->visible[offset] || comparison->matched[offset])
			continue;
		GPML_RESERVE(budget, changes->gained, changes->gained_capacity, changes->ngained + 1);
		GPML_RESERVE(budget, changes->xmins, changes->xmin_capacity, changes->ngained + 1);
		ItemPointerSet(&changes->gained[changes->ngained], address, offset);
		changes->xmins[changes->ngained++] = comparison->xmins[offset];
	}
}

/* The leaf has so many pages now. */
static void
compare_page(Comparison *comparison, BlockNumber address, BlockNumber size)
{
	GpmlTable *table = comparison->table;
	const GpmlImage *image = comparison->delta->image;
	GpmlChanges *changes = &comparison->changes;
	BlockNumber block = gpml_block_of(table->source, address);
	uint32 page = gpml_page_number(image, table->source, address);
	GpmlSettledPage state = {address,			{0}, GPML_EMPTY_MARK, 0, {changes->nlost},
							 {changes->ngained}};
	bool settled;

	comparison->last = InvalidOffsetNumber;
	if (page != GPML_NO_PAGE)
		state.noted_mark = pg_atomic_read_u64(&gpml_page_note(image, page)->mark);
	if (block < size)
		read_page(comparison, table->source->leaves[gpml_leaf_of(table->source, address)].relation,
				  block, &state);

	/* A page that was not there may have been added, and noted, since. */
	settled = !state.writers.running &&
			  (block < size ||
			   block >= gpml_leaf_size(table->source, gpml_leaf_of(table->source, address)));
	if (!settled && !comparison->all)
		return;
	if (page != GPML_NO_PAGE)
	{
		match_image_rows(comparison, page);
		match_added_rows(comparison, page);
	}
	gain_the_rest(comparison, address);
	if (!settled)
		return;
	state.lost[1] = changes->nlost;
	state.gained[1] = changes->ngained;
	GPML_RESERVE(table->store->budget, changes->settled, changes->settled_capacity,
				 changes->nsettled + 1);
	changes->settled[changes->nsettled++] = state;
}

GpmlChanges
gpml_find_changes(const GpmlDirt *dirt, const BlockNumber *pages, Size count, bool all, bool match)
{
	const GpmlSource *source = dirt->table->source;
	const GpmlImage *image = dirt->delta.image;
	Comparison comparison = {.delta = &dirt->delta,
							 .table = dirt->table,
							 .all = all,
							 .horizon = match && !gpml_is_ancient(image)
											? (TransactionId) image->horizon
											: InvalidTransactionId};
	BlockNumber size = 0;

	for (Size i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (i == 0 || gpml_leaf_of(source, pages[i]) != gpml_leaf_of(source, pages[i - 1]))
			size = gpml_leaf_size(source, gpml_leaf_of(source, pages[i]));
		compare_page(&comparison, pages[i], size);
	}
	return comparison.changes;
}

GpmlGain *
gpml_add_gain(GpmlChanges *changes, const GpmlReader *reader)
{
	uint32 tuple = changes->ngains > 0 ? changes->gains[changes->ngains - 1].tuple : 0;

	while (memcmp(&changes->gained[tuple], &reader->tid, sizeof(ItemPointerData)) != 0)
		tuple++;
	Assert(tuple < changes->ngained);
	GPML_RESERVE(reader->table->store->budget, changes->gains, changes->gain_capacity,
				 changes->ngains + 1);
	changes->gains[changes->ngains] = (GpmlGain){tuple, reader->ordinal};
	return &changes->gains[changes->ngains++];
}

/* Turns the pages' ranges of tuples into ranges of gains. */
static void
find_gains(GpmlChanges *changes)
{
	uint32 gain = 0;

	for (uint32 i = 0; i < 2 * changes->nsettled; i++)
	{
		uint32 *bound = &changes->settled[i / 2].gained[i % 2];

		while (gain < changes->ngains && changes->gains[gain].tuple < *bound)
			gain++;
		*bound = gain;
	}
}

static void
share_gain(GpmlDelta *delta, const GpmlChanges *changes, uint32 number, GpmlPageNote *note)
{
	const GpmlGain *gain = &changes->gains[number];
	GpmlImage *image = delta->image;
	GpmlAdded added = {.tid = changes->gained[gain->tuple],
					   .xmin = changes->xmins[gain->tuple],
					   .ends = {gain->ends[0], gain->ends[1]}};
	uint32 row;

	if (gain->fate == GPML_GAIN_NEW_KEY)
		added.ends[0] = gpml_add_vertex(delta, changes->key_type,
										gpml_key_at(changes->new_keys, gain->ends[0]));
	row = gpml_add_row(delta, added, &note->latest_added);
	if (gain->ordinal != 0)
		((uint32 *) gpml_image_part(image, GPML_PART_ORDINALS))[row] = gain->ordinal;
	for (int i = 0; i < image->ncolumns; i++)
	{
		gpml_store_held(gpml_image_part(image, GPML_PART_COLUMNS + i), image->columns[i].width, row,
						changes->values[(Size) number * image->ncolumns + i]);
		image->columns[i].flaws |= changes->columns[i].flaws;
		image->columns[i].irregular |= changes->columns[i].irregular;
	}
}

/* Returns the step that the page's changes need, which is its last if it has none; or -1. */
static int64
step_for(GpmlDelta *delta, const GpmlChanges *changes, const GpmlSettledPage *page,
		 const GpmlPageNote *note)
{
	uint32 nlost = page->lost[1] - page->lost[0];
	uint32 nadded = 0;
	uint32 nunits = 0;
	uint32 step;

	for (uint32 i = page->gained[0]; i < page->gained[1]; i++)
	{
		const GpmlGain *gain = &changes->gains[i];

		if (gain->fate == GPML_GAIN_REFUSED)
			return -1;
		nadded += gain->fate != GPML_GAIN_NOTHING;
		if (gain->fate == GPML_GAIN_NEW_KEY)
			nunits += gpml_key_units(gpml_key_at(changes->new_keys, gain->ends[0]));
	}
	if (nlost == 0 && nadded == 0)
		return note->step;
	step = gpml_begin_step(delta, nlost, nadded, nunits);
	return step == 0 ? -1 : (int64) step;
}

/* Returns whether it was shared.  It is not if somebody else has noted the page meanwhile. */
static bool
share_page(GpmlDirt *dirt, GpmlChanges *changes, const GpmlSettledPage *page)
{
	GpmlDelta *delta = &dirt->delta;
	const GpmlSource *source = dirt->table->source;
	GpmlImageLeaf *leaf = gpml_image_leaf(delta->image, gpml_leaf_of(source, page->address));
	uint32 number = gpml_page_number(delta->image, source, page->address);
	GpmlPageNote *note = number != GPML_NO_PAGE ? gpml_page_note(delta->image, number) : NULL;
	int64 step;

	if (note && (note->step > delta->length || pg_atomic_read_u64(&note->mark) != page->noted_mark))
		return false;
	step = note ? step_for(delta, changes, page, note) : -1;
	if (step < 0)
	{
		delta->header->full = delta->header->full || note == NULL;
		changes->nrefused++;
		return false;
	}

	leaf->extent = Max(leaf->extent, gpml_block_of(source, page->address) + 1);
	note->step = (uint32) step;
	if (TransactionIdPrecedes(note->newest, page->writers.newest))
		note->newest = page->writers.newest;
	if (TransactionIdPrecedes(note->seen_by, dirt->table->store->snapshot->xmax))
		note->seen_by = dirt->table->store->snapshot->xmax;
	pg_write_barrier();
	for (uint32 i = page->lost[0]; i < page->lost[1]; i++)
		gpml_lose_row(delta, changes->lost[i]);
	for (uint32 i = page->gained[0]; i < page->gained[1]; i++)
	{
		if (changes->gains[i].fate != GPML_GAIN_NOTHING)
			share_gain(delta, changes, i, note);
	}
	pg_atomic_write_u64(&note->mark, page->mark);
	return true;
}

void
gpml_share_changes(GpmlDirt *dirt, GpmlChanges *changes)
{
	GpmlDelta *delta = &dirt->delta;
	uint32 nshared = 0;

	find_gains(changes);
	if (changes->nsettled == 0 || !gpml_begin_steps(delta, dirt->table->store->tending))
		return;
	for (uint32 i = 0; i < changes->nsettled; i++)
	{
		if (share_page(dirt, changes, &changes->settled[i]))
			changes->settled[nshared++] = changes->settled[i];
	}
	for (uint32 i = 0; i < nshared && !dirt->table->definition->is_edge; i++)
	{
		for (uint32 j = changes->settled[i].lost[0]; j < changes->settled[i].lost[1]; j++)
			gpml_note_if_gone(delta, changes->lost[j]);
	}
	gpml_end_steps(delta);
	for (uint32 i = 0; i < nshared && dirt->npassing > 0; i++)
		gpml_intern_word(&dirt->shared, changes->settled[i].address, dirt->table->store->budget,
						 &(bool){false});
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
