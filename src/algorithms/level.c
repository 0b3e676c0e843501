/*
 * level.c
 *		Makes the graphs on which communities are sought.
 */
#include "postgres.h"

#include "algorithms/level.h"

/* By edge: its cost, scaled so that twice their sum fits. */
static int64 *
scale_costs(GpmlJob *job)
{
	int64 *weights = GPML_ARRAY(job, int64, job->nedges);
	double most = 0x1p61 / Max(job->nedges, 1);
	double greatest = 0;

	for (uint32 edge = 0; edge < job->nedges; edge++)
	{
		double weight = gpml_edge_weight(job, edge);

		CHECK_FOR_INTERRUPTS();
		greatest = Max(greatest, weight);
	}
	for (uint32 edge = 0; edge < job->nedges; edge++)
	{
		CHECK_FOR_INTERRUPTS();
		weights[edge] = greatest > 0 ? (int64) (gpml_edge_weight(job, edge) / greatest * most) : 0;
	}
	return weights;
}

/* Without items, it counts the edges and sums the strengths.  With them, it fills the lists. */
static pg_attribute_always_inline void
list_edges(const GpmlJob *job, const uint32 *places, const int64 *weights, GpmlLevel *level,
		   uint32 *offsets, uint32 *items)
{
	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
	{
		GpmlSlice slice = gpml_slice(&job->leaving, vertex);

		gpml_step(vertex);
		for (uint32 i = 0; i < slice.count; i++)
		{
			uint32 ends[] = {places[vertex], places[slice.items[i]]};
			int64 weight = weights ? weights[job->leaving.offsets[vertex] + i] : 1;
			bool listed = weight > 0 && ends[0] != ends[1];

			for (int end = 0; end < 2; end++)
			{
				if (items == NULL)
				{
					level->strengths[ends[end]] += weight;
					offsets[ends[end]] += listed;
				}
				else if (listed)
				{
					items[--offsets[ends[end]]] = ends[1 - end];
					if (weights)
						level->weights[offsets[ends[end]]] = weight;
				}
			}
		}
	}
}

GpmlLevel
gpml_first_level(GpmlJob *job, const uint32 *order)
{
	uint32 *places = gpml_invert(job, order);
	int64 *weights = job->leaving.costs ? scale_costs(job) : NULL;
	uint32 *offsets = GPML_ZEROS(job, uint32, (Size) job->nvertices + 1);
	GpmlLevel level = {job->nvertices, .strengths = GPML_ZEROS(job, int64, job->nvertices)};
	uint32 *items;

	Assert(job->nedges <= PG_INT32_MAX);
	list_edges(job, places, weights, &level, offsets, NULL);
	items = GPML_ARRAY(job, uint32, gpml_sum_counts(offsets, level.count));
	level.weights = weights ? GPML_ARRAY(job, int64, offsets[level.count]) : NULL;
	list_edges(job, places, weights, &level, offsets, items);
	level.lists = (GpmlLists){.offsets = offsets, .items = items};
	pfree(places);
	if (weights)
		pfree(weights);
	return level;
}

/* Lists the vertices by group, and leaves in "firsts" where each group begins. */
static uint32 *
list_members(GpmlJob *job, const GpmlLevel *level, const uint32 *groups, uint32 ngroups,
			 uint32 *firsts)
{
	uint32 *members = GPML_ARRAY(job, uint32, level->count);

	for (uint32 vertex = 0; vertex < level->count; vertex++)
	{
		CHECK_FOR_INTERRUPTS();
		firsts[groups[vertex]]++;
	}
	gpml_sum_counts(firsts, ngroups);
	for (uint32 vertex = level->count; vertex-- > 0;)
	{
		CHECK_FOR_INTERRUPTS();
		members[--firsts[groups[vertex]]] = vertex;
	}
	return members;
}

GpmlLevel
gpml_merge_level(GpmlJob *job, const GpmlLevel *level, const uint32 *groups, uint32 ngroups)
{
	Size room = Min(level->lists.offsets[level->count], (uint64) ngroups * ngroups) + 1;
	uint32 *firsts = GPML_ZEROS(job, uint32, (Size) ngroups + 1);
	uint32 *members = list_members(job, level, groups, ngroups, firsts);
	GpmlTie *ties = GPML_ZEROS(job, GpmlTie, ngroups);
	uint32 *offsets = GPML_ARRAY(job, uint32, (Size) ngroups + 1);
	uint32 *items = GPML_ARRAY(job, uint32, room);
	GpmlLevel merged = {ngroups,
						{.offsets = offsets, .items = items},
						GPML_ARRAY(job, int64, room),
						GPML_ZEROS(job, int64, ngroups)};
	uint32 count = 0;

	for (uint32 group = 0; group < ngroups; group++)
	{
		offsets[group] = count;

		/* With a weight already, the group does not get on its own list. */
		ties[group].weight = 1;
		for (uint32 at = firsts[group]; at < firsts[group + 1]; at++)
		{
			gpml_step(at);
			gpml_prefetch_level(level, members, at, level->count);
			count = gpml_add_ties(level, members[at], groups, ties, items, count);
			merged.strengths[group] += level->strengths[members[at]];
		}
		ties[group].weight = 0;
		for (uint32 edge = offsets[group]; edge < count; edge++)
		{
			merged.weights[edge] = ties[items[edge]].weight;
			ties[items[edge]].weight = 0;
		}
	}
	offsets[ngroups] = count;
	pfree(firsts);
	pfree(members);
	pfree(ties);
	return merged;
}

void
gpml_free_level(GpmlLevel *level)
{
	pfree(unconstify(uint32 *, level->lists.offsets));
	pfree(unconstify(uint32 *, level->lists.items));
	pfree(level->strengths);
	if (level->weights)
		pfree(level->weights);
}
