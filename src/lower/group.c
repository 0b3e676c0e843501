/*
 * group.c
 *		Groups a level, and checks that each of its columns has one value in a group.
 *
 * The server's own check would speak of tables and columns that the user never
 * wrote.  Nor does it know that an element determines its properties.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_clause.h"
#include "rewrite/rewriteManip.h"
#include "utils/fmgroids.h"

#include "lower/lower.h"

typedef struct Check
{
	GpmlLevel *level;
	List *variables; /* GpmlNames that are grouped */
	int depth;		 /* of subqueries */
} Check;

static bool
is_key(const GpmlLevel *level, const Node *expression)
{
	const Query *query = level->query;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, query->targetList)
	{
		TargetEntry *target = lfirst(cell);

		if (targetIsInSortList(target, InvalidOid, query->groupClause) && equal(target->expr, expression))
			return true;
	}
	return false;
}

static bool
is_grouped(const Check *check, const GpmlBinder *owner, int variable)
{
	ListCell *cell;

	foreach(cell, check->variables)
	{
		const GpmlName *name = lfirst(cell);

		if (name->owner == owner && name->variable == variable)
			return true;
	}
	return false;
}

static bool
is_determined(const Check *check, const GpmlRead *read)
{
	ListCell *cell;

	if (read->ref == NULL || read->ref->kind == GPML_REF_ELEMENT_NUMBER)
		return false;
	foreach(cell, read->ref->variables)
		if (!is_grouped(check, read->owner, lfirst_int(cell)))
			return false;
	return read->ref->variables != NIL;
}

static void
check_column(const Check *check, Var column)
{
	const GpmlRead *read = NULL;
	ListCell *cell;

	column.varlevelsup = 0;
	if (is_key(check->level, (Node *) &column))
		return;
	foreach(cell, check->level->reads)
		if (equal(((GpmlRead *) lfirst(cell))->var, &column))
			read = lfirst(cell);
	if (read == NULL)
		elog(ERROR, "grouped statement reads a column that has no name");
	if (!is_determined(check, read))
		ereport(ERROR, errcode(ERRCODE_GROUPING_ERROR),
				errmsg("%s is not the same throughout a group",
					   read->ref != NULL ? gpml_ref_to_string(read->owner->analysis->query, read->ref) : read->name),
				errhint("Make it an item or a key of GROUP BY, or use it in an aggregate."),
				parser_errposition(check->level->pstate, column.location));
	gpml_group_by(check->level, gpml_find_target(check->level, (Node *) copyObject(&column)));
}

static bool
check_node(Node *node, Check *check)
{
	if (node == NULL || (check->depth == 0 && is_key(check->level, node)))
		return false;
	if (IsA(node, Query))
	{
		check->depth++;
		query_tree_walker((Query *) node, check_node, check, 0);
		check->depth--;
		return false;
	}
	if (IsA(node, Aggref) && (int) ((Aggref *) node)->agglevelsup >= check->depth)
		return check_node((Node *) ((Aggref *) node)->aggdirectargs, check);
	if (IsA(node, GroupingFunc) && (int) ((GroupingFunc *) node)->agglevelsup == check->depth)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("GROUPING is not allowed in a graph query"),
				errhint("Write grouping sets in the enclosing SELECT."),
				parser_errposition(check->level->pstate, exprLocation(node)));
	if (IsA(node, Var) && (int) ((Var *) node)->varlevelsup == check->depth)
		check_column(check, *(Var *) node);
	return expression_tree_walker(node, check_node, check);
}

/* An earlier order lasts as far as the groups have its keys. */
static List *
lasting_order(const GpmlFlow *flow)
{
	List *order = NIL;
	ListCell *cell;

	foreach(cell, flow->order)
	{
		if (!is_key(flow->level, gpml_carry(flow->level, ((GpmlOrderKey *) lfirst(cell))->value)))
			break;
		order = lappend(order, lfirst(cell));
	}
	return order;
}

void
gpml_group_level(GpmlFlow *flow, List *keys, List *variables)
{
	GpmlLevel *level = flow->level;
	Check check = {level, variables};
	ListCell *cell;

	foreach(cell, keys)
		gpml_group_by(level, lfirst(cell));
	if (keys == NIL && !level->pstate->p_hasAggs)
		level->query->groupingSets = list_make1(makeGroupingSet(GROUPING_SET_EMPTY, NIL, -1));
	foreach(cell, level->query->targetList)
		check_node((Node *) lfirst_node(TargetEntry, cell)->expr, &check);
	flow->order = lasting_order(flow);
	flow->latest = NULL;
	level->grouped = true;
}

static bool
makes_list(const Aggref *aggregate)
{
	switch (aggregate->aggfnoid)
	{
		case F_ARRAY_AGG_ANYNONARRAY:
		case F_ARRAY_AGG_ANYARRAY:
		case F_STRING_AGG_TEXT_TEXT:
		case F_STRING_AGG_BYTEA_BYTEA:
		case F_JSON_AGG:
		case F_JSONB_AGG:
		case F_JSON_OBJECT_AGG:
		case F_JSONB_OBJECT_AGG:
		case F_XMLAGG:
			return aggregate->aggorder == NIL && aggregate->aggdistinct == NIL;
		default:
			return false;
	}
}

static bool
order_aggregates(Node *node, GpmlFlow *flow)
{
	Aggref *aggregate = (Aggref *) node;
	ListCell *cell;

	if (node == NULL || !IsA(node, Aggref))
		return expression_tree_walker(node, order_aggregates, flow);
	foreach(cell, aggregate->agglevelsup == 0 && makes_list(aggregate) ? flow->order : NIL)
	{
		const GpmlOrderKey *key = lfirst(cell);
		TargetEntry *target = makeTargetEntry((Expr *) gpml_carry(flow->level, key->value),
											  (AttrNumber) (list_length(aggregate->args) + 1), NULL, true);

		aggregate->args = lappend(aggregate->args, target);
		aggregate->aggorder = gpml_add_sort_key(flow, key->key, target, aggregate->aggorder, aggregate->args);
	}
	return false;
}

void
gpml_order_aggregates(GpmlFlow *flow)
{
	order_aggregates((Node *) flow->level->query->targetList, flow);
}
