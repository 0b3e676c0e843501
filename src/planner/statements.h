/*
 * statements.h
 *		Replaces calls of gpml.statements() with the queries that they hold.
 */
#ifndef GPML_STATEMENTS_H
#define GPML_STATEMENTS_H

#include "nodes/parsenodes.h"

/* The subquery entry for a call that is alone in its entry. */
extern RangeTblEntry *gpml_statements_entry(const RangeTblEntry *original,
											const RangeTblFunction *call);

/* Does that throughout a statement, in place, so that the planner's hook sees the matches. */
extern void gpml_open_statements(Query *statement);

#endif
