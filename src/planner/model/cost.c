/*
 * cost.c
 *		What each part of a search costs.
 *
 * Work on the cache's arrays is priced by its time, with cpu_operator_cost as about
 * ten nanoseconds.  A probe is priced as PostgreSQL prices the index scans of a
 * nested loop, so that the comparison with joins is a fair one.
 */
#include "postgres.h"

#include <math.h>

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"

#include "common/compat.h"
#include "planner/model/model.h"
#include "store/read/work.h"

/* In units of cpu_operator_cost. */
#define VERTEX_COST 2 /* finding a list of edges */
#define EDGE_COST 1.5
#define TEST_COST 2
#define ROW_COST 4	   /* the least that later legs pay for a partial match */
#define PROBE_COST 250 /* for a vertex or an edge, besides the pages */
#define BUILD_COST 16  /* putting a row in the arrays */

/* Walks seldom meet while they are fewer than the edges by this much. */
#define SPARSE_WALKS 16

/* One vertex in so many is soon come upon. */
#define RARE_ENDS 256

/* Enough to settle a tie. */
#define STAGE_PENALTY 0.02

/* The length that stands for a longer one, or for none, when a stretch is halved. */
#define LONG_LEG 16

static GpmlAdvance *
begin_advance(const GpmlAdvance *before, const GpmlLegEnd *at)
{
	GpmlAdvance *advance = palloc(sizeof(GpmlAdvance));

	*advance = (GpmlAdvance){.before = before,
							 .at = at,
							 .rows = before->rows,
							 .cost = before->cost,
							 .probing = before->probing,
							 .probed = before->probed,
							 .risk = before->risk};
	return advance;
}

const GpmlAdvance *
gpml_list_seeds(GpmlModel *model, const GpmlAdvance *before, const GpmlLegEnd *at, bool is_goal,
				Bitmapset **marks)
{
	const GpmlSeeds *seeds = gpml_seeds_at(model, at->junction, *marks);
	GpmlAdvance *advance = begin_advance(before, at);

	advance->is_goal = is_goal;
	advance->cost += Max(before->rows, 1) * seeds->cost;
	advance->rows = Min(before->rows * seeds->rows, GPML_MAX_ESTIMATE);
	*marks = bms_add_members(*marks, at->marks);
	return advance;
}

/* The store keeps what it has probed, so no edge is probed twice. */
static void
charge(GpmlAdvance *advance, const GpmlLeg *leg, double times, GpmlGrowth work, double edge_cost)
{
	double vertices = leg->uncached * Min(times * work.vertices, leg->all_vertices);
	double edges = leg->uncached * Min(times * work.edges, leg->all_edges);

	advance->cost +=
		times * cpu_operator_cost *
		(work.vertices * VERTEX_COST + work.edges * edge_cost + work.tests * TEST_COST);
	advance->probing += (vertices + 2 * edges) * random_page_cost +
						(vertices + edges) * PROBE_COST * cpu_operator_cost;
	advance->probed += edges;
}

static double
hub_factor(const GpmlLegEnd *end, const Bitmapset *marks)
{
	return end->skew * (bms_overlap(end->twins, marks) ? end->bias : 1);
}

static GpmlGrowth
scaled(GpmlGrowth growth, double factor)
{
	return (GpmlGrowth){growth.rows * factor,
						Min(growth.vertices, 1) + Max(growth.vertices - 1, 0) * factor,
						growth.edges * factor, growth.tests * factor, growth.first * factor};
}

/* The work of going only a part of the way, where each step multiplies it.  At a hub, the first is
 * most. */
static GpmlGrowth
part_of(GpmlGrowth growth, double part)
{
	double share = growth.edges > 1
					   ? Max(pow(growth.edges, part - 1), Min(growth.first / growth.edges, 1))
					   : 1;

	return (GpmlGrowth){growth.rows, growth.vertices * share, growth.edges * share,
						growth.tests * share, growth.first};
}

