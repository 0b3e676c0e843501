/*
 * edges.c
 *		Finds the edges of an algorithm's graph: the matches of OVER.
 *
 * If those are all of one table, the algorithm runs on the store's own lists.  Otherwise
 * they are copied, in the numbering of the members.
 */
#include "postgres.h"

#include "call/state.h"
#include "common/compat.h"

/* One way to match OVER's edge pattern. */
typedef struct Way
{
	const GpmlCrossing *crossing;
	bool skips_loops; /* another way has matched them */
	GpmlAdjacency *adjacency;
	List *filters;
	GpmlFilter *cost; /* NULL unless it reads the edge alone */
} Way;

typedef struct Copy
{
	uint32 count;
	uint32 *items;
	GpmlCost *costs;
	uint32 capacity;
} Copy;

/* Does each match that runs against an edge have its twin, which runs along it? */
static bool
is_symmetric(const GpmlCallScan *call)
{
	return call->node_conditions[GPML_LEFT_SIDE] == NIL &&
		   call->node_conditions[GPML_RIGHT_SIDE] == NIL && call->step_conditions == NIL;
}

static List *
find_ways(GpmlCallScan *call)
{
	const GpmlTerm *edge = lsecond(call->shape->paths[0].term->children);
	Bitmapset *forwards = NULL;
	List *ways = NIL;
	ListCell *cell;

	Assert(edge->pattern == call->invocation->edge);
	foreach(cell, edge->crossings)
	{
		const GpmlCrossing *crossing = lfirst(cell);
		bool twin = bms_is_member(crossing->table, forwards);
		Way *way;

		Assert(!twin || crossing->left_end == GPML_DESTINATION);
		forwards = bms_add_member(forwards, crossing->table);
		if ((twin && call->invocation->algorithm->only_adjacency && is_symmetric(call)) ||
			call->members[crossing->vertices[GPML_LEFT_SIDE]].count == 0 ||
			call->members[crossing->vertices[GPML_RIGHT_SIDE]].count == 0)
			continue;
		way = palloc(sizeof(Way));
		*way = (Way){crossing, twin && crossing->vertices[0] == crossing->vertices[1]};
		ways = lappend(ways, way);
	}
	return ways;
}

/* Says that the lists of all that fit a side are wanted, so that the store can weigh a build. */
static GpmlAdjacency *
open_adjacency(GpmlCallScan *call, const GpmlCrossing *crossing, GpmlSide side)
{
	const GpmlMembers *members = &call->members[crossing->vertices[side]];
	GpmlAdjacency *adjacency =
		gpml_store_adjacency(call->scan.store, crossing->table, crossing->left_end ^ side);
	uint32 count = 0;
	GpmlId *ids;

	if (adjacency->nflat > 0)
		return adjacency;
	ids = gpml_budget_alloc(call->job.budget, call->work, members->count * sizeof(GpmlId), false);
	for (uint32 place = 0; place < members->count; place++)
	{
		CHECK_FOR_INTERRUPTS();
		ids[count] = gpml_member_id(members, place);
		count += gpml_member_entry(members, ids[count]) >> side & 1;
	}
	gpml_expect_neighbours(adjacency, ids, count);
	pfree(ids);
	return adjacency;
}

static bool
is_flat(const GpmlAdjacency *adjacency, uint32 count)
{
	if (adjacency->nflat < count)
		return false;
	for (uint32 word = 0; adjacency->patched && word <= (count - 1) / 64; word++)
	{
		if (adjacency->patched[word] != 0)
			return false;
	}
	return true;
}

static void
check_edge_count(uint64 count)
{
	if (count > PG_INT32_MAX)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("graph of an algorithm cannot have more than %d edges", PG_INT32_MAX));
}

/* Returns the number of edges. */
static uint32
borrow_lists(GpmlCallScan *call, GpmlAdjacency *adjacency, GpmlLists *lists)
{
	uint32 count = call->job.nvertices;
	uint64 nedges = 0;
	GpmlSlice *slices;

	if (is_flat(adjacency, count))
	{
		*lists = (GpmlLists){.offsets = adjacency->offsets, .items = adjacency->vertices};
		return adjacency->offsets[count];
	}
	slices = gpml_budget_alloc(call->job.budget, call->work, count * sizeof(GpmlSlice), false);
	for (uint32 vertex = 0; vertex < count; vertex++)
	{
		GpmlNeighbours neighbours = gpml_neighbours(adjacency, vertex);

		gpml_step(vertex);
		slices[vertex] = (GpmlSlice){neighbours.vertices, neighbours.count};
		nedges += neighbours.count;
	}
	check_edge_count(nedges);
	*lists = (GpmlLists){.slices = slices};
	return (uint32) nedges;
}

