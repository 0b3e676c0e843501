/*
 * emit.c
 *		Turns terms into instructions, and places their conditions.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "compile/emit.h"
#include "machine/aim.h"
#include "machine/filter.h"

#define MAX_PROGRAM_SIZE 200000

/* Under a restrictor, a selector validates a larger bound and does not count up to it. */
#define MAX_BOUND_IN_NODES 32

typedef struct Pending
{
	GpmlCondition *condition;
	bool is_cost;
	int deferred; /* the chain of its DEFER, once it has left its region */
	bool left_loop;
} Pending;

static void emit_sequence(GpmlEmitter *emitter, const GpmlTerm *sequence);

static void
grow_program(GpmlEmitter *emitter, int size)
{
	CHECK_FOR_INTERRUPTS();
	emitter->size += size;
	if (emitter->size > MAX_PROGRAM_SIZE)
		ereport(ERROR,
				(errcode(ERRCODE_STATEMENT_TOO_COMPLEX),
				 errmsg("automaton of the graph pattern has more than %d instructions and moves",
						MAX_PROGRAM_SIZE),
				 errhint("Give the edge patterns labels, or use quantifiers for repeated parts.")));
}

GpmlInstruction *
gpml_emit(GpmlEmitter *emitter, GpmlOp op, int chain)
{
	GpmlInstruction *instruction;

	grow_program(emitter, 1);
	if (emitter->count == emitter->capacity)
	{
		GpmlInstruction *old = emitter->code;

		/* The old array stays, for a checkpoint may point to it. */
		emitter->capacity = Max(emitter->capacity * 2, 24);
		emitter->code = palloc(emitter->capacity * sizeof(GpmlInstruction));
		if (old)
			memcpy(emitter->code, old, emitter->count * sizeof(GpmlInstruction));
	}
	instruction = &emitter->code[emitter->count++];

	/* An initialiser would clear only the first member of the union. */
	memset(instruction, 0, sizeof(GpmlInstruction));
	instruction->op = op;
	instruction->chain = chain;
	instruction->depth = emitter->depth;
	instruction->target = emitter->count;
	instruction->reversed = emitter->reversed;
	instruction->live = (GpmlLiveness){.until = -1, .previous_until = -1};
	return instruction;
}

static const GpmlVariable *
variable_of(const GpmlEmitter *emitter, int variable)
{
	return &emitter->shape->query->variables[variable];
}

static void
settle(GpmlEmitter *emitter, int variable)
{
	emitter->settled = bms_add_member(bms_copy(emitter->settled), variable);
}

static void
add_pending(GpmlEmitter *emitter, Pending pending)
{
	emitter->pending =
		lappend(emitter->pending, memcpy(palloc(sizeof(Pending)), &pending, sizeof(Pending)));
}

void
gpml_add_pending(GpmlEmitter *emitter, GpmlCondition *condition)
{
	add_pending(emitter, (Pending){condition, false, GPML_NO_CHAIN});
}

static bool
is_due(const GpmlEmitter *emitter, const Pending *pending, bool is_cost)
{
	return pending->is_cost == is_cost &&
		   bms_is_subset(pending->condition->variables, emitter->settled);
}

/* Takes the conditions, or the costs, that are due out of the pending list. */
static List *
take_due(GpmlEmitter *emitter, bool is_cost, bool only_plain)
{
	List *due = NIL;
	List *left = NIL;
	ListCell *cell;

	foreach(cell, emitter->pending)
	{
		Pending *pending = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (is_due(emitter, pending, is_cost) &&
			(!only_plain || (pending->condition->plain && pending->deferred == GPML_NO_CHAIN)))
			due = lappend(due, pending);
		else
			left = lappend(left, pending);
	}
	if (due)
		emitter->pending = left;
	else
		list_free(left);
	return due;
}

static void
emit_due(GpmlEmitter *emitter, bool is_cost)
{
	ListCell *cell;

	foreach(cell, take_due(emitter, is_cost, false))
	{
		const Pending *pending = lfirst(cell);
		GpmlInstruction *instruction =
			gpml_emit(emitter, is_cost ? GPML_OP_COST : GPML_OP_CHECK, emitter->scratch_chain);

		instruction->test.condition = pending->condition;
		instruction->test.deferred = pending->deferred;
		if (!emitter->selecting)
			continue;
		instruction->test.cost_kind = gpml_cost_kind(emitter->path->path->cost_type);
		instruction->test.on_stretch =
			pending->left_loop ||
			bms_overlap(pending->condition->spans, emitter->path->term->variables);
		instruction->test.postponed = instruction->test.on_stretch && emitter->relaxing && !is_cost;
	}
}

