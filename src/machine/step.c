/*
 * step.c
 *		The EDGE instruction: the inner loop of the depth-first search.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "machine/aim.h"
#include "machine/filter.h"
#include "machine/step.h"

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define GPML_VECTORIZED                                                                            \
	__attribute__((target_clones("avx2", "default"),                                               \
				   optimize("tree-vectorize", "vect-cost-model=dynamic")))
#else
#define GPML_VECTORIZED
#endif

/* Reading a list this short costs less than fetching another. */
#define SHORT_LIST 16

#define LOOK_AHEAD 4

/* Counting by subtraction reads the whole trace, so that must be short. */
#define SHORT_TRACE 64

/* How many edges may follow this one before the goal. */
static inline int64
edges_to_spare(const GpmlChoice *choice)
{
	return choice->instruction->edge.aim->deadline - choice->registers.length - 1;
}

/* For the last edge before the goal, the goal's own list may be the shorter. */
static void
consider_goal_list(GpmlMachine *machine, GpmlChoice *choice)
{
	GpmlElement goal = choice->instruction->edge.aim->goal;
	GpmlStream stream = {false};
	GpmlNeighbours of_goal;

	if (gpml_table_of(goal) != choice->move->to_table)
	{
		choice->neighbours.count = 0;
		choice->stream.more = false;
	}
	if (choice->neighbours.count <= SHORT_LIST && !choice->stream.more)
		return;
	of_goal = gpml_some_neighbours(gpml_move_adjacency(machine, choice->move, true),
								   gpml_id_of(goal), &stream);
	if (!stream.more && (of_goal.count < choice->neighbours.count || choice->stream.more))
	{
		choice->neighbours = of_goal;
		choice->from_goal = true;
		choice->stream.more = false;
	}
}

/* A search that may stop early takes a long list in batches. */
static inline bool
next_move(GpmlMachine *machine, GpmlChoice *choice, bool whole)
{
	const GpmlInstruction *at = choice->instruction;
	GpmlElement vertex = choice->registers.vertex;
	bool goes_on = choice->stream.more;
	GpmlMove *move = choice->move ? choice->move + !goes_on : at->edge.moves;
	GpmlAdjacency *adjacency;

	while (move < at->edge.moves + at->edge.nmoves && move->from_table != gpml_table_of(vertex))
		move++;
	if (move == at->edge.moves + at->edge.nmoves)
		return false;

	adjacency = gpml_move_adjacency(machine, move, false);
	choice->move = move;
	choice->position = 0;
	choice->from_goal = false;
	choice->neighbours = whole
							 ? gpml_neighbours(adjacency, gpml_id_of(vertex))
							 : gpml_some_neighbours(adjacency, gpml_id_of(vertex), &choice->stream);
	if (at->edge.aim && !goes_on && edges_to_spare(choice) == 0)
		consider_goal_list(machine, choice);
	machine->vertices_visited += !goes_on;
	machine->edges_visited += choice->neighbours.count;
	if (at->edge.aim)
		gpml_aim_note(at->edge.aim, machine, choice->neighbours.count);
	return true;
}

/* The first position from the current one whose vertex is near enough to the goal. */
static uint32
skip_far_vertices(const GpmlChoice *choice)
{
	const GpmlAim *aim = choice->instruction->edge.aim;
	const GpmlId *vertices = choice->neighbours.vertices;
	uint32 count = choice->neighbours.count;
	uint32 i = choice->position;
	int64 spare = edges_to_spare(choice);

	if (spare < 0)
		return count;
	if (spare == 0)
	{
		GpmlId sought = gpml_id_of(choice->from_goal ? choice->registers.vertex : aim->goal);

		while (i < count && vertices[i] != sought)
			i++;
	}
	else if (spare <= aim->known)
	{
		const GpmlIdMap *distances = &aim->tables[choice->move->to_table].distances;
		uint32 limit = (uint32) Min(spare, PG_INT32_MAX);

		/* An absent vertex wraps round to the greatest distance. */
		while (i < count && gpml_idmap_get(distances, vertices[i]) - 1 > limit)
			i++;
	}
	return i;
}

