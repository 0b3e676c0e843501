/*
 * cost.c
 *		Exact arithmetic on the costs of paths.
 *
 * Every double is a whole multiple of the least one.  So a sum of floats is, like
 * a sum of integers, a long unsigned number, of which only a few limbs are not zero.
 */
#include "postgres.h"

#include <math.h>

#include "port/pg_bitutils.h"
#include "utils/fmgrprotos.h"
#include "utils/numeric.h"

#include "common/cost.h"

#define FRACTION_BITS 52
#define INFINITE_EXPONENT 2047

/* The greatest double needs 33, and a carry one more. */
#define MAX_LIMBS 36

/* A wide cost has memory only for the limbs that it uses. */
typedef struct Sum
{
	GpmlCost nearest; /* that one word holds */
	int low;		  /* the place of the first limb */
	int count;
	uint64 limbs[MAX_LIMBS];
} Sum;

GpmlCostKind
gpml_cost_kind(Oid type)
{
	if (type == FLOAT8OID)
		return GPML_COST_FLOAT;
	return type == NUMERICOID ? GPML_COST_NUMERIC : GPML_COST_INTEGER;
}

static GpmlCost
wide_cost(const void *memory)
{
	GpmlCost cost = {.integer = ~(int64) (uintptr_t) memory};

	Assert(gpml_cost_is_wide(cost));
	return cost;
}

static Datum
numeric_of(GpmlCost cost)
{
	return PointerGetDatum(gpml_cost_memory(cost));
}

GpmlCost
gpml_cost_from_integer(GpmlCostKind kind, int64 value)
{
	Assert(value >= 0);
	if (kind == GPML_COST_FLOAT)
		return (GpmlCost){.real = (double) value};
	return kind == GPML_COST_NUMERIC ? wide_cost(int64_to_numeric(value))
									 : (GpmlCost){.integer = value};
}

GpmlCost
gpml_cost_from_datum(GpmlCostKind kind, Datum value)
{
	if (kind == GPML_COST_FLOAT)
		return (GpmlCost){.real = fabs(DatumGetFloat8(value))};
	return kind == GPML_COST_NUMERIC ? wide_cost(DatumGetNumericCopy(value))
									 : (GpmlCost){.integer = DatumGetInt64(value)};
}

static inline GpmlCost
nearest(GpmlCost cost)
{
	return gpml_cost_is_wide(cost) ? ((const Sum *) gpml_cost_memory(cost))->nearest : cost;
}

Datum
gpml_cost_to_datum(GpmlCostKind kind, GpmlCost cost)
{
	if (kind == GPML_COST_NUMERIC)
		return NumericGetDatum(DatumGetNumericCopy(numeric_of(cost)));
	if (kind == GPML_COST_FLOAT ? isinf(nearest(cost).real) : gpml_cost_is_wide(cost))
		ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
						errmsg("cost of a path is out of range"),
						errhint("Cast the COST expression to numeric.")));
	return kind == GPML_COST_FLOAT ? Float8GetDatum(nearest(cost).real)
								   : Int64GetDatum(cost.integer);
}

uint32
gpml_wide_cost_rank(GpmlCostKind kind, GpmlCost cost)
{
	return kind == GPML_COST_NUMERIC ? 0 : gpml_cost_rank(kind, nearest(cost));
}

/* The buffer is used unless the cost is wide. */
static inline const Sum *
unpack(GpmlCostKind kind, GpmlCost cost, Sum *buffer)
{
	uint64 bits = (uint64) cost.integer;
	int shift = 0;

	if (gpml_cost_is_wide(cost))
		return gpml_cost_memory(cost);
	if (kind == GPML_COST_FLOAT && bits >> FRACTION_BITS > 0)
	{
		shift = (int) (bits >> FRACTION_BITS) - 1;
		bits -= (uint64) shift << FRACTION_BITS;
	}
	buffer->low = shift / 64;
	buffer->count = bits == 0 ? 0 : 2;
	buffer->limbs[0] = bits << (shift % 64);
	buffer->limbs[1] = bits >> 1 >> (63 - shift % 64);
	return buffer;
}

static inline uint64
limb_at(const Sum *sum, int place)
{
	return (unsigned) (place - sum->low) < (unsigned) sum->count ? sum->limbs[place - sum->low] : 0;
}

