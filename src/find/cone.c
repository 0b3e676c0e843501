/*
 * cone.c
 *		Lists the edges after which a far end can still be reached.
 */
#include "postgres.h"

#include "fmgr.h"
#include "lib/pairingheap.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "common/intern.h"
#include "find/cone.h"
#include "find/rivals.h"
#include "machine/filter.h"
#include "machine/run.h"

/* The search reads so many edges before the cone does, and then so many for each of the cone's. */
#define HEAD_START 256
#define PRICE 4

/* The rank of a step whose value has no ordinal, or if no value must rise or fall. */
#define UNRANKED PG_INT64_MIN

typedef struct Queued
{
	pairingheap_node node;
	int64 rank;
	const GpmlEvent *step;
} Queued;

struct GpmlCone
{
	GpmlMachine *machine;
	const GpmlInstruction *iterate;
	const GpmlInstruction *edge;
	List *checks; /* the instructions that it heeds */
	GpmlElement far_end;

	/* If a property must rise or fall: a step's rank is then no less than that of any later one. */
	const GpmlRef *ranked;
	Oid type;
	bool rises; /* in the order of matching */
	MemoryContext scratch;

	GpmlInterner steps; /* EDGE events */
	GpmlInterner vertices;
	GpmlInterner left;	/* the vertices that a ranked step has been extended from */
	pairingheap *queue; /* of the steps still to extend, least rank first */
	uint64 due;			/* it goes on once the machine has visited so many edges */
};

/* It tries pairs of steps that the search may never meet, so a condition must not fail on any. */
static bool
can_heed(const GpmlInstruction *at, const Bitmapset *bound)
{
	const GpmlCondition *condition = at->test.condition;

	return at->test.deferred == GPML_NO_CHAIN && at->test.lag != GPML_LAG_LAST &&
		   !condition->is_volatile && bms_is_empty(condition->spans) &&
		   bms_is_subset(condition->variables, bound) &&
		   bms_is_subset(condition->previous, bound) && gpml_is_total(condition->expression);
}

static bool
ranks_steps(GpmlCone *cone, const GpmlCondition *condition)
{
	const GpmlRef *refs = cone->machine->trace.query->refs;
	int first = bms_next_member(condition->refs, -1);
	int second = bms_next_member(condition->refs, first);
	int earlier = refs[first].kind == GPML_REF_PREVIOUS ? first : second;
	int later = first + second - earlier;
	GpmlTrend trend;

	if (bms_num_members(condition->refs) != 2 || refs[earlier].kind != GPML_REF_PREVIOUS ||
		refs[later].kind != GPML_REF_PROPERTY || refs[earlier].property != refs[later].property ||
		!bms_equal(condition->previous, condition->variables))
		return false;
	trend = gpml_demanded_trend(condition->expression, (AttrNumber) (earlier + 1),
								(AttrNumber) (later + 1));
	if (trend == GPML_ERRATIC)
		return false;
	cone->ranked = &refs[later];
	cone->type = getBaseType(refs[later].type);
	cone->rises = (trend == GPML_RISING) != cone->edge->reversed;
	return true;
}

static bool
study_loop(GpmlCone *cone)
{
	const GpmlInstruction *loop = &cone->machine->code[cone->iterate->target];
	Bitmapset *bound = NULL;
	bool compares = false;
	GpmlInstruction *ranking = NULL;

	for (const GpmlInstruction *at = cone->iterate + 1; at < loop; at++)
	{
		if (gpml_opcode(at)->flow != GPML_FLOWS_ON || at->guess)
			return false;
		if (at->op == GPML_OP_NODE || at->op == GPML_OP_EDGE)
			bound = bms_add_member(bound, at->chain);
		else if (at->op == GPML_OP_CHECK && can_heed(at, bound))
		{
			cone->checks = lappend(cone->checks, unconstify(GpmlInstruction *, at));
			compares |= at->test.condition->previous != NULL;
			if (cone->ranked == NULL && at->test.condition->previous &&
				ranks_steps(cone, at->test.condition))
				ranking = llast(cone->checks);
		}
	}

	/* Of the steps from one vertex, the best ranked may then follow whatever any other may. */
	if (ranking)
		cone->checks = list_make1(ranking);
	return compares && cone->edge < loop;
}

