/*
 * joins.h
 *		A rigid pattern as ordinary joins.
 *
 * The result is a UNION ALL with a branch for each choice of element tables and
 * orientations that the graph's schema allows.  It has a row for each match of
 * the bare pattern: its structure, labels, repeated variables and restrictors,
 * but none of its SQL conditions.  It has a column for each reference of the
 * query, in order, and those of arguments are NULL.
 */
#ifndef GPML_JOINS_H
#define GPML_JOINS_H

#include "analyze/match.h"

/* Returns a rewritten query, or NULL and a short, static reason why joins do not apply. */
extern Query *gpml_plan_joins(const GpmlMatch *match, const char **reason);

#endif
