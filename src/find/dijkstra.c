/*
 * dijkstra.c
 *		Finds a cheapest path on the product of automaton and graph.
 *
 * To one far end it searches from both, and stops when no path through an
 * unsettled node can beat the best meeting.  Otherwise it offers each vertex as
 * it is settled.
 *
 * A side that is kept for further searches is given more of the work.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "common/heap.h"
#include "common/idmap.h"
#include "machine/filter.h"
#include "find/dijkstra.h"

#define NO_NODE PG_UINT32_MAX

/* The processor is told of a node's data in four stages, this many nodes apart. */
#define STAGE_LENGTH 8
#define LINE_LENGTH (4 * STAGE_LENGTH)
#define MAX_PREFETCHED_EDGES 16

/* A side keeps its turn until it has grown by this share, so that its data stay in the cache. */
#define TURN_SHARE 32

/* The search that a guide serves takes about this many times as long for a node. */
#define GUIDE_BIAS 16

/* A search that has come this far is likely to cover much of the table. */
#define MANY_NODES 16384

/* A node of the product, and the best way to it that is known. */
typedef struct Label
{
	GpmlCost cost;
	const GpmlTransition *transition; /* by which the best path known arrives */
	uint32 parent;
	GpmlId edge;
	GpmlId vertex;
	uint32 length : 31;
	uint32 settled : 1;
} Label;

typedef struct Side
{
	bool backwards;
	const struct Side *other;
	GpmlIdMap *numbers; /* by state: node numbers plus one */
	List **leaving;		/* by state: its steps in this direction */
	Label *nodes;
	uint32 count;
	uint32 capacity;
	/* The queue.  Its cheapest entries wait in line, in order, outside the heap. */
	GpmlHeap heap;
	GpmlHeapItem line[LINE_LENGTH];
	uint32 front;
	uint32 back;
	uint64 share; /* of the work, against the other side's */
	MemoryContext wide_costs;
} Side;

typedef struct Dijkstra
{
	GpmlFinder finder;
	GpmlMachine *machine;
	const GpmlAutomaton *automaton;
	GpmlCostKind kind;

	Side sides[2];
	Side *passing; /* a side that the next search clears */
	bool two_sided;
	bool finished;

	/* the current path: its node on each side, or on the first and an exit */
	uint32 best[2];
	const GpmlTransition *exit;
} Dijkstra;

static inline int
state_of(const Side *side, const Label *node)
{
	return node->transition->states[!side->backwards];
}

static inline GpmlCost
add_costs(Dijkstra *dijkstra, const Side *side, GpmlCost a, GpmlCost b)
{
	MemoryContext caller;
	GpmlCost sum;

	if (gpml_cost_add_quickly(dijkstra->kind, a, b, &sum))
		return sum;
	gpml_budget_note(dijkstra->machine->budget, GPML_WIDE_COST_SIZE);
	caller = MemoryContextSwitchTo(side->wide_costs);
	sum = gpml_cost_add_slowly(dijkstra->kind, a, b);
	MemoryContextSwitchTo(caller);
	return sum;
}

/* On a cheapest path, whichever of the two middle nodes is settled last has both its costs. */
static inline void
note_meeting(Dijkstra *dijkstra, const Side *side, uint32 number)
{
	const Side *other = side->other;
	const Label *node = &side->nodes[number];
	uint32 found = gpml_idmap_get(&other->numbers[state_of(side, node)], node->vertex);
	GpmlCost total;

	if (found == 0)
		return;
	total = add_costs(dijkstra, dijkstra->passing, node->cost, other->nodes[found - 1].cost);
	if (dijkstra->best[0] != NO_NODE &&
		!gpml_cost_less(dijkstra->kind, total, dijkstra->finder.cost))
		return;
	dijkstra->finder.cost = total;
	dijkstra->best[side->backwards] = number;
	dijkstra->best[!side->backwards] = found - 1;
}

static void
grow_side(Dijkstra *dijkstra, Side *side, int state)
{
	GpmlMachine *machine = dijkstra->machine;
	uint64 needed = side->count < MANY_NODES
						? 0
						: gpml_store_id_limit(machine->store, dijkstra->automaton->tables[state]);

	if (needed <= side->count || !gpml_budget_allows(machine->budget, 8 * needed * sizeof(Label)))
		needed = (uint64) side->count + 1;
	GPML_RESERVE(machine->budget, side->nodes, side->capacity, needed);
}

