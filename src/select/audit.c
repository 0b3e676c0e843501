/*
 * audit.c
 *		Looks for flawed costs on the walks from a start.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "common/idmap.h"
#include "compile/automaton.h"
#include "machine/aim.h"
#include "machine/filter.h"
#include "select/audit.h"
#include "find/product.h"

/* The vertices that the flood has reached in one state. */
typedef struct Reached
{
	GpmlIdMap seen;
	GpmlId *vertices;
	uint32 count;
	uint32 capacity;
	uint32 nexpanded;
} Reached;

struct GpmlAudit
{
	GpmlMachine *machine;
	const GpmlSelection *selection;
	List *costs;
	bool parameterized; /* a condition or cost is, so nothing outlasts a rescan */
	bool asked;
	bool sound;
	uint64 epoch;

	/* made when they are first needed */
	GpmlProduct *product;
	const GpmlAutomaton *automaton; /* NULL if the body is none */
	Reached *reached; /* by state; kept for the next start if that is the same flood */
};

GpmlAudit *
gpml_audit_create(GpmlMachine *machine, const GpmlSelection *selection)
{
	GpmlAudit *audit = palloc0(sizeof(GpmlAudit));
	ListCell *cell;

	audit->machine = machine;
	audit->selection = selection;
	for (int i = selection->body; i < selection->body_end; i++)
	{
		const GpmlInstruction *at = &machine->code[i];

		if (at->op == GPML_OP_COST && !at->test.condition->is_volatile)
			audit->costs = lappend(audit->costs, at->test.condition);
		foreach(cell, gpml_conditions_of(at))
			audit->parameterized |= ((GpmlCondition *) lfirst(cell))->parameterized;
	}
	return audit->costs ? audit : NULL;
}

static void
forget_flood(GpmlAudit *audit)
{
	for (int i = 0; audit->automaton && i < audit->automaton->nstates; i++)
	{
		Reached *reached = &audit->reached[i];

		gpml_idmap_clear(&reached->seen, reached->vertices, reached->count);
		reached->count = reached->nexpanded = 0;
	}
}

static bool
costs_are_sound(GpmlAudit *audit)
{
	GpmlMachine *machine = audit->machine;
	ListCell *cell;

	if (audit->asked && (audit->epoch == machine->epoch || !audit->parameterized))
		return audit->sound;
	audit->asked = audit->sound = true;
	audit->epoch = machine->epoch;
	forget_flood(audit);
	foreach(cell, audit->costs)
	{
		GpmlCondition *cost = lfirst(cell);

		cost->audited = !machine->host->cost_is_sound(machine->host, cost);
		audit->sound = audit->sound && !cost->audited;
	}
	return audit->sound;
}

static void
prepare(GpmlAudit *audit)
{
	GpmlMachine *machine = audit->machine;
	const GpmlAutomaton *automaton = gpml_automaton_create(machine, audit->selection);

	audit->product = gpml_product_create(machine, audit->selection, GPML_PRODUCT_AUDITS, NULL);
	if (automaton == NULL)
		return;
	audit->reached = palloc0(automaton->nstates * sizeof(Reached));
	for (int i = 0; i < automaton->nstates; i++)
	{
		gpml_store_idmap(machine->store, automaton->tables[i], &audit->reached[i].seen);
		audit->reached[i].seen.is_set = true;
	}
	audit->automaton = automaton;
}

static inline void
reach(GpmlAudit *audit, int state, GpmlId vertex)
{
	Reached *reached = &audit->reached[state];

	if (gpml_idmap_get(&reached->seen, vertex) != 0)
		return;
	GPML_RESERVE(audit->machine->budget, reached->vertices, reached->capacity, reached->count + 1);
	reached->vertices[reached->count++] = vertex;
	gpml_idmap_put(&reached->seen, vertex, 1);
}

static void
follow_step(GpmlAudit *audit, const GpmlTransition *step, GpmlId vertex)
{
	GpmlMachine *machine = audit->machine;
	GpmlCostKind kind = gpml_selection_cost_kind(audit->selection);
	GpmlNeighbours neighbours;

	if (!gpml_filters_pass(machine, step->vertex_filters[0], vertex))
		return;
	neighbours = gpml_visit(machine, gpml_move_adjacency(machine, step->move, false), vertex);
	for (uint32 i = 0; i < neighbours.count; i++)
	{
		GpmlId edge = gpml_neighbour_edge(&neighbours, i);
		GpmlStepRows rows = gpml_step_rows(step->move, false, vertex, edge, neighbours.vertices[i]);

		if (!gpml_filters_pass(machine, step->move->filters, edge) ||
			!gpml_filters_pass(machine, step->vertex_filters[1], neighbours.vertices[i]) ||
			!gpml_joints_hold(machine, step->tests, rows))
			continue;
		gpml_cost_free(gpml_transition_cost(machine, step, kind, rows));
		reach(audit, step->states[1], neighbours.vertices[i]);
	}
}

