/*
 * longest_paths.c
 *		The greatest cost of a path to each vertex, in a topological order (Kahn, 1962).
 *
 * A vertex is queued once all the edges to it have been taken, and its length is then
 * final.  Those that are never queued lie on a cycle, or after one.  Sums are exact.
 */
#include "postgres.h"

#include "algorithms/table.h"

/* Whatever is still waiting has a predecessor that is, so going backwards must come round. */
static void
refuse_cycle(GpmlJob *job, const uint32 *waiting)
{
	const GpmlLists *arriving = gpml_arriving(job);
	const uint32 *sorted = job->sort_vertices(job);
	const uint32 *places = gpml_invert(job, sorted);
	bool *passed = GPML_ZEROS(job, bool, job->nvertices);
	uint32 place = 0;
	char *name;

	while (waiting[sorted[place]] == 0)
		place++;
	while (!passed[place])
	{
		GpmlSlice slice = gpml_slice(arriving, sorted[place]);

		CHECK_FOR_INTERRUPTS();
		passed[place] = true;
		place = GPML_NO_VERTEX;
		for (uint32 i = 0; i < slice.count; i++)
			place = waiting[slice.items[i]] > 0 ? Min(place, places[slice.items[i]]) : place;
		Assert(place != GPML_NO_VERTEX);
	}
	name = job->name_vertex(job, sorted[place]);
	ereport(ERROR, errcode(ERRCODE_DATA_EXCEPTION),
			name ? errmsg("graph of longest_paths has a cycle through vertex %s", name)
				 : errmsg("graph of longest_paths has a cycle"),
			errhint("strong_components finds all the vertices that lie on cycles together."));
}

/* Each length owns its memory, if it has any. */
static inline void
offer(GpmlJob *job, GpmlCost *length, GpmlCost before, GpmlCost step)
{
	GpmlCost sum = gpml_cost_add(job->cost_kind, before, step);

	if (!gpml_cost_less(job->cost_kind, *length, sum))
	{
		gpml_cost_free(sum);
		return;
	}
	if (gpml_cost_is_wide(sum))
		gpml_budget_note(job->budget, GPML_WIDE_COST_SIZE);
	gpml_cost_free(*length);
	*length = sum;
}

static void
write_output(GpmlJob *job, const GpmlCost *lengths)
{
	Datum *output = gpml_make_output(job, 0);
	MemoryContext caller = MemoryContextSwitchTo(job->results);

	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
	{
		CHECK_FOR_INTERRUPTS();
		gpml_budget_note(job->budget, GPML_WIDE_COST_SIZE);
		output[vertex] = job->cost_type == INTERVALOID
							 ? gpml_cost_to_interval(lengths[vertex])
							 : gpml_cost_to_datum(job->cost_kind, lengths[vertex]);
	}
	MemoryContextSwitchTo(caller);
}

static void
run(GpmlJob *job)
{
	const GpmlLists leaving = job->leaving;
	const GpmlCost one = gpml_cost_from_integer(job->cost_kind, 1);
	uint32 *waiting = GPML_ZEROS(job, uint32, job->nvertices); /* edges still to come */
	uint32 *queue = GPML_ARRAY(job, uint32, (Size) job->nvertices + 1);
	GpmlCost *lengths = GPML_ZEROS(job, GpmlCost, job->nvertices);
	uint32 count = 0;

	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
	{
		GpmlSlice slice = gpml_slice(&leaving, vertex);

		gpml_step(vertex);
		for (uint32 i = 0; i < slice.count; i++)
			waiting[slice.items[i]]++;
	}
	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
	{
		queue[count] = vertex;
		count += waiting[vertex] == 0;
	}
	gpml_begin_round(job, job->nvertices);
	for (uint32 at = 0; at < count; at++)
	{
		uint32 vertex = queue[at];
		GpmlSlice slice = gpml_slice(&leaving, vertex);

		gpml_step(at);
		gpml_prefetch_lists(&leaving, queue, at, count);
		for (uint32 i = 0; i < slice.count; i++)
		{
			uint32 other = queue[count] = slice.items[i];

			count += --waiting[other] == 0;
			offer(job, &lengths[other], lengths[vertex],
				  leaving.costs ? leaving.costs[leaving.offsets[vertex] + i] : one);
		}
	}
	if (count < job->nvertices)
		refuse_cycle(job, waiting);
	write_output(job, lengths);
}

const GpmlAlgorithm gpml_longest_paths = {
	.name = "longest_paths",
	.outputs = {{"length", InvalidOid}},
	.takes_cost = true,
	.passes = 3,
	.run = run,
};
