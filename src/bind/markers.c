/*
 * markers.c
 *		Binds the graph predicates and functions, such as IS DIRECTED and SAME.
 *
 * A marker is a ColumnRef of three parts: an empty name, its number, and the
 * name that PostgreSQL should give to a column made from it.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parse_expr.h"
#include "parser/parse_target.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/syscache.h"

#include "bind/binder.h"
#include "bind/functions.h"
#include "common/compat.h"

Node *
gpml_make_marker(GpmlBinder *binder, GpmlMarker marker, const char *name, int location)
{
	ColumnRef *column = makeNode(ColumnRef);

	column->fields =
		list_make3(makeString(""), makeString(psprintf("%d", list_length(binder->markers))),
				   makeString(pstrdup(name)));
	column->location = location;
	binder->markers =
		lappend(binder->markers, memcpy(palloc(sizeof(marker)), &marker, sizeof(marker)));
	return (Node *) column;
}

const GpmlMarker *
gpml_as_marker(const GpmlBinder *binder, const Node *node)
{
	const ColumnRef *column = (const ColumnRef *) node;

	if (!IsA(node, ColumnRef) || list_length(column->fields) != 3 ||
		*strVal(linitial(column->fields)) != '\0')
		return NULL;
	return list_nth(binder->markers, pg_strtoint32(strVal(lsecond(column->fields))));
}

const char *
gpml_call_name(const FuncCall *call)
{
	return list_length(call->funcname) == 1 ? strVal(linitial(call->funcname)) : "";
}

bool
gpml_is_plain_call(const FuncCall *call)
{
	return !call->agg_order && !call->agg_filter && !call->agg_star && !call->agg_distinct &&
		   !call->func_variadic;
}

/* The graph function that a call names, or NULL. */
static const GpmlRefForm *
function_form(const FuncCall *call)
{
	const GpmlRefForm *form = gpml_find_form(gpml_call_name(call));

	return form != NULL && form->function ? form : NULL;
}

/* Of the clauses of an aggregate, a graph function takes only BINDING_COUNT's DISTINCT. */
static bool
fits_form(const FuncCall *call, const GpmlRefForm *form)
{
	FuncCall rest = *call;

	rest.agg_distinct = call->agg_distinct && form->kind != GPML_REF_COUNT;
	return call->over == NULL && gpml_is_plain_call(&rest);
}

static bool
names_sql_function(const FuncCall *call)
{
	return FuncnameGetCandidates(call->funcname, -1, NIL, false, false, false, true) != NULL;
}

/* The name that a raw node is, or NULL. */
static const char *
bare_name(const Node *node)
{
	const ColumnRef *column = (const ColumnRef *) node;

	return IsA(node, ColumnRef) && list_length(column->fields) == 1 &&
				   IsA(linitial(column->fields), String)
			   ? strVal(linitial(column->fields))
			   : NULL;
}

static bool
may_be_aggregate(const FuncCall *call)
{
	CatCList *functions =
		SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(strVal(llast(call->funcname))));
	bool found = strcmp(gpml_call_name(call), "listagg") == 0;

	for (int i = 0; i < functions->n_members; i++)
		found |=
			((Form_pg_proc) GETSTRUCT(&functions->members[i]->tuple))->prokind == PROKIND_AGGREGATE;
	ReleaseSysCacheList(functions);
	return found;
}

typedef struct Placer
{
	GpmlBinder *binder;
	List *predicates;
	int recursive; /* how many WITH RECURSIVE enclose the node */
	int sublinks;  /* how many have been met */
} Placer;

/* The marker takes the node's own place in memory, as raw trees have no mutator. */
static void
replace_node(Node *node, Node *marker)
{
	StaticAssertStmt(sizeof(ColumnRef) <= sizeof(FuncCall), "a marker must fit in a call");
	StaticAssertStmt(sizeof(ColumnRef) <= sizeof(A_Expr), "a marker must fit in an operator");
	memcpy(node, marker, sizeof(ColumnRef));
}

static int
compare_with_predicate(const void *location, const void *cell)
{
	return *(const int *) location -
		   ((GpmlPredicate *) lfirst((const ListCell *) cell))->subject->start;
}

static void
mark_predicate(const Placer *placer, ColumnRef *column)
{
	const ListCell *cell;
	GpmlPredicate *predicate;

	if (placer->predicates == NIL || list_length(column->fields) != 1)
		return;
	cell = bsearch(&column->location, list_head(placer->predicates),
				   list_length(placer->predicates), sizeof(ListCell), compare_with_predicate);
	predicate = cell != NULL ? lfirst(cell) : NULL;
	if (predicate != NULL)
		replace_node((Node *) column,
					 gpml_make_marker(placer->binder, (GpmlMarker){.predicate = predicate},
									  predicate->kind == GPML_SUBQUERY ? predicate->subject->name
																	   : "?column?",
									  column->location));
}

