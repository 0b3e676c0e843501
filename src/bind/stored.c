/*
 * stored.c
 *		Finds, reads and writes the trees that the catalogs hold.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/indexing.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_policy.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_rewrite.h"
#include "rewrite/rewriteManip.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "bind/stored.h"
#include "common/objects.h"

/* Returns 0 if the catalog has no such tree. */
static int
tree_column(Oid catalog, int tree)
{
	switch (catalog)
	{
		case RewriteRelationId:
			return tree == 0 ? Anum_pg_rewrite_ev_action : Anum_pg_rewrite_ev_qual;
		case PolicyRelationId:
			return tree == 0 ? Anum_pg_policy_polqual : Anum_pg_policy_polwithcheck;
		case ProcedureRelationId:
			return tree == 0 ? Anum_pg_proc_prosqlbody : 0;
		default:
			return 0;
	}
}

bool
gpml_can_store_queries(Oid catalog)
{
	return tree_column(catalog, 0) != 0;
}

/* Returns false if the relation has just been dropped. */
static bool
describe_relation(GpmlStored *stored, Oid relid)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relid));

	if (!HeapTupleIsValid(tuple))
		return false;
	stored->relation = relid;
	stored->owner = ((Form_pg_class) GETSTRUCT(tuple))->relowner;
	stored->schema = ((Form_pg_class) GETSTRUCT(tuple))->relnamespace;
	ReleaseSysCache(tuple);
	return true;
}

static bool
describe(GpmlStored *stored, TupleDesc columns)
{
	void *form = GETSTRUCT(stored->tuple);
	Datum config;
	bool isnull;

	if (stored->address.classId == PolicyRelationId)
		return describe_relation(stored, ((Form_pg_policy) form)->polrelid);
	if (stored->address.classId == RewriteRelationId)
	{
		stored->is_view = ((Form_pg_rewrite) form)->ev_type == '0' + CMD_SELECT;
		return describe_relation(stored, ((Form_pg_rewrite) form)->ev_class);
	}
	stored->owner = ((Form_pg_proc) form)->proowner;
	stored->schema = ((Form_pg_proc) form)->pronamespace;
	config = heap_getattr(stored->tuple, Anum_pg_proc_proconfig, columns, &isnull);
	stored->config = isnull ? NULL : DatumGetArrayTypePCopy(config);
	return true;
}

GpmlStored *
gpml_read_stored(Oid catalog, Oid object)
{
	Relation table = table_open(catalog, AccessShareLock);
	GpmlStored *stored = palloc0(sizeof(GpmlStored));
	bool found;

	Assert(gpml_can_store_queries(catalog));
	ObjectAddressSet(stored->address, catalog, object);
	stored->tuple = get_catalog_object_by_oid(table, get_object_attnum_oid(catalog), object);
	found = HeapTupleIsValid(stored->tuple) && describe(stored, RelationGetDescr(table));
	for (int i = 0; found && i < GPML_STORED_TREES && tree_column(catalog, i) != 0; i++)
	{
		bool isnull;
		Datum tree =
			heap_getattr(stored->tuple, tree_column(catalog, i), RelationGetDescr(table), &isnull);

		stored->trees[i] = isnull ? NULL : stringToNode(TextDatumGetCString(tree));
	}
	table_close(table, AccessShareLock);
	return found ? stored : NULL;
}

/* The OIDs of all the extension's functions with this name. */
static List *
overloads(const char *name)
{
	CatCList *candidates = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
	List *result = NIL;

	for (int i = 0; i < candidates->n_members; i++)
	{
		Oid function = ((Form_pg_proc) GETSTRUCT(&candidates->members[i]->tuple))->oid;

		if (gpml_is_function(function, name))
			result = lappend_oid(result, function);
	}
	ReleaseSysCacheList(candidates);
	return result;
}

/* What the outermost Vars of a policy, or of a rule's condition, refer to. */
static List *
outer_range_table(const GpmlStored *stored, int tree)
{
	RangeTblEntry *entry;

	if (stored->address.classId == RewriteRelationId && tree == 1)
		return getInsertSelectQuery(linitial_node(Query, (List *) stored->trees[0]), NULL)->rtable;
	if (stored->address.classId != PolicyRelationId)
		return NIL;
	entry = makeNode(RangeTblEntry);
	entry->rtekind = RTE_RELATION;
	entry->relid = stored->relation;
	return list_make1(entry);
}

