/*
 * cache_functions.c
 *		The SQL functions that show, warm and clear the cache.
 */
#include "postgres.h"

#include "catalog/objectaddress.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"

#include "catalog/calls.h"
#include "common/compat.h"
#include "store/policy.h"
#include "store/store.h"

PG_FUNCTION_INFO_V1(gpml_warm_cache);
PG_FUNCTION_INFO_V1(gpml_clear_cache);
PG_FUNCTION_INFO_V1(gpml_list_cache);

static void
require_select(Oid relid)
{
	if (OidIsValid(relid) && pg_class_aclcheck(relid, GetUserId(), ACL_SELECT) != ACLCHECK_OK)
		aclcheck_error(ACLCHECK_NO_PRIV, get_relkind_objtype(get_rel_relkind(relid)),
					   get_rel_name(relid));
}

static Bitmapset *
find_properties(const GpmlGraph *graph, ArrayType *names)
{
	Bitmapset *properties = NULL;
	Datum *items;
	int count;

	deconstruct_array(names, TEXTOID, -1, false, TYPALIGN_INT, &items, NULL, &count);
	for (int i = 0; i < count; i++)
	{
		char *name = TextDatumGetCString(items[i]);
		int property = gpml_graph_find_property(graph, name);

		if (property < 0)
			ereport(ERROR, (errcode(ERRCODE_UNDEFINED_COLUMN),
							errmsg("property \"%s\" does not exist in property graph \"%s\"", name,
								   get_rel_name(graph->relid))));
		properties = bms_add_member(properties, property);
	}
	return properties;
}

static GpmlTableUse *
use_all_tables(const GpmlGraph *graph, Bitmapset *properties)
{
	GpmlTableUse *uses = palloc0(graph->ntables * sizeof(GpmlTableUse));

	for (int i = 0; i < graph->ntables; i++)
	{
		require_select(graph->tables[i].relid);
		uses[i].used = true;
		foreach_member(property, properties)
		{
			if (graph->tables[i].properties[property])
				uses[i].weights = uses[i].hot = uses[i].properties =
					bms_add_member(uses[i].properties, property);
		}
	}
	return uses;
}

/* Each table gets a store of its own, and so all of gpml.search_mem. */
static bool
warm_table(const GpmlGraph *graph, const GpmlTableUse *uses, int table)
{
	GpmlBudget *budget = gpml_budget_create();
	GpmlStore *store = gpml_store_open(graph, uses, InvalidOid, GetActiveSnapshot(), budget);
	GpmlEdges *edges;
	const char *reason;

	store->access = GPML_ACCESS_AUTO;
	store->sparing = false;
	store->refresh = true;
	gpml_guard_check_rights(store->guard, table, NULL);
	for (int end = GPML_SOURCE; graph->tables[table].is_edge && end <= GPML_DESTINATION; end++)
		gpml_guard_check_rights(store->guard, graph->tables[table].ends[end].vertex, NULL);
	edges = gpml_store_table(store, table)->edges;
	reason = edges ? gpml_warm_edges(edges) : NULL;
	gpml_store_close(store);
	MemoryContextDelete(budget->context);
	if (reason)
		ereport(NOTICE, (errmsg("edge table \"%s\" is not cached: %s", graph->tables[table].alias,
								reason)));
	return reason == NULL;
}

Datum
gpml_warm_cache(PG_FUNCTION_ARGS)
{
	const GpmlGraph *graph = gpml_graph_get(PG_GETARG_OID(0));
	const GpmlTableUse *uses;
	int count = 0;

	gpml_require_graph_usage(graph->relid);
	require_select(graph->relid);
	uses = use_all_tables(graph, find_properties(graph, PG_GETARG_ARRAYTYPE_P(1)));
	for (int i = 0; i < graph->ntables; i++)
		count += graph->tables[i].is_edge && warm_table(graph, uses, i);

	/* Vertices enter the cache with their edges, and gain columns when they are next opened. */
	for (int i = 0; i < graph->ntables; i++)
	{
		if (!graph->tables[i].is_edge && !bms_is_empty(uses[i].hot))
			warm_table(graph, uses, i);
	}
	PG_RETURN_INT32(count);
}

Datum
gpml_clear_cache(PG_FUNCTION_ARGS)
{
	ListCell *cell;

	foreach(cell, gpml_cache_entries())
		gpml_cache_evict(((GpmlCacheEntry *) lfirst(cell))->serial);
	gpml_forget_debts();
	PG_RETURN_VOID();
}

/* A count of rows would tell of those that row security hides. */
static bool
may_see(Oid relid)
{
	bool missing = false;

	if (pg_class_aclcheck_ext(relid, GetUserId(), ACL_SELECT, &missing) != ACLCHECK_OK)
		return missing && superuser();
	return check_enable_rls(relid, InvalidOid, true) != RLS_ENABLED;
}

/* That of edges would tell how many of their ends exist, so it needs those of its vertices. */
static bool
may_see_entry(const GpmlCacheEntry *entry, const List *entries)
{
	const GpmlImageName *name = &entry->name;
	int unseen = (name->vertices[0] != 0) + (name->vertices[1] != 0);
	const ListCell *cell;

	foreach(cell, unseen > 0 ? entries : NIL)
	{
		const GpmlCacheEntry *other = lfirst(cell);
		int uses = (other->serial == name->vertices[0]) + (other->serial == name->vertices[1]);

		if (uses > 0 && may_see_entry(other, NIL))
			unseen -= uses;
	}
	return unseen == 0 && may_see(name->relid) && (!name->mixed || superuser());
}

static Datum
column_names(const GpmlCacheEntry *entry)
{
	Datum names[GPML_MAX_HELD_COLUMNS];
	int count = 0;

	for (int i = 0; i < entry->ncolumns; i++)
	{
		char *name = get_attname(entry->name.relid, entry->columns[i], true);

		if (name)
			names[count++] = CStringGetTextDatum(name);
	}
	return PointerGetDatum(construct_array(names, count, TEXTOID, -1, false, TYPALIGN_INT));
}

Datum
gpml_list_cache(PG_FUNCTION_ARGS)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	List *entries = gpml_cache_entries();
	ListCell *cell;

	InitMaterializedSRF(fcinfo, 0);
	foreach(cell, entries)
	{
		const GpmlCacheEntry *entry = lfirst(cell);
		Datum values[] = {
			ObjectIdGetDatum(entry->name.relid),
			CStringGetTextDatum(entry->name.vertices[0] == 0   ? "vertices"
								: entry->name.vertices[1] == 0 ? "column"
															   : "edges"),
			Int64GetDatum(entry->nrows),
			column_names(entry),
			Int64GetDatum((int64) entry->size),
			Int64GetDatum((int64) entry->hits),
		};
		bool nulls[lengthof(values)] = {0};

		if (may_see_entry(entry, entries))
			tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
	}
	return (Datum) 0;
}
