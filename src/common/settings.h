/*
 * settings.h
 *		The settings of planning, searching, migrations and notices.
 */
#ifndef GPML_SETTINGS_H
#define GPML_SETTINGS_H

typedef enum GpmlStrategy
{
	GPML_STRATEGY_AUTO,
	GPML_STRATEGY_JOINS,
	GPML_STRATEGY_SEARCH
} GpmlStrategy;

extern int gpml_strategy;
extern bool gpml_prove_costs;
extern bool gpml_prune_prefixes;
extern bool gpml_skip_duplicates;
extern bool gpml_share_searches;
extern bool gpml_stop_early;
extern bool gpml_combine_matches;
extern bool gpml_read_directly;
extern bool gpml_use_deltas;
extern bool gpml_keep_graphs;
extern bool gpml_report_slips;
extern int gpml_search_mem; /* kilobytes */
extern int gpml_cache_size; /* kilobytes */

/* Does that value hold for the whole server, and not just for a session, role or database? */
extern bool gpml_cache_size_is_the_servers;

extern void gpml_define_settings(void);

#endif
