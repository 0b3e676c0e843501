/*
 * query.h
 *		A graph query with its names resolved.
 *
 * A query has two halves.  The pattern is described here.  Its SQL expressions
 * are ordinary analysed trees (see match.h), which see the graph only through
 * references: numbered columns such as "the property owner of a", which the
 * scan fills before it evaluates an expression.
 */
#ifndef GPML_QUERY_H
#define GPML_QUERY_H

#include "catalog/graph.h"
#include "parser/ast.h"

typedef enum GpmlVariableKind
{
	GPML_VAR_VERTEX,
	GPML_VAR_EDGE,
	GPML_VAR_PATH,
	GPML_VAR_SUBPATH,
	GPML_VAR_OUTPUT /* a value that an algorithm yields; it has no declarations or tables */
} GpmlVariableKind;

/*
 * A variable is a singleton within one iteration of the quantifier around it,
 * and a group outside.  The branches of a union may declare it under different
 * quantifiers, but always under the same number of them.
 */
typedef struct GpmlVariable
{
	char *name; /* NULL if anonymous */
	GpmlVariableKind kind;
	int depth;		   /* how many quantifiers enclose it; ? is not one */
	bool conditional;  /* may stay unbound in an iteration, or at depth 0 in a match */
	bool iterator;	   /* declared by ONE ROW PER, and read only in COLUMNS */
	Bitmapset *tables; /* those that any of its declarations admits */
	char *local_name;  /* in a macro, whose variables are anonymous outside it; or NULL */
	bool backwards;	   /* of a mirrored macro, which reads groups and subpaths from right to left */
} GpmlVariable;

/* A reference is NULL if a variable that it reads is unbound, unless it says otherwise. */
typedef enum GpmlRefKind
{
	GPML_REF_PROPERTY,		 /* x.name: the property's type */
	GPML_REF_PREVIOUS,		 /* PREV(x.name) */
	GPML_REF_VALUE,			 /* an element, path or subpath: jsonb */
	GPML_REF_ELEMENT_ID,	 /* text */
	GPML_REF_LABELS,		 /* LABELS, PROPERTY_NAMES: text[], sorted */
	GPML_REF_IN_TABLES,		 /* IS LABELED, IS DIRECTED, PROPERTY_EXISTS: boolean */
	GPML_REF_BOUND,			 /* boolean, never NULL */
	GPML_REF_SOURCE_OF,		 /* a vertex, then an edge: boolean */
	GPML_REF_DESTINATION_OF, /* likewise */
	GPML_REF_SAME,			 /* boolean */
	GPML_REF_ALL_DIFFERENT,	 /* boolean */
	GPML_REF_PATH_LENGTH,	 /* of a path or subpath: integer */
	GPML_REF_PATH_COST,		 /* of a path: its cost_type */
	GPML_REF_VERTICES,		 /* of a path or subpath: jsonb array, or one of them */
	GPML_REF_EDGES,			 /* likewise */
	GPML_REF_OBEYS,			 /* IS_TRAIL and the like, of a path or subpath: boolean */
	GPML_REF_END_ID,		 /* of an edge: text */
	GPML_REF_COUNT,			 /* COUNT(x), BINDING_COUNT(x): bigint, never NULL */
	GPML_REF_GROUP,			 /* record[] of the members, in path order, or jsonb; never NULL */
	GPML_REF_OUTPUT,		 /* of an algorithm: the type that it gives */
	GPML_REF_MATCHNUM,		 /* bigint */
	GPML_REF_ELEMENT_NUMBER, /* of an iterator or a singleton: integer */
	GPML_REF_PATH_NAME,		 /* text: of the path that ONE ROW PER is walking */
	GPML_REF_ARGUMENT		 /* a further argument of gpml.match() */
} GpmlRefKind;

/* Tells apart the references of one kind, which the search treats alike. */
typedef enum GpmlTableTest
{
	GPML_TEST_NONE,
	GPML_TEST_LABELED, /* IN_TABLES */
	GPML_TEST_DIRECTED,
	GPML_TEST_PROPERTY,
	GPML_TEST_TRAIL, /* OBEYS */
	GPML_TEST_ACYCLIC,
	GPML_TEST_SIMPLE,
	GPML_PROPERTY_NAMES, /* LABELS */
	GPML_AT_START,		 /* VERTICES, END_ID */
	GPML_AT_END,
	GPML_AS_ARRAY, /* GROUP: its one member as a jsonb array, */
	GPML_AS_NESTED /* or as BINDINGS nests it */
} GpmlTableTest;

typedef struct GpmlRef
{
	GpmlRefKind kind;
	List *variables;   /* indexes of those it reads; for GROUP, those of all members */
	int property;	   /* PROPERTY, PREVIOUS: index in the graph */
	Bitmapset *tables; /* IN_TABLES: those for which it is true */
	int argument;	   /* ARGUMENT: from 0 */

	/*
	 * COUNT and GROUP range over the current iteration at this depth: 0 is the
	 * whole match.  A GROUP has one record for each iteration, at the depth of
	 * its variables, that binds one of them.  Its members are GpmlRefs that
	 * read those variables as singletons, and no others.
	 */
	int depth;
	List *members;

	Oid type;
	int32 typmod;
	Oid collation;

	/* The test of IN_TABLES reads "labels" or "property". */
	GpmlTableTest test;
	GpmlLabelExpr *labels;
} GpmlRef;

typedef struct GpmlQuery
{
	const GpmlGraph *graph;
	List *paths;		  /* GpmlPaths */
	bool different_edges; /* each path is a trail, and no two share an edge */
	GpmlSlot *where;	  /* the final WHERE, or NULL */
	int nslots;

	GpmlRows rows;
	int iterators[3]; /* the variables of VERTEX (v) or STEP (v1, e, v2) */
	List *row_paths;  /* indexes of the paths that they walk, in order */

	int nvariables;
	GpmlVariable *variables;
	int nrefs;
	GpmlRef *refs;

	const struct GpmlInvocation *invocation; /* for a CALL, see invocation.h; or NULL */
	const struct GpmlDemand *demand;		 /* see pattern/demand.h; or NULL */
} GpmlQuery;

/*
 * Rebuilds a query, in the current memory context, from the two texts of a
 * GpmlMatch that gpml_read_match() has accepted.  It runs at the start of every
 * execution, so it is quick.
 */
extern GpmlQuery *gpml_query_load(Oid graph, const char *pattern, const char *references);

/* Adds the properties of a table that the reference reads of an element there, not for its members.
 */
extern Bitmapset *gpml_add_properties_read(Bitmapset *properties, const GpmlRef *ref,
										   const GpmlElementTable *table);

/* The path as EXPLAIN shows it: on one line, without its SQL expressions. */
extern char *gpml_path_to_string(const GpmlPath *path);

/* A reference as the user would write it, such as a.owner. */
extern char *gpml_ref_to_string(const GpmlQuery *query, const GpmlRef *ref);

/* All of them so, as the names of columns. */
extern List *gpml_ref_names(const GpmlQuery *query);

#endif
