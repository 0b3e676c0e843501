/*
 * missed.h
 *		Lets a plan that joins tables, for want of the cache, count towards filling it.
 *
 * The plan carries a subplan that nothing refers to.  The executor starts every
 * subplan, so this one hears of each execution, and EXPLAIN does not show it.
 */
#ifndef GPML_MISSED_H
#define GPML_MISSED_H

#include "nodes/extensible.h"

typedef struct GpmlMiss
{
	Oid graph;
	int table;
	Oid role;
	double work; /* that the cache would save each execution, in nanoseconds */
} GpmlMiss;

extern const CustomScanMethods gpml_missed_methods;

extern void gpml_attach_misses(PlannedStmt *statement, List *misses);

#endif
