/*
 * graph.h
 *		A property graph, as the later stages see it.
 *
 * gpml_graph_get() decodes the stored definition once and then serves it from
 * a cache of the backend.  The result is read-only, and stays valid until the
 * end of the transaction even if the graph is changed meanwhile.
 *
 * Expressions here are analysed, and read the element table as range table
 * entry 1.  They hold no subquery, aggregate or volatile function.
 */
#ifndef GPML_GRAPH_H
#define GPML_GRAPH_H

#include "nodes/parsenodes.h"

/* Where tables give one name different types or collations, each of those is a property. */
typedef struct GpmlProperty
{
	char *name;
	Oid type;
	int32 typmod;
	Oid collation;
	char *spelling; /* of a hidden one, which no name finds, as it follows a dot; or NULL */
} GpmlProperty;

typedef enum GpmlEnd
{
	GPML_SOURCE,
	GPML_DESTINATION
} GpmlEnd;

/* How an edge row finds the vertex at one of its ends.  The lists are of one length. */
typedef struct GpmlEdgeEnd
{
	int vertex;		  /* index of the vertex table */
	List *columns;	  /* Vars of the edge table */
	List *referenced; /* Vars of the vertex table; not always its key */

	/*
	 * The ends meet where edge_values[i] operators[i] vertex_values[i] holds
	 * under collations[i].  The values are the Vars above, cast so that each
	 * pair has one type; only smallint, integer and bigint are left to differ.
	 */
	List *edge_values;
	List *vertex_values;
	List *operators;
	List *collations;
} GpmlEdgeEnd;

/* What a column can hold for each row, beyond what is declared. */
typedef enum GpmlDynamic
{
	GPML_DYNAMIC_LABEL,		/* text, an enum or text[] */
	GPML_DYNAMIC_PROPERTIES /* jsonb */
} GpmlDynamic;

typedef struct GpmlElementTable
{
	int index; /* in GpmlGraph.tables */
	char *alias;
	bool is_edge;
	bool undirected;
	Oid relid;		 /* InvalidOid for a subquery */
	Query *subquery; /* not rewritten; or NULL */
	List *key;		 /* Vars; NIL where the row itself is the identity */
	Bitmapset *labels;
	Expr **properties;	  /* one for each property of the graph, NULL where lacking */
	List *property_order; /* the indexes of those it has, as declared */
	GpmlEdgeEnd ends[2];  /* by GpmlEnd */
	int dynamic[2];		  /* by GpmlDynamic: the hidden property that is the column, or -1 */
} GpmlElementTable;

typedef struct GpmlGraph
{
	Oid relid;
	int ntables;
	GpmlElementTable *tables; /* vertex tables, then edge tables, each as declared */
	int nlabels;
	char **labels;
	int nproperties;
	GpmlProperty *properties;
	int nhidden; /* so many of them, the last, are a query's own; see analyze/hidden.h */
} GpmlGraph;

/* Locks the graph, but not its tables, and checks no privilege.  Raises an error if it is none. */
extern const GpmlGraph *gpml_graph_get(Oid relid);

/*
 * Until it is called with NULL, gpml_graph_get() returns this in place of the
 * stored graph of its OID.  Nothing may be planned or run meanwhile.
 */
extern void gpml_graph_substitute(const GpmlGraph *graph);

/* Is the first table one of edges, with an end at the second? */
static inline bool
gpml_ends_at(const GpmlGraph *graph, int edges, int vertices)
{
	const GpmlElementTable *table = &graph->tables[edges];

	return table->is_edge && (table->ends[GPML_SOURCE].vertex == vertices ||
							  table->ends[GPML_DESTINATION].vertex == vertices);
}

/* These return the first index, or -1. */
extern int gpml_graph_find_label(const GpmlGraph *graph, const char *name);
extern int gpml_graph_find_property(const GpmlGraph *graph, const char *name);

/* The one of that name that the table declares, or -1. */
extern int gpml_table_find_property(const GpmlGraph *graph, int table, const char *name);

/* Has one of the tables such a column? */
extern bool gpml_any_dynamic(const GpmlGraph *graph, const Bitmapset *tables, GpmlDynamic which);

/*
 * All that a query reads of one of the tables that it uses: the key, the
 * columns that the edges in use join on, and these properties.
 */
extern List *gpml_expressions_read(const GpmlGraph *graph, const Bitmapset *used, int index,
								   const Bitmapset *properties);

/*
 * Makes "SELECT targets FROM table WHERE quals" from copies of the expressions.
 * It is locked and rewritten, ready for the planner: views are expanded, and
 * privileges and row security are those of the given role, or of the current
 * user if that is InvalidOid.
 */
extern Query *gpml_element_query(const GpmlElementTable *table, Oid role, List *targets,
								 List *quals);

#endif
