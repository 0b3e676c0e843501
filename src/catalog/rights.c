/*
 * rights.c
 *		Keeps a table's owner from borrowing rights through its policies.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "access/table.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "rewrite/rowsecurity.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"

#include "catalog/calls.h"
#include "catalog/graph.h"
#include "catalog/rights.h"
#include "common/compat.h"

typedef struct Walk
{
	Oid lender;
	Oid guarded;  /* the table in whose policy the walk is, if any */
	List *graphs; /* that have been looked into */
} Walk;

static bool check_node(Node *node, void *context);

bool
gpml_may_select(Oid user, Oid relid, const Bitmapset *columns)
{
	if (pg_class_aclcheck(relid, user, ACL_SELECT) == ACLCHECK_OK)
		return true;
	foreach_member(member, columns)
	{
		AttrNumber column = (AttrNumber) (member + FirstLowInvalidHeapAttributeNumber);

		if ((column == InvalidAttrNumber
				 ? pg_attribute_aclcheck_all(relid, user, ACL_SELECT, ACLMASK_ALL)
				 : pg_attribute_aclcheck(relid, column, user, ACL_SELECT)) != ACLCHECK_OK)
			return false;
	}
	return pg_attribute_aclcheck_all(relid, user, ACL_SELECT, ACLMASK_ANY) == ACLCHECK_OK;
}

static Oid
owner_of(Oid relid)
{
	Relation relation = table_open(relid, AccessShareLock);
	Oid owner = relation->rd_rel->relowner;

	table_close(relation, NoLock);
	return owner;
}

static bool
applies_to(const RowSecurityPolicy *policy, Oid role)
{
	const Oid *roles = (const Oid *) ARR_DATA_PTR(policy->roles);

	for (int i = 0; i < ARR_DIMS(policy->roles)[0]; i++)
	{
		if (roles[i] == ACL_ID_PUBLIC || has_privs_of_role(role, roles[i]))
			return true;
	}
	return false;
}

/* Does row security show the role every row of the table that it shows the lender? */
static bool
sees_as_much(Oid role, Oid lender, Oid relid)
{
	Relation relation;
	bool result;
	ListCell *cell;

	if (check_enable_rls(relid, role, true) != RLS_ENABLED)
		return true;
	relation = table_open(relid, AccessShareLock);
	result = check_enable_rls(relid, lender, true) == RLS_ENABLED;
	foreach(cell, relation->rd_rsdesc ? relation->rd_rsdesc->policies : NIL)
	{
		const RowSecurityPolicy *policy = lfirst(cell);

		if ((policy->polcmd == '*' || policy->polcmd == ACL_SELECT_CHR) &&
			applies_to(policy, policy->permissive ? lender : role) &&
			!applies_to(policy, policy->permissive ? role : lender))
			result = false;
	}
	table_close(relation, NoLock);
	return result;
}

/* An owner can lift row security. */
static bool
gains_nothing(Oid role, Oid lender, Oid relid, const Bitmapset *columns)
{
	return has_privs_of_role(role, lender) || has_privs_of_role(role, owner_of(relid)) ||
		   (gpml_may_select(role, relid, columns) && sees_as_much(role, lender, relid));
}

static void
check_relation(const Walk *walk, Oid relid, const Bitmapset *columns)
{
	if (!gains_nothing(owner_of(walk->guarded), walk->lender, relid, columns) &&
		!gains_nothing(GetUserId(), walk->lender, relid, columns))
		ereport(
			ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			errmsg("permission denied for table %s", get_rel_name(relid)),
			errdetail(
				"A policy on \"%s\" would read it with the rights of role \"%s\", and neither you nor that table's owner may read all of it.",
				get_rel_name(walk->guarded), GetUserNameFromId(walk->lender, false)),
			errhint("Let the owner of \"%s\" read it, under the same policies as that role.",
					get_rel_name(walk->guarded)));
}

/* A graph query in a policy is taken to read all of its graph. */
static void
check_graph(Walk *walk, Oid relid)
{
	const GpmlGraph *graph;
	Bitmapset *all;

	if (!OidIsValid(relid) || list_member_oid(walk->graphs, relid))
		return;
	walk->graphs = lappend_oid(walk->graphs, relid);
	graph = gpml_graph_get(relid);
	all = bms_add_range(NULL, 0, graph->ntables - 1);
	for (int i = 0; i < graph->ntables; i++)
	{
		Bitmapset *properties = NULL;
		ListCell *cell;

		CHECK_FOR_INTERRUPTS();
		foreach(cell, graph->tables[i].property_order)
			properties = bms_add_member(properties, lfirst_int(cell));
		check_node((Node *) gpml_element_query(&graph->tables[i], walk->lender,
											   gpml_expressions_read(graph, all, i, properties),
											   NIL),
				   walk);
	}
	walk->graphs = list_delete_last(walk->graphs);
}

static void
check_range_table(Walk *walk, const Query *query)
{
	Oid outer = walk->guarded;
	ListCell *cell;

	foreach(cell, query->rtable)
	{
		RangeTblEntry *entry = lfirst(cell);
		const RTEPermissionInfo *rights;

		if (entry->rellockmode == NoLock)
			continue;
		rights = getRTEPermissionInfo(query->rteperminfos, entry);
		if (rights->requiredPerms == 0 || rights->checkAsUser != walk->lender)
			continue;
		if (OidIsValid(outer))
			check_relation(walk, entry->relid, rights->selectedCols);
		walk->guarded = entry->relid;
		check_node((Node *) entry->securityQuals, walk);
		walk->guarded = outer;
	}
}

static bool
check_node(Node *node, void *context)
{
	Walk *walk = context;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
	{
		check_range_table(walk, (Query *) node);
		return query_tree_walker((Query *) node, check_node, context, 0);
	}
	if (IsA(node, RangeTblFunction) && OidIsValid(walk->guarded) &&
		gpml_calls_function((RangeTblFunction *) node, "match"))
		check_graph(walk, gpml_called_graph((RangeTblFunction *) node));
	return expression_tree_walker(node, check_node, context);
}

void
gpml_check_policies(Query *query, Oid lender)
{
	if (OidIsValid(lender) && !has_privs_of_role(GetUserId(), lender))
		check_node((Node *) query, &(Walk){lender});
}
