/*
 * program.c
 *		Describes each opcode.
 */
#include "postgres.h"

#include "machine/program.h"

/* clang-format off */
const GpmlOpcode gpml_opcodes[] = {
	[GPML_OP_CHOOSE] =   {"choose",   GPML_HAS_CHOOSER, GPML_PUSHES_NOTHING, GPML_FLOWS_AWAY},
	[GPML_OP_RESUME] =   {"resume",   GPML_HAS_NOTHING, GPML_PUSHES_NOTHING, GPML_FLOWS_ON},
	[GPML_OP_NODE] =     {"node",     GPML_HAS_NODE,    GPML_PUSHES_VERTEX,  GPML_FLOWS_ON, .finite = true},
	[GPML_OP_EDGE] =     {"edge",     GPML_HAS_EDGE,    GPML_PUSHES_EDGE,    GPML_FLOWS_ON, .ends_step = true, .finite = true},
	[GPML_OP_UNBOUND] =  {"unbound",  GPML_HAS_NOTHING, GPML_PUSHES_MARK,    GPML_FLOWS_ON},
	[GPML_OP_CONFIRM] =  {"confirm",  GPML_HAS_NOTHING, GPML_PUSHES_NOTHING, GPML_FLOWS_ON},
	[GPML_OP_CHECK] =    {"check",    GPML_HAS_TEST,    GPML_PUSHES_NOTHING, GPML_FLOWS_ON, .finite = true},
	[GPML_OP_LIMIT] =    {"limit",    GPML_HAS_TEST,    GPML_PUSHES_TOTAL,   GPML_FLOWS_ON, .finite = true},
	[GPML_OP_COST] =     {"cost",     GPML_HAS_TEST,    GPML_PUSHES_COST,    GPML_FLOWS_ON, .finite = true},
	[GPML_OP_DEFER] =    {"defer",    GPML_HAS_NOTHING, GPML_PUSHES_MARK,    GPML_FLOWS_ON, .finite = true},
	[GPML_OP_SPLIT] =    {"split",    GPML_HAS_NOTHING, GPML_PUSHES_NOTHING, GPML_FLOWS_EITHER, .ends_step = true, .finite = true},
	[GPML_OP_JUMP] =     {"jump",     GPML_HAS_NOTHING, GPML_PUSHES_NOTHING, GPML_FLOWS_AWAY, .finite = true},
	[GPML_OP_ENTER] =    {"enter",    GPML_HAS_LOOP,    GPML_PUSHES_COUNT,   GPML_FLOWS_AWAY, .finite = true},
	[GPML_OP_ITERATE] =  {"iterate",  GPML_HAS_LOOP,    GPML_PUSHES_COUNT,   GPML_FLOWS_ON, .finite = true},
	[GPML_OP_LOOP] =     {"loop",     GPML_HAS_LOOP,    GPML_PUSHES_NOTHING, GPML_FLOWS_EITHER, .ends_step = true, .finite = true},
	[GPML_OP_OPEN] =     {"open",     GPML_HAS_BRACKET, GPML_PUSHES_VERTEX,  GPML_FLOWS_ON, .finite = true},
	[GPML_OP_CLOSE] =    {"close",    GPML_HAS_BRACKET, GPML_PUSHES_VERTEX,  GPML_FLOWS_ON, .finite = true},
	[GPML_OP_AIM] =      {"aim",      GPML_HAS_AIM,     GPML_PUSHES_NOTHING, GPML_FLOWS_ON},
	[GPML_OP_PREFETCH] = {"prefetch", GPML_HAS_AIM,     GPML_PUSHES_NOTHING, GPML_FLOWS_ON},
	[GPML_OP_FORGET] =   {"forget",   GPML_HAS_WORDS,   GPML_PUSHES_NOTHING, GPML_FLOWS_ON},
	[GPML_OP_DISTINCT] = {"distinct", GPML_HAS_WORDS,   GPML_PUSHES_NOTHING, GPML_FLOWS_ON},
	[GPML_OP_DISJOINT] = {"disjoint", GPML_HAS_NOTHING, GPML_PUSHES_NOTHING, GPML_FLOWS_ON},
	[GPML_OP_MERGE] =    {"merge",    GPML_HAS_STATES,  GPML_PUSHES_NOTHING, GPML_FLOWS_ON},
	[GPML_OP_RANK] =     {"rank",     GPML_HAS_CEILING, GPML_PUSHES_NOTHING, GPML_FLOWS_ON},
	[GPML_OP_ACCEPT] =   {"accept",   GPML_HAS_NOTHING, GPML_PUSHES_NOTHING, GPML_FLOWS_ON, .finite = true},
};
/* clang-format on */

StaticAssertDecl(lengthof(gpml_opcodes) == GPML_OP_ACCEPT + 1, "each opcode needs a line");

bool
gpml_joins(const GpmlInstruction *instruction)
{
	if (instruction->op == GPML_OP_EDGE)
		return instruction->edge.joins;
	return instruction->op == GPML_OP_NODE && instruction->node.joins;
}

List *
gpml_conditions_of(const GpmlInstruction *instruction)
{
	if (instruction->op == GPML_OP_EDGE)
		return instruction->edge.conditions;
	return gpml_opcode(instruction)->operands == GPML_HAS_TEST
			   ? list_make1(instruction->test.condition)
			   : NIL;
}

bool
gpml_is_validated_later(const GpmlInstruction *instruction)
{
	if (instruction->op == GPML_OP_EDGE)
		return instruction->edge.unrestricted;
	return instruction->op == GPML_OP_CHECK && instruction->test.postponed;
}
