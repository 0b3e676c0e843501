/*
 * name.c
 *		Names images, and rules out the tables whose images no name could vouch for.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/catalog.h"
#include "catalog/pg_am.h"
#include "common/cryptohash.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "common/compat.h"
#include "common/settings.h"
#include "store/cache/name.h"

/* What is worked out once for a table. */
typedef struct GpmlNaming
{
	const char *why_unshareable;
	GpmlImageName name; /* unless it is that */
} GpmlNaming;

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

static const char *
why_leaf_is_unshareable(Relation relation)
{
	if (relation->rd_rel->relam != HEAP_TABLE_AM_OID)
		return "not a heap";
	if (!RelationIsPermanent(relation))
		return "not logged";

	/* Its rows can be overwritten in place. */
	if (IsCatalogRelation(relation))
		return "a system catalog";
	return has_uncommitted_definition(relation) ? "new or altered in this transaction" : NULL;
}

static const char *
why_unshareable(const GpmlTable *table)
{
	const char *reason = NULL;

	if (gpml_cache_size == 0)
		return "the cache is off";
	if (!table->direct)
		return "read through a plan";
	for (int i = 0; i < table->source->nleaves && reason == NULL; i++)
		reason = why_leaf_is_unshareable(table->source->leaves[i].relation);
	if (reason)
		return reason;
	for (int i = 0; i < table->nkeys && !table->definition->is_edge; i++)
	{
		if (gpml_holds_composite(table->key_types[i]))
			return "a key has a composite type";
		if (!gpml_on_all_branches(table->source, list_nth(table->columns, i), gpml_is_fixed))
			return "a key is computed in a way that can change";
	}
	if (gpml_snapshots_can_expire)
		return "old_snapshot_threshold is set";
	return IsMVCCSnapshot(table->store->snapshot) ? NULL : "not read under a snapshot";
}

const char *
gpml_why_unshareable(GpmlTable *table)
{
	if (table->naming == NULL)
	{
		GpmlNaming *naming = MemoryContextAlloc(table->store->budget->context, sizeof(GpmlNaming));

		naming->why_unshareable = why_unshareable(table);
		if (naming->why_unshareable == NULL)
			naming->name = gpml_source_name(table->source);
		table->naming = naming;
	}
	return table->naming->why_unshareable;
}

static TransactionId
birth_of(Oid database)
{
	return writer_of(SearchSysCache1(DATABASEOID, ObjectIdGetDatum(database)));
}

#define APPEND(text, value) appendBinaryStringInfo(text, (const char *) &(value), sizeof(value))

/* Frees the text. */
static GpmlMeaning
digest(StringInfo text)
{
	GpmlMeaning meaning = {{0}};

	if (text->len < (int) sizeof(meaning.bytes))
	{
		meaning.bytes[0] = (uint8) text->len;
		memcpy(meaning.bytes + 1, text->data, text->len);
	}
	else
	{
		pg_cryptohash_ctx *hash = pg_cryptohash_create(PG_SHA256);

		if (pg_cryptohash_init(hash) < 0 ||
			pg_cryptohash_update(hash, (uint8 *) text->data, text->len) < 0 ||
			pg_cryptohash_final(hash, meaning.bytes, sizeof(meaning.bytes)) < 0)
			elog(ERROR, "could not compute SHA-256: %s", pg_cryptohash_error(hash));
		pg_cryptohash_free(hash);
	}
	pfree(text->data);
	return meaning;
}

/* It leaves out where in a query's text each node stood. */
static void
describe_tree(StringInfo text, const void *tree)
{
	const char *rest = tree ? nodeToString(tree) : "";

	for (const char *field; (field = strstr(rest, ":location ")) != NULL;
		 rest = field + 10 + strspn(field + 10, "-0123456789"))
		appendBinaryStringInfo(text, rest, (int) (field - rest));
	appendBinaryStringInfo(text, rest, (int) strlen(rest) + 1);
}

