/*
 * table.h
 *		Lists the algorithms.
 */
#ifndef GPML_ALGORITHMS_TABLE_H
#define GPML_ALGORITHMS_TABLE_H

#include "algorithms/algorithm.h"

/* clang-format off */
#define GPML_ALGORITHMS(each) \
	each(pagerank) \
	each(weak_components) \
	each(strong_components) \
	each(communities) \
	each(label_propagation) \
	each(triangles) \
	each(cores) \
	each(betweenness) \
	each(longest_paths)
/* clang-format on */

#define GPML_DECLARE_ALGORITHM(name) extern const GpmlAlgorithm gpml_##name;

GPML_ALGORITHMS(GPML_DECLARE_ALGORITHM)

/* It ends with NULL. */
extern const GpmlAlgorithm *const gpml_algorithms[];

#endif
