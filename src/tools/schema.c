/*
 * schema.c
 *		The tables that gpml.suggest_graph() looks at, with their keys and references.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "catalog/definition.h"
#include "ddl/holders.h"
#include "tools/schema.h"

#define NAMES_OF(relation, numbers)                                                                \
	"ARRAY(SELECT a.attname FROM unnest(" numbers ") WITH ORDINALITY u (attnum, n)"                \
	" JOIN pg_attribute a ON a.attrelid = " relation " AND a.attnum = u.attnum ORDER BY u.n)"

/* clang-format off */
static const char *const tables_query =
	"SELECT c.oid, c.relnamespace, c.relname, c.relkind, c.relispartition,"
	"  $2 IS NULL AND EXISTS (SELECT FROM pg_depend d WHERE d.classid = c.tableoid AND d.objid = c.oid AND d.deptype = 'e'),"
	"  k.names, k.is_primary, k.not_null,"
	"  ARRAY(SELECT attname FROM pg_attribute JOIN pg_type t ON t.oid = atttypid"
	"   WHERE attrelid = c.oid AND attnum > 0 AND typtype = 'p' ORDER BY attnum)"
	" FROM pg_class c LEFT JOIN LATERAL ("
	"  SELECT array_agg(a.attname ORDER BY u.n) AS names, i.indisprimary AS is_primary, bool_and(a.attnotnull) AS not_null"
	"  FROM pg_index i CROSS JOIN unnest(i.indkey::int2[]) WITH ORDINALITY u (attnum, n)"
	"  JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = u.attnum"
	"  WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL"
	"    AND u.n <= i.indnkeyatts"
	"  GROUP BY i.indexrelid, i.indisprimary"
	"  ORDER BY 2 DESC, 3 DESC, count(*), array_agg(a.attnum ORDER BY u.n) LIMIT 1) k ON true"
	" WHERE CASE WHEN $2 IS NOT NULL THEN c.oid = ANY ($2)"
	"  ELSE c.relnamespace = ANY ($1) AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition END"
	" ORDER BY array_position($1, c.relnamespace), c.relname, c.relnamespace";

/* A table's own come before those of its partitions. */
static const char *const references_query =
	"SELECT coalesce(pg_partition_root(conrelid)::oid, conrelid), conrelid, confrelid, conname, "
	NAMES_OF("conrelid", "conkey") ", " NAMES_OF("confrelid", "confkey")
	" FROM pg_constraint WHERE contype = 'f' AND conparentid = 0"
	"  AND coalesce(pg_partition_root(conrelid)::oid, conrelid) = ANY ($1)"
	" ORDER BY 1, conrelid <> pg_partition_root(conrelid)::oid, conname, conrelid";

static const char *const candidates_query =
	"SELECT attrelid, attname FROM unnest($1) WITH ORDINALITY t (relid, n) JOIN pg_attribute ON attrelid = relid"
	" WHERE attname ~ '._id$'  AND attnum > 0 AND NOT attisdropped ORDER BY n, attnum";
/* clang-format on */

/* A foreign key as it is declared. */
typedef struct Declared
{
	Oid root;
	Oid relid;
	Oid target;
	char *name;
	List *columns;
	List *referenced;
} Declared;

static void
run(const char *query, Datum first, Datum second)
{
	MemoryContext context = CurrentMemoryContext;
	Oid types[] = {OIDARRAYOID, OIDARRAYOID};
	Datum values[] = {first, second};

	if (SPI_execute_with_args(query, 2, types, values, second != 0 ? "  " : " n", true, 0) !=
		SPI_OK_SELECT)
		elog(ERROR, "could not read the catalogs");
	MemoryContextSwitchTo(context);
}

/* A field of the last query's result; 0 if it is null. */
static Datum
field(uint64 row, int column)
{
	bool isnull;
	Datum value = SPI_getbinval(SPI_tuptable->vals[row], SPI_tuptable->tupdesc, column, &isnull);

	CHECK_FOR_INTERRUPTS();
	return isnull ? 0 : value;
}

