/*
 * held.c
 *		Turns the values of a column into integers.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "common/flaws.h"
#include "store/cache/held.h"

/* Longer values are not held, and those of a column take at most so much for each row. */
#define MAX_VALUE_SIZE 128
#define MAX_SIZE_PER_ROW 32
#define LEAST_SIZE 65536

/* What the interner keeps for a value while it is gathered. */
#define INTERNED_OVERHEAD 64

bool
gpml_is_holdable(const GpmlTable *table, const Node *expression)
{
	return gpml_on_all_branches(table->source, expression, gpml_cannot_fail);
}

List *
gpml_wanted_columns(const GpmlTable *table)
{
	List *columns = NIL;

	foreach_member(column, table->hot)
	{
		if (gpml_is_holdable(table, list_nth(table->columns, column)))
			columns = lappend(columns, list_nth(table->columns, column));
	}
	return columns;
}

const GpmlHeldColumn *
gpml_find_held(const GpmlImage *image, const GpmlTable *table, const Node *expression)
{
	GpmlMeaning meaning;

	if (image->ncolumns == 0)
		return NULL;
	meaning = gpml_meaning_of(table->source, expression);
	for (int i = 0; i < image->ncolumns; i++)
	{
		if (gpml_same_meaning(&image->columns[i].meaning, &meaning))
			return &image->columns[i];
	}
	return NULL;
}

static Var *
attribute_of(const GpmlBranch *branch, AttrNumber number)
{
	TupleDesc descriptor = RelationGetDescr(branch->root);
	Form_pg_attribute attribute =
		number > 0 && number <= descriptor->natts ? TupleDescAttr(descriptor, number - 1) : NULL;

	return attribute && !attribute->attisdropped
			   ? makeVar(1, number, attribute->atttypid, attribute->atttypmod,
						 attribute->attcollation, 0)
			   : NULL;
}

static bool
reads_missing_column(Node *node, void *context)
{
	const GpmlBranch *first = context;
	const Var *column = (const Var *) node;
	const Node *own;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_walker(node, reads_missing_column, context);
	own = first->columns == NIL ? (Node *) attribute_of(first, column->varattno)
		  : column->varattno > 0 && column->varattno <= list_length(first->columns)
			  ? list_nth(first->columns, column->varattno - 1)
			  : NULL;
	return own == NULL || exprType(own) != column->vartype;
}

List *
gpml_read_holdable(const GpmlTable *table, const char *text)
{
	List *expressions = NIL;
	ListCell *cell;

	foreach(cell, (List *) stringToNode(text))
	{
		if (!reads_missing_column(lfirst(cell), linitial(table->source->branches)) &&
			gpml_is_holdable(table, lfirst(cell)))
			expressions = lappend(expressions, lfirst(cell));
	}
	return expressions;
}

static Node *
find_meaning(const GpmlTable *table, List *candidates, const GpmlHeldColumn *column)
{
	ListCell *cell;

	foreach(cell, candidates)
	{
		GpmlMeaning meaning = gpml_meaning_of(table->source, lfirst(cell));

		if (gpml_same_meaning(&meaning, &column->meaning) && gpml_is_holdable(table, lfirst(cell)))
			return lfirst(cell);
	}
	return NULL;
}

Node *
gpml_held_expression(const GpmlTable *table, const GpmlImage *image, int number)
{
	const GpmlHeldColumn *column = &image->columns[number];
	const GpmlBranch *first = linitial(table->source->branches);
	Var *own = first->columns == NIL ? attribute_of(first, column->attribute) : NULL;
	List *candidates = list_concat(own ? list_make1(own) : NIL, table->columns);
	Node *found;
	ListCell *cell;

	foreach(cell, table->definition->property_order)
		candidates = lappend(candidates, table->definition->properties[lfirst_int(cell)]);
	found = find_meaning(table, candidates, column);
	return found ? found
				 : find_meaning(table,
								gpml_read_holdable(table, gpml_image_part(image, GPML_PART_TEXTS)),
								column);
}

