/*
 * columns.c
 *		Gives the values of columns, and holds those of vertices that conditions read.
 *
 * Each column of vertices is an entry of its own, in the order of its table's image,
 * and is good for the rows that have not changed.  So adding one leaves the images
 * of edges as they are.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "common/flaws.h"
#include "common/settings.h"
#include "store/cache/debt.h"
#include "store/cache/held.h"
#include "store/columns.h"

/* Many matches often share a few vertices.  After so many fetches, short values are remembered. */
#define FETCHES_BEFORE_MEMORY 128
#define NRECENT 1024

typedef struct GpmlRecent
{
	uint32 tag; /* the vertex plus one */
	bool isnull;
	Datum value;
	int64 bytes[6];
} GpmlRecent;

static GpmlImageName
column_name(const GpmlVertices *vertices, const Node *expression)
{
	GpmlImageName name = gpml_image_name(vertices->table, list_make1((Node *) expression), NULL);

	name.vertices[0] = vertices->serial;
	return name;
}

/* A row that the snapshot cannot see is left as one whose value is not held. */
static void
read_column(GpmlVertices *vertices, const Node *expression, GpmlHolder *holder, void *values)
{
	const ItemPointerData *tids = gpml_image_part(vertices->image, GPML_PART_TIDS);
	uint32 count = vertices->image->nrows;
	GpmlReader *reader =
		gpml_read_tids(vertices->table, list_make1((Node *) expression), tids, count);
	GpmlHeldColumn *column = holder->column;
	bool found = reader->next(reader);

	for (uint32 id = 0; id < count; id++)
	{
		int64 held = gpml_held_null(column->width) + 1;

		CHECK_FOR_INTERRUPTS();
		if (found && memcmp(&tids[id], &reader->tid, sizeof(ItemPointerData)) == 0)
		{
			held = gpml_hold(holder, reader->values[0], reader->nulls[0]);
			found = reader->next(reader);
		}
		else
		{
			column->irregular = true;
			column->flaws = GPML_ALL_FLAWS;
		}
		gpml_store_held(values, column->width, id, held);
	}
	Assert(!found);
}

