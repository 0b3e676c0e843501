/*
 * lookup.c
 *		Finds vertices by value.
 */
#include "postgres.h"

#include <float.h>

#include "access/stratnum.h"
#include "catalog/pg_opfamily.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "catalog/unique.h"
#include "store/lookup.h"

static GpmlLookup *
make_lookup(GpmlVertices *vertices, List *values, List *counterparts, List *operators,
			List *collations, bool by_key)
{
	GpmlLookup *lookup = palloc(sizeof(GpmlLookup));

	*lookup = (GpmlLookup){vertices, values, counterparts, operators, collations, by_key};
	lookup->key_type = by_key ? vertices->key_type : gpml_key_type(values, collations, false);
	lookup->sought_type = gpml_key_type_from(lookup->key_type, counterparts);
	lookup->known = gpml_empty_dictionary(lookup->key_type);
	return lookup;
}

GpmlLookup *
gpml_end_lookup(GpmlVertices *vertices, GpmlTable *edges, GpmlEnd which)
{
	const GpmlEdgeEnd *end = &edges->definition->ends[which];
	List *operators = NIL;
	ListCell *cell;

	/* The two sides differ in type only if they are integers. */
	foreach(cell, end->operators)
	{
		bool one_type = exprType(list_nth(end->edge_values, foreach_current_index(cell))) ==
						exprType(list_nth(end->vertex_values, foreach_current_index(cell)));

		operators =
			lappend_oid(operators, one_type ? lfirst_oid(cell) : get_commutator(lfirst_oid(cell)));
	}
	return make_lookup(vertices, end->vertex_values, end->edge_values, operators, end->collations,
					   gpml_end_is_the_key(vertices->table->definition, end));
}

GpmlLookup *
gpml_key_lookup(GpmlVertices *vertices)
{
	List *values = NIL;
	List *counterparts = NIL;
	List *operators = NIL;
	List *collations = NIL;
	MemoryContext caller;

	if (vertices->by_key)
		return vertices->by_key;
	caller = MemoryContextSwitchTo(vertices->table->store->budget->context);
	for (int i = 0; i < vertices->key_type->ncolumns; i++)
	{
		const GpmlKeyColumn *column = &vertices->key_type->columns[i];
		Oid type = column->type == VARCHAROID ? TEXTOID : column->type;
		Node *value = list_nth(vertices->table->columns, i);

		values = lappend(values,
						 exprType(value) == type
							 ? value
							 : (Node *) makeRelabelType((Expr *) value, type, -1, column->collation,
														COERCE_IMPLICIT_CAST));
		counterparts = lappend(counterparts, makeNullConst(column->is_integer ? INT8OID : type, -1,
														   column->collation));
		operators = lappend_oid(operators, column->is_integer
											   ? get_opfamily_member(INTEGER_BTREE_FAM_OID, type,
																	 INT8OID, BTEqualStrategyNumber)
											   : lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr);
		collations = lappend_oid(collations, column->collation);
	}
	vertices->by_key = make_lookup(vertices, values, counterparts, operators, collations, true);
	MemoryContextSwitchTo(caller);
	return vertices->by_key;
}

static void
remember(GpmlLookup *lookup, GpmlKey key, GpmlId id)
{
	GpmlBudget *budget = lookup->vertices->table->store->budget;
	uint32 entry = gpml_add_key(&lookup->known, key, budget);

	lookup->ids = gpml_budget_grow(budget, budget->context, lookup->ids, sizeof(GpmlId),
								   &lookup->capacity, entry + 1, false);
	lookup->ids[entry] = id;
}

static bool
any_null(const bool *nulls, int count)
{
	return memchr(nulls, true, count) != NULL;
}

static GpmlReader *
make_reader(GpmlLookup *lookup, List *quals)
{
	List *expressions = gpml_vertex_expressions(lookup->vertices);

	return gpml_reader_create(
		lookup->vertices->table,
		lookup->by_key ? expressions : list_concat(expressions, lookup->values), quals, false);
}

