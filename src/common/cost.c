/*
 * cost.c
 *		Exact arithmetic on the costs of paths.
 *
 * Every double is a whole multiple of the least one.  So a sum of floats is, like
 * a sum of integers, a long unsigned number, of which only a few limbs are not zero.
 */
#include "postgres.h"

#include <math.h>

#include "common/int.h"
#include "port/pg_bitutils.h"
#include "utils/fmgrprotos.h"
#include "utils/numeric.h"
#include "utils/timestamp.h"

#include "common/compat.h"
#include "common/cost.h"

#define FRACTION_BITS 52
#define INFINITE_EXPONENT 2047

/* Of a numeric in one word. */
#define FIXED_DIGITS 6
#define FIXED_ONE ((int64) 1000000 * (GPML_SCALE_BITS + 1))
#define FIXED_LIMIT 1e12

/* The header of a numeric as it is stored on disk, if it is short and not negative. */
#define SHORT_POSITIVE(header) (((header) &0xE000) == 0x8000)
#define SHORT_SCALE(header) ((header) >> 7 & 0x3F)
#define SHORT_WEIGHT(header) (((header) &0x3F) - ((header) &0x40))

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

/* It is a new one unless the cost is wide. */
static Datum
numeric_of(GpmlCost cost)
{
	Numeric millionths;
	Datum result;

	if (gpml_cost_is_wide(cost))
		return PointerGetDatum(gpml_cost_memory(cost));
	millionths = int64_div_fast_to_numeric(cost.integer / (GPML_SCALE_BITS + 1), FIXED_DIGITS);
	result = DirectFunctionCall2(numeric_trunc, NumericGetDatum(millionths),
								 Int32GetDatum(cost.integer & GPML_SCALE_BITS));
	pfree(millionths);
	return result;
}

static void
release_numeric(GpmlCost cost, Datum value)
{
	if (!gpml_cost_is_wide(cost))
		pfree(DatumGetPointer(value));
}

/* The server's own conversions take ten times as long as reading the digits, in base 10,000. */
bool
gpml_numeric_fits_word(Datum value, GpmlCost *cost)
{
	const struct varlena *stored = (const struct varlena *) DatumGetPointer(value);
	uint16 parts[6] = {0}; /* the header, and the digits */
	int64 fixed = 0;
	int weight;

	if (VARATT_IS_EXTERNAL(stored) || VARATT_IS_COMPRESSED(stored) ||
		VARSIZE_ANY_EXHDR(stored) > sizeof(parts))
		return false;
	memcpy(parts, VARDATA_ANY(stored), VARSIZE_ANY_EXHDR(stored));
	weight = SHORT_WEIGHT(parts[0]);
	if (!SHORT_POSITIVE(parts[0]) || SHORT_SCALE(parts[0]) > FIXED_DIGITS || weight > 2 ||
		weight < -2)
		return false;
	for (int i = 0; i < weight + 2; i++)
		fixed = fixed * 10000 + parts[1 + i];
	fixed = fixed * 100 + parts[weight + 3] / 100;
	cost->integer = fixed * (GPML_SCALE_BITS + 1) + SHORT_SCALE(parts[0]);
	return true;
}

double
gpml_numeric_to_double(Datum value)
{
	GpmlCost cost;

	if (gpml_numeric_fits_word(value, &cost))
		return (double) (cost.integer & ~GPML_SCALE_BITS) / FIXED_ONE;
	return strtod(DatumGetCString(DirectFunctionCall1(numeric_out, value)), NULL);
}

GpmlCost
gpml_cost_from_integer(GpmlCostKind kind, int64 value)
{
	Assert(value >= 0);
	if (kind == GPML_COST_FLOAT)
		return (GpmlCost){.real = (double) value};
	Assert(kind != GPML_COST_NUMERIC || value < FIXED_LIMIT);
	return (GpmlCost){.integer = kind == GPML_COST_NUMERIC ? value * FIXED_ONE : value};
}

GpmlCost
gpml_cost_from_datum(GpmlCostKind kind, Datum value)
{
	GpmlCost cost;

	if (kind == GPML_COST_FLOAT)
		return (GpmlCost){.real = fabs(DatumGetFloat8(value))};
	if (kind == GPML_COST_INTEGER)
		return (GpmlCost){.integer = DatumGetInt64(value)};
	return gpml_numeric_fits_word(value, &cost) ? cost : wide_cost(DatumGetNumericCopy(value));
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
		return gpml_cost_is_wide(cost) ? NumericGetDatum(DatumGetNumericCopy(numeric_of(cost)))
									   : numeric_of(cost);
	if (kind == GPML_COST_FLOAT ? isinf(nearest(cost).real) : gpml_cost_is_wide(cost))
		ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
						errmsg("cost of a path is out of range"),
						errhint("Cast the COST expression to numeric.")));
	return kind == GPML_COST_FLOAT ? Float8GetDatum(nearest(cost).real)
								   : Int64GetDatum(cost.integer);
}

