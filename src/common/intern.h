/*
 * intern.h
 *		Numbers byte strings from 0, giving equal strings one number.
 *
 * A look-up takes O(length).  Unlike the server's hash tables, it grows within
 * the search's budget and can be cancelled while it does.  Its memory lies in
 * the context that is current at gpml_interner_init(), and goes with it.
 */
#ifndef GPML_INTERN_H
#define GPML_INTERN_H

#include "common/budget.h"

typedef struct GpmlInterned
{
	const void *bytes; /* aligned for any type; never moves */
	uint32 length;
	uint32 hash;
} GpmlInterned;

typedef struct GpmlInterner
{
	GpmlInterned *strings; /* by number */
	uint32 count;
	uint32 capacity;
	uint32 *places; /* numbers plus one */
	uint64 nplaces;
	char *room; /* the unused end of the latest block */
	Size nroom;
	Size block_size;
	GpmlBudget *budget;
	MemoryContext context;
} GpmlInterner;

extern void gpml_interner_init(GpmlInterner *interner, GpmlBudget *budget);

/* Sets *added if the string is new. */
extern uint32 gpml_intern(GpmlInterner *interner, const void *bytes, Size length, bool *added);

/* Returns PG_UINT32_MAX if the string has no number. */
extern uint32 gpml_find_interned(const GpmlInterner *interner, const void *bytes, Size length);

#endif
