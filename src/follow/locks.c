/*
 * locks.c
 *		Takes the exclusive locks of a migration: on graphs first, as a query does, and then on
 *tables.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "commands/tablecmds.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "follow/columns.h"
#include "follow/locks.h"

/* Does a session that has locked the graph wait for this one? */
static bool
holds_up_reader(Oid graph)
{
	static const char *const query =
		"SELECT FROM pg_catalog.pg_locks WHERE granted AND database OPERATOR(pg_catalog.=) $1"
		" AND relation OPERATOR(pg_catalog.=) $2"
		" AND pg_catalog.pg_backend_pid() OPERATOR(pg_catalog.=) ANY (pg_catalog.pg_blocking_pids(pid))";
	bool found;

	SPI_connect();
	if (SPI_execute_with_args(query, 2, (Oid[]){OIDOID, OIDOID},
							  (Datum[]){ObjectIdGetDatum(MyDatabaseId), ObjectIdGetDatum(graph)},
							  NULL, true, 1) != SPI_OK_SELECT)
		elog(ERROR, "could not list the locks");
	found = SPI_processed > 0;
	SPI_finish();
	return found;
}

/* The server would end a deadlock by aborting those that have waited longer, who are the readers.
 */
static void
lock_graph(Oid graph)
{
	if (ConditionalLockRelationOid(graph, AccessExclusiveLock))
		return;
	if (holds_up_reader(graph))
		ereport(
			ERROR, errcode(ERRCODE_T_R_DEADLOCK_DETECTED),
			errmsg(
				"cannot change property graph \"%s\" while a query of it waits for this transaction",
				get_rel_name(graph)),
			errdetail("An earlier statement has locked something that the query needs."),
			errhint("Put this statement first in its transaction."));
	LockRelationOid(graph, AccessExclusiveLock);
}

void
gpml_lock_graphs_reading(List *columns)
{
	List *graphs = gpml_graphs_reading(columns);
	ListCell *cell;

	foreach(cell, graphs)
		lock_graph(lfirst_oid(cell));
}

static void
lock_graphs(const AlterTableStmt *statement, Oid relid)
{
	List *columns = NIL;
	ListCell *cell;

	foreach(cell, statement->cmds)
		columns = list_concat(columns,
							  gpml_columns_reached(relid, lfirst(cell), statement->relation->inh));
	gpml_lock_graphs_reading(columns);
}

static void
lock_tables(const AlterTableStmt *statement, Oid relid)
{
	ListCell *command;
	ListCell *cell;

	foreach(command, statement->cmds)
	{
		List *tables = gpml_tables_altered(relid, lfirst(command));

		foreach(cell, tables)
		{
			LockRelationOid(lfirst_oid(cell), AccessExclusiveLock);
			if (statement->relation->inh || lfirst_oid(cell) != relid)
				find_all_inheritors(lfirst_oid(cell), AccessExclusiveLock, NULL);
		}
	}
}

/*
 * Only an owner makes others wait.  Once the tables are locked, no graph can come to read them,
 * but one may have meanwhile.
 */
Oid
gpml_lock_for_alter(AlterTableStmt *statement)
{
	Oid relid = RangeVarGetRelid(statement->relation, NoLock, true);
	char kind = get_rel_relkind(relid);

	if ((kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE &&
		 kind != RELKIND_FOREIGN_TABLE && kind != RELKIND_COMPOSITE_TYPE) ||
		!object_ownercheck(RelationRelationId, relid, GetUserId()))
		return InvalidOid;
	lock_graphs(statement, relid);
	relid = AlterTableLookupRelation(statement, AccessExclusiveLock);
	if (OidIsValid(relid))
	{
		lock_tables(statement, relid);
		lock_graphs(statement, relid);
	}
	return relid;
}
