/*
 * join_pattern.h
 *		A rigid pattern, flattened for joins.c.
 *
 * A stop is the place of a vertex in a path, and a step that of an edge.  Each
 * stands for a relation of the join, which it shares with every other place
 * that has one of its variables.  All of it lives in the current memory context.
 */
#ifndef GPML_JOIN_PATTERN_H
#define GPML_JOIN_PATTERN_H

#include "analyze/query.h"

/* Beyond these, planning the joins takes longer than most searches. */
#define GPML_MAX_JOIN_RELATIONS 17
#define GPML_MAX_JOIN_BRANCHES 16

/* Repeated variables let a pattern have more places than relations. */
#define GPML_MAX_JOIN_PLACES (2 * GPML_MAX_JOIN_RELATIONS)

typedef struct GpmlJoinStep
{
	int edge;
	int vertices[2]; /* on the left and on the right */
	int directions;
} GpmlJoinStep;

/* A table for each relation, and for each step the end of its edge that lies on the left. */
typedef struct GpmlJoinBranch
{
	int tables[GPML_MAX_JOIN_RELATIONS];
	GpmlEnd left_ends[GPML_MAX_JOIN_PLACES];
} GpmlJoinBranch;

typedef struct GpmlJoinPattern
{
	const GpmlQuery *query;
	int nrelations;
	Bitmapset *tables[GPML_MAX_JOIN_RELATIONS];	   /* those that a relation may be */
	Bitmapset *different[GPML_MAX_JOIN_RELATIONS]; /* relations that must be other elements */
	int nsteps;
	GpmlJoinStep steps[GPML_MAX_JOIN_PLACES];
	int *relations; /* by variable, for vertices and edges */
	int *lengths;	/* by variable, for paths and subpaths */
	List *branches; /* GpmlJoinBranches; at least one */
} GpmlJoinPattern;

/* join_pattern.c: returns NULL and the reason if the pattern is not rigid, or is too large. */
extern GpmlJoinPattern *gpml_join_pattern(const GpmlQuery *query, const char **reason);

/* Does the step admit this edge table, with this end on the left? */
extern bool gpml_step_admits(const GpmlJoinStep *step, const GpmlElementTable *table, GpmlEnd left);

#endif
