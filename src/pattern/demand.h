/*
 * demand.h
 *		What the query around a search needs of its matches.
 *
 * The planner finds that out (planner/shortcuts.c), and the plan carries it as a list.
 */
#ifndef GPML_DEMAND_H
#define GPML_DEMAND_H

#include "analyze/query.h"

typedef struct GpmlDemand
{
	Bitmapset *any_paths; /* those for which one match for each pair of ends will do */
} GpmlDemand;

extern List *gpml_pack_demand(const GpmlDemand *demand);

/* Returns a copy of the query that has the demand, and the selectors that it implies. */
extern GpmlQuery *gpml_apply_demand(const GpmlQuery *query, List *packed);

#endif
