/*
 * conditions.c
 *		Evaluates conditions, costs and counts for the search.
 */
#include "postgres.h"

#include <float.h>

#include "access/stratnum.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "common/flaws.h"
#include "executor/state.h"

ExprState *
gpml_init_late(GpmlScan *scan, Expr *expression)
{
	GpmlActing acting = gpml_act_as(&scan->opener);
	ExprState *state = ExecInitExpr(expression, &scan->node.ss.ps);

	gpml_stop_acting(acting);
	return state;
}

void
gpml_load_refs(GpmlScan *scan, const GpmlCondition *condition, Bitmapset *except, int32 place)
{
	const GpmlEvaluation *evaluation = &scan->evaluations[condition->number];
	TupleTableSlot *slot = scan->scratch_slot;

	for (int i = 0; i < evaluation->nrefs; i++)
	{
		int number = evaluation->refs[i];
		const GpmlRef *ref = &scan->query->refs[number];

		if (except == NULL || !bms_overlap(gpml_ref_variables(ref), except))
			slot->tts_values[number] = gpml_ref_value(scan, ref, place, &slot->tts_isnull[number]);
	}
}

/* The result lasts until the next evaluation. */
static inline Datum
evaluate(GpmlScan *scan, const GpmlCondition *condition, int32 place, bool *isnull)
{
	MemoryContext caller = MemoryContextSwitchTo(scan->scratch->ecxt_per_tuple_memory);
	Datum result;

	CHECK_FOR_INTERRUPTS();
	ResetExprContext(scan->scratch);
	gpml_load_refs(scan, condition, NULL, place);
	result = ExecEvalExpr(scan->evaluations[condition->number].state, scan->scratch, isnull);
	MemoryContextSwitchTo(caller);
	return result;
}

static bool
test_condition(GpmlHost *host, const GpmlCondition *condition, int32 place)
{
	bool isnull;
	Datum result = evaluate(gpml_scan_of(host), condition, place, &isnull);

	return !isnull && DatumGetBool(result);
}

/* Someone who reads through a view of another's may have no right to see the key. */
static int
errdetail_edge(GpmlScan *scan, GpmlElement edge)
{
	if (edge == GPML_NO_ELEMENT ||
		(OidIsValid(scan->spec.role) ? scan->spec.role : scan->opener.user) != GetUserId())
		return 0;
	return errdetail("It is the cost of edge %s.", gpml_element_id(scan, edge));
}

static void
refuse_cost(GpmlHost *host, int flaw, GpmlElement edge)
{
	if (flaw == GPML_FLAW_NULL)
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("cost must not be null"),
						errdetail_edge(gpml_scan_of(host), edge),
						errhint("Leave such edges out with a condition, or use COALESCE.")));
	ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
					errmsg("cost is %s", flaw & GPML_FLAW_INFINITE ? "not finite" : "negative"),
					errdetail_edge(gpml_scan_of(host), edge)));
}

static int
evaluate_cost(GpmlHost *host, const GpmlCondition *condition, GpmlCostKind kind, int32 place,
			  GpmlCost *cost)
{
	static const Oid types[] = {[GPML_COST_INTEGER] = INT8OID,
								[GPML_COST_FLOAT] = FLOAT8OID,
								[GPML_COST_NUMERIC] = NUMERICOID};
	bool isnull;
	Datum value = evaluate(gpml_scan_of(host), condition, place, &isnull);
	bool is_interval = gpml_scan_of(host)->evaluations[condition->number].is_interval;
	int flaw;

	if (kind == GPML_COST_NUMERIC && !isnull && gpml_numeric_fits_word(value, cost))
		return 0;
	flaw = gpml_flaw_of(value, isnull, is_interval ? INTERVALOID : types[kind]);
	if (flaw == 0)
		*cost = is_interval ? gpml_cost_from_interval(value) : gpml_cost_from_datum(kind, value);
	return flaw;
}

static int64
evaluate_count(GpmlHost *host, const GpmlPrefix *prefix)
{
	GpmlScan *scan = gpml_scan_of(host);
	ListCell *cell;

	foreach(cell, scan->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);
		bool isnull;
		Datum count;

		if (condition->slot != prefix->count_slot->number)
			continue;
		count = evaluate(scan, condition, GPML_NOW, &isnull);
		if (isnull || DatumGetInt64(count) < 0)
			ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
							errmsg("number of paths or groups to select must not be %s",
								   isnull ? "null" : "negative")));
		return DatumGetInt64(count);
	}
	elog(ERROR, "the count of a selector has no expression");
}

static const GpmlRef *
ref_of(const GpmlScan *scan, const Node *node, GpmlRefKind kind)
{
	const GpmlRef *ref =
		IsA(node, Var) ? &scan->query->refs[((const Var *) node)->varattno - 1] : NULL;

	return ref && ref->kind == kind ? ref : NULL;
}

static bool
is_fixed_value(const GpmlScan *scan, const Node *node)
{
	return IsA(node, Const) ||
		   (IsA(node, Param) && ((const Param *) node)->paramkind == PARAM_EXTERN) ||
		   ref_of(scan, node, GPML_REF_ARGUMENT);
}

