/*
 * verdicts.h
 *		Shortcuts for a condition that reads one column, which is held as integers.
 */
#ifndef GPML_VERDICTS_H
#define GPML_VERDICTS_H

#include "common/budget.h"

/* The integers from low to high.  It is empty if low is the greater. */
typedef struct GpmlRange
{
	int64 low;
	int64 high;
} GpmlRange;

/*
 * If "column operator bound" compares the two as the integers that they are stored
 * as, returns its B-tree strategy.  Otherwise InvalidStrategy.
 */
extern int gpml_range_strategy(Oid operator_oid, Oid column_type, Oid bound_type,
							   bool column_is_left);
extern GpmlRange gpml_range_of(int strategy, Datum bound, bool isnull, Oid bound_type);

#define GPML_MEMO_BITS 11

/* The answers for recent values.  Only "answers" need be cleared. */
typedef struct GpmlMemo
{
	uint8 answers[1 << GPML_MEMO_BITS]; /* 0, or the answer plus one */
	int64 values[1 << GPML_MEMO_BITS];
} GpmlMemo;

/* In the budget's context. */
extern GpmlMemo *gpml_memo_create(GpmlBudget *budget);

static inline uint32
gpml_memo_place(int64 value)
{
	return (uint32) (((uint64) value * UINT64CONST(0x9E3779B97F4A7C15)) >> (64 - GPML_MEMO_BITS));
}

/* Returns 0, or the answer plus one. */
static inline int
gpml_recall(const GpmlMemo *memo, int64 value)
{
	uint32 place = gpml_memo_place(value);

	return memo && memo->answers[place] != 0 && memo->values[place] == value ? memo->answers[place]
																			 : 0;
}

static inline void
gpml_memorize(GpmlMemo *memo, int64 value, bool answer)
{
	memo->answers[gpml_memo_place(value)] = answer + 1;
	memo->values[gpml_memo_place(value)] = value;
}

#endif
