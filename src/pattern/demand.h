/*
 * demand.h
 *		What the query around a search needs of its matches.
 *
 * The planner finds that out (planner/demands.c), and the plan carries it as a list.
 */
#ifndef GPML_DEMAND_H
#define GPML_DEMAND_H

#include "analyze/query.h"

typedef struct GpmlDemand
{
	bool distinct; /* of matches that look alike, one will do */
	bool hurried;  /* it may stop after a few */

	/* For these paths, the best so many between each two ends will do. */
	Bitmapset *loose_paths;
	int per_pair;
	bool measured;			  /* or any, if this is false */
	Bitmapset *implied_paths; /* those of them that have no selector of their own */

	/* The rows are sorted by the length or the cost of this path; or it is -1. */
	int sorting_path;
	bool by_cost;
	bool empty_last; /* except that a path without edges comes after all others */
	bool ordered;	 /* they must come in that order */
	List *limits;	 /* expressions whose sum is how many of them are read; or NIL */
	bool ties;		 /* a row as good as the last of those may still be wanted */
} GpmlDemand;

extern List *gpml_pack_demand(const GpmlDemand *demand);
extern GpmlDemand gpml_unpack_demand(List *packed);

/* Returns a copy of the query that has the demand, and the selectors that it implies. */
extern GpmlQuery *gpml_apply_demand(const GpmlQuery *query, List *packed);

#endif
