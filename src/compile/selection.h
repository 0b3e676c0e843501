/*
 * selection.h
 *		A selective path as the compiler leaves it, and the steps of a walk through it.
 */
#ifndef GPML_SELECTION_H
#define GPML_SELECTION_H

#include "machine/machine.h"
#include "pattern/shape.h"

/* A selective path, compiled.  The integers are places in the program. */
typedef struct GpmlSelection
{
	const GpmlPathShape *path;
	int number; /* of the path */
	int choose;
	int start_list; /* the CHOOSE of the starts, if they are pooled, and then their test; or -1 */
	int far_list;	/* lists the far ends; or -1 */
	int far_test;	/* tests the current vertex as one; -1 if all pass, or there is at most one */
	int body;
	int body_end;
	bool one_end; /* nothing tells its far ends apart */
	bool ordered; /* its paths must come in order of cost */
	bool needs_trace;
	bool validates;			  /* the body leaves a condition, a restrictor or a bound to a replay */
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

static inline GpmlCostKind
gpml_selection_cost_kind(const GpmlSelection *selection)
{
	const GpmlPath *path = selection->path->path;

	return path->prefix.selector == GPML_SELECT_CHEAPEST ? gpml_cost_kind(path->cost_type)
														 : GPML_COST_INTEGER;
}

#endif
