/*
 * fixed_path.h
 *		The search_path for a stored call that was not bound when it was created.
 *
 * Such a call was stored by version 1.0, or computes its text when it runs.  Its
 * author's path is lost, and its caller's must not count.  So it gets a path
 * that is made from the catalogs alone.
 */
#ifndef GPML_FIXED_PATH_H
#define GPML_FIXED_PATH_H

#include "bind/stored.h"

/* The path in a function's SET clause, or NULL. */
extern const char *gpml_declared_path(const GpmlStored *stored);

/* The holder may be NULL, and the graph invalid. */
extern char *gpml_fixed_path(const GpmlStored *holder, Oid graph);

/* Sets search_path, until the result is given to AtEOXact_GUC(). */
extern int gpml_push_path(const char *path);

/* Is the expression a cast from a name to regclass, which looks at search_path whenever it runs? */
extern bool gpml_is_name_lookup(const Node *graph);

/* If it is, and the name is a constant, returns that.  Otherwise NULL. */
extern const Const *gpml_constant_name(const Node *graph);

/* Looks such a name up in the fixed path. */
extern Oid gpml_find_named_graph(const GpmlStored *holder, const Const *name);

/* Temporary objects come last in a fixed path, but cannot be left out.  These refuse them. */
extern void gpml_refuse_temporary_relation(Oid relid);
extern void gpml_refuse_temporary_objects(Node *tree, Oid graph);

#endif
