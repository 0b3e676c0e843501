/*
 * held.h
 *		The columns that an image holds beside its rows.
 *
 * Each is an array of integers, as types.h describes.  A type that is passed by
 * reference is held as codes, which number the distinct values.  What does not
 * fit is marked as not held, and is fetched from the table when it is needed.
 */
#ifndef GPML_HELD_H
#define GPML_HELD_H

#include "access/tupmacs.h"

#include "common/intern.h"
#include "store/cache/image.h"

/* Gathers the values of one column, in the current context. */
typedef struct GpmlHolder
{
	GpmlHeldColumn *column;
	Oid base_type;
	int16 length;
	GpmlInterner codes;
	Size size; /* of their values */
	Size most_size;
} GpmlHolder;

/* Can an image of the table hold the expression? */
extern bool gpml_is_holdable(const GpmlTable *table, const Node *expression);

/* The hot columns that an image could hold. */
extern List *gpml_wanted_columns(const GpmlTable *table);

/* Returns NULL if the image does not hold it. */
extern const GpmlHeldColumn *gpml_find_held(const GpmlImage *image, const GpmlTable *table,
											const Node *expression);

/* An expression on this table for a column that another query had held, or NULL. */
extern Node *gpml_held_expression(const GpmlTable *table, const GpmlImage *image, int number);

/* Of a list from nodeToString(), which was made for some table: those that this one can hold. */
extern List *gpml_read_holdable(const GpmlTable *table, const char *text);

/* Fills in the column, for about this many rows.  With none, it adds no codes. */
extern void gpml_begin_holding(GpmlHolder *holder, GpmlHeldColumn *column, const GpmlTable *table,
							   const Node *expression, double rows);

/* The integer that stands for a value. */
extern int64 gpml_hold(GpmlHolder *holder, Datum value, bool isnull);

/* The one for NULL.  The next is for a value that is not held. */
static inline int64
gpml_held_null(int width)
{
	return width == sizeof(int64) ? PG_INT64_MIN : -(INT64CONST(1) << (BITS_PER_BYTE * width - 1));
}

static inline void
gpml_store_held(void *values, int width, uint32 row, int64 value)
{
	store_att_byval((char *) values + (Size) row * width, Int64GetDatum(value), width);
}

/* The size of a column's GPML_PART_CODES, and its contents. */
extern Size gpml_size_of_codes(const GpmlHolder *holder);
extern void gpml_write_codes(const GpmlHolder *holder, void *part);

/* The array of a column, for the first so many rows. */
extern GpmlColumn gpml_held_array(const GpmlImage *image, const GpmlHeldColumn *column,
								  uint32 count);

/* The value that an integer stands for.  It lasts as long as the image is held. */
static inline Datum
gpml_held_datum(const GpmlColumn *array, int64 value, bool *isnull)
{
	*isnull = gpml_is_null_in(array, value);
	if (*isnull)
		return (Datum) 0;
	return array->codes ? PointerGetDatum((const uint64 *) array->codes + array->codes[value])
						: Int64GetDatum(value);
}

#endif
