/*
 * table.c
 *		Makes an array of the list of algorithms.
 */
#include "postgres.h"

#include "algorithms/table.h"

#define ADDRESS(name) &gpml_##name,

const GpmlAlgorithm *const gpml_algorithms[] = {GPML_ALGORITHMS(ADDRESS) NULL};