static List *
names_in(Datum array)
{
	ArrayIterator iterator =
		array ? array_create_iterator(DatumGetArrayTypeP(array), 0, NULL) : NULL;
	List *names = NIL;
	Datum name;
	bool isnull;

	while (iterator != NULL && array_iterate(iterator, &name, &isnull))
		names = lappend(names, makeString(pstrdup(NameStr(*DatumGetName(name)))));
	return names;
}

char *
gpml_shown_name(Oid relid)
{
	return DatumGetCString(DirectFunctionCall1(regclassout, ObjectIdGetDatum(relid)));
}

static bool
is_table(Oid relid, char kind, bool is_partition)
{
	if (is_partition)
		ereport(NOTICE, errmsg("%s is left out, because it is a partition", gpml_shown_name(relid)),
				errhint("Choose its partitioned table."));
	else if (kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE)
		return true;
	else if (!gpml_is_graph(relid))
		ereport(NOTICE, errmsg("%s is left out, because it is not a plain or partitioned table",
							   gpml_shown_name(relid)));
	return false;
}

static List *
read_tables(Datum schemas, Datum chosen)
{
	List *tables = NIL;

	run(tables_query, schemas, chosen);
	for (uint64 i = 0; i < SPI_processed; i++)
	{
		GpmlSchemaTable *table = palloc(sizeof(GpmlSchemaTable));

		*table = (GpmlSchemaTable){
			.relid = DatumGetObjectId(field(i, 1)),
			.schema = DatumGetObjectId(field(i, 2)),
			.name = pstrdup(NameStr(*DatumGetName(field(i, 3)))),
			.in_extension = DatumGetBool(field(i, 6)),
			.key = names_in(field(i, 7)),
			.key_is_primary = DatumGetBool(field(i, 8)),
			.key_is_not_null = DatumGetBool(field(i, 9)),
			.unfit = names_in(field(i, 10)),
		};
		if (is_table(table->relid, DatumGetChar(field(i, 4)), DatumGetBool(field(i, 5))))
			tables = lappend(tables, table);
	}
	return tables;
}

static Datum
oids_of(List *tables)
{
	Datum *oids = palloc(list_length(tables) * sizeof(Datum));

	for (int i = 0; i < list_length(tables); i++)
		oids[i] = ObjectIdGetDatum(((GpmlSchemaTable *) list_nth(tables, i))->relid);
	return PointerGetDatum(
		construct_array(oids, list_length(tables), OIDOID, sizeof(Oid), true, TYPALIGN_INT));
}

static GpmlSchemaTable *
find_table(List *tables, Oid relid)
{
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, tables)
		if (((GpmlSchemaTable *) lfirst(cell))->relid == relid)
			return lfirst(cell);
	return NULL;
}

static List *
vars_of(Oid relid, List *names)
{
	List *vars = NIL;
	ListCell *cell;

	foreach(cell, names)
	{
		Var *var =
			makeVar(1, get_attnum(relid, strVal(lfirst(cell))), InvalidOid, -1, InvalidOid, 0);

		if (var->varattno == InvalidAttrNumber)
			ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
					errmsg("table %s changed while its keys were read", gpml_shown_name(relid)));
		get_atttypetypmodcoll(relid, var->varattno, &var->vartype, &var->vartypmod,
							  &var->varcollid);
		vars = lappend(vars, var);
	}
	return vars;
}

static void
compile_end(void *edge)
{
	gpml_compile_end(&(GpmlEdgeEnd){0}, edge, GPML_SOURCE, NULL);
}

/* A graph asks more of an end's types than a foreign key does. */
static bool
can_be_end(const GpmlReference *reference)
{
	GpmlElementDef edge = {.alias = reference->source->name};

	edge.ends[GPML_SOURCE] =
		(GpmlEndDef){reference->target->name, vars_of(reference->source->relid, reference->columns),
					 vars_of(reference->target->relid, reference->referenced), -1};
	return gpml_attempt(compile_end, &edge) == NULL;
}

