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

/* The references that an expression reads, as Vars of this range table entry. */
extern Bitmapset *gpml_refs_in(const GpmlQuery *query, Node *expression, int varno);

/* Makes a GpmlCondition of each of the spec's. */
extern List *gpml_spec_conditions(const GpmlScanSpec *spec, const GpmlQuery *query, int varno);

/*
 * Rewrites a condition for the rows of one table, to which all the variables
 * are to be bound.  Whatever else it reads becomes a Param, and is appended to
 * *parameters.  Returns NULL if it cannot be put in terms of the table.
 */
extern Expr *gpml_condition_on_table(const GpmlQuery *query, Expr *condition, int varno,
									 Bitmapset *variables, int table, List **parameters);

#endif
