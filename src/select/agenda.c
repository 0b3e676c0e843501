/*
 * agenda.c
 *		Decides which finder searches between which ends.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "common/settings.h"
#include "find/rivals.h"
#include "machine/aim.h"
#include "machine/run.h"
#include "pattern/demand.h"
#include "select/agenda.h"

/* So many far ends are listed before any search, and more once several times as many were tested.
 */
#define FIRST_LISTED 64
#define TESTS_PER_LISTED 4
#define LIST_GROWTH 8

/* A side that is kept may serve one search for so many bytes of gpml.search_mem. */
#define BYTES_PER_USE 65536

/* And a batch may have one start for so many. */
#define BYTES_PER_START 4096

void
gpml_swap_hidden(GpmlAgenda *agenda)
{
	int32 *last = agenda->machine->trace.last;
	int i = 0;

	for (int variable = -1; (variable = bms_next_member(agenda->selection->hidden, variable)) >= 0;
		 i++)
	{
		int32 swapped = last[variable];

		last[variable] = agenda->hidden_events[i];
		agenda->hidden_events[i] = swapped;
	}
}

static void
list_far_ends(GpmlAgenda *agenda, uint64 limit)
{
	gpml_swap_hidden(agenda);
	agenda->listed_all =
		gpml_list_ends(agenda->machine, &agenda->listed, agenda->selection->far_list, limit);
	gpml_swap_hidden(agenda);
	agenda->list_limit = limit;
	agenda->list_epoch = agenda->machine->epoch;
	agenda->ntested = 0;
}

static bool
passes_test(GpmlAgenda *agenda, GpmlElement end)
{
	bool passes;

	if (agenda->selection->far_test < 0)
		return true;
	gpml_swap_hidden(agenda);
	passes = gpml_accepts_end(agenda->machine, agenda->selection->far_test, end);
	gpml_swap_hidden(agenda);
	return passes;
}

static bool
is_asked_for(void *argument, GpmlElement end)
{
	GpmlAgenda *agenda = argument;

	return agenda->listed_all ? gpml_has_end(agenda->machine, &agenda->listed, end)
							  : passes_test(agenda, end);
}

/* With the whole list, a search can stop at the last of them. */
static inline bool
is_wanted(GpmlAgenda *agenda, GpmlElement end)
{
	if (agenda->tests && agenda->selection->far_list >= 0 &&
		++agenda->ntested > TESTS_PER_LISTED * agenda->list_limit)
	{
		list_far_ends(agenda, LIST_GROWTH * agenda->list_limit);
		if (agenda->listed_all)
		{
			agenda->tests = false;
			agenda->wanted = &agenda->listed;
			agenda->goal = agenda->listed.count;
		}
	}
	if (agenda->wanted)
		return gpml_has_end(agenda->machine, agenda->wanted, end);
	return !agenda->tests || passes_test(agenda, end);
}

static GpmlFinder *
finder_for(GpmlAgenda *agenda, GpmlApproach approach)
{
	GpmlFinder **finder = &agenda->finders[approach.number];

	if (*finder == NULL)
		*finder = approach.method->create(agenda->machine, agenda->selection, agenda->automaton);
	return *finder;
}

void
gpml_lower_cap(GpmlAgenda *agenda, double cap)
{
	agenda->cap = Min(agenda->cap, cap);
	if (agenda->cap < 0)
		agenda->finder = NULL;
	if (agenda->finder)
		agenda->finder->capped = gpml_cost_covering(gpml_selection_cost_kind(agenda->selection),
													agenda->cap, &agenda->finder->cap);
}

/* Is this side's root the same as in the last search, and all else that the side depends on? */
static bool
comes_again(const GpmlAgenda *agenda, int side, GpmlElement root)
{
	const GpmlLastPair *last = &agenda->last;
	const GpmlAutomaton *automaton = agenda->automaton;

	return last->finder == agenda->finder && root != GPML_NO_ELEMENT && last->roots[side] == root &&
		   automaton->self_contained && automaton->rooted[side] &&
		   (last->epoch == agenda->machine->epoch || !automaton->parameterized);
}

