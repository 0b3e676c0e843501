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
	char *table;	/* its name, for messages */
	List *retyped;	/* the columns; see columns.h */
	List *released; /* the graphs that are out of use until the types have changed */
	List *trimmed;	/* those that have lost properties */
	List *doomed;	/* those that CASCADE may drop */
	struct GpmlMigration *outer;
} GpmlMigration;

/* graphs.c: the caller holds exclusive locks on the table, and on the graphs that read the columns.
 */

/* Before the statement.  Raises an error if the columns may not be dropped. */
extern void gpml_prepare_drop(GpmlMigration *migration, const AlterTableCmd *command,
							  List *columns);

/* Before the statement, and after the above: releases the columns in migration->retyped. */
extern void gpml_prepare_retyping(GpmlMigration *migration);

/* Once the catalogs have the new types.  Raises an error if a graph cannot follow. */
extern void gpml_finish_retyping(GpmlMigration *migration);

/* After the statement. */
extern void gpml_report_trimmed(const GpmlMigration *migration);

/* losses.c */

/* Keeps the definitions of the graphs that dropping these objects with CASCADE would drop. */
extern void gpml_note_doomed(GpmlMigration *migration, List *objects);

/* After the statement: warns of those that are gone. */
extern void gpml_report_losses(const GpmlMigration *migration);

#endif