/* Paths that a ceiling cuts short are taken to get halfway. */
static GpmlGrowth
growth_of(const GpmlAdvance *advance)
{
	GpmlGrowth whole = scaled(advance->leg->ends[advance->side].growth, advance->factor);
	GpmlGrowth growth = advance->leg->capped ? part_of(whole, 0.5) : whole;

	if (growth.edges < whole.edges)
		growth.rows *= growth.edges / whole.edges;
	return growth;
}

static int64
span_of(const GpmlLeg *leg)
{
	return leg->length == GPML_UNBOUNDED ? LONG_LEG : Min(leg->length, LONG_LEG);
}

/* Does it go on from where an unguided leg has just arrived? */
static bool
follows_on(const GpmlModel *model, const GpmlAdvance *advance)
{
	const GpmlAdvance *before = advance->before;

	return before->leg != NULL && !before->closes &&
		   !model->shape->paths[before->leg->path].selective &&
		   before->at->junction != advance->at->junction &&
		   bms_overlap(before->at->marks, advance->leg->ends[advance->side].marks);
}

/* How often the goal changes. */
static double
count_goals(const GpmlAdvance *advance)
{
	const GpmlAdvance *binder = advance->before;

	while (binder->before != NULL &&
		   (binder->at->junction != advance->at->junction || binder->closes))
		binder = binder->before;
	return Max(binder->rows, 1);
}

/*
 * A stretch that ends at a bound vertex is guided from there (machine/aim.h).  Its
 * second half is searched backwards, and then taken only by what will match.
 */
static void
charge_guided(const GpmlModel *model, GpmlAdvance *advance, int64 length)
{
	GpmlAdvance sums = {0};
	double behind = count_goals(advance);
	const GpmlAdvance *part = advance;

	for (int64 radius = length / 2; radius > 0; part = part->before)
	{
		int64 span = span_of(part->leg);
		double covered = span > radius ? (double) radius / (double) span : 1;
		GpmlGrowth back = scaled(part->at->growth, part->at->skew);

		charge(&sums, part->leg, behind, part_of(back, covered), EDGE_COST);
		if (covered < 1)
			charge(&sums, part->leg, part->before->rows, part_of(growth_of(part), 1 - covered),
				   EDGE_COST);
		charge(&sums, part->leg, Min(advance->rows, part->before->rows),
			   part_of(growth_of(part), 1 / (double) Max(span, 1)), EDGE_COST);
		behind = Min(behind * back.rows, GPML_MAX_ESTIMATE);
		radius -= span;
	}
	advance->cost = part->cost + sums.cost + advance->rows * EDGE_COST * cpu_operator_cost;
	advance->probing = part->probing + sums.probing;
	advance->probed = part->probed + sums.probed;
}

static double
worst_edges(const GpmlLegEnd *end, double edges)
{
	return end->unnamed ? edges * end->bias : edges;
}

static void
charge_plain(GpmlModel *model, GpmlAdvance *advance, const Bitmapset *marks)
{
	const GpmlLegEnd *from = &advance->leg->ends[advance->side];
	GpmlGrowth work = growth_of(advance);
	double times = Max(advance->before->rows, 1);
	double worst = worst_edges(from, work.edges);
	int64 length = span_of(advance->leg);

	for (const GpmlAdvance *part = advance; advance->closes && follows_on(model, part);
		 part = part->before)
		length += span_of(part->before->leg);
	if (advance->closes && length > 1)
	{
		charge_guided(model, advance, length);
		return;
	}
	if (advance->closes)
	{
		/* The shorter of the two lists is read, though a probe fetches the first in any case. */
		double other = advance->at->growth.edges * hub_factor(advance->at, marks);

		charge(advance, advance->leg, times, work,
			   work.edges > other ? EDGE_COST * other / work.edges : EDGE_COST);
		work.edges = Min(work.edges, other);
		worst = Min(worst, worst_edges(advance->at, other));
	}
	else
	{
		work.tests += work.rows * gpml_seeds_at(model, advance->at->junction, marks)->tests;
		charge(advance, advance->leg, times, work, EDGE_COST);
	}
	advance->risk += times * (worst - work.edges) * EDGE_COST * cpu_operator_cost;
}

