/*
 * store.c
 *		Opens a store's tables as they are needed, and answers questions about rows.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tupmacs.h"
#include "access/xact.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/acl.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#include "common/settings.h"
#include "store/columns.h"
#include "store/policy.h"
#include "store/probe.h"
#include "store/read/planned.h"
#include "store/store.h"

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
	gpml_planned_init();
}

GpmlStore *
gpml_store_open(const GpmlGraph *graph, const GpmlTableUse *uses, Oid role, Snapshot snapshot,
				GpmlBudget *budget)
{
	MemoryContext caller = MemoryContextSwitchTo(budget->context);
	GpmlStore *store = palloc(sizeof(GpmlStore));

	*store = (GpmlStore){.graph = graph,
						 .uses = uses,
						 .role = OidIsValid(role) ? role : GetUserId(),
						 .snapshot = snapshot,
						 .budget = budget,
						 .access = access_setting};
	store->sparing = IsolationIsSerializable() && store->access == GPML_ACCESS_AUTO;
	store->least_work = store->sparing ? GPML_WORK_SPARING : GPML_WORK_TRIVIAL;
	store->guard = gpml_guard_create(graph, store->role);
	store->tables = palloc0(graph->ntables * sizeof(GpmlTable *));
	MemoryContextSwitchTo(caller);
	gpml_cache_shrink();
	return store;
}

static bool
lacks_execute(Oid function, void *context)
{
	if (object_aclcheck(ProcedureRelationId, function, GetUserId(), ACL_EXECUTE) != ACLCHECK_OK)
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_FUNCTION, get_func_name(function));
	return false;
}

static bool
require_execute(Node *node, void *context)
{
	return node != NULL && (check_functions_in_node(node, lacks_execute, NULL) ||
							expression_tree_walker(node, require_execute, NULL));
}

void
gpml_store_guard(GpmlStore *store)
{
	for (int i = 0; i < store->graph->ntables; i++)
	{
		if (!store->uses[i].used)
			continue;
		gpml_guard_table(store->guard, i);
		foreach_member(property, store->uses[i].properties)
			require_execute((Node *) store->graph->tables[i].properties[property], NULL);
	}
}

void
gpml_store_close(GpmlStore *store)
{
	ListCell *cell;

	foreach(cell, store->readers)
		((GpmlReader *) lfirst(cell))->close(lfirst(cell));
	for (int i = 0; i < store->graph->ntables; i++)
	{
		GpmlTable *table = store->tables[i];

		if (table == NULL)
			continue;
		if (table->edges)
			gpml_settle_debt(table->edges);
		else
			gpml_settle_column_debt(table->vertices);
		gpml_close_table(table);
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

static Datum
column_value(GpmlTable *table, GpmlId id, int column, bool *isnull)
{
	if (table->vertices)
		return gpml_vertex_column(table->vertices, id, column, isnull);
	if (table->edges->lacks_columns)
		table->edges->debt += GPML_WORK_EDGE_FETCH;
	return gpml_row_value(table, id, gpml_edge_row(table->edges, id), column, isnull);
}

Datum
gpml_store_property(GpmlStore *store, int index, GpmlId id, int property, bool *isnull)
{
	GpmlTable *table = store->tables[index];
	const GpmlHeldProperty *held = &table->properties[property];
	const GpmlColumn *array = &held->array;

	*isnull = held->column < 0;
	if (id >= array->count)
	{
		if (*isnull)
			return (Datum) 0;
		if (table->edges || !gpml_holds_vertex_value(table->vertices, property, id))
			return column_value(table, id, held->column, isnull);
		array = &held->on_clean_pages;
	}

	/* A vertex's integer key can often be computed. */
	if (table->vertices && array->values == table->vertices->shared_keys.words)
		return (Datum) gpml_word_at(&table->vertices->shared_keys, id);
	return fetch_att((const char *) array->values + (Size) id * array->width, true, array->width);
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

