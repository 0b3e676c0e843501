/*
 * states.c
 *		Remembers the states of a depth-first search.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "machine/states.h"

/* All the sets of a search together take at most this share of its memory. */
#define BUDGET_SHARE 8
#define ENTRY_OVERHEAD 96

/* After so many look-ups, it keeps one state in RARE if fewer than one in RARE were hits. */
#define WINDOW 1024
#define RARE 16

static int
key_length(const GpmlStates *states)
{
	return 2 + list_length(states->elements) + list_length(states->recalled) +
		   list_length(states->lengths);
}

static void
forget(GpmlStates *states, GpmlMachine *machine)
{
	MemoryContext caller;

	if (states->context == NULL)
	{
		states->context = AllocSetContextCreate(machine->budget->context, "gpml states",
												ALLOCSET_START_SMALL_SIZES);
		states->key =
			MemoryContextAlloc(machine->budget->context, key_length(states) * sizeof(uint64));
	}
	caller = MemoryContextSwitchTo(states->context);
	MemoryContextReset(states->context);
	gpml_interner_init(&states->keys, machine->budget);
	states->states = NULL;
	states->capacity = 0;
	states->epoch = machine->epoch;
	MemoryContextSwitchTo(caller);
}

static inline GpmlElement
latest_element(const GpmlTrace *trace, int chain)
{
	return trace->last[chain] < 0 ? GPML_NO_ELEMENT : gpml_trace_latest(trace, chain)->element;
}

static void
write_key(GpmlStates *states, const GpmlMachine *machine, int32 count)
{
	const GpmlTrace *trace = &machine->trace;
	uint64 *word = states->key;
	ListCell *cell;

	*word++ = machine->registers.vertex;
	*word++ = states->loop == NULL || (states->counting && states->loop->loop.max != GPML_UNBOUNDED)
				  ? count
				  : Min(count, states->loop->loop.min);
	foreach(cell, states->elements)
		*word++ = latest_element(trace, lfirst_int(cell));
	foreach(cell, states->recalled)
	{
		const GpmlEvent *bound = gpml_binding(trace, lfirst_int(cell), GPML_NOW);

		*word++ = bound ? bound->element : GPML_NO_ELEMENT;
	}
	foreach(cell, states->lengths)
	{
		const GpmlEvent *latest = gpml_trace_latest(trace, lfirst_int(cell));

		*word++ = latest->instruction->op == GPML_OP_OPEN
					  ? machine->registers.length - latest->count
					  : gpml_walk_length(trace, latest);
	}
}

static inline bool
can_merge(const GpmlStates *states, const GpmlState *state)
{
	return !states->restricted || (!state->open && state->refusals == 0);
}

/* Returns GPML_NO_ENTRY for a new state that there is no room for. */
static uint32
look_up(GpmlStates *states, GpmlMachine *machine, bool *added)
{
	Size size = key_length(states) * sizeof(uint64);
	uint32 entry;

	if (states->keys.count <
		machine->budget->limit / BUDGET_SHARE / states->nsets / (size + ENTRY_OVERHEAD))
		entry = gpml_intern(&states->keys, states->key, size, added);
	else
	{
		entry = gpml_find_interned(&states->keys, states->key, size);
		*added = false;
	}
	if (*added)
		states->states =
			gpml_budget_grow(machine->budget, states->context, states->states, sizeof(GpmlState),
							 &states->capacity, (uint64) entry + 1, false);
	states->nhits += !*added && entry != GPML_NO_ENTRY && can_merge(states, &states->states[entry]);
	if (++states->nlookups == WINDOW)
	{
		states->sampling = states->nhits < WINDOW / RARE;
		states->nlookups = states->nhits = 0;
	}
	return entry;
}

bool
gpml_enter_state(GpmlStates *states, GpmlMachine *machine, uint32 *entry)
{
	const GpmlRegisters *registers = &machine->registers;
	int32 count = states->loop ? gpml_trace_latest(&machine->trace, states->loop->chain)->count : 0;
	GpmlElement leader;
	GpmlState *state;
	uint32 found;
	bool added;

	*entry = GPML_NO_ENTRY;
	if (states->restricted && states->counting && count == states->loop->loop.max)
		machine->refusals++;
	if (states->inert || count < states->counts[0] || count > states->counts[1] ||
		(states->sampling &&
		 (registers->vertex * UINT64CONST(0x9E3779B97F4A7C15) >> 32) % RARE != 0))
		return true;
	leader =
		states->leading == GPML_NO_CHAIN ? 0 : latest_element(&machine->trace, states->leading);
	if (states->context == NULL || states->epoch != machine->epoch || states->leader != leader)
		forget(states, machine);
	states->leader = leader;
	write_key(states, machine, count);
	found = look_up(states, machine, &added);
	if (found == GPML_NO_ENTRY)
		return true;
	state = &states->states[found];
	if (!added && states->restricted && state->open)
		return true;
	added = added || !can_merge(states, state);
	if (!added && states->counting)
		machine->counted = gpml_add_counts(machine->counted,
										   gpml_multiply_counts(state->value, registers->weight));
	if (!added && (states->counting || state->value <= (uint64) count))
		return false;
	*state =
		(GpmlState){states->counting ? machine->counted : (uint64) count, machine->refusals, true};
	*entry = states->counting || states->restricted ? found : GPML_NO_ENTRY;
	return true;
}

/* A total that has stopped at its maximum stays there, whatever is added. */
void
gpml_close_state(GpmlStates *states, const GpmlMachine *machine, uint32 entry)
{
	GpmlState *state = &states->states[entry];

	if (states->counting)
		state->value = (machine->counted - state->value) / machine->registers.weight;
	state->refusals = machine->refusals - state->refusals;
	state->open = false;
}
