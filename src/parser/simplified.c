/*
 * simplified.c
 *		Spells out the simplified form -/.../-> as ordinary patterns.
 *
 * Each label becomes an anonymous edge pattern without a direction.  The
 * nearest override around it, or else the outer arrow, then gives it one.
 * One that names a macro is replaced later, by macros.c.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "parser/pattern.h"

static bool
is_label(const GpmlPattern *pattern)
{
	return pattern->kind == GPML_EDGE && pattern->directions == 0;
}

static void
require_label(GpmlParser *parser, const GpmlPattern *operand, char symbol, int location)
{
	if (operand->macro != NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("operand of %c must be a label expression", symbol),
				errhint("\"%s\" is a path macro. Test the label inside its definition.",
						operand->macro->name->name),
				gpml_errposition(parser->text, location));
	if (!is_label(operand))
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("operand of %c must be a label expression", symbol),
				errhint("Put a direction or quantifier outside brackets, as in (a & b)+."),
				gpml_errposition(parser->text, location));
}

GpmlPattern *
gpml_simplified_label(GpmlParser *parser, const GpmlToken *token)
{
	GpmlPattern *edge = gpml_make_element(parser, NULL, gpml_make_label(token), NIL);

	edge->location = token->start;
	edge->macro = gpml_find_macro(parser, token);
	return edge;
}

GpmlPattern *
gpml_simplified_not(GpmlParser *parser, GpmlPattern *operand, int location)
{
	require_label(parser, operand, '!', location);
	operand->labels = gpml_negate_label(operand->labels, location);
	return operand;
}

GpmlPattern *
gpml_simplified_and(GpmlParser *parser, GpmlPattern *left, GpmlPattern *right, int location)
{
	require_label(parser, left, '&', location);
	require_label(parser, right, '&', location);
	left->labels = gpml_join_labels(GPML_LABEL_AND, left->labels, right->labels);
	return left;
}

/* A union of labels matches the same paths as one edge with their disjunction. */
static GpmlPattern *
merge_labels(GpmlPattern *pattern)
{
	GpmlPattern *edge;
	ListCell *cell;

	if (pattern->kind != GPML_UNION)
		return pattern;
	foreach(cell, pattern->children)
		if (!is_label(lfirst(cell)) || ((GpmlPattern *) lfirst(cell))->macro != NULL)
			return pattern;
	edge = linitial(pattern->children);
	for_each_from(cell, pattern->children, 1)
		edge->labels =
			gpml_join_labels(GPML_LABEL_OR, edge->labels, ((GpmlPattern *) lfirst(cell))->labels);
	return edge;
}

GpmlPattern *
gpml_simplified_group(GpmlParser *parser, GpmlPattern *contents, int location)
{
	contents = merge_labels(contents);
	if (contents->kind == GPML_EDGE || contents->kind == GPML_SUBPATH)
		return contents;
	return gpml_make_subpath(parser, (GpmlHead){0}, contents, (GpmlTail){0}, location);
}

GpmlPattern *
gpml_simplified_direct(GpmlPattern *pattern, int directions)
{
	ListCell *cell;

	check_stack_depth();
	if (directions == 0)
		return pattern;
	if (is_label(pattern))
		pattern->directions = directions;
	foreach(cell, pattern->children)
		gpml_simplified_direct(lfirst(cell), directions);
	return pattern;
}

GpmlPattern *
gpml_simplified_finish(GpmlParser *parser, GpmlPattern *contents, int opening, int closing,
					   int location)
{
	return gpml_simplified_direct(gpml_simplified_group(parser, contents, location),
								  gpml_arrow_directions(parser, opening, closing, location));
}