/* The start serves all the far ends of a job; between jobs, either end may be the one that stays.
 */
static void
choose_kept_side(GpmlAgenda *agenda, GpmlRequest *request, uint32 number)
{
	GpmlLastPair *last = &agenda->last;
	GpmlBudget *budget = agenda->machine->budget;
	GpmlElement roots[2] = {agenda->start, request->far_end};
	int side = last->kept == 1;

	if (agenda->nsearches > 1)
		side = 0;
	else if (!comes_again(agenda, side, roots[side]) &&
			 (side = !side, !comes_again(agenda, side, roots[side])))
		side = -1;
	if (side >= 0 && request->far_end != GPML_NO_ELEMENT && gpml_share_searches &&
		gpml_budget_allows(budget, budget->limit / 2))
	{
		request->kept = side;
		request->resumed =
			last->kept == side && (number > 0 || comes_again(agenda, side, roots[side]));
		request->uses = Min(Max(request->resumed ? last->uses + 1 : 2, agenda->nsearches),
							budget->limit / BYTES_PER_USE);
	}
	*last = (GpmlLastPair){
		agenda->finder, {roots[0], roots[1]}, request->kept, request->uses, agenda->machine->epoch};
}

/* Searches for one of the job's far ends, if it goes by pairs, and otherwise for all. */
static void
start_search(GpmlAgenda *agenda, uint32 number)
{
	GpmlApproach approach = agenda->approach;
	bool quick = approach.method->sight == GPML_SEES_AUTOMATON;
	bool pair = approach.by_pairs && quick;
	GpmlRequest request = {agenda->roots, agenda->nroots,
						   approach.by_pairs ? agenda->targets->items[number] : GPML_NO_ELEMENT,
						   agenda->task.quota, .kept = -1};

	/* A breadth-first search asks for a whole level at a time by itself; the others do not. */
	for (uint32 i = 0;
		 agenda->selection->prefetch && (agenda->task.by_cost || !quick) && i < agenda->nroots; i++)
		gpml_aim_at(agenda->selection->prefetch, agenda->machine, agenda->roots[i]);
	agenda->method = approach.method;
	agenda->finder = finder_for(agenda, approach);
	agenda->used |= gpml_method_bit(approach.number, approach.by_pairs);
	agenda->offered = agenda->nleft = 0;
	agenda->wanted = pair ? NULL : agenda->targets;
	agenda->tests = agenda->targets == NULL && agenda->selection->far_test >= 0;
	agenda->goal = pair ? 1 : agenda->targets ? agenda->targets->count : PG_UINT32_MAX;
	if (quick)
		choose_kept_side(agenda, &request, number);
	gpml_lower_cap(agenda, INFINITY);
	agenda->method->start(agenda->finder, &request);
}

static GpmlTask
task_for(const GpmlAgenda *agenda, const GpmlEnds *targets)
{
	GpmlTask task = agenda->task;

	task.lists_ends = targets != NULL;
	task.nfar_ends = targets ? targets->count : 0;
	task.together = task.together && agenda->starts.count == 1;
	return task;
}

static void
aim_job(GpmlAgenda *agenda, GpmlEnds *targets, int sight)
{
	GpmlTask task = task_for(agenda, targets);
	GpmlApproach approach = gpml_choose_method(&task, sight);

	if (approach.method->accepts &&
		!approach.method->accepts(finder_for(agenda, approach), agenda->offered))
	{
		task.together = false;
		approach = gpml_choose_method(&task, sight);
	}
	agenda->approach = approach;
	agenda->targets = targets;
	agenda->next_search = 0;
	agenda->nsearches = approach.by_pairs ? targets->count : 1;
}

