/*
 * selector.c
 *		Applies a path's selector to the paths that its finders offer.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "machine/limit.h"
#include "machine/run.h"
#include "machine/words.h"
#include "pattern/demand.h"
#include "pattern/tighten.h"
#include "select/agenda.h"
#include "select/selector.h"

typedef struct Selector
{
	GpmlChooser chooser;
	GpmlMachine *machine;
	GpmlSelection selection;
	GpmlAgenda agenda;
	GpmlCostKind cost_kind;
	GpmlWords *words; /* or NULL */
	GpmlSteps steps;
	bool cap_falls; /* as matches are found */

	/* for the current far end */
	bool at_end;
	int64 paths;
	int64 groups;
	GpmlCost cost;
} Selector;

static void
fetch_steps(Selector *selector)
{
	selector->steps.count = 0;
	selector->agenda.method->get_steps(selector->agenda.finder, &selector->steps);
}

/* Can the finder propose, for the current end, a path that is no match? */
static inline bool
must_validate(const Selector *selector)
{
	const GpmlAgenda *agenda = &selector->agenda;

	if (agenda->method->sight != GPML_SEES_AUTOMATON)
		return selector->selection.validates;
	return agenda->task.doubt == GPML_DOUBT_ALL ||
		   (agenda->task.doubt == GPML_DOUBT_CYCLES && agenda->finder->end == agenda->start);
}

static inline bool
must_deduplicate(const Selector *selector)
{
	return selector->words &&
		   (selector->agenda.task.quota.groups || selector->agenda.task.quota.count > 1);
}

static bool
is_new_match(Selector *selector)
{
	GpmlMachine *machine = selector->machine;
	GpmlRun before = gpml_run_begin(machine, NULL, false);
	bool result;

	fetch_steps(selector);
	result = gpml_replay(machine, &selector->steps, true) &&
			 (!must_deduplicate(selector) ||
			  gpml_words_add(selector->words, &machine->trace, before.trace_count));
	gpml_run_abandon(machine, &before);
	return result;
}

static inline bool
is_satisfied(const Selector *selector)
{
	const GpmlQuota *quota = &selector->agenda.task.quota;

	return (quota->groups ? selector->groups : selector->paths) >= quota->count;
}

static void
leave_end(Selector *selector, bool satisfied)
{
	selector->at_end = false;
	gpml_leave_end(&selector->agenda, satisfied);
}

static bool
next_end(Selector *selector)
{
	if (!gpml_next_end(&selector->agenda))
		return false;
	selector->at_end = true;
	selector->paths = selector->groups = 0;
	if (must_deduplicate(selector))
		gpml_words_forget(selector->words);
	return true;
}

/* A path that comes back to its start is never acyclic, so there is no use in trying others. */
static bool
is_hopeless(const Selector *selector)
{
	const GpmlFinder *finder = selector->agenda.finder;

	return finder->end == selector->agenda.start && finder->length > 0 &&
		   selector->selection.path->path->prefix.mode == GPML_ACYCLIC &&
		   selector->selection.path->term->min_length > 0;
}

/* Finds the next path that is selected for the current end, and how many it stands for. */
static uint64
next_path(Selector *selector)
{
	const GpmlMethod *method = selector->agenda.method;
	GpmlFinder *finder = selector->agenda.finder;
	bool groups = selector->agenda.task.quota.groups;
	bool checks = must_validate(selector) || must_deduplicate(selector);

	while (!(is_satisfied(selector) && !groups) &&
		   method->next_path(finder, is_satisfied(selector)))
	{
		CHECK_FOR_INTERRUPTS();
		if (gpml_is_over_cap(finder, selector->cost_kind, finder->cost) ||
			(checks && is_hopeless(selector)))
		{
			leave_end(selector, true);
			return 0;
		}
		if (checks && !is_new_match(selector))
			continue;
		if (selector->paths++ == 0 ||
			gpml_cost_less(selector->cost_kind, selector->cost, finder->cost))
			selector->groups++;
		selector->cost = finder->cost;
		if (selector->selection.weighs && groups && method->count_paths && !checks)
		{
			leave_end(selector, true);
			return method->count_paths(finder);
		}
		if (!finder->offered_before)
			return 1;
	}
	leave_end(selector, is_satisfied(selector));
	return 0;
}

