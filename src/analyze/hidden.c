/*
 * hidden.c
 *		Adds hidden properties to a query's graph.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "analyze/hidden.h"

static bool
is_same(const GpmlGraph *graph, int index, const GpmlProperty *property, Expr **expressions)
{
	const GpmlProperty *known = &graph->properties[index];
	bool same = strcmp(known->spelling, property->spelling) == 0 && known->type == property->type &&
				known->typmod == property->typmod && known->collation == property->collation;

	for (int i = 0; same && i < graph->ntables; i++)
		same = equal(graph->tables[i].properties[index], expressions[i]);
	return same;
}

static void *
copy_items(const void *items, int count, int room, Size size)
{
	void *copy = palloc((count + room) * size);

	return count > 0 ? memcpy(copy, items, count * size) : copy;
}

static GpmlGraph *
copy_with_room(const GpmlGraph *original, int room)
{
	GpmlGraph *graph = copy_items(original, 1, 0, sizeof(GpmlGraph));

	graph->properties =
		copy_items(graph->properties, graph->nproperties, room, sizeof(GpmlProperty));
	graph->tables = copy_items(graph->tables, graph->ntables, 0, sizeof(GpmlElementTable));
	for (int i = 0; i < graph->ntables; i++)
		graph->tables[i].properties =
			copy_items(graph->tables[i].properties, graph->nproperties, room, sizeof(Expr *));
	return graph;
}

int
gpml_add_hidden(GpmlQuery *query, GpmlProperty property, Expr **expressions)
{
	int count = query->graph->nhidden;
	GpmlGraph *graph;

	CHECK_FOR_INTERRUPTS();
	for (int i = query->graph->nproperties - count; i < query->graph->nproperties; i++)
		if (is_same(query->graph, i, &property, expressions))
			return i;

	/* A graph that has any is the query's own, with room for the next power of two. */
	graph = (count & (count - 1)) == 0 ? copy_with_room(query->graph, Max(count, 1))
									   : unconstify(GpmlGraph *, query->graph);

	graph->properties[graph->nproperties] = property;
	for (int i = 0; i < graph->ntables; i++)
		graph->tables[i].properties[graph->nproperties] = expressions[i];
	graph->nhidden++;
	query->graph = graph;
	return graph->nproperties++;
}

List *
gpml_identity_columns(const GpmlElementTable *table)
{
	if (table->key != NIL)
		return table->key;
	return list_make2(makeVar(1, TableOidAttributeNumber, OIDOID, -1, InvalidOid, 0),
					  makeVar(1, SelfItemPointerAttributeNumber, TIDOID, -1, InvalidOid, 0));
}

static GpmlRef *
read_column(const GpmlAnalysis *analysis, int variable, int table, Var *column, char *spelling,
			int location)
{
	Expr **expressions = palloc0(analysis->query->graph->ntables * sizeof(Expr *));
	int property;

	expressions[table] = (Expr *) column;
	property = gpml_add_hidden(
		analysis->query,
		(GpmlProperty){spelling, column->vartype, column->vartypmod, column->varcollid, spelling},
		expressions);
	return gpml_ref_to_property(analysis, GPML_REF_PROPERTY, variable, property, location);
}

GpmlRef *
gpml_key_ref(const GpmlAnalysis *analysis, int variable, int table, int position, int location)
{
	const GpmlElementTable *owner = &analysis->query->graph->tables[table];

	return read_column(analysis, variable, table, list_nth(gpml_identity_columns(owner), position),
					   psprintf("key(%s, %d)", quote_identifier(owner->alias), position + 1),
					   location);
}

GpmlRef *
gpml_named_column_ref(const GpmlAnalysis *analysis, int variable, int table, const char *name,
					  int location)
{
	const GpmlElementTable *owner = &analysis->query->graph->tables[table];
	Var *column = makeVar(1, InvalidAttrNumber, InvalidOid, -1, InvalidOid, 0);

	if (OidIsValid(owner->relid))
	{
		LockRelationOid(owner->relid, AccessShareLock);
		column->varattno = column->varattnosyn = get_attnum(owner->relid, name);
	}
	if (column->varattno <= 0 && column->varattno != TableOidAttributeNumber &&
		column->varattno != SelfItemPointerAttributeNumber)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("column \"%s\" of element table \"%s\" does not exist", name, owner->alias));
	get_atttypetypmodcoll(owner->relid, column->varattno, &column->vartype, &column->vartypmod,
						  &column->varcollid);
	return read_column(
		analysis, variable, table, column,
		psprintf("column(%s, %s)", quote_identifier(owner->alias), quote_identifier(name)),
		location);
}

GpmlRef *
gpml_column_ref(const GpmlAnalysis *analysis, int variable, int table, const Var *column,
				int location)
{
	return gpml_named_column_ref(
		analysis, variable, table,
		get_attname(analysis->query->graph->tables[table].relid, column->varattno, false),
		location);
}
