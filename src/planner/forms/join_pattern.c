/*
 * join_pattern.c
 *		Flattens a rigid pattern, and lists the choices of tables that fit it.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "planner/forms/join_pattern.h"

/* A cyclic pattern can lead the listing into many dead ends. */
#define MAX_ATTEMPTS 1000

/* The variables that writing out quantifiers may add. */
#define MAX_COPIES (2 * GPML_MAX_JOIN_PLACES)

#define TOO_LARGE "the pattern is too large"

/* A restrictor, and the stops that it spans. */
typedef struct Restriction
{
	GpmlMode mode;
	int first;
	int last;
} Restriction;

/* Until relations are numbered, a stop is known by its index and an edge by its variable. */
typedef struct Flattener
{
	GpmlJoinPattern *pattern;
	int nstops;
	int same_stop[GPML_MAX_JOIN_PLACES]; /* the first stop that is the same vertex */
	int stop_relations[GPML_MAX_JOIN_PLACES];
	const GpmlPattern *edge_after[GPML_MAX_JOIN_PLACES]; /* NULL at the end of a path */
	int *stops;											 /* by variable: one of its stops, or -1 */
	int ncopies;
	List *nodes;
	List *restrictions;
	const char *reason;
} Flattener;

typedef struct Lister
{
	GpmlJoinPattern *pattern;
	int attempts;
} Lister;

static bool
decline(Flattener *flattener, const char *reason)
{
	flattener->reason = reason;
	return false;
}

static bool
add_stop(Flattener *flattener)
{
	if (flattener->nstops == GPML_MAX_JOIN_PLACES)
		return decline(flattener, TOO_LARGE);
	flattener->same_stop[flattener->nstops] = flattener->nstops;
	flattener->nstops++;
	return true;
}

static void
add_node(Flattener *flattener, const GpmlPattern *node)
{
	int *stop = &flattener->stops[node->variable];
	int here = flattener->same_stop[flattener->nstops - 1];
	int there = *stop < 0 ? here : flattener->same_stop[*stop];

	for (int i = 0; i < flattener->nstops; i++)
		if (flattener->same_stop[i] == Max(here, there))
			flattener->same_stop[i] = Min(here, there);
	*stop = here;
	flattener->nodes = lappend(flattener->nodes, unconstify(GpmlPattern *, node));
}

/* Ends a path or subpath that began at this stop. */
static void
close_span(Flattener *flattener, int first, GpmlMode mode, int variable)
{
	Restriction *restriction = palloc(sizeof(Restriction));

	*restriction = (Restriction){mode, first, flattener->nstops - 1};
	flattener->restrictions = lappend(flattener->restrictions, restriction);
	if (variable >= 0)
		flattener->pattern->lengths[variable] = restriction->last - first;
}

/* One iteration, with variables of its own.  Returns NULL if anything could read them. */
static GpmlPattern *
copy_iteration(Flattener *flattener, const GpmlPattern *pattern)
{
	GpmlPattern *copy = memcpy(palloc(sizeof(GpmlPattern)), pattern, sizeof(GpmlPattern));
	ListCell *cell;

	check_stack_depth();
	if (pattern->name || pattern->conditions || pattern->cost || flattener->ncopies == MAX_COPIES)
		return NULL;
	if (pattern->kind == GPML_NODE || pattern->kind == GPML_EDGE)
		copy->variable = flattener->pattern->query->nvariables + flattener->ncopies++;
	copy->children = NIL;
	foreach(cell, pattern->children)
	{
		copy->children = lappend(copy->children, copy_iteration(flattener, lfirst(cell)));
		if (llast(copy->children) == NULL)
			return NULL;
	}
	return copy;
}

static bool
flatten(Flattener *flattener, const GpmlPattern *pattern)
{
	int first = flattener->nstops - 1;
	ListCell *cell;

	check_stack_depth();
	if (pattern->kind == GPML_NODE)
	{
		add_node(flattener, pattern);
		return true;
	}
	if (pattern->kind == GPML_EDGE)
	{
		flattener->edge_after[first] = pattern;
		return add_stop(flattener);
	}
	if (pattern->kind == GPML_REPEAT && pattern->min == pattern->max && pattern->min > 1)
	{
		for (int i = 0; i < pattern->min; i++)
		{
			const GpmlPattern *iteration = copy_iteration(flattener, linitial(pattern->children));

			if (iteration == NULL)
				return decline(flattener, "the pattern is not rigid");
			if (!flatten(flattener, iteration))
				return false;
		}
		return true;
	}
	if (pattern->kind != GPML_SEQUENCE && pattern->kind != GPML_SUBPATH)
		return decline(flattener, "the pattern is not rigid");
	foreach(cell, pattern->children)
		if (!flatten(flattener, lfirst(cell)))
			return false;
	if (pattern->kind == GPML_SUBPATH)
		close_span(flattener, first, pattern->mode, pattern->name ? pattern->variable : -1);
	return true;
}

