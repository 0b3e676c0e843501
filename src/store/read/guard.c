/*
 * guard.c
 *		Opens all the relations behind an element table, and decides whether it is direct.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xlog.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "port/pg_bitutils.h"
#include "storage/bufmgr.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"

#include "catalog/unique.h"
#include "common/compat.h"
#include "common/settings.h"
#include "store/read/fixed.h"
#include "store/read/guard.h"
#include "store/read/work.h"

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

/* Opens the relation's partitions or children.  Returns them, after the relation itself. */
static List *
open_parts(GpmlGuard *guard, Relation whole)
{
	List *oids = whole->rd_rel->relhassubclass
					 ? find_all_inheritors(RelationGetRelid(whole), AccessShareLock, NULL)
					 : NIL;
	List *parts = list_make1(whole);
	ListCell *cell;

	for_each_from(cell, oids, 1)
	{
		CHECK_FOR_INTERRUPTS();
		guard->relations = lappend(guard->relations, relation_open(lfirst_oid(cell), NoLock));
		parts = lappend(parts, llast(guard->relations));
	}
	return parts;
}

typedef struct Opening
{
	GpmlGuard *guard;
	bool tables; /* or only views */
} Opening;

/* Opens what the views, subqueries and policies in a rewritten query read. */
static bool
open_entries(Node *node, void *context)
{
	const Opening *opening = context;
	const RangeTblEntry *entry = (RangeTblEntry *) node;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, open_entries, context, QTW_EXAMINE_RTES_BEFORE);
	if (!IsA(node, RangeTblEntry))
		return expression_tree_walker(node, open_entries, context);
	if (entry->rellockmode != NoLock && (opening->tables || entry->relkind == RELKIND_VIEW))
	{
		Relation relation = open_relation(opening->guard, entry->relid);

		if (entry->inh)
			open_parts(opening->guard, relation);
	}
	return false;
}

/* Can the rows be read through its access method, as they are? */
static bool
is_stored(Relation relation)
{
	Form_pg_class form = relation->rd_rel;

	return (form->relkind == RELKIND_RELATION || form->relkind == RELKIND_MATVIEW) &&
		   form->relispopulated &&
		   (form->relpersistence == RELPERSISTENCE_PERMANENT || !RecoveryInProgress()) &&
		   !RELATION_IS_OTHER_TEMP(relation) &&
		   !gpml_has_virtual_columns(RelationGetDescr(relation));
}

/* Returns false if a part is not stored. */
static bool
add_leaves(GpmlSource *source, GpmlBranch *branch, const List *parts)
{
	Size size = (source->nleaves + list_length(parts)) * sizeof(GpmlLeaf);
	const ListCell *cell;

	source->leaves = source->leaves ? repalloc(source->leaves, size) : palloc(size);
	branch->root = linitial(parts);
	branch->first_leaf = source->nleaves;
	foreach(cell, parts)
	{
		Relation part = lfirst(cell);

		if (part->rd_rel->relkind == RELKIND_PARTITIONED_TABLE)
			continue;
		if (!is_stored(part))
			return false;
		source->leaves[source->nleaves++] =
			(GpmlLeaf){branch, part,
					   part == branch->root
						   ? NULL
						   : build_attrmap_by_name_if_req(RelationGetDescr(part),
														  RelationGetDescr(branch->root), false)};
		branch->nleaves++;
	}
	return branch->nleaves > 0 && !gpml_has_virtual_columns(RelationGetDescr(branch->root));
}

/* Rows that the snapshot can see lie on pages that are there already.  Half is left for growth. */
static bool
fit_addresses(GpmlSource *source)
{
	source->shift = 32 - (int) pg_ceil_log2_32(source->nleaves);
	for (int i = 0; i < source->nleaves && source->nleaves > 1; i++)
	{
		source->leaves[i].size = RelationGetNumberOfBlocks(source->leaves[i].relation);
		if (source->leaves[i].size >> (source->shift - 1) != 0)
			return false;
	}
	return true;
}

static bool
reads_whole_row(Node *node, void *context)
{
	if (node != NULL && IsA(node, Var))
		return ((Var *) node)->varattno == InvalidAttrNumber;
	return expression_tree_walker(node, reads_whole_row, context);
}

