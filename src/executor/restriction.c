/*
 * restriction.c
 *		Tells the store which rows of an edge table the search could take at all.
 *
 * A shard then sends only those, and a partition that has none is not read.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "executor/state.h"
#include "machine/filter.h"

typedef struct Parameters
{
	GpmlScan *scan;
	List *expressions;
} Parameters;

/* Replaces each with its value, which is the same for the whole statement. */
static Node *
fix_parameters(Node *node, void *context)
{
	const Parameters *parameters = context;
	const Param *parameter = (const Param *) node;
	int16 length;
	bool by_value;
	bool isnull;
	Datum value;

	if (node == NULL || !IsA(node, Param))
		return expression_tree_mutator(node, fix_parameters, context);
	value = ExecEvalExpr(
		gpml_init_late(parameters->scan, list_nth(parameters->expressions, parameter->paramid - 1)),
		parameters->scan->scratch, &isnull);
	get_typlenbyval(parameter->paramtype, &length, &by_value);
	if (!isnull)
		value = length == -1 ? PointerGetDatum(PG_DETOAST_DATUM_COPY(value))
							 : datumCopy(value, by_value, length);
	return (Node *) makeConst(parameter->paramtype, parameter->paramtypmod, parameter->paramcollid,
							  length, value, isnull, by_value);
}

/* Those of a move's conditions that read nothing but its edge, in terms of the edge's table. */
static List *
quals_of(GpmlScan *scan, const GpmlMove *move)
{
	List *quals = NIL;
	ListCell *cell;

	foreach(cell, move->filters)
	{
		const GpmlFilter *filter = lfirst(cell);
		Parameters parameters = {scan, NIL};
		Expr *qual;

		if (!filter->memorable || filter->condition->parameterized)
			continue;
		qual = gpml_condition_on_table(
			scan->query, scan->evaluations[filter->condition->number].expression, INDEX_VAR,
			filter->condition->variables, move->edge_table, &parameters.expressions);
		if (qual)
			quals = lappend(quals, fix_parameters((Node *) qual, &parameters));
	}
	return quals;
}

List *
gpml_edge_restriction(void *argument, int table)
{
	GpmlScan *scan = argument;
	const GpmlInstruction *code = scan->search->machine.code;
	List *alternatives = NIL;

	for (const GpmlInstruction *at = code; at < code + scan->search->program.ninstructions; at++)
	{
		for (int i = 0; i < gpml_count_moves(at); i++)
		{
			const GpmlMove *move = &at->edge.moves[i];
			List *quals;

			CHECK_FOR_INTERRUPTS();
			if (move->edge_table != table)
				continue;
			quals = quals_of(scan, move);
			if (quals == NIL)
				return NIL;
			alternatives = list_append_unique(alternatives, make_ands_explicit(quals));
		}
	}
	return list_length(alternatives) > 1 ? list_make1(make_orclause(alternatives)) : alternatives;
}
