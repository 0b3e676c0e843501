/*
 * build.c
 *		Reads a whole edge table into compressed sparse rows, in both directions.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "common/array.h"
#include "common/compat.h"
#include "store/build.h"
#include "store/cache/held.h"
#include "store/cache/pages.h"
#include "store/columns.h"
#include "store/veil.h"

/* Scattered writes are announced this far ahead, so that their cache misses overlap. */
#define PREFETCH_DISTANCE 16

/* The edges in the order that they were read. */
typedef struct Rows
{
	uint32 count;
	uint32 capacity;
	GpmlId *ends[2];
	ItemPointerData *tids;
	uint32 *ordinals; /* or NULL */
	List *held;		  /* expressions */
	GpmlHolder holders[GPML_MAX_HELD_COLUMNS];
	char *columns[GPML_MAX_HELD_COLUMNS];
	char *texts;
	GpmlPages dangling;
} Rows;

/* Both directions, as they are to be filled in. */
typedef struct Arrays
{
	uint32 nvertices[2];
	uint32 *offsets[2];
	GpmlId *neighbours[2];
	GpmlId *arriving;
} Arrays;

/* Those that the image before held stay too, so that queries do not undo each other. */
static void
choose_columns(const GpmlEdges *edges, GpmlImage *header, Rows *rows)
{
	ListCell *cell;

	foreach(cell, list_concat(gpml_wanted_columns(edges->table), edges->held_before))
	{
		int i = header->ncolumns;

		if (i == GPML_MAX_HELD_COLUMNS || gpml_find_held(header, edges->table, lfirst(cell)))
			continue;
		gpml_begin_holding(&rows->holders[i], &header->columns[i], edges->table, lfirst(cell),
						   edges->rows + 1);
		rows->held = lappend(rows->held, lfirst(cell));
		header->ncolumns++;
	}
	rows->texts = nodeToString(rows->held);
}

/* Returns false if the rows, and the image that they make, would not fit. */
static bool
grow_rows(GpmlEdges *edges, Rows *rows, const GpmlImage *header, uint64 needed)
{
	GpmlBudget *budget = edges->table->store->budget;
	uint32 capacity;

	if (rows->capacity > 0 && !gpml_budget_allows(budget, (Size) rows->capacity * GPML_SIZE_EDGE *
															  (edges->why_unshared ? 3 : 1)))
		return false;
	for (int i = 0; i < header->ncolumns; i++)
	{
		capacity = rows->capacity;
		rows->columns[i] = gpml_budget_grow(budget, CurrentMemoryContext, rows->columns[i],
											header->columns[i].width, &capacity, needed, false);
	}
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		capacity = rows->capacity;
		GPML_RESERVE(budget, rows->ends[end], capacity, needed);
	}
	capacity = rows->capacity;
	if (gpml_unnested_array(edges->table->source))
		GPML_RESERVE(budget, rows->ordinals, capacity, needed);
	GPML_RESERVE(budget, rows->tids, rows->capacity, needed);
	return true;
}

/* The number of the vertex at one end, even if it has gone: another snapshot may see it. */
static inline GpmlId
number_at_end(GpmlEdgeSide *side, const GpmlReader *reader)
{
	GpmlLookup *lookup = side->lookup;
	const Datum *values = reader->values + side->first_column;
	const bool *nulls = reader->nulls + side->first_column;

	if (lookup->by_key && lookup->key_type->is_integer)
		return nulls[0] ? GPML_NO_ID
						: gpml_vertex_number(side->vertices,
											 gpml_make_key(lookup->sought_type, values, nulls));
	if (!lookup->by_key || memchr(nulls, true, lookup->key_type->ncolumns))
	{
		GpmlId id = gpml_look_up(lookup, values, nulls);

		/* An image has one edge for a row. */
		return gpml_has_alike(lookup, id) ? GPML_NO_ID : id;
	}
	return gpml_vertex_number(side->vertices, gpml_make_key(lookup->sought_type, values, nulls));
}

/* An edge to a vertex that the shared image lacks is this query's own. */
static void
set_aside(GpmlEdges *edges, Rows *rows, GpmlReader *reader)
{
	BlockNumber page = ItemPointerGetBlockNumber(&reader->tid);
	GpmlId ends[2];

	if (memchr(reader->nulls, true, gpml_count_end_values(edges)))
		return;
	if (rows->dangling.count == 0 || rows->dangling.items[rows->dangling.count - 1] != page)
		gpml_add_page(&rows->dangling, page, edges->table->store->budget);
	if (gpml_find_ends(edges, reader->values, reader->nulls, ends))
		gpml_add_local_edge(edges, ends, reader, 0);
}

