/*
 * ceilings.c
 *		Evaluates the steps and the bounds of ceilings.
 */
#include "postgres.h"

#include <math.h>

#include "access/stratnum.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "common/settings.h"
#include "executor/amounts.h"
#include "executor/state.h"
#include "pattern/trend.h"

/* Past so many, no further aggregate adds its members, and so none prunes. */
#define MAX_REFS 2000

typedef struct GpmlAmounts
{
	GpmlAmount *step;  /* or, for a comparison, its lesser side */
	GpmlAmount *bound; /* or its greater side */
	Bitmapset *bound_refs;
} GpmlAmounts;

typedef struct Rewriting
{
	GpmlQuery *query;
	int nrefs;
	uint32 capacity; /* 0 while the array is the query's own */
	const GpmlRef *group;
} Rewriting;

static bool
same_ref(const GpmlRef *a, const GpmlRef *b)
{
	return a->kind == b->kind && a->kind == GPML_REF_PROPERTY && a->property == b->property &&
		   equal(a->variables, b->variables);
}

/* Ceilings may point into the old array, which therefore stays. */
static int
number_ref(Rewriting *rewriting, const GpmlRef *ref)
{
	GpmlQuery *query = rewriting->query;

	for (int i = 0; i < rewriting->nrefs; i++)
	{
		if (same_ref(&query->refs[i], ref))
			return i;
	}
	if ((uint32) rewriting->nrefs >= rewriting->capacity)
	{
		rewriting->capacity = 2 * rewriting->nrefs;
		query->refs = memcpy(palloc(rewriting->capacity * sizeof(GpmlRef)), query->refs,
							 rewriting->nrefs * sizeof(GpmlRef));
	}
	query->refs[rewriting->nrefs] = *ref;
	return rewriting->nrefs++;
}

static Node *
members_to_refs(Node *node, void *context)
{
	Rewriting *rewriting = context;
	Var *var;

	if (node == NULL || !IsA(node, Var) || ((Var *) node)->varno != GPML_MEMBER_VARNO)
		return expression_tree_mutator(node, members_to_refs, context);
	var = copyObject((Var *) node);
	var->varno = INDEX_VAR;
	var->varattno = (AttrNumber) (number_ref(rewriting, list_nth(rewriting->group->members,
																 var->varattno - 1)) +
								  1);
	return (Node *) var;
}

static Bitmapset *
refs_of(Node *expression)
{
	Bitmapset *refs = NULL;
	ListCell *cell;

	foreach(cell, pull_vars_of_level(expression, 0))
		refs = bms_add_member(refs, lfirst_node(Var, cell)->varattno - 1);
	return refs;
}

static GpmlCondition *
derive(GpmlScan *scan, Node *expression)
{
	GpmlCondition *condition =
		gpml_condition_create(scan->query, list_length(scan->conditions), GPML_DERIVED_SLOT,
							  expression, INDEX_VAR, refs_of(expression), false);

	scan->conditions = lappend(scan->conditions, condition);
	return condition;
}

/* The result lasts until the next evaluation. */
static GpmlEstimated
estimate(GpmlScan *scan, const GpmlAmount *amount, const Bitmapset *refs, bool *isnull)
{
	MemoryContext caller = MemoryContextSwitchTo(scan->scratch->ecxt_per_tuple_memory);
	TupleTableSlot *slot = scan->scratch_slot;
	GpmlEstimated result;

	ResetExprContext(scan->scratch);
	foreach_member(i, refs)
		slot->tts_values[i] =
			gpml_ref_value(scan, &scan->query->refs[i], GPML_NOW, &slot->tts_isnull[i]);
	*isnull = false;
	result = gpml_evaluate_amount(amount, scan->scratch, isnull);
	MemoryContextSwitchTo(caller);
	return result;
}

static double
least_step(GpmlHost *host, const GpmlCeiling *ceiling)
{
	bool isnull;
	GpmlEstimated step =
		estimate(gpml_scan_of(host), ceiling->amounts->step, ceiling->step->refs, &isnull);

	return step.value > step.error ? step.value - step.error : 0;
}

