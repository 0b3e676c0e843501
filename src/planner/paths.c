/*
 * paths.c
 *		Gives the relation of a search its custom paths, and makes them plans.
 *
 * Filters on the rows, the final WHERE among them, move into the search if
 * they read only singletons.  The compiler then checks each as early as it
 * can, which inside a selective path means only at its ends.  Join clauses
 * move likewise, in parameterized paths.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "optimizer/restrictinfo.h"
#include "utils/inval.h"
#include "utils/plancache.h"
#include "utils/syscache.h"

#include "call/scan.h"
#include "common/compat.h"
#include "executor/lookahead.h"
#include "executor/scan.h"
#include "planner/algorithm.h"
#include "planner/planner.h"

#define MAX_PARAMETERIZATIONS 8

/* In units of parallel_setup_cost: a worker also reads the graph, and maps its images. */
#define WORKER_START 4

static set_rel_pathlist_hook_type previous_rel_hook;
static set_join_pathlist_hook_type previous_join_hook;
static create_upper_paths_hook_type previous_upper_hook;

static Plan *make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets,
					   List *clauses, List *children);

static const CustomPathMethods path_methods = {
	.CustomName = "Graph Search",
	.PlanCustomPath = make_plan,
};

static bool
clause_can_move(PlannerInfo *root, RelOptInfo *rel, const GpmlQuery *query, RestrictInfo *clause)
{
	/* Only tables have policies, and a security barrier is planned as a query of its own. */
	Assert(root->simple_rte_array[rel->relid]->securityQuals == NIL);
	return gpml_filter_can_move(query, (Node *) clause->clause, (int) rel->relid) &&
		   !gpml_is_volatile(root, (Node *) clause->clause);
}

static List *
search_arguments(PlannerInfo *root, RelOptInfo *rel)
{
	const RangeTblFunction *function = linitial(root->simple_rte_array[rel->relid]->functions);

	return list_copy_tail(castNode(FuncExpr, function->funcexpr)->args, 1);
}

static void
add_condition(GpmlScanSpec *spec, Expr *condition, int slot)
{
	spec->conditions = lappend(spec->conditions, condition);
	spec->slots = lappend_int(spec->slots, slot);
}

static void
add_conjuncts(GpmlScanSpec *spec, List *conjuncts, int slot)
{
	int room = Max(GPML_MAX_SEPARATE_CONDITIONS - list_length(spec->conditions), 0);

	for (int i = 0; i < Min(room, list_length(conjuncts)); i++)
		add_condition(spec, list_nth(conjuncts, i), slot);
	if (list_length(conjuncts) > room)
		add_condition(spec, make_ands_explicit(list_copy_tail(conjuncts, room)), slot);
}

/* The call of gpml.conditions() has a marker first and the whole row last. */
static void
add_slots(const GpmlCall *call, GpmlScanSpec *spec, const FuncExpr *holder)
{
	for (int slot = 0; slot < call->query->nslots; slot++)
	{
		Expr *expression = list_nth(holder->args, slot + 1);

		if (bms_is_member(slot, call->condition_slots))
			add_conjuncts(spec, make_ands_implicit(expression), slot);
		else if (call->query->where == NULL || slot != call->query->where->number)
			add_condition(spec, expression, slot);
	}
}

static GpmlEstimate *
estimate_with(PlannerInfo *root, RelOptInfo *rel, GpmlCall *call, List *clauses)
{
	int varno = (int) rel->relid;
	GpmlScanSpec spec = call->spec;
	GpmlEstimate *estimate = palloc(sizeof(GpmlEstimate));
	Bitmapset *read = gpml_refs_in(call->query, (Node *) rel->reltarget->exprs, varno);
	List *filters = NIL;
	QualCost filtering;
	ListCell *cell;

	spec.arguments = search_arguments(root, rel);
	foreach(cell, clauses)
	{
		RestrictInfo *clause = lfirst(cell);

		if (gpml_call_of((Node *) clause->clause) == call)
			add_slots(call, &spec, (FuncExpr *) clause->clause);
		else if (clause->pseudoconstant)
			continue;
		else if (list_length(spec.conditions) < GPML_MAX_SEPARATE_CONDITIONS &&
				 clause_can_move(root, rel, call->query, clause))
			add_condition(&spec, clause->clause, GPML_NO_SLOT);
		else
		{
			filters = lappend(filters, clause);
			read = bms_join(read, gpml_refs_in(call->query, (Node *) clause->clause, varno));
		}
	}
	foreach(cell, spec.conditions)
	{
		if (gpml_is_volatile(root, lfirst(cell)))
			spec.volatiles = bms_add_member(spec.volatiles, foreach_current_index(cell));
	}
	spec.demand = gpml_find_demand(root, rel, call, &spec, filters, read);

	*estimate = gpml_estimate(call, spec, varno, read, NULL);
	if (estimate->needless != NULL)
	{
		GpmlDemand demand = gpml_unpack_demand(spec.demand);

		demand.loose_paths = bms_del_members(demand.loose_paths, estimate->needless);
		spec.demand = gpml_pack_demand(&demand);
		*estimate = gpml_estimate(call, spec, varno, read, NULL);
	}
	gpml_charge_tests(estimate);
	estimate->filters = filters;
	cost_qual_eval(&filtering, filters, root);
	estimate->per_row =
		cpu_tuple_cost + gpml_shared_reading_cost(call, read, estimate->rows) + filtering.per_tuple;
	return estimate;
}

