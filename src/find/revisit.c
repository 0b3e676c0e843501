/*
 * revisit.c
 *		Finds the k best walks to every far end.
 *
 * Each of the k best walks to a node of the automaton's product extends one of the k
 * best to a node before.  So this is Dijkstra's search, except that it settles each
 * node up to k times.  Lengths need no heap, since walks are made in their order.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "common/heap.h"
#include "common/idmap.h"
#include "common/settings.h"
#include "find/finder.h"
#include "machine/filter.h"

#define NONE PG_UINT32_MAX

/* For a greater k, that many times the work of one search may be more than ranking's. */
#define MAX_COUNT 64

typedef struct Walk
{
	GpmlCost cost;
	const GpmlTransition *transition; /* by which it arrives */
	uint32 parent;
	GpmlId edge;
	GpmlId vertex;
	int32 length;
} Walk;

/* A walk that has taken an exit. */
typedef struct Arrival
{
	const GpmlTransition *exit;
	uint32 walk;
	uint32 next; /* at the same end */
} Arrival;

typedef struct End
{
	GpmlElement vertex;
	uint32 first; /* arrival */
	uint32 last;
	uint32 count;
} End;

/* All of it lies in the context, which each start resets. */
typedef struct Search
{
	uint32 quota;
	GpmlIdMap *visits;	/* by state */
	GpmlIdMap *numbers; /* by table: of the ends, plus one */
	Walk *walks;
	uint32 nwalks;
	uint32 walk_capacity;
	GpmlHeap heap;
	uint32 next_walk; /* without costs: the front of the queue */
	Arrival *arrivals;
	uint32 narrivals;
	uint32 arrival_capacity;
	End *ends;
	uint32 nends;
	uint32 end_capacity;
	uint32 next_unfilled;
	uint32 arrival; /* that is being offered */
	uint32 next_arrival;
} Search;

typedef struct Revisit
{
	GpmlFinder finder;
	GpmlMachine *machine;
	const GpmlAutomaton *automaton;
	GpmlCostKind kind;
	bool weighted;
	MemoryContext context;
	Search search;
} Revisit;

/* Uses up one of the visits to a node, if any is left. */
static inline bool
visit(Search *search, int state, GpmlId vertex)
{
	uint32 count = gpml_idmap_get(&search->visits[state], vertex);

	if (count < search->quota)
		gpml_idmap_put(&search->visits[state], vertex, count + 1);
	return count < search->quota;
}

static inline void
add_walk(Revisit *revisit, Walk walk)
{
	Search *search = &revisit->search;

	if (revisit->weighted)
		gpml_heap_push(&search->heap, walk.cost, search->nwalks);
	else if (!visit(search, walk.transition->states[1], walk.vertex))
		return;
	GPML_RESERVE(revisit->machine->budget, search->walks, search->walk_capacity,
				 (uint64) search->nwalks + 1);
	search->walks[search->nwalks++] = walk;
}

static GpmlCost
cost_by(Revisit *revisit, const GpmlTransition *step, GpmlCost so_far, GpmlStepRows rows)
{
	GpmlCost own = gpml_transition_cost(revisit->machine, step, revisit->kind, rows);
	GpmlCost sum = gpml_cost_add(revisit->kind, so_far, own);

	gpml_cost_free(own);
	if (gpml_cost_is_wide(sum))
		gpml_budget_note(revisit->machine->budget, GPML_WIDE_COST_SIZE);
	return sum;
}

static void
extend(Revisit *revisit, uint32 number, const GpmlTransition *step)
{
	GpmlMachine *machine = revisit->machine;
	Walk from = revisit->search.walks[number];
	GpmlMove *move = step->move;
	GpmlNeighbours neighbours =
		gpml_visit(machine, gpml_move_adjacency(machine, move, false), from.vertex);

	for (uint32 i = 0; i < neighbours.count; i++)
	{
		GpmlId to = neighbours.vertices[i];
		GpmlStepRows rows;

		if (gpml_idmap_get(&revisit->search.visits[step->states[1]], to) == revisit->search.quota ||
			(move->skip_loops && to == from.vertex))
			continue;
		rows = gpml_step_rows(move, false, from.vertex, gpml_neighbour_edge(&neighbours, i), to);
		if (gpml_filters_pass(machine, move->filters, rows.ids[GPML_ROLE_EDGE]) &&
			gpml_filters_pass(machine, step->vertex_filters[1], to) &&
			gpml_joints_hold(machine, step->tests, rows))
			add_walk(revisit, (Walk){cost_by(revisit, step, from.cost, rows), step, number,
									 rows.ids[GPML_ROLE_EDGE], to, from.length + 1});
	}
}

