/*
 * labels.c
 *		Looks up labels, and the element tables that have them.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/varlena.h"

#include "analyze/analysis.h"
#include "common/compat.h"

int
gpml_errhint_nearest(const char *name, List *names)
{
	const char *nearest = NULL;
	int least = PG_INT32_MAX;
	ListCell *cell;

	foreach(cell, names)
	{
		const char *other = lfirst(cell);
		int distance =
			pg_strcasecmp(name, other) == 0
				? 0
				: varstr_levenshtein(name, strlen(name), other, strlen(other), 1, 1, 1, true);

		/* Beyond this distance, the two have too little in common. */
		if (distance < least && 3 * distance <= 2 * Max(pg_mbstrlen(name), pg_mbstrlen(other)))
		{
			nearest = other;
			least = distance;
		}
	}
	return nearest == NULL ? 0 : errhint("Perhaps you meant \"%s\".", nearest);
}

Bitmapset *
gpml_tables_of_kind(const GpmlGraph *graph, bool edges)
{
	Bitmapset *tables = NULL;

	for (int i = 0; i < graph->ntables; i++)
		if (graph->tables[i].is_edge == edges)
			tables = bms_add_member(tables, i);
	return tables;
}

static int
require_label(const GpmlAnalysis *analysis, const GpmlLabelExpr *label, const Bitmapset *candidates)
{
	const GpmlGraph *graph = analysis->query->graph;
	int index = gpml_graph_find_label(graph, label->name);
	List *names = NIL;

	if (index >= 0 || gpml_any_dynamic(graph, candidates, GPML_DYNAMIC_LABEL))
		return index;
	for (int i = 0; i < graph->nlabels; i++)
		names = lappend(names, graph->labels[i]);
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
			errmsg("label \"%s\" does not exist", label->name),
			gpml_errhint_nearest(label->name, names),
			gpml_errposition(analysis->text, label->location));
}

/* The tables in which every element has the labels, or else some element may. */
static Bitmapset *
tables_with(const GpmlAnalysis *analysis, const GpmlLabelExpr *labels, const Bitmapset *candidates,
			bool every)
{
	Bitmapset *tables = labels->kind == GPML_LABEL_OR || labels->kind == GPML_LABEL_NAME
							? NULL
							: bms_copy(candidates);
	int index = labels->kind == GPML_LABEL_NAME ? require_label(analysis, labels, candidates) : -1;
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	foreach_member(i, labels->kind == GPML_LABEL_NAME ? candidates : NULL)
	{
		const GpmlElementTable *table = &analysis->query->graph->tables[i];

		if ((index >= 0 && bms_is_member(index, table->labels)) ||
			(!every && table->dynamic[GPML_DYNAMIC_LABEL] >= 0))
			tables = bms_add_member(tables, i);
	}
	foreach(cell, labels->operands)
	{
		Bitmapset *operand = tables_with(analysis, lfirst(cell), candidates,
										 every != (labels->kind == GPML_LABEL_NOT));

		if (labels->kind == GPML_LABEL_OR)
			tables = bms_add_members(tables, operand);
		else if (labels->kind == GPML_LABEL_AND)
			tables = bms_int_members(tables, operand);
		else
			tables = bms_del_members(tables, operand);
	}
	return bms_is_empty(tables) ? NULL : tables;
}

/* Every table declares a label, so % admits them all. */
Bitmapset *
gpml_tables_with_labels(const GpmlAnalysis *analysis, const GpmlLabelExpr *labels,
						const Bitmapset *candidates)
{
	return tables_with(analysis, labels, candidates, false);
}
