/*
 * estimate.h
 *		Chooses how to run a search, and estimates what that takes.
 *
 * Everything here lies in the planner's memory context.
 */
#ifndef GPML_ESTIMATE_H
#define GPML_ESTIMATE_H

#include "nodes/pathnodes.h"

#include "executor/spec.h"

/* One call, from its expansion until its plan is made. */
typedef struct GpmlCall
{
	const GpmlQuery *whole;
	GpmlQuery *query;			/* the part of that which is searched */
	GpmlScanSpec spec;			/* its conditions, stages and options are still to come */
	Bitmapset *condition_slots; /* the others are costs and counts */
	bool parallel_safe;
	PlannerGlobal *glob;
	struct GpmlDecision *decision;
	List *parts;					/* calls that take its place, each with some of its paths */
	List *assumed;					/* filters that its form relies on the statement to apply */
	struct GpmlTableFacts **tables; /* each made when it is needed */
	Bitmapset **variable_tables;	/* likewise */
} GpmlCall;

/* A way to run a search, and what it is likely to take. */
typedef struct GpmlEstimate
{
	GpmlScanSpec spec;
	GpmlCall *call;
	const GpmlQuery *query; /* with the spec's pieces as its paths */
	int varno;
	const Bitmapset *read; /* the references that its rows need */
	List *filters;		   /* RestrictInfos that are left to the scan */
	Node *start_key;	   /* the value of other relations that gives its start, or NULL */
	double rows;
	double starts;	 /* vertices at which the first stage begins */
	double loops;	 /* how often it is likely to run */
	Cost setup;		 /* reading tables, which each parallel worker does for itself */
	Cost probing;	 /* what setup would be without arrays */
	Cost most_setup; /* however often the search runs */
	Cost search;
	Cost listing;  /* the part of that which lists the starts, as each worker does too */
	Cost per_row;  /* of making and filtering it */
	double tested; /* matches on which conditions are tested that "search" leaves out */
	Bitmapset *tested_refs;
	Bitmapset *needless; /* paths whose implied selector costs more than it saves */
	bool mere_edges;	 /* joins could read those tables no better than the store does */
	Bitmapset *uncached; /* edge tables */
	double memory;		 /* in bytes: what the store may have to keep of those */
} GpmlEstimate;

/*
 * order.c: fills in the spec's equalities, pieces and stages.  References are Vars
 * of the given range table entry.  The "implied" conditions follow from the others.
 */
extern GpmlEstimate gpml_estimate(GpmlCall *call, GpmlScanSpec spec, int varno,
								  const Bitmapset *read, const Bitmapset *implied);

/* The shape that the executor will make, with the ceilings that the conditions set. */
extern GpmlShape *gpml_expected_shape(const GpmlCall *call, const GpmlQuery *query,
									  const GpmlScanSpec *spec, int varno);

/* equalities.c: the numbers of the conditions that might as well be filters on whole matches. */
extern Bitmapset *gpml_global_conditions(const GpmlShape *shape);

/* statistics.c */
extern double gpml_table_rows(GpmlCall *call, int table);

/* The share of a table's rows that pass as the variables, and whether an index finds those. */
extern double gpml_table_selectivity(GpmlCall *call, int table, List *conditions, int varno,
									 Bitmapset *variables, bool *indexed);

/* The tables in which a variable can be bound. */
extern const Bitmapset *gpml_variable_tables(GpmlCall *call, int variable);

/* How many values a reference has among all the rows of its tables; 0 if that is not known. */
extern double gpml_distinct_values(GpmlCall *call, const GpmlRef *ref);

/* The share of matches that pass a condition on several variables. */
extern double gpml_link_selectivity(GpmlCall *call, Node *condition, int varno);

/* Does an index of one of its tables begin with the property? */
extern bool gpml_property_is_indexed(GpmlCall *call, const GpmlRef *ref);

#endif
