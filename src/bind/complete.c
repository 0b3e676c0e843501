/*
 * complete.c
 *		Gives a stored call of gpml.match() what its text cannot say.
 *
 * LOCK on a view locks each table and view in any range table of its query.  It
 * should reach the graph, and through that the element tables, and it should
 * pass over gpml.rights, which every graph query shares.
 */
#include "postgres.h"

#include "access/relation.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/rel.h"

#include "bind/binder.h"
#include "common/compat.h"
#include "common/objects.h"

typedef struct Completion
{
	bool is_view;
	bool changed;
} Completion;

/*
 * The graph's entry is outside the join tree, so the rewriter does not expand
 * it and a dump does not print it.  LOCK believes the kind that an entry was
 * stored with, and cannot lock a materialized view; the rewriter corrects the
 * kind before anything else looks at it.
 */
static bool
redirect_locks(Query *subquery, const Const *graph)
{
	ParseState *pstate;
	RangeTblEntry *rights;
	Relation view;

	if (list_length(subquery->rtable) != 2 || !IsA(graph, Const) || graph->constisnull)
		return false;
	rights = lsecond(subquery->rtable);
	if (rights->rtekind != RTE_RELATION || rights->relid != gpml_relation_oid("rights"))
		return false;
	view = try_relation_open(DatumGetObjectId(graph->constvalue), AccessShareLock);
	if (view == NULL)
		return false;
	if (view->rd_rel->relkind == RELKIND_VIEW)
	{
		pstate = make_parsestate(NULL);
		gpml_resume_range_table(pstate, subquery);
		addRangeTableEntryForRelation(pstate, view, AccessShareLock, makeAlias("*GRAPH*", NIL),
									  false, false);
		gpml_set_range_table(subquery, pstate);
		rights->relkind = RELKIND_MATVIEW;
	}
	relation_close(view, NoLock);
	return list_length(subquery->rtable) > 2;
}

static void
complete_call(const FuncExpr *call, Completion *completion)
{
	const SubLink *link = lthird(call->args);
	Query *subquery;

	/* gpml_read_match() refuses a malformed call when it is used. */
	if (!IsA(link, SubLink))
		return;
	subquery = castNode(Query, link->subselect);

	/* The binder sets this, and a dump loses it. */
	completion->changed |= !subquery->hasRowSecurity;
	subquery->hasRowSecurity = true;
	if (completion->is_view)
		completion->changed |= redirect_locks(subquery, linitial(call->args));
}

static bool
complete_calls(Node *node, Completion *completion)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, complete_calls, completion, 0);
	if (gpml_calls(node, "match"))
		complete_call((FuncExpr *) node, completion);
	return expression_tree_walker(node, complete_calls, completion);
}

bool
gpml_complete_stored(Node *tree, bool is_view)
{
	Completion completion = {is_view};

	complete_calls(tree, &completion);
	return completion.changed;
}