static int
compare_ranks(const pairingheap_node *a, const pairingheap_node *b, void *argument)
{
	return (((const Queued *) a)->rank < ((const Queued *) b)->rank) -
		   (((const Queued *) a)->rank > ((const Queued *) b)->rank);
}

GpmlCone *
gpml_cone_create(GpmlMachine *machine, const GpmlSelection *selection, GpmlElement far_end)
{
	GpmlCone cone = {
		.machine = machine, .far_end = far_end, .due = machine->edges_visited + HEAD_START};

	for (const GpmlInstruction *at = &machine->code[selection->body];
		 at < &machine->code[selection->body_end]; at++)
	{
		if (at->op == GPML_OP_ITERATE && cone.edge == NULL)
			cone.iterate = at;
		if (at->op == GPML_OP_EDGE && (cone.edge != NULL || at->depth != 1))
			return NULL;
		cone.edge = at->op == GPML_OP_EDGE ? at : cone.edge;
	}
	if (cone.edge == NULL || !study_loop(&cone))
		return NULL;
	gpml_interner_init(&cone.steps, machine->budget);
	gpml_interner_init(&cone.vertices, machine->budget);
	gpml_interner_init(&cone.left, machine->budget);
	cone.queue = pairingheap_allocate(compare_ranks, NULL);
	cone.scratch = AllocSetContextCreate(CurrentMemoryContext, "gpml cone", ALLOCSET_SMALL_SIZES);
	return memcpy(palloc(sizeof(GpmlCone)), &cone, sizeof(GpmlCone));
}

static void
push_iteration(GpmlCone *cone, const GpmlEvent *step, int32 count)
{
	GpmlTrace *trace = &cone->machine->trace;

	gpml_trace_push(trace, cone->iterate, 0, count);
	for (const GpmlInstruction *at = cone->iterate + 1; at->op != GPML_OP_LOOP; at++)
	{
		if (at->op == GPML_OP_NODE)
			gpml_trace_push(trace, at, at < cone->edge ? step->from : step->to, 0);
		else if (at == cone->edge)
			gpml_trace_push_event(trace, *step);
	}
}

static bool
may_follow(GpmlCone *cone, const GpmlEvent *earlier, const GpmlEvent *later)
{
	GpmlTrace *trace = &cone->machine->trace;
	int32 count = trace->count;
	bool holds = true;
	ListCell *cell;

	Assert(cone->iterate[-1].op == GPML_OP_ENTER && earlier->to == later->from);
	gpml_trace_push(trace, cone->iterate - 1, 0, 0);
	push_iteration(cone, earlier, 1);
	push_iteration(cone, later, 2);
	foreach(cell, cone->checks)
		holds = holds && gpml_check_holds(cone->machine, lfirst(cell));
	gpml_trace_truncate(trace, count);
	return holds;
}

static GpmlElement
ranked_element(const GpmlCone *cone, const GpmlEvent *step)
{
	const GpmlInstruction *at = cone->iterate + 1;

	while (at->chain != linitial_int(cone->ranked->variables))
		at++;
	return at == cone->edge ? step->element : at < cone->edge ? step->from : step->to;
}

static int64
rank_of(const GpmlCone *cone, const GpmlEvent *step)
{
	GpmlElement element;
	MemoryContext caller;
	Datum value;
	bool isnull;
	int64 ordinal = 0;

	if (cone->ranked == NULL)
		return UNRANKED;
	element = ranked_element(cone, step);
	caller = MemoryContextSwitchTo(cone->scratch);
	value = gpml_store_property(cone->machine->store, gpml_table_of(element), gpml_id_of(element),
								cone->ranked->property, &isnull);
	if (!isnull && cone->type == NUMERICOID)
		value = PointerGetDatum(PG_DETOAST_DATUM_PACKED(value));
	isnull = isnull || !gpml_find_ordinal(value, cone->type, &ordinal);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(cone->scratch);
	return isnull ? UNRANKED : cone->rises ? ~ordinal : ordinal;
}

