/*
 * dead.c
 *		Finds patterns that the graph's schema lets nothing match, and says why.
 *
 * A path is pruned as the planner would prune it.  A part that the rest can do without counts
 * only if its label fits nowhere, since general queries offer ways that some graphs lack.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "advice/advice.h"
#include "common/compat.h"
#include "pattern/prune.h"

/* Each arrow that is tried in reverse prunes the whole path again. */
#define MAX_REVERSALS 16

/* Pruning counts no iterations, so those that must happen are written out, up to so many terms. */
#define MAX_UNROLLED 64

#define DIRECTED (GPML_LEFT | GPML_RIGHT)

typedef struct Trial
{
	const GpmlAnalysis *analysis;
	const GpmlPattern *reversed; /* or NULL */
	List *elements;				 /* GpmlTerms of the node and edge patterns, in order */
	List *labelled;				 /* those of them that count by themselves */
	List *required;				 /* those that every match passes exactly once */
	Bitmapset **fitting; /* by variable: the tables that are left for it, or NULL if not known */
	bool has_matches;	 /* so only a part is dead */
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

static bool
has_direction(const GpmlGraph *graph, const GpmlPattern *element)
{
	foreach_member(i, element->tables)
		if (element->kind != GPML_EDGE ||
			(element->directions & (graph->tables[i].undirected ? GPML_UNDIRECTED : DIRECTED)))
			return true;
	return false;
}

typedef enum Need
{
	NEED_ONCE,
	NEED_REPEATED,
	NEED_OPTIONAL,
	NEED_ALTERNATIVE
} Need;

static void
add_element(Trial *trial, GpmlTerm *term, const GpmlPattern *pattern, Need need)
{
	term->tables = tables_of(trial->analysis, pattern);
	if (need == NEED_ONCE && trial->fitting[pattern->variable] != NULL)
		term->tables = bms_intersect(term->tables, trial->fitting[pattern->variable]);
	trial->elements = lappend(trial->elements, term);
	if (need == NEED_ONCE)
		trial->required = lappend(trial->required, term);
	if (pattern->labels != NULL &&
		(need == NEED_ALTERNATIVE
			 ? bms_is_empty(pattern->tables)
			 : need == NEED_OPTIONAL && !has_direction(trial->analysis->query->graph, pattern)))
		trial->labelled = lappend(trial->labelled, term);
}

static Need
need_inside(const GpmlPattern *pattern)
{
	if (pattern->kind == GPML_UNION || pattern->kind == GPML_MULTISET)
		return NEED_ALTERNATIVE;
	if (pattern->kind == GPML_REPEAT)
		return pattern->min == 0 ? NEED_OPTIONAL : NEED_REPEATED;
	return pattern->kind == GPML_OPTIONAL ? NEED_OPTIONAL : NEED_ONCE;
}

static GpmlTerm *
make_term(Trial *trial, const GpmlPattern *pattern, Need need)
{
	GpmlTerm *term = palloc0(sizeof(GpmlTerm));
	GpmlTerm *unrolled;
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
		add_element(trial, term, pattern, need);
	need = Max(need, need_inside(pattern));
	foreach(cell, pattern->children)
		term->children = lappend(term->children, make_term(trial, lfirst(cell), need));
	if (pattern->kind == GPML_REPEAT && pattern->max == 0)
		trial->labelled = list_truncate(trial->labelled, before);
	if (pattern->kind != GPML_REPEAT || pattern->min < 2)
		return term;
	unrolled = palloc(sizeof(GpmlTerm));
	*unrolled = (GpmlTerm){.kind = GPML_SEQUENCE, .pattern = pattern, .children = list_make1(term)};
	for (int i = 1; i < pattern->min && list_length(trial->elements) < MAX_UNROLLED; i++)
		unrolled->children =
			lappend(unrolled->children, make_term(trial, linitial(pattern->children), need));
	return unrolled;
}

/* A variable is one element wherever it stands.  Returns whether that rules out any more tables. */
static bool
narrow_variables(Trial *trial, const GpmlPattern **dead)
{
	bool narrowed = false;
	ListCell *cell;

	foreach(cell, trial->required)
	{
		const GpmlTerm *term = lfirst(cell);
		Bitmapset **fitting = &trial->fitting[term->pattern->variable];

		*fitting = *fitting != NULL ? bms_intersect(*fitting, term->tables) : term->tables;
		if (bms_is_empty(*fitting))
		{
			*dead = term->pattern;
			return false;
		}
	}
	foreach(cell, trial->required)
	{
		const GpmlTerm *term = lfirst(cell);

		narrowed |= !bms_equal(trial->fitting[term->pattern->variable], term->tables);
	}
	return narrowed;
}

/* Returns an element pattern that can match nothing, or NULL if the path is sound. */
static const GpmlPattern *
find_dead(Trial *trial, const GpmlPath *path)
{
	const GpmlPattern *dead = NULL;

	trial->fitting = palloc0(trial->analysis->query->nvariables * sizeof(Bitmapset *));
	do
	{
		GpmlTerm *term;

		trial->elements = trial->labelled = trial->required = NIL;
		term = make_term(trial, path->pattern, NEED_ONCE);
		gpml_prune(trial->analysis->query->graph, term);
		if (bms_is_empty(term->sides[GPML_LEFT_SIDE]))
			return ((GpmlTerm *) linitial(trial->elements))->pattern;
	} while (narrow_variables(trial, &dead));
	trial->has_matches = dead == NULL;
	return dead == NULL && trial->labelled != NIL
			   ? ((GpmlTerm *) linitial(trial->labelled))->pattern
			   : dead;
}

static bool
report(const Trial *trial, const GpmlPattern *element, const char *detail, const char *hint)
{
	gpml_report_slip(trial->analysis->text, element->location,
					 trial->has_matches ? "this part of the pattern can never match in this graph"
										: "pattern can never match in this graph",
					 detail, hint);
	return true;
}

static bool
blame_labels(const Trial *trial, const GpmlPattern *element)
{
	bool is_edge = element->kind == GPML_EDGE;

	if (!bms_is_empty(element->tables))
		return bms_is_empty(tables_of(trial->analysis, element)) &&
			   report(trial, element,
					  psprintf("No element table has the labels of all declarations of \"%s\".",
							   element->name ? element->name : "it"),
					  NULL);
	if (element->labels == NULL)
		return report(trial, element, is_edge ? "It has no edge table." : "It has no vertex table.",
					  NULL);
	if (element->labels->kind == GPML_LABEL_NAME)
		return report(trial, element,
					  psprintf("Only %s have the label \"%s\".", is_edge ? "vertices" : "edges",
							   element->labels->name),
					  NULL);
	return report(trial, element,
				  is_edge ? "No edge table has such labels." : "No vertex table has such labels.",
				  NULL);
}

static bool
blame_direction(const Trial *trial, const GpmlPattern *edge)
{
	if (edge->kind != GPML_EDGE || has_direction(trial->analysis->query->graph, edge))
		return false;
	return edge->directions == GPML_UNDIRECTED
			   ? report(trial, edge,
						"These edges are directed, and ~ matches only undirected ones.",
						"Write -[ ]- to follow an edge either way.")
			   : report(trial, edge,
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
blame_arrow(const Trial *failed, const GpmlPath *path)
{
	const GpmlAnalysis *analysis = failed->analysis;
	int tried = 0;
	ListCell *cell;

	foreach(cell, failed->elements)
	{
		const GpmlPattern *edge = ((GpmlTerm *) lfirst(cell))->pattern;
		int arrows = edge->kind == GPML_EDGE ? edge->directions & DIRECTED : 0;
		Trial trial = {analysis, edge};
		const GpmlTerm *reversed;

		if (arrows == 0 || arrows == DIRECTED || ++tried > MAX_REVERSALS || find_dead(&trial, path))
			continue;
		reversed = list_nth(trial.elements, foreach_current_index(cell));
		if (!bms_is_empty(reversed->tables))
			return report(failed, edge, describe_ends(analysis->query->graph, reversed->tables),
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
	foreach(cell, trial.has_matches ? trial.labelled : trial.elements)
	{
		const GpmlTerm *element = lfirst(cell);

		if (bms_is_empty(element->tables) &&
			(blame_labels(&trial, element->pattern) || blame_direction(&trial, element->pattern)))
			return true;
	}
	return blame_arrow(&trial, path) ||
		   report(&trial, dead, "No edge table joins vertex tables with these labels in this way.",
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
