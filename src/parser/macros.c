/*
 * macros.c
 *		Puts a copy of a path macro wherever it is used.
 *
 * Each use has a number, which keeps its variables apart from all others, and
 * slots of its own, which share the text of the macro's expressions.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "parser/limits.h"
#include "parser/pattern.h"

typedef struct Expander
{
	GpmlParser *parser;
	int nuses;
} Expander;

/* What is being copied: a use of a macro, or with number 0 nothing. */
typedef struct Use
{
	int number;
	bool backwards;
} Use;

static const GpmlMacro *
macro_named(const GpmlParser *parser, const char *name)
{
	ListCell *cell;

	foreach(cell, name != NULL ? parser->macros : NIL)
		if (strcmp(((GpmlMacro *) lfirst(cell))->name->name, name) == 0)
			return lfirst(cell);
	return NULL;
}

GpmlMacro *
gpml_begin_macro(GpmlParser *parser, const GpmlToken *name)
{
	GpmlMacro *macro = palloc0(sizeof(GpmlMacro));

	if (macro_named(parser, name->name) != NULL)
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_ALIAS),
				errmsg("path macro \"%s\" is defined more than once", name->name),
				errhint("Give one of them another name."),
				gpml_errposition(parser->text, name->start));
	macro->name = name;
	parser->macros = lappend(parser->macros, macro);
	return macro;
}

const GpmlMacro *
gpml_find_macro(const GpmlParser *parser, const GpmlToken *token)
{
	const GpmlMacro *macro = macro_named(parser, token->name);

	if (macro != NULL && macro->body == NULL)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_RECURSION),
			errmsg("path macro \"%s\" cannot use itself", token->name),
			errhint(
				"Repeat a pattern with a quantifier. For a label of this name, write -[IS ...]->."),
			gpml_errposition(parser->text, token->start));
	return macro;
}

static GpmlSlot *
copy_slot(const Expander *expander, const GpmlSlot *written, Use use)
{
	GpmlStatement *statement = expander->parser->statement;
	GpmlSlot *slot;

	if (written == NULL)
		return NULL;
	if (list_length(statement->slots) >= GPML_MAX_EXPRESSIONS)
		ereport(ERROR, errcode(ERRCODE_TOO_MANY_COLUMNS),
				errmsg("graph query has too many expressions"),
				errdetail("The limit is %d, and those of a path macro count once for each use.",
						  GPML_MAX_EXPRESSIONS));
	slot = memcpy(palloc(sizeof(GpmlSlot)), written, sizeof(GpmlSlot));
	slot->number = list_length(statement->slots);
	slot->use = use.number;
	statement->slots = lappend(statement->slots, slot);
	return slot;
}

static int
mirrored(int directions)
{
	return (directions & GPML_UNDIRECTED) | (directions & GPML_LEFT ? GPML_RIGHT : 0) |
		   (directions & GPML_RIGHT ? GPML_LEFT : 0);
}

/* The children are still the macro's own. */
static GpmlPattern *
copy_node(const Expander *expander, const GpmlPattern *written, Use use)
{
	GpmlPattern *copy = memcpy(palloc(sizeof(GpmlPattern)), written, sizeof(GpmlPattern));
	ListCell *cell;

	if (copy->kind == GPML_NODE || copy->kind == GPML_EDGE || copy->kind == GPML_SUBPATH)
		gpml_count_element(expander->parser);
	copy->use = use.number;
	copy->backwards = use.backwards;
	if (use.backwards)
		copy->directions = mirrored(copy->directions);
	copy->conditions = copy->children = NIL;
	foreach(cell, written->conditions)
		copy->conditions = lappend(copy->conditions, copy_slot(expander, lfirst(cell), use));
	copy->cost = copy_slot(expander, written->cost, use);
	copy->min_slot = copy_slot(expander, written->min_slot, use);
	copy->max_slot = written->max_slot == written->min_slot
						 ? copy->min_slot
						 : copy_slot(expander, written->max_slot, use);
	foreach(cell, written->children)
		copy->children = use.backwards && copy->kind == GPML_SEQUENCE
							 ? lcons(lfirst(cell), copy->children)
							 : lappend(copy->children, lfirst(cell));
	return copy;
}

static GpmlPattern *expand(Expander *expander, GpmlPattern *pattern, Use use, int depth);

static GpmlPattern *
use_macro(Expander *expander, const GpmlMacro *macro, bool backwards, int depth)
{
	return expand(expander, macro->body, (Use){++expander->nuses, backwards}, depth);
}

/* An arrow with one head says which way the macro runs.  Any other takes both ways. */
static GpmlPattern *
replace(Expander *expander, const GpmlPattern *edge, int depth)
{
	int heads = edge->directions & (GPML_LEFT | GPML_RIGHT);
	GpmlPattern *forwards;

	if (heads == GPML_LEFT || heads == GPML_RIGHT)
		return use_macro(expander, edge->macro, heads == GPML_LEFT, depth);
	forwards = use_macro(expander, edge->macro, false, depth + 1);
	return gpml_make_subpath(expander->parser, (GpmlHead){0},
							 gpml_join_patterns(expander->parser, GPML_UNION, forwards,
												use_macro(expander, edge->macro, true, depth + 1),
												edge->location),
							 (GpmlTail){0}, edge->location);
}

/* The depth is the number of subpaths around the pattern. */
static GpmlPattern *
expand(Expander *expander, GpmlPattern *pattern, Use use, int depth)
{
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (use.number > 0 && depth > GPML_MAX_NESTING)
		ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX),
				errmsg("graph pattern is nested too deeply"),
				errdetail("The limit is %d levels of brackets, with those of path macros.",
						  GPML_MAX_NESTING),
				gpml_errposition(expander->parser->text, pattern->location));
	if (use.number > 0)
		pattern = copy_node(expander, pattern, use);
	if (pattern->macro != NULL)
		return replace(expander, pattern, depth);
	foreach(cell, pattern->children)
		lfirst(cell) = expand(expander, lfirst(cell), use, depth + (pattern->kind == GPML_SUBPATH));
	return pattern;
}

void
gpml_expand_macros(GpmlParser *parser)
{
	Expander expander = {parser};
	ListCell *cell;

	foreach(cell, parser->macros != NIL ? parser->statement->paths : NIL)
	{
		GpmlPath *path = lfirst(cell);

		path->pattern = expand(&expander, path->pattern, (Use){0}, 0);
	}
}
