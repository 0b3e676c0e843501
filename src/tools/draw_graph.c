/*
 * draw_graph.c
 *		Draws a graph's schema: a box for each vertex table, and a line for each edge table.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "analyze/analysis.h"
#include "catalog/calls.h"
#include "catalog/definition.h"
#include "common/compat.h"
#include "common/objects.h"
#include "tools/picture.h"

PG_FUNCTION_INFO_V1(gpml_draw_graph);

static char *
dynamic_column(const GpmlElementTable *table, GpmlDynamic which)
{
	return gpml_column_name(&(GpmlElementDef){.relid = table->relid, .subquery = table->subquery},
							castNode(Var, table->properties[table->dynamic[which]]));
}

/* The labels, which are what a query names, and then the properties with their types. */
static GpmlFigure
figure_of(const GpmlGraph *graph, const GpmlElementTable *table, bool with_properties)
{
	StringInfoData labels;
	List *caption;
	ListCell *cell;

	initStringInfo(&labels);
	foreach_member(label, table->labels)
		appendStringInfo(&labels, "%s%s", labels.len > 0 ? " & " : "", graph->labels[label]);
	caption = list_make1(labels.data);
	if (table->dynamic[GPML_DYNAMIC_LABEL] >= 0)
		caption =
			lappend(caption, psprintf("labels in %s", dynamic_column(table, GPML_DYNAMIC_LABEL)));
	foreach(cell, with_properties ? table->property_order : NIL)
		caption = lappend(
			caption,
			psprintf("%s: %s", graph->properties[lfirst_int(cell)].name,
					 format_type_be(exprType((Node *) table->properties[lfirst_int(cell)]))));
	if (with_properties && table->dynamic[GPML_DYNAMIC_PROPERTIES] >= 0)
		caption = lappend(
			caption, psprintf("properties in %s", dynamic_column(table, GPML_DYNAMIC_PROPERTIES)));
	return (GpmlFigure){caption, table->alias, labels.data};
}

static Bitmapset *
add_ends(Bitmapset *vertices, const GpmlElementTable *edges)
{
	return bms_add_member(bms_add_member(vertices, edges->ends[GPML_SOURCE].vertex),
						  edges->ends[GPML_DESTINATION].vertex);
}

static const GpmlElementTable *
require_table(const GpmlGraph *graph, const char *alias)
{
	List *aliases = NIL;

	CHECK_FOR_INTERRUPTS();
	for (int i = 0; i < graph->ntables; i++)
		if (strcmp(graph->tables[i].alias, alias) == 0)
			return &graph->tables[i];
	for (int i = 0; i < graph->ntables; i++)
		aliases = lappend(aliases, graph->tables[i].alias);
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
			errmsg("property graph has no element table \"%s\"", alias),
			gpml_errhint_nearest(alias, aliases));
}

/* The vertex tables that are so many edge tables, or fewer, away from the chosen tables. */
static Bitmapset *
tables_around(const GpmlGraph *graph, ArrayType *aliases, int steps)
{
	ArrayIterator iterator = array_create_iterator(aliases, 0, NULL);
	Bitmapset *reached = NULL;
	Bitmapset *before = NULL;
	Datum alias;
	bool isnull;

	if (steps < 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("steps must not be negative"));
	while (array_iterate(iterator, &alias, &isnull))
	{
		const GpmlElementTable *table =
			isnull ? NULL : require_table(graph, TextDatumGetCString(alias));

		if (table != NULL)
			reached =
				table->is_edge ? add_ends(reached, table) : bms_add_member(reached, table->index);
	}
	for (; steps > 0 && !bms_equal(before, reached); steps--)
	{
		CHECK_FOR_INTERRUPTS();
		before = bms_copy(reached);
		for (int i = 0; i < graph->ntables; i++)
			if (graph->tables[i].is_edge && bms_overlap(add_ends(NULL, &graph->tables[i]), before))
				reached = add_ends(reached, &graph->tables[i]);
	}
	return reached;
}

/* The vertex tables come first. */
static void
draw_tables(GpmlPicture *picture, const GpmlGraph *graph, const Bitmapset *vertices,
			bool with_properties)
{
	int *boxes = palloc0(graph->ntables * sizeof(int));

	for (int i = 0; i < graph->ntables; i++)
	{
		const GpmlElementTable *table = &graph->tables[i];
		GpmlFigure figure = figure_of(graph, table, with_properties);

		CHECK_FOR_INTERRUPTS();
		if (!table->is_edge)
		{
			boxes[i] = bms_is_member(i, vertices) ? gpml_picture_add_box(picture, figure) : 0;
			continue;
		}
		figure.from = boxes[table->ends[GPML_SOURCE].vertex];
		figure.to = boxes[table->ends[GPML_DESTINATION].vertex];
		figure.directed = !table->undirected;
		if (figure.from != 0 && figure.to != 0)
			gpml_picture_add_line(picture, figure);
	}
}

/* The function of version 1.0 has only the first two arguments. */
Datum
gpml_draw_graph(PG_FUNCTION_ARGS)
{
	bool has_options = PG_NARGS() > 2;
	const GpmlGraph *graph;
	GpmlPicture *picture;
	Bitmapset *vertices;

	if (PG_ARGISNULL(0) || PG_ARGISNULL(1) || (has_options && (PG_ARGISNULL(2) || PG_ARGISNULL(4))))
		PG_RETURN_NULL();
	gpml_require_execute("draw", (Oid[]){REGCLASSOID, TEXTOID}, 2);
	graph = gpml_graph_get(PG_GETARG_OID(0));
	picture = gpml_picture_begin(gpml_find_format(text_to_cstring(PG_GETARG_TEXT_PP(1))));
	gpml_require_graph_usage(graph->relid);
	vertices = has_options && !PG_ARGISNULL(3)
				   ? tables_around(graph, PG_GETARG_ARRAYTYPE_P(3), PG_GETARG_INT32(4))
				   : gpml_tables_of_kind(graph, false);
	draw_tables(picture, graph, vertices, !has_options || PG_GETARG_BOOL(2));
	PG_RETURN_TEXT_P(gpml_picture_finish(picture));
}
