/*
 * gpml.c
 *		Loads the library.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/guc.h"

#include "advice/adviser.h"
#include "analyze/match.h"
#include "common/settings.h"
#include "ddl/track.h"
#include "planner/planner.h"
#include "planner/row_locks.h"
#include "store/store.h"
#include "syntax/query_id.h"
#include "syntax/syntax.h"

PG_MODULE_MAGIC;

extern PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
	gpml_define_settings();
	gpml_adjacency_init();

	/* The hook that is installed last runs first. */
	gpml_install_query_id_hook();
	gpml_analyze_init();
	gpml_install_query_text_hook();

	gpml_advice_init();
	gpml_planner_init();
	gpml_row_locks_init();
	gpml_syntax_init();
	gpml_track_init();
	MarkGUCPrefixReserved("gpml");
}
