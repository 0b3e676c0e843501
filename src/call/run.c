/*
 * run.c
 *		Runs an algorithm: evaluates its options, finds its graph, and calls its kernel.
 */
#include "postgres.h"

#include <math.h>

#include "executor/executor.h"
#include "utils/float.h"
#include "utils/memutils.h"

#include "call/state.h"
#include "common/compat.h"

static bool
has_slot(const GpmlPattern *pattern, int number)
{
	ListCell *cell;

	foreach(cell, pattern->conditions)
	{
		if (((GpmlSlot *) lfirst(cell))->number == number)
			return true;
	}
	return false;
}

static void
file_condition(GpmlCallScan *call, GpmlCondition *condition)
{
	const GpmlInvocation *invocation = call->invocation;
	List **list =
		gpml_reads_edge_alone(call, condition) ? &call->edge_conditions : &call->step_conditions;

	for (int i = 0; i < GPML_MAX_OPTIONS; i++)
	{
		if (invocation->options[i] == NULL || invocation->options[i]->number != condition->slot)
			continue;
		call->options[i] = condition;
		return;
	}
	for (int side = GPML_LEFT_SIDE; side <= GPML_RIGHT_SIDE; side++)
		list = has_slot(invocation->nodes[side], condition->slot) ? &call->node_conditions[side]
																  : list;
	if (invocation->edge->cost && invocation->edge->cost->number == condition->slot)
		call->cost = condition;
	else
		*list = lappend(*list, condition);
}

/* All that conditions read is read for every row. */
static GpmlTableUse *
find_table_uses(const GpmlCallScan *call, const Bitmapset *read)
{
	Bitmapset *hot = NULL;
	ListCell *cell;

	foreach(cell, call->scan.conditions)
		hot = bms_add_members(hot, ((GpmlCondition *) lfirst(cell))->refs);
	return gpml_table_uses(call->shape, bms_union(read, hot), hot);
}

/* Someone who reads through a view of another's may have no right to see the key. */
static char *
name_vertex(GpmlJob *job, uint32 vertex)
{
	GpmlCallScan *call = gpml_call_scan_of(job);
	GpmlScan *scan = &call->scan;
	const GpmlMembers *members = call->members;

	if ((OidIsValid(scan->spec.role) ? scan->spec.role : scan->opener.user) != GetUserId())
		return NULL;
	while (vertex >= members->first + members->count)
		members++;
	return gpml_element_id(
		scan, gpml_element(members->table, gpml_member_id(members, vertex - members->first)));
}

static GpmlInstruction
make_binder(GpmlOp op, int variable)
{
	return (GpmlInstruction){.op = op, .chain = variable};
}

void
gpml_prepare_run(GpmlCallScan *call, const Bitmapset *read)
{
	GpmlScan *scan = &call->scan;
	const GpmlInvocation *invocation = call->invocation;
	Oid cost_type = ((GpmlPath *) linitial(scan->query->paths))->cost_type;
	GpmlBudget *budget = scan->budget = gpml_budget_create();
	MemoryContext caller = MemoryContextSwitchTo(budget->context);
	ListCell *cell;

	for (int side = GPML_LEFT_SIDE; side <= GPML_RIGHT_SIDE; side++)
		call->node_binders[side] = make_binder(GPML_OP_NODE, invocation->nodes[side]->variable);
	call->edge_binder = make_binder(GPML_OP_EDGE, invocation->edge->variable);
	call->vertex_binder = make_binder(GPML_OP_NODE, invocation->vertex);
	foreach(cell, scan->conditions)
		file_condition(call, lfirst(cell));

	call->shape = gpml_shape_create(scan->query, NIL);
	scan->store = gpml_store_open(scan->query->graph, find_table_uses(call, read), scan->spec.role,
								  scan->node.ss.ps.state->es_snapshot, budget);
	gpml_store_guard(scan->store);
	call->machine = (GpmlMachine){.host = &scan->host, .store = scan->store, .budget = budget};
	gpml_trace_init(&call->machine.trace, scan->query, scan->query->nvariables, budget);
	scan->trace = &call->machine.trace;
	gpml_prepare_members(call);

	call->work = AllocSetContextCreate(budget->context, "gpml algorithm", ALLOCSET_DEFAULT_SIZES);
	call->job = (GpmlJob){
		.cost_type = cost_type,
		.cost_kind = gpml_cost_kind(cost_type),
		.sort_vertices = gpml_sort_members,
		.name_vertex = name_vertex,
		.budget = budget,
		.results = AllocSetContextCreate(budget->context, "gpml results", ALLOCSET_DEFAULT_SIZES)};
	MemoryContextSwitchTo(caller);
}

