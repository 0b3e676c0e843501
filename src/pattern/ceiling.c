/*
 * ceiling.c
 *		Recognises a ceiling in an SQL expression.
 *
 * By now an aggregate over a group is a SubPlan; src/bind/aggregate.c gives its form.
 */
#include "postgres.h"

#include <math.h>

#include "access/stratnum.h"
#include "access/transam.h"
#include "catalog/pg_type.h"
#include "common/int.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/plannodes.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "common/flaws.h"
#include "common/settings.h"
#include "pattern/ceiling.h"
#include "pattern/trend.h"

/* Of an OR or an IN list. */
#define MAX_ARMS 100

typedef struct Reader
{
	const GpmlQuery *query;
	int varno;
	List *subplans;
	const GpmlRef *group; /* that the aggregates so far range over */
} Reader;

typedef struct Aggregate
{
	const char *name;
	const GpmlRef *group;
	Node *value; /* over the members; NULL for an iteration that a FILTER leaves out */
	bool distinct;
	Oid type;
	Oid collation;
} Aggregate;

typedef struct Unpacking
{
	const SubPlan *subplan;
	const Plan *scan;
	bool failed;
} Unpacking;

static const GpmlRef *
ref_of(const Reader *reader, const Node *node)
{
	const Var *var = (const Var *) node;

	return IsA(node, Var) && var->varno == reader->varno && var->varlevelsup == 0 &&
				   var->varattno > 0 && var->varattno <= reader->query->nrefs
			   ? &reader->query->refs[var->varattno - 1]
			   : NULL;
}

/* Puts an expression of the subplan in terms of the members and of the expression around it. */
static Node *
unpack(Node *node, void *context)
{
	Unpacking *unpacking = context;
	ListCell *number;
	ListCell *argument;

	if (node && IsA(node, Var) && ((Var *) node)->varno == OUTER_VAR)
		return unpack((Node *) list_nth_node(TargetEntry, unpacking->scan->targetlist,
											 ((Var *) node)->varattno - 1)
						  ->expr,
					  context);
	if (node && IsA(node, Var))
	{
		Var *member = copyObject((Var *) node);

		unpacking->failed |= member->varattno <= 0;
		member->varno = GPML_MEMBER_VARNO;
		return (Node *) member;
	}
	if (node && IsA(node, SubPlan))
	{
		unpacking->failed = true;
		return node;
	}
	if (node == NULL || !IsA(node, Param) || ((Param *) node)->paramkind != PARAM_EXEC)
		return expression_tree_mutator(node, unpack, context);
	forboth(number, unpacking->subplan->parParam, argument, unpacking->subplan->args)
	{
		if (lfirst_int(number) == ((Param *) node)->paramid)
			return copyObject(lfirst(argument));
	}
	unpacking->failed = true;
	return node;
}

/* A Sort for DISTINCT or ORDER BY passes its input's columns on as they are. */
static const Plan *
input_of(const Plan *plan)
{
	if (plan == NULL || !IsA(plan, Agg))
		return NULL;
	return IsA(plan->lefttree, Sort) ? plan->lefttree->lefttree : plan->lefttree;
}

/* The plan's one aggregate, if it is built in and reads all that unnest() gives; or NULL. */
static const Aggref *
plain_aggregate(const Plan *plan)
{
	const FunctionScan *scan = (const FunctionScan *) input_of(plan);
	const Aggref *aggregate;
	const FuncExpr *function;

	if (scan == NULL || !IsA(scan, FunctionScan) ||
		((const Agg *) plan)->aggstrategy != AGG_PLAIN || ((const Agg *) plan)->groupingSets ||
		plan->qual || plan->initPlan || list_length(plan->targetlist) != 1 ||
		scan->scan.plan.qual || scan->funcordinality || list_length(scan->functions) != 1)
		return NULL;
	aggregate = (const Aggref *) linitial_node(TargetEntry, plan->targetlist)->expr;
	function = (const FuncExpr *) linitial_node(RangeTblFunction, scan->functions)->funcexpr;
	return IsA(aggregate, Aggref) && aggregate->aggfnoid < FirstGenbkiObjectId &&
				   list_length(aggregate->args) == 1 && IsA(function, FuncExpr) &&
				   function->funcid == F_UNNEST_ANYARRAY
			   ? aggregate
			   : NULL;
}

