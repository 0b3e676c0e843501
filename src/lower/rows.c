/*
 * rows.c
 *		Lowers the statements that take the rows as they are: LET, FILTER, FOR, ORDER BY and LIMIT.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_clause.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_func.h"
#include "parser/parse_oper.h"
#include "parser/parse_relation.h"
#include "parser/parser.h"
#include "rewrite/rewriteManip.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "lower/lower.h"

List *
gpml_parse_items(GpmlRowFlow *flow, GpmlStretch items)
{
	List *predicates = NIL;
	List *targets = gpml_parse_expressions(flow->binder->analysis->statement, items.first->start,
										   items.after[-1].end, &predicates);

	gpml_place_markers(flow->binder, (Node *) targets, predicates);
	return targets;
}

Node *
gpml_parse_item(GpmlRowFlow *flow, GpmlStretch item)
{
	GpmlSlot slot = {.start = item.first->start, .end = item.after[-1].end};
	List *predicates = NIL;
	Node *raw = gpml_parse_slot(flow->binder->analysis->statement, &slot, &predicates);

	gpml_place_markers(flow->binder, raw, predicates);
	return raw;
}

Node *
gpml_bind_item(GpmlRowFlow *flow, Node *raw)
{
	GpmlBinder *binder = flow->binder;
	Node *value = transformExpr(binder->pstate, raw, EXPR_KIND_SELECT_TARGET);

	return gpml_finish_expression(binder, gpml_resolve_unknown(binder, value, TEXTOID));
}

void
gpml_require_scalar(GpmlRowFlow *flow, Node *expression, const char *place)
{
	ParseState *pstate = flow->level->pstate;

	if (pstate->p_hasAggs)
		ereport(ERROR, errcode(ERRCODE_GROUPING_ERROR),
				errmsg("aggregate in %s must read a group variable", place),
				errhint("To aggregate over the rows, do so in WITH or RETURN."),
				parser_errposition(pstate, locate_agg_of_level(expression, 0)));
	if (pstate->p_hasWindowFuncs)
		ereport(ERROR, errcode(ERRCODE_WINDOWING_ERROR),
				errmsg("window functions are not allowed in %s", place),
				errhint("Call it in WITH or RETURN."),
				parser_errposition(pstate, locate_windowfunc(expression)));
	if (pstate->p_hasTargetSRFs)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("set-returning functions are not allowed in %s", place),
				errhint("Write FOR name IN ARRAY(SELECT ...)."),
				parser_errposition(pstate, exprLocation(pstate->p_last_srf)));
}

static Node *
bind_scalar(GpmlRowFlow *flow, GpmlStretch item, const char *place)
{
	Node *value = gpml_bind_item(flow, gpml_parse_item(flow, item));

	gpml_require_scalar(flow, value, place);
	return value;
}

void
gpml_lower_condition(GpmlRowFlow *flow, GpmlStretch condition, const char *place)
{
	ParseState *pstate = flow->level->pstate;
	Node *value = transformExpr(pstate, gpml_parse_item(flow, condition), EXPR_KIND_SELECT_TARGET);

	gpml_require_scalar(flow, value, place);
	gpml_add_condition(
		flow->level, gpml_finish_expression(flow->binder, coerce_to_boolean(pstate, value, place)));
}

void
gpml_lower_let(GpmlRowFlow *flow, const GpmlClause *clause)
{
	const GpmlToken *first = clause->body.first;
	GpmlName *same = first->name != NULL && clause->body.after == first + 1
						 ? gpml_find_variable_name(flow, first->name, first->start)
						 : NULL;
	GpmlName *name;

	/* Another name for a variable is that variable. */
	if (same != NULL)
		name = memcpy(palloc(sizeof(GpmlName)), same, sizeof(GpmlName));
	else
	{
		TargetEntry *target;

		gpml_fetch_mentioned(flow, clause->body, NIL);
		target = gpml_append_target(flow->level, bind_scalar(flow, clause->body, "LET"));
		gpml_next_level(flow);
		name = gpml_make_value(NULL, flow->level, gpml_read_target(target));
		gpml_note_elements(flow->level->input, (Node *) target->expr, false, name);
	}
	name->name = clause->name->name;
	gpml_declare(flow, name, clause->name->start);
}

static Node *
call_unnest(ParseState *pstate, Node *array, int location)
{
	Oid type = getBaseType(exprType(array));
	char *function = type == JSONBOID  ? "jsonb_array_elements"
					 : type == JSONOID ? "json_array_elements"
									   : "unnest";
	Node *call;

	if (type == RECORDARRAYOID || (type != JSONBOID && type != JSONOID && !type_is_array(type)))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("FOR needs an array or a jsonb array, not type %s",
					   format_type_be(exprType(array))),
				type == TEXTOID || type == RECORDARRAYOID
					? errhint("Cast it to the type of the array, as in $1::integer[].")
					: 0,
				parser_errposition(pstate, location));
	pstate->p_expr_kind = EXPR_KIND_FROM_FUNCTION;
	call = ParseFuncOrColumn(
		pstate, SystemFuncName(function), list_make1(array), pstate->p_last_srf,
		makeFuncCall(SystemFuncName(function), NIL, COERCE_EXPLICIT_CALL, location), false,
		location);
	pstate->p_expr_kind = EXPR_KIND_SELECT_TARGET;
	assign_expr_collations(pstate, call);
	return call;
}

