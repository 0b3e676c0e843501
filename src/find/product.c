/*
 * product.c
 *		Explores the product of a selector's body with the graph.
 *
 * A node's key is an array of events.  The first holds the instruction, the vertex
 * and perhaps the length; the rest are pushed on the trace to run the machine from there.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "common/settings.h"
#include "find/cone.h"
#include "find/dijkstra.h"
#include "find/product.h"
#include "machine/aim.h"

#define FIRST_ROUND 4

/* A trial makes at most so many nodes, and succeeds once it has pruned one prefix for a few of
 * them. */
#define SHORT_TRIAL 4096
#define LONG_TRIAL 65536
#define FEWEST_TRIED 64
#define BYTES_PER_TRIAL_NODE 4096
#define PRUNED_SHARE 8

static bool
is_counter(const GpmlInstruction *instruction)
{
	return gpml_opcode(instruction)->effect == GPML_PUSHES_COUNT;
}

static bool
is_weighted(const GpmlProduct *product)
{
	return product->selection->path->path->prefix.selector == GPML_SELECT_CHEAPEST;
}

static bool
has_totals(const GpmlMachine *machine, const GpmlSelection *selection)
{
	for (const GpmlInstruction *at = &machine->code[selection->body];
		 at < &machine->code[selection->body_end]; at++)
	{
		if (at->op == GPML_OP_LIMIT && at->test.condition->step_of->measure != GPML_MEASURE_EACH)
			return true;
	}
	return false;
}

GpmlProduct *
gpml_product_create(GpmlMachine *machine, const GpmlSelection *selection, GpmlProductUse use,
					const GpmlAutomaton *automaton)
{
	GpmlProduct *product = palloc0(sizeof(GpmlProduct));

	product->machine = machine;
	product->selection = selection;
	product->kind = gpml_selection_cost_kind(selection);
	product->use = use;
	product->totals = use == GPML_PRODUCT_BOUNDS;
	product->validates = use == GPML_PRODUCT_LISTS && selection->validates;
	product->undecided = product->validates && has_totals(machine, selection);
	if (is_weighted(product) && automaton && !selection->prefetch)
		product->cost_guide = gpml_cost_guide_create(machine, selection, automaton);
	product->context =
		AllocSetContextCreate(machine->budget->context, "gpml product", ALLOCSET_DEFAULT_SIZES);
	return product;
}

/*
 * That a node can do all that another can is of no help if its walks may be
 * refused, or may turn out to be one binding at two costs.
 */
static bool
can_have_rivals(const GpmlProduct *product)
{
	const GpmlSelection *selection = product->selection;
	const GpmlInstruction *code = product->machine->code;

	if (product->validates ||
		(selection->path->ambiguous && is_weighted(product) && product->quota.count > 1))
		return false;
	return product->measures || gpml_can_have_rivals(code + selection->body,
													 code + selection->body_end, product->totals);
}

/* Returns the node with the key that is in the buffer, and whether it is new. */
static uint32
find_node(GpmlProduct *product, uint32 nevents, bool *added)
{
	uint32 number =
		gpml_intern(&product->keys, product->buffer, nevents * sizeof(GpmlEvent), added);

	if (*added)
	{
		GPML_RESERVE(product->machine->budget, product->nodes, product->node_capacity, number + 1);
		product->nodes[number] = (GpmlProductNode){.vertex = product->buffer[0].element,
												   .flaw = Max(product->buffer[0].count, 0),
												   .arcs = GPML_NO_ARC};
	}
	return number;
}

static void
measure_from(GpmlProduct *product, GpmlElement far_end)
{
	GpmlMachine *machine = product->machine;

	if (product->guide == NULL)
	{
		product->guide = gpml_guide_create();
		gpml_aim_along(product->guide, machine->code + product->selection->body,
					   machine->code + product->selection->body_end);
	}
	product->guide->start = machine->registers.vertex;
	gpml_aim_at(product->guide, machine, far_end);
}

/* Sets *cost to the least that is still to pay from a vertex.  Returns false if it is a dead end.
 */
static inline bool
cost_to_go(const GpmlProduct *product, GpmlElement vertex, GpmlCost *cost)
{
	*cost = product->zero;
	if (!product->guided)
		return true;
	if (product->cost_guide)
		return gpml_least_cost(product->cost_guide, vertex, cost);
	cost->integer = gpml_least_distance(product->guide, vertex);
	return cost->integer >= 0;
}

