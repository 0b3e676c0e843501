/*
 * selective.c
 *		Emits the programs of a selector.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "common/settings.h"
#include "compile/emit.h"
#include "compile/selective.h"
#include "pattern/ambiguity.h"
#include "pattern/demand.h"

/* From one start, trying each walk of up to so many edges is less work than a search for each far
 * end. */
#define FEW_EDGES 4

typedef struct Selective
{
	const GpmlStop *near;
	const GpmlStop *far;
	bool reversed;
	bool lists_far_ends;
	bool may_pool;
	const Bitmapset *read;
} Selective;

bool
gpml_commutes_with_selector(const GpmlPathShape *path, const GpmlCondition *condition)
{
	return condition->slot != GPML_DERIVED_SLOT &&
		   !bms_overlap(condition->variables, path->interior);
}

/*
 * A selector may pass over restrictors and conditions on stretches only if
 * listing the walks that it then finds must come to an end.
 */
static bool
can_relax(const GpmlTerm *term, bool guarded, bool in_loop)
{
	ListCell *cell;

	check_stack_depth();
	if (term->cost && !bms_is_empty(term->cost->spans))
		return false;
	if (term->kind == GPML_REPEAT && term->pattern->max == GPML_UNBOUNDED && !guarded)
		return false;
	guarded =
		guarded || (term->kind == GPML_SUBPATH && term->pattern->mode != GPML_WALK && !in_loop);
	foreach(cell, term->children)
	{
		if (!can_relax(lfirst(cell), guarded, in_loop || term->kind == GPML_REPEAT))
			return false;
	}
	return true;
}

/* Does anything outside the selective path look inside it? */
static bool
needs_trace(const GpmlEmitter *emitter, const Bitmapset *read, List *own_conditions)
{
	const GpmlShape *shape = emitter->shape;
	const GpmlPathShape *path = emitter->path;
	Bitmapset *refs = bms_copy(read);
	ListCell *cell;

	if (shape->query->rows != GPML_ROW_PER_MATCH ||
		(shape->query->different_edges && shape->npaths > 1))
		return true;
	for (int i = 0; i < shape->npaths; i++)
	{
		if (&shape->paths[i] != path &&
			bms_overlap(shape->paths[i].term->variables, path->interior))
			return true;
	}
	foreach(cell, shape->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);

		if (!condition->implied && condition->slot != GPML_DERIVED_SLOT &&
			!list_member_ptr(own_conditions, condition))
			refs = bms_add_members(refs, condition->refs);
	}
	foreach_member(i, refs)
	{
		const GpmlRef *ref = &shape->query->refs[i];

		if (ref->kind == GPML_REF_ELEMENT_NUMBER ||
			bms_overlap(gpml_ref_variables(ref), path->interior))
			return true;
		if (list_member_int(ref->variables, path->path->variable) &&
			ref->kind != GPML_REF_PATH_LENGTH && ref->kind != GPML_REF_PATH_COST)
			return true;
	}
	return false;
}

/* The conditions and costs that the instructions from "first" on evaluate. */
static List *
conditions_since(const GpmlEmitter *emitter, int first)
{
	List *conditions = NIL;

	for (int i = first; i < emitter->count; i++)
		conditions = list_concat(conditions, gpml_conditions_of(&emitter->code[i]));
	return conditions;
}

/* Is nothing done with the vertex at this end but to test it, before the path is searched? */
static bool
is_only_tested(const GpmlEmitter *emitter, const Selective *selective, const GpmlStop *stop)
{
	const GpmlShape *shape = emitter->shape;
	const GpmlDemand *demand = shape->query->demand;
	List *filters = gpml_filters_on(emitter, stop->variables);
	ListCell *cell;

	if (!demand->distinct || demand->per_pair != 1 ||
		!bms_is_member((int) (emitter->path - shape->paths), demand->loose_paths) ||
		bms_overlap(stop->variables, shape->repeated) ||
		bms_overlap(selective->near->variables, selective->far->variables))
		return false;
	foreach_member(i, selective->read)
	{
		if (bms_overlap(gpml_ref_variables(&shape->query->refs[i]), stop->variables))
			return false;
	}
	foreach(cell, shape->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);

		if (bms_overlap(condition->variables, stop->variables) &&
			!list_member_ptr(filters, condition))
			return false;
	}
	return true;
}

