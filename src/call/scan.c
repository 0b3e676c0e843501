/*
 * scan.c
 *		The custom scan node: runs an algorithm, and turns its outputs into rows.
 *
 * The results are kept over rescans, until a value that the call itself reads changes.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "nodes/nodeFuncs.h"
#include "nodes/plannodes.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "call/scan.h"
#include "call/state.h"
#include "common/compat.h"

static bool
note_parameters(Node *node, void *context)
{
	GpmlCallScan *call = context;

	if (node && IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC)
		call->input_parameters = bms_add_member(call->input_parameters, ((Param *) node)->paramid);
	if (node && IsA(node, SubPlan))
		call->input_parameters = bms_add_members(
			call->input_parameters,
			exec_subplan_get_plan(call->scan.node.ss.ps.state->es_plannedstmt, (SubPlan *) node)
				->extParam);
	return expression_tree_walker(node, note_parameters, context);
}

static void
find_inputs(GpmlCallScan *call)
{
	const GpmlScan *scan = &call->scan;

	note_parameters((Node *) scan->spec.conditions, call);
	foreach_member(i, gpml_refs_in(scan->query, (Node *) scan->spec.conditions, INDEX_VAR))
	{
		if (scan->query->refs[i].kind == GPML_REF_ARGUMENT)
			call->input_arguments =
				bms_add_member(call->input_arguments, scan->query->refs[i].argument);
	}
}

/* Returns the references that the rows need. */
static Bitmapset *
plan_rows(GpmlCallScan *call)
{
	GpmlScan *scan = &call->scan;
	const GpmlQuery *query = scan->query;
	const CustomScan *plan = (CustomScan *) scan->node.ss.ps.plan;
	Bitmapset *read = gpml_refs_in(
		query, (Node *) list_make2(plan->scan.plan.targetlist, plan->scan.plan.qual), INDEX_VAR);

	call->columns = palloc(bms_num_members(read) * sizeof(GpmlCallColumn));
	foreach_member(i, read)
		call->columns[call->ncolumns++] = (GpmlCallColumn){
			i, query->refs[i].kind == GPML_REF_OUTPUT ? gpml_output_number(query, &query->refs[i])
													  : -1};
	scan->has_whole_row = list_length(plan->custom_scan_tlist) > query->nrefs;
	if (scan->has_whole_row)
		BlessTupleDesc(scan->node.ss.ss_ScanTupleSlot->tts_tupleDescriptor);
	return read;
}

static void
begin_scan(CustomScanState *node, EState *estate, int eflags)
{
	GpmlCallScan *call = (GpmlCallScan *) node;
	GpmlScan *scan = &call->scan;
	const CustomScan *plan = (CustomScan *) node->ss.ps.plan;

	scan->opener = gpml_current_opener();
	scan->spec = gpml_spec_from_plan(plan);
	scan->query = gpml_spec_query(&scan->spec, plan);
	scan->host.seeds = gpml_make_seeds;
	call->invocation = scan->query->invocation;
	gpml_init_conditions(scan);
	find_inputs(call);
	scan->argument_states = ExecInitExprList(scan->spec.arguments, &node->ss.ps);
	scan->arguments = palloc(list_length(scan->spec.arguments) * sizeof(NullableDatum));
	scan->argument_context =
		AllocSetContextCreate(CurrentMemoryContext, "gpml arguments", ALLOCSET_SMALL_SIZES);
	node->ss.ps.ps_ExprContext->ecxt_scantuple = ExecStoreAllNullTuple(node->ss.ss_ScanTupleSlot);
	gpml_prepare_run(call, plan_rows(call));
}

/* The results stay good if those that the call reads are as they were. */
static void
evaluate_arguments(GpmlCallScan *call)
{
	GpmlScan *scan = &call->scan;
	MemoryContext caller = MemoryContextSwitchTo(scan->argument_context);
	ListCell *cell;

	ResetExprContext(scan->scratch);
	foreach(cell, scan->argument_states)
	{
		ExprState *state = lfirst(cell);
		NullableDatum *kept = &scan->arguments[foreach_current_index(cell)];
		NullableDatum now;
		int16 length;
		bool by_value;

		now.value = ExecEvalExprSwitchContext(state, scan->scratch, &now.isnull);
		get_typlenbyval(exprType((Node *) state->expr), &length, &by_value);
		if (call->has_run && bms_is_member(foreach_current_index(cell), call->input_arguments))
			call->has_run = now.isnull || kept->isnull
								? now.isnull == kept->isnull
								: datum_image_eq(now.value, kept->value, by_value, length);
		if (call->nruns > 0 && !kept->isnull && !by_value)
			pfree(DatumGetPointer(kept->value));
		*kept = (NullableDatum){now.isnull ? (Datum) 0 : datumCopy(now.value, by_value, length),
								now.isnull};
	}
	MemoryContextSwitchTo(caller);
	call->has_arguments = true;
}

