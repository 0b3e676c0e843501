/*
 * functions.h
 *		Binds the graph functions, such as SAME and BINDINGS, and the predicates.
 */
#ifndef GPML_FUNCTIONS_H
#define GPML_FUNCTIONS_H

#include "bind/binder.h"

/* The graph function that a call names, or NULL. */
extern const GpmlRefForm *gpml_function_form(const FuncCall *call);

/* Of the clauses of an aggregate, a graph function takes only BINDING_COUNT's DISTINCT. */
extern bool gpml_fits_form(const FuncCall *call, const GpmlRefForm *form);

/* Has the user any function of the call's name? */
extern bool gpml_names_sql_function(const FuncCall *call);

/* Is it a call of FIRST or LAST, and of nothing that the user has named so? */
extern bool gpml_calls_first_or_last(const FuncCall *call);

/* Is it PostgreSQL's other way to write a field of a row, as in first(person)? */
extern bool gpml_selects_field(ParseState *pstate, const FuncCall *call);

/* The name that a raw node is, or NULL. */
extern const char *gpml_bare_name(const Node *node);

/* Returns NULL if the call is PostgreSQL's after all.  *owner is the binder whose pattern it reads.
 */
extern Node *gpml_bind_function(GpmlBinder *binder, ParseState *pstate, const FuncCall *call,
								GpmlBinder **owner);
extern Node *gpml_bind_predicate(GpmlBinder *binder, ParseState *pstate,
								 const GpmlPredicate *predicate);

/* A variable alone: an element or a path as jsonb, or a group as an array of those. */
extern Node *gpml_bind_variable(GpmlBinder *owner, ParseState *pstate, int variable, int location);

#endif
