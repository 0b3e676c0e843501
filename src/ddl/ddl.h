/*
 * ddl.h
 *		Runs the statements that define property graphs.
 */
#ifndef GPML_DDL_H
#define GPML_DDL_H

#include "parser/source.h"

/*
 * Parses and runs one CREATE, ALTER, DROP, GRANT, REVOKE or COMMENT statement
 * on a property graph, given without its semicolon.  Returns its command tag,
 * such as "CREATE PROPERTY GRAPH".
 */
extern const char *gpml_run_ddl(GpmlSource source);

/* Only parses it, reading no catalog, and returns the same tag. */
extern const char *gpml_check_ddl(GpmlSource source);

#endif
