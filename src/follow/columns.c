/*
 * columns.c
 *		Finds the columns that a command of ALTER TABLE reaches, and what depends on them.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/indexing.h"
#include "catalog/pg_attrdef.h"
#include "catalog/pg_class.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_rewrite.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/fmgroids.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/definition.h"
#include "common/objects.h"
#include "follow/columns.h"

ObjectAddress *
gpml_make_address(Oid catalog, Oid object, int column)
{
	ObjectAddress *address = palloc(sizeof(ObjectAddress));

	ObjectAddressSubSet(*address, catalog, object, column);
	return address;
}

/* What depends on a relation's columns depends on the relation too. */
static SysScanDesc
scan_dependents(Relation catalog, const ObjectAddress *object)
{
	ScanKeyData keys[3];

	CHECK_FOR_INTERRUPTS();
	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(object->classId));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(object->objectId));
	ScanKeyInit(&keys[2], Anum_pg_depend_refobjsubid, BTEqualStrategyNumber, F_INT4EQ,
				Int32GetDatum(object->objectSubId));
	return systable_beginscan(catalog, DependReferenceIndexId, true, NULL,
							  object->objectSubId != 0 ? 3 : 2, keys);
}

static List *
dependents_of(const ObjectAddress *object)
{
	Relation catalog = table_open(DependRelationId, AccessShareLock);
	SysScanDesc scan = scan_dependents(catalog, object);
	List *result = NIL;
	HeapTuple tuple;

	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_depend row = (Form_pg_depend) GETSTRUCT(tuple);

		result = lappend(result, gpml_make_address(row->classid, row->objid, row->objsubid));
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return result;
}

/* The view that an object defines, if it is such a rule. */
static Oid
view_of(const ObjectAddress *object)
{
	Relation catalog;
	HeapTuple tuple;

	if (object->classId != RewriteRelationId)
		return InvalidOid;
	catalog = table_open(RewriteRelationId, AccessShareLock);
	tuple = get_catalog_object_by_oid(catalog, Anum_pg_rewrite_oid, object->objectId);
	table_close(catalog, AccessShareLock);
	if (tuple == NULL || ((Form_pg_rewrite) GETSTRUCT(tuple))->ev_type != '0' + CMD_SELECT)
		return InvalidOid;
	return ((Form_pg_rewrite) GETSTRUCT(tuple))->ev_class;
}

/* The generated column that an object computes, if it is such an expression; or NULL. */
static ObjectAddress *
generated_column_of(const ObjectAddress *object)
{
	ObjectAddress column;

	if (object->classId != AttrDefaultRelationId)
		return NULL;
	column = GetAttrDefaultColumnAddress(object->objectId);
	if (!OidIsValid(column.objectId) || !get_attgenerated(column.objectId, column.objectSubId))
		return NULL;
	return gpml_make_address(RelationRelationId, column.objectId, column.objectSubId);
}

bool
gpml_has_column(List *columns, Oid relid, AttrNumber number)
{
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, columns)
	{
		const ObjectAddress *column = lfirst(cell);

		if (column->objectId == relid && column->objectSubId == number)
			return true;
	}
	return false;
}

static List *
add_column(List *columns, Oid relid, const char *name)
{
	AttrNumber number = get_attnum(relid, name);

	return number > 0 ? lappend(columns, gpml_make_address(RelationRelationId, relid, number))
					  : columns;
}

/* Does the child's column go, now that so many of its parents have lost theirs? */
static bool
goes_with_parents(Oid child, const char *name, int parents)
{
	HeapTuple tuple = SearchSysCacheCopyAttName(child, name);
	Form_pg_attribute column = tuple ? (Form_pg_attribute) GETSTRUCT(tuple) : NULL;

	return column != NULL && !column->attislocal && column->attinhcount == parents;
}

static List *
add_inheritors(List *columns, const char *name)
{
	List *orphans = NIL; /* a child once for each parent that has lost the column */

	for (int i = 0; i < list_length(columns); i++)
	{
		Oid parent = ((ObjectAddress *) list_nth(columns, i))->objectId;
		List *children = find_inheritance_children(parent, NoLock);
		ListCell *cell;

		foreach(cell, children)
		{
			Oid child = lfirst_oid(cell);
			int parents = 1;

			CHECK_FOR_INTERRUPTS();
			for (int j = 0; j < list_length(orphans); j++)
				parents += list_nth_oid(orphans, j) == child;
			if (goes_with_parents(child, name, parents))
				columns = add_column(columns, child, name);
			else
				orphans = lappend_oid(orphans, child);
		}
	}
	return columns;
}

/* No generated column reads another. */
static List *
add_generated(List *columns)
{
	for (int i = list_length(columns) - 1; i >= 0; i--)
	{
		List *dependents = dependents_of(list_nth(columns, i));
		ListCell *cell;

		foreach(cell, dependents)
		{
			ObjectAddress *column = generated_column_of(lfirst(cell));

			if (column != NULL)
				columns = lappend(columns, column);
		}
	}
	return columns;
}

