/*
 * calls.c
 *		Finds the graphs that a query names, and checks that the user may name them.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_namespace.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"

#include "catalog/calls.h"
#include "common/compat.h"
#include "common/objects.h"

bool
gpml_calls_function(const RangeTblFunction *function, const char *name)
{
	return IsA(function->funcexpr, FuncExpr) &&
		   gpml_is_function(((FuncExpr *) function->funcexpr)->funcid, name);
}

Const *
gpml_constant_argument(const RangeTblFunction *call, int n)
{
	Node *argument = list_nth(castNode(FuncExpr, call->funcexpr)->args, n);

	while (IsA(argument, RelabelType))
		argument = (Node *) ((RelabelType *) argument)->arg;
	return IsA(argument, Const) && !((Const *) argument)->constisnull ? (Const *) argument : NULL;
}

Oid
gpml_called_graph(const RangeTblFunction *call)
{
	const Const *graph = gpml_constant_argument(call, 0);

	return graph != NULL ? DatumGetObjectId(graph->constvalue) : InvalidOid;
}

static bool
collect_calls(Node *node, void *context)
{
	List **calls = context;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, collect_calls, context, 0);
	if (IsA(node, RangeTblFunction) &&
		(gpml_calls_function((RangeTblFunction *) node, "match") ||
		 gpml_calls_function((RangeTblFunction *) node, "graph_table")))
		*calls = lappend(*calls, node);
	return expression_tree_walker(node, collect_calls, context);
}

List *
gpml_find_calls(Node *tree)
{
	List *calls = NIL;

	collect_calls(tree, &calls);
	return calls;
}

/* What does not exist is left for gpml_graph_get() to report. */
void
gpml_require_graph_usage(Oid graph)
{
	Oid schema = get_rel_namespace(graph);

	if (OidIsValid(schema) && !isTempNamespace(schema) &&
		object_aclcheck(NamespaceRelationId, schema, GetUserId(), ACL_USAGE) != ACLCHECK_OK)
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_SCHEMA, get_namespace_name(schema));
}

void
gpml_require_usage_in(Node *tree)
{
	List *calls = gpml_find_calls(tree);
	ListCell *cell;

	foreach(cell, calls)
	{
		const RangeTblFunction *call = lfirst(cell);
		Oid graph = gpml_called_graph(call);

		/* The planner could make a constant of it, which would pass for one that was checked. */
		if (gpml_calls_function(call, "match") && get_rel_name(graph) == NULL)
			ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
					errmsg("malformed call of gpml.match()"),
					errdetail("The graph must be a constant, and must exist."),
					errhint("Write GRAPH_TABLE, or call gpml.graph_table()."));
		gpml_require_graph_usage(graph);
	}
}
