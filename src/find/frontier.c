/*
 * frontier.c
 *		Grows one side of a breadth-first search.
 *
 * A small level looks outwards along its edges.  When a level is a good part of
 * the graph, each vertex not yet found looks instead for a neighbour in a
 * bitmap of the level, and stops at the first.
 *
 * With an opposite side, a level's edges are first only searched for meetings.
 * The last level, which is the largest, is thereby never stored.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "machine/filter.h"
#include "find/frontier.h"

/* A level is large if it holds this share of the vertices that are still to be found. */
#define LARGE_LEVEL_SHARE 16
#define MIN_LARGE_LEVEL 8

#define PREFETCH_DISTANCE ((int64) 12)

/* About one vertex in this many passes a sieve by chance. */
#define SIEVE_BITS_PER_VERTEX 128
#define MAX_SIEVE_RATIO 128

/* One transition, in the direction of the search. */
typedef struct Expansion
{
	GpmlFrontier *frontier;
	const GpmlTransition *transition;
	int to_state;
	GpmlLayer *from;
	GpmlLayer *to;
	const List *from_filters;
	const List *to_filters;
	const GpmlLayer *opposite; /* while meetings are sought */
	bool reads_edges; /* their numbers lie in an array of their own, which is best left alone */
} Expansion;

void
gpml_frontier_init(GpmlFrontier *frontier, GpmlMachine *machine, const GpmlAutomaton *automaton,
				   bool backwards, GpmlLinks keeps)
{
	*frontier = (GpmlFrontier){
		.machine = machine, .automaton = automaton, .backwards = backwards, .keeps = keeps};
	frontier->layers = palloc0(automaton->nstates * sizeof(GpmlLayer));
	for (int i = 0; i < automaton->nstates; i++)
	{
		gpml_store_idmap(machine->store, automaton->tables[i], &frontier->layers[i].numbers);
		frontier->layers[i].numbers.is_set = keeps == GPML_LINKS_UNNUMBERED;
	}
}

static Expansion
make_expansion(GpmlFrontier *frontier, const GpmlTransition *transition,
			   const GpmlFrontier *opposite)
{
	int from = transition->states[frontier->backwards];
	int to = transition->states[!frontier->backwards];

	return (Expansion){
		.frontier = frontier,
		.transition = transition,
		.reads_edges = frontier->keeps > GPML_LINKS_NONE ||
					   (transition->move && (transition->move->filters || transition->tests)),
		.to_state = to,
		.from = from == GPML_NO_STATE ? NULL : &frontier->layers[from],
		.to = &frontier->layers[to],
		.from_filters = transition->vertex_filters[frontier->backwards],
		.to_filters = transition->vertex_filters[!frontier->backwards],
		.opposite = opposite ? &opposite->layers[to] : NULL,
	};
}

static void
grow_layer(GpmlFrontier *frontier, GpmlLayer *layer, uint64 needed)
{
	GpmlBudget *budget = frontier->machine->budget;
	uint32 capacities[2] = {layer->capacity, layer->capacity};

	if (frontier->keeps > GPML_LINKS_NONE)
		GPML_RESERVE(budget, layer->links, capacities[0], needed);
	if (frontier->keeps == GPML_LINKS_ALL)
		GPML_RESERVE(budget, layer->npaths, capacities[1], needed);
	GPML_RESERVE(budget, layer->vertices, layer->capacity, needed);
}

static inline void
add_link(const Expansion *expansion, uint32 number, uint32 parent, GpmlId edge)
{
	GpmlFrontier *frontier = expansion->frontier;
	GpmlLayer *layer = expansion->to;

	GPML_RESERVE(frontier->machine->budget, frontier->links, frontier->link_capacity,
				 frontier->nlinks + 1);
	frontier->links[frontier->nlinks] =
		(GpmlLink){expansion->transition, parent, edge, layer->links[number]};
	layer->links[number] = frontier->nlinks++;
	if (frontier->keeps == GPML_LINKS_ALL)
		layer->npaths[number] = gpml_add_counts(
			layer->npaths[number], expansion->from ? expansion->from->npaths[parent] : 1);
}

static inline void
add_meeting(GpmlFrontier *frontier, GpmlNodeRef node)
{
	GPML_RESERVE(frontier->machine->budget, frontier->meetings, frontier->meeting_capacity,
				 frontier->nmeetings + 1);
	frontier->meetings[frontier->nmeetings++] = node;
}

