/*
 * build.h
 *		Reads a whole edge table into arrays.  Its vertices must be complete.
 */
#ifndef GPML_BUILD_H
#define GPML_BUILD_H

#include "store/edges.h"

/* For a direct table.  The image is shared, unless why_unshared is set or comes to be. */
extern GpmlImage *gpml_build_image(GpmlEdges *edges);

/* For a planned one, whose edges all become local. */
extern void gpml_build_local_arrays(GpmlEdges *edges);

#endif
