/*
 * statistics.c
 *		Asks PostgreSQL's statistics about element tables and conditions on them.
 *
 * A table that is made of stored rows (store/read/source.h) is estimated from their
 * statistics, which is quick.  Any other is planned.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_class.h"
#include "catalog/pg_statistic.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/planner.h"
#include "utils/array.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/syscache.h"

#include "catalog/definition.h"
#include "common/compat.h"
#include "planner/model/model.h"
#include "store/read/fixed.h"
#include "store/read/source.h"

/* Further conjuncts hardly change an estimate, and the server cannot be cancelled as it weighs
 * them. */
#define MAX_WEIGHED 100

/* A stored table that gives rows of an element table. */
typedef struct Base
{
	const GpmlBranch *branch;
	bool guarded;	   /* the user may not see all its rows, or not by this name */
	bool inherited;	   /* it has partitions or children */
	double all_rows;   /* as ANALYZE found them; not positive if it has not */
	double rows;	   /* that pass the branch's quals */
	PlannerInfo *root; /* of a query on it alone; made when it is needed */
} Base;

typedef struct GpmlTableFacts
{
	List *bases; /* NIL if the table must be planned */
	double rows;
	int cached; /* negative until it is needed */
	bool has_spreads;
	GpmlSpread spreads[2];
} Facts;

static const GpmlElementTable *
element_table(const GpmlCall *call, int table)
{
	return &call->query->graph->tables[table];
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

/* A security qual makes the server keep the statistics from functions that could leak. */
static PlannerInfo *
root_of(const GpmlCall *call, Base *base)
{
	ParseState *pstate;
	PlannerInfo *root;
	RangeTblEntry *entry;

	if (base->root)
		return base->root;
	pstate = make_parsestate(NULL);
	entry = gpml_add_element_entry(pstate, "element", base->branch->relid, NULL)->p_rte;
	getRTEPermissionInfo(pstate->p_rteperminfos, entry)->checkAsUser = call->spec.role;
	if (base->guarded)
		entry->securityQuals = list_make1(makeBoolConst(true, false));
	root = base->root = makeNode(PlannerInfo);
	root->glob = makeNode(PlannerGlobal);
	root->parse = makeNode(Query);
	root->parse->commandType = CMD_SELECT;
	gpml_set_range_table(root->parse, pstate);
	root->query_level = 1;
	root->planner_cxt = CurrentMemoryContext;
	root->wt_param_id = -1;
	entry->inh = false;
	setup_simple_rel_arrays(root);
	build_simple_rel(root, 1, NULL);
	entry->inh = base->inherited;
	if (base->all_rows > 0)
		root->simple_rel_array[1]->tuples = base->all_rows;
	return root;
}

/* The quals are on the stored table. */
static double
base_selectivity(const GpmlCall *call, Base *base, List *quals)
{
	if (quals == NIL)
		return 1;
	return clauselist_selectivity(root_of(call, base),
								  (List *) eval_const_expressions(NULL, (Node *) quals), 1,
								  JOIN_INNER, NULL);
}

/* Returns NULL if the server keeps no figures for the whole of it. */
static Base *
make_base(const GpmlCall *call, const GpmlBranch *branch, bool behind_view)
{
	Relation relation = table_open(branch->relid, AccessShareLock);
	const FormData_pg_class *form = relation->rd_rel;
	Base *base = palloc(sizeof(Base));
	bool known;

	*base = (Base){.branch = branch,
				   .guarded = behind_view ||
							  check_enable_rls(branch->relid, call->spec.role, true) == RLS_ENABLED,
				   .inherited = branch->inherited && form->relhassubclass,
				   .all_rows = form->reltuples};
	known = form->relkind == RELKIND_PARTITIONED_TABLE ? form->reltuples > 0 : !base->inherited;
	table_close(relation, NoLock);
	if (!known)
		return NULL;
	if (base->all_rows <= 0)
		base->all_rows = root_of(call, base)->simple_rel_array[1]->tuples;
	base->rows = base->all_rows * base_selectivity(call, base, branch->quals);
	return base;
}

static List *
find_bases(const GpmlCall *call, const GpmlElementTable *table)
{
	char kind = OidIsValid(table->relid) ? get_rel_relkind(table->relid) : RELKIND_VIEW;
	const GpmlSource *source = NULL;
	List *bases = NIL;
	ListCell *cell;

	if (kind == RELKIND_VIEW)
		source = gpml_source_of(gpml_element_query(table, call->spec.role, NIL, NIL));
	else if (kind != RELKIND_FOREIGN_TABLE)
		source = gpml_plain_source(table->relid);

	/* The server shows no statistics through a security barrier, and an array has many rows for
	 * one. */
	if (source == NULL || source->barrier || gpml_unnested_array(source))
		return NIL;
	foreach(cell, source->branches)
	{
		bases = lappend(bases, make_base(call, lfirst(cell), kind == RELKIND_VIEW));
		if (llast(bases) == NULL)
			return NIL;
	}
	return bases;
}

static Facts *
facts_of(GpmlCall *call, int table)
{
	Facts *facts = call->tables[table];
	ListCell *cell;
	Cost cost;

	if (facts)
		return facts;
	facts = palloc(sizeof(Facts));
	*facts = (Facts){.bases = find_bases(call, element_table(call, table)), .cached = -1};
	foreach(cell, facts->bases)
		facts->rows += ((Base *) lfirst(cell))->rows;
	facts->rows = clamp_row_est(facts->bases ? facts->rows : planned_rows(call, table, NIL, &cost));
	return call->tables[table] = facts;
}

double
gpml_table_rows(GpmlCall *call, int table)
{
	return facts_of(call, table)->rows;
}

bool
gpml_table_is_stored(GpmlCall *call, int table, bool single)
{
	List *bases = facts_of(call, table)->bases;

	return bases != NIL &&
		   (!single || (list_length(bases) == 1 && !((Base *) linitial(bases))->inherited));
}

bool
gpml_table_is_cached(GpmlCall *call, int table)
{
	Facts *facts = facts_of(call, table);

	if (facts->cached < 0)
		facts->cached = gpml_edges_are_cached(call->query->graph, table, call->spec.role);
	return facts->cached;
}

/* Returns NULL unless the expression, on the element table, is a column that was analysed. */
static HeapTuple
column_statistics(const Base *base, const Node *expression)
{
	const Var *column = gpml_plain_column(gpml_on_branch(base->branch, expression));

	return column ? SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(base->branch->relid),
									Int16GetDatum(column->varattno), BoolGetDatum(base->inherited))
				  : NULL;
}

