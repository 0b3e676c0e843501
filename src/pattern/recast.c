/*
 * recast.c
 *		Cuts paths into pieces, makes two variables one, and adds properties.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "common/compat.h"
#include "pattern/recast.h"

#define COPY(pointer) memcpy(palloc(sizeof(*(pointer))), pointer, sizeof(*(pointer)))

typedef struct Cutter
{
	GpmlQuery *query;
	const GpmlShape *shape;
	Bitmapset **joints; /* by path and stop: the variables that the pieces there share */
	int *first_joint;	/* by path */
} Cutter;

/* Is anything in it tied to the path as a whole, or to the moment at which it is tested? */
static bool
needs_its_path(const GpmlTerm *term)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, term->conditions)
	{
		if (((GpmlCondition *) lfirst(cell))->is_volatile)
			return true;
	}
	foreach(cell, term->children)
	{
		if (needs_its_path(lfirst(cell)))
			return true;
	}
	return term->pattern != NULL && term->pattern->cost != NULL;
}

/* Brackets that are no item of the path would lose their conditions. */
static bool
has_bracket_conditions(const GpmlPattern *pattern)
{
	ListCell *cell;

	check_stack_depth();
	if (pattern->kind != GPML_SEQUENCE &&
		(pattern->kind != GPML_SUBPATH || pattern->name != NULL || pattern->mode != GPML_WALK))
		return false;
	foreach(cell, pattern->children)
	{
		if (has_bracket_conditions(lfirst(cell)))
			return true;
	}
	return pattern->conditions != NIL;
}

bool
gpml_can_cut(const GpmlShape *shape, int number)
{
	const GpmlQuery *query = shape->query;
	const GpmlPathShape *path = &shape->paths[number];

	if (path->selective || path->ambiguous || path->path->prefix.mode != GPML_WALK ||
		query->rows != GPML_ROW_PER_MATCH || query->different_edges)
		return false;
	for (int i = 0; i < query->nrefs; i++)
	{
		if (query->refs[i].kind == GPML_REF_ELEMENT_NUMBER ||
			list_member_int(query->refs[i].variables, path->path->variable))
			return false;
	}
	return !needs_its_path(path->term) && !has_bracket_conditions(path->path->pattern);
}

Bitmapset *
gpml_add_condition_slots(Bitmapset *slots, const GpmlPattern *pattern)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, pattern->conditions)
		slots = bms_add_member(slots, ((GpmlSlot *) lfirst(cell))->number);
	foreach(cell, pattern->children)
		slots = gpml_add_condition_slots(slots, lfirst(cell));
	return slots;
}

List *
gpml_add_piece(List *pieces, GpmlPiece piece)
{
	return lappend_int(lappend_int(lappend_int(pieces, piece.path), piece.from), piece.to);
}

static int
add_variable(GpmlQuery *query, GpmlVariableKind kind, Bitmapset *tables)
{
	query->variables[query->nvariables] = (GpmlVariable){.kind = kind, .tables = tables};
	return query->nvariables++;
}

static GpmlPattern *
make_pattern(GpmlPatternKind kind, List *children)
{
	GpmlPattern *pattern = palloc(sizeof(GpmlPattern));

	*pattern = (GpmlPattern){.kind = kind, .location = -1, .children = children, .variable = -1};
	return pattern;
}

static GpmlPattern *
make_node(const GpmlQuery *query, int variable, Bitmapset *tables)
{
	GpmlPattern *node = make_pattern(GPML_NODE, NIL);

	node->name = query->variables[variable].name;
	node->variable = variable;
	node->tables = tables;
	return node;
}

/* Declares the variables at a stop, except those that the items already end with. */
static List *
add_joint(Cutter *cutter, List *items, int number, int stop)
{
	const GpmlStop *place = &cutter->shape->paths[number].stops[stop];
	Bitmapset **joint = &cutter->joints[cutter->first_joint[number] + stop];
	Bitmapset *missing;

	if (*joint == NULL)
		*joint =
			bms_is_empty(place->variables)
				? bms_make_singleton(add_variable(cutter->query, GPML_VAR_VERTEX, place->tables))
				: place->variables;
	missing = bms_copy(*joint);
	for (int i = list_length(items) - 1;
		 i >= 0 && ((GpmlPattern *) list_nth(items, i))->kind == GPML_NODE; i--)
		missing = bms_del_member(missing, ((GpmlPattern *) list_nth(items, i))->variable);
	foreach_member(variable, missing)
		items = lappend(items, make_node(cutter->query, variable, place->tables));
	return items;
}

static GpmlPath *
cut_piece(Cutter *cutter, GpmlPiece piece)
{
	const GpmlPathShape *whole = &cutter->shape->paths[piece.path];
	GpmlPath *path = COPY(whole->path);
	List *items = NIL;

	Assert(0 <= piece.from && piece.from <= piece.to && piece.to <= whole->nitems);
	if (piece.from == 0 && piece.to == whole->nitems)
		return path;
	if (piece.from > 0)
		items = add_joint(cutter, items, piece.path, piece.from);
	for (int i = piece.from; i < piece.to; i++)
		items =
			lappend(items, unconstify(GpmlPattern *,
									  ((GpmlTerm *) list_nth(whole->term->children, i))->pattern));
	if (piece.to < whole->nitems)
		items = add_joint(cutter, items, piece.path, piece.to);
	path->name = NULL;
	path->prefix = (GpmlPrefix){.selector = GPML_SELECT_ALL, .mode = GPML_WALK, .count = 1};
	path->pattern = make_pattern(GPML_SEQUENCE, items);
	path->variable = add_variable(cutter->query, GPML_VAR_PATH, NULL);
	return path;
}

