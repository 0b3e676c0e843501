/*
 * aggregate.c
 *		Binds an aggregate over group variables.
 *
 * SUM(e.amount) becomes
 *
 *		(SELECT sum(m1) FROM unnest(r1) AS iterations (m1 bigint))
 *
 * where r1 is a GROUP reference.  Its records are in path order, and so is the
 * aggregate's input.  PostgreSQL sorts the input for DISTINCT, so the aggregates
 * that make a list get a subquery that keeps each value's first occurrence.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_agg.h"
#include "parser/parse_clause.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_func.h"
#include "parser/parse_relation.h"
#include "parser/parser.h"
#include "utils/fmgroids.h"

#include "bind/functions.h"
#include "parser/limits.h"

/* An unlikely name, since the separator is analysed where it is visible. */
#define FIRSTS_ALIAS "first occurrences"

typedef struct GroupSearch
{
	GpmlBinder *binder;
	ParseState *pstate;
	GpmlFound found;
} GroupSearch;

static bool
found_group(GroupSearch *search, GpmlFound found)
{
	search->found = found;
	return found.binder != NULL &&
		   gpml_is_group(found.binder->analysis, found.binder->place, found.variable);
}

static bool
names_group(GroupSearch *search, const GpmlToken *name)
{
	return name != NULL && found_group(search, gpml_lookup_name(search->binder, search->pstate,
																name->name, false, name->start));
}

/* In EXISTS { } and COUNT { }, any name that follows no dot may be a variable. */
static bool
braces_name_group(GroupSearch *search, const GpmlPredicate *subquery)
{
	for (const GpmlToken *token = subquery->subject + 1; token->end < subquery->end; token++)
		if (token->name != NULL && !gpml_token_among(token - 1, ".:") && names_group(search, token))
			return true;
	return false;
}

static bool
takes_whole_group(const Node *raw)
{
	const GpmlRefForm *form =
		IsA(raw, FuncCall) ? gpml_function_form((const FuncCall *) raw) : NULL;

	return form != NULL && (form->kind == GPML_REF_COUNT || form->kind == GPML_REF_GROUP);
}

/* Finds a group variable in a raw tree, but not one that an inner aggregate takes. */
static bool
find_group(Node *node, GroupSearch *search)
{
	const GpmlMarker *marker;

	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	if (!IsA(node, ColumnRef))
		return raw_expression_tree_walker(node, find_group, search);
	marker = gpml_as_marker(search->binder, node);
	if (marker == NULL)
		return found_group(search, gpml_lookup_column(search->binder, search->pstate, node));
	if (marker->predicate != NULL && marker->predicate->kind == GPML_SUBQUERY)
		return braces_name_group(search, marker->predicate);
	if (marker->predicate != NULL)
		return names_group(search, marker->predicate->subject) ||
			   names_group(search, marker->predicate->object);
	if (marker->aggregate || takes_whole_group(marker->raw))
		return false;
	return find_group(marker->raw, search);
}

static Node *
cast_to_text(Node *raw)
{
	TypeCast *cast = makeNode(TypeCast);

	cast->arg = raw;
	cast->typeName = SystemTypeName("text");
	cast->location = -1;
	return (Node *) cast;
}

static Node *
make_constant(Node *value, Size size)
{
	A_Const *constant = makeNode(A_Const);

	memcpy(&constant->val, value, size);
	constant->location = -1;
	return (Node *) constant;
}

static void
rewrite_listagg(ParseState *pstate, FuncCall *call)
{
	if (call->args == NIL || list_length(call->args) > 2)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("LISTAGG takes a value and, optionally, a separator"),
				parser_errposition(pstate, call->location));
	if (list_length(call->args) == 1)
		call->args = lappend(call->args, make_constant((Node *) makeString(""), sizeof(String)));
	call->args = list_make2(cast_to_text(linitial(call->args)), cast_to_text(lsecond(call->args)));
	call->funcname = SystemFuncName("string_agg");
	call->agg_within_group = false;
}

