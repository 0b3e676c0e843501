/*
 * name.c
 *		Names images, and rules out the tables whose images no name could vouch for.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/catalog.h"
#include "catalog/pg_am.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "common/compat.h"
#include "common/settings.h"
#include "store/cache/name.h"

/* The transaction that wrote a row of a catalog, or none if the row is missing.  Releases it. */
static TransactionId
writer_of(HeapTuple tuple)
{
	TransactionId writer;

	if (!HeapTupleIsValid(tuple))
		return InvalidTransactionId;
	writer = HeapTupleHeaderGetRawXmin(tuple->t_data);
	ReleaseSysCache(tuple);
	return writer;
}

/*
 * After a rollback, another column may take the number of one that was added.
 * And in the transaction that made a file, COPY FREEZE adds rows and leaves their
 * pages all-visible.  The catalog is asked, as a parallel worker's relcache does not know.
 */
static bool
has_uncommitted_definition(Relation relation)
{
	Datum relid = ObjectIdGetDatum(RelationGetRelid(relation));

	if (!TransactionIdIsValid(GetTopTransactionIdIfAny()))
		return false;
	for (int16 number = 1; number <= RelationGetNumberOfAttributes(relation); number++)
	{
		if (TransactionIdIsCurrentTransactionId(
				writer_of(SearchSysCache2(ATTNUM, relid, Int16GetDatum(number)))))
			return true;
	}
	return TransactionIdIsCurrentTransactionId(writer_of(SearchSysCache1(RELOID, relid)));
}

/* ALTER TYPE can change how the values of a composite type compare, and rewrites no table. */
static bool
holds_composite(Oid type)
{
	while (type >= FirstGenbkiObjectId)
	{
		char kind = get_typtype(type);

		if (kind == TYPTYPE_COMPOSITE)
			return true;
		type = kind == TYPTYPE_DOMAIN		? getBaseType(type)
			   : kind == TYPTYPE_RANGE		? get_range_subtype(type)
			   : kind == TYPTYPE_MULTIRANGE ? get_multirange_range(type)
											: get_element_type(type);
	}
	return false;
}

const char *
gpml_why_unshareable(const GpmlTable *table)
{
	Relation relation = table->relation;

	if (gpml_cache_size == 0)
		return "the cache is off";
	if (!table->direct || relation->rd_rel->relam != HEAP_TABLE_AM_OID)
		return "not a plain table, or under row security";
	if (!RelationIsPermanent(relation))
		return "not logged";

	/* Its rows can be overwritten in place. */
	if (IsCatalogRelation(relation))
		return "a system catalog";
	if (has_uncommitted_definition(relation))
		return "new or altered in this transaction";
	for (int i = 0; i < table->nkeys && !table->definition->is_edge; i++)
	{
		if (holds_composite(table->key_types[i]))
			return "a key has a composite type";
	}
	if (gpml_snapshots_can_expire)
		return "old_snapshot_threshold is set";
	return IsMVCCSnapshot(table->store->snapshot) ? NULL : "not read under a snapshot";
}

static TransactionId
birth_of(Oid database)
{
	return writer_of(SearchSysCache1(DATABASEOID, ObjectIdGetDatum(database)));
}

static void
add_facts(GpmlImageName *name, Oid first, Oid second, Oid third)
{
	Oid facts[] = {first, second, third};

	name->columns =
		hash_bytes_extended((const unsigned char *) facts, sizeof(facts), name->columns);
}

GpmlImageName
gpml_image_name(Relation relation, List *expressions, const GpmlKeyType *key)
{
	GpmlImageName name = {.birth = birth_of(MyDatabaseId),
						  .database = MyDatabaseId,
						  .relid = RelationGetRelid(relation),
						  .tablespace = gpml_relation_tablespace(relation),
						  .file = gpml_relation_file(relation),
						  .columns = key && key->is_integer};
	ListCell *cell;

	foreach(cell, expressions)
	{
		const Var *column = gpml_plain_column(lfirst(cell));

		Assert(column != NULL && column->varattno > 0);
		add_facts(&name, column->varattno, column->vartype, column->varcollid);
	}

	/* A type's default operator class can be replaced. */
	for (int i = 0; key && i < key->ncolumns; i++)
	{
		const GpmlKeyColumn *column = &key->columns[i];

		add_facts(&name, column->bitwise, column->equal ? column->equal->fn_oid : InvalidOid,
				  column->hash ? column->hash->fn_oid : InvalidOid);
	}
	return name;
}

bool
gpml_name_is_dead(const GpmlImageName *name)
{
	HeapTuple tuple;
	bool dead;

	if (birth_of(name->database) != name->birth)
		return true;
	if (name->database != MyDatabaseId)
		return false;
	tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(name->relid));
	if (!HeapTupleIsValid(tuple))
		return true;
	dead = ((Form_pg_class) GETSTRUCT(tuple))->relfilenode != name->file;
	ReleaseSysCache(tuple);
	return dead;
}
