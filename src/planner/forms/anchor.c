/*
 * anchor.c
 *		Lets a search begin at an edge that its conditions single out.
 *
 * A search begins at vertices.  So it is joined to a query that finds the edge by an
 * index and gives one of its ends.  That only repeats what the pattern says, so it
 * serves any pattern, with restrictors and selectors too.  An edge that the statement joins
 * to other rows, or an element that it sorts by, is itself joined to the search, by its key,
 * and gives its own properties.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "catalog/unique.h"
#include "common/compat.h"
#include "pattern/recast.h"
#include "planner/forms/forms.h"

/* Each is estimated. */
#define MAX_CANDIDATES 8

typedef struct Candidate
{
	GpmlPiece piece;
	const GpmlTerm *edge; /* NULL if it is just a vertex */
	int variable;		  /* at the end that it gives; or -1 if there is no candidate */
	List *conditions;	  /* expressions */
	double rows;
	int table;	/* if an ELEMENT_ID names it: its table */
	Datum *key; /* and its key */
} Candidate;

int
gpml_single_edge_in(const GpmlQuery *query, Node *expression, int varno)
{
	Bitmapset *variables = NULL;
	int variable;

	foreach_member(i, gpml_refs_in(query, expression, varno))
	{
		if (!gpml_ref_is_plain(query, &query->refs[i]))
			return -1;
		variables = bms_join(variables, gpml_ref_variables(&query->refs[i]));
	}
	return bms_get_singleton_member(variables, &variable) &&
				   query->variables[variable].kind == GPML_VAR_EDGE &&
				   query->variables[variable].depth == 0 && !query->variables[variable].iterator
			   ? variable
			   : -1;
}

/* The conditions on the edge alone that every match meets. */
static List *
conditions_on(const GpmlShape *shape, const GpmlPathShape *path, const GpmlTerm *edge,
			  const GpmlHints *hints)
{
	List *region = gpml_region_conditions(path->term);
	List *expressions = NIL;
	ListCell *cell;

	foreach(cell, shape->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);

		if (condition->plain && bms_equal(condition->variables, edge->variables) &&
			(condition->slot == GPML_NO_SLOT || list_member_ptr(region, condition)) &&
			!checkExprHasSubLink(condition->expression))
			expressions = lappend(expressions, condition->expression);
	}
	foreach(cell, hints->filters)
	{
		if (gpml_single_edge_in(shape->query, lfirst(cell), 1) == edge->pattern->variable)
			expressions = list_append_unique(expressions, lfirst(cell));
	}
	return expressions;
}

/* A search can begin at an end of any path.  Returns -1 if neither stop has a variable. */
static int
choose_end(const GpmlPathShape *path, int item)
{
	const GpmlStop *left = &path->stops[item];
	const GpmlStop *right = &path->stops[item + 1];
	bool ends_path =
		!bms_is_empty(right->variables) && right->variables == path->stops[path->nitems].variables;

	return Max(
		bms_next_member((ends_path || bms_is_empty(left->variables) ? right : left)->variables, -1),
		-1);
}

/* The identifier must be known now.  A parameter is, in a plan that is made for its value. */
static bool
find_identifier(PlannerInfo *root, const GpmlQuery *query, Candidate *candidate, Node *condition)
{
	foreach_member(table, candidate->edge->tables)
	{
		const GpmlElementTable *definition = &query->graph->tables[table];
		double count;
		const Const *sought = (Const *) eval_const_expressions(
			root, (Node *) gpml_sought_identifiers(query, condition, 1, candidate->edge->variables,
												   table, &count));

		if (sought == NULL || !IsA(sought, Const) || sought->constisnull ||
			sought->consttype != TEXTOID)
			continue;
		candidate->key = gpml_read_identifier(definition, TextDatumGetCString(sought->constvalue));
		candidate->table = table;
		if (candidate->key)
			return true;
	}
	return false;
}

