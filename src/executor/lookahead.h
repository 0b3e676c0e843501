/*
 * lookahead.h
 *		A node on the outer side of a nested loop that can tell what comes next.
 *
 * It passes its child's rows on unchanged.  A search on the inner side may ask
 * it for a key of the rows to come, which it then reads ahead and queues, so
 * that the search can serve many of them at once.  The two find each other
 * through an executor parameter, as a recursive union and its work table do.
 */
#ifndef GPML_LOOKAHEAD_H
#define GPML_LOOKAHEAD_H

#include "nodes/extensible.h"

#define GPML_MAX_LOOKAHEAD 64

typedef struct GpmlLookahead GpmlLookahead;

/* Its plan has the key in custom_exprs, and the parameter's number in custom_private. */
extern const CustomScanMethods gpml_lookahead_methods;

/* Returns NULL if the plan has no such node. */
extern GpmlLookahead *gpml_find_lookahead(EState *estate, int parameter);

/* The key of the row this many after the next, if there is one.  It lasts until the next call. */
extern bool gpml_key_ahead(GpmlLookahead *lookahead, int distance, NullableDatum *key);

#endif
