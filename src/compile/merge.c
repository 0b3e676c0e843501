/*
 * merge.c
 *		Places MERGE instructions, and finds their keys.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "common/settings.h"
#include "compile/merge.h"
#include "machine/aim.h"
#include "machine/states.h"
#include "pattern/demand.h"

/* Only so many get a state, so that finding their keys is not quadratic. */
#define MAX_MERGES 32

/* Before this many edges, only parallel edges lead to the same state. */
#define EDGES_TO_MEET 2

/* Under a restrictor, a count that has reached the bound is of no use. */
#define MIN_RESTRICTED_BOUND 9

/* What the rest of a program, and the query, read of a prefix. */
typedef struct Needs
{
	const GpmlQuery *query;
	Bitmapset *elements; /* chains */
	Bitmapset *recalled;
	Bitmapset *lengths;
	bool all;
} Needs;

static bool
is_path_length(const GpmlQuery *query, const GpmlRef *ref)
{
	return ref->kind == GPML_REF_PATH_LENGTH &&
		   query->variables[linitial_int(ref->variables)].kind == GPML_VAR_PATH;
}

static bool
fit_in_states(const GpmlQuery *query, const Bitmapset *refs)
{
	foreach_member(i, refs)
	{
		const GpmlRef *ref = &query->refs[i];

		if (ref->kind == GPML_REF_MATCHNUM || ref->kind == GPML_REF_ELEMENT_NUMBER ||
			(gpml_ref_is_span(query, ref) && !is_path_length(query, ref)))
			return false;
	}
	return true;
}

int64
gpml_weigh_path(const GpmlPathShape *path)
{
	int64 sum = 0;
	ListCell *cell;

	foreach(cell, path->term->children)
		sum += gpml_weigh_length(((const GpmlTerm *) lfirst(cell))->max_length);
	return sum;
}

void
gpml_plan_merges(GpmlEmitter *emitter, const Bitmapset *read)
{
	const GpmlShape *shape = emitter->shape;
	const GpmlQuery *query = shape->query;
	ListCell *cell;

	emitter->merges = gpml_skip_duplicates && (emitter->counting || query->demand->distinct) &&
					  !query->different_edges && query->rows == GPML_ROW_PER_MATCH &&
					  fit_in_states(query, read);
	foreach(cell, emitter->merges ? shape->conditions : NIL)
	{
		const GpmlCondition *condition = lfirst(cell);

		if (!condition->implied && condition->slot != GPML_DERIVED_SLOT)
			emitter->merges &= !condition->is_volatile && fit_in_states(query, condition->refs);
	}
	for (int i = 0; i < shape->npaths; i++)
	{
		emitter->merges &=
			!(emitter->counting && shape->paths[i].ambiguous && !shape->paths[i].selective);
		emitter->edges_after += gpml_weigh_path(&shape->paths[i]);
	}
}

static bool
repeats_one_edge_far(const GpmlTerm *repeat)
{
	return repeat && ((const GpmlTerm *) linitial(repeat->children))->max_length == 1 &&
		   (repeat->pattern->max == GPML_UNBOUNDED || repeat->pattern->max >= MIN_RESTRICTED_BOUND);
}

/* A count takes its last edges in bulk, so it has less to gain. */
void
gpml_emit_merge(GpmlEmitter *emitter, const GpmlTerm *repeat)
{
	const GpmlScopes *scopes = &emitter->scopes;
	int64 to_come = Max(1 + emitter->counting - emitter->edges_after, 0);
	int64 to_meet = Max(EDGES_TO_MEET - emitter->edges_before, 0);
	GpmlStates states = {.counting = emitter->counting,
						 .restricted = scopes->trail != GPML_NO_CHAIN ||
									   scopes->acyclic != GPML_NO_CHAIN ||
									   scopes->simple != GPML_NO_CHAIN,
						 .leading = GPML_NO_CHAIN};

	if (!emitter->merges || emitter->selecting || emitter->depth != (repeat != NULL) ||
		emitter->nmerges == MAX_MERGES ||
		(states.restricted && states.counting && !repeats_one_edge_far(repeat)))
		return;
	if (repeat)
	{
		int64 body =
			Max(gpml_weigh_length(((const GpmlTerm *) linitial(repeat->children))->max_length), 1);

		states.counts[0] = (int32) Max((to_meet + body - 1) / body, 1);
		states.counts[1] = repeat->pattern->max == GPML_UNBOUNDED
							   ? PG_INT32_MAX
							   : repeat->pattern->max - (int32) ((to_come + body - 1) / body);
	}
	if (repeat ? states.counts[0] > states.counts[1] : to_come + to_meet > 0)
		return;
	emitter->nmerges++;
	gpml_emit(emitter, GPML_OP_MERGE, GPML_NO_CHAIN)->states =
		memcpy(palloc(sizeof(GpmlStates)), &states, sizeof(GpmlStates));
}