static void
mark_node(const Placer *placer, Node *node, const char *name, int location, bool aggregate)
{
	GpmlMarker marker = {.raw = copyObject(node), .aggregate = aggregate};

	replace_node(node, gpml_make_marker(placer->binder, marker, name, location));
}

static void
mark_call(const Placer *placer, FuncCall *call)
{
	const GpmlRefForm *form = function_form(call);
	const char *name = strVal(llast(call->funcname));
	bool aggregate = (form == NULL || !fits_form(call, form)) && may_be_aggregate(call);

	if (aggregate ? call->over == NULL : form != NULL)
		mark_node(placer, (Node *) call, name, call->location, aggregate);
}

static bool
concatenates_names(const A_Expr *expression)
{
	return expression->kind == AEXPR_OP && list_length(expression->name) == 1 &&
		   strcmp(strVal(linitial(expression->name)), "||") == 0 && expression->lexpr != NULL &&
		   bare_name(expression->lexpr) != NULL && bare_name(expression->rexpr) != NULL;
}

static bool place_markers(Node *node, Placer *placer);

/* Only a call can stand in FROM, so it is not marked, though its arguments may be. */
static void
place_in_from(const RangeFunction *range, Placer *placer)
{
	ListCell *cell;

	foreach(cell, range->functions)
	{
		FuncCall *call = linitial(lfirst_node(List, cell));

		if (IsA(call, FuncCall) && function_form(call) != NULL && !names_sql_function(call))
			ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
					errmsg("%s cannot stand in FROM", function_form(call)->spelling),
					errhint("Pass it to a function such as unnest or jsonb_array_elements."),
					parser_errposition(placer->binder->pstate, call->location));
		raw_expression_tree_walker((Node *) call, place_markers, placer);
	}
}

static bool
place_markers(Node *node, Placer *placer)
{
	bool recursive = node != NULL && IsA(node, WithClause) && ((WithClause *) node)->recursive;
	int sublinks = placer->sublinks;

	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	placer->sublinks += IsA(node, SubLink);
	placer->recursive += recursive;
	if (IsA(node, RangeFunction))
		place_in_from((RangeFunction *) node, placer);
	else
		raw_expression_tree_walker(node, place_markers, placer);
	placer->recursive -= recursive;

	/* PostgreSQL checks recursion in the raw tree, and must see every subquery there. */
	if (placer->recursive > 0 && placer->sublinks != sublinks)
		return false;
	if (IsA(node, FuncCall))
		mark_call(placer, (FuncCall *) node);
	else if (gpml_is_json_aggregate(node))
		mark_node(placer, node, FigureColname(node), exprLocation(node), true);
	else if (IsA(node, A_Expr) && concatenates_names((A_Expr *) node))
		mark_node(placer, node, "?column?", exprLocation(node), false);
	else if (IsA(node, ColumnRef))
		mark_predicate(placer, (ColumnRef *) node);
	return false;
}

void
gpml_place_markers(GpmlBinder *binder, Node *raw, List *predicates)
{
	Placer placer = {binder, predicates};

	place_markers(raw, &placer);
}

/* Adds an operand of a predicate or function.  They must all belong to one pattern. */
static void
add_operand(GpmlBinder **owner, GpmlRef *ref, GpmlFound found, ParseState *pstate, int location)
{
	if (found.binder == NULL)
		ereport(
			ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
			errmsg("operand of %s must be a variable of the pattern", gpml_form_of(ref)->spelling),
			parser_errposition(pstate, location));
	if (ref->variables != NIL && found.binder != *owner)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
			errmsg("operands of %s must belong to one GRAPH_TABLE", gpml_form_of(ref)->spelling),
			errhint("Compare their ELEMENT_IDs."), parser_errposition(pstate, location));
	*owner = found.binder;
	ref->variables = lappend_int(ref->variables, found.variable);
}

static GpmlFound
require_name(GpmlBinder *binder, ParseState *pstate, const char *name, int location)
{
	GpmlFound found = gpml_lookup_name(binder, pstate, name, false, location);

	if (found.binder == NULL)
		gpml_require_variable(binder->analysis, name, location);
	return found;
}

