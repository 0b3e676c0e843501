/*
 * strong_components.c
 *		Strongly connected components, by Tarjan's search as Pearce (2016) arranges it.
 *
 * Each vertex has one number.  While it is open, that is the earliest visit that it
 * is known to reach.  Afterwards it is its component's, and those count down from the
 * top, so an edge to a finished vertex lowers nothing.
 *
 * A depth-first search waits for memory at every step.  So if the edges are at hand from
 * both ends, the component of a hub is first taken out, as what the hub both reaches
 * and is reached from (Slota, Rajamanickam and Madduri, 2014).
 */
#include "postgres.h"

#include "algorithms/table.h"

/* With more than this share of the vertices queued, it is quicker to look at all the others. */
#define WIDE_SHARE 16

/* A vertex on the path of the depth-first search. */
typedef struct Frame
{
	GpmlSlice rest; /* of its edges */
	uint32 vertex;
	uint32 visit;
} Frame;

typedef struct Search
{
	GpmlLists leaving;
	uint32 *numbers; /* 0 before the visit */
	Frame *path;
	uint32 depth;
	uint32 *waiting; /* left by the search, but still open */
	uint32 nwaiting;
	uint32 nvisits;
	uint32 component;
} Search;

static inline void
enter(Search *search, uint32 vertex)
{
	gpml_step(search->nvisits++);
	search->numbers[vertex] = search->nvisits;
	search->path[search->depth++] =
		(Frame){gpml_slice(&search->leaving, vertex), vertex, search->nvisits};
}

static inline void
leave(Search *search, const Frame *frame)
{
	uint32 *numbers = search->numbers;

	CHECK_FOR_INTERRUPTS();
	search->depth--;
	search->waiting[search->nwaiting++] = frame->vertex;
	if (numbers[frame->vertex] < frame->visit)
		return;
	while (search->nwaiting > 0 && numbers[search->waiting[search->nwaiting - 1]] >= frame->visit)
		numbers[search->waiting[--search->nwaiting]] = search->component;
	search->component--;
}

/* An edge by which it descends is looked at again when it returns. */
static void
search_from(Search *search, uint32 root)
{
	uint32 *numbers = search->numbers;

	enter(search, root);
	while (search->depth > 0)
	{
		Frame *frame = &search->path[search->depth - 1];
		GpmlSlice rest = frame->rest;
		uint32 earliest = numbers[frame->vertex];

		for (; rest.count > 0 && numbers[*rest.items] != 0; rest.items++, rest.count--)
			earliest = Min(earliest, numbers[*rest.items]);
		numbers[frame->vertex] = earliest;
		frame->rest = rest;
		if (rest.count > 0)
			enter(search, *rest.items);
		else
			leave(search, frame);
	}
}

static uint32
find_hub(const GpmlJob *job)
{
	uint32 hub = 0;
	uint64 most = 0;

	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
	{
		uint64 pairs = (uint64) gpml_slice(&job->leaving, vertex).count *
					   gpml_slice(&job->arriving, vertex).count;

		gpml_step(vertex);
		hub = pairs > most ? vertex : hub;
		most = Max(most, pairs);
	}
	return hub;
}

/* Queues, in place of what was queued, each vertex that has an edge from a marked one. */
static uint32
mark_from_behind(uint32 nvertices, const GpmlLists *behind, uint8 *marks, uint8 mark, uint32 *queue)
{
	uint32 count = 0;

	for (uint32 vertex = 0; vertex < nvertices; vertex++)
	{
		GpmlSlice slice = gpml_slice(behind, vertex);

		gpml_step(vertex);
		for (uint32 i = 0; i < slice.count && marks[vertex] == mark - 1; i++)
		{
			if (marks[slice.items[i]] != mark)
				continue;
			marks[vertex] = mark;
			queue[count++] = vertex;
		}
	}
	return count;
}

/* Gives the mark to all that the hub reaches among the vertices that have the mark before it. */
static void
mark_reached(GpmlJob *job, uint32 hub, const GpmlLists *ahead, const GpmlLists *behind,
			 uint8 *marks, uint8 mark, uint32 *queue)
{
	uint32 count = 1;

	gpml_begin_round(job, job->nvertices);
	marks[queue[0] = hub] = mark;
	for (uint32 at = 0; at < count;)
	{
		GpmlSlice slice;

		if (count - at > job->nvertices / WIDE_SHARE + WIDE_SHARE)
		{
			count = mark_from_behind(job->nvertices, behind, marks, mark, queue);
			at = 0;
			continue;
		}
		gpml_step(at);
		gpml_prefetch_lists(ahead, queue, at, count);
		slice = gpml_slice(ahead, queue[at++]);
		for (uint32 i = 0; i < slice.count; i++)
		{
			if (marks[slice.items[i]] == mark - 1)
				marks[queue[count++] = slice.items[i]] = mark;
		}
	}
}

static void
take_out_hub(GpmlJob *job, Search *search)
{
	uint8 *marks = GPML_ZEROS(job, uint8, job->nvertices);
	uint32 hub = find_hub(job);

	mark_reached(job, hub, &job->leaving, &job->arriving, marks, 1, search->waiting);
	mark_reached(job, hub, &job->arriving, &job->leaving, marks, 2, search->waiting);
	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
		search->numbers[vertex] = marks[vertex] == 2 ? search->component : 0;
	search->component--;
	pfree(marks);
}

static void
run(GpmlJob *job)
{
	uint32 count = job->nvertices;
	Search search = {.leaving = job->leaving,
					 .numbers = GPML_ZEROS(job, uint32, count),
					 .path = GPML_ARRAY(job, Frame, count),
					 .waiting = GPML_ARRAY(job, uint32, count),
					 .component = PG_UINT32_MAX};

	if (gpml_has_arriving(job))
		take_out_hub(job, &search);
	gpml_begin_round(job, count);
	for (uint32 vertex = 0; vertex < count; vertex++)
	{
		if (search.numbers[vertex] == 0)
			search_from(&search, vertex);
	}
	pfree(search.path);
	pfree(search.waiting);
	for (uint32 vertex = 0; vertex < count; vertex++)
		search.numbers[vertex] = PG_UINT32_MAX - search.numbers[vertex];
	gpml_output_groups(job, search.numbers, job->sort_vertices(job));
}

const GpmlAlgorithm gpml_strong_components = {
	.name = "strong_components",
	.outputs = {{"component", INT8OID}},
	.uses_arriving = true,
	.passes = 4,
	.run = run,
};
