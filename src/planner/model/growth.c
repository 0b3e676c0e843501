/*
 * growth.c
 *		Estimates what a search along one leg finds and does.
 *
 * Expected numbers of partial matches, one for each vertex table, flow through the
 * leg's terms.  An edge multiplies them by its average degree, not counting rows
 * with a NULL end, and a condition by its selectivity.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"

#include "common/compat.h"
#include "planner/model/model.h"

/* A quantifier is followed for at most this many iterations. */
#define MAX_ITERATIONS 32

/*
 * Listing the paths under a large bound, or none, ends only where they die out,
 * as in a tree.  Average degrees do not show that, so growth is taken to stop early.
 */
#define LARGE_BOUND 8

/* For a bound that only the executor knows. */
#define GUESSED_BOUND 3
#define LIKELY_DEPTH 4

/* In units of cpu_operator_cost: descending an index, and each vertex that is found there. */
#define LOOKUP_COST 160
#define FOUND_COST 40

typedef struct Flow
{
	GpmlModel *model;
	const GpmlLeg *leg;
	int ntables; /* of vertices */
	bool reversed;
	int depth;		  /* of quantifiers */
	Bitmapset *known; /* variables */
	double first;	  /* as in a GpmlGrowth */
	GpmlGrowth growth;
} Flow;

static void flow_through(Flow *flow, const GpmlTerm *term, double *at);

double
gpml_rows_in(GpmlModel *model, const Bitmapset *tables)
{
	double rows = 0;

	foreach_member(table, tables)
		rows += gpml_table_rows(model->call, table);
	return Max(rows, 1);
}

GpmlSeeds
gpml_seeds_in(GpmlModel *model, const Bitmapset *tables, Bitmapset *variables, List *expressions)
{
	GpmlSeeds seeds = {.conditions = expressions};
	QualCost cost;

	cost_qual_eval(&cost, expressions, NULL);
	seeds.tests = expressions ? Max(cost.per_tuple / Max(2 * cpu_operator_cost, 1e-9), 1) : 0;

	foreach_member(table, tables)
	{
		double rows = gpml_table_rows(model->call, table);
		bool indexed = false;
		double found = expressions
						   ? rows * gpml_table_selectivity(model->call, table, expressions,
														   model->varno, variables, &indexed)
						   : rows;
		Cost scan = rows * (cpu_tuple_cost + 4 * cpu_operator_cost * seeds.tests);

		CHECK_FOR_INTERRUPTS();
		seeds.rows += found;
		seeds.cost +=
			indexed ? Min(scan, (LOOKUP_COST + found * FOUND_COST) * cpu_operator_cost) : scan;
	}
	seeds.rows = Max(seeds.rows, 1);
	return seeds;
}

static const GpmlSeeds *
passing_rows(GpmlModel *model, const GpmlTerm *term)
{
	GpmlSeeds *passing = &model->passing[term->pattern->variable];
	List *expressions = NIL;
	ListCell *cell;

	if (passing->rows != 0)
		return passing;
	foreach(cell, model->shape->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);

		if (condition->plain && bms_equal(condition->variables, term->variables) &&
			exprType(list_nth(model->expressions, condition->number)) == BOOLOID)
			expressions = lappend(expressions, list_nth(model->expressions, condition->number));
	}
	*passing = gpml_seeds_in(model, term->tables, term->variables, expressions);
	return passing;
}

static double
total(const Flow *flow, const double *at)
{
	double sum = 0;

	for (int i = 0; i < flow->ntables; i++)
		sum += at[i];
	return sum;
}

static void
scale(const Flow *flow, double *at, double factor)
{
	for (int i = 0; i < flow->ntables; i++)
		at[i] = Min(at[i] * factor, GPML_MAX_ESTIMATE);
}

static void
add(const Flow *flow, double *sum, const double *at)
{
	for (int i = 0; i < flow->ntables; i++)
		sum[i] += at[i];
}

/* Returns the numbers, and leaves zeros in their place. */
static double *
take(const Flow *flow, double *at)
{
	Size size = flow->ntables * sizeof(double);
	double *taken = memcpy(palloc(size), at, size);

	memset(at, 0, size);
	return taken;
}

static void
keep_tables(const Flow *flow, double *at, const Bitmapset *tables)
{
	for (int i = 0; i < flow->ntables; i++)
		at[i] = bms_is_member(i, tables) ? at[i] : 0;
}

/* The junctions count what concerns their own variables. */
static void
bind_element(Flow *flow, const GpmlTerm *term, double *at)
{
	int variable = term->pattern->variable;
	const GpmlSeeds *passing;

	if (bms_is_member(variable, flow->leg->ends[GPML_LEFT_SIDE].marks) ||
		bms_is_member(variable, flow->leg->ends[GPML_RIGHT_SIDE].marks))
		return;
	passing = passing_rows(flow->model, term);
	flow->growth.tests += total(flow, at) * passing->tests;
	scale(flow, at,
		  Min((bms_is_member(variable, flow->known) ? 1 : passing->rows) /
				  gpml_rows_in(flow->model, term->tables),
			  1));
	flow->known = bms_add_member(flow->known, variable);
}