/* Is it COUNT(e) or COUNT(e.*), with or without more clauses? */
static bool
counts_variable(const FuncCall *call, GroupSearch *search)
{
	ColumnRef *column = list_length(call->args) == 1 ? linitial(call->args) : NULL;

	return strcmp(gpml_call_name(call), "count") == 0 && column != NULL &&
		   found_group(search,
					   gpml_lookup_column(search->binder, search->pstate, (Node *) column)) &&
		   (list_length(column->fields) == 1 || IsA(llast(column->fields), A_Star));
}

static Node *
call_on_variable(const GroupSearch *search, const char *function, const FuncCall *count)
{
	ColumnRef *variable = copyObject(linitial_node(ColumnRef, count->args));
	GpmlMarker marker = {0};

	variable->fields = list_truncate(variable->fields, 1);
	if (function == NULL)
		return (Node *) variable;
	marker.raw = (Node *) makeFuncCall(list_make1(makeString(pstrdup(function))),
									   list_make1(variable), COERCE_EXPLICIT_CALL, count->location);
	return gpml_make_marker(search->binder, marker, function, count->location);
}

/* Elements are told apart by their ids, which are cheaper than their values. */
static void
rewrite_count(const GroupSearch *search, FuncCall *call)
{
	const GpmlQuery *query = search->found.binder->analysis->query;
	bool element = query->variables[search->found.variable].kind != GPML_VAR_SUBPATH;

	call->funcname = SystemFuncName("count");
	call->args = list_make1(call_on_variable(search, element ? "element_id" : NULL, call));
}

static bool
keeps_first_occurrences(const FuncCall *call, GroupSearch *search)
{
	const char *name = strVal(llast(call->funcname));

	return call->agg_distinct && call->agg_order == NIL && !call->func_variadic &&
		   (strcmp(name, "array_agg") == 0 || strcmp(name, "string_agg") == 0 ||
			strcmp(name, "json_agg") == 0 || strcmp(name, "jsonb_agg") == 0) &&
		   call->args != NIL && !IsA(linitial(call->args), NamedArgExpr) &&
		   !find_group((Node *) list_copy_tail(call->args, 1), search);
}

/* Analyses raw expressions for each iteration.  The members that they read pile up. */
static Node *
transform_for_iterations(GpmlBinder *owner, GpmlAggregate *aggregate, Node *raw)
{
	GpmlAggregate *around = owner->aggregate;
	Node *result;

	owner->aggregate = aggregate;
	result = transformExpr(aggregate->pstate, raw, EXPR_KIND_SELECT_TARGET);
	owner->aggregate = around;
	return result;
}

static GpmlAggregate
begin_iterations(ParseState *parent)
{
	GpmlAggregate aggregate = {make_parsestate(parent)};

	gpml_add_function_entry(aggregate.pstate, "iterations");
	return aggregate;
}

static void
end_iterations(GpmlBinder *owner, const GpmlAggregate *aggregate, int location)
{
	GpmlRef *group = gpml_make_ref(GPML_REF_GROUP, GPML_TEST_NONE, NIL);
	Node *records;

	group->members = aggregate->members;
	gpml_complete_ref(owner->analysis, group, location);
	group->depth =
		gpml_visible_depth(owner->analysis, owner->place, linitial_int(group->variables));
	records = gpml_read_ref(owner, aggregate->pstate, group, location);
	gpml_set_function(aggregate->pstate,
					  makeFuncExpr(F_UNNEST_ANYARRAY, RECORDOID, list_make1(records), InvalidOid,
								   InvalidOid, COERCE_EXPLICIT_CALL),
					  "m", group->members);
}

static Query *
check_query(ParseState *pstate, Query *query)
{
	if (pstate->p_hasWindowFuncs || pstate->p_hasTargetSRFs)
		ereport(
			ERROR, errcode(ERRCODE_GROUPING_ERROR),
			errmsg(
				"aggregate function calls cannot contain window or set-returning function calls"));
	assign_query_collations(pstate, query);
	if (query->hasAggs)
		parseCheckAggregates(pstate, query);
	return query;
}

