/*
 * build.h
 *		Reads a whole edge table into arrays.
 */
#ifndef GPML_BUILD_H
#define GPML_BUILD_H

#include "store/edges.h"

/* An image is shared if it is given a name. */
extern GpmlImage *gpml_build_image(GpmlEdges *edges, const GpmlImageName *name);
extern void gpml_build_local_arrays(GpmlEdges *edges);

#endif
