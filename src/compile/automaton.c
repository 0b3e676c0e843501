/*
 * automaton.c
 *		Derives a finite automaton from a selector's body, by running it on tables.
 *
 * A state lies at the first choice after an edge, or after the body's start.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "compile/automaton.h"
#include "machine/filter.h"

#define MAX_DEPTH 4
#define MAX_STATES 2048
#define MAX_WORK 100000

/* An upper bound is counted in the states up to this; a larger one is validated. */
#define MAX_BOUND_IN_STATES 8

typedef struct State
{
	int place;
	int table;
	int counts[MAX_DEPTH + 1]; /* by depth */
} State;

/* A transition in the making.  Its lists are never changed in place. */
typedef struct Walk
{
	State state;
	GpmlTransition transition;
	List *route;		 /* instructions */
	Bitmapset *bound[3]; /* the variables of this step, by GpmlRole */
	int edge;			 /* the variable of the edge taken, or -1 */
} Walk;

typedef struct Builder
{
	GpmlMachine *machine;
	const GpmlSelection *selection;
	GpmlAutomaton *automaton;
	List *states;
	int work;
	bool failed;
	bool restricted;
	bool validates;
} Builder;

static void follow(Builder *builder, Walk walk);

static List *
appended(const List *list, const void *item)
{
	return lappend(list_copy(list), (void *) item);
}

static int
find_state(Builder *builder, const State *state)
{
	ListCell *cell;

	foreach(cell, builder->states)
	{
		if (memcmp(lfirst(cell), state, sizeof(State)) == 0)
			return foreach_current_index(cell);
	}
	builder->states = lappend(builder->states, memcpy(palloc(sizeof(State)), state, sizeof(State)));
	builder->failed = builder->failed || list_length(builder->states) > MAX_STATES;
	return list_length(builder->states) - 1;
}

static void
add_transition(Builder *builder, List **list, const Walk *walk, int after)
{
	GpmlTransition *transition = palloc(sizeof(GpmlTransition));
	GpmlEvent *events = palloc0(list_length(walk->route) * sizeof(GpmlEvent));
	ListCell *cell;

	foreach(cell, walk->route)
	{
		GpmlEvent *event = &events[foreach_current_index(cell)];

		event->instruction = lfirst(cell);
		if (event->instruction->op == GPML_OP_EDGE)
			event->count = walk->transition.move->from_end;
	}
	if (walk->edge < 0 && (walk->transition.tests || walk->transition.costs))
		builder->failed = true;
	*transition = walk->transition;
	transition->states[1] = after;
	transition->table = walk->state.table;
	transition->route = (GpmlRoute){events, list_length(walk->route)};
	*list = lappend(*list, transition);
}

static void
add_vertex_filter(Builder *builder, Walk *walk, GpmlCondition *condition, int variable)
{
	List **filters = &walk->transition.vertex_filters[walk->edge >= 0];

	*filters =
		appended(*filters, gpml_filter(builder->machine, condition, variable, walk->state.table));
}

/* The variables of the body that a condition reads. */
static Bitmapset *
own_variables(Builder *builder, const GpmlCondition *condition)
{
	builder->failed = builder->failed || !condition->plain;
	builder->automaton->parameterized |= condition->parameterized;
	return bms_difference(condition->variables, builder->selection->fixed);
}

/* Those that are bound to the current vertex. */
static Bitmapset **
variables_here(Walk *walk)
{
	return &walk->bound[walk->edge < 0 ? GPML_ROLE_BEFORE : GPML_ROLE_AFTER];
}

static void
add_joint(Builder *builder, const Walk *walk, List **joints, GpmlCondition *condition)
{
	GpmlJoint *joint = gpml_joint_create(condition, own_variables(builder, condition), walk->bound);

	builder->failed = builder->failed || joint == NULL;
	builder->automaton->self_contained &=
		!bms_overlap(condition->variables, builder->selection->fixed);
	*joints = appended(*joints, joint);
}

