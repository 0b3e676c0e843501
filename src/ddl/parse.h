/*
 * parse.h
 *		What the DDL grammar shares with its scanner.
 */
#ifndef GPML_DDL_PARSE_H
#define GPML_DDL_PARSE_H

#include "parser/scanner.h"

#include "common/compat.h"
#include "ddl/statement.h"

typedef struct DdlParser
{
	GpmlSource source;
	core_yyscan_t scanner;
	core_yy_extra_type extra;
	DdlStatement *statement;
} DdlParser;

#include "ddl/ddl_gram.h"

extern int gpml_ddl_yylex(YYSTYPE *value, int *location, DdlParser *parser);
pg_noreturn extern void gpml_ddl_yyerror(int *location, DdlParser *parser, const char *message);

/* Has the server parse the statement with "object" in place of the words PROPERTY and GRAPH. */
extern void gpml_ddl_parse_as_view(DdlParser *parser, const char *object, int property, int graph);

#endif