static void
recognize_comparison(GpmlScan *scan, GpmlCondition *condition, const OpExpr *comparison)
{
	GpmlEvaluation *evaluation = &scan->evaluations[condition->number];

	for (int side = 0; side < 2 && list_length(comparison->args) == 2; side++)
	{
		const GpmlRef *ref = ref_of(scan, list_nth(comparison->args, side), GPML_REF_PROPERTY);
		Node *bound = list_nth(comparison->args, 1 - side);
		int strategy;

		if (ref == NULL || !is_fixed_value(scan, bound))
			continue;
		strategy = gpml_range_strategy(comparison->opno, ref->type, exprType(bound), side == 0);
		if (strategy == InvalidStrategy)
			continue;
		evaluation->strategy = strategy;
		evaluation->bound = ExecInitExpr((Expr *) bound, &scan->node.ss.ps);
		condition->is_range = true;
	}
}

/* No condition is a bare number, so such an expression is a cost. */
static void
recognize_cost(GpmlScan *scan, GpmlCondition *condition, const Node *expression)
{
	const FuncExpr *cast = IsA(expression, FuncExpr) ? (const FuncExpr *) expression : NULL;
	bool widened = cast && (cast->funcid == F_INT8_INT4 || cast->funcid == F_INT8_INT2);
	const GpmlRef *ref =
		ref_of(scan, widened ? linitial(cast->args) : expression, GPML_REF_PROPERTY);

	if (ref == NULL || !(ref->type == INT2OID || ref->type == INT4OID || ref->type == INT8OID ||
						 ref->type == FLOAT8OID))
		return;
	condition->is_range = true;
	condition->range =
		(GpmlRange){0, ref->type == FLOAT8OID ? (GpmlCost){.real = DBL_MAX}.integer : PG_INT64_MAX};
}

static bool
is_parameterized(Node *node, void *context)
{
	if (node &&
		(IsA(node, SubPlan) || (IsA(node, Param) && ((Param *) node)->paramkind != PARAM_EXTERN) ||
		 ref_of(context, node, GPML_REF_ARGUMENT)))
		return true;
	return expression_tree_walker(node, is_parameterized, context);
}

static TupleDesc
scratch_type(const GpmlScan *scan, int nrefs)
{
	TupleDesc descriptor;

	if (nrefs == scan->query->nrefs)
		return scan->node.ss.ss_ScanTupleSlot->tts_tupleDescriptor;
	descriptor = CreateTemplateTupleDesc(nrefs);
	for (int i = 0; i < nrefs; i++)
		TupleDescInitEntry(descriptor, (AttrNumber) (i + 1), NULL, scan->query->refs[i].type,
						   scan->query->refs[i].typmod, 0);
	return descriptor;
}

void
gpml_init_conditions(GpmlScan *scan)
{
	EState *estate = scan->node.ss.ps.state;
	ListCell *cell;

	scan->host.test = test_condition;
	scan->host.cost = evaluate_cost;
	scan->host.refuse_cost = refuse_cost;
	scan->host.count = evaluate_count;
	scan->conditions = gpml_spec_conditions(&scan->spec, scan->query, INDEX_VAR);
	scan->scratch_slot = ExecInitExtraTupleSlot(
		estate, scratch_type(scan, gpml_init_ceilings(scan)), &TTSOpsVirtual);
	ExecStoreAllNullTuple(scan->scratch_slot);
	scan->scratch = CreateExprContext(estate);
	scan->scratch->ecxt_scantuple = scan->scratch_slot;

	scan->evaluations = palloc0(list_length(scan->conditions) * sizeof(GpmlEvaluation));
	foreach(cell, scan->conditions)
	{
		GpmlCondition *condition = lfirst(cell);
		GpmlEvaluation *evaluation = &scan->evaluations[condition->number];
		Node *expression = condition->expression;

		condition->parameterized = is_parameterized(expression, scan);
		evaluation->expression = (Expr *) expression;
		evaluation->is_interval = exprType(expression) == INTERVALOID;
		evaluation->refs = palloc(bms_num_members(condition->refs) * sizeof(int));
		foreach_member(ref, condition->refs)
			evaluation->refs[evaluation->nrefs++] = ref;
		evaluation->state = ExecInitExpr((Expr *) expression, &scan->node.ss.ps);
		if (condition->step_of)
			condition->is_range = condition->step_of->integral &&
								  ref_of(scan, expression, GPML_REF_PROPERTY) &&
								  list_length(condition->step_of->ref->variables) == 1;
		else if (IsA(expression, OpExpr))
			recognize_comparison(scan, condition, (OpExpr *) expression);
		else
			recognize_cost(scan, condition, expression);
	}
}

void
gpml_set_condition_bounds(GpmlScan *scan)
{
	ListCell *cell;

	foreach(cell, scan->conditions)
	{
		GpmlCondition *condition = lfirst(cell);
		const GpmlEvaluation *evaluation = &scan->evaluations[condition->number];
		bool isnull;
		Datum bound;

		if (evaluation->bound == NULL)
			continue;
		gpml_load_refs(scan, condition, condition->variables, GPML_NOW);
		bound = ExecEvalExprSwitchContext(evaluation->bound, scan->scratch, &isnull);
		condition->range = gpml_range_of(evaluation->strategy, bound, isnull,
										 exprType((Node *) evaluation->bound->expr));
	}
}
