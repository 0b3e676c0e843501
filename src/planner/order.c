/*
 * order.c
 *		Chooses the order of the paths, and where the search of each begins.
 *
 * The choice is greedy: next comes the path, and the stop in it, that adds the
 * least work.  The model multiplies average degrees and selectivities.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"

#include "common/compat.h"
#include "planner/planner.h"

/* Estimates stop here, so that sums of them still differ. */
#define MAX_ESTIMATE 1e12

/* A quantifier is followed for at most this many iterations. */
#define MAX_ITERATIONS 32

/* For each place in the order, so that planning is not quadratic in the number of paths. */
#define MAX_PATHS_TRIED 12

/* The most vertices at the ends for which a depth-first search is guided from the far one. */
#define FEW_ENDS 2
#define SOME_ENDS 16

/* In units of cpu_operator_cost. */
#define STEP_COST 1.5
#define BUILD_COST 16 /* putting a row in the arrays */

typedef struct Planner
{
	GpmlCall *call;
	const GpmlShape *shape;
	List *expressions; /* by condition */
	int varno;
	List *global;	  /* the conditions that every match meets */
	double *shares;	  /* by variable: of the rows that pass its own conditions; 0 until needed */
	Bitmapset *bound; /* variables of the stages so far */
} Planner;

/* What a search from one vertex finds and does. */
typedef struct Growth
{
	double rows;
	double vertices; /* whose edges it reads */
	double edges;
} Growth;

typedef struct Seeds
{
	double rows;
	Cost cost;
	bool restricted; /* by conditions, or by being bound */
} Seeds;

typedef struct Option
{
	GpmlStage stage;
	Growth growth;
	double starts;
	Cost cost;
} Option;

static double
capped(double value)
{
	return Min(value, MAX_ESTIMATE);
}

static double
rows_in(Planner *planner, const Bitmapset *tables)
{
	double rows = 0;

	foreach_member(table, tables)
		rows += gpml_table_rows(planner->call, table);
	return Max(rows, 1);
}

/* The expressions of those conditions that can be tested once the variables are bound. */
static List *
conditions_on(const Planner *planner, List *conditions, const Bitmapset *variables,
			  const Bitmapset *bound)
{
	Bitmapset *known = bms_union(variables, bound);
	List *expressions = NIL;
	ListCell *cell;

	foreach(cell, conditions)
	{
		const GpmlCondition *condition = lfirst(cell);

		if (condition->plain && bms_overlap(condition->variables, variables) &&
			bms_is_subset(condition->variables, known) &&
			exprType(list_nth(planner->expressions, condition->number)) == BOOLOID)
			expressions = lappend(expressions, list_nth(planner->expressions, condition->number));
	}
	bms_free(known);
	return expressions;
}

static Seeds
seeds_in(Planner *planner, const Bitmapset *tables, Bitmapset *variables, List *expressions)
{
	Seeds seeds = {.restricted = expressions != NIL};

	foreach_member(table, tables)
	{
		double rows = gpml_table_rows(planner->call, table);
		bool indexed = false;
		double found = expressions
						   ? rows * gpml_table_selectivity(planner->call, table, expressions,
														   planner->varno, variables, &indexed)
						   : rows;
		Cost scan = rows * (cpu_tuple_cost + cpu_operator_cost * list_length(expressions));

		CHECK_FOR_INTERRUPTS();
		seeds.rows += found;
		seeds.cost += indexed ? Min(scan, (1 + found) * seq_page_cost) : scan;
	}
	seeds.rows = Max(seeds.rows, 1);
	return seeds;
}

static Seeds
seeds_at(Planner *planner, const GpmlStop *stop)
{
	if (bms_overlap(stop->variables, planner->bound))
		return (Seeds){.rows = 1, .restricted = true};
	return seeds_in(planner, stop->tables, stop->variables,
					conditions_on(planner, planner->global, stop->variables, planner->bound));
}