static Node *
bind_predicate(GpmlBinder *binder, ParseState *pstate, const GpmlPredicate *predicate)
{
	static const char *const form_names[] = {[GPML_IS_DIRECTED] = "directed",
											 [GPML_IS_SOURCE_OF] = "source_of",
											 [GPML_IS_DESTINATION_OF] = "destination_of",
											 [GPML_IS_LABELED] = "labeled",
											 [GPML_IS_BOUND] = "bound"};
	const GpmlRefForm *form = gpml_find_form(form_names[predicate->kind]);
	const GpmlToken *operands[] = {predicate->subject, predicate->object};
	GpmlRef *ref = gpml_make_ref(form->kind, form->test, NIL);
	int location = predicate->subject->start;
	GpmlBinder *owner = binder;
	Node *test;

	for (int i = 0; i < form->nvariables; i++)
		add_operand(&owner, ref,
					require_name(binder, pstate, operands[i]->name, operands[i]->start), pstate,
					operands[i]->start);
	ref->labels = predicate->labels;
	test =
		gpml_read_ref(owner, pstate, gpml_complete_ref(owner->analysis, ref, location), location);
	gpml_note_outer_name(binder, owner, location, predicate->end);
	return predicate->negated ? (Node *) makeBoolExpr(NOT_EXPR, list_make1(test), location) : test;
}

static Node *
bind_previous(GpmlBinder *binder, ParseState *pstate, const FuncCall *call, GpmlBinder **owner)
{
	ColumnRef *column = list_length(call->args) == 1 ? linitial(call->args) : NULL;
	GpmlFound found = {NULL};

	if (column != NULL)
		found = gpml_lookup_column(binder, pstate, (Node *) column);
	if (found.binder == NULL || list_length(column->fields) != 2 ||
		!IsA(lsecond(column->fields), String))
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("PREV takes one property of a variable, as in PREV(e.date)"),
				parser_errposition(pstate, call->location));
	*owner = found.binder;
	return gpml_read_ref(*owner, pstate,
						 gpml_property_ref(found.binder->analysis, GPML_REF_PREVIOUS,
										   found.variable, strVal(lsecond(column->fields)),
										   column->location),
						 call->location);
}

static int
tested_property(const GpmlBinder *owner, ParseState *pstate, const FuncCall *call)
{
	const char *name = list_length(call->args) == 2 ? bare_name(lsecond(call->args)) : NULL;

	if (name == NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("PROPERTY_EXISTS takes a variable and the name of a property"),
				parser_errposition(pstate, call->location));
	return gpml_require_property(owner->analysis, name, exprLocation(lsecond(call->args)));
}

/* A singleton is bound once or not at all. */
static Node *
bind_count(GpmlBinder *owner, ParseState *pstate, GpmlRef *ref, int location)
{
	int variable = linitial_int(ref->variables);
	Node *count;

	if (gpml_is_group(owner->analysis, owner->place, variable))
	{
		ref->depth = gpml_visible_depth(owner->analysis, owner->place, variable);
		return gpml_read_ref(owner, pstate, ref, location);
	}
	ref->kind = GPML_REF_BOUND;
	count =
		gpml_read_ref(owner, pstate, gpml_complete_ref(owner->analysis, ref, location), location);
	count = coerce_type(pstate, count, BOOLOID, INT4OID, -1, COERCION_EXPLICIT,
						COERCE_EXPLICIT_CAST, -1);
	return coerce_type(pstate, count, INT4OID, INT8OID, -1, COERCION_EXPLICIT, COERCE_EXPLICIT_CAST,
					   -1);
}

/* BINDING_COUNT(DISTINCT x) of a group is COUNT(DISTINCT x). */
static Node *
count_distinct(GpmlBinder *binder, ParseState *pstate, const FuncCall *call, GpmlBinder **owner)
{
	FuncCall count = *call;

	count.funcname = list_make1(makeString("count"));
	return gpml_bind_aggregate(binder, pstate, (Node *) &count, owner);
}

/* A function of the same name is called if there is one, and its first argument is no variable. */
static bool
is_graph_function(GpmlBinder *binder, ParseState *pstate, const FuncCall *call,
				  const GpmlRefForm *form)
{
	Node *first = call->args == NIL ? NULL : linitial(call->args);

	if (first == NULL ? form->nvariables == 0
					  : gpml_lookup_column(binder, pstate, first).binder != NULL &&
							(bare_name(first) == NULL) == (form->kind == GPML_REF_PREVIOUS))
		return true;
	return !names_sql_function(call);
}

