/*
 * tracking.h
 *		Whether all changes to a table reach its journal, and have done without a break.
 */
#ifndef GPML_TRACKING_H
#define GPML_TRACKING_H

#include "storage/itemptr.h"
#include "utils/relcache.h"

/* An unbroken stretch of that.  Disabling the trigger makes a new version of its row. */
typedef struct GpmlTracking
{
	Oid journal;
	Oid trigger;
	TransactionId version;
	ItemPointerData place; /* of that row */
} GpmlTracking;

/* A quick test, which may err towards true. */
extern bool gpml_may_be_tracked(Relation table);

/* Returns false if the table lacks a journal, or a trigger that is committed and enabled always. */
extern bool gpml_find_tracking(Relation table, GpmlTracking *tracking);

/* Returns the journal, or NULL if the stretch has ended.  The caller has locked the table. */
extern Relation gpml_open_tracking(const GpmlTracking *tracking);

/* Is all that this transaction has written to a tracked table in gpml_own_pages()? */
extern bool gpml_own_pages_are_known(Relation table);

/* Does the relation have a trigger with this one of the extension's functions? */
extern bool gpml_has_trigger(Oid relid, const char *function);

/* Has gpml.track() marked the graph? */
static inline bool
gpml_graph_is_tracked(Oid graph)
{
	return gpml_has_trigger(graph, "mark_tracked");
}

#endif
