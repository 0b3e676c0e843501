/*
 * forms.h
 *		The parts of the forms that a graph query can take besides a plain search.
 *
 * Whatever prepares one is quick, and returns NULL if it does not apply.  All of it
 * lies in the planner's memory context.
 */
#ifndef GPML_FORMS_H
#define GPML_FORMS_H

#include "nodes/pathnodes.h"

#include "planner/model/estimate.h"

/* Placing conditions takes quadratic time, so further ones are not split, nor filters moved. */
#define GPML_MAX_SEPARATE_CONDITIONS 1000

/* The expressions of a query, reading the references as range table entry 1. */
typedef struct GpmlExpressions
{
	List *slots;
	List *filters; /* those that have left their slots, or follow from them */
	List *columns;
} GpmlExpressions;

/*
 * joins.c: a rigid pattern as a UNION ALL, with a branch for each choice of element
 * tables and orientations that the graph's schema allows.  It has a row for each
 * match of the bare pattern: its structure, labels, repeated variables and
 * restrictors, but none of its SQL conditions.  It has a column for each reference
 * of the query, in order, which is NULL for an argument or if it was not asked for.
 */
typedef struct GpmlJoins GpmlJoins;

/* Unless "exact", a match may come more than once.  The reason is short and static. */
extern GpmlJoins *gpml_prepare_joins(const GpmlQuery *query, const Bitmapset *refs, bool exact,
									 const char **reason);

/* What planning them takes, as a cost. */
extern Cost gpml_joins_effort(const GpmlJoins *joins);

/* Returns an entry for a rewritten subquery. */
extern RangeTblEntry *gpml_joins_entry(const GpmlJoins *joins, Oid role);

/* Compares two values of a key's column as the key does. */
extern Expr *gpml_equal_keys(Expr *left, Expr *right);

/* A search that is joined to tables. */
typedef struct GpmlDivision
{
	GpmlQuery *searched;
	List *pieces; /* as in a GpmlScanSpec */
	List *keyed;
	Bitmapset *keys;		 /* the references on which the two meet */
	const GpmlQuery *joined; /* it has those references, and may have more */
	GpmlJoins *joins;
	Bitmapset *joined_refs; /* those that only the joins give */
	Bitmapset *joined_slots;
	List *anchoring; /* if the joins are only a filter on the search: their conditions */
} GpmlDivision;

/* division.c: the joins take the pattern's single edges, and the search the rest. */
extern GpmlDivision *gpml_divide(const GpmlCall *call, const GpmlExpressions *expressions);

/* Lets the sides meet at an element of these tables.  Returns false if they cannot. */
extern bool gpml_meet_at(GpmlDivision *division, const GpmlShape *searched, int variable,
						 const Bitmapset *tables);

/*
 * Has expressions read each reference from the range table entry that gives it: the first,
 * unless it is in one of the Bitmapsets, which stand for the second and so on.
 */
extern void *gpml_reroute_refs(const GpmlCall *call, const GpmlQuery *query, List *others,
							   void *expressions);

/* May the arguments be evaluated in more places than one? */
extern bool gpml_can_repeat_arguments(const GpmlCall *call);

/* Rewrites the expressions for it.  Returns what is to be range table entry 2, or NULL. */
extern RangeTblEntry *gpml_apply_division(const GpmlCall *call, const GpmlDivision *division,
										  GpmlExpressions *expressions);

/* What the statement around a search was seen to ask of its single elements. */
typedef struct GpmlHints
{
	List *filters;	   /* on one edge each, as expressions of the query */
	Bitmapset *joined; /* edges that are compared with other rows; elements that it sorts by */
} GpmlHints;

/* anchor.c: if an expression reads just one edge, outside quantifiers, its variable; or -1. */
extern int gpml_single_edge_in(const GpmlQuery *query, Node *expression, int varno);

/*
 * The search takes the whole pattern, and the joins find one of its elements.
 * The result holds only if the statement does apply the hinted filters.
 */
extern GpmlDivision *gpml_anchor(PlannerInfo *root, GpmlCall *call,
								 const GpmlExpressions *expressions, const GpmlHints *hints,
								 bool any);

/* Paths that share no variable with the others. */
typedef struct GpmlComponent
{
	Bitmapset *paths;
	Bitmapset *variables;
	List *pieces; /* as in a GpmlScanSpec */
	List *slots;  /* expressions, of its own range table entry */
} GpmlComponent;

/* components.c: returns at least two, or NIL.  "separated" gets the expressions for them. */
extern List *gpml_find_components(const GpmlCall *call, const GpmlExpressions *expressions,
								  GpmlExpressions *separated);

/* existence.c: changes the statement, before anything else has read it. */
extern void gpml_test_existence(Query *statement);

/* branches.c: adds the filters that follow from the conditions in the branches of a union. */
extern void gpml_imply_from_branches(const GpmlCall *call, GpmlExpressions *expressions);

/* subqueries.c: makes filters of the conditions that PostgreSQL could join.  Returns if there were
 * any. */
extern bool gpml_hoist_subqueries(const GpmlCall *call, GpmlExpressions *expressions);

/* And of those that give a value to a property by which the search may be joined. */
extern void gpml_hoist_pins(const GpmlCall *call, GpmlExpressions *expressions);

/* Makes a filter of a conjunct of a slot.  The list of slots must be a copy. */
extern void gpml_hoist_condition(GpmlExpressions *expressions, const GpmlCondition *condition);

/* Returns a shape with a condition for each conjunct, or NULL unless those can be moved or copied.
 */
extern const GpmlShape *gpml_shape_of_slots(const GpmlCall *call,
											const GpmlExpressions *expressions);
extern bool gpml_can_move_conditions(const GpmlCall *call, const GpmlExpressions *expressions);

#endif