/* Returns the end if it now has all its walks, and otherwise NULL. */
static const End *
arrive(Revisit *revisit, uint32 number, const GpmlTransition *exit)
{
	Search *search = &revisit->search;
	GpmlBudget *budget = revisit->machine->budget;
	GpmlId vertex = search->walks[number].vertex;
	uint32 found = gpml_idmap_get(&search->numbers[exit->table], vertex);
	End *end;

	if (found == 0)
	{
		GPML_RESERVE(budget, search->ends, search->end_capacity, (uint64) search->nends + 1);
		search->ends[search->nends++] = (End){gpml_element(exit->table, vertex), search->narrivals};
		gpml_idmap_put(&search->numbers[exit->table], vertex, found = search->nends);
	}
	end = &search->ends[found - 1];
	if (end->count == search->quota)
		return NULL;
	GPML_RESERVE(budget, search->arrivals, search->arrival_capacity,
				 (uint64) search->narrivals + 1);
	if (end->count++ > 0)
		search->arrivals[end->last].next = search->narrivals;
	search->arrivals[end->last = search->narrivals++] = (Arrival){exit, number, NONE};
	return end->count == search->quota ? end : NULL;
}

/* The next walk that is among the best to its node, or NONE. */
static uint32
next_walk(Revisit *revisit)
{
	Search *search = &revisit->search;

	while (revisit->weighted ? search->heap.count > 0 : search->next_walk < search->nwalks)
	{
		uint32 number =
			revisit->weighted ? gpml_heap_pop(&search->heap).value : search->next_walk++;
		const Walk *walk = &search->walks[number];

		CHECK_FOR_INTERRUPTS();
		if (gpml_is_over_cap(&revisit->finder, revisit->kind, walk->cost))
			break;
		if (!revisit->weighted || visit(search, walk->transition->states[1], walk->vertex))
			return number;
	}
	search->heap.count = 0;
	search->next_walk = search->nwalks;
	return NONE;
}

static const End *
settle(Revisit *revisit, uint32 number)
{
	Walk walk = revisit->search.walks[number];
	int state = walk.transition->states[1];
	const End *filled = NULL;
	ListCell *cell;

	foreach(cell, walk.length == revisit->automaton->max_length ? NIL : revisit->automaton->steps)
	{
		const GpmlTransition *step = lfirst(cell);

		if (step->states[0] == state &&
			gpml_filters_pass(revisit->machine, step->vertex_filters[0], walk.vertex))
			extend(revisit, number, step);
	}
	foreach(cell, revisit->automaton->exits)
	{
		const GpmlTransition *exit = lfirst(cell);

		if (filled == NULL && exit->states[0] == state &&
			gpml_filters_pass(revisit->machine, exit->vertex_filters[0], walk.vertex))
			filled = arrive(revisit, number, exit);
	}
	return filled;
}

/* An end is offered once it has all its walks, and at last those that have fewer. */
static bool
revisit_next_end(GpmlFinder *finder)
{
	Revisit *revisit = (Revisit *) finder;
	Search *search = &revisit->search;
	MemoryContext caller = MemoryContextSwitchTo(revisit->context);
	const End *end = NULL;

	for (uint32 number; end == NULL && (number = next_walk(revisit)) != NONE;)
		end = settle(revisit, number);
	MemoryContextSwitchTo(caller);
	for (; end == NULL && search->next_unfilled < search->nends; search->next_unfilled++)
		end = search->ends[search->next_unfilled].count < search->quota
				  ? &search->ends[search->next_unfilled]
				  : NULL;
	if (end == NULL)
		return false;
	finder->end = end->vertex;
	search->next_arrival = end->first;
	return true;
}