/* Binding adds to what a tree depends on, and takes away only gpml.graph_table(). */
static void
record_dependencies(const GpmlStored *stored)
{
	List *functions = overloads("graph_table");
	long removed = 0;
	ListCell *cell;

	foreach(cell, functions)
		removed += deleteDependencyRecordsForSpecific(stored->address.classId,
													  stored->address.objectId, DEPENDENCY_NORMAL,
													  ProcedureRelationId, lfirst_oid(cell));
	for (int i = 0; removed > 0 && i < GPML_STORED_TREES; i++)
		if (stored->trees[i] != NULL)
			recordDependencyOnExpr(&stored->address, stored->trees[i], outer_range_table(stored, i),
								   DEPENDENCY_NORMAL);
}

void
gpml_write_stored(const GpmlStored *stored)
{
	Relation table = table_open(stored->address.classId, RowExclusiveLock);
	int columns[GPML_STORED_TREES];
	Datum values[GPML_STORED_TREES];
	bool nulls[GPML_STORED_TREES] = {false};
	int count = 0;
	HeapTuple tuple;

	for (int i = 0; i < GPML_STORED_TREES; i++)
	{
		if (stored->trees[i] == NULL)
			continue;
		columns[count] = tree_column(stored->address.classId, i);
		values[count++] = CStringGetTextDatum(nodeToString(stored->trees[i]));
	}
	Assert(count > 0);
	tuple = heap_modify_tuple_by_cols(stored->tuple, RelationGetDescr(table), count, columns,
									  values, nulls);
	CatalogTupleUpdate(table, &tuple->t_self, tuple);
	table_close(table, RowExclusiveLock);
	record_dependencies(stored);
	if (OidIsValid(stored->relation))
		CacheInvalidateRelcacheByRelid(stored->relation);
	CommandCounterIncrement();
}

/* Copies of the rows of pg_depend that start, or else end, at an object. */
static List *
dependency_rows(Oid catalog, Oid object, bool outgoing, Snapshot snapshot)
{
	Relation table = table_open(DependRelationId, AccessShareLock);
	List *rows = NIL;
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&keys[0], outgoing ? Anum_pg_depend_classid : Anum_pg_depend_refclassid,
				BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(catalog));
	ScanKeyInit(&keys[1], outgoing ? Anum_pg_depend_objid : Anum_pg_depend_refobjid,
				BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(object));
	scan = systable_beginscan(table, outgoing ? DependDependerIndexId : DependReferenceIndexId,
							  true, snapshot, 2, keys);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
		rows = lappend(rows, GETSTRUCT(heap_copytuple(tuple)));
	systable_endscan(scan);
	table_close(table, AccessShareLock);
	return rows;
}

static int
compare_addresses(const ListCell *a, const ListCell *b)
{
	const ObjectAddress *left = lfirst(a);
	const ObjectAddress *right = lfirst(b);

	if (left->objectId != right->objectId)
		return left->objectId < right->objectId ? -1 : 1;
	return (int) left->classId - (int) right->classId;
}

List *
gpml_stored_callers(const char *function)
{
	List *functions = overloads(function);
	List *rows = NIL;
	List *all = NIL;
	List *distinct = NIL;
	ListCell *cell;

	foreach(cell, functions)
		rows =
			list_concat(rows, dependency_rows(ProcedureRelationId, lfirst_oid(cell), false, NULL));
	foreach(cell, rows)
	{
		Form_pg_depend row = lfirst(cell);
		ObjectAddress *address = palloc(sizeof(ObjectAddress));

		ObjectAddressSet(*address, row->classid, row->objid);
		if (gpml_can_store_queries(row->classid))
			all = lappend(all, address);
	}
	list_sort(all, compare_addresses);
	foreach(cell, all)
		if (distinct == NIL || compare_addresses(list_last_cell(distinct), cell) != 0)
			distinct = lappend(distinct, lfirst(cell));
	return distinct;
}

bool
gpml_holds_queries(Oid catalog, Oid object)
{
	List *rows = dependency_rows(catalog, object, true, SnapshotSelf);
	ListCell *cell;

	foreach(cell, rows)
	{
		Form_pg_depend row = lfirst(cell);

		if (row->refclassid == ProcedureRelationId &&
			(gpml_is_function(row->refobjid, "graph_table") ||
			 gpml_is_function(row->refobjid, "match")))
			return true;
	}
	return false;
}
