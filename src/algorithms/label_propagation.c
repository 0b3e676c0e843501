/*
 * label_propagation.c
 *		Communities by label propagation (Raghavan, Albert and Kumara, 2007), as LDBC
 * Graphalytics makes it deterministic.
 *
 * All vertices at once take the label that is most frequent at the other ends of their
 * edges, in both directions.  A label is the place of a vertex in the order of the keys,
 * and a tie goes to the least.
 */
#include "postgres.h"

#include <math.h>

#include "algorithms/table.h"

typedef struct Election
{
	const uint32 *labels;
	uint32 *votes; /* by label; zeros between elections */
	uint64 best;   /* the votes, and then the complement of the label */
} Election;

static inline void
count_votes(Election *election, GpmlSlice slice)
{
	for (uint32 i = 0; i < slice.count; i++)
	{
		uint32 label = election->labels[slice.items[i]];
		uint64 standing = (uint64) ++election->votes[label] << 32 | ~label;

		election->best = Max(election->best, standing);
	}
}

static inline void
clear_votes(const Election *election, GpmlSlice slice)
{
	for (uint32 i = 0; i < slice.count; i++)
		election->votes[election->labels[slice.items[i]]] = 0;
}

/* Returns whether any label has changed. */
static bool
propagate(GpmlJob *job, const uint32 *labels, uint32 *votes, uint32 *next)
{
	const GpmlLists lists[] = {job->leaving, *gpml_arriving(job)};
	bool changed = false;

	gpml_begin_round(job, job->nvertices);
	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
	{
		Election election = {labels, votes, ~labels[vertex]};

		gpml_step(vertex);
		for (size_t side = 0; side < lengthof(lists); side++)
			count_votes(&election, gpml_slice(&lists[side], vertex));
		for (size_t side = 0; side < lengthof(lists); side++)
			clear_votes(&election, gpml_slice(&lists[side], vertex));
		next[vertex] = ~(uint32) election.best;
		changed |= next[vertex] != labels[vertex];
	}
	return changed;
}

static void
run(GpmlJob *job)
{
	const uint32 *sorted = job->sort_vertices(job);
	uint32 *labels[] = {gpml_invert(job, sorted), GPML_ARRAY(job, uint32, job->nvertices)};
	uint32 *votes = GPML_ZEROS(job, uint32, job->nvertices);
	bool changed = true;

	while (changed && job->rounds < DatumGetInt64(job->options[0].value))
		changed = propagate(job, labels[job->rounds % 2], votes, labels[1 - job->rounds % 2]);
	gpml_output_groups(job, labels[job->rounds % 2], sorted);
}

const GpmlAlgorithm gpml_label_propagation = {
	.name = "label_propagation",
	.options = {{"iterations", INT8OID, 10, 1, INFINITY}},
	.outputs = {{"community", INT8OID}},
	.uses_arriving = true,
	.passes = 40,
	.run = run,
};
