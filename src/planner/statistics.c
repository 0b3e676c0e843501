/*
 * statistics.c
 *		Asks PostgreSQL's statistics about element tables and conditions on them.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/planner.h"
#include "utils/lsyscache.h"
#include "utils/fmgroids.h"
#include "utils/syscache.h"

#include "planner/planner.h"

static const GpmlElementTable *
element_table(const GpmlCall *call, int table)
{
	return &call->query->graph->tables[table];
}

/* The number of rows that ANALYZE found in a plain table, or -1. */
static double
analysed_rows(Oid relid)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relid));
	Form_pg_class form;
	double rows;

	if (!HeapTupleIsValid(tuple))
		return -1;
	form = (Form_pg_class) GETSTRUCT(tuple);
	rows =
		form->relkind == RELKIND_VIEW || (form->relkind == RELKIND_RELATION && form->relhassubclass)
			? -1
			: form->reltuples;
	ReleaseSysCache(tuple);
	return rows;
}

static double
planned_rows(const GpmlCall *call, int table, List *quals, Cost *cost)
{
	Plan *plan = standard_planner(
					 gpml_element_query(element_table(call, table), call->spec.role, NIL, quals),
					 NULL, 0, NULL)
					 ->planTree;

	*cost = plan->total_cost;
	return plan->plan_rows;
}

/* Returns NULL unless the table is a plain one.  Row security guards its statistics as usual. */
static PlannerInfo *
table_root(GpmlCall *call, int table)
{
	Oid relid = element_table(call, table)->relid;
	PlannerInfo *root = call->tables[table].root;
	char kind;

	if (root || !OidIsValid(relid))
		return root;
	kind = get_rel_relkind(relid);
	if ((kind != RELKIND_RELATION && kind != RELKIND_MATVIEW) || has_subclass(relid))
		return NULL;

	root = makeNode(PlannerInfo);
	root->glob = makeNode(PlannerGlobal);
	root->parse = gpml_element_query(element_table(call, table), call->spec.role, NIL, NIL);
	root->query_level = 1;
	root->planner_cxt = CurrentMemoryContext;
	root->wt_param_id = -1;
	((RangeTblEntry *) linitial(root->parse->rtable))->inh = false;
	setup_simple_rel_arrays(root);
	build_simple_rel(root, 1, NULL);
	call->tables[table].root = root;
	return root;
}

double
gpml_table_rows(GpmlCall *call, int table)
{
	double *rows = &call->tables[table].rows;
	Cost cost;

	if (*rows >= 0)
		return *rows;
	*rows = analysed_rows(element_table(call, table)->relid);
	if (*rows <= 0)
	{
		PlannerInfo *root = table_root(call, table);

		*rows = root ? root->simple_rel_array[1]->tuples : planned_rows(call, table, NIL, &cost);
	}
	*rows = clamp_row_est(*rows);
	return *rows;
}

bool
gpml_table_is_cached(GpmlCall *call, int table)
{
	int *cached = &call->tables[table].cached;

	if (*cached < 0)
		*cached = gpml_edges_are_cached(call->query->graph, table, call->spec.role);
	return *cached;
}

static Node *
without_relabeling(Node *node)
{
	return IsA(node, RelabelType) ? (Node *) ((RelabelType *) node)->arg : node;
}

/* What a qual compares with values that do not depend on the row, or NULL. */
static Node *
compared_operand(Node *qual)
{
	List *operands = IsA(qual, OpExpr)				? ((OpExpr *) qual)->args
					 : IsA(qual, ScalarArrayOpExpr) ? ((ScalarArrayOpExpr *) qual)->args
													: NIL;

	for (int side = 0; side < 2 && list_length(operands) == 2; side++)
	{
		if (!contain_var_clause(list_nth(operands, 1 - side)))
			return without_relabeling(list_nth(operands, side));
	}
	return NULL;
}

/* The commonest case needs no statistics. */
static bool
fixes_key(const GpmlElementTable *table, List *quals)
{
	ListCell *column;
	ListCell *cell;

	foreach(column, table->key)
	{
		bool fixed = false;

		foreach(cell, quals)
		{
			OpExpr *qual = lfirst(cell);

			fixed = fixed ||
					(IsA(qual, OpExpr) && equal(compared_operand((Node *) qual), lfirst(column)) &&
					 get_oprrest(qual->opno) == F_EQSEL);
		}
		if (!fixed)
			return false;
	}
	return table->key != NIL;
}

static bool
has_useful_index(const RelOptInfo *rel, List *quals)
{
	ListCell *qual;
	ListCell *cell;

	foreach(qual, quals)
	{
		Node *operand = compared_operand(lfirst(qual));

		foreach(cell, operand ? rel->indexlist : NIL)
		{
			const IndexOptInfo *index = lfirst(cell);

			if (index->indexkeys[0] == 0
					? equal(linitial(index->indexprs), operand)
					: IsA(operand, Var) && ((Var *) operand)->varattno == index->indexkeys[0])
				return true;
		}
	}
	return false;
}

double
gpml_table_selectivity(GpmlCall *call, int table, List *conditions, int varno, Bitmapset *variables,
					   bool *indexed)
{
	double rows = gpml_table_rows(call, table);
	double unpushed = 1;
	List *parameters = NIL;
	List *quals = NIL;
	PlannerInfo *root;
	ListCell *cell;
	Cost cost;

	foreach(cell, conditions)
	{
		Expr *qual = gpml_condition_on_table(call->query, lfirst(cell), varno, variables, table,
											 &parameters);

		if (qual)
			quals = lappend(quals, qual);
		else
			unpushed /= 2;
	}
	*indexed = fixes_key(element_table(call, table), quals);
	if (*indexed || quals == NIL)
		return *indexed ? 1 / rows : unpushed;

	root = table_root(call, table);
	if (root == NULL)
	{
		double share = Min(planned_rows(call, table, quals, &cost) / rows, 1);

		*indexed = cost < rows * cpu_tuple_cost;
		return unpushed * share;
	}
	quals = (List *) eval_const_expressions(NULL, (Node *) quals);
	*indexed = has_useful_index(root->simple_rel_array[1], quals);
	return unpushed * clauselist_selectivity(root, quals, 1, JOIN_INNER, NULL);
}
