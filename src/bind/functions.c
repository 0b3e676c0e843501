/*
 * functions.c
 *		Binds the graph functions and predicates, as references.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parse_expr.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "bind/functions.h"
#include "common/objects.h"

/* Each pair of them takes a comparison. */
#define MAX_ACROSS_MATCHES 100

/* A variable, where a function or a predicate names it. */
typedef struct Operand
{
	GpmlBinder *owner;
	int variable;
	int location;
} Operand;

/* What version 1.0 would have called for it: a function of the user's, or a cast. */
static bool
is_users_call(const FuncCall *call)
{
	int count = list_length(call->args);
	Oid type = count == 1 ? TypenameGetTypidExtended(gpml_call_name(call), false) : InvalidOid;

	for (FuncCandidateList candidate =
			 FuncnameGetCandidates(call->funcname, count, NIL, true, true, false, true);
		 candidate != NULL; candidate = candidate->next)
		if (!gpml_is_function(candidate->oid, gpml_call_name(call)))
			return true;
	return OidIsValid(type) && !OidIsValid(get_typ_typrelid(type));
}

const GpmlRefForm *
gpml_function_form(const FuncCall *call)
{
	const GpmlRefForm *form = gpml_find_form(gpml_call_name(call));

	return form != NULL && form->function && !(form->yields && is_users_call(call)) ? form : NULL;
}

bool
gpml_calls_first_or_last(const FuncCall *call)
{
	const char *name = gpml_call_name(call);

	return (strcmp(name, "first") == 0 || strcmp(name, "last") == 0) && !is_users_call(call);
}

bool
gpml_selects_field(ParseState *pstate, const FuncCall *call)
{
	Node *argument =
		list_length(call->args) == 1 ? copyObject((Node *) linitial(call->args)) : NULL;

	return argument != NULL &&
		   type_is_rowtype(exprType(transformExpr(pstate, argument, pstate->p_expr_kind)));
}

bool
gpml_fits_form(const FuncCall *call, const GpmlRefForm *form)
{
	FuncCall rest = *call;

	rest.agg_distinct = call->agg_distinct && form->kind != GPML_REF_COUNT;
	return call->over == NULL && gpml_is_plain_call(&rest);
}

bool
gpml_names_sql_function(const FuncCall *call)
{
	return FuncnameGetCandidates(call->funcname, -1, NIL, false, false, false, true) != NULL;
}

const char *
gpml_bare_name(const Node *node)
{
	const ColumnRef *column = (const ColumnRef *) node;

	return IsA(node, ColumnRef) && list_length(column->fields) == 1 &&
				   IsA(linitial(column->fields), String)
			   ? strVal(linitial(column->fields))
			   : NULL;
}

/* The name is NULL if the operand is something else. */
static Operand *
find_operand(GpmlBinder *binder, ParseState *pstate, const GpmlRefForm *form, const char *name,
			 int location)
{
	GpmlFound found =
		name != NULL ? gpml_lookup_name(binder, pstate, name, false, location) : (GpmlFound){NULL};
	Operand *operand = palloc(sizeof(Operand));

	if (name != NULL && found.scope == NULL &&
		gpml_find_variable_at(binder->analysis, binder->place, name) < 0)
		gpml_refuse_name(binder, name, location);
	if (found.binder == NULL)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("operand of %s must be a variable of the pattern", form->spelling),
				gpml_errhint_usage(form), parser_errposition(pstate, location));
	*operand = (Operand){found.binder, found.variable, location};
	return operand;
}

/* The binder to which all the operands belong, or NULL.  With none, it is the given one. */
static GpmlBinder *
common_owner(GpmlBinder *binder, List *operands)
{
	ListCell *cell;

	foreach(cell, operands)
		if (((Operand *) lfirst(cell))->owner != ((Operand *) linitial(operands))->owner)
			return NULL;
	return operands == NIL ? binder : ((Operand *) linitial(operands))->owner;
}

static GpmlRef *
make_ref(const GpmlBinder *owner, const GpmlRefForm *form, List *operands, int location)
{
	GpmlRef *ref = gpml_make_ref(form->kind, form->test, NIL);
	ListCell *cell;

	foreach(cell, operands)
		ref->variables = lappend_int(ref->variables, ((Operand *) lfirst(cell))->variable);
	gpml_check_operands(owner->analysis, form, ref->variables, location);
	return ref;
}

/* Reads a form of one operand.  Its errors speak of another, which allows these kinds there. */
static Expr *
read_for(ParseState *pstate, const char *name, Operand *operand, const GpmlRefForm *written,
		 int kinds)
{
	GpmlRefForm form = *gpml_find_form(name);
	GpmlRef *ref;

	form.spelling = written->spelling;
	form.kinds &= kinds;
	ref = make_ref(operand->owner, &form, list_make1(operand), operand->location);
	return (Expr *) gpml_read_ref(
		operand->owner, pstate, gpml_complete_ref(operand->owner->analysis, ref, operand->location),
		operand->location);
}