static bool
follow_node(Builder *builder, Walk *walk, const GpmlInstruction *at)
{
	if (!at->node.any_table && !bms_is_member(walk->state.table, at->node.tables))
		return false;
	if (bms_is_member(at->chain, builder->selection->fixed))
		add_vertex_filter(builder, walk, NULL, at->chain);
	else if (at->node.joins && !bms_is_member(at->chain, *variables_here(walk)))
		builder->failed = true;
	*variables_here(walk) = bms_add_member(bms_copy(*variables_here(walk)), at->chain);
	walk->route = appended(walk->route, at);
	return true;
}

static void
follow_check(Builder *builder, Walk *walk, const GpmlInstruction *at)
{
	Bitmapset *own;

	if (at->test.on_stretch)
	{
		builder->validates = true;
		walk->route = appended(walk->route, at);
		return;
	}
	own = own_variables(builder, at->test.condition);
	if (at->test.deferred == GPML_NO_CHAIN && bms_num_members(own) <= 1 &&
		bms_is_subset(own, *variables_here(walk)))
		add_vertex_filter(builder, walk, at->test.condition, Max(bms_next_member(own, -1), -1));
	else if (at->test.deferred == GPML_NO_CHAIN)
		add_joint(builder, walk, &walk->transition.tests, at->test.condition);
	else
		builder->failed = true;
}

static void
follow_cost(Builder *builder, Walk *walk, const GpmlInstruction *at)
{
	Bitmapset *own = own_variables(builder, at->test.condition);

	if (at->test.deferred != GPML_NO_CHAIN)
		builder->failed = true;
	else if (walk->edge >= 0 && walk->transition.cost == NULL &&
			 bms_is_subset(own, walk->bound[GPML_ROLE_EDGE]))
		walk->transition.cost = gpml_filter(builder->machine, at->test.condition, walk->edge,
											walk->transition.move->edge_table);
	else
		add_joint(builder, walk, &walk->transition.costs, at->test.condition);
}

/* A copy of the move, without the filters that read a vertex of the body; or the move itself. */
static GpmlMove *
without_joints(GpmlMove *move, const List *conditions)
{
	GpmlMove *copy;
	ListCell *cell;

	if (conditions == NIL)
		return move;
	copy = memcpy(palloc(sizeof(GpmlMove)), move, sizeof(GpmlMove));
	copy->filters = NIL;
	foreach(cell, move->filters)
	{
		if (!list_member_ptr(conditions, ((GpmlFilter *) lfirst(cell))->condition))
			copy->filters = lappend(copy->filters, lfirst(cell));
	}
	return copy;
}

static void
follow_edge(Builder *builder, Walk walk, const GpmlInstruction *at)
{
	int table = walk.state.table;
	List *joined = NIL;
	ListCell *cell;

	walk.bound[GPML_ROLE_EDGE] = bms_make_singleton(at->chain);
	foreach(cell, at->edge.conditions)
	{
		if (bms_is_subset(own_variables(builder, lfirst(cell)), walk.bound[GPML_ROLE_EDGE]))
			continue;
		joined = lappend(joined, lfirst(cell));
		add_joint(builder, &walk, &walk.transition.tests, lfirst(cell));
	}
	builder->failed = builder->failed || at->edge.joins;
	builder->restricted = builder->restricted || at->tracked;

	walk.route = appended(walk.route, at);

	walk.edge = at->chain;
	walk.transition.unit_cost = at->edge.unit_cost;
	for (int i = 0; i < at->edge.nmoves; i++)
	{
		if (at->edge.moves[i].from_table != table)
			continue;
		walk.transition.move = without_joints(&at->edge.moves[i], joined);
		walk.state.table = at->edge.moves[i].to_table;
		follow(builder, walk);
	}
}

static bool
states_count_to_max(const GpmlInstruction *at)
{
	return at->loop.max == at->loop.min ||
		   (gpml_loop_is_capped(at) && at->loop.max <= MAX_BOUND_IN_STATES);
}

