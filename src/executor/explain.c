/*
 * explain.c
 *		Describes a graph search for EXPLAIN.
 */
#include "postgres.h"

#include "commands/explain.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "common/compat.h"
#include "executor/state.h"

static void
explain_conditions(GpmlScan *scan, List *ancestors, ExplainState *es)
{
	List *context = set_deparse_context_plan(es->deparse_cxt, scan->node.ss.ps.plan, ancestors);
	List *texts = NIL;
	ListCell *cell;

	foreach(cell, scan->spec.conditions)
	{
		char *text = deparse_expression(lfirst(cell), context, false, false);

		texts = lappend(
			texts, es->verbose ? psprintf("#%d %s", foreach_current_index(cell) + 1, text) : text);
	}
	if (texts)
		ExplainPropertyList("Conditions", texts, es);
}

static char *
describe_start(const GpmlQuery *query, const GpmlPathShape *path, const GpmlStage *stage)
{
	const char *side = stage->stop == 0				 ? "left end"
					   : stage->stop == path->nitems ? "right end"
													 : "middle";

	foreach_member(variable, path->stops[stage->stop].variables)
	{
		if (query->variables[variable].name)
			return psprintf("%s (%s)", side, quote_identifier(query->variables[variable].name));
	}
	return pstrdup(side);
}

/* With ANALYZE, these are the methods that ran, if any did. */
static const char *
describe_method(GpmlScan *scan, int stage)
{
	const char *plain = scan->search->program.stages[stage].method;
	GpmlMethodSet used =
		gpml_search_methods(scan->search, stage, true) | scan->others_methods[stage];

	const char *expected;

	if (plain || used)
		return plain ? plain : gpml_describe_methods(used);
	expected = gpml_describe_methods(gpml_search_methods(scan->search, stage, false));

	/* The server gives a scan that its workers run whole no way to hear from them. */
	return scan->node.ss.ps.worker_instrument && !scan->node.ss.ps.plan->parallel_aware
			   ? psprintf("%s, as expected of the workers", expected)
			   : expected;
}

static void
explain_stage(GpmlScan *scan, int number, ExplainState *es)
{
	const GpmlStage *stage = &scan->spec.stages[number];
	const GpmlPathShape *path = &scan->search->shape->paths[stage->path];
	List *seeds = NIL;
	ListCell *cell;

	ExplainOpenGroup("Path", NULL, true, es);
	ExplainPropertyText("Pattern", gpml_path_to_string(path->path), es);
	es->indent += es->format == EXPLAIN_FORMAT_TEXT;
	ExplainPropertyText("Method", describe_method(scan, number), es);
	ExplainPropertyText("Start", describe_start(scan->query, path, stage), es);
	foreach(cell, scan->search->program.stages[number].seeds)
		seeds = lappend(seeds, gpml_describe_seeds(lfirst(cell)));
	if (seeds)
		ExplainPropertyList("Vertex Access", seeds, es);
	es->indent -= es->format == EXPLAIN_FORMAT_TEXT;
	ExplainCloseGroup("Path", NULL, true, es);
}

static void
explain_edge_tables(GpmlScan *scan, ExplainState *es)
{
	List *texts = NIL;

	foreach_member(i, scan->search->shape->tables)
	{
		const GpmlElementTable *table = &scan->query->graph->tables[i];

		if (table->is_edge)
			texts = lappend(texts, psprintf("%s (%s)", quote_identifier(table->alias),
											gpml_store_describe(scan->store, i, es->verbose)));
	}
	if (texts)
		ExplainPropertyList("Edge Access", texts, es);
}

static void
explain_program(GpmlScan *scan, ExplainState *es)
{
	List *lines = gpml_list_program(scan->query, &scan->search->program);
	ListCell *cell;

	if (es->format != EXPLAIN_FORMAT_TEXT)
	{
		ExplainPropertyList("Program", lines, es);
		return;
	}
	appendStringInfo(es->str, "%*sProgram:\n", 2 * es->indent, "");
	foreach(cell, lines)
		appendStringInfo(es->str, "%*s%s\n", 2 * es->indent + 2, "", (char *) lfirst(cell));
}

static void
explain_tallies(GpmlScan *scan, ExplainState *es)
{
	static const char *const names[] = {"Vertices Visited", "Edges Visited", "Edges Audited",
										"Starts Searched Together"};

	for (int i = 0; i < GPML_NTALLIES; i++)
	{
		uint64 total = gpml_own_tally(&scan->search->machine, i) + scan->others_tallies[i];

		if (total > 0 || i <= GPML_EDGES_VISITED || es->format != EXPLAIN_FORMAT_TEXT)
			ExplainPropertyUInteger(names[i], NULL, total, es);
	}
}

void
gpml_explain_scan(CustomScanState *node, List *ancestors, ExplainState *es)
{
	GpmlScan *scan = (GpmlScan *) node;

	ExplainPropertyText("Graph", quote_identifier(get_rel_name(scan->spec.graph)), es);
	ExplainOpenGroup("Paths", "Paths", false, es);
	for (int i = 0; i < scan->spec.nstages; i++)
		explain_stage(scan, i, es);
	ExplainCloseGroup("Paths", "Paths", false, es);
	explain_conditions(scan, ancestors, es);
	explain_edge_tables(scan, es);
	if (scan->spec.counting)
		ExplainPropertyText(
			"Result",
			scan->spec.counted_key < 0 ? "count of matches" : "count of distinct vertices", es);
	if (es->verbose)
	{
		ExplainPropertyText("Joins Not Used", scan->spec.why_not_joins, es);
		explain_program(scan, es);
	}
	if (es->analyze)
	{
		gpml_budget_allows(scan->budget, 0);
		explain_tallies(scan, es);
		ExplainPropertyUInteger("Peak Memory", "kB", (scan->budget->peak + 1023) / 1024, es);
	}
}
