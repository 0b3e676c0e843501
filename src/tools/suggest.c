/*
 * suggest.c
 *		gpml.suggest_graph(), which writes a graph's definition from the keys of tables.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"

#include "common/objects.h"
#include "tools/schema.h"

PG_FUNCTION_INFO_V1(gpml_suggest_graph);
PG_FUNCTION_INFO_V1(gpml_suggest_graph_by_name);

typedef struct Suggestion
{
	HTAB *aliases;
	StringInfoData vertices;
	StringInfoData edges;
} Suggestion;

/* The name, with the number unless that is 1, shortened to fit. */
static char *
numbered(const char *name, int number)
{
	const char *suffix = number > 1 ? psprintf("_%d", number) : "";

	CHECK_FOR_INTERRUPTS();
	return psprintf("%.*s%s", pg_mbcliplen(name, strlen(name), NAMEDATALEN - 1 - strlen(suffix)),
					name, suffix);
}

static bool
claim(Suggestion *suggestion, const char *alias)
{
	bool taken;

	hash_search(suggestion->aliases, alias, HASH_ENTER, &taken);
	return !taken;
}

static char *
new_alias(Suggestion *suggestion, const char *wanted)
{
	int number = 1;

	while (!claim(suggestion, numbered(wanted, number)))
		number++;
	return numbered(wanted, number);
}

/* Every table that can keeps its name, before any name is made up. */
static void
choose_aliases(Suggestion *suggestion, List *tables)
{
	ListCell *cell;

	foreach(cell, tables)
	{
		GpmlSchemaTable *table = lfirst(cell);

		table->alias = claim(suggestion, table->name) ? table->name : NULL;
	}
	foreach(cell, tables)
	{
		GpmlSchemaTable *table = lfirst(cell);

		if (table->alias != NULL)
			continue;
		table->alias = new_alias(suggestion,
								 psprintf("%s_%s", get_namespace_name(table->schema), table->name));
		ereport(NOTICE, errmsg("%s gets the label \"%s\", because another table has its name",
							   gpml_shown_name(table->relid), table->alias));
	}
}

static char *
column_list(List *columns)
{
	StringInfoData out;
	ListCell *cell;

	initStringInfo(&out);
	foreach(cell, columns)
		appendStringInfo(&out, "%s%s", out.len > 0 ? ", " : "",
						 quote_identifier(strVal(lfirst(cell))));
	return out.data;
}

/* Its key holds only for some of the rows that its name stands for. */
static bool
is_filtered(const GpmlSchemaTable *table)
{
	return table->key != NIL && (table->without_children || !table->key_is_not_null);
}

static void
write_subquery(StringInfo out, const GpmlSchemaTable *table, const char *name)
{
	ListCell *cell;

	appendStringInfo(out, "(SELECT * FROM %s%s", table->without_children ? "ONLY " : "", name);
	foreach(cell, table->key_is_not_null ? NIL : table->key)
		appendStringInfo(out, " %s %s IS NOT NULL",
						 foreach_current_index(cell) == 0 ? "WHERE" : "AND",
						 quote_identifier(strVal(lfirst(cell))));
	appendStringInfoChar(out, ')');
}

static void
write_properties(StringInfo out, const GpmlSchemaTable *table)
{
	if (table->unfit == NIL)
		return;
	appendStringInfo(out, " PROPERTIES ALL COLUMNS EXCEPT (%s)", column_list(table->unfit));
	ereport(NOTICE, errmsg("columns of %s are left out, because they have a pseudo-type: %s",
						   gpml_shown_name(table->relid), column_list(table->unfit)));
}