/* Follows the way back into the loop, and returns whether there is a way out. */
static bool
follow_loop(Builder *builder, Walk *walk, const GpmlInstruction *at)
{
	int count = walk->state.counts[at->depth];
	Walk again = *walk;

	builder->automaton->passes_bounds |= !states_count_to_max(at) && at->loop.max != GPML_UNBOUNDED;
	if (!states_count_to_max(at) && gpml_loop_is_capped(at))
		builder->validates = true;
	again.state.place = at->target;
	if (!states_count_to_max(at) || count < at->loop.max)
		follow(builder, again);
	walk->state.counts[at->depth] = 0;
	return count >= at->loop.min;
}

static void
follow_iterate(Walk *walk, const GpmlInstruction *at)
{
	int *count = &walk->state.counts[at->depth];

	if (states_count_to_max(at) || *count < at->loop.min)
		++*count;
	walk->route = appended(walk->route, at);
}

/* Returns false if the walk ends here. */
static bool
follow_instruction(Builder *builder, Walk *walk, const GpmlInstruction *at)
{
	const GpmlOpcode *opcode = gpml_opcode(at);

	walk->state.place++;
	builder->failed = builder->failed || !opcode->finite || at->depth > MAX_DEPTH;
	switch (builder->failed ? GPML_OP_ACCEPT : at->op)
	{
		case GPML_OP_ACCEPT:
			return false;
		case GPML_OP_NODE:
			return follow_node(builder, walk, at);
		case GPML_OP_EDGE:
			follow_edge(builder, *walk, at);
			return false;
		case GPML_OP_CHECK:
			follow_check(builder, walk, at);
			return true;
		case GPML_OP_LIMIT:
			return true;
		case GPML_OP_COST:
			follow_cost(builder, walk, at);
			return true;
		case GPML_OP_ITERATE:
			follow_iterate(walk, at);
			return true;
		case GPML_OP_LOOP:
			return follow_loop(builder, walk, at);
		default:
			break;
	}
	if (opcode->effect != GPML_PUSHES_NOTHING)
		walk->route = appended(walk->route, at);
	if (opcode->flow == GPML_FLOWS_EITHER)
		follow(builder, *walk);
	if (opcode->flow != GPML_FLOWS_ON)
		walk->state.place = at->target;
	return true;
}

static void
follow(Builder *builder, Walk walk)
{
	GpmlAutomaton *automaton = builder->automaton;
	bool entry = walk.transition.states[0] == GPML_NO_STATE;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	while (!builder->failed)
	{
		const GpmlInstruction *at = &builder->machine->code[walk.state.place];

		builder->work += 1 + list_length(walk.route) / 16;
		if (builder->work > MAX_WORK)
			builder->failed = true;
		else if ((entry || walk.edge >= 0) &&
				 (at->op == GPML_OP_ACCEPT || gpml_opcode(at)->ends_step))
		{

			add_transition(builder, entry ? &automaton->entries : &automaton->steps, &walk,
						   find_state(builder, &walk.state));
			return;
		}
		else if (at->op == GPML_OP_ACCEPT)
		{
			add_transition(builder, &automaton->exits, &walk, GPML_NO_STATE);
			return;
		}
		else if (!follow_instruction(builder, &walk, at))
			return;
	}
}

/* Is the term one quantifier, from 0 or 1, over single edges, with only vertices around it? */
static bool
repeats_one_edge(const GpmlTerm *term)
{
	const GpmlTerm *only = NULL;
	ListCell *cell;

	check_stack_depth();
	if (term->kind == GPML_REPEAT)
		return term->pattern->min <= 1 && ((GpmlTerm *) linitial(term->children))->max_length == 1;
	if (term->kind != GPML_SEQUENCE && term->kind != GPML_SUBPATH)
		return false;
	foreach(cell, term->children)
	{
		if (((GpmlTerm *) lfirst(cell))->max_length == 0)
			continue;
		if (only)
			return false;
		only = lfirst(cell);
	}
	return only && repeats_one_edge(only);
}

