/*
 * reader.c
 *		Makes the quals that readers take, and takes them apart.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/lsyscache.h"

#include "store/read/reader.h"

static Expr *
equality_qual(Expr *expression, Node *counterpart, int number, Oid operator_oid, Oid collation,
			  bool array)
{
	Param *parameter = makeNode(Param);
	ScalarArrayOpExpr *any;

	parameter->paramkind = PARAM_EXTERN;
	parameter->paramid = number;
	parameter->paramtype = array ? get_array_type(exprType(counterpart)) : exprType(counterpart);
	parameter->paramtypmod = -1;
	parameter->paramcollid = collation;
	parameter->location = -1;
	if (!OidIsValid(parameter->paramtype))
		return NULL;
	if (!array)
		return make_opclause(operator_oid, BOOLOID, false, expression, (Expr *) parameter,
							 InvalidOid, collation);

	any = makeNode(ScalarArrayOpExpr);
	any->opno = operator_oid;
	any->opfuncid = get_opcode(operator_oid);
	any->useOr = true;
	any->inputcollid = collation;
	any->args = list_make2(expression, parameter);
	any->location = -1;
	return (Expr *) any;
}

List *
gpml_equality_quals(List *expressions, List *counterparts, List *operators, List *collations,
					bool arrays)
{
	List *quals = NIL;

	for (int i = 0; i < list_length(expressions); i++)
	{
		Expr *qual = equality_qual(list_nth(expressions, i), list_nth(counterparts, i), i + 1,
								   list_nth_oid(operators, i), list_nth_oid(collations, i), arrays);

		if (qual == NULL)
			return NIL;
		quals = lappend(quals, qual);
	}
	return quals;
}

void
gpml_start_with_arrays(GpmlReader *reader, List *counterparts, const Datum *values, int nkeys)
{
	int ncolumns = list_length(counterparts);
	Datum *arrays = palloc(ncolumns * sizeof(Datum));
	Datum *items = palloc(nkeys * sizeof(Datum));

	for (int column = 0; column < ncolumns; column++)
	{
		Oid type = exprType(list_nth(counterparts, column));
		int16 length;
		bool by_value;
		char alignment;

		get_typlenbyvalalign(type, &length, &by_value, &alignment);
		for (int i = 0; i < nkeys; i++)
			items[i] = values[(Size) i * ncolumns + column];
		arrays[column] =
			PointerGetDatum(construct_array(items, nkeys, type, length, by_value, alignment));
	}
	reader->start(reader, arrays, palloc0(ncolumns * sizeof(bool)));
}

const Var *
gpml_split_comparison(const Node *qual, Oid *operator_oid, const Node **operand)
{
	const OpExpr *comparison = (const OpExpr *) qual;

	for (int side = 0; side < 2 && IsA(qual, OpExpr) && list_length(comparison->args) == 2; side++)
	{
		const Var *column = gpml_plain_column(list_nth(comparison->args, side));

		*operand = list_nth(comparison->args, 1 - side);
		while (IsA(*operand, RelabelType))
			*operand = (const Node *) ((const RelabelType *) *operand)->arg;
		if (column && (IsA(*operand, Const) || IsA(*operand, Param)))
		{
			*operator_oid = side == 0 ? comparison->opno : get_commutator(comparison->opno);
			return OidIsValid(*operator_oid) ? column : NULL;
		}
	}
	return NULL;
}

static bool
find_parameters(Node *node, void *context)
{
	List **parameters = context;

	if (node && IsA(node, Param))
		*parameters = lappend(*parameters, node);
	return expression_tree_walker(node, find_parameters, context);
}

ParamListInfo
gpml_make_parameters(List *quals)
{
	List *found = NIL;
	ParamListInfo parameters;
	int count = 0;
	ListCell *cell;

	find_parameters((Node *) quals, &found);
	foreach(cell, found)
		count = Max(count, ((Param *) lfirst(cell))->paramid);
	parameters = makeParamList(count);
	memset(parameters->params, 0, count * sizeof(ParamExternData));
	foreach(cell, found)
		parameters->params[((Param *) lfirst(cell))->paramid - 1].ptype =
			((Param *) lfirst(cell))->paramtype;
	return parameters;
}

void
gpml_set_parameters(ParamListInfo list, const Datum *values, const bool *nulls)
{
	for (int i = 0; i < list->numParams; i++)
	{
		list->params[i].value = values[i];
		list->params[i].isnull = nulls[i];
	}
}
