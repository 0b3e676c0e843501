/*
 * breadth.c
 *		Finds shortest paths by breadth-first search, from one end or from both.
 *
 * Every shortest path to a far end passes through one of its junctions: a node
 * where the two sides meet or, from one end, a node with an exit.  The paths
 * are listed lazily, by turning the links on each side like an odometer.
 *
 * A side that is kept for further searches grows by whole levels.  Its work is
 * shared between them, so it does more of it the more they are.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "machine/filter.h"
#include "find/frontier.h"

typedef struct Junction
{
	int state;
	uint32 numbers[2];			/* on the forward and the backward side */
	const GpmlTransition *exit; /* when there is no backward side */
} Junction;

/* The links from a junction to the root of one side. */
typedef struct Odometer
{
	uint32 *links;
	uint32 count;
	uint32 capacity;
} Odometer;

typedef struct Breadth
{
	GpmlFinder finder;
	GpmlMachine *machine;
	const GpmlAutomaton *automaton;
	bool all;
	GpmlFrontier *sides; /* one of these pairs: */
	GpmlFrontier passing[2];
	GpmlFrontier lasting[2]; /* made at first use */
	int kept;
	uint64 uses;
	bool two_sided;
	bool finished;

	/* from one end: the exit and node to try next, and whether a far end can turn up twice */
	int exit_number;
	uint32 node;
	bool shared_tables;

	Junction *junctions;
	uint32 njunctions;
	uint32 junction_capacity;
	int64 junction; /* the current one, or -1 before the first path */
	Odometer odometers[2];
	bool wound; /* the odometers are set for the current junction */
} Breadth;

static inline void
add_junction(Breadth *breadth, Junction junction)
{
	GPML_RESERVE(breadth->machine->budget, breadth->junctions, breadth->junction_capacity,
				 breadth->njunctions + 1);
	breadth->junctions[breadth->njunctions++] = junction;
}

static void
plant(Breadth *breadth, const GpmlRequest *request, int side, const GpmlFrontier *opposite)
{
	gpml_frontier_start(&breadth->sides[side], side == 0 ? request->starts : &request->far_end,
						side == 0 ? request->nstarts : 1, opposite);
}

static void
use_lasting_sides(Breadth *breadth)
{
	breadth->sides = breadth->lasting;
	for (int i = 0; i < 2 && breadth->lasting[i].layers == NULL; i++)
	{
		gpml_frontier_init(&breadth->lasting[i], breadth->machine, breadth->automaton, i == 1,
						   Max(breadth->passing[i].keeps, GPML_LINKS_NONE));
		breadth->lasting[i].notes_levels = true;
	}
}

static void
breadth_start(GpmlFinder *finder, const GpmlRequest *request)
{
	Breadth *breadth = (Breadth *) finder;
	int first = Max(request->kept, 0);

	breadth->two_sided = request->far_end != GPML_NO_ELEMENT;
	breadth->finished = false;
	breadth->exit_number = 0;
	breadth->node = 0;
	breadth->kept = request->kept;
	breadth->uses = request->uses;
	breadth->sides = breadth->passing;
	if (request->kept >= 0)
		use_lasting_sides(breadth);
	finder->end = request->far_end;
	if (!request->resumed)
		plant(breadth, request, first, NULL);
	if (breadth->two_sided)
		plant(breadth, request, !first, &breadth->sides[first]);
	if (breadth->two_sided && request->kept < 0)
		breadth->sides[0].opposite = &breadth->sides[1];
}

static bool
can_deepen(const Breadth *breadth, int64 length)
{
	return (breadth->automaton->max_length == GPML_UNBOUNDED ||
			length < breadth->automaton->max_length) &&
		   (!breadth->finder.capped || length < breadth->finder.cap.integer);
}

static int
side_with_less_to_do(const Breadth *breadth)
{
	const GpmlFrontier *sides = breadth->sides;
	int side = breadth->kept >= 0 ? !breadth->kept : sides[1].size < sides[0].size;
	uint64 work = gpml_frontier_work(&sides[side], PG_UINT64_MAX);

	if (breadth->kept >= 0)
		work = gpml_multiply_counts(work, breadth->uses);
	return gpml_frontier_work(&sides[!side], work) < work ? !side : side;
}

