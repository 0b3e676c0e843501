/*
 * emit.h
 *		Turns terms into instructions; compile.c strings the paths together.
 *
 * A condition belongs to a region: the whole query, a selector's body, a
 * branch, or the body of a quantifier or of ?.  It is checked at the first
 * point in its region at which its variables are settled.  If there is none,
 * the region leaves a DEFER, and hands the condition to the region around it.
 */
#ifndef GPML_EMIT_H
#define GPML_EMIT_H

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

	/* in the body of a selector */
	bool selecting;
	bool relaxing;
	bool length_bounds; /* a limit on the length can stand in for the upper bound */
	Bitmapset *guessed;
	Bitmapset *should_guess; /* read from inside a quantifier before their declaration */
} GpmlEmitter;

/* The result is valid until the next instruction is emitted. */
extern GpmlInstruction *gpml_emit(GpmlEmitter *emitter, GpmlOp op, int chain);

extern void gpml_add_pending(GpmlEmitter *emitter, GpmlCondition *condition);

/* Emits a CHECK for each pending condition whose variables are settled. */
extern void gpml_emit_checks(GpmlEmitter *emitter);

/* Binds or joins variables at the current vertex, ahead of their declarations. */
extern void gpml_emit_bindings(GpmlEmitter *emitter, Bitmapset *variables, Bitmapset *tables);

/* Goes to each vertex that the variables can be bound to, and binds them. */
extern void gpml_emit_start(GpmlEmitter *emitter, const GpmlStop *stop);

/* Begins a restrictor's scope at the current vertex, and returns the OPEN's place. */
extern int gpml_emit_restrictor(GpmlEmitter *emitter, GpmlMode mode, int chain);

extern void gpml_emit_item(GpmlEmitter *emitter, const GpmlTerm *item);

/* Adds what was written on a term and had to wait until it was matched. */
extern void gpml_finish_term(GpmlEmitter *emitter, const GpmlTerm *term);

/* Emits a region's sequence, whose conditions are pending, with the guesses that it needs. */
extern void gpml_emit_scope(GpmlEmitter *emitter, const GpmlTerm *sequence);

/* liveness.c: fills in how long each event of a selector's body matters. */
extern void gpml_find_liveness(const GpmlEmitter *emitter, int first, Bitmapset *fixed);

#endif