/* The programs that list the far ends, and test one.  Returns the conditions still pending. */
static List *
emit_far_end(GpmlEmitter *emitter, const Selective *selective, GpmlSelection *selection)
{
	const GpmlStop *stop = selective->far;
	bool is_bound = bms_overlap(stop->variables, emitter->settled);
	GpmlEmitter before = *emitter;
	List *pending;

	if (selective->lists_far_ends || is_bound)
	{
		selection->far_list = emitter->count;
		gpml_emit_start(emitter, stop);
		gpml_emit(emitter, GPML_OP_ACCEPT, GPML_NO_CHAIN);
	}
	if (!is_bound)
	{
		int first = emitter->count;

		emitter->pending = before.pending;
		emitter->settled = before.settled;
		emitter->possible = stop->tables;
		gpml_emit_bindings(emitter, stop->variables, stop->tables);
		gpml_emit_checks(emitter);
		if (conditions_since(emitter, first) != NIL)
			selection->far_test = first;
		gpml_emit(emitter, GPML_OP_ACCEPT, GPML_NO_CHAIN);
	}

	pending = emitter->pending;
	emitter->settled = before.settled;
	emitter->possible = before.possible;
	return pending;
}

static void
emit_body(GpmlEmitter *emitter, const Selective *selective, GpmlSelection *selection)
{
	const GpmlPathShape *path = emitter->path;
	const GpmlPrefix *prefix = &path->path->prefix;
	bool different_edges = emitter->shape->query->different_edges;
	ListCell *cell;

	selection->body = emitter->count;
	selection->hidden = bms_overlap(path->interior, emitter->settled)
							? bms_intersect(path->interior, emitter->settled)
							: NULL;
	selection->fixed = emitter->settled = bms_difference(emitter->settled, selection->hidden);
	emitter->selecting = true;
	emitter->reversed = selective->reversed;
	emitter->awaited = selection->far_list < 0 && !path->has_costs &&
							   path->term->max_length != GPML_UNBOUNDED &&
							   path->term->max_length <= FEW_EDGES
						   ? selective->far->variables
						   : NULL;
	emitter->relaxing = can_relax(path->term, prefix->mode != GPML_WALK || different_edges, false);
	emitter->length_bounds =
		prefix->selector != GPML_SELECT_CHEAPEST && gpml_length_decides(path->term);
	emitter->pending = NIL;
	foreach(cell, gpml_region_conditions(path->term))
	{
		if (!gpml_commutes_with_selector(path, lfirst(cell)))
			gpml_add_pending(emitter, lfirst(cell));
	}

	gpml_leave_restrictors(emitter);
	if (prefix->mode != GPML_WALK)
		gpml_emit_restrictor(emitter, prefix->mode, emitter->nchains++);
	if (different_edges)
		gpml_emit_restrictor(emitter, GPML_TRAIL, emitter->nchains++);
	for (int i = selection->body; i < emitter->count; i++)
		emitter->code[i].target = -1;
	gpml_emit_scope(emitter, path->term);
	for (int i = selection->body; i < emitter->count && emitter->code[i].target == -1; i++)
		emitter->code[i].target = emitter->count;
	gpml_emit(emitter, GPML_OP_ACCEPT, GPML_NO_CHAIN);
	selection->body_end = emitter->count;
	for (int i = selection->body; i < emitter->count; i++)
		selection->validates = selection->validates || gpml_is_validated_later(&emitter->code[i]);

	if (emitter->pending != NIL)
		ereport(ERROR, (errcode(ERRCODE_INVALID_RECURSION),
						errmsg("conditions of selective paths depend on each other in a cycle")));
	gpml_find_liveness(emitter, selection->body, selection->fixed);
	emitter->selecting = emitter->reversed = emitter->relaxing = emitter->length_bounds = false;
}

