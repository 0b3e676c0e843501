/*
 * rivals.c
 *		Sorts the nodes of a product into families, and compares their traits.
 */
#include "postgres.h"

#include <math.h>

#include "fmgr.h"
#include "miscadmin.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "common/intern.h"
#include "find/rivals.h"

/* A rival is these words in the arena, and then its traits.  The lower trait is the better. */
typedef enum RivalWord
{
	RIVAL_NEXT,
	RIVAL_NODE,
	RIVAL_COST,
	RIVAL_TRAITS
} RivalWord;

/* What a family's key says of a recalled value.  The last is followed by its code. */
typedef enum Holding
{
	HOLDS_NULL,
	HOLDS_TRAIT,
	HOLDS_CODE
} Holding;

typedef struct Words
{
	int64 *items;
	uint32 count;
	uint32 capacity;
} Words;

struct GpmlRivals
{
	GpmlMachine *machine;
	GpmlCostKind kind;
	MemoryContext scratch; /* for values that are passed by reference */
	GpmlInterner values;
	GpmlInterner families;
	Words firsts; /* by family: the place of its latest rival, or -1 */
	Words arena;

	/* of the key that is being considered */
	Words name;
	Words traits;
	uint32 family;
};

static bool
has_spare_iterations(const GpmlInstruction *at)
{
	return gpml_opcode(at)->effect == GPML_PUSHES_COUNT && gpml_loop_is_capped(at) &&
		   at->loop.max > at->loop.min;
}

bool
gpml_can_have_rivals(const GpmlInstruction *first, const GpmlInstruction *end, bool totals)
{
	for (const GpmlInstruction *at = first; at < end; at++)
	{
		if (has_spare_iterations(at) || at->live.recalled || (totals && at->op == GPML_OP_LIMIT))
			return true;
	}
	return false;
}

GpmlRivals *
gpml_rivals_create(GpmlMachine *machine, GpmlCostKind kind)
{
	GpmlRivals *rivals = palloc0(sizeof(GpmlRivals));

	rivals->machine = machine;
	rivals->kind = kind;
	rivals->scratch =
		AllocSetContextCreate(CurrentMemoryContext, "gpml rivals", ALLOCSET_SMALL_SIZES);
	gpml_interner_init(&rivals->values, machine->budget);
	gpml_interner_init(&rivals->families, machine->budget);
	return rivals;
}

static inline void
add_word(GpmlRivals *rivals, Words *words, int64 word)
{
	GPML_RESERVE(rivals->machine->budget, words->items, words->capacity, (uint64) words->count + 1);
	words->items[words->count++] = word;
}

bool
gpml_find_ordinal(Datum value, Oid type, int64 *ordinal)
{
	GpmlCost cost;

	if (type == INT2OID || type == INT4OID || type == DATEOID)
		*ordinal = type == INT2OID ? DatumGetInt16(value) : DatumGetInt32(value);
	else if (type == INT8OID || type == TIMESTAMPOID || type == TIMESTAMPTZOID || type == TIMEOID)
		*ordinal = DatumGetInt64(value);
	else if (type == FLOAT4OID || type == FLOAT8OID)
	{
		double real = type == FLOAT4OID ? DatumGetFloat4(value) : DatumGetFloat8(value);

		cost.real = fabs(real);
		*ordinal = real < 0 ? -cost.integer : cost.integer;
		return !isnan(real);
	}
	else if (type == NUMERICOID && gpml_numeric_fits_word(value, &cost))
		*ordinal = cost.integer & ~GPML_SCALE_BITS;
	else
		return false;
	return true;
}

/* Only values with the same bytes get the same code. */
static int64
find_code(GpmlRivals *rivals, Datum value, const GpmlRecall *recall)
{
	bool added;

	if (recall->by_value)
		return (int64) value;
	return gpml_intern(&rivals->values, DatumGetPointer(value),
					   datumGetSize(value, false, recall->length), &added);
}

static void
add_recalled(GpmlRivals *rivals, GpmlElement element, const GpmlRecall *recall)
{
	MemoryContext caller = MemoryContextSwitchTo(rivals->scratch);
	bool isnull;
	Datum value = gpml_store_property(rivals->machine->store, gpml_table_of(element),
									  gpml_id_of(element), recall->ref->property, &isnull);
	int64 ordinal;

	if (!isnull && recall->length == -1)
		value = PointerGetDatum(PG_DETOAST_DATUM_PACKED(value));
	MemoryContextSwitchTo(caller);
	if (isnull)
		add_word(rivals, &rivals->name, HOLDS_NULL);
	else if (recall->trend != GPML_ERRATIC && gpml_find_ordinal(value, recall->type, &ordinal))
	{
		add_word(rivals, &rivals->name, HOLDS_TRAIT);
		add_word(rivals, &rivals->traits, recall->trend == GPML_RISING ? ~ordinal : ordinal);
	}
	else
	{
		add_word(rivals, &rivals->name, HOLDS_CODE);
		add_word(rivals, &rivals->name, find_code(rivals, value, recall));
	}
	MemoryContextReset(rivals->scratch);
}

