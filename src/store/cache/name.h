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

/* It has no padding. */
typedef struct GpmlImageName
{
	uint64 birth; /* tells the database from an earlier one with its OID */
	Oid database;
	Oid relid;
	Oid tablespace;
	Oid file;
	uint64 columns;		/* a hash of the key's, or of the ends' */
	uint64 vertices[2]; /* serial numbers: two for edges, and one for a column of vertices */
} GpmlImageName;

/* Returns why no image of the table can be shared, or NULL. */
extern const char *gpml_why_unshareable(const GpmlTable *table);

/* The expressions are plain columns.  The key type is that of a dictionary in the image, or NULL.
 */
extern GpmlImageName gpml_image_name(Relation relation, List *expressions, const GpmlKeyType *key);

/* Has the database or the table's file gone?  Of another database's tables it cannot tell. */
extern bool gpml_name_is_dead(const GpmlImageName *name);

#endif
