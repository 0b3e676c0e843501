/*
 * check.c
 *		gpml.check_graph(), which runs every check on every element table.
 */
#include "postgres.h"

#include "executor/spi.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/tuplestore.h"

#include "catalog/calls.h"
#include "tools/check.h"

PG_FUNCTION_INFO_V1(gpml_check_graph);

void
gpml_report_problem(GpmlCheck *check, const GpmlElementDef *element, const char *problem,
					int64 rows, const char *detail, const char *fix)
{
	Datum values[] = {CStringGetTextDatum(element->alias), CStringGetTextDatum(problem),
					  Int64GetDatum(rows), CStringGetTextDatum(detail),
					  CStringGetTextDatum(fix ? fix : "")};
	bool nulls[] = {false, false, rows < 0, false, fix == NULL};

	tuplestore_putvalues(check->result->setResult, check->result->setDesc, values, nulls);
}

/* The key must be unique.  It, and the columns at which edges end, must be quick to look up. */
static void
check_vertex_table(GpmlCheck *check, int index)
{
	const GpmlElementDef *element = list_nth(check->elements, index);

	gpml_check_index(check, element, element->key, NIL);
	for (int i = 0; i < check->graph->ntables; i++)
	{
		const GpmlElementTable *table = &check->graph->tables[i];

		CHECK_FOR_INTERRUPTS();
		for (GpmlEnd which = GPML_SOURCE; table->is_edge && which <= GPML_DESTINATION; which++)
		{
			const GpmlEdgeEnd *end = &table->ends[which];

			if (end->vertex == index)
				gpml_check_index(check, element, end->vertex_values, end->collations);
		}
	}
	gpml_check_duplicates(check, element);
}

static void
check_edge_table(GpmlCheck *check, int index)
{
	const GpmlElementDef *element = list_nth(check->elements, index);

	if (element->key != NIL)
		gpml_check_duplicates(check, element);
	for (GpmlEnd which = GPML_SOURCE; which <= GPML_DESTINATION; which++)
	{
		const GpmlEdgeEnd *end = &check->graph->tables[index].ends[which];

		gpml_check_dangling(check, index, which);
		gpml_check_index(check, element, end->edge_values, end->collations);
	}
}

/* Names, kinds and indexes are read only afterwards, so that they stay true. */
static void
lock_tables(const GpmlGraph *graph)
{
	for (int i = 0; i < graph->ntables; i++)
		if (OidIsValid(graph->tables[i].relid))
			LockRelationOid(graph->tables[i].relid, AccessShareLock);
}

Datum
gpml_check_graph(PG_FUNCTION_ARGS)
{
	Oid relid = PG_GETARG_OID(0);
	GpmlCheck check = {
		.graph = gpml_graph_get(relid),
		.elements = gpml_vertices_first(gpml_read_definition(relid)),
		.result = (ReturnSetInfo *) fcinfo->resultinfo,
	};

	gpml_require_graph_usage(relid);
	if (pg_class_aclcheck(relid, GetUserId(), ACL_SELECT) != ACLCHECK_OK)
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("permission denied for property graph %s", get_rel_name(relid)));
	Assert(list_length(check.elements) == check.graph->ntables);
	lock_tables(check.graph);
	InitMaterializedSRF(fcinfo, 0);
	SPI_connect();
	for (int i = 0; i < check.graph->ntables; i++)
	{
		if (check.graph->tables[i].is_edge)
			check_edge_table(&check, i);
		else
			check_vertex_table(&check, i);
		gpml_check_tracking(&check, i);
	}
	SPI_finish();
	return (Datum) 0;
}
