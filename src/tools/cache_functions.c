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

#include "catalog/calls.h"
#include "common/compat.h"
#include "store/cache/bookmark.h"
#include "store/cache/debt.h"
#include "store/cache/file.h"
#include "store/keep/keep.h"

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
		for (int table = 0; table < graph->ntables; table++)
		{
			property = gpml_table_find_property(graph, table, name);
			properties = property < 0 ? properties : bms_add_member(properties, property);
		}
	}

	/* Any label in a pattern reads these. */
	for (int i = 0; i < graph->ntables; i++)
		if (graph->tables[i].dynamic[GPML_DYNAMIC_LABEL] >= 0)
			properties = bms_add_member(properties, graph->tables[i].dynamic[GPML_DYNAMIC_LABEL]);
	return properties;
}

static bool
warm_table(const GpmlGraph *graph, int table, const Bitmapset *properties)
{
	const char *reason = gpml_tend_table(graph, table, properties, InvalidOid, GPML_RENEW_STALE);

	if (reason)
		ereport(NOTICE, (errmsg("edge table \"%s\" is not cached: %s", graph->tables[table].alias,
								reason)));
	return reason == NULL;
}

Datum
gpml_warm_cache(PG_FUNCTION_ARGS)
{
	const GpmlGraph *graph = gpml_graph_get(PG_GETARG_OID(0));
	const Bitmapset *properties;
	int count = 0;

	gpml_require_graph_usage(graph->relid);
	require_select(graph->relid);
	properties = find_properties(graph, PG_GETARG_ARRAYTYPE_P(1));
	for (int i = 0; i < graph->ntables; i++)
		require_select(graph->tables[i].relid);
	for (int i = 0; i < graph->ntables; i++)
		count += graph->tables[i].is_edge && warm_table(graph, i, properties);

	/* Vertices enter the cache with their edges, and gain columns when they are next opened. */
	for (int i = 0; i < graph->ntables; i++)
	{
		if (!graph->tables[i].is_edge && !bms_is_empty(properties))
			warm_table(graph, i, properties);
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
	gpml_tidy_files(InvalidOid, true);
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

/* A column of vertices is as far behind as they are. */
static int64
entries_behind(const GpmlCacheEntry *entry, const List *entries)
{
	const GpmlImage *image;
	const ListCell *cell;
	int64 behind;

	foreach(cell, entry->name.vertices[0] != 0 && entry->name.vertices[1] == 0 ? entries : NIL)
	{
		if (((const GpmlCacheEntry *) lfirst(cell))->serial == entry->name.vertices[0])
			return entries_behind(lfirst(cell), NIL);
	}
	image = gpml_cache_peek(&entry->name, CurrentMemoryContext);
	if (image == NULL)
		return -1;
	behind = gpml_entries_behind(image);
	gpml_cache_release(image, CurrentMemoryContext);
	return behind;
}

/* Version 1.0 declared it without the last three columns. */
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
		bool tracked = gpml_has_trigger(entry->name.relid, "journal_trigger");
		int64 behind = tracked ? entries_behind(entry, entries) : -1;
		Datum values[] = {
			ObjectIdGetDatum(entry->name.relid),
			CStringGetTextDatum(entry->name.vertices[0] == 0   ? "vertices"
								: entry->name.vertices[1] == 0 ? "column"
															   : "edges"),
			Int64GetDatum(entry->nrows),
			column_names(entry),
			Int64GetDatum((int64) entry->size),
			Int64GetDatum((int64) entry->hits),
			BoolGetDatum(tracked),
			Int64GetDatum(behind),
			Int64GetDatum((int64) entry->delta_size),
		};
		bool nulls[lengthof(values)] = {0};

		nulls[lengthof(values) - 2] = behind < 0;
		if (may_see_entry(entry, entries))
			tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
	}
	return (Datum) 0;
}
