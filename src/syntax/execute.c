/*
 * execute.c
 *		gpml.execute(), which runs statements written in the standard form.
 */
#include "postgres.h"

#include "fmgr.h"
#include "parser/scansup.h"
#include "utils/builtins.h"

#include "ddl/ddl.h"

PG_FUNCTION_INFO_V1(gpml_execute);

Datum
gpml_execute(PG_FUNCTION_ARGS)
{
	char *sql = text_to_cstring(PG_GETARG_TEXT_PP(0));
	int end = strlen(sql);
	ErrorContextCallback callback;
	const char *tag;

	while (end > 0 && (sql[end - 1] == ';' || scanner_isspace(sql[end - 1])))
		end--;
	gpml_push_source_context(&callback, sql);
	tag = gpml_run_ddl((GpmlSource){sql, 0, end});
	gpml_pop_source_context(&callback);
	PG_RETURN_TEXT_P(cstring_to_text(tag));
}