void
gpml_product_start(GpmlProduct *product, GpmlElement far_end, GpmlQuota quota)
{
	GpmlMachine *machine = product->machine;
	int64 max_length = product->selection->path->term->max_length;
	bool best_only = !product->validates && quota.count == 1 && !quota.groups;
	bool measures = best_only && product->use != GPML_PRODUCT_AUDITS && is_weighted(product) &&
					max_length != GPML_UNBOUNDED;
	bool aimed = far_end != GPML_NO_ELEMENT && (measures || !is_weighted(product)) &&
				 !(measures && product->selection->prefetch);
	bool guided = far_end != GPML_NO_ELEMENT && (product->cost_guide || !is_weighted(product));
	bool in_reach = true;
	MemoryContext caller;
	GpmlCost to_go;
	bool added;

	if (aimed)
	{
		measure_from(product, far_end);
		in_reach = max_length == GPML_UNBOUNDED ||
				   gpml_least_distance(product->guide, machine->registers.vertex) <= max_length;
	}
	if (guided && product->cost_guide && in_reach)
		gpml_cost_guide_aim(product->cost_guide, far_end);
	caller = MemoryContextSwitchTo(product->context);
	MemoryContextReset(product->context);
	*product = (GpmlProduct){.machine = machine,
							 .selection = product->selection,
							 .kind = product->kind,
							 .validates = product->validates,
							 .use = product->use,
							 .totals = product->totals,
							 .undecided = product->undecided,
							 .epoch = product->epoch,
							 .finder = product->finder,
							 .measures = measures,
							 .aimed = aimed,
							 .context = product->context,
							 .guide = product->guide,
							 .cost_guide = product->cost_guide,
							 .guided = guided,
							 .quota = quota};
	product->keeps = product->validates || quota.count > 1 ? GPML_KEEP_ALL
					 : quota.groups						   ? GPML_KEEP_CHEAPEST
														   : GPML_KEEP_BEST;
	product->zero = product->radius = gpml_cost_from_integer(product->kind, 0);
	product->one = gpml_cost_from_integer(product->kind, 1);
	product->queue = (GpmlHeap){.budget = machine->budget, .kind = product->kind};
	product->rivals = can_have_rivals(product) ? gpml_rivals_create(machine, product->kind) : NULL;
	if (far_end != GPML_NO_ELEMENT && gpml_stop_early && !product->selection->prefetch)
		product->cone = gpml_cone_create(machine, product->selection, far_end);
	gpml_interner_init(&product->keys, machine->budget);
	gpml_interner_init(&product->routes, machine->budget);

	GPML_RESERVE(machine->budget, product->buffer, product->buffer_capacity, 1);
	product->buffer[0] = (GpmlEvent){.instruction = &machine->code[product->selection->body],
									 .element = machine->registers.vertex,
									 .count = -1};
	find_node(product, 1, &added);
	product->nodes[GPML_START_NODE].distance = product->zero;
	if (in_reach && cost_to_go(product, machine->registers.vertex, &to_go))
		gpml_heap_push(&product->queue, product->zero, GPML_START_NODE);
	MemoryContextSwitchTo(caller);
}

static bool
matters_for_previous(const GpmlTrace *trace, int32 i, const GpmlInstruction *at, int place)
{
	const GpmlInstruction *instruction = trace->events[i].instruction;
	int32 start;

	if (place > instruction->live.previous_until || at->depth < instruction->depth)
		return false;
	start = gpml_iteration_start(trace, instruction->depth);
	return i >= start ||
		   (place < instruction->live.previous_until && i >= trace->events[start].previous);
}

/* Can what the machine does from here on depend on this event? */
static bool
matters(const GpmlMachine *machine, int32 i, const GpmlInstruction *at)
{
	const GpmlTrace *trace = &machine->trace;
	const GpmlInstruction *instruction = trace->events[i].instruction;
	int place = (int) (at - machine->code);

	if (at->op == GPML_OP_ACCEPT)
		return false;
	if (instruction->op == GPML_OP_LIMIT)
		return trace->last[instruction->chain] == i &&
			   i > gpml_iteration_start(
					   trace,
					   gpml_ceiling_depth(trace->query, instruction->test.condition->step_of));
	if (is_counter(instruction) && instruction->depth <= at->depth &&
		trace->last[instruction->chain] == i)
		return true;
	if (place <= instruction->live.until &&
		i > gpml_iteration_start(trace, instruction->live.depth))
		return true;
	return matters_for_previous(trace, i, at, place);
}

