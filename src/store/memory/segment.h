/*
 * segment.h
 *		Shared memory that holds one slot of the server's, however many backends have mapped it.
 *
 * A backend keeps a segment mapped between queries, since touching its pages
 * anew would cost more than most searches.  An ordinary attachment would then
 * keep the slot and the memory of a destroyed segment for as long as the backend
 * idles.  So a segment is only pinned, and is mapped below dsm.c.  The caller
 * sees to it that nobody is using one when it is destroyed.
 */
#ifndef GPML_SEGMENT_H
#define GPML_SEGMENT_H

#include "storage/dsm.h"

typedef struct GpmlMapping
{
	dsm_handle handle;
	void *address; /* NULL if nothing is mapped */
	Size size;
	void *private_data;
} GpmlMapping;

/* How many more bytes the system can give, and still leave some to the server.  May be negative. */
extern int64 gpml_room_for_segments(void);

/* These three return false or NULL if the server or the system has no room. */
extern bool gpml_create_segment(Size size, dsm_handle *handle);
extern bool gpml_map_segment(dsm_handle handle, GpmlMapping *mapping);

/* Finds a small struct in the server's own shared memory, or makes it and has it filled in. */
extern void *gpml_shared_struct(const char *name, Size size, void (*initialize)(void *));

extern void gpml_unmap_segment(GpmlMapping *mapping);

/* Gives back the slot and the memory, even while idle backends have it mapped. */
extern void gpml_destroy_segment(dsm_handle handle);

#endif