/* Advances the sides until they meet.  Returns the one that holds the meetings, or NULL. */
static const GpmlFrontier *
meet(Breadth *breadth)
{
	GpmlFrontier *sides = breadth->sides;
	int side = breadth->kept != 1;

	while (sides[side].nmeetings == 0)
	{
		if (sides[0].size == 0 || sides[1].size == 0 ||
			!can_deepen(breadth, (int64) sides[0].depth + sides[1].depth))
			return NULL;
		side = side_with_less_to_do(breadth);
		gpml_frontier_advance(&sides[side]);
		if (side == breadth->kept)
			gpml_frontier_meet(&sides[side = !side]);
	}
	return &sides[side];
}

/* A root may meet any level of a side that was kept. */
static bool
join_sides(Breadth *breadth)
{
	const GpmlFrontier *side = meet(breadth);

	breadth->finished = true;
	if (side == NULL)
		return false;
	breadth->finder.length = breadth->sides[0].depth + breadth->sides[1].depth;
	for (uint32 i = 0; i < side->nmeetings; i++)
	{
		GpmlNodeRef node = side->meetings[i];
		GpmlId vertex = side->layers[node.state].vertices[node.number];
		GpmlNodeRef twin = {
			node.state, gpml_idmap_get(&side->opposite->layers[node.state].numbers, vertex) - 1};
		int32 length = side->depth + (breadth->kept >= 0 ? gpml_frontier_level(side->opposite, twin)
														 : side->opposite->depth);
		Junction junction = {.state = node.state};

		CHECK_FOR_INTERRUPTS();
		if (length > breadth->finder.length)
			continue;
		if (length < breadth->finder.length)
			breadth->njunctions = 0;
		breadth->finder.length = length;
		junction.numbers[side->backwards] = node.number;
		junction.numbers[!side->backwards] = twin.number;
		add_junction(breadth, junction);
	}
	return true;
}

/*
 * Adds the vertex's junctions by the other exits of its table.  Returns false
 * if it has been offered already: at an earlier level, or by an earlier exit.
 */
static bool
add_other_exits(Breadth *breadth, const GpmlTransition *exit, GpmlId vertex)
{
	ListCell *cell;

	foreach(cell, breadth->automaton->exits)
	{
		const GpmlTransition *other = lfirst(cell);
		const GpmlLayer *layer = &breadth->sides[0].layers[other->states[0]];
		uint32 found = other->table == exit->table && other != exit
						   ? gpml_idmap_get(&layer->numbers, vertex)
						   : 0;

		if (found == 0 || !gpml_filters_pass(breadth->machine, other->vertex_filters[0], vertex))
			continue;
		if (found <= layer->level_start || foreach_current_index(cell) < breadth->exit_number)
			return false;
		add_junction(breadth, (Junction){other->states[0], {found - 1}, other});
	}
	return true;
}

/* Offers the next node of the current level that can leave by the current exit. */
static inline bool
next_at_exit(Breadth *breadth, const GpmlTransition *exit)
{
	const GpmlLayer *layer = &breadth->sides[0].layers[exit->states[0]];

	while (layer->level_start + breadth->node < layer->level_end)
	{
		uint32 number = layer->level_start + breadth->node++;
		GpmlId vertex = layer->vertices[number];

		breadth->njunctions = 0;
		if (gpml_filters_pass(breadth->machine, exit->vertex_filters[0], vertex) &&
			(!breadth->shared_tables || add_other_exits(breadth, exit, vertex)))
		{
			if (breadth->sides[0].keeps > GPML_LINKS_NONE)
				add_junction(breadth, (Junction){exit->states[0], {number}, exit});
			breadth->finder.end = gpml_element(exit->table, vertex);
			breadth->finder.length = breadth->sides[0].depth;
			return true;
		}
		CHECK_FOR_INTERRUPTS();
	}
	return false;
}

