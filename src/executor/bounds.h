/*
 * bounds.h
 *		Fills in the bounds of quantifiers that the planner did not know.
 *
 * A search is compiled for its bounds, so the scan makes a new one when they change.
 */
#ifndef GPML_EXECUTOR_BOUNDS_H
#define GPML_EXECUTOR_BOUNDS_H

#include "executor/state.h"

typedef struct GpmlOpenBounds GpmlOpenBounds;

/* Call it before the first search is made of the conditions.  Returns NULL if no bound is open. */
extern GpmlOpenBounds *gpml_find_open_bounds(GpmlScan *scan);

/*
 * Evaluates them, and raises an error if one is invalid.  If the pattern had
 * others, it returns true, and the conditions have forgotten the old search.
 */
extern bool gpml_set_bounds(GpmlScan *scan, GpmlOpenBounds *bounds);

/* Do the old searches take so much memory that the store should go with them? */
extern bool gpml_should_start_afresh(GpmlScan *scan, GpmlOpenBounds *bounds);

#endif
