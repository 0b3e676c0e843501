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
#include "rewrite/rewriteManip.h"

#include "catalog/unique.h"
#include "common/compat.h"
#include "pattern/recast.h"
#include "planner/forms/forms.h"

#define MAX_VARIABLES 64

typedef struct Divider
{
	GpmlDivision *division;
	List *joined; /* pieces */
	bool has_edge;
	const GpmlShape *shapes[2]; /* of the search and of the joins */
	Bitmapset *variables[2];
} Divider;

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

/* Another run of a selector might choose another path, so the sides do not meet inside one. */
bool
gpml_meet_at(GpmlDivision *division, const GpmlShape *searched, int variable,
			 const Bitmapset *numbers)
{
	const GpmlElementTable *tables = division->searched->graph->tables;
	List *keyed = list_make1_int(variable);
	ListCell *cell;

	for (int i = 0; i < searched->npaths; i++)
	{
		if (searched->paths[i].selective && bms_is_member(variable, searched->paths[i].interior))
			return false;
	}
	foreach_member(table, numbers)
	{
		keyed = lappend_int(keyed, table);
		if (!keys_are_alike(&tables[table], &tables[lsecond_int(keyed)]))
			return false;
	}
	if (bms_is_empty(numbers) || division->searched->variables[variable].conditional ||
		division->searched->nrefs + list_length(tables[lsecond_int(keyed)].key) >=
			MaxHeapAttributeNumber)
		return false;
	division->keyed = lappend(division->keyed, keyed);
	foreach(cell, gpml_add_key_refs(division->searched, keyed))
		division->keys = bms_add_member(division->keys, lfirst_int(cell));
	return true;
}

static Expr *
read_ref(const GpmlQuery *query, int entry, int number, int level)
{
	const GpmlRef *ref = &query->refs[number];

	return (Expr *) makeVar(entry, (AttrNumber) (number + 1), ref->type, ref->typmod,
							ref->collation, level);
}

static bool
link_sides(Divider *divider)
{
	const GpmlShape *searched = divider->shapes[0];
	Bitmapset *shared = bms_intersect(divider->variables[0], divider->variables[1]);

	foreach_member(variable, shared)
	{
		Bitmapset *tables = bms_union(searched->variable_tables[variable],
									  divider->shapes[1]->variable_tables[variable]);

		CHECK_FOR_INTERRUPTS();
		if (searched->query->variables[variable].kind != GPML_VAR_VERTEX ||
			!gpml_meet_at(divider->division, searched, variable, tables))
			return false;
		foreach_member(table, tables)
		{
			if (!gpml_key_is_unique(&searched->query->graph->tables[table]))
				return false;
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
	foreach_member(slot, call->condition_slots)
	{
		if (!bms_is_member(slot, division->joined_slots) &&
			bms_overlap(gpml_refs_in(query, list_nth(expressions->slots, slot), 1),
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

	GpmlQuery *joined;
	const char *reason;

	if (!may_divide(call->query))
		return NULL;
	shape = gpml_shape_create(call->query, NIL);
	for (int i = 0; i < shape->npaths; i++)
		divide_path(&divider, shape, i);
	if (!divider.has_edge || division->pieces == NIL ||
		!gpml_can_move_conditions(call, expressions))
		return NULL;
	joined = cut_sides(&divider, call->query);
	if (!assign_refs(&divider, call, expressions) || !link_sides(&divider))
		return NULL;
	joined->graph = division->searched->graph;
	joined->refs = division->searched->refs;
	joined->nrefs = division->searched->nrefs;
	division->joined = joined;
	division->joins =
		gpml_prepare_joins(joined, bms_union(division->keys, division->joined_refs), true, &reason);
	return division->joins ? division : NULL;
}

bool
gpml_can_repeat_arguments(const GpmlCall *call)
{
	Node *arguments = (Node *) call->spec.arguments;

	return !contain_volatile_functions(arguments) && !checkExprHasSubLink(arguments);
}

/* An argument is put in its place, so that the joins need not wait for the search to learn it. */
void *
gpml_reroute_refs(const GpmlCall *call, const GpmlQuery *query, List *others, void *expressions)
{
	bool repeatable = gpml_can_repeat_arguments(call);
	List *targets = NIL;

	for (int i = 0; i < query->nrefs; i++)
	{
		int entry = list_length(others) + 1;

		while (entry > 1 && !bms_is_member(i, list_nth(others, entry - 2)))
			entry--;
		targets = lappend(
			targets, makeTargetEntry(query->refs[i].kind == GPML_REF_ARGUMENT && repeatable
										 ? list_nth(call->spec.arguments, query->refs[i].argument)
										 : read_ref(query, entry, i, 0),
									 (AttrNumber) (i + 1), NULL, false));
	}
	return ReplaceVarsFromTargetList(expressions, 1, 0, NULL, targets, 0, REPLACEVARS_REPORT_ERROR,
									 0, NULL);
}

static void *
redirect(const GpmlCall *call, const GpmlDivision *division, void *expressions)
{
	return gpml_reroute_refs(call, division->joined, list_make1(division->joined_refs),
							 expressions);
}

/* EXISTS (SELECT FROM joins WHERE anchoring AND keys = the search's) */
static Node *
make_filter(const GpmlCall *call, const GpmlDivision *division, RangeTblEntry *joins)
{
	List *quals = redirect(call, division, division->anchoring);
	SubLink *link = makeNode(SubLink);
	Query *query = makeNode(Query);
	RangeTblRef *from = makeNode(RangeTblRef);

	IncrementVarSublevelsUp((Node *) quals, 1, 1);
	foreach_member(i, division->keys)
		quals = lappend(quals, gpml_equal_keys(read_ref(division->searched, 1, i, 1),
											   read_ref(division->searched, 1, i, 0)));
	from->rtindex = 1;
	query->commandType = CMD_SELECT;
	query->rtable = list_make1(joins);
	query->jointree = makeFromExpr(list_make1(from), (Node *) make_ands_explicit(quals));
	link->subLinkType = EXISTS_SUBLINK;
	link->subselect = (Node *) query;
	link->location = -1;
	return (Node *) link;
}

RangeTblEntry *
gpml_apply_division(const GpmlCall *call, const GpmlDivision *division,
					GpmlExpressions *expressions)
{
	RangeTblEntry *joins = gpml_joins_entry(division->joins, call->spec.role);
	Bitmapset *slots = bms_copy(division->joined_slots);

	if (division->anchoring != NIL)
	{
		expressions->filters = lappend(expressions->filters, make_filter(call, division, joins));
		return NULL;
	}
	expressions->slots = list_copy(expressions->slots);
	if (call->query->where)
		slots = bms_add_member(slots, call->query->where->number);
	foreach_member(slot, slots)
	{
		expressions->filters = lappend(expressions->filters, list_nth(expressions->slots, slot));
		lfirst(list_nth_cell(expressions->slots, slot)) = makeBoolConst(true, false);
	}
	expressions->filters = redirect(call, division, expressions->filters);
	expressions->columns = redirect(call, division, expressions->columns);
	foreach_member(i, division->keys)
		expressions->filters =
			lappend(expressions->filters, gpml_equal_keys(read_ref(division->searched, 1, i, 0),
														  read_ref(division->searched, 2, i, 0)));
	return joins;
}
