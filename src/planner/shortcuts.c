/*
 * shortcuts.c
 *		Spares a search the work that the query around it does not need.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/planner.h"
#include "optimizer/tlist.h"
#include "utils/fmgroids.h"

#include "common/compat.h"
#include "planner/outer.h"
#include "planner/planner.h"

bool
gpml_filter_can_move(const GpmlQuery *query, Node *filter, int varno)
{
	if (contain_volatile_functions(filter))
		return false;
	foreach_member(i, gpml_refs_in(query, filter, varno))
	{
		const GpmlRef *ref = &query->refs[i];
		ListCell *cell;

		if (ref->kind == GPML_REF_MATCHNUM || ref->kind == GPML_REF_ELEMENT_NUMBER ||
			ref->kind == GPML_REF_PATH_NAME)
			return false;
		foreach(cell, ref->variables)
		{
			if (query->variables[lfirst_int(cell)].iterator)
				return false;
		}
	}
	return true;
}

/* The aggregate that makes up the query's one row, if all are alike and unfiltered; or NULL. */
static const Aggref *
only_aggregate(const PlannerInfo *root)
{
	const Query *query = root->parse;
	List *aggregates = gpml_query_aggregates(query);
	ListCell *cell;

	if (aggregates == NIL || query->groupClause || query->groupingSets || root->hasHavingQual ||
		root->hasPseudoConstantQuals)
		return NULL;
	foreach(cell, aggregates)
	{
		if (((Aggref *) lfirst(cell))->aggfilter || !equal(lfirst(cell), linitial(aggregates)))
			return NULL;
	}
	return linitial(aggregates);
}

/* For count(DISTINCT v.key), where v is a vertex of one table, returns the reference; or -1. */
static int
counted_key(const GpmlEstimate *estimate, const Aggref *aggregate)
{
	const GpmlQuery *query = estimate->query;
	const Var *argument = aggregate->aggfnoid == F_COUNT_ANY && aggregate->aggdistinct
							  ? (Var *) ((TargetEntry *) linitial(aggregate->args))->expr
							  : NULL;
	const GpmlRef *ref;
	const GpmlShape *shape;
	const GpmlElementTable *table;
	int number;

	if (argument == NULL || !IsA(argument, Var) || argument->varno != estimate->varno ||
		argument->varattno <= 0 || aggregate->aggorder != NIL)
		return -1;
	Assert(argument->varattno <= query->nrefs);
	ref = &query->refs[argument->varattno - 1];
	if (ref->kind != GPML_REF_PROPERTY)
		return -1;
	shape = gpml_shape_create(query, gpml_spec_conditions(&estimate->spec, query, estimate->varno));
	if (!bms_get_singleton_member(shape->variable_tables[linitial_int(ref->variables)], &number))
		return -1;
	table = &query->graph->tables[number];
	return !table->is_edge && list_length(table->key) == 1 &&
				   equal(linitial(table->key), table->properties[ref->property]) &&
				   aggregate->inputcollid == exprCollation(linitial(table->key))
			   ? argument->varattno - 1
			   : -1;
}

static GpmlEstimate *
as_count(const GpmlEstimate *rows, int key)
{
	GpmlEstimate *estimate = memcpy(palloc(sizeof(GpmlEstimate)), rows, sizeof(GpmlEstimate));

	estimate->spec.counting = true;
	estimate->spec.counted_key = key;
	return estimate;
}

/* The estimate of a path that is a search with a row for each match; or NULL. */
static const GpmlEstimate *
countable_search(const Path *path)
{
	const GpmlEstimate *estimate = gpml_estimate_of(path);

	return estimate && estimate->filters == NIL && estimate->query->rows == GPML_ROW_PER_MATCH
			   ? estimate
			   : NULL;
}

static PathTarget *
partial_count(const Aggref *aggregate)
{
	PathTarget *target = create_empty_pathtarget();
	Aggref *partial = copyObject(unconstify(Aggref *, aggregate));

	mark_partial_aggref(partial, AGGSPLIT_INITIAL_SERIAL);
	add_column_to_pathtarget(target, (Expr *) partial, 0);
	target->width = sizeof(int64);
	return target;
}