/* Records a better way to a node; "found" is its number plus one, or 0 if it is new. */
static pg_attribute_always_inline void
improve(Dijkstra *dijkstra, Side *side, uint32 found, Label node)
{
	if (found == 0)
	{
		if (unlikely(side->count == side->capacity))
			grow_side(dijkstra, side, state_of(side, &node));
		found = ++side->count;
		gpml_idmap_put(&side->numbers[state_of(side, &node)], node.vertex, found);
	}
	side->nodes[found - 1] = node;
	gpml_heap_push(&side->heap, node.cost, found - 1);
}

/* For a step with more than a cost on its edge.  Returns false if it fails a test. */
static pg_noinline bool
weigh_step(Dijkstra *dijkstra, const Side *side, const GpmlTransition *transition, GpmlId from,
		   GpmlId edge, GpmlId to, GpmlCost *cost)
{
	GpmlStepRows rows = gpml_step_rows(transition->move, side->backwards, from, edge, to);

	if (!gpml_joints_hold(dijkstra->machine, transition->tests, rows))
		return false;
	*cost = gpml_transition_cost(dijkstra->machine, transition, dijkstra->kind, rows);
	return true;
}

static void
relax(Dijkstra *dijkstra, Side *side, uint32 parent, const GpmlTransition *transition)
{
	GpmlMachine *machine = dijkstra->machine;
	Label from = side->nodes[parent];
	GpmlMove *move = transition->move;
	const GpmlIdMap *numbers = &side->numbers[transition->states[!side->backwards]];
	const List *to_filters = transition->vertex_filters[!side->backwards];
	GpmlFilter *only_cost =
		transition->tests || transition->costs || transition->unit_cost ? NULL : transition->cost;
	GpmlCostKind kind = dijkstra->kind;
	GpmlNeighbours neighbours;

	if (!gpml_filters_pass(machine, transition->vertex_filters[side->backwards], from.vertex))
		return;
	neighbours =
		gpml_visit(machine, gpml_move_adjacency(machine, move, side->backwards), from.vertex);
	for (uint32 i = 0; i < neighbours.count; i++)
	{
		GpmlId next = neighbours.vertices[i];
		GpmlId edge = gpml_neighbour_edge(&neighbours, i);
		uint32 found = gpml_idmap_get(numbers, next);
		GpmlCost weighed;
		GpmlCost step;
		GpmlCost cost;

		if (!gpml_filters_pass(machine, move->filters, edge) ||
			!gpml_filters_pass(machine, to_filters, next))
			continue;

		/* Reading a cost from an array is quicker than a branch on whether it is needed. */
		if (likely(only_cost))
			step = gpml_filter_cost(machine, only_cost, kind, edge);
		else if ((found == 0 || !side->nodes[found - 1].settled) &&
				 weigh_step(dijkstra, side, transition, from.vertex, edge, next, &weighed))
			step = weighed;
		else
			continue;
		cost = add_costs(dijkstra, side, from.cost, step);
		gpml_cost_free(step);
		if (found == 0 || gpml_cost_less(kind, cost, side->nodes[found - 1].cost))
			improve(dijkstra, side, found,
					(Label){cost, transition, parent, edge, next, from.length + 1});
		else
			gpml_cost_free(cost);
	}
}

static inline GpmlHeapItem *
in_line(Side *side, uint32 place)
{
	return &side->line[place % LINE_LENGTH];
}

/* The cheapest entry in the queue, or NULL. */
static inline const GpmlHeapItem *
cheapest_entry(Side *side)
{
	const GpmlHeapItem *top = side->heap.count > 0 ? side->heap.items : NULL;
	const GpmlHeapItem *first = side->front != side->back ? in_line(side, side->front) : NULL;

	return first && !(top && gpml_heap_less(&side->heap, top, first)) ? first : top;
}

