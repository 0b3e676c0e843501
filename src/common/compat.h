/*
 * compat.h
 *		Every difference between the supported PostgreSQL versions.
 *
 * The other files are written to the newest interface.  Where a function has
 * gained an argument, a macro of the same name drops it for older servers.
 */
#ifndef GPML_COMPAT_H
#define GPML_COMPAT_H

#include "access/genam.h"
#include "access/htup_details.h"
#include "catalog/pg_namespace.h"
#include "commands/explain.h"
#include "executor/executor.h"
#include "nodes/bitmapset.h"
#include "parser/parse_relation.h"
#include "rewrite/rewriteManip.h"
#include "storage/lock.h"

#if PG_VERSION_NUM < 150000
#error "gpml needs PostgreSQL 15 or later"
#endif

/* Loops over a Bitmapset in rising order, declaring the variable. */
#define foreach_member(member, set)                                                                \
	for (int member = -1; (member = bms_next_member(set, member)) >= 0;)

#if PG_VERSION_NUM >= 180000

#include "commands/explain_format.h"
#include "commands/explain_state.h"
#include "optimizer/optimizer.h"

/* Such a column is NULL in the stored row; the planner computes it. */
#define gpml_has_virtual_columns(descriptor)                                                       \
	((descriptor)->constr != NULL && (descriptor)->constr->has_generated_virtual)

/* Makes a grouped query's targets read its tables directly, as the planner would. */
static inline void
gpml_flatten_groups(Query *query)
{
	if (!query->hasGroupRTE)
		return;
	query->targetList = (List *) flatten_group_exprs(NULL, query, (Node *) query->targetList);
	query->havingQual = flatten_group_exprs(NULL, query, query->havingQual);
	for (int i = 0; i < list_length(query->rtable); i++)
		list_nth_node(RangeTblEntry, query->rtable, i)->groupexprs = NIL;
}

/* For a relation's own descriptor.  A constraint that is NOT VALID sets attnotnull too. */
static inline bool
gpml_column_is_never_null(TupleDesc descriptor, AttrNumber column)
{
	return TupleDescCompactAttr(descriptor, column - 1)->attnullability == ATTNULLABLE_VALID;
}

#else

#define gpml_has_virtual_columns(descriptor) false
#define gpml_flatten_groups(query) ((void) 0)

static inline bool
gpml_column_is_never_null(TupleDesc descriptor, AttrNumber column)
{
	return TupleDescAttr(descriptor, column - 1)->attnotnull;
}

#define pg_noreturn _Noreturn

#define ExecutorRun(query, direction, count) ExecutorRun(query, direction, count, true)
#define expandRTE(entry, index, levels, returning, location, dropped, names, columns)              \
	expandRTE(entry, index, levels, location, dropped, names, columns)
#define heap_form_minimal_tuple(descriptor, values, nulls, extra)                                  \
	heap_form_minimal_tuple(descriptor, values, nulls)
#define index_beginscan(heap, index, snapshot, instrument, nkeys, norderbys)                       \
	index_beginscan(heap, index, snapshot, nkeys, norderbys)
#define ReplaceVarsFromTargetList(node, varno, levels, entry, targets, result, option, nomatch,    \
								  sublinks)                                                        \
	ReplaceVarsFromTargetList(node, varno, levels, entry, targets, option, nomatch, sublinks)

#endif

/* How many queries up the OLD or NEW of a view's RETURNING list belongs; 0 for any other node. */
#if PG_VERSION_NUM >= 180000
#define gpml_returning_level(node)                                                                 \
	(IsA(node, ReturningExpr) ? ((const ReturningExpr *) (node))->retlevelsup : 0)
#else
#define gpml_returning_level(node) 0
#endif

#if PG_VERSION_NUM >= 170000
#define gpml_is_merge_action(node) IsA(node, MergeSupportFunc)
#else
#define gpml_is_merge_action(node) false
#define LockHeldByMe(tag, mode, or_stronger) LockHeldByMe(tag, mode)
#endif

/* A generic WAL record has the offset and length of each stretch that changed, and then its bytes.
 */
#if PG_VERSION_NUM >= 190000
#warning "check gpml_log_fragment() against generic_redo()"
#endif
#define gpml_log_fragment(stretch, page)                                                           \
	(XLogRegisterBufData(0, (char *) (stretch), 2 * sizeof(OffsetNumber)),                         \
	 XLogRegisterBufData(0, (char *) (page) + (stretch)[0], (stretch)[1]))

