/*
 * holders.h
 *		Reads the queries that views, rules, policies and functions store.
 *
 * Nothing here locks those objects.  Results are in the current memory context.
 */
#ifndef GPML_HOLDERS_H
#define GPML_HOLDERS_H

#include "catalog/objectaddress.h"
#include "nodes/parsenodes.h"

typedef struct GpmlDependent
{
	ObjectAddress address; /* of a view, and not of the rule that defines it */
	ObjectAddress entry;   /* the relation or function through which it is used */
	Oid owner;
	bool runs_as_owner; /* a materialized view, or a SECURITY DEFINER function */
	List *calls;		/* of any graph; see catalog/calls.h */

	/* dependents.c */
	List *queries; /* GpmlQuerys: its calls, as they were last bound */
	char *fault;   /* why it cannot outlive a change, or NULL */
} GpmlDependent;

/* A row of pg_rewrite, pg_policy or pg_proc.  NULL for any other object, or a dropped one. */
extern GpmlDependent *gpml_read_dependent(Oid catalog, Oid object);

/* The GpmlDependents that depend on an object, oldest first in each catalog. */
extern List *gpml_dependents_of(Oid catalog, Oid object);

/* A locked view's query as this command of the transaction found it, or NULL if it had none. */
extern Query *gpml_view_query_at(Oid view, CommandId command);

/*
 * Calls the function in a subtransaction that is rolled back, which also
 * restores the user.  Returns its error, or NULL.
 */
extern ErrorData *gpml_attempt(void (*function)(void *), void *argument);

/* dependents.c: the caller holds the graph's exclusive lock. */

/* The GpmlDependents whose queries fit the graph as it is now. */
extern List *gpml_working_dependents(Oid graph);

/* After the change: those of them that have a fault already, or no longer fit. */
extern List *gpml_broken_dependents(List *dependents);

/* For use in ereport(): a line for each of those. */
extern int gpml_errdetail_faults(List *broken);

/* Drops them, with a notice for each, and all that depends on them. */
extern void gpml_drop_dependents(List *broken);

#endif
