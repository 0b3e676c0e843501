/*
 * keys.c
 *		Encodes keys, and numbers them.
 */
#include "postgres.h"

#include "access/nbtree.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "port/atomics.h"
#include "port/pg_bitutils.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/typcache.h"

#include "store/memory/keys.h"

#define UNIT sizeof(uint64)
#define MAX_KEY_COLUMNS 64

/* Each value that is not NULL follows, padded to whole units. */
typedef struct GpmlEncodedKey
{
	uint32 nunits; /* of all of this */
	uint32 hash;
	uint64 nulls;
	uint64 values[FLEXIBLE_ARRAY_MEMBER];
} GpmlEncodedKey;

/* Equal values of character(n) and of interval can differ, whatever a server's catalog says. */
static bool
is_bitwise(const TypeCacheEntry *type, Oid collation)
{
	Oid function = OidIsValid(type->btree_opf)
					   ? get_opfamily_proc(type->btree_opf, type->btree_opintype,
										   type->btree_opintype, BTEQUALIMAGE_PROC)
					   : InvalidOid;

	return OidIsValid(function) && type->type_id != BPCHAROID && type->type_id != INTERVALOID &&
		   DatumGetBool(
			   OidFunctionCall1Coll(function, collation, ObjectIdGetDatum(type->btree_opintype)));
}

static Oid
base_type(Oid type)
{
	return type < FirstGenbkiObjectId ? type : getBaseType(type);
}

/* Returns 0 for any other type. */
static int16
integer_width(Oid type)
{
	return type == INT4OID ? 4 : type == INT8OID ? 8 : type == INT2OID ? 2 : 0;
}

static GpmlKeyColumn
key_column(Oid declared, Oid collation)
{
	GpmlKeyColumn column = {
		.type = base_type(declared), .collation = collation, .by_value = true, .bitwise = true};
	TypeCacheEntry *type;

	column.length = integer_width(column.type);
	column.is_integer = column.length > 0;
	if (column.is_integer)
		return column;

	type = lookup_type_cache(column.type, TYPECACHE_EQ_OPR_FINFO | TYPECACHE_HASH_PROC_FINFO |
											  TYPECACHE_BTREE_OPFAMILY);
	if (!OidIsValid(type->eq_opr_finfo.fn_oid))
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_FUNCTION),
						errmsg("could not identify an equality operator for type %s",
							   format_type_be(declared))));
	column.length = type->typlen;
	column.by_value = type->typbyval;
	column.bitwise = is_bitwise(type, collation);
	column.equal = &type->eq_opr_finfo;
	column.hash = OidIsValid(type->hash_proc_finfo.fn_oid) ? &type->hash_proc_finfo : NULL;
	return column;
}

GpmlKeyType *
gpml_key_type(List *expressions, List *collations, bool nullable)
{
	GpmlKeyType *type = palloc0(sizeof(GpmlKeyType));

	type->ncolumns = list_length(expressions);
	if (type->ncolumns > MAX_KEY_COLUMNS)
		ereport(ERROR,
				(errcode(ERRCODE_TOO_MANY_COLUMNS),
				 errmsg("key of an element table can have at most %d columns", MAX_KEY_COLUMNS)));
	type->columns = palloc(type->ncolumns * sizeof(GpmlKeyColumn));
	type->bitwise = true;
	for (int i = 0; i < type->ncolumns; i++)
	{
		Node *expression = list_nth(expressions, i);

		type->columns[i] = key_column(exprType(expression), collations ? list_nth_oid(collations, i)
																	   : exprCollation(expression));
		type->bitwise = type->bitwise && type->columns[i].bitwise;
	}
	type->is_integer = type->ncolumns == 1 && type->columns[0].is_integer &&
					   (!nullable || type->columns[0].length < (int) sizeof(int64));
	type->has_null_word = type->is_integer && nullable;
	if (!type->is_integer)
		initStringInfo(&type->buffer);
	if (!type->bitwise)
		type->scratch =
			AllocSetContextCreate(CurrentMemoryContext, "gpml key", ALLOCSET_SMALL_SIZES);
	return type;
}

GpmlKeyType *
gpml_key_type_from(GpmlKeyType *type, List *expressions)
{
	Size size = type->ncolumns * sizeof(GpmlKeyColumn);
	GpmlKeyType *copy = type;

	Assert(list_length(expressions) == type->ncolumns);
	for (int i = 0; i < type->ncolumns; i++)
	{
		int16 width = integer_width(base_type(exprType(list_nth(expressions, i))));

		Assert(type->columns[i].is_integer == (width > 0));
		if (width == 0 || width == type->columns[i].length)
			continue;
		if (copy == type)
		{
			copy = memcpy(palloc(sizeof(GpmlKeyType)), type, sizeof(GpmlKeyType));
			copy->columns = memcpy(palloc(size), type->columns, size);
			if (!type->is_integer)
				initStringInfo(&copy->buffer);
		}
		copy->columns[i].length = width;
	}
	return copy;
}

