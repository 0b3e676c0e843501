/*
 * legs.c
 *		Divides a pattern into legs and junctions, and gives each junction its conditions.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "common/compat.h"
#include "pattern/ceiling.h"
#include "planner/model/model.h"

/* A smaller bias is not worth tracking. */
#define LEAST_BIAS 1.5

typedef struct Builder
{
	GpmlModel *model;
	int *leaders;			  /* by variable: another at the same vertex, or itself */
	GpmlJunction **junctions; /* by leading variable */
	int nmarks;
} Builder;

static int
leader_of(const Builder *builder, int variable)
{
	while (builder->leaders[variable] != variable)
		variable = builder->leaders[variable] = builder->leaders[builder->leaders[variable]];
	return variable;
}

static void
unite_variables(Builder *builder, const Bitmapset *variables)
{
	foreach_member(variable, variables)
		builder->leaders[leader_of(builder, variable)] =
			leader_of(builder, bms_next_member(variables, -1));
}

static GpmlLegEnd
make_end(Builder *builder, const GpmlPathShape *path, int stop)
{
	const GpmlStop *place = &path->stops[stop];
	GpmlJunction *own = NULL;
	GpmlJunction **junction =
		bms_is_empty(place->variables)
			? &own
			: &builder->junctions[leader_of(builder, bms_next_member(place->variables, -1))];

	if (*junction == NULL)
	{
		*junction = palloc0(sizeof(GpmlJunction));
		(*junction)->number = list_length(builder->model->junctions);
		(*junction)->tables = bms_copy(place->tables);
		builder->model->junctions = lappend(builder->model->junctions, *junction);
	}
	(*junction)->variables = bms_add_members((*junction)->variables, place->variables);
	(*junction)->tables = bms_int_members((*junction)->tables, place->tables);
	return (GpmlLegEnd){.junction = *junction,
						.stop = stop,
						.marks = own ? bms_make_singleton(builder->nmarks++) : place->variables};
}

static void
add_leg(Builder *builder, int number, GpmlLegEnd left, GpmlLegEnd right)
{
	const GpmlShape *shape = builder->model->shape;
	GpmlLeg *leg = &builder->model->legs[builder->model->nlegs++];

	*leg = (GpmlLeg){.path = number, .mark = builder->nmarks++, .ends = {left, right}};
	for (int i = left.stop; i < right.stop; i++)
	{
		const GpmlTerm *item = list_nth(shape->paths[number].term->children, i);

		leg->variables = bms_add_members(leg->variables, item->variables);
		leg->length = gpml_add_lengths(leg->length, item->max_length);
	}
	leg->shared = bms_intersect(leg->variables, shape->repeated);
	for (GpmlLegEnd *end = leg->ends; end < leg->ends + 2; end++)
	{
		end->leg = leg;
		end->junction->ends = lappend(end->junction->ends, end);
		leg->shared = bms_del_members(leg->shared, end->marks);
	}
}

/* A leg has one item that can take an edge, and those after it that cannot. */
static void
add_legs(Builder *builder, int number)
{
	const GpmlPathShape *path = &builder->model->shape->paths[number];
	GpmlLegEnd left = make_end(builder, path, 0);
	bool moved = false;

	for (int i = 0; i < path->nitems && !path->selective; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (((GpmlTerm *) list_nth(path->term->children, i))->max_length == 0)
			continue;
		if (moved)
		{
			GpmlLegEnd right = make_end(builder, path, i);

			add_leg(builder, number, left, right);
			left = right;
		}
		moved = true;
	}
	add_leg(builder, number, left, make_end(builder, path, path->nitems));
}

/* Returns whether some junction takes it into account. */
static bool
place_condition(const Builder *builder, GpmlCondition *condition)
{
	Node *expression = list_nth(builder->model->expressions, condition->number);
	bool placed = false;

	if (!condition->plain || exprType(expression) != BOOLOID)
		return false;
	foreach_member(variable, condition->variables)
	{
		GpmlJunction *junction = builder->junctions[leader_of(builder, variable)];

		if (junction && bms_is_subset(condition->variables, junction->variables))
			junction->own = list_append_unique_ptr(junction->own, expression);
		else if (junction)
			junction->links = list_append_unique_ptr(junction->links, condition);
		placed = placed || junction != NULL;
	}
	return placed;
}

static void
place_conditions(const Builder *builder, const Bitmapset *implied)
{
	GpmlModel *model = builder->model;
	Bitmapset *global = gpml_global_conditions(model->shape);
	ListCell *cell;

	model->rest = 1;
	foreach(cell, model->shape->conditions)
	{
		GpmlCondition *condition = lfirst(cell);

		if (bms_is_member(condition->number, implied) ||
			(bms_is_member(condition->number, global) && place_condition(builder, condition)))
			continue;
		if (bms_membership(condition->variables) != BMS_MULTIPLE)
			continue;
		model->rest *= gpml_link_selectivity(
			model->call, list_nth(model->expressions, condition->number), model->varno);
		if (condition->plain && bms_is_member(condition->number, global))
			model->rest_refs = bms_add_members(model->rest_refs, condition->refs);
	}
}

