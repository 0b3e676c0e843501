/*
 * bounds.h
 *		Bounds of quantifiers that are parameters or outer names.
 *
 * Those that the planner can compute become plain numbers, and their slots go.
 * The executor fills in the others whenever a search starts.
 */
#ifndef GPML_BOUNDS_H
#define GPML_BOUNDS_H

#include "nodes/pathnodes.h"

#include "analyze/analysis.h"

/*
 * For each of analysis->bounded, two integers: its bounds, if they are constants
 * in this plan and valid, or else -1 twice.  The root may be NULL.
 */
extern List *gpml_constant_bounds(PlannerInfo *root, const GpmlAnalysis *analysis, List *slots,
								  List *arguments);

/* Applies those, and numbers the remaining slots again.  Returns their expressions, if given. */
extern List *gpml_fix_bounds(GpmlAnalysis *analysis, List *bounds, List *slots);

#endif
