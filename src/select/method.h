/*
 * method.h
 *		Chooses the finder for a task.
 *
 * The planner and the selector both choose here, so a plan is costed for the
 * method that will run it, as far as the planner can foresee the task.
 */
#ifndef GPML_METHOD_H
#define GPML_METHOD_H

#include "find/finder.h"

#define GPML_NMETHODS 6

/* The quick ones come first. */
extern const GpmlMethod *const gpml_methods[GPML_NMETHODS];

typedef struct GpmlApproach
{
	int number; /* in gpml_methods */
	const GpmlMethod *method;
	bool from_both; /* it can use a far end */
	bool by_pairs;	/* and does, in one search for each */
} GpmlApproach;

/* Sets of methods and their uses of far ends, for EXPLAIN. */
typedef uint32 GpmlMethodSet;

static inline GpmlMethodSet
gpml_method_bit(int number, bool from_both)
{
	return 1U << (2 * number + from_both);
}

/* What the pattern alone tells of the task.  A count that is computed is guessed. */
extern GpmlTask gpml_expected_task(const GpmlPathShape *path);

/* Of the methods that serve the task and see at least so far, the cheapest of those that see least.
 */
extern GpmlApproach gpml_choose_method(const GpmlTask *task, int sight);

extern char *gpml_describe_methods(GpmlMethodSet methods);

#endif
