/*
 * edges.c
 *		Keeps local edges, and puts together the lists of patched vertices.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "store/edges.h"
#include "store/read/unnest.h"

/* A stored row's place tells it apart even if its declared key does not. */
static List *
choose_identity(const GpmlTable *table)
{
	char kind = table->relation ? table->relation->rd_rel->relkind : RELKIND_VIEW;

	if (table->definition->key && (kind == RELKIND_VIEW || table->remote))
		return table->definition->key;
	return list_make2(gpml_system_column(TableOidAttributeNumber),
					  gpml_system_column(SelfItemPointerAttributeNumber));
}

GpmlEdges *
gpml_open_edges(GpmlTable *table, GpmlVertices *sources, GpmlVertices *destinations)
{
	GpmlEdges *edges = palloc0(sizeof(GpmlEdges));
	const GpmlEdgeEnd *ends = table->definition->ends;

	edges->table = table;
	edges->finish_work = -1;
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		edges->sides[end].edges = edges;
		edges->sides[end].end = end;
		gpml_idmap_init(&edges->sides[end].list_numbers, gpml_vertex_limit,
						end == GPML_SOURCE ? sources : destinations, table->store->budget);
		edges->sides[end].vertices = end == GPML_SOURCE ? sources : destinations;
	}
	edges->sides[GPML_DESTINATION].first_column = list_length(ends[GPML_SOURCE].edge_values);
	if (!table->direct)
	{
		edges->identity = choose_identity(table);
		edges->identity_type = gpml_key_type(edges->identity, NIL, true);
		edges->identities = gpml_empty_dictionary(edges->identity_type);
	}
	return edges;
}

GpmlLookup *
gpml_side_lookup(GpmlEdgeSide *side)
{
	if (unlikely(side->lookup == NULL))
	{
		MemoryContext caller = MemoryContextSwitchTo(side->edges->table->store->budget->context);

		side->lookup = gpml_end_lookup(side->vertices, side->edges->table, side->end);
		MemoryContextSwitchTo(caller);
	}
	return side->lookup;
}

List *
gpml_edge_expressions(const GpmlEdges *edges)
{
	const GpmlTable *table = edges->table;
	List *expressions = list_concat_copy(table->definition->ends[GPML_SOURCE].edge_values,
										 table->definition->ends[GPML_DESTINATION].edge_values);

	return table->direct ? expressions
						 : list_concat(list_concat(expressions, edges->identity), table->columns);
}

bool
gpml_find_ends(GpmlEdges *edges, const Datum *values, const bool *nulls, GpmlId *ends)
{
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		ends[end] = gpml_find_end(&edges->sides[end], values, nulls);
		if (ends[end] == GPML_NO_ID)
			return false;
	}
	return true;
}

GpmlVertexEdges *
gpml_vertex_edges(GpmlEdgeSide *side, GpmlId vertex)
{
	GpmlBudget *budget = side->edges->table->store->budget;
	bool added;
	uint32 entry = gpml_intern_word(&side->touched, vertex, budget, &added);

	if (added)
	{
		side->entries =
			gpml_budget_grow(budget, budget->context, side->entries, sizeof(GpmlVertexEdges),
							 &side->capacity, entry + 1, false);
		side->entries[entry] = (GpmlVertexEdges){.latest = GPML_NO_ENTRY};
	}
	return &side->entries[entry];
}

GpmlVertexEdges *
gpml_patch_vertex(GpmlEdgeSide *side, GpmlId vertex)
{
	GpmlBudget *budget = side->edges->table->store->budget;

	if (vertex >= side->adjacency.nflat)
		return gpml_vertex_edges(side, vertex);
	if (side->patched == NULL)
	{
		Size size = gpml_bitmap_size(side->adjacency.nflat);

		/* Until now it may have been the delta's own. */
		side->patched =
			gpml_budget_alloc(budget, budget->context, size, side->adjacency.patched == NULL);
		if (side->adjacency.patched)
			memcpy(side->patched, side->adjacency.patched, size);
		side->adjacency.patched = side->patched;
	}
	gpml_set_bit(side->patched, vertex);
	return gpml_vertex_edges(side, vertex);
}

void
gpml_link_edge(GpmlEdges *edges, uint32 number)
{
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		GpmlId vertex = edges->locals[number].ends[end];
		GpmlVertexEdges *entry = gpml_patch_vertex(&edges->sides[end], vertex);

		edges->locals[number].next[end] = entry->latest;
		entry->latest = number;
	}
}

