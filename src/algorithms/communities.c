/*
 * communities.c
 *		Communities of high modularity, by Leiden's method (Traag, Waltman and van Eck, 2019).
 *
 * Vertices move to the community that gains most.  Each community is then refined into
 * connected parts, those become the vertices of a smaller graph, and that is treated
 * in the same way.  The whole is repeated from its result while that pays.
 *
 * Refinement takes the best part, where the paper draws among the well connected.  Ties
 * go to the least number, and numbers follow from the keys, so the seed decides the rest.
 */
#include "postgres.h"

#include <math.h>

#include "algorithms/level.h"
#include "algorithms/table.h"

typedef enum Option
{
	RESOLUTION,
	SEED
} Option;

/* A descent that adds less than this share to the modularity is the last. */
#define LEAST_IMPROVEMENT 0.01
#define MOST_DESCENTS 10

/* On a small graph chance counts for more, and the best of several starts costs little. */
#define SMALL_SIZE 50000
#define MOST_STARTS 16

/* Of a vertex's strength: a smaller gain might be an error of rounding, and moves could go round.
 */
#define LEAST_GAIN 1e-12

/* The arrays are by vertex or by group, and have room for those of the first level. */
typedef struct Leiden
{
	GpmlJob *job;
	double resolution;
	double penalty; /* the resolution over the strength of the whole graph */
	double strength;
	uint64 random;

	uint32 *communities;
	uint32 *parts;
	GpmlTie *ties;
	uint32 *tied;
	uint32 *queue;
	uint32 *spare;
	uint8 *flags;
} Leiden;

static void
shuffle_queue(Leiden *leiden, uint32 count)
{
	for (uint32 vertex = 0; vertex < count; vertex++)
		leiden->queue[vertex] = vertex;
	gpml_shuffle(leiden->queue, count, &leiden->random);
}

static void
sum_strengths(const GpmlLevel *level, const uint32 *groups, GpmlTie *ties)
{
	memset(ties, 0, level->count * sizeof(GpmlTie));
	for (uint32 vertex = 0; vertex < level->count; vertex++)
	{
		CHECK_FOR_INTERRUPTS();
		ties[groups[vertex]].strength += level->strengths[vertex];
	}
}

/* Of the tied groups, the one that gains most, and more than "least"; or "own".  Clears the ties.
 */
static inline uint32
best_group(const Leiden *leiden, uint32 ntied, double penalty, uint32 own, double *least)
{
	uint32 best = own;
	double most = *least;

	for (uint32 i = 0; i < ntied; i++)
	{
		uint32 group = leiden->tied[i];
		GpmlTie *tie = &leiden->ties[group];
		double gain = (double) tie->weight - penalty * (double) tie->strength;

		if (gain >= most && (gain > most || (best != own && group < best)))
		{
			most = gain;
			best = group;
		}
		tie->weight = 0;
	}
	*least = most;
	return best;
}

/* "empty" is a stack of the communities that have no strength. */
static inline bool
move_vertex(Leiden *leiden, const GpmlLevel *level, uint32 vertex, uint32 *empty, uint32 *nempty)
{
	GpmlTie *ties = leiden->ties;
	int64 strength = level->strengths[vertex];
	double penalty = leiden->penalty * (double) strength;
	uint32 own = leiden->communities[vertex];
	uint32 ntied = gpml_add_ties(level, vertex, leiden->communities, ties, leiden->tied, 0);
	double gain;
	uint32 best;

	ties[own].strength -= strength;
	gain = (double) ties[own].weight - penalty * (double) ties[own].strength;
	gain += LEAST_GAIN * ((double) strength + fabs(gain));
	best = best_group(leiden, ntied, penalty, own, &gain);
	if (gain < 0 && *nempty > 0)
		best = empty[--*nempty];
	ties[best].strength += strength;
	if (best == own)
		return false;
	if (ties[own].strength == 0)
		empty[(*nempty)++] = own;
	leiden->communities[vertex] = best;
	return true;
}

