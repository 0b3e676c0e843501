/*
 * probe.c
 *		Asks an edge table for the edges of one vertex, or of many at once.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "store/probe.h"
#include "store/veil.h"

/* The most vertices in one request. */
#define MAX_BATCH 50000

static const GpmlEdgeEnd *
end_of(const GpmlEdgeSide *side)
{
	return &side->edges->table->definition->ends[side->end];
}

/* Returns NULL if the end's types have no arrays. */
static GpmlReader *
make_reader(GpmlEdgeSide *side, bool arrays)
{
	const GpmlEdgeEnd *end = end_of(side);
	GpmlEdges *edges = side->edges;
	MemoryContext caller = MemoryContextSwitchTo(edges->table->store->budget->context);
	List *quals = gpml_equality_quals(end->edge_values, end->vertex_values, end->operators,
									  end->collations, arrays);
	GpmlReader *reader =
		quals ? gpml_restricted_reader_create(edges->table, gpml_edge_expressions(edges), quals)
			  : NULL;

	if (edges->scratch == NULL)
		edges->scratch =
			AllocSetContextCreate(CurrentMemoryContext, "gpml probe", ALLOCSET_DEFAULT_SIZES);
	MemoryContextSwitchTo(caller);
	return reader;
}

GpmlReader *
gpml_edge_probe(GpmlEdgeSide *side)
{
	if (side->probe == NULL)
		side->probe = make_reader(side, false);
	return side->probe;
}

/* The values by which edges reference a vertex.  Returns false if one is NULL. */
static bool
referenced_values(GpmlEdgeSide *side, GpmlId vertex, Datum *values, bool *nulls)
{
	List *expressions = end_of(side)->vertex_values;
	ListCell *cell;

	if (gpml_side_lookup(side)->by_key)
		gpml_vertex_key(side->vertices, vertex, values, nulls);
	else
	{
		foreach(cell, expressions)
			values[foreach_current_index(cell)] = gpml_vertex_column(
				side->vertices, vertex, gpml_column_number(side->vertices->table, lfirst(cell)),
				&nulls[foreach_current_index(cell)]);
	}
	return memchr(nulls, true, list_length(expressions)) == NULL;
}

static List *
copy_rows(GpmlEdges *edges, GpmlReader *reader, uint64 limit)
{
	TupleDesc descriptor = ExecTypeFromExprList(gpml_edge_expressions(edges));
	List *rows = NIL;

	for (; limit > 0 && reader->next(reader); limit--)
	{
		HeapTuple tuple = heap_form_tuple(descriptor, reader->values, reader->nulls);
		GpmlRowCopy *row = palloc(sizeof(GpmlRowCopy));

		row->values = palloc(descriptor->natts * sizeof(Datum));
		row->nulls = palloc(descriptor->natts * sizeof(bool));
		heap_deform_tuple(tuple, descriptor, row->values, row->nulls);
		rows = lappend(rows, row);
		gpml_budget_note(edges->table->store->budget, tuple->t_len);
	}
	return rows;
}

static void
add_row(GpmlEdges *edges, const GpmlReader *row, uint32 read)
{
	GpmlId ends[2];

	CHECK_FOR_INTERRUPTS();
	edges->work += edges->table->direct ? GPML_WORK_PROBED_ROW : GPML_WORK_PLANNED_ROW;
	if (gpml_find_shown_ends(edges, row->values, row->nulls, ends))
		gpml_add_local_edge(edges, ends, row, read);
}

/*
 * Returns whether there were fewer than the limit.  A planned table's rows are gathered
 * first, so that their vertices can be sought together.
 */
static bool
add_rows(GpmlEdges *edges, GpmlReader *reader, uint64 limit)
{
	uint32 read = ++edges->table->store->reads;
	List *rows;
	ListCell *cell;

	edges->nprobes++;
	edges->work += reader->work;
	if (edges->table->direct)
	{
		for (; limit > 0 && reader->next(reader); limit--)
			add_row(edges, reader, read);
		return limit > 0;
	}

	rows = copy_rows(edges, reader, limit);
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		gpml_look_up_many(gpml_side_lookup(&edges->sides[end]), rows,
						  edges->sides[end].first_column);
	foreach(cell, rows)
		add_row(edges,
				&(GpmlReader){.values = ((GpmlRowCopy *) lfirst(cell))->values,
							  .nulls = ((GpmlRowCopy *) lfirst(cell))->nulls},
				read);
	return (uint64) list_length(rows) < limit;
}

bool
gpml_probe_vertex(GpmlEdgeSide *side, GpmlId vertex, uint64 limit)
{
	GpmlReader *reader = gpml_edge_probe(side);
	int ncolumns = list_length(end_of(side)->vertex_values);
	MemoryContext caller = MemoryContextSwitchTo(side->edges->scratch);
	Datum *values = palloc(ncolumns * sizeof(Datum));
	bool *nulls = palloc(ncolumns * sizeof(bool));
	bool whole = true;

	if (referenced_values(side, vertex, values, nulls))
	{
		reader->start(reader, values, nulls);
		whole = add_rows(side->edges, reader, limit);
	}
	gpml_vertex_edges(side, vertex)->probed = whole;
	MemoryContextSwitchTo(caller);
	MemoryContextReset(side->edges->scratch);
	return whole;
}

/* With a composite key the request also returns edges of other vertices, which does no harm. */
static void
probe_batch(GpmlEdgeSide *side, const GpmlId *vertices, uint32 count)
{
	List *expressions = end_of(side)->vertex_values;
	int ncolumns = list_length(expressions);
	Datum *values = palloc((Size) count * ncolumns * sizeof(Datum));
	bool *nulls = palloc(ncolumns * sizeof(bool));
	int nkeys = 0;

	for (uint32 i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (!gpml_vertex_edges(side, vertices[i])->probed)
			nkeys += referenced_values(side, vertices[i], values + (Size) nkeys * ncolumns, nulls);
		gpml_vertex_edges(side, vertices[i])->probed = true;
	}
	if (nkeys > 0)
	{
		gpml_start_with_arrays(side->batch, expressions, values, nkeys);
		add_rows(side->edges, side->batch, PG_UINT64_MAX);
	}
}

void
gpml_probe_vertices(GpmlEdgeSide *side, const GpmlId *vertices, uint32 count)
{
	if (side->batch == NULL)
		side->batch = make_reader(side, true);
	for (uint32 done = 0; side->batch && done < count; done += MAX_BATCH)
	{
		MemoryContext caller = MemoryContextSwitchTo(side->edges->scratch);

		probe_batch(side, vertices + done, Min(count - done, MAX_BATCH));
		MemoryContextSwitchTo(caller);
		MemoryContextReset(side->edges->scratch);
	}
}
