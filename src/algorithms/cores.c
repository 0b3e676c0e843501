/*
 * cores.c
 *		Core numbers, by peeling a level at a time (Kabir and Madduri, 2017).
 *
 * At level k, the vertices with k neighbours left are queued.  Removing one takes a
 * neighbour from each of its own, which may bring those down to k as well.  A vertex
 * is looked at on no more levels than it has neighbours, so the whole is linear.
 */
#include "postgres.h"

#include "algorithms/simple.h"
#include "algorithms/table.h"

/* Removes the queued vertices, and all that then follow. */
static void
peel(const GpmlSimple *view, uint32 *degrees, uint32 level, uint32 *queue, uint32 count)
{
	for (uint32 at = 0; at < count; at++)
	{
		GpmlSlice slice;

		gpml_step(at);
		for (int side = 0; side < 2; side++)
			gpml_prefetch_lists(&view->sides[side], queue, at, count);
		slice = gpml_simple_neighbours(view, queue[at]);
		for (uint32 i = 0; i < slice.count; i++)
		{
			uint32 other = queue[count] = slice.items[i];
			uint32 degree = degrees[other];

			count += degree == level + 1;
			degrees[other] = degree - (degree > level);
		}
	}
}

static void
run(GpmlJob *job)
{
	const GpmlSimple view = gpml_simple_view(job);
	uint32 *degrees = GPML_ARRAY(job, uint32, job->nvertices);
	uint32 *left = GPML_ARRAY(job, uint32, job->nvertices);
	uint32 *queue = GPML_ARRAY(job, uint32, (Size) job->nvertices + 1);
	uint32 nleft = job->nvertices;
	Datum *output;

	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
	{
		gpml_step(vertex);
		degrees[vertex] = gpml_simple_neighbours(&view, vertex).count;
		left[vertex] = vertex;
	}
	for (uint32 level = 0; nleft > 0; level++)
	{
		uint32 nqueued = 0;
		uint32 kept = 0;

		for (uint32 i = 0; i < nleft; i++)
		{
			uint32 vertex = queue[nqueued] = left[kept] = left[i];

			CHECK_FOR_INTERRUPTS();
			nqueued += degrees[vertex] == level;
			kept += degrees[vertex] > level;
		}
		if (nqueued > 0)
			gpml_begin_round(job, nqueued + kept);
		nleft = kept;

		/* On the last level there is nobody to tell. */
		if (kept > 0)
			peel(&view, degrees, level, queue, nqueued);
	}
	pfree(left);
	pfree(queue);
	output = gpml_make_output(job, 0);
	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
		output[vertex] = Int64GetDatum(degrees[vertex]);
}

const GpmlAlgorithm gpml_cores = {
	.name = "cores",
	.outputs = {{"core", INT8OID}},
	.uses_arriving = true,
	.only_adjacency = true,
	.passes = 8,
	.run = run,
};