void
gpml_emit_checks(GpmlEmitter *emitter)
{
	emit_due(emitter, false);
}

/* Costs come as late as they can within a step, so that conditions shield them. */
static void
emit_costs(GpmlEmitter *emitter)
{
	emit_due(emitter, true);
}

static GpmlInstruction *
emit_node(GpmlEmitter *emitter, int variable, Bitmapset *tables)
{
	GpmlInstruction *instruction = gpml_emit(emitter, GPML_OP_NODE, variable);

	instruction->node.tables = tables;
	instruction->node.any_table = bms_is_subset(emitter->possible, tables);
	instruction->node.joins = bms_is_member(variable, emitter->settled);
	if (!instruction->node.any_table)
		emitter->possible = tables;
	settle(emitter, variable);
	return instruction;
}

void
gpml_emit_bindings(GpmlEmitter *emitter, Bitmapset *variables, Bitmapset *tables)
{
	foreach_member(variable, variables)
	{
		if (bms_is_member(variable, emitter->observed))
			emit_node(emitter, variable, tables);
	}
}

/* The chooser learns which conditions will be due once the variables are bound. */
static void
emit_seeds(GpmlEmitter *emitter, Bitmapset *tables, Bitmapset *variables)
{
	Bitmapset *settled = bms_union(emitter->settled, variables);
	GpmlHost *host = emitter->machine->host;
	List *conditions = NIL;
	ListCell *cell;

	foreach(cell, emitter->pending)
	{
		const Pending *pending = lfirst(cell);

		if (!pending->is_cost && pending->deferred == GPML_NO_CHAIN && pending->condition->plain &&
			bms_overlap(pending->condition->variables, variables) &&
			bms_is_subset(pending->condition->variables, settled))
			conditions = lappend(conditions, pending->condition);
	}
	gpml_emit(emitter, GPML_OP_CHOOSE, GPML_NO_CHAIN)->chooser =
		host->seeds(host, tables, variables, conditions, !emitter->has_seeds);
	emitter->has_seeds = true;
	emitter->possible = tables;
}

void
gpml_emit_start(GpmlEmitter *emitter, const GpmlStop *stop)
{
	int bound = bms_next_member(bms_intersect(stop->variables, emitter->settled), -1);

	if (bound < 0)
		emit_seeds(emitter, stop->tables, stop->variables);
	else
	{
		gpml_emit(emitter, GPML_OP_RESUME, bound);
		emitter->possible = emitter->shape->variable_tables[bound];
	}
	gpml_emit_bindings(emitter, stop->variables, stop->tables);
	gpml_emit_checks(emitter);
}

static void
add_move(GpmlEmitter *emitter, GpmlInstruction *instruction, const GpmlCrossing *crossing,
		 bool skip_loops)
{
	GpmlMove *move = &instruction->edge.moves[instruction->edge.nmoves++];
	ListCell *cell;

	*move = (GpmlMove){
		.from_table = crossing->vertices[emitter->reversed],
		.edge_table = crossing->table,
		.to_table = crossing->vertices[!emitter->reversed],
		.from_end = crossing->left_end ^ emitter->reversed,
		.skip_loops = skip_loops,
	};
	foreach(cell, instruction->edge.conditions)
		move->filters = lappend(move->filters, gpml_filter(emitter->machine, lfirst(cell),
														   instruction->chain, crossing->table));
	if (instruction->edge.aim)
		instruction->edge.aim->moves = lappend(instruction->edge.aim->moves, move);
}

