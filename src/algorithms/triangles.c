/*
 * triangles.c
 *		Triangles and local clustering, by the forward method (Schank and Wagner, 2005).
 *
 * Each edge is kept at the end that has fewer.  No list is then longer than about the
 * square root of the number of edges, and a triangle is found once, from its least
 * vertex: that marks its list, and looks for the marks in the lists of those on it.
 */
#include "postgres.h"

#include "algorithms/simple.h"
#include "algorithms/table.h"

typedef enum Output
{
	TRIANGLES,
	CLUSTERING
} Output;

/* Also counts each vertex's neighbours. */
static GpmlLists
orient(GpmlJob *job, uint32 *degrees)
{
	const GpmlSimple view = gpml_simple_view(job);
	uint32 *offsets = GPML_ARRAY(job, uint32, (Size) job->nvertices + 1);
	uint32 *items = GPML_ARRAY(job, uint32, (Size) job->nedges + job->nvertices);
	uint32 *sizes = GPML_ARRAY(job, uint32, job->nvertices);
	uint32 count = 0;

	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
		sizes[vertex] =
			gpml_slice(&view.sides[0], vertex).count + gpml_slice(&view.sides[1], vertex).count;
	gpml_begin_round(job, job->nvertices);
	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
	{
		GpmlSlice slice = gpml_simple_neighbours(&view, vertex);
		uint64 own = (uint64) sizes[vertex] << 32 | vertex;

		gpml_step(vertex);
		offsets[vertex] = count;
		degrees[vertex] = slice.count;
		for (uint32 i = 0; i < slice.count; i++)
		{
			uint32 other = items[count] = slice.items[i];

			count += ((uint64) sizes[other] << 32 | other) > own;
		}
		if (unlikely(count > job->nedges))
			elog(ERROR, "the two ends of the edges do not agree");
	}
	offsets[job->nvertices] = count;
	pfree(sizes);
	return (GpmlLists){.offsets = offsets, .items = items};
}

static void
count_triangles(GpmlJob *job, const GpmlLists upper, uint64 *triangles)
{
	uint8 *marked = GPML_ZEROS(job, uint8, job->nvertices);
	uint32 nitems = upper.offsets[job->nvertices];

	gpml_begin_round(job, job->nvertices);
	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
	{
		uint32 first = upper.offsets[vertex];
		uint32 end = upper.offsets[vertex + 1];

		gpml_step(vertex);
		for (uint32 edge = first; edge < end; edge++)
			marked[upper.items[edge]] = 1;
		for (uint32 edge = first; edge < end; edge++)
		{
			GpmlSlice slice = gpml_slice(&upper, upper.items[edge]);
			uint32 found = 0;

			gpml_prefetch_lists(&upper, upper.items, edge, nitems);
			for (uint32 i = 0; i < slice.count; i++)
				found += marked[slice.items[i]];
			if (found == 0)
				continue;
			CHECK_FOR_INTERRUPTS();
			triangles[vertex] += found;
			triangles[upper.items[edge]] += found;
			for (uint32 i = 0; i < slice.count; i++)
				triangles[slice.items[i]] += marked[slice.items[i]];
		}
		for (uint32 edge = first; edge < end; edge++)
			marked[upper.items[edge]] = 0;
	}
}

static void
run(GpmlJob *job)
{
	uint32 *degrees = GPML_ARRAY(job, uint32, job->nvertices);
	const GpmlLists upper = orient(job, degrees);
	uint64 *triangles = GPML_ZEROS(job, uint64, job->nvertices);
	Datum *counts;
	Datum *clustering;

	count_triangles(job, upper, triangles);
	pfree(unconstify(uint32 *, upper.items));
	counts = gpml_make_output(job, TRIANGLES);
	clustering = gpml_make_output(job, CLUSTERING);
	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
	{
		double pairs = (double) degrees[vertex] * ((double) degrees[vertex] - 1) / 2;

		CHECK_FOR_INTERRUPTS();
		counts[vertex] = Int64GetDatum((int64) triangles[vertex]);
		clustering[vertex] = Float8GetDatum(pairs > 0 ? (double) triangles[vertex] / pairs : 0);
	}
}

const GpmlAlgorithm gpml_triangles = {
	.name = "triangles",
	.outputs = {[TRIANGLES] = {"triangles", INT8OID}, [CLUSTERING] = {"clustering", FLOAT8OID}},
	.uses_arriving = true,
	.only_adjacency = true,
	.passes = 20,
	.run = run,
};