/* Is every row that the store has numbered a member, under that number, and are there no others? */
static bool
has_store_numbers(GpmlCallScan *call, const GpmlCrossing *crossing)
{
	const GpmlMembers *members = &call->members[crossing->vertices[GPML_LEFT_SIDE]];

	return crossing->vertices[GPML_RIGHT_SIDE] == members->table && members->ids == NULL &&
		   members->count == call->job.nvertices &&
		   members->count == gpml_store_id_limit(call->scan.store, members->table);
}

static bool
only_loops(const GpmlCallScan *call)
{
	return call->invocation->nodes[0]->variable == call->invocation->nodes[1]->variable;
}

/* Returns false if they must be copied. */
static bool
borrow_edges(GpmlCallScan *call, const GpmlCrossing *crossing)
{
	GpmlJob *job = &call->job;
	GpmlAdjacency *adjacency;

	if (call->edge_conditions || call->step_conditions || call->cost || only_loops(call) ||
		!has_store_numbers(call, crossing))
		return false;
	adjacency = open_adjacency(call, crossing, GPML_LEFT_SIDE);
	job->nedges = borrow_lists(call, adjacency, &job->leaving);

	/* Probes and policies would be asked twice, and a volatile one need not say the same. */
	if (call->invocation->algorithm->uses_arriving && adjacency->nflat > 0 && !adjacency->veiled &&
		borrow_lists(call, open_adjacency(call, crossing, GPML_RIGHT_SIDE), &job->arriving) !=
			job->nedges)
		job->arriving = (GpmlLists){0};

	/* Reading a remote table's edges may have brought further vertices to light. */
	return has_store_numbers(call, crossing);
}

static void
open_way(GpmlCallScan *call, Way *way)
{
	int variable = call->edge_binder.chain;
	ListCell *cell;

	way->adjacency = open_adjacency(call, way->crossing, GPML_LEFT_SIDE);
	foreach(cell, call->edge_conditions)
		way->filters = lappend(way->filters, gpml_filter(&call->machine, lfirst(cell), variable,
														 way->crossing->table));
	if (call->cost && gpml_reads_edge_alone(call, call->cost))
		way->cost = gpml_filter(&call->machine, call->cost, variable, way->crossing->table);
}

static void
bind_step(GpmlCallScan *call, const GpmlCrossing *crossing, GpmlId left, GpmlId edge, GpmlId right)
{
	GpmlTrace *trace = &call->machine.trace;
	GpmlEvent event = {.instruction = &call->edge_binder,
					   .element = gpml_element(crossing->table, edge),
					   .from = gpml_element(crossing->vertices[GPML_LEFT_SIDE], left),
					   .to = gpml_element(crossing->vertices[GPML_RIGHT_SIDE], right),
					   .count = crossing->left_end};

	gpml_trace_truncate(trace, 0);
	gpml_trace_push(trace, &call->node_binders[GPML_LEFT_SIDE], event.from, 0);
	gpml_trace_push(trace, &call->node_binders[GPML_RIGHT_SIDE], event.to, 0);
	gpml_trace_push_event(trace, event);
}

static bool
step_passes(GpmlCallScan *call)
{
	ListCell *cell;

	foreach(cell, call->step_conditions)
	{
		if (!call->scan.host.test(&call->scan.host, lfirst(cell), GPML_NOW))
			return false;
	}
	return true;
}

static inline GpmlCost
edge_cost(GpmlCallScan *call, const Way *way, GpmlId edge)
{
	GpmlCostKind kind = call->job.cost_kind;
	MemoryContext caller = MemoryContextSwitchTo(call->work);
	int flaw;
	GpmlCost cost = way->cost ? gpml_filter_cost(&call->machine, way->cost, kind, edge)
							  : gpml_cost_at(&call->machine, call->cost, kind, GPML_NOW, &flaw);

	MemoryContextSwitchTo(caller);
	if (gpml_cost_is_wide(cost))
		gpml_budget_note(call->job.budget, GPML_WIDE_COST_SIZE);
	return cost;
}

