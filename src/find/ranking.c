/*
 * ranking.c
 *		Lists the walks of a product (product.h) to each far end in order of cost.
 *
 * It serves every body and every quota.  A far end that is not dismissed is
 * offered again, from its first walk, after the next round of exploring.
 *
 * Walks are built backwards from the far end.  An arc's slack is what it costs
 * over the best way to its node, so a walk's excess over the cheapest one is
 * the sum of its slacks.  A depth-first search lists the walks of one excess,
 * and queues each branch that would pass it.
 *
 * Under a restrictor, a branch whose best completion would reuse an element is
 * first given its true excess by a search that avoids those elements, or
 * dropped if there is none.  That is Yen's method, applied only where needed.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "find/product.h"

#define NONE PG_UINT32_MAX

/* An arc, and all that follows it to the far end. */
typedef struct Suffix
{
	uint32 arc;
	uint32 rest;	 /* NONE at the far end */
	GpmlCost excess; /* the sum of its slacks */
} Suffix;

/* A node on the walk that is being built. */
typedef struct Frame
{
	uint32 node;
	uint32 arc;		 /* by which the walk leaves it; none at the far end */
	uint32 next_arc; /* into it, to try next */
	uint32 suffix;	 /* the same, once it has been kept for the queue */
	GpmlCost excess;
	int32 length;
	int32 use;	/* its place in the set of used elements, or -1 */
	bool clear; /* the best way to it reuses nothing that follows */
} Frame;

/* An element, within one restrictor's scope. */
typedef struct Use
{
	GpmlElement element;
	int64 scope;
} Use;

typedef struct Mark
{
	uint32 frame; /* the latest that stood on this node */
	uint32 visit; /* the latest avoiding search that settled it */
	int32 use;	  /* of its best arc, plus two; 0 if not looked up yet */
} Mark;

typedef struct Ranking
{
	GpmlFinder finder;
	GpmlProduct *product;
	GpmlBudget *budget;
	MemoryContext wide_costs; /* of the current far end */

	/* Far ends before "kept" stay for the next round; those from "next" on are still to offer. */
	uint32 kept;
	uint32 next;
	uint32 ncarried; /* those below this were offered in an earlier round */
	bool carried;
	GpmlCost old_radius;

	uint32 sink;
	GpmlCost level; /* the excess being listed */
	Frame *frames;
	uint32 nframes;
	uint32 frame_capacity;
	Suffix *suffixes;
	uint32 nsuffixes;
	uint32 suffix_capacity;
	GpmlHeap branches;

	GpmlInterner uses;
	bool *in_use;
	uint32 use_capacity;
	Mark *marks; /* by node */
	uint32 mark_capacity;
	uint32 visit;
	GpmlHeap detours;
} Ranking;

static GpmlCost
add(Ranking *ranking, GpmlCost a, GpmlCost b)
{
	MemoryContext caller;
	GpmlCost sum;

	if (b.integer == ranking->product->zero.integer)
		return a;
	if (gpml_cost_add_quickly(ranking->product->kind, a, b, &sum))
		return sum;
	gpml_budget_note(ranking->budget, 2 * GPML_WIDE_COST_SIZE);
	caller = MemoryContextSwitchTo(ranking->wide_costs);
	sum = gpml_cost_add_slowly(ranking->product->kind, a, b);

	MemoryContextSwitchTo(caller);
	return sum;
}

static bool
less(const Ranking *ranking, GpmlCost a, GpmlCost b)
{
	return gpml_cost_less(ranking->product->kind, a, b);
}

static GpmlCost
add_slack(Ranking *ranking, GpmlCost excess, const GpmlArc *arc, uint32 node)
{
	const GpmlProduct *product = ranking->product;
	MemoryContext caller;
	GpmlCost slack;

	if (!less(ranking, product->nodes[node].distance, arc->total))
		return excess;

	caller = MemoryContextSwitchTo(ranking->wide_costs);
	slack = gpml_cost_subtract(product->kind, arc->total, product->nodes[node].distance);
	MemoryContextSwitchTo(caller);
	return add(ranking, excess, slack);
}

