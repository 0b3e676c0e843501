/*
 * tighten.c
 *		Applies the ceilings to the terms of a query's paths.
 *
 * A ceiling on a length or a count that holds for every run lowers the bounds of
 * quantifiers.  What it does not settle thereby, and every other ceiling, gets a step on
 * each term that adds to its measure.  A ceiling from outside a selective path must
 * not change what is selected, so it can only tell the selector where to stop.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "miscadmin.h"

#include "common/compat.h"
#include "pattern/ambiguity.h"
#include "pattern/ceiling.h"
#include "pattern/tighten.h"
#include "pattern/trend.h"

/* A larger bound is of no use. */
#define GREATEST_BOUND 1e9

/* An exact cost is at most so many times the SUM() of fewer than 2^31 doubles. */
#define ROUNDED_SUM 1.000001

static GpmlTerm *
body_of(const GpmlTerm *term)
{
	return linitial(term->children);
}

/* The innermost term that declares all the variables, and the innermost quantifier on the way
 * there. */
static GpmlTerm *
find_term(GpmlTerm *term, const Bitmapset *variables, GpmlTerm **repeat)
{
	ListCell *cell;

	check_stack_depth();
	if (!bms_is_subset(variables, term->variables))
		return NULL;
	if (term->kind == GPML_REPEAT)
		*repeat = term;
	foreach(cell, term->children)
	{
		if (bms_is_subset(variables, ((GpmlTerm *) lfirst(cell))->variables))
			return find_term(lfirst(cell), variables, repeat);
	}
	return term;
}

static void
lower_bound(GpmlTerm *repeat, double most)
{
	const GpmlPattern *old = repeat->pattern;
	GpmlPattern *pattern;

	most = Max(most, Max(old->min, 1));
	if (most > GREATEST_BOUND || (old->max != GPML_UNBOUNDED && old->max <= most))
		return;
	repeat->pattern = pattern = memcpy(palloc(sizeof(GpmlPattern)), old, sizeof(GpmlPattern));
	pattern->max = (int) most;
}

/* No part may be longer, by more than the slack, than it has to be. */
static void
share_slack(GpmlTerm *term, double slack)
{
	ListCell *cell;

	check_stack_depth();
	if (term->kind == GPML_REPEAT)
		lower_bound(term,
					term->pattern->min + floor(slack / (double) Max(body_of(term)->min_length, 1)));
	foreach(cell, term->children)
		share_slack(lfirst(cell), slack);
}

static void
add_step_to_edges(GpmlTerm *term, GpmlCondition *step)
{
	ListCell *cell;

	check_stack_depth();
	if (term->kind == GPML_EDGE)
		term->conditions = lappend(term->conditions, step);
	foreach(cell, term->children)
		add_step_to_edges(lfirst(cell), step);
}

/* Lowering a bound would hide costs from the audit (select/audit.h). */
static void
cap_length(GpmlPathShape *path, GpmlTerm *term, GpmlCondition *condition, bool certain)
{
	const GpmlCeiling *ceiling = condition->ceiling;

	if (!path->has_costs && isfinite(ceiling->most))
	{
		share_slack(term, ceiling->most - (double) term->min_length);
		gpml_measure_term(path->term);
	}
	if (term->max_length == GPML_UNBOUNDED || !isfinite(ceiling->most) ||
		(double) term->max_length > ceiling->most)
	{
		if (ceiling->step && term->min_length != term->max_length)
			add_step_to_edges(term, ceiling->step);
	}
	else
		condition->implied = ceiling->exact && certain;
}

/* Returns whether the bound is now all that the ceiling says. */
static bool
cap_iterations(GpmlPathShape *path, GpmlTerm *repeat, GpmlCondition *condition)
{
	const GpmlCeiling *ceiling = condition->ceiling;

	if (path->has_costs || !isfinite(ceiling->most))
		return false;
	lower_bound(repeat, ceiling->most);
	gpml_measure_term(path->term);
	if (repeat->pattern->max == GPML_UNBOUNDED || repeat->pattern->max > ceiling->most)
		return false;
	condition->implied = ceiling->exact;
	return true;
}

