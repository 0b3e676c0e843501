/*
 * trend.c
 *		Reasons about SQL expressions.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "access/transam.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"

#include "common/flaws.h"
#include "pattern/trend.h"
#include "store/read/fixed.h"

static Oid
type_of(const Node *expression)
{
	return getBaseType(exprType(expression));
}

bool
gpml_is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

bool
gpml_read_integer(const Node *node, int64 *value)
{
	const Const *constant = (const Const *) node;
	Oid type = getBaseType(exprType(node));

	if (!IsA(node, Const) || constant->constisnull || !gpml_is_integer(type))
		return false;
	*value = type == INT8OID   ? DatumGetInt64(constant->constvalue)
			 : type == INT4OID ? DatumGetInt32(constant->constvalue)
							   : DatumGetInt16(constant->constvalue);
	return true;
}

static bool
is_time(Oid type)
{
	return type == TIMESTAMPOID || type == TIMESTAMPTZOID || type == INTERVALOID;
}

bool
gpml_is_quantity(Oid type)
{
	return gpml_possible_flaws(type) != 0 || type == DATEOID || is_time(type);
}

static bool
is_widening(Oid function)
{
	static const Oid casts[] = {F_INT4_INT2,	F_INT8_INT2,	F_INT8_INT4,   F_NUMERIC_INT2,
								F_NUMERIC_INT4, F_NUMERIC_INT8, F_FLOAT8_INT2, F_FLOAT8_INT4,
								F_FLOAT8_INT8,	F_FLOAT8_FLOAT4};

	for (size_t i = 0; i < lengthof(casts); i++)
	{
		if (casts[i] == function)
			return true;
	}
	return false;
}

Node *
gpml_strip_widening(Node *expression)
{
	for (;;)
	{
		if (IsA(expression, RelabelType) && gpml_is_quantity(type_of(expression)) &&
			type_of((Node *) ((RelabelType *) expression)->arg) == type_of(expression))
			expression = (Node *) ((RelabelType *) expression)->arg;
		else if (IsA(expression, FuncExpr) && is_widening(((FuncExpr *) expression)->funcid))
			expression = linitial(((FuncExpr *) expression)->args);
		else
			return expression;
	}
}

static const OpExpr *
built_in_operator(const Node *expression)
{
	const OpExpr *operation = (const OpExpr *) expression;

	return IsA(expression, OpExpr) && operation->opno < FirstGenbkiObjectId &&
				   list_length(operation->args) == 2
			   ? operation
			   : NULL;
}

/* Comparing arrays or rows calls whatever their elements' types define. */
static int
strategy_of(Oid operator_oid, Oid left_type)
{
	Oid family;

	if (operator_oid >= FirstGenbkiObjectId || type_is_array(left_type) ||
		type_is_rowtype(left_type) || type_is_range(left_type) || type_is_multirange(left_type))
		return InvalidStrategy;
	family = lookup_type_cache(left_type, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
	return OidIsValid(family) ? get_op_opfamily_strategy(operator_oid, family) : InvalidStrategy;
}

int
gpml_comparison_strategy(const Node *expression)
{
	const OpExpr *comparison = built_in_operator(expression);

	return comparison ? strategy_of(comparison->opno, type_of(linitial(comparison->args)))
					  : InvalidStrategy;
}

char
gpml_arithmetic(const Node *expression)
{
	const OpExpr *operation = built_in_operator(expression);
	const char *name = operation ? get_opname(operation->opno) : NULL;
	Oid left;
	Oid right;

	if (name == NULL || name[1] != '\0' || strchr("+-*/", name[0]) == NULL)
		return 0;
	left = type_of(linitial(operation->args));
	right = type_of(lsecond(operation->args));
	if (!gpml_is_quantity(left) || !gpml_is_quantity(right) || is_time(left) != is_time(right))
		return 0;
	return name[0];
}

/* Puts what cannot fail, but is not fixed, in terms that the store knows. */
static Node *
simplify(Node *node, void *context)
{
	CoalesceExpr *choice;

	if (node && IsA(node, Param))
		return (Node *) makeNullConst(exprType(node), -1, exprCollation(node));
	if (node == NULL || !IsA(node, MinMaxExpr) || !gpml_is_quantity(type_of(node)))
		return expression_tree_mutator(node, simplify, context);
	choice = makeNode(CoalesceExpr);
	choice->coalescetype = exprType(node);
	choice->args = (List *) simplify((Node *) ((MinMaxExpr *) node)->args, context);
	return (Node *) choice;
}

bool
gpml_is_total(Node *expression)
{
	return gpml_cannot_fail(simplify(expression, NULL));
}

static bool
is_column(const Node *node, AttrNumber number)
{
	const Var *column = gpml_plain_column(node);

	return column && column->varattno == number;
}

static bool
is_column_or_default(const Node *node, AttrNumber number)
{
	List *choices = IsA(node, CoalesceExpr) ? ((const CoalesceExpr *) node)->args : NIL;

	if (list_length(choices) == 2 && (IsA(lsecond(choices), Const) || IsA(lsecond(choices), Param)))
		node = linitial(choices);
	return is_column(node, number);
}

GpmlTrend
gpml_demanded_trend(Node *condition, AttrNumber earlier, AttrNumber later)
{
	List *arms = is_orclause(condition) ? ((BoolExpr *) condition)->args : NIL;
	int strategy;

	for (int i = 0; i < 2 && list_length(arms) == 2; i++)
	{
		const NullTest *test = list_nth(arms, i);

		if (IsA(test, NullTest) && test->nulltesttype == IS_NULL &&
			is_column((Node *) test->arg, earlier))
			condition = list_nth(arms, 1 - i);
	}
	strategy = gpml_comparison_strategy(condition);
	for (int i = 0; i < 2 && strategy != InvalidStrategy && strategy != BTEqualStrategyNumber; i++)
	{
		if (is_column(list_nth(((OpExpr *) condition)->args, i), later) &&
			is_column_or_default(list_nth(((OpExpr *) condition)->args, 1 - i), earlier))
			return (strategy > BTEqualStrategyNumber) == (i == 0) ? GPML_RISING : GPML_FALLING;
	}
	return GPML_ERRATIC;
}

typedef struct Study
{
	GpmlLeafTrend leaf;
	void *context;
} Study;

static GpmlTrend trend_of(Study *study, Node *expression, bool nan_is_harmless);

static GpmlTrend
opposite(GpmlTrend trend)
{
	return trend == GPML_RISING ? GPML_FALLING : trend == GPML_FALLING ? GPML_RISING : trend;
}

static bool
reads_moving_leaf(Node *node, void *context)
{
	Study *study = context;

	if (node && (IsA(node, Var) || IsA(node, SubPlan)))
		return study->leaf(node, study->context) != GPML_STEADY;
	return expression_tree_walker(node, reads_moving_leaf, context);
}

/* The GpmlFlaws of a constant number; all of them for anything else. */
static int
flaws_of(const Node *expression)
{
	const Const *constant = (const Const *) expression;

	return IsA(expression, Const) && gpml_possible_flaws(constant->consttype) != 0
			   ? gpml_flaw_of(constant->constvalue, constant->constisnull, constant->consttype)
			   : GPML_ALL_FLAWS;
}

/* Months differ in length, and so do days in a time zone: adding those can reverse an order. */
static bool
shifts_evenly(const Node *shift, Oid shifted_type)
{
	const Const *constant = (const Const *) shift;

	if (type_of(shift) != INTERVALOID || shifted_type == INTERVALOID)
		return true;
	return IsA(shift, Const) && !constant->constisnull &&
		   DatumGetIntervalP(constant->constvalue)->month == 0 &&
		   (DatumGetIntervalP(constant->constvalue)->day == 0 || shifted_type == TIMESTAMPOID);
}

/* NaN sorts above all numbers, whichever way the value was moving that became it. */
static GpmlTrend
trend_of_arithmetic(Study *study, const OpExpr *operation, char symbol, bool nan_is_harmless)
{
	Node *left = linitial(operation->args);
	Node *right = lsecond(operation->args);
	GpmlTrend trends[2] = {trend_of(study, left, nan_is_harmless),
						   trend_of(study, right, nan_is_harmless)};
	bool plain_right = !(flaws_of(right) & GPML_FLAW_INFINITE);

	if (symbol == '*' || symbol == '/')
	{
		if (flaws_of(right) == 0)
			return trends[0];
		return symbol == '*' && flaws_of(left) == 0 ? trends[1] : GPML_ERRATIC;
	}
	if (!nan_is_harmless && (gpml_possible_flaws(operation->opresulttype) & GPML_FLAW_INFINITE) &&
		!plain_right && (symbol == '-' || (flaws_of(left) & GPML_FLAW_INFINITE)))
		return GPML_ERRATIC;
	if (!shifts_evenly(right, type_of(left)) || !shifts_evenly(left, type_of(right)))
		return GPML_ERRATIC;
	return trends[0] | (symbol == '-' ? opposite(trends[1]) : trends[1]);
}

/* A lesser side that rises and becomes NaN has only risen further. */
static GpmlTrend
trend_of_comparison(Study *study, const OpExpr *comparison, int strategy)
{
	int lesser = strategy > BTEqualStrategyNumber;
	GpmlTrend low = trend_of(study, list_nth(comparison->args, lesser), true);

	if (strategy == BTEqualStrategyNumber || OidIsValid(comparison->inputcollid) ||
		(is_time(type_of(linitial(comparison->args))) || is_time(type_of(lsecond(comparison->args)))
			 ? type_of(linitial(comparison->args)) != type_of(lsecond(comparison->args))
			 : false))
		return GPML_ERRATIC;
	if (low & GPML_FALLING)
		low = trend_of(study, list_nth(comparison->args, lesser), false);
	return opposite(low) | trend_of(study, list_nth(comparison->args, !lesser), false);
}

static GpmlTrend
trend_of(Study *study, Node *expression, bool nan_is_harmless)
{
	GpmlTrend trend = GPML_STEADY;
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	expression = gpml_strip_widening(expression);
	if (IsA(expression, Var) || IsA(expression, SubPlan))
		return study->leaf(expression, study->context);
	if (!reads_moving_leaf(expression, study) ||
		(IsA(expression, NullTest) && IsA(((NullTest *) expression)->arg, Var)))
		return GPML_STEADY;
	if (IsA(expression, CoalesceExpr) &&
		IsA(gpml_strip_widening(linitial(((CoalesceExpr *) expression)->args)), Var) &&
		!reads_moving_leaf((Node *) list_copy_tail(((CoalesceExpr *) expression)->args, 1), study))
		return trend_of(study, linitial(((CoalesceExpr *) expression)->args), false);
	if (gpml_arithmetic(expression))
		return trend_of_arithmetic(study, (OpExpr *) expression, gpml_arithmetic(expression),
								   nan_is_harmless);
	if (gpml_comparison_strategy(expression) != InvalidStrategy)
		return trend_of_comparison(study, (OpExpr *) expression,
								   gpml_comparison_strategy(expression));
	if (!IsA(expression, BoolExpr))
		return GPML_ERRATIC;
	foreach(cell, ((BoolExpr *) expression)->args)
		trend |= trend_of(study, lfirst(cell), false);
	return ((BoolExpr *) expression)->boolop == NOT_EXPR ? opposite(trend) : trend;
}

GpmlTrend
gpml_trend(Node *expression, GpmlLeafTrend leaf, void *context)
{
	return trend_of(&(Study){leaf, context}, expression, false);
}