static bool
is_known(const GpmlReference *reference)
{
	ListCell *cell;

	foreach(cell, reference->source->references)
	{
		const GpmlReference *other = lfirst(cell);

		if (other->target == reference->target && equal(other->columns, reference->columns) &&
			equal(other->referenced, reference->referenced) &&
			(other->holder == reference->holder || other->holder == other->source->relid))
			return true;
	}
	return false;
}

static void
add_reference(const GpmlReference *reference)
{
	reference->source->references =
		lappend(reference->source->references,
				memcpy(palloc(sizeof(GpmlReference)), reference, sizeof(GpmlReference)));
	reference->target->is_referenced = true;
}

/* Do these columns mean different tables in different partitions? */
static bool
partitions_disagree(const Declared *key, List *keys)
{
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, key->relid != key->root ? keys : NIL)
	{
		const Declared *other = lfirst(cell);

		if (other->root == key->root && other->relid != key->root && other->relid != key->relid &&
			other->target != key->target && equal(other->columns, key->columns))
			return true;
	}
	return false;
}

static void
follow_key(List *tables, const Declared *key, List *keys)
{
	GpmlReference reference = {find_table(tables, key->root), key->columns,
							   find_table(tables, key->target), key->referenced,
							   partitions_disagree(key, keys) ? key->relid : key->root};

	if (reference.target == NULL)
		ereport(NOTICE,
				errmsg("foreign key \"%s\" of %s is left out, because %s is not in the graph",
					   key->name, gpml_shown_name(key->relid), gpml_shown_name(key->target)));
	else if (!can_be_end(&reference))
		ereport(
			NOTICE,
			errmsg(
				"foreign key \"%s\" of %s is left out, because its types have no immutable equality",
				key->name, gpml_shown_name(key->relid)));
	else if (!is_known(&reference))
	{
		if (reference.holder != key->relid)
			ereport(NOTICE,
					errmsg("foreign key \"%s\" of partition %s is taken to hold for all of %s",
						   key->name, gpml_shown_name(key->relid), gpml_shown_name(key->root)));
		add_reference(&reference);
	}
}

static List *
read_keys(Datum relids)
{
	List *keys = NIL;

	run(references_query, relids, 0);
	for (uint64 i = 0; i < SPI_processed; i++)
	{
		Declared *key = palloc(sizeof(Declared));

		*key =
			(Declared){DatumGetObjectId(field(i, 1)), DatumGetObjectId(field(i, 2)),
					   DatumGetObjectId(field(i, 3)), pstrdup(NameStr(*DatumGetName(field(i, 4)))),
					   names_in(field(i, 5)),		  names_in(field(i, 6))};
		keys = lappend(keys, key);
	}
	return keys;
}

static bool
is_declared(List *keys, Oid relid, const String *column)
{
	ListCell *cell;

	foreach(cell, keys)
		if (((Declared *) lfirst(cell))->root == relid &&
			list_member(((Declared *) lfirst(cell))->columns, column))
			return true;
	return false;
}

/* Is the name the stem, or its plural by one of the three rules of English? */
static bool
is_named_for(const char *name, const char *stem, int length)
{
	if (strncmp(name, stem, length - 1) != 0)
		return false;
	name += length - 1;
	if (stem[length - 1] == 'y' && strcmp(name, "ies") == 0)
		return true;
	return *name == stem[length - 1] &&
		   (name[1] == '\0' || strcmp(name + 1, "s") == 0 ||
			(strchr("sxzho", *name) != NULL && strcmp(name + 1, "es") == 0));
}

