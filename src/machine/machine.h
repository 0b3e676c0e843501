/*
 * machine.h
 *		The state of the machine that runs a program.
 *
 * Its trace and its stack of choices lie in the search's memory context and
 * grow with the length of the match, never with the number of matches.
 */
#ifndef GPML_MACHINE_H
#define GPML_MACHINE_H

#include "machine/host.h"

/* What backtracking restores, besides the trace. */
typedef struct GpmlRegisters
{
	GpmlElement vertex;
	int32 length;  /* edges taken, over all paths */
	uint64 weight; /* when counting: how many matches this one stands for */
} GpmlRegisters;

typedef struct GpmlChoice
{
	const GpmlInstruction *instruction;
	int32 trace_count;
	GpmlRegisters registers;

	/* EDGE */
	GpmlMove *move;
	GpmlNeighbours neighbours;
	GpmlStream stream;
	uint32 position;
	bool from_goal; /* the neighbours are the goal's, among which the vertex is sought */
} GpmlChoice;

/* Which LIMIT instructions take effect. */
typedef enum GpmlLimits
{
	GPML_LIMITS_ALL,
	GPML_LIMITS_WITHOUT_TOTALS,
	GPML_LIMITS_NONE
} GpmlLimits;

struct GpmlMachine
{
	GpmlTrace trace;
	GpmlRegisters registers;
	GpmlChoice *choices;
	uint32 nchoices;
	uint32 choice_capacity;

	const GpmlInstruction *code;
	GpmlHost *host;
	GpmlStore *store;
	GpmlBudget *budget;

	GpmlCost *path_costs; /* by path: that of the match that its selector chose */
	GpmlLimits limits;
	uint64 epoch;	 /* changes with the parameters */
	uint64 counted;	 /* matches that were counted and not yielded */
	uint64 npruned;	 /* prefixes whose total was over a ceiling */
	uint64 refusals; /* of edges by restrictors, and of iterations by bounds */
	uint64 nflaws;	 /* met in audited costs */
	uint64 vertices_visited;
	uint64 edges_visited;
	uint64 edges_audited; /* these are not among those visited */
	uint64 swept_starts;  /* those that were searched from together with others */
};

/* Evaluates a cost, and sets *flaw.  One that is flawed is an error or, if it is audited, 1. */
extern GpmlCost gpml_cost_at(GpmlMachine *machine, const GpmlCondition *condition,
							 GpmlCostKind kind, int32 place, int *flaw);

/* May the variable of a NODE or EDGE be bound to this element? */
static inline bool
gpml_can_bind(const GpmlTrace *trace, const GpmlInstruction *instruction, GpmlElement element)
{
	const GpmlEvent *bound = gpml_current_event(trace, instruction->chain);

	return bound == NULL || bound->element == element;
}

/* Counts of matches stop here, which is one more than a bigint holds. */
#define GPML_TOO_MANY ((uint64) PG_INT64_MAX + 1)

extern uint64 gpml_add_counts(uint64 a, uint64 b);
extern uint64 gpml_multiply_counts(uint64 a, uint64 b);

static inline GpmlAdjacency *
gpml_move_adjacency(GpmlMachine *machine, GpmlMove *move, bool backwards)
{
	if (unlikely(move->adjacencies[backwards] == NULL))
		move->adjacencies[backwards] =
			gpml_store_adjacency(machine->store, move->edge_table, move->from_end ^ backwards);
	return move->adjacencies[backwards];
}

/* The edges at a vertex, counted as visited. */
static inline GpmlNeighbours
gpml_visit(GpmlMachine *machine, GpmlAdjacency *adjacency, GpmlId vertex)
{
	GpmlNeighbours neighbours = gpml_neighbours(adjacency, vertex);

	machine->vertices_visited++;
	machine->edges_visited += neighbours.count;
	return neighbours;
}

#endif