static void
emit_edge(GpmlEmitter *emitter, int variable, List *crossings, bool guess)
{
	GpmlInstruction *instruction = gpml_emit(emitter, GPML_OP_EDGE, variable);
	const GpmlScopes *scopes = &emitter->scopes;
	const GpmlCrossing *before = NULL;
	Bitmapset *possible = NULL;
	ListCell *cell;

	grow_program(emitter, list_length(crossings));
	instruction->guess = guess;
	instruction->in_word = !guess;
	instruction->edge.joins = bms_is_member(variable, emitter->settled);
	instruction->edge.scopes = *scopes;
	instruction->tracked =
		!guess && (scopes->trail != GPML_NO_CHAIN || scopes->acyclic != GPML_NO_CHAIN ||
				   scopes->simple != GPML_NO_CHAIN);
	instruction->edge.tail_count = -1;
	instruction->edge.unrestricted = instruction->tracked && emitter->relaxing;
	instruction->edge.unit_cost = !emitter->under_cost;
	instruction->edge.aim = emitter->aim;
	settle(emitter, variable);
	foreach(cell, take_due(emitter, false, true))
		instruction->edge.conditions =
			lappend(instruction->edge.conditions, ((Pending *) lfirst(cell))->condition);

	instruction->edge.moves = palloc(list_length(crossings) * sizeof(GpmlMove));
	foreach(cell, crossings)
	{
		const GpmlCrossing *crossing = lfirst(cell);

		/* The two crossings of one table are neighbours in the list. */
		add_move(emitter, instruction, crossing,
				 before && before->table == crossing->table &&
					 crossing->vertices[0] == crossing->vertices[1]);
		possible = bms_add_member(possible, crossing->vertices[!emitter->reversed]);
		before = crossing;
	}
	emitter->possible = possible;
}

int
gpml_emit_restrictor(GpmlEmitter *emitter, GpmlMode mode, int chain)
{
	GpmlScopes *scopes = &emitter->scopes;
	GpmlInstruction *open = gpml_emit(emitter, GPML_OP_OPEN, chain);
	int *scope = mode == GPML_TRAIL		? &scopes->trail
				 : mode == GPML_ACYCLIC ? &scopes->acyclic
										: &scopes->simple;

	if (mode != GPML_WALK && *scope == GPML_NO_CHAIN)
	{
		*scope = chain;
		open->bracket.restricts = true;
		open->tracked = mode != GPML_TRAIL;
		if (scopes->guard == GPML_NO_CHAIN && emitter->depth == 0)
		{
			scopes->guard = chain;
			scopes->guard_mode = mode;
		}
	}
	return emitter->count - 1;
}

static void
emit_close(GpmlEmitter *emitter, int open, bool in_word)
{
	emitter->code[open].target = emitter->count;
	emitter->code[open].in_word = in_word;
	gpml_emit(emitter, GPML_OP_CLOSE, emitter->code[open].chain)->in_word = in_word;
}

static void
emit_subpath(GpmlEmitter *emitter, const GpmlTerm *term)
{
	const GpmlPattern *pattern = term->pattern;
	GpmlScopes outside = emitter->scopes;
	int open = gpml_emit_restrictor(emitter, pattern->mode,
									pattern->name ? pattern->variable : emitter->nchains++);

	emit_sequence(emitter, linitial(term->children));
	emit_close(emitter, open, pattern->name != NULL);
	emitter->scopes = outside;
	if (pattern->name)
		settle(emitter, pattern->variable);
}

/* Hands what a region could not check to the one around it. */
static void
defer_pending(GpmlEmitter *emitter, List *outer, bool is_loop)
{
	List *inner = emitter->pending;
	ListCell *cell;

	emitter->pending = outer;
	foreach(cell, inner)
	{
		Pending pending = *(Pending *) lfirst(cell);
		Bitmapset *missing = bms_difference(pending.condition->variables, emitter->settled);

		if (pending.deferred == GPML_NO_CHAIN)
		{
			pending.deferred = emitter->nchains++;
			gpml_emit(emitter, GPML_OP_DEFER, pending.deferred);
		}
		if (is_loop && emitter->selecting && !bms_overlap(missing, pending.condition->spans))
			emitter->should_guess = bms_union(emitter->should_guess, missing);
		pending.left_loop = pending.left_loop || is_loop;
		add_pending(emitter, pending);
	}
}

static void
emit_region(GpmlEmitter *emitter, const GpmlTerm *sequence, bool is_loop)
{
	Bitmapset *settled = emitter->settled;
	Bitmapset *possible = emitter->possible;
	List *outer = emitter->pending;
	ListCell *cell;

	emitter->pending = NIL;
	foreach(cell, gpml_region_conditions(sequence))
		gpml_add_pending(emitter, lfirst(cell));
	if (is_loop)
		gpml_emit_scope(emitter, sequence);
	else
	{
		gpml_emit_checks(emitter);
		emit_sequence(emitter, sequence);
		emit_costs(emitter);
	}
	defer_pending(emitter, outer, is_loop);
	emitter->settled = settled;
	emitter->possible = possible;
}

