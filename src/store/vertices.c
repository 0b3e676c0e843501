/*
 * vertices.c
 *		Numbers the rows of a vertex table.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "store/cache/cache.h"
#include "store/cache/changes.h"
#include "store/cache/pages.h"
#include "store/vertices.h"

static bool
key_is_nullable(const GpmlTable *table)
{
	const Var *column = linitial(table->columns);

	/* A child may lack its parent's constraint, though a partition may not. */
	return table->relation == NULL || table->remote || column->varattno <= 0 ||
		   (table->relation->rd_rel->relkind == RELKIND_RELATION &&
			table->relation->rd_rel->relhassubclass) ||
		   !gpml_column_is_never_null(RelationGetDescr(table->relation), column->varattno);
}

static GpmlImageName
image_name(const GpmlVertices *vertices)
{
	const GpmlTable *table = vertices->table;

	return gpml_image_name(table->relation, table->definition->key, vertices->key_type);
}

static void
use_image(GpmlVertices *vertices, GpmlImage *image)
{
	GpmlTable *table = vertices->table;
	GpmlDictionary *keys = &vertices->shared_keys;

	vertices->image = image;
	vertices->nshared = keys->count = image->nrows;
	keys->run = image->run;
	keys->first = image->first;
	keys->words = gpml_image_part(image, GPML_PART_WORDS);
	keys->places = gpml_image_part(image, GPML_PART_PLACES);
	keys->nplaces = image->sizes[GPML_PART_PLACES] / sizeof(uint32);
	keys->units = gpml_image_part(image, GPML_PART_UNITS);

	foreach_member(property, vertices->key_type->is_integer ? table->use->properties : NULL)
	{
		if (table->properties[property].column == 0)
			table->properties[property].array =
				(GpmlColumn){keys->words, sizeof(int64), keys->count};
	}
}

static void
trust_clean_pages(GpmlVertices *vertices)
{
	vertices->unchecked = false;
	vertices->complete = vertices->complete || vertices->dirty.count == 0;
}

void
gpml_check_vertex_pages(GpmlVertices *vertices)
{
	if (!vertices->unchecked)
		return;
	vertices->dirty = gpml_find_dirty_pages(vertices->image, vertices->table, true);
	trust_clean_pages(vertices);
}

static void
find_image(GpmlVertices *vertices)
{
	GpmlTable *table = vertices->table;
	GpmlImageName name = image_name(vertices);
	MemoryContext owner = table->store->budget->context;
	GpmlImage *image = gpml_cache_find(&name, owner, &vertices->serial);

	if (image == NULL)
		return;
	if (table->store->sparing)
	{
		vertices->unchecked = true;
		use_image(vertices, image);
		return;
	}
	vertices->dirty = gpml_find_dirty_pages(image, table, true);
	if (vertices->dirty.nstale > 0 &&
		(table->store->refresh ||
		 gpml_claim_debt(name.relid, (double) image->nrows * GPML_WORK_REPLACED_VERTEX + 1)))
	{
		gpml_cache_evict(vertices->serial);
		gpml_cache_release(image, owner);
		vertices->serial = 0;
		vertices->dirty = (GpmlPages){0};
		return;
	}
	use_image(vertices, image);
	trust_clean_pages(vertices);
}

GpmlVertices *
gpml_open_vertices(GpmlTable *table)
{
	GpmlVertices *vertices = palloc0(sizeof(GpmlVertices));

	vertices->table = table;
	vertices->key_type = gpml_key_type(list_truncate(list_copy(table->columns), table->nkeys), NIL,
									   key_is_nullable(table));
	vertices->shared_keys = vertices->local_keys = gpml_empty_dictionary(vertices->key_type);
	if (table->store->access != GPML_ACCESS_PROBE && gpml_why_unshareable(table) == NULL)
		find_image(vertices);
	return vertices;
}

bool
gpml_lies_on_dirty_page(const GpmlVertices *vertices, GpmlId id)
{
	const GpmlPages *dirty = &vertices->dirty;
	BlockNumber page = ItemPointerGetBlockNumber(
		&((const ItemPointerData *) gpml_image_part(vertices->image, GPML_PART_TIDS))[id]);
	uint32 low = 0;
	uint32 high = dirty->count;

	while (low < high)
	{
		uint32 middle = low + (high - low) / 2;

		if (dirty->items[middle] < page)
			low = middle + 1;
		else
			high = middle;
	}
	return vertices->unchecked || (low < dirty->count && dirty->items[low] == page);
}

