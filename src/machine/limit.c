/*
 * limit.c
 *		Keeps the totals that ceilings cap.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "machine/filter.h"
#include "machine/limit.h"
#include "pattern/demand.h"

/* Floats hold every integer up to here. */
#define EXACT_INTEGERS ((int64) 1 << 53)

static inline void
enter_epoch(const GpmlMachine *machine, GpmlCeiling *ceiling)
{
	if (likely(ceiling->epoch == machine->epoch))
		return;
	ceiling->epoch = machine->epoch;
	ceiling->limit = NAN;
	ceiling->leaders.count = 0;
	if (ceiling->step && ceiling->step->parameterized)
	{
		ceiling->proven = false;
		ceiling->next_proof = 0;
	}
}

double
gpml_limit_of(GpmlMachine *machine, GpmlCeiling *ceiling)
{
	enter_epoch(machine, ceiling);
	if (isnan(ceiling->limit) || ceiling->bound_reads)
		ceiling->limit = ceiling->bound ? machine->host->limit(machine->host, ceiling) : INFINITY;
	return ceiling->limit;
}

static bool
never_falls(GpmlMachine *machine, GpmlCeiling *ceiling)
{
	if (!ceiling->proven && machine->edges_visited >= ceiling->next_proof)
	{
		ceiling->proven = machine->host->cost_is_sound(machine->host, ceiling->step);
		ceiling->next_proof = 2 * machine->edges_visited + 1;
	}
	return ceiling->proven;
}

/* A step that is just an integer property may be in an array. */
static inline double
least_step(GpmlMachine *machine, const GpmlCeiling *ceiling)
{
	GpmlCondition *step = ceiling->step;
	int variable = linitial_int(ceiling->ref->variables);
	const GpmlEvent *bound =
		step->is_range ? gpml_binding(&machine->trace, variable, GPML_NOW) : NULL;
	const GpmlColumn *column =
		bound ? gpml_filter(machine, step, variable, gpml_table_of(bound->element))->column : NULL;
	int64 value;

	if (column == NULL || !gpml_column_holds(column, gpml_id_of(bound->element), &value))
		return machine->host->least_step(machine->host, ceiling);
	return value < 0 || gpml_is_null_in(column, value) ? 0 : (double) Min(value, EXACT_INTEGERS);
}

static inline double
total_of(const GpmlTrace *trace, const GpmlCeiling *ceiling)
{
	int32 latest = trace->last[ceiling->chain];

	if (latest <= gpml_iteration_start(trace, gpml_ceiling_depth(trace->query, ceiling)))
		return 0;
	return (GpmlCost){.integer = (int64) trace->events[latest].element}.real;
}

/* A negative step counts as zero, so the sum is no greater than the total. */
bool
gpml_total_proves(GpmlMachine *machine, GpmlCeiling *ceiling)
{
	double total = total_of(&machine->trace, ceiling);

	return total > 0 && total <= gpml_limit_of(machine, ceiling) && isfinite(ceiling->limit);
}

bool
gpml_within_limit(GpmlMachine *machine, const GpmlInstruction *instruction)
{
	GpmlTrace *trace = &machine->trace;
	GpmlCeiling *ceiling = instruction->test.condition->step_of;

	GpmlCost total;
	double limit;

	if (ceiling->measure == GPML_MEASURE_EACH)
		return machine->limits == GPML_LIMITS_NONE ||
			   machine->host->test(machine->host, ceiling->step, GPML_NOW);
	if (machine->limits != GPML_LIMITS_ALL)
		return true;
	if (ceiling->measure == GPML_MEASURE_PREFIX)
		return !machine->host->exceeds(machine->host, ceiling);

	total.real = (total_of(trace, ceiling) +
				  (ceiling->measure == GPML_MEASURE_SUM ? least_step(machine, ceiling) : 1)) *
				 ceiling->shrink;

	limit = gpml_limit_of(machine, ceiling);

	/* A sum of nothing may have been replaced with any value. */
	if (total.real > limit && (ceiling->measure != GPML_MEASURE_SUM || total.real > 0))
	{
		if (ceiling->measure != GPML_MEASURE_SUM || never_falls(machine, ceiling))
		{
			machine->npruned++;
			return false;
		}

		/* All totals that are over the limit are alike, so a search by states still ends. */
		total.real = DBL_MAX;
	}
	gpml_trace_push(trace, instruction, (GpmlElement) total.integer, 0);
	return true;
}

void
gpml_rank_match(GpmlMachine *machine, const GpmlInstruction *instruction)
{
	GpmlCeiling *ceiling = instruction->ceiling;
	const GpmlPath *path = list_nth(machine->trace.query->paths, ceiling->path);
	GpmlHeap *leaders = &ceiling->leaders;
	GpmlCost measure = {.real = gpml_walk_length(
							&machine->trace, gpml_trace_latest(&machine->trace, path->variable))};

	if (measure.real == 0 && machine->trace.query->demand->empty_last)
		return;
	if (ceiling->measure == GPML_MEASURE_COST)
		measure.real = gpml_cost_to_double(gpml_cost_kind(path->cost_type),
										   machine->path_costs[ceiling->path]);

	if (measure.real > gpml_limit_of(machine, ceiling))
		return;
	leaders->budget = machine->budget;
	gpml_heap_push(leaders, (GpmlCost){.integer = PG_INT64_MAX - measure.integer}, 0);
	if (leaders->count > ceiling->nleaders)
		gpml_heap_pop(leaders);
	measure.integer = PG_INT64_MAX - leaders->items[0].cost.integer;
	if (leaders->count == ceiling->nleaders)
		ceiling->limit = gpml_most_below(ceiling, measure.real);
}
