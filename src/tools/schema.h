/*
 * schema.h
 *		The tables that gpml.suggest_graph() looks at, with their keys and references.
 *
 * They are read from the catalogs, inside SPI, and no table is locked.  Columns are given by
 * name, as Strings, since a partition may number them differently.  What is left out or
 * guessed gets a notice.
 */
#ifndef GPML_SCHEMA_H
#define GPML_SCHEMA_H

#include "nodes/pg_list.h"

typedef struct GpmlSchemaTable
{
	Oid relid;
	Oid schema;
	char *name;
	List *key; /* its best unique index, or NIL */
	bool key_is_primary;
	bool key_is_not_null;
	bool in_extension;
	bool is_referenced;
	List *references; /* its own GpmlReferences, in the order of their columns */
	List *unfit;	  /* columns of a pseudo-type, which only the catalogs have */

	/* for the caller */
	char *alias;
	bool without_children;
} GpmlSchemaTable;

typedef struct GpmlReference
{
	GpmlSchemaTable *source;
	List *columns;
	GpmlSchemaTable *target;
	List *referenced;
	Oid holder; /* the source, or the partition whose rows alone have this reference */
} GpmlReference;

/*
 * Returns the GpmlSchemaTables of the schemas, in their order and then by name.  Each argument
 * is an array of OIDs; "chosen", unless it is 0, gives the tables in place of the schemas.
 */
extern List *gpml_read_schemas(Datum schemas, Datum chosen, bool guess_keys);

/* A relation's name as notices give it. */
extern char *gpml_shown_name(Oid relid);

#endif
