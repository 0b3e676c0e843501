/*
 * budget.h
 *		Holds one search to gpml.search_mem.
 *
 * All that a search allocates lies in the budget's context or below it.  Code
 * that makes a large array asks first, through gpml_budget_alloc() or
 * gpml_budget_grow(); code that makes many small things calls
 * gpml_budget_note() for each.  A check costs one step for each context.
 */
#ifndef GPML_BUDGET_H
#define GPML_BUDGET_H

typedef struct GpmlBudget
{
	MemoryContext context;
	Size limit;
	Size peak;
	Size unchecked; /* noted since the last check */
} GpmlBudget;

/* The new budget's context is a child of the current one. */
extern GpmlBudget *gpml_budget_create(void);

/* Would this many more bytes fit? */
extern bool gpml_budget_allows(GpmlBudget *budget, Size more);

/* Raises SQLSTATE 54000 unless this many more bytes fit. */
extern void gpml_budget_check(GpmlBudget *budget, Size more);

/* Notes a small allocation, and checks once they have added up. */
static inline void
gpml_budget_note(GpmlBudget *budget, Size size)
{
	budget->unchecked += size;
	if (budget->unchecked >= (Size) 64 * 1024)
		gpml_budget_check(budget, 0);
}

/* Allocates, after a check.  The size may pass 1 GB. */
extern void *gpml_budget_alloc(GpmlBudget *budget, MemoryContext context, Size size, bool zero);

/*
 * Returns the array, which may be NULL at first, with room for at least
 * "needed" items, and updates *capacity.  New items are zeroed on request.
 */
extern void *gpml_budget_grow(GpmlBudget *budget, MemoryContext context, void *array,
							  Size item_size, uint32 *capacity, uint64 needed, bool zero);

#endif
