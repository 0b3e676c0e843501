/*
 * listing.c
 *		Prints a program, for EXPLAIN (VERBOSE).
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "utils/builtins.h"

#include "search/search.h"

static const char *const op_names[] = {
	[GPML_OP_CHOOSE] = "choose",   [GPML_OP_RESUME] = "resume",		[GPML_OP_NODE] = "node",
	[GPML_OP_EDGE] = "edge",	   [GPML_OP_UNBOUND] = "unbound",	[GPML_OP_CONFIRM] = "confirm",
	[GPML_OP_CHECK] = "check",	   [GPML_OP_COST] = "cost",			[GPML_OP_DEFER] = "defer",
	[GPML_OP_SPLIT] = "split",	   [GPML_OP_JUMP] = "jump",			[GPML_OP_ENTER] = "enter",
	[GPML_OP_ITERATE] = "iterate", [GPML_OP_LOOP] = "loop",			[GPML_OP_OPEN] = "open",
	[GPML_OP_CLOSE] = "close",	   [GPML_OP_AIM] = "aim",			[GPML_OP_PREFETCH] = "prefetch",
	[GPML_OP_FORGET] = "forget",   [GPML_OP_DISTINCT] = "distinct", [GPML_OP_DISJOINT] = "disjoint",
	[GPML_OP_ACCEPT] = "accept",
};

static void
append_operands(StringInfo line, const GpmlQuery *query, const GpmlInstruction *instruction)
{
	int chain = instruction->chain;
	ListCell *cell;

	if (chain >= 0 && chain < query->nvariables && query->variables[chain].name)
		appendStringInfo(line, " %s", quote_identifier(query->variables[chain].name));
	for (int i = 0; i < instruction->nmoves; i++)
	{
		const GpmlMove *move = &instruction->moves[i];

		appendStringInfo(line, " %s%s",
						 quote_identifier(query->graph->tables[move->edge_table].alias),
						 move->from_end == GPML_SOURCE ? "->" : "<-");
	}
	foreach(cell, instruction->conditions)
		appendStringInfo(line, " #%d", ((GpmlCondition *) lfirst(cell))->number + 1);
	if (instruction->condition)
		appendStringInfo(line, " #%d", instruction->condition->number + 1);
	if (instruction->op == GPML_OP_LOOP)
		appendStringInfo(line, instruction->max == GPML_UNBOUNDED ? " {%d,}" : " {%d,%d}",
						 instruction->min, instruction->max);
}

List *
gpml_list_program(const GpmlSearch *search)
{
	List *lines = NIL;

	for (int i = 0; i < search->ninstructions; i++)
	{
		const GpmlInstruction *instruction = &search->machine.code[i];
		GpmlOp op = instruction->op;
		StringInfo line = makeStringInfo();

		appendStringInfo(line, "%d %s", i, op_names[op]);
		append_operands(line, search->shape->query, instruction);
		if (instruction->target != i + 1 && op != GPML_OP_OPEN && op != GPML_OP_ITERATE)
			appendStringInfo(line, " to %d", instruction->target);
		if (instruction->relaxed && op != GPML_OP_ENTER && op != GPML_OP_ITERATE)
			appendStringInfoString(line, " (relaxed)");
		lines = lappend(lines, line->data);
	}
	return lines;
}