static Expr *
compare_texts(Expr *left, Expr *right, bool equal)
{
	Expr *test =
		make_opclause(equal ? TextEqualOperator : get_negator(TextEqualOperator), BOOLOID, false,
					  copyObject(left), copyObject(right), InvalidOid, DEFAULT_COLLATION_OID);

	set_opfuncid((OpExpr *) test);
	return test;
}

static Expr *
is_null(Expr *value)
{
	NullTest *test = makeNode(NullTest);

	test->arg = copyObject(value);
	test->nulltesttype = IS_NULL;
	test->location = -1;
	return (Expr *) test;
}

static Expr *
compare_identifiers(List *identifiers, bool same)
{
	List *tests = NIL;
	List *unbound = NIL;
	ListCell *left;
	ListCell *right;

	foreach(left, identifiers)
	{
		CHECK_FOR_INTERRUPTS();
		unbound = lappend(unbound, is_null(lfirst(left)));
		for_each_from(right, same && foreach_current_index(left) > 0 ? NIL : identifiers,
					  foreach_current_index(left) + 1)
			tests = lappend(tests, compare_texts(lfirst(left), lfirst(right), same));
	}
	if (list_length(tests) == 1)
		return linitial(tests);

	/* One pair that fails would hide an unbound variable. */
	return make_orclause(
		list_make2(make_andclause(tests),
				   make_andclause(list_make2(make_orclause(unbound), makeBoolConst(false, true)))));
}

/* No one match has all the operands, so their identifiers are compared. */
static Node *
bind_across_matches(ParseState *pstate, const GpmlRefForm *form, List *operands, int location)
{
	Operand *first = linitial(operands);
	bool compares = form->kind == GPML_REF_SAME || form->kind == GPML_REF_ALL_DIFFERENT;
	List *identifiers = NIL;
	Expr *vertex;
	ListCell *cell;

	if (form->nvariables != GPML_SEVERAL && form->nvariables != list_length(operands))
		make_ref(first->owner, form, operands, location);
	if (list_length(operands) > MAX_ACROSS_MATCHES)
		ereport(ERROR, errcode(ERRCODE_TOO_MANY_ARGUMENTS),
				errmsg("%s can take at most %d variables of different patterns", form->spelling,
					   MAX_ACROSS_MATCHES),
				parser_errposition(pstate, location));
	foreach(cell, operands)
	{
		Operand *operand = lfirst(cell);

		if (operand->owner->analysis->query->graph->relid !=
			first->owner->analysis->query->graph->relid)
			ereport(ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
					errmsg("operands of %s must belong to one graph", form->spelling),
					errhint("Compare their properties."),
					parser_errposition(pstate, operand->location));
		if (compares)
			identifiers =
				lappend(identifiers, read_for(pstate, "element_id", operand, form, form->kinds));
	}
	if (compares)
		return (Node *) compare_identifiers(identifiers, form->kind == GPML_REF_SAME);
	vertex = read_for(pstate, "element_id", first, form, form->kinds);
	return (Node *) make_andclause(list_make2(
		compare_texts(
			vertex,
			read_for(pstate,
					 form->kind == GPML_REF_SOURCE_OF ? "source_node_id" : "destination_node_id",
					 lsecond(operands), form, ~0),
			true),
		make_orclause(list_make2(read_for(pstate, "directed", lsecond(operands), form, ~0),
								 is_null(vertex)))));
}

Node *
gpml_bind_predicate(GpmlBinder *binder, ParseState *pstate, const GpmlPredicate *predicate)
{
	static const char *const form_names[] = {[GPML_IS_DIRECTED] = "directed",
											 [GPML_IS_SOURCE_OF] = "source_of",
											 [GPML_IS_DESTINATION_OF] = "destination_of",
											 [GPML_IS_LABELED] = "labeled",
											 [GPML_IS_BOUND] = "bound"};
	const GpmlRefForm *form = gpml_find_form(form_names[predicate->kind]);
	const GpmlToken *names[] = {predicate->subject, predicate->object};
	int location = predicate->subject->start;
	List *operands = NIL;
	GpmlBinder *owner;
	Node *test;

	for (int i = 0; i < form->nvariables; i++)
		operands =
			lappend(operands, find_operand(binder, pstate, form, names[i]->name, names[i]->start));
	owner = common_owner(binder, operands);
	if (owner == NULL)
		test = bind_across_matches(pstate, form, operands, location);
	else
	{
		GpmlRef *ref = make_ref(owner, form, operands, location);

		ref->labels = predicate->labels;
		test = gpml_read_ref(owner, pstate, gpml_complete_ref(owner->analysis, ref, location),
							 location);
		gpml_note_outer_name(binder, owner, location, predicate->end);
	}
	return predicate->negated ? (Node *) makeBoolExpr(NOT_EXPR, list_make1(test), location) : test;
}

static GpmlRef *
value_ref(const GpmlBinder *owner, int variable, int location)
{
	return gpml_complete_ref(
		owner->analysis, gpml_make_ref(GPML_REF_VALUE, GPML_TEST_NONE, list_make1_int(variable)),
		location);
}

