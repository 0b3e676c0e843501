/*
 * check_safety.c
 *		Decides whether a statement could mend a table and harm nothing else.
 *
 * In doubt the answer is no: the problem is still reported, without a fix.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/partition.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "tools/check.h"

/* The table, those whose rows it shows, and those that show its rows as a partition's. */
static List *
family_of(Oid relid)
{
	List *family = find_all_inheritors(relid, AccessShareLock, NULL);

	return get_rel_relispartition(relid) ? list_concat(family, get_partition_ancestors(relid))
										 : family;
}

/* Runs a query in which $1 is the table's family, and $2 the graph. */
static bool
finds_any(const GpmlCheck *check, Oid relid, const char *sql)
{
	List *family = family_of(relid);
	Datum *members = palloc(list_length(family) * sizeof(Datum));
	Oid types[] = {OIDARRAYOID, OIDOID};
	Datum values[] = {0, ObjectIdGetDatum(check->graph->relid)};
	ListCell *cell;

	foreach(cell, family)
		members[foreach_current_index(cell)] = ObjectIdGetDatum(lfirst_oid(cell));
	values[0] = PointerGetDatum(
		construct_array(members, list_length(family), OIDOID, sizeof(Oid), true, TYPALIGN_INT));
	if (SPI_execute_with_args(sql, lengthof(types), types, values, NULL, true, 1) != SPI_OK_SELECT)
		elog(ERROR, "could not run \"%s\"", sql);
	return SPI_processed > 0;
}

bool
gpml_is_whole_table(const GpmlElementDef *element)
{
	Relation table;
	bool whole;

	if (element->subquery != NULL)
		return false;
	table = table_open(element->relid, NoLock);
	whole = (table->rd_rel->relkind == RELKIND_RELATION ||
			 table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE) &&
			!table->rd_rel->relrowsecurity && !has_superclass(element->relid);
	table_close(table, NoLock);
	return whole;
}

bool
gpml_can_insert(const GpmlCheck *check, const GpmlElementDef *element)
{
	return element->subquery == NULL &&
		   !finds_any(
			   check, element->relid,
			   "SELECT FROM pg_class WHERE oid = ANY ($1) AND relkind NOT IN ('r', 'p') "
			   "UNION ALL SELECT FROM pg_rewrite WHERE ev_class = ANY ($1) "
			   "UNION ALL SELECT FROM pg_trigger WHERE tgrelid = ANY ($1) AND NOT tgisinternal "
			   "AND tgfoid IS DISTINCT FROM to_regproc('gpml.journal_trigger')::oid");
}

/* A child may have further columns, a foreign key may cascade, and a view may be another graph. */
bool
gpml_can_delete(const GpmlCheck *check, const GpmlElementDef *element)
{
	return gpml_can_insert(check, element) &&
		   !finds_any(
			   check, element->relid,
			   "SELECT FROM pg_inherits JOIN pg_class ON oid = inhrelid "
			   "WHERE (inhrelid = ANY ($1) OR inhparent = ANY ($1)) AND NOT relispartition "
			   "UNION ALL SELECT FROM pg_constraint WHERE confrelid = ANY ($1) "
			   "UNION ALL SELECT FROM pg_depend JOIN pg_rewrite r ON r.oid = objid "
			   "WHERE classid = 'pg_rewrite'::regclass AND refclassid = 'pg_class'::regclass "
			   "AND refobjid = ANY ($1) AND ev_class <> $2");
}

Bitmapset *
gpml_tables_reading(const GpmlCheck *check, Oid relid)
{
	List *family = family_of(relid);
	Bitmapset *readers = NULL;

	for (int i = 0; i < check->graph->ntables; i++)
	{
		const GpmlElementTable *table = &check->graph->tables[i];
		List *read = list_make1_oid(table->relid);
		List *functions;
		bool has_policies;
		ListCell *cell;

		CHECK_FOR_INTERRUPTS();
		if (table->subquery != NULL)
			extract_query_dependencies((Node *) table->subquery, &read, &functions, &has_policies);
		foreach(cell, read)
			if (list_member_oid(family, lfirst_oid(cell)))
				readers = bms_add_member(readers, i);
	}
	return readers;
}

static bool
constrains_any(const ForeignKeyCacheInfo *key, List *columns)
{
	ListCell *cell;

	foreach(cell, columns)
		for (int i = 0; i < key->nkeys; i++)
			if (key->conkey[i] == lfirst_node(Var, cell)->varattno)
				return true;
	return false;
}

bool
gpml_references_elsewhere(const GpmlElementDef *edge, List *columns, const GpmlElementDef *vertex)
{
	List *family = family_of(vertex->relid);
	Relation table = table_open(edge->relid, NoLock);
	bool elsewhere = false;
	ListCell *cell;

	foreach(cell, RelationGetFKeyList(table))
		elsewhere |= constrains_any(lfirst(cell), columns) &&
					 !list_member_oid(family, lfirst_node(ForeignKeyCacheInfo, cell)->confrelid);
	table_close(table, NoLock);
	return elsewhere;
}