/* A column's number is positive, so no description is the beginning of another. */
static void
describe(StringInfo text, const Node *expression)
{
	const Var *column = gpml_plain_column(expression);
	AttrNumber number = column ? column->varattno : InvalidAttrNumber;

	APPEND(text, number);
	if (column)
	{
		APPEND(text, column->vartype);
		APPEND(text, column->varcollid);
	}
	else
		describe_tree(text, expression);
}

void
gpml_describe_expressions(StringInfo text, const GpmlSource *source, List *expressions)
{
	ListCell *branch;
	ListCell *cell;

	appendStringInfoChar(text, (char) list_length(expressions));
	foreach(branch, source->branches)
	{
		foreach(cell, expressions)
			describe(text, gpml_on_branch(lfirst(branch), lfirst(cell)));
	}
}

/* A type's default operator class can be replaced. */
void
gpml_describe_key_type(StringInfo text, const GpmlKeyType *key)
{
	appendStringInfoChar(text, (char) (key->is_integer + key->has_null_word));
	for (int i = 0; i < key->ncolumns; i++)
	{
		const GpmlKeyColumn *column = &key->columns[i];
		Oid facts[] = {column->type, column->collation, column->bitwise,
					   column->equal ? column->equal->fn_oid : InvalidOid,
					   column->hash ? column->hash->fn_oid : InvalidOid};

		if (column->is_integer)
			APPEND(text, column->length);
		else
			APPEND(text, facts);
	}
}

/* A column that is only relabelled has the same bytes, and so the same meaning. */
GpmlMeaning
gpml_meaning_of(const GpmlSource *source, const Node *expression)
{
	StringInfoData text;

	initStringInfo(&text);
	gpml_describe_expressions(&text, source, list_make1((Node *) expression));
	return digest(&text);
}

static uint64
hash_leaf(uint64 hash, const GpmlLeaf *leaf)
{
	Oid facts[] = {RelationGetRelid(leaf->relation), gpml_relation_tablespace(leaf->relation),
				   gpml_relation_file(leaf->relation)};

	hash = hash_bytes_extended((const unsigned char *) facts, sizeof(facts), hash);
	return leaf->map ? hash_bytes_extended((const unsigned char *) leaf->map->attnums,
										   leaf->map->maplen * (int) sizeof(AttrNumber), hash)
					 : hash;
}

GpmlImageName
gpml_source_name(const GpmlSource *source)
{
	Relation root = ((const GpmlBranch *) linitial(source->branches))->root;
	GpmlImageName name = {.database = MyDatabaseId,
						  .relid = RelationGetRelid(root),
						  .tablespace = gpml_relation_tablespace(root),
						  .file = gpml_relation_file(root),
						  .birth = birth_of(MyDatabaseId)};
	StringInfoData text;
	ListCell *cell;

	initStringInfo(&text);
	foreach(cell, source->branches)
	{
		const GpmlBranch *branch = lfirst(cell);
		bool alone = !branch->inherited && branch->root->rd_rel->relhassubclass;

		name.mixed |= branch->relid != name.relid;
		APPEND(&text, branch->relid);
		APPEND(&text, alone);
		describe_tree(&text, branch->array
								 ? list_make3(branch->quals, branch->array, branch->late_quals)
								 : branch->quals);
	}
	name.rows = digest(&text);
	for (int i = 0; i < source->nleaves; i++)
		name.leaves = hash_leaf(name.leaves, &source->leaves[i]);
	return name;
}

GpmlImageName
gpml_image_name(GpmlTable *table, List *expressions, StringInfo more)
{
	GpmlImageName name = table->naming->name;
	StringInfoData text;

	Assert(table->naming->why_unshareable == NULL);
	initStringInfo(&text);
	gpml_describe_expressions(&text, table->source, expressions);
	if (more)
		appendBinaryStringInfo(&text, more->data, more->len);
	name.columns = digest(&text);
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