static void
write_table(StringInfo out, const GpmlSchemaTable *table, Oid relid, const char *alias)
{
	const char *name = get_rel_name(relid);
	bool is_renamed = name != NULL && strcmp(alias, name) != 0;

	if (name == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("table \"%s\" was dropped while its keys were read", table->name));
	name = quote_qualified_identifier(get_namespace_name(get_rel_namespace(relid)), name);
	appendStringInfo(out, "%s\n    ", out->len > 0 ? "," : "");
	if (is_filtered(table))
	{
		write_subquery(out, table, name);
		appendStringInfo(out, " AS %s", quote_identifier(alias));
	}
	else if (is_renamed)
		appendStringInfo(out, "%s AS %s", name, quote_identifier(alias));
	else
		appendStringInfoString(out, name);
	if (table->key != NIL && (!table->key_is_primary || is_filtered(table)))
		appendStringInfo(out, " KEY (%s)", column_list(table->key));
}

static void
write_end(StringInfo out, const char *end, const GpmlReference *reference)
{
	appendStringInfo(out, "\n      %s KEY (%s) REFERENCES %s (%s)", end,
					 column_list(reference->columns), quote_identifier(reference->target->alias),
					 column_list(reference->referenced));
}

/* What the reference is to its table: boss for boss_id. */
static char *
role_of(const GpmlReference *reference)
{
	char *column = strVal(linitial(reference->columns));
	int length = strlen(column) - strlen("_id");

	if (list_length(reference->columns) > 1 || reference->holder != reference->source->relid)
		return reference->target->name;
	return length >= 0 && strcmp(column + length, "_id") == 0 ? pnstrdup(column, length) : column;
}

static void
write_vertex_table(Suggestion *suggestion, GpmlSchemaTable *table)
{
	StringInfo out = &suggestion->edges;
	ListCell *cell;

	write_table(&suggestion->vertices, table, table->relid, table->alias);
	write_properties(&suggestion->vertices, table);
	foreach(cell, table->references)
	{
		const GpmlReference *reference = lfirst(cell);
		char *wanted = psprintf("%s_%s", table->alias, role_of(reference));
		char *alias = new_alias(suggestion, wanted);

		if (strcmp(alias, wanted) != 0)
			ereport(
				NOTICE,
				errmsg("the edges from %s (%s) to %s get the label \"%s\", because \"%s\" is %s",
					   gpml_shown_name(reference->holder), column_list(reference->columns),
					   gpml_shown_name(reference->target->relid), alias, wanted,
					   strlen(wanted) < NAMEDATALEN ? "taken" : "too long"));
		write_table(out, table, reference->holder, alias);
		write_end(out, "SOURCE", &(GpmlReference){table, table->key, table, table->key});
		write_end(out, "DESTINATION", reference);
		appendStringInfoString(out, "\n      NO PROPERTIES");
	}
}

static void
write_link_table(StringInfo out, const GpmlSchemaTable *table)
{
	write_table(out, table, table->relid, table->alias);
	write_end(out, "SOURCE", linitial(table->references));
	write_end(out, "DESTINATION", lsecond(table->references));
	write_properties(out, table);
}

/* They may share a column, as a tenant's is shared, if each has one of its own. */
static bool
are_distinct(const GpmlReference *a, const GpmlReference *b)
{
	return list_difference(a->columns, b->columns) != NIL &&
		   list_difference(b->columns, a->columns) != NIL;
}

/* A table whose key is a reference adds to the table that it references, and links nothing. */
static bool
is_link_table(const GpmlSchemaTable *table)
{
	ListCell *cell;

	foreach(cell, table->references)
	{
		const GpmlReference *reference = lfirst(cell);

		if (reference->holder != table->relid ||
			(table->key != NIL && list_difference(table->key, reference->columns) == NIL))
			return false;
	}
	return !table->is_referenced && list_length(table->references) == 2 &&
		   are_distinct(linitial(table->references), lsecond(table->references));
}

