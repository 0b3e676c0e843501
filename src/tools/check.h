/*
 * check.h
 *		What the checks of gpml.check_graph() share.
 *
 * They run inside SPI, as the caller, with search_path pinned and row security
 * off, and with every element table locked.  Each reports what it finds as a row of the function's
 *result.
 */
#ifndef GPML_CHECK_H
#define GPML_CHECK_H

#include "nodes/execnodes.h"

#include "catalog/definition.h"

typedef struct GpmlCheck
{
	const GpmlGraph *graph;
	List *elements; /* GpmlElementDefs, in the order of the graph's tables */
	ReturnSetInfo *result;
	List *index_fixes; /* Strings: those already reported */
} GpmlCheck;

/* A negative number of rows, or a NULL statement, is reported as null. */
extern void gpml_report_problem(GpmlCheck *check, const GpmlElementDef *element,
								const char *problem, int64 rows, const char *detail,
								const char *fix);

/* check_rows.c */
extern void gpml_check_duplicates(GpmlCheck *check, const GpmlElementDef *element);
extern void gpml_check_dangling(GpmlCheck *check, int table, GpmlEnd end);

/* check_safety.c: a plain table that is no part of another, and shows everybody all its rows. */
extern bool gpml_is_whole_table(const GpmlElementDef *element);

/* Would the statement change just the rows that it names, which only this graph is known to use? */
extern bool gpml_can_insert(const GpmlCheck *check, const GpmlElementDef *element);
extern bool gpml_can_delete(const GpmlCheck *check, const GpmlElementDef *element);

/* The element tables that show rows of this table, other than through a view. */
extern Bitmapset *gpml_tables_reading(const GpmlCheck *check, Oid relid);

/* Does a foreign key say that these columns point at some other table than the vertex table? */
extern bool gpml_references_elsewhere(const GpmlElementDef *edge, List *columns,
									  const GpmlElementDef *vertex);

/* check_tracking.c: advises gpml.track() if many of the table's pages have changed since a VACUUM.
 */
extern void gpml_check_tracking(GpmlCheck *check, int table);

/* check_indexes.c: looks for an index that finds these values, under these collations if given. */
extern void gpml_check_index(GpmlCheck *check, const GpmlElementDef *element, List *values,
							 List *collations);

#endif
