/*
 * emit.h
 *		Turns terms into instructions; compile.c strings the paths together.
 */
#ifndef GPML_EMIT_H
#define GPML_EMIT_H

#include "compile/emitter.h"

/* Binds or joins variables at the current vertex, ahead of their declarations. */
extern void gpml_emit_bindings(GpmlEmitter *emitter, Bitmapset *variables, Bitmapset *tables);

/* Goes to each vertex that the variables can be bound to, and binds them. */
extern void gpml_emit_start(GpmlEmitter *emitter, const GpmlStop *stop);

/* Begins a restrictor's scope at the current vertex, and returns the OPEN's place. */
extern int gpml_emit_restrictor(GpmlEmitter *emitter, GpmlMode mode, int chain);

extern void gpml_emit_item(GpmlEmitter *emitter, const GpmlTerm *item);

/* Emits a region's sequence, whose conditions are pending, with the guesses that it needs. */
extern void gpml_emit_scope(GpmlEmitter *emitter, const GpmlTerm *sequence);

/* liveness.c: fills in how long each event of a selector's body matters. */
extern void gpml_find_liveness(const GpmlEmitter *emitter, int first, Bitmapset *fixed);

#endif
