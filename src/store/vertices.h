/*
 * vertices.h
 *		Numbers the rows of a vertex table by their keys.
 *
 * The first numbers are those of a shared image and its delta, if there is one; the
 * rest are given out as rows are met.  A shared vertex whose row is on a dirty page
 * is looked up again before it counts, and may turn out to have moved or gone.
 */
#ifndef GPML_VERTICES_H
#define GPML_VERTICES_H

#include "store/cache/pages.h"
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

	GpmlImageName name; /* if it can be shared */
	GpmlImage *image;	/* or NULL */
	GpmlDictionary image_keys;
	GpmlDictionary delta_keys;
	uint32 first_local; /* the number after those */
	GpmlDirt dirt;
	bool unchecked;		  /* its suspects have not been sought, so all pages count as dirty */
	GpmlDictionary lost;  /* rows of the image or the delta that the dirty pages lack */
	GpmlDictionary moved; /* shared vertices that were looked up, or met on dirty pages */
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
	return vertices->first_local + vertices->local_keys.count;
}

/* The same, as a GpmlIdLimit. */
extern uint32 gpml_vertex_limit(const void *vertices);

/* The number of the key, even if its row has gone; or GPML_NO_ID. */
static inline GpmlId
gpml_vertex_number(const GpmlVertices *vertices, GpmlKey key)
{
	uint32 entry = gpml_find_key(&vertices->image_keys, key);

	if (entry != GPML_NO_ENTRY)
		return entry;
	if (vertices->delta_keys.count > 0 &&
		(entry = gpml_find_key(&vertices->delta_keys, key)) < vertices->delta_keys.count)
		return vertices->image_keys.count + entry;
	entry = gpml_find_key(&vertices->local_keys, key);
	return entry == GPML_NO_ENTRY ? GPML_NO_ID : vertices->first_local + entry;
}

/* The number that later queries will have for a key, though this one may have another; or
 * GPML_NO_ID. */
extern GpmlId gpml_shared_number(const GpmlVertices *vertices, GpmlKey key);

typedef enum GpmlPresence
{
	GPML_PRESENT,
	GPML_GONE,
	GPML_UNKNOWN
} GpmlPresence;

/* Sets *row if the vertex is present. */
extern GpmlPresence gpml_vertex_presence(GpmlVertices *vertices, GpmlId id, GpmlRow *row);

/* Is a vertex of the image known to be the row that the image read? */
extern bool gpml_vertex_is_unchanged(GpmlVertices *vertices, GpmlId id);

/* Calls the function for each shared vertex of a complete table that has gone, perhaps twice. */
extern void gpml_visit_gone_vertices(GpmlVertices *vertices, void (*visit)(void *, GpmlId),
									 void *argument);

/* Notes that a shared vertex is here now, or with an invalid TID that it has gone. */
extern void gpml_move_vertex(GpmlVertices *vertices, GpmlId id, ItemPointerData tid);

/* Finds the suspect pages, if a sparing store has put that off. */
extern void gpml_check_vertex_pages(GpmlVertices *vertices);

/* Is every vertex that has a number present, and each of the image's as it was? */
static inline bool
gpml_image_is_exact(const GpmlVertices *vertices)
{
	return !vertices->unchecked && vertices->dirt.nsuspects == 0 &&
		   vertices->dirt.delta.length == 0;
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

/* Spends about this much work, now or together with other queries, on bringing the image up to
 * date. */
extern void gpml_invest_in_vertices(GpmlVertices *vertices, double work);

/* Gives complete vertices a serial number, by sharing them, if that can be done. */
extern void gpml_share_vertices(GpmlVertices *vertices);

#endif
