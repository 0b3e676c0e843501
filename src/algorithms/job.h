/*
 * job.h
 *		One run of an algorithm: the graph that it is given, and the tools that it has.
 *
 * The vertices are numbered from 0, in an order that depends on how the tables were
 * read, and so does the order within a list of edges.  No result may depend on either;
 * README says how that is done.  All memory is the budget's.  What a kernel allocates
 * lies in the current context, which goes when it returns.
 */
#ifndef GPML_JOB_H
#define GPML_JOB_H

#include "miscadmin.h"

#include "algorithms/progress.h"
#include "common/array.h"
#include "common/cost.h"

#define GPML_MAX_OPTIONS 4
#define GPML_MAX_OUTPUTS 2

#define GPML_NO_VERTEX PG_UINT32_MAX

/* The other ends of one vertex's edges. */
typedef struct GpmlSlice
{
	const uint32 *items;
	uint32 count;
} GpmlSlice;

/* The edges as seen from one of their ends: compressed sparse rows, or else slices. */
typedef struct GpmlLists
{
	const uint32 *offsets; /* by vertex, and one more */
	const uint32 *items;
	const GpmlCost *costs;	 /* beside the items; NULL if there is no COST */
	const GpmlSlice *slices; /* by vertex; NULL if there are costs */
} GpmlLists;

typedef struct GpmlJob GpmlJob;

struct GpmlJob
{
	uint32 nvertices; /* at least 1 */
	uint32 nedges;
	GpmlLists leaving;
	GpmlLists arriving; /* empty unless it costs nothing; see gpml_arriving() */
	Oid cost_type;
	GpmlCostKind cost_kind;

	NullableDatum options[GPML_MAX_OPTIONS]; /* checked, and with their defaults */
	const double *vertex_weights;			 /* of an option that is per vertex; or NULL */

	/* Lists the vertices by table and key. */
	uint32 *(*sort_vertices)(GpmlJob *job);

	/* The ELEMENT_ID of a vertex; or NULL if the user may have no right to see it. */
	char *(*name_vertex)(GpmlJob *job, uint32 vertex);

	GpmlBudget *budget;
	MemoryContext results; /* for the outputs, and what they point to */
	Datum *outputs[GPML_MAX_OUTPUTS];
	int64 rounds;
};

#define GPML_ARRAY(job, type, count)                                                               \
	((type *) gpml_budget_alloc((job)->budget, CurrentMemoryContext, sizeof(type) * (count), false))
#define GPML_ZEROS(job, type, count)                                                               \
	((type *) gpml_budget_alloc((job)->budget, CurrentMemoryContext, sizeof(type) * (count), true))

static inline GpmlSlice
gpml_slice(const GpmlLists *lists, uint32 vertex)
{
	if (lists->slices)
		return lists->slices[vertex];
	return (GpmlSlice){lists->items + lists->offsets[vertex],
					   lists->offsets[vertex + 1] - lists->offsets[vertex]};
}

/* For a loop over a queue of vertices: fetches the lists of those that come soon. */
static inline void
gpml_prefetch_lists(const GpmlLists *lists, const uint32 *queue, uint32 at, uint32 end)
{
	if (at + 16 < end)
		gpml_prefetch(lists->slices ? (const void *) &lists->slices[queue[at + 16]]
									: (const void *) &lists->offsets[queue[at + 16]]);
	if (at + 8 < end)
	{
		GpmlSlice slice = gpml_slice(lists, queue[at + 8]);

		gpml_prefetch(slice.items);
		gpml_prefetch(slice.items + slice.count);
	}
}

/* Every loop over the vertices calls this, with its counter.  It may be cancelled here. */
static inline void
gpml_step(uint32 done)
{
	CHECK_FOR_INTERRUPTS();
	if (unlikely(done % 4096 == 0))
		gpml_report_step(done);
}

static inline bool
gpml_has_arriving(const GpmlJob *job)
{
	return job->arriving.offsets != NULL || job->arriving.slices != NULL;
}

/* The edges by their destinations, without costs.  If need be it makes them, at 4 bytes each. */
extern const GpmlLists *gpml_arriving(GpmlJob *job);

/* The cost of the edge at this place among those leaving.  One too large for a float is an error.
 */
extern double gpml_edge_weight(const GpmlJob *job, uint32 edge);

/* Turns counts, by vertex and one more, into the places at which the vertices' lists end. */
extern uint32 gpml_sum_counts(uint32 *counts, uint32 nvertices);

/* Begins a pass over this many vertices, which EXPLAIN counts as a round. */
extern void gpml_begin_round(GpmlJob *job, uint32 count);

/* Makes an output, for the kernel to fill with a value for each vertex. */
extern Datum *gpml_make_output(GpmlJob *job, int number);

/* Makes the first output from a number below nvertices that the members of each group share. */
extern void gpml_output_groups(GpmlJob *job, const uint32 *groups, const uint32 *sorted);

/* By vertex: its place in an order. */
extern uint32 *gpml_invert(GpmlJob *job, const uint32 *order);

/* The same state gives the same numbers on every machine, and under every version of the server. */
extern void gpml_shuffle(uint32 *items, uint32 count, uint64 *state);

#endif