static void
need_refs(Needs *needs, const Bitmapset *refs, bool in_loop)
{
	foreach_member(i, refs)
	{
		const GpmlRef *ref = &needs->query->refs[i];
		ListCell *cell;

		foreach(cell, ref->variables)
		{
			int variable = lfirst_int(cell);
			int depth = needs->query->variables[variable].depth;

			if (ref->kind == GPML_REF_PATH_LENGTH)
				needs->lengths = bms_add_member(needs->lengths, variable);
			else if (depth == 0)
				needs->elements = bms_add_member(needs->elements, variable);
			else if (ref->kind == GPML_REF_PREVIOUS && depth == 1 && in_loop)
				needs->recalled = bms_add_member(needs->recalled, variable);
		}
	}
}

/* What only prunes changes no completion. */
static void
need_instruction(Needs *needs, const GpmlInstruction *at, bool in_loop)
{
	ListCell *cell;

	if (at->op == GPML_OP_RESUME || at->op == GPML_OP_AIM ||
		(gpml_joins(at) && needs->query->variables[at->chain].depth == 0))
		needs->elements = bms_add_member(needs->elements, at->chain);
	if (gpml_opcode(at)->operands == GPML_HAS_TEST)
		needs->all |= at->test.deferred != GPML_NO_CHAIN;
	foreach(cell, gpml_conditions_of(at))
	{
		const GpmlCondition *condition = lfirst(cell);

		if (condition->slot != GPML_DERIVED_SLOT)
			need_refs(needs, condition->refs, in_loop);
		if (in_loop && condition->previous && at->test.lag == GPML_LAG_BEHIND && at->depth == 1)
			needs->recalled = bms_add_members(needs->recalled, condition->variables);
	}
}

static List *
members_of(const Bitmapset *set, const Bitmapset *among)
{
	List *members = NIL;

	foreach_member(member, bms_intersect(set, among))
		members = lappend_int(members, member);
	return members;
}

/* Could a restrictor refuse an edge of the second instruction for one of the first? */
static bool
may_collide(const GpmlInstruction *earlier, const GpmlInstruction *later)
{
	bool by_vertex =
		later->edge.scopes.acyclic != GPML_NO_CHAIN || later->edge.scopes.simple != GPML_NO_CHAIN;

	CHECK_FOR_INTERRUPTS();
	for (const GpmlMove *a = earlier->edge.moves; a < earlier->edge.moves + earlier->edge.nmoves;
		 a++)
	{
		for (const GpmlMove *b = later->edge.moves; b < later->edge.moves + later->edge.nmoves; b++)
		{
			if (a->edge_table == b->edge_table ||
				(by_vertex && (a->from_table == b->to_table || a->to_table == b->to_table)))
				return true;
		}
	}
	return false;
}

static bool
has_every_move(const GpmlInstruction *edge, const GpmlInstruction *other)
{
	int found = 0;

	for (const GpmlMove *a = edge->edge.moves; a < edge->edge.moves + edge->edge.nmoves; a++)
	{
		for (const GpmlMove *b = other->edge.moves; b < other->edge.moves + other->edge.nmoves; b++)
			found += a->edge_table == b->edge_table && a->from_end == b->from_end;
	}
	return found == other->edge.nmoves;
}

