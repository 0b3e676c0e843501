/*
 * names.c
 *		Resolves names and parameters inside a pattern's expressions.
 *
 * A pattern variable hides an outer name, and is hidden by a table or column of
 * a subquery in the expression.  All else goes to the hooks that were in place
 * before, such as those of PL/pgSQL.
 */
#include "postgres.h"

#include "catalog/heap.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_relation.h"
#include "utils/lsyscache.h"

#include "analyze/invocation.h"
#include "bind/binder.h"
#include "bind/functions.h"
#include "parser/limits.h"

/* The four hooks share one state, so they change together.  Returns those that were in place. */
static GpmlHooks
swap_hooks(ParseState *pstate, GpmlHooks hooks)
{
	GpmlHooks before = {pstate->p_pre_columnref_hook, pstate->p_post_columnref_hook,
						pstate->p_paramref_hook, pstate->p_coerce_param_hook,
						pstate->p_ref_hook_state};

	pstate->p_pre_columnref_hook = hooks.pre_column;
	pstate->p_post_columnref_hook = hooks.post_column;
	pstate->p_paramref_hook = hooks.parameter;
	pstate->p_coerce_param_hook = hooks.coerce_parameter;
	pstate->p_ref_hook_state = hooks.state;
	return before;
}

int
gpml_levels_between(const ParseState *inner, const ParseState *outer)
{
	int levels = 0;

	for (; inner != outer; inner = inner->parentParseState)
	{
		Assert(inner != NULL);
		levels++;
	}
	return levels;
}

static bool
has_table(const ParseState *pstate, const char *name)
{
	ListCell *cell;

	foreach(cell, pstate->p_namespace)
	{
		const ParseNamespaceItem *item = lfirst(cell);

		if (item->p_rel_visible && (!item->p_lateral_only || pstate->p_lateral_active) &&
			strcmp(item->p_names->aliasname, name) == 0)
			return true;
	}
	return false;
}

static GpmlFound
find_in(GpmlBinder *binder, const char *name, int location)
{
	int variable;

	if (binder->flow != NULL)
		return gpml_find_in_flow(binder, name, location);
	variable = gpml_find_variable_at(binder->analysis, binder->place, name);

	/* A pattern's own variables cannot say how often it repeats, but the earlier ones of their
	 * names can. */
	if (variable >= 0 && binder->inherits && binder->place->kind == GPML_PLACE_COUNT &&
		gpml_lookup_name(binder->enclosing, binder->enclosing->pstate, name, false, location)
				.scope != NULL)
		variable = -1;
	return variable < 0 ? (GpmlFound){NULL} : (GpmlFound){binder, variable, binder};
}

GpmlFound
gpml_lookup_name(GpmlBinder *binder, ParseState *pstate, const char *name, bool bare, int location)
{
	GpmlFound found = {NULL};

	for (; binder != NULL && found.scope == NULL; binder = binder->enclosing)
		found = find_in(binder, name, location);
	for (; found.scope != NULL && pstate != found.scope->pstate; pstate = pstate->parentParseState)
		if (has_table(pstate, name) || (bare && colNameToVar(pstate, name, true, location) != NULL))
			return (GpmlFound){NULL};
	return found;
}

void
gpml_refuse_name(const GpmlBinder *binder, const char *name, int location)
{
	const GpmlAnalysis *analysis = binder->analysis;
	List *names = NIL;

	for (; binder != NULL; binder = binder->inherits ? binder->enclosing : NULL)
	{
		const GpmlQuery *query = binder->analysis->query;

		for (int i = 0; i < query->nvariables; i++)
			if (query->variables[i].name != NULL && strcmp(query->variables[i].name, name) != 0)
				names = lappend(names, query->variables[i].name);
		if (binder->flow != NULL)
			names = list_concat(names, gpml_names_in_flow(binder, name, location));
	}
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
			errmsg("variable \"%s\" is not declared in the pattern", name),
			gpml_errdetail_call_variable(analysis, name), gpml_errhint_nearest(name, names),
			gpml_errposition(analysis->text, location));
}

