/*
 * outer.h
 *		What the query around a search does with its rows.
 */
#ifndef GPML_OUTER_H
#define GPML_OUTER_H

#include "nodes/pathnodes.h"

/* The Aggrefs of a query level. */
extern List *gpml_query_aggregates(const Query *query);

/* Is the result the same however often each row of the relation comes, if it comes at all? */
extern bool gpml_ignores_duplicates(PlannerInfo *root, const RelOptInfo *rel);

/* Is the column read only above all joins, by min() or by a DISTINCT ON that keeps its least value?
 */
extern bool gpml_only_minimum_is_read(PlannerInfo *root, const RelOptInfo *rel, AttrNumber column);

/* What ORDER BY first sorts the rows of the joins by, if that is upwards; or NULL. */
extern Node *gpml_sorting_key(const PlannerInfo *root, bool *nulls_first);

/* If the relation's rows go straight to ORDER BY and LIMIT: the limit and the offset, as constants
 * or parameters. */
extern List *gpml_row_limits(const PlannerInfo *root, const RelOptInfo *rel);

#endif
