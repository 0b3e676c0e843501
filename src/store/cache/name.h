/*
 * name.h
 *		Which tables may have an image in the shared cache, and under what name.
 *
 * An image is checked against the heap's pages whenever it is used.  All else
 * that gives its bytes their meaning is in its name, or rules the table out.
 */
#ifndef GPML_NAME_H
#define GPML_NAME_H

#include "store/read/table.h"

/* A description of some expressions, or its SHA-256 if it is longer: users choose what is hashed.
 */
typedef struct GpmlMeaning
{
	uint8 bytes[32];
} GpmlMeaning;

/* It has no padding. */
typedef struct GpmlImageName
{
	Oid database;
	Oid relid; /* the root of the first branch */
	Oid tablespace;
	Oid file;
	TransactionId birth; /* tells the database from an earlier one with its OID */
	uint32 mixed;		 /* other branches have other roots */
	GpmlMeaning rows;	 /* the branches and their quals */
	uint64 leaves;		 /* a hash of their files, and of where their columns lie */
	GpmlMeaning columns; /* the key, the ends, or a column of vertices */
	uint64 vertices[2];	 /* serial numbers: two for edges, and one for a column of vertices */
} GpmlImageName;

/* Returns why no image of the table can be shared, or NULL. */
extern const char *gpml_why_unshareable(GpmlTable *table);

/* Of an expression that is fixed on every branch. */
extern GpmlMeaning gpml_meaning_of(const GpmlSource *source, const Node *expression);

static inline bool
gpml_same_meaning(const GpmlMeaning *a, const GpmlMeaning *b)
{
	return memcmp(a, b, sizeof(GpmlMeaning)) == 0;
}

/* The part of a name that says which rows an image holds.  The rest is zero. */
extern GpmlImageName gpml_source_name(const GpmlSource *source);

/* The name of an image of some expressions.  "more" describes what else it depends on. */
extern GpmlImageName gpml_image_name(GpmlTable *table, List *expressions, StringInfo more);

/* These append to such a description. */
extern void gpml_describe_expressions(StringInfo text, const GpmlSource *source, List *expressions);
extern void gpml_describe_key_type(StringInfo text, const GpmlKeyType *key);

/* Has the database or the table's file gone?  Of another database's tables it cannot tell. */
extern bool gpml_name_is_dead(const GpmlImageName *name);

#endif
