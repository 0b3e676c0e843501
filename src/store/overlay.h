/*
 * overlay.h
 *		Makes an image of edges exact for this query, and passes the changes on to others.
 */
#ifndef GPML_OVERLAY_H
#define GPML_OVERLAY_H

#include "store/edges.h"

/* Have vertices been numbered that the image has no list for? */
extern bool gpml_has_new_vertices(const GpmlEdges *edges);

/* Puts edges->image to use.  Unless this query has just built it, its dirty pages are read. */
extern void gpml_use_image(GpmlEdges *edges, bool own);

/* Brings the delta of an image that is not in use on by about this much work. */
extern void gpml_catch_up(GpmlEdges *edges, double work);

#endif