/* Writes the key of the machine's configuration to the buffer, and returns its length. */
static uint32
write_key(GpmlProduct *product, const GpmlInstruction *at, int32 base)
{
	GpmlMachine *machine = product->machine;
	uint32 count = 0;

	product->buffer[count++] = (GpmlEvent){.instruction = at, .element = machine->registers.vertex};
	for (int32 i = base; i < machine->trace.count; i++)
	{
		GpmlEvent event = machine->trace.events[i];

		if (!matters(machine, i, at))
			continue;
		event.previous = 0;
		if (is_counter(event.instruction) && !gpml_loop_is_capped(event.instruction))
			event.count = Min(event.count, event.instruction->loop.min);
		product->buffer[count++] = event;
	}
	return count;
}

/* The arc for the step that the events from "first" on have made, still without its route. */
static GpmlArc
measure_step(GpmlProduct *product, uint32 from, int32 first)
{
	const GpmlTrace *trace = &product->machine->trace;
	GpmlArc arc = {.total = product->nodes[from].distance, .edge = GPML_NO_ELEMENT, .from = from};

	for (const GpmlEvent *event = &trace->events[first]; event < &trace->events[trace->count];
		 event++)
	{
		const GpmlInstruction *instruction = event->instruction;

		if (instruction->op == GPML_OP_COST)
			arc.total = gpml_cost_add(product->kind, arc.total,
									  (GpmlCost){.integer = (int64) event->element});
		if (instruction->op != GPML_OP_EDGE || instruction->guess)
			continue;
		arc.edge = event->element;
		if (instruction->edge.unit_cost)
			arc.total = gpml_cost_add(product->kind, arc.total, product->one);
	}
	if (gpml_cost_is_wide(arc.total))
		gpml_budget_note(product->machine->budget, 3 * GPML_WIDE_COST_SIZE);
	return arc;
}

/* Most steps take the same route as the one before. */
static uint32
find_route(GpmlProduct *product, int32 first)
{
	const GpmlTrace *trace = &product->machine->trace;
	const GpmlInterned *latest =
		product->routes.count > 0 ? &product->routes.strings[product->latest_route] : NULL;
	uint32 count = 0;
	bool added;

	for (int32 i = first; i < trace->count; i++)
	{
		GpmlEvent event = trace->events[i];
		const GpmlInstruction *instruction = event.instruction;

		event.previous = 0;
		if (instruction->op == GPML_OP_COST || instruction->op == GPML_OP_LIMIT)
			continue;
		if (!instruction->guess)
			event = (GpmlEvent){.instruction = instruction,
								.count = instruction->op == GPML_OP_EDGE ? event.count : 0};
		product->buffer[count++] = event;
	}
	if (latest == NULL || latest->length != count * sizeof(GpmlEvent) ||
		memcmp(latest->bytes, product->buffer, latest->length) != 0)
		product->latest_route =
			gpml_intern(&product->routes, product->buffer, count * sizeof(GpmlEvent), &added);
	return product->latest_route;
}

static uint32
new_arc(GpmlProduct *product, GpmlArc arc, uint32 next)
{
	GPML_RESERVE(product->machine->budget, product->arcs, product->arc_capacity,
				 product->narcs + 1);
	arc.next = next;
	product->arcs[product->narcs] = arc;
	return product->narcs++;
}

static void
add_arc(GpmlProduct *product, GpmlArc arc, uint32 to)
{
	GpmlProductNode *node = &product->nodes[to];
	GpmlCost to_go;

	if (node->arcs == GPML_NO_ARC || gpml_cost_less(product->kind, arc.total, node->distance))
	{
		node->arcs =
			new_arc(product, arc, product->keeps == GPML_KEEP_ALL ? node->arcs : GPML_NO_ARC);
		node->distance = arc.total;
		node->length = product->nodes[arc.from].length + (arc.edge != GPML_NO_ELEMENT);
		if (product->guided && cost_to_go(product, node->vertex, &to_go))
			arc.total = gpml_cost_add(product->kind, arc.total, to_go);
		gpml_heap_push(&product->queue, arc.total, to);
	}
	else if (product->keeps == GPML_KEEP_ALL ||
			 (product->keeps == GPML_KEEP_CHEAPEST &&
			  !gpml_cost_less(product->kind, node->distance, arc.total)))
	{
		uint32 added = new_arc(product, arc, product->arcs[node->arcs].next);

		product->arcs[node->arcs].next = added;
	}
}

