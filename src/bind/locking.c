/*
 * locking.c
 *		Finds the locking clauses that reach a graph query.
 */
#include "postgres.h"

#include "lib/ilist.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/analyze.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"

#include "analyze/match.h"
#include "bind/locking.h"

/* A literal that was read under a locking clause.  It lasts as long as the analysis's memory. */
typedef struct LockedText
{
	dlist_node link;
	MemoryContextCallback callback;
	char *text; /* NULL once its call has been judged */
	int location;
	LockClauseStrength strength;
} LockedText;

static dlist_head locked_texts = DLIST_STATIC_INIT(locked_texts);

static void
report(int level, LockClauseStrength strength)
{
	ereport(level, errcode(level == ERROR ? ERRCODE_FEATURE_NOT_SUPPORTED : ERRCODE_WARNING),
			level == ERROR
				? errmsg("%s cannot be applied to a graph query", LCS_asString(strength))
				: errmsg("%s does not lock the rows of a graph query", LCS_asString(strength)),
			errhint("Join the table whose rows are to be locked, and write %s OF that table.",
					LCS_asString(strength)));
}

static bool reads_graph(const Query *query);

/* Sees through the form that gpml_wrap_call() makes. */
static bool
is_graph_query(const Node *call)
{
	const SubLink *link;

	if (gpml_calls(call, "match") || gpml_calls(call, "graph_table") ||
		gpml_calls(call, "statements"))
		return true;
	if (!IsA(call, FuncExpr) || ((const FuncExpr *) call)->funcid != F_UNNEST_ANYARRAY)
		return false;
	link = linitial(((const FuncExpr *) call)->args);
	return IsA(link, SubLink) && reads_graph(castNode(Query, link->subselect));
}

/* The planner empties a subquery's entry when it pulls it up. */
static bool
reads_graph(const Query *query)
{
	ListCell *cell;
	ListCell *function;

	check_stack_depth();
	foreach(cell, query != NULL ? query->rtable : NIL)
	{
		const RangeTblEntry *entry = lfirst(cell);

		if (entry->rtekind == RTE_SUBQUERY && reads_graph(entry->subquery))
			return true;
		foreach(function, entry->functions)
			if (is_graph_query(lfirst_node(RangeTblFunction, function)->funcexpr))
				return true;
	}
	return false;
}

void
gpml_refuse_locked_query(const Query *query, LockClauseStrength strength)
{
	if (reads_graph(query))
		report(ERROR, strength);
}

/* Every statement passes through here, so expressions are entered only if they hold a subquery. */
static bool
refuse_marks(Node *node, void *context)
{
	Query *query = (Query *) node;
	ListCell *cell;

	if (node == NULL || !IsA(node, Query))
		return expression_tree_walker(node, refuse_marks, context);
	check_stack_depth();
	foreach(cell, query->rowMarks)
	{
		const RowMarkClause *mark = lfirst(cell);

		gpml_refuse_locked_query(rt_fetch(mark->rti, query->rtable)->subquery, mark->strength);
	}
	if (query->hasSubLinks)
		return query_tree_walker(query, refuse_marks, context, 0);
	foreach(cell, query->rtable)
		refuse_marks((Node *) lfirst_node(RangeTblEntry, cell)->subquery, context);
	return refuse_marks((Node *) query->cteList, context);
}

void
gpml_refuse_row_locks(Node *tree)
{
	refuse_marks(tree, NULL);
}

/* The server itself refuses a clause whose OF names a function. */
static LockClauseStrength
strength_without_of(const ParseState *pstate)
{
	ListCell *cell;

	foreach(cell, pstate != NULL ? pstate->p_locking_clause : NIL)
		if (lfirst_node(LockingClause, cell)->lockedRels == NIL)
			return lfirst_node(LockingClause, cell)->strength;
	return LCS_NONE;
}

/* While the parser calls an input function, its state is in the innermost error context. */
static const ParseCallbackState *
literal_being_read(void)
{
	const ErrorContextCallback *innermost = error_context_stack;
	ParseCallbackState sample;

	setup_parser_errposition_callback(&sample, NULL, -1);
	cancel_parser_errposition_callback(&sample);
	if (innermost == NULL || innermost->callback != sample.errcallback.callback)
		return NULL;
	return innermost->arg;
}

static void
forget_text(void *note)
{
	dlist_delete(&((LockedText *) note)->link);
}

void
gpml_note_locked_text(const char *text)
{
	const ParseCallbackState *literal = literal_being_read();
	LockedText *note;

	if (literal == NULL || strength_without_of(literal->pstate) == LCS_NONE ||
		literal->pstate->p_expr_kind != EXPR_KIND_FROM_FUNCTION)
		return;
	note = palloc(sizeof(LockedText));
	*note = (LockedText){.callback = {forget_text, note},
						 .text = pstrdup(text),
						 .location = literal->location,
						 .strength = strength_without_of(literal->pstate)};
	MemoryContextRegisterResetCallback(CurrentMemoryContext, &note->callback);
	dlist_push_head(&locked_texts, &note->link);
}

/* A tree that has been stored has no locations. */
static LockClauseStrength
take_note(const Const *query)
{
	dlist_iter iterator;

	if (!IsA(query, Const) || query->constisnull)
		return LCS_NONE;
	dlist_foreach(iterator, &locked_texts)
	{
		LockedText *note = dlist_container(LockedText, link, iterator.cur);

		if (note->text != NULL && (query->location < 0 || query->location == note->location) &&
			strcmp(note->text, TextDatumGetCString(query->constvalue)) == 0)
		{
			note->text = NULL;
			return note->strength;
		}
	}
	return LCS_NONE;
}

/* Beside a table, the clause locks that table's rows, as it does beside any function. */
void
gpml_check_locked_calls(const Query *query, const ParseState *pstate)
{
	LockClauseStrength strength = LCS_NONE;
	ListCell *cell;
	ListCell *function;

	foreach(cell, query->rtable)
		foreach(function, lfirst_node(RangeTblEntry, cell)->functions)
		{
			const Node *call = lfirst_node(RangeTblFunction, function)->funcexpr;
			LockClauseStrength noted = LCS_NONE;

			if (gpml_calls(call, "graph_table"))
				noted = take_note(lsecond(((const FuncExpr *) call)->args));
			if (noted == LCS_NONE && is_graph_query(call))
				noted = strength_without_of(pstate);
			strength = Max(strength, noted);
		}
	if (strength == LCS_NONE)
		return;
	foreach(cell, query->rowMarks)
	{
		const RangeTblEntry *entry = rt_fetch(lfirst_node(RowMarkClause, cell)->rti, query->rtable);

		if (entry->rtekind == RTE_RELATION || entry->subquery->rowMarks != NIL)
		{
			report(WARNING, strength);
			return;
		}
	}
	report(ERROR, strength);
}
