/*
 * selector.c
 *		Applies a path's selector.
 *
 * Where the body is a plain automaton and one path or one group is wanted, a
 * quick finder goes first.  It ignores restrictors and conditions on stretches,
 * so a far end to which it found nothing valid goes to a complete one.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "machine/aim.h"
#include "machine/run.h"
#include "machine/words.h"
#include "select/audit.h"
#include "select/selector.h"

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
	GpmlAutomaton *automaton;			/* or NULL */
	GpmlFinder *finders[GPML_NMETHODS]; /* made at first use */
	GpmlMethodSet expected;
	GpmlMethodSet used;
	GpmlAudit *audit; /* or NULL */
	uint64 offered;	  /* far ends, since the last search from one end began */

	GpmlWords *words; /* or NULL */
	GpmlSteps steps;
	int32 *hidden_events;

	/* for the current start */
	GpmlTask task;
	GpmlApproach approach; /* of its first searches */
	GpmlElement start;
	Ends listed;
	uint64 listed_epoch; /* at which a list that depends on no variable was made, plus one */
	bool list_is_constant;
	Ends failed;
	Ends *wanted; /* those that the finder is after, or NULL for all */
	uint32 next_pair;
	uint32 unsatisfied;
	const GpmlMethod *method;
	GpmlFinder *finder; /* NULL when it has finished */

	/* for the current far end */
	bool at_end;
	int64 paths;
	int64 groups;
	GpmlCost cost;
} Selector;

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
	selector->method->get_steps(selector->finder, &selector->steps);
}

/* Can the finder propose, for the current end, a path that is no match? */
static bool
must_validate(const Selector *selector)
{
	if (selector->method->complete)
		return selector->selection.validates;
	return selector->automaton->doubt == GPML_DOUBT_ALL ||
		   (selector->automaton->doubt == GPML_DOUBT_CYCLES &&
			selector->finder->end == selector->start);
}

