/*
 * unnest.c
 *		Turns each stored row into a row for each element of its array.
 *
 * Expressions read the stored row's columns from one slot, and the element and its
 * ordinal from another.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/datum.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "store/read/unnest.h"

/* For a table that has not been analysed. */
#define GUESSED_ELEMENTS 4

typedef struct GpmlUnnesting
{
	GpmlReader reader;
	GpmlReader *stored;
	List *columns; /* of the root, as OUTER_VARs */
	ExprState *array;
	List *states;
	ExprState *qual;
	ExprContext *context;

	MemoryContext row_context;
	Datum *elements;
	bool *nulls;
	int nelements;

	GpmlProjection *projections; /* by leaf, for single rows */
} GpmlUnnesting;

/* The expression is on the root. */
static Node *
read_slots(Node *node, void *context)
{
	GpmlUnnesting *unnesting = context;
	Var *column;
	int number = 0;

	if (node == NULL || !IsA(node, Var) || ((Var *) node)->varno == INNER_VAR)
		return expression_tree_mutator(node, read_slots, context);
	column = copyObject((Var *) node);
	column->varno = OUTER_VAR;
	unnesting->columns = list_append_unique(unnesting->columns, column);
	while (!equal(list_nth(unnesting->columns, number), column))
		number++;
	return (Node *) makeVar(1, (AttrNumber) (number + 1), column->vartype, column->vartypmod,
							column->varcollid, 0);
}

static Node *
as_stored(Node *node, void *context)
{
	Var *column;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_mutator(node, as_stored, context);
	column = copyObject((Var *) node);
	column->varno = OUTER_VAR;
	return (Node *) column;
}

/* For "element = value": that the array contains the value, which a GIN index can answer.  Or NIL.
 */
static List *
containment(const Node *array, const Node *qual)
{
	const OpExpr *equality = (const OpExpr *) qual;
	Oid type = get_element_type(exprType(array));
	ArrayExpr *value = makeNode(ArrayExpr);
	const Var *element;

	if (!IsA(qual, OpExpr) || !OidIsValid(type) ||
		equality->opno != lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr)
		return NIL;
	element = linitial(equality->args);
	if (!IsA(element, Var) || element->varno != INNER_VAR || element->varattno != 1 ||
		!IsA(lsecond(equality->args), Param) || exprType(lsecond(equality->args)) != type)
		return NIL;
	*value = (ArrayExpr){.xpr.type = T_ArrayExpr,
						 .array_typeid = exprType(array),
						 .array_collid = equality->inputcollid,
						 .element_typeid = type,
						 .elements = list_make1(lsecond(equality->args)),
						 .location = -1};
	return list_make1(make_opclause(OID_ARRAY_CONTAINS_OP, BOOLOID, false,
									(Expr *) as_stored((Node *) array, NULL), (Expr *) value,
									InvalidOid, equality->inputcollid));
}

static void
start(GpmlReader *reader, const Datum *parameters, const bool *nulls)
{
	GpmlUnnesting *unnesting = (GpmlUnnesting *) reader;

	gpml_set_parameters(unnesting->context->ecxt_param_list_info, parameters, nulls);
	unnesting->nelements = 0;
	unnesting->stored->start(unnesting->stored, parameters, nulls);
}

static void
load_row(GpmlUnnesting *unnesting, const Datum *values, const bool *nulls)
{
	TupleTableSlot *slot = ExecClearTuple(unnesting->context->ecxt_scantuple);
	MemoryContext caller = MemoryContextSwitchTo(unnesting->row_context);
	bool isnull;
	Datum value;

	for (int i = 0; i < list_length(unnesting->columns); i++)
	{
		Form_pg_attribute column = TupleDescAttr(slot->tts_tupleDescriptor, i);

		slot->tts_isnull[i] = nulls[i];
		slot->tts_values[i] =
			nulls[i] ? (Datum) 0 : datumCopy(values[i], column->attbyval, column->attlen);
	}
	ExecStoreVirtualTuple(slot);
	value = ExecEvalExpr(unnesting->array, unnesting->context, &isnull);
	unnesting->reader.ordinal = unnesting->nelements = 0;
	if (!isnull)
	{
		ArrayType *array = DatumGetArrayTypeP(value);
		Form_pg_attribute element =
			TupleDescAttr(unnesting->context->ecxt_innertuple->tts_tupleDescriptor, 0);

		deconstruct_array(array, ARR_ELEMTYPE(array), element->attlen, element->attbyval,
						  element->attalign, &unnesting->elements, &unnesting->nulls,
						  &unnesting->nelements);
	}
	MemoryContextSwitchTo(caller);
}

