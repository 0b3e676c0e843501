/*
 * settings.c
 *		The settings of planning, searching, migrations and notices.
 */
#include "postgres.h"

#include <limits.h>

#include "utils/guc.h"

#include "common/compat.h"
#include "common/settings.h"

int gpml_strategy = GPML_STRATEGY_AUTO;
bool gpml_prove_costs = true;
bool gpml_prune_prefixes = true;
bool gpml_skip_duplicates = true;
bool gpml_share_searches = true;
bool gpml_stop_early = true;
bool gpml_combine_matches = true;
bool gpml_read_directly = true;
bool gpml_use_deltas = true;
bool gpml_keep_graphs = false;
bool gpml_report_slips = true;
int gpml_search_mem = 1024 * 1024;
int gpml_cache_size = 1024 * 1024;
bool gpml_cache_size_is_the_servers = false;

static const struct config_enum_entry strategies[] = {
	{"auto", GPML_STRATEGY_AUTO, false},
	{"joins", GPML_STRATEGY_JOINS, false},
	{"search", GPML_STRATEGY_SEARCH, false},
	{NULL, 0, false},
};

static bool
note_source(int *value, void **extra, GucSource source)
{
	if (source != PGC_S_FILE && source != PGC_S_ARGV)
		return true;
	*extra = gpml_setting_extra(1);
	return *extra != NULL;
}

static void
assign_cache_size(int value, void *extra)
{
	gpml_cache_size_is_the_servers = extra != NULL;
}

void
gpml_define_settings(void)
{
	DefineCustomIntVariable(
		"gpml.cache_size", "Sets the most shared memory that holds edge tables as arrays.",
		"Zero turns the cache off.", &gpml_cache_size, 1024 * 1024, 0, MAX_KILOBYTES, PGC_SUSET,
		GUC_UNIT_KB, note_source, assign_cache_size, NULL);
	DefineCustomEnumVariable(
		"gpml.strategy", "Chooses between joins and the graph search for a rigid pattern.", NULL,
		&gpml_strategy, GPML_STRATEGY_AUTO, strategies, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable("gpml.prove_costs",
							 "Proves costs valid from their columns, where that can be done.",
							 "Otherwise a search first evaluates every cost that it can reach.",
							 &gpml_prove_costs, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"gpml.prune_prefixes",
		"Gives up a path as soon as it is over a ceiling that a condition sets.",
		"Otherwise such conditions are checked on whole paths only.", &gpml_prune_prefixes, true,
		PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"gpml.skip_duplicates",
		"Spares a search the matches that the query would not tell from others.",
		"Otherwise every match is found, and counted, by itself.", &gpml_skip_duplicates, true,
		PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable("gpml.share_searches",
							 "Lets searches from the same vertex, or from many, share their work.",
							 "Otherwise each begins anew.", &gpml_share_searches, true, PGC_USERSET,
							 GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"gpml.combine_matches", "Plans MATCH statements as one, or joins them on keys.",
		"Otherwise each is matched alone, and they are joined on ELEMENT_IDs.",
		&gpml_combine_matches, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable("gpml.stop_early", "Lets ORDER BY and LIMIT stop a search.",
							 "Otherwise all matches are found and sorted.", &gpml_stop_early, true,
							 PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"gpml.read_directly",
		"Reads element tables through their access methods, where that can be done.",
		"Otherwise each is read through plans, and none is cached.", &gpml_read_directly, true,
		PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable("gpml.use_deltas",
							 "Shares the changes that queries find in cached tables.",
							 "Otherwise each query reads all the changed pages itself.",
							 &gpml_use_deltas, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable("gpml.keep_graphs",
							 "Makes DROP COLUMN ... CASCADE take a mere property out of a graph.",
							 "Otherwise it drops the whole graph.", &gpml_keep_graphs, false,
							 PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"gpml.report_slips",
		"Gives a notice for a graph query that is valid, but is unlikely to be what was meant.",
		NULL, &gpml_report_slips, true, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomIntVariable("gpml.search_mem", "Sets the most memory that one search may use.",
							NULL, &gpml_search_mem, 1024 * 1024, 256, MAX_KILOBYTES, PGC_USERSET,
							GUC_UNIT_KB | GUC_EXPLAIN, NULL, NULL, NULL);
}
