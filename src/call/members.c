/*
 * members.c
 *		Finds the vertices of an algorithm's graph: all that fit a node pattern of OVER.
 */
#include "postgres.h"

#include "call/state.h"
#include "common/compat.h"

#define MOST_VERTICES (PG_UINT32_MAX >> GPML_SIDE_BITS)

static void
prepare_side(GpmlCallScan *call, GpmlMembers *members, GpmlSide side)
{
	GpmlHost *host = &call->scan.host;
	int variable = call->invocation->nodes[side]->variable;
	List *pushed = NIL;
	ListCell *cell;

	members->sides |= 1 << side;
	foreach(cell, call->node_conditions[side])
	{
		if (((GpmlCondition *) lfirst(cell))->plain)
			pushed = lappend(pushed, lfirst(cell));
	}
	members->seeds[side] = host->seeds(host, bms_make_singleton(members->table),
									   bms_make_singleton(variable), pushed, false);
}

void
gpml_prepare_members(GpmlCallScan *call)
{
	int ntables = call->scan.query->graph->ntables;

	call->members = palloc0(ntables * sizeof(GpmlMembers));
	for (int table = 0; table < ntables; table++)
		call->members[table].table = table;
	for (int side = GPML_LEFT_SIDE; side <= GPML_RIGHT_SIDE; side++)
		foreach_member(table, call->invocation->nodes[side]->tables)
			prepare_side(call, &call->members[table], side);
}

static void
list_member_row(GpmlCallScan *call, GpmlMembers *members, GpmlId id, int sides)
{
	if (members->count == members->capacity)
		members->ids =
			gpml_budget_grow(call->job.budget, call->job.results, members->ids, sizeof(GpmlId),
							 &members->capacity, members->count + 1, false);
	gpml_idmap_put(&members->entries, id, members->count << GPML_SIDE_BITS | sides);
	members->ids[members->count++] = id;
}

static inline void
add_member(GpmlCallScan *call, GpmlMembers *members, GpmlId id, int sides)
{
	uint32 entry;

	if (unlikely(members->first + members->count == MOST_VERTICES))
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("graph of an algorithm cannot have %u vertices", MOST_VERTICES));
	if (members->ids == NULL)
	{
		uint32 count = members->count;

		if (likely(id == count && sides == members->sides))
		{
			members->count++;
			return;
		}
		for (members->count = 0; members->count < count;)
		{
			CHECK_FOR_INTERRUPTS();
			list_member_row(call, members, members->count, members->sides);
		}
	}
	entry = gpml_idmap_get(&members->entries, id);
	if (entry == 0)
		list_member_row(call, members, id, sides);
	else
		gpml_idmap_put(&members->entries, id, entry | sides);
}

/* Adds the vertices that fit one side's pattern, as fitting these sides. */
static void
add_side(GpmlCallScan *call, GpmlMembers *members, GpmlSide side, int sides)
{
	GpmlMachine *machine = &call->machine;
	GpmlChooser *seeds = members->seeds[side];
	List *filters = NIL;
	ListCell *cell;

	foreach(cell, call->node_conditions[side])
		filters =
			lappend(filters, gpml_filter(machine, lfirst(cell),
										 call->invocation->nodes[side]->variable, members->table));
	seeds->start(seeds, machine);
	while (seeds->next(seeds, machine))
	{
		GpmlId id = gpml_id_of(machine->registers.vertex);

		gpml_step(members->first + members->count);
		if (gpml_filters_pass(machine, filters, id))
			add_member(call, members, id, sides);
	}
	list_free(filters);
}

static void
find_in_table(GpmlCallScan *call, GpmlMembers *members)
{
	MemoryContext caller = MemoryContextSwitchTo(call->work);

	gpml_store_idmap(call->scan.store, members->table, &members->entries);
	MemoryContextSwitchTo(caller);
	for (int side = GPML_LEFT_SIDE; side <= GPML_RIGHT_SIDE; side++)
	{
		bool alike = call->node_conditions[side] == NIL && call->node_conditions[1 - side] == NIL;

		if (members->seeds[side] == NULL)
			continue;
		add_side(call, members, side, alike ? members->sides : 1 << side);
		if (alike)
			break;
	}
}

void
gpml_find_members(GpmlCallScan *call)
{
	call->job.nvertices = 0;
	for (int table = 0; table < call->scan.query->graph->ntables; table++)
	{
		GpmlMembers *members = &call->members[table];

		members->first = call->job.nvertices;
		members->count = members->capacity = 0;
		members->ids = NULL;
		if (members->sides != 0)
			find_in_table(call, members);
		call->job.nvertices += members->count;
	}
}