static bool
stops_early(const GpmlModel *model, const GpmlLeg *leg)
{
	const GpmlDemand *demand = model->shape->query->demand;

	return model->shape->paths[leg->path].caps != NIL ||
		   (demand && demand->limits != NIL && demand->sorting_path == leg->path);
}

/* If nothing tells the starts apart, one search begins at them all. */
static bool
starts_together(const GpmlModel *model, const GpmlAdvance *advance)
{
	const GpmlDemand *demand = model->shape->query->demand;
	const GpmlJunction *start = advance->leg->ends[advance->side].junction;

	return demand && demand->distinct && bms_is_member(advance->leg->path, demand->loose_paths) &&
		   advance->before->leg == NULL && list_length(start->ends) == 1 && start->links == NIL &&
		   !bms_overlap(start->variables, model->read);
}

/* If nothing tells the far ends apart, the search stops at the nearest. */
static bool
ends_at_first(const GpmlModel *model, const GpmlAdvance *advance)
{
	const GpmlDemand *demand = model->shape->query->demand;
	const GpmlJunction *end = advance->at->junction;

	return demand && demand->distinct && bms_is_member(advance->leg->path, demand->loose_paths) &&
		   !advance->closes && list_length(end->ends) == 1 && end->links == NIL &&
		   !bms_overlap(end->variables, model->read);
}

/* Returns the number of paths that it selects from one vertex to all. */
static double
charge_selective(GpmlModel *model, GpmlAdvance *advance, const Bitmapset *marks)
{
	static const GpmlSeeds one = {.rows = 1};
	const GpmlLeg *leg = advance->leg;
	const GpmlAdvance *before = advance->before;
	const GpmlSeeds *far =
		advance->closes ? &one : gpml_seeds_at(model, advance->at->junction, marks);
	double times = Max(before->rows, 1);
	double listings = before->leg == NULL ? Max(before->before->rows, 1) : times;
	GpmlTask task = gpml_expected_task(&model->shape->paths[leg->path]);
	GpmlGrowth work = growth_of(advance);
	double quota = (double) Max(task.quota.count, 1) * (task.quota.groups ? 2 : 1);
	GpmlApproach approach;

	if (starts_together(model, advance))
	{
		work = scaled(work, times / listings);
		advance->rows = before->before->rows;
		times = listings;
	}
	task.lists_ends = advance->closes || far->conditions != NIL;
	task.nfar_ends = far->rows;
	approach = gpml_choose_method(&task, false);
	work.vertices = Min(work.vertices, leg->all_vertices);
	work.edges = Min(work.edges, leg->all_edges);
	work.tests = Min(work.tests, leg->all_edges);

	/* A finder goes from whichever end has fewer edges, so a hub need not be its first step. */
	work.first = 0;
	if (ends_at_first(model, advance))
		work = scaled(work, 1 / Max(far->rows, 1));
	advance->far_end =
		task.lists_ends && listings * far->cost <=
							   times * work.edges * approach.method->edge_cost * cpu_operator_cost +
								   2 * random_page_cost * work.vertices;

	/* One that stops at a ceiling, or at a limit on the rows, is taken to get halfway. */
	if (stops_early(model, leg))
		work = part_of(work, 0.5);

	/* A search from both ends reads about the square root of what one from one end would. */
	if (advance->far_end && approach.by_pairs && approach.method->reads_root)
	{
		times *= far->rows * (work.edges > 4 ? 2 : 1);
		work = part_of(work, work.edges > 4 ? 0.5 : 1);
	}
	charge(advance, leg, times, work, approach.method->edge_cost);
	advance->cost += advance->far_end ? listings * far->cost : 0;
	return Min(work.rows * advance->at->skew, advance->at->junction->rows * quota);
}