/* The parts of the path's restrictor and bound that need no memory of the way here. */
static bool
may_take_edge(const GpmlProduct *product, uint32 from)
{
	const GpmlPathShape *path = product->selection->path;
	GpmlMode mode = product->use == GPML_PRODUCT_AUDITS ? GPML_WALK : path->path->prefix.mode;
	GpmlElement start = product->nodes[GPML_START_NODE].vertex;
	const GpmlProductNode *node = &product->nodes[from];
	GpmlCost to_go;

	if (!cost_to_go(product, product->machine->registers.vertex, &to_go) ||
		(product->cone && gpml_has_overshot(product->cone)))
		return false;
	if (mode == GPML_ACYCLIC && product->machine->registers.vertex == start)
		return false;
	if (mode == GPML_SIMPLE && node->vertex == start && from != GPML_START_NODE)
		return false;
	if (path->term->max_length == GPML_UNBOUNDED || (is_weighted(product) && !product->measures))
		return true;
	to_go.integer = product->aimed
						? gpml_least_distance(product->guide, product->machine->registers.vertex)
						: 0;
	return to_go.integer >= 0 && node->length + to_go.integer < path->term->max_length;
}

static int
flaw_after_step(const GpmlProduct *product, uint32 from, int32 first)
{
	const GpmlTrace *trace = &product->machine->trace;
	int flaw = product->nodes[from].flaw;

	for (int32 i = first; i < trace->count && flaw == 0; i++)
		flaw = trace->events[i].instruction->op == GPML_OP_COST ? trace->events[i].count : 0;
	return flaw;
}

/* Where one best walk will do, a node that a rival outdoes is not even made. */
static void
take_step(GpmlProduct *product, uint32 from, const GpmlRun *run, int32 base)
{
	GpmlMachine *machine = product->machine;
	bool ends = run->at->op == GPML_OP_ACCEPT;
	bool competes = product->rivals && product->keeps == GPML_KEEP_BEST && !ends;
	GpmlArc arc = measure_step(product, from, run->trace_count);
	uint32 nevents;
	uint32 to;
	bool added;

	GPML_RESERVE(machine->budget, product->buffer, product->buffer_capacity,
				 machine->trace.count + 1);
	nevents = write_key(product, run->at, base);
	if (product->use == GPML_PRODUCT_AUDITS)
		product->buffer[0].count = flaw_after_step(product, from, run->trace_count);
	if (product->measures && !ends)
		product->buffer[0].from = product->nodes[from].length + (arc.edge != GPML_NO_ELEMENT);
	if (competes)
	{
		gpml_rivals_consider(product->rivals, product->buffer, nevents);
		if (gpml_is_outdone(product->rivals, arc.total, 1, false))
			return;
		while ((to = gpml_oust_rival(product->rivals, arc.total)) != GPML_NO_RIVAL)
			product->nodes[to].outdone = true;
	}
	to = find_node(product, nevents, &added);
	if (competes)
		gpml_add_rival(product->rivals, arc.total, to);
	product->nodes[to].outdone = false;
	arc.route = find_route(product, run->trace_count);
	add_arc(product, arc, to);
}

static void
expand(GpmlProduct *product, uint32 number)
{
	GpmlMachine *machine = product->machine;
	const GpmlInterned *key = &product->keys.strings[number];
	const GpmlEvent *events = key->bytes;
	GpmlRun before = gpml_run_begin(machine, NULL, false);
	GpmlRun run;

	for (Size i = 1; i < key->length / sizeof(GpmlEvent); i++)
		gpml_trace_push_event(&machine->trace, events[i]);
	machine->registers.vertex = events[0].element;

	run = gpml_run_begin(machine, events[0].instruction, true);
	run.edgeless = (!is_weighted(product) || product->measures) &&
				   product->nodes[number].length == product->selection->path->term->max_length;
	while (gpml_run_next(machine, &run))
	{
		if (machine->registers.length == run.registers.length || may_take_edge(product, number))
			take_step(product, number, &run, before.trace_count);
	}
	gpml_run_abandon(machine, &before);
}

