/*
 * trigger.c
 *		The event trigger that makes graphs follow their tables.
 */
#include "postgres.h"

#include "access/xact.h"
#include "commands/event_trigger.h"
#include "fmgr.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "follow/columns.h"
#include "follow/locks.h"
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
before_alter(AlterTableStmt *statement)
{
	bool changes = changes_columns(statement);
	GpmlMigration *migration;
	Oid relid = InvalidOid;
	ListCell *cell;

	if (!(changes || gpml_cascades_from_constraint(statement)) || !gpml_graphs_exist() ||
		(changes && !OidIsValid(relid = gpml_lock_for_alter(statement))))
		return;
	migration = begin_migration((Node *) statement);
	gpml_prepare_constraints(migration, statement);
	if (!changes)
		return;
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
	Node *statement;

	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("gpml.follow_tables() can only be called as an event trigger"));
	statement = trigger->parsetree;
	if (strcmp(trigger->event, "ddl_command_start") != 0)
	{
		if (current != NULL && current->statement == statement)
			carry_on(current, strcmp(trigger->event, "ddl_command_end") == 0);
	}
	else if (IsA(statement, AlterTableStmt))
		before_alter((AlterTableStmt *) statement);
	else if (IsA(statement, DropStmt) && ((DropStmt *) statement)->behavior == DROP_CASCADE &&
			 gpml_graphs_exist())
		gpml_prepare_cascade(begin_migration(statement), (DropStmt *) statement);
	else if (IsA(statement, DropOwnedStmt) &&
			 ((DropOwnedStmt *) statement)->behavior == DROP_CASCADE && gpml_graphs_exist())
		gpml_prepare_drop_owned(begin_migration(statement), (DropOwnedStmt *) statement);
	MemoryContextSwitchTo(caller);
	PG_RETURN_VOID();
}
