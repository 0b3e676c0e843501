/*
 * trend.h
 *		What can be told of an SQL expression without running it.
 *
 * Only PostgreSQL's own operators are understood.  Every answer errs towards ignorance.
 */
#ifndef GPML_TREND_H
#define GPML_TREND_H

#include "nodes/primnodes.h"

/* How a value moves, unless it is NULL, as something else grows.  False is less than true. */
typedef enum GpmlTrend
{
	GPML_STEADY = 0,
	GPML_RISING = 1,
	GPML_FALLING = 2,
	GPML_ERRATIC = GPML_RISING | GPML_FALLING
} GpmlTrend;

/* Gives the trend of a Var or a SubPlan. */
typedef GpmlTrend (*GpmlLeafTrend)(Node *leaf, void *context);

extern GpmlTrend gpml_trend(Node *expression, GpmlLeafTrend leaf, void *context);

/* Takes off the casts that keep the order of numbers, and cannot fail. */
extern Node *gpml_strip_widening(Node *expression);

/* The B-tree strategy of a comparison in its type's default order, or InvalidStrategy. */
extern int gpml_comparison_strategy(const Node *expression);

/* For arithmetic on two numbers or times, its symbol: one of + - * /.  Otherwise 0. */
extern char gpml_arithmetic(const Node *expression);

/* Is it a number, a date, a timestamp or an interval? */
extern bool gpml_is_quantity(Oid type);

extern bool gpml_is_integer(Oid type);

/* Returns whether it is a constant integer, and not NULL. */
extern bool gpml_read_integer(const Node *node, int64 *value);

/*
 * If it only says that one Var is above or below another, or at least or at most that, perhaps
 * unless "earlier" is NULL: which way it makes the values go.  Otherwise GPML_ERRATIC.
 */
extern GpmlTrend gpml_demanded_trend(Node *condition, AttrNumber earlier, AttrNumber later);

/* Does it give a value, and no error, whatever its Vars and Params are? */
extern bool gpml_is_total(Node *expression);

#endif