/* Adds the tables of its edges, by the end that lies on the left.  Fails at a restrictor. */
static bool
add_crossed(const GpmlTerm *term, Bitmapset *crossed[2])
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, term->crossings)
	{
		const GpmlCrossing *crossing = lfirst(cell);

		crossed[crossing->left_end] = bms_add_member(crossed[crossing->left_end], crossing->table);
	}
	foreach(cell, term->children)
	{
		if (!add_crossed(lfirst(cell), crossed))
			return false;
	}
	return term->kind != GPML_SUBPATH || term->pattern->mode == GPML_WALK;
}

/*
 * Items that share no table share no edge.  And the shortest cycle of a quantifier repeats an
 * edge only by going there and back.
 */
static bool
shortest_are_trails(const GpmlPathShape *path)
{
	Bitmapset *before = NULL;
	ListCell *cell;

	foreach(cell, path->term->children)
	{
		const GpmlTerm *item = lfirst(cell);
		Bitmapset *crossed[2] = {NULL, NULL};

		CHECK_FOR_INTERRUPTS();
		if (!add_crossed(item, crossed) || bms_overlap(before, crossed[0]) ||
			bms_overlap(before, crossed[1]))
			return false;
		if (item->max_length != 0 && item->kind != GPML_EDGE &&
			(item->kind != GPML_REPEAT || !repeats_one_edge(item) ||
			 (item->min_length > 0 && bms_overlap(crossed[0], crossed[1]))))
			return false;
		before = bms_join(before, bms_join(crossed[0], crossed[1]));
	}
	return path->path->prefix.mode == GPML_TRAIL;
}

/*
 * Where every edge is matched alike, cutting a cycle out of a walk leaves a
 * match.  So a shortest one repeats nothing, unless it is itself a cycle.
 */
GpmlDoubt
gpml_doubt_under_restrictor(const GpmlPathShape *path)
{
	if (path->path->prefix.selector == GPML_SELECT_CHEAPEST)
		return GPML_DOUBT_ALL;
	if (shortest_are_trails(path))
		return GPML_DOUBT_NONE;
	if (!repeats_one_edge(path->term))
		return GPML_DOUBT_ALL;
	return path->term->min_length == 0 ? GPML_DOUBT_NONE : GPML_DOUBT_CYCLES;
}

/* A filter without a condition may join one of the variables. */
static bool
read_rows_alone(const List *filters, const Bitmapset *variables)
{
	const ListCell *cell;

	foreach(cell, filters)
	{
		const GpmlFilter *filter = lfirst(cell);

		if (filter && !filter->memorable &&
			(filter->condition || !bms_is_member(filter->binder.chain, variables)))
			return false;
	}
	return true;
}

static void
find_dependence(GpmlAutomaton *automaton, const GpmlPathShape *path, bool reversed)
{
	ListCell *cell;

	foreach(cell, automaton->steps)
	{
		const GpmlTransition *step = lfirst(cell);

		automaton->self_contained &= read_rows_alone(step->vertex_filters[0], NULL) &&
									 read_rows_alone(step->vertex_filters[1], NULL) &&
									 read_rows_alone(step->move->filters, NULL) &&
									 read_rows_alone(list_make1(step->cost), NULL);
	}
	for (int i = 0; i < 2; i++)
	{
		automaton->rooted[i] = true;
		foreach(cell, i == 0 ? automaton->entries : automaton->exits)
			automaton->rooted[i] &=
				read_rows_alone(((GpmlTransition *) lfirst(cell))->vertex_filters[0],
								path->stops[i == reversed ? 0 : path->nitems].variables);
	}
}