static double
parallel_divisor(int nworkers)
{
	return nworkers +
		   (parallel_leader_participation || nworkers == 0 ? Max(1 - 0.3 * nworkers, 0) : 0);
}

Cost
gpml_total_cost(const GpmlEstimate *estimate, int nworkers)
{

	Cost rows = estimate->spec.counting ? 0 : estimate->rows * estimate->per_row;

	return estimate->setup + estimate->listing +
		   (nworkers > 0 ? WORKER_START * parallel_setup_cost : 0) +
		   (estimate->search - estimate->listing + rows) / parallel_divisor(nworkers);
}

Path *
gpml_custom_path(RelOptInfo *parent, PathTarget *target, const GpmlEstimate *estimate, int nworkers)
{
	CustomPath *path = makeNode(CustomPath);
	double rows =
		estimate->rows / parallel_divisor(nworkers) / (1 + 2 * list_length(estimate->filters));
	Cost total = gpml_total_cost(estimate, nworkers);

	path->path.pathtype = T_CustomScan;
	path->path.parent = parent;
	path->path.pathtarget = target;
	path->path.parallel_aware = nworkers > 0;
	path->path.parallel_safe = parent->consider_parallel;
	path->path.parallel_workers = nworkers;
	path->path.rows = estimate->spec.counting ? 1 : clamp_row_est(rows);
	path->path.startup_cost =
		target->cost.startup +
		(estimate->spec.counting
			 ? total
			 : estimate->setup + (total - estimate->setup) / (estimate->rows + 1));
	path->path.total_cost = target->cost.startup + total + path->path.rows * target->cost.per_tuple;
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	path->custom_private = list_make1(makeConst(INTERNALOID, -1, InvalidOid, sizeof(Datum),
												PointerGetDatum(estimate), false, true));
	path->methods = &path_methods;
	return &path->path;
}

const GpmlEstimate *
gpml_estimate_of(const Path *path)
{
	if (IsA(path, ProjectionPath))
		path = ((const ProjectionPath *) path)->subpath;
	if (!IsA(path, CustomPath) || ((const CustomPath *) path)->methods != &path_methods)
		return NULL;
	return (GpmlEstimate *) DatumGetPointer(
		((Const *) linitial(((const CustomPath *) path)->custom_private))->constvalue);
}

/* If so, it must be one run that finds them all, since each numbers its own. */
static bool
numbers_matches(const GpmlQuery *query)
{
	for (int i = 0; i < query->nrefs; i++)
	{
		if (query->refs[i].kind == GPML_REF_MATCHNUM)
			return true;
	}
	return false;
}

int
gpml_count_workers(const GpmlEstimate *estimate)
{
	Cost cost = gpml_total_cost(estimate, 0) - estimate->setup;
	int nworkers = 1;

	if (estimate->starts < 2 || cost < parallel_setup_cost || numbers_matches(estimate->query))
		return 0;
	while (nworkers < max_parallel_workers_per_gather && nworkers + 1 < estimate->starts &&
		   cost > 3 * parallel_setup_cost)
	{
		nworkers++;
		cost /= 3;
	}
	return Min(nworkers, max_parallel_workers_per_gather);
}

/* The members of equivalence classes that have been offered so far, and the one at hand. */
typedef struct Members
{
	const GpmlQuery *query;
	List *done;
	Expr *current;
} Members;

