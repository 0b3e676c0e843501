/*
 * readable.c
 *		Checks that the user could read what another role's stored query is about to.
 *
 * Each table's query is rewritten for the user, which expands views and
 * policies, but it is not planned, since planning can run functions.  An entry
 * that is marked with some view's owner reads alike for everybody.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "foreign/foreign.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
#include "utils/syscache.h"

#include "analyze/match.h"
#include "catalog/calls.h"
#include "catalog/rights.h"
#include "common/compat.h"
#include "common/objects.h"
#include "ddl/readable.h"

typedef struct Check
{
	Oid graph;
	const GpmlDependent *lender;
} Check;

pg_noreturn static void refuse(const Check *check, const char *object, const char *reason);

static void
refuse(const Check *check, const char *object, const char *reason)
{
	char *lender = getObjectDescription(&check->lender->address, false);
	char *owner = GetUserNameFromId(check->lender->owner, false);

	ereport(
		ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE), errmsg("permission denied for %s", object),
		errdetail("The change of property graph \"%s\" alters how %s uses it with the rights of "
				  "role \"%s\", and %s.",
				  get_rel_name(check->graph), lender, owner, reason),
		errhint("Have a role with the privileges of \"%s\" make the change, or drop %s first.",
				owner, lender));
}

static char *
describe_relation(Oid relid)
{
	char kind = get_rel_relkind(relid);

	return psprintf("%s %s",
					kind == RELKIND_VIEW			? "view"
					: kind == RELKIND_MATVIEW		? "materialized view"
					: kind == RELKIND_FOREIGN_TABLE ? "foreign table"
													: "table",
					get_rel_name(relid));
}

/* A foreign table, even as a partition, is read through the user mapping of the role that lends. */
static void
check_user_mappings(const Check *check, Oid relid)
{
	List *tables = find_all_inheritors(relid, AccessShareLock, NULL);
	ListCell *cell;

	foreach(cell, tables)
		if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_FOREIGN_TABLE &&
			SearchSysCacheExists2(USERMAPPINGUSERSERVER, ObjectIdGetDatum(check->lender->owner),
								  ObjectIdGetDatum(GetForeignTable(lfirst_oid(cell))->serverid)))
			refuse(check, describe_relation(lfirst_oid(cell)),
				   "that role has a user mapping of its own");
}

static void
check_relation(const Check *check, Oid relid, AclMode required, const Bitmapset *columns)
{
	AclMode others = required & ~ACL_SELECT;

	if (!gpml_may_select(GetUserId(), relid, columns) ||
		(others != 0 && pg_class_aclmask(relid, GetUserId(), others, ACLMASK_ALL) != others))
		refuse(check, describe_relation(relid), "you may not read all that it would");
	if (check_enable_rls(relid, InvalidOid, true) == RLS_ENABLED)
		refuse(check, describe_relation(relid), "row security limits what you may read");
	check_user_mappings(check, relid);
}

static void
check_range_table(const Check *check, const Query *query)
{
	ListCell *cell;

	foreach(cell, query->rtable)
	{
		RangeTblEntry *entry = lfirst(cell);
		const RTEPermissionInfo *rights;

		if (entry->rellockmode == NoLock)
			continue;
		rights = getRTEPermissionInfo(query->rteperminfos, entry);
		if (rights->requiredPerms != 0 && !OidIsValid(rights->checkAsUser))
			check_relation(check, entry->relid, rights->requiredPerms, rights->selectedCols);
	}
}

/*
 * The server's functions of times, or of values of any type, are stable only
 * because of settings.  Other stable ones can run queries or test privileges.
 */
static bool
reads_only_settings(Form_pg_proc function)
{
	bool found = TypeCategory(function->prorettype) == TYPCATEGORY_DATETIME;

	for (int i = 0; i < function->pronargs; i++)
	{
		TYPCATEGORY category = TypeCategory(function->proargtypes.values[i]);

		found |= category == TYPCATEGORY_DATETIME || category == TYPCATEGORY_TIMESPAN ||
				 category == TYPCATEGORY_PSEUDOTYPE;
	}
	return found && function->oid < FirstNormalObjectId &&
		   function->provolatile == PROVOLATILE_STABLE && function->proparallel == PROPARALLEL_SAFE;
}

/* Is its result the same for the user as for the lender, and its code out of the user's reach? */
static bool
is_harmless(const Check *check, Oid function)
{
	HeapTuple tuple = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(function));
	Form_pg_proc form;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", function);
	form = (Form_pg_proc) GETSTRUCT(tuple);
	if (!has_privs_of_role(form->proowner, check->lender->owner) ||
		object_aclcheck(ProcedureRelationId, function, GetUserId(), ACL_EXECUTE) != ACLCHECK_OK)
		return false;
	return form->provolatile == PROVOLATILE_IMMUTABLE || reads_only_settings(form);
}

static bool
check_function(Oid function, void *check)
{
	if (!gpml_is_function(function, "match") && !gpml_is_function(function, "bindings") &&
		!gpml_is_function(function, "statements") && !gpml_is_function(function, "same_row") &&
		!is_harmless(check, function))
		refuse(check, psprintf("function %s", get_func_name(function)),
			   "the function would run as that role");
	return false;
}

/* For a lender that makes its owner the current user. */
static void
check_code(Check *check, Node *node)
{
	if (IsA(node, SQLValueFunction) && exprType(node) == NAMEOID)
		refuse(check, "function current_user", "the function would run as that role");
	check_functions_in_node(node, check_function, check);
}

static bool check_node(Node *node, void *context);

static void
check_tables(Check *check, const GpmlReading *reading, const Bitmapset *tables, Oid role)
{
	Assert(bms_is_subset(tables, reading->used));
	foreach_member(i, tables)
	{
		List *expressions =
			gpml_expressions_read(reading->graph, reading->used, i, reading->tables[i].properties);

		CHECK_FOR_INTERRUPTS();
		check_node((Node *) gpml_element_query(&reading->graph->tables[i], role, expressions, NIL),
				   check);
	}
}

/* An element table may itself query a graph. */
static void
check_call(Check *check, const RangeTblFunction *function)
{
	const GpmlMatch *match;
	const GpmlReading *reading;

	if (gpml_calls_function(function, "graph_table"))
		refuse(check, "function graph_table", "what it reads is not known until it runs");
	if (!gpml_calls_function(function, "match"))
		return;
	match = gpml_read_match(function);
	reading = gpml_query_reading(match->query);
	if (!OidIsValid(match->role))
		check_relation(check, reading->graph->relid, ACL_SELECT, NULL);
	check_tables(check, reading, reading->used, match->role);
}

static bool
check_node(Node *node, void *context)
{
	Check *check = context;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
	{
		check_range_table(check, (Query *) node);
		return query_tree_walker((Query *) node, check_node, context, 0);
	}
	if (IsA(node, RangeTblFunction))
		check_call(check, (RangeTblFunction *) node);
	if (check->lender->runs_as_owner)
		check_code(check, node);
	return expression_tree_walker(node, check_node, context);
}

void
gpml_require_readable(const GpmlReading *reading, const Bitmapset *tables,
					  const GpmlDependent *lender)
{
	Check check = {reading->graph->relid, lender};

	check_tables(&check, reading, tables, InvalidOid);
}
