/*
 * scan.c
 *		The custom scan node: turns a search's matches into rows.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/parallel.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "executor/bounds.h"
#include "executor/scan.h"
#include "executor/state.h"

static bool
changes_with_row(const GpmlQuery *query, const GpmlRef *ref)
{
	ListCell *cell;

	foreach(cell, ref->variables)
	{
		if (query->variables[lfirst_int(cell)].iterator)
			return true;
	}
	return ref->kind == GPML_REF_PATH_NAME;
}

/* Finds the references that the rows need.  A recheck needs those of the moved filters too. */
static Bitmapset *
plan_rows(GpmlScan *scan)
{
	const Plan *plan = scan->node.ss.ps.plan;
	const GpmlQuery *query = scan->query;
	Bitmapset *read =
		gpml_refs_in(query, (Node *) list_make2(plan->targetlist, plan->qual), INDEX_VAR);
	ListCell *cell;

	if (scan->spec.counted_key >= 0)
		read = bms_add_member(read, scan->spec.counted_key);
	scan->has_whole_row =
		!scan->spec.counting &&
		list_length(((const CustomScan *) plan)->custom_scan_tlist) > query->nrefs;
	foreach(cell, scan->has_whole_row ? scan->conditions : NIL)
	{
		const GpmlCondition *condition = lfirst(cell);

		if (condition->slot == GPML_NO_SLOT)
			read = bms_add_members(read, condition->refs);
	}
	foreach_member(i, read)
	{
		if (query->rows != GPML_ROW_PER_MATCH && !changes_with_row(query, &query->refs[i]))
			scan->match_refs = lappend_int(scan->match_refs, i);
		else
			scan->row_refs = lappend_int(scan->row_refs, i);
	}
	if (query->rows != GPML_ROW_PER_MATCH)
	{
		scan->match_context =
			AllocSetContextCreate(CurrentMemoryContext, "gpml match", ALLOCSET_DEFAULT_SIZES);
		scan->match_values = palloc(query->nrefs * sizeof(NullableDatum));
	}
	if (scan->has_whole_row)
		BlessTupleDesc(scan->node.ss.ss_ScanTupleSlot->tts_tupleDescriptor);
	return read;
}

/* The conditions on the vertices that a search begins with are not tested at every step. */
static GpmlTableUse *
find_table_uses(GpmlScan *scan, const GpmlShape *shape, Bitmapset *read)
{
	Bitmapset *refs = bms_copy(read);
	Bitmapset *seeded = NULL;
	Bitmapset *hot = NULL;
	Bitmapset *weights = NULL;
	GpmlTableUse *uses;
	const GpmlTableUse *costed;
	ListCell *cell;

	for (int i = 0; i < scan->spec.nstages; i++)
	{
		const GpmlStage *stage = &scan->spec.stages[i];
		const GpmlPathShape *path = &shape->paths[stage->path];

		seeded = bms_add_members(seeded, path->stops[stage->stop].variables);
		if (stage->far_end)
			seeded = bms_add_members(seeded, gpml_far_stop(path, stage)->variables);
	}
	foreach(cell, scan->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);

		refs = bms_add_members(refs, condition->refs);
		if (!bms_is_subset(condition->variables, seeded))
			hot = bms_add_members(hot, condition->refs);
		if (exprType((Node *) scan->evaluations[condition->number].expression) != BOOLOID)
			weights = bms_add_members(weights, condition->refs);
	}
	uses = gpml_table_uses(shape, refs, hot);
	costed = weights ? gpml_table_uses(shape, weights, NULL) : NULL;
	for (int i = 0; costed && i < scan->query->graph->ntables; i++)
		uses[i].weights = costed[i].properties;
	return uses;
}

static void
open_store(GpmlScan *scan)
{
	EState *estate = scan->node.ss.ps.state;
	MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);

	scan->budget = gpml_budget_create();
	MemoryContextSwitchTo(scan->budget->context);
	scan->store = gpml_store_open(scan->query->graph, scan->uses, scan->spec.role,
								  estate->es_snapshot, scan->budget);
	gpml_store_guard(scan->store);

	/* With other bounds, a search may take edges that this one cannot. */
	if (scan->open_bounds == NULL)
		gpml_store_restrict(scan->store, gpml_edge_restriction, scan);
	MemoryContextSwitchTo(caller);
}

