/*
 * sweep.c
 *		Breadth-first search from many starts at once, one bit each.
 *
 * When searches from successive starts each cover much of the graph, they read
 * the same edges.  A sweep reads each edge once a level for up to 64 of them,
 * and logs which reach each far end when.  It then answers for those starts
 * from its log.  It finds lengths, not paths.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "machine/filter.h"
#include "find/finder.h"

#define MAX_STARTS 64
#define MIN_STARTS 8

/* It pays if one search covers this share of the vertices, and all mostly keep in step. */
#define MIN_COVERAGE 4
#define MAX_ARRIVALS_PER_VERTEX 16

#define LOOK_AHEAD 8

/* Bits of starts, for one vertex in one state. */
typedef struct Marks
{
	uint64 seen;
	uint64 level; /* those that reached it in the current level */
	uint64 next;
} Marks;

typedef struct Arrival
{
	uint64 starts;
	GpmlElement end;
	int32 length;
} Arrival;

typedef struct Sweep
{
	GpmlFinder finder;
	GpmlMachine *machine;
	const GpmlSelection *selection;
	const GpmlAutomaton *automaton;
	MemoryContext context; /* of the current sweep */

	bool given_up;

	uint64 epoch;
	GpmlElement starts[MAX_STARTS];
	int nstarts;
	uint32 *sizes;	/* by table */
	Marks **marks;	/* by state */
	uint64 **ended; /* by table: the starts for which each vertex has been logged */
	uint64 largest; /* size */
	Arrival *arrivals;
	uint32 narrivals;
	uint32 capacity;

	uint64 bit; /* of the start that is being answered for */
	uint32 position;
} Sweep;

/* An entry may join the start to the variables that were just bound to it. */
static bool
is_the_same_for_all_starts(const GpmlAutomaton *automaton)
{
	const ListCell *cell;
	const ListCell *filter;

	foreach(cell, list_concat_copy(automaton->entries, automaton->exits))
	{
		const GpmlTransition *transition = lfirst(cell);

		foreach(filter, transition->vertex_filters[0])
		{
			if ((((const GpmlFilter *) lfirst(filter))->condition == NULL) !=
				(transition->states[0] == GPML_NO_STATE))
				return false;
		}
	}
	return automaton->self_contained && automaton->rooted[0] && automaton->rooted[1];
}

/* Every edge table must be in arrays, so that no vertex gets a number during the sweep. */
static bool
allocate_marks(Sweep *sweep, uint64 found_before)
{
	GpmlMachine *machine = sweep->machine;
	const GpmlAutomaton *automaton = sweep->automaton;
	int ntables = machine->trace.query->graph->ntables;
	uint64 largest = 0;
	uint64 nmarks = 0;
	ListCell *cell;

	foreach(cell, automaton->steps)
	{
		if (gpml_move_adjacency(machine, ((GpmlTransition *) lfirst(cell))->move, false)->nflat ==
			0)
			return false;
	}
	sweep->sizes = palloc0(ntables * sizeof(uint32));

	for (int i = 0; i < automaton->nstates; i++)
	{
		uint32 size = sweep->sizes[automaton->tables[i]] =
			gpml_store_id_limit(machine->store, automaton->tables[i]);

		nmarks += size;
		largest = Max(largest, size);
	}
	if (found_before * MIN_COVERAGE < largest ||
		!gpml_budget_allows(machine->budget,
							nmarks * (sizeof(Marks) + sizeof(uint64)) +
								largest * 2 * MAX_ARRIVALS_PER_VERTEX * sizeof(Arrival)))
		return false;

	sweep->largest = largest;
	sweep->marks = palloc(automaton->nstates * sizeof(Marks *));
	sweep->ended = palloc0(ntables * sizeof(uint64 *));
	for (int i = 0; i < automaton->nstates; i++)
	{
		int table = automaton->tables[i];

		sweep->marks[i] = gpml_budget_alloc(machine->budget, sweep->context,
											sweep->sizes[table] * sizeof(Marks), true);
		if (sweep->ended[table] == NULL)
			sweep->ended[table] = gpml_budget_alloc(machine->budget, sweep->context,
													sweep->sizes[table] * sizeof(uint64), true);
	}
	return true;
}

