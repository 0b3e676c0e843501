/*
 * holders.c
 *		Reads the queries that views, rules, policies and functions store.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_policy.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_rewrite.h"
#include "miscadmin.h"
#include "rewrite/rewriteSupport.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/resowner.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "catalog/calls.h"
#include "ddl/holders.h"

/* The catalogs that can hold a subquery, and the columns in which they do. */
static const struct
{
	Oid catalog;
	AttrNumber trees[2];
} stores[] = {
	{RewriteRelationId, {Anum_pg_rewrite_ev_action, Anum_pg_rewrite_ev_qual}},
	{PolicyRelationId, {Anum_pg_policy_polqual, Anum_pg_policy_polwithcheck}},
	{ProcedureRelationId, {Anum_pg_proc_prosqlbody}},
};

static Node *
read_tree(Relation catalog, HeapTuple tuple, AttrNumber column)
{
	bool isnull;
	Datum tree = heap_getattr(tuple, column, RelationGetDescr(catalog), &isnull);

	return isnull ? NULL : stringToNode(TextDatumGetCString(tree));
}

static void
identify_relation(GpmlDependent *stored, Oid relid)
{
	HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(relid));

	ObjectAddressSet(stored->entry, RelationRelationId, relid);
	if (!HeapTupleIsValid(tuple))
		return;
	stored->owner = ((Form_pg_class) GETSTRUCT(tuple))->relowner;
	stored->runs_as_owner = ((Form_pg_class) GETSTRUCT(tuple))->relkind == RELKIND_MATVIEW;
}

static void
identify(GpmlDependent *stored, HeapTuple tuple)
{
	if (stored->address.classId == ProcedureRelationId)
	{
		stored->entry = stored->address;
		stored->owner = ((Form_pg_proc) GETSTRUCT(tuple))->proowner;
		stored->runs_as_owner = ((Form_pg_proc) GETSTRUCT(tuple))->prosecdef;
	}
	else if (stored->address.classId == PolicyRelationId)
		identify_relation(stored, ((Form_pg_policy) GETSTRUCT(tuple))->polrelid);
	else
	{
		Form_pg_rewrite rule = (Form_pg_rewrite) GETSTRUCT(tuple);

		identify_relation(stored, rule->ev_class);
		if (strcmp(NameStr(rule->rulename), ViewSelectRuleName) == 0)
			stored->address = stored->entry;
	}
}

static GpmlDependent *
read_from(int store, Oid object)
{
	Relation catalog = table_open(stores[store].catalog, AccessShareLock);
	HeapTuple tuple =
		get_catalog_object_by_oid(catalog, get_object_attnum_oid(stores[store].catalog), object);
	GpmlDependent *stored = palloc0(sizeof(GpmlDependent));

	CHECK_FOR_INTERRUPTS();
	ObjectAddressSet(stored->address, stores[store].catalog, object);
	for (int i = 0; HeapTupleIsValid(tuple) && i < 2 && stores[store].trees[i] != 0; i++)
		stored->calls = list_concat(
			stored->calls, gpml_find_calls(read_tree(catalog, tuple, stores[store].trees[i])));
	if (HeapTupleIsValid(tuple))
		identify(stored, tuple);
	table_close(catalog, AccessShareLock);
	return OidIsValid(stored->owner) ? stored : NULL;
}

GpmlDependent *
gpml_read_dependent(Oid catalog, Oid object)
{
	for (int i = 0; i < lengthof(stores); i++)
		if (stores[i].catalog == catalog)
			return read_from(i, object);
	return NULL;
}

List *
gpml_dependents_of(Oid catalog, Oid object)
{
	Relation depend = table_open(DependRelationId, AccessShareLock);
	List *objects[lengthof(stores)] = {0};
	List *result = NIL;
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;
	ListCell *cell;

	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(catalog));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(object));
	scan = systable_beginscan(depend, DependReferenceIndexId, true, NULL, 2, keys);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
		for (int i = 0; i < lengthof(stores); i++)
			if (((Form_pg_depend) GETSTRUCT(tuple))->classid == stores[i].catalog)
				objects[i] = lappend_oid(objects[i], ((Form_pg_depend) GETSTRUCT(tuple))->objid);
	systable_endscan(scan);
	table_close(depend, AccessShareLock);

	for (int i = 0; i < lengthof(stores); i++)
	{
		list_sort(objects[i], list_oid_cmp);
		list_deduplicate_oid(objects[i]);
		foreach(cell, objects[i])
		{
			GpmlDependent *stored = read_from(i, lfirst_oid(cell));

			if (stored != NULL)
				result = lappend(result, stored);
		}
	}
	return result;
}

/* Registering makes a copy of the snapshot.  Rows that we have replaced stay until we commit. */
Query *
gpml_view_query_at(Oid view, CommandId command)
{
	Relation catalog = table_open(RewriteRelationId, AccessShareLock);
	Snapshot snapshot = RegisterSnapshot(GetLatestSnapshot());
	List *actions = NIL;
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;

	Assert(snapshot->copied && snapshot->regd_count == 1 && command <= snapshot->curcid);
	snapshot->curcid = command;
	ScanKeyInit(&keys[0], Anum_pg_rewrite_ev_class, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(view));
	ScanKeyInit(&keys[1], Anum_pg_rewrite_rulename, BTEqualStrategyNumber, F_NAMEEQ,
				CStringGetDatum(ViewSelectRuleName));
	scan = systable_beginscan(catalog, RewriteRelRulenameIndexId, true, snapshot, 2, keys);
	if (HeapTupleIsValid(tuple = systable_getnext(scan)))
		actions = (List *) read_tree(catalog, tuple, Anum_pg_rewrite_ev_action);
	systable_endscan(scan);
	UnregisterSnapshot(snapshot);
	table_close(catalog, AccessShareLock);
	return actions != NIL ? linitial_node(Query, actions) : NULL;
}

/* A cancel, a deadlock or a lack of memory or stack says nothing about the query. */
static bool
is_incidental(int code)
{
	return ERRCODE_TO_CATEGORY(code) == ERRCODE_OPERATOR_INTERVENTION ||
		   ERRCODE_TO_CATEGORY(code) == ERRCODE_TRANSACTION_ROLLBACK ||
		   ERRCODE_TO_CATEGORY(code) == ERRCODE_INSUFFICIENT_RESOURCES ||
		   code == ERRCODE_LOCK_NOT_AVAILABLE || code == ERRCODE_STATEMENT_TOO_COMPLEX;
}

ErrorData *
gpml_attempt(void (*function)(void *), void *argument)
{
	MemoryContext context = CurrentMemoryContext;
	ResourceOwner resources = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(context);
	PG_TRY();
	{
		function(argument);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();

	RollbackAndReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(context);
	CurrentResourceOwner = resources;
	if (error != NULL && is_incidental(error->sqlerrcode))
		ReThrowError(error);
	return error;
}