/* The shape may be NULL. */
static void
create_search(GpmlScan *scan, const GpmlShape *shape)
{
	MemoryContext caller = MemoryContextSwitchTo(scan->budget->context);

	scan->search = gpml_search_create(
		shape ? shape : gpml_shape_create(scan->query, scan->conditions), scan->spec.stages,
		scan->read, scan->spec.counting && scan->spec.counted_key < 0, &scan->host, scan->store,
		scan->budget);
	scan->trace = &scan->search->machine.trace;
	MemoryContextSwitchTo(caller);
}

/* The store was opened for the widest bounds, so it serves any. */
static void
replace_search(GpmlScan *scan)
{
	GpmlActing acting = gpml_act_as(&scan->opener);

	for (int i = 0; i < GPML_NTALLIES; i++)
		scan->others_tallies[i] += gpml_own_tally(&scan->search->machine, i);
	if (gpml_should_start_afresh(scan, scan->open_bounds))
	{
		gpml_store_close(scan->store);
		MemoryContextDelete(scan->budget->context);
		pfree(scan->budget);
		open_store(scan);
	}
	create_search(scan, NULL);
	gpml_stop_acting(acting);
}

static void
begin_scan(CustomScanState *node, EState *estate, int eflags)
{
	GpmlScan *scan = (GpmlScan *) node;
	TupleTableSlot *slot = node->ss.ss_ScanTupleSlot;
	GpmlShape *shape;

	scan->opener = gpml_current_opener();
	scan->spec = gpml_spec_from_plan((CustomScan *) node->ss.ps.plan);
	scan->query = gpml_spec_query(&scan->spec, (CustomScan *) node->ss.ps.plan);
	scan->host = (GpmlHost){.cost_is_sound = gpml_cost_is_sound, .seeds = gpml_make_seeds};
	gpml_init_conditions(scan);
	scan->open_bounds = gpml_find_open_bounds(scan);
	scan->read = plan_rows(scan);
	scan->others_methods = palloc0(scan->spec.nstages * sizeof(GpmlMethodSet));
	scan->row_types = palloc0(scan->query->nrefs * sizeof(TupleDesc));
	scan->argument_states = ExecInitExprList(scan->spec.arguments, &node->ss.ps);
	scan->arguments = palloc(list_length(scan->spec.arguments) * sizeof(NullableDatum));
	if (scan->spec.arguments)
		scan->argument_context =
			AllocSetContextCreate(CurrentMemoryContext, "gpml arguments", ALLOCSET_SMALL_SIZES);
	ExecStoreAllNullTuple(slot);
	node->ss.ps.ps_ExprContext->ecxt_scantuple = slot;

	shape = gpml_shape_create(scan->query, scan->conditions);
	scan->uses = find_table_uses(scan, shape, scan->read);
	open_store(scan);
	create_search(scan, shape);
}

static void
evaluate_arguments(GpmlScan *scan)
{
	MemoryContext caller = MemoryContextSwitchTo(scan->argument_context);
	ListCell *cell;

	MemoryContextReset(scan->argument_context);
	foreach(cell, scan->argument_states)
	{
		ExprState *state = lfirst(cell);
		NullableDatum *argument = &scan->arguments[foreach_current_index(cell)];
		int16 length;
		bool by_value;

		argument->value = ExecEvalExprSwitchContext(state, scan->scratch, &argument->isnull);
		get_typlenbyval(exprType((Node *) state->expr), &length, &by_value);
		if (!argument->isnull)
			argument->value = datumCopy(argument->value, by_value, length);
	}
	MemoryContextSwitchTo(caller);
}

static void
start(GpmlScan *scan)
{
	ResetExprContext(scan->scratch);
	if (scan->argument_states)
		evaluate_arguments(scan);
	if (scan->open_bounds && gpml_set_bounds(scan, scan->open_bounds))
		replace_search(scan);
	gpml_set_condition_bounds(scan);
	gpml_search_restart(scan->search);
	scan->match_number = 0;
	scan->started = true;
}

static inline bool
next_match(GpmlScan *scan)
{
	MemoryContext caller = MemoryContextSwitchTo(scan->budget->context);
	bool found = gpml_search_next(scan->search);

	MemoryContextSwitchTo(caller);
	scan->match_number++;
	return found;
}