/* A constant ceiling on a length is in the quantifiers' bounds already. */
static bool
is_capped(const GpmlShape *shape, const GpmlLeg *leg)
{
	const GpmlPathShape *path = &shape->paths[leg->path];
	ListCell *cell;

	foreach(cell, path->selective || leg->length == 0 || leg->length == 1 ? NIL : shape->conditions)
	{
		const GpmlCeiling *ceiling = ((GpmlCondition *) lfirst(cell))->ceiling;
		int variable;

		CHECK_FOR_INTERRUPTS();
		if (ceiling == NULL || ceiling->bound == NULL ||
			(ceiling->measure != GPML_MEASURE_SUM && !isinf(ceiling->most)))
			continue;
		variable = linitial_int(ceiling->ref->variables);
		if (variable == path->path->variable || bms_is_member(variable, leg->variables))
			return true;
	}
	return false;
}

static void
find_twins(GpmlLegEnd *end)
{
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, end->bias >= LEAST_BIAS && end->junction->own == NIL ? end->junction->ends : NIL)
	{
		const GpmlLegEnd *other = lfirst(cell);

		if (other->leg != end->leg && other->edge_end == end->edge_end)
			end->twins = bms_add_member(end->twins, other->leg->mark);
	}
}

GpmlModel *
gpml_model_create(GpmlCall *call, const GpmlShape *shape, List *expressions, int varno,
				  const Bitmapset *implied)
{
	int nvariables = shape->query->nvariables;
	GpmlModel *model = palloc(sizeof(GpmlModel));
	Builder builder = {model, palloc(nvariables * sizeof(int)),
					   palloc0(nvariables * sizeof(GpmlJunction *)), nvariables};
	int nstops = 0;
	ListCell *cell;

	for (int i = 0; i < nvariables; i++)
		builder.leaders[i] = i;
	for (int i = 0; i < shape->npaths; i++)
		for (int stop = 0; stop <= shape->paths[i].nitems; stop++, nstops++)
			unite_variables(&builder, shape->paths[i].stops[stop].variables);
	*model = (GpmlModel){.call = call,
						 .shape = shape,
						 .expressions = expressions,
						 .varno = varno,
						 .building = -1,
						 .passing = palloc0(nvariables * sizeof(GpmlSeeds)),
						 .legs = palloc(nstops * sizeof(GpmlLeg)),
						 .first_legs = palloc0((shape->npaths + 1) * sizeof(int))};
	for (int i = 0; i < shape->npaths; i++)
	{
		add_legs(&builder, i);
		model->first_legs[i + 1] = model->nlegs;
	}
	place_conditions(&builder, implied);
	foreach(cell, model->junctions)
		((GpmlJunction *) lfirst(cell))->rows =
			gpml_rows_in(model, ((GpmlJunction *) lfirst(cell))->tables);
	for (int i = 0; i < model->nlegs; i++)
	{
		gpml_measure_leg(model, &model->legs[i]);
		model->legs[i].capped = is_capped(shape, &model->legs[i]);
	}
	for (int i = 0; i < 2 * model->nlegs; i++)
		find_twins(&model->legs[i / 2].ends[i % 2]);
	return model;
}

static bool
is_due(const GpmlCondition *condition, const GpmlJunction *junction, const Bitmapset *bound)
{
	foreach_member(variable, condition->variables)
	{
		if (!bms_is_member(variable, bound) && !bms_is_member(variable, junction->variables))
			return false;
	}
	return true;
}

static bool
same_members(const List *a, const List *b)
{
	return list_length(a) == list_length(b) &&
		   (a == NIL || memcmp(a->elements, b->elements, list_length(a) * sizeof(ListCell)) == 0);
}

const GpmlSeeds *
gpml_seeds_at(GpmlModel *model, GpmlJunction *junction, const Bitmapset *bound)
{
	List *expressions;
	GpmlSeeds *seeds;
	ListCell *cell;

	if (junction->links == NIL && junction->seeds != NIL)
		return linitial(junction->seeds);
	expressions = list_copy(junction->own);
	foreach(cell, junction->links)
	{
		const GpmlCondition *condition = lfirst(cell);

		if (is_due(condition, junction, bound))
			expressions = lappend(expressions, list_nth(model->expressions, condition->number));
	}
	foreach(cell, junction->seeds)
	{
		if (same_members(((GpmlSeeds *) lfirst(cell))->conditions, expressions))
		{
			list_free(expressions);
			return lfirst(cell);
		}
	}
	seeds = palloc(sizeof(GpmlSeeds));
	*seeds = gpml_seeds_in(model, junction->tables, junction->variables, expressions);
	junction->seeds = lappend(junction->seeds, seeds);
	return seeds;
}
