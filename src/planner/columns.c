/*
 * columns.c
 *		The columns of a search's relation: their statistics, their cost and the scan tuple.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_statistic.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/selfuncs.h"

#include "common/compat.h"
#include "planner/planner.h"

/* In units of cpu_operator_cost. */
#define REF_COST 2
#define FETCH_COST 40 /* reading an element's row from its table */

#define FEW_VERTICES 1000

/* Each takes the cache a column. */
#define MAX_DERIVED 8

typedef struct Deriver
{
	const GpmlEstimate *estimate;
	List *expressions;
} Deriver;

static get_relation_stats_hook_type previous_statistics_hook;

static HeapTuple
make_statistics(double distinct)
{
	Relation catalog = table_open(StatisticRelationId, AccessShareLock);
	Datum values[Natts_pg_statistic] = {0};
	bool nulls[Natts_pg_statistic] = {0};
	HeapTuple tuple;

	for (int i = Anum_pg_statistic_stanumbers1 - 1; i < Natts_pg_statistic; i++)
		nulls[i] = true;
	values[Anum_pg_statistic_stanullfrac - 1] = Float4GetDatum(0);
	values[Anum_pg_statistic_stadistinct - 1] = Float4GetDatum((float4) distinct);
	tuple = heap_form_tuple(RelationGetDescr(catalog), values, nulls);
	table_close(catalog, AccessShareLock);
	return tuple;
}

/* Joins and groups above a search learn how many values a column has, and none of them. */
static bool
find_statistics(PlannerInfo *root, RangeTblEntry *entry, AttrNumber column, VariableStatData *data)
{
	GpmlCall *call = gpml_call_in(entry);
	double distinct = 0;

	/* What the call learns must outlast an attempt of the genetic optimizer. */
	if (call && column > 0)
	{
		MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(call));

		distinct = gpml_distinct_values(call, &call->query->refs[column - 1]);
		MemoryContextSwitchTo(caller);
	}

	/* Knowing that, the server would reuse the results of a volatile lateral subquery. */
	if (distinct < 1 || (root->hasLateralRTEs && gpml_is_volatile(root, (Node *) root->parse)))
		return previous_statistics_hook && previous_statistics_hook(root, entry, column, data);
	data->statsTuple = make_statistics(distinct);
	data->freefunc = heap_freetuple;
	data->acl_ok = false;
	return true;
}

void
gpml_columns_init(void)
{
	previous_statistics_hook = get_relation_stats_hook;
	get_relation_stats_hook = find_statistics;
}

/* The store knows a vertex's key without its row. */
static bool
needs_row(GpmlCall *call, const GpmlRef *ref)
{
	if (ref->kind != GPML_REF_PROPERTY)
		return ref->kind == GPML_REF_VALUE || ref->kind == GPML_REF_GROUP;
	foreach_member(number, gpml_variable_tables(call, linitial_int(ref->variables)))
	{
		const GpmlElementTable *table = &call->query->graph->tables[number];

		if (table->properties[ref->property] != NULL &&
			(table->is_edge || !list_member(table->key, table->properties[ref->property])))
			return true;
	}
	return false;
}

/* The store remembers the values of a few vertices. */
static double
share_fetched(GpmlCall *call, int variable, double rows)
{
	double elements = 0;

	foreach_member(table, gpml_variable_tables(call, variable))
		elements += gpml_table_rows(call, table);
	return call->query->variables[variable].kind == GPML_VAR_VERTEX && elements <= FEW_VERTICES
			   ? Min(elements / Max(rows, 1), 1)
			   : 1;
}

Cost
gpml_shared_reading_cost(GpmlCall *call, const Bitmapset *refs, double rows)
{
	Bitmapset *fetched = NULL;
	double fetches = 0;

	foreach_member(i, refs)
	{
		if (needs_row(call, &call->query->refs[i]))
			fetched = bms_join(fetched, gpml_ref_variables(&call->query->refs[i]));
	}
	foreach_member(variable, fetched)
		fetches += share_fetched(call, variable, rows);
	return cpu_operator_cost * (REF_COST * bms_num_members(refs) + FETCH_COST * fetches);
}

Cost
gpml_reading_cost(GpmlCall *call, const Bitmapset *refs)
{
	return gpml_shared_reading_cost(call, refs, 1);
}

void
gpml_charge_tests(GpmlEstimate *estimate)
{
	estimate->search +=
		estimate->tested *
		gpml_shared_reading_cost(estimate->call, estimate->tested_refs, estimate->tested);
}

static bool
takes_jsonb(const Node *node)
{
	const List *arguments = IsA(node, OpExpr)	  ? ((const OpExpr *) node)->args
							: IsA(node, FuncExpr) ? ((const FuncExpr *) node)->args
												  : NIL;

	return arguments != NIL && exprType(linitial(arguments)) == JSONBOID;
}

/* The cache cannot hold a document, but it can hold what a condition takes out of one. */
static bool
find_derived(Node *node, Deriver *deriver)
{
	int variable;

	if (node == NULL || list_length(deriver->expressions) == MAX_DERIVED)
		return false;
	CHECK_FOR_INTERRUPTS();
	if (!takes_jsonb(node) || exprType(node) == JSONBOID ||
		bms_is_empty(gpml_refs_in(deriver->estimate->query, node, deriver->estimate->varno)) ||
		gpml_as_property(deriver->estimate->query, node, &variable) == NULL)
		return expression_tree_walker(node, find_derived, deriver);
	deriver->expressions = list_append_unique(deriver->expressions, node);
	return false;
}

/*
 * The references; then the derived properties, which the planner will put in place
 * of equal expressions; then the whole row or the counts, if they are wanted.
 */
List *
gpml_scan_columns(const PlannerInfo *root, const GpmlEstimate *estimate, const PathTarget *target,
				  GpmlScanSpec *spec)
{
	const GpmlQuery *query = estimate->query;
	Deriver deriver = {estimate};
	List *columns = NIL;
	ListCell *cell;

	for (int i = 0; i < query->nrefs; i++)
		columns =
			lappend(columns, makeVar(estimate->varno, (AttrNumber) (i + 1), query->refs[i].type,
									 query->refs[i].typmod, query->refs[i].collation, 0));
	if (root->rowMarks == NIL && query->nrefs + MAX_DERIVED < MaxHeapAttributeNumber)
		find_derived((Node *) spec->conditions, &deriver);
	spec->nderived = list_length(deriver.expressions);
	columns = list_concat(columns, copyObject(deriver.expressions));
	foreach(cell, pull_var_clause((Node *) target->exprs, PVC_INCLUDE_AGGREGATES |
															  PVC_RECURSE_WINDOWFUNCS |
															  PVC_RECURSE_PLACEHOLDERS))
	{
		Var *var = lfirst(cell);

		if (!IsA(var, Var) || (var->varno == estimate->varno && var->varattno == InvalidAttrNumber))
			columns = list_append_unique(columns, var);
	}
	foreach(cell, columns)
		lfirst(cell) = makeTargetEntry(lfirst(cell), (AttrNumber) (foreach_current_index(cell) + 1),
									   NULL, false);
	return columns;
}