/* The number of what an arc into a node uses up under its outermost restrictor, or -1. */
static int32
find_use(Ranking *ranking, const GpmlArc *arc, uint32 node)
{
	const GpmlProduct *product = ranking->product;
	GpmlRoute route = gpml_arc_route(product, arc);

	for (int i = 0; product->validates && i < route.count; i++)
	{
		const GpmlInstruction *instruction = route.events[i].instruction;
		const GpmlScopes *scopes = &instruction->edge.scopes;
		Use use;
		uint32 number;
		bool added;

		if (instruction->op != GPML_OP_EDGE || instruction->guess || scopes->guard == GPML_NO_CHAIN)
			continue;
		use = (Use){scopes->guard_mode == GPML_TRAIL ? arc->edge : product->nodes[node].vertex,
					scopes->guard};
		number = gpml_intern(&ranking->uses, &use, sizeof(use), &added);
		ranking->in_use = gpml_budget_grow(ranking->budget, product->context, ranking->in_use,
										   sizeof(bool), &ranking->use_capacity, number + 1, true);
		return (int32) number;
	}
	return -1;
}

static bool
is_used(const Ranking *ranking, int32 use)
{
	return use >= 0 && ranking->in_use[use];
}

static bool
best_way_is_clear(Ranking *ranking, uint32 node)
{
	const GpmlProduct *product = ranking->product;

	while (node != GPML_START_NODE)
	{
		const GpmlArc *arc = &product->arcs[product->nodes[node].arcs];
		Mark *mark = &ranking->marks[node];

		CHECK_FOR_INTERRUPTS();
		if (mark->use == 0)
			mark->use = find_use(ranking, arc, node) + 2;
		if (is_used(ranking, mark->use - 2))
			return false;
		node = arc->from;
	}
	return true;
}

/* Raises *excess to that of the best way to a node that reuses nothing; false if there is none. */
static bool
find_detour(Ranking *ranking, uint32 first, GpmlCost *excess)
{
	const GpmlProduct *product = ranking->product;
	GpmlHeap *heap = &ranking->detours;

	if (++ranking->visit == 0)
	{
		memset(ranking->marks, 0, ranking->mark_capacity * sizeof(Mark));
		ranking->visit = 1;
	}
	heap->count = 0;
	gpml_heap_push(heap, *excess, first);
	while (heap->count > 0)
	{
		GpmlHeapItem item = gpml_heap_pop(heap);

		CHECK_FOR_INTERRUPTS();
		if (ranking->marks[item.value].visit == ranking->visit)
			continue;
		ranking->marks[item.value].visit = ranking->visit;
		if (best_way_is_clear(ranking, item.value))
		{
			*excess = item.cost;
			return true;
		}
		for (uint32 i = product->nodes[item.value].arcs; i != GPML_NO_ARC;
			 i = product->arcs[i].next)
		{
			const GpmlArc *arc = &product->arcs[i];

			if (ranking->marks[arc->from].visit != ranking->visit &&
				!is_used(ranking, find_use(ranking, arc, item.value)))
				gpml_heap_push(heap, add_slack(ranking, item.cost, arc, item.value), arc->from);
		}
	}
	return false;
}

static Frame *
top_frame(Ranking *ranking)
{
	return &ranking->frames[ranking->nframes - 1];
}

static void
push_frame(Ranking *ranking, Frame frame)
{
	GPML_RESERVE(ranking->budget, ranking->frames, ranking->frame_capacity, ranking->nframes + 1);
	ranking->frames[ranking->nframes++] = frame;
	if (frame.use >= 0)
		ranking->in_use[frame.use] = true;
}

static void
pop_frames(Ranking *ranking, uint32 count)
{
	for (; ranking->nframes > count; ranking->nframes--)
	{
		if (top_frame(ranking)->use >= 0)
			ranking->in_use[top_frame(ranking)->use] = false;
	}
}

