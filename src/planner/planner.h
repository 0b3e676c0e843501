/*
 * planner.h
 *		Plans graph queries.
 *
 * A support function replaces each call with a subquery, which PostgreSQL then
 * pulls up.  That is plain joins (forms/forms.h), a search, or a search joined to
 * tables; choice.c decides which.  A search is
 *
 *	SELECT columns FROM gpml.search(state, arguments) WHERE gpml.conditions(state, slots) AND ...
 *
 * The second call is never run.  It keeps the pattern's expressions where the
 * planner prepares them, until a hook gives the relation a custom scan.
 * Everything here lies in the planner's memory context.
 */
#ifndef GPML_PLANNER_H
#define GPML_PLANNER_H

#include "analyze/match.h"
#include "planner/forms/forms.h"

/* Planning a search once more. */
#define GPML_SEARCH_EFFORT (30000 * cpu_operator_cost)

/* What a call can be replaced with.  The first always applies. */
typedef enum GpmlForm
{
	GPML_FORM_SEARCH, /* with the subqueries of its conditions joined to it, where they can be */
	GPML_FORM_JOINS,
	GPML_FORM_PARTLY,	/* a search that is joined to tables */
	GPML_FORM_ANCHORED, /* a search that is joined to a copy of one of its edges */
	GPML_FORM_APART,	/* searches that are joined to each other */
	GPML_FORM_WHOLE,	/* a search that tests its subqueries itself */
	GPML_NFORMS
} GpmlForm;

/* What is known of a call from one planning of its statement to the next. */
typedef struct GpmlDecision
{
	GpmlForm form;
	bool surveyed;
	Cost efforts[GPML_NFORMS]; /* of planning each; 0 if it does not apply */
	const char *why_not_joins;
	GpmlHints hints; /* from the first planning */
} GpmlDecision;

extern void gpml_planner_init(void);

/* write.c: the call that a range table entry or a condition stands for, or NULL. */
extern GpmlCall *gpml_call_of(const Node *expression);
extern GpmlCall *gpml_call_in(const RangeTblEntry *entry);

/* A reference, as a column of range table entry 1. */
extern Var *gpml_ref_var(const GpmlQuery *query, int number, int level);

/* The subquery for the call's decision.  It changes the call and the expressions. */
extern Query *gpml_write_form(PlannerInfo *root, const GpmlMatch *match, GpmlCall *call,
							  GpmlExpressions *expressions);

/* access.c: adds the graph and its tables to the query's locks and privilege checks. */
extern void gpml_require_access(PlannerInfo *root, Query *query, GpmlCall *call);

/* Tells the planner what it could not see when it judged the statement's fitness for workers. */
extern void gpml_note_parallel_hazard(PlannerGlobal *glob, Query *query);

/* choice.c */
extern void gpml_choice_init(void);
extern GpmlDecision *gpml_decision_for(PlannerInfo *root, const RangeTblEntry *entry,
									   const GpmlCall *call, bool stands_alone);

/* Says that a search has become part of the plan. */
extern void gpml_note_search(const PlannerInfo *root, const GpmlEstimate *estimate);

/* Is the call's statement being planned for the first time, of several that may follow? */
extern bool gpml_is_first_trial(const GpmlCall *call);

/* Says that the plan that is being made must not be used. */
extern void gpml_refute_trial(void);

/* hints.c: notes what the statement asks of single edges, or checks what a form has assumed. */
extern void gpml_note_hints(PlannerInfo *root, RelOptInfo *rel, GpmlCall *call, List *join_clauses);

/* Notes an element whose index could give the first rows, in the order that is wanted. */
extern void gpml_note_order(const PlannerInfo *root, const GpmlEstimate *estimate);

/* missed.c */
typedef struct GpmlMiss
{
	Oid graph;
	int table;
	Oid role;
	double work; /* that the cache would save each execution, in nanoseconds */
} GpmlMiss;

extern const CustomScanMethods gpml_missed_methods;
extern void gpml_attach_misses(PlannedStmt *statement, List *misses);

/* volatility.c: for an expression, or a query, whose subqueries may have been planned. */
extern bool gpml_is_volatile(const PlannerInfo *root, Node *node);

/* disjunction.c: estimates that share the matches of one between them, and cost less; or NIL. */
extern List *gpml_split_disjunction(const PlannerInfo *root, const GpmlEstimate *estimate);

/* columns.c */
extern void gpml_columns_init(void);

/* The cost of computing these references for a row, or for each of so many. */
extern Cost gpml_reading_cost(GpmlCall *call, const Bitmapset *refs);
extern Cost gpml_shared_reading_cost(GpmlCall *call, const Bitmapset *refs, double rows);

/* Adds the cost of what conditions read on whole matches. */
extern void gpml_charge_tests(GpmlEstimate *estimate);

/* The target list of the scan tuple.  It sets the spec's count of derived properties. */
extern List *gpml_scan_columns(const PlannerInfo *root, const GpmlEstimate *estimate,
							   const PathTarget *target, GpmlScanSpec *spec);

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

extern void gpml_add_counting_paths(PlannerInfo *root, RelOptInfo *input, RelOptInfo *grouped);

#endif
