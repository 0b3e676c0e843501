/*
 * locking.h
 *		Refuses FOR UPDATE and its relatives where they reach a graph query.
 *
 * The server passes over a function in FROM when it marks rows for locking, so
 * the statement would succeed and lock nothing.  A clause that reaches the call
 * through a subquery or view leaves a mark on that.  One beside the call leaves
 * no trace, and must be noted during analysis.
 */
#ifndef GPML_LOCKING_H
#define GPML_LOCKING_H

#include "parser/parse_node.h"

/* Raises an error if a mark anywhere in the tree reaches a graph query. */
extern void gpml_refuse_row_locks(Node *tree);

/* Raises an error if the query, all of whose rows are to be locked, reads a graph in FROM. */
extern void gpml_refuse_locked_query(const Query *query, LockClauseStrength strength);

/* Notes the locking clause, if any, of the query in which the parser is reading this literal. */
extern void gpml_note_locked_text(const char *text);

/* Judges a query's calls by those notes.  If known, pstate is the one that analysed the query. */
extern void gpml_check_locked_calls(const Query *query, const ParseState *pstate);

#endif