static uint32
new_suffix(Ranking *ranking, Suffix suffix)
{
	GPML_RESERVE(ranking->budget, ranking->suffixes, ranking->suffix_capacity,
				 ranking->nsuffixes + 1);
	ranking->suffixes[ranking->nsuffixes] = suffix;
	return ranking->nsuffixes++;
}

static bool
is_beyond_reach(Ranking *ranking, GpmlCost excess)
{
	const GpmlProduct *product = ranking->product;
	const GpmlPathShape *path = product->selection->path;
	GpmlCost cost = add(ranking, product->nodes[ranking->sink].distance, excess);

	if (path->path->prefix.selector != GPML_SELECT_CHEAPEST &&
		path->term->max_length != GPML_UNBOUNDED && cost.integer > path->term->max_length)
		return true;
	return !gpml_product_is_complete(product) && less(ranking, product->radius, cost);
}

/* Queues the branch that takes an arc into the top frame's node. */
static void
queue_branch(Ranking *ranking, uint32 arc, GpmlCost excess, GpmlCost priority)
{
	uint32 first = ranking->nframes;

	if (is_beyond_reach(ranking, priority))
		return;
	while (first > 1 && ranking->frames[first - 1].suffix == NONE)
		first--;
	for (Frame *frame = &ranking->frames[first]; frame <= top_frame(ranking); frame++)
		frame->suffix = new_suffix(ranking, (Suffix){frame->arc, frame[-1].suffix, frame->excess});
	gpml_heap_push(&ranking->branches, priority,
				   new_suffix(ranking, (Suffix){arc, top_frame(ranking)->suffix, excess}));
}

/* The frame for taking an arc into the top frame's node. */
static Frame
frame_by(Ranking *ranking, uint32 number, GpmlCost excess)
{
	const GpmlProduct *product = ranking->product;
	const GpmlArc *arc = &product->arcs[number];
	const Frame *top = top_frame(ranking);

	return (Frame){
		.node = arc->from,
		.arc = number,
		.next_arc = product->nodes[arc->from].arcs,
		.suffix = NONE,
		.excess = excess,
		.length = top->length + (arc->edge != GPML_NO_ELEMENT),
		.use = find_use(ranking, arc, top->node),
		.clear = !product->validates || (top->clear && number == product->nodes[top->node].arcs),
	};
}

static void
refuse_free_cycle(Ranking *ranking, const Frame *frame)
{
	const GpmlProduct *product = ranking->product;
	uint32 *seen = &ranking->marks[frame->node].frame;

	if (product->quota.groups && !product->validates && *seen < ranking->nframes &&
		ranking->frames[*seen].node == frame->node &&
		!less(ranking, ranking->frames[*seen].excess, frame->excess) &&
		product->selection->path->path->prefix.selector == GPML_SELECT_CHEAPEST)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("there are infinitely many cheapest paths"),
						errdetail("They can go round a cycle that costs nothing."),
						errhint("Add a restrictor or an upper bound, or use ANY CHEAPEST.")));
	*seen = ranking->nframes;
}

/* Takes an arc into the top frame's node, if the walk can be completed at the current level. */
static void
try_arc(Ranking *ranking, uint32 arc, GpmlCost excess, bool last_level)
{
	int64 max_length = ranking->product->selection->path->term->max_length;
	GpmlCost completed = excess;
	Frame frame;

	if (!less(ranking, ranking->level, excess))
	{
		frame = frame_by(ranking, arc, excess);
		if (is_used(ranking, frame.use) ||
			(max_length != GPML_UNBOUNDED && frame.length > max_length))
			return;
		refuse_free_cycle(ranking, &frame);
		push_frame(ranking, frame);
		if (frame.clear || (top_frame(ranking)->clear = best_way_is_clear(ranking, frame.node)))
			return;
		if (!find_detour(ranking, frame.node, &completed))
		{
			pop_frames(ranking, ranking->nframes - 1);
			return;
		}
		if (!less(ranking, ranking->level, completed))
			return;
		pop_frames(ranking, ranking->nframes - 1);
	}
	if (!last_level)
		queue_branch(ranking, arc, excess, completed);
}

