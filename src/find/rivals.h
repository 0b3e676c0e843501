/*
 * rivals.h
 *		Tells when one node of a product can do all that another can.
 *
 * Nodes are of one family if their futures differ at most through *traits*: a count
 * past a quantifier's lower bound, a total that a ceiling caps, a value that PREV will
 * compare.  Which row a recalled value came from makes no difference.  Of two nodes
 * of a family, the one that is nowhere worse can make each walk that the other can.
 *
 * Everything lies in the context that is current at gpml_rivals_create().
 */
#ifndef GPML_RIVALS_H
#define GPML_RIVALS_H

#include "machine/machine.h"

typedef struct GpmlRivals GpmlRivals;

#define GPML_NO_RIVAL PG_UINT32_MAX

/* Can nodes of this stretch of the program have traits, or recall values? */
extern bool gpml_can_have_rivals(const GpmlInstruction *first, const GpmlInstruction *end,
								 bool totals);

extern GpmlRivals *gpml_rivals_create(GpmlMachine *machine, GpmlCostKind kind);

/* Makes a node's key (product.c) the one that the calls below are about. */
extern void gpml_rivals_consider(GpmlRivals *rivals, const GpmlEvent *key, uint32 nevents);

/*
 * Do its rivals offer so many walks for each of its own?  Those must be cheaper, and
 * differ in cost, if "strictly"; the rivals must then have come in order of cost.
 */
extern bool gpml_is_outdone(const GpmlRivals *rivals, GpmlCost cost, int64 count, bool strictly);

/* Removes a rival that it outdoes, and returns its node; or GPML_NO_RIVAL. */
extern uint32 gpml_oust_rival(GpmlRivals *rivals, GpmlCost cost);

extern void gpml_add_rival(GpmlRivals *rivals, GpmlCost cost, uint32 node);

/* Sets *ordinal to an integer that sorts as the value does, if there is one.  It must not be
 * toasted. */
extern bool gpml_find_ordinal(Datum value, Oid type, int64 *ordinal);

#endif
