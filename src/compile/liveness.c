/*
 * liveness.c
 *		Finds how long each event of a selector's body matters.
 *
 * Two partial matches at one instruction and vertex have the same futures if
 * they agree on the events that a later instruction reads.  The fewer those
 * are, the more matches a search can merge.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "common/settings.h"
#include "compile/emit.h"

typedef struct Span
{
	int until; /* or -1 */
	int depth;
} Span;

typedef struct Analysis
{
	const GpmlQuery *query;
	GpmlInstruction *code;
	int first;
	int end;
	Bitmapset *fixed;
	Span *chains;
	int *loops;			 /* by depth: the LOOP around the current instruction */
	Bitmapset *previous; /* variables that the next iteration reads */
	Bitmapset *whole;	 /* those of which it reads more than properties */
	List *recalls;
} Analysis;

static void
widen(int *until, int *depth, Span span)
{
	if (span.until < 0)
		return;
	*depth = *until < 0 ? span.depth : Min(*depth, span.depth);
	*until = Max(*until, span.until);
}

static void
keep_range(Analysis *analysis, int first, int last, Span span)
{
	CHECK_FOR_INTERRUPTS();
	for (int i = first; i <= last; i++)
	{
		GpmlInstruction *instruction = &analysis->code[i];

		if (instruction->op != GPML_OP_COST && instruction->op != GPML_OP_LIMIT)
			widen(&instruction->live.until, &instruction->live.depth, span);
	}
}

/* A reader inside a deeper loop may read again in each of its iterations. */
static Span
span_to(const Analysis *analysis, int reader, int depth)
{
	return (Span){analysis->code[reader].depth > depth ? analysis->loops[depth + 1] : reader,
				  depth};
}

static void
read_chain(Analysis *analysis, int reader, int chain, int depth)
{
	Span *span = &analysis->chains[chain];

	if (!bms_is_member(chain, analysis->fixed))
		widen(&span->until, &span->depth, span_to(analysis, reader, depth));
}

static GpmlTrend
trend_in_ref(Node *leaf, void *number)
{
	if (!IsA(leaf, Var))
		return GPML_ERRATIC;
	return ((Var *) leaf)->varattno - 1 == *(int *) number ? GPML_RISING : GPML_STEADY;
}

/* Notes that a condition or cost reads a reference in the iteration that was matched before. */
static void
recall(Analysis *analysis, const GpmlInstruction *reader, int number)
{
	const GpmlRef *ref = &analysis->query->refs[number];
	GpmlRecall *recall = palloc(sizeof(GpmlRecall));

	analysis->previous = bms_join(analysis->previous, gpml_ref_variables(ref));
	if (!gpml_skip_duplicates || (ref->kind != GPML_REF_PROPERTY && ref->kind != GPML_REF_PREVIOUS))
	{
		analysis->whole = bms_join(analysis->whole, gpml_ref_variables(ref));
		return;
	}
	*recall =
		(GpmlRecall){ref,
					 reader->op == GPML_OP_COST
						 ? GPML_ERRATIC
						 : gpml_trend(reader->test.condition->expression, trend_in_ref, &number),
					 getBaseType(ref->type)};
	get_typlenbyval(recall->type, &recall->length, &recall->by_value);
	analysis->recalls = lappend(analysis->recalls, recall);
}

static void
read_condition(Analysis *analysis, int reader, const GpmlCondition *condition)
{
	const GpmlInstruction *at = &analysis->code[reader];

	foreach_member(i, condition->refs)
	{
		const GpmlRef *ref = &analysis->query->refs[i];
		bool group = ref->kind == GPML_REF_COUNT || ref->kind == GPML_REF_GROUP;
		ListCell *cell;

		if (condition->previous && ref->variables &&
			(ref->kind == GPML_REF_PREVIOUS) == (at->test.lag == GPML_LAG_NONE))
		{
			recall(analysis, at, i);
			continue;
		}
		foreach(cell, ref->variables)
		{
			int depth = analysis->query->variables[lfirst_int(cell)].depth;

			read_chain(analysis, reader, lfirst_int(cell), group ? Min(depth, ref->depth) : depth);
		}
	}
}

