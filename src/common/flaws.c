/*
 * flaws.c
 *		Finds the flaw of a numeric or an interval.
 */
#include "postgres.h"

#include "utils/fmgrprotos.h"
#include "utils/memutils.h"
#include "utils/numeric.h"
#include "utils/timestamp.h"

#include "common/flaws.h"

int
gpml_numeric_flaw(Datum value)
{
	static Numeric zero;
	Numeric number = DatumGetNumeric(value);
	int flaw = numeric_is_nan(number) || numeric_is_inf(number) ? GPML_FLAW_INFINITE : 0;

	if (zero == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

		zero = int64_to_numeric(0);
		MemoryContextSwitchTo(caller);
	}
	if (DatumGetBool(
			DirectFunctionCall2(numeric_lt, NumericGetDatum(number), NumericGetDatum(zero))))
		flaw |= GPML_FLAW_NEGATIVE;
	if ((Pointer) number != DatumGetPointer(value))
		pfree(number);
	return flaw;
}

int
gpml_interval_flaw(Datum value)
{
	static const Interval zero;
	int flaw = DatumGetBool(DirectFunctionCall2(interval_lt, value, PointerGetDatum(&zero)))
				   ? GPML_FLAW_NEGATIVE
				   : 0;

	return DatumGetBool(DirectFunctionCall1(interval_finite, value)) ? flaw
																	 : flaw | GPML_FLAW_INFINITE;
}
