/*
 * build.h
 *		Reads a whole edge table into arrays.  Its vertices must be complete.
 */
#ifndef GPML_BUILD_H
#define GPML_BUILD_H

#include "store/edges.h"

/* For a direct table.  The image is shared, unless why_unshared is set or comes to be.  NULL if it
 * does not fit. */
extern GpmlImage *gpml_build_image(GpmlEdges *edges);

/* For a planned one, whose edges all become local.  It gives up when less memory than this is left.
 */
extern bool gpml_build_local_arrays(GpmlEdges *edges, Size spare);

#endif
