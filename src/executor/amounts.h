/*
 * amounts.h
 *		Does a query's arithmetic in floats, with a bound on the error.
 *
 * That raises no error where the query's own operators would overflow or divide by
 * zero, so a ceiling can try it on prefixes that belong to no match.  A date counts
 * in days, and a timestamp or an interval in microseconds.
 */
#ifndef GPML_AMOUNTS_H
#define GPML_AMOUNTS_H

#include "nodes/execnodes.h"

typedef struct GpmlAmount GpmlAmount;

/* SQL would compute a value that is no further than "error" from this one. */
typedef struct GpmlEstimated
{
	double value;
	double error;
} GpmlEstimated;

/* Takes apart the arithmetic that pattern/trend.h knows, and leaves the rest to the executor. */
extern GpmlAmount *gpml_init_amount(Node *expression, PlanState *parent);

/* The value is NaN if it is not finite, or NULL.  The last sets *isnull, and nothing clears it. */
extern GpmlEstimated gpml_evaluate_amount(const GpmlAmount *amount, ExprContext *context,
										  bool *isnull);

/* The relative error of one operation on the type. */
extern double gpml_rounding_of(Oid type);

#endif
