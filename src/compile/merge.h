/*
 * merge.h
 *		Decides where a depth-first search merges prefixes (machine/states.h), and on what.
 *
 * That is done between the items of a path and after each iteration, if the query
 * ignores duplicates or only counts.  Under a restrictor, a count does it only in a
 * quantifier over one edge, where it pays if the graph has no cycles.
 */
#ifndef GPML_MERGE_H
#define GPML_MERGE_H

#include "compile/emitter.h"

/* A greatest length, as far as it matters here. */
static inline int64
gpml_weigh_length(int64 length)
{
	return length == GPML_UNBOUNDED ? 4 : Min(length, 4);
}

extern int64 gpml_weigh_path(const GpmlPathShape *path);

extern void gpml_plan_merges(GpmlEmitter *emitter, const Bitmapset *read);

/* Emits a MERGE if one may pay here: before an item, or at the end of this quantifier's body. */
extern void gpml_emit_merge(GpmlEmitter *emitter, const GpmlTerm *repeat);

/* Once the program is whole, finds what tells their states apart. */
extern void gpml_finish_merges(GpmlEmitter *emitter, const Bitmapset *read);

#endif