/* The share of the elements that a node or edge pattern lets through; it is then known. */
static double
pass_share(Planner *planner, const GpmlTerm *term, Bitmapset **known, const Bitmapset *seeded)
{
	int variable = term->pattern->variable;
	double *share = &planner->shares[variable];

	if (bms_is_member(variable, seeded))
		return 1;
	if (bms_is_member(variable, *known))
		return 1 / rows_in(planner, term->tables);
	*known = bms_add_member(*known, variable);
	if (*share == 0)
	{
		List *expressions =
			conditions_on(planner, planner->shape->conditions, term->variables, NULL);

		*share = expressions ? seeds_in(planner, term->tables, term->variables, expressions).rows /
								   rows_in(planner, term->tables)
							 : 1;
	}
	return *share;
}

static Growth
then(Growth first, Growth second)
{
	return (Growth){capped(first.rows * second.rows),
					capped(first.vertices + first.rows * second.vertices),
					capped(first.edges + first.rows * second.edges)};
}

static Growth
repeated(Growth body, int min, int max)
{
	int last = max == GPML_UNBOUNDED ? MAX_ITERATIONS : Min(max, MAX_ITERATIONS);
	Growth so_far = {.rows = 1};
	double rows = min == 0;

	for (int i = 1; i <= last; i++)
	{
		so_far = then(so_far, body);
		if (i >= Min(min, last))
			rows += so_far.rows;
	}
	so_far.rows = capped(rows);
	return so_far;
}

static Growth
grow_edge(Planner *planner, const GpmlTerm *term, bool reversed, Bitmapset **known)
{
	double degree = 0;
	ListCell *cell;

	foreach(cell, term->crossings)
		degree += gpml_table_rows(planner->call, ((GpmlCrossing *) lfirst(cell))->table);
	degree /= rows_in(planner, term->sides[reversed]);
	return (Growth){degree * pass_share(planner, term, known, NULL), 1, degree};
}

static Growth
grow(Planner *planner, const GpmlTerm *term, bool reversed, Bitmapset **known,
	 const Bitmapset *seeded)
{
	int count = list_length(term->children);
	Growth growth = {.rows = term->kind == GPML_SEQUENCE || term->kind == GPML_OPTIONAL};
	Bitmapset *before;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (term->kind == GPML_NODE)
		return (Growth){.rows = pass_share(planner, term, known, seeded)};
	if (term->kind == GPML_EDGE)
		return grow_edge(planner, term, reversed, known);

	before = term->kind == GPML_SEQUENCE ? NULL : bms_copy(*known);
	for (int i = 0; i < count; i++)
	{
		Growth child;

		if (term->kind != GPML_SEQUENCE)
		{
			bms_free(*known);
			*known = bms_copy(before);
		}
		child = grow(planner, list_nth(term->children, reversed ? count - 1 - i : i), reversed,
					 known, growth.edges > 0 && term->kind == GPML_SEQUENCE ? NULL : seeded);
		growth = term->kind == GPML_SEQUENCE
					 ? then(growth, child)
					 : (Growth){growth.rows + child.rows, growth.vertices + child.vertices,
								growth.edges + child.edges};
	}
	bms_free(before);
	return term->kind == GPML_REPEAT ? repeated(growth, term->pattern->min, term->pattern->max)
									 : growth;
}

static Growth
grow_path(Planner *planner, const GpmlPathShape *path, int stop)
{
	Bitmapset *seeded = path->stops[stop].variables;
	Bitmapset *known = bms_union(planner->bound, seeded);
	GpmlTerm right = {.kind = GPML_SEQUENCE,
					  .children = list_copy_tail(path->term->children, stop)};
	GpmlTerm left = {.kind = GPML_SEQUENCE,
					 .children = list_truncate(list_copy(path->term->children), stop)};
	Growth growth = grow(planner, &right, false, &known, seeded);

	growth = then(growth, grow(planner, &left, true, &known, seeded));
	list_free(left.children);
	list_free(right.children);
	bms_free(known);
	return growth;
}

static double
rows_of_kind(Planner *planner, const GpmlPathShape *path, bool edges)
{
	double rows = 1;

	foreach_member(table, path->tables)
	{
		if (planner->shape->query->graph->tables[table].is_edge == edges)
			rows += gpml_table_rows(planner->call, table);
	}
	return rows;
}

/* A search from both ends reads about the square root of what one from one end would. */
static Growth
from_both_ends(Growth growth, double nends)
{
	double share = growth.edges > 4 ? Min(2 * nends / sqrt(growth.edges), nends) : nends;

	return (Growth){growth.rows, growth.vertices * share, growth.edges * share};
}

