/*
 * demand.c
 *		Packs a demand for a plan, and applies it to a query.
 */
#include "postgres.h"

#include "common/compat.h"
#include "pattern/demand.h"

List *
gpml_pack_demand(const GpmlDemand *demand)
{
	List *packed = NIL;

	foreach_member(number, demand->any_paths)
		packed = lappend_int(packed, number);
	return packed;
}

GpmlQuery *
gpml_apply_demand(const GpmlQuery *query, List *packed)
{
	GpmlQuery *copy = memcpy(palloc(sizeof(GpmlQuery)), query, sizeof(GpmlQuery));
	GpmlDemand *demand = palloc0(sizeof(GpmlDemand));
	ListCell *cell;

	copy->demand = demand;
	copy->paths = list_copy(query->paths);
	foreach(cell, packed)
	{
		ListCell *place = list_nth_cell(copy->paths, lfirst_int(cell));
		GpmlPath *path = memcpy(palloc(sizeof(GpmlPath)), lfirst(place), sizeof(GpmlPath));

		demand->any_paths = bms_add_member(demand->any_paths, lfirst_int(cell));
		path->prefix =
			(GpmlPrefix){.selector = GPML_SELECT_ANY, .count = 1, .mode = path->prefix.mode};
		lfirst(place) = path;
	}
	return copy;
}