GpmlFound
gpml_lookup_column(GpmlBinder *binder, ParseState *pstate, Node *node)
{
	const ColumnRef *column = (ColumnRef *) node;

	if (!IsA(node, ColumnRef) || list_length(column->fields) > 2 ||
		!IsA(linitial(column->fields), String))
		return (GpmlFound){NULL};
	return gpml_lookup_name(binder, pstate, strVal(linitial(column->fields)),
							list_length(column->fields) == 1, column->location);
}

/* Is the reference read once for each row of the aggregate at hand? */
static bool
is_member(const GpmlBinder *owner, const GpmlRef *ref, int location)
{
	int groups = 0;
	ListCell *cell;

	if (owner->aggregate == NULL || !gpml_form_of(ref)->member)
		return false;
	foreach(cell, ref->variables)
		groups += gpml_is_group(owner->analysis, owner->place, lfirst_int(cell));
	if (groups > 0 && groups < list_length(ref->variables))
		ereport(ERROR, errcode(ERRCODE_GROUPING_ERROR),
				errmsg("%s cannot take both group and singleton variables",
					   gpml_form_of(ref)->spelling),
				errhint("Compare their ELEMENT_IDs."),
				gpml_errposition(owner->analysis->text, location));
	return groups > 0;
}

Node *
gpml_read_ref(GpmlBinder *owner, ParseState *pstate, GpmlRef *ref, int location)
{
	bool member;
	int index;
	Var *var;

	/* Such a reference reads no variable. */
	if (owner->flow != NULL)
		owner = gpml_latest_match(owner, ref, location);
	member = is_member(owner, ref, location);
	if (owner->outlet != NULL && !member)
		return gpml_read_outlet(owner, pstate, ref, location);
	index = gpml_share_ref(member ? &owner->aggregate->members : &owner->analysis->refs, ref);
	var = makeVar(1, index + 1, ref->type, ref->typmod, ref->collation,
				  gpml_levels_between(pstate, member ? owner->aggregate->pstate : owner->pstate));
	var->location = location;
	return (Node *) var;
}

void
gpml_note_outer_name(GpmlBinder *binder, const GpmlBinder *owner, int start, int end)
{
	/* An earlier pattern is not around this binder, but its statements are. */
	if (owner != NULL && owner->outlet != NULL)
		owner = owner->enclosing;
	for (; binder != owner; binder = binder->enclosing)
	{
		GpmlSource *name = palloc(sizeof(GpmlSource));

		*name = (GpmlSource){binder->analysis->text, start, end};
		binder->outer_names = lappend(binder->outer_names, name);
	}
}

/* Notes a name of so many parts, or a parameter, for the binders inside the owner. */
static void
note_tokens(GpmlBinder *binder, const GpmlBinder *owner, int location, int parts)
{
	const GpmlTokens *tokens = &binder->analysis->statement->tokens;
	const GpmlToken *first = gpml_token_at(tokens, location);

	if (first->start == location && first + 2 * (parts - 1) < tokens->first + tokens->count)
		gpml_note_outer_name(binder, owner, location, first[2 * (parts - 1)].end);
}

Node *
gpml_read_variable(GpmlFound found, ParseState *pstate, const ColumnRef *column)
{
	const GpmlAnalysis *analysis = found.binder->analysis;
	GpmlRef *ref;

	if (IsA(llast(column->fields), A_Star))
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("\"%s.*\" is allowed only as an item of COLUMNS, and in COUNT",
					   strVal(linitial(column->fields))),
				errhint("The variable alone gives the element as jsonb."),
				parser_errposition(pstate, column->location));
	if (list_length(column->fields) == 1)
		return gpml_bind_variable(found.binder, pstate, found.variable, column->location);
	ref = gpml_property_ref(analysis, GPML_REF_PROPERTY, found.variable,
							strVal(lsecond(column->fields)), column->location);
	return gpml_read_ref(found.binder, pstate, ref, column->location);
}

