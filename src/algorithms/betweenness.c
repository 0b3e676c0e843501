/*
 * betweenness.c
 *		Betweenness, by a breadth-first search from each source (Brandes, 2001).
 *
 * A search counts the shortest paths to each vertex, and notes the edges that they
 * take.  Going back over those gives each vertex its share of the paths beyond it.
 *
 * The graph is copied in the order of the keys, so floats are always added in the same
 * order.  Paths can be too many for a float, as in a large grid; the search from that
 * source is then made again with logarithms.
 */
#include "postgres.h"

#include <math.h>

#include "algorithms/table.h"

typedef enum Option
{
	SAMPLES,
	SEED
} Option;

/* Beyond this, the reciprocal of a number of paths might lose digits. */
#define MOST_PATHS 1e290

typedef struct Search
{
	GpmlLists leaving;
	uint32 *distances; /* GPML_NO_VERTEX between searches */
	uint32 *queue;
	uint32 count;
	uint32 *successors; /* the ends of the edges that shortest paths take */
	uint32 *firsts;		/* by place in the queue, and one more: where its successors begin */
	double *paths;		/* by vertex; zeros between searches */
	double *shares;		/* by vertex: the paths to it and beyond, for each path to it */
} Search;

/* The simple graph, with each vertex numbered by its place in the order, and each list sorted. */
static GpmlLists
copy_in_order(GpmlJob *job, const uint32 *sorted)
{
	const GpmlLists *arriving = gpml_arriving(job);
	const uint32 *places = gpml_invert(job, sorted);
	uint32 *offsets = GPML_ZEROS(job, uint32, (Size) job->nvertices + 1);
	uint32 *latest = GPML_ARRAY(job, uint32, job->nvertices);
	uint32 *items = NULL;

	/* The first pass counts, and the second fills each list from its end. */
	for (int pass = 0; pass < 2; pass++)
	{
		memset(latest, -1, job->nvertices * sizeof(uint32));
		for (uint32 to = job->nvertices; to-- > 0;)
		{
			GpmlSlice slice = gpml_slice(arriving, sorted[to]);

			gpml_step(job->nvertices - to);
			for (uint32 i = 0; i < slice.count; i++)
			{
				uint32 from = places[slice.items[i]];

				if (from == to || latest[from] == to)
					continue;
				latest[from] = to;
				if (items)
					items[--offsets[from]] = to;
				else
					offsets[from]++;
			}
		}
		if (items == NULL)
			items = GPML_ARRAY(job, uint32, gpml_sum_counts(offsets, job->nvertices));
	}
	pfree(latest);
	return (GpmlLists){.offsets = offsets, .items = items};
}

/* Queues what the source reaches, and lists the successors.  Its inner loop has no branch. */
static void
explore(Search *search, uint32 source)
{
	const GpmlLists leaving = search->leaving;
	uint32 *distances = search->distances;
	uint32 *queue = search->queue;
	uint32 *successors = search->successors;
	uint32 count = 1;
	uint32 nsuccessors = 0;

	queue[0] = source;
	distances[source] = 0;
	for (uint32 at = 0; at < count; at++)
	{
		GpmlSlice slice = gpml_slice(&leaving, queue[at]);
		uint32 next = distances[queue[at]] + 1;

		CHECK_FOR_INTERRUPTS();
		gpml_prefetch_lists(&leaving, queue, at, count);
		search->firsts[at] = nsuccessors;
		for (uint32 i = 0; i < slice.count; i++)
		{
			uint32 other = queue[count] = successors[nsuccessors] = slice.items[i];
			uint32 distance = distances[other];

			count += distance > next;
			nsuccessors += distance >= next;
			distances[other] = Min(distance, next);
		}
	}
	search->firsts[count] = nsuccessors;
	search->count = count;
}

