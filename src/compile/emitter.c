/*
 * emitter.c
 *		Appends instructions, and places conditions.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "compile/emitter.h"
#include "machine/aim.h"

#define MAX_PROGRAM_SIZE 200000

typedef struct Pending
{
	GpmlCondition *condition;
	bool is_cost;
	int deferred; /* the chain of its DEFER, once it has left its region */
	bool left_loop;
} Pending;

void
gpml_grow_program(GpmlEmitter *emitter, int size)
{
	CHECK_FOR_INTERRUPTS();
	emitter->size += size;
	if (emitter->size > MAX_PROGRAM_SIZE)
		ereport(ERROR,
				(errcode(ERRCODE_STATEMENT_TOO_COMPLEX),
				 errmsg("automaton of the graph pattern has more than %d instructions and moves",
						MAX_PROGRAM_SIZE),
				 errhint("Give the edge patterns labels, or use quantifiers for repeated parts.")));
}

GpmlInstruction *
gpml_emit(GpmlEmitter *emitter, GpmlOp op, int chain)
{
	GpmlInstruction *instruction;

	gpml_grow_program(emitter, 1);
	if (emitter->count == emitter->capacity)
	{
		GpmlInstruction *old = emitter->code;

		/* The old array stays, for a checkpoint may point to it. */
		emitter->capacity = Max(emitter->capacity * 2, 24);
		emitter->code = palloc(emitter->capacity * sizeof(GpmlInstruction));
		if (old)
			memcpy(emitter->code, old, emitter->count * sizeof(GpmlInstruction));
	}
	instruction = &emitter->code[emitter->count++];

	/* An initialiser would clear only the first member of the union. */
	memset(instruction, 0, sizeof(GpmlInstruction));
	instruction->op = op;
	instruction->chain = chain;
	instruction->depth = emitter->depth;
	instruction->target = emitter->count;
	instruction->reversed = emitter->reversed;
	instruction->live = (GpmlLiveness){.until = -1, .previous_until = -1};
	return instruction;
}

static void
add_pending(GpmlEmitter *emitter, Pending pending)
{
	emitter->pending =
		lappend(emitter->pending, memcpy(palloc(sizeof(Pending)), &pending, sizeof(Pending)));
}

void
gpml_add_pending(GpmlEmitter *emitter, GpmlCondition *condition)
{
	if (!condition->implied)
		add_pending(emitter, (Pending){condition, false, GPML_NO_CHAIN});
}

static bool
is_late(const GpmlEmitter *emitter, const GpmlCondition *condition)
{
	return emitter->reversed && condition->previous;
}

static bool
is_due(const GpmlEmitter *emitter, const Pending *pending, bool is_cost)
{
	return pending->is_cost == is_cost &&
		   bms_is_subset(is_late(emitter, pending->condition) ? pending->condition->previous
															  : pending->condition->variables,
						 emitter->settled);
}

static bool
is_filter(const Pending *pending)
{
	return !pending->is_cost && pending->deferred == GPML_NO_CHAIN && pending->condition->plain &&
		   !pending->condition->step_of;
}

/* Takes the conditions, or the costs, that are due out of the pending list. */
static List *
take_due(GpmlEmitter *emitter, bool is_cost, bool only_plain)
{
	List *due = NIL;
	List *left = NIL;
	ListCell *cell;

	foreach(cell, emitter->pending)
	{
		Pending *pending = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (is_due(emitter, pending, is_cost) && (!only_plain || is_filter(pending)))
			due = lappend(due, pending);
		else
			left = lappend(left, pending);
	}
	if (due)
		emitter->pending = left;
	else
		list_free(left);
	return due;
}

/* A selector's search forgets most of a prefix. */
static void
emit_limit(GpmlEmitter *emitter, GpmlCondition *step)
{
	GpmlInstruction *instruction;

	if (emitter->selecting && step->step_of->measure == GPML_MEASURE_PREFIX)
		return;
	instruction = gpml_emit(emitter, GPML_OP_LIMIT, step->step_of->chain);
	instruction->test.condition = step;
	instruction->test.deferred = GPML_NO_CHAIN;
}