static double
limit(GpmlHost *host, const GpmlCeiling *ceiling)
{
	bool isnull;
	GpmlEstimated bound = estimate(gpml_scan_of(host), ceiling->amounts->bound,
								   ceiling->amounts->bound_refs, &isnull);

	if (isnan(bound.value))
		return isnull ? -1 : INFINITY;
	return gpml_most_below(ceiling, bound.value + bound.error);
}

static bool
exceeds(GpmlHost *host, const GpmlCeiling *ceiling)
{
	GpmlScan *scan = gpml_scan_of(host);
	bool isnull;
	GpmlEstimated lesser = estimate(scan, ceiling->amounts->step, ceiling->step->refs, &isnull);
	MemoryContext caller = MemoryContextSwitchTo(scan->scratch->ecxt_per_tuple_memory);
	GpmlEstimated greater = gpml_evaluate_amount(ceiling->amounts->bound, scan->scratch, &isnull);

	MemoryContextSwitchTo(caller);
	return lesser.value - lesser.error > greater.value + greater.error;
}

/* Parameters may then have no values. */
static bool
is_only_explained(const GpmlScan *scan)
{
	return scan->node.ss.ps.state->es_top_eflags & EXEC_FLAG_EXPLAIN_ONLY;
}

/* A parameter of the statement can lower a quantifier's bound, as a constant does. */
static void
read_parameter(GpmlScan *scan, GpmlCeiling *ceiling)
{
	const Param *parameter = (const Param *) gpml_strip_widening(ceiling->bound);

	if (IsA(parameter, Param) && parameter->paramkind == PARAM_EXTERN && !is_only_explained(scan))
	{
		ExprContext *context = scan->node.ss.ps.ps_ExprContext;
		bool isnull = false;
		GpmlEstimated bound = gpml_evaluate_amount(ceiling->amounts->bound, context, &isnull);

		if (!isnan(bound.value) && bound.error == 0)
			ceiling->most = gpml_most_below(ceiling, bound.value);
	}
}

static void
init_bound(GpmlScan *scan, GpmlCeiling *ceiling)
{
	GpmlAmounts *amounts = ceiling->amounts;

	amounts->bound = gpml_init_amount(ceiling->bound, &scan->node.ss.ps);
	amounts->bound_refs = refs_of(ceiling->bound);
	foreach_member(i, amounts->bound_refs)
		ceiling->bound_reads =
			bms_join(ceiling->bound_reads, gpml_ref_variables(&scan->query->refs[i]));
	ceiling->step->variables = bms_add_members(ceiling->step->variables, ceiling->bound_reads);
	ceiling->step->refs = bms_add_members(ceiling->step->refs, amounts->bound_refs);
	read_parameter(scan, ceiling);
}

static void
init_sum(GpmlScan *scan, GpmlCeiling *ceiling)
{
	Node *summand = ceiling->step->expression;
	Oid type = getBaseType(exprType(summand));
	ListCell *cell;

	ceiling->amounts->step = gpml_init_amount(summand, &scan->node.ss.ps);
	ceiling->shrink = ceiling->integral ? 1 : 1 - gpml_rounding_of(type);
	foreach(cell, type == FLOAT4OID ? NIL : scan->conditions)
	{
		const GpmlCondition *other = lfirst(cell);

		if (other->slot >= 0 &&
			equal(gpml_strip_widening(other->expression), gpml_strip_widening(summand)))
			ceiling->cost = other;
	}
}

static void
init_comparison(GpmlScan *scan, GpmlCeiling *ceiling)
{
	const OpExpr *comparison = castNode(OpExpr, ceiling->operand);
	int lesser = gpml_comparison_strategy(ceiling->operand) > BTEqualStrategyNumber;

	ceiling->amounts->step =
		gpml_init_amount(list_nth(comparison->args, lesser), &scan->node.ss.ps);
	ceiling->amounts->bound =
		gpml_init_amount(list_nth(comparison->args, !lesser), &scan->node.ss.ps);
}

/* A condition that is added to a path with costs would hide some from the audit. */
static bool
has_costs(const GpmlQuery *query)
{
	ListCell *cell;

	foreach(cell, query->paths)
	{
		if (((const GpmlPath *) lfirst(cell))->prefix.selector == GPML_SELECT_CHEAPEST)
			return true;
	}
	return false;
}