GpmlQuery *
gpml_cut_paths(const GpmlQuery *query, List *pieces)
{
	Cutter cutter = {.query = COPY(query)};
	int nstops = 0;

	if (pieces == NIL)
		return cutter.query;
	cutter.shape = gpml_shape_create(query, NIL);
	cutter.first_joint = palloc(cutter.shape->npaths * sizeof(int));
	for (int i = 0; i < cutter.shape->npaths; i++)
	{
		cutter.first_joint[i] = nstops;
		nstops += cutter.shape->paths[i].nitems + 1;
	}
	cutter.joints = palloc0(nstops * sizeof(Bitmapset *));

	/* A piece is three integers, and adds at most three variables. */
	cutter.query->variables =
		memcpy(palloc((query->nvariables + list_length(pieces)) * sizeof(GpmlVariable)),
			   query->variables, query->nvariables * sizeof(GpmlVariable));
	cutter.query->paths = NIL;
	for (int i = 0; i < list_length(pieces); i += 3)
	{
		GpmlPiece piece = {list_nth_int(pieces, i), list_nth_int(pieces, i + 1),
						   list_nth_int(pieces, i + 2)};

		CHECK_FOR_INTERRUPTS();
		cutter.query->paths = lappend(cutter.query->paths, cut_piece(&cutter, piece));
	}
	return cutter.query;
}

int
gpml_stop_in_piece(const GpmlPathShape *path, GpmlPiece piece, const GpmlPath *cut, int stop)
{
	if (piece.from == 0 && piece.to == path->nitems)
		return stop;
	if (stop == piece.from || stop == piece.to)
		return stop == piece.from ? 0 : list_length(cut->pattern->children);
	return stop - piece.from +
		   (piece.from == 0 ? 0 : Max(bms_num_members(path->stops[piece.from].variables), 1));
}

static GpmlPattern *
add_equals(const GpmlQuery *query, GpmlPattern *pattern, Bitmapset *const *classes)
{
	List *children = NIL;
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (pattern->kind == GPML_NODE && classes[pattern->variable] != NULL)
	{
		children = list_make1(pattern);
		foreach_member(variable, classes[pattern->variable])
		{
			if (variable != pattern->variable)
				children = lappend(children, make_node(query, variable, pattern->tables));
		}
		return make_pattern(GPML_SEQUENCE, children);
	}
	if (pattern->kind != GPML_SEQUENCE && pattern->kind != GPML_SUBPATH)
		return pattern;
	foreach(cell, pattern->children)
		children = lappend(children, add_equals(query, lfirst(cell), classes));
	pattern = COPY(pattern);
	pattern->children = children;
	return pattern;
}

GpmlQuery *
gpml_equate_variables(const GpmlQuery *query, List *pairs)
{
	GpmlQuery *result = COPY(query);
	Bitmapset **classes;
	ListCell *cell;

	if (pairs == NIL)
		return result;
	classes = palloc0(query->nvariables * sizeof(Bitmapset *));
	for (int i = 0; i < list_length(pairs); i += 2)
	{
		int a = list_nth_int(pairs, i);
		int b = list_nth_int(pairs, i + 1);
		Bitmapset *class = bms_add_member(bms_add_member(bms_union(classes[a], classes[b]), a), b);

		foreach_member(variable, class)
			classes[variable] = class;
	}
	result->paths = NIL;
	foreach(cell, query->paths)
	{
		GpmlPath *path = COPY((GpmlPath *) lfirst(cell));

		path->pattern = add_equals(query, path->pattern, classes);
		result->paths = lappend(result->paths, path);
	}
	return result;
}

static void *
with_room(const void *items, int count, Size size)
{
	void *copy = palloc((count + 1) * size);

	return count > 0 ? memcpy(copy, items, count * size) : copy;
}

/* Returns the index of a property that has these expressions, wherever there is one; or -1. */
static int
find_property(const GpmlGraph *graph, Expr **expressions, const Node *like)
{
	for (int property = 0; property < graph->nproperties; property++)
	{
		bool same = graph->properties[property].type == exprType(like) &&
					graph->properties[property].collation == exprCollation(like);

		for (int i = 0; same && i < graph->ntables; i++)
			same = expressions[i] == NULL ||
				   equal(expressions[i], graph->tables[i].properties[property]);
		if (same)
			return property;
	}
	return -1;
}

static const GpmlGraph *
with_property(const GpmlGraph *original, Expr **expressions, const Node *like)
{
	GpmlGraph *graph = COPY(original);
	int count = graph->nproperties++;

	graph->properties = with_room(graph->properties, count, sizeof(GpmlProperty));
	graph->properties[count] = (GpmlProperty){psprintf("column%d", count + 1), exprType(like),
											  exprTypmod(like), exprCollation(like)};
	graph->tables = with_room(graph->tables, graph->ntables, sizeof(GpmlElementTable));
	for (int i = 0; i < graph->ntables; i++)
	{
		CHECK_FOR_INTERRUPTS();
		graph->tables[i].properties = with_room(graph->tables[i].properties, count, sizeof(Expr *));
		graph->tables[i].properties[count] = expressions[i];
	}
	return graph;
}

int
gpml_add_hidden_property(GpmlQuery *query, int variable, Expr **expressions, const Node *like)
{
	int property = find_property(query->graph, expressions, like);

	if (property < 0)
	{
		property = query->graph->nproperties;
		query->graph = with_property(query->graph, expressions, like);
	}
	query->refs = with_room(query->refs, query->nrefs, sizeof(GpmlRef));
	query->refs[query->nrefs] = (GpmlRef){.kind = GPML_REF_PROPERTY,
										  .variables = list_make1_int(variable),
										  .property = property,
										  .type = exprType(like),
										  .typmod = exprTypmod(like),
										  .collation = exprCollation(like)};
	return query->nrefs++;
}