static void
emit_due(GpmlEmitter *emitter, bool is_cost)
{
	ListCell *cell;

	foreach(cell, take_due(emitter, is_cost, false))
	{
		const Pending *pending = lfirst(cell);
		GpmlInstruction *instruction;

		if (pending->condition->step_of)
		{
			emit_limit(emitter, pending->condition);
			continue;
		}
		instruction =
			gpml_emit(emitter, is_cost ? GPML_OP_COST : GPML_OP_CHECK, emitter->scratch_chain);

		instruction->test.condition = pending->condition;
		instruction->test.deferred = pending->deferred;
		instruction->test.lag =
			is_late(emitter, pending->condition) ? GPML_LAG_BEHIND : GPML_LAG_NONE;
		if (!emitter->selecting)
			continue;
		instruction->test.cost_kind = gpml_cost_kind(emitter->path->path->cost_type);
		instruction->test.on_stretch =
			pending->left_loop ||
			bms_overlap(pending->condition->spans, emitter->path->term->variables);
		instruction->test.postponed = instruction->test.on_stretch && emitter->relaxing && !is_cost;
	}
}

void
gpml_emit_checks(GpmlEmitter *emitter)
{
	emit_due(emitter, false);
}

/* Costs come as late as they can within a step, so that conditions shield them. */
void
gpml_emit_costs(GpmlEmitter *emitter)
{
	emit_due(emitter, true);
}

void
gpml_defer_pending(GpmlEmitter *emitter, List *outer, bool is_loop)
{
	List *inner = emitter->pending;
	ListCell *cell;

	emitter->pending = outer;
	foreach(cell, inner)
	{
		Pending pending = *(Pending *) lfirst(cell);
		Bitmapset *missing = bms_difference(pending.condition->variables, emitter->settled);

		if (pending.condition->slot == GPML_DERIVED_SLOT)
			continue;
		if (pending.deferred == GPML_NO_CHAIN)
		{
			pending.deferred = emitter->nchains++;
			gpml_emit(emitter, GPML_OP_DEFER, pending.deferred);
		}
		if (is_loop && emitter->selecting && !bms_overlap(missing, pending.condition->spans) &&
			!(emitter->relaxing && bms_is_subset(missing, emitter->awaited)))
			emitter->should_guess = bms_union(emitter->should_guess, missing);
		pending.left_loop = pending.left_loop || is_loop;
		add_pending(emitter, pending);
	}
}

void
gpml_finish_term(GpmlEmitter *emitter, const GpmlTerm *term)
{
	ListCell *cell;

	foreach(cell, term->conditions)
	{
		if (((GpmlCondition *) lfirst(cell))->is_volatile)
			gpml_add_pending(emitter, lfirst(cell));
	}
	if (term->cost)
		add_pending(emitter, (Pending){term->cost, true, GPML_NO_CHAIN});
	gpml_emit_checks(emitter);
}

void
gpml_emit_whole(GpmlEmitter *emitter, GpmlOp op)
{
	gpml_emit(emitter, op, emitter->path->path->variable)->bracket.whole = true;
}

/* Each edge of a remote table is a round trip away, unless asked for together with others. */
int
gpml_emit_prefetch(GpmlEmitter *emitter)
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

void
gpml_finish_prefetch(GpmlEmitter *emitter, int prefetch)
{
	if (prefetch >= 0)
		gpml_aim_along(emitter->code[prefetch].aim, emitter->code + prefetch,
					   emitter->code + emitter->count);
}

void
gpml_emit_last_checks(GpmlEmitter *emitter, const GpmlTerm *body)
{
	ListCell *cell;

	foreach(cell, emitter->reversed ? gpml_region_conditions(body) : NIL)
	{
		if (is_late(emitter, lfirst(cell)))
			gpml_emit(emitter, GPML_OP_CHECK, emitter->scratch_chain)->test =
				(GpmlTestOperands){lfirst(cell), GPML_NO_CHAIN, GPML_LAG_LAST};
	}
}

List *
gpml_take_filters(GpmlEmitter *emitter)
{
	List *conditions = take_due(emitter, false, true);
	ListCell *cell;

	foreach(cell, conditions)
		lfirst(cell) = ((Pending *) lfirst(cell))->condition;
	return conditions;
}

List *
gpml_filters_on(const GpmlEmitter *emitter, const Bitmapset *variables)
{
	Bitmapset *settled = bms_union(emitter->settled, variables);
	List *conditions = NIL;
	ListCell *cell;

	foreach(cell, emitter->pending)
	{
		const Pending *pending = lfirst(cell);

		if (is_filter(pending) && bms_overlap(pending->condition->variables, variables) &&
			bms_is_subset(pending->condition->variables, settled))
			conditions = lappend(conditions, pending->condition);
	}
	return conditions;
}
