/*
 * bookmark.c
 *		Follows journals, and notes how far.
 *
 * A leaf keeps its latest bookmark, and some ever older ones for older snapshots.  Writers
 * hold the delta's lock.  Readers take none, and give up if the version moves.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/xact.h"

#include "common/settings.h"
#include "store/cache/bookmark.h"
#include "store/journal/writer.h"

bool gpml_use_journals = true;

/* Each is replaced by the one before it once that is so many entries ahead. */
static const uint64 spacing[] = {0, 1, 32, 1024};

#define NBOOKMARKS ((int) lengthof(spacing))

/* Beyond this many entries, and one for each page, the visibility map is the better guide. */
#define MANY_ENTRIES 4096

typedef struct Shelf
{
	uint32 version; /* odd while it is being changed */
	GpmlBookmark bookmarks[NBOOKMARKS];
} Shelf;

Size
gpml_size_of_bookmarks(int nleaves)
{
	return nleaves * sizeof(Shelf);
}

static Shelf *
shelf_of(const GpmlImage *image, int leaf)
{
	return (Shelf *) gpml_image_part(image, GPML_PART_BOOKMARKS) + leaf;
}

static bool
copy_bookmark(const Shelf *shelf, int number, GpmlBookmark *copy)
{
	const GpmlBookmark *bookmark = &shelf->bookmarks[number];
	uint32 version = ((const volatile Shelf *) shelf)->version;

	pg_read_barrier();
	memcpy(copy, bookmark, offsetof(GpmlBookmark, pending));
	memcpy(copy->pending, bookmark->pending,
		   Min(copy->npending, GPML_MAX_PENDING) * sizeof(BlockNumber));
	pg_read_barrier();
	return version % 2 == 0 && version == ((const volatile Shelf *) shelf)->version &&
		   copy->position.count > 0;
}

/* Returns the number of the latest that holds for the query, or -1. */
static int
choose_bookmark(const GpmlDelta *delta, Snapshot snapshot, int leaf, GpmlBookmark *bookmark)
{
	for (int i = 0; i < NBOOKMARKS; i++)
	{
		if (copy_bookmark(shelf_of(delta->image, leaf), i, bookmark) &&
			bookmark->length <= delta->length &&
			(TransactionIdPrecedesOrEquals(bookmark->seen_by, snapshot->xmin) ||
			 gpml_is_later(snapshot, bookmark->seen_by)))
			return i;
	}
	return -1;
}

static void
reserve_pages(GpmlPages *pages, uint64 more, GpmlBudget *budget)
{
	GPML_RESERVE(budget, pages->items, pages->capacity, pages->count + more + 1);
}

static void
add_pages(GpmlPages *pages, const BlockNumber *more, uint32 count, GpmlBudget *budget)
{
	reserve_pages(pages, count, budget);
	for (uint32 i = 0; i < count; i++)
		pages->items[pages->count++] = more[i];
}

static void
follow(GpmlReading *reading, Relation journal, const GpmlBookmark *bookmark, const GpmlTable *table,
	   int leaf, uint64 most, GpmlPages *suspects)
{
	Relation relation = table->source->leaves[leaf].relation;
	GpmlBudget *budget = table->store->budget;
	uint64 count = reading->head.count - bookmark->position.count;
	uint32 nown;
	const BlockNumber *own = gpml_own_pages(RelationGetRelid(relation), &nown);

	reading->breaks = reading->head.count < bookmark->position.count;
	if (reading->breaks || count + nown > most || !gpml_own_pages_are_known(relation) ||
		!gpml_budget_allows(budget, 4 * (count + nown) * sizeof(BlockNumber)))
		return;
	reserve_pages(suspects, count, budget);
	reading->breaks =
		!gpml_read_journal(journal, bookmark->position, reading->head, suspects->items);
	if (reading->breaks)
		return;
	suspects->count = (uint32) count;
	add_pages(suspects, bookmark->pending, bookmark->npending, budget);
	reading->is_news = suspects->count > 0;
	add_pages(suspects, own, nown, budget);
	reading->followed = true;
	for (uint32 i = 0; i < suspects->count && reading->followed; i++)
		reading->followed = suspects->items[i] != GPML_ALL_PAGES;
}