/* A row of a leaf is not of the element table's type. */
static bool
needs_own_rows(const GpmlElementTable *table, const GpmlGuarded *guarded, const GpmlSource *source)
{
	ListCell *cell;

	if (source->nleaves == 1 && guarded->relation &&
		source->leaves[0].relation == guarded->relation)
		return false;
	foreach(cell, table->property_order)
	{
		if (reads_whole_row((Node *) table->properties[lfirst_int(cell)], NULL))
			return true;
	}
	return false;
}

/* Reading all rows pays only if they can be shared; otherwise a plan reads just those shown. */
static bool
could_be_shared(const GpmlSource *source)
{
	double rows = 0;

	for (int i = 0; i < source->nleaves; i++)
	{
		if (!RelationIsPermanent(source->leaves[i].relation))
			return false;
		rows += Max(source->leaves[i].relation->rd_rel->reltuples, 0);
	}
	return rows * GPML_SIZE_EDGE < gpml_cache_size * 1024.0;
}

/* Finding a vertex by its key takes only its number, once all are known. */
static bool
references_keys(const GpmlGraph *graph, const GpmlElementTable *edges)
{
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		if (!gpml_end_is_the_key(&graph->tables[edges->ends[end].vertex], &edges->ends[end]))
			return false;
	}
	return true;
}

/* A hidden vertex must neither double a key nor be a second match for an end. */
static bool
hidden_vertices_are_harmless(const GpmlGraph *graph, const GpmlElementTable *table,
							 const GpmlBranch *branch)
{
	GpmlElementTable stored = {.relid = branch->relid,
							   .key = (List *) gpml_on_branch(branch, (Node *) table->key)};
	ListCell *cell;

	foreach(cell, stored.key)
	{
		if (!IsA(lfirst(cell), Var))
			return false;
	}
	for (int i = 0; i < graph->ntables; i++)
	{
		if (gpml_ends_at(graph, i, table->index) && !references_keys(graph, &graph->tables[i]))
			return false;
	}
	return gpml_key_is_unique(&stored);
}

/* The server takes any subquery for a leak, and of late any cast of an array, though they see no
 * column. */
static Node *
without_constants(Node *node, void *context)
{
	if (node == NULL || IsA(node, CaseExpr))
		return node;
	if (IsA(node, SubLink) &&
		!contain_vars_of_level((Node *) list_make1(((SubLink *) node)->subselect), 0) &&
		((SubLink *) node)->testexpr)
		return without_constants(((SubLink *) node)->testexpr, NULL);
	if (IsA(node, SubLink) && contain_vars_of_level(node, 0))
		return node;
	if ((IsA(node, ArrayCoerceExpr) || IsA(node, SubLink)) && !contain_vars_of_level(node, 0))
		return (Node *) makeNullConst(exprType(node), -1, exprCollation(node));
	return expression_tree_mutator(node, without_constants, NULL);
}

static bool
cannot_leak(const Node *expression)
{
	return !contain_leaked_vars(without_constants((Node *) expression, NULL));
}

/*
 * An image has only the edges whose vertices exist, hidden or not.  So the veils
 * of edges, if they can leak, would tell which hidden vertices there are.
 */
static bool
can_be_veiled(GpmlGuard *guard, const GpmlElementTable *table, const GpmlSource *source)
{
	if (!could_be_shared(source))
		return false;
	if (!table->is_edge)
		return hidden_vertices_are_harmless(guard->graph, table, linitial(source->branches));
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		const GpmlSource *vertices = gpml_guard_table(guard, table->ends[end].vertex)->source;

		if (!gpml_on_all_branches(source, (Node *) table->ends[end].edge_values,
								  gpml_cannot_fail) ||
			vertices == NULL ||
			(vertices->veils != NIL &&
			 !gpml_on_all_branches(source, (Node *) source->veils, cannot_leak)))
			return false;
	}
	return references_keys(guard->graph, table);
}

