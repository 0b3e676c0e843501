/*
 * selector.h
 *		Applies a path's selector, for one starting vertex at a time.
 *
 * A finder (find/finder.h) proposes paths to each far end in order of cost.  The
 * selector validates and deduplicates them, keeps as many as the selector asks
 * for, and replays each into the trace if anything will read it.
 */
#ifndef GPML_SELECTOR_H
#define GPML_SELECTOR_H

#include "select/method.h"

extern GpmlChooser *gpml_selector_create(GpmlMachine *machine, const GpmlSelection *selection);

/* The methods that have run, or the one that is expected to. */
extern GpmlMethodSet gpml_selector_methods(const GpmlChooser *chooser, bool used);

#endif