static List *
recalls_of(const Analysis *analysis, int variable)
{
	List *recalls = NIL;
	ListCell *cell;

	foreach(cell, bms_is_member(variable, analysis->whole) ? NIL : analysis->recalls)
	{
		if (linitial_int(((GpmlRecall *) lfirst(cell))->ref->variables) == variable)
			recalls = lappend(recalls, lfirst(cell));
	}
	return recalls;
}

static void
read_instruction(Analysis *analysis, int place)
{
	const GpmlInstruction *instruction = &analysis->code[place];
	ListCell *cell;

	if (instruction->op == GPML_OP_ITERATE)
		analysis->loops[instruction->depth] = instruction->target;
	if (gpml_joins(instruction) || instruction->op == GPML_OP_CONFIRM)
		read_chain(analysis, place, instruction->chain, instruction->depth);

	/* A last check comes in the same step as the LOOP before it, and reads no more than the others.
	 */
	if (instruction->op == GPML_OP_CHECK &&
		(instruction->test.postponed || instruction->test.lag == GPML_LAG_LAST))
		return;
	foreach(cell, gpml_conditions_of(instruction))
		read_condition(analysis, place, lfirst(cell));
	if (gpml_opcode(instruction)->operands != GPML_HAS_TEST ||
		instruction->test.deferred == GPML_NO_CHAIN)
		return;
	read_chain(analysis, place, instruction->test.deferred, instruction->depth);
	if (instruction->test.on_stretch)
		keep_range(analysis, analysis->first, place, (Span){place, instruction->depth});
}

/* A group needs the iterations that divide it, and PREV needs the one before. */
static void
keep_iterations(Analysis *analysis, GpmlInstruction *iterate)
{
	CHECK_FOR_INTERRUPTS();
	for (GpmlInstruction *inner = iterate + 1; inner < &analysis->code[iterate->target]; inner++)
	{
		Span span;

		if (inner->chain == GPML_NO_CHAIN)
			continue;
		span = analysis->chains[inner->chain];
		if (span.depth < iterate->depth)
			widen(&iterate->live.until, &iterate->live.depth, span);
		if (inner->depth != iterate->depth || !bms_is_member(inner->chain, analysis->previous))
			continue;
		inner->live.previous_until = iterate->live.previous_until = iterate->target;
		inner->live.recalled = recalls_of(analysis, inner->chain);
	}

	/* The ENTER keeps one run of the quantifier from being taken for the end of another. */
	if (iterate->live.previous_until >= 0)
		widen(&iterate[-1].live.until, &iterate[-1].live.depth,
			  (Span){iterate->live.until, iterate->live.depth});
}

void
gpml_find_liveness(const GpmlEmitter *emitter, int first, Bitmapset *fixed)
{
	Analysis analysis = {.query = emitter->shape->query,
						 .code = emitter->code,
						 .first = first,
						 .end = emitter->count,
						 .fixed = fixed};

	analysis.chains = palloc(emitter->nchains * sizeof(Span));
	analysis.loops = palloc0(emitter->nchains * sizeof(int));
	for (int i = 0; i < emitter->nchains; i++)
		analysis.chains[i] = (Span){-1, 0};
	for (int i = first; i < analysis.end; i++)
		read_instruction(&analysis, i);

	for (int i = first; i < analysis.end; i++)
	{
		GpmlInstruction *instruction = &analysis.code[i];
		int last =
			instruction->op == GPML_OP_OPEN && instruction->in_word ? instruction->target : i;

		if (instruction->chain != GPML_NO_CHAIN)
			keep_range(&analysis, i, last, analysis.chains[instruction->chain]);
		if (instruction->op == GPML_OP_ITERATE)
			keep_iterations(&analysis, instruction);
		if (instruction->op == GPML_OP_OPEN && instruction->bracket.restricts && !emitter->relaxing)
			keep_range(&analysis, i, instruction->target,
					   (Span){instruction->target, instruction->depth});
	}
}