static void
make_room(GpmlCallScan *call, Copy *copy, uint64 needed)
{
	uint32 capacity = copy->capacity;

	check_edge_count(needed);
	if (call->cost)
		copy->costs = gpml_budget_grow(call->job.budget, call->work, copy->costs, sizeof(GpmlCost),
									   &capacity, needed, false);
	copy->items = gpml_budget_grow(call->job.budget, call->work, copy->items, sizeof(uint32),
								   &copy->capacity, needed, false);
}

static void
copy_list(GpmlCallScan *call, const Way *way, GpmlId left, Copy *copy)
{
	const GpmlMembers *others = &call->members[way->crossing->vertices[GPML_RIGHT_SIDE]];
	const GpmlNeighbours neighbours = gpml_neighbours(way->adjacency, left);
	bool binds = call->step_conditions != NIL || (call->cost && way->cost == NULL);
	bool loops_alone = only_loops(call);
	GpmlId self = way->crossing->vertices[GPML_LEFT_SIDE] == others->table ? left : GPML_NO_ID;

	if ((uint64) copy->count + neighbours.count > copy->capacity)
		make_room(call, copy, (uint64) copy->count + neighbours.count);
	for (uint32 i = 0; i < neighbours.count; i++)
	{
		GpmlId right = neighbours.vertices[i];
		GpmlId edge = gpml_neighbour_edge(&neighbours, i);
		uint32 entry = gpml_member_entry(others, right);

		if (!(entry & 1 << GPML_RIGHT_SIDE) || (right == self ? way->skips_loops : loops_alone) ||
			!gpml_filters_pass(&call->machine, way->filters, edge))
			continue;
		if (binds)
			bind_step(call, way->crossing, left, edge, right);
		if (binds && !step_passes(call))
			continue;
		if (call->cost)
			copy->costs[copy->count] = edge_cost(call, way, edge);
		copy->items[copy->count++] = others->first + (entry >> GPML_SIDE_BITS);
	}
}

static void
copy_table(GpmlCallScan *call, const GpmlMembers *members, List *ways, uint32 *offsets, Copy *copy)
{
	List *own = NIL;
	ListCell *cell;

	foreach(cell, ways)
	{
		if (((Way *) lfirst(cell))->crossing->vertices[GPML_LEFT_SIDE] == members->table)
			own = lappend(own, lfirst(cell));
	}
	for (uint32 place = 0; place < members->count; place++)
	{
		GpmlId id = gpml_member_id(members, place);

		gpml_step(members->first + place);
		offsets[members->first + place] = copy->count;
		foreach(cell, gpml_member_entry(members, id) & 1 << GPML_LEFT_SIDE ? own : NIL)
			copy_list(call, lfirst(cell), id, copy);
	}
	list_free(own);
}

static void
copy_edges(GpmlCallScan *call, List *ways)
{
	GpmlJob *job = &call->job;
	uint32 *offsets = gpml_budget_alloc(job->budget, call->work,
										((Size) job->nvertices + 1) * sizeof(uint32), false);
	Copy copy = {0};
	ListCell *cell;

	make_room(call, &copy, job->nvertices);
	foreach(cell, ways)
		open_way(call, lfirst(cell));
	for (int table = 0; table < call->scan.query->graph->ntables; table++)
		copy_table(call, &call->members[table], ways, offsets, &copy);
	gpml_trace_truncate(&call->machine.trace, 0);
	foreach(cell, ways)
		list_free(((Way *) lfirst(cell))->filters);

	/* What doubling has left over would count against the budget. */
	job->nedges = offsets[job->nvertices] = copy.count;
	job->leaving = (GpmlLists){
		.offsets = offsets,
		.items = repalloc_huge(copy.items, ((Size) copy.count + 1) * sizeof(uint32)),
		.costs = call->cost ? repalloc_huge(copy.costs, ((Size) copy.count + 1) * sizeof(GpmlCost))
							: NULL};
	job->arriving = (GpmlLists){0};
}

void
gpml_find_edges(GpmlCallScan *call)
{
	MemoryContext caller = MemoryContextSwitchTo(call->work);
	List *ways = find_ways(call);

	MemoryContextSwitchTo(caller);
	gpml_report_round(0, call->job.nvertices);
	call->job.arriving = (GpmlLists){0};
	if (list_length(ways) != 1 || !borrow_edges(call, ((Way *) linitial(ways))->crossing))
		copy_edges(call, ways);
}
