/*
 * emitter.h
 *		The state of the compiler, and the conditions that it has still to place.
 *
 * A condition belongs to a region: the whole query, a selector's body, a
 * branch, or the body of a quantifier or of ?.  It is checked at the first
 * point in its region at which its variables are settled.  If there is none,
 * the region leaves a DEFER, and hands the condition to the region around it.
 */
#ifndef GPML_EMITTER_H
#define GPML_EMITTER_H

#include "machine/machine.h"
#include "pattern/shape.h"

/* Only "pending" grows in place, so a copy of the struct and of that list is a checkpoint. */
typedef struct GpmlEmitter
{
	GpmlMachine *machine;
	const GpmlShape *shape;
	const GpmlPathShape *path;
	GpmlInstruction *code;
	int count;
	int capacity;
	int size; /* instructions and moves */
	int nchains;
	int scratch_chain; /* for events that nothing looks up */
	bool has_seeds;

	Bitmapset *observed; /* variables that something reads or joins on */
	Bitmapset *settled;	 /* variables that are bound, or will stay unbound */
	Bitmapset *possible; /* tables that the vertex can be in */
	List *pending;		 /* conditions of the current region that are still to check */

	int depth;
	bool reversed;
	GpmlScopes scopes;
	bool under_cost;
	struct GpmlAim *aim;

	/* for merge.c; lengths are the greatest possible */
	bool merges;
	int nmerges;
	bool counting;
	int64 edges_before; /* the current item of the path */
	int64 edges_after;

	/* in the body of a selector */
	bool selecting;
	bool relaxing;
	bool length_bounds; /* a limit on the length can stand in for the upper bound */
	Bitmapset *awaited; /* these need no guess */
	Bitmapset *guessed;
	Bitmapset *should_guess; /* read from inside a quantifier before their declaration */
} GpmlEmitter;

static inline void
gpml_leave_restrictors(GpmlEmitter *emitter)
{
	emitter->scopes =
		(GpmlScopes){GPML_NO_CHAIN, GPML_NO_CHAIN, GPML_NO_CHAIN, GPML_NO_CHAIN, GPML_WALK};
}

extern void gpml_grow_program(GpmlEmitter *emitter, int size);

/* The result is valid until the next instruction is emitted. */
extern GpmlInstruction *gpml_emit(GpmlEmitter *emitter, GpmlOp op, int chain);

/* The OPEN or the CLOSE of the current path. */
extern void gpml_emit_whole(GpmlEmitter *emitter, GpmlOp op);

/* Returns the place of the PREFETCH, or -1.  Finishing it gives it the moves emitted since. */
extern int gpml_emit_prefetch(GpmlEmitter *emitter);
extern void gpml_finish_prefetch(GpmlEmitter *emitter, int prefetch);

extern void gpml_add_pending(GpmlEmitter *emitter, GpmlCondition *condition);

/* Adds what was written on a term and had to wait until it was matched. */
extern void gpml_finish_term(GpmlEmitter *emitter, const GpmlTerm *term);

/* These emit each pending condition, or cost, whose variables are settled. */
extern void gpml_emit_checks(GpmlEmitter *emitter);
extern void gpml_emit_costs(GpmlEmitter *emitter);

/* Right after a quantifier: emits what its last iteration still owes. */
extern void gpml_emit_last_checks(GpmlEmitter *emitter, const GpmlTerm *body);

/* Takes those of them that can filter single rows, for the caller to place. */
extern List *gpml_take_filters(GpmlEmitter *emitter);

/* Those that read the variables, and could filter their rows once they are bound. */
extern List *gpml_filters_on(const GpmlEmitter *emitter, const Bitmapset *variables);

/* Hands what a region could not check to the one around it, whose pending list is given. */
extern void gpml_defer_pending(GpmlEmitter *emitter, List *outer, bool is_loop);

#endif
