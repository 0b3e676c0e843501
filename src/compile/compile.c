/*
 * compile.c
 *		Strings a query's paths together into one program.
 *
 * A path without a selector is matched in line, outwards from its starting
 * stop.  A path with one becomes a CHOOSE, followed by two programs that its
 * selector runs: one for the far end, and the body.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "compile/compile.h"
#include "compile/emit.h"
#include "machine/aim.h"
#include "machine/filter.h"
#include "machine/words.h"
#include "pattern/ambiguity.h"

static const GpmlScopes no_scopes = {GPML_NO_CHAIN, GPML_NO_CHAIN, GPML_NO_CHAIN, GPML_NO_CHAIN,
									 GPML_WALK};

typedef struct Compiler
{
	GpmlEmitter emitter;
	const GpmlStage *stages;
	Bitmapset *read;
	bool counting;
	int query_trail;			 /* under DIFFERENT EDGES: the chain of an OPEN before all paths */
	GpmlCompiledStage *compiled; /* by stage */
} Compiler;

/* Is it the same to check this condition of a selective path before or after the selector? */
static bool
commutes_with_selector(const GpmlPathShape *path, const GpmlCondition *condition)
{
	return !bms_overlap(condition->variables, path->interior);
}

/* Adds the conditions that must hold for the whole match, whichever path they are written in. */
static void
add_global_conditions(GpmlEmitter *emitter)
{
	const GpmlShape *shape = emitter->shape;
	ListCell *cell;

	for (int i = 0; i < shape->npaths; i++)
	{
		const GpmlPathShape *path = &shape->paths[i];

		foreach(cell, gpml_region_conditions(path->term))
		{
			if (!path->selective || commutes_with_selector(path, lfirst(cell)))
				gpml_add_pending(emitter, lfirst(cell));
		}
	}
	foreach(cell, shape->conditions)
	{
		if (((GpmlCondition *) lfirst(cell))->slot == GPML_NO_SLOT)
			gpml_add_pending(emitter, lfirst(cell));
	}
}

static void
emit_whole(GpmlEmitter *emitter, GpmlOp op)
{
	gpml_emit(emitter, op, emitter->path->path->variable)->bracket.whole = true;
}

/* Each edge of a remote table is a round trip away, unless asked for together with others. */
static int
emit_prefetch(GpmlEmitter *emitter)
{
	foreach_member(table, emitter->path->tables)
	{
		if (gpml_store_is_remote(emitter->machine->store, table) &&
			emitter->path->term->max_length != 0)
		{
			gpml_emit(emitter, GPML_OP_PREFETCH, GPML_NO_CHAIN)->aim =
				gpml_prefetch_create(emitter->path->term->max_length);
			return emitter->count - 1;
		}
	}
	return -1;
}

/* Gives a PREFETCH the moves of all that has been emitted since. */
static void
finish_prefetch(GpmlEmitter *emitter, int prefetch)
{
	if (prefetch >= 0)
		gpml_aim_along(emitter->code[prefetch].aim, emitter->code + prefetch,
					   emitter->code + emitter->count);
}

static const GpmlTerm *
item_after(const GpmlPathShape *path, int stop, bool reversed)
{
	return list_nth(path->term->children, reversed ? stop - 1 : stop);
}

/*
 * Looks ahead, from a stop, for one whose vertex is bound already.  The search
 * goes on into each later stage that begins where the one before ends.
 * Returns that vertex's variable, or -1, and how many items lie before it.
 */
static int
find_goal(const Compiler *compiler, const GpmlStage *stage, int stop, int *nitems,
		  int64 *max_length)
{
	const GpmlShape *shape = compiler->emitter.shape;
	const GpmlPathShape *path = &shape->paths[stage->path];
	bool reversed = compiler->emitter.reversed;

	*nitems = 0;
	*max_length = 0;
	for (;;)
	{
		const GpmlStop *here = &path->stops[stop];

		CHECK_FOR_INTERRUPTS();
		if (*max_length != 0 && bms_overlap(here->variables, compiler->emitter.settled))
			return bms_next_member(bms_intersect(here->variables, compiler->emitter.settled), -1);
		if (stop != (reversed ? 0 : path->nitems))
		{
			*max_length =
				gpml_add_lengths(*max_length, item_after(path, stop, reversed)->max_length);
			stop += reversed ? -1 : 1;
			++*nitems;
			continue;
		}

		if ((!reversed && stage->stop != 0) || ++stage == compiler->stages + shape->npaths)
			return -1;
		path = &shape->paths[stage->path];
		stop = stage->stop;
		reversed = stop != 0;
		if (path->selective || stage->far_end || (reversed && stop != path->nitems) ||
			!bms_overlap(here->variables, path->stops[stop].variables))
			return -1;
	}
}