/* The rows of an edge table that have both ends. */
static double
count_edges(GpmlCall *call, int table)
{
	return gpml_table_rows(call, table) * gpml_end_spread(call, table, GPML_SOURCE)->present *
		   gpml_end_spread(call, table, GPML_DESTINATION)->present;
}

static void
flow_edge(Flow *flow, const GpmlTerm *term, double *at)
{
	GpmlCall *call = flow->model->call;
	double *before = take(flow, at);
	double scattered = 0;
	ListCell *cell;

	foreach(cell, term->crossings)
	{
		const GpmlCrossing *crossing = lfirst(cell);
		int from = crossing->vertices[flow->reversed];
		double edges =
			before[from] * count_edges(call, crossing->table) / gpml_table_rows(call, from);

		at[crossing->vertices[!flow->reversed]] += edges;
		flow->growth.vertices += before[from];
		flow->growth.edges += edges;
		scattered += (crossing->left_end == GPML_DESTINATION) != flow->reversed ? edges : 0;
	}
	if (flow->first == 0)
		flow->first = flow->growth.edges;
	pfree(before);
	bind_element(flow, term, at);

	/* The values of edges lie in the order of their sources. */
	flow->growth.tests += scattered * passing_rows(flow->model, term)->tests;
}

/* What the region declares is unknown again afterwards. */
static void
flow_region(Flow *flow, const GpmlTerm *term, double *at)
{
	Bitmapset *known = bms_copy(flow->known);

	flow_through(flow, term, at);
	bms_free(flow->known);
	flow->known = known;
}

static void
flow_branches(Flow *flow, const GpmlTerm *term, double *at)
{
	double *before = take(flow, at);
	double *branch = palloc(flow->ntables * sizeof(double));
	ListCell *cell;

	if (term->kind == GPML_OPTIONAL)
		add(flow, at, before);
	foreach(cell, term->children)
	{
		memcpy(branch, before, flow->ntables * sizeof(double));
		flow_region(flow, lfirst(cell), branch);
		add(flow, at, branch);
	}
	pfree(branch);
	pfree(before);
}

static void
add_work(GpmlGrowth *sum, GpmlGrowth work, double times)
{
	sum->vertices += times * work.vertices;
	sum->edges += times * work.edges;
	sum->tests += times * work.tests;
}

/* Returns what one iteration makes of one partial match. */
static GpmlGrowth
flow_iteration(Flow *flow, const GpmlTerm *body, double *at)
{
	GpmlGrowth outer = flow->growth;
	double entering = total(flow, at);
	GpmlGrowth each = {0};

	flow->growth = each;
	flow->depth++;
	flow_region(flow, body, at);
	flow->depth--;
	add_work(&each, flow->growth, 1 / entering);
	each.rows = total(flow, at) / entering;
	flow->growth = outer;
	return each;
}

/* The first iterations settle which tables the paths are in, and the others are taken to be alike.
 */
static void
flow_repeat(Flow *flow, const GpmlTerm *term, double *at)
{
	const GpmlPattern *pattern = term->pattern;
	int max = pattern->max_slot ? Max(pattern->min, GUESSED_BOUND) : pattern->max;
	bool large = max == GPML_UNBOUNDED || max > LARGE_BOUND;
	bool dies_out = large && !flow->model->shape->paths[flow->leg->path].selective;
	int last = max == GPML_UNBOUNDED ? MAX_ITERATIONS : Min(max, MAX_ITERATIONS);
	double *reached = take(flow, at);
	double starts = total(flow, reached);
	GpmlGrowth each = {0};

	if (pattern->min == 0)
		add(flow, at, reached);
	for (int i = 1; i <= last && total(flow, reached) > starts / GPML_MAX_ESTIMATE; i++)
	{
		double entering = total(flow, reached);

		if (i <= (flow->depth < 2 ? 2 : 1))
			each = flow_iteration(flow, linitial(term->children), reached);
		else
			scale(flow, reached, each.rows);
		add_work(&flow->growth, each, entering);

		/* Once the paths from a start are as many as the edges, more of them tell nothing. */
		if (total(flow, reached) >= starts * flow->leg->all_edges)
		{
			scale(flow, reached, starts * flow->leg->all_edges / total(flow, reached));
			last = i;
		}
		if (dies_out && i >= LIKELY_DEPTH && total(flow, at) >= starts * MAX_ITERATIONS)
			last = i;
		if (i >= Min(pattern->min, last))
			add(flow, at, reached);
	}
	pfree(reached);
}

static void
flow_items(Flow *flow, List *items, int from, int to, double *at)
{
	for (int i = from; i < to; i++)
		flow_through(flow, list_nth(items, flow->reversed ? from + to - 1 - i : i), at);
}

