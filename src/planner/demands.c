/*
 * demands.c
 *		Works out what the query needs of a search's matches (pattern/demand.h).
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/memutils.h"

#include "catalog/unique.h"
#include "common/compat.h"
#include "common/settings.h"
#include "pattern/ambiguity.h"
#include "pattern/ceiling.h"
#include "pattern/tighten.h"
#include "pattern/trend.h"
#include "planner/outer.h"
#include "planner/planner.h"

/* Shorter paths have too few duplicates to be worth a search of another kind. */
#define MIN_LOOSE_LENGTH 3

/* For a greater LIMIT, ranking takes longer than going depth first. */
#define MAX_PER_PAIR 100

/* So few rows are better found in any order, and sorted. */
#define FEW_ROWS 64

typedef struct Study
{
	PlannerInfo *root;
	RelOptInfo *rel;
	const GpmlShape *shape;
	Bitmapset *read;	 /* references */
	Bitmapset *filtered; /* those of them that filters on the scan's rows read */
	GpmlDemand demand;
	bool measured; /* the path at hand */
} Study;

/* Does it rise and fall with what the path's selector, or the one that it may be given, orders by?
 */
static bool
is_own_measure(const GpmlShape *shape, const GpmlPathShape *path, const GpmlRef *ref)
{
	GpmlScale scale;

	if (path->has_costs)
		return ref->kind == GPML_REF_PATH_COST &&
			   linitial_int(ref->variables) == path->path->variable;
	return gpml_tells_length(shape, path, ref, &scale);
}

static bool
looks_inside(const GpmlPathShape *path, const Bitmapset *variables)
{
	return bms_overlap(variables, path->interior) || bms_is_member(path->path->variable, variables);
}

static bool
is_written_in(const GpmlTerm *term, const GpmlCondition *condition)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, term->children)
	{
		if (is_written_in(lfirst(cell), condition))
			return true;
	}
	return term->cost == condition || list_member_ptr(term->conditions, condition);
}

/* Can a selector take the condition inside, and still merge walks? */
static bool
suits_selector(const GpmlPathShape *path, const GpmlCondition *condition)
{
	if (condition->is_volatile ||
		!bms_is_subset(bms_union(condition->variables, condition->previous), path->term->variables))
		return false;
	if (!bms_is_empty(condition->spans))
		return condition->ceiling && condition->ceiling->measure != GPML_MEASURE_PREFIX;
	if (bms_membership(condition->variables) != BMS_MULTIPLE ||
		!bms_overlap(condition->variables, path->interior))
		return true;
	return condition->slot != GPML_NO_SLOT && gpml_reads_one_step(path->term, condition->variables);
}

/* Do the conditions treat a best match between two ends at least as well as any other? */
static bool
conditions_favour_best(Study *study, const GpmlPathShape *path)
{
	ListCell *cell;

	foreach(cell, study->shape->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);
		const GpmlCeiling *ceiling = condition->ceiling;
		bool own = condition->slot != GPML_NO_SLOT && is_written_in(path->term, condition);

		CHECK_FOR_INTERRUPTS();
		if (own ? path->selective : !looks_inside(path, condition->variables))
			continue;
		if (!path->selective && (own || condition->slot == GPML_NO_SLOT) &&
			suits_selector(path, condition))
			continue;
		if (own || ceiling == NULL || !ceiling->exact || ceiling->measure > GPML_MEASURE_COST ||
			!is_own_measure(study->shape, path, ceiling->ref) ||
			bms_overlap(condition->variables, path->interior))
			return false;
		study->measured = true;
	}
	return true;
}

static bool
columns_favour_best(Study *study, const GpmlPathShape *path)
{
	const GpmlQuery *query = study->shape->query;

	foreach_member(i, study->read)
	{
		const GpmlRef *ref = &query->refs[i];

		if (ref->kind == GPML_REF_MATCHNUM || ref->kind == GPML_REF_ELEMENT_NUMBER)
			return false;
		if (!looks_inside(path, gpml_ref_variables(ref)))
			continue;
		if (bms_is_member(i, study->filtered) || !is_own_measure(study->shape, path, ref) ||
			!gpml_only_minimum_is_read(study->root, study->rel, (AttrNumber) (i + 1)))
			return false;
		study->measured = true;
	}
	return true;
}

