/*
 * image.c
 *		Lays out images, and lists their rows by page.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "store/cache/image.h"

/* A table may grow by this share of its pages, and any leaf by a few, before a new image is due. */
#define GROWTH_SHARE 16
#define LEAST_GROWTH 32

void
gpml_add_page(GpmlPages *pages, BlockNumber address, GpmlBudget *budget)
{
	pages->items = gpml_budget_grow(budget, budget->context, pages->items, sizeof(BlockNumber),
									&pages->capacity, (uint64) pages->count + 1, false);
	pages->items[pages->count++] = address;
}

/* Often one leaf takes all the new rows, but many leaves cannot each have room for those. */
GpmlImageLeaf *
gpml_lay_out_rows(GpmlImage *header, const GpmlTable *table)
{
	const GpmlSource *source = table->source;
	GpmlImageLeaf *leaves = palloc0(source->nleaves * sizeof(GpmlImageLeaf));
	uint64 filled = 0;
	uint64 total = 0;

	for (int i = 0; i < source->nleaves; i++)
	{
		leaves[i].extent = gpml_leaf_size(source, i);
		filled += leaves[i].extent;
	}
	for (int i = 0; i < source->nleaves; i++)
	{
		uint64 room = TYPEALIGN64(64, leaves[i].extent + LEAST_GROWTH +
										  filled / (GROWTH_SHARE + source->nleaves / 4));

		leaves[i].first = (uint32) total;
		leaves[i].room = (BlockNumber) room;
		total += room;
	}
	if (total >= GPML_NO_PAGE)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("element table \"%s\" has too many pages", table->definition->alias));
	header->npages = (uint32) total;
	header->nfilled = (uint32) filled;
	header->sizes[GPML_PART_TIDS] = header->nrows * sizeof(ItemPointerData);
	header->sizes[GPML_PART_LEAVES] = source->nleaves * sizeof(GpmlImageLeaf);
	header->sizes[GPML_PART_BY_PAGE] = header->nrows * sizeof(uint32);
	header->sizes[GPML_PART_PAGE_STARTS] = (total + 1) * sizeof(uint32);
	return leaves;
}

Size
gpml_place_parts(GpmlImage *header)
{
	Size size = TYPEALIGN(PG_CACHE_LINE_SIZE, sizeof(GpmlImage));

	for (int part = 0; part < GPML_NPARTS; part++)
	{
		header->offsets[part] = size;
		size += TYPEALIGN(PG_CACHE_LINE_SIZE, header->sizes[part]);
	}
	return header->size = size;
}

void
gpml_count_offsets(const uint32 *keys, uint32 count, uint32 *offsets, uint32 nkeys)
{
	memset(offsets, 0, ((Size) nkeys + 1) * sizeof(uint32));
	for (uint32 i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		offsets[keys[i] + 1]++;
	}
	for (uint32 key = 0; key < nkeys; key++)
		offsets[key + 1] += offsets[key];
}

void
gpml_begin_image(GpmlImage *image, const GpmlImage *header, const GpmlImageLeaf *leaves)
{
	*image = *header;
	if (leaves)
		memcpy(gpml_image_leaf(image, 0), leaves, image->sizes[GPML_PART_LEAVES]);
	for (int part = GPML_PART_NOTES; part < GPML_NPARTS; part++)
		memset(gpml_image_part(image, part), 0, image->sizes[part]);
}

void
gpml_index_pages(GpmlImage *image, const GpmlTable *table, const ItemPointerData *tids,
				 const uint32 *numbers)
{
	uint32 *starts = gpml_image_part(image, GPML_PART_PAGE_STARTS);
	uint32 *by_page = gpml_image_part(image, GPML_PART_BY_PAGE);
	uint32 *next = gpml_budget_alloc(table->store->budget, CurrentMemoryContext,
									 image->sizes[GPML_PART_PAGE_STARTS], true);

	for (uint32 i = 0; i < image->nrows; i++)
	{
		uint32 page = gpml_page_number(image, table->source, ItemPointerGetBlockNumber(&tids[i]));

		CHECK_FOR_INTERRUPTS();
		Assert(page != GPML_NO_PAGE);
		next[page + 1]++;
	}
	for (uint32 page = 0; page < image->npages; page++)
		next[page + 1] += next[page];
	memcpy(starts, next, image->sizes[GPML_PART_PAGE_STARTS]);
	for (uint32 i = 0; i < image->nrows; i++)
	{
		CHECK_FOR_INTERRUPTS();
		by_page[next[gpml_page_number(image, table->source,
									  ItemPointerGetBlockNumber(&tids[i]))]++] =
			numbers ? numbers[i] : i;
	}
	pfree(next);
}
