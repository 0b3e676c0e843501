/*
 * shortcuts.c
 *		Spares a search the work that the query around it does not need.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/planner.h"
#include "optimizer/tlist.h"
#include "planner/outer.h"
#include "utils/fmgroids.h"

#include "common/compat.h"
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

/* Each worker counts its share, and an aggregate adds those up. */
static void
add_parallel_count(PlannerInfo *root, RelOptInfo *grouped, GroupPathExtraData *extra,
				   const GpmlEstimate *estimate, int nworkers)
{
	RelOptInfo *partial = fetch_upper_rel(root, UPPERREL_PARTIAL_GROUP_AGG, grouped->relids);
	double rows = nworkers;
	Path *path;

	if (!partial->consider_parallel || partial->reltarget->exprs == NIL)
		return;
	path = (Path *) create_gather_path(
		root, partial, gpml_custom_path(partial, partial->reltarget, estimate, nworkers),
		partial->reltarget, NULL, &rows);
	add_path(grouped, (Path *) create_agg_path(root, grouped, path, grouped->reltarget, AGG_PLAIN,
											   AGGSPLIT_FINAL_DESERIAL, NIL, NIL,
											   &extra->agg_final_costs, 1));
}

/* For count(*) alone, or a count of distinct vertices, the search counts and builds no rows. */
void
gpml_add_counting_paths(PlannerInfo *root, RelOptInfo *input, RelOptInfo *grouped,
						GroupPathExtraData *extra)
{
	const GpmlEstimate *found = NULL;
	const Aggref *aggregate;
	GpmlEstimate *estimate;
	ListCell *cell;
	int key;
	int nworkers;

	foreach(cell, input->pathlist)
	{
		if (found == NULL && ((Path *) lfirst(cell))->param_info == NULL)
			found = gpml_estimate_of(lfirst(cell));
	}
	if (found == NULL || found->filters != NIL || found->query->rows != GPML_ROW_PER_MATCH)
		return;
	aggregate = only_aggregate(root);
	if (aggregate == NULL)
		return;
	key = counted_key(found, aggregate);
	if (key < 0 && aggregate->aggfnoid != F_COUNT_)
		return;

	estimate = memcpy(palloc(sizeof(GpmlEstimate)), found, sizeof(GpmlEstimate));
	estimate->spec.counting = true;
	estimate->spec.counted_key = key;
	grouped->pathlist = NIL;
	add_path(grouped, gpml_custom_path(grouped, grouped->reltarget, estimate, 0));
	nworkers = input->consider_parallel && key < 0 ? gpml_count_workers(estimate) : 0;
	if (nworkers > 0)
		add_parallel_count(root, grouped, extra, estimate, nworkers);
}