static bool
is_singled_out(const GpmlShape *shape, const GpmlStop *stop)
{
	ListCell *cell;

	foreach(cell, shape->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);

		if (bms_overlap(condition->variables, stop->variables) &&
			bms_is_subset(condition->variables, stop->variables))
			return true;
	}
	return bms_overlap(stop->variables, shape->repeated);
}

/* A search with a selector begins at an end.  Without a restrictor, one from the middle can merge
 * states too. */
static bool
may_get_selector(const GpmlShape *shape, const GpmlPathShape *path)
{
	if (path->selective)
		return path->path->prefix.count_slot == NULL && path->path->prefix.count > 0;
	if (path->term->max_length != GPML_UNBOUNDED && path->term->max_length < MIN_LOOSE_LENGTH)
		return false;
	if (path->term->max_length == GPML_UNBOUNDED || path->path->prefix.mode != GPML_WALK ||
		is_singled_out(shape, &path->stops[0]) || is_singled_out(shape, &path->stops[path->nitems]))
		return true;
	for (int i = 1; i < path->nitems; i++)
	{
		if (is_singled_out(shape, &path->stops[i]))
			return false;
	}
	return true;
}

static bool
is_joined_inside(const GpmlShape *shape, const GpmlPathShape *path)
{
	for (int i = 0; i < shape->npaths; i++)
	{
		if (&shape->paths[i] != path &&
			(shape->query->different_edges ||
			 bms_overlap(shape->paths[i].term->variables, path->interior)))
			return true;
	}
	return false;
}

static void
find_loose_paths(Study *study)
{
	const GpmlShape *shape = study->shape;

	for (int i = 0; i < shape->npaths; i++)
	{
		const GpmlPathShape *path = &shape->paths[i];

		study->measured = false;
		if (!may_get_selector(shape, path) || is_joined_inside(shape, path) ||
			!columns_favour_best(study, path) || !conditions_favour_best(study, path))
			continue;
		study->demand.loose_paths = bms_add_member(study->demand.loose_paths, i);
		study->demand.measured |= study->measured;
	}
}

/* Notes which path the rows are sorted by, if any.  A sum over no edge is NULL, and must come last.
 */
static void
find_sorting(PlannerInfo *root, const RelOptInfo *rel, const GpmlShape *shape, GpmlDemand *demand)
{
	const GpmlQuery *query = shape->query;
	bool nulls_first;
	Node *key = gpml_sorting_key(root, &nulls_first);
	const Var *var = (const Var *) key;
	const GpmlRef *ref = key && IsA(key, Var) && var->varno == (int) rel->relid &&
								 var->varattno > 0 && var->varattno <= query->nrefs
							 ? &query->refs[var->varattno - 1]
							 : NULL;
	const GpmlRef *summed =
		key && !nulls_first ? gpml_summed_member(query, key, (int) rel->relid, root->glob->subplans)
							: NULL;

	for (int i = 0; i < shape->npaths; i++)
	{
		const GpmlPathShape *path = &shape->paths[i];

		if (!(ref && is_own_measure(shape, path, ref)) &&
			!(summed && gpml_adds_up_to_cost(shape, path, summed)))
			continue;
		demand->sorting_path = i;
		demand->by_cost = path->has_costs;
		demand->empty_last = summed && path->term->min_length == 0;
		demand->ties = list_length(root->parse->sortClause) > 1 ||
					   root->parse->limitOption == LIMIT_OPTION_WITH_TIES;
	}
}