void
gpml_begin_holding(GpmlHolder *holder, GpmlHeldColumn *column, const GpmlTable *table,
				   const Node *expression, double rows)
{
	const Var *plain =
		gpml_plain_column(gpml_on_branch(linitial(table->source->branches), expression));
	bool by_value;

	*holder = (GpmlHolder){
		.column = column,
		.base_type = getBaseType(exprType(expression)),
		.most_size = rows > 0 ? (Size) Min(rows * MAX_SIZE_PER_ROW + LEAST_SIZE, PG_INT32_MAX) : 0};
	get_typlenbyval(holder->base_type, &holder->length, &by_value);
	*column = (GpmlHeldColumn){.meaning = gpml_meaning_of(table->source, expression),
							   .attribute = plain ? plain->varattno : InvalidAttrNumber,
							   .width = by_value ? holder->length : (int) sizeof(int32),
							   .coded = !by_value};
	if (column->coded)
		gpml_interner_init(&holder->codes, table->store->budget);
}

/* Returns -1 if the value is not to be held. */
static int64
code_of(GpmlHolder *holder, const char *value)
{
	GpmlBudget *budget = holder->codes.budget;
	Size size = holder->length == -1 && !VARATT_IS_EXTERNAL(value) ? VARSIZE_ANY(value)
																   : (Size) holder->length;
	bool added;
	uint32 code;

	if (size > MAX_VALUE_SIZE || holder->size >= holder->most_size)
		return -1;
	code = gpml_intern(&holder->codes, value, size, &added);
	if (added)
		holder->size += TYPEALIGN(sizeof(uint64), size);

	/* The interner doubles its arrays, and the rest of the image has still to fit. */
	if (added && code >= 1024 && (code & (code - 1)) == 0 &&
		!gpml_budget_allows(budget, budget->limit / 2 + code * INTERNED_OVERHEAD + holder->size))
		holder->most_size = 0;
	return code;
}

int64
gpml_hold(GpmlHolder *holder, Datum value, bool isnull)
{
	GpmlHeldColumn *column = holder->column;
	int64 null = gpml_held_null(column->width);
	int64 held = null;

	column->flaws |= gpml_flaw_of(value, isnull, holder->base_type);
	if (!isnull && column->coded)
	{
		held = code_of(holder, DatumGetPointer(value));
		held = held < 0 ? null + 1 : held;
	}
	else if (!isnull)
		held = Max(column->width == 1 ? (int8) value : gpml_integer_of(value, column->width),
				   null + 1);
	if (unlikely(held <= null + 1))
		column->irregular = true;
	return held;
}

static Size
size_of_places(const GpmlHolder *holder)
{
	return TYPEALIGN(sizeof(uint64), holder->codes.count * sizeof(uint32));
}

Size
gpml_size_of_codes(const GpmlHolder *holder)
{
	return size_of_places(holder) + holder->size;
}

void
gpml_write_codes(const GpmlHolder *holder, void *part)
{
	Size offset = size_of_places(holder);

	for (uint32 code = 0; code < holder->codes.count; code++)
	{
		const GpmlInterned *value = &holder->codes.strings[code];

		CHECK_FOR_INTERRUPTS();
		((uint32 *) part)[code] = (uint32) (offset / sizeof(uint64));
		memcpy((char *) part + offset, value->bytes, value->length);
		offset += TYPEALIGN(sizeof(uint64), value->length);
	}
	Assert(offset == gpml_size_of_codes(holder));
}

GpmlColumn
gpml_held_array(const GpmlImage *image, const GpmlHeldColumn *column, uint32 count)
{
	int number = (int) (column - image->columns);

	Assert((Size) count * column->width <= image->sizes[GPML_PART_COLUMNS + number]);
	return (GpmlColumn){.values = gpml_image_part(image, GPML_PART_COLUMNS + number),
						.width = column->width,
						.count = count,
						.regular = !column->irregular,
						.null = gpml_held_null(column->width),
						.codes = column->coded ? gpml_image_part(image, GPML_PART_CODES + number)
											   : NULL};
}