static bool
read_rows(GpmlEdges *edges, GpmlImage *header, const uint32 *nvertices, Rows *rows)
{
	List *expressions = gpml_edge_expressions(edges);
	int first_held = list_length(expressions);
	GpmlReader *reader =
		gpml_reader_create(edges->table, list_concat(expressions, rows->held), NIL, false);

	grow_rows(edges, rows, header, (uint64) Min(edges->rows * 1.02 + 16, PG_INT32_MAX));
	reader->start(reader, NULL, NULL);
	while (reader->next(reader))
	{
		GpmlId source = number_at_end(&edges->sides[GPML_SOURCE], reader);
		GpmlId destination = number_at_end(&edges->sides[GPML_DESTINATION], reader);

		if (source >= nvertices[GPML_SOURCE] || destination >= nvertices[GPML_DESTINATION])
		{
			set_aside(edges, rows, reader);
			continue;
		}
		if (rows->count == rows->capacity &&
			!grow_rows(edges, rows, header, (uint64) rows->count + 1))
			return false;
		if (rows->ordinals)
			rows->ordinals[rows->count] = reader->ordinal;
		for (int i = 0; i < header->ncolumns; i++)
			gpml_store_held(rows->columns[i], header->columns[i].width, rows->count,
							gpml_hold(&rows->holders[i], reader->values[first_held + i],
									  reader->nulls[first_held + i]));
		rows->ends[GPML_SOURCE][rows->count] = source;
		rows->ends[GPML_DESTINATION][rows->count] = destination;
		rows->tids[rows->count++] = reader->tid;
	}
	return true;
}

static uint32 *
copy_offsets(const Arrays *arrays, GpmlEnd end, GpmlBudget *budget)
{
	Size size = ((Size) arrays->nvertices[end] + 1) * sizeof(uint32);

	return memcpy(gpml_budget_alloc(budget, CurrentMemoryContext, size, false),
				  arrays->offsets[end], size);
}

/* Sorts by counting.  Each row's source is replaced by its number in the order of the sources. */
static void
sort_rows(const Arrays *arrays, Rows *rows, GpmlBudget *budget)
{
	const GpmlId *leaving = arrays->neighbours[GPML_SOURCE];
	uint32 *numbers = rows->ends[GPML_SOURCE];
	uint32 *next;

	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		gpml_count_offsets(rows->ends[end], rows->count, arrays->offsets[end],
						   arrays->nvertices[end]);

	next = copy_offsets(arrays, GPML_SOURCE, budget);
	for (uint32 i = 0; i < rows->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		numbers[i] = next[numbers[i]]++;
		arrays->neighbours[GPML_SOURCE][numbers[i]] = rows->ends[GPML_DESTINATION][i];
	}
	pfree(next);

	next = copy_offsets(arrays, GPML_DESTINATION, budget);
	for (GpmlId source = 0; source < arrays->nvertices[GPML_SOURCE]; source++)
	{
		for (uint32 edge = arrays->offsets[GPML_SOURCE][source];
			 edge < arrays->offsets[GPML_SOURCE][source + 1]; edge++)
		{
			uint32 place = next[leaving[edge]]++;

			CHECK_FOR_INTERRUPTS();
			arrays->neighbours[GPML_DESTINATION][place] = source;
			arrays->arriving[place] = edge;
		}
	}
	pfree(next);
}

static pg_attribute_always_inline void
scatter(char *target, const char *source, const uint32 *numbers, uint32 count, Size width)
{
	for (uint32 i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (i + PREFETCH_DISTANCE < count)
			gpml_prefetch(target + numbers[i + PREFETCH_DISTANCE] * width);
		memcpy(target + numbers[i] * width, source + i * width, width);
	}
}