/* Emits the items on one side of the starting stop. */
static void
emit_side(Compiler *compiler, const GpmlStage *stage, bool reversed, int *aimed_items)
{
	GpmlEmitter *emitter = &compiler->emitter;
	const GpmlPathShape *path = emitter->path;

	emitter->reversed = reversed;
	for (int stop = stage->stop; stop != (reversed ? 0 : path->nitems); stop += reversed ? -1 : 1)
	{
		const GpmlTerm *item = item_after(path, stop, reversed);

		if (emitter->aim == NULL && item->max_length != 0)
		{
			int64 max_length;
			int goal = find_goal(compiler, stage, stop, aimed_items, &max_length);

			if (goal >= 0)
			{
				emitter->aim = gpml_aim_create(max_length);
				gpml_emit(emitter, GPML_OP_AIM, goal)->aim = emitter->aim;
			}
		}
		gpml_emit_item(emitter, item);
		if (emitter->aim && --*aimed_items == 0)
			emitter->aim = NULL;
	}
	emitter->reversed = false;
}

static const char *
compile_plain(Compiler *compiler, const GpmlStage *stage, int *aimed_items)
{
	GpmlEmitter *emitter = &compiler->emitter;
	const GpmlPathShape *path = emitter->path;
	GpmlWords *words = path->ambiguous ? gpml_words_create(emitter->machine->budget) : NULL;
	int variable = path->path->variable;
	int first = emitter->count;
	Bitmapset *at_start;
	int prefetch;

	if (stage->far_end)
	{
		emitter->observed =
			bms_add_members(emitter->observed, gpml_far_stop(path, stage)->variables);
		gpml_emit_start(emitter, gpml_far_stop(path, stage));
	}
	gpml_emit_start(emitter, &path->stops[stage->stop]);
	at_start = emitter->possible;
	prefetch = emit_prefetch(emitter);
	emit_whole(emitter, GPML_OP_OPEN);
	emitter->scopes = no_scopes;
	emitter->scopes.trail = compiler->query_trail;
	if (path->path->prefix.mode != GPML_WALK)
		gpml_emit_restrictor(emitter, path->path->prefix.mode, emitter->nchains++);
	if (words)
		gpml_emit(emitter, GPML_OP_FORGET, GPML_NO_CHAIN)->words = words;

	emit_side(compiler, stage, false, aimed_items);
	if (stage->stop > 0 && stage->stop < path->nitems)
	{
		gpml_emit(emitter, GPML_OP_RESUME, variable);
		emitter->possible = at_start;
	}
	emit_side(compiler, stage, true, aimed_items);
	gpml_finish_term(emitter, path->term);
	finish_prefetch(emitter, prefetch);

	emit_whole(emitter, GPML_OP_CLOSE);
	if (words)
		gpml_emit(emitter, GPML_OP_DISTINCT, variable)->words = words;
	for (int i = first; i < emitter->count; i++)
	{
		if (emitter->code[i].op == GPML_OP_EDGE && emitter->code[i].edge.aim)
			return "depth first, guided from the far end";
	}
	return "depth first";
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
needs_trace(const Compiler *compiler, const GpmlSelection *selection, List *own_conditions)
{
	const GpmlShape *shape = compiler->emitter.shape;
	const GpmlPathShape *path = selection->path;
	Bitmapset *refs = bms_copy(compiler->read);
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
		if (!list_member_ptr(own_conditions, lfirst(cell)))
			refs = bms_add_members(refs, ((GpmlCondition *) lfirst(cell))->refs);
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

/* The program that lists the far ends, or tests one.  Returns the conditions still pending. */
static List *
emit_far_end(GpmlEmitter *emitter, const GpmlStage *stage, GpmlSelection *selection)
{
	const GpmlStop *stop = gpml_far_stop(emitter->path, stage);
	GpmlEmitter before = *emitter;
	List *pending;

	selection->far_end = emitter->count;
	selection->lists_far_ends = stage->far_end || bms_overlap(stop->variables, emitter->settled);
	if (selection->lists_far_ends)
		gpml_emit_start(emitter, stop);
	else
	{
		emitter->possible = stop->tables;
		gpml_emit_bindings(emitter, stop->variables, stop->tables);
		gpml_emit_checks(emitter);
	}
	selection->tests_far_ends =
		!selection->lists_far_ends && conditions_since(emitter, selection->far_end) != NIL;
	gpml_emit(emitter, GPML_OP_ACCEPT, GPML_NO_CHAIN);

	pending = emitter->pending;
	emitter->settled = before.settled;
	emitter->possible = before.possible;
	return pending;
}

static void
emit_body(GpmlEmitter *emitter, const GpmlStage *stage, GpmlSelection *selection)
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
	emitter->reversed = stage->stop != 0;
	emitter->relaxing = can_relax(path->term, prefix->mode != GPML_WALK || different_edges, false);
	emitter->length_bounds =
		prefix->selector != GPML_SELECT_CHEAPEST && gpml_length_decides(path->term);
	emitter->pending = NIL;
	foreach(cell, gpml_region_conditions(path->term))
	{
		if (!commutes_with_selector(path, lfirst(cell)))
			gpml_add_pending(emitter, lfirst(cell));
	}

	emitter->scopes = no_scopes;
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
emit_selective(Compiler *compiler, const GpmlStage *stage, GpmlSelection *selection)
{
	GpmlEmitter *emitter = &compiler->emitter;
	const GpmlPathShape *path = emitter->path;
	const GpmlStop *far = gpml_far_stop(path, stage);
	Bitmapset *settled;
	List *pending;
	int start;
	int prefetch;

	*selection = (GpmlSelection){.path = path, .number = stage->path};
	if (bms_overlap(emitter->guessed, far->variables))
		gpml_emit_start(emitter, far);
	start = emitter->count;
	gpml_emit_start(emitter, &path->stops[stage->stop]);
	selection->seeds =
		emitter->code[start].op == GPML_OP_CHOOSE ? emitter->code[start].chooser : NULL;
	settled = emitter->settled;
	emit_whole(emitter, GPML_OP_OPEN);
	selection->choose = emitter->count;
	gpml_emit(emitter, GPML_OP_CHOOSE, GPML_NO_CHAIN);

	pending = emit_far_end(emitter, stage, selection);
	prefetch = emit_prefetch(emitter);
	emit_body(emitter, stage, selection);
	finish_prefetch(emitter, prefetch);
	selection->prefetch = prefetch >= 0 ? emitter->code[prefetch].aim : NULL;
	selection->needs_trace =
		needs_trace(compiler, selection, conditions_since(emitter, selection->body));
	selection->weighs = compiler->counting && !selection->needs_trace;

	emitter->code[selection->choose].target = emitter->count;
	emitter->pending = pending;
	emitter->settled = settled;
	emitter->possible = far->tables;
	gpml_emit_bindings(emitter, far->variables, far->tables);
	emit_whole(emitter, GPML_OP_CLOSE);
	if (compiler->query_trail != GPML_NO_CHAIN && selection->needs_trace)
		gpml_emit(emitter, GPML_OP_DISJOINT, path->path->variable);
}

/*
 * A selector cannot put off a condition of every iteration until a later
 * variable is bound.  It guesses that variable first, which a trial reveals.
 */
static void
compile_selective(Compiler *compiler, const GpmlStage *stage, GpmlSelection *selection)
{
	GpmlEmitter *emitter = &compiler->emitter;
	GpmlEmitter checkpoint = *emitter;

	checkpoint.pending = list_copy(emitter->pending);
	emit_selective(compiler, stage, selection);
	if (!bms_is_empty(emitter->should_guess))
	{
		checkpoint.guessed = emitter->should_guess;
		*emitter = checkpoint;
		emit_selective(compiler, stage, selection);
	}
	emitter->guessed = emitter->should_guess = NULL;
}

static void
begin_program(Compiler *compiler)
{
	GpmlEmitter *emitter = &compiler->emitter;
	const GpmlShape *shape = emitter->shape;
	const GpmlQuery *query = shape->query;
	int depth = 0;
	ListCell *cell;

	for (int i = 0; i < query->nvariables; i++)
		depth = Max(depth, query->variables[i].depth);
	emitter->scratch_chain = query->nvariables + depth;
	emitter->nchains = emitter->scratch_chain + 1;

	emitter->observed = bms_copy(shape->repeated);
	foreach_member(i, compiler->read)
		emitter->observed = bms_join(emitter->observed, gpml_ref_variables(&query->refs[i]));
	foreach(cell, shape->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);

		emitter->observed = bms_add_members(emitter->observed, condition->variables);
		emitter->observed = bms_add_members(emitter->observed, condition->previous);
	}

	compiler->query_trail = GPML_NO_CHAIN;
	if (query->different_edges)
	{
		compiler->query_trail = emitter->nchains++;
		gpml_emit(emitter, GPML_OP_OPEN, compiler->query_trail);
	}
	add_global_conditions(emitter);
	gpml_emit_checks(emitter);
}

/* When only counting, an edge after which nothing can fail need not be taken. */
static int
tail_count(const GpmlInstruction *code, const GpmlInstruction *edge)
{
	int count = 0;

	for (const GpmlInstruction *at = edge + 1;;
		 at = at->op == GPML_OP_JUMP ? &code[at->target] : at + 1)
	{
		if (at->op == GPML_OP_ACCEPT)
			return count;
		if (at->op == GPML_OP_LOOP && at->depth == 1 && at->loop.max > 0)
			count = at->loop.max;
		else if (at->op != GPML_OP_CLOSE && at->op != GPML_OP_JUMP &&
				 !(at->op == GPML_OP_NODE && at->node.any_table && !at->node.joins))
			return -1;
	}
}

static const GpmlMove *
likely_next_move(const GpmlInstruction *code, const GpmlInstruction *edge)
{
	const GpmlInstruction *at = edge + 1;

	while (at->op != GPML_OP_EDGE && at->op != GPML_OP_ACCEPT && at->op != GPML_OP_CHOOSE)
		at = at->op == GPML_OP_LOOP ? &code[at->target] : at + 1;
	return gpml_count_moves(at) == 1 ? at->edge.moves : NULL;
}

/* Looks ahead from each edge outside the bodies of selectors. */
static void
look_past_edges(GpmlEmitter *emitter, bool counting)
{
	for (int i = 0; i < emitter->count;
		 i = emitter->code[i].op == GPML_OP_CHOOSE ? emitter->code[i].target : i + 1)
	{
		GpmlInstruction *instruction = &emitter->code[i];

		if (instruction->op != GPML_OP_EDGE)
			continue;
		instruction->edge.next_move = likely_next_move(emitter->code, instruction);
		if (counting)
			instruction->edge.tail_count = tail_count(emitter->code, instruction);
	}
}

static void
compile_stage(Compiler *compiler, int number, int *aimed_items)
{
	GpmlEmitter *emitter = &compiler->emitter;
	const GpmlStage *stage = &compiler->stages[number];
	GpmlCompiledStage *compiled = &compiler->compiled[number];
	int first = emitter->count;

	emitter->path = &emitter->shape->paths[stage->path];
	if (emitter->path->selective)
		compile_selective(compiler, stage, &compiled->selection);
	else
		compiled->method = compile_plain(compiler, stage, aimed_items);
	emitter->settled = bms_union(emitter->settled, emitter->path->term->variables);
	emitter->settled = bms_add_member(emitter->settled, emitter->path->path->variable);
	gpml_emit_checks(emitter);

	for (int i = first; i < emitter->count; i++)
	{
		if (emitter->code[i].op == GPML_OP_CHOOSE && emitter->code[i].chooser)
			compiled->seeds = lappend(compiled->seeds, emitter->code[i].chooser);
	}
}

GpmlProgram
gpml_compile(GpmlMachine *machine, const GpmlShape *shape, const GpmlStage *stages, Bitmapset *read,
			 bool counting)
{
	Compiler compiler = {.emitter = {.machine = machine, .shape = shape},
						 .stages = stages,
						 .read = read,
						 .counting = counting,
						 .compiled = palloc0(shape->npaths * sizeof(GpmlCompiledStage))};
	GpmlEmitter *emitter = &compiler.emitter;
	int aimed_items = 0;

	begin_program(&compiler);
	for (int i = 0; i < shape->npaths; i++)
		compile_stage(&compiler, i, &aimed_items);
	gpml_emit(emitter, GPML_OP_ACCEPT, GPML_NO_CHAIN);
	if (emitter->pending != NIL)
		elog(ERROR, "a condition of the graph pattern was never placed");
	look_past_edges(emitter, counting);
	return (GpmlProgram){emitter->code, emitter->count, emitter->nchains, compiler.compiled};
}
