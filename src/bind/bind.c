/*
 * bind.c
 *		Turns a pattern and its columns into a call of gpml.match().
 *
 * The casts that make a column fit the caller's list, or a cost fit its path,
 * are checked here but not stored.  A dump would print them as explicit casts,
 * which truncate where an assignment refuses.  gpml_read_match() adds them.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/heap.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_relation.h"
#include "parser/parse_target.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "algorithms/algorithm.h"
#include "analyze/invocation.h"
#include "bind/binder.h"
#include "common/objects.h"
#include "parser/limits.h"

/* The columns of a query, while they are collected. */
typedef struct Columns
{
	List *values;
	List *names;
} Columns;

const GpmlAdviser *gpml_adviser = NULL;

static void
check_expression_count(int count)
{
	if (count > GPML_MAX_EXPRESSIONS)
		ereport(ERROR, errcode(ERRCODE_TOO_MANY_COLUMNS),
				errmsg("graph query has too many expressions"),
				errdetail("The limit is %d conditions, costs and columns.", GPML_MAX_EXPRESSIONS));
}

static Node *
transform(GpmlBinder *binder, Node *raw)
{
	return transformExpr(binder->pstate, raw, EXPR_KIND_SELECT_TARGET);
}

Node *
gpml_resolve_unknown(GpmlBinder *binder, Node *value, Oid type)
{
	if (exprType(value) != UNKNOWNOID)
		return value;
	return coerce_type(binder->pstate, value, UNKNOWNOID, type, -1, COERCION_IMPLICIT,
					   COERCE_IMPLICIT_CAST, -1);
}

/* A parameter that nothing gave a type here would not agree with its other uses. */
static bool
check_parameter_types(Node *node, ParseState *pstate)
{
	if (node == NULL)
		return false;
	if (IsA(node, Param) && ((Param *) node)->paramtype == UNKNOWNOID)
		ereport(ERROR, errcode(ERRCODE_INDETERMINATE_DATATYPE),
				errmsg("could not determine data type of parameter $%d", ((Param *) node)->paramid),
				parser_errposition(pstate, ((Param *) node)->location));
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, check_parameter_types, pstate, 0);
	return expression_tree_walker(node, check_parameter_types, pstate);
}

Node *
gpml_finish_expression(GpmlBinder *binder, Node *value)
{
	assign_expr_collations(binder->pstate, value);
	if (binder->call != NULL && binder->outer.coerce_parameter != NULL)
		check_parameter_types(value, binder->pstate);
	return value;
}

static Node *
bind_slot(GpmlBinder *binder, GpmlPlace *place)
{
	const GpmlSlot *slot = place->slot;
	List *predicates = NIL;
	Node *raw = gpml_parse_slot(binder->analysis->statement, slot, &predicates);
	Node *value;

	binder->place = place;
	gpml_place_markers(binder, raw, predicates);
	if (slot->property != NULL)
		raw = (Node *) makeSimpleA_Expr(
			AEXPR_OP, "=",
			gpml_make_marker(binder, (GpmlMarker){.entry = slot}, slot->property, slot->start), raw,
			slot->start);
	value = transform(binder, raw);
	gpml_check_expression(binder->analysis, place, value);
	if (place->kind == GPML_PLACE_COUNT)
		value = coerce_to_specific_type(binder->pstate, value, INT8OID,
										slot->is_bound ? "a quantifier" : "a selector");
	else if (place->kind == GPML_PLACE_OPTION)
		value = coerce_to_specific_type(binder->pstate, value, place->option->type,
										psprintf("option \"%s\"", place->option->name));
	else if (place->kind != GPML_PLACE_COST)
		value = coerce_to_boolean(binder->pstate, value, "WHERE");
	else
	{
		value = gpml_resolve_unknown(binder, value, NUMERICOID);
		gpml_note_cost(binder->analysis, place, value);
	}
	return gpml_finish_expression(binder, value);
}

Oid
gpml_declared_type(const GpmlBinder *binder, int column)
{
	const RangeTblFunction *call = binder->call;

	return call != NULL && column < call->funccolcount ? list_nth_oid(call->funccoltypes, column)
													   : TEXTOID;
}

