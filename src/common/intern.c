/*
 * intern.c
 *		Numbers byte strings.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"

#include "common/intern.h"

#define MIN_BLOCK ((Size) 512)
#define MAX_BLOCK ((Size) 1024 * 1024)

void
gpml_interner_init(GpmlInterner *interner, GpmlBudget *budget)
{
	*interner =
		(GpmlInterner){.block_size = MIN_BLOCK, .budget = budget, .context = CurrentMemoryContext};
}

static void
grow_places(GpmlInterner *interner)
{
	uint64 nplaces = Max(interner->nplaces * 2, 32);

	if (interner->places)
		pfree(interner->places);
	interner->places =
		gpml_budget_alloc(interner->budget, interner->context, nplaces * sizeof(uint32), true);
	interner->nplaces = nplaces;
	for (uint32 i = 0; i < interner->count; i++)
	{
		uint64 place = interner->strings[i].hash & (nplaces - 1);

		CHECK_FOR_INTERRUPTS();
		while (interner->places[place] != 0)
			place = (place + 1) & (nplaces - 1);
		interner->places[place] = i + 1;
	}
}

static const void *
keep(GpmlInterner *interner, const void *bytes, Size length)
{
	Size size = MAXALIGN(length);
	char *copy;

	if (interner->room == NULL || size > interner->nroom)
	{
		interner->nroom = Max(size, interner->block_size);
		interner->room =
			gpml_budget_alloc(interner->budget, interner->context, interner->nroom, false);
		interner->block_size = Min(interner->block_size * 2, MAX_BLOCK);
	}
	copy = interner->room;
	interner->room += size;
	interner->nroom -= size;
	return memcpy(copy, bytes, length);
}

/* The place of the string's number, or the empty one where that belongs. */
static inline uint32 *
find_place(const GpmlInterner *interner, const void *bytes, Size length, uint32 hash)
{
	uint64 place = hash & (interner->nplaces - 1);

	for (; interner->places[place] != 0; place = (place + 1) & (interner->nplaces - 1))
	{
		const GpmlInterned *string = &interner->strings[interner->places[place] - 1];

		if (string->hash == hash && string->length == length &&
			memcmp(string->bytes, bytes, length) == 0)
			break;
	}
	return &interner->places[place];
}

uint32
gpml_find_interned(const GpmlInterner *interner, const void *bytes, Size length)
{
	return interner->count == 0
			   ? PG_UINT32_MAX
			   : *find_place(interner, bytes, length, hash_bytes(bytes, (int) length)) - 1;
}

uint32
gpml_intern(GpmlInterner *interner, const void *bytes, Size length, bool *added)
{
	uint32 hash;
	uint32 *place;

	if (length > PG_INT32_MAX)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("path is too long to be compared with others")));
	if (interner->count >= interner->nplaces / 2)
		grow_places(interner);

	hash = hash_bytes(bytes, (int) length);
	place = find_place(interner, bytes, length, hash);
	*added = *place == 0;
	if (!*added)
		return *place - 1;

	interner->strings = gpml_budget_grow(interner->budget, interner->context, interner->strings,
										 sizeof(GpmlInterned), &interner->capacity,
										 (uint64) interner->count + 1, false);
	interner->strings[interner->count] =
		(GpmlInterned){keep(interner, bytes, length), (uint32) length, hash};
	*place = interner->count + 1;
	return interner->count++;
}