static void
emit_branch(GpmlEmitter *emitter, const GpmlTerm *term, const GpmlTerm *branch)
{
	int open;

	if (term->kind != GPML_MULTISET)
	{
		emit_region(emitter, branch, false);
		return;
	}
	open = gpml_emit_restrictor(emitter, GPML_WALK, emitter->nchains++);
	emit_region(emitter, branch, false);
	emit_close(emitter, open, true);
}

/* A union, or ?, which is a union with an empty branch. */
static void
emit_branches(GpmlEmitter *emitter, const GpmlTerm *term)
{
	List *jumps = NIL;
	ListCell *cell;

	foreach(cell, term->children)
	{
		bool last = term->kind != GPML_OPTIONAL && lnext(term->children, cell) == NULL;
		int split = emitter->count;

		if (!last)
			gpml_emit(emitter, GPML_OP_SPLIT, GPML_NO_CHAIN);
		emit_branch(emitter, term, lfirst(cell));
		if (last)
			break;
		jumps = lappend_int(jumps, emitter->count);
		gpml_emit(emitter, GPML_OP_JUMP, GPML_NO_CHAIN);
		emitter->code[split].target = emitter->count;
	}
	foreach(cell, jumps)
		emitter->code[lfirst_int(cell)].target = emitter->count;
}

/* Adds the tables that the vertex can be in once the term has taken an edge. */
static Bitmapset *
add_arrivals(const GpmlEmitter *emitter, Bitmapset *tables, const GpmlTerm *term)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, term->crossings)
		tables =
			bms_add_member(tables, ((GpmlCrossing *) lfirst(cell))->vertices[!emitter->reversed]);
	foreach(cell, term->children)
		tables = add_arrivals(emitter, tables, lfirst(cell));
	return tables;
}

static void
emit_loop(GpmlEmitter *emitter, const GpmlTerm *term)
{
	const GpmlPattern *pattern = term->pattern;
	bool guarded = emitter->relaxing && emitter->scopes.guard != GPML_NO_CHAIN;
	int places[3] = {emitter->count, emitter->count + 1};
	int chain = gpml_iteration_chain(emitter->shape->query, ++emitter->depth);

	gpml_emit(emitter, GPML_OP_ENTER, chain);
	gpml_emit(emitter, GPML_OP_ITERATE, chain);
	emit_region(emitter, linitial(term->children), true);
	places[2] = emitter->count;
	gpml_emit(emitter, GPML_OP_LOOP, chain);
	emitter->depth--;

	for (int i = 0; i < 3; i++)
	{
		GpmlInstruction *instruction = &emitter->code[places[i]];

		instruction->target = i < 2 ? places[2] : places[1];
		instruction->loop.min = pattern->min;
		instruction->loop.max = pattern->max;
		instruction->loop.uncapped =
			pattern->max > pattern->min &&
			(emitter->length_bounds || (guarded && pattern->max > MAX_BOUND_IN_NODES));
	}
}

static void
emit_choices(GpmlEmitter *emitter, const GpmlTerm *term)
{
	Bitmapset *afterwards = add_arrivals(emitter, bms_copy(emitter->possible), term);

	if (term->kind == GPML_REPEAT)
	{
		emitter->possible = afterwards;
		emit_loop(emitter, term);
	}
	else
		emit_branches(emitter, term);
	emitter->possible = afterwards;
	emitter->settled = bms_union(emitter->settled, term->variables);
}

static void
emit_declared_node(GpmlEmitter *emitter, const GpmlTerm *term)
{
	int variable = term->pattern->variable;
	bool named = variable_of(emitter, variable)->name != NULL;

	if (bms_is_member(variable, emitter->observed) || (named && emitter->path->ambiguous) ||
		!bms_is_subset(emitter->possible, term->tables))
		emit_node(emitter, variable, term->tables)->in_word = named;
}

