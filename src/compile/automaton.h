/*
 * automaton.h
 *		A selector's body as a finite automaton over the graph, where it is one.
 *
 * That is so when each condition reads one row at a time, and no variable must
 * be remembered.  The automaton can be walked in either direction.  A state
 * fixes a place in the program, its counters and a vertex table, so a state
 * and a row number make one node of the product with the graph.
 */
#ifndef GPML_AUTOMATON_H
#define GPML_AUTOMATON_H

#include "compile/selection.h"

#define GPML_NO_STATE (-1)

typedef struct GpmlTransition
{
	int states[2];			 /* before and after; none before an entry or after an exit */
	int table;				 /* of an entry or an exit */
	GpmlMove *move;			 /* NULL for an entry or an exit */
	List *vertex_filters[2]; /* on the vertex before and after */
	struct GpmlFilter *cost; /* on the edge, or NULL */
	GpmlRoute route;
} GpmlTransition;

/* Which of its best walks to a far end can fail to be matches. */
typedef enum GpmlDoubt
{
	GPML_DOUBT_NONE,
	GPML_DOUBT_CYCLES, /* only those that come back to the start */
	GPML_DOUBT_ALL
} GpmlDoubt;

typedef struct GpmlAutomaton
{
	int nstates;
	int *tables; /* by state */
	List *entries;
	List *steps;
	List *exits;
	int64 max_length; /* or GPML_UNBOUNDED */
	GpmlDoubt doubt;
} GpmlAutomaton;

/* Returns NULL if the body is no such automaton, or not a small one. */
extern GpmlAutomaton *gpml_automaton_create(GpmlMachine *machine, const GpmlSelection *selection);

extern GpmlDoubt gpml_doubt_under_restrictor(const GpmlPathShape *path);

/* Has one state for each table, with the table's number, and so accepts more walks. */
extern GpmlAutomaton *gpml_merge_states(const GpmlAutomaton *automaton, int ntables);

/* The step that a transition makes by way of an edge, arriving at a vertex. */
static inline GpmlStep
gpml_transition_step(const GpmlTransition *transition, GpmlId edge, GpmlId to)
{
	const GpmlMove *move = transition->move;

	if (move == NULL)
		return (GpmlStep){.route = transition->route};
	return (GpmlStep){transition->route, gpml_element(move->edge_table, edge),
					  gpml_element(move->to_table, to)};
}

#endif