static Query *
aggregate_iterations(GpmlBinder *owner, ParseState *pstate, Node *raw, int location)
{
	GpmlAggregate aggregate = begin_iterations(pstate);
	Node *value = transform_for_iterations(owner, &aggregate, raw);

	if (aggregate.members == NIL || !aggregate.pstate->p_hasAggs)
		return NULL;
	end_iterations(owner, &aggregate, location);
	return check_query(aggregate.pstate, gpml_make_select(aggregate.pstate, list_make1(value)));
}

static Node *
add_ordinality(const GpmlAggregate *aggregate)
{
	RangeTblEntry *entry = linitial_node(RangeTblEntry, aggregate->pstate->p_rtable);

	entry->funcordinality = true;
	entry->eref->colnames = lappend(entry->eref->colnames, makeString("ordinality"));
	return (Node *) makeVar(1, list_length(aggregate->members) + 1, INT8OID, -1, InvalidOid, 0);
}

static Node *
first_position(const GpmlAggregate *aggregate)
{
	aggregate->pstate->p_expr_kind = EXPR_KIND_SELECT_TARGET;
	return ParseFuncOrColumn(aggregate->pstate, SystemFuncName("min"),
							 list_make1(add_ordinality(aggregate)), NULL, NULL, false, -1);
}

/* SELECT value, min(ordinality) FROM unnest(...) WITH ORDINALITY WHERE filter GROUP BY 1 */
static Query *
first_occurrences(GpmlBinder *owner, ParseState *parent, const FuncCall *call)
{
	GpmlAggregate aggregate = begin_iterations(parent);
	ParseState *pstate = aggregate.pstate;
	Node *value = transform_for_iterations(owner, &aggregate, linitial(call->args));
	Node *filter = transform_for_iterations(owner, &aggregate, call->agg_filter);
	Query *query;

	if (aggregate.members == NIL || pstate->p_hasAggs || exprType(value) == UNKNOWNOID)
		return NULL;
	end_iterations(owner, &aggregate, call->location);
	query = gpml_make_select(pstate, list_make2(value, first_position(&aggregate)));
	if (filter != NULL)
		query->jointree->quals = coerce_to_boolean(pstate, filter, "FILTER");
	query->groupClause = transformGroupClause(
		pstate, list_make1(make_constant((Node *) makeInteger(1), sizeof(Integer))),
		&query->groupingSets, &query->targetList, NIL, EXPR_KIND_GROUP_BY, false);
	return check_query(pstate, query);
}

static Node *
firsts_column(char *name)
{
	ColumnRef *column = makeNode(ColumnRef);

	column->fields = list_make2(makeString(FIRSTS_ALIAS), makeString(name));
	column->location = -1;
	return (Node *) column;
}

static Query *
aggregate_first_occurrences(GpmlBinder *owner, ParseState *parent, FuncCall *call)
{
	ParseState *pstate = make_parsestate(parent);
	Query *firsts = first_occurrences(owner, pstate, call);
	SortBy *order = makeNode(SortBy);
	Node *value;

	if (firsts == NULL)
		return NULL;
	addNSItemToQuery(
		pstate,
		addRangeTableEntryForSubquery(pstate, firsts, makeAlias(FIRSTS_ALIAS, NIL), false, true),
		false, true, false);
	order->node = firsts_column("e2");
	order->location = -1;
	linitial(call->args) = firsts_column("e1");
	call->agg_order = list_make1(order);
	call->agg_distinct = false;
	call->agg_filter = NULL;
	value = transformExpr(pstate, (Node *) call, EXPR_KIND_SELECT_TARGET);
	return check_query(pstate, gpml_make_select(pstate, list_make1(value)));
}

pg_noreturn static void refuse_first_or_last(ParseState *pstate, const FuncCall *call);

static void
refuse_first_or_last(ParseState *pstate, const FuncCall *call)
{
	ereport(ERROR, errcode(ERRCODE_GROUPING_ERROR),
			errmsg("%s takes one expression that reads a group variable",
				   strcmp(gpml_call_name(call), "last") == 0 ? "LAST" : "FIRST"),
			errdetail("It follows the order of the path, and takes no clause but FILTER."),
			errhint("For the ends of a path, use PATH_FIRST or PATH_LAST."),
			parser_errposition(pstate, call->location));
}

