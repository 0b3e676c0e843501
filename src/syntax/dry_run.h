/*
 * dry_run.h
 *		Analyses the queries in a raw statement, and runs nothing.
 */
#ifndef GPML_DRY_RUN_H
#define GPML_DRY_RUN_H

#include "nodes/parsenodes.h"

/* Parameters whose types the statement does not declare have them inferred. */
extern void gpml_dry_run(RawStmt *statement, const char *text);

#endif
