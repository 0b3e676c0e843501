/*
 * ceilings.h
 *		Makes the ceilings (pattern/ceiling.h) of a scan ready to prune.
 */
#ifndef GPML_CEILINGS_H
#define GPML_CEILINGS_H

#include "executor/state.h"

/*
 * Adds their steps to the scan's conditions.  A step reads the members of a group as
 * references of their own, which follow the query's.  Returns how many there are in all.
 */
extern int gpml_init_ceilings(GpmlScan *scan);

#endif
