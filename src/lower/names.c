/*
 * names.c
 *		The names in the table of bindings, and what they stand for.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_func.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "lower/lower.h"

GpmlName *
gpml_flow_name(const GpmlRowFlow *flow, const char *name, int location)
{
	GpmlName *found = NULL;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, flow->names)
	{
		if (strcmp(((GpmlName *) lfirst(cell))->name, name) != 0)
			continue;
		if (found != NULL)
			ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_COLUMN),
					errmsg("name \"%s\" is ambiguous", name),
					errhint("Give the items that have it different names, with AS."),
					parser_errposition(flow->hooks, location));
		found = lfirst(cell);
	}
	return found;
}

GpmlFound
gpml_find_in_flow(GpmlBinder *binder, const char *name, int location)
{
	const GpmlName *found = gpml_flow_name(binder->flow, name, location);

	return found == NULL ? (GpmlFound){NULL}
						 : (GpmlFound){found->owner, found->variable, binder, found};
}

/* Raises an error if the missing name is one that an earlier statement had. */
List *
gpml_names_in_flow(const GpmlBinder *binder, const char *missing, int location)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, binder->flow->names)
	{
		GpmlName *name = lfirst(cell);

		if (strcmp(name->name, missing) == 0)
			ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
					errmsg("\"%s\" is a value, and not a variable of a pattern", missing),
					errhint("If it holds a vertex as jsonb, write MATCH (%s) first.",
							quote_identifier(missing)),
					parser_errposition(binder->pstate, location));
		names = lappend(names, name->name);
	}
	if (list_member(binder->flow->dropped, makeString(unconstify(char *, missing))))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("name \"%s\" is no longer visible here", missing),
				errhint("List it among the items of each WITH or RETURN before this place."),
				parser_errposition(binder->pstate, location));
	return names;
}

/* Each declaration's labels hold, or in a union one's. */
GpmlLabelExpr *
gpml_known_labels(const GpmlDeclarations *declarations)
{
	GpmlLabelExpr *labels = palloc0(sizeof(GpmlLabelExpr));
	ListCell *cell;

	labels->kind = declarations->alternatives ? GPML_LABEL_OR : GPML_LABEL_AND;
	labels->location = -1;
	foreach(cell, declarations->scopes)
	{
		const GpmlPattern *element = ((GpmlScope *) lfirst(cell))->pattern;

		if (element->labels != NULL)
			labels->operands = lappend(labels->operands, element->labels);
		else if (declarations->alternatives)
			return NULL;
	}
	if (list_length(labels->operands) > 1)
		return labels;
	return labels->operands != NIL ? linitial(labels->operands) : NULL;
}

GpmlName *
gpml_name_variable(GpmlBinder *owner, int variable)
{
	const GpmlAnalysis *analysis = owner->analysis;
	const GpmlVariable *declared = &analysis->query->variables[variable];
	GpmlName *name = palloc(sizeof(GpmlName));

	*name = (GpmlName){.name = declared->name,
					   .kind = GPML_NAME_VARIABLE,
					   .owner = owner,
					   .variable = variable,
					   .is_edge = declared->kind == GPML_VAR_EDGE,
					   .nullable = declared->conditional,
					   .graph = analysis->query->graph->relid};
	name->is_element = !gpml_is_group(analysis, owner->place, variable) &&
					   (name->is_edge || declared->kind == GPML_VAR_VERTEX);
	if (name->is_element)
		name->labels = gpml_known_labels(&analysis->declarations[variable]);

	/* Labels that no table has would leave it without properties, where now they are merely never
	 * read. */
	if (name->labels != NULL &&
		bms_is_empty(gpml_tables_with_labels(analysis, name->labels, declared->tables)))
		name->labels = NULL;
	return name;
}

GpmlName *
gpml_make_value(char *name, GpmlLevel *level, Node *expression)
{
	GpmlName *result = palloc(sizeof(GpmlName));

	*result = (GpmlName){.name = name, .kind = GPML_NAME_VALUE, .value = {level, expression}};
	return result;
}

void
gpml_declare(GpmlRowFlow *flow, GpmlName *name, int location)
{
	if (gpml_flow_name(flow, name->name, location) != NULL)
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_ALIAS),
				errmsg("name \"%s\" is already in use", name->name),
				errhint("Choose another, or leave the earlier one out of a WITH."),
				parser_errposition(flow->hooks, location));
	flow->names = lappend(flow->names, name);
}