static bool
flatten_path(Flattener *flattener, const GpmlPath *path)
{
	int first = flattener->nstops;

	if (path->prefix.selector != GPML_SELECT_ALL)
		return decline(flattener, "a path has a selector");
	if (!add_stop(flattener) || !flatten(flattener, path->pattern))
		return false;
	close_span(flattener, first, path->prefix.mode, path->variable);
	return true;
}

/* Adds a relation that may be any table of its kind.  Returns -1 if there is no room. */
static int
add_relation(GpmlJoinPattern *pattern, bool is_edge)
{
	const GpmlGraph *graph = pattern->query->graph;
	int relation = pattern->nrelations;

	if (relation == GPML_MAX_JOIN_RELATIONS)
		return -1;
	for (int i = 0; i < graph->ntables; i++)
		if (graph->tables[i].is_edge == is_edge)
			pattern->tables[relation] = bms_add_member(pattern->tables[relation], i);
	return pattern->nrelations++;
}

static void
bind_variable(GpmlJoinPattern *pattern, const GpmlPattern *element, int relation)
{
	pattern->relations[element->variable] = relation;
	pattern->tables[relation] = bms_int_members(pattern->tables[relation], element->tables);
}

static bool
number_relations(Flattener *flattener)
{
	GpmlJoinPattern *pattern = flattener->pattern;
	int *vertices = flattener->stop_relations;
	ListCell *cell;

	for (int i = 0; i < flattener->nstops; i++)
	{
		int same = flattener->same_stop[i];

		if ((vertices[i] = same < i ? vertices[same] : add_relation(pattern, false)) < 0)
			return decline(flattener, TOO_LARGE);
	}
	foreach(cell, flattener->nodes)
	{
		const GpmlPattern *node = lfirst(cell);

		bind_variable(pattern, node, vertices[flattener->stops[node->variable]]);
	}
	for (int i = 0; i < flattener->nstops; i++)
	{
		const GpmlPattern *edge = flattener->edge_after[i];
		int relation = edge ? pattern->relations[edge->variable] : 0;

		if (edge == NULL)
			continue;
		if (relation < 0 && (relation = add_relation(pattern, true)) < 0)
			return decline(flattener, TOO_LARGE);
		bind_variable(pattern, edge, relation);
		pattern->steps[pattern->nsteps++] =
			(GpmlJoinStep){relation, {vertices[i], vertices[i + 1]}, edge->directions};
	}
	return true;
}

static void
require_different(GpmlJoinPattern *pattern, int a, int b)
{
	pattern->different[Min(a, b)] = bms_add_member(pattern->different[Min(a, b)], Max(a, b));
}

static void
apply_restriction(const Flattener *flattener, const Restriction *restriction)
{
	GpmlJoinPattern *pattern = flattener->pattern;
	const GpmlPattern *const *edges = flattener->edge_after;
	GpmlMode mode = restriction->mode;

	for (int i = restriction->first; mode != GPML_WALK && i < restriction->last; i++)
		for (int j = i + 1; j <= restriction->last; j++)
		{
			bool closes = i == restriction->first && j == restriction->last;

			if (mode == GPML_ACYCLIC || (mode == GPML_SIMPLE && !closes))
				require_different(pattern, flattener->stop_relations[i],
								  flattener->stop_relations[j]);
			else if (mode == GPML_TRAIL && j < restriction->last && edges[i] && edges[j])
				require_different(pattern, pattern->relations[edges[i]->variable],
								  pattern->relations[edges[j]->variable]);
		}
}

bool
gpml_step_admits(const GpmlJoinStep *step, const GpmlElementTable *table, GpmlEnd left)
{
	if (table->undirected)
		return (step->directions & GPML_UNDIRECTED) != 0;
	return (step->directions & (left == GPML_SOURCE ? GPML_RIGHT : GPML_LEFT)) != 0;
}

/* Gives the relation this table, unless it cannot be that, or is already another. */
static bool
choose(const GpmlJoinPattern *pattern, GpmlJoinBranch *branch, int relation, int table)
{
	if (branch->tables[relation] < 0 && bms_is_member(table, pattern->tables[relation]))
		branch->tables[relation] = table;
	return branch->tables[relation] == table;
}

