/*
 * trace.c
 *		Keeps the trace, and reads bindings, groups and paths from it.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "machine/trace.h"

void
gpml_trace_init(GpmlTrace *trace, const GpmlQuery *query, int nchains, GpmlBudget *budget)
{
	*trace = (GpmlTrace){.query = query, .budget = budget};
	trace->last = MemoryContextAlloc(budget->context, nchains * sizeof(int32));
	memset(trace->last, -1, nchains * sizeof(int32));
}

void
gpml_trace_grow(GpmlTrace *trace)
{
	trace->events =
		gpml_budget_grow(trace->budget, trace->budget->context, trace->events, sizeof(GpmlEvent),
						 &trace->capacity, (uint64) trace->count + 1, false);
}

static int32 *
bucket_of(const GpmlTrace *trace, GpmlElement element)
{
	return &trace->buckets[(element * UINT64CONST(0x9E3779B97F4A7C15)) >> 32 &
						   (trace->nbuckets - 1)];
}

static void
link_use(GpmlTrace *trace, int32 i)
{
	int32 *bucket = bucket_of(trace, trace->uses[i].element);

	trace->uses[i].next = *bucket;
	*bucket = i;
}

static void
grow_uses(GpmlTrace *trace)
{
	GpmlBudget *budget = trace->budget;

	trace->uses = gpml_budget_grow(budget, budget->context, trace->uses, sizeof(GpmlUse),
								   &trace->use_capacity, (uint64) trace->nuses + 1, false);
	if (trace->buckets)
		pfree(trace->buckets);
	trace->nbuckets = Min(Max((uint64) trace->nbuckets * 2, 256), PG_INT32_MAX / 2 + 1);
	trace->buckets =
		gpml_budget_alloc(budget, budget->context, trace->nbuckets * sizeof(int32), false);
	memset(trace->buckets, -1, trace->nbuckets * sizeof(int32));
	for (int32 i = 0; i < trace->nuses; i++)
	{
		CHECK_FOR_INTERRUPTS();
		link_use(trace, i);
	}
}

static void
add_use(GpmlTrace *trace, GpmlElement element)
{
	if ((uint32) trace->nuses == trace->use_capacity)
		grow_uses(trace);
	trace->uses[trace->nuses] = (GpmlUse){.element = element, .event = trace->count - 1};
	link_use(trace, trace->nuses++);
}

/* Notes the elements of the latest event. */
void
gpml_trace_track(GpmlTrace *trace)
{
	const GpmlEvent *event = &trace->events[trace->count - 1];
	const GpmlInstruction *instruction = event->instruction;
	const GpmlScopes *scopes = &instruction->edge.scopes;

	if (instruction->op != GPML_OP_EDGE || scopes->trail != GPML_NO_CHAIN)
		add_use(trace, event->element);
	if (instruction->op == GPML_OP_EDGE &&
		(scopes->acyclic != GPML_NO_CHAIN || scopes->simple != GPML_NO_CHAIN))
		add_use(trace, event->to);
}

void
gpml_trace_untrack(GpmlTrace *trace, int32 count)
{
	while (trace->nuses > 0 && trace->uses[trace->nuses - 1].event >= count)
	{
		const GpmlUse *use = &trace->uses[--trace->nuses];

		*bucket_of(trace, use->element) = use->next;
	}
}

bool
gpml_trace_uses(const GpmlTrace *trace, GpmlElement element, int32 first, int32 end)
{
	if (trace->nuses == 0)
		return false;
	for (int32 i = *bucket_of(trace, element); i >= 0 && trace->uses[i].event >= first;
		 i = trace->uses[i].next)
	{
		if (trace->uses[i].element == element && trace->uses[i].event < end)
			return true;
	}
	return false;
}