/* Any expression of the rows will do, such as a cast.  Each call of the planner's takes one. */
static bool
is_next_member(PlannerInfo *root, RelOptInfo *rel, EquivalenceClass *class,
			   EquivalenceMember *member, void *context)
{
	Members *members = context;

	if (members->current != NULL)
		return member->em_expr == members->current;
	if (list_member_ptr(members->done, member->em_expr) ||
		!gpml_filter_can_move(members->query, (Node *) member->em_expr, (int) rel->relid))
		return false;
	members->current = member->em_expr;
	return true;
}

/* The join clauses that a search could use, had it the other side's values. */
static List *
find_join_clauses(PlannerInfo *root, RelOptInfo *rel, const GpmlQuery *query)
{
	Members members = {query};
	List *clauses = NIL;
	ListCell *cell;

	foreach(cell, rel->joininfo)
	{
		if (join_clause_is_movable_to(lfirst(cell), rel) &&
			clause_can_move(root, rel, query, lfirst(cell)))
			clauses = lappend(clauses, lfirst(cell));
	}
	while (rel->has_eclass_joins)
	{
		CHECK_FOR_INTERRUPTS();
		members.current = NULL;
		clauses = list_concat(
			clauses, generate_implied_equalities_for_column(root, rel, is_next_member, &members,
															rel->lateral_referencers));
		if (members.current == NULL)
			break;
		members.done = lappend(members.done, members.current);
	}
	return clauses;
}

static List *
add_relids(List *list, Relids relids)
{
	ListCell *cell;

	foreach(cell, list)
	{
		if (bms_equal(lfirst(cell), relids))
			return list;
	}
	return lappend(list, relids);
}

/* The sets of outer relations worth taking values from: none, those of one clause, or all. */
static List *
find_parameterizations(RelOptInfo *rel, List *join_clauses)
{
	List *sets = list_make1(rel->lateral_relids);
	Relids all = rel->lateral_relids;
	ListCell *cell;

	foreach(cell, join_clauses)
	{
		Relids outer = bms_del_member(
			bms_union(((RestrictInfo *) lfirst(cell))->clause_relids, rel->lateral_relids),
			(int) rel->relid);

		if (list_length(sets) < MAX_PARAMETERIZATIONS && !bms_is_empty(outer))
		{
			sets = add_relids(sets, outer);
			all = bms_union(all, outer);
		}
	}
	return add_relids(sets, all);
}

/* The store keeps what it has read across rescans, so they share the cost of reading. */
static void
share_setup(PlannerInfo *root, GpmlEstimate *estimate, Relids outer)
{
	double loops = 0;

	foreach_member(relid, outer)
	{
		const RelOptInfo *rel =
			relid < root->simple_rel_array_size ? root->simple_rel_array[relid] : NULL;

		if (rel && rel->rows >= 1 && (loops == 0 || rel->rows < loops))
			loops = rel->rows;
	}
	estimate->loops = Max(loops, 1);
	estimate->setup = Min(estimate->setup, estimate->most_setup / estimate->loops);
}

static Path *
append_searches(PlannerInfo *root, RelOptInfo *rel, List *estimates, Relids outer)
{
	List *paths = NIL;
	ListCell *cell;

	foreach(cell, estimates)
	{
		share_setup(root, lfirst(cell), outer);
		paths = lappend(paths, gpml_custom_path(rel, rel->reltarget, lfirst(cell), 0));
		((Path *) llast(paths))->param_info = get_baserel_parampathinfo(root, rel, outer);
	}
	return (Path *) create_append_path(root, rel, paths, NIL, NIL, outer, 0, false, -1);
}

static void
add_search_path(PlannerInfo *root, RelOptInfo *rel, GpmlCall *call, Relids outer)
{
	ParamPathInfo *parameters = get_baserel_parampathinfo(root, rel, outer);
	GpmlEstimate *estimate =
		estimate_with(root, rel, call,
					  parameters ? list_concat_copy(rel->baserestrictinfo, parameters->ppi_clauses)
								 : rel->baserestrictinfo);
	List *arms =
		numbers_matches(call->query) || gpml_is_volatile(root, (Node *) estimate->spec.arguments)
			? NIL
			: gpml_split_disjunction(root, estimate);
	int nworkers = rel->consider_parallel && parameters == NULL && arms == NIL
					   ? gpml_count_workers(estimate)
					   : 0;
	Path *path;

	if (arms != NIL)
		path = append_searches(root, rel, arms, outer);
	else
	{
		share_setup(root, estimate, outer);
		path = gpml_custom_path(rel, rel->reltarget, estimate, 0);
		path->param_info = parameters;
		path->pathkeys = gpml_offer_order(root, rel, estimate);
		if (parameters)
			gpml_find_start_key(root, estimate);
	}
	if (parameters)
		parameters->ppi_rows = path->rows;
	if (bms_equal(outer, rel->lateral_relids))
	{
		rel->rows = rel->tuples = path->rows;
		gpml_note_order(root, estimate);
	}
	add_path(rel, path);
	if (nworkers > 0)
		add_partial_path(rel, gpml_custom_path(rel, rel->reltarget, estimate, nworkers));
}