/* If so, VACUUM may remove rows that a snapshot could see. */
#if PG_VERSION_NUM >= 170000
#define gpml_snapshots_can_expire false
#else
#define gpml_snapshots_can_expire (old_snapshot_threshold >= 0)
#endif

#if PG_VERSION_NUM >= 160000

/* The privileges that a range table asks for go wherever it goes. */
#define gpml_set_range_table(query, pstate)                                                        \
	((query)->rtable = (pstate)->p_rtable, (query)->rteperminfos = (pstate)->p_rteperminfos)
#define gpml_resume_range_table(pstate, query)                                                     \
	((pstate)->p_rtable = (query)->rtable, (pstate)->p_rteperminfos = (query)->rteperminfos)

/* For an entry that was copied from one query, to be added to another. */
static inline void
gpml_copy_rights(Query *to, RangeTblEntry *entry, const Query *from)
{
	if (entry->perminfoindex == 0)
		return;
	to->rteperminfos =
		lappend(to->rteperminfos, copyObject(getRTEPermissionInfo(from->rteperminfos, entry)));
	entry->perminfoindex = list_length(to->rteperminfos);
}

#define gpml_check_range_table(query)                                                              \
	ExecCheckPermissions((query)->rtable, (query)->rteperminfos, true)

/* Makes a plan ask for no privilege. */
static inline void
gpml_waive_rights(PlannedStmt *statement)
{
	for (int i = 0; i < list_length(statement->rtable); i++)
		list_nth_node(RangeTblEntry, statement->rtable, i)->perminfoindex = 0;
	statement->permInfos = NIL;
}

#define gpml_setting_extra(size) guc_malloc(LOG, size)
#define gpml_jumble_query(query, text) JumbleQuery(query)

/* Says that a Var is read above an outer join, by its entry, that may make it NULL. */
#define gpml_mark_nullable(var, join) ((var)->varnullingrels = bms_make_singleton(join))

/* Is a raw node JSON_ARRAYAGG or JSON_OBJECTAGG, without OVER? */
#define gpml_is_json_aggregate(node)                                                               \
	((IsA(node, JsonArrayAgg) && ((JsonArrayAgg *) (node))->constructor->over == NULL) ||          \
	 (IsA(node, JsonObjectAgg) && ((JsonObjectAgg *) (node))->constructor->over == NULL))
StaticAssertDecl(sizeof(JsonArrayAgg) >= sizeof(ColumnRef) &&
					 sizeof(JsonObjectAgg) >= sizeof(ColumnRef),
				 "a marker must fit in an aggregate");

#define gpml_relation_locator(relation) ((relation)->rd_locator)
#define gpml_relation_file(relation) ((relation)->rd_locator.relNumber)
#define gpml_relation_tablespace(relation) ((relation)->rd_locator.spcOid)

#else

typedef RangeTblEntry RTEPermissionInfo;

#define getRTEPermissionInfo(infos, entry) (entry)
#define object_aclcheck(catalog, object, role, mode)                                               \
	((catalog) == NamespaceRelationId ? pg_namespace_aclcheck(object, role, mode)                  \
									  : pg_proc_aclcheck(object, role, mode))
#define object_ownercheck(catalog, relid, role) pg_class_ownercheck(relid, role)
#define gpml_copy_rights(to, entry, from) ((void) 0)
#define gpml_set_range_table(query, pstate) ((query)->rtable = (pstate)->p_rtable)
#define gpml_resume_range_table(pstate, query) ((pstate)->p_rtable = (query)->rtable)

#define gpml_check_range_table(query) ExecCheckRTPerms((query)->rtable, true)

static inline void
gpml_waive_rights(PlannedStmt *statement)
{
	for (int i = 0; i < list_length(statement->rtable); i++)
		list_nth_node(RangeTblEntry, statement->rtable, i)->requiredPerms = 0;
}

#define build_attrmap_by_name_if_req(from, to, missing_ok) build_attrmap_by_name_if_req(from, to)

#define pgstat_get_local_beentry_by_index(index) pgstat_fetch_stat_local_beentry(index)

#define gpml_is_json_aggregate(node) false

#define gpml_relation_locator(relation) ((relation)->rd_node)
#define gpml_relation_file(relation) ((relation)->rd_node.relNode)
#define gpml_relation_tablespace(relation) ((relation)->rd_node.spcNode)
#define gpml_setting_extra(size) malloc(size)
#define gpml_jumble_query(query, text) JumbleQuery(query, text)
#define gpml_mark_nullable(var, join) ((void) 0)

#endif

#endif
