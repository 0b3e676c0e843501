/*
 * ends.h
 *		A set of vertices at which paths begin or end.
 *
 * It lies in the search's memory context.  Clearing it costs as much as it holds.
 */
#ifndef GPML_ENDS_H
#define GPML_ENDS_H

#include "machine/machine.h"

typedef struct GpmlEnds
{
	GpmlElement *items;
	uint32 count;
	uint32 capacity;
	GpmlIdMap *tables; /* filled only when it is searched */
	uint32 nindexed;
} GpmlEnds;

extern void gpml_add_end(GpmlMachine *machine, GpmlEnds *ends, GpmlElement end);
extern void gpml_clear_ends(GpmlEnds *ends);
extern bool gpml_has_end(GpmlMachine *machine, GpmlEnds *ends, GpmlElement end);

/* Fills it with the vertices at which a program accepts.  Returns false if there are more than so
 * many. */
extern bool gpml_list_ends(GpmlMachine *machine, GpmlEnds *ends, int place, uint64 limit);

/* Does a program accept this vertex? */
extern bool gpml_accepts_end(GpmlMachine *machine, int place, GpmlElement end);

#endif