/* Each stage reads what the one before has fetched. */
static pg_attribute_always_inline void
prefetch_stage(Side *side, int stage)
{
	const Label *node = &side->nodes[in_line(side, side->back - 1 - stage * STAGE_LENGTH)->value];
	const List *leaving = side->leaving[state_of(side, node)];
	const GpmlTransition *next = leaving ? linitial(leaving) : NULL;
	const GpmlAdjacency *adjacency = next ? next->move->adjacencies[side->backwards] : NULL;

	if (adjacency == NULL || node->vertex >= adjacency->nflat)
		return;
	if (stage == 1)
	{
		gpml_prefetch_offsets(adjacency, node->vertex);
		gpml_idmap_prefetch(&side->other->numbers[state_of(side, node)], node->vertex);
	}
	else if (stage == 3)
	{
		uint32 first = adjacency->offsets[node->vertex];
		uint32 end = Min(adjacency->offsets[node->vertex + 1], first + MAX_PREFETCHED_EDGES);

		for (uint32 i = first; i < end; i++)
		{
			gpml_idmap_prefetch(&side->numbers[next->states[!side->backwards]],
								adjacency->vertices[i]);
			if (adjacency->edges && next->cost)
				gpml_prefetch_value(next->cost, adjacency->edges[i]);
		}
	}
	else
	{
		gpml_prefetch_neighbours(adjacency, node->vertex);
		if (adjacency->edges)
			gpml_prefetch(&adjacency->edges[adjacency->offsets[node->vertex]]);
		else if (next->cost)
			gpml_prefetch_values(next->cost, adjacency, node->vertex);
	}
}

/* Moves entries from the heap to the end of the line, as long as that keeps its order. */
static inline void
fill_line(Side *side)
{
	while (side->back - side->front < LINE_LENGTH && side->heap.count > 0 &&
		   (side->front == side->back ||
			!gpml_heap_less(&side->heap, side->heap.items, in_line(side, side->back - 1))))
	{
		GpmlHeapItem entry = *in_line(side, side->back++) = gpml_heap_pop(&side->heap);

		gpml_prefetch(&side->nodes[entry.value]);
		if (side->back - side->front > STAGE_LENGTH)
			prefetch_stage(side, 1);
		if (side->back - side->front > 2 * STAGE_LENGTH)
			prefetch_stage(side, 2);
		if (side->back - side->front > 3 * STAGE_LENGTH)
			prefetch_stage(side, 3);
	}
}

static inline uint32
take_cheapest(Side *side)
{
	fill_line(side);
	if (cheapest_entry(side) == in_line(side, side->front))
		return in_line(side, side->front++)->value;
	return gpml_heap_pop(&side->heap).value;
}

/* Settles the cheapest node in the queue, and returns it; or NO_NODE if that entry was stale. */
static uint32
settle(Dijkstra *dijkstra, Side *side)
{
	uint32 number = take_cheapest(side);
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	if (side->nodes[number].settled)
		return NO_NODE;
	side->nodes[number].settled = true;
	if (dijkstra->two_sided)
		note_meeting(dijkstra, side, number);

	foreach(cell, side->leaving[state_of(side, &side->nodes[number])])
		relax(dijkstra, side, number, lfirst(cell));
	return number;
}

static void
clear_side(Side *side)
{
	for (uint32 i = 0; i < side->count; i++)
		gpml_idmap_clear(&side->numbers[state_of(side, &side->nodes[i])], &side->nodes[i].vertex,
						 1);
	side->count = side->front = side->back = side->heap.count = 0;
	MemoryContextReset(side->wide_costs);
}

static void
plant_root(Dijkstra *dijkstra, Side *side, GpmlElement root)
{
	GpmlId id = gpml_id_of(root);
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();

	foreach(cell, side->backwards ? dijkstra->automaton->exits : dijkstra->automaton->entries)
	{
		const GpmlTransition *transition = lfirst(cell);

		if (transition->table == gpml_table_of(root) &&
			gpml_idmap_get(&side->numbers[transition->states[!side->backwards]], id) == 0 &&
			gpml_filters_pass(dijkstra->machine, transition->vertex_filters[0], id))
			improve(dijkstra, side, 0, (Label){{0}, transition, NO_NODE, 0, id});
	}
}

static void
dijkstra_start(GpmlFinder *finder, const GpmlRequest *request)
{
	Dijkstra *dijkstra = (Dijkstra *) finder;

	finder->end = request->far_end;
	dijkstra->two_sided = request->far_end != GPML_NO_ELEMENT;
	dijkstra->finished = false;
	dijkstra->best[0] = dijkstra->best[1] = NO_NODE;
	dijkstra->exit = NULL;
	dijkstra->passing = &dijkstra->sides[request->kept != 1];
	for (int i = 0; i < 2; i++)
	{
		Side *side = &dijkstra->sides[i];

		side->share = i == request->kept ? request->uses : 1;
		if (i == request->kept && request->resumed)
			continue;
		clear_side(side);
		for (uint32 j = 0; j < (i == 0 ? request->nstarts : dijkstra->two_sided); j++)
			plant_root(dijkstra, side, i == 0 ? request->starts[j] : request->far_end);
	}

	/* The side that was kept may have settled the other's root. */
	for (uint32 i = 0; request->resumed && i < dijkstra->passing->count; i++)
		note_meeting(dijkstra, dijkstra->passing, i);
}

