/*
 * simple.h
 *		Sees the graph as simple and undirected, without copying it.
 */
#ifndef GPML_SIMPLE_H
#define GPML_SIMPLE_H

#include "algorithms/job.h"

/* Each takes 1 bit for each vertex, and room for the neighbours of the largest hub. */
typedef struct GpmlSimple
{
	GpmlLists sides[2];
	uint64 *met; /* zeros between calls */
	uint32 *neighbours;
} GpmlSimple;

extern GpmlSimple gpml_simple_view(GpmlJob *job);

/* The other vertices that share an edge with this one, once each.  It lasts until the next call. */
static inline GpmlSlice
gpml_simple_neighbours(const GpmlSimple *view, uint32 vertex)
{
	uint64 *met = view->met;
	uint32 *neighbours = view->neighbours;
	uint32 count = 0;

	met[vertex / 64] = UINT64CONST(1) << (vertex % 64);
	for (int side = 0; side < 2; side++)
	{
		GpmlSlice slice = gpml_slice(&view->sides[side], vertex);

		for (uint32 i = 0; i < slice.count; i++)
		{
			uint32 other = neighbours[count] = slice.items[i];
			uint64 word = met[other / 64];

			count += ~word >> (other % 64) & 1;
			met[other / 64] = word | UINT64CONST(1) << (other % 64);
		}
	}
	met[vertex / 64] = 0;
	for (uint32 i = 0; i < count; i++)
		met[neighbours[i] / 64] = 0;
	return (GpmlSlice){neighbours, count};
}

#endif