static void
fill_image(GpmlImage *image, const GpmlTable *table, Arrays *arrays, Rows *rows)
{
	GpmlBudget *budget = table->store->budget;
	const uint32 *numbers = rows->ends[GPML_SOURCE];

	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		arrays->offsets[end] = gpml_image_part(image, GPML_PART_OFFSETS + end);
		arrays->neighbours[end] = gpml_image_part(image, GPML_PART_NEIGHBOURS + end);
	}
	arrays->arriving = gpml_image_part(image, GPML_PART_ARRIVING);
	sort_rows(arrays, rows, budget);

	scatter(gpml_image_part(image, GPML_PART_TIDS), (char *) rows->tids, numbers, rows->count,
			sizeof(ItemPointerData));
	for (int i = 0; i < image->ncolumns; i++)
	{
		scatter(gpml_image_part(image, GPML_PART_COLUMNS + i), rows->columns[i], numbers,
				rows->count, image->columns[i].width);
		gpml_write_codes(&rows->holders[i], gpml_image_part(image, GPML_PART_CODES + i));
	}
	if (rows->ordinals)
		scatter(gpml_image_part(image, GPML_PART_ORDINALS), (char *) rows->ordinals, numbers,
				rows->count, sizeof(uint32));
	memcpy(gpml_image_part(image, GPML_PART_TEXTS), rows->texts, image->sizes[GPML_PART_TEXTS]);
	gpml_index_pages(image, table, rows->tids, numbers);
	if (rows->dangling.count > 0)
		memcpy(gpml_image_part(image, GPML_PART_DANGLING), rows->dangling.items,
			   image->sizes[GPML_PART_DANGLING]);
}

static GpmlImageLeaf *
lay_out(GpmlImage *header, const GpmlTable *table, const Arrays *arrays, const Rows *rows)
{
	header->nrows = rows->count;
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		header->sizes[GPML_PART_OFFSETS + end] =
			((Size) arrays->nvertices[end] + 1) * sizeof(uint32);
		header->sizes[GPML_PART_NEIGHBOURS + end] = rows->count * sizeof(GpmlId);
	}
	header->sizes[GPML_PART_ARRIVING] = rows->count * sizeof(GpmlId);
	header->sizes[GPML_PART_ORDINALS] =
		rows->ordinals ? ((Size) rows->count + gpml_delta_capacity(rows->count)) * sizeof(uint32)
					   : 0;
	header->sizes[GPML_PART_TEXTS] = strlen(rows->texts) + 1;
	header->sizes[GPML_PART_DANGLING] = rows->dangling.count * sizeof(BlockNumber);
	for (int i = 0; i < header->ncolumns; i++)
	{
		header->sizes[GPML_PART_COLUMNS + i] = (Size) rows->count * header->columns[i].width;
		header->sizes[GPML_PART_CODES + i] = gpml_size_of_codes(&rows->holders[i]);
	}
	return gpml_lay_out_rows(header, table);
}

/* Gives it notes and a delta as well.  Returns NULL if the cache has no room. */
static GpmlImage *
begin_shared_image(GpmlEdges *edges, GpmlImage header, GpmlImageLeaf *leaves)
{
	uint32 most_vertices[2];
	GpmlImage *image;

	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		const GpmlVertices *vertices = edges->sides[end].vertices;
		uint32 count = vertices->image ? vertices->image->nrows : vertices->nshared;

		most_vertices[end] = count + gpml_delta_capacity(count);
	}
	for (int i = 0; i < header.ncolumns; i++)
		header.sizes[GPML_PART_COLUMNS + i] +=
			(Size) gpml_delta_capacity(header.nrows) * header.columns[i].width;
	gpml_lay_out_notes(&header, leaves, edges->table);
	gpml_lay_out_delta(&header, most_vertices);
	image = gpml_cache_reserve(&edges->name, gpml_place_parts(&header),
							   edges->table->store->budget->context, edges->replaced);
	if (image)
	{
		gpml_begin_image(image, &header, leaves);
		gpml_init_delta(image);
	}
	return image;
}

/* Other queries could use an image only by reading the pages that it cannot note. */
static const char *
publish(GpmlImage *image, const GpmlTable *table)
{
	uint32 unsettled = gpml_note_pages(image, table);

	if ((double) unsettled * GPML_WORK_DIRTY_PAGE > GPML_WORK_TRIVIAL &&
		unsettled > image->nfilled / 2)
		return "mostly written by transactions that are still running";
	return gpml_cache_publish(image) == 0 ? "its vertices have been evicted" : NULL;
}