static inline bool
best_is_certain(Dijkstra *dijkstra)
{
	const GpmlHeapItem *ahead = cheapest_entry(&dijkstra->sides[0]);
	const GpmlHeapItem *behind = cheapest_entry(&dijkstra->sides[1]);
	GpmlCost bound;
	bool certain;

	if (ahead == NULL || behind == NULL ||
		(dijkstra->best[0] == NO_NODE && !dijkstra->finder.capped))
		return ahead == NULL || behind == NULL;
	bound = add_costs(dijkstra, dijkstra->passing, ahead->cost, behind->cost);
	certain = gpml_is_over_cap(&dijkstra->finder, dijkstra->kind, bound) ||
			  (dijkstra->best[0] != NO_NODE &&
			   !gpml_cost_less(dijkstra->kind, bound, dijkstra->finder.cost));
	gpml_cost_free(bound);
	return certain;
}

static uint32
queue_length(const Side *side)
{
	return side->heap.count + (side->back - side->front);
}

static bool
join_sides(Dijkstra *dijkstra)
{
	Side *sides = dijkstra->sides;
	Side *side = sides;

	for (uint32 left = 0; !best_is_certain(dijkstra); left--)
	{
		if (left == 0)
		{
			side = &sides[queue_length(&sides[1]) * sides[0].share <
						  queue_length(&sides[0]) * sides[1].share];
			left = 1 + (side->count - Min(queue_length(side), side->count)) / TURN_SHARE;
		}
		settle(dijkstra, side);
	}
	dijkstra->finished = true;
	if (dijkstra->best[0] == NO_NODE)
		return false;
	dijkstra->finder.length =
		sides[0].nodes[dijkstra->best[0]].length + sides[1].nodes[dijkstra->best[1]].length;
	return true;
}

/* The exit that a settled node can take, or NULL if none or if its vertex has been offered. */
static const GpmlTransition *
find_exit(Dijkstra *dijkstra, uint32 number)
{
	const Side *side = &dijkstra->sides[0];
	const Label *node = &side->nodes[number];
	int table = dijkstra->automaton->tables[state_of(side, node)];
	const GpmlTransition *result = NULL;
	ListCell *cell;

	foreach(cell, dijkstra->automaton->exits)
	{
		const GpmlTransition *exit = lfirst(cell);
		uint32 found = exit->table == table
						   ? gpml_idmap_get(&side->numbers[exit->states[0]], node->vertex)
						   : 0;

		if (found == 0 || !side->nodes[found - 1].settled ||
			!gpml_filters_pass(dijkstra->machine, exit->vertex_filters[0], node->vertex))
			continue;
		if (found - 1 != number)
			return NULL;
		result = exit;
	}
	return result;
}

static bool
next_settled(Dijkstra *dijkstra)
{
	Side *side = &dijkstra->sides[0];

	while (queue_length(side) > 0 &&
		   !gpml_is_over_cap(&dijkstra->finder, dijkstra->kind, cheapest_entry(side)->cost))
	{
		uint32 number = settle(dijkstra, side);

		if (number == NO_NODE || (dijkstra->exit = find_exit(dijkstra, number)) == NULL)
			continue;
		dijkstra->best[0] = number;
		dijkstra->finder.end = gpml_element(dijkstra->exit->table, side->nodes[number].vertex);
		dijkstra->finder.cost = side->nodes[number].cost;
		dijkstra->finder.length = side->nodes[number].length;
		return true;
	}
	return false;
}

static bool
dijkstra_next_end(GpmlFinder *finder)
{
	Dijkstra *dijkstra = (Dijkstra *) finder;

	finder->path_pending = !dijkstra->finished &&
						   (dijkstra->two_sided ? join_sides(dijkstra) : next_settled(dijkstra));
	return finder->path_pending;
}

