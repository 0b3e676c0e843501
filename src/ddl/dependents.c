/*
 * dependents.c
 *		Keeps a change of a graph from breaking the queries that are stored on it.
 *
 * The server knows only that a view, rule, policy or function depends on the
 * graph as a whole.  To learn whether it still works, we bind its graph queries
 * against the definition, once before the change and once after.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "analyze/match.h"
#include "catalog/calls.h"
#include "ddl/commands.h"
#include "ddl/holders.h"

/* The objects that depend on the relation, each with only its calls that query it. */
static List *
find_dependents(Oid relid)
{
	List *dependents = gpml_dependents_of(RelationRelationId, relid);
	ListCell *cell;
	ListCell *call;

	foreach(cell, dependents)
	{
		GpmlDependent *dependent = lfirst(cell);

		foreach(call, dependent->calls)
			if (gpml_called_graph(lfirst(call)) != relid)
				dependent->calls = foreach_delete_current(dependent->calls, call);
	}
	return dependents;
}

/*
 * Reading a literal can run a domain's check, which either the owner's text or
 * the user's search_path may have chosen.  So text is bound as the one whose
 * rights both have, and where there is none, it is not bound.
 */
static Oid
common_role(Oid user, Oid owner)
{
	if (has_privs_of_role(user, owner) && (superuser_arg(user) || !superuser_arg(owner)))
		return owner;
	return has_privs_of_role(owner, user) ? user : InvalidOid;
}

/* A text with statements is bound as several calls. */
static void
read_matches(GpmlDependent *dependent, RangeTblFunction *bound)
{
	List *calls = gpml_find_calls((Node *) bound);
	ListCell *cell;

	foreach(cell, calls)
		if (gpml_calls_function(lfirst(cell), "match") &&
			gpml_called_graph(lfirst(cell)) == gpml_called_graph(linitial(dependent->calls)))
			dependent->queries = lappend(dependent->queries, gpml_read_match(lfirst(cell))->query);
}

static void
bind_calls(void *argument)
{
	GpmlDependent *dependent = argument;
	Oid user;
	Oid role;
	int security;
	ListCell *cell;

	GetUserIdAndSecContext(&user, &security);
	role = common_role(user, dependent->owner);
	SetUserIdAndSecContext(OidIsValid(role) ? role : user,
						   security | SECURITY_RESTRICTED_OPERATION);
	dependent->queries = NIL;
	foreach(cell, dependent->calls)
	{
		RangeTblFunction *call = copyObject(lfirst_node(RangeTblFunction, cell));
		Const *query = gpml_constant_argument(call, 1);

		if (gpml_calls_function(call, "match"))
			dependent->queries = lappend(dependent->queries, gpml_read_match(call)->query);
		else if (query != NULL && OidIsValid(role))
			read_matches(dependent, gpml_bind_late(call, gpml_called_graph(call),
												   TextDatumGetCString(query->constvalue)));
	}
}

List *
gpml_working_dependents(Oid graph)
{
	List *dependents = find_dependents(graph);
	ListCell *cell;

	foreach(cell, dependents)
	{
		GpmlDependent *dependent = lfirst(cell);

		if (dependent->calls == NIL || gpml_attempt(bind_calls, dependent) != NULL)
			dependents = foreach_delete_current(dependents, cell);
	}
	return dependents;
}

List *
gpml_broken_dependents(List *dependents)
{
	List *broken = NIL;
	ListCell *cell;

	foreach(cell, dependents)
	{
		GpmlDependent *dependent = lfirst(cell);
		const ErrorData *error = dependent->fault ? NULL : gpml_attempt(bind_calls, dependent);

		if (error != NULL)
			dependent->fault = psprintf("would fail: %s", error->message);
		if (dependent->fault != NULL && getObjectDescription(&dependent->address, true) != NULL)
			broken = lappend(broken, dependent);
	}
	return broken;
}

int
gpml_errdetail_faults(List *broken)
{
	StringInfoData detail;
	ListCell *cell;

	initStringInfo(&detail);
	foreach(cell, broken)
	{
		const GpmlDependent *dependent = lfirst(cell);
		const char *name = getObjectDescription(&dependent->address, true);

		if (name != NULL)
			appendStringInfo(&detail, "%s%s %s", detail.len > 0 ? "\n" : "", name,
							 dependent->fault);
	}
	return errdetail_internal("%s", detail.data);
}

void
gpml_drop_dependents(List *broken)
{
	ObjectAddresses *objects = new_object_addresses();
	ListCell *cell;

	foreach(cell, broken)
	{
		const ObjectAddress *address = &((GpmlDependent *) lfirst(cell))->address;
		const char *name;

		AcquireDeletionLock(address, 0);
		if ((name = getObjectDescription(address, true)) == NULL)
			continue;
		ereport(NOTICE, errmsg("drop cascades to %s", name));
		add_exact_object_address(address, objects);
	}
	performMultipleDeletions(objects, DROP_CASCADE, 0);
	CommandCounterIncrement();
}

void
gpml_protect_dependents(List *dependents, const DdlStatement *statement)
{
	List *broken = gpml_broken_dependents(dependents);

	if (broken != NIL && !statement->cascade)
		ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
				errmsg("cannot change property graph \"%s\" because other objects depend on it",
					   statement->graph->relname),
				gpml_errdetail_faults(broken),
				statement->can_cascade ? errhint("Use CASCADE to drop the dependent objects too.")
									   : errhint("Drop or change the dependent objects first."));
	gpml_drop_dependents(broken);
}

void
gpml_refuse_recursion(Oid graph)
{
	List *reached = list_make1_oid(graph);
	ListCell *cell;

	for (int i = 0; i < list_length(reached); i++)
	{
		List *dependents = find_dependents(list_nth_oid(reached, i));

		CHECK_FOR_INTERRUPTS();
		foreach(cell, dependents)
		{
			GpmlDependent *dependent = lfirst(cell);

			if (dependent->address.classId != RelationRelationId)
				continue;

			/* Every view depends on itself, through its rule. */
			if (dependent->address.objectId == graph && (i > 0 || dependent->calls != NIL))
				ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
						errmsg("property graph \"%s\" cannot have an element table that queries it",
							   get_rel_name(graph)));
			reached = list_append_unique_oid(reached, dependent->address.objectId);
		}
	}
}
