/*
 * dead.c
 *		Finds patterns that the graph's schema lets nothing match, and says why.
 *
 * A path is pruned as the planner would prune it.  A part that the rest can do without counts
 * only if it names a label, since general queries offer ways that some graphs lack.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "advice/advice.h"
#include "common/compat.h"
#include "pattern/prune.h"

/* Each arrow that is tried in reverse prunes the whole path again. */
#define MAX_REVERSALS 16

#define DIRECTED (GPML_LEFT | GPML_RIGHT)

typedef struct Trial
{
	const GpmlAnalysis *analysis;
	const GpmlPattern *reversed; /* or NULL */
	List *elements;				 /* GpmlTerms of the node and edge patterns, in order */
	List *labelled;				 /* those of them that count by themselves */
} Trial;

/* A variable that every match binds needs the labels of all its declarations. */
static Bitmapset *
tables_of(const GpmlAnalysis *analysis, const GpmlPattern *element)
{
	const GpmlDeclarations *declarations = &analysis->declarations[element->variable];
	Bitmapset *tables = element->tables;
	ListCell *cell;

	if (declarations->alternatives || !bms_is_member(element->variable, analysis->certain))
		return tables;
	foreach(cell, declarations->scopes)
		tables = bms_intersect(tables, ((GpmlScope *) lfirst(cell))->pattern->tables);
	return tables;
}

static GpmlTerm *
make_term(Trial *trial, const GpmlPattern *pattern, bool in_union)
{
	GpmlTerm *term = palloc0(sizeof(GpmlTerm));
	int before = list_length(trial->labelled);
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	term->kind = pattern->kind;
	term->pattern = pattern;
	if (pattern == trial->reversed)
	{
		GpmlPattern *copy = memcpy(palloc(sizeof(GpmlPattern)), pattern, sizeof(GpmlPattern));

		copy->directions ^= DIRECTED;
		term->pattern = copy;
	}
	if (pattern->kind == GPML_NODE || pattern->kind == GPML_EDGE)
	{
		term->tables = tables_of(trial->analysis, pattern);
		trial->elements = lappend(trial->elements, term);
		if (pattern->labels != NULL && (!in_union || bms_is_empty(pattern->tables)))
			trial->labelled = lappend(trial->labelled, term);
	}
	in_union |= pattern->kind == GPML_UNION || pattern->kind == GPML_MULTISET;
	foreach(cell, pattern->children)
		term->children = lappend(term->children, make_term(trial, lfirst(cell), in_union));
	if (pattern->kind == GPML_REPEAT && pattern->max == 0)
		trial->labelled = list_truncate(trial->labelled, before);
	return term;
}

/* Returns an element pattern that can match nothing, or NULL if the path is sound. */
static const GpmlPattern *
find_dead(Trial *trial, const GpmlPath *path)
{
	GpmlTerm *term = make_term(trial, path->pattern, false);
	ListCell *cell;

	gpml_prune(trial->analysis->query->graph, term);
	if (bms_is_empty(term->sides[GPML_LEFT_SIDE]))
		return ((GpmlTerm *) linitial(trial->elements))->pattern;
	foreach(cell, trial->labelled)
		if (bms_is_empty(((GpmlTerm *) lfirst(cell))->tables))
			return ((GpmlTerm *) lfirst(cell))->pattern;
	return NULL;
}

static bool
report(const GpmlAnalysis *analysis, const GpmlPattern *element, const char *detail,
	   const char *hint)
{
	gpml_report_slip(analysis->text, element->location, "pattern can never match in this graph",
					 detail, hint);
	return true;
}

static bool
blame_labels(const GpmlAnalysis *analysis, const GpmlPattern *element)
{
	bool is_edge = element->kind == GPML_EDGE;

	if (!bms_is_empty(element->tables))
		return bms_is_empty(tables_of(analysis, element)) &&
			   report(analysis, element,
					  psprintf("No element table has the labels of all declarations of \"%s\".",
							   element->name ? element->name : "it"),
					  NULL);
	if (element->labels == NULL)
		return report(analysis, element,
					  is_edge ? "It has no edge table." : "It has no vertex table.", NULL);
	if (element->labels->kind == GPML_LABEL_NAME)
		return report(analysis, element,
					  psprintf("Only %s have the label \"%s\".", is_edge ? "vertices" : "edges",
							   element->labels->name),
					  NULL);
	return report(analysis, element,
				  is_edge ? "No edge table has such labels." : "No vertex table has such labels.",
				  NULL);
}

static bool
blame_direction(const GpmlAnalysis *analysis, const GpmlPattern *edge)
{
	if (edge->kind != GPML_EDGE)
		return false;
	foreach_member(i, edge->tables)
		if (edge->directions &
			(analysis->query->graph->tables[i].undirected ? GPML_UNDIRECTED : DIRECTED))
			return false;
	return edge->directions == GPML_UNDIRECTED
			   ? report(analysis, edge,
						"These edges are directed, and ~ matches only undirected ones.",
						"Write -[ ]- to follow an edge either way.")
			   : report(analysis, edge,
						"These edges are undirected, and an arrow matches only directed ones.",
						"Write ~[ ]~ or -[ ]-.");
}

static char *
describe_ends(const GpmlGraph *graph, const Bitmapset *tables)
{
	const GpmlElementTable *table = &graph->tables[bms_next_member(tables, -1)];

	return psprintf("Edge table \"%s\" goes from \"%s\" to \"%s\".", table->alias,
					graph->tables[table->ends[GPML_SOURCE].vertex].alias,
					graph->tables[table->ends[GPML_DESTINATION].vertex].alias);
}

static bool
blame_arrow(const GpmlAnalysis *analysis, const GpmlPath *path, List *elements)
{
	int tried = 0;
	ListCell *cell;

	foreach(cell, elements)
	{
		const GpmlPattern *edge = ((GpmlTerm *) lfirst(cell))->pattern;
		int arrows = edge->kind == GPML_EDGE ? edge->directions & DIRECTED : 0;
		Trial trial = {analysis, edge};
		const GpmlTerm *reversed;

		if (arrows == 0 || arrows == DIRECTED || ++tried > MAX_REVERSALS || find_dead(&trial, path))
			continue;
		reversed = list_nth(trial.elements, foreach_current_index(cell));
		if (!bms_is_empty(reversed->tables))
			return report(analysis, edge, describe_ends(analysis->query->graph, reversed->tables),
						  "Turn the arrow round.");
	}
	return false;
}

/* Returns whether it gave a notice. */
static bool
check_path(const GpmlAnalysis *analysis, const GpmlPath *path)
{
	Trial trial = {analysis};
	const GpmlPattern *dead = find_dead(&trial, path);
	ListCell *cell;

	if (dead == NULL)
		return false;
	foreach(cell, trial.elements)
	{
		const GpmlTerm *element = lfirst(cell);

		if (bms_is_empty(element->tables) && (blame_labels(analysis, element->pattern) ||
											  blame_direction(analysis, element->pattern)))
			return true;
	}
	return blame_arrow(analysis, path, trial.elements) ||
		   report(analysis, dead,
				  "No edge table joins vertex tables with these labels in this way.",
				  "gpml.draw() shows what each edge table joins.");
}

void
gpml_find_dead_patterns(const GpmlAnalysis *analysis)
{
	ListCell *cell;

	foreach(cell, analysis->query->paths)
		if (check_path(analysis, lfirst(cell)))
			return;
}