static void
follow_step(Sweep *sweep, const GpmlTransition *step)
{
	GpmlMachine *machine = sweep->machine;
	GpmlMove *move = step->move;
	GpmlAdjacency *adjacency = gpml_move_adjacency(machine, move, false);
	const Marks *from = sweep->marks[step->states[0]];
	Marks *to = sweep->marks[step->states[1]];

	for (GpmlId vertex = 0; vertex < sweep->sizes[move->from_table]; vertex++)
	{
		GpmlNeighbours neighbours;

		CHECK_FOR_INTERRUPTS();
		if (from[vertex].level == 0 || !gpml_filters_pass(machine, step->vertex_filters[0], vertex))
			continue;
		neighbours = gpml_visit(machine, adjacency, vertex);
		for (uint32 i = 0; i < Min(neighbours.count, LOOK_AHEAD); i++)
			gpml_prefetch(&to[neighbours.vertices[i]]);
		for (uint32 i = 0; i < neighbours.count; i++)
		{
			Marks *marks = &to[neighbours.vertices[i]];
			uint64 fresh = from[vertex].level & ~marks->seen;

			if (i + LOOK_AHEAD < neighbours.count)
				gpml_prefetch(&to[neighbours.vertices[i + LOOK_AHEAD]]);
			if (fresh != 0 &&
				gpml_filters_pass(machine, move->filters, gpml_neighbour_edge(&neighbours, i)) &&
				gpml_filters_pass(machine, step->vertex_filters[1], neighbours.vertices[i]) &&
				(step->tests == NIL ||
				 gpml_joints_hold(machine, step->tests,
								  gpml_step_rows(move, false, vertex,
												 gpml_neighbour_edge(&neighbours, i),
												 neighbours.vertices[i]))))
			{
				marks->seen |= fresh;
				marks->next |= fresh;
			}
		}
	}
}

/* Returns false if the new level is empty. */
static bool
next_level(Sweep *sweep)
{
	uint64 any = 0;

	for (int i = 0; i < sweep->automaton->nstates; i++)
	{
		Marks *marks = sweep->marks[i];

		for (GpmlId vertex = 0; vertex < sweep->sizes[sweep->automaton->tables[i]]; vertex++)
		{
			CHECK_FOR_INTERRUPTS();
			any |= marks[vertex].level = marks[vertex].next;
			marks[vertex].next = 0;
		}
	}
	return any != 0;
}

static void
log_arrivals(Sweep *sweep, const GpmlTransition *exit, int32 length)
{
	const Marks *marks = sweep->marks[exit->states[0]];
	uint64 *ended = sweep->ended[exit->table];

	for (GpmlId vertex = 0; vertex < sweep->sizes[exit->table]; vertex++)
	{
		uint64 starts = marks[vertex].level & ~ended[vertex];

		CHECK_FOR_INTERRUPTS();
		if (starts == 0 || !gpml_filters_pass(sweep->machine, exit->vertex_filters[0], vertex))
			continue;
		ended[vertex] |= starts;
		GPML_RESERVE(sweep->machine->budget, sweep->arrivals, sweep->capacity,
					 sweep->narrivals + 1);
		sweep->arrivals[sweep->narrivals++] =
			(Arrival){starts, gpml_element(exit->table, vertex), length};
	}
}

static void
plant_starts(Sweep *sweep)
{
	ListCell *cell;

	foreach(cell, sweep->automaton->entries)
	{
		const GpmlTransition *entry = lfirst(cell);

		for (int i = 0; i < sweep->nstarts; i++)
		{
			if (gpml_table_of(sweep->starts[i]) == entry->table)
			{
				Marks *marks = &sweep->marks[entry->states[1]][gpml_id_of(sweep->starts[i])];

				marks->next = marks->seen |= UINT64CONST(1) << i;
			}
		}
	}
}

