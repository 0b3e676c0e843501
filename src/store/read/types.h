/*
 * types.h
 *		What a store is given and what it hands out, for its layers and for its callers.
 */
#ifndef GPML_TYPES_H
#define GPML_TYPES_H

#include "nodes/bitmapset.h"
#include "nodes/pg_list.h"

#include "common/idmap.h"

typedef struct GpmlStore GpmlStore;

/* What a scan will read of one element table, besides its key and ends. */
typedef struct GpmlTableUse
{
	bool used;			   /* an edge table's vertex tables are used too */
	Bitmapset *properties; /* indexes in the graph */
	Bitmapset *hot;		   /* those of them that conditions and costs read at every step */
	Bitmapset *weights;	   /* those that costs read */
} GpmlTableUse;

/*
 * Gives quals, without Params, on an edge table as range table entry 1.  The
 * store may leave out the edges that fail them; it asks when it makes a plan.
 */
typedef List *(*GpmlRestriction)(void *argument, int table);

/* A property as a plain array, for the rows numbered below count. */
typedef struct GpmlColumn
{
	const void *values; /* as the type lies in a tuple */
	int width;			/* 1, 2, 4 or 8 bytes */
	uint32 count;		/* 0 if there is no array, or none yet */
} GpmlColumn;

/* The edges at one vertex, and the vertices at their other ends. */
typedef struct GpmlNeighbours
{
	const GpmlId *vertices;
	const GpmlId *edges; /* NULL if they are numbered consecutively from first_edge */
	GpmlId first_edge;
	uint32 count;
} GpmlNeighbours;

/* One edge table, seen from one of its ends.  The fields may change in any call of the store. */
typedef struct GpmlAdjacency
{
	/* Compressed sparse rows, good for each vertex below nflat whose bit in "patched" is clear. */
	uint32 nflat;
	const uint32 *offsets;
	const GpmlId *vertices;
	const GpmlId *edges;   /* NULL if an edge's number is its place */
	const uint64 *patched; /* or NULL */
} GpmlAdjacency;

#endif