static double
distinct_values(const Base *base, HeapTuple statistics)
{
	double distinct = ((Form_pg_statistic) GETSTRUCT(statistics))->stadistinct;

	return distinct < 0 ? -distinct * base->all_rows : distinct;
}

/* This reads how common the values are, and never the values themselves. */
static GpmlSpread
column_spread(const Base *base, const Node *expression)
{
	HeapTuple statistics = column_statistics(base, expression);
	GpmlSpread spread = {.present = 1};
	double others;
	double rest = 1;
	AttStatsSlot slot;

	if (statistics == NULL)
		return spread;
	spread.present = Max(1 - ((Form_pg_statistic) GETSTRUCT(statistics))->stanullfrac, 1e-4);
	others = distinct_values(base, statistics);
	if (get_attstatsslot(&slot, statistics, STATISTIC_KIND_MCV, InvalidOid, ATTSTATSSLOT_NUMBERS))
	{
		for (int i = 0; i < slot.nnumbers; i++)
		{
			double share = slot.numbers[i] / spread.present;

			spread.commonest = Max(spread.commonest, slot.numbers[i]);
			spread.collisions += share * share;
			rest -= share;
			others--;
		}
		free_attstatsslot(&slot);
	}
	spread.collisions += others >= 1 ? rest * rest / others : 0;
	ReleaseSysCache(statistics);
	return spread;
}

