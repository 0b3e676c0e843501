/*
 * statement.h
 *		The parse tree of a statement that defines a property graph.
 *
 * Nothing in it has been looked up.  It lives in the current memory context, and
 * its locations are offsets into the whole text.
 */
#ifndef GPML_DDL_STATEMENT_H
#define GPML_DDL_STATEMENT_H

#include "catalog/definition.h"
#include "parser/source.h"

typedef struct DdlName
{
	char *name;
	int location;
} DdlName;

typedef struct DdlProperties
{
	bool all_columns;
	List *except;  /* DdlNames */
	List *targets; /* ResTargets */
	int location;
} DdlProperties;

typedef struct DdlLabel
{
	char *name;				   /* NULL for the default label */
	DdlProperties *properties; /* NULL for the default, all columns */
	int location;
} DdlLabel;

typedef struct DdlEnd
{
	DdlName *vertex;
	List *columns;	  /* DdlNames; NIL to follow a foreign key */
	List *referenced; /* DdlNames; NIL for the vertex table's key */
} DdlEnd;

typedef struct DdlElement
{
	RangeVar *table;	  /* or else */
	SelectStmt *subquery; /* with an alias */
	char *alias;
	List *key;		 /* DdlNames */
	DdlEnd *ends[2]; /* NULL for a vertex table */
	bool undirected;
	List *labels;		 /* DdlLabels */
	DdlName *dynamic[2]; /* the columns of DYNAMIC LABEL and DYNAMIC PROPERTIES, or NULL */
	int location;
} DdlElement;

typedef enum DdlAction
{
	DDL_CREATE,
	DDL_ADD_TABLES,
	DDL_DROP_TABLES,
	DDL_ADD_LABELS,
	DDL_DROP_LABEL,
	DDL_ADD_PROPERTIES,
	DDL_DROP_PROPERTIES,
	DDL_ADD_DYNAMIC,
	DDL_DROP_DYNAMIC,
	DDL_AS_VIEW /* the server has this statement for views */
} DdlAction;

typedef struct DdlStatement
{
	DdlAction action;
	const char *tag;
	const char *text;
	RangeVar *graph;
	bool replace;
	bool conditional; /* IF EXISTS, IF NOT EXISTS */
	bool can_cascade;
	bool cascade;
	List *elements; /* DdlElements to create or add */

	bool is_edge;			   /* the kind of element table to alter or drop */
	DdlName *alias;			   /* the one to alter */
	DdlName *label;			   /* the label to alter or drop */
	List *labels;			   /* DdlLabels to add */
	DdlProperties *properties; /* to add */
	List *names;			   /* DdlNames of the element tables or properties to drop */
	GpmlDynamic dynamic;	   /* what to add or drop, */
	DdlName *column;		   /* and the column to add */

	/* For DDL_AS_VIEW, whose locations are offsets into view_text. */
	Node *view_statement;
	char *view_text;
	int view_offset; /* of that text in the whole */
} DdlStatement;

extern DdlStatement *gpml_parse_ddl(GpmlSource source);

/* resolve.c: gives an element table the column of a DYNAMIC clause. */
extern void gpml_resolve_dynamic(GpmlElementDef *element, GpmlDynamic which, const DdlName *column,
								 const char *text);

#endif
