/*
 * machine.c
 *		Counts and costs, for all that works on the machine.
 */
#include "postgres.h"

#include "common/int.h"

#include "machine/machine.h"

uint64
gpml_add_counts(uint64 a, uint64 b)
{
	uint64 sum;

	return pg_add_u64_overflow(a, b, &sum) ? GPML_TOO_MANY : Min(sum, GPML_TOO_MANY);
}

uint64
gpml_multiply_counts(uint64 a, uint64 b)
{
	uint64 product;

	return pg_mul_u64_overflow(a, b, &product) ? GPML_TOO_MANY : Min(product, GPML_TOO_MANY);
}

/* The edge that a cost is about: the last that was taken before its place. */
static GpmlElement
edge_before(const GpmlTrace *trace, int32 place)
{
	for (int32 i = place == GPML_NOW ? trace->count - 1 : place; i >= 0; i--)
	{
		const GpmlEvent *event = &trace->events[i];
		int chain = event->instruction->chain;

		if (chain < trace->query->nvariables &&
			trace->query->variables[chain].kind == GPML_VAR_EDGE && !event->instruction->guess)
			return event->element;
	}
	return GPML_NO_ELEMENT;
}

GpmlCost
gpml_cost_at(GpmlMachine *machine, const GpmlCondition *condition, GpmlCostKind kind, int32 place,
			 int *flaw)
{
	GpmlCost cost;

	*flaw = machine->host->cost(machine->host, condition, kind, place, &cost);
	if (likely(*flaw == 0))
		return cost;
	if (!condition->audited)
		machine->host->refuse_cost(machine->host, *flaw, edge_before(&machine->trace, place));
	machine->nflaws++;
	return gpml_cost_from_integer(kind, 1);
}
