/*
 * columns.c
 *		Holds the columns of vertices that conditions read at every step.
 *
 * Each is an entry of its own, in the order of its table's image, and is good
 * on the same pages.  So adding one leaves the images of edges as they are.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "store/cache/cache.h"
#include "store/columns.h"

const Var *
gpml_holdable_column(const GpmlTable *table, int property)
{
	const Var *column = gpml_plain_column((Node *) table->definition->properties[property]);

	return column && column->varattno > 0 &&
				   TupleDescAttr(RelationGetDescr(table->relation), column->varattno - 1)->attbyval
			   ? column
			   : NULL;
}

List *
gpml_wanted_columns(const GpmlTable *table)
{
	List *columns = NIL;
	ListCell *cell;

	foreach_member(property, table->use->hot)
	{
		if (gpml_holdable_column(table, property))
			columns = lappend(columns, (Var *) gpml_holdable_column(table, property));
	}
	foreach_member(property, table->use->weights)
	{
		foreach(cell, pull_vars_of_level((Node *) table->definition->properties[property], 0))
		{
			if (gpml_possible_flaws(getBaseType(lfirst_node(Var, cell)->vartype)) != 0)
				columns = lappend(columns, lfirst(cell));
		}
	}
	return columns;
}

static GpmlImageName
column_name(const GpmlVertices *vertices, const Var *column)
{
	GpmlImageName name =
		gpml_image_name(vertices->table->relation, list_make1((Var *) column), NULL);

	name.vertices[0] = vertices->serial;
	return name;
}

/* A row that the snapshot cannot see lies on a page that has changed for good. */
static void
fill_column(GpmlVertices *vertices, const Var *column, GpmlImage *image)
{
	ItemPointerData *tids = gpml_image_part(vertices->image, GPML_PART_TIDS);
	GpmlReader *reader =
		gpml_read_tids(vertices->table, list_make1((Var *) column), tids, image->nrows);
	char *values = gpml_image_part(image, GPML_PART_COLUMNS);

	for (uint32 id = 0; reader->next(reader); id++)
	{
		while (!ItemPointerEquals(&tids[id], &reader->tid))
			id++;
		Assert(id < image->nrows);
		gpml_hold_value(&image->columns[0], values, id, reader->values[0], reader->nulls[0]);
	}
}

/* Takes it from the cache, or on request builds it.  Returns NULL if it cannot be had. */
static GpmlImage *
column_image(GpmlVertices *vertices, const Var *column, bool build)
{
	MemoryContext owner = vertices->table->store->budget->context;
	GpmlImageName name = column_name(vertices, column);
	GpmlImage header = {.nrows = vertices->image->nrows, .ncolumns = 1};
	uint64 serial;
	GpmlImage *image = gpml_cache_find(&name, owner, &serial);

	if (image || !build)
		return image;
	header.columns[0] = gpml_held_column(vertices->table->relation, column->varattno);
	header.sizes[GPML_PART_COLUMNS] = (Size) header.nrows * header.columns[0].width;
	image = gpml_cache_reserve(&name, gpml_place_parts(&header), owner);
	if (image)
	{
		*image = header;
		fill_column(vertices, column, image);
		gpml_cache_publish(image);
	}
	return image;
}

int
gpml_vertex_flaws(GpmlVertices *vertices, const Var *column)
{
	const GpmlImage *image = vertices->image && gpml_image_is_exact(vertices)
								 ? column_image(vertices, column, true)
								 : NULL;

	return image ? image->columns[0].flaws : GPML_ALL_FLAWS;
}

/* Takes the hot columns from the cache, and on request builds those that it lacks. */
static void
hold_columns(GpmlVertices *vertices, bool build)
{
	GpmlTable *table = vertices->table;
	MemoryContext caller = MemoryContextSwitchTo(table->store->budget->context);

	vertices->lacks_columns = false;
	foreach_member(property, table->use->hot)
	{
		GpmlHeldProperty *held = &table->properties[property];
		const Var *column = gpml_holdable_column(table, property);
		GpmlImage *image;

		if (column == NULL || held->array.count > 0)
			continue;
		image = column_image(vertices, column, build);
		if (image && image->columns[0].width > 0)
			held->on_clean_pages = (GpmlColumn){gpml_image_part(image, GPML_PART_COLUMNS),
												image->columns[0].width, image->nrows};
		if (vertices->dirty.count == 0)
			held->array = held->on_clean_pages;
		held->lacking = image == NULL && !build;
		vertices->lacks_columns = vertices->lacks_columns || held->lacking;
	}
	MemoryContextSwitchTo(caller);
}

static double
work_to_build(const GpmlVertices *vertices)
{
	return (double) vertices->image->nrows * GPML_WORK_HELD_VALUE + GPML_WORK_TRIVIAL;
}

/* The debt for a table's columns is kept apart from that for its image. */
static Oid
debtor(const GpmlVertices *vertices)
{
	return ~RelationGetRelid(vertices->table->relation);
}

void
gpml_find_vertex_columns(GpmlVertices *vertices)
{
	if (vertices->has_sought_columns || vertices->image == NULL || vertices->unchecked)
		return;
	vertices->has_sought_columns = true;
	hold_columns(vertices, vertices->table->store->refresh);
	if (vertices->lacks_columns && gpml_claim_debt(debtor(vertices), work_to_build(vertices)))
		hold_columns(vertices, true);
}

bool
gpml_holds_vertex_value(GpmlVertices *vertices, int property, GpmlId id)
{
	const GpmlHeldProperty *held = &vertices->table->properties[property];

	gpml_find_vertex_columns(vertices);
	if (held->lacking &&
		(vertices->column_debt += GPML_WORK_VERTEX_FETCH) >= work_to_build(vertices))
		hold_columns(vertices, true);
	return id < held->on_clean_pages.count && !gpml_lies_on_dirty_page(vertices, id);
}

void
gpml_settle_column_debt(const GpmlVertices *vertices)
{
	if (vertices->lacks_columns)
		gpml_add_debt(debtor(vertices), vertices->column_debt);
}
