/*
 * prune.c
 *		Finds the tables that can take part in a match.
 *
 * A set of vertex tables flows through the pattern from the left, and then
 * what arrived flows back from the right.  A term remembers what has entered
 * it, so it is visited again only with a new table: no combination is listed,
 * and no bound is unrolled.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "pattern/prune.h"

static Bitmapset *flow(const GpmlGraph *graph, GpmlTerm *term, const Bitmapset *tables,
					   GpmlSide from);

static bool
admits(const GpmlElementTable *table, int directions, GpmlEnd left_end)
{
	if (table->undirected)
		return (directions & GPML_UNDIRECTED) != 0;
	return (directions & (left_end == GPML_SOURCE ? GPML_RIGHT : GPML_LEFT)) != 0;
}

/* On the way back, this also lists the crossings that both passes allow. */
static Bitmapset *
flow_edge(const GpmlGraph *graph, GpmlTerm *term, GpmlSide from)
{
	Bitmapset *result = NULL;

	list_free_deep(term->crossings);
	term->crossings = NIL;
	foreach_member(i, term->tables)
	{
		const GpmlElementTable *table = &graph->tables[i];

		for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		{
			GpmlCrossing crossing = {
				i, end, {table->ends[end].vertex, table->ends[1 - end].vertex}};

			if (!admits(table, term->pattern->directions, end) ||
				!bms_is_member(crossing.vertices[from], term->entering[from]) ||
				!bms_is_member(crossing.vertices[GPML_LEFT_SIDE], term->entering[GPML_LEFT_SIDE]))
				continue;
			result = bms_add_member(result, crossing.vertices[1 - from]);
			if (from == GPML_RIGHT_SIDE)
				term->crossings = lappend(
					term->crossings, memcpy(palloc(sizeof(crossing)), &crossing, sizeof(crossing)));
		}
	}
	return result;
}

static Bitmapset *
flow_sequence(const GpmlGraph *graph, GpmlTerm *term, GpmlSide from)
{
	int count = list_length(term->children);
	Bitmapset *tables = term->entering[from];

	for (int i = 0; i < count; i++)
		tables = flow(graph, list_nth(term->children, from == GPML_LEFT_SIDE ? i : count - 1 - i),
					  tables, from);
	return bms_copy(tables);
}

static Bitmapset *
flow_repeat(const GpmlGraph *graph, GpmlTerm *term, GpmlSide from)
{
	GpmlTerm *body = linitial(term->children);
	Bitmapset *result;

	if (term->pattern->max == 0)
		return bms_copy(term->entering[from]);
	result = bms_copy(flow(graph, body, term->entering[from], from));
	while (term->pattern->max != 1)
	{
		const Bitmapset *next = flow(graph, body, result, from);

		if (bms_is_subset(next, result))
			break;
		result = bms_add_members(result, next);
	}
	return term->pattern->min == 0 ? bms_add_members(result, term->entering[from]) : result;
}

static Bitmapset *
flow_branches(const GpmlGraph *graph, GpmlTerm *term, GpmlSide from)
{
	Bitmapset *result = term->kind == GPML_OPTIONAL ? bms_copy(term->entering[from]) : NULL;
	ListCell *cell;

	foreach(cell, term->children)
		result = bms_add_members(result, flow(graph, lfirst(cell), term->entering[from], from));
	return result;
}

/* Returns the tables that can stand at the term's other side.  The term owns the result. */
static Bitmapset *
flow(const GpmlGraph *graph, GpmlTerm *term, const Bitmapset *tables, GpmlSide from)
{
	Bitmapset *fresh = bms_difference(tables, term->entering[from]);
	Bitmapset *result;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (from == GPML_RIGHT_SIDE)
		fresh = bms_int_members(fresh, term->leaving[GPML_LEFT_SIDE]);
	if (bms_is_empty(fresh))
	{
		bms_free(fresh);
		return term->leaving[from];
	}
	term->entering[from] = bms_join(term->entering[from], fresh);

	if (term->kind == GPML_NODE)
		result = bms_intersect(term->entering[from], term->tables);
	else if (term->kind == GPML_EDGE)
		result = flow_edge(graph, term, from);
	else if (term->kind == GPML_SEQUENCE)
		result = flow_sequence(graph, term, from);
	else if (term->kind == GPML_REPEAT)
		result = flow_repeat(graph, term, from);
	else
		result = flow_branches(graph, term, from);

	if (from == GPML_RIGHT_SIDE)
		result = bms_int_members(result, term->entering[GPML_LEFT_SIDE]);
	bms_free(term->leaving[from]);
	term->leaving[from] = result;
	return result;
}

static void
keep_results(GpmlTerm *term)
{
	ListCell *cell;

	check_stack_depth();
	term->sides[GPML_LEFT_SIDE] = term->leaving[GPML_RIGHT_SIDE];
	term->sides[GPML_RIGHT_SIDE] = term->entering[GPML_RIGHT_SIDE];
	term->tables = term->kind == GPML_NODE ? term->sides[GPML_LEFT_SIDE] : NULL;
	foreach(cell, term->crossings)
		term->tables = bms_add_member(term->tables, ((GpmlCrossing *) lfirst(cell))->table);
	foreach(cell, term->children)
		keep_results(lfirst(cell));
}

void
gpml_prune(const GpmlGraph *graph, GpmlTerm *term)
{
	Bitmapset *vertices = NULL;

	for (int i = 0; i < graph->ntables && !graph->tables[i].is_edge; i++)
		vertices = bms_add_member(vertices, i);
	flow(graph, term, flow(graph, term, vertices, GPML_LEFT_SIDE), GPML_RIGHT_SIDE);
	keep_results(term);
}
