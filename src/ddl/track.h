/*
 * track.h
 *		Gives the tables of a graph journals, and takes them away when no tracked graph needs them.
 *
 * A tracked graph has a trigger that never does anything.  As that, the journals' indexes and
 * their triggers are ordinary objects, dumps and upgrades keep them.
 */
#ifndef GPML_TRACK_H
#define GPML_TRACK_H

#include "catalog/graph.h"

/* A table with its partitions, but without its children. */
extern List *gpml_table_parts(Oid relid);

/* The tables behind an element table that can have a journal. */
extern List *gpml_trackable_tables(const GpmlElementTable *table);

/* Do the changes to all of the table's parts reach a journal? */
extern bool gpml_table_is_tracked(Oid relid);

/* For a graph whose definition has changed. */
extern void gpml_track_anew(Oid graph);

extern void gpml_track_init(void);

#endif
