/*
 * columns.h
 *		Finds the columns that a command of ALTER TABLE reaches, and what depends on them.
 *
 * A column is an ObjectAddress.  Nothing here takes a lock that it keeps, so a result is
 * certain only once the tables are locked.  Results are in the current memory context.
 */
#ifndef GPML_FOLLOW_COLUMNS_H
#define GPML_FOLLOW_COLUMNS_H

#include "catalog/objectaddress.h"
#include "nodes/parsenodes.h"

extern ObjectAddress *gpml_make_address(Oid catalog, Oid object, int column);

/* The OID of the relation, and those of the typed tables that ALTER TYPE ... CASCADE reaches. */
extern List *gpml_tables_altered(Oid relid, const AlterTableCmd *command);

/*
 * The columns that the command would retype or drop: in those, and in their partitions and
 * children if "recurse".  Those that a CASCADE would take are among them.
 */
extern List *gpml_columns_reached(Oid relid, const AlterTableCmd *command, bool recurse);

extern bool gpml_has_column(List *columns, Oid relid, AttrNumber number);

/* Has this database any graph? */
extern bool gpml_graphs_exist(void);

/* The OIDs, in order, of the graphs whose own definitions read any of the columns. */
extern List *gpml_graphs_reading(List *columns);

/* The same for those that are among the objects or depend on any, through any number of others. */
extern List *gpml_graphs_above(List *objects);

/* The objects, and all that CASCADE would drop with them, as ObjectAddresses. */
extern List *gpml_objects_above(List *objects);

/* Lets the server change the columns although this rule reads them. */
extern void gpml_release_columns(Oid rule, List *columns);

#endif