GpmlImage *
gpml_build_image(GpmlEdges *edges)
{
	GpmlTable *table = edges->table;
	GpmlBudget *budget = table->store->budget;
	MemoryContext work =
		AllocSetContextCreate(budget->context, "gpml build", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(work);
	GpmlImage header = {0};
	Arrays arrays = {0};
	Rows rows = {0};
	GpmlImage *shared = NULL;
	GpmlImage *image = NULL;

	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		arrays.nvertices[end] = edges->why_unshared ? gpml_vertex_count(edges->sides[end].vertices)
													: edges->sides[end].vertices->nshared;
	choose_columns(edges, &header, &rows);
	if (read_rows(edges, &header, arrays.nvertices, &rows))
	{
		GpmlImageLeaf *leaves = lay_out(&header, table, &arrays, &rows);

		image = shared = edges->why_unshared ? NULL : begin_shared_image(edges, header, leaves);
		if (shared == NULL &&
			gpml_budget_allows(budget, gpml_place_parts(&header) + header.sizes[GPML_PART_OFFSETS] +
										   header.sizes[GPML_PART_OFFSETS + 1]))
		{
			image = gpml_budget_alloc(budget, budget->context, header.size, false);
			gpml_begin_image(image, &header, leaves);
		}
	}
	if (image)
		fill_image(image, table, &arrays, &rows);
	gpml_budget_check(budget, 0);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(work);
	if (image == NULL)
		return NULL;

	/* This query has read all its rows, and is not to see what others add to the delta. */
	edges->dirt = (GpmlDirt){table, {.image = image}};
	if (edges->why_unshared == NULL)
		edges->why_unshared =
			shared ? publish(image, table) : "no room, or another backend came first";
	return image;
}

static void *
new_array(GpmlBudget *budget, Size count)
{
	return gpml_budget_alloc(budget, budget->context, count * sizeof(uint32), false);
}

/* What has been read stays, so it stops while the search still has room. */
static bool
read_local_edges(GpmlEdges *edges, Size spare)
{
	GpmlReader *reader =
		gpml_restricted_reader_create(edges->table, gpml_edge_expressions(edges), NIL);
	uint32 read = ++edges->table->store->reads;
	uint32 first = edges->nlocals;
	GpmlId ends[2];

	reader->start(reader, NULL, NULL);
	for (uint64 count = 1; reader->next(reader); count++)
	{
		if (gpml_find_shown_ends(edges, reader->values, reader->nulls, ends))
			gpml_add_local_edge(edges, ends, reader, read);
		if (spare == 0 || count % 256 != 0 ||
			gpml_budget_allows(edges->table->store->budget, spare))
			continue;
		for (uint32 i = first; i < edges->nlocals; i++)
			gpml_link_edge(edges, i);
		return false;
	}
	return true;
}

bool
gpml_build_local_arrays(GpmlEdges *edges, Size spare)
{
	GpmlBudget *budget = edges->table->store->budget;
	Arrays arrays;
	Rows rows = {0};
	GpmlId *leaving;

	if (!read_local_edges(edges, spare))
		return false;
	rows.count = edges->nlocals;
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		rows.ends[end] = new_array(budget, rows.count);
		for (uint32 i = 0; i < rows.count; i++)
			rows.ends[end][i] = edges->locals[i].ends[end];
		arrays.nvertices[end] = gpml_vertex_count(edges->sides[end].vertices);
		arrays.offsets[end] = new_array(budget, (Size) arrays.nvertices[end] + 1);
		arrays.neighbours[end] = new_array(budget, rows.count);
	}
	arrays.arriving = new_array(budget, rows.count);
	sort_rows(&arrays, &rows, budget);

	/* The edges keep their local numbers. */
	leaving = rows.ends[GPML_DESTINATION];
	for (uint32 i = 0; i < rows.count; i++)
		leaving[rows.ends[GPML_SOURCE][i]] = GPML_FIRST_LOCAL + i;
	CHECK_FOR_INTERRUPTS();
	for (uint32 i = 0; i < rows.count; i++)
		arrays.arriving[i] = leaving[arrays.arriving[i]];
	pfree(rows.ends[GPML_SOURCE]);
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		edges->sides[end].adjacency =
			(GpmlAdjacency){arrays.nvertices[end], arrays.offsets[end], arrays.neighbours[end],
							end == GPML_SOURCE ? leaving : arrays.arriving};
	return true;
}
