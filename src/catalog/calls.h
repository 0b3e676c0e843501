/*
 * calls.h
 *		Finds the graphs that a query names, and checks that the user may name them.
 *
 * A call is a RangeTblFunction of gpml.match() or gpml.graph_table().  Both take
 * the graph as a regclass, which can be had without looking up any name.
 */
#ifndef GPML_CALLS_H
#define GPML_CALLS_H

#include "nodes/parsenodes.h"

/* The calls in a tree, at any depth. */
extern List *gpml_find_calls(Node *tree);

/* Is it a call of the extension's function of this name? */
extern bool gpml_calls_function(const RangeTblFunction *function, const char *name);

/* A call's n'th argument if it is a constant and not null, or else NULL. */
extern Const *gpml_constant_argument(const RangeTblFunction *call, int n);

/* InvalidOid if the graph is not a constant. */
extern Oid gpml_called_graph(const RangeTblFunction *call);

/* Raises an error unless the user has USAGE on the graph's schema, as its name would. */
extern void gpml_require_graph_usage(Oid graph);

/* The same for each constant graph in a tree that the user has just written. */
extern void gpml_require_usage_in(Node *tree);

#endif
