/*
 * origins.h
 *		Follows a column down through subqueries to the reference that it is, and adds others beside
 *it.
 */
#ifndef GPML_ORIGINS_H
#define GPML_ORIGINS_H

#include "analyze/analysis.h"

/* A query, and those around it. */
typedef struct GpmlFrame
{
	Query *query;
	const RangeTblFunction *call; /* if it is the subquery of this gpml.match() */
	const struct GpmlFrame *outer;
} GpmlFrame;

/* A call of gpml.match() to which some column was followed. */
typedef struct GpmlPatternCall
{
	const RangeTblFunction *call;
	GpmlAnalysis *analysis;
	Bitmapset **tables; /* by variable: those that it can match */
	bool changed;
} GpmlPatternCall;

/* The state of the work on one tree.  It starts as zeros. */
typedef struct GpmlTracer
{
	List *patterns;	 /* GpmlPatternCalls */
	List *bypassed;	 /* TargetEntries beside which others were added */
	List *regrouped; /* those of them that no longer need be grouping keys */
} GpmlTracer;

typedef struct GpmlOrigin
{
	const GpmlFrame *frame; /* in which the column is read */
	const Var *column;
	GpmlPatternCall *pattern;
	const GpmlRef *ref;
} GpmlOrigin;

/* The subquery of a call of gpml.match(), or NULL if the node is none or is malformed. */
extern Query *gpml_match_subquery(const Node *node);

/* Might further columns of this entry change what the query reads? */
extern bool gpml_reads_whole_row(Query *query, int entry);

/* Returns false unless the node is a column that merely passes a reference on. */
extern bool gpml_find_origin(GpmlTracer *tracer, const GpmlFrame *frame, const Node *node,
							 GpmlOrigin *origin);

/* A column that passes on another reference, which that one must determine, along the same way. */
extern Var *gpml_read_beside(GpmlTracer *tracer, const GpmlOrigin *origin, GpmlRef *ref);

/* Adds a column to a query, unless it has it.  In a grouped query it is a key. */
extern TargetEntry *gpml_pass_column(Query *query, Var *column);

/* Ends the work: drops the bypassed columns and references that nothing reads any more. */
extern void gpml_drop_bypassed(GpmlTracer *tracer, Node *tree);

#endif
