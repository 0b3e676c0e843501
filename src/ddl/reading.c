/*
 * reading.c
 *		What a stored graph query reads, and how a change of the graph alters that.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "catalog/definition.h"
#include "common/compat.h"
#include "ddl/reading.h"
#include "pattern/shape.h"

static GpmlReading *
make_reading(const GpmlGraph *graph)
{
	GpmlReading *reading = palloc0(sizeof(GpmlReading));

	reading->graph = graph;
	reading->tables = palloc0(graph->ntables * sizeof(GpmlTableReading));
	return reading;
}

static void
note_places(GpmlReading *reading, const GpmlTerm *term, int *count)
{
	int place = (*count)++;
	ListCell *cell;

	check_stack_depth();
	foreach_member(i, term->tables)
		reading->tables[i].places = bms_add_member(reading->tables[i].places, place);
	foreach(cell, term->children)
		note_places(reading, lfirst(cell), count);
}

static void
note_tests(GpmlReading *reading, const GpmlRef *ref, int *count)
{
	int test = (*count)++;
	ListCell *cell;

	check_stack_depth();
	if (ref->kind == GPML_REF_LABELS || ref->kind == GPML_REF_VALUE ||
		ref->kind == GPML_REF_VERTICES || ref->kind == GPML_REF_EDGES)
		reading->reads_labels = true;
	reading->reads_names |= ref->test == GPML_PROPERTY_NAMES;
	foreach_member(i, ref->kind == GPML_REF_IN_TABLES ? ref->tables : NULL)
		reading->tables[i].tests = bms_add_member(reading->tables[i].tests, test);
	foreach(cell, ref->members)
		note_tests(reading, lfirst(cell), count);
}

GpmlReading *
gpml_query_reading(const GpmlQuery *query)
{
	GpmlReading *reading = make_reading(query->graph);
	const GpmlShape *shape = gpml_shape_create(query, NIL);
	const GpmlTableUse *uses =
		gpml_table_uses(shape, bms_add_range(NULL, 0, query->nrefs - 1), NULL);
	int nplaces = 0;
	int ntests = 0;

	reading->used = shape->tables;
	reading->joins_paths = shape->npaths > 1;
	foreach_member(i, reading->used)
		reading->tables[i].properties = uses[i].properties;
	for (int i = 0; i < shape->npaths; i++)
	{
		note_places(reading, shape->paths[i].term, &nplaces);
		reading->selective |= shape->paths[i].selective;
	}
	for (int i = 0; i < query->nrefs; i++)
		note_tests(reading, &query->refs[i], &ntests);
	return reading;
}

static bool
names_property(const GpmlShape *shape, const GpmlRef *ref, const char *alias, const char *property)
{
	const GpmlGraph *graph = shape->query->graph;
	ListCell *cell;

	check_stack_depth();
	foreach(cell, ref->members)
		if (names_property(shape, lfirst(cell), alias, property))
			return true;
	if (ref->property < 0 || strcmp(graph->properties[ref->property].name, property) != 0)
		return false;
	foreach_member(i, shape->variable_tables[linitial_int(ref->variables)])
		if (strcmp(graph->tables[i].alias, alias) == 0)
			return true;
	return false;
}

bool
gpml_names_property(const GpmlQuery *query, const char *alias, const char *property)
{
	const GpmlShape *shape = gpml_shape_create(query, NIL);

	for (int i = 0; i < query->nrefs; i++)
		if (names_property(shape, &query->refs[i], alias, property))
			return true;
	return false;
}

GpmlReading *
gpml_whole_reading(const GpmlGraph *graph)
{
	GpmlReading *reading = make_reading(graph);

	reading->used = bms_add_range(NULL, 0, graph->ntables - 1);
	reading->reads_labels = true;
	for (int i = 0; i < graph->ntables; i++)
		for (int property = 0; property < graph->nproperties; property++)
			if (graph->tables[i].properties[property] != NULL)
				reading->tables[i].properties =
					bms_add_member(reading->tables[i].properties, property);
	return reading;
}

/* The index of the table in use that has this alias, or -1. */
static int
find_table(const GpmlReading *reading, const char *alias)
{
	CHECK_FOR_INTERRUPTS();
	foreach_member(i, reading->used)
		if (strcmp(reading->graph->tables[i].alias, alias) == 0)
			return i;
	return -1;
}

/* A tree holds the names that its tables' columns had then, so text is the better test. */
static char *
source_text(const GpmlElementTable *table)
{
	return gpml_deparse_element_source(&(GpmlElementDef){.subquery = table->subquery});
}

static bool
same_rows(const GpmlElementTable *old, const GpmlElementTable *new)
{
	return old->relid == new->relid && old->is_edge == new->is_edge &&
		   old->undirected == new->undirected &&equal(old->key, new->key) &&
		   (new->subquery == NULL || strcmp(source_text(old), source_text(new)) == 0);
}

