/*
 * trace.h
 *		What the machine has matched so far: a stack of events.
 *
 * All bindings, groups and paths are read from it.  Push, pop, the current
 * binding of a variable and each restrictor test take O(1).  Pointers to events
 * last until the next push.  It lives in the search's memory context.
 *
 * Readers take a place: GPML_NOW, or the index of an event, which stands for
 * the iterations that enclose it.
 */
#ifndef GPML_TRACE_H
#define GPML_TRACE_H

#include "common/array.h"
#include "machine/program.h"

#define GPML_NOW (-1)

/* It has no padding, so events can be compared and hashed as bytes. */
typedef struct GpmlEvent
{
	const GpmlInstruction *instruction;
	GpmlElement element; /* for COST and LIMIT, the bits of a GpmlCost */
	GpmlElement from;	 /* EDGE: the vertex left; otherwise 0 */
	GpmlElement to;		 /* EDGE: the vertex reached; otherwise 0 */
	int32 count;	/* ITERATE: from 1; EDGE: the GpmlEnd left; COST: its GpmlFlaw; a whole path: a
					   length */
	int32 previous; /* on its chain, or -1 */
} GpmlEvent;

/* An element that a restrictor may ask about. */
typedef struct GpmlUse
{
	GpmlElement element;
	int32 event;
	int32 next; /* an earlier use in the same bucket, or -1 */
} GpmlUse;

typedef struct GpmlTrace
{
	GpmlEvent *events;
	int32 count;
	uint32 capacity;
	int32 *last; /* by chain: its latest event, or -1 */

	GpmlUse *uses;
	int32 nuses;
	uint32 use_capacity;
	int32 *buckets;
	uint32 nbuckets;

	const GpmlQuery *query;
	GpmlBudget *budget;
} GpmlTrace;

extern void gpml_trace_init(GpmlTrace *trace, const GpmlQuery *query, int nchains,
							GpmlBudget *budget);

extern void gpml_trace_grow(GpmlTrace *trace);
extern void gpml_trace_track(GpmlTrace *trace);
extern void gpml_trace_untrack(GpmlTrace *trace, int32 count);

static inline void
gpml_trace_push_event(GpmlTrace *trace, GpmlEvent event)
{
	int chain = event.instruction->chain;

	if (unlikely((uint32) trace->count == trace->capacity))
		gpml_trace_grow(trace);
	event.previous = trace->last[chain];
	trace->last[chain] = trace->count;
	trace->events[trace->count++] = event;
	if (event.instruction->tracked)
		gpml_trace_track(trace);
}

static inline void
gpml_trace_push(GpmlTrace *trace, const GpmlInstruction *instruction, GpmlElement element,
				int32 count)
{
	gpml_trace_push_event(
		trace, (GpmlEvent){.instruction = instruction, .element = element, .count = count});
}

static inline void
gpml_trace_truncate(GpmlTrace *trace, int32 count)
{
	for (int32 i = trace->count - 1; i >= count; i--)
		trace->last[trace->events[i].instruction->chain] = trace->events[i].previous;
	trace->count = count;
	if (trace->nuses > 0)
		gpml_trace_untrack(trace, count);
}

static inline const GpmlEvent *
gpml_trace_latest(const GpmlTrace *trace, int chain)
{
	return &trace->events[trace->last[chain]];
}

/* The event that began the current iteration at this depth; -1 at depth 0. */
static inline int32
gpml_iteration_start(const GpmlTrace *trace, int depth)
{
	return depth == 0 ? -1 : trace->last[gpml_iteration_chain(trace->query, depth)];
}

/* The variable's latest event in the current iteration, even a guess that it is unbound. */
static inline const GpmlEvent *
gpml_current_event(const GpmlTrace *trace, int variable)
{
	int32 latest = trace->last[variable];

	if (latest <= gpml_iteration_start(trace, trace->query->variables[variable].depth))
		return NULL;
	return &trace->events[latest];
}

extern const GpmlEvent *gpml_event_at(const GpmlTrace *trace, int variable, int32 place);

/* The event that binds a singleton, or NULL.  For a path or subpath it is the CLOSE. */
static inline const GpmlEvent *
gpml_binding(const GpmlTrace *trace, int variable, int32 place)
{
	const GpmlEvent *event = place == GPML_NOW ? gpml_current_event(trace, variable)
											   : gpml_event_at(trace, variable, place);

	return event && event->element != GPML_NO_ELEMENT ? event : NULL;
}

/* Its binding in the iteration before, or NULL. */
extern const GpmlEvent *gpml_previous_binding(const GpmlTrace *trace, int variable, int32 place);

/*
 * The places, in path order, of the iterations that bind one of the variables,
 * within the iteration at the given depth.  Made in the current context.
 */
extern int32 *gpml_group_places(const GpmlTrace *trace, List *variables, int depth, int32 place,
								int32 *count);

/* A path or subpath from left to right.  Made in the current context. */
typedef struct GpmlWalk
{
	int32 length;
	GpmlElement *vertices; /* length + 1 */
	GpmlEvent *edges;
} GpmlWalk;

extern GpmlWalk gpml_walk(const GpmlTrace *trace, const GpmlEvent *close);
extern int32 gpml_walk_length(const GpmlTrace *trace, const GpmlEvent *close);

/* The place, from 1, at which the path first binds the variable, or 0. */
extern int32 gpml_element_number(const GpmlTrace *trace, const GpmlEvent *close, int variable);

/* The vertex at one end of the edge that an event binds. */
static inline GpmlElement
gpml_edge_end(const GpmlEvent *event, GpmlEnd end)
{
	return event->count == (int32) end ? event->from : event->to;
}

/* Is the element used by an event from "first" up to, but not including, "end"? */
extern bool gpml_trace_uses(const GpmlTrace *trace, GpmlElement element, int32 first, int32 end);

/* Do the restrictors allow this step? */
extern bool gpml_restrictors_allow(const GpmlTrace *trace, const GpmlScopes *scopes,
								   GpmlElement from, GpmlElement edge, GpmlElement to);

#endif