static void
enter_path(GpmlScan *scan, int number)
{
	const GpmlQuery *query = scan->query;
	const GpmlPath *path = list_nth(query->paths, list_nth_int(query->row_paths, number));
	MemoryContext caller = MemoryContextSwitchTo(scan->match_context);
	ListCell *cell;

	scan->cursor = (GpmlRowCursor){
		number, gpml_walk(scan->trace, gpml_binding(scan->trace, path->variable, GPML_NOW)), 0};
	foreach(cell, number == 0 ? scan->match_refs : NIL)
	{
		NullableDatum *value = &scan->match_values[lfirst_int(cell)];

		value->value =
			gpml_ref_value(scan, &query->refs[lfirst_int(cell)], GPML_NOW, &value->isnull);
	}
	MemoryContextSwitchTo(caller);
}

/* Moves on to the next vertex or step, for ONE ROW PER. */
static bool
next_position(GpmlScan *scan)
{
	GpmlRowCursor *cursor = &scan->cursor;

	if (scan->match_number > 0)
	{
		if (++cursor->position < cursor->walk.length + (scan->query->rows == GPML_ROW_PER_VERTEX))
			return true;
		if (cursor->path + 1 < list_length(scan->query->row_paths))
		{
			enter_path(scan, cursor->path + 1);
			return true;
		}
	}
	MemoryContextReset(scan->match_context);
	if (!next_match(scan))
		return false;
	enter_path(scan, 0);
	return true;
}

void
gpml_fill_whole_row(GpmlScan *scan, TupleTableSlot *slot)
{
	int column = scan->query->nrefs;

	slot->tts_isnull[column] = true;
	slot->tts_values[column] = HeapTupleGetDatum(
		heap_form_tuple(slot->tts_tupleDescriptor, slot->tts_values, slot->tts_isnull));
	slot->tts_isnull[column] = false;
}

static inline bool
fetch_row(GpmlScan *scan, TupleTableSlot *slot, MemoryContext row_context)
{
	MemoryContext caller;
	ListCell *cell;

	if (!(scan->match_context ? next_position(scan) : next_match(scan)))
		return false;

	caller = MemoryContextSwitchTo(row_context);
	foreach(cell, scan->row_refs)
	{
		int i = lfirst_int(cell);

		slot->tts_values[i] =
			gpml_ref_value(scan, &scan->query->refs[i], GPML_NOW, &slot->tts_isnull[i]);
	}
	foreach(cell, scan->match_refs)
	{
		slot->tts_values[lfirst_int(cell)] = scan->match_values[lfirst_int(cell)].value;
		slot->tts_isnull[lfirst_int(cell)] = scan->match_values[lfirst_int(cell)].isnull;
	}
	if (scan->has_whole_row)
		gpml_fill_whole_row(scan, slot);
	MemoryContextSwitchTo(caller);
	ExecStoreVirtualTuple(slot);
	return true;
}

static bool
fetch_count(GpmlScan *scan, TupleTableSlot *slot)
{
	int64 count = gpml_count_result(scan);

	for (int i = scan->query->nrefs; i < slot->tts_tupleDescriptor->natts; i++)
	{
		slot->tts_values[i] = Int64GetDatum(count);
		slot->tts_isnull[i] = false;
	}
	ExecStoreVirtualTuple(slot);
	scan->finished = true;
	return true;
}

Index
gpml_rechecked_entry(const GpmlScan *scan)
{
	const EPQState *recheck = scan->node.ss.ps.state->es_epq_active;
	int entry;

	if (recheck == NULL || !scan->has_whole_row)
		return 0;
	entry = bms_singleton_member(((const CustomScan *) scan->node.ss.ps.plan)->custom_relids);
	return recheck->relsubs_rowmark[entry - 1] ? entry : 0;
}

/* The filters that moved into the search may read the row that was updated. */
static bool
fetch_saved_row(GpmlScan *scan, TupleTableSlot *slot, ExprContext *econtext)
{
	MemoryContext caller;
	ListCell *cell;

	scan->finished = true;
	if (!EvalPlanQualFetchRowMark(scan->node.ss.ps.state->es_epq_active, gpml_rechecked_entry(scan),
								  slot))
		return false;
	foreach(cell, scan->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);
		bool isnull;

		if (condition->slot == GPML_NO_SLOT &&
			(!DatumGetBool(ExecEvalExprSwitchContext(scan->evaluations[condition->number].state,
													 econtext, &isnull)) ||
			 isnull))
			return false;
	}
	caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	gpml_fill_whole_row(scan, slot);
	MemoryContextSwitchTo(caller);
	return true;
}