static bool
is_in_macro(const GpmlBinder *binder)
{
	const GpmlSlot *slot = binder->place != NULL ? binder->place->slot : NULL;

	return slot != NULL && slot->use > 0 && binder->analysis->statement->call == NULL;
}

/* What a macro declares is its own, so braces in it join only on that. */
GpmlFound
gpml_find_bound(GpmlRowFlow *flow, const char *name, int location)
{
	GpmlFound found = gpml_lookup_name(flow->binder, flow->level->pstate, name, false, location);
	const GpmlBinder *binder = flow->binder;

	while (binder != found.scope && binder->inherits && !is_in_macro(binder))
		binder = binder->enclosing;
	if (binder != found.scope ||
		(is_in_macro(binder) && binder->analysis->query->variables[found.variable].name != NULL))
		return (GpmlFound){NULL};
	return found;
}

GpmlName *
gpml_find_variable_name(GpmlRowFlow *flow, const char *name, int location)
{
	GpmlFound found = gpml_find_bound(flow, name, location);
	GpmlName *result;

	if (found.scope == flow->binder)
		return found.name->kind != GPML_NAME_VALUE ? unconstify(GpmlName *, found.name) : NULL;
	if (found.binder == NULL)
		return NULL;
	result = gpml_name_variable(found.binder, found.variable);
	result->name = pstrdup(name);
	result->nullable |= found.name != NULL && found.name->nullable;
	return result->is_element ? result : NULL;
}

static Node *
read_name(GpmlFound found, ParseState *pstate, int location)
{
	return gpml_read_in(found.scope->flow, pstate, found.name->value,
						(GpmlRead){.name = found.name->name}, location);
}

Node *
gpml_found_id(GpmlRowFlow *flow, GpmlFound found, int location)
{
	ParseState *pstate = flow->level->pstate;
	GpmlRef *ref;

	if (found.binder == NULL)
		return read_name(found, pstate, location);
	ref = gpml_make_ref(GPML_REF_ELEMENT_ID, GPML_TEST_NONE, list_make1_int(found.variable));
	return gpml_read_ref(found.binder, pstate,
						 gpml_complete_ref(found.binder->analysis, ref, location), location);
}

Node *
gpml_name_id(GpmlRowFlow *flow, const GpmlName *name, int location)
{
	Assert(name->is_element);
	return gpml_found_id(flow, (GpmlFound){name->owner, name->variable, flow->binder, name},
						 location);
}

Node *
gpml_name_value(GpmlRowFlow *flow, const GpmlName *name, int location)
{
	GpmlFound found = {name->owner, name->variable, flow->binder, name};
	ColumnRef column = {T_ColumnRef, list_make1(makeString(name->name)), location};

	return name->kind == GPML_NAME_VARIABLE
			   ? gpml_read_variable(found, flow->level->pstate, &column)
			   : gpml_read_value(found, flow->level->pstate, &column);
}

static int
errhint_jsonb(const char *name, Node *field)
{
	name = quote_identifier(name);
	return errhint(
		"If it holds a vertex, write MATCH (%s) first. For a member of the object, write %s ->> %s.",
		name, name, IsA(field, String) ? quote_literal_cstr(strVal(field)) : "'key'");
}

static bool
has_field(Node *row, const char *name)
{
	TupleDesc columns = get_expr_result_tupdesc(row, true);

	for (int i = 0; columns != NULL && i < columns->natts; i++)
		if (strcmp(NameStr(TupleDescAttr(columns, i)->attname), name) == 0)
			return true;
	return false;
}

Node *
gpml_read_value(GpmlFound found, ParseState *pstate, const ColumnRef *column)
{
	Node *value = read_name(found, pstate, column->location);
	Node *field = llast(column->fields);
	Node *result = NULL;

	/* gpml_fetch_mentioned() has seen the name. */
	if (found.name->kind != GPML_NAME_VALUE)
		elog(ERROR, "element \"%s\" has not been fetched", found.name->name);
	if (list_length(column->fields) == 1)
		return value;

	/* Failing a field, the server would read x.name as name(x). */
	if (IsA(field, String) && type_is_rowtype(exprType(value)) && has_field(value, strVal(field)))
		result = ParseFuncOrColumn(pstate, list_make1(field), list_make1(value), pstate->p_last_srf,
								   NULL, false, column->location);
	if (result == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("\"%s\" is a value of type %s, and has no property \"%s\"", found.name->name,
					   format_type_be(exprType(value)), IsA(field, String) ? strVal(field) : "*"),
				exprType(value) == JSONBOID ? errhint_jsonb(found.name->name, field) : 0,
				parser_errposition(pstate, column->location));
	return result;
}
