/*
 * aim.c
 *		Measures distances to a goal.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "machine/aim.h"
#include "machine/filter.h"

/* An edge of a level in the goal's half of the stretch, and beyond it, costs so many of the
 * search's. */
#define NEAR_PRICE 0.25
#define FAR_PRICE 8

/* The edges of a vertex whose list is still to be fetched. */
#define GUESSED_DEGREE 4

/* Past a level this wide that has doubled, the search from the other end has less to do. */
#define WIDE_LEVEL 1024

static GpmlAim *
create(int64 max_length, int64 radius, bool backwards)
{
	GpmlAim *aim = palloc(sizeof(GpmlAim));

	*aim = (GpmlAim){.backwards = backwards,
					 .max_length = max_length,
					 .radius = radius,
					 .start = GPML_NO_ELEMENT,
					 .goal = GPML_NO_ELEMENT,
					 .debt = PG_INT64_MAX};
	return aim;
}

GpmlAim *
gpml_aim_create(int64 max_length)
{
	GpmlAim *aim =
		create(max_length, max_length == GPML_UNBOUNDED ? max_length : max_length - 1, true);

	aim->lazy = true;
	return aim;
}

GpmlAim *
gpml_prefetch_create(int64 max_length)
{
	return create(max_length, max_length, false);
}

GpmlAim *
gpml_guide_create(void)
{
	return create(GPML_UNBOUNDED, GPML_UNBOUNDED, true);
}

void
gpml_aim_along(GpmlAim *aim, const GpmlInstruction *first, const GpmlInstruction *end)
{
	for (const GpmlInstruction *at = first; at < end; at++)
	{
		for (int i = 0; i < gpml_count_moves(at); i++)
			aim->moves = lappend(aim->moves, &at->edge.moves[i]);
	}
}

int64
gpml_least_distance(const GpmlAim *aim, GpmlElement vertex)
{
	int64 found = gpml_idmap_get(&aim->tables[gpml_table_of(vertex)].distances, gpml_id_of(vertex));

	return found > 0 ? found - 1 : aim->known == PG_INT64_MAX ? -1 : aim->known + 1;
}

static inline void
add_vertex(GpmlMachine *machine, GpmlNearby *nearby, GpmlId id, int64 distance)
{
	if (gpml_idmap_get(&nearby->distances, id) != 0)
		return;
	GPML_RESERVE(machine->budget, nearby->vertices, nearby->capacity, nearby->count + 1);
	nearby->vertices[nearby->count++] = id;
	gpml_idmap_put(&nearby->distances, id, (uint32) distance + 1);
}

static void
follow_move(GpmlAim *aim, GpmlMachine *machine, GpmlMove *move)
{
	GpmlNearby *from = &aim->tables[aim->backwards ? move->to_table : move->from_table];
	GpmlNearby *to = &aim->tables[aim->backwards ? move->from_table : move->to_table];
	GpmlAdjacency *adjacency;
	const ListCell *cell;

	if (from->level_start == from->level_end)
		return;
	foreach(cell, aim->backwards ? move->filters : NIL)
		aim->parameterized |= ((GpmlFilter *) lfirst(cell))->condition->parameterized;
	adjacency = gpml_move_adjacency(machine, move, aim->backwards);
	if (from->level_end - from->level_start > 1)
		gpml_expect_neighbours(adjacency, from->vertices + from->level_start,
							   from->level_end - from->level_start);
	for (uint32 i = from->level_start; i < from->level_end; i++)
	{
		GpmlNeighbours neighbours = gpml_visit(machine, adjacency, from->vertices[i]);

		CHECK_FOR_INTERRUPTS();
		for (uint32 j = 0; j < neighbours.count; j++)
		{
			if (move->filters == NIL || !aim->backwards ||
				(gpml_idmap_get(&to->distances, neighbours.vertices[j]) == 0 &&
				 gpml_own_filters_pass(machine, move->filters,
									   gpml_neighbour_edge(&neighbours, j))))
				add_vertex(machine, to, neighbours.vertices[j], aim->known + 1);
		}
	}
}