GpmlPresence
gpml_vertex_presence(const GpmlVertices *vertices, GpmlId id, GpmlRow *row)
{
	uint32 entry;

	if (id >= vertices->shared_keys.count)
	{
		*row = vertices->locals[id - vertices->shared_keys.count].row;
		return GPML_PRESENT;
	}
	row->tid = ((const ItemPointerData *) gpml_image_part(vertices->image, GPML_PART_TIDS))[id];
	entry = gpml_find_word(&vertices->moved, id);
	if (entry == GPML_NO_ENTRY)
		return !vertices->complete && gpml_lies_on_dirty_page(vertices, id) ? GPML_UNKNOWN
																			: GPML_PRESENT;
	row->tid = vertices->moved_tids[entry];
	return ItemPointerIsValid(&row->tid) ? GPML_PRESENT : GPML_GONE;
}

void
gpml_move_vertex(GpmlVertices *vertices, GpmlId id, ItemPointerData tid)
{
	GpmlBudget *budget = vertices->table->store->budget;
	bool added;
	uint32 entry = gpml_intern_word(&vertices->moved, id, budget, &added);

	vertices->moved_tids =
		gpml_budget_grow(budget, budget->context, vertices->moved_tids, sizeof(ItemPointerData),
						 &vertices->moved_capacity, entry + 1, false);
	vertices->moved_tids[entry] = tid;
}

static GpmlId
add_vertex(GpmlVertices *vertices, GpmlKey key)
{
	GpmlBudget *budget = vertices->table->store->budget;
	uint32 entry = gpml_add_key(&vertices->local_keys, key, budget);

	vertices->locals =
		gpml_budget_grow(budget, budget->context, vertices->locals, sizeof(GpmlLocalVertex),
						 &vertices->local_capacity, entry + 1, false);
	memset(&vertices->locals[entry], 0, sizeof(GpmlLocalVertex));
	return vertices->shared_keys.count + entry;
}

List *
gpml_vertex_expressions(const GpmlVertices *vertices)
{
	const GpmlTable *table = vertices->table;

	return list_truncate(list_copy(table->columns),
						 table->direct ? table->nkeys : list_length(table->columns));
}

/* Returns false if a different row has the vertex's key. */
static bool
note_row(GpmlVertices *vertices, GpmlId id, const GpmlReader *reader, uint32 read)
{
	GpmlTable *table = vertices->table;
	GpmlLocalVertex *local = id < vertices->shared_keys.count
								 ? NULL
								 : &vertices->locals[id - vertices->shared_keys.count];
	ItemPointerData tid = reader->tid;
	GpmlRow known;

	if (!table->direct)
	{
		Assert(local != NULL);
		if (local->read == read)
			return false;
		if (local->row.tuple == NULL)
			local->row = gpml_keep_row(table, reader->values, reader->nulls);
		local->read = read;
		return true;
	}
	if (gpml_vertex_presence(vertices, id, &known) == GPML_PRESENT &&
		ItemPointerIsValid(&known.tid))
		return ItemPointerEquals(&known.tid, &tid);
	if (local)
		local->row.tid = tid;
	else
		gpml_move_vertex(vertices, id, tid);
	return true;
}

GpmlId
gpml_meet_vertex(GpmlVertices *vertices, const GpmlReader *reader, uint32 read)
{
	GpmlKey key = gpml_make_key(vertices->key_type, reader->values, reader->nulls);
	GpmlId id = gpml_vertex_number(vertices, key);

	if (id == GPML_NO_ID)
		id = add_vertex(vertices, key);
	if (!note_row(vertices, id, reader, read))
		gpml_intern_word(&vertices->doubled, id, vertices->table->store->budget, &(bool){false});
	return id;
}

void
gpml_vertex_key(const GpmlVertices *vertices, GpmlId id, Datum *values, bool *nulls)
{
	uint32 nshared = vertices->shared_keys.count;

	gpml_decode_key(vertices->key_type,
					id < nshared ? &vertices->shared_keys : &vertices->local_keys,
					id < nshared ? id : id - nshared, values, nulls);
}

