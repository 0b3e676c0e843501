/*
 * selector.c
 *		Applies a path's selector.
 *
 * Where the body is a plain automaton and one path or one group is wanted, a
 * quick finder goes first.  It ignores restrictors and conditions on stretches,
 * so a far end to which it found nothing valid goes to the general finder.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "search/aim.h"
#include "search/audit.h"
#include "search/automaton.h"
#include "search/ranking.h"
#include "search/selector.h"
#include "search/sweep.h"
#include "search/words.h"

/* Up to this many far ends, a search from both ends for each beats one search for all. */
#define MAX_SHORTEST_PAIRS 16
#define MAX_CHEAPEST_PAIRS 2

/* A set of far ends. */
typedef struct Ends
{
	GpmlElement *items;
	uint32 count;
	uint32 capacity;
	GpmlIdMap *tables; /* filled only when it is searched */
	uint32 nindexed;
} Ends;

typedef struct Selector
{
	GpmlChooser chooser;
	GpmlMachine *machine;
	GpmlSelection selection;
	GpmlCostKind cost_kind;
	GpmlAutomaton *automaton; /* or NULL */
	GpmlFinder *quick;		  /* or NULL */
	GpmlFinder *general;	  /* made at first use */
	GpmlSweep *sweep;		  /* or NULL */
	GpmlAudit *audit;		  /* or NULL */
	uint64 offered;			  /* far ends, since the last search from one end began */
	bool general_validates;
	GpmlWords *words; /* or NULL */
	GpmlSteps steps;
	int32 *hidden_events;

	/* for the current start */
	GpmlQuota quota;
	GpmlElement start;
	Ends listed;
	uint64 listed_epoch; /* at which a list that depends on no variable was made, plus one */
	bool list_is_constant;
	Ends failed;
	Ends *wanted; /* those that the finder is after, or NULL for all */
	uint32 next_pair;
	uint32 unsatisfied;
	GpmlFinder *finder; /* NULL when it has finished */

	/* for the current far end */
	bool at_end;
	int64 paths;
	int64 groups;
	GpmlCost cost;
} Selector;

static bool
is_cheapest(const Selector *selector)
{
	return selector->selection.path->path->prefix.selector == GPML_SELECT_CHEAPEST;
}

static void
add_end(GpmlMachine *machine, Ends *ends, GpmlElement end)
{
	GPML_RESERVE(machine->budget, ends->items, ends->capacity, ends->count + 1);
	ends->items[ends->count++] = end;
}

static void
clear_ends(Ends *ends)
{
	for (uint32 i = 0; i < ends->nindexed; i++)
	{
		GpmlId id = gpml_id_of(ends->items[i]);

		gpml_idmap_clear(&ends->tables[gpml_table_of(ends->items[i])], &id, 1);
	}
	ends->count = ends->nindexed = 0;
}

static bool
has_end(GpmlMachine *machine, Ends *ends, GpmlElement end)
{
	int ntables = machine->trace.query->graph->ntables;

	if (ends->count == 1)
		return ends->items[0] == end;
	if (ends->tables == NULL)
	{
		ends->tables = palloc(ntables * sizeof(GpmlIdMap));
		for (int i = 0; i < ntables; i++)
			gpml_store_idmap(machine->store, i, &ends->tables[i]);
	}
	for (; ends->nindexed < ends->count; ends->nindexed++)
	{
		GpmlElement item = ends->items[ends->nindexed];

		CHECK_FOR_INTERRUPTS();
		gpml_idmap_put(&ends->tables[gpml_table_of(item)], gpml_id_of(item), 1);
	}
	return gpml_idmap_get(&ends->tables[gpml_table_of(end)], gpml_id_of(end)) != 0;
}

static void
list_far_ends(Selector *selector)
{
	GpmlMachine *machine = selector->machine;
	GpmlRun run = gpml_run_begin(machine, &machine->code[selector->selection.far_end], false);

	if (selector->list_is_constant && selector->listed_epoch == machine->epoch + 1)
		return;
	clear_ends(&selector->listed);
	while (gpml_run_next(machine, &run))
		add_end(machine, &selector->listed, machine->registers.vertex);
	selector->listed_epoch = machine->epoch + 1;
}

