/*
 * planned.h
 *		Readers that run a plan of PostgreSQL's, for any table and any quals.
 */
#ifndef GPML_PLANNED_H
#define GPML_PLANNED_H

#include "store/read/reader.h"

/* For a qual with subqueries, on a virtual tuple of the table's columns.  It is closed with the
 * store. */
extern GpmlReader *gpml_planned_test_create(GpmlTable *table, Expr *qual);
extern bool gpml_planned_test(GpmlReader *test, TupleTableSlot *row);

extern void gpml_planned_init(void);
/* It reads one branch of a direct table; or, given NULL, a table that is not direct. */
extern GpmlReader *gpml_planned_reader_create(GpmlTable *table, const GpmlBranch *branch,
											  List *expressions, List *quals);

#endif
