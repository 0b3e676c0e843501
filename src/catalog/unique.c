/*
 * unique.c
 *		Proves from a table's indexes that a key, or the target of an edge, is unique.
 *
 * A search reports two vertices with one key, where a join would multiply rows.
 * Dropping an index or adding a child table invalidates plans that read the table.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "catalog/unique.h"
#include "common/compat.h"

/* Columns, and how they are compared. */
typedef struct Comparison
{
	List *values;
	List *operators;
	List *collations;
} Comparison;

static bool
collations_agree(Oid a, Oid b)
{
	return a == b || (OidIsValid(a) && OidIsValid(b) && get_collation_isdeterministic(a) &&
					  get_collation_isdeterministic(b));
}

/* A cast that does any work might give two rows one value. */
static bool
compares_column(const Comparison *comparison, Relation index, int position)
{
	ListCell *value;
	ListCell *equality;
	ListCell *collation;

	forthree(value, comparison->values, equality, comparison->operators, collation,
			 comparison->collations)
	{
		Node *column = lfirst(value);

		while (IsA(column, RelabelType))
			column = (Node *) ((RelabelType *) column)->arg;
		if (IsA(column, Var) &&
			((Var *) column)->varattno == index->rd_index->indkey.values[position] &&
			op_in_opfamily(lfirst_oid(equality), index->rd_opfamily[position]) &&
			collations_agree(lfirst_oid(collation), index->rd_indcollation[position]))
			return true;
	}
	return false;
}

static bool
index_proves(const Comparison *comparison, Oid oid, Relation table, bool not_null)
{
	Relation index = index_open(oid, AccessShareLock);
	Form_pg_index form = index->rd_index;
	bool proves = form->indisunique && form->indimmediate && form->indisvalid &&
				  RelationGetIndexPredicate(index) == NIL;

	for (int i = 0; proves && i < form->indnkeyatts; i++)
		proves = compares_column(comparison, index, i);
	index_close(index, AccessShareLock);
	for (int i = 0; proves && not_null && i < list_length(comparison->values); i++)
		proves = gpml_column_is_never_null(RelationGetDescr(table),
										   list_nth_node(Var, comparison->values, i)->varattno);
	return proves;
}

static bool
is_unique(const GpmlElementTable *element, const Comparison *comparison, bool not_null)
{
	Relation table;
	List *indexes = NIL;
	bool unique = false;

	if (element->subquery != NULL)
		return false;
	table = table_open(element->relid, AccessShareLock);

	/* A unique index covers a table's partitions, but not its children. */
	if (table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE || !has_subclass(element->relid))
		indexes = RelationGetIndexList(table);
	for (int i = 0; !unique && i < list_length(indexes); i++)
		unique = index_proves(comparison, list_nth_oid(indexes, i), table, not_null);
	table_close(table, NoLock);
	return unique;
}

bool
gpml_key_is_unique(const GpmlElementTable *table)
{
	Comparison key = {.values = table->key};
	ListCell *cell;

	foreach(cell, table->key)
	{
		Var *column = lfirst(cell);

		key.operators = lappend_oid(key.operators,
									lookup_type_cache(column->vartype, TYPECACHE_EQ_OPR)->eq_opr);
		key.collations = lappend_oid(key.collations, column->varcollid);
	}
	return is_unique(table, &key, true);
}

bool
gpml_end_is_unique(const GpmlGraph *graph, const GpmlEdgeEnd *end)
{
	Comparison target = {end->vertex_values, end->operators, end->collations};

	return is_unique(&graph->tables[end->vertex], &target, false);
}

bool
gpml_end_is_the_key(const GpmlElementTable *table, const GpmlEdgeEnd *end)
{
	if (list_length(table->key) != list_length(end->vertex_values))
		return false;
	for (int i = 0; i < list_length(table->key); i++)
	{
		const Var *own = list_nth(table->key, i);
		const Node *value = list_nth(end->vertex_values, i);
		Oid type = exprType(value);
		Oid own_type =
			own->vartype < FirstGenbkiObjectId ? own->vartype : getBaseType(own->vartype);

		while (IsA(value, RelabelType))
			value = (const Node *) ((const RelabelType *) value)->arg;
		if (!IsA(value, Var) || ((const Var *) value)->varattno != own->varattno ||
			list_nth_oid(end->collations, i) != own->varcollid ||
			(type != own_type && !(type == TEXTOID && own_type == VARCHAROID)))
			return false;
	}
	return true;
}

/* The columns that all ends at a vertex table reference, if they tell its rows apart as its key
 * does; or NIL. */
static List *
other_key(const GpmlGraph *graph, int vertices, List *referenced)
{
	GpmlElementTable table = graph->tables[vertices];

	table.key = referenced;
	for (int i = 0; i < 2 * graph->ntables; i++)
	{
		const GpmlEdgeEnd *end = &graph->tables[i / 2].ends[i % 2];

		if (graph->tables[i / 2].is_edge && end->vertex == vertices &&
			!gpml_end_is_the_key(&table, end))
			return NIL;
	}
	return graph->tables[vertices].key && gpml_key_is_unique(&table) &&
				   gpml_key_is_unique(&graph->tables[vertices])
			   ? referenced
			   : NIL;
}

const GpmlGraph *
gpml_keyed_by_ends(const GpmlGraph *graph, int edge_table)
{
	for (GpmlEnd which = GPML_SOURCE; which <= GPML_DESTINATION; which++)
	{
		const GpmlEdgeEnd *end = &graph->tables[edge_table].ends[which];
		Size size = graph->ntables * sizeof(GpmlElementTable);
		List *key = gpml_end_is_the_key(&graph->tables[end->vertex], end)
						? NIL
						: other_key(graph, end->vertex, end->referenced);
		GpmlGraph *copy;

		if (key == NIL)
			continue;
		copy = memcpy(palloc(sizeof(GpmlGraph)), graph, sizeof(GpmlGraph));
		copy->tables = memcpy(palloc(size), graph->tables, size);
		copy->tables[end->vertex].key = key;
		graph = copy;
	}
	return graph;
}
