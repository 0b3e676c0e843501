/*
 * locks.h
 *		Takes the exclusive locks of a migration: on graphs first, as a query does, and then on
 *tables.
 */
#ifndef GPML_LOCKS_H
#define GPML_LOCKS_H

#include "nodes/parsenodes.h"

/* Locks the graphs that read the columns. */
extern void gpml_lock_graphs_reading(List *columns);

/* Locks all that the statement changes.  Returns its relation, or InvalidOid to leave it alone. */
extern Oid gpml_lock_for_alter(AlterTableStmt *statement);

#endif
