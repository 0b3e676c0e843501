/*
 * delta.c
 *		Appends to a delta while others read it.
 *
 * A writer fills in whatever a link will lead to before it sets the link, and
 * publishes the delta's length last.
 */
#include "postgres.h"

#include "port/pg_bitutils.h"

#include "common/settings.h"
#include "store/cache/delta.h"

/* It has room for this share of the image's rows.  Beyond that, a new image is quicker to read. */
#define CAPACITY_SHARE 32
#define LEAST_CAPACITY 128

static bool
holds_edges(const GpmlImage *image)
{
	return image->sizes[GPML_PART_OFFSETS] > 0;
}

uint32
gpml_delta_capacity(uint32 nrows)
{
	return nrows / CAPACITY_SHARE + LEAST_CAPACITY;
}

void
gpml_lay_out_delta(GpmlImage *header, const uint32 *nvertices)
{
	Size capacity = gpml_delta_capacity(header->nrows);
	Size nplaces = pg_nextpower2_64(2 * capacity);
	Size *sizes = header->sizes;

	Assert(holds_edges(header) == (nvertices != NULL));
	sizes[GPML_PART_DELTA] = sizeof(GpmlDeltaHeader);
	sizes[GPML_PART_ADDED] = capacity * sizeof(GpmlAdded);
	sizes[GPML_PART_DEAD] = gpml_bitmap_size(header->nrows);
	sizes[GPML_PART_DEATHS] = nplaces * sizeof(uint64);
	for (int end = 0; end < (nvertices ? 2 : 1); end++)
	{
		Size count = nvertices ? nvertices[end] : header->nrows + capacity;

		sizes[GPML_PART_HEADS + end] = count * sizeof(uint32);
		sizes[GPML_PART_PATCHED + end] = gpml_bitmap_size(count);
	}
	if (nvertices)
		return;
	sizes[GPML_PART_GONE] = capacity * sizeof(GpmlId);
	sizes[GPML_PART_NEW_WORDS] = capacity * sizeof(int64);
	sizes[GPML_PART_NEW_PLACES] = nplaces * sizeof(uint32);
	sizes[GPML_PART_NEW_BIRTHS] = capacity * sizeof(uint32);

	/* New keys are taken to be up to twice as long as the others. */
	sizes[GPML_PART_NEW_UNITS] =
		2 * capacity * TYPEALIGN(sizeof(uint64), sizes[GPML_PART_UNITS] / Max(header->nrows, 1));
}

void
gpml_init_delta_lock(GpmlImage *image)
{
	LWLockInitialize(&((GpmlDeltaHeader *) gpml_image_part(image, GPML_PART_DELTA))->lock,
					 LWTRANCHE_PER_SESSION_DSA);
}

void
gpml_init_delta(GpmlImage *image)
{
	GpmlDeltaHeader *header = gpml_image_part(image, GPML_PART_DELTA);

	gpml_init_delta_lock(image);
	pg_atomic_init_u32(&header->length, 0);
	pg_atomic_init_u32(&header->begun, 0);
	header->capacity = gpml_delta_capacity(image->nrows);
}

static uint32
read_count(const uint32 *count)
{
	uint32 value = *(const volatile uint32 *) count;

	pg_read_barrier();
	return value;
}

GpmlDelta
gpml_open_delta(GpmlImage *image, const uint32 *nvertices)
{
	GpmlDelta delta = {.image = image};

	if (image->sizes[GPML_PART_DELTA] == 0)
		return delta;
	delta.header = gpml_image_part(image, GPML_PART_DELTA);
	delta.added = gpml_image_part(image, GPML_PART_ADDED);
	delta.dead = gpml_image_part(image, GPML_PART_DEAD);
	delta.length = gpml_use_deltas ? pg_atomic_read_u32(&delta.header->length) : 0;
	pg_read_barrier();
	delta.nadded = delta.length > 0 ? read_count(&delta.header->nadded) : 0;
	for (; delta.nadded > 0; delta.nadded--)
	{
		const GpmlAdded *last = &delta.added[delta.nadded - 1];

		if (nvertices && (last->needs[0] > nvertices[0] || last->needs[1] > nvertices[1]))
			delta.length = Min(delta.length, last->born - 1);
		if (last->born <= delta.length)
			break;
	}
	return delta;
}

