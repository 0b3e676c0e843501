/*
 * explain.c
 *		Describes an algorithm's scan for EXPLAIN.
 */
#include "postgres.h"

#include "commands/explain.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "call/state.h"
#include "common/compat.h"

static char *
deparse(const GpmlCondition *condition, List *context)
{
	return deparse_expression(condition->expression, context, false, false);
}

static void
explain_expressions(const GpmlCallScan *call, List *context, ExplainState *es)
{
	List *options = NIL;
	List *conditions = NIL;
	ListCell *cell;

	for (int i = 0; i < GPML_MAX_OPTIONS; i++)
	{
		if (call->options[i])
			options =
				lappend(options, psprintf("%s => %s", call->invocation->algorithm->options[i].name,
										  deparse(call->options[i], context)));
	}
	foreach(cell, list_concat(list_concat_copy(call->node_conditions[0], call->node_conditions[1]),
							  list_concat_copy(call->edge_conditions, call->step_conditions)))
		conditions = lappend(conditions, deparse(lfirst(cell), context));
	if (options)
		ExplainPropertyList("Options", options, es);
	if (conditions)
		ExplainPropertyList("Conditions", conditions, es);
	if (call->cost)
		ExplainPropertyText("Edge Cost", deparse(call->cost, context), es);
}

static void
explain_edge_access(const GpmlCallScan *call, ExplainState *es)
{
	List *texts = NIL;

	foreach_member(table, call->shape->variable_tables[call->invocation->edge->variable])
		texts =
			lappend(texts, psprintf("%s (%s)",
									quote_identifier(call->scan.query->graph->tables[table].alias),
									gpml_store_describe(call->scan.store, table, es->verbose)));
	if (texts)
		ExplainPropertyList("Edge Access", texts, es);
}

void
gpml_explain_call(CustomScanState *node, List *ancestors, ExplainState *es)
{
	GpmlCallScan *call = (GpmlCallScan *) node;
	GpmlPath over = *(GpmlPath *) linitial(call->scan.query->paths);

	over.prefix.selector = GPML_SELECT_ALL;
	ExplainPropertyText("Graph", quote_identifier(get_rel_name(call->scan.spec.graph)), es);
	ExplainPropertyText("Algorithm", call->invocation->algorithm->name, es);
	ExplainPropertyText("Over", gpml_path_to_string(&over), es);
	explain_expressions(call,
						set_deparse_context_plan(es->deparse_cxt, node->ss.ps.plan, ancestors), es);
	explain_edge_access(call, es);
	if (!es->analyze)
		return;
	gpml_budget_allows(call->scan.budget, 0);
	ExplainPropertyUInteger("Runs", NULL, call->nruns, es);
	ExplainPropertyUInteger("Vertices", NULL, call->nvertices, es);
	ExplainPropertyUInteger("Edges", NULL, call->nedges, es);
	ExplainPropertyUInteger("Rounds", NULL, call->nrounds, es);
	ExplainPropertyUInteger("Peak Memory", "kB", (call->scan.budget->peak + 1023) / 1024, es);
}