static void
append_value(StringInfo buffer, const GpmlKeyColumn *column, Datum value)
{
	static const char padding[UNIT];

	if (column->by_value)
	{
		uint64 word = column->is_integer ? (uint64) gpml_integer_of(value, column->length)
					  : column->length == 8
						  ? value
						  : value & ((UINT64CONST(1) << (8 * column->length)) - 1);

		appendBinaryStringInfoNT(buffer, (char *) &word, UNIT);
	}
	else if (column->length == -1)
	{
		struct varlena *plain = PG_DETOAST_DATUM_PACKED(value);

		appendBinaryStringInfoNT(buffer, padding, VARHDRSZ);
		SET_VARSIZE(buffer->data + buffer->len - VARHDRSZ, VARHDRSZ + VARSIZE_ANY_EXHDR(plain));
		appendBinaryStringInfoNT(buffer, VARDATA_ANY(plain), (int) VARSIZE_ANY_EXHDR(plain));
		if ((Pointer) plain != DatumGetPointer(value))
			pfree(plain);
	}
	else
		appendBinaryStringInfoNT(buffer, DatumGetPointer(value),
								 (int) datumGetSize(value, false, column->length));
	appendBinaryStringInfoNT(buffer, padding, (int) (TYPEALIGN(UNIT, buffer->len) - buffer->len));
}

/* Reads the value at *unit, and moves past it. */
static Datum
next_value(const GpmlKeyColumn *column, const uint64 **unit)
{
	Datum value = column->by_value ? (Datum) * *unit : PointerGetDatum(*unit);

	*unit +=
		column->by_value ? 1 : TYPEALIGN(UNIT, datumGetSize(value, false, column->length)) / UNIT;
	return value;
}

static uint32
hash_by_operators(const GpmlKeyType *type, const GpmlEncodedKey *key)
{
	MemoryContext caller = MemoryContextSwitchTo(type->scratch);
	const uint64 *unit = key->values;
	uint32 hash = 0;

	MemoryContextReset(type->scratch);
	for (int i = 0; i < type->ncolumns; i++)
	{
		const GpmlKeyColumn *column = &type->columns[i];
		const uint64 *start = unit;
		Datum value;

		if (key->nulls >> i & 1)
			continue;
		value = next_value(column, &unit);
		if (column->bitwise)
			hash = hash_combine(
				hash, hash_bytes((const unsigned char *) start, (int) ((unit - start) * UNIT)));
		else if (column->hash)
			hash = hash_combine(
				hash, DatumGetUInt32(FunctionCall1Coll(column->hash, column->collation, value)));
	}
	MemoryContextSwitchTo(caller);
	return hash;
}

GpmlKey
gpml_encode_key(GpmlKeyType *type, const Datum *values, const bool *nulls)
{
	StringInfo buffer = &type->buffer;
	GpmlEncodedKey *key;
	uint64 null_bits = 0;

	if (type->has_null_word)
		return (GpmlKey){.word = GPML_NULL_WORD};
	if (type->is_integer)
		ereport(
			ERROR,
			(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
			 errmsg("key of an element table is null, though its column is declared NOT NULL")));
	buffer->len = offsetof(GpmlEncodedKey, values);
	for (int i = 0; i < type->ncolumns; i++)
	{
		if (nulls[i])
			null_bits |= UINT64CONST(1) << i;
		else
			append_value(buffer, &type->columns[i], values[i]);
	}
	key = (GpmlEncodedKey *) buffer->data;
	key->nunits = buffer->len / UNIT;
	key->nulls = null_bits;
	key->hash = type->bitwise ? hash_bytes((const unsigned char *) key->values,
										   (int) (buffer->len - offsetof(GpmlEncodedKey, values)))
							  : hash_by_operators(type, key);
	return (GpmlKey){.encoded = key};
}

static const GpmlEncodedKey *
encoded_entry(const GpmlDictionary *dictionary, uint32 entry)
{
	return (const GpmlEncodedKey *) (dictionary->units + dictionary->words[entry]);
}

void
gpml_decode_key(const GpmlKeyType *type, const GpmlDictionary *dictionary, uint32 entry,
				Datum *values, bool *nulls)
{
	const GpmlEncodedKey *key;
	const uint64 *unit;

	if (type->is_integer)
	{
		values[0] = (Datum) gpml_word_at(dictionary, entry);
		nulls[0] = type->has_null_word && gpml_word_at(dictionary, entry) == GPML_NULL_WORD;
		return;
	}
	key = encoded_entry(dictionary, entry);
	unit = key->values;
	for (int i = 0; i < type->ncolumns; i++)
	{
		const GpmlKeyColumn *column = &type->columns[i];

		nulls[i] = key->nulls >> i & 1;
		values[i] =
			nulls[i] ? 0 : datumCopy(next_value(column, &unit), column->by_value, column->length);
	}
}