static GpmlDictionary
all_keys(const GpmlDelta *delta, GpmlKeyType *type)
{
	const GpmlImage *image = delta->image;
	GpmlDictionary keys = gpml_empty_dictionary(type);

	keys.count = read_count(&delta->header->nkeys);
	keys.capacity = delta->header->capacity;
	keys.run = Min(delta->header->run, keys.count);
	keys.first = delta->header->first;
	keys.words = gpml_image_part(image, GPML_PART_NEW_WORDS);
	keys.places = gpml_image_part(image, GPML_PART_NEW_PLACES);
	keys.nplaces = image->sizes[GPML_PART_NEW_PLACES] / sizeof(uint32);
	keys.units = gpml_image_part(image, GPML_PART_NEW_UNITS);
	keys.nunits = delta->header->nunits;
	keys.unit_capacity = (uint32) (image->sizes[GPML_PART_NEW_UNITS] / sizeof(uint64));
	return keys;
}

GpmlDictionary
gpml_delta_keys(const GpmlDelta *delta, GpmlKeyType *type)
{
	const uint32 *births = gpml_image_part(delta->image, GPML_PART_NEW_BIRTHS);
	GpmlDictionary keys = delta->length > 0 ? all_keys(delta, type) : gpml_empty_dictionary(type);

	while (keys.count > 0 && births[keys.count - 1] > delta->length)
		keys.count--;
	keys.run = Min(keys.run, keys.count);
	return keys;
}

typedef struct Death
{
	uint32 row; /* plus one */
	uint32 step;
} Death;

/* The row's place in the table of deaths, or the free one that it would take. */
static volatile Death *
find_death(const GpmlImage *image, uint32 row)
{
	volatile Death *deaths = gpml_image_part(image, GPML_PART_DEATHS);
	Size mask = image->sizes[GPML_PART_DEATHS] / sizeof(Death) - 1;
	Size place = gpml_hash_word(row) & mask;

	while (deaths[place].row != 0 && deaths[place].row != row + 1)
		place = (place + 1) & mask;
	return &deaths[place];
}

uint32
gpml_step_of_death(const GpmlDelta *delta, uint32 row)
{
	volatile Death *death = find_death(delta->image, row);

	Assert(death->row == row + 1);
	return death->step;
}

static GpmlId
source_of(const GpmlImage *image, uint32 edge)
{
	const uint32 *offsets = gpml_image_part(image, GPML_PART_OFFSETS);
	uint32 low = 0;
	uint32 high = gpml_count_ends(image, GPML_SOURCE);

	while (high - low > 1)
	{
		uint32 middle = low + (high - low) / 2;

		if (offsets[middle] <= edge)
			low = middle;
		else
			high = middle;
	}
	return low;
}

GpmlId
gpml_row_end(const GpmlDelta *delta, uint32 row, int end)
{
	const GpmlImage *image = delta->image;

	if (row >= image->nrows)
		return delta->added[row - image->nrows].ends[end];
	if (!holds_edges(image))
		return row;
	return end == GPML_SOURCE
			   ? source_of(image, row)
			   : ((const GpmlId *) gpml_image_part(image, GPML_PART_NEIGHBOURS))[row];
}

const GpmlId *
gpml_gone_vertices(const GpmlDelta *delta, uint32 *count)
{
	*count = delta->length > 0 ? read_count(&delta->header->ngone) : 0;
	return gpml_image_part(delta->image, GPML_PART_GONE);
}

bool
gpml_begin_steps(GpmlDelta *delta, bool wait)
{
	if (!gpml_use_deltas || delta->header == NULL)
		return false;
	if (wait)
		LWLockAcquire(&delta->header->lock, LW_EXCLUSIVE);
	return wait || LWLockConditionalAcquire(&delta->header->lock, LW_EXCLUSIVE);
}

static uint32
current_step(const GpmlDelta *delta)
{
	Assert(LWLockHeldByMe(&delta->header->lock));
	return pg_atomic_read_u32(&delta->header->begun);
}

