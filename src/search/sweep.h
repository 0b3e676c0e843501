/*
 * sweep.h
 *		Breadth-first search from many starts at once, one bit each.
 *
 * When searches from successive starts each cover much of the graph, they read
 * the same edges.  A sweep reads each edge once a level for up to 64 of them,
 * and logs which reach each far end when.  It then answers for those starts
 * from its log.  It finds lengths, not paths.
 */
#ifndef GPML_SWEEP_H
#define GPML_SWEEP_H

#include "search/automaton.h"

typedef struct GpmlSweep GpmlSweep;

/* Returns NULL if the search from one start could differ from another's in more than the start. */
extern GpmlSweep *gpml_sweep_create(GpmlMachine *machine, const GpmlSelection *selection,
									const GpmlAutomaton *automaton);

/*
 * Returns a finder that answers for the machine's vertex, sweeping from it and
 * the starts that come next if need be; or NULL if that would not pay.  The
 * last ordinary search, if any, found this many far ends.
 */
extern GpmlFinder *gpml_sweep_finder(GpmlSweep *sweep, uint64 found_before);

#endif
