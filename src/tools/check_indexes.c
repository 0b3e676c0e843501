/*
 * check_indexes.c
 *		Looks for the indexes that a search would probe.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "catalog/pg_am.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"
#include "utils/typcache.h"

#include "tools/check.h"

/* The columns to look up, by name, since their numbers may differ in a partition. */
typedef struct Lookup
{
	List *names;
	List *collations;
	StringInfoData index_columns;
} Lookup;

/* Returns false unless an ordinary index on the columns would serve. */
static bool
prepare_lookup(Lookup *lookup, const GpmlElementDef *element, List *values, List *collations)
{
	ListCell *cell;

	initStringInfo(&lookup->index_columns);
	foreach(cell, values)
	{
		int i = foreach_current_index(cell);
		Var *column = lfirst(cell);
		Oid collation;

		while (IsA(column, RelabelType))
			column = (Var *) ((RelabelType *) column)->arg;
		if (!IsA(column, Var) ||
			!OidIsValid(lookup_type_cache(column->vartype, TYPECACHE_LT_OPR)->lt_opr))
			return false;
		collation = collations ? list_nth_oid(collations, i) : column->varcollid;
		lookup->names = lappend(lookup->names, gpml_column_name(element, column));
		lookup->collations = lappend_oid(lookup->collations, collation);
		appendStringInfo(&lookup->index_columns, "%s%s", i > 0 ? ", " : "",
						 quote_identifier(llast(lookup->names)));
		if (collation != column->varcollid)
			appendStringInfo(&lookup->index_columns, " COLLATE %s",
							 generate_collation_name(collation));
	}
	return true;
}

static bool
is_looked_up(const Lookup *lookup, Relation index, int position)
{
	ListCell *name;
	ListCell *collation;

	forboth(name, lookup->names, collation, lookup->collations)
		if (get_attnum(index->rd_index->indrelid, lfirst(name)) ==
				index->rd_index->indkey.values[position] &&
			lfirst_oid(collation) == index->rd_indcollation[position])
			return true;
	return false;
}

/* An index serves if it begins with the columns, in any order, or is unique on some of them. */
static bool
serves(const Lookup *lookup, Relation index)
{
	Form_pg_index form = index->rd_index;
	int matched = 0;

	if (!form->indisvalid || RelationGetIndexPredicate(index) != NIL ||
		(index->rd_rel->relam != BTREE_AM_OID && index->rd_rel->relam != HASH_AM_OID))
		return false;
	while (matched < form->indnkeyatts && is_looked_up(lookup, index, matched))
		matched++;
	return matched >= list_length(lookup->names) ||
		   (form->indisunique && matched == form->indnkeyatts);
}

static bool
lacks_index(const Lookup *lookup, Oid relid)
{
	Relation table = table_open(relid, NoLock);
	List *indexes = RelationGetIndexList(table);
	bool lacking =
		(table->rd_rel->relkind == RELKIND_RELATION || table->rd_rel->relkind == RELKIND_MATVIEW) &&
		!RELATION_IS_OTHER_TEMP(table);

	CHECK_FOR_INTERRUPTS();
	for (int i = 0; lacking && i < list_length(indexes); i++)
	{
		Relation index = index_open(list_nth_oid(indexes, i), AccessShareLock);

		lacking = !serves(lookup, index);
		index_close(index, AccessShareLock);
	}
	table_close(table, NoLock);
	return lacking;
}

static void
report_once(GpmlCheck *check, const GpmlElementDef *element, const Lookup *lookup, Oid relid)
{
	const char *table = gpml_deparse_element_source(&(GpmlElementDef){.relid = relid});
	char *fix = psprintf("CREATE INDEX ON %s (%s)", table, lookup->index_columns.data);

	if (list_member(check->index_fixes, makeString(fix)))
		return;
	check->index_fixes = lappend(check->index_fixes, makeString(fix));
	gpml_report_problem(
		check, element, "missing index", -1,
		psprintf("No index on %s begins with (%s).", table, lookup->index_columns.data), fix);
}

void
gpml_check_index(GpmlCheck *check, const GpmlElementDef *element, List *values, List *collations)
{
	Lookup lookup = {0};
	bool partitioned = get_rel_relkind(element->relid) == RELKIND_PARTITIONED_TABLE;
	List *members;
	ListCell *cell;

	if (element->subquery != NULL || !prepare_lookup(&lookup, element, values, collations))
		return;

	/* An index on a partitioned table reaches its partitions, but children inherit none. */
	members = find_all_inheritors(element->relid, AccessShareLock, NULL);
	foreach(cell, members)
		if (lacks_index(&lookup, lfirst_oid(cell)))
			report_once(check, element, &lookup, partitioned ? element->relid : lfirst_oid(cell));
}
