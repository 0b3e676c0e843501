/*
 * values.h
 *		What references.c needs of values.c beyond state.h.  Results are in the current context.
 */
#ifndef GPML_VALUES_H
#define GPML_VALUES_H

#include "executor/state.h"

/* An element's labels, or the names of its properties, as a sorted text[]. */
extern Datum gpml_names_value(GpmlScan *scan, GpmlElement element, bool of_properties);

#endif