/* While the body runs, it must not see the other paths' bindings of its interior variables. */
static void
swap_hidden(Selector *selector)
{
	int32 *last = selector->machine->trace.last;
	int i = 0;

	for (int variable = -1; (variable = bms_next_member(selector->selection.hidden, variable)) >= 0;
		 i++)
	{
		int32 swapped = last[variable];

		last[variable] = selector->hidden_events[i];
		selector->hidden_events[i] = swapped;
	}
}

static bool
passes_far_end_test(Selector *selector, GpmlElement end)
{
	GpmlMachine *machine = selector->machine;
	GpmlRun run = gpml_run_begin(machine, &machine->code[selector->selection.far_end], false);
	bool passes;

	swap_hidden(selector);
	machine->registers.vertex = end;
	passes = gpml_run_next(machine, &run);
	gpml_run_abandon(machine, &run);
	swap_hidden(selector);
	return passes;
}

static void
fetch_steps(Selector *selector)
{
	selector->steps.count = 0;
	selector->finder->get_steps(selector->finder, &selector->steps);
}

/* Can the finder propose, for the current end, a path that is no match? */
static bool
must_validate(const Selector *selector)
{
	if (selector->finder == selector->general)
		return selector->general_validates;
	return selector->automaton->doubt == GPML_DOUBT_ALL ||
		   (selector->automaton->doubt == GPML_DOUBT_CYCLES &&
			selector->finder->end == selector->start);
}

