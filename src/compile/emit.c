/*
 * emit.c
 *		Turns terms into instructions.
 */
#include "postgres.h"

#include "compile/merge.h"
#include "miscadmin.h"

#include "common/compat.h"
#include "compile/emit.h"
#include "machine/aim.h"
#include "machine/filter.h"

/* Under a restrictor, a selector validates a larger bound and does not count up to it. */
#define MAX_BOUND_IN_NODES 32

static void emit_sequence(GpmlEmitter *emitter, const GpmlTerm *sequence);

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
	GpmlHost *host = emitter->machine->host;

	gpml_emit(emitter, GPML_OP_CHOOSE, GPML_NO_CHAIN)->chooser = host->seeds(
		host, tables, variables, gpml_filters_on(emitter, variables), !emitter->has_seeds);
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

	gpml_grow_program(emitter, list_length(crossings));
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
	instruction->edge.conditions = gpml_take_filters(emitter);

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
	emit_close(emitter, open, pattern->name != NULL && pattern->use == 0);
	emitter->scopes = outside;
	if (pattern->name)
		settle(emitter, pattern->variable);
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
		gpml_emit_costs(emitter);
	}
	gpml_defer_pending(emitter, outer, is_loop);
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
	gpml_emit_merge(emitter, term);
	places[2] = emitter->count;
	gpml_emit(emitter, GPML_OP_LOOP, chain);
	emitter->depth--;
	gpml_emit_last_checks(emitter, linitial(term->children));

	for (int i = 0; i < 3; i++)
	{
		GpmlInstruction *instruction = &emitter->code[places[i]];

		instruction->target = i < 2 ? places[2] : places[1];
		instruction->loop.min = pattern->min;
		instruction->loop.max = pattern->max;
		instruction->loop.variables = term->variables;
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
		gpml_emit_costs(emitter);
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
	gpml_emit_costs(emitter);
}