static void
add_column(GpmlBinder *binder, Columns *columns, Node *value, char *name)
{
	int index = list_length(columns->values);

	check_expression_count(binder->analysis->query->nslots + index + 1);
	value = gpml_resolve_unknown(binder, value, gpml_declared_type(binder, index));
	gpml_check_expression(binder->analysis, binder->place, value);
	columns->values = lappend(columns->values, gpml_finish_expression(binder, value));
	columns->names = lappend(columns->names, name);
}

static void
add_all_properties(GpmlBinder *binder, Columns *columns, int variable, int location)
{
	const GpmlAnalysis *analysis = binder->analysis;
	ListCell *cell;

	foreach(cell, gpml_all_properties(binder, variable))
	{
		char *name = pstrdup(analysis->query->graph->properties[lfirst_int(cell)].name);
		GpmlRef *ref = gpml_property_ref(analysis, GPML_REF_PROPERTY, variable, name, location);

		add_column(binder, columns, gpml_read_ref(binder, binder->pstate, ref, location), name);
	}
}

static bool
is_element(const GpmlVariable *variable)
{
	return variable->kind == GPML_VAR_VERTEX || variable->kind == GPML_VAR_EDGE;
}

/* The properties of every named element that is a singleton, and what an algorithm yields. */
static void
add_default_columns(GpmlBinder *binder, Columns *columns, int location)
{
	const GpmlQuery *query = binder->analysis->query;
	ListCell *cell;

	for (int i = 0; i < query->nvariables; i++)
		if (query->variables[i].name != NULL && query->variables[i].depth == 0 &&
			is_element(&query->variables[i]))
			add_all_properties(binder, columns, i, location);
	foreach(cell, gpml_query_outputs(binder->analysis))
	{
		const GpmlYielded *output = lfirst(cell);

		add_column(binder, columns, gpml_read_ref(binder, binder->pstate, output->ref, location),
				   output->name);
	}
}

static void
add_star(GpmlBinder *binder, Columns *columns, const ColumnRef *star)
{
	const GpmlAnalysis *analysis = binder->analysis;
	const char *name;
	int variable;

	if (list_length(star->fields) == 1)
	{
		add_default_columns(binder, columns, star->location);
		return;
	}
	name = strVal(linitial(star->fields));
	variable = gpml_require_variable(analysis, name, star->location);
	if (!is_element(&analysis->query->variables[variable]))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("\"%s\" is %s, and has no properties", name,
					   analysis->query->variables[variable].kind == GPML_VAR_OUTPUT ? "an output"
																					: "a path"),
				parser_errposition(binder->pstate, star->location));
	add_all_properties(binder, columns, variable, star->location);
}

static void
add_target(GpmlBinder *binder, Columns *columns, const ResTarget *target)
{
	ColumnRef *column = (ColumnRef *) target->val;
	char *name = target->name != NULL ? target->name : FigureColname(target->val);

	if (!IsA(column, ColumnRef) || list_length(column->fields) > 2 ||
		!IsA(llast(column->fields), A_Star))
		add_column(binder, columns, transform(binder, target->val), name);
	else if (target->name == NULL)
		add_star(binder, columns, column);
	else
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("a list of all properties cannot have a name"),
				parser_errposition(binder->pstate, target->location));
}

static Columns
bind_columns(GpmlBinder *binder)
{
	const GpmlStatement *statement = binder->analysis->statement;
	Columns columns = {NIL};
	List *predicates = NIL;
	List *targets = NIL;
	ListCell *cell;

	if (statement->columns.text == NULL)
		add_default_columns(binder, &columns, -1);
	else
		targets = gpml_parse_expressions(statement, statement->columns.start,
										 statement->columns.end, &predicates);
	gpml_place_markers(binder, (Node *) targets, predicates);
	foreach(cell, targets)
		add_target(binder, &columns, lfirst_node(ResTarget, cell));
	if (columns.values == NIL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("graph query has no columns"),
				errhint("Write COLUMNS (expression, ...) to say what a match returns."),
				parser_errposition(binder->pstate, statement->pattern_end));
	return columns;
}

