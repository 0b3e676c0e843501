/*
 * replay.c
 *		Turns the steps of a finder's path back into events on the trace.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "machine/run.h"
#include "find/finder.h"

static bool
replay_edge(GpmlMachine *machine, GpmlEvent *event, const GpmlStep *step, bool validate)
{
	const GpmlInstruction *instruction = event->instruction;

	event->element = step->edge;
	event->from = machine->registers.vertex;
	event->to = machine->registers.vertex = step->to;
	machine->registers.length++;
	return !validate || !instruction->tracked ||
		   gpml_restrictors_allow(&machine->trace, &instruction->edge.scopes, event->from,
								  event->element, event->to);
}

static inline bool
replay_event(GpmlMachine *machine, GpmlEvent event, const GpmlStep *step, bool validate)
{
	const GpmlInstruction *instruction = event.instruction;
	GpmlOp op = instruction->op;

	if (op == GPML_OP_CHECK)
		return !validate || gpml_check_holds(machine, instruction);
	if (op == GPML_OP_ITERATE)
	{
		event.count = gpml_trace_latest(&machine->trace, instruction->chain)->count + 1;
		if (instruction->loop.max != GPML_UNBOUNDED && event.count > instruction->loop.max)
			return false;
	}
	else if (op == GPML_OP_EDGE && !instruction->guess)
	{
		if (!replay_edge(machine, &event, step, validate))
			return false;
	}
	else if (gpml_opcode(instruction)->effect == GPML_PUSHES_VERTEX && !instruction->guess)
		event.element = machine->registers.vertex;

	if ((op == GPML_OP_NODE || op == GPML_OP_EDGE) &&
		!gpml_can_bind(&machine->trace, instruction, event.element))
		return false;
	gpml_trace_push_event(&machine->trace, event);
	return true;
}

bool
gpml_replay(GpmlMachine *machine, const GpmlSteps *steps, bool validate)
{
	for (const GpmlStep *step = steps->items; step < steps->items + steps->count; step++)
	{
		CHECK_FOR_INTERRUPTS();
		for (int i = 0; i < step->route.count; i++)
		{
			if (!replay_event(machine, step->route.events[i], step, validate))
				return false;
		}
	}
	return true;
}