static pg_attribute_always_inline void
add_node(const Expansion *expansion, GpmlId vertex, uint32 parent, GpmlId edge)
{
	GpmlFrontier *frontier = expansion->frontier;
	GpmlLayer *layer = expansion->to;
	uint32 number = layer->count;

	if (unlikely(number == layer->capacity))
		grow_layer(frontier, layer, (uint64) number + 1);
	layer->vertices[layer->count++] = vertex;
	gpml_idmap_put(&layer->numbers, vertex, number + 1);
	if (frontier->keeps > GPML_LINKS_NONE)
	{
		layer->links[number] = GPML_NO_LINK;
		if (frontier->keeps == GPML_LINKS_ALL)
			layer->npaths[number] = 0;
		add_link(expansion, number, parent, edge);
	}
	if (expansion->opposite && gpml_idmap_get(&expansion->opposite->numbers, vertex) != 0)
		add_meeting(frontier, (GpmlNodeRef){expansion->to_state, number});
}

static inline bool
has_met_enough(const GpmlFrontier *frontier)
{
	return frontier->nmeetings > 0 && frontier->keeps != GPML_LINKS_ALL;
}

static void
end_level(GpmlFrontier *frontier)
{
	int nstates = frontier->automaton->nstates;
	uint64 first = (uint64) frontier->depth * nstates;

	if (frontier->notes_levels)
		GPML_RESERVE(frontier->machine->budget, frontier->level_ends, frontier->level_capacity,
					 first + nstates);
	frontier->size = 0;
	for (int i = 0; i < nstates; i++)
	{
		GpmlLayer *layer = &frontier->layers[i];

		layer->level_start = layer->level_end;
		layer->level_end = layer->count;
		frontier->size += layer->level_end - layer->level_start;
		if (frontier->notes_levels)
			frontier->level_ends[first + i] = layer->count;
	}
}

static void
plant_root(GpmlFrontier *frontier, GpmlElement root)
{
	GpmlId id = gpml_id_of(root);
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, frontier->backwards ? frontier->automaton->exits : frontier->automaton->entries)
	{
		const GpmlTransition *transition = lfirst(cell);
		Expansion expansion = make_expansion(frontier, transition, frontier->opposite);
		uint32 found;

		if (transition->table != gpml_table_of(root) ||
			!gpml_filters_pass(frontier->machine, transition->vertex_filters[0], id))
			continue;
		found = gpml_idmap_get(&expansion.to->numbers, id);
		if (found == 0)
			add_node(&expansion, id, 0, 0);
		else if (frontier->keeps == GPML_LINKS_ALL)
			add_link(&expansion, found - 1, 0, 0);
	}
}

void
gpml_frontier_start(GpmlFrontier *frontier, const GpmlElement *roots, uint32 nroots,
					const GpmlFrontier *opposite)
{
	for (int i = 0; i < frontier->automaton->nstates; i++)
	{
		GpmlLayer *layer = &frontier->layers[i];

		gpml_idmap_clear(&layer->numbers, layer->vertices, layer->count);
		layer->count = layer->level_end = layer->expected = 0;
	}
	frontier->nlinks = frontier->nmeetings = frontier->depth = 0;
	frontier->opposite = opposite;
	for (uint32 i = 0; i < nroots; i++)
		plant_root(frontier, roots[i]);
	end_level(frontier);
}

void
gpml_frontier_meet(GpmlFrontier *frontier)
{
	for (int state = 0; state < frontier->automaton->nstates; state++)
	{
		const GpmlLayer *layer = &frontier->layers[state];

		for (uint32 i = layer->level_start; i < layer->level_end && !has_met_enough(frontier); i++)
		{
			CHECK_FOR_INTERRUPTS();
			if (gpml_idmap_get(&frontier->opposite->layers[state].numbers, layer->vertices[i]) != 0)
				add_meeting(frontier, (GpmlNodeRef){state, i});
		}
	}
}