/* Makes the latest vertices the next level. */
static void
end_level(GpmlAim *aim, const GpmlMachine *machine)
{
	aim->width = 0;
	for (int i = 0; i < machine->trace.query->graph->ntables; i++)
	{
		GpmlNearby *nearby = &aim->tables[i];

		nearby->level_start = nearby->level_end;
		nearby->level_end = nearby->count;
		aim->width += nearby->level_end - nearby->level_start;
	}
	if (aim->width == 0)
		aim->known = PG_INT64_MAX;
}

static bool
is_finished(const GpmlAim *aim)
{
	return aim->known == aim->radius || aim->known == PG_INT64_MAX;
}

static void
take_level(GpmlAim *aim, GpmlMachine *machine)
{
	ListCell *cell;

	foreach(cell, aim->moves)
		follow_move(aim, machine, lfirst(cell));
	aim->known++;
	end_level(aim, machine);
}

static int64
price_of_level(const GpmlAim *aim, GpmlMachine *machine)
{
	uint64 nedges = 0;
	ListCell *cell;

	foreach(cell, aim->moves)
	{
		GpmlMove *move = lfirst(cell);
		const GpmlNearby *level = &aim->tables[move->to_table];
		const GpmlAdjacency *adjacency = gpml_move_adjacency(machine, move, true);

		for (uint32 i = level->level_start; i < level->level_end; i++)
		{
			GpmlId vertex = level->vertices[i];

			nedges += vertex < adjacency->nflat
						  ? adjacency->offsets[vertex + 1] - adjacency->offsets[vertex]
						  : GUESSED_DEGREE;
		}
	}
	return (int64) ((double) nedges * (aim->radius == GPML_UNBOUNDED || 2 * aim->known < aim->radius
										   ? NEAR_PRICE
										   : FAR_PRICE));
}

/* Finding the price of a level takes time too, so one that is seldom taken is not priced at once.
 */
static void
set_debt(GpmlAim *aim, int64 credit)
{
	aim->priced = false;
	aim->debt = is_finished(aim) ? PG_INT64_MAX
								 : (int64) aim->width * (aim->radius == GPML_UNBOUNDED ||
																 2 * aim->known < aim->radius
															 ? 0
															 : FAR_PRICE * GUESSED_DEGREE) -
									   credit;
}

void
gpml_aim_further(GpmlAim *aim, GpmlMachine *machine)
{
	while (aim->debt < 0)
	{
		if (aim->priced)
		{
			take_level(aim, machine);
			set_debt(aim, -aim->debt);
		}
		else
		{
			aim->debt += price_of_level(aim, machine);
			aim->priced = true;
		}
	}
}

static void
measure(GpmlAim *aim, GpmlMachine *machine)
{
	int ntables = machine->trace.query->graph->ntables;

	if (aim->tables == NULL)
	{
		aim->tables = palloc0(ntables * sizeof(GpmlNearby));
		for (int i = 0; i < ntables; i++)
			gpml_store_idmap(machine->store, i, &aim->tables[i].distances);
	}
	for (int i = 0; i < ntables; i++)
	{
		GpmlNearby *nearby = &aim->tables[i];

		gpml_idmap_clear(&nearby->distances, nearby->vertices, nearby->count);
		nearby->count = nearby->level_end = 0;
	}

	add_vertex(machine, &aim->tables[gpml_table_of(aim->goal)], gpml_id_of(aim->goal), 0);
	aim->known = 0;
	end_level(aim, machine);
	set_debt(aim, 0);
	for (uint64 wide = WIDE_LEVEL; !aim->lazy && !is_finished(aim);)
	{
		if (aim->start != GPML_NO_ELEMENT &&
			(aim->width >= wide || gpml_least_distance(aim, aim->start) < aim->known))
			break;
		wide = Max(2 * aim->width, WIDE_LEVEL);
		take_level(aim, machine);
	}
}

void
gpml_aim_at(GpmlAim *aim, GpmlMachine *machine, GpmlElement goal)
{
	aim->deadline = aim->max_length == GPML_UNBOUNDED ? PG_INT64_MAX
													  : machine->registers.length + aim->max_length;
	if (goal == aim->goal && aim->start == GPML_NO_ELEMENT &&
		(aim->epoch == machine->epoch || !aim->parameterized))
		return;
	aim->goal = goal;
	aim->epoch = machine->epoch;
	if (aim->radius != 0)
		measure(aim, machine);
}
