/*
 * budget.c
 *		Holds one search to gpml.search_mem.
 */
#include "postgres.h"

#include <sys/mman.h>
#include <unistd.h>

#include "miscadmin.h"
#include "utils/memutils.h"

#include "common/budget.h"
#include "common/settings.h"

/* Items are numbered by int32, so that -1 can mean "none". */
#define MAX_ITEMS PG_INT32_MAX

#define HUGE_PAGE ((Size) 2 * 1024 * 1024)

/* Clearing this much takes a few milliseconds. */
#define CLEAR_STEP ((Size) 8 * 1024 * 1024)

GpmlBudget *
gpml_budget_create(void)
{
	GpmlBudget *budget = palloc0(sizeof(GpmlBudget));
	static bool first = true;

	/*
	 * Until it has seen a larger block freed, glibc returns all but 128 kB to the
	 * system after each query, and every search would fault its arrays in again.
	 */
	if (first)
		pfree(palloc(HUGE_PAGE));
	first = false;

	budget->context =
		AllocSetContextCreate(CurrentMemoryContext, "gpml search", ALLOCSET_DEFAULT_SIZES);
	budget->limit = (Size) gpml_search_mem * 1024;
	return budget;
}

bool
gpml_budget_allows(GpmlBudget *budget, Size more)
{
	Size used = MemoryContextMemAllocated(budget->context, true);

	budget->unchecked = 0;
	budget->peak = Max(budget->peak, used);
	return used <= budget->limit && more <= budget->limit - used;
}

void
gpml_budget_check(GpmlBudget *budget, Size more)
{
	if (!gpml_budget_allows(budget, more))
		ereport(
			ERROR,
			(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
			 errmsg("graph search needs more than gpml.search_mem (%zu kB)", budget->limit / 1024),
			 errhint("Raise gpml.search_mem, or narrow the pattern with conditions or bounds.")));
}

static inline void
advise(char *start, Size size, int advice)
{
	Size before = (uintptr_t) start % sysconf(_SC_PAGESIZE);

	(void) madvise(start - before, before + size, advice);
}

/* Faulting in a large array a small page at a time can cost more than the search that fills it. */
static void *
prefer_huge_pages(void *memory, Size size)
{
#ifdef MADV_HUGEPAGE
	/* Advice on a part would split the mapping, which realloc() could then only copy. */
	if (size >= HUGE_PAGE)
		advise(memory, size, MADV_HUGEPAGE);
#endif
	return memory;
}

static void
clear(char *start, Size size)
{
	for (Size done = 0; done < size; done += CLEAR_STEP)
	{
		CHECK_FOR_INTERRUPTS();
#ifdef MADV_POPULATE_WRITE
		if (size >= HUGE_PAGE)
			advise(start + done, Min(CLEAR_STEP, size - done), MADV_POPULATE_WRITE);
#endif
		memset(start + done, 0, Min(CLEAR_STEP, size - done));
	}
}

void *
gpml_budget_alloc(GpmlBudget *budget, MemoryContext context, Size size, bool zero)
{
	void *memory;

	gpml_budget_check(budget, size);
	memory = prefer_huge_pages(MemoryContextAllocHuge(context, size), size);
	if (zero)
		clear(memory, size);
	return memory;
}

void *
gpml_budget_grow(GpmlBudget *budget, MemoryContext context, void *array, Size item_size,
				 uint32 *capacity, uint64 needed, bool zero)
{
	Size old = array ? *capacity : 0;
	Size wanted;

	if (array && needed <= old)
		return array;
	if (needed > MAX_ITEMS)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("graph search cannot hold more than %d items", MAX_ITEMS)));

	wanted = Min(Max(needed, Max(old * 2, 16)), MAX_ITEMS);
	gpml_budget_check(budget, (wanted - old) * item_size);
	array = array ? repalloc_huge(array, wanted * item_size)
				  : MemoryContextAllocHuge(context, wanted * item_size);
	prefer_huge_pages(array, wanted * item_size);
	if (zero)
		clear((char *) array + old * item_size, (wanted - old) * item_size);
	*capacity = (uint32) wanted;
	return array;
}