static void
add_sum_of_counts(PlannerInfo *root, RelOptInfo *grouped, Path *counts)
{
	AggClauseCosts costs = {.transCost.per_tuple = cpu_operator_cost};

	add_path(grouped, (Path *) create_agg_path(root, grouped, counts, grouped->reltarget, AGG_PLAIN,
											   AGGSPLIT_FINAL_DESERIAL, NIL, NIL, &costs, 1));
}

/* Each worker counts its share. */
static void
add_parallel_count(PlannerInfo *root, RelOptInfo *grouped, const GpmlEstimate *estimate,
				   int nworkers)
{
	RelOptInfo *partial = fetch_upper_rel(root, UPPERREL_PARTIAL_GROUP_AGG, grouped->relids);
	double rows = nworkers;

	if (partial->consider_parallel && partial->reltarget->exprs != NIL)
		add_sum_of_counts(root, grouped,
						  (Path *) create_gather_path(
							  root, partial,
							  gpml_custom_path(partial, partial->reltarget, estimate, nworkers),
							  partial->reltarget, NULL, &rows));
}

/* A search that a loop runs for each outer row, and whose rows it does not test, counts for each.
 */
static void
add_count_in_loop(PlannerInfo *root, RelOptInfo *grouped, const JoinPath *loop,
				  const Aggref *aggregate)
{
	const Path *rows = loop->innerjoinpath;
	const GpmlEstimate *estimate = countable_search(rows);
	double runs = loop->outerjoinpath->rows;
	JoinPath *counting;
	Path *count;

	if (estimate == NULL || loop->jointype != JOIN_INNER || loop->joinrestrictinfo != NIL)
		return;
	count = gpml_custom_path(rows->parent, partial_count(aggregate), as_count(estimate, -1), 0);
	count->param_info = rows->param_info;
	counting = memcpy(palloc(sizeof(NestPath)), loop, sizeof(NestPath));
	counting->innerjoinpath = count;
	counting->path.pathtarget = count->pathtarget;
	counting->path.pathkeys = NIL;
	counting->path.rows = runs;
	counting->path.total_cost =
		Max(loop->path.total_cost - runs * (rows->total_cost - count->total_cost) -
				(loop->path.rows - runs) * cpu_tuple_cost,
			loop->path.startup_cost);
	add_sum_of_counts(root, grouped, &counting->path);
}

static void
add_whole_count(PlannerInfo *root, const RelOptInfo *input, RelOptInfo *grouped,
				const GpmlEstimate *search, const Aggref *aggregate)
{
	int key = counted_key(search, aggregate);
	GpmlEstimate *estimate = as_count(search, key);
	int nworkers = input->consider_parallel && key < 0 ? gpml_count_workers(estimate) : 0;

	if (key < 0 && aggregate->aggfnoid != F_COUNT_)
		return;
	grouped->pathlist = NIL;
	add_path(grouped, gpml_custom_path(grouped, grouped->reltarget, estimate, 0));
	if (nworkers > 0)
		add_parallel_count(root, grouped, estimate, nworkers);
}

/* For count(*) alone, or a count of distinct vertices, the search counts and builds no rows. */
void
gpml_add_counting_paths(PlannerInfo *root, RelOptInfo *input, RelOptInfo *grouped)
{
	ListCell *cell;

	foreach(cell, input->pathlist)
	{
		const Path *path = lfirst(cell);
		const Path *search;
		const Aggref *aggregate;

		if (IsA(path, ProjectionPath))
			path = ((const ProjectionPath *) path)->subpath;
		search = IsA(path, NestPath) ? ((const JoinPath *) path)->innerjoinpath : path;
		if (path->param_info != NULL || countable_search(search) == NULL)
			continue;
		aggregate = only_aggregate(root);
		if (aggregate != NULL && search == path)
			add_whole_count(root, input, grouped, countable_search(search), aggregate);
		else if (aggregate != NULL && aggregate->aggfnoid == F_COUNT_)
			add_count_in_loop(root, grouped, (const JoinPath *) path, aggregate);
		return;
	}
}
