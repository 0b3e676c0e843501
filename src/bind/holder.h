/*
 * holder.h
 *		Tells which object a call of gpml.graph_table() was read from.
 *
 * The rewriter and the planner keep no record of that, so the call is compared
 * with those that the catalogs hold.  Anybody can store a copy of a call, and
 * must not thereby choose the search_path of the original.
 */
#ifndef GPML_HOLDER_H
#define GPML_HOLDER_H

#include "bind/stored.h"

/* The server sets the locations of a tree to -1 when it reads it from a catalog. */
#define gpml_call_is_stored(call) ((call)->location < 0)

/* The location of a call that is in no catalog, except as part of a stored text. */
#define GPML_IN_STORED_TEXT (-2)

/* The object that holds a stored call, or NULL if that is in doubt.  The graph may be invalid. */
extern const GpmlStored *gpml_find_holder(const FuncExpr *call, Oid graph);

/* The graph's name, if that was stored as a constant and not made one by the planner.  Or NULL. */
extern const Const *gpml_stored_graph_name(const FuncExpr *call);

#endif