/* Returns false, and adds nothing to the scores, if the paths are too many. */
static bool
add_plainly(const Search *search, double *scores)
{
	double *paths = search->paths;

	paths[search->queue[0]] = 1;
	for (uint32 at = 0; at < search->count; at++)
	{
		double own = paths[search->queue[at]];

		CHECK_FOR_INTERRUPTS();
		if (unlikely(own > MOST_PATHS))
			return false;
		for (uint32 i = search->firsts[at]; i < search->firsts[at + 1]; i++)
			paths[search->successors[i]] += own;
	}
	for (uint32 at = search->count; --at > 0;)
	{
		uint32 vertex = search->queue[at];
		double beyond = 0;

		CHECK_FOR_INTERRUPTS();
		for (uint32 i = search->firsts[at]; i < search->firsts[at + 1]; i++)
			beyond += search->shares[search->successors[i]];
		scores[vertex] += paths[vertex] * beyond;
		search->shares[vertex] = 1 / paths[vertex] + beyond;
	}
	return true;
}

/* Here "paths" holds logarithms, and a share is not divided by the paths to its vertex. */
static void
add_by_logarithms(const Search *search, double *scores)
{
	double *paths = search->paths;

	for (uint32 at = 0; at < search->count; at++)
		paths[search->queue[at]] = at == 0 ? 0 : -INFINITY;
	for (uint32 at = 0; at < search->count; at++)
	{
		double own = paths[search->queue[at]];

		CHECK_FOR_INTERRUPTS();
		for (uint32 i = search->firsts[at]; i < search->firsts[at + 1]; i++)
		{
			double *other = &paths[search->successors[i]];

			*other = Max(own, *other) + log1p(exp(-fabs(own - *other)));
		}
	}
	for (uint32 at = search->count; --at > 0;)
	{
		uint32 vertex = search->queue[at];
		double beyond = 0;

		CHECK_FOR_INTERRUPTS();
		for (uint32 i = search->firsts[at]; i < search->firsts[at + 1]; i++)
			beyond += exp(paths[vertex] - paths[search->successors[i]]) *
					  search->shares[search->successors[i]];
		scores[vertex] += beyond;
		search->shares[vertex] = 1 + beyond;
	}
}

static void
add_source(Search *search, uint32 source, double *scores)
{
	explore(search, source);
	if (!add_plainly(search, scores))
		add_by_logarithms(search, scores);
	for (uint32 at = 0; at < search->count; at++)
	{
		search->distances[search->queue[at]] = GPML_NO_VERTEX;
		search->paths[search->queue[at]] = 0;
	}
}

static void
run(GpmlJob *job)
{
	uint32 count = job->nvertices;
	const NullableDatum *samples = &job->options[SAMPLES];
	uint32 nsources = samples->isnull ? count : (uint32) Min(DatumGetInt64(samples->value), count);
	uint64 random = DatumGetInt64(job->options[SEED].value);
	const uint32 *sorted = job->sort_vertices(job);
	uint32 *sources = GPML_ARRAY(job, uint32, count);
	double *scores = GPML_ZEROS(job, double, count);
	Search search = {.leaving = copy_in_order(job, sorted),
					 .distances = GPML_ARRAY(job, uint32, count),
					 .queue = GPML_ARRAY(job, uint32, (Size) count + 1),
					 .successors = GPML_ARRAY(job, uint32, (Size) job->nedges + 1),
					 .firsts = GPML_ARRAY(job, uint32, (Size) count + 1),
					 .paths = GPML_ZEROS(job, double, count),
					 .shares = GPML_ARRAY(job, double, count)};
	Datum *output = gpml_make_output(job, 0);

	for (uint32 vertex = 0; vertex < count; vertex++)
	{
		sources[vertex] = vertex;
		search.distances[vertex] = GPML_NO_VERTEX;
	}
	if (nsources < count)
		gpml_shuffle(sources, count, &random);
	gpml_begin_round(job, nsources);
	for (uint32 i = 0; i < nsources; i++)
	{
		gpml_report_step(i);
		add_source(&search, sources[i], scores);
	}
	for (uint32 i = 0; i < count; i++)
		output[sorted[i]] = Float8GetDatum(scores[i] * ((double) count / nsources));
}

const GpmlAlgorithm gpml_betweenness = {
	.name = "betweenness",
	.options = {[SAMPLES] = {"samples", INT8OID, 0, 1, INFINITY, GPML_OPTION_NULLABLE},
				[SEED] = {"seed", INT8OID, 0, -INFINITY, INFINITY}},
	.outputs = {{"score", FLOAT8OID}},
	.uses_arriving = true,
	.passes = 1000,
	.run = run,
};
