/*
 * cascade.c
 *		Finds the graphs that a CASCADE would drop as a side effect.
 *
 * A graph that the statement names is none, nor is one whose schema, extension or owner it names.
 * A temporary graph was never meant to last.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/dependency.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "common/objects.h"
#include "common/settings.h"
#include "ddl/holders.h"
#include "follow/columns.h"
#include "follow/locks.h"
#include "follow/migration.h"

typedef struct Lookup
{
	ObjectType kind;
	Node *name;
	ObjectAddress address;
	bool is_own;
} Lookup;

static bool
is_relation(ObjectType kind)
{
	return kind == OBJECT_TABLE || kind == OBJECT_FOREIGN_TABLE || kind == OBJECT_VIEW ||
		   kind == OBJECT_MATVIEW || kind == OBJECT_SEQUENCE || kind == OBJECT_INDEX;
}

/* An attempt gives up its locks, and leaves any error for the statement to raise. */
static void
look_up(void *argument)
{
	Lookup *lookup = argument;
	Relation relation;

	if (is_relation(lookup->kind))
	{
		ObjectAddressSet(
			lookup->address, RelationRelationId,
			RangeVarGetRelid(makeRangeVarFromNameList((List *) lookup->name), NoLock, true));
		return;
	}
	lookup->address =
		get_object_address(lookup->kind, lookup->name, &relation, AccessShareLock, true);
	if (OidIsValid(lookup->address.objectId))
		check_object_ownership(GetUserId(), lookup->kind, lookup->address, lookup->name, relation);
	lookup->is_own = true;
}

static bool
is_named(List *objects, Oid graph)
{
	Oid schema = get_rel_namespace(graph);
	Oid extension = getExtensionOfObject(RelationRelationId, graph);
	ListCell *cell;

	foreach(cell, objects)
	{
		const ObjectAddress *object = lfirst(cell);

		if ((object->classId == RelationRelationId && object->objectId == graph) ||
			(object->classId == NamespaceRelationId && object->objectId == schema) ||
			(object->classId == ExtensionRelationId && object->objectId == extension))
			return true;
	}
	return false;
}

/* The columns of tables that would go with the objects. */
static List *
columns_above(List *objects)
{
	List *columns = gpml_objects_above(objects);
	ListCell *cell;

	foreach(cell, columns)
	{
		const ObjectAddress *object = lfirst(cell);
		char kind = object->objectSubId > 0 ? get_rel_relkind(object->objectId) : '\0';

		if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE &&
			kind != RELKIND_FOREIGN_TABLE)
			columns = foreach_delete_current(columns, cell);
	}
	return columns;
}

/* Only a column that is found again under its table's lock is sure to go. */
static void
keep_graphs(GpmlMigration *migration, List *objects, List *columns)
{
	List *certain = NIL;
	List *again;
	ListCell *cell;

	gpml_lock_graphs_reading(columns);
	foreach(cell, objects)
		LockDatabaseObject(((ObjectAddress *) lfirst(cell))->classId,
						   ((ObjectAddress *) lfirst(cell))->objectId, 0, AccessExclusiveLock);
	foreach(cell, columns)
		LockRelationOid(((ObjectAddress *) lfirst(cell))->objectId, AccessExclusiveLock);
	again = columns_above(objects);
	foreach(cell, again)
	{
		ObjectAddress *column = lfirst(cell);

		if (!gpml_has_column(columns, column->objectId, column->objectSubId))
			continue;
		certain = lappend(certain, column);
		migration->table = get_rel_name(column->objectId);
	}
	gpml_lock_graphs_reading(certain);
	gpml_spare_graphs(migration, certain);
}

void
gpml_prepare_cascade(GpmlMigration *migration, const DropStmt *statement)
{
	bool are_own_types =
		statement->removeType == OBJECT_TYPE || statement->removeType == OBJECT_DOMAIN;
	List *objects = NIL;
	List *columns;
	List *graphs;
	ListCell *cell;

	foreach(cell, statement->objects)
	{
		Lookup *lookup = palloc(sizeof(Lookup));

		*lookup = (Lookup){statement->removeType, lfirst(cell)};
		gpml_attempt(look_up, lookup);
		if (!OidIsValid(lookup->address.objectId))
			continue;
		objects = lappend(objects, &lookup->address);
		are_own_types &= lookup->is_own;
	}
	graphs = gpml_graphs_above(objects);
	foreach(cell, graphs)
		if (is_named(objects, lfirst_oid(cell)) ||
			get_rel_persistence(lfirst_oid(cell)) == RELPERSISTENCE_TEMP)
			graphs = foreach_delete_current(graphs, cell);
	gpml_note_graphs(migration, graphs);
	columns = are_own_types && graphs != NIL ? columns_above(objects) : NIL;
	migration->drops_columns = gpml_graphs_reading(columns) != NIL;
	if (migration->drops_columns && gpml_keep_graphs)
		keep_graphs(migration, objects, columns);
}

/* The statement is rare, so every other role's graph is noted. */
void
gpml_prepare_drop_owned(GpmlMigration *migration, const DropOwnedStmt *statement)
{
	List *graphs = gpml_graphs_above(
		list_make1(gpml_make_address(ProcedureRelationId, gpml_function_oid("property_graph"), 0)));
	List *roles = NIL;
	ListCell *cell;

	foreach(cell, statement->roles)
		roles = lappend_oid(roles, get_rolespec_oid(lfirst(cell), true));
	foreach(cell, graphs)
	{
		HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(lfirst_oid(cell)));

		if (tuple == NULL || list_member_oid(roles, ((Form_pg_class) GETSTRUCT(tuple))->relowner))
			graphs = foreach_delete_current(graphs, cell);
	}
	gpml_note_graphs(migration, graphs);
}

bool
gpml_cascades_from_constraint(const AlterTableStmt *statement)
{
	ListCell *cell;

	foreach(cell, statement->cmds)
		if (lfirst_node(AlterTableCmd, cell)->subtype == AT_DropConstraint &&
			lfirst_node(AlterTableCmd, cell)->behavior == DROP_CASCADE)
			return true;
	return false;
}

/* A subquery that groups by a primary key depends on it. */
void
gpml_prepare_constraints(GpmlMigration *migration, const AlterTableStmt *statement)
{
	Oid relid = RangeVarGetRelid(statement->relation, NoLock, true);
	ListCell *cell;

	foreach(cell, OidIsValid(relid) ? statement->cmds : NIL)
	{
		const AlterTableCmd *command = lfirst(cell);
		Oid constraint;

		if (command->subtype == AT_DropConstraint && command->behavior == DROP_CASCADE &&
			OidIsValid(constraint = get_relation_constraint_oid(relid, command->name, true)))
			gpml_note_doomed(migration,
							 list_make1(gpml_make_address(ConstraintRelationId, constraint, 0)));
	}
}
