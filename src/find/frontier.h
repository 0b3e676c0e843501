/*
 * frontier.h
 *		One side of a breadth-first search on the product of automaton and graph.
 *
 * It grows a level at a time, forwards from the start or backwards from a far
 * end.  The nodes of each state are numbered in the order that they are found,
 * so a level is a range of numbers.  Its arrays lie in the search's context;
 * clearing costs as much as was found, however large the graph.
 */
#ifndef GPML_FRONTIER_H
#define GPML_FRONTIER_H

#include "common/idmap.h"
#include "find/finder.h"

#define GPML_NO_LINK PG_UINT32_MAX

/* How much is remembered of the way to each node. */
typedef enum GpmlLinks
{
	GPML_LINKS_UNNUMBERED, /* nothing; nor can a node's number be found from its vertex */
	GPML_LINKS_NONE,
	GPML_LINKS_ONE,
	GPML_LINKS_ALL
} GpmlLinks;

/* A shortest way into a node, from one a level nearer to the root. */
typedef struct GpmlLink
{
	const GpmlTransition *transition;
	uint32 parent; /* its number in the transition's other state */
	GpmlId edge;
	uint32 next; /* another link into the same node */
} GpmlLink;

typedef struct GpmlLayer
{
	GpmlIdMap numbers; /* plus one */
	GpmlId *vertices;
	uint32 *links;	/* each node's first */
	uint64 *npaths; /* with all links: how many shortest paths reach each node */
	uint32 count;
	uint32 capacity;
	uint32 level_start;
	uint32 level_end;
	uint64 expected; /* at most so many nodes come next, if that is known */
} GpmlLayer;

typedef struct GpmlNodeRef
{
	int state;
	uint32 number;
} GpmlNodeRef;

typedef struct GpmlFrontier
{
	GpmlMachine *machine;
	const GpmlAutomaton *automaton;
	bool backwards;
	GpmlLinks keeps;
	GpmlLayer *layers; /* by state */
	GpmlLink *links;
	uint32 nlinks;
	uint32 link_capacity;
	int32 depth;
	uint64 size; /* of the latest level */

	/* The nodes of the latest level that the opposite side has too. */
	const struct GpmlFrontier *opposite; /* or NULL */
	GpmlNodeRef *meetings;
	uint32 nmeetings;
	uint32 meeting_capacity;

	/* If it is to serve several searches: by level and state, where the level ends. */
	bool notes_levels;
	uint32 *level_ends;
	uint32 level_capacity;

	uint64 *bitmap;
	uint32 bitmap_capacity;
} GpmlFrontier;

extern void gpml_frontier_init(GpmlFrontier *frontier, GpmlMachine *machine,
							   const GpmlAutomaton *automaton, bool backwards, GpmlLinks keeps);

/* Makes level 0 from some vertices. */
extern void gpml_frontier_start(GpmlFrontier *frontier, const GpmlElement *roots, uint32 nroots,
								const GpmlFrontier *opposite);

/* Finds the meetings of the latest level, after the opposite side has advanced without looking. */
extern void gpml_frontier_meet(GpmlFrontier *frontier);

/* The level of a node, if they are noted. */
extern int32 gpml_frontier_level(const GpmlFrontier *frontier, GpmlNodeRef node);

/* Makes the next level.  If that meets the opposite side, it holds only the meetings. */
extern void gpml_frontier_advance(GpmlFrontier *frontier);

/* About how many edges the next level would read.  It stops counting when it has enough. */
extern uint64 gpml_frontier_work(const GpmlFrontier *frontier, uint64 enough);

#endif
