/*
 * filter.c
 *		Applies plain conditions and costs to single rows.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "machine/filter.h"

/* A row's answer is remembered at the place given by its low bits, tagged with the rest. */
#define MEMORY_BITS 14
#define MEMORY_SIZE (sizeof(uint32) << MEMORY_BITS)

/* Fewer evaluations than this cost less than clearing the memory. */
#define EVALUATIONS_BEFORE_MEMORY 64
#define EVALUATIONS_BEFORE_MEMO 4

#define COSTS_SIZE (GPML_NKNOWN_COSTS * sizeof(GpmlKnownCost))

static const GpmlColumn no_column;

GpmlFilter *
gpml_filter(GpmlMachine *machine, GpmlCondition *condition, int variable, int table)
{
	MemoryContext caller;
	GpmlFilter *filter;
	ListCell *cell;

	foreach(cell, condition ? condition->filters : NIL)
	{
		filter = lfirst(cell);
		if (filter->table == table && filter->binder.chain == variable)
			return filter;
	}

	caller = MemoryContextSwitchTo(machine->budget->context);
	filter = palloc0(sizeof(GpmlFilter));
	filter->condition = condition;
	filter->table = table;
	filter->column = &no_column;
	filter->binder.op = GPML_OP_NODE;
	filter->binder.chain = variable;
	if (condition)
	{
		filter->memorable = variable >= 0 && bms_is_member(variable, condition->variables) &&
							bms_membership(condition->variables) == BMS_SINGLETON;
		if (filter->memorable && condition->plain && condition->property >= 0 &&
			machine->trace.query->graph->tables[table].properties[condition->property])
			filter->column = gpml_store_column(machine->store, table, condition->property);
		filter->is_range = condition->is_range;
		condition->filters = lappend(condition->filters, filter);
	}
	MemoryContextSwitchTo(caller);
	return filter;
}

void
gpml_filters_forget(const GpmlCondition *condition)
{
	ListCell *cell;

	foreach(cell, condition->filters)
	{
		GpmlFilter *filter = lfirst(cell);

		if (filter->memory)
			pfree(filter->memory);
		filter->memory = NULL;
		if (filter->by_value && condition->parameterized)
			memset(filter->by_value->answers, 0, sizeof(filter->by_value->answers));
		if (filter->costs && condition->parameterized)
			memset(filter->costs, 0, COSTS_SIZE);
		filter->evaluations = 0;
		if (filter->chances && condition->parameterized)
		{
			pfree(filter->chances);
			filter->chances = NULL;
			filter->nchances = 0;
		}
	}
}

static void
tabulate(GpmlMachine *machine, GpmlFilter *filter)
{
	const GpmlColumn column = *filter->column;
	bool certain = true;

	filter->chances =
		MemoryContextAllocHuge(machine->budget->context, gpml_bitmap_size(column.count));
	for (uint64 first = 0; first < column.count; first += 64)
	{
		uint64 word = 0;

		CHECK_FOR_INTERRUPTS();
		for (uint32 i = 0, count = Min(64, column.count - first); i < count; i++)
		{
			int64 value;
			int known = 0;

			if (gpml_column_holds(&column, first + i, &value))
				known = filter->is_range ? gpml_is_in_range(filter, value) + 1
										 : gpml_recall(filter->by_value, value);
			certain &= known != 0;
			word |= (uint64) (known != 1) << i;
		}
		filter->chances[first / 64] = word;
	}
	filter->nchances = column.count;
	filter->certain = certain;
}

void
gpml_filters_tabulate(GpmlMachine *machine, const List *filters)
{
	const ListCell *cell;

	foreach(cell, filters)
	{
		GpmlFilter *filter = lfirst(cell);

		if (filter->chances == NULL && filter->column->count > 0 &&
			(filter->is_range || filter->by_value) &&
			gpml_budget_allows(machine->budget, 4 * gpml_bitmap_size(filter->column->count)))
			tabulate(machine, filter);
	}
}

/* Binds the row for the time of one evaluation, and returns the trace's size before. */
static int32
bind_row(GpmlMachine *machine, const GpmlFilter *filter, GpmlId id)
{
	int32 count = machine->trace.count;

	if (filter->binder.chain >= 0)
		gpml_trace_push(&machine->trace, &filter->binder, gpml_element(filter->table, id), 0);
	return count;
}

bool
gpml_filter_evaluate(GpmlMachine *machine, GpmlFilter *filter, GpmlId id)
{
	uint32 place = id & ((1 << MEMORY_BITS) - 1);
	uint32 tag = ((id >> MEMORY_BITS) + 1) << 1;
	int32 count;
	bool passes;

	if (filter->condition == NULL)
		return gpml_can_bind(&machine->trace, &filter->binder, gpml_element(filter->table, id));
	if (filter->memory && (filter->memory[place] & ~1U) == tag)
		return filter->memory[place] & 1;

	count = bind_row(machine, filter, id);
	passes = machine->host->test(machine->host, filter->condition, GPML_NOW);
	gpml_trace_truncate(&machine->trace, count);

	if (filter->memory)
		filter->memory[place] = tag | passes;
	else if (filter->memorable && ++filter->evaluations == EVALUATIONS_BEFORE_MEMORY &&
			 gpml_budget_allows(machine->budget, 4 * MEMORY_SIZE))
		filter->memory = MemoryContextAllocZero(machine->budget->context, MEMORY_SIZE);
	return passes;
}

bool
gpml_filter_evaluate_value(GpmlMachine *machine, GpmlFilter *filter, GpmlId id, int64 value)
{
	int32 count = bind_row(machine, filter, id);
	bool passes = machine->host->test(machine->host, filter->condition, GPML_NOW);

	gpml_trace_truncate(&machine->trace, count);
	if (filter->by_value == NULL && ++filter->evaluations >= EVALUATIONS_BEFORE_MEMO &&
		gpml_budget_allows(machine->budget, 4 * sizeof(GpmlMemo)))
		filter->by_value = gpml_memo_create(machine->budget);
	if (filter->by_value)
		gpml_memorize(filter->by_value, value, passes);
	return passes;
}

GpmlCost
gpml_filter_evaluate_cost(GpmlMachine *machine, GpmlFilter *filter, GpmlCostKind kind, GpmlId id)
{
	int32 count = bind_row(machine, filter, id);
	int flaw;
	GpmlCost cost = gpml_cost_at(machine, filter->condition, kind, GPML_NOW, &flaw);
	int64 value;

	gpml_trace_truncate(&machine->trace, count);
	if (flaw != 0 || gpml_cost_is_wide(cost) || cost.integer == PG_INT64_MAX ||
		!gpml_column_holds(filter->column, id, &value))
		return cost;
	if (filter->costs == NULL && ++filter->evaluations == EVALUATIONS_BEFORE_MEMORY &&
		gpml_budget_allows(machine->budget, 4 * COSTS_SIZE))
		filter->costs = MemoryContextAllocZero(machine->budget->context, COSTS_SIZE);
	if (filter->costs)
		filter->costs[gpml_memo_place(value)] = (GpmlKnownCost){value, cost.integer + 1};
	return cost;
}
