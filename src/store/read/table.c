/*
 * table.c
 *		Opens element tables, and fetches single rows of them.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "access/tableam.h"
#include "catalog/pg_am.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "storage/bufmgr.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "common/flaws.h"
#include "store/read/table.h"

bool gpml_index_only_probes = true;

Var *
gpml_system_column(AttrNumber attribute)
{
	return makeVar(1, attribute, attribute == TableOidAttributeNumber ? OIDOID : TIDOID, -1,
				   InvalidOid, 0);
}

int
gpml_column_number(const GpmlTable *table, const Node *expression)
{
	ListCell *cell;

	foreach(cell, table->columns)
	{
		if (equal(lfirst(cell), expression))
			return foreach_current_index(cell);
	}
	return -1;
}

static int
add_column(GpmlTable *table, Node *expression)
{
	if (gpml_column_number(table, expression) < 0)
		table->columns = lappend(table->columns, expression);
	return gpml_column_number(table, expression);
}

/* To probe an edge table, the store needs the values that its ends reference. */
static void
add_referenced_columns(GpmlTable *table)
{
	const GpmlGraph *graph = table->store->graph;
	ListCell *cell;

	for (int i = 0; i < graph->ntables; i++)
	{
		for (int end = GPML_SOURCE;
			 table->store->uses[i].used && graph->tables[i].is_edge && end <= GPML_DESTINATION;
			 end++)
		{
			const GpmlEdgeEnd *reference = &graph->tables[i].ends[end];

			foreach(cell,
					reference->vertex == table->definition->index ? reference->vertex_values : NIL)
				add_column(table, lfirst(cell));
		}
	}
}

static Node *
add_hot_column(const Var *column, void *context)
{
	GpmlTable *table = context;

	table->hot = bms_add_member(table->hot, add_column(table, copyObject((Node *) column)));
	return copyObject((Node *) column);
}

/* The numbers that costs read are held so that their flaws are known. */
static void
choose_hot_columns(GpmlTable *table)
{
	ListCell *cell;

	if (table->source->veils)
		gpml_map_columns((Node *) table->source->veils, add_hot_column, table);
	foreach_member(property, table->use->hot)
		table->hot = bms_add_member(table->hot, table->properties[property]);
	foreach_member(property, table->use->weights)
	{
		foreach(cell, pull_vars_of_level((Node *) table->definition->properties[property], 0))
		{
			if (gpml_possible_flaws(getBaseType(lfirst_node(Var, cell)->vartype)) != 0)
				table->hot = bms_add_member(table->hot, add_column(table, lfirst(cell)));
		}
	}
}

static void
choose_columns(GpmlTable *table)
{
	const GpmlElementTable *definition = table->definition;
	List *declared_key = table->store->declared->tables[definition->index].key;
	int nproperties = table->store->graph->nproperties;
	ListCell *cell;

	table->columns = definition->key
						 ? list_copy(definition->key)
						 : list_make2(gpml_system_column(TableOidAttributeNumber),
									  gpml_system_column(SelfItemPointerAttributeNumber));
	table->nkeys = list_length(table->columns);
	table->key_types = palloc(table->nkeys * sizeof(Oid));
	for (int i = 0; i < table->nkeys; i++)
		table->key_types[i] = exprType(list_nth(table->columns, i));

	table->properties = memset(palloc(nproperties * sizeof(int)), -1, nproperties * sizeof(int));
	foreach_member(property, table->use->properties)
		table->properties[property] = add_column(table, (Node *) definition->properties[property]);
	foreach(cell, declared_key != definition->key ? declared_key : NIL)
		table->hot = bms_add_member(table->hot, add_column(table, lfirst(cell)));
	if (!definition->is_edge)
		add_referenced_columns(table);
	if (table->direct)
		choose_hot_columns(table);
	table->held = palloc0(list_length(table->columns) * sizeof(GpmlHeld));
}

