/*
 * simple.c
 *		Prepares the simple, undirected view of a graph.
 */
#include "postgres.h"

#include "algorithms/simple.h"

GpmlSimple
gpml_simple_view(GpmlJob *job)
{
	GpmlSimple view = {{job->leaving, *gpml_arriving(job)},
					   GPML_ZEROS(job, uint64, job->nvertices / 64 + 1)};
	uint64 most = 0;

	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
	{
		uint64 degree = (uint64) gpml_slice(&view.sides[0], vertex).count +
						gpml_slice(&view.sides[1], vertex).count;

		CHECK_FOR_INTERRUPTS();
		most = Max(most, degree);
	}
	view.neighbours = GPML_ARRAY(job, uint32, Min(most, job->nvertices) + 1);
	return view;
}
