/*
 * frontier.c
 *		Grows one side of a breadth-first search.
 *
 * A small level looks outwards along its edges.  When a level is a good part of
 * the graph, each vertex not yet found looks instead for a neighbour in a
 * bitmap of the level, and stops at the first.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "search/filter.h"
#include "search/frontier.h"

/* A level is large if it holds this share of the vertices that are still to be found. */
#define LARGE_LEVEL_SHARE 16
#define MIN_LARGE_LEVEL 8

#define PREFETCH_DISTANCE ((int64) 12)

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
	GpmlIdMap *opposite; /* or NULL */
	bool reads_edges;	 /* their numbers lie in an array of their own, which is best left alone */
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
		gpml_idmap_init(&frontier->layers[i].numbers, machine->store, automaton->tables[i],
						machine->budget);
		frontier->layers[i].numbers.is_set = keeps == GPML_LINKS_UNNUMBERED;
	}
}

static Expansion
make_expansion(GpmlFrontier *frontier, const GpmlTransition *transition)
{
	int from = transition->states[frontier->backwards];
	int to = transition->states[!frontier->backwards];

	return (Expansion){
		.frontier = frontier,
		.transition = transition,
		.reads_edges =
			frontier->keeps > GPML_LINKS_NONE || (transition->move && transition->move->filters),
		.to_state = to,
		.from = from == GPML_NO_STATE ? NULL : &frontier->layers[from],
		.to = &frontier->layers[to],
		.from_filters = transition->vertex_filters[frontier->backwards],
		.to_filters = transition->vertex_filters[!frontier->backwards],
		.opposite = frontier->opposite ? &frontier->opposite->layers[to].numbers : NULL,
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
	if (expansion->opposite && gpml_idmap_get(expansion->opposite, vertex) != 0)
	{
		GPML_RESERVE(frontier->machine->budget, frontier->meetings, frontier->meeting_capacity,
					 frontier->nmeetings + 1);
		frontier->meetings[frontier->nmeetings++] = (GpmlNodeRef){expansion->to_state, number};
	}
}

static inline bool
has_met_enough(const GpmlFrontier *frontier)
{
	return frontier->nmeetings > 0 && frontier->keeps != GPML_LINKS_ALL;
}

static void
end_level(GpmlFrontier *frontier)
{
	frontier->size = 0;
	for (int i = 0; i < frontier->automaton->nstates; i++)
	{
		GpmlLayer *layer = &frontier->layers[i];

		layer->level_start = layer->level_end;
		layer->level_end = layer->count;
		frontier->size += layer->level_end - layer->level_start;
	}
}

void
gpml_frontier_start(GpmlFrontier *frontier, GpmlElement root, const GpmlFrontier *opposite)
{
	const GpmlAutomaton *automaton = frontier->automaton;
	GpmlId id = gpml_id_of(root);
	ListCell *cell;

	for (int i = 0; i < automaton->nstates; i++)
	{
		GpmlLayer *layer = &frontier->layers[i];

		gpml_idmap_clear(&layer->numbers, layer->vertices, layer->count);
		layer->count = layer->level_end = 0;
	}
	frontier->nlinks = frontier->nmeetings = frontier->depth = 0;
	frontier->opposite = opposite;

	foreach(cell, frontier->backwards ? automaton->exits : automaton->entries)
	{
		const GpmlTransition *transition = lfirst(cell);
		Expansion expansion = make_expansion(frontier, transition);

		if (transition->table != gpml_table_of(root) ||
			!gpml_filters_pass(frontier->machine, transition->vertex_filters[0], id))
			continue;
		if (expansion.to->count == 0)
			add_node(&expansion, id, 0, 0);
		else if (frontier->keeps == GPML_LINKS_ALL)
			add_link(&expansion, 0, 0, 0);
	}
	end_level(frontier);
}

static inline GpmlId
edge_at(const Expansion *expansion, const GpmlNeighbours *neighbours, uint32 i)
{
	return expansion->reads_edges ? gpml_neighbour_edge(neighbours, i) : 0;
}

static inline bool
edge_passes(const Expansion *expansion, GpmlId from, GpmlId edge, GpmlId to)
{
	const GpmlMove *move = expansion->transition->move;

	return (!move->skip_loops || from != to) &&
		   gpml_filters_pass(expansion->frontier->machine, move->filters, edge);
}

static inline void
expand_node(const Expansion *expansion, uint32 parent, GpmlId vertex,
			const GpmlNeighbours *neighbours)
{
	GpmlFrontier *frontier = expansion->frontier;
	GpmlLayer *to = expansion->to;

	for (uint32 i = 0; i < neighbours->count; i++)
	{
		GpmlId next = neighbours->vertices[i];
		uint32 found;
		GpmlId edge;

		if (frontier->nmeetings > 0 && gpml_idmap_get(expansion->opposite, next) == 0)
			continue;
		found = gpml_idmap_get(&to->numbers, next);
		if (found != 0 && (frontier->keeps != GPML_LINKS_ALL || found <= to->level_end))
			continue;
		edge = edge_at(expansion, neighbours, i);
		if (!edge_passes(expansion, vertex, edge, next) ||
			!gpml_filters_pass(frontier->machine, expansion->to_filters, next))
			continue;

		if (found != 0)
			add_link(expansion, found - 1, parent, edge);
		else
			add_node(expansion, next, parent, edge);
		if (has_met_enough(frontier))
			return;
	}
}

/*
 * The same where only bitmaps are involved, without a branch on whether a vertex
 * is new, which cannot be predicted.  Returns false, having done nothing, if the
 * list meets the opposite side.
 */
static inline bool
expand_node_in_bitmaps(const Expansion *expansion, const GpmlNeighbours *neighbours)
{
	GpmlLayer *to = expansion->to;
	uint64 *seen = to->numbers.bits;
	uint32 count = to->count;
	uint64 meets = 0;

	for (uint32 i = 0; expansion->opposite && i < neighbours->count; i++)
		meets |= expansion->opposite->bits[neighbours->vertices[i] / 64] >>
				 (neighbours->vertices[i] % 64);
	if (meets & 1)
		return false;

	if (unlikely((uint64) count + neighbours->count > to->capacity))
		grow_layer(expansion->frontier, to, (uint64) count + neighbours->count);
	for (uint32 i = 0; i < neighbours->count; i++)
	{
		GpmlId next = neighbours->vertices[i];
		uint64 word = seen[next / 64];

		to->vertices[count] = next;
		count += ~word >> (next % 64) & 1;
		seen[next / 64] = word | UINT64CONST(1) << (next % 64);
	}
	to->count = count;
	return true;
}

/* With its edges in arrays, a table's vertices all have their numbers. */
static bool
needs_only_bitmaps(const Expansion *expansion, const GpmlAdjacency *adjacency)
{
	const GpmlIdMap *seen = &expansion->to->numbers;
	uint32 nwords;

	if (seen->bits == NULL || adjacency->nflat == 0 || expansion->reads_edges ||
		expansion->to_filters)
		return false;
	nwords = gpml_store_id_limit(seen->store, seen->table) / 64 + 1;
	if (expansion->opposite && expansion->opposite->nwords < nwords)
		gpml_idmap_flatten(expansion->opposite);
	return seen->nwords >= nwords;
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

static void
expand_outwards(const Expansion *expansion)
{
	GpmlFrontier *frontier = expansion->frontier;
	GpmlMachine *machine = frontier->machine;
	GpmlLayer *from = expansion->from;
	GpmlAdjacency *adjacency =
		gpml_move_adjacency(machine, expansion->transition->move, frontier->backwards);
	bool in_bitmaps;

	gpml_expect_neighbours(adjacency, from->vertices + from->level_start,
						   from->level_end - from->level_start);
	in_bitmaps = needs_only_bitmaps(expansion, adjacency);
	for (int64 i = -2 * PREFETCH_DISTANCE; i < 0; i++)
		prefetch_ahead(adjacency, from, from->level_start + i);
	for (uint32 i = from->level_start; i < from->level_end && !has_met_enough(frontier); i++)
	{
		GpmlId vertex = from->vertices[i];
		GpmlNeighbours neighbours;

		CHECK_FOR_INTERRUPTS();
		prefetch_ahead(adjacency, from, i);
		if (!gpml_filters_pass(machine, expansion->from_filters, vertex))
			continue;
		neighbours = gpml_visit(machine, adjacency, vertex);
		if (!in_bitmaps || !expand_node_in_bitmaps(expansion, &neighbours))
			expand_node(expansion, i, vertex, &neighbours);
	}
}

/* Sets the bit of each vertex of the level that the transition can leave.  Returns how many bits
 * there are. */
static uint32
fill_bitmap(const Expansion *expansion, int table)
{
	GpmlFrontier *frontier = expansion->frontier;
	GpmlMachine *machine = frontier->machine;
	const GpmlLayer *from = expansion->from;
	uint32 nbits = gpml_store_id_limit(machine->store, table);

	GPML_RESERVE(machine->budget, frontier->bitmap, frontier->bitmap_capacity, nbits / 64 + 1);
	memset(frontier->bitmap, 0, (nbits / 64 + 1) * sizeof(uint64));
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
	uint32 nbits = fill_bitmap(expansion, expansion->from->numbers.table);
	uint32 limit = gpml_store_id_limit(machine->store, to->numbers.table);
	const uint64 *bitmap = frontier->bitmap;

	gpml_idmap_flatten(&to->numbers);
	if (to->capacity < limit)
		grow_layer(frontier, to, limit);
	for (GpmlId vertex = 0; vertex < limit && !has_met_enough(frontier); vertex++)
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
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, frontier->automaton->steps)
	{
		Expansion expansion = make_expansion(frontier, lfirst(cell));

		if (!has_met_enough(frontier))
			expand(&expansion);
	}
	frontier->depth++;
	end_level(frontier);
}

uint64
gpml_frontier_work(const GpmlFrontier *frontier)
{
	uint64 work = frontier->size;
	ListCell *cell;

	foreach(cell, frontier->automaton->steps)
	{
		const GpmlTransition *transition = lfirst(cell);
		const GpmlLayer *layer = &frontier->layers[transition->states[frontier->backwards]];
		const GpmlAdjacency *adjacency =
			gpml_move_adjacency(frontier->machine, transition->move, frontier->backwards);

		for (uint32 i = layer->level_start; i < layer->level_end; i++)
		{
			GpmlId vertex = layer->vertices[i];

			if (vertex < adjacency->nflat)
				work += adjacency->offsets[vertex + 1] - adjacency->offsets[vertex];
		}
	}
	return work;
}
