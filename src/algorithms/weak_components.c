/*
 * weak_components.c
 *		Weakly connected components, by Afforest (Sutton, Ben-Nun and Barak, 2018).
 *
 * This is union-find.  Two edges of each vertex are enough to join most of a giant
 * component.  The other edges of its members can then be passed over, since any that
 * matters is also seen from its other end.
 */
#include "postgres.h"

#include "algorithms/table.h"

#define FIRST_EDGES 2
#define SAMPLES 1024
#define AHEAD 12

/* A vertex's parent is never above it. */
static inline uint32
find_root(uint32 *parents, uint32 vertex)
{
	while (parents[vertex] != vertex)
		vertex = parents[vertex] = parents[parents[vertex]];
	return vertex;
}

static inline void
join_slice(uint32 *parents, uint32 vertex, GpmlSlice slice, uint32 first, uint32 end)
{
	uint32 root = find_root(parents, vertex);

	for (uint32 i = first; i < Min(end, slice.count); i++)
	{
		uint32 other = find_root(parents, parents[slice.items[i]]);

		parents[Max(root, other)] = Min(root, other);
		root = Min(root, other);
	}
}

/* For the first edges of two vertices to come: the parents at their ends, and then theirs. */
static inline void
prefetch_parents(const uint32 *parents, GpmlSlice later, GpmlSlice sooner)
{
	if (later.count > 0)
	{
		gpml_prefetch(&parents[later.items[0]]);
		gpml_prefetch(&parents[later.items[later.count > 1]]);
	}
	if (sooner.count > 0)
	{
		gpml_prefetch(&parents[parents[sooner.items[0]]]);
		gpml_prefetch(&parents[parents[sooner.items[sooner.count > 1]]]);
	}
}

static void
flatten(uint32 *parents, uint32 count)
{
	for (uint32 vertex = 0; vertex < count; vertex++)
	{
		CHECK_FOR_INTERRUPTS();
		parents[vertex] = parents[parents[vertex]];
	}
}

/* The root that most of a sample have, if there is one; otherwise any. */
static uint32
likely_giant(const uint32 *parents, uint32 count)
{
	uint32 giant = 0;
	int lead = 0;

	for (uint64 i = 0; i < SAMPLES; i++)
	{
		uint32 root = parents[i * count / SAMPLES];

		giant = lead == 0 ? root : giant;
		lead += root == giant ? 1 : -1;
	}
	return giant;
}

static void
run(GpmlJob *job)
{
	const GpmlLists leaving = job->leaving;
	uint32 count = job->nvertices;
	uint32 *parents = GPML_ARRAY(job, uint32, count);
	bool both_ways = gpml_has_arriving(job);
	uint32 giant;

	for (uint32 vertex = 0; vertex < count; vertex++)
		parents[vertex] = vertex;
	gpml_begin_round(job, count);
	for (uint32 vertex = 0; vertex < count; vertex++)
	{
		gpml_step(vertex);
		if (vertex + 2 * AHEAD < count)
			prefetch_parents(parents, gpml_slice(&leaving, vertex + 2 * AHEAD),
							 gpml_slice(&leaving, vertex + AHEAD));
		join_slice(parents, vertex, gpml_slice(&leaving, vertex), 0, FIRST_EDGES);
	}
	flatten(parents, count);
	giant = both_ways ? likely_giant(parents, count) : GPML_NO_VERTEX;

	gpml_begin_round(job, count);
	for (uint32 vertex = 0; vertex < count; vertex++)
	{
		gpml_step(vertex);
		if (parents[vertex] == giant)
			continue;
		join_slice(parents, vertex, gpml_slice(&leaving, vertex), FIRST_EDGES, PG_UINT32_MAX);
		if (both_ways)
			join_slice(parents, vertex, gpml_slice(&job->arriving, vertex), 0, PG_UINT32_MAX);
	}
	flatten(parents, count);
	gpml_output_groups(job, parents, job->sort_vertices(job));
}

const GpmlAlgorithm gpml_weak_components = {
	.name = "weak_components",
	.outputs = {{"component", INT8OID}},
	.uses_arriving = true,
	.only_adjacency = true,
	.passes = 1,
	.run = run,
};
