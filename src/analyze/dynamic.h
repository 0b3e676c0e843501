/*
 * dynamic.h
 *		Turns tests of dynamic labels and properties into tests of columns.
 *
 * A stored query says only what the user wrote, so it follows a graph that gains
 * or loses such a column.  The planner and the executor each do this afterwards.
 */
#ifndef GPML_DYNAMIC_H
#define GPML_DYNAMIC_H

#include "analyze/analysis.h"

/*
 * Gives a condition to each element pattern whose tables do not settle its
 * labels, and makes a hidden property of each such predicate.  The lists hold
 * the query's expressions, and are NULL in the executor.  After this, neither
 * the references text nor the places fit the query any longer.
 */
extern void gpml_lower_dynamic(GpmlAnalysis *analysis, List **slots, List **columns);

/* The arguments with which a function looks up a dynamic property. */
extern List *gpml_jsonb_and_key(Expr *column, const char *name);

#endif
