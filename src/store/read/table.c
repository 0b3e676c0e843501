/*
 * table.c
 *		Opens element tables, and fetches single rows of them.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "access/tableam.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "store/read/table.h"

const Var *
gpml_plain_column(const Node *expression)
{
	while (IsA(expression, RelabelType))
		expression = (const Node *) ((const RelabelType *) expression)->arg;
	return IsA(expression, Var) && ((const Var *) expression)->varattno != InvalidAttrNumber
			   ? (const Var *) expression
			   : NULL;
}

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

static void
choose_columns(GpmlTable *table)
{
	const GpmlElementTable *definition = table->definition;
	int nproperties = table->store->graph->nproperties;

	table->columns = definition->key
						 ? list_copy(definition->key)
						 : list_make2(gpml_system_column(TableOidAttributeNumber),
									  gpml_system_column(SelfItemPointerAttributeNumber));
	table->nkeys = list_length(table->columns);
	table->key_types = palloc(table->nkeys * sizeof(Oid));
	for (int i = 0; i < table->nkeys; i++)
		table->key_types[i] = exprType(list_nth(table->columns, i));

	table->properties = palloc(nproperties * sizeof(GpmlHeldProperty));
	for (int i = 0; i < nproperties; i++)
		table->properties[i] = (GpmlHeldProperty){.column = -1};
	foreach_member(property, table->use->properties)
		table->properties[property].column =
			add_column(table, (Node *) definition->properties[property]);
	if (!definition->is_edge)
		add_referenced_columns(table);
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
	table->direct = guarded->direct;
	table->remote = guarded->remote;
	choose_columns(table);
	return table;
}

void
gpml_close_table(GpmlTable *table)
{
	if (table->slot)
		ExecDropSingleTupleTableSlot(table->slot);
	if (table->projection.context)
		FreeExprContext(table->projection.context, true);
}

GpmlProjection
gpml_make_projection(const GpmlTable *table, List *expressions)
{
	GpmlProjection projection = {0};
	ListCell *cell;

	projection.attributes = palloc0(list_length(expressions) * sizeof(AttrNumber));
	projection.states = palloc0(list_length(expressions) * sizeof(ExprState *));
	foreach(cell, expressions)
	{
		const Var *column = gpml_plain_column(lfirst(cell));

		if (column && column->varattno > 0)
			projection.attributes[foreach_current_index(cell)] = column->varattno;
		else
		{
			GpmlActing acting = gpml_act_as(&table->store->guard->opener);

			projection.states[foreach_current_index(cell)] =
				ExecInitExpr(expression_planner(copyObject((Expr *) lfirst(cell))), NULL);
			gpml_stop_acting(acting);
			if (projection.context == NULL)
				projection.context = CreateStandaloneExprContext();
		}
	}
	return projection;
}

static void
prepare_to_fetch(GpmlTable *table)
{
	MemoryContext caller = MemoryContextSwitchTo(table->store->budget->context);

	table->descriptor = ExecTypeFromExprList(table->columns);
	if (table->direct)
	{
		table->slot = table_slot_create(table->relation, NULL);
		table->projection = gpml_make_projection(table, table->columns);
	}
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

	if (table->slot == NULL)
		prepare_to_fetch(table);
	caller = MemoryContextSwitchTo(budget->context);
	row.tuple = heap_form_minimal_tuple(table->descriptor, values, nulls, 0);
	MemoryContextSwitchTo(caller);
	gpml_budget_note(budget, row.tuple->t_len);
	return row;
}

static void
fetch_row(GpmlTable *table, GpmlRow row)
{
	if (table->slot == NULL)
		prepare_to_fetch(table);
	table->fetched = GPML_NO_ID;
	if (!table->direct)
		ExecStoreMinimalTuple(row.tuple, table->slot, false);
	else if (!table_tuple_fetch_row_version(table->relation, &row.tid, table->store->snapshot,
											table->slot))
		elog(ERROR, "row of element table \"%s\" is missing", table->definition->alias);
}

Datum
gpml_row_value(GpmlTable *table, GpmlId id, GpmlRow row, int column, bool *isnull)
{
	Form_pg_attribute attribute;
	Datum value;

	if (table->fetched != id)
		fetch_row(table, row);
	table->fetched = id;
	if (table->projection.context)
		ResetExprContext(table->projection.context);
	value = table->direct ? gpml_project(&table->projection, column, table->slot, isnull)
						  : slot_getattr(table->slot, column + 1, isnull);

	attribute = TupleDescAttr(table->descriptor, column);
	return *isnull || attribute->attbyval || !table->direct
			   ? value
			   : datumCopy(value, false, attribute->attlen);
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