static List *
leave_out_unfit(List *tables)
{
	ListCell *cell;

	foreach(cell, tables)
	{
		GpmlSchemaTable *table = lfirst(cell);

		if (table->is_referenced && !table->key_is_not_null)
			ereport(
				NOTICE,
				errmsg("rows of %s with a null in (%s) are left out, because it has no other key",
					   gpml_shown_name(table->relid), column_list(table->key)));
		if (table->is_referenced)
			continue;
		if (!table->key_is_not_null)
			table->key = NIL;
		if (table->in_extension)
			ereport(NOTICE, errmsg("%s is left out, because it belongs to an extension",
								   gpml_shown_name(table->relid)));
		else if (table->key == NIL && !is_link_table(table))
			ereport(NOTICE,
					errmsg("%s is left out, because it has no key", gpml_shown_name(table->relid)));
		else
			continue;
		tables = foreach_delete_current(tables, cell);
	}
	return tables;
}

/* The other tables of the list that inherit from this one. */
static List *
heirs_among(List *tables, const GpmlSchemaTable *parent, List *inheritors)
{
	List *heirs = NIL;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, tables)
		if (lfirst(cell) != parent &&
			list_member_oid(inheritors, ((GpmlSchemaTable *) lfirst(cell))->relid))
			heirs = lappend(heirs, lfirst(cell));
	return heirs;
}

/* A parent's name stands for its children's rows too, and no row may be two elements. */
static List *
separate_heirs(List *tables)
{
	List *covered = NIL;
	ListCell *each;
	ListCell *cell;

	foreach(each, tables)
	{
		GpmlSchemaTable *table = lfirst(each);
		List *inheritors = get_rel_relkind(table->relid) == RELKIND_RELATION
							   ? find_all_inheritors(table->relid, NoLock, NULL)
							   : NIL;
		List *heirs;

		if (list_length(inheritors) < 2)
			continue;
		heirs = heirs_among(tables, table, inheritors);
		table->without_children = heirs != NIL && table->key != NIL;
		if (table->without_children)
			ereport(NOTICE,
					errmsg("%s is taken without the rows of the tables that inherit from it",
						   gpml_shown_name(table->relid)));
		else
			ereport(
				NOTICE,
				errmsg(
					"%s is taken with the rows of the tables that inherit from it, for which its keys are not enforced",
					gpml_shown_name(table->relid)));
		foreach(cell, table->without_children ? NIL : heirs)
			if (is_link_table(lfirst(cell)))
				covered = list_append_unique_ptr(covered, lfirst(cell));
	}
	foreach(cell, covered)
		ereport(NOTICE, errmsg("%s is left out, because its rows are edges of its parent",
							   gpml_shown_name(((GpmlSchemaTable *) lfirst(cell))->relid)));
	return list_difference_ptr(tables, covered);
}

static char *
require_schema(Oid schema)
{
	char *name = get_namespace_name(schema);

	if (name == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_SCHEMA),
				errmsg("schema with OID %u does not exist", schema));
	return name;
}

/* The others may be names or regnamespaces, since ARRAY['a'] is no array of the latter. */
static Datum
list_schemas(Oid first, ArrayType *others)
{
	ArrayBuildState *list =
		accumArrayResult(NULL, ObjectIdGetDatum(first), false, OIDOID, CurrentMemoryContext);
	ArrayIterator iterator = others ? array_create_iterator(others, 0, NULL) : NULL;
	Datum value;
	bool isnull;

	while (iterator != NULL && array_iterate(iterator, &value, &isnull))
	{
		Oid output;
		bool varlena;

		if (isnull)
			ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
					errmsg("other_schemas must not contain nulls"));
		getTypeOutputInfo(ARR_ELEMTYPE(others), &output, &varlena);
		value = DirectFunctionCall1(regnamespacein,
									CStringGetDatum(OidOutputFunctionCall(output, value)));
		require_schema(DatumGetObjectId(value));
		accumArrayResult(list, value, false, OIDOID, CurrentMemoryContext);
	}
	return makeArrayResult(list, CurrentMemoryContext);
}

