/*
 * cone.h
 *		The vertices from which a far end can be reached, where a condition compares each step with
 *the last.
 *
 * Distances to the far end heed only conditions on one edge.  Under one with PREV they may
 * promise a way where there is none, and a search would explore all that its start reaches.
 * So the cone is listed backwards meanwhile, an edge at a time, as far as that search's work
 * pays for.  Once it is whole, every vertex outside it is a dead end.  Where a value must rise
 * or fall, it is listed in that order, and so rules out the values that it has passed.
 *
 * It lies in the context that is current when it is made.
 */
#ifndef GPML_CONE_H
#define GPML_CONE_H

#include "compile/selection.h"
#include "machine/machine.h"

typedef struct GpmlCone GpmlCone;

/* Returns NULL unless the body repeats one edge, under such a condition. */
extern GpmlCone *gpml_cone_create(GpmlMachine *machine, const GpmlSelection *selection,
								  GpmlElement far_end);

/* Takes its share of the work so far.  Call it between two steps of the search. */
extern bool gpml_is_outside_cone(GpmlCone *cone, GpmlElement vertex);

/* For the step that the machine has just taken. */
extern bool gpml_has_overshot(GpmlCone *cone);

#endif