/* The columns of a composite end are NULL together as a rule, and none shows a hub. */
static void
add_spread(GpmlSpread *sum, const Base *base, const GpmlEdgeEnd *end, double weight)
{
	GpmlSpread spread = column_spread(base, linitial(end->columns));

	sum->present += weight * spread.present;
	if (list_length(end->columns) > 1)
		return;
	sum->collisions += weight * spread.collisions;
	sum->commonest += weight * spread.commonest;
}

const GpmlSpread *
gpml_end_spread(GpmlCall *call, int table, GpmlEnd end)
{
	Facts *facts = facts_of(call, table);
	ListCell *cell;

	for (int i = GPML_SOURCE; !facts->has_spreads && i <= GPML_DESTINATION; i++)
	{
		foreach(cell, facts->bases)
			add_spread(&facts->spreads[i], lfirst(cell), &element_table(call, table)->ends[i],
					   ((Base *) lfirst(cell))->rows / facts->rows);
		if (facts->spreads[i].present == 0)
			facts->spreads[i].present = 1;
	}
	facts->has_spreads = true;
	return &facts->spreads[end];
}

static double
distinct_in_table(GpmlCall *call, int table, const Node *expression)
{
	double distinct = 0;
	ListCell *cell;

	if (list_length(element_table(call, table)->key) == 1 &&
		equal(linitial(element_table(call, table)->key), expression))
		return gpml_table_rows(call, table);
	foreach(cell, facts_of(call, table)->bases)
	{
		HeapTuple statistics = column_statistics(lfirst(cell), expression);

		if (statistics == NULL)
			return 0;
		distinct = Max(distinct, distinct_values(lfirst(cell), statistics));
		ReleaseSysCache(statistics);
	}
	return distinct;
}

const Bitmapset *
gpml_variable_tables(GpmlCall *call, int variable)
{
	if (call->variable_tables == NULL)
		call->variable_tables = gpml_shape_create(call->query, NIL)->variable_tables;
	return call->variable_tables[variable];
}

double
gpml_distinct_values(GpmlCall *call, const GpmlRef *ref)
{
	double sum = 0;

	if (ref->kind != GPML_REF_PROPERTY && ref->kind != GPML_REF_ELEMENT_ID)
		return 0;
	foreach_member(table, gpml_variable_tables(call, linitial_int(ref->variables)))
	{
		if (ref->kind == GPML_REF_ELEMENT_ID)
			sum += gpml_table_rows(call, table);
		else if (element_table(call, table)->properties[ref->property] != NULL)
			sum += distinct_in_table(
				call, table, (Node *) element_table(call, table)->properties[ref->property]);
	}
	return sum;
}

static Node *
without_relabeling(Node *node)
{
	return IsA(node, RelabelType) ? (Node *) ((RelabelType *) node)->arg : node;
}

static List *
operands_of(Node *qual)
{
	return IsA(qual, OpExpr)			  ? ((OpExpr *) qual)->args
		   : IsA(qual, ScalarArrayOpExpr) ? ((ScalarArrayOpExpr *) qual)->args
										  : NIL;
}

/* What a qual compares with values that do not depend on the row, or NULL. */
static Node *
compared_operand(Node *qual)
{
	List *operands = operands_of(qual);

	for (int side = 0; side < 2 && list_length(operands) == 2; side++)
	{
		if (!contain_var_clause(list_nth(operands, 1 - side)))
			return without_relabeling(list_nth(operands, side));
	}
	return NULL;
}

static bool
is_equality(Node *qual)
{
	return IsA(qual, OpExpr) && get_oprrest(((OpExpr *) qual)->opno) == F_EQSEL;
}

