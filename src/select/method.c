/*
 * method.c
 *		Chooses the finder for a task.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "select/method.h"

/* For the k of a selector that is computed. */
#define GUESSED_COUNT 2

const GpmlMethod *const gpml_methods[GPML_NMETHODS] = {&gpml_breadth_method,  &gpml_sweep_method,
													   &gpml_dijkstra_method, &gpml_revisit_method,
													   &gpml_label_method,	  &gpml_ranking_method};

/* An automaton tests the rows of one step, and leaves a condition on a stretch to a replay. */
static void
foresee_conditions(const GpmlPathShape *path, const GpmlTerm *term, GpmlTask *task)
{
	const ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	foreach(cell, term->cost ? lappend(list_copy(term->conditions), term->cost) : term->conditions)
	{
		const GpmlCondition *condition = lfirst(cell);
		Bitmapset *own = bms_intersect(condition->variables, path->interior);

		if (condition->implied || condition->slot == GPML_DERIVED_SLOT)
			continue;
		if (bms_overlap(condition->spans, path->term->variables))
			task->doubt = GPML_DOUBT_ALL;
		else if ((bms_num_members(own) > 1 && !gpml_reads_one_step(path->term, own)) ||
				 (!bms_is_empty(own) && !condition->plain))
			task->finite = false;
		bms_free(own);
	}
	foreach(cell, term->children)
		foresee_conditions(path, lfirst(cell), task);
}

GpmlTask
gpml_expected_task(const GpmlPathShape *path)
{
	const GpmlPrefix *prefix = &path->path->prefix;
	GpmlTask task = {.quota = {prefix->count_slot ? GUESSED_COUNT : prefix->count, prefix->groups},
					 .by_cost = prefix->selector == GPML_SELECT_CHEAPEST,
					 .finite = true,
					 .restricted = prefix->mode != GPML_WALK,
					 .ambiguous = path->ambiguous,
					 .doubt = prefix->mode == GPML_WALK ? GPML_DOUBT_NONE
														: gpml_doubt_under_restrictor(path)};

	Assert(path->selective);
	foresee_conditions(path, path->term, &task);
	return task;
}

GpmlApproach
gpml_choose_method(const GpmlTask *task, int sight)
{
	GpmlApproach best = {.method = NULL};

	for (int i = 0; i < GPML_NMETHODS; i++)
	{
		const GpmlMethod *method = gpml_methods[i];

		/* One search for a pair reads too little for it to matter what an edge costs. */
		if ((int) method->sight < sight ||
			(best.method && (best.by_pairs || best.method->sight < method->sight ||
							 best.method->edge_cost <= method->edge_cost)) ||
			!method->serves(task))
			continue;
		best.number = i;
		best.method = method;
		best.from_both = task->lists_ends && method->uses_far_end && method->uses_far_end(task);
		best.by_pairs =
			best.from_both && task->nfar_ends <= (task->ordered ? 1 : method->max_pairs);
	}
	Assert(best.method != NULL);
	return best;
}

char *
gpml_describe_methods(GpmlMethodSet methods)
{
	StringInfo text = makeStringInfo();

	for (int i = 0; i < 2 * GPML_NMETHODS; i++)
	{
		if (methods & gpml_method_bit(i / 2, i % 2))
			appendStringInfo(text, "%s%s", text->len > 0 ? "; " : "",
							 gpml_methods[i / 2]->names[i % 2]);
	}
	return text->data;
}
