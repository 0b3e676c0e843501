/*
 * step.h
 *		The EDGE instruction.
 */
#ifndef GPML_STEP_H
#define GPML_STEP_H

#include "machine/machine.h"

/* Takes the choice's next edge, or returns false. */
extern bool gpml_take_edge(GpmlMachine *machine, GpmlChoice *choice);

/* Counts the edges that an instruction could take, and takes none. */
extern uint64 gpml_count_edges(GpmlMachine *machine, const GpmlInstruction *instruction);

#endif
