/*
 * vertices.h
 *		Numbers the rows of a vertex table by their keys.
 *
 * The first numbers are those of a shared image, if there is one; the rest are
 * given out as rows are met.  An image's vertex on a dirty page is looked up
 * again before it counts, and may turn out to have moved or gone.
 */
#ifndef GPML_VERTICES_H
#define GPML_VERTICES_H

#include "store/cache/image.h"
#include "store/read/read.h"

typedef struct GpmlLocalVertex
{
	GpmlRow row;
	uint32 read; /* the latest that returned it */
} GpmlLocalVertex;

typedef struct GpmlVertices
{
	GpmlTable *table;
	GpmlKeyType *key_type;
	bool complete; /* every row has its number, and those that have gone are known */

	GpmlImage *image; /* or NULL */
	GpmlDictionary shared_keys;
	bool unchecked; /* its pages have not been looked at, so all count as dirty */
	GpmlPages dirty;
	GpmlDictionary moved;		 /* those that were looked up, or that the image has lost */
	ItemPointerData *moved_tids; /* invalid for those that have gone */
	uint32 moved_capacity;

	/* The image that edges can be built against: the one above, or one made from the rest. */
	uint64 serial; /* or 0 */
	uint32 nshared;

	GpmlDictionary local_keys;
	GpmlLocalVertex *locals;
	uint32 local_capacity;

	GpmlDictionary doubled; /* the vertices whose key a second row has */

	struct GpmlLookup *by_key; /* made at first use */

	/* columns.c */
	bool has_sought_columns;
	bool lacks_columns;
	double column_debt; /* work that holding them would have saved */
} GpmlVertices;

extern GpmlVertices *gpml_open_vertices(GpmlTable *table);

static inline uint32
gpml_vertex_count(const GpmlVertices *vertices)
{
	return vertices->shared_keys.count + vertices->local_keys.count;
}

/* The number of the key, even if its row has gone; or GPML_NO_ID. */
static inline GpmlId
gpml_vertex_number(const GpmlVertices *vertices, GpmlKey key)
{
	uint32 entry = gpml_find_key(&vertices->shared_keys, key);

	if (entry != GPML_NO_ENTRY)
		return entry;
	entry = gpml_find_key(&vertices->local_keys, key);
	return entry == GPML_NO_ENTRY ? GPML_NO_ID : vertices->shared_keys.count + entry;
}

typedef enum GpmlPresence
{
	GPML_PRESENT,
	GPML_GONE,
	GPML_UNKNOWN
} GpmlPresence;

/* Sets *row if the vertex is present. */
extern GpmlPresence gpml_vertex_presence(const GpmlVertices *vertices, GpmlId id, GpmlRow *row);

/* For a vertex of the image. */
extern bool gpml_lies_on_dirty_page(const GpmlVertices *vertices, GpmlId id);

/* Notes that a vertex of the image is here now, or with an invalid TID that it has gone. */
extern void gpml_move_vertex(GpmlVertices *vertices, GpmlId id, ItemPointerData tid);

/* Finds the dirty pages, if a sparing store has put that off. */
extern void gpml_check_vertex_pages(GpmlVertices *vertices);

/* Is every vertex that has a number present? */
static inline bool
gpml_image_is_exact(const GpmlVertices *vertices)
{
	return !vertices->unchecked && vertices->dirty.count == 0;
}

/* What a reader must read, first, for gpml_meet_vertex(). */
extern List *gpml_vertex_expressions(const GpmlVertices *vertices);

/* Numbers the reader's current row. */
extern GpmlId gpml_meet_vertex(GpmlVertices *vertices, const GpmlReader *reader, uint32 read);

extern void gpml_vertex_key(const GpmlVertices *vertices, GpmlId id, Datum *values, bool *nulls);

pg_noreturn extern void gpml_refuse_doubled(const GpmlVertices *vertices, GpmlId id);

/* A duplicate key is an error once a search reaches it, and not when a build merely reads it. */
static inline GpmlId
gpml_reach_vertex(const GpmlVertices *vertices, GpmlId id)
{
	if (unlikely(vertices->doubled.count > 0) &&
		gpml_find_word(&vertices->doubled, id) != GPML_NO_ENTRY)
		gpml_refuse_doubled(vertices, id);
	return id;
}

/* Reads all that is not known yet. */
extern void gpml_complete_vertices(GpmlVertices *vertices);
extern double gpml_work_to_complete(GpmlVertices *vertices, double *rows);

/* Gives complete vertices a serial number, by sharing them, if that can be done. */
extern void gpml_share_vertices(GpmlVertices *vertices);

#endif
