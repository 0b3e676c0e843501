/*
 * run.h
 *		Runs a program depth first, as a resumable iterator.
 *
 * Runs nest: a chooser may start one of its own above the current trace, and
 * must finish or abandon it before it returns.
 */
#ifndef GPML_RUN_H
#define GPML_RUN_H

#include "machine/machine.h"

typedef struct GpmlRun
{
	const GpmlInstruction *at; /* where it is to begin, then where it has paused */
	bool begun;
	bool single_step; /* pause at the first choice after an edge, as well as at ACCEPT */
	bool edgeless;	  /* a single step that may take no edge */
	uint32 nchoices;
	int32 trace_count;
	GpmlRegisters registers;
} GpmlRun;

extern GpmlRun gpml_run_begin(GpmlMachine *machine, const GpmlInstruction *entry, bool single_step);

/* Runs to the next pause.  At the end it returns false, and leaves the machine as it began. */
extern bool gpml_run_next(GpmlMachine *machine, GpmlRun *run);
extern void gpml_run_abandon(GpmlMachine *machine, const GpmlRun *run);

/* Evaluates a CHECK, postponed or not. */
extern bool gpml_check_holds(GpmlMachine *machine, const GpmlInstruction *instruction);

#endif
