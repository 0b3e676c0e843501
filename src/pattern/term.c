/*
 * term.c
 *		Measures terms, and gathers their conditions.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "pattern/term.h"

/* No path is this long, so sums and products of lengths may stop here. */
#define LONGEST ((int64) PG_INT32_MAX)

int64
gpml_add_lengths(int64 a, int64 b)
{
	return a == GPML_UNBOUNDED || b == GPML_UNBOUNDED ? GPML_UNBOUNDED : Min(a + b, LONGEST);
}

static int64
multiply_length(int64 length, int64 times)
{
	if (length == 0 || times == 0)
		return 0;
	if (length == GPML_UNBOUNDED || times == GPML_UNBOUNDED)
		return GPML_UNBOUNDED;
	return Min(length * times, LONGEST);
}

void
gpml_measure_term(GpmlTerm *term)
{
	ListCell *cell;

	check_stack_depth();
	term->min_length = term->max_length = term->kind == GPML_EDGE;
	foreach(cell, term->children)
	{
		GpmlTerm *child = lfirst(cell);

		gpml_measure_term(child);
		if (term->kind == GPML_SEQUENCE)
		{
			term->min_length = gpml_add_lengths(term->min_length, child->min_length);
			term->max_length = gpml_add_lengths(term->max_length, child->max_length);
			continue;
		}
		if (foreach_current_index(cell) == 0 || child->min_length < term->min_length)
			term->min_length = child->min_length;
		if (term->max_length != GPML_UNBOUNDED &&
			(child->max_length == GPML_UNBOUNDED || child->max_length > term->max_length))
			term->max_length = child->max_length;
	}
	if (term->kind == GPML_OPTIONAL)
		term->min_length = 0;
	else if (term->kind == GPML_REPEAT)
	{
		term->min_length = multiply_length(term->min_length, term->pattern->min);
		term->max_length = multiply_length(term->max_length, term->pattern->max);
	}
}

List *
gpml_region_conditions(const GpmlTerm *term)
{
	List *conditions = NIL;
	ListCell *cell;

	check_stack_depth();
	if (term->kind == GPML_SEQUENCE || term->kind == GPML_SUBPATH)
	{
		foreach(cell, term->children)
			conditions = list_concat(conditions, gpml_region_conditions(lfirst(cell)));
	}
	foreach(cell, term->conditions)
	{
		if (!((GpmlCondition *) lfirst(cell))->is_volatile)
			conditions = lappend(conditions, lfirst(cell));
	}
	return conditions;
}

bool
gpml_reads_one_step(const GpmlTerm *term, const Bitmapset *variables)
{
	ListCell *cell;

	check_stack_depth();
	if (!bms_is_subset(variables, term->variables))
		return false;
	foreach(cell, term->children)
	{
		if (gpml_reads_one_step(lfirst(cell), variables))
			return true;
	}
	return term->max_length == 1;
}
