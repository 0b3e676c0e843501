/*
 * trigger.c
 *		The event trigger that makes graphs follow their tables.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "commands/event_trigger.h"
#include "commands/tablecmds.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "common/settings.h"
#include "follow/columns.h"
#include "follow/migration.h"

PG_FUNCTION_INFO_V1(gpml_follow_tables);

/* The innermost of the statements that are running, and concern a graph. */
static GpmlMigration *current = NULL;

/* An error frees the context with its transaction's, and so ends the migration too. */
static void
forget(void *migration)
{
	for (GpmlMigration **link = &current; *link != NULL; link = &(*link)->outer)
		if (*link == migration)
		{
			*link = (*link)->outer;
			return;
		}
}

static void
check_finished(XactEvent event, void *argument)
{
	if (event != XACT_EVENT_PRE_COMMIT && event != XACT_EVENT_PRE_PREPARE)
		return;
	for (const GpmlMigration *migration = current; migration != NULL; migration = migration->outer)
		if (migration->released != NIL)
			ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
					errmsg("a property graph has not followed the change of table \"%s\"",
						   migration->table),
					errhint("Enable the event trigger gpml_follow_end."));
}

/* Switches to the migration's context. */
static GpmlMigration *
begin_migration(const Node *statement)
{
	static bool registered = false;
	MemoryContext context =
		AllocSetContextCreate(CurTransactionContext, "gpml migration", ALLOCSET_DEFAULT_SIZES);
	MemoryContextCallback *callback = MemoryContextAlloc(context, sizeof(MemoryContextCallback));
	GpmlMigration *migration = MemoryContextAlloc(context, sizeof(GpmlMigration));

	if (!registered)
		RegisterXactCallback(check_finished, NULL);
	registered = true;
	*migration = (GpmlMigration){.statement = statement, .context = context, .outer = current};
	*callback = (MemoryContextCallback){forget, migration};
	MemoryContextRegisterResetCallback(context, callback);
	MemoryContextSwitchTo(context);
	return current = migration;
}

/* Returns InvalidOid where the server is about to say no, so that only an owner makes others wait.
 */
static Oid
find_own_relation(const RangeVar *name)
{
	Oid relid = RangeVarGetRelid(name, NoLock, true);

	return OidIsValid(relid) && object_ownercheck(RelationRelationId, relid, GetUserId())
			   ? relid
			   : InvalidOid;
}

static bool
changes_columns(const AlterTableStmt *statement)
{
	ListCell *cell;

	foreach(cell, statement->cmds)
		if (lfirst_node(AlterTableCmd, cell)->subtype == AT_AlterColumnType ||
			lfirst_node(AlterTableCmd, cell)->subtype == AT_DropColumn)
			return true;
	return false;
}

static void
lock_graphs(const AlterTableStmt *statement, Oid relid)
{
	List *columns = NIL;
	List *graphs;
	ListCell *cell;

	foreach(cell, statement->cmds)
		columns = list_concat(columns,
							  gpml_columns_reached(relid, lfirst(cell), statement->relation->inh));
	graphs = gpml_graphs_reading(columns);
	foreach(cell, graphs)
		LockRelationOid(lfirst_oid(cell), AccessExclusiveLock);
}

/*
 * A query locks a graph before its tables, so this does too.  Once the tables are locked,
 * no graph can come to read them, but one may have meanwhile.
 */
static Oid
lock_all(AlterTableStmt *statement)
{
	Oid relid = find_own_relation(statement->relation);
	char kind = get_rel_relkind(relid);

	if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE &&
		kind != RELKIND_FOREIGN_TABLE)
		return InvalidOid;
	lock_graphs(statement, relid);
	relid = AlterTableLookupRelation(statement, AccessExclusiveLock);
	if (OidIsValid(relid) && statement->relation->inh)
		find_all_inheritors(relid, AccessExclusiveLock, NULL);
	if (OidIsValid(relid))
		lock_graphs(statement, relid);
	return relid;
}

static void
before_alter(AlterTableStmt *statement)
{
	GpmlMigration *migration;
	Oid relid;
	ListCell *cell;

	if (!changes_columns(statement) || !gpml_graphs_exist() ||
		!OidIsValid(relid = lock_all(statement)))
		return;
	migration = begin_migration((Node *) statement);
	migration->table = get_rel_name(relid);
	foreach(cell, statement->cmds)
	{
		const AlterTableCmd *command = lfirst(cell);
		List *columns = gpml_columns_reached(relid, command, statement->relation->inh);

		if (command->subtype == AT_DropColumn)
			gpml_prepare_drop(migration, command, columns);
		else
			migration->retyped = list_concat(migration->retyped, columns);
	}
	gpml_prepare_retyping(migration);
}

/* Scripts drop tables with CASCADE to be rid of everything, so the warning must be asked for. */
static void
before_drop(DropStmt *statement)
{
	List *relations = NIL;
	ListCell *cell;

	if (statement->behavior != DROP_CASCADE || !gpml_keep_graphs || !gpml_graphs_exist())
		return;
	foreach(cell, statement->objects)
	{
		ObjectAddress *address = palloc(sizeof(ObjectAddress));

		ObjectAddressSet(*address, RelationRelationId,
						 find_own_relation(makeRangeVarFromNameList(lfirst(cell))));
		if (OidIsValid(address->objectId))
			relations = lappend(relations, address);
	}
	gpml_note_doomed(begin_migration((Node *) statement), relations);
}

/* Before a table is rewritten the catalogs are final, so a refusal need not wait for that work. */
static void
carry_on(GpmlMigration *migration, bool is_end)
{
	MemoryContext caller = MemoryContextSwitchTo(migration->context);

	gpml_finish_retyping(migration);
	if (is_end)
	{
		gpml_report_trimmed(migration);
		gpml_report_losses(migration);
	}
	MemoryContextSwitchTo(caller);
	if (is_end)
		MemoryContextDelete(migration->context);
}

Datum
gpml_follow_tables(PG_FUNCTION_ARGS)
{
	const EventTriggerData *trigger = (EventTriggerData *) fcinfo->context;
	MemoryContext caller = CurrentMemoryContext;

	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("gpml.follow_tables() can only be called as an event trigger"));
	if (strcmp(trigger->event, "ddl_command_start") != 0)
	{
		if (current != NULL && current->statement == trigger->parsetree)
			carry_on(current, strcmp(trigger->event, "ddl_command_end") == 0);
	}
	else if (IsA(trigger->parsetree, AlterTableStmt))
		before_alter((AlterTableStmt *) trigger->parsetree);
	else if (IsA(trigger->parsetree, DropStmt))
		before_drop((DropStmt *) trigger->parsetree);
	MemoryContextSwitchTo(caller);
	PG_RETURN_VOID();
}
