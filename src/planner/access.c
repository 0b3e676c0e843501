/*
 * access.c
 *		Makes a plan depend on what a graph query reads, as if it were a view.
 *
 * Range table entries outside the join tree are never scanned.  But they are
 * locked whenever the plan is used, their privileges are checked when it
 * starts, and a change to one of them makes the server plan again.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_proc.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "parser/parse_relation.h"
#include "utils/rel.h"

#include "catalog/calls.h"
#include "catalog/rights.h"
#include "common/compat.h"
#include "common/objects.h"
#include "planner/planner.h"

static void
note_hazard(PlannerGlobal *glob, char hazard)
{
	if (hazard == PROPARALLEL_UNSAFE)
		glob->parallelModeOK = glob->parallelModeNeeded = false;
	if (hazard != PROPARALLEL_SAFE && glob->maxParallelHazard != PROPARALLEL_UNSAFE)
		glob->maxParallelHazard = hazard;
}

void
gpml_note_parallel_hazard(PlannerGlobal *glob, Query *query)
{
	if (glob->parallelModeOK)
		note_hazard(glob, max_parallel_hazard(query));
}

/* Returns whether the relation is a table that any parallel worker can read as it is. */
static bool
require_select(Query *query, Oid relid, Oid role, List *expressions)
{
	ParseState *pstate = make_parsestate(NULL);
	Relation relation = table_open(relid, AccessShareLock);
	bool plain = relation->rd_rel->relkind == RELKIND_RELATION ||
				 relation->rd_rel->relkind == RELKIND_MATVIEW;
	RangeTblEntry *entry;
	RTEPermissionInfo *rights;

	gpml_resume_range_table(pstate, query);
	entry =
		addRangeTableEntryForRelation(pstate, relation, AccessShareLock, NULL, false, false)->p_rte;
	rights = getRTEPermissionInfo(pstate->p_rteperminfos, entry);
	rights->checkAsUser = role;
	pull_varattnos((Node *) expressions, 1, &rights->selectedCols);
	gpml_set_range_table(query, pstate);

	plain = plain && !relation->rd_rel->relhassubclass && !relation->rd_rel->relrowsecurity &&
			!RelationUsesLocalBuffers(relation);
	table_close(relation, NoLock);
	return plain;
}

/* An expanded view's entry names the view, except in PostgreSQL 15, which adds a plain entry. */
static void
copy_relation_entry(Query *outer, const Query *query, const RangeTblEntry *original)
{
	RangeTblEntry flat = *original;
	RangeTblEntry *entry;

	Assert(OidIsValid(original->relid));
	flat.rtekind = RTE_RELATION;
	flat.subquery = NULL;
	flat.securityQuals = NIL;
	flat.tablesample = NULL;
	entry = copyObject(&flat);
	gpml_copy_rights(outer, entry, query);
	outer->rtable = lappend(outer->rtable, entry);
}

/* The relations that a subquery, a view or a policy reads count too. */
static bool
require_relations(Node *node, void *outer)
{
	ListCell *cell;

	if (node == NULL || !IsA(node, Query))
		return expression_tree_walker(node, require_relations, outer);
	foreach(cell, ((Query *) node)->rtable)
	{
		const RangeTblEntry *entry = lfirst(cell);

		/* In PostgreSQL 15 an expanded view keeps its OID here, but its lock is in another entry.
		 */
		if (entry->rellockmode != NoLock)
			copy_relation_entry(outer, (Query *) node, entry);
	}
	return query_tree_walker((Query *) node, require_relations, outer, 0);
}

/*
 * The store plans such a table for itself at run time, and the leader alone may do that.
 * Returns whether a worker could search it.
 */
static bool
note_table_hazards(PlannerGlobal *glob, Query *outer, GpmlCall *call, const GpmlElementTable *table,
				   List *expressions, bool plain)
{
	Query *query = makeNode(Query);
	char hazard;

	if (!plain)
	{
		query = gpml_element_query(table, call->spec.role, expressions, NIL);
		glob->dependsOnRole = glob->dependsOnRole || query->hasRowSecurity;
		gpml_check_policies(query, call->spec.role);
		require_relations((Node *) query, outer);
	}
	else
		query->targetList = expressions;

	hazard = max_parallel_hazard(query);
	if (!plain && hazard == PROPARALLEL_SAFE)
		hazard = PROPARALLEL_RESTRICTED;
	note_hazard(glob, hazard);
	return hazard == PROPARALLEL_SAFE;
}

/*
 * Binding a call checks USAGE on its graph's schema, and so does storing one.
 * That leaves a gpml.match() that was typed in this statement, as its location
 * shows, and a gpml.graph_table() that only the planner binds.  Policies and
 * functions of version 1.0 hold such calls until the extension is updated.
 */
static bool
is_unchecked(const RangeTblFunction *function)
{
	bool typed = exprLocation(function->funcexpr) >= 0;

	if (gpml_calls_function(function, "graph_table"))
		return typed || OidIsValid(gpml_function_oid("check_stored_queries"));
	return typed && gpml_calls_function(function, "match");
}

/* The call that is being expanded is still in the range table. */
static void
require_usage(PlannerInfo *root, Oid graph)
{
	ListCell *cell;

	foreach(cell, root->parse->rtable)
	{
		List *functions = lfirst_node(RangeTblEntry, cell)->functions;
		const RangeTblFunction *function = functions != NIL ? linitial(functions) : NULL;
		const Const *named;

		if (function == NULL || !is_unchecked(function))
			continue;
		named = (Const *) eval_const_expressions(root,
												 linitial(((FuncExpr *) function->funcexpr)->args));
		if (IsA(named, Const) && !named->constisnull &&
			DatumGetObjectId(named->constvalue) == graph)
			gpml_require_graph_usage(graph);
	}
}

void
gpml_require_access(PlannerInfo *root, Query *query, GpmlCall *call)
{
	const GpmlGraph *graph = call->whole->graph;
	Bitmapset *refs =
		call->whole->nrefs > 0 ? bms_add_range(NULL, 0, call->whole->nrefs - 1) : NULL;
	const GpmlShape *shape = gpml_shape_create(call->whole, NIL);
	GpmlTableUse *uses = gpml_table_uses(shape, refs, NULL);
	const GpmlTableUse *searched =
		call->spec.searched != NIL
			? gpml_table_uses(gpml_shape_create(call->query, NIL), NULL, NULL)
			: uses;

	Assert(call->spec.graph == graph->relid);
	require_usage(root, graph->relid);
	call->parallel_safe = true;
	if (call->query == call->whole)
		call->variable_tables = shape->variable_tables;
	require_select(query, graph->relid, call->spec.role, NIL);
	for (int i = 0; i < graph->ntables; i++)
	{
		const GpmlElementTable *table = &graph->tables[i];
		List *expressions;
		bool plain;

		if (!uses[i].used)
			continue;
		expressions = gpml_expressions_read(graph, shape->tables, i, uses[i].properties);
		plain = OidIsValid(table->relid) &&
				require_select(query, table->relid, call->spec.role, expressions);
		if (!note_table_hazards(root->glob, query, call, table, expressions, plain) &&
			searched[i].used)
			call->parallel_safe = false;
	}
	for (int i = 0; i < list_length(call->parts); i++)
		((GpmlCall *) list_nth(call->parts, i))->parallel_safe = call->parallel_safe;
}