/* Each level costs a pass over all vertices, so it gives up on a graph of long distances. */
static bool
run(Sweep *sweep)
{
	const GpmlAutomaton *automaton = sweep->automaton;
	ListCell *cell;

	plant_starts(sweep);
	for (int32 length = 0; next_level(sweep); length++)
	{
		foreach(cell, automaton->exits)
			log_arrivals(sweep, lfirst(cell), length);
		if (length > MAX_STARTS ||
			sweep->narrivals > sweep->largest * (MAX_ARRIVALS_PER_VERTEX - 1))
			return false;
		foreach(cell, length == automaton->max_length ? NIL : automaton->steps)
			follow_step(sweep, lfirst(cell));
	}
	return true;
}

static bool
sweep_from_here(Sweep *sweep, uint64 found_before)
{
	GpmlChooser *seeds = sweep->selection->seeds;
	MemoryContext caller;
	bool swept = false;

	sweep->starts[0] = sweep->machine->registers.vertex;
	sweep->nstarts =
		1 + seeds->peek(seeds, sweep->starts + 1, MAX_STARTS - 1, !sweep->automaton->parameterized);
	sweep->epoch = sweep->machine->epoch;
	sweep->arrivals = NULL;
	sweep->narrivals = sweep->capacity = 0;

	MemoryContextReset(sweep->context);
	caller = MemoryContextSwitchTo(sweep->context);
	if (sweep->nstarts >= MIN_STARTS && allocate_marks(sweep, found_before))
	{
		swept = run(sweep);
		sweep->given_up = !swept;
	}
	MemoryContextSwitchTo(caller);
	if (!swept)
	{
		sweep->nstarts = 0;
		MemoryContextReset(sweep->context);
	}
	return swept;
}

/* Sweeps from the machine's vertex and the starts that come next, if need be and if that pays. */
static bool
sweep_accepts(GpmlFinder *finder, uint64 found_before)
{
	Sweep *sweep = (Sweep *) finder;
	int i = 0;

	if (sweep->automaton->parameterized && sweep->epoch != sweep->machine->epoch)
		sweep->nstarts = 0;
	while (i < sweep->nstarts && sweep->starts[i] != sweep->machine->registers.vertex)
		i++;
	if (i == sweep->nstarts)
	{
		if (sweep->given_up || found_before < MIN_STARTS || !sweep_from_here(sweep, found_before))
			return false;
		i = 0;
	}
	sweep->bit = UINT64CONST(1) << i;
	sweep->machine->swept_starts++;
	return true;
}

static void
sweep_start(GpmlFinder *finder, const GpmlRequest *request)
{
	((Sweep *) finder)->position = 0;
}

static bool
sweep_next_end(GpmlFinder *finder)
{
	Sweep *sweep = (Sweep *) finder;

	while (sweep->position < sweep->narrivals)
	{
		const Arrival *arrival = &sweep->arrivals[sweep->position++];

		if (arrival->starts & sweep->bit)
		{
			finder->end = arrival->end;
			finder->cost.integer = finder->length = arrival->length;
			finder->path_pending = true;
			return true;
		}
	}
	return false;
}

static GpmlFinder *
sweep_create(GpmlMachine *machine, const GpmlSelection *selection, const GpmlAutomaton *automaton)
{
	Sweep *sweep = palloc0(sizeof(Sweep));

	Assert(selection->seeds != NULL && !selection->needs_trace);
	sweep->machine = machine;
	sweep->selection = selection;
	sweep->automaton = automaton;
	sweep->given_up = !is_the_same_for_all_starts(automaton);
	sweep->context =
		AllocSetContextCreate(machine->budget->context, "gpml sweep", ALLOCSET_SMALL_SIZES);
	return &sweep->finder;
}

static bool
sweep_serves(const GpmlTask *task)
{
	return task->together && !task->by_cost && task->finite && task->doubt == GPML_DOUBT_NONE &&
		   task->quota.count == 1 && !task->quota.groups;
}

const GpmlMethod gpml_sweep_method = {
	.names = {"breadth first from many starts"},
	.serves = sweep_serves,
	.edge_cost = 1.0 / MIN_STARTS, /* its starts share each edge */
	.create = sweep_create,
	.accepts = sweep_accepts,
	.start = sweep_start,
	.next_end = sweep_next_end,
	.next_path = gpml_only_path,
};
