/*
 * spec.h
 *		What the planner tells the executor about a graph search.
 *
 * The scan tuple has a column for each reference of the query, in order.  After
 * them may come the whole row, for rechecks, or the counts of a counting scan.
 * A plan holds only nodes that can be copied, and is never changed.
 */
#ifndef GPML_SPEC_H
#define GPML_SPEC_H

#include "nodes/extensible.h"

#include "pattern/demand.h"
#include "pattern/on_table.h"
#include "select/search.h"

typedef struct GpmlScanSpec
{
	Oid graph;
	Oid role;
	char *pattern;
	char *references;
	char *why_not_joins;
	List *arguments;	/* expressions, evaluated at each rescan */
	int nown_arguments; /* those of the call; the rest are outer columns that it reads */
	List *conditions;	/* expressions */
	List *slots;		/* for each, its slot or GPML_NO_SLOT */
	Bitmapset
		*volatiles; /* the numbers of those found volatile, since a SubPlan does not show it */

	/* How the query is recast, in this order; see pattern/recast.h. */
	List *searched; /* the pieces that are not left to joins; or NIL for all */
	List *keyed;	/* for each vertex at which those join: its variable, then its tables */
	List *equated;
	List *pieces;
	int nderived; /* expressions in the scan tuple, after the references, that become properties */

	GpmlStage *stages;
	int nstages;
	bool counting;	 /* return one row, with the number of matches */
	int counted_key; /* or of the values of this reference, a vertex's key; or -1 */
	List *demand;	 /* see pattern/demand.h */

	/* If the start is an outer row's key: see lookahead.h. */
	int lookahead;	   /* the executor parameter, or -1 */
	int key_condition; /* that compares the two */
	int key_side;	   /* the operand that is the key */
} GpmlScanSpec;

extern void gpml_spec_to_plan(const GpmlScanSpec *spec, CustomScan *plan);
extern GpmlScanSpec gpml_spec_from_plan(const CustomScan *plan);

/* Gives the query one more reference, to the argument with this number. */
extern void gpml_add_argument_ref(GpmlQuery *query, int number, const Node *argument);

/* Gives it references that identify a vertex, for an item of "keyed", and returns their numbers. */
extern List *gpml_add_key_refs(GpmlQuery *query, List *keyed);

/* Makes the query that the plan's search runs. */
extern GpmlQuery *gpml_spec_query(const GpmlScanSpec *spec, const CustomScan *plan);

/* The references that an expression reads, as Vars of this range table entry. */
extern Bitmapset *gpml_refs_in(const GpmlQuery *query, Node *expression, int varno);

/* Makes a GpmlCondition of each of the spec's. */
extern List *gpml_spec_conditions(const GpmlScanSpec *spec, const GpmlQuery *query, int varno);

/*
 * identifiers.c: if the condition says which ELEMENT_ID one of the variables has,
 * and the table's keys can be read from those, returns an expression of type text
 * or text[] that gives them, and their likely number.  Otherwise NULL.
 */
extern Expr *gpml_sought_identifiers(const GpmlQuery *query, Node *condition, int varno,
									 const Bitmapset *variables, int table, double *count);

/* The key that one of those names in the table; or NULL if there is none, or it has a NULL. */
extern Datum *gpml_read_identifier(const GpmlElementTable *table, const char *text);

#endif