static void
cost_selective(Planner *planner, const GpmlPathShape *path, Seeds far, Option *option)
{
	GpmlTask task = gpml_expected_task(path);
	double count = (double) Max(task.quota.count, 1);
	Growth *growth = &option->growth;
	GpmlApproach approach;
	Cost edge_cost;

	task.lists_ends = far.restricted;
	task.nfar_ends = far.rows;
	approach = gpml_choose_method(&task, false);
	edge_cost = cpu_operator_cost * approach.method->edge_cost;

	growth->rows = Min(growth->rows, far.rows * count * (task.quota.groups ? 2 : 1));
	growth->vertices = Min(growth->vertices, rows_of_kind(planner, path, false));
	growth->edges = Min(growth->edges, rows_of_kind(planner, path, true));
	option->stage.far_end =
		far.restricted && far.cost <= option->starts * growth->edges * edge_cost +
										  2 * random_page_cost * growth->vertices;
	if (option->stage.far_end && approach.by_pairs && approach.method->reads_root)
		*growth = from_both_ends(*growth, far.rows);
	option->cost =
		option->starts * growth->edges * edge_cost + (option->stage.far_end ? far.cost : 0);
}

static void
cost_plain(Planner *planner, const GpmlPathShape *path, const GpmlStop *far_stop, Option *option)
{
	Growth *growth = &option->growth;
	bool long_enough = path->term->max_length == GPML_UNBOUNDED || path->term->max_length >= 2;
	Seeds far = far_stop && long_enough ? seeds_at(planner, far_stop) : (Seeds){0};

	if (far_stop && long_enough &&
		(bms_overlap(far_stop->variables, planner->bound) ||
		 bms_overlap(far_stop->variables, path->stops[option->stage.stop].variables)))
		growth->edges /= 4;
	else if (far.restricted && far.rows <= FEW_ENDS && option->starts <= SOME_ENDS &&
			 far.cost < option->starts * growth->edges * cpu_tuple_cost + random_page_cost)
	{
		option->stage.far_end = true;
		option->cost = far.cost;
		*growth = from_both_ends(*growth, far.rows);
	}
	option->cost +=
		option->starts * Max(growth->edges, growth->rows) * STEP_COST * cpu_operator_cost;
}

/* The cost is that for one row of the stages before. */
static Option
make_option(Planner *planner, int number, int stop)
{
	const GpmlPathShape *path = &planner->shape->paths[number];
	Option option = {.stage = {number, stop}, .growth = grow_path(planner, path, stop)};
	const GpmlStop *far_stop =
		stop == 0 || stop == path->nitems ? gpml_far_stop(path, &option.stage) : NULL;
	Seeds seeds = seeds_at(planner, &path->stops[stop]);

	option.starts = seeds.rows;
	if (path->selective)
		cost_selective(planner, path,
					   bms_overlap(far_stop->variables, path->stops[stop].variables)
						   ? (Seeds){1, 0, true}
						   : seeds_at(planner, far_stop),
					   &option);
	else
		cost_plain(planner, path, far_stop, &option);
	option.cost += seeds.cost;
	option.growth = then((Growth){.rows = seeds.rows}, option.growth);
	return option;
}

/* Between the ends, only a vertex that something singles out is worth starting at. */
static bool
is_candidate(Planner *planner, const GpmlPathShape *path, int stop)
{
	Bitmapset *variables = path->stops[stop].variables;

	if (!gpml_can_start_at(path, stop))
		return false;
	if (stop == 0 || stop == path->nitems)
		return stop == 0 || path->term->max_length != 0;
	if (variables == NULL || variables == path->stops[stop - 1].variables ||
		variables == path->stops[path->nitems].variables)
		return false;
	return bms_overlap(variables, planner->bound) ||
		   conditions_on(planner, planner->global, variables, planner->bound) != NIL;
}

/* A selector's conditions may read other paths, which must then come first. */
static bool
is_ready(const Planner *planner, const GpmlPathShape *path)
{
	return !path->selective ||
		   bms_is_subset(bms_difference(path->reads, path->term->variables), planner->bound);
}

/* Ties go to the order of the text; the rows count because later stages pay for them. */
static double
rank(const Option *option)
{
	return option->cost + option->growth.vertices * cpu_tuple_cost +
		   option->growth.rows * cpu_operator_cost;
}

