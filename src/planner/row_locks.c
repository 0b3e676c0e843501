/*
 * row_locks.c
 *		Looks for locking clauses once views have been expanded.
 *
 * The planner's hook sees the whole statement.  It misses one during whose
 * planning the library is loaded, and the bodies of inlined functions.  So each
 * level that locks rows is looked at again when its paths are made.  Subqueries
 * may have been pulled up by then, but a view has left an entry with its lock.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_class.h"
#include "optimizer/planner.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteHandler.h"

#include "bind/locking.h"
#include "planner/row_locks.h"

static planner_hook_type previous_planner;
static create_upper_paths_hook_type previous_upper_hook;

static PlannedStmt *
plan_statement(Query *query, const char *text, int options, ParamListInfo parameters)
{
	gpml_refuse_row_locks((Node *) query);
	return (previous_planner ? previous_planner : standard_planner)(query, text, options,
																	parameters);
}

static void
check_level(const Query *query)
{
	LockClauseStrength strength = LCS_NONE;
	ListCell *cell;

	foreach(cell, query->rowMarks)
	{
		const RowMarkClause *mark = lfirst(cell);

		strength = mark->strength;
		gpml_refuse_locked_query(rt_fetch(mark->rti, query->rtable)->subquery, strength);
	}
	foreach(cell, query->rtable)
	{
		const RangeTblEntry *entry = lfirst(cell);
		Relation view;

		if (entry->relkind != RELKIND_VIEW || entry->rellockmode == NoLock)
			continue;
		view = table_open(entry->relid, NoLock);
		if (entry->rellockmode == RowShareLock)
			gpml_refuse_locked_query(get_view_query(view), strength);
		gpml_refuse_row_locks((Node *) get_view_query(view));
		table_close(view, NoLock);
	}
}

static void
after_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
				  void *extra)
{
	if (stage == UPPERREL_FINAL && root->parse->rowMarks != NIL)
		check_level(root->parse);
	if (previous_upper_hook)
		previous_upper_hook(root, stage, input, output, extra);
}

void
gpml_row_locks_init(void)
{
	previous_planner = planner_hook;
	planner_hook = plan_statement;
	previous_upper_hook = create_upper_paths_hook;
	create_upper_paths_hook = after_upper_paths;
}
