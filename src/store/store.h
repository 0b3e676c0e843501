/*
 * store.h
 *		The element tables of one scan, as dense integers.
 *
 * The store numbers the rows of each element table as it meets them.  A
 * row keeps its number, and every array handed out stays valid and unchanged,
 * until the store is closed.  It shows exactly the rows that its snapshot and
 * role can see, except edges that a restriction rules out; an edge is shown
 * only if both its vertices are.
 *
 * It starts by probing indexes, builds arrays once that has cost as much as
 * building would, and takes them from the shared cache where it can.  Callers
 * notice only the speed.  Any call may read tables, and so number new rows,
 * raise an error or be cancelled.  Memory belongs to the budget's context.
 */
#ifndef GPML_STORE_H
#define GPML_STORE_H

#include "utils/snapshot.h"

#include "catalog/graph.h"
#include "common/array.h"
#include "store/read/types.h"

/*
 * Opening reads nothing, and costs a microsecond or two.  The caller has locked
 * the tables and checked SELECT on their columns.  "uses" has an entry for each
 * table of the graph.  A role of InvalidOid is the current user.
 */
extern GpmlStore *gpml_store_open(const GpmlGraph *graph, const GpmlTableUse *uses, Oid role,
								  Snapshot snapshot, GpmlBudget *budget);
extern void gpml_store_close(GpmlStore *store);

/* Takes hold of every table that is used, and checks the rights that no plan will; see guard.h. */
extern void gpml_store_guard(GpmlStore *store);

extern void gpml_store_restrict(GpmlStore *store, GpmlRestriction restriction, void *argument);

/* For the store's own files, and the tools: opens the table if need be. */
extern struct GpmlTable *gpml_store_table(GpmlStore *store, int index);

/* Every number given out so far is below the result.  One of a hidden vertex has no edges. */
extern uint32 gpml_store_id_limit(GpmlStore *store, int table);

/* Makes an empty map from the table's vertices. */
extern void gpml_store_idmap(GpmlStore *store, int table, GpmlIdMap *map);

/*
 * A property of a row; NULL if the table lacks it.  A value passed by reference
 * lasts at least as long as the current memory context.
 */
extern Datum gpml_store_property(GpmlStore *store, int table, GpmlId id, int property,
								 bool *isnull);

/* If the edge's row found several vertices at this end, returns its own.  Otherwise GPML_NO_ID. */
extern GpmlId gpml_store_chosen_end(GpmlStore *store, int table, GpmlId edge, GpmlEnd end);

/* The row's key, or its table and place if it has none.  Returns the number of values. */
extern int gpml_store_key(GpmlStore *store, int table, GpmlId id, Datum **values, bool **nulls,
						  const Oid **types);

/* Returns false unless the vertices' key is one integer.  The least int64 stands for NULL. */
extern bool gpml_store_integer_keys(GpmlStore *store, int table, const GpmlId *ids, uint32 count,
									int64 *keys);

/*
 * The array for an integer key, or a hot property that the cache can hold.  The
 * result is updated in place when the store gains the array.
 */
extern const GpmlColumn *gpml_store_column(GpmlStore *store, int table, int property);

/*
 * Might a row have one of these GpmlFlaws in a column of numbers?  Edges that the
 * restriction rules out need not count.  It may have to read the whole table, but
 * answers yes if that would take longer than visiting so many edges did.
 */
extern bool gpml_store_may_have_by_now(GpmlStore *store, int table, const Var *column, int flaws,
									   uint64 nedges);

extern GpmlAdjacency *gpml_store_adjacency(GpmlStore *store, int edge_table, GpmlEnd from);

/* Asking again for the same vertex reads no table. */
extern GpmlNeighbours gpml_fetch_neighbours(GpmlAdjacency *adjacency, GpmlId vertex);

/* Says that these vertices' neighbours come next, so that one request or a build can serve all. */
extern void gpml_expect_neighbours(GpmlAdjacency *adjacency, const GpmlId *vertices, uint32 count);

static inline GpmlNeighbours
gpml_neighbours(GpmlAdjacency *adjacency, GpmlId vertex)
{
	uint32 start;

	if (vertex >= adjacency->nflat ||
		(adjacency->patched && (adjacency->patched[vertex / 64] >> (vertex % 64) & 1)))
		return gpml_fetch_neighbours(adjacency, vertex);

	start = adjacency->offsets[vertex];
	return (GpmlNeighbours){
		.vertices = adjacency->vertices + start,
		.edges = adjacency->edges ? adjacency->edges + start : NULL,
		.first_edge = start,
		.count = adjacency->offsets[vertex + 1] - start,
	};
}

/* How far a vertex's edges have been handed out. */
typedef struct GpmlStream
{
	bool more;
	uint32 known;
} GpmlStream;

extern GpmlNeighbours gpml_fetch_some_neighbours(GpmlAdjacency *adjacency, GpmlId vertex,
												 GpmlStream *stream);

/*
 * For a search that may stop early.  Begin with "more" clear.  If it comes back set, a
 * further call gives further edges, perhaps none.
 */
static inline GpmlNeighbours
gpml_some_neighbours(GpmlAdjacency *adjacency, GpmlId vertex, GpmlStream *stream)
{
	return likely(adjacency->nflat > 0 && !stream->more)
			   ? gpml_neighbours(adjacency, vertex)
			   : gpml_fetch_some_neighbours(adjacency, vertex, stream);
}

/* These fetch into the processor's cache; the second reads what the first fetches. */
static inline void
gpml_prefetch_offsets(const GpmlAdjacency *adjacency, GpmlId vertex)
{
	if (vertex < adjacency->nflat)
		gpml_prefetch(&adjacency->offsets[vertex]);
}

static inline void
gpml_prefetch_neighbours(const GpmlAdjacency *adjacency, GpmlId vertex)
{
	if (vertex < adjacency->nflat)
	{
		gpml_prefetch(&adjacency->vertices[adjacency->offsets[vertex]]);
		gpml_prefetch(&adjacency->vertices[adjacency->offsets[vertex + 1]] - 1);
	}
}

static inline GpmlId
gpml_neighbour_edge(const GpmlNeighbours *neighbours, uint32 i)
{
	return neighbours->edges ? neighbours->edges[i] : neighbours->first_edge + i;
}

/*
 * Lists, once each, the vertices of a table that may pass some conditions; the
 * caller tests them again.  The conditions read the table as range table entry
 * 1, hold no subquery or volatile function, and may use PARAM_EXTERN Params
 * numbered from 1, whose values come with each start.
 */
typedef struct GpmlVertexScan GpmlVertexScan;

extern GpmlVertexScan *gpml_vertex_scan_create(GpmlStore *store, int table, List *conditions);
extern void gpml_vertex_scan_start(GpmlVertexScan *scan, const Datum *values, const bool *nulls);

/* Returns GPML_NO_ID at the end. */
extern GpmlId gpml_vertex_scan_next(GpmlVertexScan *scan);

/* Does reading the table take round trips to another server? */
extern bool gpml_store_is_remote(GpmlStore *store, int table);

/* For EXPLAIN: how the vertices are found, such as "index account_pkey". */
extern char *gpml_vertex_scan_describe(GpmlVertexScan *scan);

/* For EXPLAIN: how a table would be read at first or, after a run, how it was. */
extern char *gpml_store_describe(GpmlStore *store, int table, bool verbose);

/* For the planner: could a scan take this edge table from the shared cache now? */
extern bool gpml_edges_are_cached(const GpmlGraph *graph, int edge_table, Oid role);

/* Defines the store's settings. */
extern void gpml_adjacency_init(void);

#endif
