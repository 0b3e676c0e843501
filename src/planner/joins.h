/*
 * joins.h
 *		A rigid pattern, or the rigid part of one, as ordinary joins.
 *
 * The joins are a UNION ALL with a branch for each choice of element tables and
 * orientations that the graph's schema allows.  They have a row for each match of
 * the bare pattern: its structure, labels, repeated variables and restrictors,
 * but none of its SQL conditions.  They have a column for each reference of the
 * query, in order, which is NULL for an argument or if it was not asked for.
 */
#ifndef GPML_JOINS_H
#define GPML_JOINS_H

#include "planner/planner.h"

typedef struct GpmlJoins GpmlJoins;

/* This is quick.  It returns NULL and a short, static reason if joins do not apply. */
extern GpmlJoins *gpml_prepare_joins(const GpmlQuery *query, const Bitmapset *refs, const char **reason);

/* What planning them takes, as a cost. */
extern Cost gpml_joins_effort(const GpmlJoins *joins);

/* Returns a rewritten query. */
extern Query *gpml_joins_query(const GpmlJoins *joins, Oid role);

/* A pattern divided between a search and joins. */
typedef struct GpmlDivision
{
	GpmlQuery *searched;
	List *pieces; /* as in a GpmlScanSpec */
	List *keyed;
	GpmlJoins *joins;
	Bitmapset *joined_refs; /* those that only the joins give */
	Bitmapset *joined_slots;
	List *links; /* quals between the search, as range table entry 1, and the joins, as 2 */
} GpmlDivision;

/* division.c: returns NULL unless the pattern has single edges and other parts, and can be divided so. */
extern GpmlDivision *gpml_divide(const GpmlCall *call, const GpmlExpressions *expressions);

/* Makes filters of the joins' conditions, and has every expression read each reference where it is. */
extern void gpml_divide_expressions(const GpmlDivision *division, GpmlExpressions *expressions);

/* joins.c: compares two values of a key's column as the key does. */
extern Expr *gpml_equal_keys(Expr *left, Expr *right);

#endif
