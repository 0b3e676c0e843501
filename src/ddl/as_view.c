/*
 * as_view.c
 *		Runs the statements that treat a graph as the view that it is.
 *
 * These are DROP, COMMENT, SECURITY LABEL, GRANT, REVOKE, ALTER EXTENSION, and
 * ALTER of the name, schema or owner.  All that is left to do here is to see
 * that each name is a graph's.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "tcop/utility.h"
#include "utils/acl.h"
#include "utils/syscache.h"

#include "ddl/commands.h"

/* Runs before the lock is taken, so that only the owner can make others wait. */
static void
check_graph(const RangeVar *name, Oid relid, Oid previous, void *must_own)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relid));
	Form_pg_class form;

	if (!HeapTupleIsValid(tuple))
		return;
	form = (Form_pg_class) GETSTRUCT(tuple);
	if (form->relkind == RELKIND_VIEW && *(bool *) must_own &&
		!has_privs_of_role(GetUserId(), form->relowner))
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("must be owner of property graph %s", name->relname));
	if (form->relkind != RELKIND_VIEW)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("\"%s\" is not a property graph", name->relname));
	ReleaseSysCache(tuple);
}

Oid
gpml_lock_graph(const RangeVar *name, LOCKMODE lock, bool missing_ok, const char *text)
{
	const char *shown =
		name->schemaname ? psprintf("%s.%s", name->schemaname, name->relname) : name->relname;
	bool must_own = lock != AccessShareLock;
	ParseCallbackState position;
	Oid relid;

	setup_parser_errposition_callback(&position, gpml_ddl_parse_state(text), name->location);
	relid = RangeVarGetRelidExtended(name, lock, RVR_MISSING_OK, check_graph, &must_own);
	if (OidIsValid(relid) && !gpml_is_graph(relid))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("\"%s\" is not a property graph", name->relname));
	if (!OidIsValid(relid) && !missing_ok)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("property graph \"%s\" does not exist", shown));
	cancel_parser_errposition_callback(&position);
	if (!OidIsValid(relid))
		ereport(NOTICE, errmsg("property graph \"%s\" does not exist, skipping", shown));
	return relid;
}

void
gpml_run_utility(Node *statement, const char *text)
{
	PlannedStmt *plan = makeNode(PlannedStmt);
	ErrorContextCallback callback;

	plan->commandType = CMD_UTILITY;
	plan->utilityStmt = statement;
	plan->stmt_location = -1;
	gpml_push_source_context(&callback, text);
	ProcessUtility(plan, text, false, PROCESS_UTILITY_QUERY, NULL, NULL, None_Receiver, NULL);
	gpml_pop_source_context(&callback);
	CommandCounterIncrement();
}

static bool
lock_named(const DdlStatement *statement, const RangeVar *name, LOCKMODE lock, bool missing_ok)
{
	RangeVar located = *name;

	if (located.location >= 0)
		located.location += statement->view_offset;
	return OidIsValid(gpml_lock_graph(&located, lock, missing_ok, statement->text));
}

static bool
prepare_drop(const DdlStatement *statement, DropStmt *drop)
{
	ListCell *cell;

	foreach(cell, drop->objects)
		if (!lock_named(statement, makeRangeVarFromNameList(lfirst(cell)), AccessExclusiveLock,
						drop->missing_ok))
			drop->objects = foreach_delete_current(drop->objects, cell);
	return drop->objects != NIL;
}

static bool
prepare_grant(const DdlStatement *statement, GrantStmt *grant)
{
	ListCell *cell;

	foreach(cell, grant->privileges)
		if (strcmp(lfirst_node(AccessPriv, cell)->priv_name, "select") != 0)
			ereport(ERROR, errcode(ERRCODE_INVALID_GRANT_OPERATION),
					errmsg("invalid privilege type \"%s\" for property graph",
						   lfirst_node(AccessPriv, cell)->priv_name),
					errhint("SELECT is the only privilege on a property graph."));
	if (grant->is_grant && grant->privileges == NIL)
	{
		AccessPriv *select = makeNode(AccessPriv);

		select->priv_name = "select";
		grant->privileges = list_make1(select);
	}
	foreach(cell, grant->objects)
		lock_named(statement, lfirst(cell), AccessShareLock, false);
	return true;
}

static bool
prepare_object(const DdlStatement *statement, Node *name)
{
	return lock_named(statement, makeRangeVarFromNameList(castNode(List, name)),
					  ShareUpdateExclusiveLock, false);
}

/* Checks and locks the graphs.  Returns false if there is nothing to do. */
static bool
prepare(const DdlStatement *statement)
{
	Node *node = statement->view_statement;

	switch (nodeTag(node))
	{
		case T_DropStmt:
			return prepare_drop(statement, (DropStmt *) node);
		case T_GrantStmt:
			return prepare_grant(statement, (GrantStmt *) node);
		case T_CommentStmt:
			return prepare_object(statement, ((CommentStmt *) node)->object);
		case T_SecLabelStmt:
			return prepare_object(statement, ((SecLabelStmt *) node)->object);
		case T_AlterExtensionContentsStmt:
			return prepare_object(statement, ((AlterExtensionContentsStmt *) node)->object);
		default:
			return OidIsValid(gpml_lock_graph(statement->graph, AccessExclusiveLock,
											  statement->conditional, statement->text));
	}
}

void
gpml_run_as_view(const DdlStatement *statement)
{
	if (prepare(statement))
		gpml_run_utility(statement->view_statement, statement->view_text);
}