static bool
next_reached(Breadth *breadth)
{
	GpmlFrontier *side = &breadth->sides[0];
	const List *exits = breadth->automaton->exits;

	for (;;)
	{
		for (; breadth->exit_number < list_length(exits); breadth->exit_number++, breadth->node = 0)
		{
			if (next_at_exit(breadth, list_nth(exits, breadth->exit_number)))
				return true;
		}
		if (side->size == 0 || !can_deepen(breadth, side->depth))
			return false;
		gpml_frontier_advance(side);
		breadth->exit_number = 0;
	}
}

static bool
breadth_next_end(GpmlFinder *finder)
{
	Breadth *breadth = (Breadth *) finder;

	breadth->njunctions = 0;
	breadth->junction = -1;
	if (breadth->finished || !(breadth->two_sided ? join_sides(breadth) : next_reached(breadth)))
		return false;
	finder->cost.integer = finder->length;
	return true;
}

/* The state at the root's side of a link, or none if it leads to the root itself. */
static int
parent_state(const GpmlFrontier *side, const GpmlLink *link)
{
	return link->transition->states[side->backwards];
}

/* Appends a link, and then the first link of each node on the way to the root. */
static void
wind(Breadth *breadth, const GpmlFrontier *side, Odometer *odometer, uint32 link)
{
	for (;;)
	{
		int state = parent_state(side, &side->links[link]);

		CHECK_FOR_INTERRUPTS();
		GPML_RESERVE(breadth->machine->budget, odometer->links, odometer->capacity,
					 odometer->count + 1);
		odometer->links[odometer->count++] = link;
		if (state == GPML_NO_STATE)
			return;
		link = side->layers[state].links[side->links[link].parent];
	}
}

static void
rewind_side(Breadth *breadth, int i)
{
	const Junction *junction = &breadth->junctions[breadth->junction];
	const GpmlFrontier *side = &breadth->sides[i];

	breadth->odometers[i].count = 0;
	if (i == 0 || breadth->two_sided)
		wind(breadth, side, &breadth->odometers[i],
			 side->layers[junction->state].links[junction->numbers[i]]);
}

static void
ensure_wound(Breadth *breadth)
{
	if (breadth->wound)
		return;
	rewind_side(breadth, 0);
	rewind_side(breadth, 1);
	breadth->wound = true;
}

static bool
turn(Breadth *breadth, int i)
{
	const GpmlFrontier *side = &breadth->sides[i];
	Odometer *odometer = &breadth->odometers[i];

	while (odometer->count > 0)
	{
		uint32 next = side->links[odometer->links[--odometer->count]].next;

		if (next != GPML_NO_LINK)
		{
			wind(breadth, side, odometer, next);
			return true;
		}
	}
	return false;
}

static bool
breadth_next_path(GpmlFinder *finder, bool same_cost)
{
	Breadth *breadth = (Breadth *) finder;

	if (breadth->junction >= 0)
	{
		if (!breadth->all)
			return false;
		ensure_wound(breadth);
		if (turn(breadth, 1))
			return true;
		if (turn(breadth, 0))
		{
			rewind_side(breadth, 1);
			return true;
		}
	}
	breadth->wound = false;
	return ++breadth->junction < Max(breadth->njunctions, 1);
}

static void
breadth_get_steps(GpmlFinder *finder, GpmlSteps *steps)
{
	Breadth *breadth = (Breadth *) finder;
	const Junction *junction = &breadth->junctions[breadth->junction];
	GpmlBudget *budget = breadth->machine->budget;
	uint32 first = steps->count;

	ensure_wound(breadth);
	for (int i = 0; i < 2; i++)
	{
		const GpmlFrontier *side = &breadth->sides[i];
		GpmlId vertex = breadth->sides[0].layers[junction->state].vertices[junction->numbers[0]];

		for (uint32 j = 0; j < breadth->odometers[i].count; j++)
		{
			const GpmlLink *link = &side->links[breadth->odometers[i].links[j]];
			int state = parent_state(side, link);
			GpmlId parent =
				state == GPML_NO_STATE ? vertex : side->layers[state].vertices[link->parent];

			CHECK_FOR_INTERRUPTS();
			gpml_add_step(budget, steps,
						  gpml_transition_step(link->transition, link->edge,
											   side->backwards ? parent : vertex));
			vertex = parent;
		}
		if (i == 0)
			gpml_reverse_steps(steps, first);
	}
	if (junction->exit)
		gpml_add_step(budget, steps, gpml_transition_step(junction->exit, 0, 0));
}

