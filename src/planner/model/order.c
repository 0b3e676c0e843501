/*
 * order.c
 *		Chooses the order in which a search takes the legs, and where it begins.
 *
 * This is dynamic programming over the sets of legs that are done.  Only the most
 * promising sets of each size go on, and the more legs, the fewer: so the work is
 * bounded, and for a large pattern the choice becomes greedy.  Consecutive legs of
 * a path then make one stage, so a path is cut only where the order needs it.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"

#include "common/compat.h"
#include "pattern/ceiling.h"
#include "pattern/recast.h"
#include "planner/model/model.h"

#define MAX_SETS 16		/* of each size */
#define MAX_TRIALS 1024 /* those sets, times the square of the number of units */
#define MAX_CUT_LEGS 64 /* a larger pattern's paths stay whole */
#define MAX_STARTS 24	/* of each kind, that are tried after one set */
#define MAX_GOALS 3

/* What is ordered: one leg, or all those of a path that cannot be cut. */
typedef struct Unit
{
	const GpmlLeg *legs;
	int count;
} Unit;

/* The best way yet to do some units. */
typedef struct Prefix
{
	const GpmlAdvance *last;
	Bitmapset *marks;
	uint64 set; /* a hash of them, and of the goals that wait */
	uint64 key; /* and of where it stands */
	Cost rank;
} Prefix;

typedef enum StartKind
{
	START_BOUND,
	START_RESTRICTED,
	START_ANYWHERE
} StartKind;

typedef struct Orderer
{
	GpmlModel *model;
	int nunits;
	Unit *units;
	int ngoals;
	const GpmlLegEnd *goals[MAX_GOALS]; /* where the fewest vertices pass */
	int width;
	bool finishing;
	int count;
	Prefix *next; /* of the next size */
} Orderer;

/* Consecutive legs of one path. */
typedef struct Run
{
	GpmlPiece piece;
	GpmlStage stage;
	const GpmlLegEnd *ends[2];
} Run;

static uint64
hash_of(int kind, int number)
{
	return hash_bytes_uint32_extended((uint32) number, (uint64) kind);
}

static const GpmlLegEnd *
end_at(const Unit *unit, int place)
{
	return place < unit->count ? &unit->legs[place].ends[GPML_LEFT_SIDE]
							   : &unit->legs[place - 1].ends[GPML_RIGHT_SIDE];
}

/* Ties go to the order of the text. */
static void
offer(Orderer *orderer, Prefix prefix)
{
	Prefix *rival = NULL;

	for (Prefix *other = orderer->next; other < orderer->next + orderer->count; other++)
	{
		if (other->key == prefix.key)
		{
			rival = other;
			break;
		}
		if (orderer->count == orderer->width && (rival == NULL || other->rank >= rival->rank))
			rival = other;
	}
	if (rival == NULL)
		orderer->next[orderer->count++] = prefix;
	else if (prefix.rank < 0.99 * rival->rank)
	{
		bms_free(rival->marks);
		*rival = prefix;
	}
	else
		bms_free(prefix.marks);
}

static void
try_start(Orderer *orderer, const Prefix *before, const Unit *unit, int place,
		  const GpmlLegEnd *goal)
{
	GpmlModel *model = orderer->model;
	const GpmlLegEnd *start = end_at(unit, place);
	Prefix prefix = {before->last, bms_copy(before->marks),
					 before->set ^ hash_of(0, unit->legs->mark)};

	if (goal)
	{
		prefix.last = gpml_list_seeds(model, prefix.last, goal, true, &prefix.marks);
		prefix.set ^= hash_of(1, goal->junction->number);
	}
	if (!bms_overlap(start->marks, prefix.marks))
		prefix.last = gpml_list_seeds(model, prefix.last, start, false, &prefix.marks);
	for (int i = place; i < unit->count; i++)
		prefix.last =
			gpml_take_leg(model, prefix.last, &unit->legs[i], GPML_LEFT_SIDE, &prefix.marks);
	for (int i = place - 1; i >= 0; i--)
		prefix.last =
			gpml_take_leg(model, prefix.last, &unit->legs[i], GPML_RIGHT_SIDE, &prefix.marks);
	prefix.key =
		orderer->finishing ? 0 : prefix.set ^ hash_of(2, prefix.last->at->junction->number);
	prefix.rank = gpml_rank(model, prefix.last);
	offer(orderer, prefix);
}

