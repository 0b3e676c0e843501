/*
 * vertex_scan.c
 *		Lists the vertices that may pass some conditions.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_opfamily.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "store/lookup.h"
#include "store/store.h"
#include "store/veil.h"

struct GpmlVertexScan
{
	GpmlVertices *vertices;
	List *conditions;

	/* if the conditions fix the key: its values */
	const Node **operands;
	int16 *widths; /* of those that are integers; otherwise 0 */
	Datum *values;
	bool *nulls;

	GpmlReader *reader; /* made at first use */
	bool reading;
	uint32 read;
	GpmlId next; /* if not reading: the numbers still to offer */
	GpmlId end;
};

/* Does the condition compare the key's column for equality as the key itself does? */
static const Node *
key_operand(const GpmlVertices *vertices, int number, const Node *condition, int16 *width)
{
	const GpmlKeyColumn *key = &vertices->key_type->columns[number];
	const Node *operand;
	Oid operator_oid;
	const Var *column = gpml_split_comparison(condition, &operator_oid, &operand);

	if (column == NULL ||
		column->varattno != ((Var *) list_nth(vertices->table->columns, number))->varattno)
		return NULL;
	if (key->is_integer)
	{
		Oid types[2];

		if (get_op_opfamily_strategy(operator_oid, INTEGER_BTREE_FAM_OID) != BTEqualStrategyNumber)
			return NULL;
		op_input_types(operator_oid, &types[0], &types[1]);
		*width = types[1] == INT4OID ? sizeof(int32) : get_typlen(types[1]);
		return operand;
	}
	return operator_oid == lookup_type_cache(key->type, TYPECACHE_EQ_OPR)->eq_opr &&
				   ((const OpExpr *) condition)->inputcollid == key->collation &&
				   get_typtype(key->type) != TYPTYPE_COMPOSITE
			   ? operand
			   : NULL;
}

static const Node **
key_operands(const GpmlVertices *vertices, List *conditions, int16 *widths)
{
	const Node **operands = palloc0(vertices->key_type->ncolumns * sizeof(Node *));

	for (int i = 0; i < vertices->key_type->ncolumns; i++)
	{
		ListCell *cell;

		foreach(cell, conditions)
			operands[i] =
				operands[i] ? operands[i] : key_operand(vertices, i, lfirst(cell), &widths[i]);
		if (operands[i] == NULL)
			return NULL;
	}
	return operands;
}

GpmlVertexScan *
gpml_vertex_scan_create(GpmlStore *store, int table, List *conditions)
{
	GpmlVertices *vertices = gpml_store_table(store, table)->vertices;
	MemoryContext caller = MemoryContextSwitchTo(store->budget->context);
	GpmlVertexScan *scan = palloc0(sizeof(GpmlVertexScan));

	scan->vertices = vertices;
	scan->conditions = conditions;
	scan->widths = palloc0(vertices->key_type->ncolumns * sizeof(int16));
	scan->operands = key_operands(vertices, conditions, scan->widths);
	scan->values = palloc(vertices->key_type->ncolumns * sizeof(Datum));
	scan->nulls = palloc(vertices->key_type->ncolumns * sizeof(bool));
	MemoryContextSwitchTo(caller);
	return scan;
}

static GpmlReader *
reader_of(GpmlVertexScan *scan)
{
	if (scan->reader == NULL)
		scan->reader = gpml_reader_create(
			scan->vertices->table, gpml_vertex_expressions(scan->vertices), scan->conditions, true);
	return scan->reader;
}

static bool
walks_numbers(const GpmlVertexScan *scan)
{
	return scan->conditions == NIL && (scan->vertices->complete || scan->vertices->image);
}

/* Once all vertices are known, making a look-up would cost more than the search for one. */
static GpmlId
find_by_key(GpmlVertexScan *scan, const Datum *values, const bool *nulls)
{
	GpmlVertices *vertices = scan->vertices;

	for (int i = 0; i < vertices->key_type->ncolumns; i++)
	{
		scan->values[i] = gpml_operand_value(scan->operands[i], values, nulls, &scan->nulls[i]);
		if (scan->nulls[i])
			return GPML_NO_ID;
		if (scan->widths[i] > 0)
			scan->values[i] = Int64GetDatum(gpml_integer_of(scan->values[i], scan->widths[i]));
	}
	if (vertices->complete && vertices->key_type->is_integer)
		return gpml_vertex_number(
			vertices, gpml_integer_key(vertices->key_type, DatumGetInt64(scan->values[0])));
	return gpml_look_up(gpml_key_lookup(vertices), scan->values, scan->nulls);
}

void
gpml_vertex_scan_start(GpmlVertexScan *scan, const Datum *values, const bool *nulls)
{
	scan->reading = false;
	if (scan->operands)
	{
		scan->next = find_by_key(scan, values, nulls);
		scan->end = scan->next == GPML_NO_ID ? GPML_NO_ID : scan->next + 1;
	}
	else if (walks_numbers(scan))
	{
		gpml_complete_vertices(scan->vertices);
		scan->next = 0;
		scan->end = gpml_vertex_count(scan->vertices);
	}
	else
	{
		reader_of(scan)->start(scan->reader, values, nulls);
		scan->read = ++scan->vertices->table->store->reads;
		scan->next = scan->end = 0;
		scan->reading = true;
	}
}

static GpmlId
next_present(GpmlVertexScan *scan)
{
	GpmlRow row;

	if (scan->reading)
	{
		scan->reading = scan->reader->next(scan->reader);
		if (scan->reading)
			return gpml_reach_vertex(scan->vertices,
									 gpml_meet_vertex(scan->vertices, scan->reader, scan->read));
		scan->vertices->complete = scan->vertices->complete || scan->conditions == NIL;
	}
	while (scan->next < scan->end)
	{
		GpmlId id = scan->next++;

		if (gpml_image_is_exact(scan->vertices) ||
			gpml_vertex_presence(scan->vertices, id, &row) == GPML_PRESENT)
			return gpml_reach_vertex(scan->vertices, id);
		CHECK_FOR_INTERRUPTS();
	}
	return GPML_NO_ID;
}

GpmlId
gpml_vertex_scan_next(GpmlVertexScan *scan)
{
	GpmlId id;

	do
	{
		CHECK_FOR_INTERRUPTS();
		id = next_present(scan);
	} while (id != GPML_NO_ID && !gpml_is_shown(scan->vertices->table, id));
	return id;
}

char *
gpml_vertex_scan_describe(GpmlVertexScan *scan)
{
	if (scan->operands)
		return pstrdup("by key");
	return pstrdup(scan->conditions == NIL ? "all rows" : reader_of(scan)->description);
}