static Node *
bind_function(GpmlBinder *binder, ParseState *pstate, const FuncCall *call, GpmlBinder **owner)
{
	const GpmlRefForm *form = function_form(call);
	GpmlRef *ref = gpml_make_ref(form->kind, form->test, NIL);
	ListCell *cell;

	if (!is_graph_function(binder, pstate, call, form))
		return NULL;
	if (!fits_form(call, form))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("%s is not an aggregate or a window function", form->spelling),
				errhint("Leave out *, DISTINCT, VARIADIC, ORDER BY, FILTER and OVER."),
				parser_errposition(pstate, call->location));
	if (form->kind == GPML_REF_PREVIOUS)
		return bind_previous(binder, pstate, call, owner);
	foreach(cell, call->args)
	{
		const char *name = bare_name(lfirst(cell));
		int location = exprLocation(lfirst(cell));

		add_operand(owner, ref,
					name == NULL ? (GpmlFound){NULL} : require_name(binder, pstate, name, location),
					pstate, location);
		if (form->test == GPML_TEST_PROPERTY)
			break;
	}
	if (form->test == GPML_TEST_PROPERTY)
		ref->property = tested_property(*owner, pstate, call);
	gpml_complete_ref((*owner)->analysis, ref, call->location);
	if (call->agg_distinct &&
		gpml_is_group((*owner)->analysis, (*owner)->place, linitial_int(ref->variables)))
		return count_distinct(binder, pstate, call, owner);
	if (form->kind == GPML_REF_COUNT)
		return bind_count(*owner, pstate, ref, call->location);
	return gpml_read_ref(*owner, pstate, ref, call->location);
}

static int
call_end(const GpmlBinder *binder, int location)
{
	const GpmlToken *token = gpml_token_at(&binder->analysis->statement->tokens, location);

	do
	{
		while (token->kind != '(' && token->kind != GPML_TOKEN_END)
			token++;
		token = gpml_skip_brackets(token);
	} while ((gpml_token_in(token, "within") && gpml_token_in(token + 1, "group")) ||
			 (gpml_token_in(token, "filter") && token[1].kind == '('));
	return token[-1].end;
}

static bool
is_path(GpmlBinder *binder, ParseState *pstate, Node *name)
{
	GpmlFound found = gpml_lookup_column(binder, pstate, name);
	const GpmlVariable *variable =
		found.binder ? &found.binder->analysis->query->variables[found.variable] : NULL;

	return variable != NULL &&
		   (variable->kind == GPML_VAR_PATH || variable->kind == GPML_VAR_SUBPATH);
}

/* As arrays, two paths would be strung together with the vertex between them doubled. */
static void
check_concatenation(GpmlBinder *binder, ParseState *pstate, const A_Expr *expression)
{
	const char *left = quote_identifier(bare_name(expression->lexpr));
	const char *right = quote_identifier(bare_name(expression->rexpr));

	if (is_path(binder, pstate, expression->lexpr) && is_path(binder, pstate, expression->rexpr))
		ereport(
			ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("paths cannot be joined with ||"),
			errhint(
				"If they meet, write (%s - -1) || %s. For the elements of both, write %s::jsonb || %s.",
				left, right, left, right),
			parser_errposition(pstate, expression->location));
}

static Node *
bind_raw(GpmlBinder *binder, ParseState *pstate, const GpmlMarker *marker)
{
	Node *raw = marker->raw;
	int location = IsA(raw, FuncCall) ? ((FuncCall *) raw)->location : exprLocation(raw);
	GpmlBinder *owner = binder;
	Node *result = NULL;

	if (marker->aggregate)
		result = gpml_bind_aggregate(binder, pstate, raw, &owner);
	else if (IsA(raw, FuncCall))
		result = bind_function(binder, pstate, (FuncCall *) raw, &owner);
	else
		check_concatenation(binder, pstate, castNode(A_Expr, raw));

	/* Analysis changes a raw tree, and BETWEEN has it analyse one marker twice. */
	if (result == NULL)
		return transformExpr(pstate, copyObject(raw), pstate->p_expr_kind);
	if (owner != binder)
		gpml_note_outer_name(binder, owner, location, call_end(binder, location));
	return result;
}

Node *
gpml_bind_variable(GpmlBinder *owner, ParseState *pstate, int variable, int location)
{
	GpmlRef *value = gpml_make_ref(GPML_REF_VALUE, GPML_TEST_NONE, list_make1_int(variable));

	return gpml_read_ref(owner, pstate, gpml_complete_ref(owner->analysis, value, location),
						 location);
}

static Node *
bind_entry(GpmlBinder *binder, ParseState *pstate, const GpmlSlot *entry)
{
	const GpmlToken *name = gpml_token_at(&binder->analysis->statement->tokens, entry->start) - 2;

	return gpml_read_ref(binder, pstate,
						 gpml_property_ref(binder->analysis, GPML_REF_PROPERTY,
										   binder->place->scope->pattern->variable, entry->property,
										   name->start),
						 name->start);
}

Node *
gpml_bind_marker(GpmlBinder *binder, ParseState *pstate, const GpmlMarker *marker)
{
	if (marker->predicate != NULL)
		return bind_predicate(binder, pstate, marker->predicate);
	if (marker->entry != NULL)
		return bind_entry(binder, pstate, marker->entry);
	return bind_raw(binder, pstate, marker);
}