/* Do rivals offer, for each walk from this node, as many cheaper ones as are wanted? */
static bool
is_outdone(GpmlProduct *product, uint32 number)
{
	const GpmlInterned *key = &product->keys.strings[number];
	GpmlCost distance = product->nodes[number].distance;

	if (product->rivals == NULL || product->keeps == GPML_KEEP_BEST)
		return product->nodes[number].outdone;
	gpml_rivals_consider(product->rivals, key->bytes, key->length / sizeof(GpmlEvent));
	if (gpml_is_outdone(product->rivals, distance, product->quota.count, true))
		return true;
	gpml_add_rival(product->rivals, distance, number);
	return false;
}

static void
settle(GpmlProduct *product, uint32 number)
{
	const GpmlEvent *key = product->keys.strings[number].bytes;

	product->nodes[number].settled = true;

	product->nsettled++;
	if (key->instruction->op == GPML_OP_ACCEPT && number != GPML_START_NODE)
	{
		GPML_RESERVE(product->machine->budget, product->sinks, product->sink_capacity,
					 product->nsinks + 1);
		product->sinks[product->nsinks++] = number;
	}
	else if (!(product->cone && gpml_is_outside_cone(product->cone, key->element)) &&
			 !is_outdone(product, number))
		expand(product, number);
}

static void
explore_one(GpmlProduct *product)
{
	GpmlHeapItem item;

	CHECK_FOR_INTERRUPTS();

	item = gpml_heap_pop(&product->queue);
	product->radius = item.cost;
	product->machine->limits = product->totals						? GPML_LIMITS_ALL
							   : product->use == GPML_PRODUCT_LISTS ? GPML_LIMITS_WITHOUT_TOTALS
																	: GPML_LIMITS_NONE;
	if (product->finder && gpml_is_over_cap(product->finder, product->kind, item.cost))
		product->queue.count = 0;
	else if (!product->nodes[item.value].settled)
		settle(product, item.value);
	product->machine->limits = GPML_LIMITS_ALL;
}

void
gpml_product_explore(GpmlProduct *product)
{
	GpmlHeap *queue = &product->queue;
	uint64 goal = Max((uint64) product->nsettled * 2, FIRST_ROUND);

	while (queue->count > 0 &&
		   (product->nsettled < goal ||
			!gpml_cost_less(product->kind, product->radius, queue->items[0].cost)))
		explore_one(product);
}

void
gpml_best_steps(const GpmlProduct *product, uint32 node, GpmlSteps *steps)
{
	uint32 first = steps->count;

	while (node != GPML_START_NODE)
	{
		const GpmlArc *arc = &product->arcs[product->nodes[node].arcs];

		CHECK_FOR_INTERRUPTS();
		gpml_add_step(
			product->machine->budget, steps,
			(GpmlStep){gpml_arc_route(product, arc), arc->edge, product->nodes[node].vertex});
		node = arc->from;
	}
	gpml_reverse_steps(steps, first);
}

/*
 * Totals in the keys spare it the walks that are over a ceiling, but multiply the nodes.
 * A trial shows whether the ceiling is low enough for that to pay.  One path is asked of
 * it only where a quicker finder has failed, and then a longer trial is worth while.
 */
void
gpml_weigh_totals(GpmlProduct *product, GpmlQuota quota)
{
	GpmlMachine *machine = product->machine;
	uint64 most = Min(quota.count == 1 && !quota.groups ? LONG_TRIAL : SHORT_TRIAL,
					  machine->budget->limit / BYTES_PER_TRIAL_NODE);
	uint64 before = machine->npruned;
	MemoryContext caller;
	bool pays = false;

	if (!product->undecided && !(product->totals && product->epoch != machine->epoch))
		return;
	product->totals = true;
	gpml_product_start(product, GPML_NO_ELEMENT, quota);
	caller = MemoryContextSwitchTo(product->context);
	while (!pays && product->keys.count < most && !gpml_product_is_complete(product))
	{
		explore_one(product);
		pays = machine->npruned > before &&
			   (gpml_product_is_complete(product) ||
				(product->keys.count >= FEWEST_TRIED &&
				 (machine->npruned - before) * PRUNED_SHARE >= product->keys.count));
	}
	MemoryContextSwitchTo(caller);
	product->totals = pays;
	product->undecided = !pays && gpml_product_is_complete(product);
	product->epoch = machine->epoch;
}
