/*
 * compile.c
 *		Strings a query's paths together into one program.
 *
 * A path without a selector is matched in line, outwards from its starting
 * stop.  One with a selector is left to selective.c.
 */
#include "postgres.h"

#include "compile/merge.h"
#include "miscadmin.h"

#include "common/compat.h"
#include "compile/compile.h"
#include "compile/emit.h"
#include "compile/selective.h"
#include "machine/aim.h"
#include "machine/words.h"
#include "pattern/ceiling.h"
#include "pattern/demand.h"

typedef struct Compiler
{
	GpmlEmitter emitter;
	const GpmlStage *stages;
	Bitmapset *read;
	int query_trail;			 /* under DIFFERENT EDGES: the chain of an OPEN before all paths */
	GpmlCompiledStage *compiled; /* by stage */
} Compiler;

/* A filter on a stretch that could raise an error sees whole matches only, and so comes last. */
static void
add_filters(GpmlEmitter *emitter, bool last)
{
	ListCell *cell;

	foreach(cell, emitter->shape->conditions)
	{
		GpmlCondition *condition = lfirst(cell);

		if (condition->slot == GPML_NO_SLOT && !condition->adopted &&
			last == (!bms_is_empty(condition->spans) && !gpml_is_total(condition->expression)))
			gpml_add_pending(emitter, condition);
	}
	gpml_emit_checks(emitter);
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
			if (!path->selective || gpml_commutes_with_selector(path, lfirst(cell)))
				gpml_add_pending(emitter, lfirst(cell));
		}
	}
	add_filters(emitter, false);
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
		if (item->max_length != 0)
			gpml_emit_merge(emitter, NULL);
		emitter->edges_after -= gpml_weigh_length(item->max_length);
		gpml_emit_item(emitter, item);
		emitter->edges_before += gpml_weigh_length(item->max_length);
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
	GpmlWords *words = path->ambiguous && !emitter->shape->query->demand->distinct
						   ? gpml_words_create(emitter->machine->budget)
						   : NULL;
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
	prefetch = gpml_emit_prefetch(emitter);
	gpml_emit_whole(emitter, GPML_OP_OPEN);
	gpml_leave_restrictors(emitter);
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
	gpml_finish_prefetch(emitter, prefetch);

	gpml_emit_whole(emitter, GPML_OP_CLOSE);
	if (words)
		gpml_emit(emitter, GPML_OP_DISTINCT, variable)->words = words;
	for (int i = first; i < emitter->count; i++)
	{
		if (emitter->code[i].op == GPML_OP_EDGE && emitter->code[i].edge.aim)
			return "depth first, guided from the far end";
	}
	return "depth first";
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

		if (condition->step_of)
			condition->step_of->chain = emitter->nchains++;
		emitter->observed = bms_add_members(emitter->observed, condition->variables);
		emitter->observed = bms_add_members(emitter->observed, condition->previous);
	}

	compiler->query_trail = GPML_NO_CHAIN;
	if (query->different_edges)
	{
		compiler->query_trail = emitter->nchains++;
		gpml_emit(emitter, GPML_OP_OPEN, compiler->query_trail);
	}
	gpml_plan_merges(emitter, compiler->read);
	add_global_conditions(emitter);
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
		else if (at->op != GPML_OP_CLOSE && at->op != GPML_OP_JUMP && at->op != GPML_OP_MERGE &&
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
	{
		compiled->selection =
			gpml_compile_selective(emitter, stage->stop, stage->far_end, compiler->read);
		emitter->edges_before += gpml_weigh_path(emitter->path);
		emitter->edges_after -= gpml_weigh_path(emitter->path);
	}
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

static void
emit_ranks(GpmlEmitter *emitter)
{
	ListCell *cell;

	foreach(cell, emitter->shape->conditions)
	{
		GpmlCeiling *ceiling = ((GpmlCondition *) lfirst(cell))->ceiling;

		if (ceiling && ceiling->nleaders > 0)
			gpml_emit(emitter, GPML_OP_RANK, GPML_NO_CHAIN)->ceiling = ceiling;
	}
}

GpmlProgram
gpml_compile(GpmlMachine *machine, const GpmlShape *shape, const GpmlStage *stages, Bitmapset *read,
			 bool counting)
{
	Compiler compiler = {.emitter = {.machine = machine, .shape = shape, .counting = counting},
						 .stages = stages,
						 .read = read,
						 .compiled = palloc0(shape->npaths * sizeof(GpmlCompiledStage))};
	GpmlEmitter *emitter = &compiler.emitter;
	int aimed_items = 0;

	begin_program(&compiler);
	for (int i = 0; i < shape->npaths; i++)
		compile_stage(&compiler, i, &aimed_items);
	add_filters(emitter, true);
	emit_ranks(emitter);
	gpml_emit(emitter, GPML_OP_ACCEPT, GPML_NO_CHAIN);
	if (emitter->pending != NIL)
		elog(ERROR, "a condition of the graph pattern was never placed");
	gpml_finish_merges(emitter, read);
	look_past_edges(emitter, counting);
	return (GpmlProgram){emitter->code, emitter->count, emitter->nchains, compiler.compiled};
}
