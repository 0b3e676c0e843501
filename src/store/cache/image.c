/*
 * image.c
 *		Lays out images, and lists their rows by page.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "store/cache/image.h"

GpmlHeldColumn
gpml_held_column(Relation relation, AttrNumber number)
{
	Form_pg_attribute attribute = TupleDescAttr(RelationGetDescr(relation), number - 1);

	Assert(number > 0 && !attribute->attisdropped);
	return (GpmlHeldColumn){.attribute = number,
							.type = attribute->atttypid,
							.base_type = getBaseType(attribute->atttypid),
							.width = attribute->attbyval ? attribute->attlen : 0};
}

const GpmlHeldColumn *
gpml_find_held_column(const GpmlImage *image, const Var *column)
{
	for (int i = 0; i < image->ncolumns; i++)
	{
		if (image->columns[i].attribute == column->varattno &&
			image->columns[i].type == column->vartype)
			return &image->columns[i];
	}
	return NULL;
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
	return size;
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
gpml_index_pages(GpmlImage *image, const ItemPointerData *tids, const uint32 *numbers,
				 GpmlBudget *budget)
{
	uint32 *starts = gpml_image_part(image, GPML_PART_PAGE_STARTS);
	uint32 *by_page = gpml_image_part(image, GPML_PART_BY_PAGE);
	uint32 *next =
		gpml_budget_alloc(budget, CurrentMemoryContext, image->sizes[GPML_PART_PAGE_STARTS], true);

	for (uint32 i = 0; i < image->nrows; i++)
	{
		CHECK_FOR_INTERRUPTS();
		next[ItemPointerGetBlockNumber(&tids[i]) + 1]++;
	}
	for (BlockNumber page = 0; page < image->npages; page++)
		next[page + 1] += next[page];
	memcpy(starts, next, image->sizes[GPML_PART_PAGE_STARTS]);
	for (uint32 i = 0; i < image->nrows; i++)
	{
		CHECK_FOR_INTERRUPTS();
		by_page[next[ItemPointerGetBlockNumber(&tids[i])]++] = numbers ? numbers[i] : i;
	}
	pfree(next);
}
