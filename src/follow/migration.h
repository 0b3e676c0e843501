/*
 * migration.h
 *		What one statement on a table does to the graphs over it.  See README.
 *
 * All that belongs to a migration lives in its context, which must be the current one.
 */
#ifndef GPML_MIGRATION_H
#define GPML_MIGRATION_H

#include "nodes/parsenodes.h"

typedef struct GpmlMigration
{
	const Node *statement;
	MemoryContext context;
	char *table;		/* its name, for messages */
	List *retyped;		/* the columns; see columns.h */
	List *released;		/* the graphs that are out of use until the types have changed */
	List *trimmed;		/* those that have lost properties */
	List *doomed;		/* those that CASCADE may drop */
	bool drops_columns; /* so gpml.keep_graphs could help */
	struct GpmlMigration *outer;
} GpmlMigration;

/* graphs.c: the caller holds exclusive locks on the table, and on the graphs that read the columns.
 */

/* Before the statement.  Raises an error if the columns may not be dropped. */
extern void gpml_prepare_drop(GpmlMigration *migration, const AlterTableCmd *command,
							  List *columns);

/* Before a DROP that takes these columns with it: takes out those that are only properties. */
extern void gpml_spare_graphs(GpmlMigration *migration, List *columns);

/* Before the statement, and after the above: releases the columns in migration->retyped. */
extern void gpml_prepare_retyping(GpmlMigration *migration);

/* Once the catalogs have the new types.  Raises an error if a graph cannot follow. */
extern void gpml_finish_retyping(GpmlMigration *migration);

/* After the statement. */
extern void gpml_report_trimmed(const GpmlMigration *migration);

/* cascade.c: before a statement with CASCADE, these note the graphs that it may drop. */

extern void gpml_prepare_cascade(GpmlMigration *migration, const DropStmt *statement);
extern void gpml_prepare_drop_owned(GpmlMigration *migration, const DropOwnedStmt *statement);
extern bool gpml_cascades_from_constraint(const AlterTableStmt *statement);
extern void gpml_prepare_constraints(GpmlMigration *migration, const AlterTableStmt *statement);

/* losses.c */

/* Keeps the definitions of the graphs that dropping these objects with CASCADE would drop. */
extern void gpml_note_doomed(GpmlMigration *migration, List *objects);

/* The same for these graphs, by OID. */
extern void gpml_note_graphs(GpmlMigration *migration, List *graphs);

/* After the statement: warns of those that are gone. */
extern void gpml_report_losses(const GpmlMigration *migration);

#endif
