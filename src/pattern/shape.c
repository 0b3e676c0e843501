/*
 * shape.c
 *		Simplifies a query's paths, and gathers the facts that later steps need.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "pattern/ambiguity.h"
#include "pattern/demand.h"
#include "pattern/prune.h"
#include "pattern/shape.h"
#include "pattern/tighten.h"

typedef struct Builder
{
	GpmlShape *shape;
	GpmlPathShape *path;
	List **by_slot;
	Bitmapset *declared;
} Builder;

static GpmlTerm *make_sequence(Builder *builder, const GpmlPattern *pattern);

static List *
slot_conditions(Builder *builder, const GpmlSlot *slot)
{
	List *conditions = builder->by_slot[slot->number];
	ListCell *cell;

	foreach(cell, conditions)
	{
		const GpmlCondition *condition = lfirst(cell);

		builder->path->reads = bms_add_members(builder->path->reads, condition->variables);
		builder->path->reads = bms_add_members(builder->path->reads, condition->previous);
		if (!bms_is_empty(condition->previous))
			builder->path->reads_previous = true;
	}
	return conditions;
}

static void
add_conditions(Builder *builder, GpmlTerm *term, const GpmlPattern *pattern)
{
	ListCell *cell;

	foreach(cell, pattern->conditions)
		term->conditions = list_concat(term->conditions, slot_conditions(builder, lfirst(cell)));
}

static void
declare(Builder *builder, GpmlTerm *term, int variable)
{
	if (bms_is_member(variable, builder->declared))
		builder->shape->repeated = bms_add_member(builder->shape->repeated, variable);
	builder->declared = bms_add_member(builder->declared, variable);
	term->variables = bms_add_member(term->variables, variable);
}

static void
add_child(GpmlTerm *term, GpmlTerm *child)
{
	term->children = lappend(term->children, child);
	term->variables = bms_add_members(term->variables, child->variables);
}

static GpmlTerm *
make_term(Builder *builder, const GpmlPattern *pattern)
{
	GpmlTerm *term = palloc0(sizeof(GpmlTerm));
	GpmlPatternKind kind = pattern->kind;
	ListCell *cell;

	term->kind = kind;
	term->pattern = pattern;
	term->tables = pattern->tables;
	add_conditions(builder, term, pattern);
	foreach(cell, pattern->cost ? slot_conditions(builder, pattern->cost) : NIL)
		term->cost = lfirst(cell);
	builder->path->has_costs |= pattern->cost != NULL;
	if (kind == GPML_NODE || kind == GPML_EDGE || (kind == GPML_SUBPATH && pattern->name))
		declare(builder, term, pattern->variable);
	foreach(cell, pattern->children)
		add_child(term, make_sequence(builder, lfirst(cell)));

	return term;
}

static bool
only_groups(const GpmlPattern *pattern)
{
	return pattern->kind == GPML_SEQUENCE ||
		   (pattern->kind == GPML_SUBPATH && pattern->name == NULL && pattern->mode == GPML_WALK &&
			pattern->cost == NULL);
}

static void
append_items(Builder *builder, GpmlTerm *sequence, const GpmlPattern *pattern)
{

	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (only_groups(pattern))
	{
		foreach(cell, pattern->children)
			append_items(builder, sequence, lfirst(cell));
		add_conditions(builder, sequence, pattern);
		return;
	}

	add_child(sequence, make_term(builder, pattern));
}

static GpmlTerm *
make_sequence(Builder *builder, const GpmlPattern *pattern)
{
	GpmlTerm *sequence = palloc0(sizeof(GpmlTerm));

	sequence->kind = GPML_SEQUENCE;
	append_items(builder, sequence, pattern);
	return sequence;
}

/* The variables that every match of the term binds to the vertex at one of its sides. */
static Bitmapset *
side_variables(const GpmlTerm *term, GpmlSide side)
{
	int count = list_length(term->children);
	Bitmapset *result = NULL;

	check_stack_depth();
	if (term->kind == GPML_NODE)
		return bms_copy(term->variables);
	if (term->kind == GPML_REPEAT || term->kind == GPML_OPTIONAL)
		return NULL;

	for (int i = 0; i < count; i++)
	{
		const GpmlTerm *child =
			list_nth(term->children, side == GPML_LEFT_SIDE ? i : count - 1 - i);
		Bitmapset *variables = side_variables(child, side);

		if (term->kind != GPML_SEQUENCE)
			result = i == 0 ? variables : bms_int_members(result, variables);
		else
		{
			result = bms_join(result, variables);
			if (child->max_length != 0)
				break;
		}
	}
	return result;
}

