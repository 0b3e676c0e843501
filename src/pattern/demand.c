/*
 * demand.c
 *		Packs a demand for a plan, and applies it to a query.
 */
#include "postgres.h"

#include "common/compat.h"
#include "pattern/demand.h"

typedef enum DemandItem
{
	DEMAND_FLAGS,	/* distinct, hurried, measured, per_pair */
	DEMAND_SORTING, /* sorting_path, by_cost, ordered, ties, empty_last */
	DEMAND_LOOSE_PATHS,
	DEMAND_LIMITS
} DemandItem;

List *
gpml_pack_demand(const GpmlDemand *demand)
{
	List *paths = NIL;

	foreach_member(number, demand->loose_paths)
		paths = lappend_int(paths, number);
	return list_make4(
		list_make4_int(demand->distinct, demand->hurried, demand->measured, demand->per_pair),
		list_make5_int(demand->sorting_path, demand->by_cost, demand->ordered, demand->ties,
					   demand->empty_last),
		paths, demand->limits);
}

GpmlDemand
gpml_unpack_demand(List *packed)
{
	GpmlDemand demand = {.sorting_path = -1};
	List *items;
	ListCell *cell;

	if (packed == NIL)
		return demand;
	items = list_nth(packed, DEMAND_FLAGS);
	demand.distinct = linitial_int(items);
	demand.hurried = lsecond_int(items);
	demand.measured = lthird_int(items);
	demand.per_pair = lfourth_int(items);
	items = list_nth(packed, DEMAND_SORTING);
	demand.sorting_path = linitial_int(items);
	demand.by_cost = lsecond_int(items);
	demand.ordered = lthird_int(items);
	demand.ties = lfourth_int(items);
	demand.empty_last = llast_int(items);
	foreach(cell, (List *) list_nth(packed, DEMAND_LOOSE_PATHS))
		demand.loose_paths = bms_add_member(demand.loose_paths, lfirst_int(cell));
	demand.limits = list_nth(packed, DEMAND_LIMITS);
	return demand;
}

GpmlQuery *
gpml_apply_demand(const GpmlQuery *query, List *packed)
{
	GpmlQuery *copy = memcpy(palloc(sizeof(GpmlQuery)), query, sizeof(GpmlQuery));
	GpmlDemand *demand = palloc(sizeof(GpmlDemand));

	*demand = gpml_unpack_demand(packed);
	copy->demand = demand;
	copy->paths = list_copy(query->paths);
	foreach_member(number, demand->loose_paths)
	{
		ListCell *place = list_nth_cell(copy->paths, number);
		GpmlPath *path = memcpy(palloc(sizeof(GpmlPath)), lfirst(place), sizeof(GpmlPath));

		if (path->prefix.selector == GPML_SELECT_ALL)
		{
			demand->implied_paths = bms_add_member(demand->implied_paths, number);
			path->prefix.selector = demand->measured ? GPML_SELECT_SHORTEST : GPML_SELECT_ANY;
		}
		path->prefix.count = demand->per_pair;
		path->prefix.groups = false;
		lfirst(place) = path;
	}
	return copy;
}
