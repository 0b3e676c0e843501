/*
 * keys.h
 *		Keys of any type, and dictionaries that number them.
 *
 * One integer is a key as it is.  Any other key is encoded as bytes, which are
 * compared as such if the types allow, and otherwise by their operators.  A
 * dictionary is three flat arrays without pointers, so it can lie in shared
 * memory.  Finding and adding take O(1), except for types with no hash function
 * whose equal values can differ as bytes.
 */
#ifndef GPML_KEYS_H
#define GPML_KEYS_H

#include "fmgr.h"
#include "lib/stringinfo.h"
#include "nodes/pg_list.h"

#include "common/budget.h"

#define GPML_NO_ENTRY PG_UINT32_MAX
#define GPML_NULL_WORD PG_INT64_MIN

typedef struct GpmlKeyColumn
{
	Oid type; /* a base type */
	Oid collation;
	int16 length;
	bool by_value;
	bool is_integer;
	bool bitwise; /* equal values have equal bytes */
	FmgrInfo *equal;
	FmgrInfo *hash; /* or NULL */
} GpmlKeyColumn;

typedef struct GpmlKeyType
{
	int ncolumns;
	GpmlKeyColumn *columns;
	bool is_integer;
	bool has_null_word; /* it is too narrow to be GPML_NULL_WORD, which stands for NULL */
	bool bitwise;
	StringInfoData buffer;
	MemoryContext scratch; /* for the operators */
} GpmlKeyType;

typedef struct GpmlKey
{
	int64 word;
	const struct GpmlEncodedKey *encoded; /* NULL for an integer */
} GpmlKey;

typedef struct GpmlDictionary
{
	GpmlKeyType *type; /* NULL for integers */
	int64 *words;	   /* by entry: the integer, or where its bytes begin, in units of 8 */
	uint32 count;
	uint32 capacity;
	uint32 *places; /* entries plus one */
	uint64 nplaces; /* a power of two, or 0 */
	uint32 run;		/* this many first integers are consecutive, and so need no looking up */
	int64 first;
	uint64 *units;
	uint32 nunits;
	uint32 unit_capacity;
} GpmlDictionary;

/* Made in the current context.  The collations are those of the expressions if NIL. */
extern GpmlKeyType *gpml_key_type(List *expressions, List *collations, bool nullable);

extern GpmlKey gpml_encode_key(GpmlKeyType *type, const Datum *values, const bool *nulls);

/* The same keys, to be made from values of these expressions, whose integers may be of other
 * widths. */
extern GpmlKeyType *gpml_key_type_from(GpmlKeyType *type, List *expressions);

/* The bits of a Datum beyond its type's width may be anything. */
static inline int64
gpml_integer_of(Datum value, int width)
{
	StaticAssertStmt(sizeof(Datum) == sizeof(int64), "an int64 must pass for any integer's Datum");
	if (width == sizeof(int32))
		return DatumGetInt32(value);
	return width == sizeof(int64) ? DatumGetInt64(value) : DatumGetInt16(value);
}

/* A wider integer that is sought must not find the key that is NULL. */
static inline GpmlKey
gpml_integer_key(const GpmlKeyType *type, int64 value)
{
	return (GpmlKey){.word = value + (unlikely(value == GPML_NULL_WORD) && type->has_null_word)};
}

/* An encoded key lasts until the next of its type is made. */
static inline GpmlKey
gpml_make_key(GpmlKeyType *type, const Datum *values, const bool *nulls)
{
	if (type->is_integer && !nulls[0])
		return gpml_integer_key(type, gpml_integer_of(values[0], type->columns[0].length));
	return gpml_encode_key(type, values, nulls);
}

/* Values passed by reference are copied to the current context. */
extern void gpml_decode_key(const GpmlKeyType *type, const GpmlDictionary *dictionary, uint32 entry,
							Datum *values, bool *nulls);

static inline GpmlDictionary
gpml_empty_dictionary(GpmlKeyType *type)
{
	return (GpmlDictionary){.type = type->is_integer ? NULL : type};
}

static inline uint32
gpml_hash_word(int64 word)
{
	return (uint32) (((uint64) word * UINT64CONST(0x9E3779B97F4A7C15)) >> 32);
}

static inline uint32
gpml_find_word(const GpmlDictionary *dictionary, int64 word)
{
	uint64 mask = dictionary->nplaces - 1;

	if ((uint64) word - (uint64) dictionary->first < dictionary->run)
		return (uint32) (word - dictionary->first);
	if (dictionary->count == dictionary->run)
		return GPML_NO_ENTRY;
	for (uint64 place = gpml_hash_word(word) & mask;; place = (place + 1) & mask)
	{
		uint32 entry = dictionary->places[place] - 1;

		if (entry == GPML_NO_ENTRY || dictionary->words[entry] == word)
			return entry;
	}
}

static inline int64
gpml_word_at(const GpmlDictionary *dictionary, uint32 entry)
{
	return entry < dictionary->run ? dictionary->first + entry : dictionary->words[entry];
}

extern uint32 gpml_find_encoded(const GpmlDictionary *dictionary, const struct GpmlEncodedKey *key);

static inline uint32
gpml_find_key(const GpmlDictionary *dictionary, GpmlKey key)
{
	return key.encoded ? gpml_find_encoded(dictionary, key.encoded)
					   : gpml_find_word(dictionary, key.word);
}

/* Adds a key that is not there, in the budget's context, and returns its entry. */
extern uint32 gpml_add_key(GpmlDictionary *dictionary, GpmlKey key, GpmlBudget *budget);

/* The same where there is room for it, and for its gpml_key_units(). */
extern uint32 gpml_put_key(GpmlDictionary *dictionary, GpmlKey key);
extern uint32 gpml_key_units(GpmlKey key);

/* It lasts until the dictionary grows. */
extern GpmlKey gpml_key_at(const GpmlDictionary *dictionary, uint32 entry);

/* Returns the integer's entry, and says whether it is new. */
extern uint32 gpml_intern_word(GpmlDictionary *dictionary, int64 word, GpmlBudget *budget,
							   bool *added);

#endif