/* The condition holds wherever the region matches. */
static void
apply_in(const GpmlShape *shape, GpmlPathShape *path, GpmlTerm *region, GpmlCondition *condition)
{
	const GpmlCeiling *ceiling = condition->ceiling;
	Bitmapset *variables = gpml_ref_variables(ceiling->ref);
	const GpmlVariable *first = &shape->query->variables[linitial_int(ceiling->ref->variables)];
	GpmlTerm *repeat = NULL;
	GpmlTerm *term = bms_is_member(path->path->variable, variables)
						 ? region
						 : find_term(region, variables, &repeat);
	bool conditional = false;

	if (term == NULL || bms_overlap(variables, shape->repeated))
		return;
	foreach_member(variable, variables)
		conditional |= shape->query->variables[variable].conditional;
	if (ceiling->measure == GPML_MEASURE_LENGTH || ceiling->measure == GPML_MEASURE_COST)
	{
		if (repeat == NULL)
			cap_length(path, term, condition, !conditional);
		return;
	}
	if (repeat == NULL || first->depth <= ceiling->ref->depth ||
		(conditional && bms_num_members(variables) > 1))
		return;
	if (ceiling->measure == GPML_MEASURE_COUNT && !conditional &&
		first->depth == ceiling->ref->depth + 1 && cap_iterations(path, repeat, condition))
		return;
	if (ceiling->step)
		term->conditions = lappend(term->conditions, ceiling->step);
}

static void
apply_in_regions(const GpmlShape *shape, GpmlPathShape *path, GpmlTerm *term)
{
	ListCell *child;
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	foreach(child, term->children)
	{
		if (term->kind != GPML_SEQUENCE && term->kind != GPML_SUBPATH)
		{
			foreach(cell, gpml_region_conditions(lfirst(child)))
			{
				if (((GpmlCondition *) lfirst(cell))->ceiling)
					apply_in(shape, path, lfirst(child), lfirst(cell));
			}
		}
		apply_in_regions(shape, path, lfirst(child));
	}
}

/* The quantifier that is the only item of the path to vary in length, if it binds the variable each
 * time. */
static const GpmlTerm *
only_loop(const GpmlShape *shape, const GpmlPathShape *path, const GpmlRef *ref)
{
	int variable = linitial_int(ref->variables);
	GpmlTerm *repeat = NULL;

	if (list_length(ref->variables) != 1 || ref->depth != 0 ||
		shape->query->variables[variable].depth != 1 ||
		shape->query->variables[variable].conditional || bms_is_member(variable, shape->repeated) ||
		find_term(path->term, bms_make_singleton(variable), &repeat) == NULL ||
		!gpml_length_decides(path->term))
		return NULL;
	return repeat->pattern->min != repeat->pattern->max ? repeat : NULL;
}

bool
gpml_tells_length(const GpmlShape *shape, const GpmlPathShape *path, const GpmlRef *ref,
				  GpmlScale *scale)
{
	const GpmlTerm *repeat = ref->kind == GPML_REF_COUNT ? only_loop(shape, path, ref) : NULL;

	if (repeat)
		*scale = (GpmlScale){(double) (path->term->min_length - repeat->min_length),
							 (double) body_of(repeat)->min_length};
	else
		*scale = (GpmlScale){0, 1};
	if (ref->kind != GPML_REF_PATH_LENGTH && (ref->kind != GPML_REF_PATH_COST || path->has_costs))
		return repeat != NULL;
	return linitial_int(ref->variables) == path->path->variable;
}

/* Is the cost all that the path costs, and that of one of these edges? */
static bool
is_only_cost(const GpmlTerm *term, const GpmlCondition *cost, const Bitmapset *edges)
{
	ListCell *cell;

	check_stack_depth();
	if (term->cost || term->kind == GPML_EDGE)
		return term->cost == cost && term->kind == GPML_EDGE &&
			   bms_is_member(term->pattern->variable, edges);
	foreach(cell, term->children)
	{
		if (!is_only_cost(lfirst(cell), cost, edges))
			return false;
	}
	return true;
}