static inline bool
fetch(GpmlScan *scan, TupleTableSlot *slot, ExprContext *econtext)
{
	if (unlikely(scan->has_whole_row) && gpml_rechecked_entry(scan) != 0)
		return fetch_saved_row(scan, slot, econtext);
	if (unlikely(!scan->started))
		start(scan);
	if (scan->spec.counting)
		return fetch_count(scan, slot);
	return fetch_row(scan, slot, econtext->ecxt_per_tuple_memory);
}

static TupleTableSlot *
exec_scan(CustomScanState *node)
{
	GpmlScan *scan = (GpmlScan *) node;
	PlanState *state = &node->ss.ps;
	TupleTableSlot *slot = node->ss.ss_ScanTupleSlot;
	ExprContext *econtext = state->ps_ExprContext;

	while (!scan->finished)
	{
		ResetExprContext(econtext);
		ExecClearTuple(slot);
		if (!fetch(scan, slot, econtext))
			scan->finished = true;
		else if (ExecQual(state->qual, econtext))
			return state->ps_ProjInfo ? ExecProject(state->ps_ProjInfo) : slot;
		else
			InstrCountFiltered1(node, 1);
		CHECK_FOR_INTERRUPTS();
	}
	return NULL;
}

static void
rescan(CustomScanState *node)
{
	GpmlScan *scan = (GpmlScan *) node;

	scan->started = scan->finished = false;
}

static void
end_scan(CustomScanState *node)
{
	GpmlScan *scan = (GpmlScan *) node;

	gpml_store_close(scan->store);
}

static Size
estimate_shared(CustomScanState *node, ParallelContext *context)
{
	return offsetof(GpmlShared, methods) +
		   ((GpmlScan *) node)->spec.nstages * sizeof(pg_atomic_uint32);
}

static void
initialize_shared(CustomScanState *node, ParallelContext *context, void *memory)
{
	GpmlShared *shared = ((GpmlScan *) node)->shared = memory;

	pg_atomic_init_u32(&shared->next_share, 0);
	for (int i = 0; i < GPML_NTALLIES; i++)
		pg_atomic_init_u64(&shared->tallies[i], 0);
	for (int i = 0; i < ((GpmlScan *) node)->spec.nstages; i++)
		pg_atomic_init_u32(&shared->methods[i], 0);
}

static void
reinitialize_shared(CustomScanState *node, ParallelContext *context, void *memory)
{
	((GpmlScan *) node)->shared = memory;
	pg_atomic_write_u32(&((GpmlShared *) memory)->next_share, 0);
}

static void
attach_worker(CustomScanState *node, shm_toc *toc, void *memory)
{
	((GpmlScan *) node)->shared = memory;
}

/* The shared memory goes after this. */
static void
shut_down(CustomScanState *node)
{
	GpmlScan *scan = (GpmlScan *) node;
	GpmlShared *shared = scan->shared;

	if (shared == NULL)
		return;
	if (IsParallelWorker())
	{
		for (int i = 0; i < GPML_NTALLIES; i++)
			pg_atomic_add_fetch_u64(&shared->tallies[i],
									(int64) gpml_own_tally(&scan->search->machine, i));
		for (int i = 0; i < scan->spec.nstages; i++)
			pg_atomic_fetch_or_u32(&shared->methods[i], gpml_search_methods(scan->search, i, true));
	}
	else
	{
		for (int i = 0; i < GPML_NTALLIES; i++)
			scan->others_tallies[i] += pg_atomic_read_u64(&shared->tallies[i]);
		for (int i = 0; i < scan->spec.nstages; i++)
			scan->others_methods[i] |= pg_atomic_read_u32(&shared->methods[i]);
	}
	scan->shared = NULL;
}

static const CustomExecMethods exec_methods = {
	.CustomName = "Graph Search",
	.BeginCustomScan = begin_scan,
	.ExecCustomScan = exec_scan,
	.EndCustomScan = end_scan,
	.ReScanCustomScan = rescan,
	.EstimateDSMCustomScan = estimate_shared,
	.InitializeDSMCustomScan = initialize_shared,
	.ReInitializeDSMCustomScan = reinitialize_shared,
	.InitializeWorkerCustomScan = attach_worker,
	.ShutdownCustomScan = shut_down,
	.ExplainCustomScan = gpml_explain_scan,
};

static Node *
create_state(CustomScan *plan)
{
	GpmlScan *scan = (GpmlScan *) newNode(sizeof(GpmlScan), T_CustomScanState);

	scan->node.methods = &exec_methods;
	return (Node *) scan;
}

const CustomScanMethods gpml_scan_methods = {
	.CustomName = "Graph Search",
	.CreateCustomScanState = create_state,
};
