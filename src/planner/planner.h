/*
 * planner.h
 *		Plans graph queries.
 *
 * A support function replaces each call with a subquery, which PostgreSQL then
 * pulls up.  That is either plain joins (joins.h), or
 *
 *	SELECT columns FROM gpml.search(state, arguments) WHERE gpml.conditions(state, slots) AND ...
 *
 * The second call is never run.  It keeps the pattern's expressions where the
 * planner prepares them, until a hook gives the relation a custom scan.
 * Everything here lies in the planner's memory context.
 */
#ifndef GPML_PLANNER_H
#define GPML_PLANNER_H

#include "nodes/pathnodes.h"

#include "analyze/match.h"
#include "executor/spec.h"

/* Placing conditions takes quadratic time, so further ones are not split, nor filters moved. */
#define GPML_MAX_SEPARATE_CONDITIONS 1000

/* What the planner knows of one table, and of the conditions on it. */
typedef struct GpmlTableFacts
{
	double rows;	   /* negative until it is needed */
	PlannerInfo *root; /* of a query on the table alone; made when it is needed */
	int cached;		   /* negative until it is needed */
} GpmlTableFacts;

/* One call, from its expansion until its plan is made. */
typedef struct GpmlCall
{
	GpmlQuery *query;
	GpmlScanSpec spec;			/* its conditions, stages and options are still to come */
	Bitmapset *condition_slots; /* the others are costs and counts */
	bool parallel_safe;
	GpmlTableFacts *tables;
} GpmlCall;

/* A way to run a search, and what it is likely to take. */
typedef struct GpmlEstimate
{
	GpmlScanSpec spec;
	const GpmlQuery *query;
	int varno;
	List *filters;	 /* RestrictInfos that are left to the scan */
	Node *start_key; /* the value of other relations that gives its start, or NULL */
	int nrefs_read;
	double rows;
	double starts;	 /* vertices at which the first stage begins */
	Cost setup;		 /* reading tables, which each parallel worker does for itself */
	Cost most_setup; /* however often the search runs */
	Cost search;
} GpmlEstimate;

extern void gpml_planner_init(void);

/* expand.c: the call that a range table entry or a condition stands for, or NULL. */
extern GpmlCall *gpml_call_of(const Node *expression);

/* access.c: adds the graph and its tables to the query's locks and privilege checks. */
extern void gpml_require_access(PlannerInfo *root, Query *query, GpmlCall *call);

/* Tells the planner what it could not see when it judged the statement's fitness for workers. */
extern void gpml_note_parallel_hazard(PlannerGlobal *glob, Query *query);

/* statistics.c */
extern double gpml_table_rows(GpmlCall *call, int table);
extern bool gpml_table_is_cached(GpmlCall *call, int table);

/* The share of a table's rows that pass as the variables, and whether an index finds those. */
extern double gpml_table_selectivity(GpmlCall *call, int table, List *conditions, int varno,
									 Bitmapset *variables, bool *indexed);

/* order.c: chooses the stages.  References are Vars of the given range table entry. */
extern GpmlEstimate gpml_estimate(GpmlCall *call, GpmlScanSpec spec, int varno);

/* volatility.c: for an expression, or a query, whose subqueries may have been planned. */
extern bool gpml_is_volatile(const PlannerInfo *root, Node *node);

/* paths.c: how many workers to ask for, or 0. */
extern int gpml_count_workers(const GpmlEstimate *estimate);

extern Cost gpml_total_cost(const GpmlEstimate *estimate, int nworkers);
extern Path *gpml_custom_path(RelOptInfo *parent, PathTarget *target, const GpmlEstimate *estimate,
							  int nworkers);

/* The estimate behind a path of a search, or NULL. */
extern const GpmlEstimate *gpml_estimate_of(const Path *path);

/* lateral.c: lets a search under a nested loop see the starts to come. */
extern void gpml_find_start_key(PlannerInfo *root, GpmlEstimate *estimate);
extern void gpml_add_lookahead(RelOptInfo *join);

/* shortcuts.c: may a filter on the rows be checked during the search? */
extern bool gpml_filter_can_move(const GpmlQuery *query, Node *filter, int varno);

/* What the query needs of the matches.  "filters" are the RestrictInfos that are left to the scan.
 */
extern List *gpml_find_demand(PlannerInfo *root, RelOptInfo *rel, const GpmlCall *call,
							  const GpmlScanSpec *spec, List *filters, Bitmapset *read);

/* The pathkeys of a search that is not parallel.  Its demand then holds it to them. */
extern List *gpml_offer_order(PlannerInfo *root, RelOptInfo *rel, GpmlEstimate *estimate);

extern void gpml_add_counting_paths(PlannerInfo *root, RelOptInfo *input, RelOptInfo *grouped,
									GroupPathExtraData *extra);

#endif
