/*
 * ast.h
 *		The tree of a graph query.
 *
 * The parser makes it in the current memory context.  The simplified form
 * -/.../->, macros and property maps are spelled out by then, and KEEP is applied
 * to each path by analysis, which also fills the fields marked "analysis".
 */
#ifndef GPML_AST_H
#define GPML_AST_H

#include "nodes/bitmapset.h"
#include "nodes/pg_list.h"

#define GPML_UNBOUNDED (-1)

typedef enum GpmlLabelKind
{
	GPML_LABEL_NAME,
	GPML_LABEL_ANY,
	GPML_LABEL_NOT,
	GPML_LABEL_AND,
	GPML_LABEL_OR
} GpmlLabelKind;

typedef struct GpmlLabelExpr
{
	GpmlLabelKind kind;
	char *name;
	List *operands;
	int location;
	bool quoted; /* so a dynamic label must match it exactly */
} GpmlLabelExpr;

/* A place in the pattern that holds an SQL expression: a condition, cost, count or bound. */
typedef struct GpmlSlot
{
	int number; /* from 0, in the order of the text; those of macros come last */
	int start;	/* where the expression lies in the text */
	int end;
	char *property; /* of an entry in a property map, or NULL */
	int written; /* its place among the expressions of the text; a macro's are shared by its uses */
	int use;	 /* as in GpmlPattern */
	bool is_bound; /* of a quantifier */
} GpmlSlot;

/* The orientations that an edge pattern accepts, as bits. */
#define GPML_LEFT 1
#define GPML_UNDIRECTED 2
#define GPML_RIGHT 4

typedef enum GpmlMode
{
	GPML_WALK,
	GPML_TRAIL,
	GPML_ACYCLIC,
	GPML_SIMPLE
} GpmlMode;

typedef enum GpmlPatternKind
{
	GPML_NODE,
	GPML_EDGE,
	GPML_SEQUENCE, /* children, concatenated */
	GPML_UNION,	   /* children joined by | */
	GPML_MULTISET, /* children joined by |+| */
	GPML_SUBPATH,  /* one child in brackets */
	GPML_REPEAT,   /* one child under a quantifier */
	GPML_OPTIONAL  /* one child under ? */
} GpmlPatternKind;

/* The node patterns that the paper's normalisation would add are left out. */
typedef struct GpmlPattern
{
	GpmlPatternKind kind;
	int location;
	List *children;
	char *name;			   /* NODE, EDGE, SUBPATH: the variable, or NULL */
	GpmlLabelExpr *labels; /* NODE, EDGE: or NULL */
	int directions;		   /* EDGE */
	List *conditions;	   /* NODE, EDGE, SUBPATH: GpmlSlots that must all hold */
	GpmlSlot *cost;		   /* EDGE, SUBPATH: or NULL */
	GpmlMode mode;		   /* SUBPATH */
	int min;			   /* REPEAT */
	int max;			   /* REPEAT: or GPML_UNBOUNDED */

	/*
	 * REPEAT: bounds that are parameters, or NULL.  Until the executor knows them,
	 * min and max are the widest that they could be.
	 */
	GpmlSlot *min_slot;
	GpmlSlot *max_slot;

	int use;					   /* the use of a macro that it comes from, counted from 1; or 0 */
	bool backwards;				   /* that use mirrors the macro */
	const struct GpmlMacro *macro; /* only while parsing: an EDGE that stands for this */

	/* analysis */
	int variable;	   /* every NODE and EDGE has one, anonymous or not; otherwise -1 if unnamed */
	Bitmapset *tables; /* NODE, EDGE: the element tables that the labels admit */
} GpmlPattern;

typedef enum GpmlSelector
{
	GPML_SELECT_ALL,	  /* no selector */
	GPML_SELECT_ANY,	  /* ANY [k] */
	GPML_SELECT_SHORTEST, /* ANY SHORTEST, SHORTEST k, ALL SHORTEST, SHORTEST k GROUPS */
	GPML_SELECT_CHEAPEST  /* ANY CHEAPEST, CHEAPEST k, ALL CHEAPEST */
} GpmlSelector;

typedef struct GpmlPrefix
{
	GpmlSelector selector;
	bool groups;		  /* count groups of equal length or cost, not paths */
	int64 count;		  /* k; ANY SHORTEST is one path and ALL SHORTEST one group */
	GpmlSlot *count_slot; /* k as a parameter, or NULL */
	GpmlMode mode;
	int location;
} GpmlPrefix;

typedef struct GpmlPath
{
	char *name; /* or NULL */
	GpmlPrefix prefix;
	GpmlPattern *pattern;
	int location;

	/* analysis */
	int variable;  /* every path has one, anonymous or not */
	Oid cost_type; /* bigint, numeric, float8 or interval: all its COST slots have this type */
	bool shows_iterations; /* BINDINGS reads how it divides into them */
} GpmlPath;

typedef enum GpmlRows
{
	GPML_ROW_PER_MATCH,
	GPML_ROW_PER_VERTEX,
	GPML_ROW_PER_STEP
} GpmlRows;

#endif