/* A vertex is looked at again, in the next round, if a neighbour moves to another community. */
static void
move_vertices(Leiden *leiden, const GpmlLevel *level)
{
	uint8 *queued = memset(leiden->flags, true, level->count);
	uint32 *empty = leiden->parts;
	uint32 nempty = 0;
	uint32 count = level->count;

	sum_strengths(level, leiden->communities, leiden->ties);
	for (uint32 group = 0; group < level->count; group++)
	{
		if (leiden->ties[group].strength == 0)
			empty[nempty++] = group;
	}
	shuffle_queue(leiden, count);
	memcpy(leiden->spare, leiden->queue, count * sizeof(uint32));
	while (count > 0)
	{
		gpml_begin_round(leiden->job, count);
		for (uint32 at = 0; at < count; at++)
		{
			uint32 vertex = leiden->queue[at];
			GpmlSlice slice = gpml_slice(&level->lists, vertex);

			gpml_step(at);
			gpml_prefetch_level(level, leiden->queue, at, count);
			queued[vertex] = false;
			if (!move_vertex(leiden, level, vertex, empty, &nempty))
				continue;
			for (uint32 i = 0; i < slice.count; i++)
				queued[slice.items[i]] |=
					leiden->communities[slice.items[i]] != leiden->communities[vertex];
		}
		count = 0;
		for (uint32 at = 0; at < level->count; at++)
		{
			leiden->queue[count] = leiden->spare[at];
			count += queued[leiden->spare[at]];
		}
	}
}

/* As gpml_add_ties(), for the parts of the vertex's community.  Other edges count as loops. */
static inline uint32
tie_within(const Leiden *leiden, const GpmlLevel *level, uint32 vertex)
{
	const uint32 *communities = leiden->communities;
	GpmlTie *ties = leiden->ties;
	uint32 own = communities[vertex];
	uint32 end = level->lists.offsets[vertex + 1];
	uint32 ntied = 0;

	ties[vertex].weight = 1;
	for (uint32 edge = level->lists.offsets[vertex]; edge < end; edge++)
	{
		uint32 other = level->lists.items[edge];
		uint32 within = -(uint32) (communities[other] == own);
		uint32 part = leiden->tied[ntied] = leiden->parts[(other & within) | (vertex & ~within)];

		ntied += ties[part].weight == 0;
		ties[part].weight += level->weights ? level->weights[edge] : 1;
	}
	ties[vertex].weight = 0;
	return ntied;
}

/* Each vertex that is still alone joins the part of its community that gains most, if any gains. */
static void
refine(Leiden *leiden, const GpmlLevel *level)
{
	uint8 *alone = memset(leiden->flags, true, level->count);

	for (uint32 vertex = 0; vertex < level->count; vertex++)
		leiden->parts[vertex] = vertex;
	sum_strengths(level, leiden->parts, leiden->ties);
	shuffle_queue(leiden, level->count);
	gpml_begin_round(leiden->job, level->count);
	for (uint32 at = 0; at < level->count; at++)
	{
		uint32 vertex = leiden->queue[at];
		int64 strength = level->strengths[vertex];
		double gain = 0;
		uint32 best;

		gpml_step(at);
		gpml_prefetch_level(level, leiden->queue, at, level->count);
		if (!alone[vertex])
			continue;

		best = best_group(leiden, tie_within(leiden, level, vertex),
						  leiden->penalty * (double) strength, vertex, &gain);
		if (best == vertex)
			continue;
		leiden->parts[vertex] = best;
		leiden->ties[best].strength += strength;
		alone[best] = false;
	}
}

/* Numbers the groups from 0, in the order of their first members, and counts them. */
static uint32
renumber(uint32 *groups, uint32 count, uint32 *numbers)
{
	uint32 ngroups = 0;

	memset(numbers, -1, count * sizeof(uint32));
	for (uint32 vertex = 0; vertex < count; vertex++)
	{
		CHECK_FOR_INTERRUPTS();
		if (numbers[groups[vertex]] == GPML_NO_VERTEX)
			numbers[groups[vertex]] = ngroups++;
		groups[vertex] = numbers[groups[vertex]];
	}
	return ngroups;
}

/* That of making each vertex a community. */
static double
modularity(const Leiden *leiden, const GpmlLevel *level)
{
	double sum = 0;

	for (uint32 vertex = 0; vertex < level->count; vertex++)
	{
		int64 inner = level->strengths[vertex];
		double share = (double) inner / leiden->strength;

		CHECK_FOR_INTERRUPTS();
		for (uint32 edge = level->lists.offsets[vertex]; edge < level->lists.offsets[vertex + 1];
			 edge++)
			inner -= level->weights ? level->weights[edge] : 1;
		sum += (double) inner / leiden->strength - leiden->resolution * share * share;
	}
	return sum;
}

