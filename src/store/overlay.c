/*
 * overlay.c
 *		Makes an image of edges exact for this query.
 *
 * Rows that it has lost are masked, and those that it has gained become local.
 * Both go into its delta too, so that later queries need not find them again.
 */
#include "postgres.h"

#include <float.h>

#include "miscadmin.h"

#include "common/flaws.h"
#include "common/settings.h"
#include "store/cache/changes.h"
#include "store/cache/held.h"
#include "store/overlay.h"

/* Gathers what the delta needs to know of the rows that were gained. */
typedef struct Gains
{
	GpmlHeldColumn columns[GPML_MAX_HELD_COLUMNS];
	GpmlHolder holders[GPML_MAX_HELD_COLUMNS];
	int places[GPML_MAX_HELD_COLUMNS]; /* in the reader, or -1 if this table cannot compute it */
	List *expressions;
	uint32 capacity; /* of the values */
} Gains;

static void
mask(GpmlEdges *edges, GpmlId edge)
{
	CHECK_FOR_INTERRUPTS();
	gpml_intern_word(&edges->masked, edge, edges->table->store->budget, &(bool){false});
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		gpml_patch_vertex(&edges->sides[end], gpml_row_end(&edges->dirt.delta, edge, end));
}

/* The image lists a page's edges in this order. */
static uint64
place_on_page(ItemPointerData tid, uint32 ordinal)
{
	return (uint64) tid.ip_posid << 32 | ordinal;
}

static uint64
place_of(const GpmlDelta *delta, GpmlId edge)
{
	return place_on_page(gpml_row_tid(delta, edge), gpml_row_ordinal(delta->image, edge));
}

/* Masks what the image and the delta have at an address. */
static void
mask_twins(GpmlEdges *edges, ItemPointerData tid, uint32 ordinal)
{
	uint64 place = place_on_page(tid, ordinal);
	const GpmlDelta *delta = &edges->dirt.delta;
	uint32 page =
		gpml_page_number(edges->image, edges->table->source, ItemPointerGetBlockNumber(&tid));
	uint32 count;
	const uint32 *rows = gpml_rows_on_page(edges->image, page, &count);
	uint32 link = 0;
	uint32 low = 0;

	for (uint32 high = count; low < high;)
	{
		uint32 middle = low + (high - low) / 2;

		if (place_of(delta, rows[middle]) < place)
			low = middle + 1;
		else
			high = middle;
	}
	if (low < count && place_of(delta, rows[low]) == place)
		mask(edges, rows[low]);
	if (page != GPML_NO_PAGE && delta->length > 0)
		link = ((volatile GpmlPageNote *) gpml_page_note(edges->image, page))->latest_added;
	pg_read_barrier();
	for (; link != 0; link = delta->added[link - 1].next_on_page)
	{
		if (gpml_added_is_alive(delta, &delta->added[link - 1]) &&
			place_of(delta, edges->image->nrows + link - 1) == place)
			mask(edges, edges->image->nrows + link - 1);
	}
}

/* Edges that already have local numbers keep them. */
static void
mask_local_edges(GpmlEdges *edges)
{
	for (uint32 i = 0; i < edges->nlocals; i++)
	{
		CHECK_FOR_INTERRUPTS();
		mask_twins(edges, edges->locals[i].row.tid, edges->locals[i].ordinal);
		for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
			gpml_patch_vertex(&edges->sides[end], edges->locals[i].ends[end]);
	}
}

static void
mask_edges_at(void *argument, GpmlId vertex)
{
	GpmlEdgeSide *side = argument;
	const GpmlDelta *delta = &side->edges->dirt.delta;
	const GpmlAdjacency *flat = &side->adjacency;
	uint32 end = vertex < flat->nflat ? flat->offsets[vertex + 1] : 0;

	for (uint32 place = end > 0 ? flat->offsets[vertex] : 0; place < end; place++)
	{
		GpmlId edge = flat->edges ? flat->edges[place] : place;

		if (!gpml_row_is_dead(delta, edge))
			mask(side->edges, edge);
	}
	for (uint32 link = gpml_latest_added(delta, side->end, vertex); link != 0;
		 link = delta->added[link - 1].next[side->end])
	{
		if (gpml_added_is_alive(delta, &delta->added[link - 1]))
			mask(side->edges, delta->image->nrows + link - 1);
	}
}

static void
begin_gains(GpmlEdges *edges, GpmlChanges *changes, Gains *gains)
{
	const GpmlImage *image = edges->image;

	gains->expressions = gpml_edge_expressions(edges);
	gains->capacity = 0;
	changes->columns = gains->columns;

	for (int i = 0; i < image->ncolumns; i++)
	{
		Node *expression = gpml_held_expression(edges->table, image, i);

		gains->places[i] = expression ? list_length(gains->expressions) : -1;
		gains->columns[i] = (GpmlHeldColumn){.irregular = true, .flaws = GPML_ALL_FLAWS};
		if (expression == NULL)
			continue;
		gpml_begin_holding(&gains->holders[i], &gains->columns[i], edges->table, expression, 0);
		gains->expressions = lappend(gains->expressions, expression);
	}
}

/* A query with new vertices reads such a page for itself, so the delta need not have the row. */
static bool
lies_on_dangling_page(const GpmlImage *image, ItemPointerData tid)
{
	BlockNumber page = ItemPointerGetBlockNumber(&tid);

	return bsearch(&page, gpml_image_part(image, GPML_PART_DANGLING), gpml_count_dangling(image),
				   sizeof(BlockNumber), gpml_compare_pages) != NULL;
}

