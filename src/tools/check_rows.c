/*
 * check_rows.c
 *		Looks for duplicate keys and dangling edges.
 *
 * In the SQL that this writes, the table being checked is t, and a vertex table v.
 */
#include "postgres.h"

#include "executor/spi.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/ruleutils.h"

#include "common/compat.h"
#include "tools/check.h"

/* Prints each column's quoted name between two strings, with commas. */
static char *
list_columns(const GpmlElementDef *element, List *columns, const char *before, const char *after)
{
	StringInfoData out;
	ListCell *cell;

	initStringInfo(&out);
	foreach(cell, columns)
		appendStringInfo(&out, "%s%s%s%s", out.len > 0 ? ", " : "", before,
						 quote_identifier(gpml_column_name(element, lfirst(cell))), after);
	return out.data;
}

/* Runs a query for a number of rows and one example, and returns the number. */
static int64
count_rows(const char *sql, char **example)
{
	bool isnull;
	Datum count;

	if (SPI_execute(sql, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not run \"%s\"", sql);
	Assert(SPI_processed == 1);
	count = SPI_getbinval(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1, &isnull);
	*example = SPI_getvalue(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 2);
	return isnull ? 0 : DatumGetInt64(count);
}

/* Does every element table that shows these rows take two exact copies for one element? */
static bool
copies_are_spare(const GpmlCheck *check, const GpmlElementDef *element)
{
	foreach_member(i, gpml_tables_reading(check, element->relid))
		if (check->graph->tables[i].key == NIL || check->graph->tables[i].subquery != NULL)
			return false;
	return true;
}

/* Nothing tells which of two rows that differ is right, so only exact copies go. */
static char *
mend_duplicates(const GpmlCheck *check, const GpmlElementDef *element)
{
	char *copies;
	char *example;

	if (!gpml_can_delete(check, element) || !copies_are_spare(check, element) ||
		pg_class_aclcheck(element->relid, GetUserId(), ACL_SELECT) != ACLCHECK_OK)
		return NULL;
	copies = psprintf(
		"%1$s t WHERE EXISTS (SELECT FROM %1$s o WHERE o.* *= t.* AND (o.tableoid, o.ctid) < (t.tableoid, t.ctid))",
		gpml_deparse_element_source(element));
	if (count_rows(psprintf("SELECT count(*), NULL FROM %s", copies), &example) == 0)
		return NULL;
	return psprintf("DELETE FROM %s", copies);
}

void
gpml_check_duplicates(GpmlCheck *check, const GpmlElementDef *element)
{
	char *key = list_columns(element, element->key, "t.", "");
	char *example;
	int64 rows = count_rows(psprintf("SELECT sum(n - 1)::bigint, min(k COLLATE \"C\") "
									 "FROM (SELECT count(*) AS n, ROW(%s)::text AS k FROM %s t "
									 "GROUP BY %s HAVING count(*) > 1) d",
									 key, gpml_deparse_element_source(element), key),
							&example);

	if (rows > 0)
		gpml_report_problem(check, element, "duplicate key", rows,
							psprintf("Key (%s)=%s is duplicated.",
									 list_columns(element, element->key, "", ""), example),
							mend_duplicates(check, element));
}

static char *
print_operand(const char *alias, const GpmlElementDef *element, Var *column, Node *value)
{
	char *operand = list_columns(element, list_make1(column), alias, "");

	if (exprType(value) == column->vartype)
		return operand;
	return psprintf("%s::%s", operand, format_type_with_typemod(exprType(value), -1));
}

static void
append_no_vertex(StringInfo out, const GpmlCheck *check, const GpmlElementDef *edge,
				 const GpmlEdgeEnd *end)
{
	const GpmlElementDef *vertex = list_nth(check->elements, end->vertex);

	appendStringInfo(out, " AND NOT EXISTS (SELECT FROM %s v", gpml_deparse_element_source(vertex));
	for (int i = 0; i < list_length(end->columns); i++)
	{
		Node *left = list_nth(end->edge_values, i);
		Node *right = list_nth(end->vertex_values, i);
		Oid collation = list_nth_oid(end->collations, i);

		appendStringInfoString(out, i == 0 ? " WHERE " : " AND ");
		generate_operator_clause(out, print_operand("t.", edge, list_nth(end->columns, i), left),
								 exprType(left), list_nth_oid(end->operators, i),
								 print_operand("v.", vertex, list_nth(end->referenced, i), right),
								 exprType(right));
		if (exprCollation(left) != collation)
			appendStringInfo(out, " COLLATE %s", generate_collation_name(collation));
	}
	appendStringInfoChar(out, ')');
}

/*
 * One table often serves as several edge tables, with a column that points at
 * any of several vertex tables.  A row dangles only if it finds none of them.
 */
static bool
shares_end(const GpmlElementTable *table, const GpmlElementTable *other, GpmlEnd end)
{
	return other->is_edge && other->relid == table->relid &&
		   equal(other->subquery, table->subquery) &&
		   equal(other->ends[end].columns, table->ends[end].columns);
}

/* Returns NULL if an earlier edge table has the same end, and so has been checked for both. */
static char *
dangling_condition(const GpmlCheck *check, const GpmlElementTable *table, GpmlEnd end)
{
	const GpmlElementDef *edge = list_nth(check->elements, table->index);
	List *seen = NIL;
	StringInfoData out;

	initStringInfo(&out);
	appendStringInfo(&out, "num_nulls(%s) = 0",
					 list_columns(edge, edge->ends[end].columns, "t.", ""));
	for (int i = 0; i < check->graph->ntables; i++)
	{
		const GpmlEdgeEnd *other = &check->graph->tables[i].ends[end];
		List *target;

		if (!shares_end(table, &check->graph->tables[i], end))
			continue;
		if (i < table->index)
			return NULL;
		target = list_make2(makeInteger(other->vertex), other->referenced);
		if (!list_member(seen, target))
			append_no_vertex(&out, check, edge, other);
		seen = lappend(seen, target);
	}
	return out.data;
}

/* Is a vertex that none of the end's tables has really missing, and not merely kept elsewhere? */
static bool
vertices_are_missing(const GpmlCheck *check, const GpmlElementTable *table, GpmlEnd which)
{
	const GpmlElementDef *edge = list_nth(check->elements, table->index);

	for (int i = 0; i < check->graph->ntables; i++)
	{
		const GpmlEdgeEnd *end = &check->graph->tables[i].ends[which];
		const GpmlElementDef *vertex;

		if (!shares_end(table, &check->graph->tables[i], which))
			continue;
		vertex = list_nth(check->elements, end->vertex);
		if (!gpml_is_whole_table(vertex) ||
			(edge->subquery == NULL && gpml_references_elsewhere(edge, end->columns, vertex)))
			return false;
	}
	return true;
}

/* Might a row that dangles at this end still be some other element of the graph? */
static bool
has_other_use(const GpmlCheck *check, const GpmlElementTable *table, GpmlEnd end)
{
	foreach_member(i, gpml_tables_reading(check, table->relid))
		if (!shares_end(table, &check->graph->tables[i], end))
			return true;
	return false;
}

/* Does the end say which table lacks the vertex, and give its whole key without rounding? */
static bool
describes_vertex(const GpmlCheck *check, const GpmlElementTable *table, GpmlEnd which)
{
	const GpmlGraph *graph = check->graph;
	const GpmlEdgeEnd *end = &table->ends[which];
	ListCell *cell;

	for (int i = 0; i < graph->ntables; i++)
		if (shares_end(table, &graph->tables[i], which) &&
			graph->tables[i].ends[which].vertex != end->vertex)
			return false;
	foreach(cell, end->vertex_values)
	{
		Node *value = lfirst(cell);

		while (IsA(value, RelabelType))
			value = (Node *) ((RelabelType *) value)->arg;
		if (!IsA(value, Var))
			return false;
	}
	return list_difference(graph->tables[end->vertex].key, end->referenced) == NIL;
}

/* Removes the edges if that loses nothing else, and otherwise adds the vertices. */
static char *
mend_dangling(const GpmlCheck *check, const GpmlElementTable *table, GpmlEnd which,
			  const char *condition)
{
	const GpmlEdgeEnd *end = &table->ends[which];
	const GpmlElementDef *edge = list_nth(check->elements, table->index);
	const GpmlElementDef *vertex = list_nth(check->elements, end->vertex);
	char *source = gpml_deparse_element_source(edge);

	if (!vertices_are_missing(check, table, which))
		return NULL;
	if (gpml_can_delete(check, edge) && !has_other_use(check, table, which))
		return psprintf("DELETE FROM %s t WHERE %s", source, condition);
	if (gpml_can_insert(check, vertex) && describes_vertex(check, table, which))
		return psprintf("INSERT INTO %s (%s) SELECT DISTINCT %s FROM %s t WHERE %s",
						gpml_deparse_element_source(vertex),
						list_columns(vertex, end->referenced, "", ""),
						list_columns(edge, end->columns, "t.", ""), source, condition);
	return NULL;
}

void
gpml_check_dangling(GpmlCheck *check, int index, GpmlEnd end)
{
	const GpmlElementTable *table = &check->graph->tables[index];
	const GpmlElementDef *edge = list_nth(check->elements, index);
	List *columns = table->ends[end].columns;
	char *condition = dangling_condition(check, table, end);
	char *example;
	int64 rows;

	if (condition == NULL)
		return;
	rows =
		count_rows(psprintf("SELECT count(*), min(ROW(%s)::text COLLATE \"C\") FROM %s t WHERE %s",
							list_columns(edge, columns, "t.", ""),
							gpml_deparse_element_source(edge), condition),
				   &example);
	if (rows > 0)
		gpml_report_problem(check, edge, "dangling edge", rows,
							psprintf("No vertex matches %s (%s)=%s.", gpml_end_names[end],
									 list_columns(edge, columns, "", ""), example),
							mend_dangling(check, table, end, condition));
}
