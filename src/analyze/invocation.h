/*
 * invocation.h
 *		The call of an algorithm, with its names resolved.
 *
 * Its query has these paths, which say what is read and are never searched: that of
 * OVER, the yielded vertex, and each node pattern of OVER alone.  The variables of OVER
 * have only local names.  An output is a variable of the kind GPML_VAR_OUTPUT, whose value is a
 * GPML_REF_OUTPUT.  Options are slots.
 */
#ifndef GPML_INVOCATION_H
#define GPML_INVOCATION_H

#include "algorithms/algorithm.h"
#include "analyze/analysis.h"

typedef struct GpmlInvocation
{
	const GpmlAlgorithm *algorithm;
	int number;								   /* of that in the table */
	const GpmlSlot *options[GPML_MAX_OPTIONS]; /* NULL where none is given */
	const GpmlPattern *nodes[2];			   /* the left and the right one of OVER */
	const GpmlPattern *edge;
	int vertex;					   /* the variable, which may be anonymous */
	int outputs[GPML_MAX_OUTPUTS]; /* their variables; -1 for one that is not yielded */
} GpmlInvocation;

/* The last step of gpml_analyze(), for a statement that is a call. */
extern void gpml_analyze_call(GpmlAnalysis *analysis);

/* For use in ereport(), about a name that is not found. */
extern int gpml_errdetail_call_variable(const GpmlAnalysis *analysis, const char *name);

/* Raises an error unless the place may read the variable.  The query need not be a call. */
extern void gpml_check_call_variable(const GpmlAnalysis *analysis, const GpmlPlace *place,
									 int variable, int location);

/* The number of the algorithm's output that a GPML_REF_OUTPUT reads, and its type. */
extern int gpml_output_number(const GpmlQuery *query, const GpmlRef *ref);
extern Oid gpml_output_type(const GpmlQuery *query, const GpmlRef *ref);

/* The reference that reads an output, and the name under which it is yielded. */
typedef struct GpmlYielded
{
	char *name;
	GpmlRef *ref;
} GpmlYielded;

/* Lists those in the order of YIELD, once the slots are bound.  NIL if the query is no call. */
extern List *gpml_query_outputs(const GpmlAnalysis *analysis);

#endif