static void
link_alike(GpmlLookup *lookup, GpmlId id, GpmlId next)
{
	GpmlBudget *budget = lookup->vertices->table->store->budget;
	uint32 entry = gpml_intern_word(&lookup->alike, id, budget, &(bool){false});

	lookup->next_alike =
		gpml_budget_grow(budget, budget->context, lookup->next_alike, sizeof(GpmlId),
						 &lookup->alike_capacity, entry + 1, false);
	lookup->next_alike[entry] = next;
}

/* Numbers the rows of a reader that has been started. */
static void
meet_rows(GpmlLookup *lookup, GpmlReader *reader)
{
	GpmlTable *table = lookup->vertices->table;
	int first = table->direct ? table->nkeys : list_length(table->columns);
	uint32 read = ++table->store->reads;

	lookup->work += reader->work;
	while (reader->next(reader))
	{
		GpmlId id = gpml_meet_vertex(lookup->vertices, reader, read);
		GpmlKey key;
		uint32 entry;

		if (lookup->by_key || any_null(reader->nulls + first, lookup->key_type->ncolumns))
			continue;
		key = gpml_make_key(lookup->key_type, reader->values + first, reader->nulls + first);
		entry = gpml_find_key(&lookup->known, key);
		if (entry == GPML_NO_ENTRY)
			remember(lookup, key, id);
		else if (lookup->ids[entry] != id && !gpml_has_alike(lookup, id))
		{
			link_alike(lookup, id, gpml_next_alike(lookup, lookup->ids[entry]));
			link_alike(lookup, lookup->ids[entry], id);
		}
	}
}

/* Have the probes cost as much as reading the table, or an image's dirty pages, would? */
static bool
has_probed_enough(GpmlLookup *lookup)
{
	GpmlTable *table = lookup->vertices->table;
	double rows = 0;

	if (lookup->work < Max(lookup->enough, table->store->least_work) || table->remote ||
		table->store->access == GPML_ACCESS_PROBE)
		return false;
	if (lookup->by_key)
		lookup->enough = gpml_work_to_complete(lookup->vertices, &rows);
	else
		rows = gpml_estimate_rows(table, &lookup->enough);
	if (!gpml_budget_allows(table->store->budget, (Size) Min(2 * rows * GPML_SIZE_VERTEX, 1e18)))
		lookup->enough = DBL_MAX;
	return lookup->work >= lookup->enough;
}

static void
probe(GpmlLookup *lookup, const Datum *values, const bool *nulls)
{
	if (has_probed_enough(lookup))
	{
		MemoryContext caller =
			MemoryContextSwitchTo(lookup->vertices->table->store->budget->context);

		gpml_complete_lookup(lookup);
		MemoryContextSwitchTo(caller);
		return;
	}
	if (lookup->probe == NULL)
	{
		MemoryContext caller =
			MemoryContextSwitchTo(lookup->vertices->table->store->budget->context);

		lookup->probe =
			make_reader(lookup, gpml_equality_quals(lookup->values, lookup->counterparts,
													lookup->operators, lookup->collations, false));
		MemoryContextSwitchTo(caller);
	}
	lookup->probe->start(lookup->probe, values, nulls);
	meet_rows(lookup, lookup->probe);
}

/* Returns whether the answer is known without reading the table. */
static inline bool
recall(GpmlLookup *lookup, GpmlKey key, GpmlId *id)
{
	GpmlVertices *vertices = lookup->vertices;
	uint32 entry;
	GpmlRow row;

	if (lookup->by_key && (*id = gpml_vertex_number(vertices, key)) != GPML_NO_ID)
	{
		GpmlPresence presence = gpml_image_is_exact(vertices)
									? GPML_PRESENT
									: gpml_vertex_presence(vertices, *id, &row);

		if (presence == GPML_GONE)
			*id = GPML_NO_ID;
		return presence != GPML_UNKNOWN;
	}
	entry = gpml_find_key(&lookup->known, key);
	*id = entry == GPML_NO_ENTRY ? GPML_NO_ID : lookup->ids[entry];
	return entry != GPML_NO_ENTRY || (lookup->by_key ? vertices->complete : lookup->complete);
}