static NullableDatum
evaluate(GpmlScan *scan, const GpmlCondition *condition)
{
	MemoryContext caller = MemoryContextSwitchTo(scan->scratch->ecxt_per_tuple_memory);
	NullableDatum result;

	ResetExprContext(scan->scratch);
	gpml_load_refs(scan, condition, NULL, GPML_NOW);
	result.value =
		ExecEvalExpr(scan->evaluations[condition->number].state, scan->scratch, &result.isnull);
	MemoryContextSwitchTo(caller);
	return result;
}

static void
check_option(const GpmlAlgorithm *algorithm, const GpmlOption *option, NullableDatum given)
{
	double value;

	if (given.isnull && option->kind != GPML_OPTION_NULLABLE)
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
				errmsg("option \"%s\" of %s must not be null", option->name, algorithm->name));
	if (given.isnull)
		return;
	value =
		option->type == INT8OID ? (double) DatumGetInt64(given.value) : DatumGetFloat8(given.value);
	if (!isfinite(value) || value < option->least || value > option->most)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("option \"%s\" of %s cannot be %s", option->name, algorithm->name,
					   float8out_internal(value)),
				isinf(option->most)
					? errdetail("It must be finite, and at least %g.", option->least)
					: errdetail("It must be from %g to %g.", option->least, option->most));
}

static void
evaluate_options(GpmlCallScan *call)
{
	const GpmlAlgorithm *algorithm = call->invocation->algorithm;

	for (int i = 0; i < GPML_MAX_OPTIONS && algorithm->options[i].name != NULL; i++)
	{
		const GpmlOption *option = &algorithm->options[i];
		NullableDatum *value = &call->job.options[i];

		if (option->kind == GPML_OPTION_PER_VERTEX)
			continue;
		if (call->options[i])
			*value = evaluate(&call->scan, call->options[i]);
		else
			*value =
				(NullableDatum){option->type == INT8OID ? Int64GetDatum((int64) option->standard)
														: Float8GetDatum(option->standard),
								option->kind == GPML_OPTION_NULLABLE};
		check_option(algorithm, option, *value);
	}
}

/* A vertex that does not fit the first node pattern has no weight. */
static double *
weigh_vertices(GpmlCallScan *call, int number)
{
	const GpmlAlgorithm *algorithm = call->invocation->algorithm;
	double *weights = GPML_ZEROS(&call->job, double, call->job.nvertices);

	foreach_member(table, call->invocation->nodes[GPML_LEFT_SIDE]->tables)
	{
		const GpmlMembers *members = &call->members[table];

		for (uint32 place = 0; place < members->count; place++)
		{
			GpmlId id = gpml_member_id(members, place);
			NullableDatum weight;

			gpml_step(members->first + place);
			if (!(gpml_member_entry(members, id) & 1 << GPML_LEFT_SIDE))
				continue;
			gpml_trace_push(&call->machine.trace, &call->node_binders[GPML_LEFT_SIDE],
							gpml_element(table, id), 0);
			weight = evaluate(&call->scan, call->options[number]);
			gpml_trace_truncate(&call->machine.trace, 0);
			check_option(algorithm, &algorithm->options[number], weight);
			weights[members->first + place] = DatumGetFloat8(weight.value);
		}
	}
	return weights;
}

static void
run_kernel(GpmlCallScan *call)
{
	const GpmlAlgorithm *algorithm = call->invocation->algorithm;
	GpmlJob *job = &call->job;

	gpml_find_edges(call);
	MemoryContextSwitchTo(call->work);
	for (int i = 0; i < GPML_MAX_OPTIONS; i++)
	{
		if (call->options[i] && algorithm->options[i].kind == GPML_OPTION_PER_VERTEX)
			job->vertex_weights = weigh_vertices(call, i);
	}
	algorithm->run(job);
	gpml_budget_allows(job->budget, 0);
	call->nvertices += job->nvertices;
	call->nedges += job->nedges;
	call->nrounds += job->rounds;
}

void
gpml_run_algorithm(GpmlCallScan *call)
{
	GpmlJob *job = &call->job;
	MemoryContext caller = MemoryContextSwitchTo(job->budget->context);
	GpmlOuterProgress outer;
	ListCell *cell;

	MemoryContextReset(job->results);
	memset(job->outputs, 0, sizeof(job->outputs));
	job->rounds = 0;
	call->nruns++;
	gpml_trace_truncate(&call->machine.trace, 0);
	gpml_set_condition_bounds(&call->scan);
	foreach(cell, call->scan.conditions)
		gpml_filters_forget(lfirst(cell));
	evaluate_options(call);

	outer = gpml_begin_progress(call->scan.spec.graph, call->invocation->number);
	PG_TRY();
	{
		gpml_find_members(call);
		if (job->nvertices > 0)
			run_kernel(call);
	}
	PG_FINALLY();
	{
		gpml_end_progress(&outer);
	}
	PG_END_TRY();
	MemoryContextSwitchTo(caller);
	MemoryContextReset(call->work);
}
