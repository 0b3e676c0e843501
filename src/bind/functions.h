/*
 * functions.h
 *		Binds the graph functions, such as SAME and BINDINGS, and the operands of predicates.
 */
#ifndef GPML_FUNCTIONS_H
#define GPML_FUNCTIONS_H

#include "bind/binder.h"

/* A variable alone: an element or a path as jsonb, or a group as an array of those. */
extern Node *gpml_bind_variable(GpmlBinder *owner, ParseState *pstate, int variable, int location);

#endif
