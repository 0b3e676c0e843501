/*
 * ends.c
 *		Lists and looks up the ends of paths.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "machine/run.h"
#include "select/ends.h"

void
gpml_add_end(GpmlMachine *machine, GpmlEnds *ends, GpmlElement end)
{
	GPML_RESERVE(machine->budget, ends->items, ends->capacity, ends->count + 1);
	ends->items[ends->count++] = end;
}

void
gpml_clear_ends(GpmlEnds *ends)
{
	for (uint32 i = 0; i < ends->nindexed; i++)
	{
		GpmlId id = gpml_id_of(ends->items[i]);

		gpml_idmap_clear(&ends->tables[gpml_table_of(ends->items[i])], &id, 1);
	}
	ends->count = ends->nindexed = 0;
}

bool
gpml_has_end(GpmlMachine *machine, GpmlEnds *ends, GpmlElement end)
{
	int ntables = machine->trace.query->graph->ntables;

	if (ends->count == 1)
		return ends->items[0] == end;
	if (ends->tables == NULL)
	{
		ends->tables = palloc(ntables * sizeof(GpmlIdMap));
		for (int i = 0; i < ntables; i++)
			gpml_store_idmap(machine->store, i, &ends->tables[i]);
	}
	for (; ends->nindexed < ends->count; ends->nindexed++)
	{
		GpmlElement item = ends->items[ends->nindexed];

		CHECK_FOR_INTERRUPTS();
		gpml_idmap_put(&ends->tables[gpml_table_of(item)], gpml_id_of(item), 1);
	}
	return gpml_idmap_get(&ends->tables[gpml_table_of(end)], gpml_id_of(end)) != 0;
}

bool
gpml_list_ends(GpmlMachine *machine, GpmlEnds *ends, int place, uint64 limit)
{
	GpmlRun run = gpml_run_begin(machine, &machine->code[place], false);

	gpml_clear_ends(ends);
	while (gpml_run_next(machine, &run))
	{
		if (ends->count == limit)
		{
			gpml_run_abandon(machine, &run);
			return false;
		}
		gpml_add_end(machine, ends, machine->registers.vertex);
	}
	return true;
}

bool
gpml_accepts_end(GpmlMachine *machine, int place, GpmlElement end)
{
	GpmlRun run = gpml_run_begin(machine, &machine->code[place], false);
	bool accepts;

	machine->registers.vertex = end;
	accepts = gpml_run_next(machine, &run);
	gpml_run_abandon(machine, &run);
	return accepts;
}