/* Returns whether the state had any vertex still to expand. */
static bool
expand_state(GpmlAudit *audit, int state, uint64 nflaws)
{
	Reached *reached = &audit->reached[state];
	uint32 first = reached->nexpanded;
	ListCell *cell;

	while (reached->nexpanded < reached->count && audit->machine->nflaws == nflaws)
	{
		GpmlId vertex = reached->vertices[reached->nexpanded++];

		CHECK_FOR_INTERRUPTS();
		foreach(cell, audit->automaton->steps)
		{
			if (((const GpmlTransition *) lfirst(cell))->states[0] == state)
				follow_step(audit, lfirst(cell), vertex);
		}
	}
	return reached->nexpanded > first;
}

/* What an earlier flood reached without meeting a flaw leads to none. */
static bool
flood_meets_flaw(GpmlAudit *audit)
{
	GpmlMachine *machine = audit->machine;
	GpmlElement start = machine->registers.vertex;
	uint64 nflaws = machine->nflaws;
	ListCell *cell;

	foreach(cell, audit->automaton->entries)
	{
		const GpmlTransition *entry = lfirst(cell);

		if (entry->table == gpml_table_of(start) &&
			gpml_filters_pass(machine, entry->vertex_filters[0], gpml_id_of(start)))
			reach(audit, entry->states[1], gpml_id_of(start));
	}
	for (bool more = true; more;)
	{
		more = false;
		for (int i = 0; i < audit->automaton->nstates; i++)
			more |= expand_state(audit, i, nflaws);
	}
	if (machine->nflaws != nflaws || !audit->automaton->self_contained)
		forget_flood(audit);
	return machine->nflaws != nflaws;
}

/* The edge of the step at which the best walk to a node met its first flaw. */
static GpmlElement
flawed_edge(const GpmlProduct *product, uint32 node)
{
	GpmlElement edge = GPML_NO_ELEMENT;

	while (node != GPML_START_NODE && (product->nodes[node].flaw != 0 || edge == GPML_NO_ELEMENT))
	{
		const GpmlArc *arc = &product->arcs[product->nodes[node].arcs];

		CHECK_FOR_INTERRUPTS();
		edge = arc->edge;
		node = arc->from;
	}
	return edge;
}

static void
explore(GpmlAudit *audit, GpmlEndTest is_wanted, void *argument)
{
	GpmlProduct *product = audit->product;
	GpmlHost *host = audit->machine->host;

	gpml_product_start(product, GPML_NO_ELEMENT, (GpmlQuota){.count = 1});
	for (uint32 next = 0; !gpml_product_is_complete(product);)
	{
		MemoryContext caller = MemoryContextSwitchTo(product->context);

		gpml_product_explore(product);
		MemoryContextSwitchTo(caller);
		for (; next < product->nsinks; next++)
		{
			const GpmlProductNode *sink = &product->nodes[product->sinks[next]];

			CHECK_FOR_INTERRUPTS();
			if (sink->flaw != 0 && is_wanted(argument, sink->vertex))
				host->refuse_cost(host, sink->flaw, flawed_edge(product, product->sinks[next]));
		}
	}
	MemoryContextReset(product->context);
}

void
gpml_audit_start(GpmlAudit *audit, GpmlEndTest is_wanted, void *argument)
{
	GpmlMachine *machine = audit->machine;
	uint64 vertices = machine->vertices_visited;
	uint64 edges = machine->edges_visited;

	if (costs_are_sound(audit))
		return;
	if (audit->product == NULL)
		prepare(audit);
	if (audit->selection->prefetch)
		gpml_aim_at(audit->selection->prefetch, machine, machine->registers.vertex);
	if (audit->automaton == NULL || flood_meets_flaw(audit))
		explore(audit, is_wanted, argument);
	machine->edges_audited += machine->edges_visited - edges;
	machine->vertices_visited = vertices;
	machine->edges_visited = edges;
}
