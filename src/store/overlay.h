/*
 * overlay.h
 *		Makes an image of edges exact for this query.
 */
#ifndef GPML_OVERLAY_H
#define GPML_OVERLAY_H

#include "store/edges.h"

/* Puts an image to use.  One that this query built has no dirty pages. */
extern void gpml_use_image(GpmlEdges *edges, GpmlImage *image, const GpmlPages *dirty, bool own);

#endif