/* The column list that the query itself gives. */
static RangeTblFunction *
describe_columns(List *values, List *names)
{
	RangeTblFunction *function = makeNode(RangeTblFunction);
	ListCell *value;
	ListCell *name;

	forboth(value, values, name, names)
	{
		Oid type = exprType(lfirst(value));
		Oid collation = exprCollation(lfirst(value));

		if (!OidIsValid(collation))
			collation = get_typcollation(type);
		gpml_add_column(function, lfirst(name), type, exprTypmod(lfirst(value)), collation);
	}
	return function;
}

static void
check_column_types(const RangeTblFunction *function)
{
	for (int i = 0; i < function->funccolcount; i++)
		CheckAttributeType(strVal(list_nth(function->funccolnames, i)),
						   list_nth_oid(function->funccoltypes, i),
						   list_nth_oid(function->funccolcollations, i), NIL, CHKATYPE_ANYRECORD);
}

/* A column list cannot repeat a name. */
static int
errhint_column_list(const RangeTblFunction *right)
{
	List *taken = NIL;
	StringInfoData list;

	initStringInfo(&list);
	for (int i = 0; i < right->funccolcount; i++)
	{
		String *name = list_nth(right->funccolnames, i);

		if (list_member(taken, name) || strcmp(strVal(name), "?column?") == 0)
			name = makeString(psprintf("column%d", i + 1));
		taken = lappend(taken, name);
		appendStringInfo(&list, "%s%s %s", i > 0 ? ", " : "", quote_identifier(strVal(name)),
						 format_type_with_typemod(list_nth_oid(right->funccoltypes, i),
												  list_nth_int(right->funccoltypmods, i)));
	}
	return errhint("Write AS t (%s).", list.data);
}

static void
check_column_list(const RangeTblFunction *declared, const RangeTblFunction *right)
{
	if (declared->funccolcount != right->funccolcount)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("column list does not fit the graph query"),
				errdetail_plural("The query has %d column, and the list has %d.",
								 "The query has %d columns, and the list has %d.",
								 right->funccolcount, right->funccolcount, declared->funccolcount),
				errhint_column_list(right));
	for (int i = 0; i < right->funccolcount; i++)
	{
		Oid from = list_nth_oid(right->funccoltypes, i);
		Oid to = list_nth_oid(declared->funccoltypes, i);

		if (!can_coerce_type(1, &from, &to, COERCION_ASSIGNMENT))
			ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("column list does not fit the graph query"),
					errdetail("Column %d has type %s, which cannot be assigned to type %s.", i + 1,
							  format_type_be(from), format_type_be(to)),
					errhint_column_list(right));
	}
}

static Node *
make_text(const char *text)
{
	return (Node *) makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1, CStringGetTextDatum(text),
							  false, false);
}

RangeTblFunction *
gpml_describe_result(const GpmlBinder *binder, List *values, List *names)
{
	RangeTblFunction *result = describe_columns(values, names);

	if (binder->call == NULL)
		check_column_types(result);
	else
	{
		check_column_list(binder->call, result);
		*result = *binder->call;
	}
	return result;
}

void
gpml_list_refs(GpmlBinder *binder)
{
	Node *references = make_text(gpml_write_refs(binder->analysis));

	gpml_set_function(binder->pstate, gpml_make_call("bindings", list_make1(references)), "r",
					  binder->analysis->refs);
}

Node *
gpml_make_match(GpmlBinder *binder, ParseState *parent, List *columns)
{
	const GpmlAnalysis *analysis = binder->analysis;
	Relation rights = table_open(gpml_require_object(gpml_relation_oid("rights")), AccessShareLock);
	Query *subquery;

	addRangeTableEntryForRelation(binder->pstate, rights, AccessShareLock, NULL, true, true);
	table_close(rights, NoLock);
	Assert(list_length(binder->pstate->p_rtable) == 2);
	subquery = gpml_make_select(binder->pstate, list_concat_copy(binder->slots, columns));

	/* The planner may add policies, so a cached plan must follow the role and row_security. */
	subquery->hasRowSecurity = true;
	return (Node *) gpml_make_call(
		"match", list_concat(list_make3(gpml_make_graph(analysis->query->graph->relid),
										make_text(gpml_statement_skeleton(analysis->statement)),
										gpml_make_sublink(parent, EXISTS_SUBLINK, subquery)),
							 binder->arguments));
}