/* Improves the communities of the first level's vertices, and returns their modularity. */
static double
descend(Leiden *leiden, const GpmlLevel *first, uint32 *result)
{
	GpmlLevel level = *first;
	double quality;

	memcpy(leiden->communities, result, first->count * sizeof(uint32));
	for (uint32 vertex = 0; vertex < first->count; vertex++)
		result[vertex] = vertex;
	for (;;)
	{
		GpmlLevel merged;
		uint32 nparts;

		move_vertices(leiden, &level);
		refine(leiden, &level);
		nparts = renumber(leiden->parts, level.count, leiden->spare);
		if (nparts == level.count)
			break;
		renumber(leiden->communities, level.count, leiden->spare);
		for (uint32 vertex = 0; vertex < level.count; vertex++)
			leiden->spare[leiden->parts[vertex]] = leiden->communities[vertex];
		memcpy(leiden->communities, leiden->spare, nparts * sizeof(uint32));
		for (uint32 vertex = 0; vertex < first->count; vertex++)
		{
			CHECK_FOR_INTERRUPTS();
			result[vertex] = leiden->parts[result[vertex]];
		}
		merged = gpml_merge_level(leiden->job, &level, leiden->parts, nparts);
		if (level.count < first->count)
			gpml_free_level(&level);
		level = merged;
	}
	quality = modularity(leiden, &level);
	if (level.count < first->count)
		gpml_free_level(&level);
	return quality;
}

/* Starts from each vertex alone, and returns the modularity that it reaches. */
static double
find_communities(Leiden *leiden, const GpmlLevel *first, uint32 *result)
{
	double quality = -INFINITY;

	for (uint32 vertex = 0; vertex < first->count; vertex++)
		result[vertex] = vertex;
	for (int i = 0; i < MOST_DESCENTS && leiden->strength > 0; i++)
	{
		double before = quality;

		quality = descend(leiden, first, result);
		if (quality - before <= LEAST_IMPROVEMENT * fabs(quality))
			break;
	}
	return quality;
}

static void
run(GpmlJob *job)
{
	uint32 count = job->nvertices;
	const uint32 *sorted = job->sort_vertices(job);
	GpmlLevel first = gpml_first_level(job, sorted);
	uint32 *result = GPML_ARRAY(job, uint32, count);
	Leiden leiden = {.job = job,
					 .resolution = DatumGetFloat8(job->options[RESOLUTION].value),
					 .random = DatumGetInt64(job->options[SEED].value),
					 .communities = GPML_ARRAY(job, uint32, count),
					 .parts = GPML_ARRAY(job, uint32, count),
					 .ties = GPML_ARRAY(job, GpmlTie, count),
					 .tied = GPML_ARRAY(job, uint32, (Size) count + 1),
					 .queue = GPML_ARRAY(job, uint32, (Size) count + 1),
					 .spare = GPML_ARRAY(job, uint32, count),
					 .flags = GPML_ARRAY(job, uint8, count)};
	uint32 *best = GPML_ARRAY(job, uint32, count);
	double highest = -INFINITY;

	for (uint32 vertex = 0; vertex < count; vertex++)
		leiden.strength += (double) first.strengths[vertex];
	leiden.penalty = leiden.resolution / Max(leiden.strength, 1);
	for (uint32 start = 0; start < Min(1 + SMALL_SIZE / (count + job->nedges), MOST_STARTS);
		 start++)
	{
		double quality = find_communities(&leiden, &first, result);

		if (quality < highest)
			continue;
		highest = quality;
		for (uint32 i = 0; i < count; i++)
			best[sorted[i]] = result[i];
	}
	gpml_free_level(&first);
	gpml_output_groups(job, best, sorted);
}

const GpmlAlgorithm gpml_communities = {
	.name = "communities",
	.options = {[RESOLUTION] = {"resolution", FLOAT8OID, 1, 0, 1e12},
				[SEED] = {"seed", INT8OID, 0, -INFINITY, INFINITY}},
	.outputs = {{"community", INT8OID}},
	.takes_cost = true,
	.passes = 200,
	.run = run,
};
