/*
 * order.c
 *		Sorts an algorithm's vertices by table and key.
 *
 * That order depends on the data alone.  A key that has no order goes by its ELEMENT_ID.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_operator.h"
#include "executor/tuptable.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/tuplesort.h"
#include "utils/typcache.h"

#include "call/state.h"

#define BATCH 512

typedef struct Keyed
{
	int64 key;
	uint32 vertex;
} Keyed;

#define ST_SORT sort_keyed
#define ST_ELEMENT_TYPE Keyed
#define ST_COMPARE(a, b) (((a)->key > (b)->key) - ((a)->key < (b)->key))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* The sort keys, and after them the vertex. */
typedef struct Columns
{
	int count;
	bool by_identifier;
	TupleDesc descriptor;
	AttrNumber *numbers;
	Oid *operators;
	Oid *collations;
	bool *nulls_first;
} Columns;

/* Reads the keys of a batch of members, and returns how many there are; 0 unless they are integers.
 */
static uint32
read_integers(GpmlStore *store, const GpmlMembers *members, uint32 first, int64 *keys)
{
	uint32 count = Min(members->count - first, BATCH);
	GpmlId ids[BATCH];

	gpml_step(first);
	for (uint32 i = 0; i < count; i++)
		ids[i] = gpml_member_id(members, first + i);
	return gpml_store_integer_keys(store, members->table, ids, count, keys) ? count : 0;
}

/* Returns false unless the keys are integers.  They often rise already. */
static bool
sort_integers(GpmlCallScan *call, const GpmlMembers *members, uint32 *sorted)
{
	int64 keys[BATCH + 1] = {PG_INT64_MIN};
	bool rising = true;
	Keyed *items;

	for (uint32 first = 0; first < members->count && rising; first += BATCH)
	{
		uint32 count = read_integers(call->scan.store, members, first, keys + 1);

		if (count == 0)
			return false;
		for (uint32 i = 0; i < count; i++)
		{
			rising &= keys[i] <= keys[i + 1];
			sorted[first + i] = members->first + first + i;
		}
		keys[0] = keys[count];
	}
	if (rising)
		return true;
	items = GPML_ARRAY(&call->job, Keyed, members->count);
	for (uint32 first = 0; first < members->count; first += BATCH)
		for (uint32 i = read_integers(call->scan.store, members, first, keys); i-- > 0;)
			items[first + i] = (Keyed){keys[i], members->first + first + i};
	sort_keyed(items, members->count);
	for (uint32 place = 0; place < members->count; place++)
		sorted[place] = items[place].vertex;
	pfree(items);
	return true;
}

static Oid
less_than(const Node *column)
{
	return lookup_type_cache(exprType(column), TYPECACHE_LT_OPR)->lt_opr;
}

static Columns
choose_columns(List *key)
{
	Columns columns = {.by_identifier = key == NIL};
	ListCell *cell;

	foreach(cell, key)
		columns.by_identifier |= !OidIsValid(less_than(lfirst(cell)));
	columns.count = columns.by_identifier ? 1 : list_length(key);
	columns.descriptor = CreateTemplateTupleDesc(columns.count + 1);
	columns.numbers = palloc(columns.count * sizeof(AttrNumber));
	columns.operators = palloc(columns.count * sizeof(Oid));
	columns.collations = palloc(columns.count * sizeof(Oid));
	columns.nulls_first = memset(palloc(columns.count), true, columns.count);
	for (int i = 0; i < columns.count; i++)
	{
		const Node *column = columns.by_identifier ? NULL : list_nth(key, i);

		columns.numbers[i] = (AttrNumber) (i + 1);
		columns.operators[i] = column ? less_than(column) : TextLessOperator;
		columns.collations[i] = column ? exprCollation(column) : C_COLLATION_OID;
		TupleDescInitEntry(columns.descriptor, columns.numbers[i], NULL,
						   column ? exprType(column) : TEXTOID, -1, 0);
	}
	TupleDescInitEntry(columns.descriptor, (AttrNumber) (columns.count + 1), NULL, INT4OID, -1, 0);
	return columns;
}

static void
fill_row(GpmlScan *scan, const Columns *columns, const GpmlMembers *members, uint32 place,
		 TupleTableSlot *slot)
{
	MemoryContext caller = MemoryContextSwitchTo(scan->scratch->ecxt_per_tuple_memory);
	GpmlId id = gpml_member_id(members, place);
	Datum *values;
	bool *nulls;
	const Oid *types;

	ExecClearTuple(slot);
	ResetExprContext(scan->scratch);
	memset(slot->tts_isnull, false, columns->count + 1);
	if (columns->by_identifier)
		slot->tts_values[0] =
			CStringGetTextDatum(gpml_element_id(scan, gpml_element(members->table, id)));
	else
	{
		gpml_store_key(scan->store, members->table, id, &values, &nulls, &types);
		memcpy(slot->tts_values, values, columns->count * sizeof(Datum));
		memcpy(slot->tts_isnull, nulls, columns->count);
	}
	slot->tts_values[columns->count] = UInt32GetDatum(members->first + place);
	ExecStoreVirtualTuple(slot);
	MemoryContextSwitchTo(caller);
}

/* It takes a quarter of the budget, and then temporary files. */
static void
sort_rows(GpmlScan *scan, const GpmlMembers *members, uint32 *sorted)
{
	Columns columns = choose_columns(scan->query->graph->tables[members->table].key);
	TupleTableSlot *input = MakeSingleTupleTableSlot(columns.descriptor, &TTSOpsVirtual);
	TupleTableSlot *output = MakeSingleTupleTableSlot(columns.descriptor, &TTSOpsMinimalTuple);
	Tuplesortstate *sort = tuplesort_begin_heap(
		columns.descriptor, columns.count, columns.numbers, columns.operators, columns.collations,
		columns.nulls_first, (int) (scan->budget->limit / 1024 / 4), NULL, TUPLESORT_NONE);
	bool isnull;

	for (uint32 place = 0; place < members->count; place++)
	{
		gpml_step(place);
		fill_row(scan, &columns, members, place, input);
		tuplesort_puttupleslot(sort, input);
	}
	gpml_budget_allows(scan->budget, 0);
	tuplesort_performsort(sort);
	while (tuplesort_gettupleslot(sort, true, false, output, NULL))
	{
		CHECK_FOR_INTERRUPTS();
		*sorted++ = DatumGetUInt32(slot_getattr(output, columns.count + 1, &isnull));
	}
	ExecDropSingleTupleTableSlot(input);
	ExecDropSingleTupleTableSlot(output);
	tuplesort_end(sort);
}

uint32 *
gpml_sort_members(GpmlJob *job)
{
	GpmlCallScan *call = gpml_call_scan_of(job);
	const GpmlGraph *graph = call->scan.query->graph;
	uint32 *sorted = GPML_ARRAY(job, uint32, job->nvertices);

	for (const GpmlMembers *members = call->members; members < call->members + graph->ntables;
		 members++)
	{
		if (!sort_integers(call, members, sorted + members->first))
			sort_rows(&call->scan, members, sorted + members->first);
	}
	return sorted;
}
