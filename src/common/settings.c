/*
 * settings.c
 *		The settings that shape planning and searching.
 */
#include "postgres.h"

#include <limits.h>

#include "utils/guc.h"

#include "common/settings.h"

int gpml_strategy = GPML_STRATEGY_AUTO;
int gpml_search_mem = 1024 * 1024;

static const struct config_enum_entry strategies[] = {
	{"auto", GPML_STRATEGY_AUTO, false},
	{"joins", GPML_STRATEGY_JOINS, false},
	{"search", GPML_STRATEGY_SEARCH, false},
	{NULL, 0, false},
};

void
gpml_define_settings(void)
{
	DefineCustomEnumVariable(
		"gpml.strategy", "Chooses between joins and the graph search for a rigid pattern.", NULL,
		&gpml_strategy, GPML_STRATEGY_AUTO, strategies, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomIntVariable("gpml.search_mem", "Sets the most memory that one search may use.",
							NULL, &gpml_search_mem, 1024 * 1024, 256, MAX_KILOBYTES, PGC_USERSET,
							GUC_UNIT_KB | GUC_EXPLAIN, NULL, NULL, NULL);
}
