/*
 * flaws.h
 *		What can keep a number from being a cost.
 */
#ifndef GPML_FLAWS_H
#define GPML_FLAWS_H

#include <math.h>

#include "catalog/pg_type.h"
#include "datatype/timestamp.h"

/* A set of these is an int. */
typedef enum GpmlFlaw
{
	GPML_FLAW_NULL = 1,
	GPML_FLAW_NEGATIVE = 2,
	GPML_FLAW_INFINITE = 4, /* or NaN */
	GPML_ALL_FLAWS = 7
} GpmlFlaw;

/* Not every server has infinite intervals. */
#ifdef INTERVAL_NOT_FINITE
#define GPML_INTERVAL_FLAWS GPML_ALL_FLAWS
#else
#define GPML_INTERVAL_FLAWS (GPML_FLAW_NULL | GPML_FLAW_NEGATIVE)
#endif

/* Those that a value of a base type can have, or 0 if it is no number or interval. */
static inline int
gpml_possible_flaws(Oid type)
{
	if (type == INT2OID || type == INT4OID || type == INT8OID)
		return GPML_FLAW_NULL | GPML_FLAW_NEGATIVE;
	if (type == INTERVALOID)
		return GPML_INTERVAL_FLAWS;
	return type == FLOAT4OID || type == FLOAT8OID || type == NUMERICOID ? GPML_ALL_FLAWS : 0;
}

extern int gpml_numeric_flaw(Datum value);
extern int gpml_interval_flaw(Datum value);

/* The flaws of a value of a base type. */
static inline int
gpml_flaw_of(Datum value, bool isnull, Oid type)
{
	double real;

	if (isnull)
		return GPML_FLAW_NULL;
	switch (type)
	{
		case INT2OID:
			return DatumGetInt16(value) < 0 ? GPML_FLAW_NEGATIVE : 0;
		case INT4OID:
			return DatumGetInt32(value) < 0 ? GPML_FLAW_NEGATIVE : 0;
		case INT8OID:
			return DatumGetInt64(value) < 0 ? GPML_FLAW_NEGATIVE : 0;
		case FLOAT4OID:
		case FLOAT8OID:
			real = type == FLOAT4OID ? DatumGetFloat4(value) : DatumGetFloat8(value);
			return (real < 0 ? GPML_FLAW_NEGATIVE : 0) | (isfinite(real) ? 0 : GPML_FLAW_INFINITE);
		case INTERVALOID:
			return gpml_interval_flaw(value);
		case NUMERICOID:
			return gpml_numeric_flaw(value);
		default:
			return 0;
	}
}

#endif
