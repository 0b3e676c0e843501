/*
 * automaton.h
 *		A selector's body as a finite automaton over the graph, where it is one.
 *
 * That is so when each condition and cost reads only the rows of one step, and no variable must
 * be remembered.  The automaton can be walked in either direction.  A state
 * fixes a place in the program, its counters and a vertex table, so a state
 * and a row number make one node of the product with the graph.
 */
#ifndef GPML_AUTOMATON_H
#define GPML_AUTOMATON_H

#include "compile/joint.h"
#include "compile/selection.h"

#define GPML_NO_STATE (-1)

typedef struct GpmlTransition
{
	int states[2];			 /* before and after; none before an entry or after an exit */
	int table;				 /* of an entry or an exit */
	GpmlMove *move;			 /* NULL for an entry or an exit */
	List *vertex_filters[2]; /* on the vertex before and after */
	List *tests;			 /* GpmlJoints */

	/* It costs the sum of these. */
	bool unit_cost;
	struct GpmlFilter *cost; /* on the edge, or NULL */
	List *costs;			 /* GpmlJoints */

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
	bool restricted;	/* so walks after the best may be no matches, whatever the doubt */
	bool passes_bounds; /* its states do not count up to some upper bound */

	/* What a search has found may serve another from the same vertex, if these allow. */
	bool self_contained; /* its steps read no variable that was bound before the body */
	bool rooted[2];		 /* nor do its entries, or exits, but to join the vertex at that end */
	bool parameterized;	 /* it may answer otherwise after a rescan */
} GpmlAutomaton;

/* Returns NULL if the body is no such automaton, or not a small one. */
extern GpmlAutomaton *gpml_automaton_create(GpmlMachine *machine, const GpmlSelection *selection);

extern GpmlDoubt gpml_doubt_under_restrictor(const GpmlPathShape *path);

/* Has one state for each table, with the table's number, and so accepts more walks. */
extern GpmlAutomaton *gpml_merge_states(const GpmlAutomaton *automaton, int ntables);

/* What a step costs, if it passes all tests.  A wide cost is a new one, in the current context. */
extern GpmlCost gpml_transition_cost(GpmlMachine *machine, const GpmlTransition *transition,
									 GpmlCostKind kind, GpmlStepRows rows);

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
