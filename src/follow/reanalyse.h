/*
 * reanalyse.h
 *		Gives an expression or a subquery of a graph the meaning that its text has now.
 *
 * The tree is printed and analysed again, under a search_path of pg_catalog alone.  That runs
 * no code but the server's and that of C functions.  Errors are those of parse analysis.
 */
#ifndef GPML_REANALYSE_H
#define GPML_REANALYSE_H

#include "nodes/parsenodes.h"

/* The expression reads "source", an element table, as entry 1. */
extern Node *gpml_reanalyse_expression(Node *expression, const RangeTblEntry *source);

extern Query *gpml_reanalyse_query(Query *query);

#endif