void
gpml_finish_term(GpmlEmitter *emitter, const GpmlTerm *term)
{
	ListCell *cell;

	foreach(cell, term->conditions)
	{
		if (((GpmlCondition *) lfirst(cell))->is_volatile)
			gpml_add_pending(emitter, lfirst(cell));
	}
	if (term->cost)
		add_pending(emitter, (Pending){term->cost, true, GPML_NO_CHAIN});
	gpml_emit_checks(emitter);
}

void
gpml_emit_item(GpmlEmitter *emitter, const GpmlTerm *item)
{
	bool under_cost = emitter->under_cost;

	check_stack_depth();
	emitter->under_cost = under_cost || item->cost != NULL;
	if (item->kind == GPML_NODE)
		emit_declared_node(emitter, item);
	else if (item->kind == GPML_SUBPATH)
		emit_subpath(emitter, item);
	else
	{
		emit_costs(emitter);
		if (item->kind == GPML_EDGE)
			emit_edge(emitter, item->pattern->variable, item->crossings, false);
		else
			emit_choices(emitter, item);
	}
	emitter->under_cost = under_cost;
	gpml_finish_term(emitter, item);
}

static void
emit_sequence(GpmlEmitter *emitter, const GpmlTerm *sequence)
{
	int count = list_length(sequence->children);

	for (int i = 0; i < count; i++)
		gpml_emit_item(emitter,
					   list_nth(sequence->children, emitter->reversed ? count - 1 - i : i));
	gpml_finish_term(emitter, sequence);
}

static void
emit_edge_guess(GpmlEmitter *emitter, int variable)
{
	const GpmlGraph *graph = emitter->shape->query->graph;
	Bitmapset *starts = NULL;
	List *crossings = NIL;

	foreach_member(i, emitter->shape->variable_tables[variable])
	{
		GpmlCrossing *crossing = palloc(sizeof(GpmlCrossing));
		const GpmlEdgeEnd *ends = graph->tables[i].ends;

		*crossing = (GpmlCrossing){
			i, GPML_SOURCE, {ends[GPML_SOURCE].vertex, ends[GPML_DESTINATION].vertex}};
		crossings = lappend(crossings, crossing);
		starts = bms_add_member(starts, crossing->vertices[emitter->reversed]);
	}
	emit_seeds(emitter, starts, NULL);
	emit_edge(emitter, variable, crossings, true);
}

/* Binds a variable to each element in turn, and comes back to the current vertex. */
static void
emit_guess(GpmlEmitter *emitter, int variable)
{
	const GpmlVariable *guessed = variable_of(emitter, variable);
	Bitmapset *tables = emitter->shape->variable_tables[variable];
	Bitmapset *possible = emitter->possible;
	List *pending = list_copy(emitter->pending);
	int split = emitter->count;
	int here = emitter->nchains++;

	if (guessed->conditional)
		gpml_emit(emitter, GPML_OP_SPLIT, GPML_NO_CHAIN);
	gpml_emit(emitter, GPML_OP_OPEN, here);
	if (guessed->kind == GPML_VAR_EDGE)
		emit_edge_guess(emitter, variable);
	else
	{
		emit_seeds(emitter, tables, bms_make_singleton(variable));
		emit_node(emitter, variable, tables)->guess = true;
	}
	gpml_emit(emitter, GPML_OP_RESUME, here);
	if (guessed->conditional)
	{
		gpml_emit(emitter, GPML_OP_JUMP, GPML_NO_CHAIN)->target++;
		emitter->code[split].target = emitter->count;
		gpml_emit(emitter, GPML_OP_UNBOUND, variable)->guess = true;
		emitter->pending = pending;
	}
	emitter->possible = possible;
}

void
gpml_emit_scope(GpmlEmitter *emitter, const GpmlTerm *sequence)
{
	Bitmapset *guesses = NULL;

	gpml_emit_checks(emitter);
	foreach_member(variable, emitter->guessed)
	{
		if (variable_of(emitter, variable)->depth != emitter->depth ||
			!bms_is_member(variable, sequence->variables) ||
			bms_is_member(variable, emitter->settled))
			continue;
		emit_guess(emitter, variable);
		gpml_emit_checks(emitter);
		guesses = bms_add_member(guesses, variable);
	}
	emit_sequence(emitter, sequence);
	foreach_member(variable, guesses)
		gpml_emit(emitter, GPML_OP_CONFIRM, variable);
	emit_costs(emitter);
}