/* Fetches what the step after this one will read of the vertices that are next in line. */
static inline void
prefetch_next_step(const GpmlChoice *choice)
{
	const GpmlMove *next = choice->instruction->edge.next_move;
	const GpmlAdjacency *adjacency = next->adjacencies[0];
	const GpmlId *vertices = choice->neighbours.vertices;
	uint32 count = choice->neighbours.count;
	uint32 i = choice->position;

	if (adjacency == NULL || choice->from_goal)
		return;
	for (uint32 far = i == 1 ? i : i + 2 * LOOK_AHEAD; far <= i + 2 * LOOK_AHEAD && far < count;
		 far++)
		gpml_prefetch_offsets(adjacency, vertices[far]);
	for (uint32 near = i == 1 ? i : i + LOOK_AHEAD; near <= i + LOOK_AHEAD && near < count; near++)
	{
		gpml_prefetch_neighbours(adjacency, vertices[near]);
		if (next->filters)
			gpml_prefetch_values(linitial(next->filters), adjacency, vertices[near]);
	}
}

/* Finds the next edge of the current move that passes every test. */
static inline bool
next_edge(GpmlMachine *machine, GpmlChoice *choice, GpmlElement *edge, GpmlElement *to)
{
	const GpmlInstruction *at = choice->instruction;
	const GpmlMove *move = choice->move;
	GpmlElement from = choice->registers.vertex;

	for (;;)
	{
		uint32 i = at->edge.aim && move ? skip_far_vertices(choice) : choice->position;
		GpmlId id;

		if (i >= choice->neighbours.count)
			return false;
		choice->position = i + 1;
		if (at->edge.next_move && (!at->edge.aim || edges_to_spare(choice) > at->edge.aim->known))
			prefetch_next_step(choice);
		id = gpml_neighbour_edge(&choice->neighbours, i);
		*edge = gpml_element(move->edge_table, id);
		*to = choice->from_goal ? at->edge.aim->goal
								: gpml_element(move->to_table, choice->neighbours.vertices[i]);

		if ((!move->skip_loops || *to != from) &&
			(!at->edge.joins || gpml_can_bind(&machine->trace, at, *edge)) &&
			gpml_filters_pass(machine, move->filters, id))
		{
			if (!at->tracked || at->edge.unrestricted ||
				gpml_restrictors_allow(&machine->trace, &at->edge.scopes, from, *edge, *to))
				return true;
			machine->refusals++;
		}
		CHECK_FOR_INTERRUPTS();
	}
}

bool
gpml_take_edge(GpmlMachine *machine, GpmlChoice *choice)
{
	GpmlEvent event = {.instruction = choice->instruction, .from = choice->registers.vertex};

	Assert(choice->instruction->op == GPML_OP_EDGE);
	while (!next_edge(machine, choice, &event.element, &event.to))
	{
		if (!next_move(machine, choice, false))
			return false;
	}
	event.count = choice->move->from_end;
	gpml_trace_push_event(&machine->trace, event);
	machine->registers.vertex = event.to;
	machine->registers.length += !choice->instruction->guess;
	return true;
}

/* The compiler turns this into vector instructions, in a version for each processor. */
GPML_VECTORIZED static uint32
count_in_range(const int32 *values, uint32 count, int32 low, int32 high)
{
	uint32 passed = 0;

	for (uint32 i = 0; i < count; i++)
		passed += (values[i] >= low) & (values[i] <= high);
	return passed;
}

/* For rows that lie together in an array of a filter that is no range. */
static uint32
count_by_value(GpmlMachine *machine, GpmlFilter *filter, GpmlId first, uint32 count)
{
	const int32 *values = filter->column->values;
	uint32 passed = 0;

	for (GpmlId id = first; id < first + count; id++)
	{
		int known = gpml_recall(filter->by_value, values[id]);

		passed += likely(known != 0) ? known - 1 : gpml_filter_passes(machine, filter, id);
	}
	return passed;
}

