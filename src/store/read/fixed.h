/*
 * fixed.h
 *		Which expressions mean the same to every session, for as long as the server runs.
 */
#ifndef GPML_FIXED_H
#define GPML_FIXED_H

#include "nodes/primnodes.h"

/* A column, perhaps relabelled; or NULL. */
extern const Var *gpml_plain_column(const Node *expression);

/* ALTER TYPE can change how the values of a composite type compare, and rewrites no table. */
extern bool gpml_holds_composite(Oid type);

/*
 * Does it depend on nothing but a row's own columns?  Its functions must be the
 * server's own, since even an immutable one of a user's can be replaced.
 */
extern bool gpml_is_fixed(const Node *expression);

/* Is it fixed, and safe to evaluate on rows that the query has no business with? */
extern bool gpml_cannot_fail(const Node *expression);

#endif