static Node *
read_as_jsonb(GpmlBinder *owner, ParseState *pstate, GpmlRef *member, GpmlTableTest shape,
			  int location)
{
	GpmlRef *group = gpml_make_ref(GPML_REF_GROUP, shape, NIL);

	group->members = list_make1(member);
	group->depth =
		gpml_visible_depth(owner->analysis, owner->place, linitial_int(member->variables));
	return gpml_read_ref(owner, pstate, gpml_complete_ref(owner->analysis, group, location),
						 location);
}

Node *
gpml_bind_variable(GpmlBinder *owner, ParseState *pstate, int variable, int location)
{
	GpmlRef *value = value_ref(owner, variable, location);

	if (owner->aggregate == NULL && gpml_is_group(owner->analysis, owner->place, variable))
		return read_as_jsonb(owner, pstate, value, GPML_AS_ARRAY, location);
	return gpml_read_ref(owner, pstate, value, location);
}

/* The one argument, if it is x or x.name for a variable x; or NULL. */
static ColumnRef *
only_column(GpmlBinder *binder, ParseState *pstate, const FuncCall *call, GpmlFound *found)
{
	ColumnRef *column = list_length(call->args) == 1 ? linitial(call->args) : NULL;

	*found =
		column != NULL ? gpml_lookup_column(binder, pstate, (Node *) column) : (GpmlFound){NULL};
	return found->binder != NULL && IsA(llast(column->fields), String) ? column : NULL;
}

static Node *
bind_previous(GpmlBinder *binder, ParseState *pstate, const FuncCall *call, GpmlBinder **owner)
{
	GpmlFound found;
	ColumnRef *column = only_column(binder, pstate, call, &found);

	if (column == NULL || list_length(column->fields) != 2)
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

/* A singleton lies under no quantifier here, so it is in no array. */
static Node *
bind_bindings(GpmlBinder *binder, ParseState *pstate, const FuncCall *call, GpmlBinder **owner)
{
	GpmlFound found;
	ColumnRef *column = only_column(binder, pstate, call, &found);
	GpmlRef *member;

	if (column == NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("BINDINGS takes one variable, or one property of a variable"),
				errhint("For the values of an expression, use jsonb_agg or array_agg."),
				parser_errposition(pstate, call->location));
	*owner = found.binder;
	member = list_length(column->fields) == 1
				 ? value_ref(*owner, found.variable, column->location)
				 : gpml_property_ref((*owner)->analysis, GPML_REF_PROPERTY, found.variable,
									 strVal(lsecond(column->fields)), column->location);
	if (gpml_is_group((*owner)->analysis, (*owner)->place, found.variable))
		return read_as_jsonb(*owner, pstate, member, GPML_AS_NESTED, call->location);
	return (Node *) makeFuncExpr(F_TO_JSONB, JSONBOID,
								 list_make1(gpml_read_ref(*owner, pstate, member, call->location)),
								 InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
}

static int
tested_property(const GpmlBinder *owner, ParseState *pstate, const FuncCall *call)
{
	const char *name = list_length(call->args) == 2 ? gpml_bare_name(lsecond(call->args)) : NULL;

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
							(form->kind == GPML_REF_GROUP ||
							 (gpml_bare_name(first) == NULL) == (form->kind == GPML_REF_PREVIOUS)))
		return true;
	return form->yields ? !gpml_selects_field(pstate, call) : !gpml_names_sql_function(call);
}

static List *
find_operands(GpmlBinder *binder, ParseState *pstate, const FuncCall *call, const GpmlRefForm *form)
{
	List *operands = NIL;
	ListCell *cell;

	foreach(cell, call->args)
		if (operands == NIL || form->test != GPML_TEST_PROPERTY)
			operands =
				lappend(operands, find_operand(binder, pstate, form, gpml_bare_name(lfirst(cell)),
											   exprLocation(lfirst(cell))));
	return operands;
}

Node *
gpml_bind_function(GpmlBinder *binder, ParseState *pstate, const FuncCall *call, GpmlBinder **owner)
{
	const GpmlRefForm *form = gpml_function_form(call);
	List *operands;
	GpmlRef *ref;

	if (form == NULL || !is_graph_function(binder, pstate, call, form))
		return NULL;
	if (!gpml_fits_form(call, form))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("%s is not an aggregate or a window function", form->spelling),
				errhint("Leave out *, DISTINCT, VARIADIC, ORDER BY, FILTER and OVER."),
				parser_errposition(pstate, call->location));
	if (form->kind == GPML_REF_PREVIOUS)
		return bind_previous(binder, pstate, call, owner);
	if (form->kind == GPML_REF_GROUP)
		return bind_bindings(binder, pstate, call, owner);
	operands = find_operands(binder, pstate, call, form);
	if (common_owner(binder, operands) == NULL)
		return bind_across_matches(pstate, form, operands, call->location);
	*owner = common_owner(binder, operands);
	ref = make_ref(*owner, form, operands, call->location);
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