static void
start(GpmlCallScan *call)
{
	GpmlTrace *trace = &call->machine.trace;

	if (!call->has_arguments)
		evaluate_arguments(call);
	if (!call->has_run)
		gpml_run_algorithm(call);
	call->has_run = call->scan.started = true;
	call->current = call->members;
	call->scan.match_number = 0;

	/* Each row puts its vertex in this event. */
	gpml_trace_truncate(trace, 0);
	gpml_trace_push(trace, &call->vertex_binder, GPML_NO_ELEMENT, 0);
}

static inline bool
fetch_row(GpmlCallScan *call, TupleTableSlot *slot)
{
	GpmlScan *scan = &call->scan;
	uint32 vertex = (uint32) scan->match_number;
	const GpmlMembers *members = call->current;

	if (vertex == call->job.nvertices)
		return false;
	while (unlikely(vertex - members->first >= members->count))
		members = ++call->current;
	call->machine.trace.events[0].element =
		gpml_element(members->table, gpml_member_id(members, vertex - members->first));
	scan->match_number++;
	for (const GpmlCallColumn *column = call->columns; column < call->columns + call->ncolumns;
		 column++)
	{
		const GpmlRef *ref = &scan->query->refs[column->ref];
		bool *isnull = &slot->tts_isnull[column->ref];

		*isnull = false;
		slot->tts_values[column->ref] =
			column->output >= 0					   ? call->job.outputs[column->output][vertex]
			: ref->kind == GPML_REF_ELEMENT_NUMBER ? Int32GetDatum(1)
												   : gpml_ref_value(scan, ref, GPML_NOW, isnull);
	}
	ExecStoreVirtualTuple(slot);
	return true;
}

/* A recheck of a locked row takes the row that was saved with it, and runs nothing. */
static inline bool
fetch(GpmlCallScan *call, TupleTableSlot *slot, ExprContext *econtext)
{
	GpmlScan *scan = &call->scan;
	Index rechecked = unlikely(scan->has_whole_row) ? gpml_rechecked_entry(scan) : 0;
	MemoryContext caller;
	bool found;

	if (unlikely(!scan->started) && rechecked == 0)
		start(call);
	scan->finished = rechecked != 0;
	found = rechecked == 0 ||
			EvalPlanQualFetchRowMark(scan->node.ss.ps.state->es_epq_active, rechecked, slot);
	caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	if (rechecked == 0)
		found = fetch_row(call, slot);
	if (found && scan->has_whole_row)
		gpml_fill_whole_row(scan, slot);
	MemoryContextSwitchTo(caller);
	return found;
}

static TupleTableSlot *
exec_scan(CustomScanState *node)
{
	GpmlCallScan *call = (GpmlCallScan *) node;
	TupleTableSlot *slot = node->ss.ss_ScanTupleSlot;
	ExprContext *econtext = node->ss.ps.ps_ExprContext;

	while (!call->scan.finished)
	{
		CHECK_FOR_INTERRUPTS();
		ResetExprContext(econtext);
		if (!fetch(call, ExecClearTuple(slot), econtext))
			break;
		if (ExecQual(node->ss.ps.qual, econtext))
			return node->ss.ps.ps_ProjInfo ? ExecProject(node->ss.ps.ps_ProjInfo) : slot;
		InstrCountFiltered1(node, 1);
	}
	return NULL;
}

/* As for any function in FROM, the arguments are evaluated again only if a parameter has changed.
 */
static void
rescan(CustomScanState *node)
{
	GpmlCallScan *call = (GpmlCallScan *) node;

	call->scan.started = call->scan.finished = false;
	if (node->ss.ps.chgParam != NULL)
		call->has_arguments = false;
	if (bms_overlap(node->ss.ps.chgParam, call->input_parameters))
		call->has_run = false;
}

static void
end_scan(CustomScanState *node)
{
	gpml_store_close(((GpmlCallScan *) node)->scan.store);
}

static const CustomExecMethods exec_methods = {
	.CustomName = "Graph Algorithm",
	.BeginCustomScan = begin_scan,
	.ExecCustomScan = exec_scan,
	.EndCustomScan = end_scan,
	.ReScanCustomScan = rescan,
	.ExplainCustomScan = gpml_explain_call,
};

static Node *
create_state(CustomScan *plan)
{
	CustomScanState *node = (CustomScanState *) newNode(sizeof(GpmlCallScan), T_CustomScanState);

	node->methods = &exec_methods;
	return (Node *) node;
}

const CustomScanMethods gpml_call_methods = {
	.CustomName = "Graph Algorithm",
	.CreateCustomScanState = create_state,
};