static Node *
value_if(Node *test, Node *value)
{
	CaseExpr *choice = makeNode(CaseExpr);
	CaseWhen *when = makeNode(CaseWhen);

	when->expr = (Expr *) test;
	when->result = (Expr *) value;
	choice->casetype = exprType(value);
	choice->casecollid = exprCollation(value);
	choice->args = list_make1(when);
	choice->defresult = (Expr *) makeNullConst(choice->casetype, -1, choice->casecollid);
	choice->location = when->location = -1;
	return (Node *) choice;
}

static Node *
truth_test(Node *value, BoolTestType type)
{
	BooleanTest *test = makeNode(BooleanTest);

	test->arg = (Expr *) value;
	test->booltesttype = type;
	test->location = -1;
	return (Node *) test;
}

static Node *
is_not_null(Node *value)
{
	NullTest *test = makeNode(NullTest);

	test->arg = (Expr *) value;
	test->nulltesttype = IS_NOT_NULL;
	test->location = -1;
	return (Node *) test;
}

/* Anybody can write such a subquery, so the members must be of the types that it expects. */
static bool
misreads_rows(Node *node, void *context)
{
	const Reader *reader = context;
	const Var *var = (const Var *) node;
	const GpmlRef *ref;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_walker(node, misreads_rows, context);
	if (var->varno != GPML_MEMBER_VARNO)
		ref = ref_of(reader, node);
	else
		ref = var->varattno <= list_length(reader->group->members)
				  ? list_nth(reader->group->members, var->varattno - 1)
				  : NULL;
	return ref == NULL || ref->type != var->vartype || !gpml_ref_is_plain(reader->query, ref);
}

static bool
read_aggregate(const Reader *reader, const Node *node, Aggregate *result)
{
	const SubPlan *subplan = (const SubPlan *) node;
	const Plan *plan =
		IsA(node, SubPlan) && subplan->subLinkType == EXPR_SUBLINK && reader->subplans
			? list_nth(reader->subplans, subplan->plan_id - 1)
			: NULL;
	const Aggref *aggregate = plain_aggregate(plan);
	Unpacking unpacking = {subplan, input_of(plan)};
	Reader inner = *reader;
	const RangeTblFunction *function;

	if (aggregate == NULL)
		return false;
	function = linitial(((const FunctionScan *) unpacking.scan)->functions);
	inner.group =
		ref_of(reader, unpack(linitial(((FuncExpr *) function->funcexpr)->args), &unpacking));
	*result = (Aggregate){
		.name = get_func_name(aggregate->aggfnoid),
		.group = inner.group,
		.value = unpack((Node *) linitial_node(TargetEntry, aggregate->args)->expr, &unpacking),
		.distinct = aggregate->aggdistinct != NIL,
		.type = aggregate->aggtype,
		.collation = aggregate->inputcollid};
	if (aggregate->aggfilter)
		result->value = value_if(unpack((Node *) aggregate->aggfilter, &unpacking), result->value);
	return !unpacking.failed && inner.group && inner.group->kind == GPML_REF_GROUP &&
		   !misreads_rows(result->value, &inner);
}

static bool
is_named(const Aggregate *aggregate, const char *name)
{
	return strcmp(aggregate->name, name) == 0;
}

static GpmlTrend
trend_of_aggregate(const Aggregate *aggregate)
{
	if (is_named(aggregate, "max") || is_named(aggregate, "bool_or") ||
		is_named(aggregate, "count"))
		return GPML_RISING;
	return is_named(aggregate, "min") || is_named(aggregate, "bool_and") ||
				   is_named(aggregate, "every")
			   ? GPML_FALLING
			   : GPML_ERRATIC;
}

