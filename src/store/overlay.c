/*
 * overlay.c
 *		Makes an image of edges exact for this query.
 *
 * Rows that it has lost are masked, and those that it has gained become local.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "store/cache/changes.h"
#include "store/columns.h"
#include "store/overlay.h"

static GpmlId
source_of(const GpmlAdjacency *leaving, GpmlId edge)
{
	uint32 low = 0;
	uint32 high = leaving->nflat;

	while (high - low > 1)
	{
		uint32 middle = low + (high - low) / 2;

		if (leaving->offsets[middle] <= edge)
			low = middle;
		else
			high = middle;
	}
	return low;
}

static void
mask(GpmlEdges *edges, GpmlId edge)
{
	const GpmlAdjacency *leaving = &edges->sides[GPML_SOURCE].adjacency;
	bool added;

	CHECK_FOR_INTERRUPTS();
	gpml_intern_word(&edges->masked, edge, edges->table->store->budget, &added);
	gpml_patch_vertex(&edges->sides[GPML_SOURCE], source_of(leaving, edge));
	gpml_patch_vertex(&edges->sides[GPML_DESTINATION], leaving->vertices[edge]);
}

static OffsetNumber
offset_of(const GpmlImage *image, GpmlId edge)
{
	return ItemPointerGetOffsetNumber(
		&((const ItemPointerData *) gpml_image_part(image, GPML_PART_TIDS))[edge]);
}

/* The image's row at a TID, or GPML_NO_ID.  A page's edges are listed by offset. */
static GpmlId
find_row(const GpmlImage *image, ItemPointerData tid)
{
	uint32 high;
	const uint32 *rows = gpml_rows_on_page(image, ItemPointerGetBlockNumber(&tid), &high);
	uint32 low = 0;

	while (low < high)
	{
		uint32 middle = low + (high - low) / 2;
		OffsetNumber offset = offset_of(image, rows[middle]);

		if (offset == ItemPointerGetOffsetNumber(&tid))
			return rows[middle];
		if (offset < ItemPointerGetOffsetNumber(&tid))
			low = middle + 1;
		else
			high = middle;
	}
	return GPML_NO_ID;
}

/* Edges that already have local numbers keep them. */
static void
mask_local_edges(GpmlEdges *edges)
{
	for (uint32 i = 0; i < edges->nlocals; i++)
	{
		GpmlId twin = find_row(edges->image, edges->locals[i].row.tid);

		CHECK_FOR_INTERRUPTS();
		if (twin != GPML_NO_ID)
			mask(edges, twin);
		for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
			gpml_patch_vertex(&edges->sides[end], edges->locals[i].ends[end]);
	}
}

static void
mask_edges_of_gone_vertices(GpmlEdgeSide *side)
{
	const GpmlVertices *vertices = side->vertices;
	const GpmlAdjacency *flat = &side->adjacency;

	for (uint32 i = 0; i < vertices->moved.count; i++)
	{
		GpmlId vertex = (GpmlId) gpml_word_at(&vertices->moved, i);

		CHECK_FOR_INTERRUPTS();
		if (ItemPointerIsValid(&vertices->moved_tids[i]))
			continue;
		for (uint32 place = flat->offsets[vertex]; place < flat->offsets[vertex + 1]; place++)
			mask(side->edges, flat->edges ? flat->edges[place] : place);
	}
}

static void
patch_pages(GpmlEdges *edges, const BlockNumber *pages, Size count)
{
	GpmlChanges changes;
	GpmlReader *reader;
	GpmlId ends[2];

	if (count == 0)
		return;
	changes = gpml_find_changes(edges->image, edges->table, pages, count);
	edges->debt += ((double) changes.nlost + changes.ngained) * GPML_WORK_CHANGE;
	for (uint32 i = 0; i < changes.nlost; i++)
		mask(edges, changes.lost[i]);
	reader =
		gpml_read_tids(edges->table, gpml_edge_expressions(edges), changes.gained, changes.ngained);
	while (reader->next(reader))
	{
		if (gpml_find_ends(edges, reader->values, reader->nulls, ends))
			gpml_add_local_edge(edges, ends, reader->values, reader->nulls, reader->tid, 0);
	}
}

static void
use_columns(GpmlEdges *edges)
{
	GpmlTable *table = edges->table;
	const GpmlImage *image = edges->image;

	foreach_member(property, image->ncolumns > 0 ? table->use->properties : NULL)
	{
		const Var *column = gpml_holdable_column(table, property);
		const GpmlHeldColumn *held = column ? gpml_find_held_column(image, column) : NULL;

		if (held && held->width > 0)
			table->properties[property].array = (GpmlColumn){
				gpml_image_part(image, GPML_PART_COLUMNS + (int) (held - image->columns)),
				held->width, image->nrows};
	}
}

void
gpml_use_image(GpmlEdges *edges, GpmlImage *image, const GpmlPages *dirty, bool own)
{
	bool new_vertices = false;

	edges->image = image;
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		GpmlEdgeSide *side = &edges->sides[end];

		side->adjacency = (GpmlAdjacency){
			.nflat = (uint32) (image->sizes[GPML_PART_OFFSETS + end] / sizeof(uint32) - 1),
			.offsets = gpml_image_part(image, GPML_PART_OFFSETS + end),
			.vertices = gpml_image_part(image, GPML_PART_NEIGHBOURS + end),
			.edges = end == GPML_DESTINATION ? gpml_image_part(image, GPML_PART_ARRIVING) : NULL,
		};
		new_vertices = new_vertices || !side->vertices->complete ||
					   gpml_vertex_count(side->vertices) > side->adjacency.nflat;
	}
	use_columns(edges);
	mask_local_edges(edges);
	mask_edges_of_gone_vertices(&edges->sides[GPML_SOURCE]);
	mask_edges_of_gone_vertices(&edges->sides[GPML_DESTINATION]);
	patch_pages(edges, dirty->items, dirty->count);

	/* A row that lacked a vertex may have one now. */
	if (new_vertices && !own)
		patch_pages(edges, gpml_image_part(image, GPML_PART_DANGLING),
					image->sizes[GPML_PART_DANGLING] / sizeof(BlockNumber));
}