static void
begin_job(GpmlAgenda *agenda, const GpmlElement *roots, uint32 nroots, GpmlEnds *targets)
{
	agenda->roots = roots;
	agenda->nroots = nroots;
	agenda->pooled = nroots > 1 && roots == agenda->starts.items;
	agenda->start = nroots == 1 ? roots[0] : GPML_NO_ELEMENT;
	agenda->machine->registers.vertex = roots[0];
	aim_job(agenda, targets, GPML_SEES_AUTOMATON);
}

/*
 * Other starts may reach those that were reached from themselves.  Any two of their numbers
 * differ in some bit, so it takes a job for each value of each bit.  Then each tries alone.
 */
static bool
begin_return(GpmlAgenda *agenda, uint64 number)
{
	GpmlMachine *machine = agenda->machine;
	GpmlEnds *returning = &agenda->returning;
	uint64 njoint = 2 * (uint64) (pg_leftmost_one_pos32(returning->count) + 1);

	gpml_clear_ends(&agenda->retried);
	gpml_clear_ends(&agenda->others);
	if (number >= njoint + returning->count)
		gpml_clear_ends(returning);
	else if (number >= njoint)
	{
		gpml_add_end(machine, &agenda->others, returning->items[number - njoint]);
		gpml_add_end(machine, &agenda->retried, returning->items[number - njoint]);
	}
	for (uint32 i = 0; number < njoint && i < agenda->starts.count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (!gpml_has_end(machine, returning, agenda->starts.items[i]))
			gpml_add_end(machine, &agenda->others, agenda->starts.items[i]);
		if (i < returning->count)
			gpml_add_end(machine,
						 (i >> number / 2 & 1) == number % 2 ? &agenda->others : &agenda->retried,
						 returning->items[i]);
	}
	if (agenda->others.count == 0 || agenda->retried.count == 0)
		return false;
	begin_job(agenda, agenda->others.items, agenda->others.count, &agenda->retried);
	return true;
}

static void
begin_starts(GpmlAgenda *agenda)
{
	GpmlEnds *targets = agenda->listed_all ? &agenda->listed : NULL;
	uint32 first = agenda->next_start;
	uint32 count = 1;

	if (first == 0 && agenda->starts.count > 1 && agenda->task.doubt != GPML_DOUBT_ALL)
	{
		GpmlTask task = task_for(agenda, targets);

		count =
			gpml_choose_method(&task, GPML_SEES_AUTOMATON).method->pools ? agenda->starts.count : 1;
	}
	agenda->next_start += count;
	for (uint32 i = first; agenda->audit && i < agenda->next_start; i++)
	{
		CHECK_FOR_INTERRUPTS();
		agenda->machine->registers.vertex = agenda->starts.items[i];
		gpml_audit_start(agenda->audit, is_asked_for, agenda);
	}
	begin_job(agenda, agenda->starts.items + first, count, targets);
}

/* The list's CHOOSE is run from here, so that it can go on between searches. */
static void
take_batch(GpmlAgenda *agenda)
{
	GpmlMachine *machine = agenda->machine;
	int place = agenda->selection->start_list;
	GpmlChooser *seeds = machine->code[place].chooser;

	gpml_clear_ends(&agenda->starts);
	agenda->next_start = agenda->next_return = 0;
	gpml_swap_hidden(agenda);
	while (agenda->starts.count < agenda->batch_size && seeds->next(seeds, machine))
	{
		CHECK_FOR_INTERRUPTS();
		if (gpml_accepts_end(machine, place + 1, machine->registers.vertex))
			gpml_add_end(machine, &agenda->starts, machine->registers.vertex);
	}
	gpml_swap_hidden(agenda);
	agenda->batch_size =
		agenda->starts.count < agenda->batch_size
			? 0
			: Min(LIST_GROWTH * agenda->batch_size, machine->budget->limit / BYTES_PER_START);
}