void
gpml_open_binder(GpmlBinder *binder, ParseState *parent, GpmlAnalysis *analysis)
{
	check_expression_count(analysis->query->nslots);
	binder->analysis = analysis;
	binder->pstate = make_parsestate(parent);
	binder->pstate->p_sourcetext = analysis->text;
	gpml_install_hooks(binder);
}

static void
advise_on_error(void *binder)
{
	if (gpml_adviser != NULL)
		gpml_adviser->on_error(binder);
}

void
gpml_push_advice(ErrorContextCallback *callback, GpmlBinder *binder)
{
	*callback = (ErrorContextCallback){error_context_stack, advise_on_error, binder};
	error_context_stack = callback;
}

void
gpml_bind_slots(GpmlBinder *binder)
{
	GpmlAnalysis *analysis = binder->analysis;

	gpml_add_function_entry(binder->pstate, "bindings");
	for (int i = 0; i < analysis->query->nslots; i++)
		binder->slots = lappend(binder->slots, bind_slot(binder, &analysis->places[i]));
	gpml_check_selectors(analysis);
	binder->place = &analysis->places[analysis->query->nslots];
}

static RangeTblFunction *
bind_query(GpmlBinder *binder, ParseState *parent, Oid graph, GpmlSource source)
{
	GpmlScript *script = gpml_parse_script(source);
	ErrorContextCallback advice;
	RangeTblFunction *result;
	Columns columns;

	binder->whole = source;
	binder->macros = script->macros;
	if (script->parts != NIL)
		return gpml_lower_script(binder, parent, graph, script);
	gpml_open_binder(binder, parent,
					 gpml_analyze_statement(graph, gpml_parse_tokens(script->tokens)));
	gpml_push_advice(&advice, binder);
	gpml_bind_slots(binder);
	columns = bind_columns(binder);
	error_context_stack = advice.previous;
	if (gpml_adviser != NULL)
		gpml_adviser->on_match(binder, source);
	result = gpml_describe_result(binder, columns.values, columns.names);
	result->funcexpr = gpml_make_match(binder, parent, columns.values);
	gpml_list_refs(binder);
	return result;
}

/* By start, and the longer first. */
static int
compare_names(const ListCell *a, const ListCell *b)
{
	const GpmlSource *left = lfirst(a);
	const GpmlSource *right = lfirst(b);

	return left->start != right->start ? left->start - right->start : right->end - left->end;
}

static List *
outermost_names(List *names)
{
	List *result = NIL;
	int end = 0;
	ListCell *cell;

	list_sort(names, compare_names);
	foreach(cell, names)
	{
		GpmlSource *name = lfirst(cell);

		if (name->start < end)
			continue;
		result = lappend(result, name);
		end = name->end;
	}
	return result;
}

RangeTblFunction *
gpml_bind_match(ParseState *pstate, Oid graph, GpmlSource source, List **outer_names)
{
	GpmlBinder binder = {0};
	RangeTblFunction *result = bind_query(&binder, pstate, graph, source);

	if (outer_names != NULL)
		*outer_names = outermost_names(binder.outer_names);
	return result;
}

RangeTblFunction *
gpml_bind_call(ParseState *pstate, const RangeTblFunction *call, Oid graph, const char *text)
{
	GpmlBinder binder = {.call = call};
	ErrorContextCallback callback;
	RangeTblFunction *result;

	Assert(gpml_calls(call->funcexpr, "graph_table"));
	gpml_refuse_variadic(call->funcexpr);
	gpml_push_source_context(&callback, text);
	result = bind_query(&binder, pstate, graph, (GpmlSource){text, 0, strlen(text)});
	gpml_pop_source_context(&callback);
	return result;
}