/* As for any function in FROM, a volatile argument is not computed again for each row of a join. */
static void
add_single_run_path(PlannerInfo *root, RelOptInfo *rel, GpmlCall *call)
{
	rel->consider_parallel = false;
	add_search_path(root, rel, call, rel->lateral_relids);
	Assert(list_length(rel->pathlist) == 1);
	linitial(rel->pathlist) = create_material_path(rel, linitial(rel->pathlist));
}

static void
add_rel_paths(PlannerInfo *root, RelOptInfo *rel, Index varno, RangeTblEntry *entry)
{
	GpmlCall *call = gpml_call_in(entry);
	ListCell *cell;

	if (call && !IS_DUMMY_REL(rel))
	{
		List *join_clauses = call->query->invocation || numbers_matches(call->query)
								 ? NIL
								 : find_join_clauses(root, rel, call->query);

		gpml_note_hints(root, rel, call, join_clauses);
		rel->pathlist = rel->partial_pathlist = NIL;
		rel->consider_parallel = rel->consider_parallel && call->parallel_safe;
		if (call->query->invocation != NULL)
			gpml_add_algorithm_path(root, rel, call, search_arguments(root, rel));
		else if (gpml_is_volatile(root, (Node *) search_arguments(root, rel)))
			add_single_run_path(root, rel, call);
		else
			foreach(cell, find_parameterizations(rel, join_clauses))
				add_search_path(root, rel, call, lfirst(cell));
	}
	if (previous_rel_hook)
		previous_rel_hook(root, rel, varno, entry);
}

static void
add_join_paths(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer, RelOptInfo *inner,
			   JoinType type, JoinPathExtraData *extra)
{
	if (inner->rtekind == RTE_FUNCTION)
		gpml_add_lookahead(join);
	if (previous_join_hook)
		previous_join_hook(root, join, outer, inner, type, extra);
}

static void
add_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
				void *extra)
{
	if (stage == UPPERREL_GROUP_AGG &&
		(input->rtekind == RTE_FUNCTION || input->reloptkind == RELOPT_JOINREL))
		gpml_add_counting_paths(root, input, output);
	if (previous_upper_hook)
		previous_upper_hook(root, stage, input, output, extra);
}

static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
		  List *children)
{
	const GpmlEstimate *estimate = gpml_estimate_of(&path->path);
	CustomScan *plan = makeNode(CustomScan);
	GpmlScanSpec spec = estimate->spec;

	plan->scan.plan.targetlist = targets;
	plan->scan.plan.qual = extract_actual_clauses(estimate->filters, false);
	plan->flags = path->flags;
	plan->custom_scan_tlist = gpml_scan_columns(root, estimate, path->path.pathtarget, &spec);
	plan->methods = &gpml_scan_methods;
	gpml_spec_to_plan(&spec, plan);
	gpml_note_search(root, estimate);
	return &plan->scan.plan;
}

/* The plan cache cannot know that a plan with joins holds policies, which depend on roles. */
static void
roles_changed(Datum argument, int cache, uint32 hash)
{
	ResetPlanCache();
}

void
gpml_planner_init(void)
{
	RegisterCustomScanMethods(&gpml_scan_methods);
	RegisterCustomScanMethods(&gpml_lookahead_methods);
	RegisterCustomScanMethods(&gpml_call_methods);
	gpml_choice_init();
	gpml_columns_init();
	previous_rel_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = add_rel_paths;
	previous_join_hook = set_join_pathlist_hook;
	set_join_pathlist_hook = add_join_paths;
	previous_upper_hook = create_upper_paths_hook;
	create_upper_paths_hook = add_upper_paths;
	CacheRegisterSyscacheCallback(AUTHOID, roles_changed, 0);
	CacheRegisterSyscacheCallback(AUTHMEMROLEMEM, roles_changed, 0);
}