static bool
must_deduplicate(const Selector *selector)
{
	return selector->words && (selector->task.quota.groups || selector->task.quota.count > 1);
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

static GpmlFinder *
finder_for(Selector *selector, GpmlApproach approach)
{
	GpmlFinder **finder = &selector->finders[approach.number];

	if (*finder == NULL)
		*finder =
			approach.method->create(selector->machine, &selector->selection, selector->automaton);
	return *finder;
}

/* Chooses the method for the current start. */
static void
choose_approach(Selector *selector)
{
	GpmlTask task = selector->task;
	GpmlApproach approach = gpml_choose_method(&task, false);

	if (approach.method->accepts &&
		!approach.method->accepts(finder_for(selector, approach), selector->offered))
	{
		task.together = false;
		approach = gpml_choose_method(&task, false);
	}
	selector->approach = approach;
}

/* Searches for one of the wanted far ends, if it goes by pairs, and otherwise for all. */
static void
start_search(Selector *selector, GpmlApproach approach, Ends *wanted, uint32 number)
{
	bool pair = approach.by_pairs && !approach.method->complete;

	/* A breadth-first search asks for a whole level at a time by itself; the others do not. */
	if (selector->selection.prefetch && (selector->task.by_cost || approach.method->complete))
		gpml_aim_at(selector->selection.prefetch, selector->machine, selector->start);
	selector->method = approach.method;
	selector->finder = finder_for(selector, approach);
	selector->used |= gpml_method_bit(approach.number, approach.by_pairs);
	selector->offered = 0;
	selector->wanted = pair ? NULL : wanted;
	selector->unsatisfied = pair ? 1 : wanted ? wanted->count : PG_UINT32_MAX;
	selector->method->start(selector->finder,
							approach.by_pairs ? wanted->items[number] : GPML_NO_ELEMENT,
							selector->task.quota);
}

/* Starts the next of the searches from this vertex, if there is one. */
static void
next_search(Selector *selector)
{
	Ends *listed = selector->task.lists_ends ? &selector->listed : NULL;
	uint32 nsearches = selector->approach.by_pairs ? selector->listed.count : 1;
	uint32 number = selector->next_pair++;

	selector->finder = NULL;
	if (number < nsearches)
		start_search(selector, selector->approach, listed, number);
	else if (number == nsearches && selector->failed.count > 0)
	{
		GpmlTask rest = selector->task;

		rest.lists_ends = true;
		rest.nfar_ends = selector->failed.count;
		start_search(selector, gpml_choose_method(&rest, true), &selector->failed, 0);
	}
}

static bool
is_satisfied(const Selector *selector)
{
	return (selector->task.quota.groups ? selector->groups : selector->paths) >=
		   selector->task.quota.count;
}

static void
dismiss_end(Selector *selector)
{
	if (selector->method->dismiss_end)
		selector->method->dismiss_end(selector->finder);
}

static void
leave_end(Selector *selector, bool satisfied)
{
	selector->at_end = false;
	if (satisfied)
		dismiss_end(selector);
	else if (!selector->method->complete)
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
		if (selector->unsatisfied == 0 || !selector->method->next_end(selector->finder))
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

	while (!(is_satisfied(selector) && !selector->task.quota.groups) &&
		   selector->method->next_path(finder, is_satisfied(selector)))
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
		if (selector->selection.weighs && selector->task.quota.groups &&
			selector->method->count_paths && !checks)
		{
			leave_end(selector, true);
			return selector->method->count_paths(finder);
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

	if (prefix->count_slot)
		selector->task.quota.count = machine->host->count(machine->host, prefix);
	selector->start = machine->registers.vertex;
	selector->next_pair = 0;
	selector->at_end = false;
	clear_ends(&selector->failed);
	if (selector->selection.lists_far_ends)
		list_far_ends(selector);
	selector->task.nfar_ends = selector->listed.count;
	selector->finder = NULL;
	if (selector->task.quota.count == 0 ||
		(selector->task.lists_ends && selector->listed.count == 0))
		return;

	swap_hidden(selector);
	if (selector->audit)
		gpml_audit_start(selector->audit, is_asked_for, selector);
	choose_approach(selector);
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

/* An automaton takes time to make, so it is made only if it would change the approach. */
static void
find_task(Selector *selector)
{
	const GpmlSelection *selection = &selector->selection;
	GpmlTask task = gpml_expected_task(selection->path);
	int64 count = task.quota.count;
	GpmlApproach approaches[2];

	task.remote = selection->prefetch != NULL;
	task.lists_ends = selection->lists_far_ends;
	task.doubt = GPML_DOUBT_NONE;
	if (selection->path->path->prefix.count_slot)
		task.quota.count = 1;
	for (int i = 0; i < 2; i++)
	{
		task.finite = i;
		approaches[i] = gpml_choose_method(&task, false);
	}
	if (approaches[0].method != approaches[1].method ||
		approaches[0].from_both != approaches[1].from_both)
		selector->automaton = gpml_automaton_create(selector->machine, selection);
	task.finite = selector->automaton != NULL;
	if (task.finite)
		task.doubt = selector->automaton->doubt;

	task.quota.count = count;
	approaches[0] = gpml_choose_method(&task, false);
	selector->expected = gpml_method_bit(approaches[0].number, approaches[0].from_both);
	task.together = selection->seeds != NULL && !selection->needs_trace;
	selector->task = task;
}

GpmlChooser *
gpml_selector_create(GpmlMachine *machine, const GpmlSelection *selection)
{
	Selector *selector = palloc0(sizeof(Selector));
	Size hidden_size = bms_num_members(selection->hidden) * sizeof(int32);

	selector->chooser = (GpmlChooser){.start = selector_start, .next = selector_next};
	selector->machine = machine;
	selector->selection = *selection;
	selector->cost_kind = gpml_selection_cost_kind(selection);
	selector->list_is_constant = far_ends_are_constant(machine, selection);
	selector->hidden_events = memset(palloc(hidden_size), -1, hidden_size);
	if (selection->path->ambiguous)
		selector->words = gpml_words_create(machine->budget);
	selector->audit = gpml_audit_create(machine, &selector->selection);
	find_task(selector);
	return &selector->chooser;
}

GpmlMethodSet
gpml_selector_methods(const GpmlChooser *chooser, bool used)
{
	const Selector *selector = (const Selector *) chooser;

	return used ? selector->used : selector->expected;
}