GpmlCost
gpml_cost_from_interval(Datum value)
{
	const Interval *span = DatumGetIntervalP(value);
	int64 days = (int64) span->month * DAYS_PER_MONTH + span->day + span->time / USECS_PER_DAY;
	GpmlCost cost;

	if (pg_mul_s64_overflow(days, USECS_PER_DAY, &cost.integer) ||
		pg_add_s64_overflow(cost.integer, span->time % USECS_PER_DAY, &cost.integer))
		ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE), errmsg("cost is out of range"),
				errdetail("An interval that is a cost must be below 292,000 years."));
	Assert(cost.integer >= 0);
	return cost;
}

Datum
gpml_cost_to_interval(GpmlCost cost)
{
	Interval *span = palloc0(sizeof(Interval));

	if (gpml_cost_is_wide(cost))
		ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
				errmsg("cost of a path is out of range"),
				errhint("Use a number of seconds as the cost."));
	span->time = cost.integer;
	return IntervalPGetDatum(span);
}

double
gpml_cost_to_double(GpmlCostKind kind, GpmlCost cost)
{
	if (kind == GPML_COST_FLOAT)
		return nearest(cost).real;
	if (gpml_cost_is_wide(cost))
		return kind == GPML_COST_NUMERIC ? gpml_numeric_to_double(numeric_of(cost)) : INFINITY;
	return kind == GPML_COST_NUMERIC ? (double) (cost.integer & ~GPML_SCALE_BITS) / FIXED_ONE
									 : (double) cost.integer;
}

bool
gpml_cost_covering(GpmlCostKind kind, double value, GpmlCost *cost)
{
	Assert(value >= 0);
	if (kind == GPML_COST_FLOAT)
	{
		cost->real = nextafter(value, INFINITY);
		return isfinite(cost->real);
	}
	if (value >= FIXED_LIMIT)
		return false;
	cost->integer = kind == GPML_COST_NUMERIC
						? (int64) (value * (1 + 1e-14) * FIXED_ONE) | GPML_SCALE_BITS
						: (int64) value;
	return true;
}

uint32
gpml_wide_cost_rank(GpmlCostKind kind, GpmlCost cost)
{
	Assert(kind != GPML_COST_NUMERIC);
	return gpml_cost_rank(kind, nearest(cost));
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

static Datum
apply_numeric(PGFunction function, GpmlCost a, GpmlCost b)
{
	Datum operands[2] = {numeric_of(a), numeric_of(b)};
	Datum result = DirectFunctionCall2(function, operands[0], operands[1]);

	release_numeric(a, operands[0]);
	release_numeric(b, operands[1]);
	return result;
}

/* The result has the greater of the two scales. */
static GpmlCost
combine_numerics(GpmlCost a, GpmlCost b, bool subtract)
{
	uint64 addend = b.integer & ~GPML_SCALE_BITS;
	GpmlCost result = {
		.integer = (int64) ((a.integer & ~GPML_SCALE_BITS) + (subtract ? -addend : addend))};

	if ((a.integer | b.integer | result.integer) < 0)
		return wide_cost(
			DatumGetPointer(apply_numeric(subtract ? numeric_sub : numeric_add, a, b)));
	result.integer |= Max(a.integer & GPML_SCALE_BITS, b.integer & GPML_SCALE_BITS);
	return result;
}

GpmlCost
gpml_cost_subtract(GpmlCostKind kind, GpmlCost larger, GpmlCost smaller)
{
	if (kind == GPML_COST_INTEGER && (larger.integer | smaller.integer) >= 0)
		return (GpmlCost){.integer = larger.integer - smaller.integer};
	return kind == GPML_COST_NUMERIC ? combine_numerics(larger, smaller, true)
									 : combine(kind, larger, smaller, true);
}

GpmlCost
gpml_cost_add_slowly(GpmlCostKind kind, GpmlCost a, GpmlCost b)
{
	return kind == GPML_COST_NUMERIC ? combine_numerics(a, b, false) : combine(kind, a, b, false);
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
		return DatumGetInt32(apply_numeric(numeric_cmp, first, second));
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
