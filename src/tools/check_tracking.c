/*
 * check_tracking.c
 *		Advises tracking where sweeping a table would slow down small searches.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/visibilitymap.h"
#include "storage/bufmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "common/objects.h"
#include "ddl/track.h"
#include "store/journal/tracking.h"
#include "store/read/work.h"
#include "tools/check.h"

static double
count_unvacuumed(Oid relid)
{
	double count = 0;
	ListCell *cell;

	foreach(cell, gpml_table_parts(relid))
	{
		Relation part = table_open(lfirst_oid(cell), AccessShareLock);
		BlockNumber visible;

		if (part->rd_rel->relkind == RELKIND_RELATION)
		{
			visibilitymap_count(part, &visible, NULL);
			count += (double) RelationGetNumberOfBlocks(part) - visible;
		}
		table_close(part, NoLock);
	}
	return count;
}

void
gpml_check_tracking(GpmlCheck *check, int table)
{
	Oid graph = check->graph->relid;
	bool meant = gpml_graph_is_tracked(graph);
	bool lacking = false;
	double pages = 0;
	ListCell *cell;

	if (!OidIsValid(gpml_function_oid("track")) ||
		get_rel_persistence(graph) == RELPERSISTENCE_TEMP)
		return;
	foreach(cell, gpml_trackable_tables(&check->graph->tables[table]))
	{
		if (gpml_table_is_tracked(lfirst_oid(cell)))
			continue;
		lacking = true;
		pages += count_unvacuumed(lfirst_oid(cell));
	}
	if (lacking && (meant || pages * GPML_WORK_SWEPT_PAGE >= GPML_WORK_TRIVIAL / 2.0))
		gpml_report_problem(
			check, list_nth(check->elements, table), "not tracked", -1,
			meant
				? "The graph is tracked, but the table lacks its journal, or its trigger is not enabled always."
				: psprintf("Each search checks %.0f pages that have changed since the last VACUUM.",
						   pages),
			psprintf("SELECT gpml.track(%s)", quote_literal_cstr(gpml_deparse_element_source(
												  &(GpmlElementDef){.relid = graph}))));
}