/* A search that knows where it must end is guided from there. */
static void
try_goals(Orderer *orderer, const Prefix *before, const Unit *unit, int place)
{
	for (int i = 0; i < orderer->ngoals; i++)
	{
		const GpmlLegEnd *goal = orderer->goals[i];

		if (goal->junction != end_at(unit, place)->junction &&
			!bms_overlap(goal->marks, before->marks))
			try_start(orderer, before, unit, place, goal);
	}
}

/* A selector's conditions may read other paths, which must then come first. */
static bool
is_ready(const GpmlPathShape *path, const Bitmapset *marks)
{
	foreach_member(variable, path->selective ? path->reads : NULL)
	{
		if (!bms_is_member(variable, marks) && !bms_is_member(variable, path->term->variables))
			return false;
	}
	return true;
}

static StartKind
kind_of_start(GpmlModel *model, const GpmlLegEnd *end, const Bitmapset *marks)
{
	if (bms_overlap(end->marks, marks))
		return START_BOUND;
	return gpml_seeds_at(model, end->junction, marks)->conditions ? START_RESTRICTED
																  : START_ANYWHERE;
}

/* Returns how many starts of the kind it has tried. */
static int
try_starts(Orderer *orderer, const Prefix *before, StartKind kind)
{
	int tried = 0;

	for (const Unit *unit = orderer->units;
		 unit < orderer->units + orderer->nunits && tried < MAX_STARTS; unit++)
	{
		const GpmlPathShape *path = &orderer->model->shape->paths[unit->legs->path];
		int last = path->term->max_length == 0 ? 0 : unit->count;

		if (bms_is_member(unit->legs->mark, before->marks) || !is_ready(path, before->marks))
			continue;
		for (int place = 0; place <= last; place++)
		{
			const GpmlLegEnd *end = end_at(unit, place);

			CHECK_FOR_INTERRUPTS();
			if ((place > 0 && place < last && (kind == START_ANYWHERE || tried >= MAX_STARTS)) ||
				!gpml_can_start_at(path, end->stop) ||
				kind_of_start(orderer->model, end, before->marks) != kind)
				continue;
			tried++;
			try_start(orderer, before, unit, place, NULL);
			if (kind != START_BOUND && !path->selective)
				try_goals(orderer, before, unit, place);
		}
	}
	return tried;
}

static void
extend(Orderer *orderer, const Prefix *before)
{
	int bound = try_starts(orderer, before, START_BOUND);
	int tried = bound + try_starts(orderer, before, START_RESTRICTED);
	const Unit *unit = orderer->units;

	if (bound == 0)
		tried += try_starts(orderer, before, START_ANYWHERE);
	if (tried > 0)
		return;

	/* Selectors wait for each other, which the compiler reports. */
	while (bms_is_member(unit->legs->mark, before->marks))
		unit++;
	try_start(orderer, before, unit, 0, NULL);
}

static void
add_units(Orderer *orderer, int number)
{
	const GpmlModel *model = orderer->model;
	const GpmlLeg *legs = &model->legs[model->first_legs[number]];
	int count = model->first_legs[number + 1] - model->first_legs[number];
	const GpmlDemand *demand = model->shape->query->demand;
	bool cut = count > 1 && !(demand && demand->sorting_path == number) &&
			   model->nlegs <= MAX_CUT_LEGS && !model->shape->paths[number].reads_previous &&
			   gpml_can_cut(model->shape, number);

	for (int i = 0; i < (cut ? count : 1); i++)
		orderer->units[orderer->nunits++] = (Unit){legs + i, cut ? 1 : count};
}

