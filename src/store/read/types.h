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

/*
 * A property as a plain array of signed integers, for the rows numbered below
 * count.  Each is the bits of a value that is passed by value, or else a code.  The
 * least integer stands for NULL, and the next for a value that is not held.
 */
typedef struct GpmlColumn
{
	const void *values;
	int width;	  /* 1, 2, 4 or 8 bytes */
	uint32 count; /* 0 if there is no array, or none yet */
	bool regular; /* each integer is a value, even those two, and no row is stale */
	int64 null;
	const uint64 *stale; /* a bit for each row that has changed since; or NULL */
	const uint32 *codes; /* by code: where the value lies, in units of 8 bytes from here */
} GpmlColumn;

static inline bool
gpml_bit_is_set(const uint64 *bits, uint32 number)
{
	return bits[number / 64] >> (number % 64) & 1;
}

static inline void
gpml_set_bit(uint64 *bits, uint32 number)
{
	bits[number / 64] |= UINT64CONST(1) << (number % 64);
}

static inline Size
gpml_bitmap_size(uint64 nbits)
{
	return (nbits / 64 + 1) * sizeof(uint64);
}

/* Returns whether the array has the row's value, which may be NULL. */
static inline bool
gpml_column_holds(const GpmlColumn *column, GpmlId id, int64 *value)
{
	if (id >= column->count)
		return false;
	if (column->width == sizeof(int32))
		*value = ((const int32 *) column->values)[id];
	else if (column->width == sizeof(int64))
		*value = ((const int64 *) column->values)[id];
	else
		*value = column->width == sizeof(int16) ? ((const int16 *) column->values)[id]
												: ((const int8 *) column->values)[id];
	return likely(column->regular) ||
		   (*value != column->null + 1 && !(column->stale && gpml_bit_is_set(column->stale, id)));
}

static inline bool
gpml_is_null_in(const GpmlColumn *column, int64 value)
{
	return unlikely(!column->regular) && value == column->null;
}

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
	bool veiled;		   /* it stands in front of another; see veil.h */
} GpmlAdjacency;

#endif
