/*
 * strong_components.c
 *		Strongly connected components, by Tarjan's search as Pearce (2016) arranges it.
 *
 * Each vertex has one number.  While it is open, that is the earliest visit that it
 * is known to reach.  Afterwards it is its component's, and those count down from the
 * top, so an edge to a finished vertex lowers nothing.
 */
#include "postgres.h"

#include "algorithms/algorithm.h"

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

static void
run(GpmlJob *job)
{
	uint32 count = job->nvertices;
	Search search = {.leaving = job->leaving,
					 .numbers = GPML_ZEROS(job, uint32, count),
					 .path = GPML_ARRAY(job, Frame, count),
					 .waiting = GPML_ARRAY(job, uint32, count),
					 .component = PG_UINT32_MAX};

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
	.passes = 4,
	.run = run,
};
