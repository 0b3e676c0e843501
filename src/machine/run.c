/*
 * run.c
 *		Runs a program depth first.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "machine/aim.h"
#include "machine/filter.h"
#include "machine/limit.h"
#include "machine/run.h"
#include "machine/states.h"
#include "machine/step.h"
#include "machine/words.h"

static inline GpmlChoice *
push_choice(GpmlMachine *machine, const GpmlInstruction *instruction)
{
	GpmlChoice *choice;

	if (unlikely(machine->nchoices == machine->choice_capacity))
		machine->choices = gpml_budget_grow(
			machine->budget, machine->budget->context, machine->choices, sizeof(GpmlChoice),
			&machine->choice_capacity, (uint64) machine->nchoices + 1, false);
	choice = &machine->choices[machine->nchoices++];
	choice->instruction = instruction;
	choice->trace_count = machine->trace.count;
	choice->registers = machine->registers;
	return choice;
}

/* Takes the next alternative of the latest choice.  Returns where to go on, or NULL. */
static inline const GpmlInstruction *
retry(GpmlMachine *machine)
{
	GpmlChoice *choice = &machine->choices[machine->nchoices - 1];
	const GpmlInstruction *at = choice->instruction;

	gpml_trace_truncate(&machine->trace, choice->trace_count);
	machine->registers = choice->registers;
	if (at->op == GPML_OP_EDGE)
	{
		if (gpml_take_edge(machine, choice))
			return at + 1;
	}
	else if (at->op == GPML_OP_CHOOSE)
	{
		if (at->chooser->next(at->chooser, machine))
			return &machine->code[at->target];
	}
	else if (at->op == GPML_OP_MERGE)
		gpml_close_state(at->states, machine, choice->position);
	else
	{
		machine->nchoices--;
		return &machine->code[at->target];
	}
	machine->nchoices--;
	return NULL;
}

static inline bool
match_node(GpmlMachine *machine, const GpmlInstruction *at)
{
	GpmlElement vertex = machine->registers.vertex;

	if (!at->node.any_table && !bms_is_member(gpml_table_of(vertex), at->node.tables))
		return false;
	if (at->node.joins && !gpml_can_bind(&machine->trace, at, vertex))
		return false;
	gpml_trace_push(&machine->trace, at, vertex, 0);
	return true;
}

static inline void
begin_edge(GpmlMachine *machine, const GpmlInstruction *at)
{
	GpmlChoice *choice;

	if (at->edge.tail_count == 0 ||
		(at->edge.tail_count > 0 &&
		 machine->trace.events[gpml_iteration_start(&machine->trace, 1)].count ==
			 at->edge.tail_count))
	{
		uint64 count =
			gpml_multiply_counts(gpml_count_edges(machine, at), machine->registers.weight);

		machine->counted = gpml_add_counts(machine->counted, count);
		machine->refusals += at->edge.tail_count > 0;
		return;
	}
	choice = push_choice(machine, at);
	choice->move = NULL;
	choice->stream.more = false;
	choice->position = choice->neighbours.count = 0;
}

static bool
holds_late(GpmlMachine *machine, const GpmlInstruction *at)
{
	const GpmlTrace *trace = &machine->trace;
	int32 place = at->test.lag == GPML_LAG_LAST
					  ? gpml_iteration_start(trace, at->depth + 1)
					  : trace->events[gpml_iteration_start(trace, at->depth)].previous;

	return place < 0 || trace->events[place].instruction->op != GPML_OP_ITERATE ||
		   (at->test.lag == GPML_LAG_BEHIND &&
			trace->events[place].instruction !=
				trace->events[gpml_iteration_start(trace, at->depth)].instruction) ||
		   machine->host->test(machine->host, at->test.condition, place);
}