static void
emit_near_end(GpmlEmitter *emitter, const Selective *selective, GpmlSelection *selection)
{
	int first = emitter->count;

	gpml_emit_start(emitter, selective->near);
	selection->seeds =
		emitter->code[first].op == GPML_OP_CHOOSE ? emitter->code[first].chooser : NULL;
}

static GpmlSelection
emit_selective(GpmlEmitter *emitter, const Selective *selective)
{
	const GpmlStop *far = selective->far;
	const GpmlDemand *demand = emitter->shape->query->demand;
	GpmlSelection selection = {.path = emitter->path,
							   .number = (int) (emitter->path - emitter->shape->paths),
							   .start_list = -1,
							   .far_list = -1,
							   .far_test = -1};
	bool pools = selective->may_pool && gpml_share_searches &&
				 is_only_tested(emitter, selective, selective->near);
	Bitmapset *settled;
	List *pending;
	int prefetch;

	if (bms_overlap(emitter->guessed, far->variables))
		gpml_emit_start(emitter, far);
	if (!pools)
		emit_near_end(emitter, selective, &selection);
	settled = emitter->settled;
	gpml_emit_whole(emitter, GPML_OP_OPEN);
	selection.choose = emitter->count;
	gpml_emit(emitter, GPML_OP_CHOOSE, GPML_NO_CHAIN);
	if (pools)
	{

		selection.start_list = emitter->count;
		emit_near_end(emitter, selective, &selection);
		gpml_emit(emitter, GPML_OP_ACCEPT, GPML_NO_CHAIN);
		emitter->settled = settled;
	}

	selection.one_end = is_only_tested(emitter, selective, far);
	pending = emit_far_end(emitter, selective, &selection);
	prefetch = gpml_emit_prefetch(emitter);
	emit_body(emitter, selective, &selection);
	gpml_finish_prefetch(emitter, prefetch);
	selection.prefetch = prefetch >= 0 ? emitter->code[prefetch].aim : NULL;
	selection.needs_trace =
		needs_trace(emitter, selective->read, conditions_since(emitter, selection.body));
	selection.weighs = emitter->counting && !selection.needs_trace;
	selection.ordered = demand->ordered && demand->sorting_path == selection.number;

	emitter->code[selection.choose].target = emitter->count;
	emitter->pending = pending;
	emitter->settled = settled;
	emitter->possible = far->tables;
	gpml_emit_bindings(emitter, far->variables, far->tables);
	gpml_emit_whole(emitter, GPML_OP_CLOSE);
	if (emitter->shape->query->different_edges && selection.needs_trace)
		gpml_emit(emitter, GPML_OP_DISJOINT, emitter->path->path->variable);
	return selection;
}

/*
 * A selector cannot put off a condition of every iteration until a later
 * variable is bound.  It guesses that variable first, which a trial reveals.
 * That also shows whether a path is read, and with it the start that it came from.
 */
GpmlSelection
gpml_compile_selective(GpmlEmitter *emitter, int stop, bool lists_far_ends, const Bitmapset *read)
{
	const GpmlPathShape *path = emitter->path;
	Selective selective = {&path->stops[stop],
						   &path->stops[stop == 0 ? path->nitems : 0],
						   stop != 0,
						   lists_far_ends,
						   true,
						   read};
	GpmlEmitter checkpoint = *emitter;
	GpmlSelection selection;

	checkpoint.pending = list_copy(emitter->pending);
	selection = emit_selective(emitter, &selective);
	if (!bms_is_empty(emitter->should_guess) ||
		(selection.start_list >= 0 && selection.needs_trace))
	{
		checkpoint.guessed = emitter->should_guess;
		*emitter = checkpoint;
		selective.may_pool = false;
		selection = emit_selective(emitter, &selective);
	}
	emitter->guessed = emitter->should_guess = NULL;
	return selection;
}