List *
gpml_tables_altered(Oid relid, const AlterTableCmd *command)
{
	List *tables = list_make1_oid(relid);
	List *dependents = NIL;
	ListCell *cell;

	if (get_rel_relkind(relid) == RELKIND_COMPOSITE_TYPE && command->behavior == DROP_CASCADE)
		dependents = dependents_of(gpml_make_address(TypeRelationId, get_rel_type_id(relid), 0));
	foreach(cell, dependents)
	{
		const ObjectAddress *object = lfirst(cell);

		if (object->classId == RelationRelationId && object->objectSubId == 0 &&
			object->objectId != relid)
			tables = lappend_oid(tables, object->objectId);
	}
	return tables;
}

static List *
columns_reached_from(Oid relid, const AlterTableCmd *command, bool recurse)
{
	List *columns = NIL;
	ListCell *cell;

	if (command->subtype == AT_AlterColumnType)
	{
		List *tables = recurse ? find_all_inheritors(relid, NoLock, NULL) : list_make1_oid(relid);

		foreach(cell, tables)
			columns = add_column(columns, lfirst_oid(cell), command->name);
	}
	else if (command->subtype == AT_DropColumn)
	{
		columns = add_column(NIL, relid, command->name);
		if (recurse)
			columns = add_inheritors(columns, command->name);
		if (command->behavior == DROP_CASCADE)
			columns = add_generated(columns);
	}
	return columns;
}

List *
gpml_columns_reached(Oid relid, const AlterTableCmd *command, bool recurse)
{
	List *tables = gpml_tables_altered(relid, command);
	List *columns = NIL;
	ListCell *cell;

	foreach(cell, tables)
		columns = list_concat(columns, columns_reached_from(lfirst_oid(cell), command,
															recurse || lfirst_oid(cell) != relid));
	return columns;
}

/* The extension's own view of graphs names the function too, so this may be true of none. */
bool
gpml_graphs_exist(void)
{
	return list_length(dependents_of(
			   gpml_make_address(ProcedureRelationId, gpml_function_oid("property_graph"), 0))) > 1;
}

static List *
only_graphs(List *views)
{
	ListCell *cell;

	list_sort(views, list_oid_cmp);
	list_deduplicate_oid(views);
	foreach(cell, views)
		if (!OidIsValid(lfirst_oid(cell)) || !gpml_is_graph(lfirst_oid(cell)))
			views = foreach_delete_current(views, cell);
	return views;
}

List *
gpml_graphs_reading(List *columns)
{
	List *views = NIL;
	ListCell *column;
	ListCell *cell;

	foreach(column, columns)
	{
		List *dependents = dependents_of(lfirst(column));

		foreach(cell, dependents)
			views = lappend_oid(views, view_of(lfirst(cell)));
	}
	return only_graphs(views);
}

List *
gpml_objects_above(List *objects)
{
	HASHCTL options = {.keysize = sizeof(ObjectAddress),
					   .entrysize = sizeof(ObjectAddress),
					   .hcxt = CurrentMemoryContext};
	HTAB *seen =
		hash_create("gpml dependents", 64, &options, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	List *queue = list_copy(objects);
	List *result = NIL;

	for (int i = 0; i < list_length(queue); i++)
	{
		ObjectAddress *object = list_nth(queue, i);
		ObjectAddress *column;
		bool found;
		Oid view;

		hash_search(seen, object, HASH_ENTER, &found);
		if (found)
			continue;
		if (OidIsValid(view = view_of(object)))
			queue = lappend(queue, gpml_make_address(RelationRelationId, view, 0));
		else if ((column = generated_column_of(object)) != NULL)
			queue = lappend(queue, column);
		result = lappend(result, object);
		queue = list_concat(queue, dependents_of(object));
	}
	hash_destroy(seen);
	return result;
}

List *
gpml_graphs_above(List *objects)
{
	List *views = NIL;
	ListCell *cell;

	objects = gpml_objects_above(objects);
	foreach(cell, objects)
	{
		const ObjectAddress *object = lfirst(cell);

		if (object->classId == RelationRelationId &&
			get_rel_relkind(object->objectId) == RELKIND_VIEW)
			views = lappend_oid(views, object->objectId);
	}
	return only_graphs(views);
}

void
gpml_release_columns(Oid rule, List *columns)
{
	Relation catalog = table_open(DependRelationId, RowExclusiveLock);
	ListCell *cell;

	foreach(cell, columns)
	{
		SysScanDesc scan = scan_dependents(catalog, lfirst(cell));
		HeapTuple tuple;

		while (HeapTupleIsValid(tuple = systable_getnext(scan)))
			if (((Form_pg_depend) GETSTRUCT(tuple))->classid == RewriteRelationId &&
				((Form_pg_depend) GETSTRUCT(tuple))->objid == rule)
				CatalogTupleDelete(catalog, &tuple->t_self);
		systable_endscan(scan);

		/* A column may be listed twice. */
		CommandCounterIncrement();
	}
	table_close(catalog, RowExclusiveLock);
}
