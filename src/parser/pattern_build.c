/*
 * pattern_build.c
 *		The constructors that the grammar calls.
 */
#include "postgres.h"

#include "parser/limits.h"
#include "parser/pattern.h"

/* A macro's expression becomes a slot of the query only where the macro is used. */
GpmlSlot *
gpml_make_slot(GpmlParser *parser, GpmlSource sql, const GpmlToken *property)
{
	GpmlStatement *statement = parser->statement;
	GpmlSlot *slot = palloc(sizeof(GpmlSlot));

	*slot = (GpmlSlot){list_length(statement->slots), sql.start, sql.end,
					   property == NULL ? NULL : property->name, list_length(statement->written)};
	statement->written = lappend(statement->written, slot);
	if (parser->past_macros)
		statement->slots = lappend(statement->slots, slot);
	return slot;
}

GpmlBound
gpml_make_bound(GpmlParser *parser, GpmlSource sql)
{
	GpmlSlot *slot = gpml_make_slot(parser, sql, NULL);

	slot->is_bound = true;
	return (GpmlBound){0, slot};
}

static GpmlLabelExpr *
make_label(GpmlLabelKind kind, char *name, List *operands, int location)
{
	GpmlLabelExpr *labels = palloc(sizeof(GpmlLabelExpr));

	*labels = (GpmlLabelExpr){kind, name, operands, location};
	return labels;
}

GpmlLabelExpr *
gpml_make_label(const GpmlToken *token)
{
	GpmlLabelExpr *label = make_label(token->name == NULL ? GPML_LABEL_ANY : GPML_LABEL_NAME,
									  token->name, NIL, token->start);

	label->quoted = token->kind == GPML_TOKEN_QUOTED;
	return label;
}

GpmlLabelExpr *
gpml_negate_label(GpmlLabelExpr *operand, int location)
{
	return make_label(GPML_LABEL_NOT, NULL, list_make1(operand), location);
}

GpmlLabelExpr *
gpml_join_labels(GpmlLabelKind kind, GpmlLabelExpr *left, GpmlLabelExpr *right)
{
	if (left->kind != kind)
		left = make_label(kind, NULL, list_make1(left), left->location);
	left->operands = lappend(left->operands, right);
	return left;
}

static GpmlPattern *
make_pattern(GpmlPatternKind kind, GpmlPattern *child, int location)
{
	GpmlPattern *pattern = palloc0(sizeof(GpmlPattern));

	pattern->kind = kind;
	pattern->location = location;
	pattern->children = child == NULL ? NIL : list_make1(child);
	pattern->variable = -1;
	return pattern;
}

void
gpml_count_element(GpmlParser *parser)
{
	if (++parser->statement->nelements > GPML_MAX_ELEMENTS)
		ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX),
				errmsg("graph pattern has too many elements"),
				errdetail("The limit is %d node, edge and subpath patterns.", GPML_MAX_ELEMENTS),
				errhint("A quantifier repeats a pattern without spelling it out."));
}

/* Its kind and location are known only when the brackets around it are. */
GpmlPattern *
gpml_make_element(GpmlParser *parser, const GpmlToken *name, GpmlLabelExpr *labels,
				  List *conditions)
{
	GpmlPattern *element = make_pattern(GPML_EDGE, NULL, -1);

	gpml_count_element(parser);
	element->name = name == NULL ? NULL : name->name;
	element->labels = labels;
	element->conditions = conditions;
	return element;
}

GpmlPattern *
gpml_add_tail(GpmlPattern *pattern, GpmlTail tail)
{
	if (tail.where != NULL)
		pattern->conditions = lappend(pattern->conditions, tail.where);
	pattern->cost = tail.cost;
	return pattern;
}

GpmlPattern *
gpml_finish_node(GpmlPattern *element, GpmlSlot *where, int location)
{
	element->kind = GPML_NODE;
	element->location = location;
	return gpml_add_tail(element, (GpmlTail){where, NULL});
}

/* An arrow that shows no orientation accepts all three. */
int
gpml_arrow_directions(GpmlParser *parser, int opening, int closing, int location)
{
	int shown = opening | closing;

	if (((opening ^ closing) & GPML_UNDIRECTED) != 0 || shown == GPML_ANY_DIRECTION)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("invalid arrow in edge pattern"),
				errhint("The arrows are <-[ ]-, ~[ ]~, -[ ]->, <~[ ]~, ~[ ]~>, <-[ ]-> and -[ ]-."),
				gpml_errposition(parser->text, location));
	return shown == 0 ? GPML_ANY_DIRECTION : shown;
}