static void
load_element(GpmlUnnesting *unnesting, uint32 ordinal)
{
	TupleTableSlot *slot = unnesting->context->ecxt_innertuple;

	Assert(ordinal >= 1 && ordinal <= (uint32) unnesting->nelements);
	ResetExprContext(unnesting->context);
	slot->tts_values[0] = unnesting->elements[ordinal - 1];
	slot->tts_isnull[0] = unnesting->nulls[ordinal - 1];
	slot->tts_values[1] = Int64GetDatum(ordinal);
	slot->tts_isnull[1] = false;
}

static bool
next(GpmlReader *reader)
{
	GpmlUnnesting *unnesting = (GpmlUnnesting *) reader;
	ListCell *cell;

	do
	{
		CHECK_FOR_INTERRUPTS();
		while (reader->ordinal >= (uint32) unnesting->nelements)
		{
			if (!unnesting->stored->next(unnesting->stored))
				return false;
			MemoryContextReset(unnesting->row_context);
			load_row(unnesting, unnesting->stored->values, unnesting->stored->nulls);
			reader->tid = unnesting->stored->tid;
		}
		load_element(unnesting, ++reader->ordinal);
	} while (!ExecQual(unnesting->qual, unnesting->context));
	foreach(cell, unnesting->states)
		reader->values[foreach_current_index(cell)] = ExecEvalExprSwitchContext(
			lfirst(cell), unnesting->context, &reader->nulls[foreach_current_index(cell)]);
	return true;
}

static void
close_unnester(GpmlReader *reader)
{
	GpmlUnnesting *unnesting = (GpmlUnnesting *) reader;

	for (int i = 0; unnesting->projections && i < reader->table->source->nleaves; i++)
		gpml_free_projection(&unnesting->projections[i]);
	FreeExprContext(unnesting->context, true);
}

static TupleTableSlot *
make_slot(List *expressions)
{
	return ExecStoreAllNullTuple(
		MakeSingleTupleTableSlot(ExecTypeFromExprList(expressions), &TTSOpsVirtual));
}

static Expr *
prepare(GpmlUnnesting *unnesting, const void *expression)
{
	return expression ? expression_planner((Expr *) read_slots((Node *) expression, unnesting))
					  : NULL;
}

GpmlReader *
gpml_unnester_create(GpmlTable *table, List *expressions, List *quals, GpmlStoredRead *stored)
{
	const GpmlBranch *branch = linitial(table->source->branches);
	GpmlUnnesting *unnesting = palloc0(sizeof(GpmlUnnesting));
	GpmlActing acting = gpml_act_as(&table->store->guard->opener);
	List *own = list_copy(branch->late_quals);
	ListCell *cell;

	stored->quals = NIL;
	foreach(cell, quals)
	{
		Node *qual = gpml_on_branch(branch, lfirst(cell));
		bool late = gpml_reads_element(qual);

		own = late ? lappend(own, qual) : own;
		stored->quals = list_concat(stored->quals, late ? containment(branch->array, qual)
														: list_make1(lfirst(cell)));
	}
	unnesting->reader = (GpmlReader){.start = start,
									 .next = next,
									 .close = close_unnester,
									 .table = table,
									 .values = palloc(list_length(expressions) * sizeof(Datum)),
									 .nulls = palloc(list_length(expressions) * sizeof(bool))};
	unnesting->array = ExecInitExpr(prepare(unnesting, branch->array), NULL);
	unnesting->qual = ExecInitQual((List *) prepare(unnesting, own), NULL);
	unnesting->states = ExecInitExprList(
		(List *) prepare(unnesting, gpml_on_branch(branch, (Node *) expressions)), NULL);
	gpml_stop_acting(acting);

	unnesting->row_context =
		AllocSetContextCreate(CurrentMemoryContext, "gpml array", ALLOCSET_SMALL_SIZES);
	unnesting->context = CreateStandaloneExprContext();
	unnesting->context->ecxt_param_list_info = gpml_make_parameters(quals);
	unnesting->context->ecxt_scantuple = make_slot(unnesting->columns);
	unnesting->context->ecxt_innertuple = make_slot(
		list_make2(makeNullConst(get_base_element_type(exprType(branch->array)), -1, InvalidOid),
				   makeNullConst(INT8OID, -1, InvalidOid)));
	stored->expressions = unnesting->columns;
	table->store->readers = lappend(table->store->readers, unnesting);
	return &unnesting->reader;
}

