/*
 * alter.c
 *		Applies ALTER PROPERTY GRAPH to a definition in memory.
 */
#include "postgres.h"

#include "ddl/commands.h"

static bool
ends_at(const GpmlElementDef *element, const char *vertex)
{
	return element->is_edge && (strcmp(element->ends[GPML_SOURCE].vertex, vertex) == 0 ||
								strcmp(element->ends[GPML_DESTINATION].vertex, vertex) == 0);
}

static List *
drop_table(List *elements, const DdlName *alias, const DdlStatement *statement)
{
	GpmlElementDef *dropped =
		gpml_resolve_alias(elements, alias, statement->is_edge, statement->text);
	ListCell *cell;

	foreach(cell, elements)
	{
		GpmlElementDef *edge = lfirst(cell);

		if (!ends_at(edge, alias->name))
			continue;
		if (!statement->cascade)
			ereport(
				ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
				errmsg("cannot drop vertex table \"%s\" because edge table \"%s\" references it",
					   alias->name, edge->alias),
				errhint("Use CASCADE to drop the edge table from the graph too."),
				gpml_errposition(statement->text, alias->location));
		ereport(NOTICE, errmsg("drop cascades to edge table \"%s\"", edge->alias));
		elements = foreach_delete_current(elements, cell);
	}
	return list_delete_ptr(elements, dropped);
}

static GpmlLabelDef *
find_label(const GpmlElementDef *element, const DdlStatement *statement)
{
	GpmlLabelDef *label = gpml_find_label_def(element->labels, statement->label->name);

	if (label == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				errmsg("element table \"%s\" has no label \"%s\"", element->alias,
					   statement->label->name),
				gpml_errposition(statement->text, statement->label->location));
	label->location = statement->label->location;
	return label;
}

static void
drop_label(GpmlElementDef *element, GpmlLabelDef *label, const char *text)
{
	if (list_length(element->labels) == 1)
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("cannot drop the only label of element table \"%s\"", element->alias),
				errhint("Add another label first."), gpml_errposition(text, label->location));
	element->labels = list_delete_ptr(element->labels, label);
}

static void
drop_property(GpmlLabelDef *label, const DdlName *name, const char *text)
{
	GpmlPropertyDef *property = gpml_find_property_def(label->properties, name->name);

	if (property == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("label \"%s\" has no property \"%s\"", label->name, name->name),
				gpml_errposition(text, name->location));
	label->properties = list_delete_ptr(label->properties, property);
}

static void
alter_label(GpmlElementDef *element, const DdlStatement *statement)
{
	GpmlLabelDef *label = find_label(element, statement);
	ListCell *cell;

	if (statement->action == DDL_DROP_LABEL)
		drop_label(element, label, statement->text);
	else if (statement->action == DDL_ADD_PROPERTIES)
		label->properties =
			list_concat(label->properties,
						gpml_resolve_properties(element, statement->properties, statement->text));
	else
		foreach(cell, statement->names)
			drop_property(label, lfirst(cell), statement->text);
}

static void
drop_dynamic(GpmlElementDef *element, const DdlStatement *statement)
{
	if (element->dynamic[statement->dynamic] == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				errmsg("element table \"%s\" has no %s", element->alias,
					   gpml_dynamic_names[statement->dynamic]),
				gpml_errposition(statement->text, statement->alias->location));
	element->dynamic[statement->dynamic] = NULL;
}

List *
gpml_alter_definition(List *elements, const DdlStatement *statement)
{
	GpmlElementDef *element;
	ListCell *cell;

	if (statement->action == DDL_ADD_TABLES)
		return gpml_resolve_elements(elements, statement->elements, statement->text);
	if (statement->action == DDL_DROP_TABLES)
	{
		foreach(cell, statement->names)
			elements = drop_table(elements, lfirst(cell), statement);
		return elements;
	}
	element = gpml_resolve_alias(elements, statement->alias, statement->is_edge, statement->text);
	if (statement->action == DDL_ADD_LABELS)
		gpml_resolve_labels(element, statement->labels, statement->text);
	else if (statement->action == DDL_ADD_DYNAMIC)
		gpml_resolve_dynamic(element, statement->dynamic, statement->column, statement->text);
	else if (statement->action == DDL_DROP_DYNAMIC)
		drop_dynamic(element, statement);
	else
		alter_label(element, statement);
	return elements;
}