/* Their sum, or 0 unless they are small constants. */
static int
count_of(List *limits)
{
	int64 count = 0;
	ListCell *cell;

	foreach(cell, limits)
	{
		const Const *limit = lfirst(cell);

		if (!IsA(limit, Const) || limit->constisnull ||
			(uint64) DatumGetInt64(limit->constvalue) > MAX_PER_PAIR)
			return 0;
		count += DatumGetInt64(limit->constvalue);
	}
	return (int) count;
}

static bool
reads_stretches(const GpmlShape *shape)
{
	ListCell *cell;

	foreach(cell, shape->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);

		if (!condition->implied && bms_overlap(condition->spans, shape->paths[0].interior))
			return true;
	}
	return false;
}

/* Of the k rows that are read, no more than k join the same ends; and those are the best, or any.
 */
static void
heed_limit(Study *study, List *limits)
{
	const GpmlShape *shape = study->shape;
	const GpmlPathShape *path = &shape->paths[0];
	GpmlDemand *demand = &study->demand;
	bool sorted = study->root->parse->sortClause != NIL;
	int count = count_of(limits);

	if (demand->sorting_path >= 0)
		demand->limits = limits;
	if (count == 0 || shape->npaths > 1 ||
		(sorted && (demand->sorting_path < 0 || demand->ties || demand->empty_last)) ||
		(path->selective && count > 1) || !may_get_selector(shape, path) ||
		!conditions_favour_best(study, path))
		return;

	/* Ceilings prune better depth first than in a search for several paths. */
	if (count > 1 && reads_stretches(shape))
		return;

	/* Depth first, the first matches come soon, unless they are to be short or to end somewhere. */
	if (!path->selective && (path->term->min_length == path->term->max_length ||
							 !(sorted || (is_singled_out(shape, &path->stops[0]) &&
										  is_singled_out(shape, &path->stops[path->nitems])))))
		return;
	demand->loose_paths = bms_make_singleton(0);
	demand->per_pair = count;
	demand->distinct = count == 1;
	demand->measured = sorted || study->measured;
	demand->hurried = !sorted;
}

static bool
is_hurried(const PlannerInfo *root)
{
	const Query *query = root->parse;

	if (query->hasAggs || query->sortClause)
		return false;
	return root->tuple_fraction > 0;
}

List *
gpml_find_demand(PlannerInfo *root, RelOptInfo *rel, const GpmlCall *call, const GpmlScanSpec *spec,
				 List *filters, Bitmapset *read)
{
	const GpmlQuery *query = call->query;
	Study study = {root, rel, .read = read,
				   .demand = {.per_pair = 1, .sorting_path = -1, .hurried = is_hurried(root)}};
	List *limits = gpml_stop_early && filters == NIL ? gpml_row_limits(root, rel) : NIL;
	MemoryContext scratch;
	MemoryContext caller;
	List *packed;
	ListCell *cell;

	Assert(spec->demand == NIL);
	if (query->rows != GPML_ROW_PER_MATCH)
		return NIL;
	study.demand.distinct = gpml_skip_duplicates && gpml_ignores_duplicates(root, rel);
	if (!study.demand.distinct && limits == NIL)
		return NIL;

	/* The shape of a large pattern takes many megabytes. */
	scratch = AllocSetContextCreate(CurrentMemoryContext, "gpml demand", ALLOCSET_DEFAULT_SIZES);
	caller = MemoryContextSwitchTo(scratch);
	study.shape = gpml_expected_shape(call, query, spec, (int) rel->relid);
	foreach(cell, filters)
		study.filtered = bms_join(
			study.filtered, gpml_refs_in(query, (Node *) lfirst_node(RestrictInfo, cell)->clause,
										 (int) rel->relid));
	if (study.demand.distinct)
		find_loose_paths(&study);
	else
	{
		find_sorting(root, rel, study.shape, &study.demand);
		heed_limit(&study, limits);
	}
	MemoryContextSwitchTo(caller);
	packed = gpml_pack_demand(&study.demand);
	MemoryContextDelete(scratch);
	return packed;
}