static void
push_sink(Ranking *ranking, uint32 next_arc)
{
	push_frame(ranking, (Frame){.node = ranking->sink,
								.arc = GPML_NO_ARC,
								.next_arc = next_arc,
								.suffix = NONE,
								.excess = ranking->product->zero,
								.use = -1,
								.clear = true});
}

/* Rebuilds the frames of the cheapest queued branch, and tries its first arc. */
static void
resume_branch(Ranking *ranking, bool last_level)
{
	GpmlHeapItem item = gpml_heap_pop(&ranking->branches);
	Suffix branch = ranking->suffixes[item.value];
	uint32 count = 0;

	ranking->level = item.cost;
	for (uint32 i = branch.rest; i != NONE; i = ranking->suffixes[i].rest)
		count++;
	push_sink(ranking, GPML_NO_ARC);
	GPML_RESERVE(ranking->budget, ranking->frames, ranking->frame_capacity, count + 1);
	for (uint32 i = branch.rest, place = count; i != NONE; i = ranking->suffixes[i].rest)
		ranking->frames[place--].suffix = i;

	while (ranking->nframes <= count)
	{
		uint32 suffix = ranking->frames[ranking->nframes].suffix;
		Frame frame =
			frame_by(ranking, ranking->suffixes[suffix].arc, ranking->suffixes[suffix].excess);

		CHECK_FOR_INTERRUPTS();
		frame.suffix = suffix;
		frame.next_arc = GPML_NO_ARC;
		push_frame(ranking, frame);
	}
	top_frame(ranking)->clear = false;
	try_arc(ranking, branch.arc, branch.excess, last_level);
}

static bool
next_walk(Ranking *ranking, bool same_cost)
{
	const GpmlProduct *product = ranking->product;

	if (ranking->nframes > 0 && top_frame(ranking)->node == GPML_START_NODE)
		pop_frames(ranking, ranking->nframes - 1);
	while (ranking->nframes == 0 || top_frame(ranking)->node != GPML_START_NODE)
	{
		CHECK_FOR_INTERRUPTS();
		if (ranking->nframes == 0)
		{
			if (ranking->branches.count == 0 ||
				(same_cost && less(ranking, ranking->level, ranking->branches.items[0].cost)))
				return false;
			resume_branch(ranking, same_cost);
		}
		else if (top_frame(ranking)->next_arc == GPML_NO_ARC)
			pop_frames(ranking, ranking->nframes - 1);
		else
		{
			Frame *top = top_frame(ranking);
			uint32 arc = top->next_arc;

			top->next_arc = product->arcs[arc].next;
			try_arc(ranking, arc, add_slack(ranking, top->excess, &product->arcs[arc], top->node),
					same_cost);
		}
	}
	return true;
}

static bool
ranking_next_path(GpmlFinder *finder, bool same_cost)
{
	Ranking *ranking = (Ranking *) finder;
	MemoryContext caller = MemoryContextSwitchTo(ranking->product->context);
	bool found = next_walk(ranking, same_cost);

	MemoryContextSwitchTo(caller);
	if (!found)
		return false;
	finder->length = top_frame(ranking)->length;
	finder->cost = add(ranking, ranking->product->nodes[ranking->sink].distance, ranking->level);
	finder->offered_before = ranking->carried && !less(ranking, ranking->old_radius, finder->cost);
	return true;
}