static bool
same_ends(const GpmlGraph *before, int old, const GpmlGraph *after, int new)
{
	for (int end = GPML_SOURCE; after->tables[new].is_edge && end <= GPML_DESTINATION; end++)
	{
		const GpmlEdgeEnd *a = &before->tables[old].ends[end];
		const GpmlEdgeEnd *b = &after->tables[new].ends[end];

		if (strcmp(before->tables[a->vertex].alias, after->tables[b->vertex].alias) != 0 ||
			!equal(a->columns, b->columns) || !equal(a->referenced, b->referenced))
			return false;
	}
	return true;
}

static bool
same_labels(const GpmlGraph *before, int old, const GpmlGraph *after, int new)
{
	foreach_member(label, after->tables[new].labels)
	{
		int namesake = gpml_graph_find_label(before, after->labels[label]);

		if (namesake < 0 || !bms_is_member(namesake, before->tables[old].labels))
			return false;
	}
	return bms_num_members(before->tables[old].labels) ==
		   bms_num_members(after->tables[new].labels);
}

/* One name may be several properties, and hidden ones count too. */
static bool
was_read(const GpmlReading *before, int old, const char *name, const Expr *value)
{
	CHECK_FOR_INTERRUPTS();
	foreach_member(property, before->tables[old].properties)
		if (strcmp(before->graph->properties[property].name, name) == 0 &&
			equal(before->graph->tables[old].properties[property], value))
			return true;
	return false;
}

/* One that is gone counts too: it is null now, and a condition may have hidden rows by it. */
static bool
same_properties(const GpmlReading *before, int old, const GpmlReading *after, int new)
{
	foreach_member(property, after->tables[new].properties)
		if (!was_read(before, old, after->graph->properties[property].name,
					  after->graph->tables[new].properties[property]))
			return false;
	return bms_num_members(before->tables[old].properties) ==
		   bms_num_members(after->tables[new].properties);
}

static bool
same_names(const GpmlGraph *before, int old, const GpmlGraph *after, int new)
{
	ListCell *cell;

	foreach(cell, after->tables[new].property_order)
		if (gpml_table_find_property(before, old, after->properties[lfirst_int(cell)].name) < 0)
			return false;
	return list_length(before->tables[old].property_order) ==
		   list_length(after->tables[new].property_order);
}

/* Beside a dynamic label, those that are declared decide which rows pass a test of labels. */
static bool
labels_matter(const GpmlReading *reading, int table)
{
	return reading->reads_labels || reading->graph->tables[table].dynamic[GPML_DYNAMIC_LABEL] >= 0;
}

static bool
is_unchanged(const GpmlReading *before, const GpmlReading *after, int new)
{
	int old = find_table(before, after->graph->tables[new].alias);

	return old >= 0 && same_rows(&before->graph->tables[old], &after->graph->tables[new]) &&
		   same_ends(before->graph, old, after->graph, new) &&
		   same_properties(before, old, after, new) &&
		   bms_is_subset(after->tables[new].places, before->tables[old].places) &&
		   bms_equal(after->tables[new].tests, before->tables[old].tests) &&
		   (!after->reads_names || same_names(before->graph, old, after->graph, new)) &&
		   (!(labels_matter(before, old) || labels_matter(after, new)) ||
			same_labels(before->graph, old, after->graph, new));
}

static bool
loses_matches(const GpmlReading *before, const GpmlReading *after)
{
	foreach_member(old, before->used)
	{
		int new = find_table(after, before->graph->tables[old].alias);

		if (new < 0 || !bms_is_subset(before->tables[old].places, after->tables[new].places))
			return true;
	}
	return false;
}

/* A table decides which rows are shown of all that the edges in use connect it with. */
static Bitmapset *
add_connected(const GpmlReading *reading, Bitmapset *tables)
{
	int count;

	do
	{
		CHECK_FOR_INTERRUPTS();
		count = bms_num_members(tables);
		foreach_member(i, reading->used)
		{
			const GpmlElementTable *edge = &reading->graph->tables[i];
			int source = edge->ends[GPML_SOURCE].vertex;
			int destination = edge->ends[GPML_DESTINATION].vertex;

			if (edge->is_edge && (bms_is_member(i, tables) || bms_is_member(source, tables) ||
								  bms_is_member(destination, tables)))
				tables =
					bms_add_member(bms_add_member(bms_add_member(tables, i), source), destination);
		}
	} while (bms_num_members(tables) > count);
	return bms_int_members(tables, reading->used);
}

Bitmapset *
gpml_newly_read(const GpmlReading *before, const GpmlReading *after)
{
	Bitmapset *changed = NULL;

	if (before == NULL || (after->selective && loses_matches(before, after)))
		return after->used;
	foreach_member(i, after->used)
		if (!is_unchanged(before, after, i))
			changed = bms_add_member(changed, i);
	return after->joins_paths && changed != NULL ? after->used : add_connected(after, changed);
}
