/*
 * ceiling.h
 *		Conditions that can only go from true to false as a path grows.
 *
 * Such a condition caps a measure of a path, a subpath or a group.  A prefix that
 * is over the cap has no match, so the search need not extend it.  That only prunes:
 * the condition is still checked on what is left, unless a bound has come to imply it.
 * What prunes never raises an error for a row, and rounds so as to prune less.
 */
#ifndef GPML_CEILING_H
#define GPML_CEILING_H

#include "nodes/primnodes.h"

#include "common/heap.h"
#include "pattern/condition.h"

/* In an operand, a Var of this entry is a member of the group, numbered from 1. */
#define GPML_MEMBER_VARNO 0

typedef enum GpmlMeasure
{
	GPML_MEASURE_LENGTH,
	GPML_MEASURE_COST,
	GPML_MEASURE_COUNT, /* of a variable's bindings */
	GPML_MEASURE_SUM,	/* of the operand; it prunes once that is known never to be negative */
	GPML_MEASURE_EACH,	/* the operand is a test that each iteration must pass */
	GPML_MEASURE_PREFIX /* the operand is the whole comparison, to be tried on each prefix */
} GpmlMeasure;

typedef struct GpmlCeiling
{
	GpmlMeasure measure;
	const GpmlRef *ref; /* of what is measured */
	Node *operand;
	Node *bound;   /* or NULL */
	bool strict;   /* the measure must stay below the bound */
	bool integral; /* the measure is a whole number */
	bool exact;	   /* the condition says nothing else */
	double most;   /* that the measure may be in any run of the search; or infinity */

	/* The executor fills in the rest. */
	GpmlCondition *step;	   /* what each edge or iteration adds, or must pass */
	Bitmapset *bound_reads;	   /* variables */
	const GpmlCondition *cost; /* that the sum adds up; or NULL */
	struct GpmlAmounts *amounts;
	double shrink; /* makes up for the rounding of one addition */
	int chain;
	bool decisive; /* its total and its limit are exact, so the condition holds within that */

	/* Without a bound, the measure is capped by the greatest among the least so many that matches
	 * have had. */
	int64 nleaders;
	int path;

	/* These hold in one epoch of the machine. */
	uint64 epoch;
	double limit;	   /* NaN until it is known */
	bool proven;	   /* no step is negative */
	GpmlHeap leaders;  /* their complements */
	uint64 next_proof; /* how many edges are to be visited before that is asked again */
} GpmlCeiling;

/*
 * Returns the ceiling that an expression sets, or NULL.  Its references are Vars
 * of the given entry.  Without the statement's subplans, aggregates are not understood.
 */
extern GpmlCeiling *gpml_find_ceiling(const GpmlQuery *query, Node *expression, int varno,
									  List *subplans);

/* If the expression is just the SUM() of one reference over a whole match, returns that; or NULL.
 */
extern const GpmlRef *gpml_summed_member(const GpmlQuery *query, Node *expression, int varno,
										 List *subplans);

/* The greatest measure that a bound of this value allows. */
extern double gpml_most_below(const GpmlCeiling *ceiling, double bound);

/* The measure begins anew with each iteration at this depth. */
static inline int
gpml_ceiling_depth(const GpmlQuery *query, const GpmlCeiling *ceiling)
{
	return ceiling->measure <= GPML_MEASURE_COST
			   ? query->variables[linitial_int(ceiling->ref->variables)].depth
			   : ceiling->ref->depth;
}

#endif
