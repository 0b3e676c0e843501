/*
 * keep.c
 *		Opens stores whose only purpose is to fill the cache.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "storage/sinval.h"
#include "utils/snapmgr.h"

#include "store/cache/debt.h"
#include "store/cache/file.h"
#include "store/cache/held.h"
#include "store/keep/keep.h"
#include "store/policy.h"
#include "store/store.h"

/* Each is shorter than the one before, unless the writers are quicker. */
#define MAX_PASSES 4

/* The edges at a vertex table decide how it is numbered. */
static GpmlTableUse *
use_tables(const GpmlGraph *graph, int table, const Bitmapset *properties)
{
	GpmlTableUse *uses = palloc0(graph->ntables * sizeof(GpmlTableUse));

	for (int i = 0; i < graph->ntables; i++)
	{
		uses[i].used = i == table || gpml_ends_at(graph, table, i) || gpml_ends_at(graph, i, table);
		foreach_member(property, properties)
		{
			if (graph->tables[i].properties[property])
				uses[i].weights = uses[i].hot = uses[i].properties =
					bms_add_member(uses[i].properties, property);
		}
	}
	return uses;
}

/* Each store has all of gpml.search_mem. */
static GpmlStore *
open_store(const GpmlGraph *graph, int table, const Bitmapset *properties, Oid role)
{
	GpmlBudget *budget = gpml_budget_create();
	MemoryContext caller = MemoryContextSwitchTo(budget->context);
	GpmlStore *store = gpml_store_open(graph, use_tables(graph, table, properties), role,
									   GetActiveSnapshot(), budget);

	store->access = GPML_ACCESS_AUTO;
	store->sparing = false;
	store->tending = true;
	MemoryContextSwitchTo(caller);
	return store;
}

static void
close_store(GpmlStore *store)
{
	gpml_store_close(store);
	MemoryContextDelete(store->budget->context);
}

/* No catalog has changed, so nothing need wait for a commit, or reach a standby. */
static void
invalidate_plans(Oid graph)
{
	SendSharedInvalidMessages(
		&(SharedInvalidationMessage){.rc = {SHAREDINVALRELCACHE_ID, MyDatabaseId, graph}}, 1);
}

/* Leaves the bookmarks that the files are to have. */
static void
save_edges(GpmlEdges *edges, bool again)
{
	GpmlVertices *ends[] = {edges->sides[GPML_SOURCE].vertices,
							edges->sides[GPML_DESTINATION].vertices};
	GpmlImage *const images[] = {ends[GPML_SOURCE]->image, ends[GPML_DESTINATION]->image};
	Oid graph = edges->table->store->graph->relid;

	if (!gpml_save_images || edges->state != GPML_EDGES_CACHED || !gpml_graph_is_tracked(graph))
		return;
	gpml_leave_bookmarks(&edges->dirt);
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		gpml_leave_bookmarks(&ends[end]->dirt);
	if (gpml_entries_behind(edges->image) < 0 || gpml_entries_behind(images[GPML_SOURCE]) < 0 ||
		gpml_entries_behind(images[GPML_DESTINATION]) < 0)
		return;
	edges->dirt.delta.header->saved = true;
	if (!again && gpml_is_saved(edges->image, &edges->name))
		return;
	gpml_save_image(edges->image, &edges->name, graph, images);
	for (int end = GPML_SOURCE;
		 end <= (images[GPML_SOURCE] == images[GPML_DESTINATION] ? GPML_SOURCE : GPML_DESTINATION);
		 end++)
		gpml_save_image(images[end], &ends[end]->name, graph, NULL);
}

/* Returns whether it took so long, or built, that a bookmark needs another look at the pages. */
static bool
tend_once(GpmlStore *store, int index, bool save_again, const char **reason)
{
	GpmlTable *table = gpml_store_table(store, index);
	MemoryContext caller = MemoryContextSwitchTo(store->budget->context);
	bool again;

	*reason = NULL;
	if (table->edges)
	{
		*reason = gpml_warm_edges(table->edges);
		save_edges(table->edges, save_again);
	}
	else if (table->vertices->image)
		gpml_complete_vertices(table->vertices);
	again = *reason == NULL &&
			((table->edges && table->edges->state == GPML_EDGES_BUILT) ||
			 (table->edges ? table->edges->dirt : table->vertices->dirt).ndirty > GPML_MAX_PENDING);
	MemoryContextSwitchTo(caller);
	close_store(store);
	return again;
}

