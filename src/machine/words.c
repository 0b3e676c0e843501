/*
 * words.c
 *		A set of reduced path bindings.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "common/intern.h"
#include "machine/words.h"

/* Every binding in a set starts at one vertex, so its edges fix its other vertices. */
typedef struct Letter
{
	int32 chain; /* GPML_NO_CHAIN for any anonymous edge */
	int32 table; /* of an edge; otherwise -1 */
	GpmlId id;
} Letter;

struct GpmlWords
{
	GpmlBudget *budget;
	MemoryContext context;
	GpmlInterner interner;
	Letter *letters;
	uint32 capacity;
};

GpmlWords *
gpml_words_create(GpmlBudget *budget)
{
	GpmlWords *words = MemoryContextAllocZero(budget->context, sizeof(GpmlWords));

	words->budget = budget;
	words->context =
		AllocSetContextCreate(budget->context, "gpml bindings", ALLOCSET_START_SMALL_SIZES);
	gpml_words_forget(words);
	return words;
}

void
gpml_words_forget(GpmlWords *words)
{
	MemoryContext caller = MemoryContextSwitchTo(words->context);

	MemoryContextReset(words->context);
	gpml_interner_init(&words->interner, words->budget);
	MemoryContextSwitchTo(caller);
}

bool
gpml_words_add(GpmlWords *words, const GpmlTrace *trace, int32 first)
{
	Size length = 0;
	bool added;

	words->letters =
		gpml_budget_grow(words->budget, words->budget->context, words->letters, sizeof(Letter),
						 &words->capacity, trace->count - first, false);
	for (int32 i = first; i < trace->count; i++)
	{
		const GpmlEvent *event = &trace->events[i];
		int chain = event->instruction->chain;

		if (!event->instruction->in_word)
			continue;
		if (event->instruction->op != GPML_OP_EDGE)
			words->letters[length++] = (Letter){chain, -1, 0};
		else
			words->letters[length++] =
				(Letter){trace->query->variables[chain].name ? chain : GPML_NO_CHAIN,
						 gpml_table_of(event->element), gpml_id_of(event->element)};
	}
	gpml_intern(&words->interner, words->letters, length * sizeof(Letter), &added);
	return added;
}