GpmlTable *
gpml_open_table(GpmlStore *store, int index)
{
	const GpmlGuarded *guarded = gpml_guard_table(store->guard, index);
	GpmlTable *table = palloc0(sizeof(GpmlTable));

	table->store = store;
	table->definition = &store->graph->tables[index];
	table->use = &store->uses[index];
	table->fetched = GPML_NO_ID;
	table->relation = guarded->relation;
	table->source = guarded->source;
	table->direct = guarded->source != NULL;
	table->remote = guarded->remote;
	table->takes_roots =
		table->direct && gpml_index_only_probes && !gpml_unnested_array(table->source);
	choose_columns(table);
	return table;
}

void
gpml_close_table(GpmlTable *table)
{
	if (table->slot)
		ExecDropSingleTupleTableSlot(table->slot);
	for (int i = 0; table->projections && i < table->source->nleaves; i++)
		gpml_free_projection(&table->projections[i]);
}

static ExprState *
make_state(const GpmlTable *table, GpmlProjection *projection, Node *expression, bool is_qual)
{
	GpmlActing acting = gpml_act_as(&table->store->guard->opener);
	Expr *planned = expression_planner(copyObject((Expr *) expression));
	ExprState *state = is_qual ? ExecInitQual((List *) planned, NULL) : ExecInitExpr(planned, NULL);

	gpml_stop_acting(acting);
	if (projection->context == NULL)
		projection->context = CreateStandaloneExprContext();
	projection->context->ecxt_scantuple = projection->slot;
	return state;
}

GpmlProjection
gpml_make_projection(const GpmlTable *table, int number, List *expressions, List *quals)
{
	const GpmlLeaf *leaf = &table->source->leaves[number];
	GpmlProjection projection = {.slot = table_slot_create(leaf->relation, NULL),
								 .count = list_length(expressions)};

	projection.attributes = palloc0(projection.count * sizeof(AttrNumber));
	projection.states = palloc0(projection.count * sizeof(ExprState *));
	for (int i = 0; i < projection.count; i++)
	{
		Node *expression = gpml_on_leaf(leaf, list_nth(expressions, i));
		const Var *column = gpml_plain_column(expression);

		if (column && column->varattno > 0)
			projection.attributes[i] = column->varattno;
		else
			projection.states[i] = make_state(table, &projection, expression, false);
		projection.last_attribute = Max(projection.last_attribute, projection.attributes[i]);
	}
	if (quals != NIL)
		projection.qual = make_state(table, &projection, (Node *) quals, true);
	return projection;
}

void
gpml_free_projection(GpmlProjection *projection)
{
	if (projection->slot)
		ExecDropSingleTupleTableSlot(projection->slot);
	if (projection->context)
		FreeExprContext(projection->context, true);
}

static void
prepare_to_fetch(GpmlTable *table)
{
	MemoryContext caller = MemoryContextSwitchTo(table->store->budget->context);

	table->descriptor = ExecTypeFromExprList(table->columns);
	if (table->direct)
		table->projections = palloc0(table->source->nleaves * sizeof(GpmlProjection));
	else
		table->slot = MakeSingleTupleTableSlot(table->descriptor, &TTSOpsMinimalTuple);
	MemoryContextSwitchTo(caller);
}

GpmlRow
gpml_keep_row(GpmlTable *table, Datum *values, bool *nulls)
{
	GpmlBudget *budget = table->store->budget;
	MemoryContext caller;
	GpmlRow row;

	if (table->descriptor == NULL)
		prepare_to_fetch(table);
	caller = MemoryContextSwitchTo(budget->context);
	row.tuple = heap_form_minimal_tuple(table->descriptor, values, nulls, 0);
	MemoryContextSwitchTo(caller);
	gpml_budget_note(budget, row.tuple->t_len);
	return row;
}