void
gpml_unnest_from(GpmlReader *unnester, GpmlReader *stored)
{
	((GpmlUnnesting *) unnester)->stored = stored;
	unnester->description = stored->description;
	unnester->work = stored->work;
}

static void
fetch_row(GpmlUnnesting *unnesting, ItemPointerData address)
{
	GpmlTable *table = unnesting->reader.table;
	int leaf = gpml_leaf_of(table->source, ItemPointerGetBlockNumber(&address));
	GpmlProjection *projection = &unnesting->projections[leaf];
	Datum *values;
	bool *nulls;

	if (projection->slot == NULL)
		*projection = gpml_make_projection(table, leaf, unnesting->columns, NIL);
	ItemPointerSetInvalid(&unnesting->reader.tid);
	MemoryContextReset(unnesting->row_context);
	values = MemoryContextAlloc(unnesting->row_context, projection->count * sizeof(Datum));
	nulls = MemoryContextAlloc(unnesting->row_context, projection->count * sizeof(bool));
	gpml_fetch_visible(table, address, projection->slot);
	for (int i = 0; i < projection->count; i++)
		values[i] = gpml_project(projection, i, &nulls[i]);
	load_row(unnesting, values, nulls);
	ExecClearTuple(projection->slot);
	unnesting->reader.tid = address;
}

Datum
gpml_unnested_value(GpmlTable *table, ItemPointerData address, uint32 ordinal, int column,
					bool *isnull)
{
	MemoryContext caller = MemoryContextSwitchTo(table->store->budget->context);
	int16 length;
	bool by_value;
	Datum value;

	if (table->unnesting == NULL)
	{
		table->unnesting = (GpmlUnnesting *) gpml_unnester_create(table, table->columns, NIL,
																  &(GpmlStoredRead){0});
		table->unnesting->projections = palloc0(table->source->nleaves * sizeof(GpmlProjection));
	}
	if (memcmp(&table->unnesting->reader.tid, &address, sizeof(address)) != 0)
		fetch_row(table->unnesting, address);
	MemoryContextSwitchTo(caller);
	load_element(table->unnesting, ordinal);
	value = ExecEvalExprSwitchContext(list_nth(table->unnesting->states, column),
									  table->unnesting->context, isnull);
	get_typlenbyval(exprType(list_nth(table->columns, column)), &length, &by_value);
	return *isnull ? value : datumCopy(value, by_value, length);
}

double
gpml_elements_per_row(const GpmlSource *source)
{
	const Var *array =
		gpml_plain_column(gpml_from_root(&source->leaves[0], gpml_unnested_array(source)));
	int32 width =
		array ? get_attavgwidth(RelationGetRelid(source->leaves[0].relation), array->varattno) : 0;

	return width > 0 ? Max((width - (double) ARR_OVERHEAD_NONULLS(1)) /
							   get_typavgwidth(get_base_element_type(array->vartype), -1),
						   1)
					 : GUESSED_ELEMENTS;
}