/* SELECT value FROM unnest(...) WITH ORDINALITY WHERE filter ORDER BY ordinality [DESC] LIMIT 1 */
static Query *
first_or_last(GpmlBinder *owner, ParseState *parent, const FuncCall *call)
{
	GpmlAggregate aggregate = begin_iterations(parent);
	ParseState *pstate = aggregate.pstate;
	SortBy order = {T_SortBy, .location = -1};
	Node *value;
	Node *filter;
	Query *query;

	if (list_length(call->args) != 1 || call->agg_order || call->agg_distinct ||
		call->func_variadic || IsA(linitial(call->args), NamedArgExpr))
		refuse_first_or_last(parent, call);
	value = transform_for_iterations(owner, &aggregate, linitial(call->args));
	filter = transform_for_iterations(owner, &aggregate, call->agg_filter);
	if (aggregate.members == NIL || pstate->p_hasAggs || exprType(value) == UNKNOWNOID)
		refuse_first_or_last(parent, call);
	end_iterations(owner, &aggregate, call->location);
	query = gpml_make_select(pstate, list_make2(value, add_ordinality(&aggregate)));
	if (filter != NULL)
		query->jointree->quals = coerce_to_boolean(pstate, filter, "FILTER");
	llast_node(TargetEntry, query->targetList)->resjunk = true;
	order.sortby_dir = strcmp(gpml_call_name(call), "last") == 0 ? SORTBY_DESC : SORTBY_ASC;
	query->sortClause =
		addTargetToSortList(pstate, llast(query->targetList), NIL, query->targetList, &order);
	query->limitCount = (Node *) makeConst(INT8OID, -1, InvalidOid, sizeof(int64), Int64GetDatum(1),
										   false, FLOAT8PASSBYVAL);
	query->limitOption = LIMIT_OPTION_COUNT;
	return check_query(pstate, query);
}

static Node *
as_value(ParseState *pstate, Query *query)
{
	return query == NULL ? NULL : gpml_make_sublink(pstate, EXPR_SUBLINK, query);
}

static Node *
bind_aggregate_call(GroupSearch *search, FuncCall *call)
{
	GpmlBinder *owner = search->found.binder;
	ParseState *pstate = search->pstate;
	Query *query = NULL;

	if (gpml_calls_first_or_last(call))
		return as_value(pstate, first_or_last(owner, pstate, call));
	if (strcmp(gpml_call_name(call), "listagg") == 0)
		rewrite_listagg(pstate, call);
	else if (counts_variable(call, search))
	{
		if (gpml_is_plain_call(call))
			return transformExpr(pstate, call_on_variable(search, "binding_count", call),
								 pstate->p_expr_kind);
		rewrite_count(search, call);
	}
	if (keeps_first_occurrences(call, search))
		query = aggregate_first_occurrences(owner, pstate, copyObject(call));
	if (query == NULL)
		query = aggregate_iterations(owner, pstate, (Node *) call, call->location);
	return as_value(pstate, query);
}

Node *
gpml_bind_aggregate(GpmlBinder *binder, ParseState *pstate, Node *raw, GpmlBinder **owner)
{
	GroupSearch search = {binder, pstate};

	if (!find_group(raw, &search))
	{
		if (IsA(raw, FuncCall) && gpml_calls_first_or_last((FuncCall *) raw) &&
			!gpml_selects_field(pstate, (FuncCall *) raw))
			refuse_first_or_last(pstate, (FuncCall *) raw);
		return NULL;
	}
	*owner = search.found.binder;
	if (++binder->naggregates > GPML_MAX_AGGREGATES)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("graph query has too many aggregates"),
				errdetail("The limit is %d.", GPML_MAX_AGGREGATES),
				parser_errposition(pstate, exprLocation(raw)));
	if (IsA(raw, FuncCall))
		return bind_aggregate_call(&search, copyObject((FuncCall *) raw));
	return as_value(pstate,
					aggregate_iterations(*owner, pstate, copyObject(raw), exprLocation(raw)));
}