static GpmlElement
breadth_first_vertex(GpmlFinder *finder)
{
	const Breadth *breadth = (Breadth *) finder;
	const GpmlFrontier *side = &breadth->sides[0];
	GpmlNodeRef node = {breadth->junctions->state, breadth->junctions->numbers[0]};

	Assert(breadth->njunctions > 0 && !breadth->all);
	for (;;)
	{
		const GpmlLink *link = &side->links[side->layers[node.state].links[node.number]];

		CHECK_FOR_INTERRUPTS();
		if (parent_state(side, link) == GPML_NO_STATE)
			return gpml_element(link->transition->table,
								side->layers[node.state].vertices[node.number]);
		node = (GpmlNodeRef){parent_state(side, link), link->parent};
	}
}

static uint64
breadth_count_paths(GpmlFinder *finder)
{
	Breadth *breadth = (Breadth *) finder;
	uint64 total = 0;

	for (uint32 i = 0; i < breadth->njunctions; i++)
	{
		const Junction *junction = &breadth->junctions[i];
		uint64 count = breadth->sides[0].layers[junction->state].npaths[junction->numbers[0]];

		if (breadth->two_sided)
			count = gpml_multiply_counts(
				count, breadth->sides[1].layers[junction->state].npaths[junction->numbers[1]]);
		total = gpml_add_counts(total, count);
	}
	return total;
}

static GpmlFinder *
breadth_create(GpmlMachine *machine, const GpmlSelection *selection, const GpmlAutomaton *automaton)
{
	Breadth *breadth = palloc0(sizeof(Breadth));
	GpmlLinks keeps = selection->needs_trace || automaton->doubt != GPML_DOUBT_NONE
						  ? GPML_LINKS_ONE
						  : GPML_LINKS_NONE;
	Bitmapset *exit_tables = NULL;
	ListCell *cell;

	breadth->machine = machine;
	breadth->automaton = automaton;
	breadth->all = selection->path->path->prefix.groups;

	foreach(cell, automaton->exits)
	{
		int table = ((GpmlTransition *) lfirst(cell))->table;

		breadth->shared_tables = breadth->shared_tables || bms_is_member(table, exit_tables);
		exit_tables = bms_add_member(exit_tables, table);
	}
	if (keeps == GPML_LINKS_NONE && !breadth->shared_tables)
		keeps = GPML_LINKS_UNNUMBERED;
	for (int i = 0; i < 2; i++)
		gpml_frontier_init(&breadth->passing[i], machine, automaton, i == 1,
						   breadth->all ? GPML_LINKS_ALL : keeps);
	return &breadth->finder;
}

/* A group may hold a vast number of walks that validation would refuse one by one. */
static bool
breadth_serves(const GpmlTask *task)
{
	return !task->by_cost && task->finite && task->quota.count == 1 &&
		   !((task->quota.groups || task->ordered) && task->doubt == GPML_DOUBT_ALL);
}

/* It asks a foreign table for a whole level at a time, in either direction. */
static bool
breadth_uses_far_end(const GpmlTask *task)
{
	return true;
}

const GpmlMethod gpml_breadth_method = {
	.names = {"breadth first", "breadth first from both ends"},
	.serves = breadth_serves,
	.uses_far_end = breadth_uses_far_end,
	.edge_cost = 0.25,
	.max_pairs = 64,
	.pools = true,
	.reads_root = true,
	.create = breadth_create,
	.start = breadth_start,
	.next_end = breadth_next_end,
	.next_path = breadth_next_path,
	.get_steps = breadth_get_steps,
	.first_vertex = breadth_first_vertex,
	.count_paths = breadth_count_paths,
};
