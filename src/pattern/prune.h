/*
 * prune.h
 *		Prunes a pattern by the graph's schema.
 */
#ifndef GPML_PRUNE_H
#define GPML_PRUNE_H

#include "pattern/term.h"

/* Narrows the tables of a path's terms to those that can take part in a match. */
extern void gpml_prune(const GpmlGraph *graph, GpmlTerm *term);

#endif
