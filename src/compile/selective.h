/*
 * selective.h
 *		Compiles a path that has a selector.
 *
 * It becomes a CHOOSE, followed by the programs that its selector runs: some for its
 * ends, and the body.
 */
#ifndef GPML_SELECTIVE_H
#define GPML_SELECTIVE_H

#include "compile/emitter.h"
#include "compile/selection.h"

/* Is it the same to check this condition of a selective path before or after the selector? */
extern bool gpml_commutes_with_selector(const GpmlPathShape *path, const GpmlCondition *condition);

/* For the emitter's path.  "read" holds the references that are read from each match. */
extern GpmlSelection gpml_compile_selective(GpmlEmitter *emitter, int stop, bool lists_far_ends,
											const Bitmapset *read);

#endif