/* The one EDGE in a loop's body, if each iteration is alike and nothing else cuts the search short.
 */
static const GpmlInstruction *
repeated_edge(const GpmlInstruction *code, const GpmlInstruction *loop, bool *takes_all)
{
	const GpmlInstruction *edge = NULL;
	ListCell *cell;

	*takes_all = true;
	for (const GpmlInstruction *at = &code[loop->target] + 1; at < loop - 1; at++)
	{
		if ((at->op != GPML_OP_EDGE && at->op != GPML_OP_NODE && at->op != GPML_OP_CHECK) ||
			(at->op == GPML_OP_EDGE && edge))
			return NULL;
		foreach(cell, gpml_conditions_of(at))
		{
			if (!((const GpmlCondition *) lfirst(cell))->plain)
				return NULL;
		}
		edge = at->op == GPML_OP_EDGE ? at : edge;
		*takes_all &= gpml_conditions_of(at) == NIL && !gpml_joins(at) &&
					  (at->op != GPML_OP_NODE || at->node.any_table);
	}
	return edge && (edge->edge.aim == NULL || edge->edge.aim->max_length == GPML_UNBOUNDED) ? edge
																							: NULL;
}

/* Would a search from the loop go round a cycle, whenever any prefix can bar a completion? */
static bool
meets_every_obstacle(const GpmlEmitter *emitter, const GpmlInstruction *loop)
{
	const GpmlInstruction *code = emitter->code;
	const GpmlInstruction *first = loop;
	const GpmlInstruction *end = loop;
	bool takes_all;
	const GpmlInstruction *edge = repeated_edge(code, loop, &takes_all);

	while (first->op != GPML_OP_OPEN || !first->bracket.whole)
		first--;
	while (end->op != GPML_OP_CLOSE || !end->bracket.whole)
		end++;
	for (const GpmlInstruction *at = first + 2; at < end; at++)
	{
		if (edge == NULL || at->op == GPML_OP_OPEN || at->op == GPML_OP_RESUME ||
			at->op == GPML_OP_LIMIT)
			return false;
		for (const GpmlInstruction *later = edge;
			 at < edge && at->op == GPML_OP_EDGE && later < end; later++)
		{
			if (later->op == GPML_OP_EDGE && may_collide(at, later))
				return false;
		}
		if (at > edge && at->op == GPML_OP_EDGE && may_collide(edge, at) &&
			!(takes_all && has_every_move(edge, at)))
			return false;
	}
	return first[1].op == GPML_OP_OPEN && first[1].bracket.restricts;
}

static void
find_key(GpmlEmitter *emitter, int place, const Bitmapset *read, const Bitmapset *pushed)
{
	const GpmlInstruction *code = emitter->code;
	GpmlStates *states = code[place].states;
	Needs needs = {emitter->shape->query};

	states->loop = code[place].depth > 0 ? &code[place + 1] : NULL;
	need_refs(&needs, read, false);
	for (int i = states->loop ? states->loop->target : place; i < emitter->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		need_instruction(&needs, &code[i], i < place);
	}
	states->elements = members_of(needs.elements, pushed);
	states->recalled = members_of(needs.recalled, pushed);
	states->lengths = members_of(needs.lengths, pushed);
	states->inert = needs.all || (states->restricted && states->counting &&
								  !meets_every_obstacle(emitter, states->loop));
	states->nsets = emitter->nmerges;
	if (code[0].op == GPML_OP_CHOOSE && code[1].op == GPML_OP_NODE &&
		list_member_int(states->elements, code[1].chain))
		states->leading = code[1].chain;
}

void
gpml_finish_merges(GpmlEmitter *emitter, const Bitmapset *read)
{
	Bitmapset *pushed = NULL;

	for (int i = 0; emitter->nmerges > 0 && i < emitter->count; i++)
	{
		if (emitter->code[i].op == GPML_OP_MERGE)
			find_key(emitter, i, read, pushed);
		else if (emitter->code[i].chain != GPML_NO_CHAIN)
			pushed = bms_add_member(pushed, emitter->code[i].chain);
	}
}