uint32
gpml_begin_step(GpmlDelta *delta, uint32 nlost, uint32 nadded, uint32 nunits)
{
	GpmlDeltaHeader *header = delta->header;

	if (nlost > header->capacity - header->ndeaths || nadded > header->capacity - header->nadded ||
		nunits > delta->image->sizes[GPML_PART_NEW_UNITS] / sizeof(uint64) - header->nunits)
	{
		header->full = true;
		return 0;
	}
	return pg_atomic_add_fetch_u32(&header->begun, 1);
}

static void
patch_vertices(GpmlDelta *delta, uint32 row)
{
	for (int end = 0; end < (holds_edges(delta->image) ? 2 : 1); end++)
		gpml_set_bit(gpml_image_part(delta->image, GPML_PART_PATCHED + end),
					 gpml_row_end(delta, row, end));
}

void
gpml_lose_row(GpmlDelta *delta, uint32 row)
{
	GpmlImage *image = delta->image;

	delta->header->ndeaths++;
	if (row >= image->nrows)
	{
		Assert(delta->added[row - image->nrows].died == 0);
		delta->added[row - image->nrows].died = current_step(delta);
		return;
	}
	Assert(!gpml_bit_is_set(delta->dead, row));
	*find_death(image, row) = (Death){row + 1, current_step(delta)};
	pg_write_barrier();
	gpml_set_bit(gpml_image_part(image, GPML_PART_DEAD), row);
	patch_vertices(delta, row);
}

uint32
gpml_add_row(GpmlDelta *delta, GpmlAdded row, uint32 *latest_on_page)
{
	GpmlImage *image = delta->image;
	uint32 place = delta->header->nadded;
	int nends = holds_edges(image) ? 2 : 1;

	row.born = current_step(delta);
	row.next_on_page = *latest_on_page;
	for (int end = 0; end < nends; end++)
	{
		Assert(row.ends[end] < image->sizes[GPML_PART_HEADS + end] / sizeof(uint32));
		row.next[end] = ((uint32 *) gpml_image_part(image, GPML_PART_HEADS + end))[row.ends[end]];
		row.needs[end] = Max(row.ends[end] + 1, place > 0 ? delta->added[place - 1].needs[end] : 0);
	}
	delta->added[place] = row;
	pg_write_barrier();
	for (int end = 0; end < nends; end++)
		((uint32 *) gpml_image_part(image, GPML_PART_HEADS + end))[row.ends[end]] = place + 1;
	*latest_on_page = delta->header->nadded = place + 1;
	patch_vertices(delta, image->nrows + place);
	return image->nrows + place;
}

/* Each new key comes with a new row, so there is room. */
GpmlId
gpml_add_vertex(GpmlDelta *delta, GpmlKeyType *type, GpmlKey key)
{
	GpmlDeltaHeader *header = delta->header;
	GpmlDictionary keys = all_keys(delta, type);
	uint32 entry = gpml_find_key(&keys, key);

	Assert(type->bitwise);
	if (entry == GPML_NO_ENTRY)
	{
		entry = gpml_put_key(&keys, key);
		((uint32 *) gpml_image_part(delta->image, GPML_PART_NEW_BIRTHS))[entry] =
			current_step(delta);
		header->first = keys.first;
		header->run = keys.run;
		header->nunits = keys.nunits;
		pg_write_barrier();
		header->nkeys = keys.count;
	}
	return delta->image->nrows + entry;
}

void
gpml_note_if_gone(GpmlDelta *delta, uint32 row)
{
	GpmlImage *image = delta->image;
	GpmlId vertex = gpml_row_end(delta, row, 0);
	uint32 link = ((const uint32 *) gpml_image_part(image, GPML_PART_HEADS))[vertex];

	while (link != 0 && delta->added[link - 1].died != 0)
		link = delta->added[link - 1].next[0];
	if (link != 0 || (vertex < image->nrows && !gpml_bit_is_set(delta->dead, vertex)))
		return;
	Assert(delta->header->ngone < delta->header->ndeaths);
	((GpmlId *) gpml_image_part(image, GPML_PART_GONE))[delta->header->ngone] = vertex;
	pg_write_barrier();
	delta->header->ngone++;
}

void
gpml_end_steps(GpmlDelta *delta)
{
	pg_write_barrier();
	pg_atomic_write_u32(&delta->header->length, current_step(delta));
	LWLockRelease(&delta->header->lock);
}
