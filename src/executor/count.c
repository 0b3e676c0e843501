/*
 * count.c
 *		Counts a search's matches, or the distinct vertices that they bind to a variable.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "common/idmap.h"
#include "executor/state.h"

static bool
is_null(GpmlScan *scan, const GpmlRef *ref)
{
	MemoryContext caller = MemoryContextSwitchTo(scan->scratch->ecxt_per_tuple_memory);
	bool isnull;

	ResetExprContext(scan->scratch);
	gpml_ref_value(scan, ref, GPML_NOW, &isnull);
	MemoryContextSwitchTo(caller);
	return isnull;
}

/* The reference is the key of the one table that its variable can be bound in. */
static int64
count_keys(GpmlScan *scan, const GpmlRef *key)
{
	int variable = linitial_int(key->variables);
	int table;
	const GpmlColumn *column;
	GpmlIdMap seen;
	int64 count = 0;

	/* Bounds that the planner did not know may leave it none. */
	if (!bms_get_singleton_member(scan->search->shape->variable_tables[variable], &table))
		return 0;
	column = gpml_store_column(scan->store, table, key->property);
	gpml_store_idmap(scan->store, table, &seen);
	seen.is_set = true;
	while (gpml_search_next(scan->search))
	{
		const GpmlEvent *bound = gpml_binding(scan->trace, variable, GPML_NOW);
		GpmlId id = bound ? gpml_id_of(bound->element) : GPML_NO_ID;
		int64 value;

		if (bound == NULL || gpml_idmap_get(&seen, id) != 0)
			continue;
		gpml_idmap_put(&seen, id, 1);
		if (id < column->count && column->regular)
			count++;
		else
			count += gpml_column_holds(column, id, &value) ? !gpml_is_null_in(column, value)
														   : !is_null(scan, key);
	}
	gpml_idmap_free(&seen);
	return count;
}

int64
gpml_count_result(GpmlScan *scan)
{
	MemoryContext caller = MemoryContextSwitchTo(scan->budget->context);
	int64 count = scan->spec.counted_key < 0
					  ? gpml_search_count(scan->search)
					  : count_keys(scan, &scan->query->refs[scan->spec.counted_key]);

	MemoryContextSwitchTo(caller);
	return count;
}