/* Is it arithmetic that the executor can do in floats, on parts that cannot fail? */
static bool
is_amount(const Reader *reader, Node *node)
{
	Aggregate aggregate;

	check_stack_depth();
	node = gpml_strip_widening(node);
	if (gpml_arithmetic(node))
		return is_amount(reader, linitial(((OpExpr *) node)->args)) &&
			   is_amount(reader, lsecond(((OpExpr *) node)->args));
	if (!gpml_is_quantity(getBaseType(exprType(node))))
		return false;
	return gpml_is_total(read_aggregate(reader, node, &aggregate) ? aggregate.value : node);
}

/* Does it read any row?  Clears *only_plainly if it reads a stretch, or anything unknown. */
static bool
reads_rows(const Reader *reader, Node *node, bool *only_plainly)
{
	bool reads = false;
	ListCell *cell;

	*only_plainly = true;
	foreach(cell, pull_vars_of_level(node, 0))
	{
		const GpmlRef *ref = ref_of(reader, lfirst(cell));

		reads |= ref && ref->variables != NIL;
		if (ref ? !gpml_ref_is_plain(reader->query, ref)
				: !IsA(lfirst(cell), Var) || ((Var *) lfirst(cell))->varno == reader->varno)
			*only_plainly = false;
	}
	return reads;
}

/* One that reads no row is evaluated once, as an index's would be. */
static bool
is_bound(const Reader *reader, Node *bound, bool as_amount)
{
	bool only_plainly;
	bool reads = reads_rows(reader, bound, &only_plainly);

	return only_plainly &&
		   (!reads || (as_amount ? is_amount(reader, bound) : gpml_is_total(bound)));
}

static GpmlCeiling *
make_ceiling(GpmlMeasure measure, const GpmlRef *ref, Node *operand)
{
	GpmlCeiling *ceiling = palloc(sizeof(GpmlCeiling));

	*ceiling = (GpmlCeiling){
		.measure = measure, .ref = ref, .operand = operand, .most = INFINITY, .shrink = 1};
	return ceiling;
}

static GpmlCeiling *
read_sum(const Reader *reader, const Node *node)
{
	Aggregate aggregate;

	if (!read_aggregate(reader, node, &aggregate) || aggregate.distinct)
		return NULL;
	if (is_named(&aggregate, "count") && gpml_is_total(aggregate.value))
		return make_ceiling(GPML_MEASURE_SUM, aggregate.group,
							value_if(is_not_null(aggregate.value),
									 (Node *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32),
														Int32GetDatum(1), false, true)));
	if (is_named(&aggregate, "sum") && gpml_possible_flaws(aggregate.type) != 0 &&
		is_amount(reader, aggregate.value))
		return make_ceiling(GPML_MEASURE_SUM, aggregate.group, aggregate.value);
	return NULL;
}

/* Such a cast keeps a whole number's value, or fails. */
static bool
is_narrowing(const Node *node)
{
	Oid function = IsA(node, FuncExpr) ? ((const FuncExpr *) node)->funcid : InvalidOid;

	return function == F_INT2_INT4 || function == F_INT2_INT8 || function == F_INT4_INT8 ||
		   function == F_INT2_NUMERIC || function == F_INT4_NUMERIC || function == F_INT8_NUMERIC;
}

static GpmlCeiling *
read_measure(const Reader *reader, Node *node)
{
	const GpmlRef *ref;

	node = gpml_strip_widening(node);
	if (IsA(node, CoalesceExpr))
		return read_sum(reader, gpml_strip_widening(linitial(((CoalesceExpr *) node)->args)));
	ref = ref_of(reader, node);
	if (ref == NULL)
		return read_sum(reader, node);
	if (ref->kind == GPML_REF_PATH_LENGTH || ref->kind == GPML_REF_PATH_COST)
		return make_ceiling(
			ref->kind == GPML_REF_PATH_COST ? GPML_MEASURE_COST : GPML_MEASURE_LENGTH, ref, NULL);
	return ref->kind == GPML_REF_COUNT ? make_ceiling(GPML_MEASURE_COUNT, ref, NULL) : NULL;
}

