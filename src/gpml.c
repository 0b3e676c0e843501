/*
 * gpml.c
 *		Loads the library.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/guc.h"

#include "common/settings.h"

PG_MODULE_MAGIC;

extern PGDLLEXPORT void _PG_init(void);

extern void gpml_adjacency_init(void) __attribute__((weak));
extern void gpml_analyze_init(void) __attribute__((weak));
extern void gpml_planner_init(void) __attribute__((weak));
extern void gpml_syntax_init(void) __attribute__((weak));

void
_PG_init(void)
{
	gpml_define_settings();
	if (gpml_adjacency_init)
		gpml_adjacency_init();
	if (gpml_analyze_init)
		gpml_analyze_init();
	if (gpml_planner_init)
		gpml_planner_init();
	if (gpml_syntax_init)
		gpml_syntax_init();
	MarkGUCPrefixReserved("gpml");
}
