/*
 * rights.h
 *		What a role may read, and what a table's policies may read with rights that are lent.
 */
#ifndef GPML_RIGHTS_H
#define GPML_RIGHTS_H

#include "nodes/parsenodes.h"

/* The columns are numbered as in a range table entry. */
extern bool gpml_may_select(Oid user, Oid relid, const Bitmapset *columns);

/*
 * For an element table's rewritten query, when a view lends it its owner's rights.
 * The subqueries of a policy get those rights too, and the table's owner could add
 * one at any time.  So each may read only what that owner, or the user, could anyway.
 */
extern void gpml_check_policies(Query *query, Oid lender);

#endif