/* In an ambiguous path, matches that differ only in an anonymous vertex are one. */
static void
consider_goal(Orderer *orderer, const GpmlLegEnd *end)
{
	GpmlModel *model = orderer->model;
	const GpmlPathShape *path = &model->shape->paths[end->leg->path];
	int place = orderer->ngoals;

	if (end->junction->own == NIL ||
		(path->ambiguous && end->stop != 0 && end->stop != path->nitems))
		return;
	for (int i = 0; i < orderer->ngoals; i++)
	{
		if (orderer->goals[i]->junction == end->junction)
			return;
	}
	for (; place > 0 && gpml_seeds_at(model, end->junction, NULL)->rows <
							gpml_seeds_at(model, orderer->goals[place - 1]->junction, NULL)->rows;
		 place--)
	{
		if (place < MAX_GOALS)
			orderer->goals[place] = orderer->goals[place - 1];
	}
	if (place < MAX_GOALS)
		orderer->goals[place] = end;
	orderer->ngoals = Min(orderer->ngoals + 1, MAX_GOALS);
}

static const GpmlAdvance *
best_order(GpmlModel *model)
{
	static const GpmlAdvance beginning = {.rows = 1};
	Orderer orderer = {.model = model, .units = palloc(model->nlegs * sizeof(Unit))};
	Prefix levels[2][MAX_SETS] = {{{.last = &beginning}}};

	for (int i = 0; i < model->shape->npaths; i++)
		add_units(&orderer, i);
	for (int i = 0; i < 2 * model->nlegs; i++)
		consider_goal(&orderer, &model->legs[i / 2].ends[i % 2]);
	orderer.width = Max(Min(MAX_TRIALS / (orderer.nunits * orderer.nunits), MAX_SETS), 1);
	orderer.count = 1;
	for (int size = 0; size < orderer.nunits; size++)
	{
		int count = orderer.count;

		orderer.next = levels[1 - size % 2];
		orderer.count = 0;
		orderer.finishing = size + 1 == orderer.nunits;
		for (int i = 0; i < count; i++)
		{
			extend(&orderer, &levels[size % 2][i]);
			bms_free(levels[size % 2][i].marks);
		}
	}
	Assert(orderer.count == 1);
	return orderer.next->last;
}

/* A stage goes to the right from its stop, and then to the left. */
static bool
lengthen(Run *run, const GpmlAdvance *advance)
{
	const GpmlLegEnd *from = &advance->leg->ends[advance->side];
	GpmlSide growing = !advance->side;

	if (run == NULL || run->piece.path != advance->leg->path || run->piece.from == run->piece.to ||
		run->ends[growing]->stop != from->stop ||
		(growing == GPML_RIGHT_SIDE && run->piece.from != run->stage.stop))
		return false;
	run->ends[growing] = advance->at;
	run->piece.from = run->ends[GPML_LEFT_SIDE]->stop;
	run->piece.to = run->ends[GPML_RIGHT_SIDE]->stop;
	return true;
}

static Run *
begin_run(const GpmlAdvance *advance)
{
	Run *run = palloc(sizeof(Run));
	const GpmlLegEnd *left = advance->leg ? &advance->leg->ends[GPML_LEFT_SIDE] : advance->at;
	const GpmlLegEnd *right = advance->leg ? &advance->leg->ends[GPML_RIGHT_SIDE] : advance->at;

	*run = (Run){
		{left->leg->path, left->stop, right->stop},
		{left->leg->path, (advance->side == GPML_LEFT_SIDE ? left : right)->stop, advance->far_end},
		{left, right}};
	return run;
}

/* A goal that is the far end of the next stage needs no stage of its own. */
static bool
absorb_goal(Run *run, const Run *goal)
{
	bool from_left = run->stage.stop == run->piece.from;

	if (goal->piece.from != goal->piece.to || run->piece.from == run->piece.to ||
		(!from_left && run->stage.stop != run->piece.to) ||
		!bms_equal(goal->ends[0]->marks, run->ends[from_left]->marks))
		return false;
	run->stage.far_end = true;
	return true;
}