static bool
measures_integers(const GpmlCeiling *ceiling)
{
	return gpml_is_integer(ceiling->operand ? getBaseType(exprType(ceiling->operand))
											: ceiling->ref->type);
}

/* Takes casts and constant terms off a whole-number measure, and changes the bound to suit. */
static GpmlCeiling *
solve_for_measure(const Reader *reader, Node *node, Node **bound)
{
	char symbol = gpml_arithmetic(node = gpml_strip_widening(node));
	List *terms = symbol == '+' || symbol == '-' ? ((OpExpr *) node)->args : NIL;
	int side = symbol == '+' && IsA(linitial(terms), Const);
	GpmlCeiling *ceiling;
	int64 most;
	int64 term;

	check_stack_depth();
	if (is_narrowing(node))
		node = linitial(((FuncExpr *) node)->args);
	else if (terms && gpml_is_integer(getBaseType(exprType(node))) &&
			 gpml_read_integer(*bound, &most) && gpml_read_integer(list_nth(terms, !side), &term) &&
			 !(symbol == '+' ? pg_sub_s64_overflow(most, term, &most)
							 : pg_add_s64_overflow(most, term, &most)))
	{
		node = list_nth(terms, side);
		*bound = (Node *) makeConst(INT8OID, -1, InvalidOid, sizeof(int64), Int64GetDatum(most),
									false, FLOAT8PASSBYVAL);
	}
	else
	{
		ceiling = read_measure(reader, node);
		if (ceiling != NULL)
			ceiling->exact = true;
		return ceiling;
	}
	ceiling = solve_for_measure(reader, node, bound);
	if (ceiling == NULL || !measures_integers(ceiling))
		return NULL;
	ceiling->exact = false;
	return ceiling;
}

const GpmlRef *
gpml_summed_member(const GpmlQuery *query, Node *expression, int varno, List *subplans)
{
	const GpmlCeiling *sum = read_sum(&(Reader){query, varno, subplans}, expression);
	const Var *member = sum ? (const Var *) gpml_strip_widening(sum->operand) : NULL;

	if (member == NULL || !IsA(member, Var) || member->varno != GPML_MEMBER_VARNO ||
		sum->ref->depth != 0 || list_length(sum->ref->variables) != 1)
		return NULL;
	return list_nth(sum->ref->members, member->varattno - 1);
}

double
gpml_most_below(const GpmlCeiling *ceiling, double bound)
{
	/* Past this, floats are too coarse to count with. */
	if (!ceiling->integral || fabs(bound) < 1e15)
		return !ceiling->integral ? bound : ceiling->strict ? ceil(bound) - 1 : floor(bound);
	return bound < 0 ? -1 : INFINITY;
}

static GpmlCeiling *
cap_measure(const Reader *reader, Node *measure, int strategy, Node *bound)
{
	GpmlCeiling *ceiling =
		strategy <= BTEqualStrategyNumber ? solve_for_measure(reader, measure, &bound) : NULL;
	int64 constant;

	if (ceiling == NULL || gpml_possible_flaws(getBaseType(exprType(bound))) == 0 ||
		!is_bound(reader, bound, true))
		return NULL;
	ceiling->bound = bound;
	ceiling->strict = strategy == BTLessStrategyNumber;
	ceiling->exact &= strategy != BTEqualStrategyNumber;
	ceiling->integral = measures_integers(ceiling);
	if (gpml_read_integer(bound, &constant))
		ceiling->most = gpml_most_below(ceiling, (double) constant);
	return ceiling;
}

static Node *
replace_subplan(Node *node, void *replacement)
{
	return node && IsA(node, SubPlan) ? replacement
									  : expression_tree_mutator(node, replace_subplan, replacement);
}

