/*
 * audit.h
 *		Decides whether a NULL, negative or infinite cost is an error.
 *
 * It is one just if it lies on a walk that fits the body, from a start to a far
 * end that is wanted: then no path between the two can be called the cheapest.
 * What a finder happens to meet depends on the finder, and so decides nothing.
 *
 * The audit takes three steps, each only if the one before leaves doubt.  It asks
 * whether any row could give a flawed cost.  It floods all that the start can
 * reach.  It explores the product, to learn where the walks with a flaw end.
 * It lies in the search's memory context.
 */
#ifndef GPML_AUDIT_H
#define GPML_AUDIT_H

#include "find/finder.h"

typedef struct GpmlAudit GpmlAudit;
typedef bool (*GpmlEndTest)(void *argument, GpmlElement end);

/* Returns NULL if the body has no cost that gives the same value each time. */
extern GpmlAudit *gpml_audit_create(GpmlMachine *machine, const GpmlSelection *selection);

/* Raises the error, if there is one, for the machine's vertex. */
extern void gpml_audit_start(GpmlAudit *audit, GpmlEndTest is_wanted, void *argument);

#endif
