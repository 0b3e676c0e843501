/*
 * probe.h
 *		Finds all the edges of some vertices, and makes them local edges.
 */
#ifndef GPML_PROBE_H
#define GPML_PROBE_H

#include "store/edges.h"

extern GpmlReader *gpml_edge_probe(GpmlEdgeSide *side);

/* It stops after so many rows.  Returns whether it came to the end. */
extern bool gpml_probe_vertex(GpmlEdgeSide *side, GpmlId vertex, uint64 limit);
extern void gpml_probe_vertices(GpmlEdgeSide *side, const GpmlId *vertices, uint32 count);

#endif