bool
gpml_adds_up_to_cost(const GpmlShape *shape, const GpmlPathShape *path, const GpmlRef *member)
{
	Bitmapset *variables = gpml_ref_variables(member);
	ListCell *cell;

	if (member->kind != GPML_REF_PROPERTY || !path->has_costs ||
		bms_overlap(variables, shape->repeated) ||
		!(gpml_is_integer(member->type) || member->type == NUMERICOID) ||
		path->path->cost_type == FLOAT8OID)
		return false;
	foreach(cell, shape->conditions)
	{
		const GpmlCondition *cost = lfirst(cell);

		if (cost->property == member->property && bms_equal(cost->variables, variables) &&
			IsA(gpml_strip_widening(cost->expression), Var) &&
			is_only_cost(path->term, cost, variables))
			return true;
	}
	return false;
}

static bool
tells_cost(const GpmlShape *shape, const GpmlPathShape *path, const GpmlCeiling *ceiling,
		   GpmlScale *scale)
{
	Bitmapset *variables = gpml_ref_variables(ceiling->ref);

	*scale = (GpmlScale){0, 1};
	if (ceiling->measure == GPML_MEASURE_COST)
		return bms_is_member(path->path->variable, variables);
	if (!ceiling->integral)
		scale->factor = ROUNDED_SUM;
	return ceiling->cost && ceiling->ref->depth == 0 && !bms_overlap(variables, shape->repeated) &&
		   is_only_cost(path->term, ceiling->cost, variables);
}

static void
cap_selector(const GpmlShape *shape, GpmlPathShape *path, GpmlCeiling *ceiling)
{
	GpmlCap cap = {ceiling};

	if (ceiling->measure < GPML_MEASURE_EACH &&
		(path->has_costs ? tells_cost(shape, path, ceiling, &cap.scale)
						 : gpml_tells_length(shape, path, ceiling->ref, &cap.scale)))
		path->caps = lappend(path->caps, memcpy(palloc(sizeof(GpmlCap)), &cap, sizeof(GpmlCap)));
}

/* The condition holds for each match of the query.  It was written in that path, or in none. */
static void
apply_globally(GpmlShape *shape, const GpmlPathShape *home, GpmlCondition *condition)
{
	for (int i = 0; i < shape->npaths; i++)
	{
		GpmlPathShape *path = &shape->paths[i];

		CHECK_FOR_INTERRUPTS();
		if (home && home->selective && home != path)
			continue;
		if (!path->selective || (home == path && bms_overlap(condition->variables, path->interior)))
			apply_in(shape, path, path->term, condition);
		if (path->selective && !condition->implied)
			cap_selector(shape, path, condition->ceiling);
	}
}

void
gpml_tighten(GpmlShape *shape)
{
	bool any = false;
	ListCell *cell;

	foreach(cell, shape->conditions)
	{
		GpmlCondition *condition = lfirst(cell);

		if (condition->ceiling == NULL && !bms_is_empty(condition->spans) &&
			!condition->is_volatile && condition->slot != GPML_DERIVED_SLOT)
			condition->ceiling =
				gpml_find_ceiling(shape->query, condition->expression, condition->varno, NIL);
		condition->implied = false;
		any |= condition->ceiling != NULL;
	}
	for (int i = 0; any && i < shape->npaths; i++)
	{
		GpmlPathShape *path = &shape->paths[i];

		foreach(cell, gpml_region_conditions(path->term))
		{
			if (((GpmlCondition *) lfirst(cell))->ceiling)
				apply_globally(shape, path, lfirst(cell));
		}
		apply_in_regions(shape, path, path->term);
	}
	foreach(cell, any ? shape->conditions : NIL)
	{
		GpmlCondition *condition = lfirst(cell);

		if (condition->ceiling && condition->slot < 0 && !condition->adopted)
			apply_globally(shape, NULL, condition);
	}
}