/* A function in FROM spreads a row over several columns. */
static Node *
whole_element(List *columns, Oid type)
{
	RowExpr *row;

	if (!type_is_rowtype(type))
		return linitial(columns);
	row = makeNode(RowExpr);
	row->args = columns;
	row->row_typeid = getBaseType(type);
	row->row_format = COERCE_EXPLICIT_CAST;
	row->location = -1;
	return (Node *) row;
}

static Node *
count_from_zero(ParseState *pstate, Node *ordinality)
{
	Const *one = makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(1), false, true);

	return (Node *) make_op(pstate, SystemFuncName("-"), ordinality, (Node *) one,
							pstate->p_last_srf, -1);
}

void
gpml_lower_for(GpmlRowFlow *flow, const GpmlClause *clause)
{
	GpmlLevel *level = flow->level;
	RangeFunction range = {T_RangeFunction, .ordinality = clause->counter != NULL,
						   .alias = makeAlias("items", NIL)};
	Node *array = bind_scalar(flow, clause->body, "FOR");
	Node *call = call_unnest(level->pstate, array, clause->body.first->start);
	ParseNamespaceItem *item = addRangeTableEntryForFunction(
		level->pstate, list_make1("item"), list_make1(call), list_make1(NIL), &range,
		contain_vars_of_level(call, 0), true);
	TargetEntry *counter = NULL;
	TargetEntry *element;
	List *columns;

	expandRTE(item->p_rte, gpml_add_entry(level, item->p_rte), 0, VAR_RETURNING_DEFAULT, -1, true,
			  NULL, &columns);
	if (clause->counter != NULL)
	{
		counter = gpml_append_target(level, clause->from_zero
												? count_from_zero(level->pstate, llast(columns))
												: llast(columns));
		columns = list_delete_last(columns);
	}
	element = gpml_append_target(level, whole_element(columns, exprType(call)));
	gpml_next_level(flow);
	gpml_declare(flow, gpml_make_value(clause->name->name, flow->level, gpml_read_target(element)),
				 clause->name->start);
	gpml_note_elements(level, array, true, llast(flow->names));
	if (counter != NULL)
		gpml_declare(flow,
					 gpml_make_value(clause->counter->name, flow->level, gpml_read_target(counter)),
					 clause->counter->start);
}

List *
gpml_add_sort_key(GpmlRowFlow *flow, const GpmlSortKey *key, TargetEntry *target, List *sorting,
				  List *targets)
{
	SortBy sort = {T_SortBy, .sortby_dir = key->direction, .sortby_nulls = key->nulls,
				   .location = key->expression.first->start};

	return addTargetToSortList(flow->hooks, target, sorting, targets, &sort);
}

GpmlOrderKey *
gpml_order_key(const GpmlRowFlow *flow, const GpmlSortKey *key, const TargetEntry *target)
{
	GpmlOrderKey *result = palloc(sizeof(GpmlOrderKey));
	Node *source = (Node *) target->expr;

	*result = (GpmlOrderKey){{flow->level, gpml_read_target(target)}, key};
	if (!contain_volatile_functions(source) && !contain_aggs_of_level(source, 0) &&
		!contain_windowfuncs(source) && !expression_returns_set(source))
		result->source = (GpmlValue){flow->level->input, source};
	return result;
}

void
gpml_lower_order(GpmlRowFlow *flow, const GpmlClause *clause)
{
	List *targets = NIL;
	ListCell *target;
	ListCell *cell;

	foreach(cell, clause->order)
	{
		const GpmlSortKey *key = lfirst(cell);
		Node *value = bind_scalar(flow, key->expression, "ORDER BY");

		if (IsA(value, Const))
			ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("cannot sort by a constant"),
					errhint("A number stands for an item only right after WITH or RETURN."),
					parser_errposition(flow->hooks, key->expression.first->start));
		targets = lappend(targets, gpml_append_target(flow->level, value));
	}
	gpml_next_level(flow);
	flow->order = NIL;
	forboth(cell, clause->order, target, targets)
		flow->order = lappend(flow->order, gpml_order_key(flow, lfirst(cell), lfirst(target)));
}

void
gpml_apply_order(GpmlRowFlow *flow)
{
	GpmlLevel *level = flow->level;
	ListCell *cell;

	foreach(cell, level->sorted ? NIL : flow->order)
	{
		const GpmlOrderKey *key = lfirst(cell);
		TargetEntry *target = gpml_find_target(level, gpml_carry(level, key->value));

		level->query->sortClause = gpml_add_sort_key(
			flow, key->key, target, level->query->sortClause, level->query->targetList);
	}
	level->sorted = true;
}

static Node *
bind_count(GpmlRowFlow *flow, GpmlStretch count, ParseExprKind kind, const char *place)
{
	if (count.first == NULL)
		return NULL;
	return gpml_finish_expression(
		flow->binder, transformLimitClause(flow->level->pstate, gpml_parse_item(flow, count), kind,
										   place, LIMIT_OPTION_COUNT));
}

void
gpml_apply_page(GpmlRowFlow *flow, const GpmlClause *clause)
{
	Query *query = flow->level->query;

	if (clause->offset.first == NULL && clause->limit.first == NULL)
		return;
	gpml_apply_order(flow);
	query->limitOffset = bind_count(flow, clause->offset, EXPR_KIND_OFFSET, "OFFSET");
	query->limitCount = bind_count(flow, clause->limit, EXPR_KIND_LIMIT, "LIMIT");
	query->limitOption = LIMIT_OPTION_COUNT;
}