/* In a hurry, the batches start small. */
static void
open_pool(GpmlAgenda *agenda)
{
	GpmlMachine *machine = agenda->machine;
	const GpmlInstruction *choose = &machine->code[agenda->selection->start_list];

	Assert(choose->op == GPML_OP_CHOOSE);
	choose->chooser->start(choose->chooser, machine);
	agenda->batch_size =
		machine->trace.query->demand->hurried ? 1 : machine->budget->limit / BYTES_PER_START;
}

static bool
next_job(GpmlAgenda *agenda)
{
	if (agenda->failed.count > 0)
	{
		GpmlEnds spare = agenda->retried;

		agenda->retried = agenda->failed;
		agenda->failed = spare;
		gpml_clear_ends(&agenda->failed);
		aim_job(agenda, &agenda->retried, (int) agenda->approach.method->sight + 1);
		return true;
	}
	while (agenda->returning.count > 0)
	{
		if (begin_return(agenda, agenda->next_return++))
			return true;
	}
	if (agenda->next_start == agenda->starts.count && agenda->batch_size > 0)
		take_batch(agenda);
	if (agenda->next_start == agenda->starts.count)
		return false;
	begin_starts(agenda);
	return true;
}

static void
next_search(GpmlAgenda *agenda)
{
	agenda->finder = NULL;
	if ((agenda->next_search < agenda->nsearches || next_job(agenda)) && agenda->cap >= 0)
		start_search(agenda, agenda->next_search++);
}

/* With most methods, an end that is over the cap has only such ends after it. */
static inline bool
offers_end(GpmlAgenda *agenda)
{
	return agenda->nleft != agenda->goal && agenda->method->next_end(agenda->finder) &&
		   (likely(!agenda->finder->capped) || agenda->method->complete ||
			!gpml_is_over_cap(agenda->finder, gpml_selection_cost_kind(agenda->selection),
							  agenda->finder->cost));
}

static bool
has_come_back(GpmlAgenda *agenda)
{
	GpmlFinder *finder = agenda->finder;

	return agenda->task.doubt != GPML_DOUBT_NONE &&
		   gpml_has_end(agenda->machine, &agenda->starts, finder->end) &&
		   agenda->method->first_vertex(finder) == finder->end;
}

bool
gpml_next_end(GpmlAgenda *agenda)
{
	while (agenda->finder)
	{
		CHECK_FOR_INTERRUPTS();
		agenda->offered++;
		if (!offers_end(agenda))
			next_search(agenda);
		else if (!is_wanted(agenda, agenda->finder->end))
			gpml_dismiss_end(agenda);
		else if (likely(!agenda->pooled) || !has_come_back(agenda))
			return true;
		else
		{
			gpml_add_end(agenda->machine, &agenda->returning, agenda->finder->end);
			gpml_leave_end(agenda, true);
		}
	}
	return false;
}

void
gpml_agenda_start(GpmlAgenda *agenda, double cap)
{
	GpmlMachine *machine = agenda->machine;

	agenda->finder = NULL;
	agenda->cap = cap;
	agenda->next_search = agenda->nsearches = agenda->next_start = agenda->next_return = 0;
	gpml_clear_ends(&agenda->failed);
	gpml_clear_ends(&agenda->returning);
	gpml_clear_ends(&agenda->starts);
	if (agenda->selection->start_list < 0)
		gpml_add_end(machine, &agenda->starts, machine->registers.vertex);
	else
		open_pool(agenda);
	if (agenda->selection->far_list >= 0 &&
		(agenda->list_limit == 0 || !agenda->list_is_constant ||
		 (agenda->list_is_parameterized && agenda->list_epoch != machine->epoch)))
		list_far_ends(agenda, agenda->selection->far_test < 0 ? PG_UINT32_MAX : FIRST_LISTED);
	if (agenda->task.quota.count > 0 && !(agenda->listed_all && agenda->listed.count == 0))
		next_search(agenda);
}

