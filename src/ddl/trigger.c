/*
 * trigger.c
 *		The event trigger that checks what the server's own statements store.
 *
 * A graph's owner can replace its view with CREATE OR REPLACE VIEW or CREATE
 * RULE, and anybody can store a call that gives a graph by OID.  Neither loads
 * the library, so no hook would see them.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_class.h"
#include "catalog/pg_rewrite.h"
#include "commands/event_trigger.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "rewrite/rewriteSupport.h"
#include "storage/lmgr.h"
#include "utils/snapmgr.h"

#include "catalog/calls.h"
#include "ddl/commands.h"
#include "ddl/holders.h"

PG_FUNCTION_INFO_V1(gpml_check_stored_queries);

/* The statement that gpml_replace_view() is running, and the graph that its caller will check. */
static const Node *own_statement = NULL;
static Oid own_graph = InvalidOid;

void
gpml_replace_view(Oid graph, ViewStmt *statement, const char *text)
{
	const Node *outer_statement = own_statement;
	Oid outer_graph = own_graph;

	Assert(statement->replace);
	own_statement = (Node *) statement;
	own_graph = graph;
	PG_TRY();
	{
		gpml_run_utility((Node *) statement, text);
	}
	PG_FINALLY();
	{
		own_statement = outer_statement;
		own_graph = outer_graph;
	}
	PG_END_TRY();
}

/* The statement's names could mean other objects by now, so we ask what it did. */
static List *
changed_objects(void)
{
	MemoryContext caller = CurrentMemoryContext;
	List *objects = NIL;

	SPI_connect();
	if (SPI_execute("SELECT classid, objid FROM pg_catalog.pg_event_trigger_ddl_commands()", true,
					0) != SPI_OK_SELECT)
		elog(ERROR, "could not list the objects of a DDL command");
	MemoryContextSwitchTo(caller);
	for (uint64 i = 0; i < SPI_processed; i++)
	{
		ObjectAddress *address = palloc(sizeof(ObjectAddress));
		Datum values[2];
		bool nulls[2];

		heap_deform_tuple(SPI_tuptable->vals[i], SPI_tuptable->tupdesc, values, nulls);
		if (nulls[0] || nulls[1])
			continue;
		ObjectAddressSet(*address, DatumGetObjectId(values[0]), DatumGetObjectId(values[1]));
		objects = lappend(objects, address);
	}
	SPI_finish();
	return objects;
}

static GpmlDependent *
read_object(const ObjectAddress *address)
{
	if (address->classId != RelationRelationId)
		return gpml_read_dependent(address->classId, address->objectId);
	return gpml_read_dependent(RewriteRelationId,
							   get_rewrite_oid(address->objectId, ViewSelectRuleName, true));
}

/* A new view has no dependents yet.  In PostgreSQL 15 a rule can make a view of a table. */
static bool
may_replace_view(const Node *statement)
{
	return IsA(statement, RuleStmt) ||
		   (IsA(statement, ViewStmt) && ((const ViewStmt *) statement)->replace);
}

/* Until we commit, a change of the graph could not see that this object depends on it. */
static void
lock_graphs(List *calls)
{
	ListCell *cell;

	foreach(cell, calls)
		if (OidIsValid(gpml_called_graph(lfirst(cell))))
			LockRelationOid(gpml_called_graph(lfirst(cell)), AccessShareLock);
}

/* The active snapshot is the statement's own, so its command saw none of the changes. */
static void
check_object(const Node *statement, const GpmlDependent *stored)
{
	Oid view = stored->address.objectId;

	Assert(ActiveSnapshotSet());
	lock_graphs(stored->calls);
	if (superuser())
		return;
	gpml_require_usage_in((Node *) stored->calls);
	if (stored->address.classId == RelationRelationId && may_replace_view(statement) &&
		!(statement == own_statement && view == own_graph) && gpml_is_graph(view))
		gpml_refuse_lending(view, gpml_view_query_at(view, GetActiveSnapshot()->curcid));
}

Datum
gpml_check_stored_queries(PG_FUNCTION_ARGS)
{
	const Node *statement;
	List *objects;
	ListCell *cell;

	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("gpml.check_stored_queries() can only be called as an event trigger"));
	statement = ((EventTriggerData *) fcinfo->context)->parsetree;
	if (IsA(statement, CreateFunctionStmt) && ((CreateFunctionStmt *) statement)->sql_body == NULL)
		PG_RETURN_VOID();
	objects = changed_objects();
	foreach(cell, objects)
	{
		const GpmlDependent *stored = read_object(lfirst(cell));

		if (stored != NULL)
			check_object(statement, stored);
	}
	PG_RETURN_VOID();
}
