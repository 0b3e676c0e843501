/*
 * fixed.c
 *		Tells the expressions whose values can be shared.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "store/read/fixed.h"

const Var *
gpml_plain_column(const Node *expression)
{
	while (IsA(expression, RelabelType))
		expression = (const Node *) ((const RelabelType *) expression)->arg;
	return IsA(expression, Var) && ((const Var *) expression)->varno != INNER_VAR &&
				   ((const Var *) expression)->varattno != InvalidAttrNumber
			   ? (const Var *) expression
			   : NULL;
}

bool
gpml_holds_composite(Oid type)
{
	while (type >= FirstGenbkiObjectId)
	{
		char kind = get_typtype(type);

		if (kind == TYPTYPE_COMPOSITE)
			return true;
		type = kind == TYPTYPE_DOMAIN		? getBaseType(type)
			   : kind == TYPTYPE_RANGE		? get_range_subtype(type)
			   : kind == TYPTYPE_MULTIRANGE ? get_multirange_range(type)
											: get_element_type(type);
	}
	return false;
}

/* These raise no error for any row, though the server does not call them leakproof. */
static bool
is_total(Oid function)
{
	switch (function)
	{
		case F_JSONB_OBJECT_FIELD:
		case F_JSONB_OBJECT_FIELD_TEXT:
		case F_JSONB_ARRAY_ELEMENT:
		case F_JSONB_ARRAY_ELEMENT_TEXT:
		case F_JSONB_EXTRACT_PATH:
		case F_JSONB_EXTRACT_PATH_TEXT:
		case F_JSONB_EXISTS:
		case F_LOWER_TEXT:
		case F_UPPER_TEXT:
		case F_NUMERIC_EQ:
		case F_NUMERIC_NE:
		case F_NUMERIC_LT:
		case F_NUMERIC_LE:
		case F_NUMERIC_GT:
		case F_NUMERIC_GE:
			return true;
		default:
			return get_func_leakproof(function);
	}
}

/* What a zone's abbreviation means is a setting. */
static bool
names_time_zone(Oid function)
{
	return function == F_TIMEZONE_TEXT_TIMESTAMP || function == F_TIMEZONE_TEXT_TIMESTAMPTZ ||
		   function == F_TIMEZONE_TEXT_TIMETZ || function == F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT;
}

static bool
function_varies(Oid function, void *total)
{
	return function >= FirstGenbkiObjectId || func_volatile(function) != PROVOLATILE_IMMUTABLE ||
		   names_time_zone(function) || (*(bool *) total && !is_total(function));
}

/* Output functions are called immutable even where a setting governs them. */
static bool
prints_alike(Oid type)
{
	return type == TEXTOID || type == VARCHAROID || type == INT2OID || type == INT4OID ||
		   type == INT8OID || type == NUMERICOID || type == UUIDOID;
}

/* Functions of these read configurations, dictionaries or settings, whatever they are called. */
static bool
type_varies(Oid type)
{
	return type == REGCONFIGOID || type == REGDICTIONARYOID || type == XMLOID ||
		   type == CSTRINGOID || type == RECORDOID || gpml_holds_composite(type);
}

static bool
varies(Node *node, void *total)
{
	if (node == NULL)
		return false;
	switch (nodeTag(node))
	{
		case T_List:
		case T_CaseWhen:
			return expression_tree_walker(node, varies, total);
		case T_Var:
			return ((Var *) node)->varattno <= 0 || type_varies(exprType(node));
		case T_MinMaxExpr:
			if (*(bool *) total || exprType(node) >= FirstGenbkiObjectId)
				return true;
			break;
		case T_ArrayExpr:
			if (*(bool *) total && ((ArrayExpr *) node)->multidims)
				return true;
			break;
		case T_CoerceViaIO:
			if (!prints_alike(exprType((Node *) ((CoerceViaIO *) node)->arg)))
				return true;
			break;
		case T_ArrayCoerceExpr:
		case T_BooleanTest:
		case T_BoolExpr:
		case T_CaseExpr:
		case T_CaseTestExpr:
		case T_CoalesceExpr:
		case T_CollateExpr:
		case T_Const:
		case T_DistinctExpr:
		case T_FuncExpr:
		case T_NullIfExpr:
		case T_NullTest:
		case T_OpExpr:
		case T_RelabelType:
		case T_ScalarArrayOpExpr:
			break;
		default:
			return true;
	}
	return type_varies(exprType(node)) || check_functions_in_node(node, function_varies, total) ||
		   expression_tree_walker(node, varies, total);
}

bool
gpml_is_fixed(const Node *expression)
{
	return !varies((Node *) expression, &(bool){false});
}

bool
gpml_cannot_fail(const Node *expression)
{
	return !varies((Node *) expression, &(bool){true});
}