int32
gpml_frontier_level(const GpmlFrontier *frontier, GpmlNodeRef node)
{
	int32 low = 0;
	int32 high = frontier->depth;

	Assert(frontier->notes_levels && frontier->keeps != GPML_LINKS_UNNUMBERED);
	while (low < high)
	{
		int32 middle = low + (high - low) / 2;

		if (node.number <
			frontier->level_ends[(uint64) middle * frontier->automaton->nstates + node.state])
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

static inline GpmlId
edge_at(const Expansion *expansion, const GpmlNeighbours *neighbours, uint32 i)
{
	return expansion->reads_edges ? gpml_neighbour_edge(neighbours, i) : 0;
}

/* Conditions on the vertex come before those that read it together with others. */
static inline bool
edge_passes(const Expansion *expansion, GpmlId from, GpmlId edge, GpmlId to)
{
	const GpmlTransition *transition = expansion->transition;
	const GpmlMove *move = transition->move;
	GpmlMachine *machine = expansion->frontier->machine;

	return (!move->skip_loops || from != to) && gpml_filters_pass(machine, move->filters, edge) &&
		   (transition->tests == NIL ||
			(gpml_filters_pass(machine, expansion->to_filters, to) &&
			 gpml_joints_hold(
				 machine, transition->tests,
				 gpml_step_rows(move, expansion->frontier->backwards, from, edge, to))));
}

/* Follows the edge at one place in the list of a node of the level. */
static pg_attribute_always_inline void
follow_edge(const Expansion *expansion, uint32 parent, GpmlId vertex,
			const GpmlNeighbours *neighbours, uint32 place)
{
	GpmlFrontier *frontier = expansion->frontier;
	GpmlId next = neighbours->vertices[place];
	uint32 found = gpml_idmap_get(&expansion->to->numbers, next);
	GpmlId edge;

	if (found != 0 && (frontier->keeps != GPML_LINKS_ALL || found <= expansion->to->level_end))
		return;
	edge = edge_at(expansion, neighbours, place);
	if (!edge_passes(expansion, vertex, edge, next) ||
		!gpml_filters_pass(frontier->machine, expansion->to_filters, next))
		return;
	if (found != 0)
		add_link(expansion, found - 1, parent, edge);
	else
		add_node(expansion, next, parent, edge);
}

/* Follows a whole list where only a bitmap is involved, without a branch on what is new. */
static inline void
expand_node_in_bitmap(const Expansion *expansion, const GpmlNeighbours *neighbours)
{
	GpmlLayer *to = expansion->to;
	uint64 *seen = to->numbers.bits;
	uint32 count = to->count;
	GpmlId *found;

	if (unlikely((uint64) count + neighbours->count > to->capacity))
		grow_layer(expansion->frontier, to, (uint64) count + neighbours->count);
	found = to->vertices;
	for (const GpmlId *at = neighbours->vertices, *end = at + neighbours->count; at < end; at++)
	{
		GpmlId next = *at;
		uint64 word = seen[next / 64];

		found[count] = next;
		count += ~word >> (next % 64) & 1;
		seen[next / 64] = word | UINT64CONST(1) << (next % 64);
	}
	to->count = count;
}

/* With the edges in arrays, every vertex that they reach has its number. */
static bool
needs_only_bitmap(const Expansion *expansion, const GpmlAdjacency *adjacency)
{
	const GpmlIdMap *seen = &expansion->to->numbers;

	return seen->bits && adjacency->nflat > 0 && !expansion->reads_edges &&
		   !expansion->to_filters && seen->nwords > gpml_idmap_limit(seen) / 64;
}

/* Fetches a later vertex's offsets, and a nearer one's edges, into the processor's cache. */
static inline void
prefetch_ahead(const GpmlAdjacency *adjacency, const GpmlLayer *layer, int64 i)
{
	int64 far = i + 2 * PREFETCH_DISTANCE;
	int64 near = i + PREFETCH_DISTANCE;

	if (far < layer->level_end)
		gpml_prefetch_offsets(adjacency, layer->vertices[far]);
	if (near >= layer->level_start && near < layer->level_end)
		gpml_prefetch_neighbours(adjacency, layer->vertices[near]);
}

/* Announces the level's vertices to the store and to the processor. */
static GpmlAdjacency *
begin_outwards(const Expansion *expansion)
{
	const GpmlLayer *from = expansion->from;
	GpmlAdjacency *adjacency = gpml_move_adjacency(
		expansion->frontier->machine, expansion->transition->move, expansion->frontier->backwards);

	gpml_expect_neighbours(adjacency, from->vertices + from->level_start,
						   from->level_end - from->level_start);
	for (int64 i = -2 * PREFETCH_DISTANCE; i < 0; i++)
		prefetch_ahead(adjacency, from, from->level_start + i);
	return adjacency;
}

static void
expand_outwards(const Expansion *expansion)
{
	GpmlFrontier *frontier = expansion->frontier;
	GpmlMachine *machine = frontier->machine;
	GpmlLayer *from = expansion->from;
	GpmlAdjacency *adjacency = begin_outwards(expansion);
	bool in_bitmap = needs_only_bitmap(expansion, adjacency);

	for (uint32 i = from->level_start; i < from->level_end; i++)
	{
		GpmlId vertex = from->vertices[i];
		GpmlNeighbours neighbours;

		CHECK_FOR_INTERRUPTS();
		prefetch_ahead(adjacency, from, i);
		if (!gpml_filters_pass(machine, expansion->from_filters, vertex))
			continue;
		neighbours = frontier->opposite ? gpml_neighbours(adjacency, vertex)
										: gpml_visit(machine, adjacency, vertex);
		if (in_bitmap)
			expand_node_in_bitmap(expansion, &neighbours);
		else
		{
			for (uint32 j = 0; j < neighbours.count; j++)
				follow_edge(expansion, i, vertex, &neighbours, j);
		}
	}
}

static uint64 *
clear_bitmap(GpmlFrontier *frontier, uint64 nwords)
{
	GPML_RESERVE(frontier->machine->budget, frontier->bitmap, frontier->bitmap_capacity, nwords);
	return memset(frontier->bitmap, 0, nwords * sizeof(uint64));
}

/*
 * Sets a bit for the low bits of each vertex in the opposite side's latest
 * level; a meeting with an earlier one would have been seen before.  Returns the
 * mask of those bits.  A level too small to repay that gets a sieve that passes all.
 */
static uint32
fill_sieve(const Expansion *expansion)
{
	const GpmlLayer *opposite = expansion->opposite;
	uint64 count = opposite->level_end - opposite->level_start;
	uint64 limit = gpml_idmap_limit(&opposite->numbers);
	uint64 size = expansion->from->level_end - expansion->from->level_start;
	uint32 mask = (uint32) (pg_nextpower2_64(Min(count * SIEVE_BITS_PER_VERTEX, limit) + 64) - 1);
	uint64 *sieve;

	if (count > size * MAX_SIEVE_RATIO)
	{
		*clear_bitmap(expansion->frontier, 1) = PG_UINT64_MAX;
		return 63;
	}
	sieve = clear_bitmap(expansion->frontier, mask / 64 + 1);
	for (uint32 i = opposite->level_start; i < opposite->level_end; i++)
	{
		GpmlId vertex = opposite->vertices[i];

		CHECK_FOR_INTERRUPTS();
		sieve[(vertex & mask) / 64] |= UINT64CONST(1) << (vertex % 64);
	}
	return mask;
}

/* Adds only the nodes that the opposite side has.  Returns how many edges it read. */
static uint64
seek_meetings(const Expansion *expansion)
{
	GpmlFrontier *frontier = expansion->frontier;
	GpmlMachine *machine = frontier->machine;
	const GpmlLayer *from = expansion->from;
	GpmlAdjacency *adjacency = begin_outwards(expansion);
	uint32 mask = fill_sieve(expansion);
	const uint64 *sieve = frontier->bitmap;
	uint64 before = machine->edges_visited;

	for (uint32 i = from->level_start; i < from->level_end && !has_met_enough(frontier); i++)
	{
		GpmlId vertex = from->vertices[i];
		GpmlNeighbours neighbours;

		CHECK_FOR_INTERRUPTS();
		prefetch_ahead(adjacency, from, i);
		if (!gpml_filters_pass(machine, expansion->from_filters, vertex))
			continue;
		neighbours = gpml_visit(machine, adjacency, vertex);
		for (uint32 j = 0; j < neighbours.count; j++)
		{
			GpmlId next = neighbours.vertices[j];

			if (unlikely(sieve[(next & mask) / 64] >> (next % 64) & 1) &&
				gpml_idmap_get(&expansion->opposite->numbers, next) != 0)
			{
				follow_edge(expansion, i, vertex, &neighbours, j);
				if (has_met_enough(frontier))
					break;
			}
		}
	}
	return machine->edges_visited - before;
}

/* Marks each vertex of the level that the transition can leave.  Returns the bitmap's size. */
static uint32
fill_bitmap(const Expansion *expansion)
{
	GpmlFrontier *frontier = expansion->frontier;
	GpmlMachine *machine = frontier->machine;
	const GpmlLayer *from = expansion->from;
	uint32 nbits = gpml_idmap_limit(&from->numbers);

	clear_bitmap(frontier, nbits / 64 + 1);
	for (uint32 i = from->level_start; i < from->level_end; i++)
	{
		GpmlId vertex = from->vertices[i];

		CHECK_FOR_INTERRUPTS();
		if (gpml_filters_pass(machine, expansion->from_filters, vertex))
			frontier->bitmap[vertex / 64] |= UINT64CONST(1) << (vertex % 64);
	}
	return nbits;
}

static void
expand_inwards(const Expansion *expansion, GpmlAdjacency *adjacency)
{
	GpmlFrontier *frontier = expansion->frontier;
	GpmlMachine *machine = frontier->machine;
	GpmlLayer *to = expansion->to;
	uint32 nbits = fill_bitmap(expansion);
	uint32 limit = gpml_idmap_limit(&to->numbers);
	const uint64 *bitmap = frontier->bitmap;

	gpml_filters_tabulate(machine, expansion->transition->move->filters);
	gpml_idmap_flatten(&to->numbers);
	if (to->capacity < limit)
		grow_layer(frontier, to, limit);
	for (GpmlId vertex = 0; vertex < limit; vertex++)
	{
		GpmlNeighbours neighbours;
		uint32 i;

		if (vertex + 4 * PREFETCH_DISTANCE < limit &&
			gpml_idmap_get(&to->numbers, vertex + 4 * PREFETCH_DISTANCE) == 0)
			gpml_prefetch_neighbours(adjacency, vertex + 4 * PREFETCH_DISTANCE);
		if (gpml_idmap_get(&to->numbers, vertex) != 0)
			continue;
		CHECK_FOR_INTERRUPTS();
		neighbours = gpml_neighbours(adjacency, vertex);
		for (i = 0; i < neighbours.count; i++)
		{
			GpmlId parent = neighbours.vertices[i];

			if (parent < nbits && (bitmap[parent / 64] >> (parent % 64) & 1) &&
				edge_passes(expansion, parent, edge_at(expansion, &neighbours, i), vertex))
				break;
		}
		machine->vertices_visited += neighbours.count > 0;
		machine->edges_visited += Min(i + 1, neighbours.count);
		if (i == neighbours.count || !gpml_filters_pass(machine, expansion->to_filters, vertex))
			continue;
		add_node(expansion, vertex,
				 frontier->keeps <= GPML_LINKS_NONE
					 ? 0
					 : gpml_idmap_get(&expansion->from->numbers, neighbours.vertices[i]) - 1,
				 edge_at(expansion, &neighbours, i));
	}
}

static void
expand(const Expansion *expansion)
{
	GpmlFrontier *frontier = expansion->frontier;
	GpmlMove *move = expansion->transition->move;
	uint64 size = expansion->from->level_end - expansion->from->level_start;

	if (size >= MIN_LARGE_LEVEL && frontier->keeps != GPML_LINKS_ALL)
	{
		GpmlAdjacency *inwards = gpml_move_adjacency(frontier->machine, move, !frontier->backwards);

		if (inwards->nflat > 0 &&
			size * LARGE_LEVEL_SHARE >=
				Max(inwards->nflat - Min(expansion->to->count, inwards->nflat),
					inwards->nflat / LARGE_LEVEL_SHARE))
		{
			expand_inwards(expansion, inwards);
			return;
		}
	}
	if (size > 0)
		expand_outwards(expansion);
}

void
gpml_frontier_advance(GpmlFrontier *frontier)
{
	const List *steps = frontier->automaton->steps;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, frontier->opposite ? steps : NIL)
	{
		Expansion expansion = make_expansion(frontier, lfirst(cell), frontier->opposite);

		if (expansion.from->level_start < expansion.from->level_end && !has_met_enough(frontier))
			expansion.to->expected += seek_meetings(&expansion);
	}
	foreach(cell, frontier->nmeetings == 0 ? steps : NIL)
	{
		Expansion expansion = make_expansion(frontier, lfirst(cell), NULL);

		gpml_idmap_expect(&expansion.to->numbers, expansion.to->expected);
		expansion.to->expected = 0;
		expand(&expansion);
	}
	frontier->depth++;
	end_level(frontier);
}

uint64
gpml_frontier_work(const GpmlFrontier *frontier, uint64 enough)
{
	uint64 work = frontier->size;
	ListCell *cell;

	foreach(cell, frontier->automaton->steps)
	{
		const GpmlTransition *transition = lfirst(cell);
		const GpmlLayer *layer = &frontier->layers[transition->states[frontier->backwards]];
		const GpmlAdjacency *adjacency =
			gpml_move_adjacency(frontier->machine, transition->move, frontier->backwards);

		for (uint32 i = layer->level_start; i < layer->level_end && work < enough; i++)
		{
			GpmlId vertex = layer->vertices[i];

			if (vertex < adjacency->nflat)
				work += adjacency->offsets[vertex + 1] - adjacency->offsets[vertex];
		}
	}
	return work;
}
