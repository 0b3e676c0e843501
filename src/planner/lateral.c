/*
 * lateral.c
 *		Lets a search on the inner side of a nested loop see its next starts.
 *
 * That is worth having where each outer row gives the start of a search for
 * the shortest paths to many far ends, since such searches can be made together.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paramassign.h"

#include "common/compat.h"
#include "executor/lookahead.h"
#include "planner/planner.h"

#define MIN_OUTER_ROWS 8

/* Puts the arguments in place of their references; any other reference is left as it is. */
static Node *
inline_arguments(Node *node, void *context)
{
	const GpmlEstimate *estimate = context;
	const Var *var = (Var *) node;

	if (node && IsA(node, Var) && var->varno == estimate->varno && var->varattno > 0 &&
		estimate->query->refs[var->varattno - 1].kind == GPML_REF_ARGUMENT)
		return copyObject((Node *) list_nth(estimate->spec.arguments,
											estimate->query->refs[var->varattno - 1].argument));
	return expression_tree_mutator(node, inline_arguments, context);
}

/* The value of other relations that the condition compares with a property of the start. */
static Node *
outer_operand(GpmlEstimate *estimate, Node *condition, const Bitmapset *start, int *side)
{
	List *operands = IsA(condition, OpExpr) ? ((OpExpr *) condition)->args : NIL;

	for (*side = 0; *side < 2 && list_length(operands) == 2; ++*side)
	{
		Bitmapset *refs =
			gpml_refs_in(estimate->query, list_nth(operands, 1 - *side), estimate->varno);
		Node *key = inline_arguments(list_nth(operands, *side), estimate);
		int ref;

		if (bms_get_singleton_member(refs, &ref) &&
			estimate->query->refs[ref].kind == GPML_REF_PROPERTY &&
			bms_is_member(linitial_int(estimate->query->refs[ref].variables), start) &&
			bms_is_empty(gpml_refs_in(estimate->query, key, estimate->varno)) &&
			contain_var_clause(key) && !contain_volatile_functions(key) && !contain_subplans(key))
			return key;
	}
	return NULL;
}

void
gpml_find_start_key(PlannerInfo *root, GpmlEstimate *estimate)
{
	GpmlScanSpec *spec = &estimate->spec;
	const GpmlStage *stage = &spec->stages[0];
	const GpmlPrefix *prefix =
		&((GpmlPath *) list_nth(gpml_apply_demand(estimate->query, spec->demand)->paths,
								stage->path))
			 ->prefix;
	const Bitmapset *start;
	ListCell *cell;

	if (stage->far_end || prefix->groups || root->rowMarks != NIL ||
		!(prefix->selector == GPML_SELECT_ANY || prefix->selector == GPML_SELECT_SHORTEST))
		return;

	/* Reading ahead would call such a function sooner, and perhaps more often. */
	if (gpml_is_volatile(root, (Node *) root->parse))
		return;
	start =
		gpml_shape_create(estimate->query, NIL)->paths[stage->path].stops[stage->stop].variables;
	foreach(cell, spec->conditions)
	{
		estimate->start_key = outer_operand(estimate, lfirst(cell), start, &spec->key_side);
		if (estimate->start_key)
		{
			spec->key_condition = foreach_current_index(cell);
			spec->lookahead = assign_special_exec_param(root);
			return;
		}
	}
}

static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
		  List *children)
{
	CustomScan *plan = makeNode(CustomScan);

	plan->scan.plan.targetlist = targets;
	plan->custom_plans = children;
	plan->custom_scan_tlist = copyObject(((Plan *) linitial(children))->targetlist);
	plan->custom_exprs = list_make1(linitial(path->custom_private));
	plan->custom_private = lsecond(path->custom_private);
	plan->methods = &gpml_lookahead_methods;
	return &plan->scan.plan;
}

static const CustomPathMethods path_methods = {
	.CustomName = "Graph Lookahead",
	.PlanCustomPath = make_plan,
};

static bool
can_look_ahead(const Path *outer, Node *key)
{
	List *columns = pull_var_clause(key, PVC_INCLUDE_PLACEHOLDERS);

	if (IsA(outer, CustomPath) && ((const CustomPath *) outer)->methods == &path_methods)
		return false;
	return outer->rows >= MIN_OUTER_ROWS && outer->param_info == NULL &&
		   list_difference(columns, outer->pathtarget->exprs) == NIL;
}

void
gpml_add_lookahead(RelOptInfo *join)
{
	ListCell *cell;

	foreach(cell, join->pathlist)
	{
		JoinPath *loop = lfirst(cell);
		const GpmlEstimate *estimate =
			IsA(loop, NestPath) ? gpml_estimate_of(loop->innerjoinpath) : NULL;
		CustomPath *path;

		if (estimate == NULL || estimate->start_key == NULL ||
			!can_look_ahead(loop->outerjoinpath, estimate->start_key))
			continue;
		path = makeNode(CustomPath);
		path->path = *loop->outerjoinpath;
		path->path.type = T_CustomPath;
		path->path.pathtype = T_CustomScan;
		path->custom_paths = list_make1(loop->outerjoinpath);
		path->custom_private =
			list_make2(estimate->start_key, list_make1_int(estimate->spec.lookahead));
		path->methods = &path_methods;
		loop->outerjoinpath = &path->path;
	}
}