static void
dijkstra_get_steps(GpmlFinder *finder, GpmlSteps *steps)
{
	Dijkstra *dijkstra = (Dijkstra *) finder;
	GpmlBudget *budget = dijkstra->machine->budget;
	uint32 first = steps->count;

	for (int i = 0; i < 2; i++)
	{
		const Label *nodes = dijkstra->sides[i].nodes;

		for (uint32 number = dijkstra->best[i]; number != NO_NODE; number = nodes[number].parent)
		{
			const Label *node = &nodes[number];
			GpmlId to =
				i == 1 && node->parent != NO_NODE ? nodes[node->parent].vertex : node->vertex;

			CHECK_FOR_INTERRUPTS();
			gpml_add_step(budget, steps, gpml_transition_step(node->transition, node->edge, to));
		}
		if (i == 0)
			gpml_reverse_steps(steps, first);
	}
	if (dijkstra->exit)
		gpml_add_step(budget, steps, gpml_transition_step(dijkstra->exit, 0, 0));
}

static void
init_side(Dijkstra *dijkstra, Side *side, bool backwards)
{
	const GpmlAutomaton *automaton = dijkstra->automaton;
	GpmlMachine *machine = dijkstra->machine;
	ListCell *cell;

	side->backwards = backwards;
	side->other = &dijkstra->sides[!backwards];
	side->wide_costs =
		AllocSetContextCreate(machine->budget->context, "gpml costs", ALLOCSET_START_SMALL_SIZES);
	side->heap = (GpmlHeap){.budget = machine->budget, .kind = dijkstra->kind};
	side->numbers = palloc(automaton->nstates * sizeof(GpmlIdMap));
	side->leaving = palloc0(automaton->nstates * sizeof(List *));
	for (int i = 0; i < automaton->nstates; i++)
		gpml_store_idmap(machine->store, automaton->tables[i], &side->numbers[i]);
	foreach(cell, automaton->steps)
	{
		List **leaving = &side->leaving[((GpmlTransition *) lfirst(cell))->states[backwards]];

		*leaving = lappend(*leaving, lfirst(cell));
	}
}

static GpmlFinder *
dijkstra_create(GpmlMachine *machine, const GpmlSelection *selection,
				const GpmlAutomaton *automaton)
{
	Dijkstra *dijkstra = palloc0(sizeof(Dijkstra));

	dijkstra->machine = machine;
	dijkstra->automaton = automaton;

	dijkstra->kind = gpml_selection_cost_kind(selection);

	init_side(dijkstra, &dijkstra->sides[0], false);
	init_side(dijkstra, &dijkstra->sides[1], true);
	return &dijkstra->finder;
}

GpmlFinder *
gpml_cost_guide_create(GpmlMachine *machine, const GpmlSelection *selection,
					   const GpmlAutomaton *automaton)
{
	return dijkstra_create(machine, selection,
						   gpml_merge_states(automaton, machine->trace.query->graph->ntables));
}

void
gpml_cost_guide_aim(GpmlFinder *guide, GpmlElement far_end)
{
	GpmlElement start = ((Dijkstra *) guide)->machine->registers.vertex;

	dijkstra_start(guide, &(GpmlRequest){&start, 1, far_end, .kept = 1, .uses = GUIDE_BIAS});
	dijkstra_next_end(guide);
}

/* A vertex that the backward side has not settled lies at least as far off as its queue. */
bool
gpml_least_cost(GpmlFinder *guide, GpmlElement vertex, GpmlCost *cost)
{
	Dijkstra *dijkstra = (Dijkstra *) guide;
	Side *side = &dijkstra->sides[1];
	uint32 found = gpml_idmap_get(&side->numbers[gpml_table_of(vertex)], gpml_id_of(vertex));

	if (found != 0 && side->nodes[found - 1].settled)
		*cost = side->nodes[found - 1].cost;
	else if (queue_length(side) > 0 && dijkstra->best[0] != NO_NODE)
		*cost = cheapest_entry(side)->cost;
	else
		return false;

	return true;
}

static bool
dijkstra_serves(const GpmlTask *task)
{
	return task->by_cost && task->finite && task->quota.count == 1 && !task->quota.groups &&
		   !(task->ordered && task->doubt != GPML_DOUBT_NONE);
}

static bool
dijkstra_uses_far_end(const GpmlTask *task)
{
	return !task->remote;
}

const GpmlMethod gpml_dijkstra_method = {
	.names = {"Dijkstra", "Dijkstra from both ends"},
	.serves = dijkstra_serves,
	.uses_far_end = dijkstra_uses_far_end,
	.edge_cost = 4,
	.max_pairs = 16,
	.pools = true,
	.create = dijkstra_create,
	.start = dijkstra_start,
	.next_end = dijkstra_next_end,
	.next_path = gpml_only_path,
	.get_steps = dijkstra_get_steps,
};