/* No value may be over a maximum's cap, or under a minimum's floor. */
static GpmlCeiling *
cap_extreme(const Reader *reader, const OpExpr *comparison, int side, int strategy)
{
	Node *measure = list_nth(comparison->args, side);
	Aggregate aggregate;
	OpExpr *test;
	bool rises;

	if (!read_aggregate(reader, gpml_strip_widening(measure), &aggregate) ||
		trend_of_aggregate(&aggregate) == GPML_ERRATIC || is_named(&aggregate, "count") ||
		aggregate.type != exprType(aggregate.value) ||
		aggregate.collation != comparison->inputcollid || !gpml_is_total(aggregate.value) ||
		!is_bound(reader, list_nth(comparison->args, !side), false))
		return NULL;
	rises = trend_of_aggregate(&aggregate) == GPML_RISING;
	if (rises ? strategy > BTEqualStrategyNumber : strategy < BTEqualStrategyNumber)
		return NULL;
	test = copyObject((OpExpr *) comparison);
	lfirst(list_nth_cell(test->args, side)) = replace_subplan(measure, aggregate.value);
	if (strategy == BTEqualStrategyNumber)
	{
		Oid family =
			lookup_type_cache(getBaseType(exprType(linitial(test->args))), TYPECACHE_BTREE_OPFAMILY)
				->btree_opf;
		Oid types[2];

		op_input_types(test->opno, &types[0], &types[1]);
		test->opno = get_opfamily_member(family, types[0], types[1],
										 rises == (side == 0) ? BTLessEqualStrategyNumber
															  : BTGreaterEqualStrategyNumber);
		if (!OidIsValid(test->opno))
			return NULL;
		test->opfuncid = get_opcode(test->opno);
	}
	return make_ceiling(GPML_MEASURE_EACH, aggregate.group,
						truth_test((Node *) test, IS_NOT_FALSE));
}

/* All the aggregates must range over the same iterations. */
static GpmlTrend
trend_on_prefixes(Node *leaf, void *context)
{
	Reader *reader = context;
	Aggregate aggregate = {.name = "count", .group = ref_of(reader, leaf)};
	bool only_plainly;

	reads_rows(reader, leaf, &only_plainly);
	if (only_plainly)
		return GPML_STEADY;
	if (aggregate.group ? aggregate.group->kind != GPML_REF_COUNT
						: !read_aggregate(reader, leaf, &aggregate))
		return GPML_ERRATIC;
	if (reader->group == NULL)
		reader->group = aggregate.group;
	return reader->group->depth == aggregate.group->depth &&
				   equal(reader->group->variables, aggregate.group->variables)
			   ? trend_of_aggregate(&aggregate)
			   : GPML_ERRATIC;
}

static GpmlCeiling *
cap_comparison(Reader *reader, OpExpr *comparison, int strategy)
{
	for (int side = 0; side < 2; side++)
	{
		int own = side == 0 ? strategy : BTMaxStrategyNumber + 1 - strategy;
		GpmlCeiling *ceiling = cap_measure(reader, list_nth(comparison->args, side), own,
										   list_nth(comparison->args, !side));

		if (ceiling || (ceiling = cap_extreme(reader, comparison, side, own)))
			return ceiling;
	}
	if (gpml_trend((Node *) comparison, trend_on_prefixes, reader) == GPML_FALLING &&
		is_amount(reader, linitial(comparison->args)) &&
		is_amount(reader, lsecond(comparison->args)))
		return make_ceiling(GPML_MEASURE_PREFIX, reader->group, (Node *) comparison);
	return NULL;
}

