/*
 * rebind.c
 *		Binds the graph queries of a view, rule, policy or function as it is stored.
 *
 * No hook follows the analysis of the last three.  So the object access hook
 * reads what the server has just written, binds it, and writes it again.
 *
 * A call that version 1.0 stored is inherited: it comes from an update or from
 * a dump, and not from its author.  It is bound as the object's owner under the
 * fixed path, and is left as it is if that fails.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_policy.h"
#include "catalog/pg_rewrite.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "parser/parse_relation.h"
#include "storage/lmgr.h"
#include "utils/guc.h"
#include "utils/rel.h"
#include "utils/resowner.h"

#include "bind/binder.h"
#include "bind/locking.h"
#include "bind/stored.h"

static object_access_hook_type previous_hook = NULL;

PG_FUNCTION_INFO_V1(gpml_load);
PG_FUNCTION_INFO_V1(gpml_bind_stored_queries);

static void
complete_and_write(GpmlStored *stored, bool changed)
{
	for (int i = 0; i < GPML_STORED_TREES; i++)
		changed |= gpml_complete_stored(stored->trees[i], stored->is_view);
	if (changed)
		gpml_write_stored(stored);
}

/* The owner's text and expressions may run code, which must have no rights but the owner's. */
static void
bind_as_owner(GpmlStored *stored)
{
	int level = NewGUCNestLevel();
	bool changed = false;
	Oid user;
	int security;

	GetUserIdAndSecContext(&user, &security);
	SetUserIdAndSecContext(stored->owner,
						   security | SECURITY_LOCAL_USERID_CHANGE | SECURITY_RESTRICTED_OPERATION);
	for (int i = 0; i < GPML_STORED_TREES; i++)
		changed |= gpml_bind_tree(stored->trees[i], stored);
	AtEOXact_GUC(false, level);
	SetUserIdAndSecContext(user, security);
	if (changed)
		gpml_write_stored(stored);
}

/*
 * An unbound call reads as whoever runs it.  In a view or a rule, binding would
 * lend it the owner's rights, and could show rows that version 1.0 hid.
 */
static bool
binding_would_lend(const GpmlStored *stored)
{
	Relation relation;
	bool lends;

	if (stored->address.classId != RewriteRelationId)
		return false;
	relation = relation_open(stored->relation, AccessShareLock);
	lends = !stored->is_view ||
			(relation->rd_rel->relkind == RELKIND_VIEW && !RelationHasSecurityInvoker(relation));
	relation_close(relation, NoLock);
	return lends;
}

/* Returns the error, if the object had to be left as it was. */
static ErrorData *
try_to_bind(GpmlStored *stored)
{
	MemoryContext memory = CurrentMemoryContext;
	ResourceOwner resources = CurrentResourceOwner;
	ErrorData *volatile failure = NULL;

	if (binding_would_lend(stored))
		return NULL;
	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(memory);
	PG_TRY();
	{
		bind_as_owner(stored);
		ReleaseCurrentSubTransaction();
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(memory);
		failure = CopyErrorData();
		FlushErrorState();
		RollbackAndReleaseCurrentSubTransaction();
	}
	PG_END_TRY();
	CurrentResourceOwner = resources;
	MemoryContextSwitchTo(memory);
	if (failure != NULL && failure->sqlerrcode == ERRCODE_QUERY_CANCELED)
		ReThrowError(failure);
	return failure;
}

/* A failed attempt may leave the trees half bound, so they are read again. */
static void
complete_inherited(const ObjectAddress *address)
{
	GpmlStored *stored = gpml_read_stored(address->classId, address->objectId);

	if (stored != NULL)
		complete_and_write(stored, false);
}

/* Every dump begins with these two settings. */
static bool
is_restoring(void)
{
	return !check_function_bodies &&
		   (namespace_search_path[0] == '\0' || strcmp(namespace_search_path, "\"\"") == 0);
}

/*
 * A dump makes policies last.  It may make a view or function before
 * what its text names, and before it has its owner, so those stay unbound.
 */
