/*
 * selector.h
 *		Applies a path's selector, for one starting vertex at a time.
 *
 * A finder (finder.h) proposes paths to each far end in order of cost.  The
 * selector validates and deduplicates them, keeps as many as the selector asks
 * for, and replays each into the trace if anything will read it.
 */
#ifndef GPML_SELECTOR_H
#define GPML_SELECTOR_H

#include "search/finder.h"

/* Sets *method to a description for EXPLAIN. */
extern GpmlChooser *gpml_selector_create(GpmlMachine *machine, const GpmlSelection *selection,
										 const char **method);

#endif
