/*
 * state.h
 *		The state of a running graph search, shared by the executor's files.
 *
 * The state lies in the query's memory context; the search and the store lie
 * in the budget's, below it.
 */
#ifndef GPML_STATE_H
#define GPML_STATE_H

#include "port/atomics.h"

#include "common/opener.h"
#include "executor/spec.h"

/* An SQL expression that the search has evaluated. */
typedef struct GpmlEvaluation
{
	Expr *expression;
	ExprState *state;
	int *refs;
	int nrefs;
	bool is_interval;

	/* For "property operator bound", where the search compares in place of the executor. */
	ExprState *bound;
	int strategy;
} GpmlEvaluation;

/* Where ONE ROW PER VERTEX or STEP stands. */
typedef struct GpmlRowCursor
{
	int path; /* in the query's row_paths */
	GpmlWalk walk;
	int32 position;
} GpmlRowCursor;

/* What EXPLAIN ANALYZE adds up over the processes. */
typedef enum GpmlTally
{
	GPML_VERTICES_VISITED,
	GPML_EDGES_VISITED,
	GPML_EDGES_AUDITED,
	GPML_SWEPT_STARTS,
	GPML_NTALLIES
} GpmlTally;

static inline uint64
gpml_own_tally(const GpmlMachine *machine, GpmlTally tally)
{
	const uint64 tallies[] = {machine->vertices_visited, machine->edges_visited,
							  machine->edges_audited, machine->swept_starts};

	return tallies[tally];
}

typedef struct GpmlShared
{
	pg_atomic_uint32 next_share;
	pg_atomic_uint64 tallies[GPML_NTALLIES];
	pg_atomic_uint32 methods[FLEXIBLE_ARRAY_MEMBER]; /* by stage: a GpmlMethodSet */
} GpmlShared;

typedef struct GpmlScan
{
	CustomScanState node;
	GpmlHost host;
	GpmlScanSpec spec;
	GpmlOpener opener;
	GpmlQuery *query;
	GpmlBudget *budget;
	GpmlStore *store;
	GpmlSearch *search;
	const GpmlTrace *trace;
	const GpmlTableUse *uses;
	Bitmapset *read;					/* the references that its rows need */
	struct GpmlOpenBounds *open_bounds; /* see bounds.h; or NULL */

	List *conditions;			  /* GpmlConditions */
	GpmlEvaluation *evaluations;  /* by condition */
	TupleTableSlot *scratch_slot; /* holds the references that they read */
	ExprContext *scratch;

	List *argument_states;
	NullableDatum *arguments;
	MemoryContext argument_context;

	/* the references that each match fills, and each of its rows */
	List *match_refs;
	List *row_refs;
	MemoryContext match_context; /* with several rows for a match */
	NullableDatum *match_values; /* by reference */
	bool has_whole_row;

	bool started;
	bool finished;
	int64 match_number;
	GpmlRowCursor cursor;

	TupleDesc *row_types; /* by reference: of a group, made at first use */
	FmgrInfo *to_jsonb;	  /* by property, likewise */
	GpmlShared *shared;	  /* or NULL */
	uint64
		others_tallies[GPML_NTALLIES]; /* of parallel workers, and of searches with other bounds */
	GpmlMethodSet *others_methods;	   /* by stage */
} GpmlScan;

static inline GpmlScan *
gpml_scan_of(GpmlHost *host)
{
	return (GpmlScan *) ((char *) host - offsetof(GpmlScan, host));
}

static inline void
gpml_pad(StringInfo buffer, int alignment)
{
	while (buffer->len % alignment != 0)
		appendStringInfoCharMacro(buffer, 0);
}

/* scan.c: puts the whole row in the last column, in the current context. */
extern void gpml_fill_whole_row(GpmlScan *scan, TupleTableSlot *slot);

/* The number of the range table entry whose saved row a recheck of a locked row is to use, or 0. */
extern Index gpml_rechecked_entry(const GpmlScan *scan);

/* references.c: the value of a reference at a place in the trace, made in the current context. */
extern Datum gpml_ref_value(GpmlScan *scan, const GpmlRef *ref, int32 place, bool *isnull);

/* values.c: elements as SQL values, made in the current context. */
extern char *gpml_element_id(GpmlScan *scan, GpmlElement element);
extern Datum gpml_vertex_value(GpmlScan *scan, GpmlElement vertex);
extern Datum gpml_edge_value(GpmlScan *scan, const GpmlEvent *edge);
extern Datum gpml_walk_value(GpmlScan *scan, const GpmlWalk *walk, bool vertices, bool edges);

/* conditions.c */
extern void gpml_init_conditions(GpmlScan *scan);
extern void gpml_set_condition_bounds(GpmlScan *scan);

/* Puts the references of a condition, except those of some variables, in the scratch slot. */
extern void gpml_load_refs(GpmlScan *scan, const GpmlCondition *condition, Bitmapset *except,
						   int32 place);

/* For an expression that is made ready after the scan has begun, in the current context. */
extern ExprState *gpml_init_late(GpmlScan *scan, Expr *expression);

/*
 * ceilings.c: adds the steps of the ceilings (pattern/ceiling.h) to the scan's conditions.  A step
 * reads the members of a group as references of their own, which follow the query's.  Returns how
 * many there are in all.
 */
extern int gpml_init_ceilings(GpmlScan *scan);

/* soundness.c: is it certain that the cost has no GpmlFlaw, whatever the search meets? */
extern bool gpml_cost_is_sound(GpmlHost *host, const GpmlCondition *condition);

/* count.c: runs a counting scan's search to its end. */
extern int64 gpml_count_result(GpmlScan *scan);

/* restriction.c: the scan's GpmlRestriction. */
extern List *gpml_edge_restriction(void *argument, int table);

/* identifiers.c: the vertices of one table that some ELEMENT_IDs name. */
typedef struct GpmlIdentified
{
	int table;
	ExprState *identifiers;
	GpmlVertexScan *by_key;
	GpmlId *ids; /* still to offer */
	uint32 count;
	uint32 capacity;
} GpmlIdentified;

extern GpmlIdentified *gpml_identified_create(GpmlScan *scan, int table, Expr *identifiers);

/* The scratch slot must hold what the expression reads.  Returns false if the list would lack some.
 */
extern bool gpml_identified_start(GpmlScan *scan, GpmlIdentified *identified);
extern GpmlId gpml_identified_next(GpmlIdentified *identified);

/* seeds.c */
extern GpmlChooser *gpml_make_seeds(GpmlHost *host, Bitmapset *tables, Bitmapset *variables,
									List *conditions, bool outermost);
extern char *gpml_describe_seeds(GpmlChooser *chooser);

/* explain.c */
extern void gpml_explain_scan(CustomScanState *node, List *ancestors, struct ExplainState *es);

#endif