/* bool_and() must not become false, nor bool_or() true. */
static GpmlCeiling *
cap_truth(const Reader *reader, Node *node, bool wanted)
{
	Aggregate aggregate;

	check_stack_depth();
	if (is_notclause(node))
		return cap_truth(reader, (Node *) get_notclausearg(node), !wanted);
	if (IsA(node, CoalesceExpr))
		return cap_truth(reader, linitial(((CoalesceExpr *) node)->args), wanted);
	if (IsA(node, BooleanTest))
	{
		BoolTestType type = ((BooleanTest *) node)->booltesttype;

		return type == IS_UNKNOWN || type == IS_NOT_UNKNOWN
				   ? NULL
				   : cap_truth(reader, (Node *) ((BooleanTest *) node)->arg,
							   wanted == (type == IS_TRUE || type == IS_NOT_FALSE));
	}
	if (!read_aggregate(reader, node, &aggregate) || aggregate.type != BOOLOID ||
		trend_of_aggregate(&aggregate) != (wanted ? GPML_FALLING : GPML_RISING) ||
		!gpml_is_total(aggregate.value))
		return NULL;
	return make_ceiling(GPML_MEASURE_EACH, aggregate.group,
						truth_test(aggregate.value, wanted ? IS_NOT_FALSE : IS_NOT_TRUE));
}

/* "x IN (1, 2)" as its comparisons, if they are few and constant; or NIL. */
static List *
list_choices(const ScalarArrayOpExpr *test)
{
	const Const *array = lsecond(test->args);
	Oid type = get_base_element_type(exprType((const Node *) array));
	List *arms = NIL;
	ArrayIterator iterator;
	Datum value;
	bool isnull;

	if (!test->useOr || !IsA(array, Const) || array->constisnull || !gpml_is_integer(type))
		return NIL;
	iterator = array_create_iterator(DatumGetArrayTypeP(array->constvalue), 0, NULL);
	while (list_length(arms) <= MAX_ARMS && array_iterate(iterator, &value, &isnull))
	{
		if (!isnull)
			arms = lappend(arms,
						   make_opclause(test->opno, BOOLOID, false, linitial(test->args),
										 (Expr *) makeConst(type, -1, InvalidOid, get_typlen(type),
															value, false, get_typbyval(type)),
										 InvalidOid, InvalidOid));
	}
	return arms;
}

static GpmlCeiling *cap_condition(Reader reader, Node *expression);

/* Of the conjuncts of an arm, the first that caps a measure by a constant; or NULL. */
static GpmlCeiling *
cap_arm(const Reader *reader, Node *arm)
{
	ListCell *cell;

	foreach(cell, make_ands_implicit((Expr *) arm))
	{
		GpmlCeiling *ceiling = cap_condition(*reader, lfirst(cell));

		if (ceiling != NULL && ceiling->bound != NULL && !isinf(ceiling->most))
			return ceiling;
	}
	return NULL;
}

/* If each arm caps the same measure, the highest cap holds. */
static GpmlCeiling *
cap_disjunction(const Reader *reader, List *arms)
{
	GpmlCeiling *highest = NULL;
	ListCell *cell;

	foreach(cell, list_length(arms) <= MAX_ARMS ? arms : NIL)
	{
		GpmlCeiling *ceiling = cap_arm(reader, lfirst(cell));

		if (ceiling == NULL ||
			(highest && (ceiling->measure != highest->measure || ceiling->ref != highest->ref ||
						 !equal(ceiling->operand, highest->operand))))
			return NULL;
		ceiling->exact = false;
		if (highest == NULL || ceiling->most > highest->most ||
			(ceiling->most == highest->most && !ceiling->strict))
			highest = ceiling;
	}
	return highest;
}

static GpmlCeiling *
cap_condition(Reader reader, Node *expression)
{
	int strategy = gpml_comparison_strategy(expression);

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (is_orclause(expression))
		return cap_disjunction(&reader, ((BoolExpr *) expression)->args);
	if (IsA(expression, ScalarArrayOpExpr))
		return cap_disjunction(&reader, list_choices((ScalarArrayOpExpr *) expression));
	return strategy != InvalidStrategy ? cap_comparison(&reader, (OpExpr *) expression, strategy)
									   : cap_truth(&reader, expression, true);
}

GpmlCeiling *
gpml_find_ceiling(const GpmlQuery *query, Node *expression, int varno, List *subplans)
{
	return gpml_prune_prefixes && exprType(expression) == BOOLOID
			   ? cap_condition((Reader){query, varno, subplans}, expression)
			   : NULL;
}
