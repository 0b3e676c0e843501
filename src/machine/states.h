/*
 * states.h
 *		The states that a depth-first search has been in at one MERGE instruction.
 *
 * Two prefixes in one state have the same completions.  So the second can be dropped
 * if the query ignores duplicates, and given the first one's count if it counts.  Both
 * only save time: the set stops growing at a share of the budget, and while few
 * states come twice it keeps only a sample.  It has a context below the search's.
 *
 * Under a restrictor, a prefix can also bar completions, so a state is merged only if
 * the first search from it was refused nothing.  A count needs more: that no other
 * prefix bars any.  If one of its elements lay ahead, there would be a cycle, and
 * compile/merge.c sees to it that the first search would have been refused on that.
 */
#ifndef GPML_STATES_H
#define GPML_STATES_H

#include "common/intern.h"
#include "machine/machine.h"

typedef struct GpmlState
{
	uint64 value;	 /* its completions, or the least count at which it was met */
	uint64 refusals; /* the machine's when it was entered; once it is closed, those since */
	bool open;
} GpmlState;

typedef struct GpmlStates
{
	/* A state is the vertex, the count of the quantifier if there is one, and these. */
	List *elements; /* chains whose latest event matters */
	List *recalled; /* variables whose binding in this iteration does */
	List *lengths;	/* chains of paths */
	int leading;	/* one of the first, which never gets an earlier element again; or none */

	bool counting;
	bool restricted;
	bool inert;
	int nsets;					 /* in the program */
	const GpmlInstruction *loop; /* or NULL */
	int32 counts[2];			 /* the least and the greatest at which it is worth looking */

	MemoryContext context; /* made at first use */
	GpmlInterner keys;
	GpmlState *states; /* by key */
	uint32 capacity;
	uint64 *key;
	uint64 epoch;
	GpmlElement leader;
	uint32 nlookups;
	uint32 nhits;
	bool sampling;
} GpmlStates;

#define GPML_NO_ENTRY PG_UINT32_MAX

/*
 * Returns whether to go on.  It may then set *entry, which is to be closed once all
 * completions have been found; otherwise that is GPML_NO_ENTRY.
 */
extern bool gpml_enter_state(GpmlStates *states, GpmlMachine *machine, uint32 *entry);
extern void gpml_close_state(GpmlStates *states, const GpmlMachine *machine, uint32 entry);

#endif