static Node *
pre_column_hook(ParseState *pstate, ColumnRef *column)
{
	GpmlBinder *binder = pstate->p_ref_hook_state;
	const GpmlMarker *marker = gpml_as_marker(binder, (Node *) column);
	GpmlFound found = gpml_lookup_column(binder, pstate, (Node *) column);
	GpmlHooks own;
	Node *result;

	CHECK_FOR_INTERRUPTS();
	if (marker != NULL && marker->predicate != NULL && marker->predicate->kind == GPML_SUBQUERY)
		return gpml_lower_braces(binder, pstate, marker->predicate->subject);
	if (marker != NULL && marker->aggregate && binder->flow != NULL && pstate == binder->pstate)
		return gpml_bind_in_flow(binder, marker);
	if (marker != NULL)
		return gpml_bind_marker(binder, pstate, marker);
	if (found.scope != NULL)
	{
		note_tokens(binder, found.scope, column->location, list_length(column->fields));
		return found.binder != NULL ? gpml_read_variable(found, pstate, column)
									: gpml_read_value(found, pstate, column);
	}
	if (binder->outer.pre_column == NULL || binder->call != NULL)
		return NULL;
	own = swap_hooks(pstate, binder->outer);
	result = binder->outer.pre_column(pstate, column);
	swap_hooks(pstate, own);
	if (result != NULL)
		note_tokens(binder, binder->enclosing, column->location, list_length(column->fields));
	return result;
}

static bool
reads_above(Node *node, void *level)
{
	if (node != NULL && IsA(node, Var))
		return ((Var *) node)->varlevelsup > *(int *) level;
	return expression_tree_walker(node, reads_above, level);
}

/* PostgreSQL would miss a FROM item, where the user has more likely mistyped a variable. */
static void
report_unknown_variable(GpmlBinder *binder, ParseState *pstate, const ColumnRef *column)
{
	const char *name = strVal(linitial(column->fields));

	for (const ParseState *level = pstate; level != NULL; level = level->parentParseState)
	{
		ListCell *cell;

		foreach(cell, level->p_rtable)
			if (strcmp(lfirst_node(RangeTblEntry, cell)->eref->aliasname, name) == 0)
				return;
	}
	gpml_refuse_name(binder, name, column->location);
}

/* "found" is what PostgreSQL made of the name: an expression, the entry for a star, or NULL. */
static Node *
post_column_hook(ParseState *pstate, ColumnRef *column, Node *found)
{
	GpmlBinder *binder = pstate->p_ref_hook_state;
	int level = gpml_levels_between(pstate, binder->pstate);
	Node *result = NULL;

	if (binder->outer.post_column != NULL && binder->call == NULL)
	{
		GpmlHooks own = swap_hooks(pstate, binder->outer);

		result = binder->outer.post_column(pstate, column, found);
		swap_hooks(pstate, own);
	}
	if (result != NULL ||
		(found != NULL && !IsA(found, RangeTblEntry) && reads_above(found, &level)))
		note_tokens(binder, binder->enclosing, column->location, list_length(column->fields));
	else if (found == NULL && list_length(column->fields) == 2 &&
			 (level == 0 || (binder->aggregate != NULL && pstate == binder->aggregate->pstate)))
		report_unknown_variable(binder, pstate, column);
	else if (found == NULL && binder->flow != NULL && list_length(column->fields) == 1 &&
			 IsA(linitial(column->fields), String))
		gpml_names_in_flow(binder, strVal(linitial(column->fields)), column->location);
	return result;
}

static Node *
outer_parameter(const GpmlBinder *binder, ParseState *pstate, ParamRef *parameter)
{
	GpmlHooks own;
	Node *result;

	if (binder->outer.parameter == NULL)
		return NULL;
	own = swap_hooks(pstate, binder->outer);
	result = binder->outer.parameter(pstate, parameter);
	swap_hooks(pstate, own);
	return result;
}

