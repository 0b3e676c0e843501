/*
 * components.c
 *		Gives a search of its own to each part of a pattern that shares no variable with the rest.
 *
 * One search would match a part again for each match of the others.  PostgreSQL can
 * hash or sort them instead, on the conditions that link them.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "rewrite/rewriteManip.h"

#include "common/compat.h"
#include "pattern/recast.h"
#include "planner/forms/forms.h"

#define MAX_COMPONENTS 8
#define MAX_PATHS 64

/* Makes one component of all that have any of the variables. */
static List *
unite(List *components, const Bitmapset *variables)
{
	GpmlComponent *first = NULL;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, components)
	{
		GpmlComponent *component = lfirst(cell);

		if (!bms_overlap(component->variables, variables))
			continue;
		if (first == NULL)
		{
			first = component;
			continue;
		}
		first->paths = bms_union(first->paths, component->paths);
		first->variables = bms_union(first->variables, component->variables);
		components = foreach_delete_current(components, cell);
	}
	return components;
}

static Bitmapset *
declared_in(const GpmlPattern *pattern, Bitmapset *variables)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, pattern->children)
		variables = declared_in(lfirst(cell), variables);
	return pattern->kind == GPML_NODE || pattern->kind == GPML_EDGE ||
				   (pattern->kind == GPML_SUBPATH && pattern->name)
			   ? bms_add_member(variables, pattern->variable)
			   : variables;
}

/* By the pattern and the references alone.  Returns NIL if a reference belongs to the whole. */
static List *
connect_paths(const GpmlQuery *query)
{
	List *components = NIL;
	ListCell *cell;

	foreach(cell, query->paths)
	{
		const GpmlPath *path = lfirst(cell);
		GpmlComponent *component = palloc(sizeof(GpmlComponent));

		*component =
			(GpmlComponent){bms_make_singleton(foreach_current_index(cell)),
							declared_in(path->pattern, bms_make_singleton(path->variable))};
		components = unite(lappend(components, component), component->variables);
	}
	for (int i = 0; i < query->nrefs && list_length(components) > 1; i++)
	{
		const GpmlRef *ref = &query->refs[i];
		Bitmapset *variables = gpml_ref_variables(ref);

		foreach(cell, ref->members)
			variables = bms_join(variables, gpml_ref_variables(lfirst(cell)));
		if (ref->kind == GPML_REF_ELEMENT_NUMBER ||
			(variables == NULL && ref->kind != GPML_REF_ARGUMENT))
			return NIL;
		components = unite(components, variables);
	}
	return components;
}

/* By slot: the variable of the path in which it is written, or -1. */
static int *
find_homes(const GpmlQuery *query)
{
	int *homes = memset(palloc(query->nslots * sizeof(int)), -1, query->nslots * sizeof(int));
	ListCell *cell;

	foreach(cell, query->paths)
	{
		Bitmapset *slots = gpml_add_condition_slots(NULL, ((GpmlPath *) lfirst(cell))->pattern);

		foreach_member(slot, slots)
			homes[slot] = ((GpmlPath *) lfirst(cell))->variable;
	}
	return homes;
}

static bool
lie_together(List *components, const Bitmapset *variables)
{
	ListCell *cell;

	foreach(cell, components)
	{
		if (bms_is_subset(variables, ((GpmlComponent *) lfirst(cell))->variables))
			return true;
	}
	return false;
}

/* A condition that reads another component becomes a filter.  If it cannot, the two are one. */
static List *
settle_conditions(List *components, const GpmlShape *shape, const int *homes,
				  GpmlExpressions *expressions)
{
	Bitmapset *global = gpml_global_conditions(shape);
	ListCell *cell;

	foreach(cell, shape->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);
		Bitmapset *tied;

		if (condition->slot == GPML_NO_SLOT)
			continue;
		tied = bms_add_member(bms_union(condition->variables, condition->previous),
							  homes[condition->slot]);
		if (!bms_is_member(condition->number, global) || !condition->plain)
			components = unite(components, tied);
		else if (!lie_together(components, tied))
			gpml_hoist_condition(expressions, condition);
	}
	return components;
}

/* Returns the references that it gives. */
static Bitmapset *
fill_component(GpmlComponent *component, int entry, const GpmlShape *shape, const int *homes,
			   List *slots)
{
	Bitmapset *refs = NULL;
	ListCell *cell;

	foreach_member(path, component->paths)
		component->pieces =
			gpml_add_piece(component->pieces, (GpmlPiece){path, 0, shape->paths[path].nitems});
	foreach(cell, slots)
	{
		int home = homes[foreach_current_index(cell)];

		component->slots =
			lappend(component->slots, home < 0 || bms_is_member(home, component->variables)
										  ? copyObjectImpl(lfirst(cell))
										  : makeBoolConst(true, false));
	}
	ChangeVarNodes((Node *) component->slots, 1, entry, 0);
	for (int i = 0; i < shape->query->nrefs; i++)
	{
		if (bms_overlap(gpml_ref_variables(&shape->query->refs[i]), component->variables))
			refs = bms_add_member(refs, i);
	}
	return refs;
}

List *
gpml_find_components(const GpmlCall *call, const GpmlExpressions *expressions,
					 GpmlExpressions *separated)
{
	const GpmlQuery *query = call->query;
	List *components = list_length(query->paths) > 1 && list_length(query->paths) <= MAX_PATHS &&
							   query->rows == GPML_ROW_PER_MATCH && !query->different_edges
						   ? connect_paths(query)
						   : NIL;
	const GpmlShape *shape = list_length(components) > 1 && gpml_can_repeat_arguments(call)
								 ? gpml_shape_of_slots(call, expressions)
								 : NULL;
	List *given = NIL;
	int *homes;
	ListCell *cell;

	if (shape == NULL)
		return NIL;
	homes = find_homes(query);
	*separated = (GpmlExpressions){list_copy(expressions->slots), list_copy(expressions->filters)};
	components = settle_conditions(components, shape, homes, separated);
	if (list_length(components) < 2 || list_length(components) > MAX_COMPONENTS)
		return NIL;
	if (query->where)
	{
		separated->filters =
			lappend(separated->filters, list_nth(separated->slots, query->where->number));
		lfirst(list_nth_cell(separated->slots, query->where->number)) = makeBoolConst(true, false);
	}
	shape = gpml_shape_create(query, NIL);
	foreach(cell, components)
		given = lappend(given, fill_component(lfirst(cell), foreach_current_index(cell) + 1, shape,
											  homes, separated->slots));
	given = list_delete_first(given);
	separated->filters = gpml_reroute_refs(call, query, given, separated->filters);
	separated->columns = gpml_reroute_refs(call, query, given, expressions->columns);
	return components;
}
