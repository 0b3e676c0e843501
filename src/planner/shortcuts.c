/*
 * shortcuts.c
 *		Spares a search the work that the query around it does not need.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/planner.h"
#include "optimizer/tlist.h"
#include "utils/fmgroids.h"
#include "utils/syscache.h"

#include "common/compat.h"
#include "planner/planner.h"

/* Shorter paths have too few duplicates to be worth a search of another kind. */
#define MIN_LENGTH_FOR_ANY 3

bool
gpml_filter_can_move(const GpmlQuery *query, Node *filter, int varno)
{
	if (contain_volatile_functions(filter))
		return false;
	foreach_member(i, gpml_refs_in(query, filter, varno))
	{
		const GpmlRef *ref = &query->refs[i];
		ListCell *cell;

		if (!gpml_ref_is_plain(query, ref))
			return false;
		foreach(cell, ref->variables)
		{
			if (query->variables[lfirst_int(cell)].iterator)
				return false;
		}
	}
	return true;
}

static List *
aggregates_in(Node *expression)
{
	List *aggregates = NIL;
	ListCell *cell;

	foreach(cell, pull_var_clause(expression, PVC_INCLUDE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS |
												  PVC_RECURSE_PLACEHOLDERS))
	{
		if (IsA(lfirst(cell), Aggref))
			aggregates = lappend(aggregates, lfirst(cell));
	}
	return aggregates;
}

static List *
query_aggregates(const Query *query)
{
	return aggregates_in((Node *) list_make2(query->targetList, query->havingQual));
}

/*
 * A built-in aggregate with a sort operator is a minimum or a maximum.  Nothing
 * checks that of a user's, which the server believes only where it has an index.
 */
static bool
aggregate_ignores_duplicates(const Aggref *aggregate)
{
	HeapTuple tuple;
	bool extreme;

	if (aggregate->aggdistinct != NIL || aggregate->aggfnoid >= FirstUnpinnedObjectId)
		return aggregate->aggdistinct != NIL;
	tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate->aggfnoid));
	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for aggregate %u", aggregate->aggfnoid);
	extreme = OidIsValid(((Form_pg_aggregate) GETSTRUCT(tuple))->aggsortop);
	ReleaseSysCache(tuple);
	return extreme;
}

/* The planner takes an EXISTS's target list away, and plans it before the query around it. */
static bool
is_existence_test(const PlannerInfo *root)
{
	return root->parent_root && root->parent_root->simple_rel_array == NULL &&
		   root->tuple_fraction == 1 && root->parse->targetList == NIL &&
		   root->parse->limitOffset == NULL && root->parse->limitCount == NULL;
}

static bool
query_ignores_duplicates(PlannerInfo *root, const RelOptInfo *rel)
{
	const Query *query = root->parse;
	ListCell *cell;

	foreach(cell, root->join_info_list)
	{
		const SpecialJoinInfo *join = lfirst(cell);

		if ((join->jointype == JOIN_SEMI || join->jointype == JOIN_ANTI) &&
			bms_is_member((int) rel->relid, join->syn_righthand))
			return true;
	}
	foreach(cell, query->hasAggs ? query_aggregates(query) : NIL)
	{
		if (!aggregate_ignores_duplicates(lfirst(cell)))
			return false;
	}
	return query->hasAggs || query->groupClause ||
		   (query->distinctClause && !query->hasWindowFuncs) || is_existence_test(root);
}

/* Does the query read only a path's ends, and ignore how many matches join them? */
static bool
any_path_will_do(PlannerInfo *root, RelOptInfo *rel, const GpmlCall *call, const GpmlScanSpec *spec,
				 Bitmapset *read)
{
	const GpmlQuery *query = call->query;
	const GpmlPathShape *path;
	List *conditions;
	ListCell *cell;

	if (list_length(query->paths) != 1 || query->rows != GPML_ROW_PER_MATCH ||
		!query_ignores_duplicates(root, rel) || gpml_is_volatile(root, (Node *) root->parse))
		return false;

	conditions = gpml_spec_conditions(spec, query, (int) rel->relid);
	path = &gpml_shape_create(query, conditions)->paths[0];
	if (path->selective ||
		(path->term->max_length != GPML_UNBOUNDED && path->term->max_length < MIN_LENGTH_FOR_ANY))
		return false;
	foreach(cell, conditions)
	{
		const GpmlCondition *condition = lfirst(cell);

		if (!bms_is_empty(condition->spans) ||
			(bms_membership(condition->variables) == BMS_MULTIPLE &&
			 condition->slot != GPML_NO_SLOT))
			return false;
		if (condition->slot == GPML_NO_SLOT && bms_overlap(condition->variables, path->interior))
			return false;
	}
	foreach_member(i, read)
	{
		if (!gpml_ref_is_plain(query, &query->refs[i]) ||
			bms_overlap(gpml_ref_variables(&query->refs[i]), path->interior))
			return false;
	}
	return true;
}

List *
gpml_find_demand(PlannerInfo *root, RelOptInfo *rel, const GpmlCall *call, const GpmlScanSpec *spec,
				 List *filters, Bitmapset *read)
{
	GpmlDemand demand = {0};

	if (any_path_will_do(root, rel, call, spec, read))
		demand.any_paths = bms_make_singleton(0);
	return gpml_pack_demand(&demand);
}

List *
gpml_offer_order(PlannerInfo *root, RelOptInfo *rel, GpmlEstimate *estimate)
{
	return NIL;
}

/* The aggregate that makes up the query's one row, if all are alike and unfiltered; or NULL. */
static const Aggref *
only_aggregate(const PlannerInfo *root)
{
	const Query *query = root->parse;
	List *aggregates = query_aggregates(query);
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