/* Stops with no edge between them are one vertex, and share one set of variables. */
static void
find_stops(GpmlPathShape *path)
{
	List *items = path->term->children;
	Bitmapset *variables = NULL;
	int first = 0;

	path->stops = palloc0((path->nitems + 1) * sizeof(GpmlStop));
	for (int i = 0; i <= path->nitems; i++)
	{
		const GpmlTerm *item = i < path->nitems ? list_nth(items, i) : NULL;

		path->stops[i].tables =
			item ? item->sides[GPML_LEFT_SIDE] : path->term->sides[GPML_RIGHT_SIDE];
		if (item)
			variables = bms_join(variables, side_variables(item, GPML_LEFT_SIDE));
		if (item && item->max_length == 0)
			continue;
		while (first <= i)
			path->stops[first++].variables = variables;
		variables = item ? side_variables(item, GPML_RIGHT_SIDE) : NULL;
	}
}

static void
gather_tables(GpmlShape *shape, GpmlPathShape *path, const GpmlTerm *term)
{
	ListCell *cell;

	check_stack_depth();
	if (term->kind == GPML_NODE || term->kind == GPML_EDGE)
	{
		Bitmapset **tables = &shape->variable_tables[term->pattern->variable];

		*tables = bms_add_members(*tables, term->tables);
		path->tables = bms_add_members(path->tables, term->tables);
	}
	path->tables = bms_add_members(path->tables, term->sides[GPML_LEFT_SIDE]);
	path->tables = bms_add_members(path->tables, term->sides[GPML_RIGHT_SIDE]);
	foreach(cell, term->children)
		gather_tables(shape, path, lfirst(cell));
}

/*
 * A variable that several items declare is bound to one row, so each needs the
 * labels of all.  A selector must not see that early.
 */
static void
share_labels(GpmlShape *shape)
{
	Bitmapset **common = palloc0(shape->query->nvariables * sizeof(Bitmapset *));
	Bitmapset *seen = NULL;

	for (int pass = 0; pass < 2; pass++)
	{
		for (int i = 0; i < shape->npaths; i++)
		{
			ListCell *cell;

			foreach(cell, shape->paths[i].term->children)
			{
				GpmlTerm *item = lfirst(cell);
				int variable = item->pattern->variable;

				if (item->kind != GPML_NODE && item->kind != GPML_EDGE)
					continue;
				if (pass == 0)
				{
					common[variable] = bms_is_member(variable, seen)
										   ? bms_intersect(common[variable], item->tables)
										   : item->tables;
					seen = bms_add_member(seen, variable);
				}
				else if (!shape->paths[i].selective)
					item->tables = common[variable];
			}
		}
	}
}

static void
finish_path(GpmlShape *shape, GpmlPathShape *path)
{
	gpml_prune(shape->query->graph, path->term);
	gather_tables(shape, path, path->term);
	shape->tables = bms_add_members(shape->tables, path->tables);
	find_stops(path);
	path->interior = bms_difference(path->term->variables, path->stops[0].variables);
	path->interior = bms_del_members(path->interior, path->stops[path->nitems].variables);
	path->ambiguous = gpml_is_ambiguous(shape->query, path->term);
}

/* Filters on the interior of a path came before the selector that the demand has put on it. */
static void
adopt_filters(GpmlShape *shape, GpmlPathShape *path)
{
	ListCell *cell;

	foreach(cell, shape->conditions)
	{
		GpmlCondition *condition = lfirst(cell);

		if (condition->slot != GPML_NO_SLOT || !bms_overlap(condition->variables, path->interior))
			continue;
		Assert(bms_is_subset(condition->variables, path->term->variables));
		condition->adopted = true;
		path->term->conditions = lappend(path->term->conditions, condition);
		path->reads = bms_add_members(path->reads, condition->variables);
	}
}

/* From the right, a condition is checked an iteration late, so it must read nothing outside those
 * two. */