static bool
cross(const GpmlJoinPattern *pattern, GpmlJoinBranch *branch, int number, int index, GpmlEnd left)
{
	const GpmlJoinStep *step = &pattern->steps[number];
	const GpmlElementTable *table = &pattern->query->graph->tables[index];

	branch->left_ends[number] = left;
	return gpml_step_admits(step, table, left) && choose(pattern, branch, step->edge, index) &&
		   choose(pattern, branch, step->vertices[0], table->ends[left].vertex) &&
		   choose(pattern, branch, step->vertices[1], table->ends[!left].vertex);
}

/* Leaves a step's vertices only the tables at which it can end.  Returns true if it took any. */
static bool
prune_step(GpmlJoinPattern *pattern, int number, const GpmlJoinBranch *nothing)
{
	const GpmlJoinStep *step = &pattern->steps[number];
	Bitmapset *possible[2] = {NULL, NULL};
	bool changed = false;

	foreach_member(index, pattern->tables[step->edge])
		for (GpmlEnd left = GPML_SOURCE; left <= GPML_DESTINATION; left++)
		{
			GpmlJoinBranch branch = *nothing;

			if (!cross(pattern, &branch, number, index, left))
				continue;
			for (int side = 0; side < 2; side++)
				possible[side] =
					bms_add_member(possible[side], branch.tables[step->vertices[side]]);
		}
	for (int side = 0; side < 2; side++)
	{
		changed |= !bms_equal(possible[side], pattern->tables[step->vertices[side]]);
		pattern->tables[step->vertices[side]] = possible[side];
	}
	return changed;
}

/* Chooses for each step, and then for each lone vertex.  Returns false if it gives up. */
static bool
list_branches(Lister *lister, const GpmlJoinBranch *chosen, int depth)
{
	GpmlJoinPattern *pattern = lister->pattern;
	bool is_step = depth < pattern->nsteps;
	int relation = is_step ? pattern->steps[depth].edge : depth - pattern->nsteps;

	if (++lister->attempts > MAX_ATTEMPTS)
		return false;
	if (relation == pattern->nrelations)
	{
		GpmlJoinBranch *branch = palloc(sizeof(GpmlJoinBranch));

		*branch = *chosen;
		pattern->branches = lappend(pattern->branches, branch);
		return list_length(pattern->branches) <= GPML_MAX_JOIN_BRANCHES;
	}
	foreach_member(index, pattern->tables[relation])
		for (GpmlEnd left = GPML_SOURCE; left <= (is_step ? GPML_DESTINATION : GPML_SOURCE); left++)
		{
			GpmlJoinBranch branch = *chosen;

			if ((is_step ? cross(pattern, &branch, depth, index, left)
						 : choose(pattern, &branch, relation, index)) &&
				!list_branches(lister, &branch, depth + 1))
				return false;
		}
	return true;
}

static bool
find_branches(Flattener *flattener)
{
	GpmlJoinPattern *pattern = flattener->pattern;
	Lister lister = {pattern, 0};
	GpmlJoinBranch nothing = {0};

	memset(nothing.tables, -1, sizeof(nothing.tables));
	for (bool changed = true; changed;)
	{
		CHECK_FOR_INTERRUPTS();
		changed = false;
		for (int i = 0; i < pattern->nsteps; i++)
			changed |= prune_step(pattern, i, &nothing);
	}
	if (!list_branches(&lister, &nothing, 0))
		return decline(flattener, "too many choices of tables");
	return pattern->branches != NIL || decline(flattener, "no choice of tables fits");
}

static int *
unknown_by_variable(const GpmlQuery *query)
{
	Size size = (query->nvariables + MAX_COPIES) * sizeof(int);

	return memset(palloc(size), -1, size);
}

static bool
flatten_query(Flattener *flattener, const GpmlQuery *query)
{
	ListCell *cell;

	if (query->rows != GPML_ROW_PER_MATCH)
		return decline(flattener, "a match has several rows");
	foreach(cell, query->paths)
		if (!flatten_path(flattener, lfirst(cell)))
			return false;
	if (query->different_edges)
		close_span(flattener, 0, GPML_TRAIL, -1);
	if (!number_relations(flattener))
		return false;
	foreach(cell, flattener->restrictions)
		apply_restriction(flattener, lfirst(cell));
	return true;
}

GpmlJoinPattern *
gpml_join_pattern(const GpmlQuery *query, const char **reason)
{
	GpmlJoinPattern *pattern = palloc0(sizeof(GpmlJoinPattern));
	Flattener flattener = {.pattern = pattern, .stops = unknown_by_variable(query)};

	pattern->query = query;
	pattern->relations = unknown_by_variable(query);
	pattern->lengths = unknown_by_variable(query);
	if (flatten_query(&flattener, query) && find_branches(&flattener))
		return pattern;
	*reason = flattener.reason;
	return NULL;
}