const GpmlAdvance *
gpml_take_leg(GpmlModel *model, const GpmlAdvance *before, const GpmlLeg *leg, GpmlSide side,
			  Bitmapset **marks)
{
	const GpmlLegEnd *to = &leg->ends[!side];
	GpmlAdvance *advance = begin_advance(before, to);
	bool selective = model->shape->paths[leg->path].selective;
	double share;

	advance->leg = leg;
	advance->side = side;
	advance->closes = bms_overlap(to->marks, *marks);
	advance->factor = hub_factor(&leg->ends[side], *marks);
	share = (advance->closes ? 1 : gpml_seeds_at(model, to->junction, *marks)->rows) /
			to->junction->rows;
	foreach_member(variable, leg->shared)
	{
		if (bms_is_member(variable, *marks))
			share /= gpml_rows_in(model, model->shape->variable_tables[variable]);
	}
	if (leg->length != 0 || !advance->closes)
	{
		double each = selective ? charge_selective(model, advance, *marks)
								: growth_of(advance).rows * hub_factor(to, *marks);

		advance->rows = Min(advance->rows * each * share, GPML_MAX_ESTIMATE);
		if (!selective)
			charge_plain(model, advance, *marks);
	}

	/* Going back to a vertex takes a few instructions, and going right from it a new stage. */
	if (!bms_overlap(before->at->marks, leg->ends[side].marks))
	{
		advance->cost += before->rows * cpu_operator_cost;
		advance->risk += side == GPML_LEFT_SIDE ? gpml_rank(model, advance) * STAGE_PENALTY : 0;
	}
	*marks = bms_add_member(bms_add_members(bms_add_members(*marks, leg->variables), to->marks),
							leg->mark);
	return advance;
}

static Bitmapset *
uncached_tables(GpmlModel *model)
{
	Bitmapset *tables = NULL;

	foreach_member(table, model->shape->tables)
	{
		if (model->shape->query->graph->tables[table].is_edge &&
			!gpml_table_is_cached(model->call, table))
			tables = bms_add_member(tables, table);
	}
	return tables;
}

/* The store probes until it would have been cheaper to read the tables whole. */
static Cost
setup_cost(GpmlModel *model, const GpmlAdvance *last)
{
	if (model->building < 0)
	{
		Bitmapset *tables = uncached_tables(model);

		model->building = tables ? gpml_rows_in(model, tables) * BUILD_COST * cpu_operator_cost : 0;
	}
	return Min(last->probing, model->building);
}

/* Probes still count once a build is cheaper, since their figure may be wrong. */
Cost
gpml_rank(GpmlModel *model, const GpmlAdvance *last)
{
	return last->cost + last->risk + last->rows * ROW_COST * cpu_operator_cost +
		   Min(last->probing, setup_cost(model, last) + last->probed * cpu_tuple_cost);
}

/* Depth first, one of many far ends comes at once, where a finder first completes the levels before
 * it. */
static bool
ends_soon(GpmlModel *model, const GpmlAdvance *advance)
{
	GpmlJunction *end = advance->at->junction;

	return ends_at_first(model, advance) &&
		   model->shape->paths[advance->leg->path].term->min_length > 1 &&
		   gpml_seeds_at(model, end, NULL)->rows * RARE_ENDS >= end->rows;
}

