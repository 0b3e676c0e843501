/*
 * tighten.h
 *		Applies the ceilings (ceiling.h) to a shape.
 */
#ifndef GPML_TIGHTEN_H
#define GPML_TIGHTEN_H

#include "pattern/term.h"

/* A path's length or cost is "offset" plus "factor" times some other measure. */
typedef struct GpmlScale
{
	double offset;
	double factor;
} GpmlScale;

/* A ceiling on what a selector orders its paths by. */
typedef struct GpmlCap
{
	struct GpmlCeiling *ceiling;
	GpmlScale scale;
} GpmlCap;

extern void gpml_tighten(GpmlShape *shape);

/* Does the reference rise and fall with the length of the path, and how? */
extern bool gpml_tells_length(const GpmlShape *shape, const GpmlPathShape *path, const GpmlRef *ref,
							  GpmlScale *scale);

/* Is the sum of a reference over the path exactly its cost, unless it has no edge? */
extern bool gpml_adds_up_to_cost(const GpmlShape *shape, const GpmlPathShape *path,
								 const GpmlRef *member);

#endif
