/*
 * cost.c
 *		Arithmetic on the costs of paths.
 */
#include "postgres.h"

#include <math.h>

#include "common/int.h"
#include "utils/fmgrprotos.h"

#include "search/cost.h"

GpmlCostKind
gpml_cost_kind(Oid type)
{
	if (type == FLOAT8OID)
		return GPML_COST_FLOAT;
	return type == NUMERICOID ? GPML_COST_NUMERIC : GPML_COST_INTEGER;
}

GpmlCost
gpml_cost_from_integer(GpmlCostKind kind, int64 value)
{
	if (kind == GPML_COST_FLOAT)
		return (GpmlCost){.real = (double) value};
	if (kind == GPML_COST_NUMERIC)
		return (GpmlCost){.numeric = int64_to_numeric(value)};
	return (GpmlCost){.integer = value};
}

Datum
gpml_cost_to_datum(GpmlCostKind kind, GpmlCost cost)
{
	if (kind == GPML_COST_FLOAT)
		return Float8GetDatum(cost.real);
	if (kind == GPML_COST_NUMERIC)
		return NumericGetDatum(cost.numeric);
	return Int64GetDatum(cost.integer);
}

static GpmlCost
apply_numeric(PGFunction function, GpmlCost a, GpmlCost b)
{
	Datum result =
		DirectFunctionCall2(function, NumericGetDatum(a.numeric), NumericGetDatum(b.numeric));

	return (GpmlCost){.numeric = DatumGetNumeric(result)};
}

GpmlCost
gpml_cost_subtract(GpmlCostKind kind, GpmlCost larger, GpmlCost smaller)
{
	if (kind == GPML_COST_FLOAT)
		return (GpmlCost){.real = larger.real - smaller.real};
	if (kind == GPML_COST_NUMERIC)
		return apply_numeric(numeric_sub, larger, smaller);
	return (GpmlCost){.integer = larger.integer - smaller.integer};
}

GpmlCost
gpml_cost_add_checked(GpmlCostKind kind, GpmlCost a, GpmlCost b)
{
	GpmlCost sum;
	bool overflow;

	if (kind == GPML_COST_NUMERIC)
		return apply_numeric(numeric_add, a, b);
	if (kind == GPML_COST_FLOAT)
	{
		sum.real = a.real + b.real;
		overflow = isinf(sum.real);
	}
	else
		overflow = pg_add_s64_overflow(a.integer, b.integer, &sum.integer);

	if (overflow)
		ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
						errmsg("cost of a path is out of range"),
						errhint("Cast the COST expression to numeric.")));
	return sum;
}

int
gpml_cost_compare_numeric(GpmlCost a, GpmlCost b)
{
	return DatumGetInt32(
		DirectFunctionCall2(numeric_cmp, NumericGetDatum(a.numeric), NumericGetDatum(b.numeric)));
}
