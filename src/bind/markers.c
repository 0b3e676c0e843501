/*
 * markers.c
 *		Marks what may read the graph in a raw tree, such as IS DIRECTED and SAME.
 *
 * A marker is a ColumnRef of three parts: an empty name, its number, and the
 * name that PostgreSQL should give to a column made from it.
 */
#include "postgres.h"

#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_expr.h"
#include "parser/parse_target.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/syscache.h"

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

static bool
may_be_aggregate(const FuncCall *call)
{
	CatCList *functions =
		SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(strVal(llast(call->funcname))));
	bool found = strcmp(gpml_call_name(call), "listagg") == 0 || gpml_calls_first_or_last(call);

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
	/* Only the node itself is overwritten, and copying many operands could not be cancelled. */
	GpmlMarker marker = {.raw = IsA(node, FuncCall)
									? memcpy(palloc(sizeof(FuncCall)), node, sizeof(FuncCall))
									: copyObjectImpl(node),
						 .aggregate = aggregate};

	replace_node(node, gpml_make_marker(placer->binder, marker, name, location));
}

static void
mark_call(const Placer *placer, FuncCall *call)
{
	const GpmlRefForm *form = gpml_function_form(call);
	const char *name = strVal(llast(call->funcname));
	bool aggregate = (form == NULL || !gpml_fits_form(call, form)) && may_be_aggregate(call);

	if (aggregate ? call->over == NULL : form != NULL)
		mark_node(placer, (Node *) call, name, call->location, aggregate);
}

static bool
concatenates_names(const A_Expr *expression)
{
	return expression->kind == AEXPR_OP && list_length(expression->name) == 1 &&
		   strcmp(strVal(linitial(expression->name)), "||") == 0 && expression->lexpr != NULL &&
		   gpml_bare_name(expression->lexpr) != NULL && gpml_bare_name(expression->rexpr) != NULL;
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

		if (IsA(call, FuncCall) && gpml_function_form(call) != NULL &&
			!gpml_names_sql_function(call))
			ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
					errmsg("%s cannot stand in FROM", gpml_function_form(call)->spelling),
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
	const char *left = quote_identifier(gpml_bare_name(expression->lexpr));
	const char *right = quote_identifier(gpml_bare_name(expression->rexpr));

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
		result = gpml_bind_function(binder, pstate, (FuncCall *) raw, &owner);
	else
		check_concatenation(binder, pstate, castNode(A_Expr, raw));

	/* Analysis changes a raw tree, and BETWEEN has it analyse one marker twice. */
	if (result == NULL)
		return transformExpr(pstate, copyObject(raw), pstate->p_expr_kind);
	if (owner != binder)
		gpml_note_outer_name(binder, owner, location, call_end(binder, location));
	return result;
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
		return gpml_bind_predicate(binder, pstate, marker->predicate);
	if (marker->entry != NULL)
		return bind_entry(binder, pstate, marker->entry);
	return bind_raw(binder, pstate, marker);
}
