/*
 * definition.c
 *		Looks up the parts of a graph's definition.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "catalog/definition.h"

const char *const gpml_end_names[2] = {"source", "destination"};
const char *const gpml_dynamic_names[2] = {"dynamic label", "dynamic properties"};
const char *const gpml_dynamic_clauses[2] = {"DYNAMIC LABEL", "DYNAMIC PROPERTIES"};

/* The list holds structures that each begin with their name. */
static void *
find_named(List *list, const char *name)
{
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, list)
		if (strcmp(*(char **) lfirst(cell), name) == 0)
			return lfirst(cell);
	return NULL;
}

GpmlElementDef *
gpml_find_element_def(List *elements, const char *alias)
{
	return find_named(elements, alias);
}

GpmlLabelDef *
gpml_find_label_def(List *labels, const char *name)
{
	return find_named(labels, name);
}

GpmlPropertyDef *
gpml_find_property_def(List *properties, const char *name)
{
	return find_named(properties, name);
}

List *
gpml_element_properties(const GpmlElementDef *element)
{
	List *result = NIL;
	ListCell *label;
	ListCell *cell;

	foreach(label, element->labels)
		foreach(cell, ((GpmlLabelDef *) lfirst(label))->properties)
		{
			GpmlPropertyDef *property = lfirst(cell);

			if (gpml_find_property_def(result, property->name) == NULL)
				result = lappend(result, property);
		}
	return result;
}

List *
gpml_vertices_first(List *elements)
{
	List *vertices = NIL;
	List *edges = NIL;
	ListCell *cell;

	foreach(cell, elements)
	{
		GpmlElementDef *element = lfirst(cell);

		if (element->is_edge)
			edges = lappend(edges, element);
		else
			vertices = lappend(vertices, element);
	}
	return list_concat(vertices, edges);
}

char *
gpml_column_name(const GpmlElementDef *element, const Var *column)
{
	if (element->subquery != NULL)
		return get_tle_by_resno(element->subquery->targetList, column->varattno)->resname;
	return get_attname(element->relid, column->varattno, false);
}