bool
gpml_check_holds(GpmlMachine *machine, const GpmlInstruction *instruction)
{
	const GpmlTrace *trace = &machine->trace;
	GpmlCondition *condition = instruction->test.condition;
	int variable;

	Assert(instruction->op == GPML_OP_CHECK);

	if (instruction->test.lag != GPML_LAG_NONE)
		return holds_late(machine, instruction);
	if (instruction->test.deferred != GPML_NO_CHAIN)
	{
		int32 start = gpml_iteration_start(trace, instruction->depth);

		for (int32 i = trace->last[instruction->test.deferred]; i > start;
			 i = trace->events[i].previous)
		{
			if (!machine->host->test(machine->host, condition, i))
				return false;
		}
		return true;
	}
	if (condition->ceiling && condition->ceiling->decisive &&
		gpml_total_proves(machine, condition->ceiling))
		return true;
	if (condition->plain && bms_get_singleton_member(condition->variables, &variable))
	{
		const GpmlEvent *bound = gpml_binding(trace, variable, GPML_NOW);

		if (bound)
			return gpml_filter_passes(
				machine, gpml_filter(machine, condition, variable, gpml_table_of(bound->element)),
				gpml_id_of(bound->element));
	}
	return machine->host->test(machine->host, condition, GPML_NOW);
}

static void
note_cost_at(GpmlMachine *machine, const GpmlInstruction *at, int32 place)
{
	int flaw;
	GpmlCost cost = gpml_cost_at(machine, at->test.condition, at->test.cost_kind, place, &flaw);

	gpml_trace_push(&machine->trace, at, (GpmlElement) cost.integer, flaw);
}

static void
note_costs(GpmlMachine *machine, const GpmlInstruction *at)
{
	GpmlTrace *trace = &machine->trace;
	int32 start = gpml_iteration_start(trace, at->depth);

	if (at->test.deferred == GPML_NO_CHAIN)
		note_cost_at(machine, at, GPML_NOW);
	else
	{
		for (int32 i = trace->last[at->test.deferred]; i > start; i = trace->events[i].previous)
			note_cost_at(machine, at, i);
	}
}

/* Leaving comes first, so that shorter matches do. */
static inline const GpmlInstruction *
loop(GpmlMachine *machine, const GpmlInstruction *at)
{
	int32 count = gpml_trace_latest(&machine->trace, at->chain)->count;

	if (count < at->loop.min)
		return &machine->code[at->target];
	if (count != at->loop.max || at->loop.uncapped)
		push_choice(machine, at);
	return at + 1;
}

static bool
guess_confirmed(const GpmlTrace *trace, const GpmlInstruction *at)
{
	const GpmlEvent *bound = gpml_binding(trace, at->chain, GPML_NOW);

	return bound == NULL || !bound->instruction->guess;
}

/* The path has just been closed. */
static int32
path_start(const GpmlTrace *trace, const GpmlInstruction *at)
{
	return gpml_trace_latest(trace, at->chain)->previous;
}

static bool
path_is_disjoint(const GpmlTrace *trace, const GpmlInstruction *at)
{
	int32 start = path_start(trace, at);

	for (int32 i = start; i < trace->count; i++)
	{
		const GpmlEvent *event = &trace->events[i];

		if (event->instruction->op == GPML_OP_EDGE &&
			gpml_trace_uses(trace, event->element, 0, start))
			return false;
	}
	return true;
}

static bool
merge(GpmlMachine *machine, const GpmlInstruction *at)
{
	uint32 entry;
	bool is_new = gpml_enter_state(at->states, machine, &entry);

	if (entry != GPML_NO_ENTRY)
		push_choice(machine, at)->position = entry;
	return is_new;
}

/* The instructions that run at most once for each path.  Returns false on failure. */
static bool
execute_rare(GpmlMachine *machine, const GpmlInstruction *at)
{
	GpmlTrace *trace = &machine->trace;

	switch (at->op)
	{
		case GPML_OP_RANK:
			gpml_rank_match(machine, at);
			return true;
		case GPML_OP_CONFIRM:
			return guess_confirmed(trace, at);
		case GPML_OP_AIM:
			gpml_aim_at(at->aim, machine, gpml_trace_latest(trace, at->chain)->element);
			return true;
		case GPML_OP_PREFETCH:
			gpml_aim_at(at->aim, machine, machine->registers.vertex);
			return true;
		case GPML_OP_FORGET:
			gpml_words_forget(at->words);
			return true;
		case GPML_OP_DISTINCT:
			return gpml_words_add(at->words, trace, path_start(trace, at));
		case GPML_OP_DISJOINT:
			return path_is_disjoint(trace, at);
		default:
			elog(ERROR, "unexpected instruction %d", (int) at->op);
	}
}