/* The vertices must have shared numbers, but may have gone: another snapshot may see them. */
static GpmlFate
find_shared_ends(GpmlEdges *edges, const GpmlReader *reader, GpmlId *ends)
{
	if (memchr(reader->nulls, true, gpml_count_end_values(edges)))
		return GPML_GAIN_NOTHING;
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		GpmlEdgeSide *side = &edges->sides[end];
		const GpmlLookup *lookup = gpml_side_lookup(side);

		ends[end] = lookup->by_key
						? gpml_shared_number(side->vertices,
											 gpml_make_key(lookup->sought_type,
														   reader->values + side->first_column,
														   reader->nulls + side->first_column))
						: gpml_find_end(side, reader->values, reader->nulls);
		if (ends[end] >= (lookup->by_key ? GPML_NO_ID : side->vertices->nshared))
			return lies_on_dangling_page(edges->image, reader->tid) ? GPML_GAIN_NOTHING
																	: GPML_GAIN_REFUSED;
		Assert(lookup->by_key || !gpml_has_alike(lookup, ends[end]));
	}
	return GPML_GAIN_ROW;
}

static void
read_gains(GpmlEdges *edges, GpmlChanges *changes, Gains *gains, bool locally)
{
	const GpmlImage *image = edges->image;
	GpmlReader *reader;
	GpmlId ends[2];

	begin_gains(edges, changes, gains);
	reader = gpml_read_tids(edges->table, gains->expressions, changes->gained, changes->ngained);
	while (reader->next(reader))
	{
		GpmlGain *gain = gpml_add_gain(changes, reader);

		gain->fate = find_shared_ends(edges, reader, gain->ends);
		GPML_RESERVE(edges->table->store->budget, changes->values, gains->capacity,
					 (uint64) changes->ngains * image->ncolumns);
		for (int i = 0; i < image->ncolumns; i++)
			changes->values[(Size) (changes->ngains - 1) * image->ncolumns + i] =
				gains->places[i] < 0
					? gpml_held_null(image->columns[i].width) + 1
					: gpml_hold(&gains->holders[i], reader->values[gains->places[i]],
								reader->nulls[gains->places[i]]);
		if (locally && gpml_find_ends(edges, reader->values, reader->nulls, ends))
			gpml_add_local_edge(edges, ends, reader, 0);
	}
}

/* What only a new image could hold is a debt towards one. */
static void
read_pages(GpmlEdges *edges, const BlockNumber *pages, Size count, bool locally, bool share)
{
	GpmlChanges changes;
	Gains gains;

	if (count == 0)
		return;

	/* A tuple that the image has may lack only some of its elements. */
	changes = gpml_find_changes(&edges->dirt, pages, count, locally,
								share || !gpml_unnested_array(edges->table->source));
	for (uint32 i = 0; i < changes.nlost && locally; i++)
		mask(edges, changes.lost[i]);
	if (changes.ngained > 0)
		read_gains(edges, &changes, &gains, locally);
	if (share)
		gpml_share_changes(&edges->dirt, &changes);
	edges->debt += (share && gpml_use_deltas ? changes.nrefused : changes.nsettled) *
				   (GPML_WORK_DIRTY_PAGE +
					((double) changes.nlost + changes.ngained) / (double) count * GPML_WORK_CHANGE);
}

static void
use_columns(GpmlEdges *edges)
{
	GpmlTable *table = edges->table;
	const GpmlImage *image = edges->image;

	for (int i = 0; i < list_length(table->columns) && image->ncolumns > 0; i++)
	{
		const Node *expression = list_nth(table->columns, i);
		const GpmlHeldColumn *held =
			gpml_is_holdable(table, expression) ? gpml_find_held(image, table, expression) : NULL;

		if (held)
			table->held[i].array =
				gpml_held_array(image, held, image->nrows + edges->dirt.delta.nadded);
	}
}

bool
gpml_has_new_vertices(const GpmlEdges *edges)
{
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		if (gpml_vertex_count(edges->sides[end].vertices) > gpml_count_ends(edges->image, end))
			return true;
	}
	return false;
}

void
gpml_use_image(GpmlEdges *edges, bool own)
{
	const GpmlImage *image = edges->image;

	GpmlPages dirty = {0};

	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		GpmlEdgeSide *side = &edges->sides[end];

		side->adjacency = (GpmlAdjacency){
			.nflat = gpml_count_ends(image, end),
			.offsets = gpml_image_part(image, GPML_PART_OFFSETS + end),
			.vertices = gpml_image_part(image, GPML_PART_NEIGHBOURS + end),
			.edges = end == GPML_DESTINATION ? gpml_image_part(image, GPML_PART_ARRIVING) : NULL,
			.patched = edges->dirt.delta.length > 0
						   ? gpml_image_part(image, GPML_PART_PATCHED + end)
						   : NULL,
		};
	}
	use_columns(edges);
	mask_local_edges(edges);
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		gpml_visit_gone_vertices(edges->sides[end].vertices, mask_edges_at, &edges->sides[end]);
	if (own)
		return;
	gpml_sweep_pages(&edges->dirt, 0, DBL_MAX, &dirty);
	read_pages(edges, dirty.items, dirty.count, true, true);

	/* A row that lacked a vertex may have one now. */
	if (gpml_has_new_vertices(edges))
		read_pages(edges, gpml_image_part(image, GPML_PART_DANGLING), gpml_count_dangling(image),
				   true, false);
}

void
gpml_catch_up(GpmlEdges *edges, double work)
{
	GpmlDeltaHeader *header = edges->dirt.delta.header;
	GpmlPages dirty = {0};

	Assert(edges->state == GPML_EDGES_PROBING);
	header->cursor = gpml_sweep_pages(&edges->dirt, work < DBL_MAX ? header->cursor : 0, work,
									  header->full || !gpml_use_deltas ? NULL : &dirty);
	read_pages(edges, dirty.items, dirty.count, false, true);
}