static bool
simple_allows(const GpmlTrace *trace, int32 open, GpmlElement from, GpmlElement to)
{
	GpmlElement first = trace->events[open].element;

	if (from == first)
	{
		/* A path that has come back to its first vertex must end there. */
		for (int32 i = trace->count - 1; i > open; i--)
		{
			if (trace->events[i].instruction->op == GPML_OP_EDGE &&
				trace->events[i].instruction->tracked)
				return false;
		}
	}
	return to == first || !gpml_trace_uses(trace, to, open, trace->count);
}

bool
gpml_restrictors_allow(const GpmlTrace *trace, const GpmlScopes *scopes, GpmlElement from,
					   GpmlElement edge, GpmlElement to)
{
	if (scopes->trail != GPML_NO_CHAIN &&
		gpml_trace_uses(trace, edge, trace->last[scopes->trail], trace->count))
		return false;
	if (scopes->acyclic != GPML_NO_CHAIN &&
		gpml_trace_uses(trace, to, trace->last[scopes->acyclic], trace->count))
		return false;
	return scopes->simple == GPML_NO_CHAIN ||
		   simple_allows(trace, trace->last[scopes->simple], from, to);
}

/* The event that began the iteration at this depth around a place; -1 at depth 0. */
static int32
iteration_around(const GpmlTrace *trace, int depth, int32 place)
{
	int chain = gpml_iteration_chain(trace->query, depth);

	if (depth == 0 || place == GPML_NOW)
		return gpml_iteration_start(trace, depth);
	while (place >= 0 && trace->events[place].instruction->chain != chain)
		place--;
	return place;
}

/* Does the event end an iteration at this depth, by beginning another there or further out? */
static bool
ends_iteration(const GpmlEvent *event, int depth)
{
	const GpmlInstruction *instruction = event->instruction;

	return gpml_opcode(instruction)->effect == GPML_PUSHES_COUNT && instruction->depth <= depth;
}

static const GpmlEvent *
event_in_iteration(const GpmlTrace *trace, int variable, int32 start)
{
	int depth = trace->query->variables[variable].depth;
	const GpmlEvent *found = NULL;

	CHECK_FOR_INTERRUPTS();
	for (int32 i = start + 1;
		 i <= trace->last[variable] && !ends_iteration(&trace->events[i], depth); i++)
	{
		if (trace->events[i].instruction->chain == variable)
			found = &trace->events[i];
	}
	return found && found->element != GPML_NO_ELEMENT ? found : NULL;
}

const GpmlEvent *
gpml_event_at(const GpmlTrace *trace, int variable, int32 place)
{
	int depth = trace->query->variables[variable].depth;

	if (depth == 0)
		return gpml_current_event(trace, variable);
	return event_in_iteration(trace, variable, iteration_around(trace, depth, place));
}

const GpmlEvent *
gpml_previous_binding(const GpmlTrace *trace, int variable, int32 place)
{
	int32 start = iteration_around(trace, trace->query->variables[variable].depth, place);
	const GpmlInstruction *iterate = start < 0 ? NULL : trace->events[start].instruction;
	int32 before = start < 0 ? -1 : trace->events[start].previous;

	if (iterate && iterate->reversed)
	{
		for (before = trace->last[iterate->chain];
			 before > start && trace->events[before].previous != start;)
			before = trace->events[before].previous;
	}

	/* An ENTER lies between the iterations of one run of a quantifier and any others. */
	if (before < 0 || before == start || trace->events[before].instruction != iterate)
		return NULL;
	return event_in_iteration(trace, variable, before);
}

static bool
binds_any(const GpmlTrace *trace, List *variables, int32 start)
{
	ListCell *cell;

	foreach(cell, variables)
	{
		if (event_in_iteration(trace, lfirst_int(cell), start))
			return true;
	}
	return false;
}