/* Once the table has been asked for these values: returns the answer, and remembers a miss. */
static GpmlId
conclude(GpmlLookup *lookup, const Datum *values, const bool *nulls)
{
	GpmlKey key = gpml_make_key(lookup->sought_type, values, nulls);
	GpmlId id;

	if (recall(lookup, key, &id))
		return id;
	if (id == GPML_NO_ID)
		remember(lookup, key, GPML_NO_ID);
	else
		gpml_move_vertex(lookup->vertices, id, (ItemPointerData){0});
	return GPML_NO_ID;
}

GpmlId
gpml_look_up(GpmlLookup *lookup, const Datum *values, const bool *nulls)
{
	GpmlKey key;
	GpmlId id;

	if (lookup->key_type->ncolumns == 1 ? nulls[0] : any_null(nulls, lookup->key_type->ncolumns))
		return GPML_NO_ID;
	key = gpml_make_key(lookup->sought_type, values, nulls);
	if (!recall(lookup, key, &id))
	{
		probe(lookup, values, nulls);
		id = conclude(lookup, values, nulls);
	}
	return gpml_reach_vertex(lookup->vertices, id);
}

static bool
prepare_batch(GpmlLookup *lookup)
{
	MemoryContext caller = MemoryContextSwitchTo(lookup->vertices->table->store->budget->context);
	List *quals = lookup->batch ? NIL
								: gpml_equality_quals(lookup->values, lookup->counterparts,
													  lookup->operators, lookup->collations, true);

	if (quals)
		lookup->batch = make_reader(lookup, quals);
	MemoryContextSwitchTo(caller);
	return lookup->batch != NULL;
}

void
gpml_look_up_many(GpmlLookup *lookup, List *rows, int column)
{
	int ncolumns = lookup->key_type->ncolumns;
	List *unknown = NIL;
	Datum *values;
	ListCell *cell;

	foreach(cell, lookup->vertices->table->direct ? NIL : rows)
	{
		GpmlRowCopy *row = lfirst(cell);
		GpmlId id;

		CHECK_FOR_INTERRUPTS();
		if (!any_null(row->nulls + column, ncolumns) &&
			!recall(lookup,
					gpml_make_key(lookup->sought_type, row->values + column, row->nulls + column),
					&id))
			unknown = lappend(unknown, row);
	}
	if (list_length(unknown) < 2 || !prepare_batch(lookup))
		return;

	values = palloc((Size) list_length(unknown) * ncolumns * sizeof(Datum));
	foreach(cell, unknown)
		memcpy(values + (Size) foreach_current_index(cell) * ncolumns,
			   ((GpmlRowCopy *) lfirst(cell))->values + column, ncolumns * sizeof(Datum));
	gpml_start_with_arrays(lookup->batch, lookup->counterparts, values, list_length(unknown));
	meet_rows(lookup, lookup->batch);
	foreach(cell, unknown)
		conclude(lookup, ((GpmlRowCopy *) lfirst(cell))->values + column,
				 ((GpmlRowCopy *) lfirst(cell))->nulls + column);
}

void
gpml_complete_lookup(GpmlLookup *lookup)
{
	if (!lookup->by_key && !lookup->complete)
	{
		GpmlReader *reader = make_reader(lookup, NIL);

		reader->start(reader, NULL, NULL);
		meet_rows(lookup, reader);
		lookup->complete = true;
		if (lookup->vertices->image == NULL)
			lookup->vertices->complete = true;
	}
	gpml_complete_vertices(lookup->vertices);
}

Datum
gpml_vertex_column(GpmlVertices *vertices, GpmlId id, int column, bool *isnull)
{
	GpmlTable *table = vertices->table;
	GpmlRow row = {0};
	Datum value;

	if (column == 0 && table->nkeys == 1 && vertices->key_type->bitwise)
	{
		gpml_vertex_key(vertices, id, &value, isnull);
		return value;
	}
	if (table->fetched != id && gpml_vertex_presence(vertices, id, &row) != GPML_PRESENT)
		elog(ERROR, "vertex %u of table \"%s\" was never found", id, table->definition->alias);
	return gpml_row_value(table, id, row, column, isnull);
}