static Option
best_option(Planner *planner, const Bitmapset *remaining)
{
	Option best = {.stage.path = -1};
	int tried[2] = {0}; /* paths that are joined to those before, and others */

	foreach_member(number, remaining)
	{
		const GpmlPathShape *path = &planner->shape->paths[number];
		int *count = &tried[!bms_overlap(path->term->variables, planner->bound)];

		if (*count == MAX_PATHS_TRIED || !is_ready(planner, path))
			continue;
		++*count;
		for (int stop = 0; stop <= path->nitems; stop++)
		{
			Option option;

			CHECK_FOR_INTERRUPTS();
			if (!is_candidate(planner, path, stop))
				continue;
			option = make_option(planner, number, stop);
			if (best.stage.path < 0 || rank(&option) < 0.99 * rank(&best))
				best = option;
		}
	}
	return best.stage.path >= 0 ? best : make_option(planner, bms_next_member(remaining, -1), 0);
}

static Cost
building_cost(Planner *planner)
{
	double rows = 0;

	foreach_member(table, planner->shape->tables)
	{
		if (planner->shape->query->graph->tables[table].is_edge &&
			!gpml_table_is_cached(planner->call, table))
			rows += gpml_table_rows(planner->call, table);
	}
	return rows * BUILD_COST * cpu_operator_cost;
}

/* Conditions on one variable are in the growth already. */
static double
joint_selectivity(const GpmlShape *shape)
{
	double share = 1;
	ListCell *cell;

	foreach(cell, shape->conditions)
	{
		if (bms_membership(((GpmlCondition *) lfirst(cell))->variables) == BMS_MULTIPLE)
			share /= 2;
	}
	return share;
}

static Planner
make_planner(GpmlCall *call, const GpmlScanSpec *spec, int varno)
{
	const GpmlQuery *query = gpml_apply_demand(call->query, spec->demand);
	Planner planner = {.call = call, .expressions = spec->conditions, .varno = varno};
	ListCell *cell;

	planner.shape = gpml_shape_create(query, gpml_spec_conditions(spec, query, varno));
	planner.shares = palloc0(query->nvariables * sizeof(double));
	for (int i = 0; i < planner.shape->npaths; i++)
		planner.global =
			list_concat(planner.global, gpml_region_conditions(planner.shape->paths[i].term));
	foreach(cell, planner.shape->conditions)
	{
		if (((GpmlCondition *) lfirst(cell))->slot == GPML_NO_SLOT)
			planner.global = lappend(planner.global, lfirst(cell));
	}
	return planner;
}

GpmlEstimate
gpml_estimate(GpmlCall *call, GpmlScanSpec spec, int varno)
{
	Planner planner = make_planner(call, &spec, varno);
	const GpmlShape *shape = planner.shape;
	Bitmapset *remaining = bms_add_range(NULL, 0, shape->npaths - 1);
	GpmlEstimate estimate = {.spec = spec, .query = call->query, .varno = varno};
	Growth growth = {.rows = 1};

	estimate.spec.nstages = shape->npaths;
	estimate.spec.stages = palloc(shape->npaths * sizeof(GpmlStage));
	for (int i = 0; i < shape->npaths; i++)
	{
		Option option = best_option(&planner, remaining);
		const GpmlPathShape *path = &shape->paths[option.stage.path];

		estimate.spec.stages[i] = option.stage;
		if (i == 0)
			estimate.starts = option.stage.far_end && !path->selective ? 1 : option.starts;
		estimate.search += Max(growth.rows, 1) * option.cost;
		growth = then(growth, option.growth);
		remaining = bms_del_member(remaining, option.stage.path);
		planner.bound = bms_add_members(planner.bound, path->term->variables);
	}
	estimate.rows = growth.rows * joint_selectivity(shape);
	if (call->query->rows != GPML_ROW_PER_MATCH)
		estimate.rows *= (double) (shape->paths[0].term->min_length + 2);
	estimate.rows = clamp_row_est(estimate.rows);

	/* The store probes indexes until it would have been cheaper to read the tables whole. */
	estimate.most_setup = building_cost(&planner);
	estimate.setup = Min((growth.vertices + growth.edges / 2) * seq_page_cost, estimate.most_setup);
	return estimate;
}
