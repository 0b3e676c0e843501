/*
 * algorithm.c
 *		Gives the relation of an algorithm's call its path, and makes that a plan.
 */
#include "postgres.h"

#include "call/scan.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"

#include "analyze/invocation.h"
#include "common/compat.h"
#include "planner/algorithm.h"

/* Of visiting an edge in an array, in units of cpu_operator_cost. */
#define EDGE_COST 0.1

static bool
reads_another(const GpmlQuery *query, Node *expression, int variable)
{
	foreach_member(ref, gpml_refs_in(query, expression, 1))
	{
		if (!bms_is_subset(gpml_ref_variables(&query->refs[ref]), bms_make_singleton(variable)))
			return true;
	}
	return false;
}

/* Returns what is left of the condition. */
static Expr *
move_conjuncts(const GpmlQuery *query, Expr *condition, int variable, List **moved)
{
	List *kept = NIL;
	ListCell *cell;

	check_stack_depth();
	if (!reads_another(query, (Node *) condition, variable))
		return condition;
	if (!is_andclause(condition))
		*moved = lappend(*moved, condition);
	foreach(cell, is_andclause(condition) ? ((BoolExpr *) condition)->args : NIL)
		kept = lappend(kept, move_conjuncts(query, lfirst(cell), variable, moved));
	return make_ands_explicit(kept);
}

/* This goes by the text, since the planner's simplifications depend on the parameters. */
GpmlExpressions *
gpml_prepare_algorithm(GpmlCall *call, GpmlExpressions *expressions)
{
	const GpmlInvocation *invocation = call->query->invocation;
	List *moved = NIL;
	ListCell *cell;

	for (size_t side = 0; side < lengthof(invocation->nodes); side++)
		foreach(cell, invocation->nodes[side]->conditions)
		{
			ListCell *slot = list_nth_cell(expressions->slots, ((GpmlSlot *) lfirst(cell))->number);

			lfirst(slot) = move_conjuncts(call->query, lfirst(slot),
										  invocation->nodes[side]->variable, &moved);
		}
	expressions->slots = lappend(expressions->slots, make_ands_explicit(moved));
	call->spec.why_not_joins = "it is an algorithm";
	return expressions;
}

/* The call of gpml.conditions() has a marker before the slots. */
static void
add_slots(const PlannerInfo *root, GpmlEstimate *estimate, const FuncExpr *holder)
{
	GpmlScanSpec *spec = &estimate->spec;
	int nslots = estimate->query->nslots;

	for (int slot = 0; slot <= nslots; slot++)
	{
		Expr *expression = list_nth(holder->args, slot + 1);
		bool is_condition = slot == nslots || bms_is_member(slot, estimate->call->condition_slots);
		ListCell *cell;

		foreach(cell, is_condition ? make_ands_implicit(expression) : list_make1(expression))
		{
			if (gpml_is_volatile(root, lfirst(cell)))
				spec->volatiles = bms_add_member(spec->volatiles, list_length(spec->conditions));
			spec->conditions = lappend(spec->conditions, lfirst(cell));
			spec->slots = lappend_int(spec->slots, slot == nslots ? GPML_NO_SLOT : slot);
		}
	}
}

/* How many rows of a table fit a pattern of OVER. */
static double
fitting_rows(const GpmlEstimate *estimate, const GpmlPattern *pattern, int table)
{
	List *conditions = NIL;
	ListCell *written;
	ListCell *slot;
	bool indexed = false;

	if (!bms_is_member(table, pattern->tables))
		return 0;
	foreach(written, pattern->conditions)
		foreach(slot, estimate->spec.slots)
		{
			if (lfirst_int(slot) == ((GpmlSlot *) lfirst(written))->number &&
				!bms_is_member(foreach_current_index(slot), estimate->spec.volatiles))
				conditions = lappend(
					conditions, list_nth(estimate->spec.conditions, foreach_current_index(slot)));
		}
	return gpml_table_rows(estimate->call, table) *
		   gpml_table_selectivity(estimate->call, table, conditions, estimate->varno,
								  bms_make_singleton(pattern->variable), &indexed);
}

