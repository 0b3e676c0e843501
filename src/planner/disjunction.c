/*
 * disjunction.c
 *		Makes several searches of one whose condition is an OR over several variables.
 *
 * "a.id = 1 OR b.id = 1" singles out no vertex, but each of its arms does.  So there
 * is a search for each arm, which leaves out what the arms before it have matched.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"

#include "common/compat.h"
#include "planner/planner.h"

/* Each is planned by itself. */
#define MAX_ARMS 16
#define MAX_TRIED 3

/* Starting one more search, in units of cpu_operator_cost. */
#define ARM_COST 4000

/* Two searches need not select the same path, so nothing may depend on which it is. */
static bool
can_share_out(const GpmlShape *shape, const GpmlCondition *condition)
{
	for (int i = 0; i < shape->npaths; i++)
	{
		const GpmlPathShape *path = &shape->paths[i];

		if (path->selective &&
			(shape->npaths > 1 || bms_overlap(path->interior, condition->variables)))
			return false;
	}
	return condition->plain && bms_membership(condition->variables) == BMS_MULTIPLE;
}

/* An arm is tested on rows that an earlier one has passed, which may be there to keep it from
 * failing. */
static bool
has_guarded_arm(const GpmlEstimate *estimate, const BoolExpr *disjunction)
{
	Bitmapset *before = NULL;
	ListCell *cell;

	foreach(cell, disjunction->args)
	{
		Bitmapset *refs = gpml_refs_in(estimate->query, lfirst(cell), estimate->varno);
		Bitmapset *variables = NULL;

		foreach_member(i, refs)
			variables = bms_join(variables, gpml_ref_variables(&estimate->query->refs[i]));
		if (bms_overlap(variables, before) && contain_leaked_vars(lfirst(cell)))
			return true;
		before = bms_join(before, variables);
	}
	return false;
}

static void
add_filter(GpmlScanSpec *spec, Expr *filter)
{
	spec->conditions = lappend(spec->conditions, filter);
	spec->slots = lappend_int(spec->slots, GPML_NO_SLOT);
}

static GpmlEstimate *
estimate_arm(const GpmlEstimate *whole, int number, int arm)
{
	List *arms = list_nth_node(BoolExpr, whole->spec.conditions, number)->args;
	GpmlEstimate *estimate = palloc(sizeof(GpmlEstimate));
	GpmlScanSpec spec = whole->spec;
	ListCell *cell;

	spec.conditions = list_copy(spec.conditions);
	spec.slots = list_copy(spec.slots);
	foreach(cell, make_ands_implicit(list_nth(arms, arm)))
		add_filter(&spec, lfirst(cell));
	for (int i = 0; i < arm; i++)
	{
		BooleanTest *test = makeNode(BooleanTest);

		test->arg = list_nth(arms, i);
		test->booltesttype = IS_NOT_TRUE;
		test->location = -1;
		add_filter(&spec, (Expr *) test);
	}
	*estimate =
		gpml_estimate(whole->call, spec, whole->varno, whole->read, bms_make_singleton(number));
	gpml_charge_tests(estimate);
	estimate->filters = whole->filters;
	estimate->per_row = whole->per_row;
	return estimate;
}

/* Returns NIL unless they cost less than *limit, which it then lowers. */
static List *
estimate_arms(const GpmlEstimate *whole, int number, Cost *limit)
{
	int narms = list_length(list_nth_node(BoolExpr, whole->spec.conditions, number)->args);
	Cost cost = (narms - 1) * ARM_COST * cpu_operator_cost;
	List *estimates = NIL;

	for (int arm = 0; arm < narms && cost < *limit; arm++)
	{
		estimates = lappend(estimates, estimate_arm(whole, number, arm));
		cost += gpml_total_cost(llast(estimates), 0);
	}
	if (cost >= *limit)
		return NIL;
	*limit = cost;
	return estimates;
}

List *
gpml_split_disjunction(const PlannerInfo *root, const GpmlEstimate *estimate)
{
	const GpmlShape *shape = NULL;
	Cost limit = gpml_total_cost(estimate, 0);
	List *best = NIL;
	int tried = 0;
	ListCell *cell;

	/* A recheck of a locked row must come upon the one scan that made it. */
	if (root->rowMarks != NIL || !bms_is_empty(estimate->spec.volatiles))
		return NIL;
	foreach(cell, estimate->spec.conditions)
	{
		int number = foreach_current_index(cell);
		List *arms;

		if (tried == MAX_TRIED || !is_orclause(lfirst(cell)) ||
			list_length(((BoolExpr *) lfirst(cell))->args) > MAX_ARMS ||
			has_guarded_arm(estimate, lfirst(cell)))
			continue;
		if (shape == NULL)
			shape = gpml_expected_shape(estimate->call, estimate->call->query, &estimate->spec,
										estimate->varno);
		if (!can_share_out(shape, list_nth(shape->conditions, number)) ||
			!bms_is_member(number, gpml_global_conditions(shape)))
			continue;
		tried++;
		arms = estimate_arms(estimate, number, &limit);
		best = arms ? arms : best;
	}
	return best;
}