GpmlAutomaton *
gpml_automaton_create(GpmlMachine *machine, const GpmlSelection *selection)
{
	const GpmlPathShape *path = selection->path;
	GpmlAutomaton *automaton = palloc0(sizeof(GpmlAutomaton));
	Builder builder = {.machine = machine, .selection = selection, .automaton = automaton};
	ListCell *cell;

	automaton->self_contained = true;
	foreach_member(table, path->term->sides[machine->code[selection->body].reversed])
		follow(&builder, (Walk){.state = {selection->body, table},
								.transition.states[0] = GPML_NO_STATE,
								.edge = -1});
	for (int i = 0; i < list_length(builder.states) && !builder.failed; i++)
		follow(&builder, (Walk){.state = *(State *) list_nth(builder.states, i),
								.transition.states[0] = i,
								.edge = -1});
	if (builder.failed)
		return NULL;

	automaton->nstates = list_length(builder.states);
	automaton->tables = palloc(automaton->nstates * sizeof(int));
	foreach(cell, builder.states)
		automaton->tables[foreach_current_index(cell)] = ((State *) lfirst(cell))->table;
	automaton->max_length = path->term->max_length;
	find_dependence(automaton, path, machine->code[selection->body].reversed);
	automaton->restricted = builder.restricted;
	automaton->doubt = builder.validates	? GPML_DOUBT_ALL
					   : builder.restricted ? gpml_doubt_under_restrictor(path)
											: GPML_DOUBT_NONE;
	return automaton;
}

static bool
same_filters(const List *a, const List *b)
{
	return list_difference_ptr(a, b) == NIL && list_difference_ptr(b, a) == NIL;
}

static bool
has_twin(const List *transitions, const GpmlTransition *transition)
{
	const ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, transitions)
	{
		const GpmlTransition *other = lfirst(cell);

		if (other->move == transition->move && other->table == transition->table &&
			other->cost == transition->cost && other->unit_cost == transition->unit_cost &&
			other->costs == NIL && transition->costs == NIL && other->tests == NIL &&
			transition->tests == NIL &&
			same_filters(other->vertex_filters[0], transition->vertex_filters[0]) &&
			same_filters(other->vertex_filters[1], transition->vertex_filters[1]))
			return true;
	}
	return false;
}

static List *
merge_transitions(const GpmlAutomaton *automaton, const List *transitions)
{
	List *merged = NIL;
	const ListCell *cell;

	foreach(cell, transitions)
	{
		GpmlTransition *copy;

		if (has_twin(merged, lfirst(cell)))
			continue;
		copy = memcpy(palloc(sizeof(GpmlTransition)), lfirst(cell), sizeof(GpmlTransition));
		for (int i = 0; i < 2; i++)
			copy->states[i] = copy->states[i] == GPML_NO_STATE ? GPML_NO_STATE
															   : automaton->tables[copy->states[i]];
		merged = lappend(merged, copy);
	}
	return merged;
}

GpmlAutomaton *
gpml_merge_states(const GpmlAutomaton *automaton, int ntables)
{
	GpmlAutomaton *merged = palloc(sizeof(GpmlAutomaton));

	*merged = (GpmlAutomaton){.nstates = ntables,
							  .tables = palloc(ntables * sizeof(int)),
							  .entries = merge_transitions(automaton, automaton->entries),
							  .steps = merge_transitions(automaton, automaton->steps),
							  .exits = merge_transitions(automaton, automaton->exits),
							  .max_length = GPML_UNBOUNDED};
	for (int i = 0; i < ntables; i++)
		merged->tables[i] = i;
	return merged;
}

static GpmlCost
add_and_free(GpmlCostKind kind, GpmlCost a, GpmlCost b)
{
	GpmlCost sum = gpml_cost_add(kind, a, b);

	gpml_cost_free(a);
	gpml_cost_free(b);
	return sum;
}

GpmlCost
gpml_transition_cost(GpmlMachine *machine, const GpmlTransition *transition, GpmlCostKind kind,
					 GpmlStepRows rows)
{
	GpmlCost sum = gpml_cost_from_integer(kind, transition->unit_cost);
	ListCell *cell;

	if (transition->cost)
		sum = add_and_free(
			kind, sum, gpml_filter_cost(machine, transition->cost, kind, rows.ids[GPML_ROLE_EDGE]));
	foreach(cell, transition->costs)
		sum = add_and_free(kind, sum, gpml_joint_cost(machine, lfirst(cell), kind, rows));
	return sum;
}