/* Rounds half to even, and returns whether nothing was lost.  The outer limbs are not zero. */
static bool
round_to_float(Sum *sum)
{
	int top = sum->low + sum->count - 1;
	int spare = 63 - pg_leftmost_one_pos64(limb_at(sum, top));
	int shift = top * 64 + 63 - spare - FRACTION_BITS;
	uint64 head = limb_at(sum, top) << spare | limb_at(sum, top - 1) >> 1 >> (63 - spare);
	bool more = limb_at(sum, top - 1) << spare != 0 || sum->count > 2;
	uint64 fraction = head >> (63 - FRACTION_BITS);
	uint64 lost = head << (FRACTION_BITS + 1) | more;

	if (shift <= 0)
	{
		sum->nearest.integer = (int64) sum->limbs[0];
		return true;
	}
	fraction += (lost | (fraction & 1)) > UINT64CONST(1) << 63;
	sum->nearest.integer = (int64) Min(((uint64) shift << FRACTION_BITS) + fraction,
									   (uint64) INFINITE_EXPONENT << FRACTION_BITS);
	return lost == 0 && !isinf(sum->nearest.real);
}

static GpmlCost
pack(GpmlCostKind kind, Sum *sum)
{
	Size size;

	while (sum->count > 0 && sum->limbs[sum->count - 1] == 0)
		sum->count--;
	if (sum->count == 0)
		return (GpmlCost){0};
	for (; sum->limbs[0] == 0; sum->low++)
		memmove(sum->limbs, sum->limbs + 1, --sum->count * sizeof(uint64));

	if (kind == GPML_COST_FLOAT)
	{
		if (round_to_float(sum))
			return sum->nearest;
	}
	else if (sum->low + sum->count == 1 && sum->limbs[0] <= PG_INT64_MAX)
		return (GpmlCost){.integer = (int64) sum->limbs[0]};
	else
		sum->nearest.integer = PG_INT64_MAX;
	size = offsetof(Sum, limbs) + sum->count * sizeof(uint64);
	return wide_cost(memcpy(palloc(size), sum, size));
}

/* Covers the limbs of both, and one more. */
static inline void
span(const Sum *a, const Sum *b, int *low, int *end)
{
	*low = a->count == 0 ? b->low : b->count == 0 ? a->low : Min(a->low, b->low);
	*end = Max(Max(a->low + a->count, b->low + b->count), *low) + 1;
	Assert(*end - *low <= MAX_LIMBS);
}

/* Subtracting is adding the complement, and one. */
static inline GpmlCost
combine(GpmlCostKind kind, GpmlCost first, GpmlCost second, bool subtract)
{
	Sum buffers[2];
	const Sum *a = unpack(kind, first, &buffers[0]);
	const Sum *b = unpack(kind, second, &buffers[1]);
	uint64 carry = subtract;
	Sum result;
	int end;

	span(a, b, &result.low, &end);
	result.count = end - result.low;
	for (int place = result.low; place < end; place++)
	{
		uint64 addend = subtract ? ~limb_at(b, place) : limb_at(b, place);
		uint64 partial = limb_at(a, place) + addend;

		result.limbs[place - result.low] = partial + carry;
		carry = partial < addend || partial + carry < partial;
	}
	Assert(carry == subtract);
	return pack(kind, &result);
}

static GpmlCost
apply_numeric(PGFunction function, GpmlCost a, GpmlCost b)
{
	return wide_cost(DatumGetPointer(DirectFunctionCall2(function, numeric_of(a), numeric_of(b))));
}

GpmlCost
gpml_cost_subtract(GpmlCostKind kind, GpmlCost larger, GpmlCost smaller)
{
	if (kind == GPML_COST_INTEGER && (larger.integer | smaller.integer) >= 0)
		return (GpmlCost){.integer = larger.integer - smaller.integer};
	return kind == GPML_COST_NUMERIC ? apply_numeric(numeric_sub, larger, smaller)
									 : combine(kind, larger, smaller, true);
}

GpmlCost
gpml_cost_add_slowly(GpmlCostKind kind, GpmlCost a, GpmlCost b)
{
	return kind == GPML_COST_NUMERIC ? apply_numeric(numeric_add, a, b)
									 : combine(kind, a, b, false);
}

int
gpml_cost_compare_wide(GpmlCostKind kind, GpmlCost first, GpmlCost second)
{
	Sum buffers[2];
	const Sum *a;
	const Sum *b;
	int low;
	int place;

	if (kind == GPML_COST_NUMERIC)
		return DatumGetInt32(
			DirectFunctionCall2(numeric_cmp, numeric_of(first), numeric_of(second)));
	if (nearest(first).integer != nearest(second).integer)
		return nearest(first).integer < nearest(second).integer ? -1 : 1;

	a = unpack(kind, first, &buffers[0]);
	b = unpack(kind, second, &buffers[1]);
	for (span(a, b, &low, &place); --place >= low;)
	{
		if (limb_at(a, place) != limb_at(b, place))
			return limb_at(a, place) < limb_at(b, place) ? -1 : 1;
	}
	return 0;
}
