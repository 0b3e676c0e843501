/*
 * limit.h
 *		Holds a prefix to a ceiling (pattern/ceiling.h).
 *
 * The event of a LIMIT instruction holds the total so far, as a float that is never too great.
 */
#ifndef GPML_LIMIT_H
#define GPML_LIMIT_H

#include "machine/machine.h"

/* What the measure may be at most.  The variables that its bound reads must be settled. */
extern double gpml_limit_of(GpmlMachine *machine, GpmlCeiling *ceiling);

extern bool gpml_within_limit(GpmlMachine *machine, const GpmlInstruction *instruction);

/* For a decisive ceiling, when its stretch is whole: is it certain that its condition holds? */
extern bool gpml_total_proves(GpmlMachine *machine, GpmlCeiling *ceiling);

/* The RANK instruction. */
extern void gpml_rank_match(GpmlMachine *machine, const GpmlInstruction *instruction);

#endif
