/*
 * holder.c
 *		Compares a call with those that the catalogs hold.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/namespace.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/acl.h"
#include "utils/datum.h"
#include "utils/syscache.h"

#include "analyze/match.h"
#include "bind/fixed_path.h"
#include "bind/holder.h"

typedef struct Candidate
{
	const FuncExpr *call;
	const GpmlStored *stored;
	int likeness;	/* of its likest call; 0 if none could be the one */
	bool same_name; /* one of them has the same constant as its graph's name */
} Candidate;

static const Const *
constant_argument(const FuncExpr *call, int index)
{
	const Node *node = list_nth(call->args, index);

	while (IsA(node, RelabelType))
		node = (const Node *) ((const RelabelType *) node)->arg;
	return IsA(node, Const) && !((const Const *) node)->constisnull ? (const Const *) node : NULL;
}

static bool
same_value(const Const *a, const Const *b)
{
	return a != NULL && b != NULL &&
		   datumIsEqual(a->constvalue, b->constvalue, a->constbyval, a->constlen);
}

/* The planner may make anything of an expression, but it leaves a constant's value alone. */
static int
argument_likeness(const FuncExpr *call, const FuncExpr *stored, int index)
{
	if (constant_argument(stored, index) == NULL)
		return equal(list_nth(call->args, index), list_nth(stored->args, index)) ? 2 : 1;
	return same_value(constant_argument(call, index), constant_argument(stored, index)) ? 2 : 0;
}

static bool
compare_calls(Node *node, Candidate *candidate)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, compare_calls, candidate, 0);
	if (gpml_calls(node, "graph_table"))
	{
		const FuncExpr *call = candidate->call;
		const FuncExpr *stored = (FuncExpr *) node;
		int likeness = argument_likeness(call, stored, 0) * argument_likeness(call, stored, 1);

		candidate->likeness = Max(candidate->likeness, likeness);
		candidate->same_name |=
			likeness > 0 && same_value(gpml_constant_name(linitial(call->args)),
									   gpml_constant_name(linitial(stored->args)));
	}
	return expression_tree_walker(node, compare_calls, candidate);
}

/*
 * The objects that could hold the call, oldest first.  A function runs under its
 * own path.  Temporary objects, which nearly anybody may make, count only if
 * there are no others.
 */
static List *
find_candidates(const FuncExpr *call)
{
	List *callers = gpml_stored_callers("graph_table");
	List *permanent = NIL;
	List *temporary = NIL;
	ListCell *cell;

	Assert(gpml_call_is_stored(call));
	foreach(cell, callers)
	{
		const ObjectAddress *address = lfirst(cell);
		Candidate *candidate = palloc(sizeof(Candidate));
		const char *declared;

		CHECK_FOR_INTERRUPTS();
		*candidate = (Candidate){call, gpml_read_stored(address->classId, address->objectId)};
		if (candidate->stored == NULL)
			continue;
		declared = gpml_declared_path(candidate->stored);
		if (declared != NULL && strcmp(declared, namespace_search_path) != 0)
			continue;
		for (int i = 0; i < GPML_STORED_TREES; i++)
			compare_calls(candidate->stored->trees[i], candidate);
		if (candidate->likeness == 0)
			continue;
		if (!isAnyTempNamespace(candidate->stored->schema))
			permanent = lappend(permanent, candidate);
		else if (isTempNamespace(candidate->stored->schema))
			temporary = lappend(temporary, candidate);
	}
	return permanent != NIL ? permanent : temporary;
}

/* The true holder is among the candidates, so if one role owns them all, it owns that. */
static bool
have_one_owner(const List *candidates)
{
	ListCell *cell;

	foreach(cell, candidates)
		if (((Candidate *) lfirst(cell))->stored->owner !=
			((Candidate *) linitial(candidates))->stored->owner)
			return false;
	return true;
}

/* Such a role could change what the query reads anyway. */
static bool
is_trusted(Oid role, Oid graph)
{
	HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(graph));

	return has_privs_of_role(role, ROLE_PG_DATABASE_OWNER) ||
		   (HeapTupleIsValid(tuple) &&
			has_privs_of_role(role, ((Form_pg_class) GETSTRUCT(tuple))->relowner));
}

/* Of equally like ones, a function whose own path is in force comes first. */
const GpmlStored *
gpml_find_holder(const FuncExpr *call, Oid graph)
{
	List *candidates = find_candidates(call);
	bool certain = call->location != GPML_IN_STORED_TEXT && have_one_owner(candidates);
	const GpmlStored *holder = NULL;
	int best = 0;
	ListCell *cell;

	foreach(cell, candidates)
	{
		const Candidate *candidate = lfirst(cell);
		int rank = 2 * candidate->likeness + (gpml_declared_path(candidate->stored) != NULL);

		if (rank > best && (certain || is_trusted(candidate->stored->owner, graph)))
		{
			best = rank;
			holder = candidate->stored;
		}
	}
	return holder;
}

const Const *
gpml_stored_graph_name(const FuncExpr *call)
{
	const Const *name = gpml_constant_name(linitial(call->args));
	List *candidates = name != NULL ? find_candidates(call) : NIL;
	ListCell *cell;

	foreach(cell, candidates)
		if (((Candidate *) lfirst(cell))->same_name)
			return name;
	return NULL;
}
