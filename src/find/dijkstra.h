/*
 * dijkstra.h
 *		Dijkstra's search from both ends, as a guide for another search.
 */
#ifndef GPML_DIJKSTRA_H
#define GPML_DIJKSTRA_H

#include "find/finder.h"

extern GpmlFinder *gpml_cost_guide_create(GpmlMachine *machine, const GpmlSelection *selection,
										  const GpmlAutomaton *automaton);

/* Searches between the machine's vertex and a far end. */
extern void gpml_cost_guide_aim(GpmlFinder *guide, GpmlElement far_end);

/*
 * Sets *cost to no more than any walk from the vertex to that end costs.  Along
 * an edge it falls by at most the edge's cost.  Returns false if there is no walk.
 */
extern bool gpml_least_cost(GpmlFinder *guide, GpmlElement vertex, GpmlCost *cost);

#endif