int
gpml_store_key(GpmlStore *store, int index, GpmlId id, Datum **values, bool **nulls,
			   const Oid **types)
{
	GpmlTable *table = store->tables[index];

	*values = palloc(table->nkeys * sizeof(Datum));
	*nulls = palloc(table->nkeys * sizeof(bool));
	*types = table->key_types;
	if (table->vertices && table->vertices->key_type->bitwise)
	{
		gpml_vertex_key(table->vertices, id, *values, *nulls);
		return table->nkeys;
	}
	for (int i = 0; i < table->nkeys; i++)
		(*values)[i] = column_value(table, id, i, &(*nulls)[i]);
	if (table->definition->key != NIL)
		return table->nkeys;
	name_place(table, *values, types);
	return **types == TIDOID ? 1 : 2;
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
	return &gpml_store_table(store, table)->properties[property].array;
}

GpmlAdjacency *
gpml_store_adjacency(GpmlStore *store, int edge_table, GpmlEnd from)
{
	GpmlEdges *edges = gpml_store_table(store, edge_table)->edges;

	if (!edges->considered)
		gpml_consider_edges(edges);
	return &edges->sides[from].adjacency;
}

GpmlNeighbours
gpml_fetch_neighbours(GpmlAdjacency *adjacency, GpmlId vertex)
{
	GpmlEdgeSide *side = (GpmlEdgeSide *) adjacency;
	GpmlVertexEdges *entry = gpml_vertex_edges(side, vertex);

	if (entry->listed)
		return entry->list;
	if (side->edges->state == GPML_EDGES_PROBING && !entry->probed)
	{
		gpml_weigh_probes(side, 1);
		if (side->edges->state != GPML_EDGES_PROBING)
			return gpml_neighbours(adjacency, vertex);
		gpml_probe_vertex(side, vertex);
		entry = gpml_vertex_edges(side, vertex);
	}
	entry->list = gpml_list_edges(side, vertex, entry->latest);
	entry->listed = true;
	return entry->list;
}

void
gpml_expect_neighbours(GpmlAdjacency *adjacency, const GpmlId *vertices, uint32 count)
{
	GpmlEdgeSide *side = (GpmlEdgeSide *) adjacency;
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
		gpml_weigh_probes(side, edges->table->remote ? 1 : unknown);
	if (unknown > 1 && edges->state == GPML_EDGES_PROBING && !edges->table->direct)
		gpml_probe_vertices(side, vertices, count);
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

char *
gpml_store_describe(GpmlStore *store, int table, bool verbose)
{
	const GpmlEdges *edges = store->tables[table] ? store->tables[table]->edges : NULL;
	StringInfo text = makeStringInfo();

	if (edges == NULL || !edges->considered)
	{
		if (store->access != GPML_ACCESS_PROBE &&
			gpml_edges_are_cached(store->graph, table, store->role))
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
	if (edges->state == GPML_EDGES_CACHED && edges->dirty.count > 0)
		appendStringInfo(text, " with %u dirty %s", edges->dirty.count,
						 edges->dirty.count == 1 ? "page" : "pages");
	if (verbose && edges->why_unshared)
		appendStringInfo(text, "; not cached: %s", edges->why_unshared);
	return text->data;
}

bool
gpml_edges_are_cached(const GpmlGraph *graph, int edge_table, Oid role)
{
	const GpmlElementTable *table = &graph->tables[edge_table];
	const GpmlElementTable *tables[] = {table, &graph->tables[table->ends[GPML_SOURCE].vertex],
										&graph->tables[table->ends[GPML_DESTINATION].vertex]};
	bool cached = gpml_cache_size > 0 && access_setting != GPML_ACCESS_PROBE &&
				  gpml_cache_has_edges(table->relid);

	for (size_t i = 0; i < lengthof(tables) && cached; i++)
	{
		Relation relation =
			OidIsValid(tables[i]->relid) ? table_open(tables[i]->relid, AccessShareLock) : NULL;

		cached = relation && gpml_is_direct(relation, role);
		if (relation)
			table_close(relation, NoLock);
	}
	return cached;
}
