/*
 * on_table.c
 *		Puts expressions over references in terms of one element table.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_opfamily.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "pattern/on_table.h"
#include "store/read/fixed.h"

typedef struct Translation
{
	const GpmlQuery *query;
	int varno;
	Bitmapset *variables;
	int table;
	List *parameters;
	bool reads_row;
	bool failed;
} Translation;

static Node *
make_parameter(Translation *translation, Node *value)
{
	Param *parameter = makeNode(Param);

	translation->parameters = lappend(translation->parameters, value);
	parameter->paramkind = PARAM_EXTERN;
	parameter->paramid = list_length(translation->parameters);
	parameter->paramtype = exprType(value);
	parameter->paramtypmod = exprTypmod(value);
	parameter->paramcollid = exprCollation(value);
	parameter->location = -1;
	return (Node *) parameter;
}

static Node *
translate_ref(Translation *translation, Var *var)
{
	const GpmlRef *ref = &translation->query->refs[var->varattno - 1];
	Expr *property;

	if (!bms_overlap(gpml_ref_variables(ref), translation->variables))
		return make_parameter(translation, (Node *) var);
	translation->reads_row = true;
	if (ref->kind == GPML_REF_IN_TABLES)
		return makeBoolConst(bms_is_member(translation->table, ref->tables), false);
	if (ref->kind != GPML_REF_PROPERTY)
	{
		translation->failed = true;
		return (Node *) var;
	}
	property = translation->query->graph->tables[translation->table].properties[ref->property];
	return property ? (Node *) copyObject(property)
					: (Node *) makeNullConst(var->vartype, var->vartypmod, var->varcollid);
}

static Node *
translate(Node *node, void *context)
{
	Translation *translation = context;

	if (node == NULL)
		return NULL;
	CHECK_FOR_INTERRUPTS();
	if (IsA(node, Var) && ((Var *) node)->varno == translation->varno &&
		((Var *) node)->varlevelsup == 0)
		return translate_ref(translation, (Var *) node);
	if (IsA(node, Var) || IsA(node, Param))
		return make_parameter(translation, node);
	if (IsA(node, SubLink) || IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) ||
		IsA(node, PlaceHolderVar))
	{
		translation->failed = true;
		return node;
	}
	return expression_tree_mutator(node, translate, context);
}

/* An operand that does not read the row becomes one parameter, which an index can be given. */
static Node *
translate_operand(Node *operand, void *context)
{
	Translation *translation = context;
	Translation trial = *translation;
	int before = list_length(translation->parameters);
	Node *result;

	if (operand == NULL || IsA(operand, List))
		return expression_tree_mutator(operand, translate_operand, context);
	trial.reads_row = false;
	result = translate(operand, &trial);
	if (!trial.failed && !trial.reads_row && list_length(trial.parameters) > before)
	{
		translation->parameters = list_truncate(trial.parameters, before);
		return make_parameter(translation, operand);
	}
	*translation = trial;
	return result;
}

static List **
operands_of(Node *node)
{
	return IsA(node, OpExpr)			  ? &((OpExpr *) node)->args
		   : IsA(node, ScalarArrayOpExpr) ? &((ScalarArrayOpExpr *) node)->args
										  : NULL;
}

Node *
gpml_with_operand(Node *comparison, int side, Node *operand)
{
	Node *copy = copyObject(comparison);
	ListCell *place = list_nth_cell(*operands_of(copy), side);
	Oid operator_id =
		IsA(copy, OpExpr) ? ((OpExpr *) copy)->opno : ((ScalarArrayOpExpr *) copy)->opno;
	bool same_type = exprType(lfirst(place)) == exprType(operand);
	int strategy = get_op_opfamily_strategy(operator_id, INTEGER_BTREE_FAM_OID);
	Oid types[2];

	lfirst(place) = operand;
	if (same_type || strategy == InvalidStrategy)
		return same_type ? copy : NULL;
	op_input_types(operator_id, &types[0], &types[1]);
	types[side] = exprType(operand);
	operator_id = get_opfamily_member(INTEGER_BTREE_FAM_OID, types[0], types[1], (int16) strategy);
	if (!OidIsValid(operator_id))
		return NULL;
	if (IsA(copy, OpExpr))
	{
		((OpExpr *) copy)->opno = operator_id;
		((OpExpr *) copy)->opfuncid = get_opcode(operator_id);
	}
	else
		*(ScalarArrayOpExpr *) copy =
			(ScalarArrayOpExpr){.xpr.type = T_ScalarArrayOpExpr,
								.opno = operator_id,
								.opfuncid = get_opcode(operator_id),
								.useOr = ((ScalarArrayOpExpr *) copy)->useOr,
								.args = *operands_of(copy),
								.location = -1};
	return copy;
}

/* An index on a column cannot serve a comparison with a wider copy of it. */
static Node *
without_widening(Node *qual)
{
	for (int side = 0; side < 2 && operands_of(qual) && list_length(*operands_of(qual)) == 2;
		 side++)
	{
		const FuncExpr *cast = list_nth(*operands_of(qual), side);
		Node *narrow = NULL;

		if (IsA(cast, FuncExpr) && (cast->funcid == F_INT8_INT4 || cast->funcid == F_INT8_INT2 ||
									cast->funcid == F_INT4_INT2))
			narrow = gpml_with_operand(qual, side, linitial(cast->args));
		if (narrow)
			return narrow;
	}
	return qual;
}

Expr *
gpml_condition_on_table(const GpmlQuery *query, Expr *condition, int varno, Bitmapset *variables,
						int table, List **parameters)
{
	Translation translation = {query, varno, variables, table, *parameters};
	int before = list_length(*parameters);
	Node *result =
		operands_of((Node *) condition)
			? expression_tree_mutator((Node *) condition, translate_operand, &translation)
			: translate((Node *) condition, &translation);

	*parameters =
		translation.failed ? list_truncate(translation.parameters, before) : translation.parameters;
	return translation.failed ? NULL : (Expr *) without_widening(result);
}

Expr **
gpml_as_property(const GpmlQuery *query, Node *expression, int *variable)
{
	Expr **expressions = palloc0(query->graph->ntables * sizeof(Expr *));
	List *vars = pull_var_clause(expression, PVC_INCLUDE_PLACEHOLDERS);
	const Var *first = vars ? linitial(vars) : NULL;
	const GpmlRef *ref =
		first && IsA(first, Var) && first->varattno > 0 && first->varattno <= query->nrefs
			? &query->refs[first->varattno - 1]
			: NULL;

	if (list_length(vars) != 1 || ref == NULL || ref->kind != GPML_REF_PROPERTY)
		return NULL;
	*variable = linitial_int(ref->variables);

	/* A property of an unbound variable is NULL, which the expression need not be. */
	if (query->variables[*variable].conditional)
		return NULL;
	foreach_member(table, query->variables[*variable].tables)
	{
		Translation translation = {query, first->varno, bms_make_singleton(*variable), table};

		expressions[table] = (Expr *) translate(expression, &translation);
		if (translation.failed || translation.parameters != NIL ||
			!gpml_cannot_fail((Node *) expressions[table]))
			return NULL;
	}
	return expressions;
}
