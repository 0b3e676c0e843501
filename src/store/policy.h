/*
 * policy.h
 *		Decides when an edge table stops being probed, and what takes the place of probes.
 */
#ifndef GPML_POLICY_H
#define GPML_POLICY_H

#include "store/edges.h"

/* Looks in the cache. */
extern void gpml_consider_edges(GpmlEdges *edges);

/* Gets the arrays if that is less work than this many more probes, and rows beyond the usual. */
extern void gpml_weigh_probes(GpmlEdgeSide *side, uint32 count, double rows);

/* Puts an image that is waiting to use, if that is less work than a scan that it would spare. */
extern void gpml_weigh_scan(GpmlEdges *edges, double work);

/* Finds the cache's image and its suspects, if there is one, and takes no predicate lock. */
extern bool gpml_peek_at_image(GpmlEdges *edges, GpmlDirt *dirt);

/* At the end of a scan.  It may read the table. */
extern void gpml_settle_debt(GpmlEdges *edges);

/* For a table that has not been considered.  Negative if it cannot be cached. */
extern double gpml_work_to_cache(GpmlEdges *edges);

/* Makes sure that the cache has an image, and that its delta is up to date.  Returns why it cannot,
 * or NULL. */
extern const char *gpml_warm_edges(GpmlEdges *edges);

#endif
