/*
 * stored.h
 *		The rules, policies and function bodies that hold graph queries.
 *
 * A view counts as its rule.  All results are in the current memory context.
 */
#ifndef GPML_STORED_H
#define GPML_STORED_H

#include "access/htup.h"
#include "catalog/objectaddress.h"
#include "utils/array.h"

#define GPML_STORED_TREES 2

typedef struct GpmlStored
{
	ObjectAddress address;
	HeapTuple tuple;
	Oid owner;
	Oid schema;
	Oid relation;	   /* of a rule or policy */
	bool is_view;	   /* or a materialized one */
	ArrayType *config; /* a function's SET clauses, or NULL */

	/* A rule's actions and condition, a policy's two expressions, or a body.  Each may be NULL. */
	Node *trees[GPML_STORED_TREES];
} GpmlStored;

extern bool gpml_can_store_queries(Oid catalog);

/* Returns NULL if the object is not visible. */
extern GpmlStored *gpml_read_stored(Oid catalog, Oid object);

/* Stores the trees, and records what they depend on.  The caller has locked the relation. */
extern void gpml_write_stored(const GpmlStored *stored);

/* The ObjectAddresses of the objects that call the extension's function of this name. */
extern List *gpml_stored_callers(const char *function);

/* Does the object hold a graph query?  This sees what the current command has written. */
extern bool gpml_holds_queries(Oid catalog, Oid object);

#endif