/* Is the list of far ends the same for every start, and for every rescan? */
static void
study_far_list(GpmlAgenda *agenda)
{
	const GpmlSelection *selection = agenda->selection;
	Bitmapset *bound = bms_union(selection->fixed, selection->hidden);

	agenda->list_is_constant = true;
	for (const GpmlInstruction *at = &agenda->machine->code[selection->far_list];
		 at->op != GPML_OP_ACCEPT; at++)
	{
		const GpmlCondition *condition =
			gpml_opcode(at)->operands == GPML_HAS_TEST ? at->test.condition : NULL;

		if (at->op == GPML_OP_RESUME ||
			(condition && (!condition->plain || at->test.deferred != GPML_NO_CHAIN ||
						   bms_overlap(condition->variables, bound))))
			agenda->list_is_constant = false;
		agenda->list_is_parameterized |= condition && condition->parameterized;
	}
}

/* Is there something that labels heed, the automaton does not, and ranking leaves to a replay? */
static bool
labels_can_help(const GpmlAgenda *agenda)
{
	const GpmlSelection *selection = agenda->selection;
	const GpmlInstruction *first = &agenda->machine->code[selection->body];
	const GpmlInstruction *end = &agenda->machine->code[selection->body_end];

	if (!selection->validates || !gpml_skip_duplicates)
		return false;
	for (const GpmlInstruction *at = first; at < end; at++)
	{
		if (at->op == GPML_OP_LIMIT)
			return true;
	}
	if (agenda->automaton && !agenda->automaton->passes_bounds)
		return false;
	return gpml_can_have_rivals(first, end, false) ||
		   (selection->path->has_costs && selection->path->term->max_length != GPML_UNBOUNDED);
}

/* An automaton takes time to make.  With one far end, or with many, would it change the approach?
 */
static bool
automaton_matters(GpmlTask task)
{
	for (task.nfar_ends = 1; task.nfar_ends <= 2; task.nfar_ends++)
	{
		GpmlApproach approaches[2];

		for (int i = 0; i < 2; i++)
		{
			task.finite = i;
			approaches[i] = gpml_choose_method(&task, GPML_SEES_AUTOMATON);
		}
		if (approaches[0].method != approaches[1].method ||
			approaches[0].from_both != approaches[1].from_both)
			return true;
	}
	return false;
}

static void
find_task(GpmlAgenda *agenda)
{
	const GpmlSelection *selection = agenda->selection;

	GpmlTask task = gpml_expected_task(selection->path);
	int64 count = task.quota.count;
	GpmlApproach approach;

	task.remote = selection->prefetch != NULL;
	task.lists_ends = selection->far_list >= 0;
	task.ordered = selection->ordered;
	task.hurried = agenda->machine->trace.query->demand->hurried ||
				   agenda->machine->trace.query->demand->limits != NIL;

	task.doubt = GPML_DOUBT_NONE;
	if (selection->path->path->prefix.count_slot)
		task.quota.count = 1;
	if (automaton_matters(task))
		agenda->automaton = gpml_automaton_create(agenda->machine, selection);
	task.finite = agenda->automaton != NULL;
	task.doubt = task.finite ? agenda->automaton->doubt : GPML_DOUBT_ALL;
	task.restricted = task.finite && agenda->automaton->restricted;
	task.has_rivals = labels_can_help(agenda);

	task.quota.count = count;
	approach = gpml_choose_method(&task, GPML_SEES_AUTOMATON);
	agenda->expected = gpml_method_bit(approach.number, approach.from_both);
	task.together = selection->seeds != NULL && !selection->needs_trace && gpml_share_searches;
	agenda->task = task;
}

void
gpml_agenda_init(GpmlAgenda *agenda, GpmlMachine *machine, const GpmlSelection *selection)
{
	Size hidden_size = bms_num_members(selection->hidden) * sizeof(int32);

	*agenda = (GpmlAgenda){.machine = machine, .selection = selection, .last.kept = -1};
	agenda->hidden_events = memset(palloc(hidden_size), -1, hidden_size);
	agenda->audit = gpml_audit_create(machine, selection);
	if (selection->far_list >= 0)
		study_far_list(agenda);
	find_task(agenda);
}
