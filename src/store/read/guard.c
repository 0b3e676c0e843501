/*
 * guard.c
 *		Opens all the relations behind an element table.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xlog.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/rls.h"

#include "common/compat.h"
#include "store/read/guard.h"

bool
gpml_is_direct(Relation relation, Oid role)
{
	Form_pg_class form = relation->rd_rel;

	return (form->relkind == RELKIND_RELATION || form->relkind == RELKIND_MATVIEW) &&
		   form->relispopulated && !form->relhassubclass &&
		   (form->relpersistence == RELPERSISTENCE_PERMANENT || !RecoveryInProgress()) &&
		   !RELATION_IS_OTHER_TEMP(relation) &&
		   !gpml_has_virtual_columns(RelationGetDescr(relation)) &&
		   (!form->relrowsecurity ||
			check_enable_rls(RelationGetRelid(relation), role, false) != RLS_ENABLED);
}

GpmlGuard *
gpml_guard_create(const GpmlGraph *graph, Oid role)
{
	GpmlGuard *guard = palloc(sizeof(GpmlGuard));

	Assert(OidIsValid(role));
	*guard = (GpmlGuard){.graph = graph,
						 .role = role,
						 .opener = gpml_current_opener(),
						 .tables = palloc0(graph->ntables * sizeof(GpmlGuarded)),
						 .context = CurrentMemoryContext};
	return guard;
}

void
gpml_guard_close(GpmlGuard *guard)
{
	ListCell *cell;

	foreach(cell, guard->relations)
		relation_close(lfirst(cell), NoLock);
	guard->relations = NIL;
}

bool
gpml_guard_has(const GpmlGuard *guard, Oid relid)
{
	ListCell *cell;

	foreach(cell, guard->relations)
	{
		if (RelationGetRelid((Relation) lfirst(cell)) == relid)
			return true;
	}
	return false;
}

static Relation
open_relation(GpmlGuard *guard, Oid relid)
{
	guard->relations = lappend(guard->relations, relation_open(relid, AccessShareLock));
	return llast(guard->relations);
}

/* Returns whether any of them is a foreign table. */
static bool
open_parts(GpmlGuard *guard, Relation whole)
{
	List *parts = whole->rd_rel->relhassubclass
					  ? find_all_inheritors(RelationGetRelid(whole), AccessShareLock, NULL)
					  : NIL;
	bool remote = false;
	ListCell *cell;

	for_each_from(cell, parts, 1)
	{
		CHECK_FOR_INTERRUPTS();
		remote |= open_relation(guard, lfirst_oid(cell))->rd_rel->relkind == RELKIND_FOREIGN_TABLE;
	}
	return remote;
}

/* Opens what the views, subqueries and policies in a rewritten query read. */
static bool
open_entries(Node *node, void *context)
{
	GpmlGuard *guard = context;
	const RangeTblEntry *entry = (RangeTblEntry *) node;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, open_entries, context, QTW_EXAMINE_RTES_BEFORE);
	if (!IsA(node, RangeTblEntry))
		return expression_tree_walker(node, open_entries, context);
	if (entry->rellockmode != NoLock)
	{
		Relation relation = open_relation(guard, entry->relid);

		if (entry->inh)
			open_parts(guard, relation);
	}
	return false;
}

const GpmlGuarded *
gpml_guard_table(GpmlGuard *guard, int index)
{
	const GpmlElementTable *table = &guard->graph->tables[index];
	GpmlGuarded *guarded = &guard->tables[index];
	MemoryContext caller;
	Form_pg_class form = NULL;

	if (guarded->known)
		return guarded;
	caller = MemoryContextSwitchTo(guard->context);
	guarded->known = true;
	if (OidIsValid(table->relid))
	{
		guarded->relation = open_relation(guard, table->relid);
		guarded->direct = gpml_is_direct(guarded->relation, guard->role);
		form = guarded->relation->rd_rel;
		guarded->remote =
			open_parts(guard, guarded->relation) || form->relkind == RELKIND_FOREIGN_TABLE;
	}
	if (!guarded->direct && (form == NULL || form->relkind == RELKIND_VIEW || form->relrowsecurity))
		open_entries((Node *) gpml_element_query(table, guard->role, NIL, NIL), guard);
	MemoryContextSwitchTo(caller);
	return guarded;
}