/* While a planned table is built, its edges go straight into arrays and need no links. */
static void
append_edge(GpmlEdges *edges, const GpmlLocalEdge *edge)
{
	GpmlBudget *budget = edges->table->store->budget;

	CHECK_FOR_INTERRUPTS();
	if (edges->nlocals == GPML_NO_ID - GPML_FIRST_LOCAL)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("edge table \"%s\" has too many edges", edges->table->definition->alias));
	edges->locals = gpml_budget_grow(budget, budget->context, edges->locals, sizeof(GpmlLocalEdge),
									 &edges->capacity, edges->nlocals + 1, false);
	edges->locals[edges->nlocals++] = *edge;
	if (edges->table->direct || edges->state == GPML_EDGES_PROBING)
		gpml_link_edge(edges, edges->nlocals - 1);
}

static int64
word_of_row(GpmlEdges *edges, ItemPointerData tid, uint32 ordinal)
{
	int64 word = (int64) ItemPointerGetBlockNumber(&tid) << 16 | ItemPointerGetOffsetNumber(&tid);

	return ordinal == 0
			   ? word
			   : (int64) ((uint64) gpml_intern_word(&edges->tuples, word,
													edges->table->store->budget, &(bool){false})
							  << 32 |
						  ordinal);
}

/* Each row keeps its entry. */
void
gpml_pass_roots(GpmlEdges *edges)
{
	GpmlTable *table = edges->table;
	uint32 count = edges->identities.count;

	table->takes_roots = false;
	if (!table->has_roots)
		return;
	for (uint32 i = 0; i < edges->nlocals; i++)
	{
		CHECK_FOR_INTERRUPTS();
		edges->locals[i].row.tid = gpml_beyond_root(table, edges->locals[i].row.tid);
	}
	edges->identities = (GpmlDictionary){0};
	for (uint32 i = 0; i < count; i++)
		gpml_add_key(&edges->identities,
					 (GpmlKey){word_of_row(edges, edges->locals[edges->firsts[i]].row.tid, 0)},
					 table->store->budget);
	table->has_roots = false;
}

/* A row that is known by its root has a second address, on the same page and with the same ends.
 * One read gives only one. */
static GpmlKey
identify(GpmlEdges *edges, const GpmlId *ends, ItemPointerData *tid, uint32 ordinal, uint32 read)
{
	GpmlTable *table = edges->table;
	GpmlKey key = {word_of_row(edges, *tid, ordinal)};
	uint64 look = ((uint64) ends[GPML_SOURCE] << 32 | ends[GPML_DESTINATION]) *
					  UINT64CONST(0xD6E8FEB86659FD93) +
				  ItemPointerGetBlockNumber(tid);
	GpmlBudget *budget = table->store->budget;
	uint32 entry;
	bool added;

	if (!table->takes_roots || gpml_find_key(&edges->identities, key) != GPML_NO_ENTRY)
		return key;
	entry = gpml_intern_word(&edges->lookalikes, (int64) look, budget, &added);
	if (added)
	{
		edges->first_reads =
			gpml_budget_grow(budget, budget->context, edges->first_reads, sizeof(uint32),
							 &edges->read_capacity, entry + 1, false);
		edges->first_reads[entry] = read;
	}
	if (edges->first_reads[entry] == read || !table->has_roots)
		return key;
	*tid = gpml_beyond_root(table, *tid);
	gpml_pass_roots(edges);
	return (GpmlKey){word_of_row(edges, *tid, 0)};
}

