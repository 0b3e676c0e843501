/*
 * aim.c
 *		Measures distances to a goal.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "machine/aim.h"

/* Half of a longer stretch would cover most of any graph anyway. */
#define LONG_STRETCH 16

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
					 .goal = GPML_NO_ELEMENT};
	return aim;
}

GpmlAim *
gpml_aim_create(int64 max_length)
{
	bool whole_way = max_length == GPML_UNBOUNDED || max_length > LONG_STRETCH;

	return create(max_length, whole_way ? max_length : max_length / 2, true);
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

	if (from->level_start == from->level_end)
		return;
	adjacency = gpml_move_adjacency(machine, move, aim->backwards);
	if (from->level_end - from->level_start > 1)
		gpml_expect_neighbours(adjacency, from->vertices + from->level_start,
							   from->level_end - from->level_start);
	for (uint32 i = from->level_start; i < from->level_end; i++)
	{
		GpmlNeighbours neighbours = gpml_visit(machine, adjacency, from->vertices[i]);

		CHECK_FOR_INTERRUPTS();
		for (uint32 j = 0; j < neighbours.count; j++)
			add_vertex(machine, to, neighbours.vertices[j], aim->known + 1);
	}
}

/* Makes the latest vertices the next level.  Returns how many they are. */
static uint64
next_level(GpmlAim *aim, int ntables)
{
	uint64 size = 0;

	for (int i = 0; i < ntables; i++)
	{
		GpmlNearby *nearby = &aim->tables[i];

		nearby->level_start = nearby->level_end;
		nearby->level_end = nearby->count;
		size += nearby->level_end - nearby->level_start;
	}
	return size;
}

static void
measure(GpmlAim *aim, GpmlMachine *machine)
{
	int ntables = machine->trace.query->graph->ntables;
	uint64 size = 0;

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
	for (aim->known = 0; aim->known != aim->radius; aim->known++)
	{
		uint64 wide = Max(2 * size, WIDE_LEVEL);
		ListCell *cell;

		size = next_level(aim, ntables);
		if (size == 0)
			aim->known = PG_INT64_MAX;
		if (size == 0 || (aim->start != GPML_NO_ELEMENT &&
						  (size >= wide || gpml_least_distance(aim, aim->start) < aim->known)))
			break;
		foreach(cell, aim->moves)
			follow_move(aim, machine, lfirst(cell));
	}
}

void
gpml_aim_at(GpmlAim *aim, GpmlMachine *machine, GpmlElement goal)
{
	aim->deadline = aim->max_length == GPML_UNBOUNDED ? PG_INT64_MAX
													  : machine->registers.length + aim->max_length;
	if (goal == aim->goal && aim->start == GPML_NO_ELEMENT)
		return;
	aim->goal = goal;
	if (aim->radius != 0)
		measure(aim, machine);
}
