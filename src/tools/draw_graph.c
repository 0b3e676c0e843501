/*
 * draw_graph.c
 *		Draws a graph's schema: a box for each vertex table, and a line for each edge table.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/builtins.h"

#include "catalog/calls.h"
#include "catalog/graph.h"
#include "common/compat.h"
#include "tools/picture.h"

PG_FUNCTION_INFO_V1(gpml_draw_graph);

/* The labels, which are what a query names, and then the properties with their types. */
static List *
caption_of(const GpmlGraph *graph, const GpmlElementTable *table)
{
	StringInfoData labels;
	List *caption;
	ListCell *cell;

	initStringInfo(&labels);
	foreach_member(label, table->labels)
		appendStringInfo(&labels, "%s%s", labels.len > 0 ? " & " : "", graph->labels[label]);
	caption = list_make1(labels.data);
	foreach(cell, table->property_order)
	{
		const GpmlProperty *property = &graph->properties[lfirst_int(cell)];

		caption =
			lappend(caption, psprintf("%s: %s", property->name, format_type_be(property->type)));
	}
	return caption;
}

Datum
gpml_draw_graph(PG_FUNCTION_ARGS)
{
	const GpmlGraph *graph = gpml_graph_get(PG_GETARG_OID(0));
	GpmlPicture *picture = gpml_picture_begin(text_to_cstring(PG_GETARG_TEXT_PP(1)));

	gpml_require_graph_usage(graph->relid);

	/* The vertex tables come first, so the box of table i is number i + 1. */
	for (int i = 0; i < graph->ntables; i++)
	{
		const GpmlElementTable *table = &graph->tables[i];

		if (table->is_edge)
			gpml_picture_add_line(picture, table->ends[GPML_SOURCE].vertex + 1,
								  table->ends[GPML_DESTINATION].vertex + 1, !table->undirected,
								  caption_of(graph, table));
		else
			gpml_picture_add_box(picture, caption_of(graph, table));
	}
	PG_RETURN_TEXT_P(gpml_picture_finish(picture));
}
