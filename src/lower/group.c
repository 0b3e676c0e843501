/*
 * group.c
 *		Groups a level, and checks that each of its columns has one value in a group.
 *
 * The server's own check would speak of tables and columns that the user never
 * wrote.  Nor does it know that an element determines its properties.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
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

		if (targetIsInSortList(target, InvalidOid, query->groupClause) &&
			equal(target->expr, expression))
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

static const GpmlRead *
find_read(const GpmlLevel *level, const Var *column)
{
	ListCell *cell;

	foreach(cell, level->reads)
		if (equal(((GpmlRead *) lfirst(cell))->var, column))
			return lfirst(cell);
	return NULL;
}

static void
check_column(const Check *check, Var column)
{
	const GpmlRead *read;

	column.varlevelsup = 0;
	if (is_key(check->level, (Node *) &column))
		return;
	read = find_read(check->level, &column);
	if (read == NULL)
		elog(ERROR, "grouped statement reads a column that has no name");
	if (!is_determined(check, read))
		ereport(ERROR, errcode(ERRCODE_GROUPING_ERROR),
				errmsg("%s is not the same throughout a group",
					   read->ref != NULL
						   ? gpml_ref_to_string(read->owner->analysis->query, read->ref)
						   : read->name),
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

/* Is all that it was computed from the same throughout a group? */
static bool
follows_from_keys(const Check *check, GpmlValue source)
{
	ListCell *cell;

	if (source.level == NULL)
		return false;
	foreach(cell, pull_vars_of_level(source.expression, 0))
	{
		Var column = *lfirst_node(Var, cell);
		const GpmlRead *read;

		column.varlevelsup = 0;
		read = find_read(source.level, &column);
		if (read == NULL || !is_determined(check, read))
			return false;
	}
	return true;
}

/* An earlier order lasts as far as the groups have its keys. */
static List *
lasting_order(const GpmlRowFlow *flow, const Check *check)
{
	List *order = NIL;
	ListCell *cell;

	foreach(cell, flow->level->query->groupClause != NIL ? flow->order : NIL)
	{
		const GpmlOrderKey *key = lfirst(cell);
		Node *value = gpml_carry(flow->level, key->value);

		if (!is_key(flow->level, value) && !follows_from_keys(check, key->source))
			break;
		gpml_group_by(flow->level, gpml_find_target(flow->level, value));
		order = lappend(order, lfirst(cell));
	}
	return order;
}

void
gpml_group_level(GpmlRowFlow *flow, List *keys, List *variables)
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
	flow->order = lasting_order(flow, &check);
	flow->latest = NULL;
	level->grouped = true;
}

/* SQL gives an aggregate that reads only outer columns to the outer query.  A filter keeps it here.
 */
static bool
claim_aggregate(Node *node, GpmlLevel *level)
{
	Aggref *aggregate = (Aggref *) node;
	Query *anchor;
	RangeTblEntry *entry;
	Expr *always;

	if (node == NULL || !IsA(node, Aggref))
		return expression_tree_walker(node, claim_aggregate, level);
	if (aggregate->agglevelsup == 0)
		return false;
	anchor = gpml_make_select(make_parsestate(NULL), list_make1(makeBoolConst(true, false)));
	entry = gpml_described_entry(anchor, "here");
	always = (Expr *) makeVar(gpml_add_entry(level, entry), 1, BOOLOID, -1, InvalidOid, 0);
	aggregate->aggfilter = aggregate->aggfilter != NULL
							   ? make_andclause(list_make2(always, aggregate->aggfilter))
							   : always;
	aggregate->agglevelsup = 0;
	level->pstate->p_hasAggs = true;
	return false;
}

/* Meanwhile the outer queries accept an aggregate, and afterwards they forget it. */
Node *
gpml_bind_in_flow(GpmlBinder *binder, const GpmlMarker *aggregate)
{
	List *saved = NIL;
	Node *result;
	ParseState *outer;
	ListCell *cell;

	for (outer = binder->flow->parent; outer != NULL; outer = outer->parentParseState)
	{
		saved = lappend(saved, memcpy(palloc(sizeof(ParseState)), outer, sizeof(ParseState)));
		outer->p_expr_kind = EXPR_KIND_SELECT_TARGET;
	}
	result = gpml_bind_marker(binder, binder->pstate, aggregate);
	claim_aggregate(result, binder->flow->level);
	outer = binder->flow->parent;
	foreach(cell, saved)
	{
		const ParseState *before = lfirst(cell);
		int level = foreach_current_index(cell) + 1;

		if (outer->p_hasAggs && contain_aggs_of_level(result, level))
			ereport(ERROR, errcode(ERRCODE_GROUPING_ERROR),
					errmsg("aggregate function calls cannot be nested"),
					parser_errposition(binder->pstate, locate_agg_of_level(result, level)));

		outer->p_expr_kind = before->p_expr_kind;
		outer->p_hasAggs = before->p_hasAggs;
		outer = outer->parentParseState;
	}
	list_free_deep(saved);
	return result;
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
order_aggregates(Node *node, GpmlRowFlow *flow)
{
	Aggref *aggregate = (Aggref *) node;
	ListCell *cell;

	if (node == NULL || !IsA(node, Aggref))
		return expression_tree_walker(node, order_aggregates, flow);
	foreach(cell, aggregate->agglevelsup == 0 && makes_list(aggregate) ? flow->order : NIL)
	{
		const GpmlOrderKey *key = lfirst(cell);
		TargetEntry *target =
			makeTargetEntry((Expr *) gpml_carry(flow->level, key->value),
							(AttrNumber) (list_length(aggregate->args) + 1), NULL, true);

		aggregate->args = lappend(aggregate->args, target);
		aggregate->aggorder =
			gpml_add_sort_key(flow, key->key, target, aggregate->aggorder, aggregate->args);
	}
	return false;
}

void
gpml_order_aggregates(GpmlRowFlow *flow)
{
	order_aggregates((Node *) flow->level->query->targetList, flow);
}
