/*
 * amounts.c
 *		Evaluates arithmetic in floats.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/date.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "common/cost.h"
#include "executor/amounts.h"
#include "pattern/trend.h"

/* A month may have three days more or less than is reckoned, and a day be moved by a day. */
#define MONTH_ERROR (3.0 * USECS_PER_DAY)
#define DAY_ERROR (1.0 * USECS_PER_DAY)

/* A quotient of numerics has at least this many correct digits. */
#define NUMERIC_ROUNDING 1e-15

#define EXACT_INTEGERS 9e15

struct GpmlAmount
{
	char symbol; /* or 0 */
	Oid type;
	GpmlAmount *operands[2];
	ExprState *state;
};

GpmlAmount *
gpml_init_amount(Node *expression, PlanState *parent)
{
	GpmlAmount *amount = palloc0(sizeof(GpmlAmount));

	check_stack_depth();
	expression = gpml_strip_widening(expression);
	amount->symbol = gpml_arithmetic(expression);
	amount->type = getBaseType(exprType(expression));
	if (amount->symbol == 0)
		amount->state = ExecInitExpr((Expr *) expression, parent);
	for (int i = 0; amount->symbol != 0 && i < 2; i++)
		amount->operands[i] = gpml_init_amount(list_nth(((OpExpr *) expression)->args, i), parent);
	return amount;
}

double
gpml_rounding_of(Oid type)
{
	return type == FLOAT4OID ? 2 * FLT_EPSILON : 2 * NUMERIC_ROUNDING;
}

static GpmlEstimated
from_interval(const Interval *span)
{
	if (span->month == PG_INT32_MAX || span->month == PG_INT32_MIN)
		return (GpmlEstimated){NAN};
	return (GpmlEstimated){((double) span->month * DAYS_PER_MONTH + span->day) * USECS_PER_DAY +
							   (double) span->time,
						   fabs((double) span->month) * MONTH_ERROR +
							   (span->month != 0 || span->day != 0 ? DAY_ERROR : 0)};
}

static GpmlEstimated
from_datum(Datum value, Oid type)
{
	switch (type)
	{
		case INT2OID:
			return (GpmlEstimated){DatumGetInt16(value)};
		case INT4OID:
			return (GpmlEstimated){DatumGetInt32(value)};
		case INT8OID:
			return (GpmlEstimated){(double) DatumGetInt64(value)};
		case FLOAT4OID:
			return (GpmlEstimated){DatumGetFloat4(value)};
		case FLOAT8OID:
			return (GpmlEstimated){DatumGetFloat8(value)};
		case NUMERICOID:
			return (GpmlEstimated){gpml_numeric_to_double(value)};
		case DATEOID:
			return (GpmlEstimated){
				DATE_NOT_FINITE(DatumGetDateADT(value)) ? NAN : (double) DatumGetDateADT(value)};
		case INTERVALOID:
			return from_interval(DatumGetIntervalP(value));
		default:
			Assert(type == TIMESTAMPOID || type == TIMESTAMPTZOID);
			return (GpmlEstimated){TIMESTAMP_NOT_FINITE(DatumGetTimestamp(value))
									   ? NAN
									   : (double) DatumGetTimestamp(value)};
	}
}

static GpmlEstimated
apply(char symbol, GpmlEstimated a, GpmlEstimated b)
{
	if (symbol == '+' || symbol == '-')
		return (GpmlEstimated){symbol == '+' ? a.value + b.value : a.value - b.value,
							   a.error + b.error};
	if (symbol == '*')
		return (GpmlEstimated){a.value * b.value, fabs(a.value) * b.error +
													  fabs(b.value) * a.error + a.error * b.error};
	if (!(fabs(b.value) > b.error))
		return (GpmlEstimated){NAN};
	return (GpmlEstimated){a.value / b.value, (a.error + fabs(a.value / b.value) * b.error) /
												  (fabs(b.value) - b.error)};
}

GpmlEstimated
gpml_evaluate_amount(const GpmlAmount *amount, ExprContext *context, bool *isnull)
{
	bool whole = gpml_is_integer(amount->type) || amount->type == DATEOID;
	GpmlEstimated result;

	check_stack_depth();
	if (amount->symbol == 0)
	{
		bool is_null;
		Datum value = ExecEvalExpr(amount->state, context, &is_null);

		*isnull |= is_null;
		result = is_null ? (GpmlEstimated){NAN} : from_datum(value, amount->type);
	}
	else
	{
		result = gpml_evaluate_amount(amount->operands[0], context, isnull);
		result = apply(amount->symbol, result,
					   gpml_evaluate_amount(amount->operands[1], context, isnull));
	}
	if (!whole || fabs(result.value) > EXACT_INTEGERS)
		result.error += fabs(result.value) * gpml_rounding_of(amount->type) +
						(amount->type == FLOAT4OID ? FLT_MIN : DBL_MIN);
	if (whole && amount->symbol == '/')
		result = (GpmlEstimated){trunc(result.value), result.error == 0 ? 0 : result.error + 1};
	return isfinite(result.value) && isfinite(result.error) ? result : (GpmlEstimated){NAN};
}