GpmlPattern *
gpml_finish_edge(GpmlParser *parser, GpmlPattern *element, int opening, int closing, int location)
{
	if (element == NULL)
		element = gpml_make_element(parser, NULL, NULL, NIL);
	element->directions = gpml_arrow_directions(parser, opening, closing, location);
	element->location = location;
	return element;
}

GpmlPattern *
gpml_make_subpath(GpmlParser *parser, GpmlHead head, GpmlPattern *body, GpmlTail tail, int location)
{
	GpmlPattern *subpath = make_pattern(GPML_SUBPATH, body, location);

	gpml_count_element(parser);
	subpath->name = head.name == NULL ? NULL : head.name->name;
	subpath->mode = head.mode;
	return gpml_add_tail(subpath, tail);
}

GpmlPattern *
gpml_make_repeat(GpmlParser *parser, GpmlPattern *body, GpmlBounds bounds, int location)
{
	GpmlPattern *repeat = make_pattern(GPML_REPEAT, body, location);

	if (Max(bounds.min.value, bounds.max.value) > GPML_MAX_BOUND)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("bound of quantifier is too large"),
				errdetail("The limit is %d.", GPML_MAX_BOUND),
				gpml_errposition(parser->text, location));
	repeat->min = bounds.min.value;
	repeat->max = bounds.max.slot != NULL ? GPML_MAX_BOUND : bounds.max.value;
	repeat->min_slot = bounds.min.slot;
	repeat->max_slot = bounds.max.slot;
	if (repeat->max != GPML_UNBOUNDED && repeat->min > repeat->max)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("lower bound %d of quantifier is above its upper bound %d", repeat->min,
					   repeat->max),
				gpml_errposition(parser->text, location));
	return repeat;
}

GpmlPattern *
gpml_make_optional(GpmlPattern *body, int location)
{
	return make_pattern(GPML_OPTIONAL, body, location);
}

/* Brackets always make a subpath, so a left operand of the same kind is the list so far. */
GpmlPattern *
gpml_join_patterns(GpmlParser *parser, GpmlPatternKind kind, GpmlPattern *left, GpmlPattern *right,
				   int location)
{
	if (left->kind != kind && (left->kind == GPML_UNION || left->kind == GPML_MULTISET))
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("| and |+| cannot be mixed without brackets"),
				gpml_errposition(parser->text, location));
	if (left->kind != kind)
		left = make_pattern(kind, left, left->location);
	left->children = lappend(left->children, right);
	return left;
}

GpmlPrefix *
gpml_make_count(int64 count, GpmlSlot *slot)
{
	GpmlPrefix *prefix = palloc0(sizeof(GpmlPrefix));

	prefix->count = count;
	prefix->count_slot = slot;
	return prefix;
}

GpmlPrefix *
gpml_make_prefix(GpmlSelector selector, GpmlPrefix *count, GpmlMode mode, bool groups, int location)
{
	GpmlPrefix *prefix = count == NULL ? gpml_make_count(1, NULL) : count;

	prefix->selector = selector;
	prefix->mode = mode;
	prefix->groups = groups;
	prefix->location = location;
	return prefix;
}

GpmlPath *
gpml_make_path(const GpmlToken *name, const GpmlPrefix *prefix, GpmlPattern *pattern, int location)
{
	GpmlPath *path = palloc0(sizeof(GpmlPath));

	path->name = name == NULL ? NULL : name->name;
	path->prefix = prefix == NULL ? (GpmlPrefix){.count = 1, .location = location} : *prefix;
	path->pattern = pattern;
	path->location = location;
	return path;
}

void
gpml_set_pattern(GpmlParser *parser, bool different_edges, List *paths, GpmlPrefix *keep,
				 GpmlSlot *where)
{
	parser->statement->different_edges = different_edges;
	parser->statement->paths = paths;
	parser->statement->keep = keep;
	parser->statement->where = where;
}

void
gpml_set_rows(GpmlParser *parser, GpmlRows rows, List *iterators, List *paths)
{
	parser->statement->rows = rows;
	parser->statement->iterators = iterators;
	parser->statement->row_paths = paths;
}