/* Returns the next instruction, or NULL to go to the latest choice. */
static inline const GpmlInstruction *
execute(GpmlMachine *machine, const GpmlInstruction *at)
{
	GpmlTrace *trace = &machine->trace;
	GpmlRegisters *registers = &machine->registers;

	switch (at->op)
	{
		case GPML_OP_CHOOSE:
			at->chooser->start(at->chooser, machine);
			push_choice(machine, at);
			return NULL;
		case GPML_OP_RESUME:
			registers->vertex = gpml_trace_latest(trace, at->chain)->element;
			break;
		case GPML_OP_NODE:
			return match_node(machine, at) ? at + 1 : NULL;
		case GPML_OP_EDGE:
			begin_edge(machine, at);
			return NULL;
		case GPML_OP_CHECK:
			if (!at->test.postponed)
				return gpml_check_holds(machine, at) ? at + 1 : NULL;
			gpml_trace_push(trace, at, 0, 0);
			break;
		case GPML_OP_LIMIT:
			return gpml_within_limit(machine, at) ? at + 1 : NULL;
		case GPML_OP_MERGE:
			return merge(machine, at) ? at + 1 : NULL;
		case GPML_OP_COST:
			note_costs(machine, at);
			break;
		case GPML_OP_UNBOUND:
		case GPML_OP_DEFER:
			gpml_trace_push(trace, at, GPML_NO_ELEMENT, 0);
			break;
		case GPML_OP_SPLIT:
			push_choice(machine, at);
			break;
		case GPML_OP_JUMP:
			return &machine->code[at->target];
		case GPML_OP_ENTER:
			gpml_trace_push(trace, at, 0, 0);
			return &machine->code[at->target];
		case GPML_OP_ITERATE:
			gpml_trace_push(trace, at, 0, gpml_trace_latest(trace, at->chain)->count + 1);
			break;
		case GPML_OP_LOOP:
			return loop(machine, at);
		case GPML_OP_OPEN:
		case GPML_OP_CLOSE:
			gpml_trace_push(trace, at, registers->vertex,
							at->bracket.whole ? registers->length : 0);
			break;
		default:
			return execute_rare(machine, at) ? at + 1 : NULL;
	}
	return at + 1;
}

GpmlRun
gpml_run_begin(GpmlMachine *machine, const GpmlInstruction *entry, bool single_step)
{
	return (GpmlRun){.at = entry,
					 .single_step = single_step,
					 .nchoices = machine->nchoices,
					 .trace_count = machine->trace.count,
					 .registers = machine->registers};
}

void
gpml_run_abandon(GpmlMachine *machine, const GpmlRun *run)
{
	machine->nchoices = run->nchoices;
	gpml_trace_truncate(&machine->trace, run->trace_count);
	machine->registers = run->registers;
}

bool
gpml_run_next(GpmlMachine *machine, GpmlRun *run)
{
	const GpmlInstruction *at = run->begun ? NULL : run->at;
	bool single_step = run->single_step;

	run->begun = true;
	for (;;)
	{
		while (at == NULL)
		{
			CHECK_FOR_INTERRUPTS();
			if (machine->nchoices == run->nchoices)
			{
				gpml_run_abandon(machine, run);
				return false;
			}
			at = retry(machine);
		}
		if (at->op == GPML_OP_ACCEPT || (single_step && gpml_opcode(at)->ends_step &&
										 machine->registers.length > run->registers.length))
		{
			run->at = at;
			return true;
		}
		at = single_step && run->edgeless && at->op == GPML_OP_EDGE && !at->guess
				 ? NULL
				 : execute(machine, at);
	}
}