static bool
revisit_next_path(GpmlFinder *finder, bool same_cost)
{
	Search *search = &((Revisit *) finder)->search;
	const Walk *walk;

	if (search->next_arrival == NONE)
		return false;
	search->arrival = search->next_arrival;
	search->next_arrival = search->arrivals[search->arrival].next;
	walk = &search->walks[search->arrivals[search->arrival].walk];
	finder->cost = walk->cost;
	finder->length = walk->length;
	return true;
}

static void
revisit_get_steps(GpmlFinder *finder, GpmlSteps *steps)
{
	Revisit *revisit = (Revisit *) finder;
	const Search *search = &revisit->search;
	const Arrival *arrival = &search->arrivals[search->arrival];
	uint32 first = steps->count;

	gpml_add_step(revisit->machine->budget, steps, gpml_transition_step(arrival->exit, 0, 0));
	for (uint32 i = arrival->walk; i != NONE; i = search->walks[i].parent)
	{
		CHECK_FOR_INTERRUPTS();
		gpml_add_step(revisit->machine->budget, steps,
					  gpml_transition_step(search->walks[i].transition, search->walks[i].edge,
										   search->walks[i].vertex));
	}
	gpml_reverse_steps(steps, first);
}

static GpmlIdMap *
make_maps(GpmlMachine *machine, int count, const int *tables)
{
	GpmlIdMap *maps = palloc(count * sizeof(GpmlIdMap));

	for (int i = 0; i < count; i++)
		gpml_store_idmap(machine->store, tables ? tables[i] : i, &maps[i]);
	return maps;
}

static void
revisit_start(GpmlFinder *finder, const GpmlRequest *request)
{
	Revisit *revisit = (Revisit *) finder;
	GpmlMachine *machine = revisit->machine;
	MemoryContext caller = MemoryContextSwitchTo(revisit->context);
	GpmlElement start = request->starts[0];
	ListCell *cell;

	MemoryContextReset(revisit->context);
	revisit->search = (Search){
		.quota = (uint32) request->quota.count,
		.visits = make_maps(machine, revisit->automaton->nstates, revisit->automaton->tables),
		.numbers = make_maps(machine, machine->trace.query->graph->ntables, NULL),
		.heap = {.budget = machine->budget, .kind = revisit->kind}};
	foreach(cell, revisit->automaton->entries)
	{
		const GpmlTransition *entry = lfirst(cell);

		if (entry->table == gpml_table_of(start) &&
			gpml_filters_pass(machine, entry->vertex_filters[0], gpml_id_of(start)))
			add_walk(revisit, (Walk){{0}, entry, NONE, 0, gpml_id_of(start)});
	}
	MemoryContextSwitchTo(caller);
}

static GpmlFinder *
revisit_create(GpmlMachine *machine, const GpmlSelection *selection, const GpmlAutomaton *automaton)
{
	Revisit *revisit = palloc0(sizeof(Revisit));

	revisit->machine = machine;
	revisit->automaton = automaton;
	revisit->kind = gpml_selection_cost_kind(selection);
	revisit->weighted = selection->path->has_costs;
	revisit->context =
		AllocSetContextCreate(machine->budget->context, "gpml walks", ALLOCSET_DEFAULT_SIZES);
	return &revisit->finder;
}

/* Ranking is better with one far end, which guides it; and it gives its first paths sooner. */
static bool
revisit_serves(const GpmlTask *task)
{
	return gpml_share_searches && task->finite && task->doubt == GPML_DOUBT_NONE &&
		   !task->restricted && !task->ambiguous && !task->remote && !task->hurried &&
		   !task->quota.groups && task->quota.count > 1 && task->quota.count <= MAX_COUNT &&
		   !(task->lists_ends && task->nfar_ends <= 1);
}

const GpmlMethod gpml_revisit_method = {
	.names = {"Dijkstra with repeated visits"},
	.serves = revisit_serves,
	.complete = true,
	.edge_cost = 2,
	.create = revisit_create,
	.start = revisit_start,
	.next_end = revisit_next_end,
	.next_path = revisit_next_path,
	.get_steps = revisit_get_steps,
};
