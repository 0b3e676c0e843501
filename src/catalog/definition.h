/*
 * definition.h
 *		The definition of a property graph, and how it is stored.
 *
 * A graph is a view.  So the server gives it a schema, an owner, privileges and
 * dependencies, follows renames, and dumps and upgrades it.  Version 1 of the
 * view's query, which later releases must go on reading, is
 *
 *	WITH element_1 AS (SELECT entry, ... FROM table-or-subquery), ...
 *	SELECT gpml.property_graph(1) WHERE false
 *
 * Nothing refers to the WITH queries, so they are never planned or run, and the
 * view has no rows.  Their names mean nothing.  Each describes one element
 * table by these entries, of which the first comes first:
 *
 *	ROW('vertex' | 'edge' | 'undirected edge', 'alias')
 *	ROW('key', column, ...)					absent if the row is the identity
 *	ROW('referenced', column, ...)			columns at which edges end
 *	ROW('source' | 'destination', 'alias', n, column, ...)
 *											these columns meet the n'th 'referenced'
 *											entry, from 1, of an earlier vertex table
 *	ROW('property', 'name', expression)
 *	ROW('label', 'name', 'property', ...)	follows the properties that it names
 *	ROW('dynamic label' | 'dynamic properties', column)		since gpml 1.1
 *
 * Defaults are resolved before storing, so a graph needs no constraint to exist.
 *
 * Anybody can write such a view.  gpml_read_definition() checks its shape, and
 * gpml_compile_graph() every rule.  All results are in the current memory context.
 */
#ifndef GPML_DEFINITION_H
#define GPML_DEFINITION_H

#include "parser/parse_node.h"

#include "catalog/graph.h"

#define GPML_STORED_VERSION 1

/* Each location is an offset into the DDL statement, or -1 for a part that was stored. */

typedef struct GpmlPropertyDef
{
	char *name;
	Expr *value;
	int location;
} GpmlPropertyDef;

typedef struct GpmlLabelDef
{
	char *name;
	List *properties; /* GpmlPropertyDefs */
	int location;
} GpmlLabelDef;

typedef struct GpmlEndDef
{
	char *vertex;	  /* an alias */
	List *columns;	  /* Vars of the edge table */
	List *referenced; /* Vars of the vertex table */
	int location;
} GpmlEndDef;

/* A definition is a List of these.  The fields are as in GpmlElementTable. */
typedef struct GpmlElementDef
{
	char *alias;
	bool is_edge;
	bool undirected;
	Oid relid;
	Query *subquery;
	List *key;
	GpmlEndDef ends[2];
	List *labels;	 /* GpmlLabelDefs */
	Var *dynamic[2]; /* by GpmlDynamic; or NULL */
	int location;
} GpmlElementDef;

/* definition.c */

/* "source" and "destination", by GpmlEnd. */
extern const char *const gpml_end_names[2];

/* "dynamic label" and "dynamic properties", by GpmlDynamic; and the same as keywords. */
extern const char *const gpml_dynamic_names[2];
extern const char *const gpml_dynamic_clauses[2];

/* These return NULL if there is none. */
extern GpmlElementDef *gpml_find_element_def(List *elements, const char *alias);
extern GpmlLabelDef *gpml_find_label_def(List *labels, const char *name);
extern GpmlPropertyDef *gpml_find_property_def(List *properties, const char *name);

/* The properties of all the element table's labels, each once, as declared. */
extern List *gpml_element_properties(const GpmlElementDef *element);

/* The vertex tables and then the edge tables, in a new list. */
extern List *gpml_vertices_first(List *elements);

/* The name that a Var of the element table has now. */
extern char *gpml_column_name(const GpmlElementDef *element, const Var *column);

/* decode.c */

/* Is the relation meant as a graph, well-formed or not?  Keeps no lock. */
extern bool gpml_is_graph(Oid relid);

/* Locks the graph and decodes it.  Raises an error if it is none, or is malformed. */
extern List *gpml_read_definition(Oid relid);

/* The same, but returns false instead. */
extern bool gpml_try_read_definition(Oid relid, List **elements);

/* The same for a view's query, whose nodes the result shares. */
extern bool gpml_try_decode_definition(const Query *query, List **elements);

/* encode.c */

/* The text of the view's query, to be parsed under the current search_path. */
extern char *gpml_encode_definition(List *elements);

/* These give SQL text for the current search_path, with constants that lose nothing. */
extern char *gpml_deparse_element_source(const GpmlElementDef *element);
extern char *gpml_deparse_list(const GpmlElementDef *element, List *expressions);
extern List *gpml_deparse_properties(const GpmlElementDef *element, List *properties);

/* compile.c */

/* Checks every rule.  "text" is the DDL, or NULL.  The result shares the input's nodes. */
extern GpmlGraph *gpml_compile_graph(List *elements, const char *text);

/* ends.c */

/* Fills in all of the result but its vertex. */
extern void gpml_compile_end(GpmlEdgeEnd *result, const GpmlElementDef *edge, GpmlEnd which,
							 const char *text);

/* element_query.c */

/* Locks the table, or takes the subquery, and adds it to the range table. */
extern ParseNamespaceItem *gpml_add_element_entry(ParseState *pstate, const char *alias, Oid relid,
												  Query *subquery);

#endif