static void
flow_through(Flow *flow, const GpmlTerm *term, double *at)
{
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (term->kind == GPML_NODE)
	{
		keep_tables(flow, at, term->tables);
		bind_element(flow, term, at);
	}
	else if (term->kind == GPML_EDGE)
		flow_edge(flow, term, at);
	else if (term->kind == GPML_SEQUENCE)
		flow_items(flow, term->children, 0, list_length(term->children), at);
	else if (term->kind == GPML_REPEAT)
		flow_repeat(flow, term, at);
	else
		flow_branches(flow, term, at);
}

static GpmlGrowth
grow(GpmlModel *model, const GpmlLeg *leg, GpmlSide side)
{
	const GpmlGraph *graph = model->shape->query->graph;
	const GpmlJunction *start = leg->ends[side].junction;
	Flow flow = {.model = model, .leg = leg, .reversed = side == GPML_RIGHT_SIDE};
	double *at;

	while (flow.ntables < graph->ntables && !graph->tables[flow.ntables].is_edge)
		flow.ntables++;
	at = palloc0(flow.ntables * sizeof(double));
	foreach_member(table, start->tables)
		at[table] = gpml_table_rows(model->call, table) / start->rows;
	flow_items(&flow, model->shape->paths[leg->path].term->children, leg->ends[GPML_LEFT_SIDE].stop,
			   leg->ends[GPML_RIGHT_SIDE].stop, at);
	keep_tables(&flow, at, leg->ends[!side].junction->tables);
	flow.growth.rows = total(&flow, at);
	flow.growth.first = flow.first;
	pfree(at);
	return flow.growth;
}

/* The edge pattern that a search from this side meets first, in the first of any branches. */
static const GpmlTerm *
first_edge(List *items, int from, int to, GpmlSide side)
{
	check_stack_depth();
	for (int i = from; i < to; i++)
	{
		const GpmlTerm *item = list_nth(items, side == GPML_LEFT_SIDE ? i : from + to - 1 - i);

		if (item->kind == GPML_EDGE)
			return item;
		if (item->max_length != 0)
			return first_edge(item->children, 0, list_length(item->children), side);
	}
	return NULL;
}

/* The most common values of the edges' columns show which vertices are hubs. */
static void
measure_hubs(GpmlModel *model, GpmlLegEnd *end, const GpmlTerm *edge, GpmlSide side)
{
	const GpmlJunction *junction = end->junction;
	double edges = 0;
	double named = 0;
	double biased = 0;
	ListCell *cell;

	end->edge_end = -1;
	foreach(cell, edge ? edge->crossings : NIL)
	{
		const GpmlCrossing *crossing = lfirst(cell);
		GpmlEnd which = crossing->left_end ^ side;
		double count = count_edges(model->call, crossing->table);
		double rows = gpml_table_rows(model->call, crossing->vertices[side]);
		double degree = gpml_named_degree(model->call, crossing->table, which, junction->own,
										  model->varno, junction->variables);

		edges += count;
		end->unnamed = end->unnamed || (degree < 0 && junction->own != NIL);
		named += degree < 0 ? count : degree * rows;
		biased +=
			count * Max(rows * gpml_end_spread(model->call, crossing->table, which)->collisions, 1);
		if (end->edge_end < 0)
			end->edge_end = 2 * crossing->table + (int) which;
	}
	end->skew = edges > 0 ? named / edges : 1;
	end->bias = edges > 0 ? biased / edges : 1;
}

static Bitmapset *
add_tables(Bitmapset *tables, const GpmlTerm *term)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, term->crossings)
	{
		const GpmlCrossing *crossing = lfirst(cell);

		tables = bms_add_member(tables, crossing->table);
		tables = bms_add_member(tables, crossing->vertices[GPML_LEFT_SIDE]);
		tables = bms_add_member(tables, crossing->vertices[GPML_RIGHT_SIDE]);
	}
	foreach(cell, term->children)
		tables = add_tables(tables, lfirst(cell));
	return tables;
}

void
gpml_measure_leg(GpmlModel *model, GpmlLeg *leg)
{
	List *items = model->shape->paths[leg->path].term->children;
	int from = leg->ends[GPML_LEFT_SIDE].stop;
	int to = leg->ends[GPML_RIGHT_SIDE].stop;
	Bitmapset *tables = NULL;

	for (int i = from; i < to; i++)
		tables = add_tables(tables, list_nth(items, i));
	leg->all_vertices = leg->all_edges = 1;
	foreach_member(table, tables)
	{
		if (!model->shape->query->graph->tables[table].is_edge)
			leg->all_vertices += gpml_table_rows(model->call, table);
		else
		{
			leg->all_edges += count_edges(model->call, table);
			if (!gpml_table_is_cached(model->call, table))
				leg->uncached += count_edges(model->call, table);
		}
	}
	leg->uncached /= leg->all_edges;
	for (GpmlSide side = GPML_LEFT_SIDE; side <= GPML_RIGHT_SIDE; side++)
	{
		leg->ends[side].growth = grow(model, leg, side);
		measure_hubs(model, &leg->ends[side], first_edge(items, from, to, side), side);
	}
}