double
gpml_link_selectivity(GpmlCall *call, Node *condition, int varno)
{
	double distinct = 2;
	ListCell *cell;

	foreach(cell, is_equality(condition) ? operands_of(condition) : NIL)
	{
		const Var *var = gpml_plain_column(lfirst(cell));

		if (var && var->varno == varno)
			distinct =
				Max(distinct, gpml_distinct_values(call, &call->query->refs[var->varattno - 1]));
	}
	return 1 / distinct;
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
			fixed = fixed || (equal(compared_operand(lfirst(cell)), lfirst(column)) &&
							  is_equality(lfirst(cell)));
		if (!fixed)
			return false;
	}
	return table->key != NIL;
}

static bool
begins_with(Oid index_oid, const Node *operand)
{
	Relation index = index_open(index_oid, AccessShareLock);
	AttrNumber first = index->rd_index->indkey.values[0];
	bool result = first == 0 ? equal(linitial(RelationGetIndexExpressions(index)), operand)
							 : IsA(operand, Var) && ((const Var *) operand)->varattno == first;

	index_close(index, AccessShareLock);
	return result;
}

static bool
index_serves(List *indexes, Node *qual)
{
	Node *operand = compared_operand(qual);
	ListCell *cell;

	check_stack_depth();
	foreach(cell, is_andclause(qual) || is_orclause(qual) ? ((BoolExpr *) qual)->args : NIL)
	{
		if (index_serves(indexes, lfirst(cell)) == is_andclause(qual))
			return is_andclause(qual);
	}
	foreach(cell, operand ? indexes : NIL)
	{
		if (begins_with(lfirst_oid(cell), operand))
			return true;
	}
	return is_orclause(qual);
}

static List *
indexes_of(const Base *base)
{
	Relation relation = table_open(base->branch->relid, NoLock);
	List *indexes = RelationGetIndexList(relation);

	table_close(relation, NoLock);
	return indexes;
}

static bool
leads_an_index(const Base *base, const Node *expression)
{
	Node *operand = without_relabeling(gpml_on_branch(base->branch, expression));
	ListCell *cell;

	foreach(cell, indexes_of(base))
	{
		if (begins_with(lfirst_oid(cell), operand))
			return true;
	}
	return false;
}

bool
gpml_property_is_indexed(GpmlCall *call, const GpmlRef *ref)
{
	ListCell *cell;

	Assert(ref->kind == GPML_REF_PROPERTY);
	foreach_member(table, gpml_variable_tables(call, linitial_int(ref->variables)))
	{
		const Node *expression = (Node *) element_table(call, table)->properties[ref->property];

		foreach(cell, expression ? facts_of(call, table)->bases : NIL)
		{
			if (leads_an_index(lfirst(cell), expression))
				return true;
		}
	}
	return false;
}

/* The share of the table's rows that pass quals on it. */
static double
quals_selectivity(GpmlCall *call, int table, List *quals, bool *indexed)
{
	const Facts *facts = facts_of(call, table);
	double rows = 0;
	ListCell *cell;
	Cost cost;

	if (facts->bases == NIL)
	{
		rows = planned_rows(call, table, quals, &cost);
		if (indexed)
			*indexed = cost < facts->rows * cpu_tuple_cost;
	}
	foreach(cell, facts->bases)
	{
		Base *base = lfirst(cell);
		List *own = (List *) gpml_on_branch(base->branch, (Node *) quals);

		rows += base->rows * base_selectivity(call, base, own);
		if (indexed)
			*indexed = (foreach_current_index(cell) == 0 || *indexed) &&
					   index_serves(indexes_of(base), (Node *) make_ands_explicit(list_concat_copy(
														  own, base->branch->quals)));
	}
	return Min(rows / facts->rows, 1);
}

/* Does it only say that elements differ? */
static bool
is_inequality(const GpmlQuery *query, Node *condition, int varno)
{
	bool negated = is_notclause(condition);
	const Var *var = (Var *) (negated ? (Node *) get_notclausearg(condition) : condition);

	return IsA(var, Var) && var->varno == varno &&
		   query->refs[var->varattno - 1].kind ==
			   (negated ? GPML_REF_SAME : GPML_REF_ALL_DIFFERENT);
}