void
gpml_add_local_edge(GpmlEdges *edges, const GpmlId *ends, const GpmlReader *row, uint32 read)
{
	GpmlTable *table = edges->table;
	GpmlBudget *budget = table->store->budget;
	Datum *values = row->values;
	bool *nulls = row->nulls;
	ItemPointerData tid = row->tid;
	int first = gpml_count_end_values(edges);
	int first_kept = first + list_length(edges->identity);
	GpmlKey key = table->direct
					  ? identify(edges, ends, &tid, row->ordinal, read)
					  : gpml_make_key(edges->identity_type, values + first, nulls + first);
	uint32 entry = gpml_find_key(&edges->identities, key);
	GpmlLocalEdge edge = {.read = read, .ordinal = row->ordinal};

	if (entry != GPML_NO_ENTRY)
	{
		GpmlLocalEdge *known = &edges->locals[edges->firsts[entry]];

		if (!table->direct &&
			(known->read == read || memcmp(known->ends, ends, sizeof(known->ends)) != 0))
			gpml_report_duplicate(table, edges->identity, values + first, nulls + first);
		known->read = read;
		return;
	}

	entry = gpml_add_key(&edges->identities, key, budget);
	edges->firsts = gpml_budget_grow(budget, budget->context, edges->firsts, sizeof(uint32),
									 &edges->first_capacity, entry + 1, false);
	edges->firsts[entry] = edges->nlocals;
	edge.row = table->direct ? (GpmlRow){.tid = tid}
							 : gpml_keep_row(table, values + first_kept, nulls + first_kept);
	for (edge.ends[0] = ends[0]; edge.ends[0] != GPML_NO_ID;
		 edge.ends[0] = gpml_next_alike(edges->sides[0].lookup, edge.ends[0]))
	{
		for (edge.ends[1] = ends[1]; edge.ends[1] != GPML_NO_ID;
			 edge.ends[1] = gpml_next_alike(edges->sides[1].lookup, edge.ends[1]))
			append_edge(edges, &edge);
	}
}

Datum
gpml_edge_column(GpmlEdges *edges, GpmlId id, int column, bool *isnull)
{
	const GpmlLocalEdge *local =
		id >= GPML_FIRST_LOCAL ? &edges->locals[id - GPML_FIRST_LOCAL] : NULL;
	GpmlRow row = local ? local->row : (GpmlRow){.tid = gpml_row_tid(&edges->dirt.delta, id)};
	uint32 ordinal = local ? local->ordinal : gpml_row_ordinal(edges->image, id);

	return ordinal != 0 ? gpml_unnested_value(edges->table, row.tid, ordinal, column, isnull)
						: gpml_row_value(edges->table, id, row, column, isnull);
}

/* Lists are never freed, so they are cut from blocks, which double up to this many numbers. */
#define LARGEST_BLOCK 65536

typedef struct Listing
{
	GpmlId *vertices;
	GpmlId *edges;
	uint32 count;
} Listing;

static Listing
begin_listing(GpmlEdges *edges, Size room)
{
	GpmlBudget *budget = edges->table->store->budget;
	GpmlId *numbers;

	if (2 * room > edges->nspare)
	{
		edges->nspare = Max(2 * room, Min(edges->nallotted + 256, LARGEST_BLOCK));
		edges->nallotted += edges->nspare;
		gpml_budget_note(budget, edges->nspare * sizeof(GpmlId));
		edges->spare = MemoryContextAllocHuge(budget->context, edges->nspare * sizeof(GpmlId));
	}
	numbers = edges->spare;
	edges->spare += 2 * room;
	edges->nspare -= 2 * room;
	return (Listing){numbers, numbers + room};
}

/* The first of some rows that the delta may have lost, or their end. */
static inline uint32
next_maybe_dead(const GpmlDelta *delta, uint32 row, uint32 end)
{
	for (; row < end && delta->length > 0; row = (row | 63) + 1)
	{
		uint64 bits = delta->dead[row / 64] >> (row % 64);

		if (bits != 0)
			return Min(row + pg_rightmost_one_pos64(bits), end);
	}
	return end;
}

/* The edges that leave a vertex are consecutive, and are copied in runs. */
static void
list_leaving(Listing *listing, const GpmlDelta *delta, const GpmlId *vertices, uint32 start,
			 uint32 end)
{
	while (start < end)
	{
		uint32 stop = next_maybe_dead(delta, start, end);
		GpmlId *edges = listing->edges + listing->count;
		bool dead = stop < end && gpml_row_is_dead(delta, stop);

		stop += stop < end && !dead;
		memcpy(listing->vertices + listing->count, vertices + start,
			   (stop - start) * sizeof(GpmlId));
		for (uint32 i = 0; i < stop - start; i++)
			edges[i] = start + i;
		listing->count += stop - start;
		start = stop + dead;
	}
}

static void
list_arriving(Listing *listing, const GpmlDelta delta, const GpmlAdjacency flat, uint32 start,
			  uint32 end)
{
	Listing list = *listing;

	for (uint32 i = start; i < end; i++)
	{
		list.vertices[list.count] = flat.vertices[i];
		list.edges[list.count] = flat.edges[i];
		list.count += !gpml_row_is_dead(&delta, flat.edges[i]);
	}
	*listing = list;
}