static void
bind_restored(GpmlStored *stored)
{
	if (stored->address.classId == PolicyRelationId)
		try_to_bind(stored);
	complete_inherited(&stored->address);
}

/* It is too late to make the view temporary, as the server would. */
static void
check_persistence(const GpmlStored *stored)
{
	if (stored->is_view && !isAnyTempNamespace(stored->schema) &&
		isQueryUsingTempRelation(linitial_node(Query, (List *) stored->trees[0])))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("graph query of a permanent view must not use temporary tables or views"),
				errhint("Write CREATE TEMPORARY VIEW."));
}

/* ALTER POLICY may keep an expression, which is then not the current user's text. */
static void
bind_written(GpmlStored *stored, const GpmlStored *before)
{
	bool changed = false;

	for (int i = 0; i < GPML_STORED_TREES; i++)
	{
		if (before != NULL && equal(before->trees[i], stored->trees[i]))
			continue;
		changed |= gpml_bind_tree(stored->trees[i], NULL);
		gpml_refuse_row_locks(stored->trees[i]);
	}
	if (changed)
		check_persistence(stored);
	complete_and_write(stored, changed);
}

static void
after_access(ObjectAccessType access, Oid catalog, Oid object, int column, void *argument)
{
	bool altered = access == OAT_POST_ALTER && catalog == PolicyRelationId;
	const GpmlStored *before;
	GpmlStored *stored;

	if (previous_hook != NULL)
		previous_hook(access, catalog, object, column, argument);
	if (!(altered || (access == OAT_POST_CREATE && gpml_can_store_queries(catalog))) ||
		!gpml_holds_queries(catalog, object))
		return;
	before = altered ? gpml_read_stored(catalog, object) : NULL;
	CommandCounterIncrement();
	stored = gpml_read_stored(catalog, object);
	if (stored == NULL)
		elog(ERROR, "could not find object %u of catalog %u", object, catalog);
	if (is_restoring())
		bind_restored(stored);
	else
		bind_written(stored, before);
}

/* An event trigger calls this, so that the hook is in place whatever the statement holds. */
Datum
gpml_load(PG_FUNCTION_ARGS)
{
	PG_RETURN_VOID();
}

/* Returns NULL if the object is gone, or belongs to another session. */
static GpmlStored *
lock_and_read(const ObjectAddress *address)
{
	GpmlStored *stored = gpml_read_stored(address->classId, address->objectId);

	if (stored == NULL || isOtherTempNamespace(stored->schema))
		return NULL;
	if (OidIsValid(stored->relation))
		LockRelationOid(stored->relation, AccessExclusiveLock);
	else
		LockDatabaseObject(address->classId, address->objectId, 0, AccessExclusiveLock);
	return gpml_read_stored(address->classId, address->objectId);
}

Datum
gpml_bind_stored_queries(PG_FUNCTION_ARGS)
{
	List *callers = gpml_stored_callers("graph_table");
	int failures = 0;
	ListCell *cell;

	foreach(cell, callers)
	{
		GpmlStored *stored = lock_and_read(lfirst(cell));
		const ErrorData *failure = stored != NULL ? try_to_bind(stored) : NULL;

		CHECK_FOR_INTERRUPTS();
		if (failure == NULL)
			continue;
		failures++;
		ereport(WARNING, errcode(failure->sqlerrcode),
				errmsg("could not bind the graph query of %s: %s",
					   getObjectDescription(lfirst(cell), false), failure->message),
				errhint("Create it again, under the search_path that it needs."));
	}
	callers = gpml_stored_callers("match");
	foreach(cell, callers)
	{
		CHECK_FOR_INTERRUPTS();
		if (lock_and_read(lfirst(cell)) != NULL)
			complete_inherited(lfirst(cell));
	}
	PG_RETURN_INT32(failures);
}

void
gpml_rebind_init(void)
{
	previous_hook = object_access_hook;
	object_access_hook = after_access;
}
