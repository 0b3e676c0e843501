/*
 * soundness.c
 *		Proves that a cost is never NULL, negative or infinite, or a summand never negative.
 *
 * The proof follows the expression down to columns and asks the store about
 * those, so it runs none of the user's functions on rows that no path may reach.
 * PostgreSQL's arithmetic raises an error where it would overflow, so it makes no
 * infinity out of finite numbers.
 */
#include "postgres.h"

#include "access/transam.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "common/flaws.h"
#include "common/settings.h"
#include "executor/state.h"

typedef struct Proof
{
	GpmlScan *scan;
	int table;	   /* whose columns the Vars are, or -1 if they are references */
	uint64 effort; /* as a number of edges visited */
} Proof;

/* A built-in function or operator on numbers, whose result has only flaws that an argument has. */
typedef struct Rule
{
	const char *name;
	int adds;	 /* and these */
	int removes; /* but never these */
} Rule;

static const Rule rules[] = {
	{"+"},
	{"*"},
	{"/"},
	{"-", .adds = GPML_FLAW_NEGATIVE},
	{"abs", .removes = GPML_FLAW_NEGATIVE},
	{"sqrt", .removes = GPML_FLAW_NEGATIVE},
	{"ceil"},
	{"ceiling"},
	{"floor"},
	{"round"},
	{"trunc"},
	{"int2"},
	{"int4"},
	{"int8"},
	{"float4"},
	{"float8"},
	{"numeric"},
};

static bool may_have(const Proof *proof, Node *value, int flaws);

static bool
any_may_have(const Proof *proof, List *values, int flaws)
{
	ListCell *cell;

	foreach(cell, values)
	{
		if (may_have(proof, lfirst(cell), flaws))
			return true;
	}
	return false;
}

static bool
all_may_have(const Proof *proof, List *values, int flaws)
{
	ListCell *cell;

	foreach(cell, values)
	{
		if (!may_have(proof, lfirst(cell), flaws))
			return false;
	}
	return true;
}

static bool
call_may_have(const Proof *proof, const char *name, List *arguments, int flaws)
{
	for (size_t i = 0; name && i < lengthof(rules); i++)
	{
		if (strcmp(rules[i].name, name) != 0)
			continue;
		if (flaws & rules[i].adds)
			return true;

		return any_may_have(proof, arguments, flaws & ~rules[i].removes);
	}
	return true;
}

/* COALESCE, GREATEST and LEAST pass over NULLs. */
static bool
choice_may_have(const Proof *proof, List *values, int flaws, bool greatest)
{
	if (!all_may_have(proof, values, flaws & GPML_FLAW_NULL))
		flaws &= ~GPML_FLAW_NULL;
	if (greatest && (flaws & GPML_FLAW_NEGATIVE) &&
		!all_may_have(proof, values, GPML_FLAW_NULL | GPML_FLAW_NEGATIVE))
		flaws &= ~GPML_FLAW_NEGATIVE;
	return (flaws & GPML_FLAW_NULL) || any_may_have(proof, values, flaws);
}

static bool
case_may_have(const Proof *proof, const CaseExpr *choice, int flaws)
{
	List *results = list_make1(choice->defresult);
	ListCell *cell;

	foreach(cell, choice->args)
		results = lappend(results, lfirst_node(CaseWhen, cell)->result);
	return any_may_have(proof, results, flaws);
}

static bool
property_may_have(const Proof *proof, const GpmlRef *ref, int flaws)
{
	GpmlScan *scan = proof->scan;
	int variable = linitial_int(ref->variables);

	if ((flaws & GPML_FLAW_NULL) &&
		(ref->kind == GPML_REF_PREVIOUS || scan->query->variables[variable].conditional))
		return true;
	foreach_member(table, scan->search->shape->variable_tables[variable])
	{
		Node *value = (Node *) scan->query->graph->tables[table].properties[ref->property];

		if (value ? may_have(&(Proof){scan, table, proof->effort}, value, flaws)
				  : (flaws & GPML_FLAW_NULL) != 0)
			return true;
	}
	return false;
}

static bool
variable_may_have(const Proof *proof, const Var *var, int flaws)
{
	GpmlScan *scan = proof->scan;
	const GpmlRef *ref;

	if (proof->table >= 0)
		return gpml_store_may_have_by_now(scan->store, proof->table, var, flaws, proof->effort);
	ref = &scan->query->refs[var->varattno - 1];
	if (ref->kind == GPML_REF_PROPERTY || ref->kind == GPML_REF_PREVIOUS)
		return property_may_have(proof, ref, flaws);
	return ref->kind != GPML_REF_ARGUMENT ||
		   (flaws & gpml_flaw_of(scan->arguments[ref->argument].value,
								 scan->arguments[ref->argument].isnull, getBaseType(ref->type)));
}

static int
parameter_flaw(GpmlScan *scan, Param *parameter)
{
	bool isnull;
	Datum value = ExecEvalExpr(gpml_init_late(scan, (Expr *) parameter), scan->scratch, &isnull);

	return gpml_flaw_of(value, isnull, getBaseType(parameter->paramtype));
}

/* Errs towards yes. */
static bool
may_have(const Proof *proof, Node *value, int flaws)
{
	Oid type = getBaseType(exprType(value));

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (gpml_possible_flaws(type) == 0)
		return flaws != 0;
	flaws &= gpml_possible_flaws(type);
	if (flaws == 0)
		return false;
	switch (nodeTag(value))
	{
		case T_Const:
			return flaws & gpml_flaw_of(((Const *) value)->constvalue,
										((Const *) value)->constisnull, type);
		case T_Param:
			return ((Param *) value)->paramkind != PARAM_EXTERN ||
				   (flaws & parameter_flaw(proof->scan, (Param *) value));
		case T_Var:
			return variable_may_have(proof, (Var *) value, flaws);
		case T_RelabelType:
			return may_have(proof, (Node *) ((RelabelType *) value)->arg, flaws);
		case T_OpExpr:
			return ((OpExpr *) value)->opno >= FirstGenbkiObjectId ||
				   call_may_have(proof, get_opname(((OpExpr *) value)->opno),
								 ((OpExpr *) value)->args, flaws);
		case T_FuncExpr:
			return ((FuncExpr *) value)->funcid >= FirstGenbkiObjectId ||
				   call_may_have(proof, get_func_name(((FuncExpr *) value)->funcid),
								 ((FuncExpr *) value)->args, flaws);
		case T_CoalesceExpr:
			return choice_may_have(proof, ((CoalesceExpr *) value)->args, flaws, false);
		case T_MinMaxExpr:
			return choice_may_have(proof, ((MinMaxExpr *) value)->args, flaws,
								   ((MinMaxExpr *) value)->op == IS_GREATEST);
		case T_CaseExpr:
			return case_may_have(proof, (CaseExpr *) value, flaws);
		default:
			return true;
	}
}

static bool
is_free_of(GpmlScan *scan, Node *value, int flaws, uint64 effort)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "gpml proof", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	bool sound = !may_have(&(Proof){scan, -1, effort}, value, flaws);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	return sound;
}

bool
gpml_cost_is_sound(GpmlHost *host, const GpmlCondition *condition)
{
	GpmlScan *scan = gpml_scan_of(host);

	if (condition->step_of)
		return is_free_of(scan, condition->expression, GPML_FLAW_NEGATIVE,
						  scan->search->machine.edges_visited);
	return gpml_prove_costs &&
		   is_free_of(scan, condition->expression, GPML_ALL_FLAWS, PG_UINT64_MAX);
}
