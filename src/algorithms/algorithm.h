/*
 * algorithm.h
 *		What the rest of the program knows of an algorithm.
 *
 * Adding one takes a file that defines its GpmlAlgorithm, and a line in table.c.  Views
 * store the names of algorithms, options and outputs, so none may change.
 */
#ifndef GPML_ALGORITHM_H
#define GPML_ALGORITHM_H

#include "algorithms/job.h"

typedef enum GpmlOptionKind
{
	GPML_OPTION_PLAIN,
	GPML_OPTION_NULLABLE,  /* NULL by default */
	GPML_OPTION_PER_VERTEX /* a weight for each vertex that fits OVER's first node pattern */
} GpmlOptionKind;

typedef struct GpmlOption
{
	const char *name; /* NULL after the last */
	Oid type;		  /* bigint or double precision */
	double standard;
	double least;
	double most; /* a value must be finite even if this is not */
	GpmlOptionKind kind;
} GpmlOption;

typedef struct GpmlOutput
{
	const char *name; /* NULL after the last */
	Oid type;		  /* InvalidOid for that of the COST */
} GpmlOutput;

typedef struct GpmlAlgorithm
{
	const char *name;
	GpmlOption options[GPML_MAX_OPTIONS];
	GpmlOutput outputs[GPML_MAX_OUTPUTS];
	bool takes_cost;
	bool uses_arriving;	 /* it gains by having the edges from both their ends */
	bool only_adjacency; /* neither the direction nor the number of edges between two vertices
							counts */
	double passes;		 /* about how often it visits each edge */
	void (*run)(GpmlJob *job);
} GpmlAlgorithm;

#endif
