/*
 * values.h
 *		What references.c needs of values.c beyond state.h.  Results are in the current context.
 */
#ifndef GPML_VALUES_H
#define GPML_VALUES_H

#include "utils/jsonb.h"

#include "executor/state.h"

/* An element's labels, or the names of its properties, as a sorted text[]. */
extern Datum gpml_names_value(GpmlScan *scan, GpmlElement element, bool of_properties);

extern Jsonb *gpml_property_to_jsonb(GpmlScan *scan, int property, Datum value);

/* Adds a member or an item to what is being built.  NULL stands for JSON's null. */
extern void gpml_push_jsonb(JsonbParseState **state, JsonbIteratorToken token, Jsonb *jsonb);

#endif