static void
estimate_run(GpmlEstimate *estimate)
{
	const GpmlInvocation *invocation = estimate->query->invocation;
	double all = 0;
	double edges = 0;

	foreach_member(table, estimate->query->variables[invocation->vertex].tables)
	{
		double left = fitting_rows(estimate, invocation->nodes[0], table);
		double right = fitting_rows(estimate, invocation->nodes[1], table);

		estimate->rows += Max(left, right);
		all += gpml_table_rows(estimate->call, table);
	}
	foreach_member(table, gpml_variable_tables(estimate->call, invocation->edge->variable))
		edges += gpml_table_rows(estimate->call, table) * estimate->rows / Max(all, 1);
	estimate->search =
		cpu_operator_cost * (estimate->rows + edges) *
		(EDGE_COST * invocation->algorithm->passes + list_length(estimate->spec.conditions));
}

static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
		  List *children)
{
	const GpmlEstimate *estimate =
		(GpmlEstimate *) DatumGetPointer(linitial_node(Const, path->custom_private)->constvalue);
	CustomScan *plan = makeNode(CustomScan);
	GpmlScanSpec spec = estimate->spec;
	List *filters = NIL;
	ListCell *cell;

	foreach(cell, extract_actual_clauses(clauses, false))
	{
		if (gpml_call_of(lfirst(cell)) != estimate->call)
			filters = lappend(filters, lfirst(cell));
	}
	*plan = (CustomScan){
		.scan.plan = {.type = T_CustomScan, .targetlist = targets, .qual = filters},
		.flags = path->flags,
		.custom_scan_tlist = gpml_scan_columns(root, estimate, path->path.pathtarget, &spec),
		.methods = &gpml_call_methods};
	gpml_spec_to_plan(&spec, plan);
	gpml_note_search(root, estimate);
	return &plan->scan.plan;
}

static const CustomPathMethods path_methods = {
	.CustomName = "Graph Algorithm",
	.PlanCustomPath = make_plan,
};

static Path *
make_path(PlannerInfo *root, RelOptInfo *rel, GpmlEstimate *estimate)
{
	CustomPath *path = makeNode(CustomPath);
	QualCost filtering;

	cost_qual_eval(&filtering, estimate->filters, root);
	path->path.pathtype = T_CustomScan;
	path->path.parent = rel;
	path->path.pathtarget = rel->reltarget;
	path->path.param_info = get_baserel_parampathinfo(root, rel, rel->lateral_relids);
	path->path.rows = path->path.param_info ? path->path.param_info->ppi_rows : rel->rows;
	path->path.startup_cost = estimate->search + filtering.startup + rel->reltarget->cost.startup;
	path->path.total_cost = path->path.startup_cost +
							path->path.rows * rel->reltarget->cost.per_tuple +
							rel->tuples * (cpu_tuple_cost + filtering.per_tuple +
										   gpml_reading_cost(estimate->call, estimate->read));
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	path->custom_private = list_make1(makeConst(INTERNALOID, -1, InvalidOid, sizeof(Datum),
												PointerGetDatum(estimate), false, true));
	path->methods = &path_methods;
	return &path->path;
}

void
gpml_add_algorithm_path(PlannerInfo *root, RelOptInfo *rel, GpmlCall *call, List *arguments)
{
	GpmlEstimate *estimate = palloc(sizeof(GpmlEstimate));
	int varno = (int) rel->relid;
	ListCell *cell;

	*estimate =
		(GpmlEstimate){.spec = call->spec,
					   .call = call,
					   .query = call->query,
					   .varno = varno,
					   .read = gpml_refs_in(call->query, (Node *) rel->reltarget->exprs, varno),
					   .loops = 1};
	estimate->spec.arguments = arguments;
	foreach(cell, rel->baserestrictinfo)
	{
		RestrictInfo *clause = lfirst(cell);

		if (gpml_call_of((Node *) clause->clause) == call)
			add_slots(root, estimate, (FuncExpr *) clause->clause);
		else
			estimate->filters = lappend(estimate->filters, clause);
	}
	estimate_run(estimate);

	/* Each worker would run the whole algorithm. */
	rel->consider_parallel = false;
	rel->tuples = clamp_row_est(estimate->rows);
	rel->rows = clamp_row_est(rel->tuples *
							  clauselist_selectivity(root, estimate->filters, 0, JOIN_INNER, NULL));
	foreach(cell, rel->ppilist)
		((ParamPathInfo *) lfirst(cell))->ppi_rows = rel->rows;
	add_path(rel, make_path(root, rel, estimate));
}