/* For a range, and a regular array of four bytes that may lack some rows. */
static uint32
count_scattered(GpmlMachine *machine, GpmlFilter *filter, const GpmlNeighbours *neighbours)
{
	const int32 *values = filter->column->values;
	uint32 nvalues = filter->column->count;
	GpmlRange range = filter->condition->range;
	uint32 passed = 0;

	for (const GpmlId *id = neighbours->edges, *end = id + neighbours->count; id < end; id++)
	{
		if (likely(*id < nvalues))
			passed += (values[*id] >= range.low) & (values[*id] <= range.high);
		else
			passed += gpml_filter_passes(machine, filter, *id);
	}
	return passed;
}

static uint32
count_filtered(GpmlMachine *machine, const List *filters, const GpmlNeighbours *neighbours)
{
	GpmlFilter *filter = linitial(filters);
	const GpmlColumn *column = filter->column;
	uint32 first = neighbours->first_edge;
	uint32 passed = 0;

	if (list_length(filters) == 1 && neighbours->edges == NULL && column->width == sizeof(int32) &&
		first < column->count && neighbours->count <= column->count - first)
	{
		const int32 *values = (const int32 *) column->values + first;
		int64 low = Max(filter->condition->range.low, PG_INT32_MIN + (column->regular ? 0 : 2));
		int64 high = Min(filter->condition->range.high, PG_INT32_MAX);

		if (!filter->is_range)
			return count_by_value(machine, filter, first, neighbours->count);
		if (column->regular ||
			count_in_range(values, neighbours->count, PG_INT32_MIN + 1, PG_INT32_MIN + 1) == 0)
			return low > high
					   ? 0
					   : count_in_range(values, neighbours->count, (int32) low, (int32) high);
	}
	if (list_length(filters) == 1 && neighbours->edges && filter->is_range && column->regular &&
		column->width == sizeof(int32))
		return count_scattered(machine, filter, neighbours);
	for (uint32 i = 0; i < neighbours->count; i++)
		passed += gpml_filters_pass(machine, filters, gpml_neighbour_edge(neighbours, i));
	return passed;
}

/* How many edges of the trail the current move offers again. */
static uint32
count_used(GpmlMachine *machine, const GpmlChoice *choice)
{
	const GpmlTrace *trace = &machine->trace;
	const GpmlMove *move = choice->move;
	uint32 used = 0;

	for (int32 i = trace->last[choice->instruction->edge.scopes.trail]; i < trace->count; i++)
	{
		const GpmlEvent *event = &trace->events[i];

		if (event->instruction->op == GPML_OP_EDGE && !event->instruction->guess &&
			gpml_table_of(event->element) == move->edge_table &&
			gpml_edge_end(event, move->from_end) == choice->registers.vertex)
			used += gpml_filters_pass(machine, move->filters, gpml_id_of(event->element));
	}
	return used;
}

/* Can the current move's edges be counted without looking at each one's vertex? */
static bool
can_count_in_bulk(const GpmlMachine *machine, const GpmlChoice *choice)
{
	const GpmlInstruction *at = choice->instruction;

	return !at->edge.aim && !at->edge.joins && !choice->move->skip_loops &&
		   at->edge.scopes.acyclic == GPML_NO_CHAIN && at->edge.scopes.simple == GPML_NO_CHAIN &&
		   (!at->tracked || machine->trace.count <= SHORT_TRACE);
}

uint64
gpml_count_edges(GpmlMachine *machine, const GpmlInstruction *instruction)
{
	GpmlChoice choice = {.instruction = instruction, .registers = machine->registers};
	uint64 count = 0;
	GpmlElement edge;
	GpmlElement to;

	while (next_move(machine, &choice, !instruction->edge.aim))
	{
		const List *filters = choice.move->filters;

		if (can_count_in_bulk(machine, &choice))
		{
			count += filters ? count_filtered(machine, filters, &choice.neighbours)
							 : choice.neighbours.count;
			if (instruction->tracked)
			{
				uint32 used = count_used(machine, &choice);

				count -= used;
				machine->refusals += used;
			}
			continue;
		}
		while (next_edge(machine, &choice, &edge, &to))
			count++;
	}
	return count;
}