static bool
needs_left_start(const GpmlTerm *term, const GpmlTerm *body)
{
	ListCell *cell;

	check_stack_depth();
	if (term->cost && term->cost->previous)
		return true;
	foreach(cell, term->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);

		if (condition->previous &&
			(body == NULL || condition->is_volatile || condition->spans ||
			 !bms_is_subset(bms_union(condition->variables, condition->previous), body->variables)))
			return true;
	}
	foreach(cell, term->children)
	{
		if (needs_left_start(lfirst(cell),
							 term->kind == GPML_REPEAT ? lfirst(cell)
							 : term->kind == GPML_SEQUENCE || term->kind == GPML_SUBPATH ? body
																						 : NULL))
			return true;
	}
	return false;
}

static void
find_iterator_tables(GpmlShape *shape)
{
	const GpmlQuery *query = shape->query;

	for (int i = 0; i < query->nvariables; i++)
	{
		if (query->variables[i].iterator)
			shape->variable_tables[i] = bms_intersect(query->variables[i].tables, shape->tables);
	}
}

GpmlShape *
gpml_shape_create(const GpmlQuery *query, List *conditions)
{
	GpmlShape *shape = palloc0(sizeof(GpmlShape));
	Builder builder = {.shape = shape, .by_slot = palloc0(query->nslots * sizeof(List *))};
	ListCell *cell;

	shape->query = query;
	shape->conditions = conditions;
	shape->npaths = list_length(query->paths);
	shape->paths = palloc0(shape->npaths * sizeof(GpmlPathShape));
	shape->variable_tables = palloc0(query->nvariables * sizeof(Bitmapset *));

	foreach(cell, conditions)
	{
		GpmlCondition *condition = lfirst(cell);

		condition->adopted = false;
		if (condition->slot >= 0)
			builder.by_slot[condition->slot] = lappend(builder.by_slot[condition->slot], condition);
	}
	foreach(cell, query->paths)
	{
		GpmlPathShape *path = &shape->paths[foreach_current_index(cell)];

		builder.path = path;
		path->path = lfirst(cell);
		path->selective = path->path->prefix.selector != GPML_SELECT_ALL;
		path->term = make_sequence(&builder, path->path->pattern);
		path->nitems = list_length(path->term->children);
		gpml_measure_term(path->term);
	}
	if (!bms_is_empty(shape->repeated))
		share_labels(shape);
	for (int i = 0; i < shape->npaths; i++)
		finish_path(shape, &shape->paths[i]);
	foreach_member(i, query->demand ? query->demand->implied_paths : NULL)
		adopt_filters(shape, &shape->paths[i]);
	find_iterator_tables(shape);
	gpml_tighten(shape);
	return shape;
}

bool
gpml_can_start_at(const GpmlPathShape *path, int stop)
{
	if (stop == 0)
		return true;
	if (path->reads_previous && needs_left_start(path->term, NULL))
		return false;

	/* Of two ways to divide a path into iterations, the first that is found is kept. */
	if (path->ambiguous && path->path->shows_iterations)
		return false;
	return stop == path->nitems ||
		   !(path->selective || path->ambiguous || path->path->prefix.mode == GPML_SIMPLE);
}

static void
use_ref(const GpmlShape *shape, GpmlTableUse *uses, const GpmlRef *ref, bool hot)
{
	const GpmlQuery *query = shape->query;
	bool single = ref->kind == GPML_REF_PROPERTY || ref->kind == GPML_REF_PREVIOUS;
	Bitmapset *tables;
	ListCell *cell;

	foreach(cell, ref->members)
		use_ref(shape, uses, lfirst(cell), hot);
	if (ref->variables == NIL)
		return;

	tables = gpml_ref_is_span(query, ref) ? shape->tables
										  : shape->variable_tables[linitial_int(ref->variables)];
	foreach_member(i, tables)
	{
		const GpmlElementTable *table = &query->graph->tables[i];

		uses[i].properties = gpml_add_properties_read(uses[i].properties, ref, table);
		if (hot && single)
			uses[i].hot = gpml_add_properties_read(uses[i].hot, ref, table);
	}
}

GpmlTableUse *
gpml_table_uses(const GpmlShape *shape, Bitmapset *refs, Bitmapset *hot_refs)
{
	GpmlTableUse *uses = palloc0(shape->query->graph->ntables * sizeof(GpmlTableUse));

	foreach_member(i, shape->tables)
		uses[i].used = true;
	foreach_member(i, refs)
		use_ref(shape, uses, &shape->query->refs[i], bms_is_member(i, hot_refs));
	return uses;
}
