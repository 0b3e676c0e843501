/*
 * edges.h
 *		The edges of one table: those of an image, and local ones.
 *
 * A local edge was met by a probe or on a dirty page, or belongs to a table
 * that has no image.  Where an image or its delta has a row that is local too, has
 * gone or lacks a vertex, that row is masked.  A vertex with local, masked, added or
 * dead edges is patched: its list is put together when it is first asked for.
 */
#ifndef GPML_EDGES_H
#define GPML_EDGES_H

#include "store/cache/cache.h"
#include "store/lookup.h"

/* The edges of an image and its delta are numbered from 0, and local ones from here. */
#define GPML_FIRST_LOCAL ((GpmlId) 1 << 31)

typedef struct GpmlLocalEdge
{
	GpmlRow row;
	GpmlId ends[2];
	uint32 next[2]; /* the local edge before with the same vertex at that end */
	uint32 read;
	uint32 ordinal;
} GpmlLocalEdge;

typedef struct GpmlVertexEdges
{
	uint32 latest; /* local edge, or GPML_NO_ENTRY */
	uint64 nread;  /* by the longest probe that stopped short */
	bool probed;
	bool listed;
	GpmlNeighbours list;
} GpmlVertexEdges;

/* The table as seen from one end. */
typedef struct GpmlEdgeSide
{
	GpmlAdjacency adjacency;
	struct GpmlEdges *edges;
	GpmlEnd end;
	GpmlVertices *vertices;
	GpmlLookup *lookup; /* made at first use */
	int first_column;	/* of this end's values, in a reader */

	GpmlDictionary touched; /* the vertices that have an entry below */
	GpmlVertexEdges *entries;
	uint32 capacity;
	uint64 *patched;

	/* The lists of vertices that only the delta has patched. */
	GpmlIdMap list_numbers; /* plus one */
	GpmlNeighbours *lists;
	uint32 nlists;
	uint32 list_capacity;

	GpmlReader *probe; /* made at first use */
	GpmlReader *batch;
	struct GpmlVeiledSide *veiled; /* veil.c */
} GpmlEdgeSide;

typedef enum GpmlEdgeState
{
	GPML_EDGES_PROBING,
	GPML_EDGES_BUILT,
	GPML_EDGES_CACHED
} GpmlEdgeState;

typedef struct GpmlEdges
{
	GpmlTable *table;
	GpmlEdgeSide sides[2];
	GpmlEdgeState state;

	List *identity; /* of a planned table's rows: its key, or their places */
	GpmlKeyType *identity_type;
	GpmlDictionary identities;
	GpmlDictionary tuples;	   /* the addresses of the rows that are unnested */
	GpmlDictionary lookalikes; /* hashes of a page and two ends, while addresses may be roots */
	uint32 *first_reads;	   /* by lookalike */
	uint32 read_capacity;
	uint32 *firsts; /* by identity: the row's first local edge */
	uint32 first_capacity;
	GpmlLocalEdge *locals;
	uint32 nlocals;
	uint32 capacity;

	GpmlImage *image; /* in use, or found and waiting; or NULL */
	GpmlDirt dirt;
	GpmlDictionary masked;
	GpmlId *spare; /* room for lists */
	Size nspare;
	Size nallotted;

	/* policy.c */
	bool considered;
	bool postponed;			  /* a sparing store has not looked in the cache yet */
	const char *why_unshared; /* or NULL */
	GpmlImageName name;		  /* unless it is that */
	uint64 serial;			  /* of an image that was found */
	uint64 replaced;		  /* of one that serves others until this query has built another */
	GpmlVertices *changed_vertices; /* that keep it from being shared, or NULL */
	List *held_before;				/* the columns of an image that is being replaced */
	double work;					/* that arrays would have saved */
	double load_work;				/* of a file that is left to a worker */
	double debt;					/* work that a better image would have saved */
	bool lacks_columns;
	bool stuck;			/* with probes: arrays would be too large, or a key is duplicated */
	double finish_work; /* of getting the arrays; negative until it is known */
	double rows;		/* estimates, for a build */
	double vertex_rows;
	uint64 nprobes;
	MemoryContext scratch;
} GpmlEdges;

extern GpmlEdges *gpml_open_edges(GpmlTable *table, GpmlVertices *sources,
								  GpmlVertices *destinations);
extern GpmlLookup *gpml_side_lookup(GpmlEdgeSide *side);

/* What a reader of edges reads first: both ends, then a planned table's identity and columns. */
extern List *gpml_edge_expressions(const GpmlEdges *edges);

static inline int
gpml_count_end_values(const GpmlEdges *edges)
{
	return edges->sides[GPML_DESTINATION].first_column +
		   list_length(edges->table->definition->ends[GPML_DESTINATION].edge_values);
}

static inline GpmlId
gpml_find_end(GpmlEdgeSide *side, const Datum *values, const bool *nulls)
{
	return gpml_look_up(gpml_side_lookup(side), values + side->first_column,
						nulls + side->first_column);
}

/* Finds the vertices of a row read so.  Returns false if it is no edge. */
extern bool gpml_find_ends(GpmlEdges *edges, const Datum *values, const bool *nulls, GpmlId *ends);

/* Makes the row a local edge, unless it is one; or several, if an end finds several vertices. */
extern void gpml_add_local_edge(GpmlEdges *edges, const GpmlId *ends, const GpmlReader *row,
								uint32 read);

/* Gives each local edge the address of its very row, and sees that later ones have theirs. */
extern void gpml_pass_roots(GpmlEdges *edges);

/* Puts a local edge on the lists of its vertices. */
extern void gpml_link_edge(GpmlEdges *edges, uint32 number);

/* These give the vertex an entry, which lasts until another is given one. */
extern GpmlVertexEdges *gpml_patch_vertex(GpmlEdgeSide *side, GpmlId vertex);
extern GpmlVertexEdges *gpml_vertex_edges(GpmlEdgeSide *side, GpmlId vertex);

/* Puts together the list of a vertex whose edges are all known. */
extern GpmlNeighbours gpml_list_edges(GpmlEdgeSide *side, GpmlId vertex, uint32 latest);

/* The same, once for each vertex that has no entry, while an image is in use. */
extern GpmlNeighbours gpml_list_shared_edges(GpmlEdgeSide *side, GpmlId vertex);

extern Datum gpml_edge_column(GpmlEdges *edges, GpmlId id, int column, bool *isnull);

#endif
