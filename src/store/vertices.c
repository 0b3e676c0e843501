/*
 * vertices.c
 *		Numbers the rows of a vertex table.
 */
#include "postgres.h"

#include <float.h>

#include "miscadmin.h"

#include "common/compat.h"
#include "store/cache/changes.h"
#include "store/cache/debt.h"
#include "store/cache/file.h"
#include "store/vertices.h"

static bool
may_be_null(Relation relation, const Node *expression)
{
	return !IsA(expression, Var) || ((const Var *) expression)->varattno <= 0 ||
		   !gpml_column_is_never_null(RelationGetDescr(relation),
									  ((const Var *) expression)->varattno);
}

static bool
key_is_nullable(const GpmlTable *table)
{
	const Node *column = linitial(table->columns);

	for (int i = 0; table->direct && i < table->source->nleaves; i++)
	{
		const GpmlLeaf *leaf = &table->source->leaves[i];

		if (may_be_null(leaf->relation, gpml_on_leaf(leaf, column)))
			return true;
	}

	/* A child may lack its parent's constraint, though a partition may not. */
	return !table->direct && (table->relation == NULL || table->remote ||
							  (table->relation->rd_rel->relkind == RELKIND_RELATION &&
							   table->relation->rd_rel->relhassubclass) ||
							  may_be_null(table->relation, column));
}

static GpmlImageName
image_name(const GpmlVertices *vertices)
{
	StringInfoData more;

	initStringInfo(&more);
	gpml_describe_key_type(&more, vertices->key_type);
	return gpml_image_name(vertices->table, vertices->table->definition->key, &more);
}

static void
use_image(GpmlVertices *vertices, GpmlImage *image)
{
	GpmlDictionary *keys = &vertices->image_keys;

	vertices->image = image;
	keys->count = image->nrows;
	keys->run = image->run;
	keys->first = image->first;
	keys->words = gpml_image_part(image, GPML_PART_WORDS);
	keys->places = gpml_image_part(image, GPML_PART_PLACES);
	keys->nplaces = image->sizes[GPML_PART_PLACES] / sizeof(uint32);
	keys->units = gpml_image_part(image, GPML_PART_UNITS);
	vertices->delta_keys = gpml_delta_keys(&vertices->dirt.delta, vertices->key_type);
	vertices->nshared = vertices->first_local = keys->count + vertices->delta_keys.count;
	if (vertices->key_type->is_integer)
		vertices->table->held[0].array =
			(GpmlColumn){keys->words, sizeof(int64), keys->count,
						 .regular = !vertices->key_type->has_null_word, .null = GPML_NULL_WORD};
}

void
gpml_check_vertex_pages(GpmlVertices *vertices)
{
	if (!vertices->unchecked)
		return;
	gpml_find_suspects(&vertices->dirt, true);
	vertices->unchecked = false;
	vertices->complete = vertices->complete || vertices->dirt.nsuspects == 0;
}

/* A new image of vertices means new ones of their edges. */
static bool
is_due_for_replacement(GpmlVertices *vertices)
{
	GpmlDirt *dirt = &vertices->dirt;
	const GpmlStore *store = vertices->table->store;

	if (store->renewed == vertices->table->definition->index || gpml_is_ancient(dirt->delta.image))
		return true;
	if (!store->refresh)
		return !store->sparing && !store->tending &&
			   (dirt->delta.length > 0 || dirt->delta.header->full) &&
			   gpml_must_pay(vertices->table, &vertices->name, GPML_DEBT_IMAGE,
							 (double) dirt->delta.image->nrows * GPML_WORK_REPLACED_VERTEX +
								 GPML_WORK_TRIVIAL,
							 true);
	gpml_find_suspects(dirt, false);
	gpml_sweep_pages(dirt, 0, DBL_MAX, NULL);
	if (dirt->delta.length > 0 || dirt->ndirty > 0)
		return true;
	*dirt = (GpmlDirt){dirt->table, dirt->delta};
	return false;
}

