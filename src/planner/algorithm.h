/*
 * algorithm.h
 *		Plans the call of an algorithm.
 *
 * It has one form and one path.  Nothing outside it may change what the algorithm is
 * given, so filters and join clauses stay filters on its rows.
 */
#ifndef GPML_PLANNER_ALGORITHM_H
#define GPML_PLANNER_ALGORITHM_H

#include "planner/planner.h"

/* Adds a slot, with the parts of node patterns' conditions that read another variable of OVER. */
extern GpmlExpressions *gpml_prepare_algorithm(GpmlCall *call, GpmlExpressions *expressions);

extern void gpml_add_algorithm_path(PlannerInfo *root, RelOptInfo *rel, GpmlCall *call,
									List *arguments);

#endif