/* For a condition that cannot be put to the table.  Each row of an IN's subquery is one value. */
static double
guess_selectivity(GpmlCall *call, int table, Node *condition, int varno, Bitmapset *variables)
{
	const SubPlan *subplan = IsA(condition, AlternativeSubPlan)
								 ? llast(((AlternativeSubPlan *) condition)->subplans)
								 : (SubPlan *) condition;
	double rows;
	bool indexed;

	if (!IsA(subplan, SubPlan) || subplan->subLinkType != ANY_SUBLINK ||
		contain_subplans(subplan->testexpr))
		return is_inequality(call->query, condition, varno) ? 1 : 0.5;
	rows = ((Plan *) list_nth(call->glob->subplans, subplan->plan_id - 1))->plan_rows;
	return Min(rows * gpml_table_selectivity(call, table,
											 make_ands_implicit((Expr *) subplan->testexpr), varno,
											 variables, &indexed),
			   0.5);
}

double
gpml_table_selectivity(GpmlCall *call, int table, List *conditions, int varno, Bitmapset *variables,
					   bool *indexed)
{
	double unpushed = 1;
	double count;
	List *parameters = NIL;
	List *quals = NIL;
	ListCell *cell;

	foreach(cell, conditions)
	{
		Expr *qual = gpml_condition_on_table(call->query, lfirst(cell), varno, variables, table,
											 &parameters);

		CHECK_FOR_INTERRUPTS();
		if (qual)
			quals = list_concat(quals, make_ands_implicit(qual));
		else if (gpml_sought_identifiers(call->query, lfirst(cell), varno, variables, table,
										 &count))
		{
			*indexed = true;
			return Min(count / gpml_table_rows(call, table), 1);
		}
		else
			unpushed *= guess_selectivity(call, table, lfirst(cell), varno, variables);
	}
	*indexed = fixes_key(element_table(call, table), quals);
	if (*indexed || quals == NIL)
		return *indexed ? 1 / gpml_table_rows(call, table) : unpushed;
	return unpushed * quals_selectivity(call, table, list_truncate(quals, MAX_WEIGHED), indexed);
}

/* For "vertex column = constants", returns the same of the edge's column, and how many they are. */
static Node *
on_edge(const GpmlEdgeEnd *end, Node *qual, int *count)
{
	List *operands = operands_of(qual);
	int side = list_length(operands) == 2 && IsA(qual, OpExpr) && IsA(linitial(operands), Const);
	const Const *values = list_length(operands) == 2 ? list_nth(operands, 1 - side) : NULL;
	Node *column = linitial(end->edge_values);
	Oid equals;

	if (values == NULL || !IsA(values, Const) || values->constisnull ||
		!equal(list_nth(operands, side), linitial(end->vertex_values)))
		return NULL;
	equals = IsA(qual, OpExpr) ? ((OpExpr *) qual)->opno : ((ScalarArrayOpExpr *) qual)->opno;
	if (get_oprrest(equals) != F_EQSEL)
		return NULL;
	*count = 1;
	if (IsA(qual, ScalarArrayOpExpr))
	{
		const ArrayType *array = DatumGetArrayTypeP(values->constvalue);

		*count = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
	}
	return gpml_with_operand(qual, side, column);
}

double
gpml_named_degree(GpmlCall *call, int table, GpmlEnd which, List *conditions, int varno,
				  Bitmapset *variables)
{
	const GpmlEdgeEnd *end = &element_table(call, table)->ends[which];
	ListCell *cell;

	if (conditions == NIL || gpml_end_spread(call, table, which)->commonest == 0)
		return -1;
	foreach(cell, conditions)
	{
		List *parameters = NIL;
		Node *qual = (Node *) gpml_condition_on_table(call->query, lfirst(cell), varno, variables,
													  end->vertex, &parameters);
		int count = 0;

		qual = qual ? on_edge(end, qual, &count) : NULL;
		if (qual && count > 0)
			return gpml_table_rows(call, table) * gpml_end_spread(call, table, !which)->present *
				   quals_selectivity(call, table, list_make1(qual), NULL) / count;
	}
	return -1;
}