/* Does the condition equate the key of the stop's one table with something that reads no row? */
static bool
gives_key(const GpmlQuery *query, const GpmlStop *stop, const GpmlCondition *condition)
{
	const OpExpr *comparison = (const OpExpr *) condition->expression;
	const GpmlElementTable *table;
	int number;

	if (!condition->plain || !bms_get_singleton_member(stop->tables, &number) ||
		gpml_comparison_strategy(condition->expression) != BTEqualStrategyNumber)
		return false;
	table = &query->graph->tables[number];
	for (int side = 0; side < 2 && list_length(table->key) == 1; side++)
	{
		const Var *var = list_nth(comparison->args, side);
		const GpmlRef *ref = IsA(var, Var) && var->varno == condition->varno && var->varattno > 0
								 ? &query->refs[var->varattno - 1]
								 : NULL;
		bool reads_rows = false;

		foreach_member(i, gpml_refs_in(query, list_nth(comparison->args, !side), condition->varno))
			reads_rows |= query->refs[i].variables != NIL;
		if (ref && ref->kind == GPML_REF_PROPERTY && !reads_rows &&
			bms_is_member(linitial_int(ref->variables), stop->variables) &&
			equal(linitial(table->key), table->properties[ref->property]) &&
			comparison->inputcollid == exprCollation(linitial(table->key)) &&
			(exprType(list_nth(comparison->args, !side)) == ref->type ||
			 gpml_is_integer(ref->type)))
			return gpml_key_is_unique(table);
	}
	return false;
}

static bool
has_one_start(const GpmlShape *shape, const GpmlPathShape *path, int stop)
{
	List *conditions = gpml_region_conditions(path->term);
	ListCell *cell;

	foreach(cell, shape->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);

		if ((condition->slot == GPML_NO_SLOT || list_member_ptr(conditions, condition)) &&
			gives_key(shape->query, &path->stops[stop], condition))
			return true;
	}
	return false;
}

/* Is each best walk a match, so that no far end has to wait for another search? */
static bool
needs_no_replay(const GpmlTerm *term)
{
	ListCell *cell;

	check_stack_depth();
	if (term->kind == GPML_SUBPATH && term->pattern->mode != GPML_WALK)
		return false;
	foreach(cell, term->cost ? lappend(list_copy(term->conditions), term->cost) : term->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);

		if (condition->is_volatile || !bms_is_empty(condition->spans) ||
			!bms_is_subset(condition->variables, term->variables) ||
			(bms_membership(condition->variables) == BMS_MULTIPLE && term->max_length != 1))
			return false;
	}
	foreach(cell, term->children)
	{
		if (!needs_no_replay(lfirst(cell)))
			return false;
	}
	return true;
}

/* One search from one start gives its far ends in order, and later paths are loops inside that. */
List *
gpml_offer_order(PlannerInfo *root, RelOptInfo *rel, GpmlEstimate *estimate)
{
	GpmlScanSpec *spec = &estimate->spec;
	const GpmlStage *stage = &spec->stages[0];
	GpmlDemand demand = gpml_unpack_demand(spec->demand);
	const GpmlShape *shape;
	const GpmlPathShape *path;
	const GpmlPrefix *prefix;
	bool nulls_first;

	if (!gpml_stop_early || gpml_sorting_key(root, &nulls_first) == NULL ||
		(stage->far_end && estimate->rows <= FEW_ROWS))
		return NIL;
	shape = gpml_expected_shape(estimate->call, estimate->query, spec, estimate->varno);
	path = &shape->paths[stage->path];
	prefix = &path->path->prefix;
	find_sorting(root, rel, shape, &demand);
	if (demand.sorting_path != stage->path || demand.empty_last || !path->selective ||
		prefix->count_slot || prefix->count != 1 || prefix->mode != GPML_WALK ||
		shape->query->different_edges || !needs_no_replay(path->term) ||
		!has_one_start(shape, path, stage->stop))
		return NIL;
	demand.ordered = true;
	spec->demand = gpml_pack_demand(&demand);
	return make_pathkeys_for_sortclauses(root, list_make1(linitial(root->parse->sortClause)),
										 root->processed_tlist);
}
