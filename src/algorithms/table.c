/*
 * table.c
 *		Lists the algorithms.
 */
#include "postgres.h"

#include "algorithms/algorithm.h"

/* clang-format off */
#define ALGORITHMS(each) \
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

#define DECLARE(name) extern const GpmlAlgorithm gpml_##name;
#define ADDRESS(name) &gpml_##name,

ALGORITHMS(DECLARE)

const GpmlAlgorithm *const gpml_algorithms[] = {ALGORITHMS(ADDRESS) NULL};
