/*
 * guard.h
 *		Holds on to a scan's tables from its start, as a plain scan does.
 *
 * The store reads a table only when the search reaches it, which in a cursor may
 * be many statements later.  Meanwhile every relation behind it is locked against
 * other sessions and open against this one, and its partitions are fixed.  A guard
 * lies in the memory context that is current when it is made.
 */
#ifndef GPML_GUARD_H
#define GPML_GUARD_H

#include "utils/rel.h"

#include "catalog/graph.h"
#include "common/opener.h"
#include "store/read/source.h"

/* An element table as it was when the scan began. */
typedef struct GpmlGuarded
{
	bool known;
	Relation relation;		  /* NULL for a subquery */
	const GpmlSource *source; /* NULL unless it is direct */
	Query *query;			  /* rewritten, if it has a view, a subquery or a policy */
	bool remote;			  /* it is a foreign table, or one of its parts is */
} GpmlGuarded;

typedef struct GpmlGuard
{
	const GpmlGraph *graph;
	Oid role;
	GpmlOpener opener;
	GpmlGuarded *tables;
	List *relations; /* all that are open */
	MemoryContext context;
} GpmlGuard;

extern GpmlGuard *gpml_guard_create(const GpmlGraph *graph, Oid role);
extern void gpml_guard_close(GpmlGuard *guard);

/* Guards the table, unless it has been already. */
extern const GpmlGuarded *gpml_guard_table(GpmlGuard *guard, int index);
extern bool gpml_guard_has(const GpmlGuard *guard, Oid relid);

/* Checks what PostgreSQL would on starting to read the table, since a direct one has no plan. */
extern void gpml_guard_check_rights(GpmlGuard *guard, int index, const Bitmapset *properties);

#endif
