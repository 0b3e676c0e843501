/*
 * settings.h
 *		The settings that shape planning and searching.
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
extern int gpml_search_mem; /* kilobytes */

extern void gpml_define_settings(void);

#endif
