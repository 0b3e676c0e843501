/*
 * verdicts.c
 *		Recognizes comparisons that are ranges of integers.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_type.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "common/verdicts.h"

static bool
is_integer_type(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

/* Does each of the two types compare with the other as the integer that it is stored as? */
static bool
compare_as_integers(Oid a, Oid b)
{
	return (is_integer_type(a) && is_integer_type(b)) ||
		   (a == b && (a == DATEOID || a == TIMESTAMPOID || a == TIMESTAMPTZOID));
}

int
gpml_range_strategy(Oid operator_oid, Oid column_type, Oid bound_type, bool column_is_left)
{
	int strategy =
		compare_as_integers(column_type, bound_type)
			? get_op_opfamily_strategy(
				  operator_oid, lookup_type_cache(column_type, TYPECACHE_BTREE_OPFAMILY)->btree_opf)
			: InvalidStrategy;

	return column_is_left || strategy == InvalidStrategy ? strategy
														 : BTMaxStrategyNumber + 1 - strategy;
}

static int64
integer_of(Datum value, Oid type)
{
	if (type == INT2OID)
		return DatumGetInt16(value);
	return type == INT4OID || type == DATEOID ? DatumGetInt32(value) : DatumGetInt64(value);
}

GpmlRange
gpml_range_of(int strategy, Datum bound, bool isnull, Oid bound_type)
{
	int64 value = isnull ? 0 : integer_of(bound, bound_type);
	bool below = strategy == BTLessStrategyNumber;
	bool above = strategy == BTGreaterStrategyNumber;

	Assert(strategy != InvalidStrategy);
	if (isnull || (below && value == PG_INT64_MIN) || (above && value == PG_INT64_MAX))
		return (GpmlRange){1, 0};
	return (GpmlRange){strategy < BTEqualStrategyNumber ? PG_INT64_MIN : value + above,
					   strategy > BTEqualStrategyNumber ? PG_INT64_MAX : value - below};
}

GpmlMemo *
gpml_memo_create(GpmlBudget *budget)
{
	GpmlMemo *memo = MemoryContextAlloc(budget->context, sizeof(GpmlMemo));

	gpml_budget_note(budget, sizeof(GpmlMemo));
	memset(memo->answers, 0, sizeof(memo->answers));
	return memo;
}
