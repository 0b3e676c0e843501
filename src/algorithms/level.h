/*
 * level.h
 *		An undirected graph with weights, and the smaller ones that merging its vertices gives.
 *
 * Weights are positive integers whose sum fits, so sums do not depend on the order of a
 * list.  Each edge is listed at both its ends.  A loop is not listed, but counts twice in
 * its vertex's strength.
 */
#ifndef GPML_LEVEL_H
#define GPML_LEVEL_H

#include "algorithms/job.h"

typedef struct GpmlLevel
{
	uint32 count;
	GpmlLists lists;
	int64 *weights;	  /* beside the items; NULL if all are 1 */
	int64 *strengths; /* by vertex: the weight of its edges */
} GpmlLevel;

/* What a vertex's edges to one group weigh, beside what the whole group does. */
typedef struct GpmlTie
{
	int64 weight; /* 0 between uses */
	int64 strength;
} GpmlTie;

/* The job's graph, with each vertex numbered by its place in an order. */
extern GpmlLevel gpml_first_level(GpmlJob *job, const uint32 *order);

/* Has a vertex for each group.  Those are numbered from 0, without gaps. */
extern GpmlLevel gpml_merge_level(GpmlJob *job, const GpmlLevel *level, const uint32 *groups,
								  uint32 ngroups);

extern void gpml_free_level(GpmlLevel *level);

/*
 * Adds a vertex's edges to the ties of the groups at their other ends.  Appends the
 * groups that had none to a list, which has room for one more, and returns its length.
 */
static inline uint32
gpml_add_ties(const GpmlLevel *level, uint32 vertex, const uint32 *groups, GpmlTie *ties,
			  uint32 *tied, uint32 ntied)
{
	const uint32 *items = level->lists.items;
	const int64 *weights = level->weights;
	uint32 end = level->lists.offsets[vertex + 1];

	for (uint32 edge = level->lists.offsets[vertex]; edge < end; edge++)
	{
		uint32 group = tied[ntied] = groups[items[edge]];

		ntied += ties[group].weight == 0;
		ties[group].weight += weights ? weights[edge] : 1;
	}
	return ntied;
}

/* For a loop over a queue of vertices: fetches what gpml_add_ties() will soon read. */
static inline void
gpml_prefetch_level(const GpmlLevel *level, const uint32 *queue, uint32 at, uint32 end)
{
	gpml_prefetch_lists(&level->lists, queue, at, end);
	if (level->weights && at + 8 < end)
	{
		const int64 *weights = level->weights + level->lists.offsets[queue[at + 8]];

		gpml_prefetch(weights);
		gpml_prefetch(weights + 8);
	}
}

#endif
