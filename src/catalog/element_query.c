/*
 * element_query.c
 *		Makes the queries that read element tables.
 */
#include "postgres.h"

#include "access/table.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_relation.h"
#include "rewrite/rewriteDefine.h"
#include "rewrite/rewriteHandler.h"
#include "rewrite/rewriteManip.h"

#include "catalog/definition.h"
#include "common/compat.h"

ParseNamespaceItem *
gpml_add_element_entry(ParseState *pstate, const char *alias, Oid relid, Query *subquery)
{
	ParseNamespaceItem *item;
	Relation relation;

	Assert(OidIsValid(relid) == (subquery == NULL));
	if (subquery != NULL)
		return addRangeTableEntryForSubquery(pstate, subquery, makeAlias(alias, NIL), false, true);
	relation = table_open(relid, AccessShareLock);
	item = addRangeTableEntryForRelation(pstate, relation, AccessShareLock, makeAlias(alias, NIL),
										 true, true);
	table_close(relation, NoLock);
	return item;
}

List *
gpml_expressions_read(const GpmlGraph *graph, const Bitmapset *used, int index,
					  const Bitmapset *properties)
{
	const GpmlElementTable *table = &graph->tables[index];
	List *expressions = list_copy(table->key);

	Assert(bms_is_member(index, used));
	foreach_member(property, properties)
	{
		Assert(table->properties[property] != NULL);
		expressions = lappend(expressions, table->properties[property]);
	}
	foreach_member(i, used)
	{
		for (int end = GPML_SOURCE; graph->tables[i].is_edge && end <= GPML_DESTINATION; end++)
		{
			const GpmlEdgeEnd *joined = &graph->tables[i].ends[end];

			if (i == index)
				expressions = list_concat(expressions, joined->edge_values);
			else if (joined->vertex == index)
				expressions = list_concat(expressions, joined->vertex_values);
		}
	}
	return expressions;
}

/* Makes "SELECT FROM table", which asks for the role's privilege on what the expressions read. */
static Query *
make_bare_query(const GpmlElementTable *table, Oid role, List *expressions)
{
	ParseState *pstate = make_parsestate(NULL);
	Query *query = makeNode(Query);
	RangeTblRef *reference = makeNode(RangeTblRef);
	List *columns = pull_vars_of_level((Node *) expressions, 0);
	ListCell *cell;

	reference->rtindex =
		gpml_add_element_entry(pstate, table->alias, table->relid, copyObject(table->subquery))
			->p_rtindex;
	foreach(cell, columns)
	{
		Var column = *lfirst_node(Var, cell);

		column.varlevelsup = 0;
		markVarForSelectPriv(pstate, &column);
	}
	query->commandType = CMD_SELECT;
	query->querySource = QSRC_ORIGINAL;
	query->canSetTag = true;
	gpml_set_range_table(query, pstate);
	query->jointree = makeFromExpr(list_make1(reference), NULL);
	free_parsestate(pstate);

	/* A stored subquery comes marked with the graph's owner, whose rights are not for lending. */
	setRuleCheckAsUser((Node *) query, role);
	return query;
}

Query *
gpml_element_query(const GpmlElementTable *table, Oid role, List *targets, List *quals)
{
	List *expressions = list_concat_copy(targets, quals);
	Query *query = make_bare_query(table, role, expressions);
	ListCell *cell;

	foreach(cell, targets)
		query->targetList = lappend(query->targetList,
									makeTargetEntry(copyObject((Expr *) lfirst(cell)),
													foreach_current_index(cell) + 1, NULL, false));
	if (quals != NIL)
		query->jointree->quals = (Node *) make_ands_explicit(copyObject(quals));
	query->hasSubLinks = checkExprHasSubLink((Node *) expressions);
	AcquireRewriteLocks(query, true, false);
	return linitial_node(Query, QueryRewrite(query));
}
