/*
 * narrow.c
 *		Finds the tables that each variable can be bound in, to give its properties a type.
 *
 * Sets of vertex tables flow through each path from both ends.  A table is left
 * if both flows reach it.  Stored queries rely on the types that follow, so this
 * may not grow cleverer: it knows labels, directions, and whether a quantifier
 * allows no iteration or more than one.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "analyze/analysis.h"
#include "common/compat.h"

/* What has flowed into and out of one pattern: rightwards, and leftwards. */
typedef struct Flow
{
	const GpmlPattern *pattern;
	List *children;
	Bitmapset *entering[2];
	Bitmapset *leaving[2];
} Flow;

typedef struct Narrower
{
	const GpmlAnalysis *analysis;
	Flow *flows; /* by the number of the pattern's scope */
	int nflows;
} Narrower;

/* Scopes were numbered in this order. */
static Flow *
make_flow(Narrower *narrower, const GpmlPattern *pattern)
{
	Flow *flow = &narrower->flows[narrower->nflows++];
	ListCell *cell;

	check_stack_depth();
	*flow = (Flow){pattern};
	foreach(cell, pattern->children)
		flow->children = lappend(flow->children, make_flow(narrower, lfirst(cell)));
	return flow;
}

static Bitmapset *
admitted(const Narrower *narrower, const GpmlPattern *element)
{
	return bms_intersect(element->tables,
						 narrower->analysis->declarations[element->variable].connected);
}

/* Can the edge be matched with this end on the left? */
static bool
may_cross(const GpmlPattern *edge, const GpmlElementTable *table, GpmlEnd left)
{
	return edge->directions & (table->undirected	 ? GPML_UNDIRECTED
							   : left == GPML_SOURCE ? GPML_RIGHT
													 : GPML_LEFT);
}

static Bitmapset *
cross(const Narrower *narrower, const Flow *flow, bool leftwards)
{
	Bitmapset *edges = admitted(narrower, flow->pattern);
	Bitmapset *reached = NULL;

	foreach_member(i, edges)
	{
		const GpmlElementTable *table = &narrower->analysis->query->graph->tables[i];

		for (GpmlEnd left = GPML_SOURCE; left <= GPML_DESTINATION; left++)
			if (may_cross(flow->pattern, table, left) &&
				bms_is_member(table->ends[left != leftwards].vertex, flow->entering[leftwards]))
				reached = bms_add_member(reached, table->ends[left == leftwards].vertex);
	}
	return reached;
}

static Bitmapset *pass(const Narrower *narrower, Flow *flow, const Bitmapset *tables,
					   bool leftwards);

static Bitmapset *
pass_children(const Narrower *narrower, const Flow *flow, bool leftwards)
{
	const GpmlPattern *pattern = flow->pattern;
	Bitmapset *entering = flow->entering[leftwards];
	int count = list_length(flow->children);
	Bitmapset *reached = pattern->kind == GPML_SEQUENCE ? entering : NULL;

	for (int i = 0; i < count; i++)
	{
		Flow *child = list_nth(flow->children, leftwards ? count - 1 - i : i);

		reached = pattern->kind == GPML_SEQUENCE
					  ? pass(narrower, child, reached, leftwards)
					  : bms_union(reached, pass(narrower, child, entering, leftwards));
		while (pattern->kind == GPML_REPEAT && pattern->max != 1 &&
			   !bms_is_subset(reached, child->entering[leftwards]))
			reached = pass(narrower, child, reached, leftwards);
	}
	if (pattern->kind == GPML_OPTIONAL || (pattern->kind == GPML_REPEAT && pattern->min == 0))
		reached = bms_union(reached, entering);
	return reached;
}

/* Returns all that has left the pattern so far.  No set is changed in place. */
static Bitmapset *
pass(const Narrower *narrower, Flow *flow, const Bitmapset *tables, bool leftwards)
{
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (bms_is_subset(tables, flow->entering[leftwards]))
		return flow->leaving[leftwards];
	flow->entering[leftwards] = bms_union(flow->entering[leftwards], tables);
	if (flow->pattern->kind == GPML_NODE)
		flow->leaving[leftwards] =
			bms_int_members(admitted(narrower, flow->pattern), flow->entering[leftwards]);
	else if (flow->pattern->kind == GPML_EDGE)
		flow->leaving[leftwards] = cross(narrower, flow, leftwards);
	else
		flow->leaving[leftwards] = pass_children(narrower, flow, leftwards);
	return flow->leaving[leftwards];
}

/* The tables of one declaration: by its labels alone, if nothing has flowed yet. */
static Bitmapset *
tables_at(const Narrower *narrower, const GpmlScope *scope)
{
	const Flow *flow = &narrower->flows[scope->first];
	Bitmapset *tables = NULL;

	if (narrower->nflows == 0)
		return scope->pattern->tables;
	Assert(flow->pattern == scope->pattern);
	if (flow->pattern->kind == GPML_NODE)
		return bms_intersect(flow->leaving[false], flow->leaving[true]);
	foreach_member(i, scope->pattern->tables)
	{
		const GpmlElementTable *table = &narrower->analysis->query->graph->tables[i];

		for (GpmlEnd left = GPML_SOURCE; left <= GPML_DESTINATION; left++)
			if (may_cross(flow->pattern, table, left) &&
				bms_is_member(table->ends[left].vertex, flow->entering[false]) &&
				bms_is_member(table->ends[!left].vertex, flow->entering[true]))
				tables = bms_add_member(tables, i);
	}
	return bms_int_members(tables, admitted(narrower, flow->pattern));
}