/* Returns NULL if there is no room. */
static GpmlImage *
build_column(GpmlVertices *vertices, const Node *expression, const GpmlImageName *name)
{
	GpmlBudget *budget = vertices->table->store->budget;
	MemoryContext work =
		AllocSetContextCreate(budget->context, "gpml column", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(work);
	GpmlImage header = {.nrows = vertices->image->nrows, .ncolumns = 1};
	GpmlImage *image = NULL;
	GpmlHolder holder;
	Size size;

	gpml_begin_holding(&holder, &header.columns[0], vertices->table, expression, header.nrows);
	size = header.sizes[GPML_PART_COLUMNS] = (Size) header.nrows * header.columns[0].width;
	if (gpml_cache_could_hold(size) && gpml_budget_allows(budget, 2 * size))
	{
		void *values = gpml_budget_alloc(budget, work, size, false);

		read_column(vertices, expression, &holder, values);
		header.sizes[GPML_PART_CODES] = gpml_size_of_codes(&holder);
		image = gpml_cache_reserve(name, gpml_place_parts(&header), budget->context, 0);
		if (image)
		{
			gpml_begin_image(image, &header, NULL);
			memcpy(gpml_image_part(image, GPML_PART_COLUMNS), values, size);
			gpml_write_codes(&holder, gpml_image_part(image, GPML_PART_CODES));
			gpml_cache_publish(image);
		}
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(work);
	return image;
}

/* Takes it from the cache, or on request builds it.  Returns NULL if it cannot be had. */
static GpmlImage *
column_image(GpmlVertices *vertices, const Node *expression, bool build)
{
	GpmlImageName name = column_name(vertices, expression);
	GpmlImage *image =
		gpml_cache_find(&name, vertices->table->store->budget->context, &(uint64){0});

	return image || !build ? image : build_column(vertices, expression, &name);
}

int
gpml_vertex_flaws(GpmlVertices *vertices, const Var *column)
{
	const GpmlImage *image = vertices->image && gpml_image_is_exact(vertices) &&
									 gpml_is_holdable(vertices->table, (const Node *) column)
								 ? column_image(vertices, (const Node *) column, true)
								 : NULL;

	return image ? image->columns[0].flaws : GPML_ALL_FLAWS;
}

/* The rows that the delta or the dirty pages have lost, or NULL if there are none. */
static const uint64 *
stale_rows(GpmlVertices *vertices)
{
	const GpmlDelta *delta = &vertices->dirt.delta;
	GpmlBudget *budget = vertices->table->store->budget;
	Size size = gpml_bitmap_size(vertices->image->nrows);
	uint64 *stale;

	if (vertices->lost.count == 0)
		return delta->length > 0 ? delta->dead : NULL;
	stale = memcpy(gpml_budget_alloc(budget, budget->context, size, false), delta->dead, size);
	for (uint32 i = 0; i < vertices->lost.count; i++)
	{
		if (gpml_word_at(&vertices->lost, i) < vertices->image->nrows)
			gpml_set_bit(stale, (uint32) gpml_word_at(&vertices->lost, i));
	}
	return stale;
}

/* Once all changes are known, the array can be read without asking about each row. */
static void
open_array(GpmlVertices *vertices, GpmlHeld *held)
{
	if (!vertices->complete || held->array.count > 0 || held->on_clean_pages.count == 0)
		return;
	held->array = held->on_clean_pages;
	held->array.stale = stale_rows(vertices);
	held->array.regular = held->array.regular && held->array.stale == NULL;
}

/* Takes the hot columns from the cache, and on request builds those that it lacks. */
static void
hold_columns(GpmlVertices *vertices, bool build)
{
	GpmlTable *table = vertices->table;
	MemoryContext caller = MemoryContextSwitchTo(table->store->budget->context);

	vertices->lacks_columns = false;
	foreach_member(column, table->hot)
	{
		GpmlHeld *held = &table->held[column];
		const Node *expression = list_nth(table->columns, column);
		GpmlImage *image;

		if (held->array.count > 0 || held->on_clean_pages.count > 0 ||
			!gpml_is_holdable(table, expression))
			continue;
		image = column_image(vertices, expression, build);
		if (image)
			held->on_clean_pages = gpml_held_array(image, &image->columns[0], image->nrows);
		open_array(vertices, held);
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

void
gpml_find_vertex_columns(GpmlVertices *vertices)
{
	if (vertices->has_sought_columns || vertices->image == NULL || vertices->unchecked)
		return;
	vertices->has_sought_columns = true;
	hold_columns(vertices, vertices->table->store->tending);
	if (vertices->lacks_columns && gpml_must_pay(vertices->table, &vertices->name,
												 GPML_DEBT_COLUMNS, work_to_build(vertices), false))
		hold_columns(vertices, true);
}

void
gpml_settle_column_debt(const GpmlVertices *vertices)
{
	if (vertices->lacks_columns)
		gpml_add_debt(&vertices->name, GPML_DEBT_COLUMNS, vertices->column_debt);
}

/* A column that no condition reads is not worth building, but the cache may have it already. */
static void
borrow_column(GpmlVertices *vertices, int column)
{
	GpmlTable *table = vertices->table;
	const Node *expression = list_nth(table->columns, column);
	MemoryContext caller = MemoryContextSwitchTo(table->store->budget->context);
	GpmlImage *image = vertices->has_sought_columns && !bms_is_member(column, table->hot) &&
							   table->held[column].array.count == 0 &&
							   gpml_is_holdable(table, expression)
						   ? column_image(vertices, expression, false)
						   : NULL;

	if (image)
		table->held[column].on_clean_pages =
			gpml_held_array(image, &image->columns[0], image->nrows);
	MemoryContextSwitchTo(caller);
}

static bool
starts_remembering(GpmlVertices *vertices, int column)
{
	GpmlTable *table = vertices->table;
	GpmlHeld *held = &table->held[column];
	GpmlBudget *budget = table->store->budget;

	if (++held->nfetched != FETCHES_BEFORE_MEMORY || !table->direct || gpml_cache_size == 0)
		return false;
	borrow_column(vertices, column);
	if (table->descriptor == NULL || gpml_plain_column(list_nth(table->columns, column)) == NULL ||
		!gpml_budget_allows(budget, 16 * NRECENT * sizeof(GpmlRecent)))
		return false;
	held->recent = MemoryContextAllocZero(budget->context, NRECENT * sizeof(GpmlRecent));
	return true;
}

static Datum
fetch_datum(GpmlVertices *vertices, GpmlId id, int column, bool *isnull)
{
	GpmlTable *table = vertices->table;
	Form_pg_attribute type;
	GpmlRecent *recent;
	Datum value;
	Size size;

	if (table->held[column].recent == NULL && !starts_remembering(vertices, column))
		return gpml_vertex_column(vertices, id, column, isnull);
	type = TupleDescAttr(table->descriptor, column);
	recent = &table->held[column].recent[id % NRECENT];
	if (recent->tag == id + 1)
	{
		*isnull = recent->isnull;
		return *isnull ? (Datum) 0 : datumCopy(recent->value, type->attbyval, type->attlen);
	}
	value = gpml_vertex_column(vertices, id, column, isnull);
	size = *isnull || type->attbyval ? 0 : datumGetSize(value, false, type->attlen);
	if (size <= sizeof(recent->bytes))
	{
		recent->tag = id + 1;
		recent->isnull = *isnull;
		recent->value = size == 0
							? value
							: PointerGetDatum(memcpy(recent->bytes, DatumGetPointer(value), size));
	}
	return value;
}

/* Asking often enough for a column that the cache lacks puts it there. */
static Datum
vertex_datum(GpmlVertices *vertices, GpmlId id, int column, bool *isnull)
{
	GpmlHeld *held = &vertices->table->held[column];
	int64 value;

	gpml_find_vertex_columns(vertices);
	if (held->lacking &&
		(vertices->column_debt += GPML_WORK_VERTEX_FETCH) >= work_to_build(vertices))
		hold_columns(vertices, true);
	open_array(vertices, held);
	if (gpml_column_holds(&held->on_clean_pages, id, &value) &&
		gpml_vertex_is_unchanged(vertices, id))
		return gpml_held_datum(&held->on_clean_pages, value, isnull);
	return fetch_datum(vertices, id, column, isnull);
}

Datum
gpml_column_datum(GpmlTable *table, GpmlId id, int column, bool *isnull)
{
	const GpmlColumn *array = &table->held[column].array;
	int64 value;

	/* A vertex's integer key can often be computed. */
	if (table->vertices && id < array->count && array->values == table->vertices->image_keys.words)
	{
		return gpml_held_datum(array, gpml_word_at(&table->vertices->image_keys, id), isnull);
	}
	if (gpml_column_holds(array, id, &value))
		return gpml_held_datum(array, value, isnull);
	if (table->vertices)
		return vertex_datum(table->vertices, id, column, isnull);
	if (table->edges->lacks_columns)
		table->edges->debt += GPML_WORK_EDGE_FETCH;
	return gpml_edge_column(table->edges, id, column, isnull);
}
