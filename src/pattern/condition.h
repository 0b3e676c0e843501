/*
 * condition.h
 *		What the search knows of an SQL expression: which variables it reads.
 *
 * A condition is one conjunct of a slot, a cost, or a filter on whole matches
 * that the planner has moved into the search.  The executor evaluates it.
 */
#ifndef GPML_CONDITION_H
#define GPML_CONDITION_H

#include "analyze/query.h"
#include "common/verdicts.h"

/* The slot of a filter on whole matches. */
#define GPML_NO_SLOT (-1)

/* That of a condition which the executor adds only in order to prune. */
#define GPML_DERIVED_SLOT (-2)

typedef struct GpmlCondition
{
	int number; /* its place in the list of conditions */
	int slot;
	Node *expression;
	int varno; /* of its references */
	Bitmapset *refs;
	bool is_volatile;

	Bitmapset *variables; /* all that must be settled before it is evaluated */
	Bitmapset *spans;	  /* those of them that it reads as groups or subpaths */
	Bitmapset *previous;  /* those that it reads in the iteration before */
	bool plain;			  /* it is stable, and reads nothing but single rows */

	int property; /* the only one that it reads, with nothing else of any row; or -1 */

	struct GpmlCeiling *ceiling; /* that it sets (ceiling.h); or NULL */
	struct GpmlCeiling *step_of; /* it is what a LIMIT instruction evaluates for that ceiling */

	/* The latest shape says: */
	bool implied; /* the bounds of quantifiers make it true */
	bool adopted; /* it is a filter, but stands inside a selector that the demand implies */

	/* The executor says: the condition is just that it lies in a range, or the cost is just it. */
	bool is_range;
	GpmlRange range;

	bool parameterized; /* the executor says: it may answer otherwise after a rescan */
	bool audited;  /* a cost whose flaws the selector has looked for, and a finder may pass over */
	List *filters; /* its GpmlFilters, one for each table */
} GpmlCondition;

extern GpmlCondition *gpml_condition_create(const GpmlQuery *query, int number, int slot,
											Node *expression, int varno, Bitmapset *refs,
											bool is_volatile);

/* Does the reference depend only on which rows its variables are bound to? */
extern bool gpml_ref_is_plain(const GpmlQuery *query, const GpmlRef *ref);

/* Does it read a stretch of the path: a group, a subpath or a whole path? */
extern bool gpml_ref_is_span(const GpmlQuery *query, const GpmlRef *ref);

extern Bitmapset *gpml_ref_variables(const GpmlRef *ref);

#endif