static bool
next_round(Ranking *ranking)
{
	GpmlProduct *product = ranking->product;

	if (gpml_product_is_complete(product))
		return false;
	ranking->old_radius = product->radius;
	ranking->ncarried = product->nsinks = ranking->kept;
	ranking->kept = ranking->next = 0;
	gpml_product_explore(product);
	ranking->marks =
		gpml_budget_grow(ranking->budget, product->context, ranking->marks, sizeof(Mark),
						 &ranking->mark_capacity, product->keys.count, true);
	return true;
}

static bool
ranking_next_end(GpmlFinder *finder)
{
	Ranking *ranking = (Ranking *) finder;
	GpmlProduct *product = ranking->product;
	MemoryContext caller = MemoryContextSwitchTo(product->context);
	bool found = true;

	pop_frames(ranking, 0);
	while (found && ranking->next == product->nsinks)
		found = next_round(ranking);
	if (found)
	{
		ranking->carried = ranking->next < ranking->ncarried;
		ranking->sink = product->sinks[ranking->kept++] = product->sinks[ranking->next++];
		ranking->level = product->zero;
		ranking->nsuffixes = ranking->branches.count = 0;
		MemoryContextReset(ranking->wide_costs);
		push_sink(ranking, product->nodes[ranking->sink].arcs);
		finder->end = product->nodes[ranking->sink].vertex;
	}
	MemoryContextSwitchTo(caller);
	return found;
}

static void
ranking_dismiss_end(GpmlFinder *finder)
{
	((Ranking *) finder)->kept--;
}

static void
ranking_get_steps(GpmlFinder *finder, GpmlSteps *steps)
{
	Ranking *ranking = (Ranking *) finder;
	const GpmlProduct *product = ranking->product;

	for (uint32 i = ranking->nframes - 1; i > 0; i--)
	{
		const GpmlArc *arc = &product->arcs[ranking->frames[i].arc];

		CHECK_FOR_INTERRUPTS();
		gpml_add_step(ranking->budget, steps,
					  (GpmlStep){gpml_arc_route(product, arc), arc->edge,
								 product->nodes[ranking->frames[i - 1].node].vertex});
	}
}

static void
ranking_start(GpmlFinder *finder, const GpmlRequest *request)
{
	Ranking *ranking = (Ranking *) finder;
	GpmlProduct *product = ranking->product;
	GpmlHeap heap = {.budget = ranking->budget, .kind = product->kind};
	MemoryContext caller;

	gpml_weigh_totals(product, request->quota);
	gpml_product_start(product, request->far_end, request->quota);
	*ranking = (Ranking){.finder = *finder,
						 .product = product,
						 .budget = ranking->budget,
						 .wide_costs = ranking->wide_costs,

						 .branches = heap,
						 .detours = heap};
	caller = MemoryContextSwitchTo(product->context);
	gpml_interner_init(&ranking->uses, ranking->budget);
	MemoryContextSwitchTo(caller);
}

static GpmlFinder *
ranking_create(GpmlMachine *machine, const GpmlSelection *selection, const GpmlAutomaton *automaton)
{
	Ranking *ranking = palloc0(sizeof(Ranking));

	ranking->product = gpml_product_create(machine, selection, GPML_PRODUCT_LISTS, automaton);
	ranking->product->finder = &ranking->finder;
	ranking->budget = machine->budget;

	ranking->wide_costs =
		AllocSetContextCreate(machine->budget->context, "gpml costs", ALLOCSET_START_SMALL_SIZES);
	return &ranking->finder;
}

static bool
ranking_serves(const GpmlTask *task)
{
	return true;
}

const GpmlMethod gpml_ranking_method = {
	.names = {"ranking", "ranking, guided from the far end"},
	.serves = ranking_serves,
	.uses_far_end = gpml_product_uses_far_end,
	.sight = GPML_SEES_ALL,
	.complete = true,
	.edge_cost = 4,
	.max_pairs = 1,
	.create = ranking_create,
	.start = ranking_start,
	.next_end = ranking_next_end,
	.next_path = ranking_next_path,
	.get_steps = ranking_get_steps,
	.dismiss_end = ranking_dismiss_end,
};