/* An argument that must be computed outside, once for each run of the query. */
static Node *
read_argument(GpmlBinder *binder, ParseState *pstate, Node *argument, const ParamRef *parameter)
{
	GpmlRef *ref = gpml_make_ref(GPML_REF_ARGUMENT, GPML_TEST_NONE, NIL);

	binder->arguments = list_append_unique_ptr(binder->arguments, argument);
	while (list_nth(binder->arguments, ref->argument) != argument)
		ref->argument++;
	if (ref->argument == GPML_MAX_ARGUMENTS)
		ereport(ERROR, errcode(ERRCODE_TOO_MANY_ARGUMENTS),
				errmsg("graph query has too many arguments"),
				errdetail("The limit is %d, not counting constants and parameters.",
						  GPML_MAX_ARGUMENTS),
				parser_errposition(pstate, parameter->location));
	if (binder->flow != NULL)
		return gpml_read_argument(binder, pstate, ref->argument, parameter->location);
	ref->type = exprType(argument);
	ref->collation = exprCollation(argument);
	if (!OidIsValid(ref->collation))
		ref->collation = get_typcollation(ref->type);
	CheckAttributeType(psprintf("$%d", parameter->number), ref->type, ref->collation, NIL,
					   CHKATYPE_ANYRECORD);
	return gpml_read_ref(binder, pstate, ref, parameter->location);
}

/* A parameter of the statement whose type is still open gets it from its uses in the pattern. */
static Node *
inline_parameter(const GpmlBinder *binder, ParseState *pstate, const Param *given, int location)
{
	Param *copy = copyObject(unconstify(Param *, given));
	ParamRef outer = {.type = T_ParamRef, .number = given->paramid, .location = location};

	copy->location = location;
	if (given->paramtype == UNKNOWNOID && binder->outer.coerce_parameter != NULL)
		return outer_parameter(binder, pstate, &outer);
	return (Node *) copy;
}

static Node *
call_argument(GpmlBinder *binder, ParseState *pstate, const ParamRef *parameter)
{
	List *given = castNode(FuncExpr, binder->call->funcexpr)->args;
	Node *argument;

	if (parameter->number < 1 || parameter->number > list_length(given) - 2)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_PARAMETER),
				errmsg("there is no parameter $%d", parameter->number),
				errhint("Pass its value to gpml.graph_table() after the text of the query."),
				parser_errposition(pstate, parameter->location));
	argument = list_nth(given, parameter->number + 1);
	if (IsA(argument, Param) && ((Param *) argument)->paramkind == PARAM_EXTERN)
		return inline_parameter(binder, pstate, (Param *) argument, parameter->location);
	if (!IsA(argument, Const))
		return read_argument(binder, pstate, argument, parameter);
	argument = copyObject(argument);
	((Const *) argument)->location = parameter->location;
	return argument;
}

static Node *
parameter_hook(ParseState *pstate, ParamRef *parameter)
{
	GpmlBinder *binder = pstate->p_ref_hook_state;

	if (binder->call != NULL)
		return call_argument(binder, pstate, parameter);
	note_tokens(binder, binder->enclosing, parameter->location, 1);
	return outer_parameter(binder, pstate, parameter);
}

static Node *
coerce_parameter_hook(ParseState *pstate, Param *parameter, Oid type, int32 typmod, int location)
{
	GpmlBinder *binder = pstate->p_ref_hook_state;
	GpmlHooks own;
	Node *result;

	if (binder->outer.coerce_parameter == NULL)
		return NULL;
	own = swap_hooks(pstate, binder->outer);
	result = binder->outer.coerce_parameter(pstate, parameter, type, typmod, location);
	swap_hooks(pstate, own);
	return result;
}

void
gpml_install_hooks(GpmlBinder *binder)
{
	for (const ParseState *level = binder->pstate; level != NULL && binder->enclosing == NULL;
		 level = level->parentParseState)
		if (level->p_paramref_hook == parameter_hook)
			binder->enclosing = level->p_ref_hook_state;
	binder->outer =
		swap_hooks(binder->pstate, (GpmlHooks){pre_column_hook, post_column_hook, parameter_hook,
											   coerce_parameter_hook, binder});
}
