/*
 * words.h
 *		A set of reduced path bindings, for patterns that can match one twice.
 *
 * It holds each whole binding, in a memory context of its own below the
 * search's.  Adding one takes time in proportion to its length.
 */
#ifndef GPML_WORDS_H
#define GPML_WORDS_H

#include "machine/trace.h"

typedef struct GpmlWords GpmlWords;

extern GpmlWords *gpml_words_create(GpmlBudget *budget);
extern void gpml_words_forget(GpmlWords *words);

/* Adds the binding that the events from "first" on spell.  Returns false if it was there. */
extern bool gpml_words_add(GpmlWords *words, const GpmlTrace *trace, int32 first);

#endif
