/*
 * pagerank.c
 *		PageRank (Brin and Page, 1998), by power iteration.
 *
 * In each round every vertex shares out its score among its edges.  What is not
 * passed on that way, and all the score of a dead end, is spread by the jumps.
 *
 * Scores are integers, in units of 2^-62, so their sums do not depend on the order of
 * the edges.  Each share is rounded down, and what that loses joins the jumps.
 */
#include "postgres.h"

#include <math.h>

#include "algorithms/table.h"

#define ONE ((int64) 1 << 62)

/* So many edges before a score is added to, it is fetched. */
#define AHEAD 48

typedef enum Option
{
	DAMPING,
	ITERATIONS,
	TOLERANCE,
	RESTART
} Option;

/* Scales weights, of which the greatest is given and is not 0, so that they sum to 1. */
static void
normalise(const double *weights, uint32 count, double greatest, double *shares)
{
	uint64 high = 0;
	uint64 low = 0;
	double sum;

	for (uint32 i = 0; i < count; i++)
	{
		uint64 units = (int64) (weights[i] / greatest * (double) ONE);

		high += units >> 32;
		low += (uint32) units;
	}
	sum = ((double) high * 0x1p32 + (double) low) / (double) ONE;
	for (uint32 i = 0; i < count; i++)
		shares[i] = weights[i] / greatest / sum;
}

/* By vertex: its share of the jumps.  NULL if all have the same. */
static double *
jump_shares(GpmlJob *job)
{
	double greatest = 0;
	double *shares;

	if (job->vertex_weights == NULL)
		return NULL;
	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
		greatest = Max(greatest, job->vertex_weights[vertex]);
	if (greatest == 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("option \"restart\" of pagerank is 0 for every vertex"));
	shares = GPML_ARRAY(job, double, job->nvertices);
	normalise(job->vertex_weights, job->nvertices, greatest, shares);
	return shares;
}

/* By edge: its share of what its source passes on.  NULL if the edges have no costs. */
static double *
edge_shares(GpmlJob *job)
{
	const GpmlLists *leaving = &job->leaving;
	double *shares = leaving->costs ? GPML_ARRAY(job, double, job->nedges) : NULL;

	for (uint32 vertex = 0; shares && vertex < job->nvertices; vertex++)
	{
		uint32 first = leaving->offsets[vertex];
		uint32 end = leaving->offsets[vertex + 1];
		double greatest = 0;

		gpml_step(vertex);
		for (uint32 edge = first; edge < end; edge++)
		{
			shares[edge] = gpml_edge_weight(job, edge);
			greatest = Max(greatest, shares[edge]);
		}
		if (greatest > 0)
			normalise(shares + first, end - first, greatest, shares + first);
	}
	return shares;
}

/* These return how much they have passed on. */
static int64
pass_equally(const GpmlJob *job, double damping, const int64 *scores, int64 *next)
{
	const GpmlLists leaving = job->leaving;
	int64 passed = 0;

	for (uint32 vertex = 0, count = job->nvertices; vertex < count; vertex++)
	{
		GpmlSlice slice = gpml_slice(&leaving, vertex);
		int64 share = (int64) (damping * (double) scores[vertex] / Max(slice.count, 1));

		gpml_step(vertex);
		if (leaving.offsets && leaving.offsets[vertex + 1] + AHEAD <= job->nedges)
			for (uint32 i = 0; i < slice.count; i++)
			{
				gpml_prefetch(&next[slice.items[i + AHEAD]]);
				next[slice.items[i]] += share;
			}
		else
			for (uint32 i = 0; i < slice.count; i++)
				next[slice.items[i]] += share;
		passed += share * slice.count;
	}
	return passed;
}

static int64
pass_by_weight(const GpmlJob *job, double damping, const double *shares, const int64 *scores,
			   int64 *next)
{
	const GpmlLists leaving = job->leaving;
	uint32 last = job->nedges - 1;
	int64 passed = 0;

	for (uint32 vertex = 0, count = job->nvertices; vertex < count; vertex++)
	{
		double amount = damping * (double) scores[vertex];

		gpml_step(vertex);
		for (uint32 edge = leaving.offsets[vertex]; edge < leaving.offsets[vertex + 1]; edge++)
		{
			int64 share = (int64) (amount * shares[edge]);

			gpml_prefetch(&next[leaving.items[Min(edge + AHEAD, last)]]);
			next[leaving.items[edge]] += share;
			passed += share;
		}
	}
	return passed;
}

/* Spreads the amount, moves "next" to the scores and clears it.  Returns how much they changed. */
static double
jump(const GpmlJob *job, const double *shares, int64 amount, int64 *scores, int64 *next)
{
	int64 each = amount / job->nvertices;
	uint64 change = 0;

	for (uint32 vertex = 0, count = job->nvertices; vertex < count; vertex++)
	{
		int64 score = next[vertex] + (shares ? (int64) ((double) amount * shares[vertex]) : each);

		CHECK_FOR_INTERRUPTS();
		change += llabs(score - scores[vertex]);
		scores[vertex] = score;
		next[vertex] = 0;
	}
	return (double) change / (double) ONE;
}

static void
run(GpmlJob *job)
{
	double damping = DatumGetFloat8(job->options[DAMPING].value);
	int64 iterations = DatumGetInt64(job->options[ITERATIONS].value);
	double tolerance = DatumGetFloat8(job->options[TOLERANCE].value);
	const double *jumps = jump_shares(job);
	const double *shares = edge_shares(job);
	int64 *scores = GPML_ZEROS(job, int64, job->nvertices);
	int64 *next = GPML_ZEROS(job, int64, job->nvertices);
	double change;
	Datum *output;

	jump(job, jumps, ONE, scores, next);
	do
	{
		int64 passed;

		gpml_begin_round(job, job->nvertices);
		passed = shares ? pass_by_weight(job, damping, shares, scores, next)
						: pass_equally(job, damping, scores, next);
		change = jump(job, jumps, Max(ONE - passed, 0), scores, next);
	} while (change >= tolerance && job->rounds < iterations);

	if (change >= tolerance && tolerance > 0)
		ereport(
			WARNING,
			errmsg_plural("pagerank did not converge in %lld iteration",
						  "pagerank did not converge in %lld iterations", iterations,
						  (long long) iterations),
			errdetail("The last changed the scores by %.2g, and the tolerance is %g.", change,
					  tolerance),
			errhint(
				"Raise \"iterations\" or \"tolerance\". A tolerance of 0 asks for no convergence."));
	pfree(next);
	output = gpml_make_output(job, 0);
	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
		output[vertex] = Float8GetDatum((double) scores[vertex] / (double) ONE);
}

const GpmlAlgorithm gpml_pagerank = {
	.name = "pagerank",
	.options = {[DAMPING] = {"damping", FLOAT8OID, 0.85, 0, 1},
				[ITERATIONS] = {"iterations", INT8OID, 100, 1, INFINITY},
				[TOLERANCE] = {"tolerance", FLOAT8OID, 1e-7, 0, INFINITY},
				[RESTART] = {"restart", FLOAT8OID, 1, 0, INFINITY, GPML_OPTION_PER_VERTEX}},
	.outputs = {{"score", FLOAT8OID}},
	.takes_cost = true,
	.passes = 30,
	.run = run,
};
