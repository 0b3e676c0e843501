/*
 * statements.c
 *		Replaces calls of gpml.statements() with the queries that they hold.
 *
 * Anybody can write such a call.  It means no more than its subquery does.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "rewrite/rewriteManip.h"

#include "analyze/match.h"
#include "lower/lower.h"
#include "planner/keys/identities.h"
#include "planner/statements.h"

static Query *
read_subquery(const RangeTblFunction *call)
{
	const SubLink *link = lsecond(castNode(FuncExpr, call->funcexpr)->args);
	Query *query = IsA(link, SubLink) && link->subLinkType == EXISTS_SUBLINK
					   ? castNode(Query, link->subselect)
					   : NULL;

	if (query == NULL || ExecCleanTargetListLength(query->targetList) != call->funccolcount)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
			errmsg("malformed call of gpml.statements()"),
			errdetail(
				"The second argument must be an EXISTS subquery, with one item for each column."),
			errhint("Write GRAPH_TABLE, or call gpml.graph_table()."));
	return query;
}

/* The casts to the caller's column list are not stored; see bind/bind.c. */
static Query *
with_declared_types(Query *query, const RangeTblFunction *call)
{
	List *names = NIL;
	List *columns = NIL;
	List *cast;
	RangeTblEntry *entry;
	ParseState *pstate;
	ListCell *cell;

	foreach(cell, query->targetList)
	{
		TargetEntry *target = lfirst(cell);

		if (target->resjunk)
			continue;
		columns = lappend(columns, makeVarFromTargetEntry(1, target));
		names = lappend(names, makeString(psprintf("c%d", target->resno)));
	}
	cast = list_copy(columns);
	gpml_cast_columns(call, cast);
	if (equal(cast, columns))
		return query;
	IncrementVarSublevelsUp((Node *) query, 1, 1);
	entry = gpml_subquery_entry(query, "result");
	entry->eref->colnames = names;
	pstate = make_parsestate(NULL);
	pstate->p_rtable = list_make1(entry);
	return gpml_make_select(pstate, cast);
}

RangeTblEntry *
gpml_statements_entry(const RangeTblEntry *original, const RangeTblFunction *call)
{
	Query *query = read_subquery(call);
	RangeTblEntry *entry;

	gpml_use_keys((Node *) query);
	entry = gpml_subquery_entry(with_declared_types(query, call), original->eref->aliasname);
	entry->alias = original->alias;
	entry->eref = original->eref;
	entry->lateral = original->lateral;
	entry->inFromCl = original->inFromCl;
	return entry;
}

static bool
open_calls(Node *node, void *context)
{
	ListCell *cell;

	if (node == NULL || !IsA(node, Query))
		return expression_tree_walker(node, open_calls, context);
	foreach(cell, ((Query *) node)->rtable)
	{
		const RangeTblEntry *entry = lfirst(cell);
		RangeTblFunction *call = list_length(entry->functions) == 1 && !entry->funcordinality
									 ? linitial(entry->functions)
									 : NULL;

		if (call != NULL && gpml_calls(call->funcexpr, "statements"))
			lfirst(cell) = gpml_statements_entry(entry, call);
		else if (call != NULL && gpml_calls(call->funcexpr, "match"))
			gpml_use_keys((Node *) call);
	}
	return query_tree_walker((Query *) node, open_calls, context, 0);
}

void
gpml_open_statements(Query *statement)
{
	open_calls((Node *) statement, NULL);
}