static bool
equal_by_operators(const GpmlKeyType *type, const GpmlEncodedKey *a, const GpmlEncodedKey *b)
{
	MemoryContext caller = MemoryContextSwitchTo(type->scratch);
	const uint64 *units[2] = {a->values, b->values};
	bool equal = a->nulls == b->nulls;

	CHECK_FOR_INTERRUPTS();
	MemoryContextReset(type->scratch);
	for (int i = 0; i < type->ncolumns && equal; i++)
	{
		const GpmlKeyColumn *column = &type->columns[i];
		Datum first;
		Datum second;

		if (a->nulls >> i & 1)
			continue;
		first = next_value(column, &units[0]);
		second = next_value(column, &units[1]);
		equal =
			column->is_integer
				? first == second
				: DatumGetBool(FunctionCall2Coll(column->equal, column->collation, first, second));
	}
	MemoryContextSwitchTo(caller);
	return equal;
}

uint32
gpml_find_encoded(const GpmlDictionary *dictionary, const GpmlEncodedKey *key)
{
	uint64 mask = dictionary->nplaces - 1;

	if (dictionary->count == 0)
		return GPML_NO_ENTRY;
	for (uint64 place = key->hash & mask; dictionary->places[place] != 0;
		 place = (place + 1) & mask)
	{
		uint32 entry = dictionary->places[place] - 1;
		const GpmlEncodedKey *other = encoded_entry(dictionary, entry);

		if (other->hash != key->hash)
			continue;
		if ((other->nunits == key->nunits && memcmp(other, key, key->nunits * UNIT) == 0) ||
			(!dictionary->type->bitwise && equal_by_operators(dictionary->type, other, key)))
			return entry;
	}
	return GPML_NO_ENTRY;
}

static void
place_entry(GpmlDictionary *dictionary, uint32 entry)
{
	uint64 mask = dictionary->nplaces - 1;
	uint64 place = (dictionary->type ? encoded_entry(dictionary, entry)->hash
									 : gpml_hash_word(dictionary->words[entry])) &
				   mask;

	while (dictionary->places[place] != 0)
		place = (place + 1) & mask;
	/* A dictionary in shared memory may be searched meanwhile. */
	pg_write_barrier();
	dictionary->places[place] = entry + 1;
}

static void
grow_dictionary(GpmlDictionary *dictionary, GpmlBudget *budget)
{
	dictionary->words =
		gpml_budget_grow(budget, budget->context, dictionary->words, sizeof(int64),
						 &dictionary->capacity, (uint64) dictionary->count + 1, false);
	if (dictionary->places)
		pfree(dictionary->places);
	dictionary->nplaces = pg_nextpower2_64((uint64) dictionary->capacity * 2);
	dictionary->places =
		gpml_budget_alloc(budget, budget->context, dictionary->nplaces * sizeof(uint32), true);
	for (uint32 i = dictionary->run; i < dictionary->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		place_entry(dictionary, i);
	}
}

uint32
gpml_key_units(GpmlKey key)
{
	return key.encoded ? key.encoded->nunits : 0;
}

GpmlKey
gpml_key_at(const GpmlDictionary *dictionary, uint32 entry)
{
	return dictionary->type ? (GpmlKey){.encoded = encoded_entry(dictionary, entry)}
							: (GpmlKey){.word = gpml_word_at(dictionary, entry)};
}

uint32
gpml_put_key(GpmlDictionary *dictionary, GpmlKey key)
{
	Assert(dictionary->count < dictionary->capacity &&
		   gpml_key_units(key) <= dictionary->unit_capacity - dictionary->nunits);
	if (key.encoded)
	{
		memcpy(dictionary->units + dictionary->nunits, key.encoded, key.encoded->nunits * UNIT);
		key.word = dictionary->nunits;
		dictionary->nunits += key.encoded->nunits;
	}
	dictionary->words[dictionary->count] = key.word;
	if (dictionary->count == 0)
		dictionary->first = key.word;
	if (!key.encoded && dictionary->run == dictionary->count && key.word >= dictionary->first &&
		(uint64) key.word - (uint64) dictionary->first == dictionary->run)
		dictionary->run++;
	else
		place_entry(dictionary, dictionary->count);
	return dictionary->count++;
}

uint32
gpml_add_key(GpmlDictionary *dictionary, GpmlKey key, GpmlBudget *budget)
{
	Assert(gpml_find_key(dictionary, key) == GPML_NO_ENTRY);
	if (dictionary->count == dictionary->capacity)
		grow_dictionary(dictionary, budget);
	if (key.encoded)
		dictionary->units = gpml_budget_grow(
			budget, budget->context, dictionary->units, UNIT, &dictionary->unit_capacity,
			(uint64) dictionary->nunits + key.encoded->nunits, false);
	return gpml_put_key(dictionary, key);
}

uint32
gpml_intern_word(GpmlDictionary *dictionary, int64 word, GpmlBudget *budget, bool *added)
{
	uint32 entry = gpml_find_word(dictionary, word);

	*added = entry == GPML_NO_ENTRY;
	return *added ? gpml_add_key(dictionary, (GpmlKey){.word = word}, budget) : entry;
}