/* Without an automaton, a finder takes longer for each edge than a depth-first search. */
static bool
selects_needlessly(GpmlModel *model, const GpmlAdvance *advance)
{
	const GpmlDemand *demand = model->shape->query->demand;
	const GpmlLeg *leg = advance->leg;
	const GpmlPathShape *path = leg ? &model->shape->paths[leg->path] : NULL;
	ListCell *cell;

	if (leg == NULL || !bms_is_member(leg->path, demand->implied_paths) || demand->limits != NIL ||
		leg->length == GPML_UNBOUNDED || leg->length > LONG_LEG ||
		path->path->prefix.mode != GPML_WALK)
		return false;

	/* Should the walks be many after all, it must be able to merge them. */
	foreach(cell, model->shape->conditions)
	{
		if (!bms_is_empty(((GpmlCondition *) lfirst(cell))->spans))
			return false;
	}
	return ends_soon(model, advance) ||
		   (!demand->hurried && !gpml_expected_task(path).finite &&
			Max(advance->before->rows, 1) * growth_of(advance).edges * SPARSE_WALKS <=
				leg->all_edges);
}

/* Joins gain where they prune partitions, read an edge with its vertex, or use an index on it. */
static bool
has_mere_edges(GpmlModel *model, const Bitmapset *edge_tables, const Bitmapset *read)
{
	const GpmlQuery *query = model->shape->query;
	Bitmapset *variables = bms_copy(read);
	ListCell *cell;

	foreach(cell, model->shape->conditions)
		variables = bms_add_members(variables, ((GpmlCondition *) lfirst(cell))->variables);
	foreach_member(variable, variables)
	{
		if (query->variables[variable].kind == GPML_VAR_EDGE)
			return false;
	}
	foreach_member(table, edge_tables)
	{
		for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		{
			int vertices = query->graph->tables[table].ends[end].vertex;

			if (!gpml_table_is_stored(model->call, table, true) ||
				!gpml_table_is_stored(model->call, vertices, true) ||
				query->graph->tables[vertices].relid == query->graph->tables[table].relid)
				return false;
		}
	}
	return true;
}

/* The store stops probing a table of stored rows once its arrays would have cost as much. */
static double
memory_for(GpmlModel *model, const Bitmapset *tables, double probed)
{
	const double size = GPML_SIZE_LOCAL_EDGE + GPML_SIZE_VERTEX;
	double most = 0;
	double hub = 0;

	foreach_member(table, tables)
	{
		double rows = gpml_table_rows(model->call, table);

		most += rows *
				(gpml_table_is_stored(model->call, table, false)
					 ? 2 * GPML_SIZE_EDGE + size * (GPML_WORK_SCANNED_ROW + GPML_WORK_BUILT_EDGE) /
												GPML_WORK_PROBED_ROW
					 : size);

		/* Any search may come upon the greatest hub. */
		hub =
			Max(hub, rows * Max(gpml_end_spread(model->call, table, GPML_SOURCE)->commonest,
								gpml_end_spread(model->call, table, GPML_DESTINATION)->commonest));
	}
	return Max(Min(probed * size, most), hub * size);
}

void
gpml_sum_up(GpmlModel *model, const GpmlAdvance *last, GpmlEstimate *estimate)
{
	const GpmlShape *shape = model->shape;

	QualCost conditions;

	estimate->rows = last->rows * model->rest;
	estimate->tested = last->rows;
	estimate->tested_refs = model->rest_refs;
	if (shape->query->rows != GPML_ROW_PER_MATCH)
		estimate->rows *= (double) (shape->paths[0].term->min_length + 2);
	estimate->rows = clamp_row_est(estimate->rows);
	cost_qual_eval(&conditions, model->expressions, NULL);
	estimate->search = last->cost + conditions.startup;
	estimate->setup = setup_cost(model, last);
	estimate->probing = last->probing;
	estimate->most_setup = model->building;
	estimate->uncached = uncached_tables(model);
	for (const GpmlAdvance *advance = last; advance->before != NULL; advance = advance->before)
	{
		if (selects_needlessly(model, advance))
			estimate->needless = bms_add_member(estimate->needless, advance->leg->path);
	}
	estimate->mere_edges =
		estimate->uncached && has_mere_edges(model, estimate->uncached, model->read);
	estimate->memory = memory_for(model, estimate->uncached, last->probed);
}
