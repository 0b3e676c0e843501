/*
 * labels.c
 *		Looks up labels and properties, and the element tables that have them.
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
require_label(const GpmlAnalysis *analysis, const GpmlLabelExpr *label)
{
	const GpmlGraph *graph = analysis->query->graph;
	int index = gpml_graph_find_label(graph, label->name);
	List *names = NIL;

	if (index >= 0)
		return index;
	for (int i = 0; i < graph->nlabels; i++)
		names = lappend(names, graph->labels[i]);
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
			errmsg("label \"%s\" does not exist", label->name),
			gpml_errhint_nearest(label->name, names),
			gpml_errposition(analysis->text, label->location));
}

static Bitmapset *
tables_with_label(const GpmlAnalysis *analysis, const GpmlLabelExpr *label,
				  const Bitmapset *candidates)
{
	int index = label->kind == GPML_LABEL_ANY ? -1 : require_label(analysis, label);
	Bitmapset *tables = NULL;

	foreach_member(table, candidates)
	{
		const Bitmapset *labels = analysis->query->graph->tables[table].labels;

		if (index < 0 ? !bms_is_empty(labels) : bms_is_member(index, labels))
			tables = bms_add_member(tables, table);
	}
	return tables;
}

Bitmapset *
gpml_tables_with_labels(const GpmlAnalysis *analysis, const GpmlLabelExpr *labels,
						const Bitmapset *candidates)
{
	Bitmapset *tables;
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (labels->operands == NIL)
		return tables_with_label(analysis, labels, candidates);
	tables = labels->kind == GPML_LABEL_OR ? NULL : bms_copy(candidates);
	foreach(cell, labels->operands)
	{
		Bitmapset *operand = gpml_tables_with_labels(analysis, lfirst(cell), candidates);

		if (labels->kind == GPML_LABEL_OR)
			tables = bms_add_members(tables, operand);
		else if (labels->kind == GPML_LABEL_AND)
			tables = bms_int_members(tables, operand);
		else
			tables = bms_del_members(tables, operand);
	}
	return bms_is_empty(tables) ? NULL : tables;
}

Bitmapset *
gpml_tables_with_property(const GpmlGraph *graph, int property)
{
	Bitmapset *tables = NULL;

	for (int i = 0; i < graph->ntables; i++)
		if (graph->tables[i].properties[property] != NULL)
			tables = bms_add_member(tables, i);
	return tables;
}

static bool
may_have(const GpmlQuery *query, int variable, int property)
{
	if (variable < 0)
		return true;
	foreach_member(table, query->variables[variable].tables)
		if (query->graph->tables[table].properties[property] != NULL)
			return true;
	return false;
}

int
gpml_require_property(const GpmlAnalysis *analysis, int variable, const char *name, int location)
{
	const GpmlQuery *query = analysis->query;
	const char *owner = variable < 0 ? NULL : query->variables[variable].name;
	int property = gpml_graph_find_property(query->graph, name);
	List *names = NIL;

	if (property >= 0 && may_have(query, variable, property))
		return property;
	for (int i = 0; i < query->graph->nproperties - query->graph->nhidden; i++)
		if (may_have(query, variable, i))
			names = lappend(names, query->graph->properties[i].name);
	ereport(
		ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
		owner == NULL ? errmsg("property \"%s\" does not exist", name)
					  : errmsg("property \"%s\" of \"%s\" does not exist", name, owner),
		property < 0
			? 0
			: errdetail("The graph has this property, but not on an element that can match here."),
		gpml_errhint_nearest(name, names), gpml_errposition(analysis->text, location));
}