void
gpml_refuse_doubled(const GpmlVertices *vertices, GpmlId id)
{
	GpmlTable *table = vertices->table;
	Datum *values = palloc(table->nkeys * sizeof(Datum));
	bool *nulls = palloc(table->nkeys * sizeof(bool));

	gpml_vertex_key(vertices, id, values, nulls);
	gpml_report_duplicate(table, table->definition->key, values, nulls);
}

static void
meet_all(GpmlVertices *vertices, GpmlReader *reader)
{
	uint32 read = ++vertices->table->store->reads;

	while (reader->next(reader))
		gpml_meet_vertex(vertices, reader, read);
}

/* A lost vertex has gone, unless it has been met elsewhere or now is. */
static void
patch_image(GpmlVertices *vertices)
{
	GpmlTable *table = vertices->table;
	GpmlChanges changes =
		gpml_find_changes(vertices->image, table, vertices->dirty.items, vertices->dirty.count);

	for (uint32 i = 0; i < changes.nlost; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (gpml_find_word(&vertices->moved, changes.lost[i]) == GPML_NO_ENTRY)
			gpml_move_vertex(vertices, changes.lost[i], (ItemPointerData){0});
	}
	meet_all(vertices, gpml_read_tids(table, gpml_vertex_expressions(vertices), changes.gained,
									  changes.ngained));
	gpml_add_debt(RelationGetRelid(table->relation),
				  (double) vertices->dirty.nstale * GPML_WORK_DIRTY_PAGE);
}

void
gpml_complete_vertices(GpmlVertices *vertices)
{
	GpmlReader *reader;

	gpml_check_vertex_pages(vertices);
	if (vertices->complete)
		return;
	vertices->complete = true;
	if (vertices->image)
	{
		patch_image(vertices);
		return;
	}
	reader = gpml_reader_create(vertices->table, gpml_vertex_expressions(vertices), NIL, false);
	reader->start(reader, NULL, NULL);
	meet_all(vertices, reader);
}

double
gpml_work_to_complete(GpmlVertices *vertices, double *rows)
{
	double work;

	*rows = 0;
	if (vertices->complete)
		return 0;
	if (vertices->image)
		return (double) vertices->dirty.count * GPML_WORK_DIRTY_PAGE;
	*rows = gpml_estimate_rows(vertices->table, &work);
	return work + *rows * GPML_WORK_VERTEX;
}

static void
copy_part(GpmlImage *image, int part, const void *source)
{
	if (image->sizes[part] > 0)
		memcpy(gpml_image_part(image, part), source, image->sizes[part]);
}

void
gpml_share_vertices(GpmlVertices *vertices)
{
	GpmlTable *table = vertices->table;
	const GpmlDictionary *keys = &vertices->local_keys;
	GpmlImageName name = image_name(vertices);
	GpmlImage header = {.nrows = keys->count, .run = keys->run, .first = keys->first};
	GpmlImage *image;
	ItemPointerData *tids;

	Assert(vertices->complete && vertices->doubled.count == 0);
	if (vertices->serial != 0)
		return;
	header.sizes[GPML_PART_WORDS] = keys->count * sizeof(int64);
	header.sizes[GPML_PART_PLACES] = keys->nplaces * sizeof(uint32);
	header.sizes[GPML_PART_UNITS] = keys->nunits * sizeof(uint64);
	image = gpml_cache_reserve(&name, gpml_lay_out_image(&header, table),
							   table->store->budget->context);
	if (image == NULL)
		return;

	*image = header;
	tids = gpml_image_part(image, GPML_PART_TIDS);
	for (uint32 i = 0; i < keys->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		tids[i] = vertices->locals[i].row.tid;

		Assert(ItemPointerIsValid(&tids[i]));
	}
	copy_part(image, GPML_PART_WORDS, keys->words);
	copy_part(image, GPML_PART_PLACES, keys->places);
	copy_part(image, GPML_PART_UNITS, keys->units);
	gpml_index_pages(image, tids, NULL, table->store->budget);
	gpml_note_pages(image, table->relation);
	vertices->serial = gpml_cache_publish(image);
	vertices->nshared = keys->count;
}