/* A large one is left to the worker that comes for its edges. */
static GpmlImage *
load_image(GpmlVertices *vertices)
{
	GpmlTable *table = vertices->table;
	Size size = gpml_saved_size(table, &vertices->name);

	if (size == 0 || !(table->store->tending || gpml_cache_has_room(size)) ||
		!gpml_is_own_work(table, (double) size * GPML_WORK_LOADED_BYTE))
		return NULL;
	gpml_load_image(table, &vertices->name, NULL);
	return gpml_cache_find(&vertices->name, table->store->budget->context, &vertices->serial);
}

static void
find_image(GpmlVertices *vertices)
{
	GpmlTable *table = vertices->table;
	MemoryContext owner = table->store->budget->context;
	GpmlImage *image = gpml_cache_find(&vertices->name, owner, &vertices->serial);

	if (image == NULL && (image = load_image(vertices)) == NULL)
		return;
	vertices->dirt = (GpmlDirt){table, gpml_open_delta(image, NULL)};
	if (is_due_for_replacement(vertices))
	{
		gpml_remove_file(&vertices->name);
		gpml_cache_evict(vertices->serial);
		gpml_cache_release(image, owner);
		vertices->serial = 0;
		vertices->dirt = (GpmlDirt){0};
		return;
	}
	use_image(vertices, image);
	vertices->unchecked = true;
	if (!table->store->sparing)
		gpml_check_vertex_pages(vertices);
}

GpmlVertices *
gpml_open_vertices(GpmlTable *table)
{
	GpmlVertices *vertices = palloc0(sizeof(GpmlVertices));

	vertices->table = table;
	vertices->key_type = gpml_key_type(list_truncate(list_copy(table->columns), table->nkeys), NIL,
									   key_is_nullable(table));
	vertices->image_keys = vertices->delta_keys = vertices->local_keys =
		gpml_empty_dictionary(vertices->key_type);
	if (table->store->access != GPML_ACCESS_PROBE && gpml_why_unshareable(table) == NULL)
	{
		vertices->name = image_name(vertices);
		find_image(vertices);
	}
	return vertices;
}

uint32
gpml_vertex_limit(const void *vertices)
{
	return gpml_vertex_count(vertices);
}

GpmlId
gpml_shared_number(const GpmlVertices *vertices, GpmlKey key)
{
	GpmlId id = gpml_vertex_number(vertices, key);
	GpmlDictionary keys;
	GpmlDelta latest;

	if (id < vertices->nshared || vertices->image == NULL)
		return id < vertices->nshared ? id : GPML_NO_ID;
	latest = gpml_open_delta(vertices->image, NULL);
	keys = gpml_delta_keys(&latest, vertices->key_type);
	id = keys.count > 0 ? gpml_find_key(&keys, key) : GPML_NO_ENTRY;
	return id < keys.count ? vertices->image->nrows + id : GPML_NO_ID;
}

/* For a row that the image or the delta has. */
static GpmlPresence
presence_of_row(GpmlVertices *vertices, uint32 number, GpmlRow *row)
{
	row->tid = gpml_row_tid(&vertices->dirt.delta, number);
	if (gpml_find_word(&vertices->lost, number) != GPML_NO_ENTRY)
		return GPML_GONE;
	return !vertices->complete &&
				   (vertices->unchecked ||
					gpml_page_is_dirty(&vertices->dirt, ItemPointerGetBlockNumber(&row->tid)))
			   ? GPML_UNKNOWN
			   : GPML_PRESENT;
}

bool
gpml_vertex_is_unchanged(GpmlVertices *vertices, GpmlId id)
{
	return !gpml_row_is_dead(&vertices->dirt.delta, id) &&
		   presence_of_row(vertices, id, &(GpmlRow){0}) == GPML_PRESENT;
}

/* The delta may have two rows for a vertex, if it knows only one of the pages that an update wrote.
 */