/* Does a selector choose what is bound here, before any join with another path? */
static bool
is_chosen(const GpmlAnalysis *analysis, const GpmlScope *scope)
{
	const GpmlPath *path = list_nth(analysis->query->paths, scope->path);
	const GpmlPattern *whole = path->pattern;

	return path->prefix.selector != GPML_SELECT_ALL &&
		   !(scope->pattern->kind == GPML_NODE && whole->kind == GPML_SEQUENCE &&
			 (scope->pattern == linitial(whole->children) ||
			  scope->pattern == llast(whole->children)));
}

/* An element must fit all the declarations of its variable, unless it meets only some. */
static Bitmapset *
tables_of(const Narrower *narrower, int variable)
{
	const GpmlDeclarations *declarations = &narrower->analysis->declarations[variable];
	const GpmlScope *first = linitial(declarations->scopes);
	Bitmapset *all = bms_copy(tables_at(narrower, first));
	Bitmapset *any = NULL;
	bool chosen = false;
	bool joined = false;
	ListCell *cell;

	foreach(cell, declarations->scopes)
	{
		const GpmlScope *scope = lfirst(cell);
		const Bitmapset *tables = tables_at(narrower, scope);

		all = bms_int_members(all, tables);
		any = bms_add_members(any, tables);
		chosen |= is_chosen(narrower->analysis, scope);
		joined |= scope->path != first->path;
	}
	return declarations->alternatives || (chosen && joined) ? any : all;
}

static bool
is_declared_element(const GpmlVariable *variable)
{
	return !variable->iterator &&
		   (variable->kind == GPML_VAR_VERTEX || variable->kind == GPML_VAR_EDGE);
}

static void
pass_through(Narrower *narrower, const GpmlPattern *path)
{
	Bitmapset *vertices = gpml_tables_of_kind(narrower->analysis->query->graph, false);
	Flow *flow = make_flow(narrower, path);

	pass(narrower, flow, vertices, false);
	pass(narrower, flow, vertices, true);
}

/* Returns whether any variable has lost a table. */
static bool
narrow(Narrower *narrower)
{
	const GpmlQuery *query = narrower->analysis->query;
	bool changed = false;
	ListCell *cell;

	narrower->nflows = 0;
	foreach(cell, query->paths)
		pass_through(narrower, ((GpmlPath *) lfirst(cell))->pattern);
	for (int i = 0; i < query->nvariables; i++)
	{
		GpmlDeclarations *declarations = &narrower->analysis->declarations[i];
		Bitmapset *tables = is_declared_element(&query->variables[i]) ? tables_of(narrower, i)
																	  : declarations->connected;

		changed |= !bms_equal(tables, declarations->connected);
		declarations->connected = tables;
	}
	return changed;
}

/* The tables that the paths of ONE ROW PER can touch. */
static Bitmapset *
tables_on_row_paths(const Narrower *narrower)
{
	const GpmlAnalysis *analysis = narrower->analysis;
	Bitmapset *tables = NULL;
	ListCell *cell;

	for (int i = 0; i < analysis->query->nvariables; i++)
		foreach(cell, is_declared_element(&analysis->query->variables[i])
						  ? analysis->declarations[i].scopes
						  : NIL)
		{
			const GpmlScope *scope = lfirst(cell);
			const Flow *flow = &narrower->flows[scope->first];

			if (!list_member_int(analysis->query->row_paths, scope->path))
				continue;
			tables = bms_join(tables, tables_at(narrower, scope));
			tables = bms_join(tables, bms_intersect(flow->entering[false], flow->leaving[true]));
			tables = bms_join(tables, bms_intersect(flow->leaving[false], flow->entering[true]));
		}
	foreach(cell, analysis->query->row_paths)
	{
		const GpmlPath *path = list_nth(analysis->query->paths, lfirst_int(cell));
		const Flow *flow = narrower->flows;

		/* A path without an edge may stand on a vertex that no element pattern matches. */
		while (flow->pattern != path->pattern)
			flow++;
		tables = bms_add_members(tables, flow->leaving[false]);
	}
	return tables;
}

/* An algorithm takes in every vertex that fits a node pattern of OVER, with or without edges. */
static void
narrow_call(Narrower *narrower)
{
	const GpmlQuery *query = narrower->analysis->query;
	const GpmlPattern *over = ((GpmlPath *) linitial(query->paths))->pattern;
	GpmlDeclarations *edge =
		&narrower->analysis->declarations[((GpmlPattern *) lsecond(over->children))->variable];

	pass_through(narrower, over);
	edge->connected = tables_at(narrower, linitial(edge->scopes));
}

void
gpml_narrow_variables(const GpmlAnalysis *analysis)
{
	const GpmlQuery *query = analysis->query;
	Narrower narrower = {analysis, palloc(analysis->nscopes * sizeof(Flow))};

	for (int i = 0; i < query->nvariables; i++)
	{
		GpmlDeclarations *declarations = &analysis->declarations[i];

		declarations->narrowed = true;
		declarations->labelled = declarations->connected = is_declared_element(&query->variables[i])
															   ? tables_of(&narrower, i)
															   : query->variables[i].tables;
	}
	if (query->invocation != NULL)
		narrow_call(&narrower);
	while (query->invocation == NULL && narrow(&narrower))
		continue;
	for (int i = 0; i < query->nvariables; i++)
		if (query->variables[i].iterator)
			analysis->declarations[i].connected =
				bms_int_members(tables_on_row_paths(&narrower), query->variables[i].tables);
}