static void
add_step(GpmlCone *cone, const GpmlEvent *step)
{
	Queued *queued = palloc(sizeof(Queued));
	uint32 number = gpml_intern(&cone->steps, step, sizeof(GpmlEvent), &(bool){false});

	*queued = (Queued){.rank = rank_of(cone, step), .step = cone->steps.strings[number].bytes};
	pairingheap_add(cone->queue, &queued->node);
	gpml_intern(&cone->vertices, &step->from, sizeof(GpmlElement), &(bool){false});
}

/* Adds the steps by one move to a vertex, after which the later one can be taken, if there is one.
 */
static void
add_steps(GpmlCone *cone, GpmlMove *move, GpmlElement vertex, const GpmlEvent *later)
{
	GpmlMachine *machine = cone->machine;
	GpmlNeighbours neighbours =
		gpml_visit(machine, gpml_move_adjacency(machine, move, true), gpml_id_of(vertex));

	cone->due += (PRICE + 1) * (uint64) neighbours.count + 1;
	for (uint32 i = 0; i < neighbours.count; i++)
	{
		GpmlId id = gpml_neighbour_edge(&neighbours, i);
		GpmlEvent step = {cone->edge, gpml_element(move->edge_table, id),
						  gpml_element(move->from_table, neighbours.vertices[i]), vertex,
						  move->from_end};

		CHECK_FOR_INTERRUPTS();
		if (gpml_find_interned(&cone->steps, &step, sizeof(step)) != PG_UINT32_MAX ||
			!gpml_own_filters_pass(machine, move->filters, id) ||
			(later && !may_follow(cone, &step, later)))
			continue;
		add_step(cone, &step);
	}
}

static void
extend(GpmlCone *cone, GpmlElement vertex, const GpmlEvent *later)
{
	for (int i = 0; i < cone->edge->edge.nmoves; i++)
	{
		if (cone->edge->edge.moves[i].to_table == gpml_table_of(vertex))
			add_steps(cone, &cone->edge->edge.moves[i], vertex, later);
	}
}

static void
extend_next(GpmlCone *cone)
{
	Queued *queued = (Queued *) pairingheap_remove_first(cone->queue);
	const GpmlEvent *later = queued->step;
	bool is_first = true;

	CHECK_FOR_INTERRUPTS();
	if (queued->rank != UNRANKED)
		gpml_intern(&cone->left, &later->from, sizeof(GpmlElement), &is_first);
	pfree(queued);
	if (is_first)
		extend(cone, later->from, later);
}

bool
gpml_is_outside_cone(GpmlCone *cone, GpmlElement vertex)
{
	if (cone->vertices.count == 0 && cone->machine->edges_visited >= cone->due)
	{
		gpml_intern(&cone->vertices, &cone->far_end, sizeof(GpmlElement), &(bool){false});
		extend(cone, cone->far_end, NULL);
	}
	while (!pairingheap_is_empty(cone->queue) && cone->machine->edges_visited >= cone->due)
		extend_next(cone);
	return cone->vertices.count > 0 && pairingheap_is_empty(cone->queue) &&
		   gpml_find_interned(&cone->vertices, &vertex, sizeof(vertex)) == PG_UINT32_MAX;
}

/* A step that belongs to the cone, and is not listed yet, leads on to one that is in the queue. */
bool
gpml_has_overshot(GpmlCone *cone)
{
	GpmlEvent step = *gpml_trace_latest(&cone->machine->trace, cone->edge->chain);
	int64 rank = pairingheap_is_empty(cone->queue) ? UNRANKED : rank_of(cone, &step);

	Assert(step.instruction == cone->edge);
	step.previous = 0;
	return rank != UNRANKED && rank < ((Queued *) pairingheap_first(cone->queue))->rank &&
		   gpml_find_interned(&cone->steps, &step, sizeof(step)) == PG_UINT32_MAX;
}