GpmlPresence
gpml_vertex_presence(GpmlVertices *vertices, GpmlId id, GpmlRow *row)
{
	const GpmlDelta *delta = &vertices->dirt.delta;
	uint32 entry;

	if (id >= vertices->first_local)
	{
		*row = vertices->locals[id - vertices->first_local].row;
		return GPML_PRESENT;
	}
	entry = gpml_find_word(&vertices->moved, id);
	if (entry != GPML_NO_ENTRY)
	{
		row->tid = vertices->moved_tids[entry];
		return ItemPointerIsValid(&row->tid) ? GPML_PRESENT : GPML_GONE;
	}
	if (id < vertices->image->nrows && !gpml_row_is_dead(delta, id) &&
		presence_of_row(vertices, id, row) == GPML_PRESENT)
		return GPML_PRESENT;
	for (uint32 link = gpml_latest_added(delta, 0, id); link != 0;
		 link = delta->added[link - 1].next[0])
	{
		if (gpml_added_is_alive(delta, &delta->added[link - 1]) &&
			presence_of_row(vertices, vertices->image->nrows + link - 1, row) == GPML_PRESENT)
			return GPML_PRESENT;
	}
	return vertices->complete ? GPML_GONE : GPML_UNKNOWN;
}

void
gpml_visit_gone_vertices(GpmlVertices *vertices, void (*visit)(void *, GpmlId), void *argument)
{
	uint32 count = 0;
	const GpmlId *gone = vertices->image ? gpml_gone_vertices(&vertices->dirt.delta, &count) : NULL;

	Assert(vertices->complete || vertices->image == NULL);
	for (uint64 i = 0; i < (uint64) count + vertices->lost.count; i++)
	{
		GpmlId id = i < count ? gone[i]
							  : gpml_row_end(&vertices->dirt.delta,
											 (uint32) gpml_word_at(&vertices->lost, i - count), 0);

		CHECK_FOR_INTERRUPTS();
		if (id < vertices->first_local &&
			gpml_vertex_presence(vertices, id, &(GpmlRow){0}) == GPML_GONE)
			visit(argument, id);
	}

	/* A look-up by a plan does not find one that a veil hides. */
	for (uint32 i = 0; i < vertices->moved.count; i++)
	{
		if (!ItemPointerIsValid(&vertices->moved_tids[i]))
			visit(argument, (GpmlId) gpml_word_at(&vertices->moved, i));
	}
	if (count > 0)
		gpml_add_debt(&vertices->name, GPML_DEBT_IMAGE, (double) count * GPML_WORK_CHANGE);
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
	return vertices->first_local + entry;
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
	GpmlLocalVertex *local =
		id < vertices->first_local ? NULL : &vertices->locals[id - vertices->first_local];
	ItemPointerData tid = reader->tid;
	GpmlPresence presence;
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
	presence = gpml_vertex_presence(vertices, id, &known);
	if (presence == GPML_PRESENT && ItemPointerIsValid(&known.tid))
	{
		if (ItemPointerEquals(&known.tid, &tid))
			return true;
		known.tid = gpml_beyond_root(table, known.tid);
		tid = gpml_beyond_root(table, tid);
		if (!ItemPointerEquals(&known.tid, &tid))
			return false;
	}
	if (local)
		local->row.tid = tid;
	else if (presence != GPML_PRESENT)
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
	if (id < vertices->image_keys.count)
		gpml_decode_key(vertices->key_type, &vertices->image_keys, id, values, nulls);
	else if (id < vertices->first_local)
		gpml_decode_key(vertices->key_type, &vertices->delta_keys, id - vertices->image_keys.count,
						values, nulls);
	else
		gpml_decode_key(vertices->key_type, &vertices->local_keys, id - vertices->first_local,
						values, nulls);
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

/* The delta takes a new key only if comparing it runs no code. */
static void
decide_fate(const GpmlVertices *vertices, GpmlId id, GpmlGain *gain)
{
	bool is_new = id >= vertices->first_local;

	gain->fate = !is_new					   ? GPML_GAIN_ROW
				 : vertices->key_type->bitwise ? GPML_GAIN_NEW_KEY
											   : GPML_GAIN_REFUSED;
	gain->ends[0] = is_new ? id - vertices->first_local : id;
}

/* A vertex whose row is lost has gone, unless it has been met elsewhere or now is. */
static void
patch_image(GpmlVertices *vertices)
{
	GpmlTable *table = vertices->table;
	uint32 read = ++table->store->reads;
	GpmlPages dirty = {0};
	GpmlChanges changes;
	GpmlReader *reader;

	gpml_sweep_pages(&vertices->dirt, 0, DBL_MAX, &dirty);
	if (dirty.count == 0)
		return;
	changes = gpml_find_changes(&vertices->dirt, dirty.items, dirty.count, true, true);
	for (uint32 i = 0; i < changes.nlost; i++)
	{
		CHECK_FOR_INTERRUPTS();
		gpml_intern_word(&vertices->lost, changes.lost[i], table->store->budget, &(bool){false});
	}
	reader =
		gpml_read_tids(table, gpml_vertex_expressions(vertices), changes.gained, changes.ngained);
	while (reader->next(reader))
		decide_fate(vertices, gpml_meet_vertex(vertices, reader, read),
					gpml_add_gain(&changes, reader));
	changes.new_keys = &vertices->local_keys;
	changes.key_type = vertices->key_type;
	if (vertices->doubled.count == 0)
		gpml_share_changes(&vertices->dirt, &changes);
	if (changes.nrefused > 0)
	{
		vertices->dirt.delta.header->full = true;
		gpml_add_debt(&vertices->name, GPML_DEBT_IMAGE, gpml_dirt_work(&vertices->dirt));
	}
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
		MemoryContext caller = MemoryContextSwitchTo(vertices->table->store->budget->context);

		patch_image(vertices);
		MemoryContextSwitchTo(caller);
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
		return gpml_dirt_work(&vertices->dirt);
	*rows = gpml_estimate_rows(vertices->table, &work);
	return work + *rows * GPML_WORK_VERTEX;
}

/* Only a reading of all dirty pages at once can tell that no key is duplicated. */
void
gpml_invest_in_vertices(GpmlVertices *vertices, double work)
{
	GpmlDirt *dirt = &vertices->dirt;

	if (vertices->complete || vertices->image == NULL)
		return;
	dirt->delta.header->cursor = gpml_sweep_pages(dirt, dirt->delta.header->cursor, work, NULL);
	if (dirt->ndirty == 0 && dirt->npassing == 0)
		return;
	gpml_add_debt(&vertices->name, GPML_DEBT_CHANGES, work);
	if (gpml_must_catch_up(dirt, &vertices->name))
		gpml_complete_vertices(vertices);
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
	GpmlImageLeaf *leaves;
	GpmlImage header = {.nrows = keys->count, .run = keys->run, .first = keys->first};
	GpmlImage *image;
	ItemPointerData *tids;

	Assert(vertices->complete && vertices->doubled.count == 0);
	if (vertices->serial != 0)
		return;
	header.sizes[GPML_PART_WORDS] = keys->count * sizeof(int64);
	header.sizes[GPML_PART_PLACES] = keys->nplaces * sizeof(uint32);
	header.sizes[GPML_PART_UNITS] = keys->nunits * sizeof(uint64);
	leaves = gpml_lay_out_rows(&header, table);
	gpml_lay_out_notes(&header, leaves, table);
	gpml_lay_out_delta(&header, NULL);
	image = gpml_cache_reserve(&vertices->name, gpml_place_parts(&header),
							   table->store->budget->context, 0);
	if (image == NULL)
		return;

	gpml_begin_image(image, &header, leaves);
	gpml_init_delta(image);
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
	gpml_index_pages(image, table, tids, NULL);
	gpml_note_pages(image, table);
	vertices->serial = gpml_cache_publish(image);
	vertices->nshared = keys->count;
}
