/*
 * division.c
 *		Divides a pattern between a search and joins.
 *
 * Its paths are cut at their stops.  The single edges go to the joins, and all else to
 * the search.  The two meet on the keys of the vertices that they share, so PostgreSQL
 * can join them in either order, and give the search its starts or its far ends.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "catalog/unique.h"
#include "common/compat.h"
#include "pattern/recast.h"
#include "planner/joins.h"

#define MAX_VARIABLES 64

typedef struct Divider
{
	GpmlDivision *division;
	List *joined; /* pieces */
	bool has_edge;
	const GpmlShape *shapes[2]; /* of the search and of the joins */
	Bitmapset *variables[2];
} Divider;

typedef struct Redirection
{
	const Bitmapset *refs;
	int level;
} Redirection;

static void
add_piece(Divider *divider, GpmlPiece piece, bool joined)
{
	List **pieces = joined ? &divider->joined : &divider->division->pieces;

	*pieces = gpml_add_piece(*pieces, piece);
}

/* A node pattern stays with the item before it. */
static void
divide_path(Divider *divider, const GpmlShape *shape, int number)
{
	const GpmlPathShape *path = &shape->paths[number];
	GpmlPiece piece = {number, 0, path->nitems};
	bool can_cut = gpml_can_cut(shape, number);
	bool begun = false;
	bool joined = false;

	for (int i = 0; can_cut && i < path->nitems; i++)
	{
		GpmlPatternKind kind = ((GpmlTerm *) list_nth(path->term->children, i))->kind;

		if (kind == GPML_NODE)
			continue;
		if (begun && joined != (kind == GPML_EDGE))
		{
			add_piece(divider, (GpmlPiece){number, piece.from, i}, joined);
			piece.from = i;
		}
		begun = true;
		joined = kind == GPML_EDGE;
		divider->has_edge = divider->has_edge || joined;
	}
	add_piece(divider, piece, joined);
}

static bool
keys_are_alike(const GpmlElementTable *a, const GpmlElementTable *b)
{
	ListCell *left;
	ListCell *right;

	forboth(left, a->key, right, b->key)
	{
		if (exprType(lfirst(left)) != exprType(lfirst(right)) ||
			exprTypmod(lfirst(left)) != exprTypmod(lfirst(right)) ||
			exprCollation(lfirst(left)) != exprCollation(lfirst(right)))
			return false;
	}
	return list_length(a->key) == list_length(b->key);
}

/* Returns an item of the spec's "keyed", or NIL if the two sides cannot meet at the variable. */
static List *
describe_meeting(const Divider *divider, int variable)
{
	const GpmlShape *searched = divider->shapes[0];
	const GpmlElementTable *tables = searched->query->graph->tables;
	List *keyed = list_make1_int(variable);

	for (int i = 0; i < searched->npaths; i++)
	{
		if (searched->paths[i].selective && bms_is_member(variable, searched->paths[i].interior))
			return NIL;
	}
	foreach_member(table, bms_union(searched->variable_tables[variable],
									divider->shapes[1]->variable_tables[variable]))
	{
		keyed = lappend_int(keyed, table);
		if (tables[table].is_edge || !gpml_key_is_unique(&tables[table]) ||
			!keys_are_alike(&tables[table], &tables[lsecond_int(keyed)]))
			return NIL;
	}
	return list_length(keyed) > 1 && !searched->query->variables[variable].conditional ? keyed
																					   : NIL;
}

static Expr *
read_ref(const GpmlQuery *query, int entry, int number)
{
	const GpmlRef *ref = &query->refs[number];

	return (Expr *) makeVar(entry, (AttrNumber) (number + 1), ref->type, ref->typmod,
							ref->collation, 0);
}

/* Adds the references of the keys to the search's query, and to the set. */
static bool
link_sides(Divider *divider, Bitmapset **keys)
{
	GpmlDivision *division = divider->division;
	ListCell *cell;

	foreach_member(variable, bms_intersect(divider->variables[0], divider->variables[1]))
	{
		List *keyed = describe_meeting(divider, variable);

		CHECK_FOR_INTERRUPTS();
		if (keyed == NIL || division->searched->nrefs + INDEX_MAX_KEYS >= MaxHeapAttributeNumber)
			return false;
		division->keyed = lappend(division->keyed, keyed);
		foreach(cell, gpml_add_key_refs(division->searched, keyed))
		{
			*keys = bms_add_member(*keys, lfirst_int(cell));
			division->links =
				lappend(division->links,
						gpml_equal_keys(read_ref(division->searched, 1, lfirst_int(cell)),
										read_ref(division->searched, 2, lfirst_int(cell))));
		}
	}
	return true;
}