static List *
make_runs(const GpmlAdvance *last, GpmlEstimate *estimate)
{
	List *advances = NIL;
	List *runs = NIL;
	ListCell *cell;

	for (const GpmlAdvance *advance = last; advance->before != NULL; advance = advance->before)
		advances = lappend(advances, unconstify(GpmlAdvance *, advance));
	estimate->starts = ((GpmlAdvance *) llast(advances))->rows;
	estimate->listing = ((GpmlAdvance *) llast(advances))->cost;
	for (int i = list_length(advances) - 1; i >= 0; i--)
	{
		const GpmlAdvance *advance = list_nth(advances, i);

		if (advance->leg ? !lengthen(runs ? llast(runs) : NULL, advance) : advance->is_goal)
			runs = lappend(runs, begin_run(advance));
	}
	foreach(cell, runs)
	{
		if (lnext(runs, cell) && absorb_goal(lfirst(lnext(runs, cell)), lfirst(cell)))
			runs = foreach_delete_current(runs, cell);
	}
	return runs;
}

/* A path keeps its number, for the first of its pieces, and the others come after. */
static void
make_stages(GpmlEstimate *estimate, const GpmlShape *shape, List *runs)
{
	GpmlScanSpec *spec = &estimate->spec;
	const Run **by_number = palloc0(list_length(runs) * sizeof(Run *));
	int count = shape->npaths;
	ListCell *cell;

	spec->pieces = NIL;
	spec->nstages = 0;

	foreach(cell, runs)
	{
		Run *run = lfirst(cell);

		if (by_number[run->piece.path] != NULL || run->piece.from == run->piece.to)
			run->stage.path = count++;
		by_number[run->stage.path] = run;
	}
	Assert(count == list_length(runs));
	for (int i = 0; count > shape->npaths && i < count; i++)
		spec->pieces = gpml_add_piece(spec->pieces, by_number[i]->piece);
	estimate->query = gpml_cut_paths(estimate->query, spec->pieces);
	spec->stages = palloc(count * sizeof(GpmlStage));
	foreach(cell, runs)
	{
		const Run *run = lfirst(cell);
		GpmlStage *stage = &spec->stages[spec->nstages++];

		*stage = run->stage;
		stage->stop =
			gpml_stop_in_piece(&shape->paths[run->piece.path], run->piece,
							   list_nth(estimate->query->paths, stage->path), stage->stop);
	}
}

GpmlShape *
gpml_expected_shape(const GpmlCall *call, const GpmlQuery *original, const GpmlScanSpec *spec,
					int varno)
{
	const GpmlQuery *query = gpml_apply_demand(original, spec->demand);
	List *conditions = gpml_spec_conditions(spec, query, varno);
	ListCell *cell;

	foreach(cell, conditions)
	{
		GpmlCondition *condition = lfirst(cell);

		if (!bms_is_empty(condition->spans) && !condition->is_volatile)
			condition->ceiling =
				gpml_find_ceiling(query, condition->expression, varno, call->glob->subplans);
	}
	return gpml_shape_create(query, conditions);
}

GpmlEstimate
gpml_estimate(GpmlCall *call, GpmlScanSpec spec, int varno, const Bitmapset *read,
			  const Bitmapset *implied)
{
	const GpmlShape *shape = gpml_expected_shape(call, call->query, &spec, varno);
	GpmlEstimate estimate = {
		.spec = spec, .call = call, .query = call->query, .varno = varno, .read = read, .loops = 1};
	Bitmapset *enforced = bms_copy(implied);
	GpmlModel *model;
	const GpmlAdvance *last;

	estimate.spec.equated = gpml_find_equalities(shape, spec.conditions, varno, &enforced);
	if (estimate.spec.equated != NIL)
	{
		estimate.query = gpml_equate_variables(call->query, estimate.spec.equated);
		shape = gpml_expected_shape(call, estimate.query, &spec, varno);
	}
	model = gpml_model_create(call, shape, spec.conditions, varno, enforced);
	foreach_member(i, read)
		model->read = bms_join(model->read, gpml_ref_variables(&call->query->refs[i]));
	last = best_order(model);
	make_stages(&estimate, shape, make_runs(last, &estimate));
	gpml_sum_up(model, last, &estimate);
	return estimate;
}
