/*
 * aim.h
 *		Distances to a vertex that a stretch of the pattern must end at.
 *
 * A breadth-first search from that goal heeds the conditions on single edges.  It
 * takes its next level once the depth-first search has read enough edges to pay for
 * that, so the end with fewer edges does more of the work.  The depth-first search
 * skips every vertex from which the goal is too far.  With one edge to go, that
 * intersects two adjacency lists through a marker array.  The distances are kept
 * while the goal stays the same, in the search's memory context.
 */
#ifndef GPML_AIM_H
#define GPML_AIM_H

#include "common/idmap.h"
#include "machine/machine.h"

/* The vertices of one table that are near the goal, nearest first. */
typedef struct GpmlNearby
{
	GpmlIdMap distances; /* plus one */
	GpmlId *vertices;
	uint32 count;
	uint32 capacity;
	uint32 level_start;
	uint32 level_end;
} GpmlNearby;

typedef struct GpmlAim
{
	List *moves;
	bool backwards;	  /* the moves lead towards the goal, not away from it */
	int64 max_length; /* of the stretch, or GPML_UNBOUNDED */
	int64 radius;	  /* how far to search, or GPML_UNBOUNDED */

	GpmlElement start; /* for a guide: it stops on reaching this, or a wide level */

	GpmlElement goal;
	int64 deadline; /* the machine's length at which the goal must be reached */
	int64 known;	/* every vertex within this distance is listed */
	uint64 width;	/* of the latest level */
	uint64 epoch;
	bool parameterized; /* a condition that it has heeded is */
	bool lazy;
	bool priced;
	int64 debt; /* edges that the depth-first search is to read before the next level */
	GpmlNearby *tables;
} GpmlAim;

/* The caller then adds the stretch's moves. */
extern GpmlAim *gpml_aim_create(int64 max_length);

/* One that goes the whole way along its moves, only so that the store reads in batches. */
extern GpmlAim *gpml_prefetch_create(int64 max_length);

/* One that guides a selector's search.  Set its start before each use. */
extern GpmlAim *gpml_guide_create(void);

/* The fewest edges that can lead from a vertex to the goal, or -1 if none do. */
extern int64 gpml_least_distance(const GpmlAim *aim, GpmlElement vertex);

/* Adds the moves of the instructions from first up to end. */
extern void gpml_aim_along(GpmlAim *aim, const GpmlInstruction *first, const GpmlInstruction *end);

extern void gpml_aim_at(GpmlAim *aim, GpmlMachine *machine, GpmlElement goal);

extern void gpml_aim_further(GpmlAim *aim, GpmlMachine *machine);

/* Tells it that the depth-first search is about to read so many edges. */
static inline void
gpml_aim_note(GpmlAim *aim, GpmlMachine *machine, uint32 nedges)
{
	if (unlikely((aim->debt -= (int64) nedges + 1) < 0))
		gpml_aim_further(aim, machine);
}

#endif