static void
add_event(GpmlRivals *rivals, const GpmlEvent *event, int place)
{
	const GpmlInstruction *at = event->instruction;
	ListCell *cell;

	add_word(rivals, &rivals->name, at - rivals->machine->code);
	if (at->op == GPML_OP_LIMIT)
		add_word(rivals, &rivals->traits, (int64) event->element);
	else if (gpml_opcode(at)->effect == GPML_PUSHES_COUNT)
	{
		add_word(rivals, &rivals->name, Min(event->count, at->loop.min));
		add_word(rivals, &rivals->traits, event->count);
	}
	else if (at->live.recalled && place > at->live.until && event->element != GPML_NO_ELEMENT)
	{
		foreach(cell, at->live.recalled)
			add_recalled(rivals, event->element, lfirst(cell));
	}
	else
	{
		add_word(rivals, &rivals->name, ~(int64) event->count);
		add_word(rivals, &rivals->name, (int64) event->element);
		add_word(rivals, &rivals->name, (int64) event->from);
	}
}

void
gpml_rivals_consider(GpmlRivals *rivals, const GpmlEvent *key, uint32 nevents)
{
	int place = (int) (key->instruction - rivals->machine->code);
	bool added;

	rivals->name.count = rivals->traits.count = 0;
	add_word(rivals, &rivals->name, (int64) place << 32 | (uint32) key->count);
	add_word(rivals, &rivals->name, (int64) key->element);
	add_word(rivals, &rivals->traits, (int64) key->from);
	for (uint32 i = 1; i < nevents; i++)
		add_event(rivals, &key[i], place);
	rivals->family = gpml_intern(&rivals->families, rivals->name.items,
								 rivals->name.count * sizeof(int64), &added);
	if (added)
		add_word(rivals, &rivals->firsts, -1);
}

static inline bool
is_nowhere_worse(const int64 *a, const int64 *b, uint32 count)
{
	for (uint32 i = 0; i < count; i++)
	{
		if (a[i] > b[i])
			return false;
	}
	return true;
}

bool
gpml_is_outdone(const GpmlRivals *rivals, GpmlCost cost, int64 count, bool strictly)
{
	for (int64 place = rivals->firsts.items[rivals->family]; place >= 0;
		 place = rivals->arena.items[place + RIVAL_NEXT])
	{
		const int64 *rival = &rivals->arena.items[place];
		GpmlCost own = {.integer = rival[RIVAL_COST]};

		if (!is_nowhere_worse(rival + RIVAL_TRAITS, rivals->traits.items, rivals->traits.count) ||
			(strictly ? !gpml_cost_less(rivals->kind, own, cost)
					  : gpml_cost_less(rivals->kind, cost, own)))
			continue;
		cost = own;
		if (--count == 0)
			return true;
	}
	return false;
}

uint32
gpml_oust_rival(GpmlRivals *rivals, GpmlCost cost)
{
	CHECK_FOR_INTERRUPTS();
	for (int64 *link = &rivals->firsts.items[rivals->family]; *link >= 0;
		 link = &rivals->arena.items[*link + RIVAL_NEXT])
	{
		const int64 *rival = &rivals->arena.items[*link];

		if (is_nowhere_worse(rivals->traits.items, rival + RIVAL_TRAITS, rivals->traits.count) &&
			!gpml_cost_less(rivals->kind, (GpmlCost){.integer = rival[RIVAL_COST]}, cost))
		{
			*link = rival[RIVAL_NEXT];
			return (uint32) rival[RIVAL_NODE];
		}
	}
	return GPML_NO_RIVAL;
}

void
gpml_add_rival(GpmlRivals *rivals, GpmlCost cost, uint32 node)
{
	uint32 place = rivals->arena.count;

	add_word(rivals, &rivals->arena, rivals->firsts.items[rivals->family]);
	add_word(rivals, &rivals->arena, node);
	add_word(rivals, &rivals->arena, cost.integer);
	for (uint32 i = 0; i < rivals->traits.count; i++)
		add_word(rivals, &rivals->arena, rivals->traits.items[i]);
	rivals->firsts.items[rivals->family] = place;
}
