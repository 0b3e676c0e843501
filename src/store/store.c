/*
 * store.c
 *		Opens a store's tables as they are needed, and answers questions about rows.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/guc.h"

#include "catalog/unique.h"
#include "common/settings.h"
#include "store/cache/debt.h"
#include "store/cache/file.h"
#include "store/columns.h"
#include "store/policy.h"
#include "store/probe.h"
#include "store/read/planned.h"
#include "store/store.h"
#include "store/veil.h"

/* Rows of one vertex that a probe reads at first, and how much more each further round does. */
#define FIRST_ROUND 128
#define ROUND_GROWTH 8

static bool stream_hubs = true;
static int access_setting = GPML_ACCESS_AUTO;

static const struct config_enum_entry access_names[] = {
	{"auto", GPML_ACCESS_AUTO, false},
	{"probe", GPML_ACCESS_PROBE, false},
	{"build", GPML_ACCESS_BUILD, false},
	{NULL, 0, false},
};

void
gpml_adjacency_init(void)
{
	DefineCustomEnumVariable("gpml.adjacency",
							 "Chooses between probing edge tables and holding them as arrays.",
							 NULL, &access_setting, GPML_ACCESS_AUTO, access_names, PGC_USERSET,
							 GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable("gpml.use_journals",
							 "Finds the changes to tracked tables from their journals.",
							 "Otherwise they are swept, as other tables are.", &gpml_use_journals,
							 true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"gpml.index_only_probes", "Lets a probe take its values from an index alone.", NULL,
		&gpml_index_only_probes, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable("gpml.stream_hubs",
							 "Lets a probe read the edges of a vertex some at a time.", NULL,
							 &stream_hubs, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable("gpml.background_builds", "Lets a background worker fill the cache.",
							 "Otherwise one of the queries does.", &gpml_background_builds, true,
							 PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomBoolVariable("gpml.save_images",
							 "Keeps the cached tables of tracked graphs in files.", NULL,
							 &gpml_save_images, true, PGC_SUSET, 0, NULL, NULL, NULL);
	gpml_planned_init();
}

GpmlStore *
gpml_store_open(const GpmlGraph *graph, const GpmlTableUse *uses, Oid role, Snapshot snapshot,
				GpmlBudget *budget)
{
	MemoryContext caller = MemoryContextSwitchTo(budget->context);
	GpmlStore *store = palloc(sizeof(GpmlStore));

	*store = (GpmlStore){.graph = graph,
						 .declared = graph,
						 .uses = uses,
						 .role = OidIsValid(role) ? role : GetUserId(),
						 .snapshot = snapshot,
						 .budget = budget,
						 .access = access_setting,
						 .renewed = -1};
	store->sparing = IsolationIsSerializable() && store->access == GPML_ACCESS_AUTO;
	store->least_work = store->sparing ? GPML_WORK_SPARING : GPML_WORK_TRIVIAL;
	for (int i = 0; i < graph->ntables && gpml_read_directly; i++)
	{
		if (uses[i].used && graph->tables[i].is_edge)
			store->graph = gpml_keyed_by_ends(store->graph, i);
	}
	store->guard = gpml_guard_create(store->graph, store->role);
	store->tables = palloc0(graph->ntables * sizeof(GpmlTable *));
	MemoryContextSwitchTo(caller);
	gpml_cache_shrink();
	return store;
}

void
gpml_store_guard(GpmlStore *store)
{
	for (int i = 0; i < store->graph->ntables; i++)
	{
		if (store->uses[i].used)
			gpml_guard_check_rights(store->guard, i, store->uses[i].properties);
	}
}

void
gpml_store_close(GpmlStore *store)
{
	ListCell *cell;

	for (int i = 0; i < store->graph->ntables; i++)
	{
		if (store->tables[i] && store->tables[i]->edges)
			gpml_settle_debt(store->tables[i]->edges);
		else if (store->tables[i])
			gpml_settle_column_debt(store->tables[i]->vertices);
	}
	for (int i = 0; i < store->graph->ntables; i++)
	{
		const GpmlTable *table = store->tables[i];

		if (table)
			gpml_leave_bookmarks(table->edges ? &table->edges->dirt : &table->vertices->dirt);
	}
	foreach(cell, store->readers)
		((GpmlReader *) lfirst(cell))->close(lfirst(cell));
	for (int i = 0; i < store->graph->ntables; i++)
	{
		if (store->tables[i] == NULL)
			continue;
		gpml_close_veil(store->tables[i]);
		gpml_close_table(store->tables[i]);
	}
	gpml_guard_close(store->guard);
}

void
gpml_store_restrict(GpmlStore *store, GpmlRestriction restriction, void *argument)
{
	store->restriction = restriction;
	store->restriction_argument = argument;
}

GpmlTable *
gpml_store_table(GpmlStore *store, int index)
{
	const GpmlEdgeEnd *ends = store->graph->tables[index].ends;
	GpmlTable *table = store->tables[index];
	MemoryContext caller;

	if (likely(table != NULL))
		return table;
	caller = MemoryContextSwitchTo(store->budget->context);
	table = store->tables[index] = gpml_open_table(store, index);
	if (table->definition->is_edge)
		table->edges =
			gpml_open_edges(table, gpml_store_table(store, ends[GPML_SOURCE].vertex)->vertices,
							gpml_store_table(store, ends[GPML_DESTINATION].vertex)->vertices);
	else
	{
		table->vertices = gpml_open_vertices(table);
		gpml_find_vertex_columns(table->vertices);
	}
	MemoryContextSwitchTo(caller);
	return table;
}

uint32
gpml_store_id_limit(GpmlStore *store, int table)
{
	return gpml_vertex_count(gpml_store_table(store, table)->vertices);
}

/* A table that has not been opened has no numbers yet. */
static uint32
count_vertices(const void *place)
{
	const GpmlTable *table = *(GpmlTable *const *) place;

	return table ? gpml_vertex_count(table->vertices) : 0;
}

void
gpml_store_idmap(GpmlStore *store, int table, GpmlIdMap *map)
{
	gpml_idmap_init(map, count_vertices, &store->tables[table], store->budget);
}

Datum
gpml_store_property(GpmlStore *store, int index, GpmlId id, int property, bool *isnull)
{
	GpmlTable *table = store->tables[index];

	*isnull = table->properties[property] < 0;
	return *isnull ? (Datum) 0 : gpml_column_datum(table, id, table->properties[property], isnull);
}

/* A table's OID would not survive a dump, and only parts of one table need telling apart. */
static void
name_place(const GpmlTable *table, Datum *values, const Oid **types)
{
	static const Oid place_types[] = {REGCLASSOID, TIDOID};

	*types = place_types;
	if (DatumGetObjectId(values[0]) == table->definition->relid)
	{
		values[0] = values[1];
		*types = place_types + 1;
	}
}

static int
read_columns(GpmlTable *table, GpmlId id, List *columns, Datum **values, bool **nulls,
			 const Oid **types)
{
	int count = list_length(columns);
	Oid *own_types = palloc(count * sizeof(Oid));

	*values = palloc(count * sizeof(Datum));
	*nulls = palloc(count * sizeof(bool));
	*types = own_types;
	for (int i = 0; i < count; i++)
	{
		own_types[i] = exprType(list_nth(columns, i));
		(*values)[i] = gpml_column_datum(table, id, gpml_column_number(table, list_nth(columns, i)),
										 &(*nulls)[i]);
	}
	return count;
}

int
gpml_store_key(GpmlStore *store, int index, GpmlId id, Datum **values, bool **nulls,
			   const Oid **types)
{
	GpmlTable *table = store->tables[index];

	if (table->definition->key != store->declared->tables[index].key)
		return read_columns(table, id, store->declared->tables[index].key, values, nulls, types);
	*values = palloc(table->nkeys * sizeof(Datum));
	*nulls = palloc(table->nkeys * sizeof(bool));
	*types = table->key_types;
	if (table->vertices && table->vertices->key_type->bitwise)
	{
		gpml_vertex_key(table->vertices, id, *values, *nulls);
		return table->nkeys;
	}
	for (int i = 0; i < table->nkeys; i++)
		(*values)[i] = gpml_column_datum(table, id, i, &(*nulls)[i]);
	if (table->definition->key != NIL)
		return table->nkeys;
	name_place(table, *values, types);
	return **types == TIDOID ? 1 : 2;
}

bool
gpml_store_integer_keys(GpmlStore *store, int table, const GpmlId *ids, uint32 count, int64 *keys)
{
	const GpmlVertices *vertices = store->tables[table]->vertices;

	if (!vertices->key_type->is_integer ||
		vertices->table->definition->key != store->declared->tables[table].key)
		return false;
	for (uint32 i = 0; i < count; i++)
	{
		Datum value;
		bool isnull;

		if (ids[i] < vertices->image_keys.count)
		{
			keys[i] = gpml_word_at(&vertices->image_keys, ids[i]);
			continue;
		}
		gpml_vertex_key(vertices, ids[i], &value, &isnull);
		keys[i] =
			isnull ? GPML_NULL_WORD : gpml_integer_of(value, vertices->key_type->columns[0].length);
	}
	return true;
}

GpmlId
gpml_store_chosen_end(GpmlStore *store, int table, GpmlId edge, GpmlEnd end)
{
	const GpmlEdges *edges = store->tables[table]->edges;
	GpmlId vertex;

	if (edge < GPML_FIRST_LOCAL)
		return GPML_NO_ID;
	vertex = edges->locals[edge - GPML_FIRST_LOCAL].ends[end];
	return gpml_has_alike(edges->sides[end].lookup, vertex) ? vertex : GPML_NO_ID;
}

const GpmlColumn *
gpml_store_column(GpmlStore *store, int table, int property)
{
	static const GpmlColumn none;
	const GpmlTable *opened = gpml_store_table(store, table);

	return opened->properties[property] < 0 ? &none
											: &opened->held[opened->properties[property]].array;
}

GpmlAdjacency *
gpml_store_adjacency(GpmlStore *store, int edge_table, GpmlEnd from)
{
	GpmlEdges *edges = gpml_store_table(store, edge_table)->edges;

	if (!edges->considered)
		gpml_consider_edges(edges);
	return gpml_shown_adjacency(&edges->sides[from]);
}

/*
 * Probes until this many of the vertex's rows have been read, or all.  Each round begins anew and
 * reads more, so that a hub is weighed against arrays as it goes.  Returns false if those won.
 */
static bool
probe_on(GpmlEdgeSide *side, GpmlId vertex, uint64 enough)
{
	GpmlVertexEdges *entry = gpml_vertex_edges(side, vertex);

	while (!entry->probed && entry->nread < enough)
	{
		uint64 limit = !stream_hubs || side->edges->table->remote
						   ? PG_UINT64_MAX
						   : Max(FIRST_ROUND, entry->nread * ROUND_GROWTH);

		gpml_weigh_probes(side, 1, (double) entry->nread * ROUND_GROWTH);
		if (side->edges->state != GPML_EDGES_PROBING)
			return false;
		gpml_probe_vertex(side, vertex, limit);
		entry = gpml_vertex_edges(side, vertex);
		entry->nread = limit;
	}
	return true;
}

static GpmlNeighbours
fetch_from_side(GpmlEdgeSide *side, GpmlId vertex)
{
	GpmlVertexEdges *entry;

	if (side->edges->state == GPML_EDGES_CACHED &&
		gpml_find_word(&side->touched, vertex) == GPML_NO_ENTRY)
		return gpml_list_shared_edges(side, vertex);
	entry = gpml_vertex_edges(side, vertex);
	if (entry->listed)
		return entry->list;
	if (side->edges->state == GPML_EDGES_PROBING && !entry->probed)
	{
		if (!probe_on(side, vertex, PG_UINT64_MAX))
			return gpml_neighbours(&side->adjacency, vertex);
		entry = gpml_vertex_edges(side, vertex);
	}
	entry->list = gpml_list_edges(side, vertex, entry->latest);
	entry->listed = true;
	return entry->list;
}

GpmlNeighbours
gpml_fetch_neighbours(GpmlAdjacency *adjacency, GpmlId vertex)
{
	GpmlNeighbours shown;

	if (!adjacency->veiled)
		return fetch_from_side((GpmlEdgeSide *) adjacency, vertex);
	if (gpml_recall_shown(adjacency, vertex, &shown))
		return shown;
	return gpml_sift_edges(adjacency, vertex,
						   gpml_neighbours(&gpml_side_behind(adjacency)->adjacency, vertex));
}

/* Local edges are numbered in the order that they were met, and keep their numbers. */
static GpmlNeighbours
leave_out_known(GpmlNeighbours all, uint32 known, GpmlBudget *budget)
{
	GpmlId *vertices =
		gpml_budget_alloc(budget, budget->context, 2 * sizeof(GpmlId) * all.count, false);
	GpmlId *edges = vertices + all.count;
	uint32 count = 0;

	for (uint32 i = 0; i < all.count; i++)
	{
		vertices[count] = all.vertices[i];
		edges[count] = gpml_neighbour_edge(&all, i);
		count += edges[count] - GPML_FIRST_LOCAL >= known;
	}
	return (GpmlNeighbours){.vertices = vertices, .edges = edges, .count = count};
}

/* A probe has tested its rows against the veils. */
GpmlNeighbours
gpml_fetch_some_neighbours(GpmlAdjacency *adjacency, GpmlId vertex, GpmlStream *stream)
{
	GpmlEdgeSide *side =
		adjacency->veiled ? gpml_side_behind(adjacency) : (GpmlEdgeSide *) adjacency;
	GpmlEdges *edges = side->edges;
	uint32 known = stream->more ? stream->known : 0;
	GpmlNeighbours list;

	if (edges->state == GPML_EDGES_PROBING &&
		!(adjacency->veiled && gpml_recall_shown(adjacency, vertex, &list)) &&
		probe_on(side, vertex, stream->more ? gpml_vertex_edges(side, vertex)->nread + 1 : 1) &&
		!gpml_vertex_edges(side, vertex)->probed)
	{
		list = gpml_list_edges(side, vertex, gpml_vertex_edges(side, vertex)->latest);
		*stream = (GpmlStream){true, edges->nlocals};
	}
	else
	{
		list = gpml_neighbours(adjacency, vertex);
		stream->more = false;
	}
	return known > 0 ? leave_out_known(list, known, edges->table->store->budget) : list;
}

void
gpml_expect_neighbours(GpmlAdjacency *adjacency, const GpmlId *vertices, uint32 count)
{
	GpmlEdgeSide *side =
		adjacency->veiled ? gpml_side_behind(adjacency) : (GpmlEdgeSide *) adjacency;
	GpmlEdges *edges = side->edges;
	uint32 unknown = 0;

	if (edges->state != GPML_EDGES_PROBING || count < 2)
		return;
	for (uint32 i = 0; i < count; i++)
	{
		uint32 entry = gpml_find_word(&side->touched, vertices[i]);

		unknown += entry == GPML_NO_ENTRY || !side->entries[entry].probed;
	}
	if (unknown > 1)
		gpml_weigh_probes(side, edges->table->remote ? 1 : unknown, 0);
	if (unknown > 1 && edges->state == GPML_EDGES_PROBING && !edges->table->direct)
		gpml_probe_vertices(side, vertices, count);
	if (adjacency->veiled)
		gpml_follow_side(adjacency);
}

bool
gpml_store_is_remote(GpmlStore *store, int table)
{
	return gpml_guard_table(store->guard, table)->remote;
}

static char *
describe_probes(const GpmlEdges *edges)
{
	const GpmlReader *readers[2];

	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		readers[end] = edges->sides[end].probe ? edges->sides[end].probe : edges->sides[end].batch;
	if (readers[0] && readers[1] && strcmp(readers[0]->description, readers[1]->description) != 0)
		return psprintf("probes by %s and %s", readers[0]->description, readers[1]->description);
	return readers[0] || readers[1]
			   ? psprintf("probes by %s", (readers[0] ? readers[0] : readers[1])->description)
			   : pstrdup("not read");
}

static bool
has_image(GpmlGuard *guard, int index)
{
	const GpmlEdgeEnd *ends = guard->graph->tables[index].ends;
	const GpmlSource *source = gpml_cache_size > 0 ? gpml_guard_table(guard, index)->source : NULL;
	GpmlImageName name;

	if (source == NULL)
		return false;
	name = gpml_source_name(source);
	return gpml_cache_has_edges(&name) &&
		   gpml_guard_table(guard, ends[GPML_SOURCE].vertex)->source &&
		   gpml_guard_table(guard, ends[GPML_DESTINATION].vertex)->source;
}

bool
gpml_edges_are_cached(const GpmlGraph *graph, int edge_table, Oid role)
{
	GpmlGuard *guard = gpml_guard_create(graph, OidIsValid(role) ? role : GetUserId());
	bool cached = access_setting != GPML_ACCESS_PROBE && has_image(guard, edge_table);

	gpml_guard_close(guard);
	return cached;
}

char *
gpml_store_describe(GpmlStore *store, int table, bool verbose)
{
	const GpmlEdges *edges = store->tables[table] ? store->tables[table]->edges : NULL;
	StringInfo text = makeStringInfo();

	if (edges == NULL || !edges->considered)
	{
		if (store->access != GPML_ACCESS_PROBE && has_image(store->guard, table))
			return pstrdup("shared cache");
		return pstrdup(store->access == GPML_ACCESS_AUTO	? "probes, or arrays if it needs many"
					   : store->access == GPML_ACCESS_PROBE ? "probes"
															: "arrays");
	}

	if (edges->state == GPML_EDGES_PROBING || edges->nprobes > 0)
		appendStringInfo(text, "%s%s", describe_probes(edges),
						 edges->state == GPML_EDGES_PROBING ? "" : ", then ");
	if (edges->state == GPML_EDGES_BUILT)
		appendStringInfoString(text, edges->why_unshared ? "arrays built for the query"
														 : "arrays built for the cache");
	else if (edges->state == GPML_EDGES_CACHED)
		appendStringInfoString(text, "shared cache");
	if (edges->state == GPML_EDGES_CACHED && edges->dirt.ndirty > 0)
		appendStringInfo(text, " with %u dirty %s", edges->dirt.ndirty,
						 edges->dirt.ndirty == 1 ? "page" : "pages");
	if (verbose && edges->state == GPML_EDGES_CACHED && edges->dirt.followed)
		appendStringInfoString(text, ", by its journal");
	if (verbose && edges->why_unshared)
		appendStringInfo(text, "; not cached: %s", edges->why_unshared);
	return text->data;
}