/* The parts are those of the element table, if it is a relation.  Returns whether it is direct. */
static bool
open_source(GpmlGuard *guard, const GpmlElementTable *table, GpmlSource *source, List *parts)
{
	const GpmlGuarded *guarded = &guard->tables[table->index];
	ListCell *cell;

	foreach(cell, source->branches)
	{
		GpmlBranch *branch = lfirst(cell);
		List *own = parts;

		if (branch->relid != table->relid)
		{
			Relation root = open_relation(guard, branch->relid);

			own = branch->inherited ? open_parts(guard, root) : list_make1(root);
		}
		if (!add_leaves(source, branch, own))
			return false;
	}
	return fit_addresses(source) && (table->is_edge || !gpml_unnested_array(source)) &&
		   !needs_own_rows(table, guarded, source) &&
		   (source->veils == NIL || can_be_veiled(guard, table, source));
}

static bool
needs_rewriting(Relation relation, Oid role)
{
	return relation == NULL || relation->rd_rel->relkind == RELKIND_VIEW ||
		   (relation->rd_rel->relrowsecurity &&
			check_enable_rls(RelationGetRelid(relation), role, false) == RLS_ENABLED);
}

const GpmlGuarded *
gpml_guard_table(GpmlGuard *guard, int index)
{
	const GpmlElementTable *table = &guard->graph->tables[index];
	GpmlGuarded *guarded = &guard->tables[index];
	MemoryContext caller;
	GpmlSource *source;
	List *parts = NIL;
	ListCell *cell;

	if (guarded->known)
		return guarded;
	caller = MemoryContextSwitchTo(guard->context);
	guarded->known = true;
	if (OidIsValid(table->relid))
	{
		guarded->relation = open_relation(guard, table->relid);
		parts = open_parts(guard, guarded->relation);
	}
	foreach(cell, parts)
		guarded->remote |= ((Relation) lfirst(cell))->rd_rel->relkind == RELKIND_FOREIGN_TABLE;
	if (needs_rewriting(guarded->relation, guard->role))
		guarded->query = gpml_element_query(table, guard->role, NIL, NIL);
	source = guarded->query ? gpml_source_of(guarded->query) : gpml_plain_source(table->relid);
	if (gpml_read_directly && source && open_source(guard, table, source, parts))
		guarded->source = source;
	open_entries((Node *) guarded->query,
				 &(Opening){guard, guarded->source == NULL || source->has_subqueries});
	MemoryContextSwitchTo(caller);
	return guarded;
}

static bool
lacks_execute(Oid function, void *context)
{
	if (object_aclcheck(ProcedureRelationId, function, GetUserId(), ACL_EXECUTE) != ACLCHECK_OK)
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_FUNCTION, get_func_name(function));
	return false;
}

static bool
require_execute(Node *node, void *context)
{
	return node != NULL && (check_functions_in_node(node, lacks_execute, NULL) ||
							expression_tree_walker(node, require_execute, NULL));
}

static bool
require_select(Node *node, void *context)
{
	if (node == NULL || !IsA(node, Query))
		return expression_tree_walker(node, require_select, NULL);
	gpml_check_range_table((Query *) node);
	return query_tree_walker((Query *) node, require_select, NULL, 0);
}

void
gpml_guard_check_rights(GpmlGuard *guard, int index, const Bitmapset *properties)
{
	const GpmlGuarded *guarded = gpml_guard_table(guard, index);
	const GpmlElementTable *table = &guard->graph->tables[index];
	List *read = NIL;
	ListCell *cell;

	foreach_member(property, properties)
		read = lappend(read, table->properties[property]);
	require_execute((Node *) read, NULL);
	if (guarded->source == NULL || guarded->query == NULL)
		return;
	require_select((Node *) guarded->query, NULL);
	read = list_concat(list_concat(read, table->key), guarded->source->veils);
	for (int end = GPML_SOURCE; table->is_edge && end <= GPML_DESTINATION; end++)
		read = list_concat(read, table->ends[end].columns);
	foreach(cell, guarded->source->branches)
	{
		const GpmlBranch *branch = lfirst(cell);

		require_execute((Node *) list_make3(branch->quals, branch->array, branch->late_quals),
						NULL);
		require_execute(gpml_on_branch(branch, (Node *) read), NULL);
	}
}
