/*
 * listing.c
 *		Prints a program, for EXPLAIN (VERBOSE).
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "utils/builtins.h"

#include "compile/compile.h"

static void
append_operands(StringInfo line, const GpmlQuery *query, const GpmlInstruction *instruction)
{
	int chain = instruction->chain;
	ListCell *cell;

	if (chain >= 0 && chain < query->nvariables && query->variables[chain].name)
		appendStringInfo(line, " %s", quote_identifier(query->variables[chain].name));
	for (int i = 0; i < gpml_count_moves(instruction); i++)
	{
		const GpmlMove *move = &instruction->edge.moves[i];

		appendStringInfo(line, " %s%s",
						 quote_identifier(query->graph->tables[move->edge_table].alias),
						 move->from_end == GPML_SOURCE ? "->" : "<-");
	}
	foreach(cell, gpml_conditions_of(instruction))
		appendStringInfo(line, " #%d", ((GpmlCondition *) lfirst(cell))->number + 1);

	if (instruction->op == GPML_OP_LOOP)
		appendStringInfo(line, instruction->loop.max == GPML_UNBOUNDED ? " {%d,}" : " {%d,%d}",
						 instruction->loop.min, instruction->loop.max);
}

List *
gpml_list_program(const GpmlQuery *query, const GpmlProgram *program)
{
	List *lines = NIL;

	for (int i = 0; i < program->ninstructions; i++)
	{
		const GpmlInstruction *instruction = &program->code[i];
		StringInfo line = makeStringInfo();

		appendStringInfo(line, "%d %s", i, gpml_opcode(instruction)->name);
		append_operands(line, query, instruction);
		if (gpml_opcode(instruction)->flow != GPML_FLOWS_ON && instruction->target != i + 1)
			appendStringInfo(line, " to %d", instruction->target);
		if (instruction->op == GPML_OP_LOOP ? instruction->loop.uncapped
											: gpml_is_validated_later(instruction))
			appendStringInfoString(line, " (relaxed)");
		lines = lappend(lines, line->data);
	}
	return lines;
}