/* Keeps the conditions that joins can test.  Returns whether indexes find the edges. */
static bool
estimate_edges(PlannerInfo *root, GpmlCall *call, Candidate *candidate, List *conditions)
{
	bool all_indexed = true;
	ListCell *cell;

	foreach(cell, conditions)
	{
		List *parameters = NIL;

		if (find_identifier(root, call->query, candidate, lfirst(cell)))
			return true;
		if (gpml_condition_on_table(call->query, lfirst(cell), 1, candidate->edge->variables,
									bms_next_member(candidate->edge->tables, -1), &parameters))
			candidate->conditions = lappend(candidate->conditions, lfirst(cell));
	}
	foreach_member(table, candidate->conditions ? candidate->edge->tables : NULL)
	{
		bool indexed;

		candidate->rows += gpml_table_rows(call, table) *
						   gpml_table_selectivity(call, table, candidate->conditions, 1,
												  candidate->edge->variables, &indexed);
		all_indexed = all_indexed && indexed;
	}
	return all_indexed;
}

static Candidate
joined_vertex(const GpmlShape *shape, const GpmlHints *hints)
{
	for (int number = 0; number < shape->npaths; number++)
		for (int stop = 0; stop <= shape->paths[number].nitems; stop++)
		{
			const Bitmapset *variables = shape->paths[number].stops[stop].variables;

			if (bms_overlap(variables, hints->joined))
				return (Candidate){{number, stop, stop},
								   NULL,
								   bms_next_member(bms_intersect(variables, hints->joined), -1)};
		}
	return (Candidate){.variable = -1};
}

static Candidate
best_candidate(PlannerInfo *root, GpmlCall *call, const GpmlShape *shape, const GpmlHints *hints,
			   bool any)
{
	Candidate best = {.edge = NULL};
	Candidate joined = best;
	int tried = 0;

	for (int number = 0; number < shape->npaths; number++)
	{
		const GpmlPathShape *path = &shape->paths[number];

		for (int i = 0; i < path->nitems && tried < MAX_CANDIDATES; i++)
		{
			const GpmlTerm *item = list_nth(path->term->children, i);
			Candidate candidate = {{number, i, i + 1}, item, choose_end(path, i)};
			bool serves =
				item->kind == GPML_EDGE && item->crossings != NIL && candidate.variable >= 0;
			List *conditions = serves ? conditions_on(shape, path, item, hints) : NIL;

			CHECK_FOR_INTERRUPTS();
			tried += conditions != NIL;
			if (serves && joined.edge == NULL &&
				bms_is_member(item->pattern->variable, hints->joined))
				joined = candidate;
			if (conditions != NIL && (estimate_edges(root, call, &candidate, conditions) || any) &&
				(candidate.conditions != NIL || candidate.key != NULL) &&
				(best.edge == NULL || candidate.rows < best.rows))
				best = candidate;
		}
	}
	return best.edge ? best : joined.edge ? joined : joined_vertex(shape, hints);
}

/* The joins meet the search on the vertex's key, so that must not be NULL. */
static bool
ends_have_keys(const GpmlGraph *graph, const GpmlTerm *edge)
{
	foreach_member(table, edge->tables)
		for (int i = GPML_SOURCE; i <= GPML_DESTINATION; i++)
		{
			const GpmlEdgeEnd *end = &graph->tables[table].ends[i];

			if (!gpml_end_is_the_key(&graph->tables[end->vertex], end) &&
				!gpml_key_is_unique(&graph->tables[end->vertex]))
				return false;
		}
	return true;
}

