/*
 * state.h
 *		The state of an algorithm's scan, shared by this folder's files.
 *
 * It extends that of a search, so that conditions and references are evaluated by the
 * same code.  It has a machine for that, with a trace but no program.
 */
#ifndef GPML_CALL_STATE_H
#define GPML_CALL_STATE_H

#include "analyze/invocation.h"
#include "executor/state.h"
#include "machine/filter.h"

/* The node patterns that a vertex fits are bits, by GpmlSide. */
#define GPML_SIDE_BITS 2

/* The vertices of one table that are in the graph.  They have consecutive numbers there. */
typedef struct GpmlMembers
{
	int table;
	int sides; /* that admit the table */
	GpmlChooser *seeds[2];

	/* of the latest run */
	uint32 first;
	uint32 count;
	GpmlId *ids; /* NULL if they are the store's first rows, in order, and fit all those sides */
	uint32 capacity;
	GpmlIdMap entries; /* with the ids; see gpml_member_entry() */
} GpmlMembers;

/* A reference that the rows need. */
typedef struct GpmlCallColumn
{
	int ref;
	int output; /* its number in the algorithm, or -1 */
} GpmlCallColumn;

typedef struct GpmlCallScan
{
	GpmlScan scan;
	const GpmlInvocation *invocation;
	const GpmlShape *shape;
	GpmlMachine machine;

	/* These bind OVER's variables, and the yielded one. */
	GpmlInstruction node_binders[2];
	GpmlInstruction edge_binder;
	GpmlInstruction vertex_binder;

	List *node_conditions[2];
	List *edge_conditions; /* that a filter can test on the edge alone */
	List *step_conditions; /* the rest, which need the edge and both its ends */
	GpmlCondition *cost;
	GpmlCondition *options[GPML_MAX_OPTIONS];

	GpmlMembers *members; /* by table of the graph */
	GpmlJob job;
	MemoryContext work; /* lasts while the algorithm runs */
	bool has_run;		/* for the arguments at hand */

	GpmlCallColumn *columns;
	int ncolumns;
	const GpmlMembers *current; /* those of the latest row */

	/* What decides whether the algorithm runs again. */
	Bitmapset *input_arguments;
	Bitmapset *input_parameters;
	bool has_arguments;

	/* for EXPLAIN, over all runs */
	uint64 nruns;
	uint64 nvertices;
	uint64 nedges;
	uint64 nrounds;
} GpmlCallScan;

static inline GpmlCallScan *
gpml_call_scan_of(GpmlJob *job)
{
	return (GpmlCallScan *) ((char *) job - offsetof(GpmlCallScan, job));
}

static inline GpmlId
gpml_member_id(const GpmlMembers *members, uint32 place)
{
	return members->ids ? members->ids[place] : place;
}

/* A row's place among the members, followed by the bits of the sides that it fits; or 0. */
static inline uint32
gpml_member_entry(const GpmlMembers *members, GpmlId id)
{
	if (members->ids)
		return gpml_idmap_get(&members->entries, id);
	return id < members->count ? id << GPML_SIDE_BITS | members->sides : 0;
}

static inline bool
gpml_reads_edge_alone(const GpmlCallScan *call, const GpmlCondition *condition)
{
	return condition->plain &&
		   bms_num_members(condition->variables) ==
			   (int) bms_is_member(call->edge_binder.chain, condition->variables);
}

/* These three are called in the budget's context.  The members last as long as the results. */
extern void gpml_prepare_members(GpmlCallScan *call);
extern void gpml_find_members(GpmlCallScan *call);
extern void gpml_find_edges(GpmlCallScan *call);

/* order.c: the job's sort_vertices(). */
extern uint32 *gpml_sort_members(GpmlJob *job);

/* run.c */
extern void gpml_prepare_run(GpmlCallScan *call, const Bitmapset *read);
extern void gpml_run_algorithm(GpmlCallScan *call);

/* explain.c */
extern void gpml_explain_call(CustomScanState *node, List *ancestors, struct ExplainState *es);

#endif