static bool
must_deduplicate(const Selector *selector)
{
	return selector->words && (selector->quota.groups || selector->quota.count > 1);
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

/* A breadth-first search asks for a whole level at a time by itself; the others do not. */
static void
prefetch(Selector *selector)
{
	if (selector->selection.prefetch)
		gpml_aim_at(selector->selection.prefetch, selector->machine, selector->start);
}

static void
start_general(Selector *selector, Ends *wanted)
{
	GpmlMachine *machine = selector->machine;

	if (selector->general == NULL)
		selector->general = gpml_ranking_create(
			machine, &selector->selection, selector->general_validates,
			is_cheapest(selector) && selector->automaton && !selector->selection.prefetch
				? gpml_cost_guide_create(machine, &selector->selection, selector->automaton)
				: NULL);
	prefetch(selector);
	selector->finder = selector->general;
	selector->wanted = wanted;
	selector->unsatisfied = wanted ? wanted->count : PG_UINT32_MAX;
	selector->finder->start(selector->finder,
							wanted && wanted->count == 1 ? wanted->items[0] : GPML_NO_ELEMENT,
							selector->quota);
}

/* Going backwards by cost would ask a remote table for one vertex at a time. */
static bool
goes_by_pairs(const Selector *selector)
{
	const GpmlSelection *selection = &selector->selection;

	if (is_cheapest(selector))
		return selection->lists_far_ends && !selection->prefetch &&
			   selector->listed.count <= MAX_CHEAPEST_PAIRS;
	return selection->lists_far_ends && selector->listed.count <= MAX_SHORTEST_PAIRS;
}

static void
start_quick(Selector *selector, Ends *listed, uint32 number)
{
	bool pair = goes_by_pairs(selector);
	GpmlFinder *swept =
		!pair && selector->sweep ? gpml_sweep_finder(selector->sweep, selector->offered) : NULL;

	if (is_cheapest(selector))
		prefetch(selector);
	selector->finder = swept ? swept : selector->quick;
	selector->offered = 0;
	selector->wanted = pair ? NULL : listed;
	selector->unsatisfied = pair ? 1 : listed ? listed->count : PG_UINT32_MAX;
	selector->finder->start(
		selector->finder, pair ? selector->listed.items[number] : GPML_NO_ELEMENT, selector->quota);
}

/* Starts the next of the searches from this vertex, if there is one. */
static void
next_search(Selector *selector)
{
	Ends *listed = selector->selection.lists_far_ends ? &selector->listed : NULL;
	bool quick = selector->quota.count == 1 && selector->quick;
	uint32 nsearches = quick && goes_by_pairs(selector) ? selector->listed.count : 1;
	uint32 number = selector->next_pair++;

	selector->finder = NULL;
	if (selector->quota.count == 0 || (listed && listed->count == 0))
		return;
	if (number == nsearches && selector->failed.count > 0)
		start_general(selector, &selector->failed);
	else if (number < nsearches && quick)
		start_quick(selector, listed, number);
	else if (number < nsearches)
		start_general(selector, listed);
}

static bool
is_satisfied(const Selector *selector)
{
	return (selector->quota.groups ? selector->groups : selector->paths) >= selector->quota.count;
}

static void
dismiss_end(Selector *selector)
{
	if (selector->finder->dismiss_end)
		selector->finder->dismiss_end(selector->finder);
}

static void
leave_end(Selector *selector, bool satisfied)
{
	selector->at_end = false;
	if (satisfied)
		dismiss_end(selector);
	else if (selector->finder == selector->quick)
		add_end(selector->machine, &selector->failed, selector->finder->end);
	else
		return;
	selector->unsatisfied--;
}

static bool
is_wanted(Selector *selector, GpmlElement end)
{
	if (selector->wanted)
		return has_end(selector->machine, selector->wanted, end);
	return !selector->selection.tests_far_ends || passes_far_end_test(selector, end);
}

static bool
next_end(Selector *selector)
{
	while (selector->finder)
	{
		CHECK_FOR_INTERRUPTS();
		selector->offered++;
		if (selector->unsatisfied == 0 || !selector->finder->next_end(selector->finder))
			next_search(selector);
		else if (!is_wanted(selector, selector->finder->end))
			dismiss_end(selector);
		else
		{
			selector->at_end = true;
			selector->paths = selector->groups = 0;
			if (must_deduplicate(selector))
				gpml_words_forget(selector->words);
			return true;
		}
	}
	return false;
}

/* A path that comes back to its start is never acyclic, so there is no use in trying others. */
static bool
is_hopeless(const Selector *selector)
{
	return selector->finder->end == selector->start && selector->finder->length > 0 &&
		   selector->selection.path->path->prefix.mode == GPML_ACYCLIC &&
		   selector->selection.path->term->min_length > 0;
}

/* Finds the next path that is selected for the current end, and how many it stands for. */
static uint64
next_path(Selector *selector)
{
	GpmlFinder *finder = selector->finder;
	bool checks = must_validate(selector) || must_deduplicate(selector);

	while (!(is_satisfied(selector) && !selector->quota.groups) &&
		   finder->next_path(finder, is_satisfied(selector)))
	{
		CHECK_FOR_INTERRUPTS();
		if (checks && is_hopeless(selector))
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
		if (selector->selection.weighs && selector->quota.groups && finder->count_paths && !checks)
		{
			leave_end(selector, true);
			return finder->count_paths(finder);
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
	uint64 weight = 0;

	while (weight == 0 && (selector->at_end || next_end(selector)))
		weight = next_path(selector);
	return weight;
}

static bool
selector_next(GpmlChooser *chooser, GpmlMachine *machine)
{
	Selector *selector = (Selector *) chooser;
	const GpmlSelection *selection = &selector->selection;

	for (;;)
	{
		GpmlRun before;
		uint64 weight;

		if (selection->hidden)
			swap_hidden(selector);
		weight = next_selected(selector);
		if (selection->hidden)
			swap_hidden(selector);
		if (weight == 0)
			return false;

		machine->path_costs[selection->number] = selector->finder->cost;
		if (!selection->needs_trace)
		{
			machine->registers.vertex = selector->finder->end;
			machine->registers.length += selector->finder->length;
			if (weight > 1)
				machine->registers.weight = gpml_multiply_counts(machine->registers.weight, weight);
			return true;
		}

		before = gpml_run_begin(machine, NULL, false);
		fetch_steps(selector);
		if (gpml_replay(machine, &selector->steps, false))
			return true;
		gpml_run_abandon(machine, &before);
	}
}

static bool
is_asked_for(void *argument, GpmlElement end)
{
	Selector *selector = argument;

	selector->wanted = selector->selection.lists_far_ends ? &selector->listed : NULL;
	return is_wanted(selector, end);
}

static void
selector_start(GpmlChooser *chooser, GpmlMachine *machine)
{
	Selector *selector = (Selector *) chooser;
	const GpmlPrefix *prefix = &selector->selection.path->path->prefix;

	selector->quota = (GpmlQuota){prefix->count_slot ? machine->host->count(machine->host, prefix)
													 : prefix->count,
								  prefix->groups};
	selector->start = machine->registers.vertex;
	selector->next_pair = 0;
	selector->at_end = false;
	clear_ends(&selector->failed);
	if (selector->selection.lists_far_ends)
		list_far_ends(selector);

	swap_hidden(selector);
	if (selector->audit && selector->quota.count > 0 &&
		(!selector->selection.lists_far_ends || selector->listed.count > 0))
		gpml_audit_start(selector->audit, is_asked_for, selector);
	next_search(selector);
	swap_hidden(selector);
}

/* Is the list of far ends the same for every start? */
static bool
far_ends_are_constant(const GpmlMachine *machine, const GpmlSelection *selection)
{
	Bitmapset *bound = bms_union(selection->fixed, selection->hidden);

	for (const GpmlInstruction *at = &machine->code[selection->far_end]; at->op != GPML_OP_ACCEPT;
		 at++)
	{
		if (at->op == GPML_OP_RESUME ||
			(gpml_opcode(at)->operands == GPML_HAS_TEST &&
			 (!at->test.condition->plain || at->test.deferred != GPML_NO_CHAIN ||
			  bms_overlap(at->test.condition->variables, bound))))
			return false;
	}
	return true;
}

/* A bound is relaxed without need of validation where the limit on the length stands in. */
static bool
has_relaxed_parts(const GpmlMachine *machine, const GpmlSelection *selection)
{
	for (int i = selection->body; i < selection->body_end; i++)
	{
		if (gpml_is_validated_later(&machine->code[i]))
			return true;
	}
	return false;
}

/* Returns the name of the method. */
static const char *
make_quick_finder(Selector *selector)
{
	const GpmlSelection *selection = &selector->selection;
	const GpmlPrefix *prefix = &selection->path->path->prefix;
	bool cheapest = is_cheapest(selector);
	bool several =
		(prefix->count_slot == NULL && prefix->count != 1) || (cheapest && prefix->groups);
	bool from_both = selection->lists_far_ends && !(cheapest && selection->prefetch);

	if (!several || (cheapest && from_both))
		selector->automaton = gpml_automaton_create(selector->machine, selection);

	/* A group may hold a vast number of walks that validation would refuse one by one. */
	if (several || selector->automaton == NULL ||
		(prefix->groups && selector->automaton->doubt == GPML_DOUBT_ALL))
		return from_both && (!cheapest || selector->automaton) ? "ranking, guided from the far end"
															   : "ranking";
	if (cheapest)
	{
		selector->quick = gpml_dijkstra_create(selector->machine, selection, selector->automaton);
		return from_both ? "Dijkstra from both ends" : "Dijkstra";
	}
	selector->quick = gpml_breadth_first_create(selector->machine, selection, selector->automaton);
	selector->sweep = gpml_sweep_create(selector->machine, selection, selector->automaton);
	return from_both ? "breadth first from both ends" : "breadth first";
}

GpmlChooser *
gpml_selector_create(GpmlMachine *machine, const GpmlSelection *selection, const char **method)
{
	Selector *selector = palloc0(sizeof(Selector));
	Size hidden_size = bms_num_members(selection->hidden) * sizeof(int32);

	selector->chooser = (GpmlChooser){.start = selector_start, .next = selector_next};
	selector->machine = machine;
	selector->selection = *selection;
	selector->cost_kind = gpml_selection_cost_kind(selection);
	selector->general_validates = has_relaxed_parts(machine, selection);
	selector->list_is_constant = far_ends_are_constant(machine, selection);
	selector->hidden_events = memset(palloc(hidden_size), -1, hidden_size);
	if (selection->path->ambiguous)
		selector->words = gpml_words_create(machine->budget);
	selector->audit = gpml_audit_create(machine, &selector->selection);
	*method = make_quick_finder(selector);
	return &selector->chooser;
}
