/*
 * keep.h
 *		Fills the cache on request, and for queries that did not search.
 */
#ifndef GPML_KEEP_H
#define GPML_KEEP_H

#include "catalog/graph.h"

typedef enum GpmlRenewal
{
	GPML_RENEW_NOTHING, /* only make or load what is missing, and bring deltas up to date */
	GPML_RENEW_TABLE,	/* make a new image of the table */
	GPML_RENEW_STALE	/* and of its vertices, but only of those that have changed */
} GpmlRenewal;

/*
 * Puts a table in the cache with these properties, under the active snapshot, and
 * saves it if the graph is tracked.  Returns why it could not, or NULL.  Vertices enter
 * the cache only with their edges.
 */
extern const char *gpml_tend_table(const GpmlGraph *graph, int table, const Bitmapset *properties,
								   Oid role, GpmlRenewal renewal);

/* A copy of the graph in which a job's columns are further properties of its table. */
extern const GpmlGraph *gpml_graph_for_job(const GpmlGraph *graph, int table, Oid role,
										   const char *columns, Bitmapset **properties);

/*
 * Says that a query lost about so many nanoseconds because the cache lacks an edge table.  Once
 * that has added up, the table is cached, and plans that use the graph are made anew.
 */
extern void gpml_note_missed_cache(const GpmlGraph *graph, int edge_table, Oid role, double work);

#endif