int32 *
gpml_group_places(const GpmlTrace *trace, List *variables, int depth, int32 place, int32 *count)
{
	int own_depth = trace->query->variables[linitial_int(variables)].depth;
	int32 first = iteration_around(trace, depth, place) + 1;
	int32 end = first;
	int32 *places;

	while (end < trace->count && !ends_iteration(&trace->events[end], depth))
		end++;
	places = palloc_extended((end - first + 1) * sizeof(int32), MCXT_ALLOC_HUGE);
	*count = 0;

	/* A singleton is a group of one. */
	if (own_depth <= depth)
	{
		if (binds_any(trace, variables, iteration_around(trace, own_depth, place)))
			places[(*count)++] = place;
		return places;
	}

	for (int32 i = first; i < end; i++)
	{
		const GpmlInstruction *instruction = trace->events[i].instruction;

		if (instruction->op == GPML_OP_ITERATE && instruction->depth == own_depth &&
			binds_any(trace, variables, i))
			places[(*count)++] = i;
	}
	if (*count > 1 && trace->events[places[0]].instruction->reversed)
	{
		for (int32 i = 0, j = *count - 1; i < j; i++, j--)
		{
			int32 swapped = places[i];

			places[i] = places[j];
			places[j] = swapped;
		}
	}
	return places;
}

static bool
is_step(const GpmlEvent *event)
{
	return event->instruction->op == GPML_OP_EDGE && !event->instruction->guess;
}

/* Counts the edges from the OPEN up to an event: all, or those matched from right to left. */
static int32
count_steps(const GpmlEvent *open, const GpmlEvent *end, bool only_reversed)
{
	int32 count = 0;

	for (const GpmlEvent *event = open; event <= end; event++)
		count += is_step(event) && (!only_reversed || event->instruction->reversed);
	return count;
}

int32
gpml_walk_length(const GpmlTrace *trace, const GpmlEvent *close)
{
	const GpmlEvent *open = &trace->events[close->previous];

	Assert(close->instruction->op == GPML_OP_CLOSE && open->instruction->op == GPML_OP_OPEN);
	return close->instruction->bracket.whole ? close->count - open->count
											 : count_steps(open, close, false);
}

/* The walk grows outwards from the vertex at which its matching began. */
GpmlWalk
gpml_walk(const GpmlTrace *trace, const GpmlEvent *close)
{
	const GpmlEvent *open = &trace->events[close->previous];
	int32 left = count_steps(open, close, true);
	int32 right = left;
	GpmlWalk walk = {.length = count_steps(open, close, false)};

	walk.vertices = palloc_extended((walk.length + 1) * sizeof(GpmlElement), MCXT_ALLOC_HUGE);
	walk.edges = palloc_extended((walk.length + 1) * sizeof(GpmlEvent), MCXT_ALLOC_HUGE);
	walk.vertices[left] = open->element;
	for (const GpmlEvent *event = open; event < close; event++)
	{
		CHECK_FOR_INTERRUPTS();
		if (!is_step(event))
			continue;
		if (event->instruction->reversed)
		{
			walk.edges[--left] = *event;
			walk.vertices[left] = event->to;
		}
		else
		{
			walk.edges[right++] = *event;
			walk.vertices[right] = event->to;
		}
	}
	return walk;
}

int32
gpml_element_number(const GpmlTrace *trace, const GpmlEvent *close, int variable)
{
	const GpmlEvent *open = &trace->events[close->previous];
	int32 start = 2 * count_steps(open, close, true) + 1;
	int32 numbers[2] = {start, start}; /* of the vertex reached in each direction */
	int32 least = 0;

	for (const GpmlEvent *event = open; event < close; event++)
	{
		const GpmlInstruction *instruction = event->instruction;
		int32 step = is_step(event) ? (instruction->reversed ? -1 : 1) : 0;
		int32 number = numbers[instruction->reversed] + step;

		numbers[instruction->reversed] += 2 * step;
		if (instruction->chain == variable && instruction->in_word &&
			(least == 0 || number < least))
			least = number;
	}
	return least;
}
