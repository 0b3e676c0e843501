/*
 * product.h
 *		The product of any selector's body with the graph, explored cheapest first.
 *
 * A node is a configuration of the machine: an instruction, a vertex, and the
 * events that still matter.  An arc is one step of the machine.  Exploring is
 * Dijkstra's algorithm, in rounds: after each, every node within the radius has
 * its true distance, and the graph holds every walk that costs no more.
 * Given one far end, it is A* where it can be: lengths or costs measured from
 * that end count towards the radius, and all this holds only of walks to it.
 *
 * Everything lies in a context of its own, which each start resets.
 */
#ifndef GPML_PRODUCT_H
#define GPML_PRODUCT_H

#include "common/heap.h"
#include "common/intern.h"
#include "find/finder.h"
#include "find/rivals.h"
#include "machine/run.h"

#define GPML_NO_ARC PG_UINT32_MAX

/* The start is the first node, and has no arcs. */
#define GPML_START_NODE 0

typedef enum GpmlProductUse
{
	GPML_PRODUCT_LISTS,	 /* every walk that may be selected is to be listed */
	GPML_PRODUCT_BOUNDS, /* one best walk will do, which heeds the totals but may be no match */
	GPML_PRODUCT_AUDITS	 /* walks that have met a flawed cost go through nodes of their own */
} GpmlProductUse;

typedef enum GpmlArcsKept
{
	GPML_KEEP_BEST,		/* one cheapest arc into each node */
	GPML_KEEP_CHEAPEST, /* all cheapest arcs */
	GPML_KEEP_ALL
} GpmlArcsKept;

typedef struct GpmlArc
{
	GpmlCost total;	  /* the distance of its origin, plus its own cost */
	GpmlElement edge; /* GPML_NO_ELEMENT if it takes none */
	uint32 from;
	uint32 route;
	uint32 next; /* another arc into the same node */
} GpmlArc;

typedef struct GpmlProductNode
{
	GpmlCost distance;
	GpmlElement vertex;
	uint32 arcs;  /* the first is a cheapest one, and following those leads to the start */
	int32 length; /* of that walk */

	uint8 flaw; /* in an audit: the first on the way here, or 0 */
	bool settled;
	bool outdone; /* by a rival that came later */
} GpmlProductNode;

typedef struct GpmlProduct
{
	GpmlMachine *machine;
	const GpmlSelection *selection;
	GpmlCostKind kind;
	GpmlProductUse use;
	bool totals;			  /* a key holds the totals of ceilings */
	bool undecided;			  /* whether it should */
	uint64 epoch;			  /* in which that was decided */
	bool validates;			  /* it keeps walks in reserve for those that fail to be matches */
	const GpmlFinder *finder; /* whose cap holds; or NULL */
	MemoryContext context;

	struct GpmlAim *guide;	/* for lengths; made at first use */
	GpmlFinder *cost_guide; /* or NULL */
	struct GpmlCone *cone;	/* or NULL */

	bool guided;   /* the queue counts what is still to pay */
	bool aimed;	   /* the guide knows lengths */
	bool measures; /* a key holds the length, which has a bound that costs do not heed */
	GpmlQuota quota;
	GpmlArcsKept keeps;
	GpmlCost zero;
	GpmlCost one;

	GpmlInterner keys; /* by node */
	GpmlProductNode *nodes;
	uint32 node_capacity;
	GpmlArc *arcs;
	uint32 narcs;
	uint32 arc_capacity;
	GpmlInterner routes;
	uint32 latest_route;
	GpmlHeap queue;
	uint32 nsettled;
	GpmlCost radius;

	/* the settled nodes at ACCEPT, one for each far end */
	uint32 *sinks;
	uint32 nsinks;
	uint32 sink_capacity;

	GpmlRivals *rivals; /* or NULL */

	GpmlEvent *buffer;
	uint32 buffer_capacity;
} GpmlProduct;

/* The automaton, if there is one, gives a guide for costs. */
extern GpmlProduct *gpml_product_create(GpmlMachine *machine, const GpmlSelection *selection,
										GpmlProductUse use, const GpmlAutomaton *automaton);

/* Distances guide it to a far end; costs can only where Dijkstra's search finds them. */
static inline bool
gpml_product_uses_far_end(const GpmlTask *task)
{
	return !task->by_cost || (task->finite && !task->remote);
}

/* Begins again at the machine's vertex. */
extern void gpml_product_start(GpmlProduct *product, GpmlElement far_end, GpmlQuota quota);

/* Settles about as many nodes again.  Call it in the product's context. */
extern void gpml_product_explore(GpmlProduct *product);

/* Before a start at which walks are to be listed: decides whether keys are to hold totals. */
extern void gpml_weigh_totals(GpmlProduct *product, GpmlQuota quota);

/* Appends the steps of the best walk to a node. */
extern void gpml_best_steps(const GpmlProduct *product, uint32 node, GpmlSteps *steps);

static inline bool
gpml_product_is_complete(const GpmlProduct *product)
{
	return product->queue.count == 0;
}

static inline GpmlRoute
gpml_arc_route(const GpmlProduct *product, const GpmlArc *arc)
{
	const GpmlInterned *route = &product->routes.strings[arc->route];

	return (GpmlRoute){route->bytes, (int) (route->length / sizeof(GpmlEvent))};
}

#endif