static uint64
next_selected(Selector *selector)
{
	GpmlAgenda *agenda = &selector->agenda;
	uint64 weight = 0;

	if (agenda->finder == NULL)
		return 0;
	if (selector->selection.hidden)
		gpml_swap_hidden(agenda);
	selector->machine->registers.vertex = agenda->roots[0];
	if (selector->at_end && is_satisfied(selector) && !agenda->task.quota.groups)
		leave_end(selector, true);
	while (weight == 0 && (selector->at_end || next_end(selector)))
		weight = next_path(selector);
	if (selector->selection.hidden)
		gpml_swap_hidden(agenda);
	return weight;
}

/* The most that the ceilings let a path cost.  One whose bound cannot be read yet says nothing. */
static double
find_cap(Selector *selector)
{
	double most = INFINITY;
	ListCell *cell;

	foreach(cell, selector->selection.path->caps)
	{
		const GpmlCap *cap = lfirst(cell);
		double limit = bms_is_subset(cap->ceiling->bound_reads, selector->selection.fixed)
						   ? gpml_limit_of(selector->machine, cap->ceiling)
						   : INFINITY;

		/* A sum of nothing may have been replaced with any value. */
		if (cap->ceiling->measure == GPML_MEASURE_SUM)
			limit = Max(limit, 0);
		most = Min(most, cap->scale.offset + cap->scale.factor * limit);
	}
	return most;
}

/* If all far ends look alike, only a better path can still tell the query anything. */
static void
settle_for(Selector *selector, GpmlCost cost)
{
	bool measured = selector->machine->trace.query->demand->measured;

	gpml_lower_cap(&selector->agenda, measured ? gpml_cost_to_double(selector->cost_kind, cost) -
													 (selector->cost_kind == GPML_COST_INTEGER)
											   : -1);
}

static bool
selector_next(GpmlChooser *chooser, GpmlMachine *machine)
{
	Selector *selector = (Selector *) chooser;
	const GpmlSelection *selection = &selector->selection;

	if (unlikely(selector->cap_falls))
		gpml_lower_cap(&selector->agenda, find_cap(selector));
	for (uint64 weight; (weight = next_selected(selector)) > 0;)
	{
		const GpmlFinder *finder = selector->agenda.finder;
		GpmlRun before;

		machine->path_costs[selection->number] = finder->cost;
		if (!selection->needs_trace)
		{
			machine->registers.vertex = finder->end;
			machine->registers.length += finder->length;
			if (weight > 1)
				machine->registers.weight = gpml_multiply_counts(machine->registers.weight, weight);
			if (unlikely(selection->one_end))
				settle_for(selector, finder->cost);
			return true;
		}

		before = gpml_run_begin(machine, NULL, false);
		fetch_steps(selector);
		if (gpml_replay(machine, &selector->steps, false))
			return true;
		gpml_run_abandon(machine, &before);
	}
	return false;
}

static void
selector_start(GpmlChooser *chooser, GpmlMachine *machine)
{
	Selector *selector = (Selector *) chooser;
	const GpmlPrefix *prefix = &selector->selection.path->path->prefix;
	double cap = find_cap(selector);

	if (prefix->count_slot)
		selector->agenda.task.quota.count = machine->host->count(machine->host, prefix);
	selector->at_end = false;
	gpml_swap_hidden(&selector->agenda);
	gpml_agenda_start(&selector->agenda, cap);
	gpml_swap_hidden(&selector->agenda);
}

GpmlChooser *
gpml_selector_create(GpmlMachine *machine, const GpmlSelection *selection)
{
	Selector *selector = palloc0(sizeof(Selector));
	ListCell *cell;

	selector->chooser = (GpmlChooser){.start = selector_start, .next = selector_next};
	selector->machine = machine;
	selector->selection = *selection;
	selector->cost_kind = gpml_selection_cost_kind(selection);
	if (selection->path->ambiguous)
		selector->words = gpml_words_create(machine->budget);
	foreach(cell, selection->path->caps)
		selector->cap_falls |= ((const GpmlCap *) lfirst(cell))->ceiling->nleaders > 0;
	gpml_agenda_init(&selector->agenda, machine, &selector->selection);
	return &selector->chooser;
}

GpmlMethodSet
gpml_selector_methods(const GpmlChooser *chooser, bool used)
{
	const GpmlAgenda *agenda = &((const Selector *) chooser)->agenda;

	return used ? agenda->used : agenda->expected;
}
