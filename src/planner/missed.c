/*
 * missed.c
 *		Lets a plan that joins tables, for want of the cache, count towards filling it.
 *
 * The plan carries a subplan that nothing refers to.  The executor starts every
 * subplan, so this one hears of each execution, and EXPLAIN does not show it.
 */
#include "postgres.h"

#include "access/xact.h"
#include "executor/executor.h"

#include "planner/planner.h"
#include "store/keep/keep.h"

void
gpml_attach_misses(PlannedStmt *statement, List *misses)
{
	CustomScan *plan;
	ListCell *cell;

	if (misses == NIL)
		return;
	plan = makeNode(CustomScan);
	plan->methods = &gpml_missed_methods;
	foreach(cell, misses)
	{
		const GpmlMiss *miss = lfirst(cell);

		plan->custom_private =
			lappend(plan->custom_private,
					list_make3(list_make2_oid(miss->graph, miss->role), makeInteger(miss->table),
							   makeFloat(psprintf("%.0f", miss->work))));
	}
	statement->subplans = lappend(statement->subplans, plan);
}

static void
begin_report(CustomScanState *node, EState *estate, int eflags)
{
	ListCell *cell;

	if ((eflags & EXEC_FLAG_EXPLAIN_ONLY) || estate->es_epq_active || IsInParallelMode())
		return;
	foreach(cell, ((CustomScan *) node->ss.ps.plan)->custom_private)
	{
		List *miss = lfirst(cell);
		List *oids = linitial(miss);

		gpml_note_missed_cache(gpml_graph_get(linitial_oid(oids)), intVal(lsecond(miss)),
							   lsecond_oid(oids), floatVal(lthird(miss)));
	}
}

static void
end_report(CustomScanState *node)
{
}

static const CustomExecMethods exec_methods = {
	.CustomName = "Graph Cache Miss",
	.BeginCustomScan = begin_report,
	.EndCustomScan = end_report,
};

static Node *
create_state(CustomScan *plan)
{
	CustomScanState *state = makeNode(CustomScanState);

	state->methods = &exec_methods;
	return (Node *) state;
}

const CustomScanMethods gpml_missed_methods = {
	.CustomName = "Graph Cache Miss",
	.CreateCustomScanState = create_state,
};
