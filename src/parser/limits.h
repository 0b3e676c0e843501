/*
 * limits.h
 *		How large a graph query may be.
 *
 * Past a limit comes an error of class 54 that names it.
 */
#ifndef GPML_LIMITS_H
#define GPML_LIMITS_H

/* Bytes from MATCH to the end of the query. */
#define GPML_MAX_QUERY_LENGTH (1024 * 1024)

/* Brackets inside each other, in the pattern or in a label expression. */
#define GPML_MAX_NESTING 100

/* Graph queries inside each other's expressions, counting the outermost. */
#define GPML_MAX_QUERY_DEPTH 32

/* Statements in a query or in one pair of braces.  Each name of a LET is one. */
#define GPML_MAX_STATEMENTS 200

/* MATCHes and CALLs in a query, with those in its braces. */
#define GPML_MAX_MATCHES 1000

/* Node, edge and subpath patterns, together. */
#define GPML_MAX_ELEMENTS 4096

/* Either bound of a quantifier. */
#define GPML_MAX_BOUND 1000000000

/* Conditions, costs, counts and columns, together.  They share one target list. */
#define GPML_MAX_EXPRESSIONS 1600

/* Different things that the expressions read, such as a.owner.  Each is a column. */
#define GPML_MAX_REFERENCES 1600

/* Aggregates over group variables.  Each is a subquery. */
#define GPML_MAX_AGGREGATES 4096

/* Arguments that are neither constants nor parameters. */
#define GPML_MAX_ARGUMENTS (FUNC_MAX_ARGS - 3)

#endif
