/*
 * queries.h
 *		Finds the parts of a raw statement that may name a table in FROM.
 *
 * They are the statement itself, or the queries and expressions within a utility
 * statement.  raw_expression_tree_walker() can walk each of them.
 */
#ifndef GPML_QUERIES_H
#define GPML_QUERIES_H

#include "nodes/nodes.h"

typedef void (*GpmlQueryVisitor)(Node *part, bool is_expression, void *context);

extern void gpml_visit_queries(Node *statement, GpmlQueryVisitor visit, void *context);

#endif