/* The page was all-visible, so the row was the only one of its chain.  No pruning can pass it. */
ItemPointerData
gpml_beyond_root(const GpmlTable *table, ItemPointerData address)
{
	BlockNumber page = ItemPointerGetBlockNumber(&address);
	Relation relation = table->source->leaves[gpml_leaf_of(table->source, page)].relation;
	Buffer buffer;
	ItemId item;

	if (!table->has_roots || relation->rd_rel->relam != HEAP_TABLE_AM_OID)
		return address;
	buffer = ReadBuffer(relation, gpml_block_of(table->source, page));
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	item = PageGetItemId(BufferGetPage(buffer), ItemPointerGetOffsetNumber(&address));
	if (ItemIdIsRedirected(item))
		ItemPointerSetOffsetNumber(&address, ItemIdGetRedirect(item));
	UnlockReleaseBuffer(buffer);
	return address;
}

static bool
fetch_version(const GpmlTable *table, ItemPointerData address, TupleTableSlot *slot)
{
	ItemPointerData tid = gpml_tid_of(table->source, address);
	int leaf = gpml_leaf_of(table->source, ItemPointerGetBlockNumber(&address));

	return table_tuple_fetch_row_version(table->source->leaves[leaf].relation, &tid,
										 table->store->snapshot, slot);
}

void
gpml_fetch_visible(const GpmlTable *table, ItemPointerData address, TupleTableSlot *slot)
{
	if (!fetch_version(table, address, slot) &&
		!fetch_version(table, gpml_beyond_root(table, address), slot))
		elog(ERROR, "row of element table \"%s\" is missing", table->definition->alias);
}

/* Only one leaf's slot at a time keeps a page pinned. */
static void
fetch_by_address(GpmlTable *table, ItemPointerData address)
{
	int leaf = gpml_leaf_of(table->source, ItemPointerGetBlockNumber(&address));
	GpmlProjection *projection = &table->projections[leaf];

	if (projection->slot == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(table->store->budget->context);

		*projection = gpml_make_projection(table, leaf, table->columns, NIL);
		MemoryContextSwitchTo(caller);
	}
	if (table->projection && table->projection != projection)
		ExecClearTuple(table->projection->slot);
	table->projection = projection;
	gpml_fetch_visible(table, address, projection->slot);
}

static void
fetch_row(GpmlTable *table, GpmlRow row)
{
	if (table->descriptor == NULL)
		prepare_to_fetch(table);
	table->fetched = GPML_NO_ID;
	if (table->direct)
		fetch_by_address(table, row.tid);
	else
		ExecStoreMinimalTuple(row.tuple, table->slot, false);
}

Datum
gpml_row_value(GpmlTable *table, GpmlId id, GpmlRow row, int column, bool *isnull)
{
	Form_pg_attribute attribute;
	Datum value;

	if (table->fetched != id)
		fetch_row(table, row);
	table->fetched = id;
	if (!table->direct)
		return slot_getattr(table->slot, column + 1, isnull);
	if (table->projection->context)
		ResetExprContext(table->projection->context);
	value = gpml_project(table->projection, column, isnull);
	attribute = TupleDescAttr(table->descriptor, column);
	return *isnull || attribute->attbyval ? value : datumCopy(value, false, attribute->attlen);
}

/* Someone who reads through a view of another's may have no right to see the values. */
static int
errdetail_key(GpmlTable *table, List *expressions, const Datum *values, const bool *nulls)
{
	StringInfo text = makeStringInfo();

	if (table->store->role != GetUserId())
		return 0;
	for (int i = 0; i < list_length(expressions); i++)
	{
		Oid function;
		bool varlena;

		getTypeOutputInfo(exprType(list_nth(expressions, i)), &function, &varlena);
		appendStringInfo(text, "%s%s", i > 0 ? ", " : "",
						 nulls[i] ? "null" : OidOutputFunctionCall(function, values[i]));
	}
	return errdetail("Key (%s) is duplicated.", text->data);
}

void
gpml_report_duplicate(GpmlTable *table, List *expressions, const Datum *values, const bool *nulls)
{
	ereport(ERROR,
			(errcode(ERRCODE_UNIQUE_VIOLATION),
			 errmsg("%s table \"%s\" has two rows with one key",
					table->definition->is_edge ? "edge" : "vertex", table->definition->alias),
			 errdetail_key(table, expressions, values, nulls),
			 errhint("gpml.check_graph() lists such faults.")));
}