/* A waiting image's delta is open already, but the vertices' edges are still probed. */
static uint32
latest_added(const GpmlEdgeSide *side, GpmlId vertex)
{
	return side->edges->state == GPML_EDGES_CACHED && vertex < side->vertices->nshared
			   ? gpml_latest_added(&side->edges->dirt.delta, side->end, vertex)
			   : 0;
}

/* Lists the edges that the image and the delta have, and leaves room for so many more. */
static Listing
list_shared(GpmlEdgeSide *side, GpmlId vertex, Size room)
{
	GpmlEdges *edges = side->edges;
	const GpmlDelta *delta = &edges->dirt.delta;
	const GpmlAdjacency *flat = &side->adjacency;
	uint32 start = vertex < flat->nflat ? flat->offsets[vertex] : 0;
	uint32 end = vertex < flat->nflat ? flat->offsets[vertex + 1] : 0;
	uint32 first_link = latest_added(side, vertex);
	Listing listing;

	CHECK_FOR_INTERRUPTS();
	room += end - start;
	for (uint32 link = first_link; link != 0; link = delta->added[link - 1].next[side->end])
		room++;
	listing = begin_listing(edges, room);
	if (delta->length > 0 && edges->state == GPML_EDGES_CACHED)
		edges->debt += GPML_WORK_LISTED_VERTEX + (double) room * GPML_WORK_LISTED_EDGE;
	if (flat->edges)
		list_arriving(&listing, *delta, *flat, start, end);
	else
		list_leaving(&listing, delta, flat->vertices, start, end);
	for (uint32 link = first_link; link != 0; link = delta->added[link - 1].next[side->end])
	{
		listing.vertices[listing.count] = delta->added[link - 1].ends[1 - side->end];
		listing.edges[listing.count] = edges->image->nrows + link - 1;
		listing.count += gpml_added_is_alive(delta, &delta->added[link - 1]);
	}
	return listing;
}

GpmlNeighbours
gpml_list_shared_edges(GpmlEdgeSide *side, GpmlId vertex)
{
	GpmlBudget *budget = side->edges->table->store->budget;
	uint32 number = gpml_idmap_get(&side->list_numbers, vertex);
	Listing listing;

	if (number != 0)
		return side->lists[number - 1];
	listing = list_shared(side, vertex, 0);
	if (side->nlists == side->list_capacity)
		side->lists = gpml_budget_grow(budget, budget->context, side->lists, sizeof(GpmlNeighbours),
									   &side->list_capacity, (uint64) side->nlists + 1, false);
	side->lists[side->nlists++] = (GpmlNeighbours){
		.vertices = listing.vertices, .edges = listing.edges, .count = listing.count};
	gpml_idmap_put(&side->list_numbers, vertex, side->nlists);
	return side->lists[side->nlists - 1];
}

static void
leave_out_masked(Listing *listing, const GpmlDictionary *masked)
{
	uint32 kept = 0;

	for (uint32 i = 0; i < listing->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		listing->vertices[kept] = listing->vertices[i];
		listing->edges[kept] = listing->edges[i];
		kept += gpml_find_word(masked, listing->edges[i]) == GPML_NO_ENTRY;
	}
	listing->count = kept;
}

GpmlNeighbours
gpml_list_edges(GpmlEdgeSide *side, GpmlId vertex, uint32 latest)
{
	GpmlEdges *edges = side->edges;
	uint32 nlocals = 0;
	Listing listing;

	for (uint32 i = latest; i != GPML_NO_ENTRY; i = edges->locals[i].next[side->end])
		nlocals++;
	listing = list_shared(side, vertex, nlocals);
	if (edges->masked.count > 0)
		leave_out_masked(&listing, &edges->masked);

	/* The links run backwards, and the list is to be in the order that the rows were read. */
	listing.count += nlocals;
	for (uint32 i = latest, place = listing.count; i != GPML_NO_ENTRY;
		 i = edges->locals[i].next[side->end])
	{
		listing.vertices[--place] = edges->locals[i].ends[1 - side->end];
		listing.edges[place] = GPML_FIRST_LOCAL + i;
	}
	return (GpmlNeighbours){
		.vertices = listing.vertices, .edges = listing.edges, .count = listing.count};
}