/* Each reference must come from one side, and the search's conditions can read only its own. */
static bool
assign_refs(Divider *divider, const GpmlCall *call, const GpmlExpressions *expressions)
{
	GpmlDivision *division = divider->division;
	const GpmlQuery *query = call->query;
	ListCell *cell;

	for (int i = 0; i < query->nrefs; i++)
	{
		Bitmapset *variables = gpml_ref_variables(&query->refs[i]);

		if (query->refs[i].kind == GPML_REF_MATCHNUM)
			return false;
		if (bms_is_subset(variables, divider->variables[0]))
			continue;
		if (!bms_is_subset(variables, divider->variables[1]))
			return false;
		division->joined_refs = bms_add_member(division->joined_refs, i);
	}
	foreach(cell, divider->shapes[1]->query->paths)
		division->joined_slots =
			gpml_add_condition_slots(division->joined_slots, ((GpmlPath *) lfirst(cell))->pattern);
	foreach_member(slot, bms_difference(call->condition_slots, division->joined_slots))
	{
		if (bms_overlap(gpml_refs_in(query, list_nth(expressions->slots, slot), 1),
						division->joined_refs))
			return false;
	}
	return true;
}

/*
 * The search's pieces come first, so cutting out those alone, as the executor
 * does, gives each new variable the same number.
 */
static GpmlQuery *
cut_sides(Divider *divider, const GpmlQuery *query)
{
	GpmlDivision *division = divider->division;
	GpmlQuery *joined = gpml_cut_paths(query, list_concat_copy(division->pieces, divider->joined));
	const GpmlQuery *sides[2] = {division->searched = gpml_cut_paths(query, division->pieces),
								 joined};

	joined->paths = list_copy_tail(joined->paths, list_length(division->searched->paths));
	for (int side = 0; side < 2; side++)
	{
		const GpmlShape *shape = divider->shapes[side] = gpml_shape_create(sides[side], NIL);

		for (int i = 0; i < shape->npaths; i++)
			divider->variables[side] = bms_add_member(
				bms_add_members(divider->variables[side], shape->paths[i].term->variables),
				shape->paths[i].path->variable);
	}
	return joined;
}

/* This spares the commonest patterns, and the largest, the making of their shapes. */
static bool
may_divide(const GpmlQuery *query)
{
	bool has_single_edge = false;

	for (int i = 0; i < query->nvariables; i++)
		has_single_edge |=
			query->variables[i].kind == GPML_VAR_EDGE && query->variables[i].depth == 0;
	return has_single_edge && query->nvariables <= MAX_VARIABLES;
}

GpmlDivision *
gpml_divide(const GpmlCall *call, const GpmlExpressions *expressions)
{
	GpmlDivision *division = palloc0(sizeof(GpmlDivision));
	Divider divider = {division};
	const GpmlShape *shape;
	Bitmapset *keys = NULL;
	GpmlQuery *joined;
	const char *reason;

	if (!may_divide(call->query))
		return NULL;
	shape = gpml_shape_create(call->query, NIL);
	for (int i = 0; i < shape->npaths; i++)
		divide_path(&divider, shape, i);
	if (!divider.has_edge || division->pieces == NIL || gpml_has_costs(call) ||
		contain_volatile_functions((Node *) expressions->slots))
		return NULL;
	joined = cut_sides(&divider, call->query);
	if (!assign_refs(&divider, call, expressions) || !link_sides(&divider, &keys))
		return NULL;
	joined->graph = division->searched->graph;
	joined->refs = division->searched->refs;
	joined->nrefs = division->searched->nrefs;
	division->joins = gpml_prepare_joins(joined, bms_union(keys, division->joined_refs), &reason);
	return division->joins ? division : NULL;
}

static bool
redirect(Node *node, Redirection *redirection)
{
	Var *var = (Var *) node;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
	{
		redirection->level++;
		query_tree_walker((Query *) node, redirect, redirection, 0);
		redirection->level--;
		return false;
	}
	if (IsA(node, Var) && (int) var->varlevelsup == redirection->level &&
		bms_is_member(var->varattno - 1, redirection->refs))
		var->varno = (int) (var->varnosyn = 2);
	return expression_tree_walker(node, redirect, redirection);
}

void
gpml_divide_expressions(const GpmlDivision *division, GpmlExpressions *expressions)
{
	*expressions =
		(GpmlExpressions){copyObject(expressions->slots), copyObject(expressions->filters),
						  copyObject(expressions->columns)};
	redirect((Node *) list_make3(expressions->slots, expressions->filters, expressions->columns),
			 &(Redirection){division->joined_refs});
	foreach_member(slot, division->joined_slots)
	{
		expressions->filters = lappend(expressions->filters, list_nth(expressions->slots, slot));
		lfirst(list_nth_cell(expressions->slots, slot)) = makeBoolConst(true, false);
	}
	expressions->filters = list_concat(expressions->filters, division->links);
}
