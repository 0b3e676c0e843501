/*
 * finder.h
 *		The interface of the searches that serve selectors.
 *
 * A finder starts at the machine's vertex.  It offers one far end after
 * another, and for each its paths in order of cost, until the caller has had
 * enough.  Between calls it leaves the machine as it found it.  Its memory
 * lies below the search's context, and is used again by the next start.
 */
#ifndef GPML_FINDER_H
#define GPML_FINDER_H

#include "search/machine.h"
#include "search/shape.h"

/* A selective path, compiled.  The integers are places in the program. */
typedef struct GpmlSelection
{
	const GpmlPathShape *path;
	int number; /* of the path */
	int choose;
	int far_end; /* lists the far ends, or tests the current vertex */
	int body;
	int body_end;
	bool lists_far_ends;
	bool tests_far_ends;
	bool needs_trace;
	bool weighs;			  /* when counting: a weight may stand for many paths */
	Bitmapset *fixed;		  /* variables that are bound before the body */
	Bitmapset *hidden;		  /* those of its interior that are; they join after selection */
	GpmlChooser *seeds;		  /* of its starts, or NULL if the start is bound before */
	struct GpmlAim *prefetch; /* or NULL */
} GpmlSelection;

/*
 * The events of one step through the body.  Those that hold the current vertex
 * or a count, and the one that takes an edge, are filled in by a replay.
 */
typedef struct GpmlRoute
{
	const GpmlEvent *events;
	int count;
} GpmlRoute;

typedef struct GpmlStep
{
	GpmlRoute route;
	GpmlElement edge; /* if the route takes one */
	GpmlElement to;
} GpmlStep;

typedef struct GpmlSteps
{
	GpmlStep *items;
	uint32 count;
	uint32 capacity;
} GpmlSteps;

/* What the selector wants for each far end. */
typedef struct GpmlQuota
{
	int64 count;
	bool groups; /* of equal cost, not paths */
} GpmlQuota;

typedef struct GpmlFinder GpmlFinder;

struct GpmlFinder
{
	/* Given a far end, a finder may still offer others, but need not find their best paths. */
	void (*start)(GpmlFinder *finder, GpmlElement far_end, GpmlQuota quota);
	bool (*next_end)(GpmlFinder *finder);

	/* With same_cost, it stops before the first path that costs more than the last. */
	bool (*next_path)(GpmlFinder *finder, bool same_cost);

	/* Appends the steps of the current path. */
	void (*get_steps)(GpmlFinder *finder, GpmlSteps *steps);

	/* Optional.  The current end needs no more paths; otherwise it may be offered again. */
	void (*dismiss_end)(GpmlFinder *finder);

	/* Optional.  How many paths it has for the current end. */
	uint64 (*count_paths)(GpmlFinder *finder);

	GpmlElement end;
	int32 length;
	GpmlCost cost;
	bool path_pending;
	bool offered_before; /* the path came with an earlier offer of this end */
};

/*
 * replay.c: pushes the events of a path.  Returns false, part of the way, if it
 * fails a join or, when validating, something that was relaxed.
 */
extern bool gpml_replay(GpmlMachine *machine, const GpmlSteps *steps, bool validate);

/* The next_path() of a finder that has one for each end, and sets path_pending with it. */
static inline bool
gpml_only_path(GpmlFinder *finder, bool same_cost)
{
	bool pending = finder->path_pending;

	finder->path_pending = false;
	return pending;
}

static inline void
gpml_add_step(GpmlBudget *budget, GpmlSteps *steps, GpmlStep step)
{
	GPML_RESERVE(budget, steps->items, steps->capacity, steps->count + 1);
	steps->items[steps->count++] = step;
}

/* Reverses the steps from "first" on. */
static inline void
gpml_reverse_steps(GpmlSteps *steps, uint32 first)
{
	for (uint32 i = first, j = steps->count; i + 1 < j; i++, j--)
	{
		GpmlStep swapped = steps->items[i];

		steps->items[i] = steps->items[j - 1];
		steps->items[j - 1] = swapped;
	}
}

static inline GpmlCostKind
gpml_selection_cost_kind(const GpmlSelection *selection)
{
	const GpmlPath *path = selection->path->path;

	return path->prefix.selector == GPML_SELECT_CHEAPEST ? gpml_cost_kind(path->cost_type)
														 : GPML_COST_INTEGER;
}

#endif
