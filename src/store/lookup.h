/*
 * lookup.h
 *		Finds a vertex by its key, or by other columns that an edge references.
 *
 * Each value is sought in the table at most once; the answer, found or not, is
 * remembered.  A look-up lies in the store's memory.
 */
#ifndef GPML_LOOKUP_H
#define GPML_LOOKUP_H

#include "store/vertices.h"

typedef struct GpmlLookup
{
	GpmlVertices *vertices;
	List *values;		/* expressions on the vertex table */
	List *counterparts; /* expressions of the types of the values that are sought */
	List *operators;	/* with the vertex's value on the left */
	List *collations;
	bool by_key;
	GpmlKeyType *key_type;
	GpmlKeyType *sought_type; /* the same, for the values that are sought */

	bool complete;

	/* Values that were sought in vain; and, unless it goes by key, those that were found. */
	GpmlDictionary known;
	GpmlId *ids;
	uint32 capacity;

	/* The vertices that share their values with others, and for each the next of those. */
	GpmlDictionary alike;
	GpmlId *next_alike;
	uint32 alike_capacity;

	GpmlReader *probe; /* made at first use */
	GpmlReader *batch;
	double work;   /* of the probes so far */
	double enough; /* to read it all instead; 0 until it is needed */
} GpmlLookup;

/* For the values at one end of an edge table. */
extern GpmlLookup *gpml_end_lookup(GpmlVertices *vertices, GpmlTable *edges, GpmlEnd end);

/* For values of the key's own types, or bigint for any integer. */
extern GpmlLookup *gpml_key_lookup(GpmlVertices *vertices);

/* Returns the first such vertex; or GPML_NO_ID if there is none, or a value is NULL. */
extern GpmlId gpml_look_up(GpmlLookup *lookup, const Datum *values, const bool *nulls);

/* Have other vertices the same values as one that was found? */
static inline bool
gpml_has_alike(const GpmlLookup *lookup, GpmlId id)
{
	return unlikely(lookup->alike.count > 0) && gpml_find_word(&lookup->alike, id) != GPML_NO_ENTRY;
}

static inline GpmlId
gpml_next_alike(const GpmlLookup *lookup, GpmlId id)
{
	return gpml_has_alike(lookup, id) ? lookup->next_alike[gpml_find_word(&lookup->alike, id)]
									  : GPML_NO_ID;
}

/*
 * Seeks many values in one request.  Each row is a pair of arrays, in which
 * they begin at the given column.  It uses the current context.
 */
typedef struct GpmlRowCopy
{
	Datum *values;
	bool *nulls;
} GpmlRowCopy;

extern void gpml_look_up_many(GpmlLookup *lookup, List *rows, int column);

/* Reads the whole table, so that no probe is needed again. */
extern void gpml_complete_lookup(GpmlLookup *lookup);

/* One of the table's columns, for a vertex that is present.  Copied to the current context. */
extern Datum gpml_vertex_column(GpmlVertices *vertices, GpmlId id, int column, bool *isnull);

#endif