/* A serializable query must also find the writers that have not committed. */
GpmlReading
gpml_read_on(const GpmlDelta *delta, const GpmlTable *table, int leaf, GpmlPages *suspects)
{
	Relation relation = table->source->leaves[leaf].relation;
	GpmlReading reading = {.is_news = true};
	Relation journal = NULL;
	GpmlBookmark bookmark;
	int number;

	if (!gpml_may_be_tracked(relation) || !gpml_use_journals || !gpml_use_deltas ||
		IsolationIsSerializable())
		return reading;
	number = choose_bookmark(delta, table->store->snapshot, leaf, &bookmark);
	if (number >= 0 && (journal = gpml_open_tracking(&bookmark.tracking)) != NULL)
		reading.tracking = bookmark.tracking;
	else if (gpml_find_tracking(relation, &reading.tracking))
	{
		journal = gpml_open_tracking(&reading.tracking);
		reading.breaks = number >= 0;
		number = -1;
	}
	if (journal == NULL)
		return reading;
	suspects->count = 0;
	if (gpml_journal_head(journal, &reading.head) && number >= 0)
		follow(&reading, journal, &bookmark, table, leaf,
			   Max(MANY_ENTRIES, gpml_image_leaf(delta->image, leaf)->extent), suspects);
	index_close(journal, AccessShareLock);
	reading.is_news = reading.is_news || !reading.followed;
	return reading;
}

static bool
improves_on(const GpmlBookmark *latest, const GpmlReading *reading, uint32 npending)
{
	return reading->head.count > latest->position.count ||
		   (reading->head.count == latest->position.count && npending < latest->npending);
}

void
gpml_leave_bookmark(GpmlDelta *delta, const GpmlTable *table, int leaf, const GpmlReading *reading,
					const BlockNumber *pending, uint32 npending)
{
	Shelf *shelf = shelf_of(delta->image, leaf);
	GpmlBookmark *bookmarks = shelf->bookmarks;
	bool anew;

	Assert(reading->head.count > 0 && npending <= GPML_MAX_PENDING);
	if (!gpml_begin_steps(delta, table->store->tending))
		return;
	anew = reading->breaks || reading->tracking.journal != bookmarks->tracking.journal ||
		   reading->tracking.version != bookmarks->tracking.version;
	if (anew || improves_on(bookmarks, reading, npending))
	{
		shelf->version++;
		pg_write_barrier();
		for (int i = NBOOKMARKS - 1; i > 0; i--)
		{
			if (anew)
				bookmarks[i].position.count = 0;
			else if (bookmarks[i - 1].position.count >= bookmarks[i].position.count + spacing[i] &&
					 (i > 1 || bookmarks->seen_by != table->store->snapshot->xmax))
				bookmarks[i] = bookmarks[i - 1];
		}
		*bookmarks = (GpmlBookmark){reading->tracking, reading->head, table->store->snapshot->xmax,
									pg_atomic_read_u32(&delta->header->length), npending};
		memcpy(bookmarks->pending, pending, npending * sizeof(BlockNumber));
		pg_write_barrier();
		shelf->version++;
	}
	gpml_end_steps(delta);
}

static int64
leaf_is_behind(const Shelf *shelf)
{
	GpmlBookmark bookmark;
	GpmlPosition head;
	Relation journal;
	bool found = false;

	for (int tries = 0; tries < 100 && !found; tries++)
		found = copy_bookmark(shelf, 0, &bookmark);
	journal = found ? gpml_open_tracking(&bookmark.tracking) : NULL;
	if (journal == NULL)
		return -1;
	found = gpml_journal_head(journal, &head) &&
			gpml_read_journal(journal, bookmark.position, head, NULL);
	index_close(journal, AccessShareLock);
	return found ? (int64) (head.count - bookmark.position.count + bookmark.npending) : -1;
}

int64
gpml_entries_behind(const GpmlImage *image)
{
	int nleaves = (int) (image->sizes[GPML_PART_BOOKMARKS] / sizeof(Shelf));
	int64 total = nleaves > 0 ? 0 : -1;

	for (int i = 0; i < nleaves && total >= 0; i++)
	{
		int64 behind = leaf_is_behind(shelf_of(image, i));

		total = behind < 0 ? -1 : total + behind;
	}
	return total;
}