static void
init_ceiling(GpmlScan *scan, GpmlCeiling *ceiling, Rewriting *rewriting)
{
	GpmlCondition *step;

	rewriting->group = ceiling->ref;
	ceiling->amounts = palloc0(sizeof(GpmlAmounts));
	ceiling->limit = NAN;
	step = ceiling->step =
		derive(scan, ceiling->operand ? members_to_refs(ceiling->operand, rewriting)
									  : makeBoolConst(true, false));
	if (ceiling->measure != GPML_MEASURE_EACH || has_costs(scan->query))
		step->step_of = ceiling;
	if (ceiling->operand)
		step->variables = bms_join(step->variables, gpml_ref_variables(ceiling->ref));
	if (ceiling->measure == GPML_MEASURE_SUM)
		init_sum(scan, ceiling);
	if (ceiling->measure == GPML_MEASURE_PREFIX)
		init_comparison(scan, ceiling);
	if (ceiling->bound)
		init_bound(scan, ceiling);
	ceiling->decisive = ceiling->measure == GPML_MEASURE_SUM && ceiling->exact &&
						ceiling->integral && IsA(step->expression, Var) &&
						gpml_is_integer(exprType(gpml_strip_widening(ceiling->bound))) &&
						!gpml_arithmetic(gpml_strip_widening(ceiling->bound));
}

/* ORDER BY and LIMIT act as a condition that is always true of a row which is read. */
static void
init_leaders(GpmlScan *scan, Rewriting *rewriting)
{
	const GpmlDemand *demand = scan->query->demand;
	const GpmlPath *path = list_nth(scan->query->paths, demand->sorting_path);
	GpmlRef *ref = palloc(sizeof(GpmlRef));
	GpmlCeiling *ceiling = palloc(sizeof(GpmlCeiling));
	double count = 0;
	bool isnull = false;
	ListCell *cell;

	foreach(cell, demand->limits)
		count += gpml_evaluate_amount(gpml_init_amount(lfirst(cell), &scan->node.ss.ps),
									  scan->node.ss.ps.ps_ExprContext, &isnull)
					 .value;
	if (!(count >= 1 && count <= (double) gpml_search_mem))
		return;
	*ref = (GpmlRef){demand->by_cost ? GPML_REF_PATH_COST : GPML_REF_PATH_LENGTH,
					 list_make1_int(path->variable)};
	*ceiling = (GpmlCeiling){.measure = demand->by_cost ? GPML_MEASURE_COST : GPML_MEASURE_LENGTH,
							 .ref = ref,
							 .strict = !demand->ties,
							 .integral = !demand->by_cost || gpml_is_integer(path->cost_type),
							 .most = INFINITY,
							 .shrink = 1,
							 .nleaders = (int64) count,
							 .path = demand->sorting_path};
	derive(scan, makeBoolConst(true, false))->ceiling = ceiling;
	init_ceiling(scan, ceiling, rewriting);
}

int
gpml_init_ceilings(GpmlScan *scan)
{
	List *subplans = scan->node.ss.ps.state->es_plannedstmt->subplans;
	Rewriting rewriting = {scan->query, scan->query->nrefs};
	int count = list_length(scan->conditions);

	scan->host.least_step = least_step;
	scan->host.limit = limit;
	scan->host.exceeds = exceeds;

	for (int i = 0; i < count; i++)
	{
		GpmlCondition *condition = list_nth(scan->conditions, i);

		CHECK_FOR_INTERRUPTS();
		if (bms_is_empty(condition->spans) || condition->is_volatile)
			continue;
		condition->ceiling =
			gpml_find_ceiling(scan->query, condition->expression, INDEX_VAR, subplans);
		if (condition->ceiling && condition->ceiling->operand && rewriting.nrefs > MAX_REFS)
			condition->ceiling = NULL;
		if (condition->ceiling)
			init_ceiling(scan, condition->ceiling, &rewriting);
	}
	if (scan->query->demand->limits && !is_only_explained(scan))
		init_leaders(scan, &rewriting);
	return rewriting.nrefs;
}