/* Compares hidden properties, which only that table has, with the key that was named. */
static List *
key_conditions(GpmlQuery *query, const Candidate *candidate)
{
	List *conditions = NIL;
	ListCell *cell;

	foreach(cell, query->graph->tables[candidate->table].key)
	{
		Var *column = lfirst(cell);
		Expr **expressions = palloc0(query->graph->ntables * sizeof(Expr *));
		int16 length;
		bool by_value;
		int ref;

		expressions[candidate->table] = (Expr *) column;
		ref = gpml_add_hidden_property(query, candidate->edge->pattern->variable, expressions,
									   (Node *) column);
		get_typlenbyval(column->vartype, &length, &by_value);
		conditions = lappend(
			conditions,
			gpml_equal_keys((Expr *) makeVar(1, (AttrNumber) (ref + 1), column->vartype,
											 column->vartypmod, column->varcollid, 0),
							(Expr *) makeConst(column->vartype, -1, column->varcollid, length,
											   candidate->key[foreach_current_index(cell)], false,
											   by_value)));
	}
	return conditions;
}

static bool
reads_single_edge(const GpmlQuery *query)
{
	for (int i = 0; i < query->nrefs; i++)
	{
		const GpmlVariable *variable =
			query->refs[i].variables ? &query->variables[linitial_int(query->refs[i].variables)]
									 : NULL;

		if (variable && variable->kind == GPML_VAR_EDGE && variable->depth == 0)
			return true;
	}
	return false;
}

/* The joins give all of the element's properties, so that an index on any can serve the statement.
 */
static bool
join_properties(GpmlDivision *division, const GpmlQuery *query, int variable,
				const Bitmapset *tables)
{
	foreach_member(table, tables)
	{
		if (query->graph->tables[table].key == NIL ||
			!gpml_key_is_unique(&query->graph->tables[table]))
			return false;
	}
	for (int i = 0; i < query->nrefs; i++)
	{
		if (query->refs[i].kind == GPML_REF_MATCHNUM)
			return false;
		if (query->refs[i].kind == GPML_REF_PROPERTY &&
			linitial_int(query->refs[i].variables) == variable)
			division->joined_refs = bms_add_member(division->joined_refs, i);
	}
	return true;
}

static bool
meet_at_candidate(GpmlDivision *division, const GpmlShape *shape, const Candidate *candidate,
				  bool filters)
{
	const GpmlTerm *edge = candidate->edge;
	int vertex = candidate->variable;

	if (vertex < 0 || !gpml_meet_at(division, shape, vertex, shape->variable_tables[vertex]))
		return false;
	if (edge == NULL)
		return join_properties(division, shape->query, vertex, shape->variable_tables[vertex]);
	return ends_have_keys(shape->query->graph, edge) &&
		   (filters ||
			(join_properties(division, shape->query, edge->pattern->variable, edge->tables) &&
			 gpml_meet_at(division, shape, edge->pattern->variable, edge->tables)));
}

GpmlDivision *
gpml_anchor(PlannerInfo *root, GpmlCall *call, const GpmlExpressions *expressions,
			const GpmlHints *hints, bool any)
{
	const GpmlShape *shape = hints->joined || reads_single_edge(call->query)
								 ? gpml_shape_of_slots(call, expressions)
								 : NULL;
	GpmlDivision *division = palloc0(sizeof(GpmlDivision));
	Candidate candidate;
	bool filters;
	GpmlQuery *joined;
	const char *reason;

	if (shape == NULL || !gpml_can_repeat_arguments(call))
		return NULL;
	candidate = best_candidate(root, call, shape, hints, any);
	filters = candidate.key != NULL || candidate.conditions != NIL;
	division->searched = gpml_cut_paths(call->query, NIL);
	if (!meet_at_candidate(division, shape, &candidate, filters))
		return NULL;
	joined = gpml_cut_paths(division->searched, gpml_add_piece(NIL, candidate.piece));
	joined->rows = GPML_ROW_PER_MATCH;
	division->joined = joined;
	division->anchoring = candidate.key ? key_conditions(joined, &candidate) : candidate.conditions;
	division->joins = gpml_prepare_joins(
		joined,
		bms_add_members(filters ? gpml_refs_in(joined, (Node *) division->anchoring, 1)
								: bms_copy(division->joined_refs),
						division->keys),
		!filters, &reason);
	return division->joins ? division : NULL;
}