/* Those of the source's own schema, if there are any. */
static List *
tables_named_for(List *tables, const GpmlSchemaTable *source, const char *stem)
{
	int length = strlen(stem);
	List *near = NIL;
	List *all = NIL;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, tables)
	{
		GpmlSchemaTable *table = lfirst(cell);

		if (!is_named_for(table->name, stem, length))
			continue;
		all = lappend(all, table);
		if (table->schema == source->schema)
			near = lappend(near, table);
	}
	return near != NIL ? near : all;
}

static void
guess_key(List *tables, GpmlSchemaTable *source, String *column)
{
	char *stem = pnstrdup(strVal(column), strlen(strVal(column)) - strlen("_id"));
	List *targets = tables_named_for(tables, source, stem);
	GpmlSchemaTable *target = targets != NIL ? linitial(targets) : NULL;
	GpmlReference reference = {source, list_make1(column), target, target ? target->key : NIL,
							   source->relid};
	bool has_type = get_attnum(source->relid, psprintf("%s_type", stem)) > 0;
	const char *obstacle = NULL;

	if (target == NULL && has_type)
		ereport(
			NOTICE,
			errmsg(
				"column \"%s\" of %s is not taken to reference a table, because column \"%s_type\" may name several",
				strVal(column), gpml_shown_name(source->relid), stem));
	if (target == NULL || (target == source && equal(reference.columns, reference.referenced)))
		return;
	if (list_length(targets) > 1)
		obstacle = "another table has such a name too";
	else if (has_type)
		obstacle = psprintf("column \"%s_type\" may name another table", stem);
	else if (list_length(target->key) != 1)
		obstacle = "that has no key of one column";
	else if (!can_be_end(&reference))
		obstacle = "its key has an unlike type";
	if (obstacle != NULL)
		ereport(NOTICE, errmsg("column \"%s\" of %s is not taken to reference %s, because %s",
							   strVal(column), gpml_shown_name(source->relid),
							   gpml_shown_name(target->relid), obstacle));
	else
	{
		ereport(NOTICE, errmsg("column \"%s\" of %s is taken to reference %s", strVal(column),
							   gpml_shown_name(source->relid), gpml_shown_name(target->relid)));
		add_reference(&reference);
	}
}

static void
guess_references(List *tables, List *keys)
{
	run(candidates_query, oids_of(tables), 0);
	for (uint64 i = 0; i < SPI_processed; i++)
	{
		Oid relid = DatumGetObjectId(field(i, 1));
		String *column = makeString(pstrdup(NameStr(*DatumGetName(field(i, 2)))));

		if (!is_declared(keys, relid, column))
			guess_key(tables, find_table(tables, relid), column);
	}
}

static int
compare_columns(Oid relid, List *a, List *b)
{
	ListCell *left;
	ListCell *right;

	forboth(left, a, right, b)
		if (!equal(lfirst(left), lfirst(right)))
			return get_attnum(relid, strVal(lfirst(left))) -
				   get_attnum(relid, strVal(lfirst(right)));
	return list_length(a) - list_length(b);
}

static int
compare_references(const ListCell *left, const ListCell *right)
{
	const GpmlReference *a = lfirst(left);
	const GpmlReference *b = lfirst(right);
	int order = compare_columns(a->source->relid, a->columns, b->columns);

	if (order == 0)
		order = strcmp(gpml_shown_name(a->target->relid), gpml_shown_name(b->target->relid));
	if (order == 0)
		order = compare_columns(a->target->relid, a->referenced, b->referenced);
	return order != 0 ? order : strcmp(gpml_shown_name(a->holder), gpml_shown_name(b->holder));
}

List *
gpml_read_schemas(Datum schemas, Datum chosen, bool guess_keys)
{
	List *tables = read_tables(schemas, chosen);
	List *keys = read_keys(oids_of(tables));
	ListCell *cell;

	foreach(cell, keys)
		follow_key(tables, lfirst(cell), keys);
	if (guess_keys)
		guess_references(tables, keys);
	foreach(cell, tables)
		list_sort(((GpmlSchemaTable *) lfirst(cell))->references, compare_references);
	return tables;
}
