/*
 * veil.h
 *		Keeps the rows that a policy, or a view's qual, hides from the search.
 *
 * The rest of the store reads and numbers such rows as it does any others, and
 * evaluates nothing on them that could fail.  They stop here: a scan of vertices
 * tests each, and an adjacency that is veiled stands in front of the table's own.
 */
#ifndef GPML_VEIL_H
#define GPML_VEIL_H

#include "store/edges.h"

/* For a vertex that is present, in a table that has veils. */
extern bool gpml_veils_show(GpmlTable *table, GpmlId id);

static inline bool
gpml_is_veiled(const GpmlTable *table)
{
	return table->source && table->source->veils != NIL;
}

static inline bool
gpml_is_shown(GpmlTable *table, GpmlId id)
{
	return !gpml_is_veiled(table) || gpml_veils_show(table, id);
}

/* As gpml_find_ends(), but a hidden vertex is as good as none.  The row itself must be shown. */
extern bool gpml_find_shown_ends(GpmlEdges *edges, const Datum *values, const bool *nulls,
								 GpmlId *ends);

extern void gpml_close_veil(GpmlTable *table);

/* The side's own, unless the table or one of its ends has veils. */
extern GpmlAdjacency *gpml_shown_adjacency(GpmlEdgeSide *side);

/* These take one that is veiled. */
extern GpmlEdgeSide *gpml_side_behind(const GpmlAdjacency *adjacency);
extern bool gpml_recall_shown(GpmlAdjacency *adjacency, GpmlId vertex, GpmlNeighbours *shown);
extern GpmlNeighbours gpml_sift_edges(GpmlAdjacency *adjacency, GpmlId vertex, GpmlNeighbours all);

/* For after the side's own adjacency may have changed. */
extern void gpml_follow_side(GpmlAdjacency *adjacency);

#endif