static Datum
list_chosen(ArrayType *tables)
{
	if (array_contains_nulls(tables))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
				errmsg("only_tables must not contain nulls"));
	for (int i = 0; i < ArrayGetNItems(ARR_NDIM(tables), ARR_DIMS(tables)); i++)
		if (get_rel_name(((Oid *) ARR_DATA_PTR(tables))[i]) == NULL)
			ereport(
				ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("relation with OID %u does not exist", ((Oid *) ARR_DATA_PTR(tables))[i]));
	ARR_ELEMTYPE(tables) = OIDOID;
	return PointerGetDatum(tables);
}

static void
write_graph(StringInfo out, Oid schema, List *tables)
{
	HASHCTL options = {
		.keysize = NAMEDATALEN, .entrysize = NAMEDATALEN, .hcxt = CurrentMemoryContext};
	Suggestion suggestion = {
		hash_create("gpml aliases", 64, &options, HASH_ELEM | HASH_STRINGS | HASH_CONTEXT)};
	char *name = psprintf("%s_graph", require_schema(schema));
	int number = 1;
	ListCell *cell;

	initStringInfo(&suggestion.vertices);
	initStringInfo(&suggestion.edges);
	choose_aliases(&suggestion, tables);
	foreach(cell, tables)
	{
		if (is_link_table(lfirst(cell)))
			write_link_table(&suggestion.edges, lfirst(cell));
		else
			write_vertex_table(&suggestion, lfirst(cell));
	}
	while (OidIsValid(get_relname_relid(numbered(name, number), schema)))
		number++;
	if (strcmp(numbered(name, number), name) != 0)
		ereport(NOTICE, errmsg("the graph gets the name \"%s\", because \"%s\" is %s",
							   numbered(name, number), name,
							   strlen(name) < NAMEDATALEN ? "taken" : "too long"));
	appendStringInfo(out, "CREATE PROPERTY GRAPH %s",
					 quote_qualified_identifier(require_schema(schema), numbered(name, number)));
	if (suggestion.vertices.len > 0)
		appendStringInfo(out, "\n  VERTEX TABLES (%s\n  )", suggestion.vertices.data);
	if (suggestion.edges.len > 0)
		appendStringInfo(out, "\n  EDGE TABLES (%s\n  )", suggestion.edges.data);
}

/* One overload has only the first argument. */
#define IS_GIVEN(n) ((n) < PG_NARGS() && !PG_ARGISNULL(n))

static Datum
suggest(FunctionCallInfo fcinfo, Oid schema)
{
	StringInfoData out;
	Datum schemas;
	Datum chosen;

	gpml_require_execute("suggest_graph", (Oid[]){REGNAMESPACEOID}, 1);
	require_schema(schema);
	schemas = list_schemas(schema, IS_GIVEN(1) ? PG_GETARG_ARRAYTYPE_P(1) : NULL);
	chosen = IS_GIVEN(2) ? list_chosen(PG_GETARG_ARRAYTYPE_P_COPY(2)) : 0;
	initStringInfo(&out);
	SPI_connect();
	write_graph(&out, schema,
				separate_heirs(leave_out_unfit(
					gpml_read_schemas(schemas, chosen, IS_GIVEN(3) && PG_GETARG_BOOL(3)))));
	SPI_finish();
	PG_RETURN_TEXT_P(cstring_to_text_with_len(out.data, out.len));
}

Datum
gpml_suggest_graph(PG_FUNCTION_ARGS)
{
	if (PG_ARGISNULL(0))
		PG_RETURN_NULL();
	return suggest(fcinfo, PG_GETARG_OID(0));
}

Datum
gpml_suggest_graph_by_name(PG_FUNCTION_ARGS)
{
	Datum name;

	if (PG_ARGISNULL(0))
		PG_RETURN_NULL();
	name = CStringGetDatum(text_to_cstring(PG_GETARG_TEXT_PP(0)));
	return suggest(fcinfo, DatumGetObjectId(DirectFunctionCall1(regnamespacein, name)));
}