const char *
gpml_tend_table(const GpmlGraph *graph, int table, const Bitmapset *properties, Oid role,
				GpmlRenewal renewal)
{
	bool was_cached = !graph->tables[table].is_edge || gpml_edges_are_cached(graph, table, role);
	GpmlStore *store = open_store(graph, table, properties, role);
	const char *reason;
	bool again;

	store->refresh = renewal == GPML_RENEW_STALE;
	store->renewed = renewal == GPML_RENEW_TABLE ? table : -1;
	if (store->refresh)
		gpml_guard_check_rights(store->guard, table, NULL);
	for (int end = GPML_SOURCE;
		 store->refresh && graph->tables[table].is_edge && end <= GPML_DESTINATION; end++)
		gpml_guard_check_rights(store->guard, graph->tables[table].ends[end].vertex, NULL);
	again = tend_once(store, table, store->refresh, &reason) && gpml_graph_is_tracked(graph->relid);
	for (int pass = 1; again && pass < MAX_PASSES; pass++)
	{
		/* A later snapshot also settles the pages that were written meanwhile. */
		PushActiveSnapshot(IsInParallelMode() ? GetActiveSnapshot() : GetTransactionSnapshot());
		again = tend_once(open_store(graph, table, properties, role), table, false,
						  &(const char *){NULL});
		PopActiveSnapshot();
	}
	if (!was_cached && reason == NULL)
		invalidate_plans(graph->relid);
	return reason;
}

const GpmlGraph *
gpml_graph_for_job(const GpmlGraph *graph, int table, Oid role, const char *columns,
				   Bitmapset **properties)
{
	GpmlGraph *copy = memcpy(palloc(sizeof(GpmlGraph)), graph, sizeof(GpmlGraph));
	GpmlGuard *guard = gpml_guard_create(graph, role);
	GpmlTable stand_in = {.source = gpml_guard_table(guard, table)->source};
	List *expressions = stand_in.source ? gpml_read_holdable(&stand_in, columns) : NIL;

	gpml_guard_close(guard);
	copy->nproperties += list_length(expressions);
	copy->tables = memcpy(palloc(graph->ntables * sizeof(GpmlElementTable)), graph->tables,
						  graph->ntables * sizeof(GpmlElementTable));
	for (int i = 0; i < graph->ntables; i++)
		copy->tables[i].properties =
			memcpy(palloc0(copy->nproperties * sizeof(Expr *)), graph->tables[i].properties,
				   graph->nproperties * sizeof(Expr *));
	for (int i = graph->nproperties; i < copy->nproperties; i++)
	{
		copy->tables[table].properties[i] = list_nth(expressions, i - graph->nproperties);
		*properties = bms_add_member(*properties, i);
	}
	return copy;
}

/* The table is opened only for each sum that is worth the trouble. */
void
gpml_note_missed_cache(const GpmlGraph *graph, int edge_table, Oid role, double work)
{
	GpmlImageName name = {MyDatabaseId, graph->relid, .leaves = edge_table};
	GpmlStore *store;
	GpmlEdges *edges;
	bool due;

	gpml_add_debt(&name, GPML_DEBT_JOINS, work);
	if (!ActiveSnapshotSet() || IsolationIsSerializable() ||
		(work = gpml_claim_debt(&name, GPML_DEBT_JOINS, GPML_WORK_WORKER)) == 0)
		return;
	if (gpml_edges_are_cached(graph, edge_table, role))
	{
		invalidate_plans(graph->relid);
		return;
	}
	gpml_add_debt(&name, GPML_DEBT_JOINS_DUE, work);
	store = open_store(graph, edge_table, NULL, role);
	store->tending = false;
	edges = gpml_store_table(store, edge_table)->edges;
	work = gpml_work_to_cache(edges);
	due = work >= 0 && gpml_must_pay(edges->table, &name, GPML_DEBT_JOINS_DUE, Max(work, 1), false);
	close_store(store);
	if (due)
		gpml_tend_table(graph, edge_table, NULL, role, GPML_RENEW_NOTHING);
}
