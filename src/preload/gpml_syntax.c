/*
 * gpml_syntax.c
 *		The optional library that lets the server read the standard form.
 *
 * It sends raw_parser() to gpml_parse_standard() of the library gpml.
 */
#include "postgres.h"

#include "fmgr.h"
#include "tcop/tcopprot.h"

#include "preload/redirect.h"
#include "syntax/syntax.h"

PG_MODULE_MAGIC;

extern PGDLLEXPORT void _PG_init(void);

static GpmlRawParser server_parser = NULL;

/* NULL until the redirection has been checked. */
static List *(*parse_standard)(const char *text, RawParseMode mode, GpmlRawParser parser) = NULL;
static bool reached = false;

static List *
redirected_parser(const char *text, RawParseMode mode)
{
	if (parse_standard != NULL)
		return parse_standard(text, mode, server_parser);
	reached = true;
	return server_parser(text, mode);
}

/* Takes the way that a client's statement takes, where a compiler might have inlined the parser. */
static bool
redirection_works(void)
{
	List *statements = pg_parse_query("SELECT 1; SELECT 2");

	return reached && list_length(statements) == 2;
}

static void
give_up(const char *problem, int reason)
{
	ereport(WARNING, errmsg("gpml_syntax cannot enable the standard SQL/PGQ syntax"),
			errdetail("Could not redirect raw_parser: %s%s%s.", problem, reason != 0 ? ": " : "",
					  reason != 0 ? strerror(reason) : ""),
			errhint("Use gpml.execute, gpml.translate and gpml.graph_table instead."));
}

static void *
from_gpml(const char *function)
{
	return load_external_function("$libdir/gpml", function, true, NULL);
}

void
_PG_init(void)
{
	void *parse = from_gpml("gpml_parse_standard");
	void (*accept_standard)(void) = from_gpml("gpml_accept_standard");
	const char *problem = gpml_redirect((GpmlCode) raw_parser, (GpmlCode) redirected_parser,
										(GpmlCode *) &server_parser);

	if (problem != NULL)
		give_up(problem, errno);
	else if (!redirection_works())
		give_up("statements do not pass through it", 0);
	else
	{
		accept_standard();
		parse_standard = parse;
	}
}
