/*
 * project.c
 *		Lowers WITH, RETURN and COLUMNS.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_clause.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_target.h"
#include "rewrite/rewriteManip.h"

#include "lower/lower.h"
#include "parser/limits.h"

/* An item is an expression, or a variable that is passed on. */
typedef struct Output
{
	char *name;
	int location;
	Node *raw;
	GpmlName *passed;
	TargetEntry *target; /* of a variable: what tells its values apart, once that is needed */
	Node *literal;
	GpmlName known; /* of a value: what is known of the element in it */
} Output;

typedef struct Projection
{
	GpmlRowFlow *flow;
	const GpmlClause *clause;
	List *items;
	List *sorted;	 /* TargetEntries, one for each of the clause's sort keys */
	List *keys;		 /* those to group by */
	List *variables; /* GpmlNames among the keys */
} Projection;

static const char *
bare_name(const Node *node)
{
	const ColumnRef *column = (const ColumnRef *) node;

	return IsA(node, ColumnRef) && list_length(column->fields) == 1 &&
				   IsA(linitial(column->fields), String)
			   ? strVal(linitial(column->fields))
			   : NULL;
}

/* The variable or element that a raw node is, or NULL. */
static GpmlName *
as_variable(GpmlRowFlow *flow, const Node *node)
{
	return bare_name(node) != NULL
			   ? gpml_find_variable_name(flow, bare_name(node), exprLocation(node))
			   : NULL;
}

static Output *
add_item(Projection *projection, char *name, int location)
{
	Output *item = palloc(sizeof(Output));

	CHECK_FOR_INTERRUPTS();
	if (list_length(projection->items) == GPML_MAX_EXPRESSIONS)
		ereport(ERROR, errcode(ERRCODE_TOO_MANY_COLUMNS), errmsg("statement has too many items"),
				errdetail("The limit is %d.", GPML_MAX_EXPRESSIONS),
				parser_errposition(projection->flow->hooks, location));
	*item = (Output){name, location};
	projection->items = lappend(projection->items, item);
	return item;
}

static void
add_name(Projection *projection, GpmlName *name, int location)
{
	add_item(projection, name->name, location)->passed = name;
}

static void
add_properties(Projection *projection, GpmlName *name, int location)
{
	ListCell *cell;

	if (name->kind == GPML_NAME_ELEMENT)
		gpml_fetch(projection->flow, name);
	foreach(cell, gpml_all_properties(name->owner, name->variable))
	{
		char *property =
			pstrdup(name->owner->analysis->query->graph->properties[lfirst_int(cell)].name);
		ColumnRef *column = makeNode(ColumnRef);

		column->fields = list_make2(makeString(name->name), makeString(property));
		column->location = location;
		add_item(projection, property, location)->raw = (Node *) column;
	}
}

/* In COLUMNS, a star is the properties of the singletons, and the values. */
static void
add_everything(Projection *projection, int location)
{
	ListCell *cell;

	foreach(cell, projection->flow->names)
	{
		GpmlName *name = lfirst(cell);

		if (projection->clause->kind != GPML_CLAUSE_COLUMNS || name->kind == GPML_NAME_VALUE)
			add_name(projection, name, location);
		else if (name->is_element)
			add_properties(projection, name, location);
	}
}

static void
add_star(Projection *projection, const ResTarget *target)
{
	GpmlRowFlow *flow = projection->flow;
	const ColumnRef *star = (const ColumnRef *) target->val;
	GpmlName *name;

	if (target->name != NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("a list of all properties cannot have a name"),
				parser_errposition(flow->hooks, target->location));
	if (list_length(star->fields) == 1)
	{
		add_everything(projection, star->location);
		return;
	}
	name = gpml_flow_name(flow, strVal(linitial(star->fields)), star->location);
	if (name == NULL)
		gpml_refuse_name(flow->binder, strVal(linitial(star->fields)), star->location);
	if (name->kind == GPML_NAME_VALUE && OidIsValid(name->graph))
		gpml_fetch(flow, name);
	if (!name->is_element)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("\"%s\" is not a single vertex or edge, and has no properties", name->name),
				parser_errposition(flow->hooks, star->location));
	add_properties(projection, name, star->location);
}

static void
list_items(Projection *projection)
{
	GpmlRowFlow *flow = projection->flow;
	ListCell *cell;

	foreach(cell, gpml_parse_items(flow, projection->clause->body))
	{
		const ResTarget *target = lfirst(cell);
		const ColumnRef *column = (const ColumnRef *) target->val;
		Output *item;

		if (IsA(column, ColumnRef) && list_length(column->fields) <= 2 &&
			IsA(llast(column->fields), A_Star))
		{
			add_star(projection, target);
			continue;
		}
		item =
			add_item(projection, target->name != NULL ? target->name : FigureColname(target->val),
					 target->location);
		item->passed = as_variable(flow, target->val);
		item->raw = item->passed == NULL ? target->val : NULL;
	}
}

/* An element that is only passed on, or grouped by, need not be fetched. */
static void
fetch_elements(const Projection *projection)
{
	GpmlRowFlow *flow = projection->flow;
	const GpmlClause *clause = projection->clause;
	GpmlStretch rest = {clause->body.after, clause->all.after};
	List *bare = NIL;
	ListCell *cell;

	foreach(cell, clause->groups)
	{
		const GpmlStretch *group = lfirst(cell);

		if (group->after == group->first + 1)
			bare = lappend(bare, unconstify(GpmlToken *, group->first));
	}
	foreach(cell, projection->items)
	{
		const Output *item = lfirst(cell);

		if (item->passed == NULL || item->passed->kind != GPML_NAME_ELEMENT)
			continue;
		bare = lappend(
			bare, unconstify(GpmlToken *, gpml_token_at(&flow->script->tokens, item->location)));
		if (strcmp(item->name, item->passed->name) != 0 && gpml_mentions(rest, item->name))
			gpml_fetch(flow, item->passed);
	}
	gpml_fetch_mentioned(flow, clause->all, bare);
}

/* Two calls of a volatile function are two values. */
static TargetEntry *
target_for(GpmlLevel *level, Node *value)
{
	return contain_volatile_functions(value) ? gpml_append_target(level, value)
											 : gpml_find_target(level, value);
}

static void
bind_item(GpmlRowFlow *flow, Output *item)
{
	GpmlBinder *binder = flow->binder;
	const GpmlName *earlier;
	Node *value;

	if (item->passed != NULL && item->passed->kind != GPML_NAME_VALUE)
		return;
	value = item->passed != NULL
				? gpml_name_value(flow, item->passed, item->location)
				: transformExpr(binder->pstate, item->raw, EXPR_KIND_SELECT_TARGET);
	earlier = item->raw != NULL && bare_name(item->raw) != NULL
				  ? gpml_flow_name(flow, bare_name(item->raw), item->location)
				  : item->passed;
	if (earlier != NULL)
		item->known = *earlier;
	gpml_note_elements(flow->level, value, false, &item->known);
	item->passed = NULL;
	if (IsA(value, Const) && exprType(value) == UNKNOWNOID)
		item->literal = copyObject(value);
	item->target = target_for(
		flow->level, gpml_finish_expression(binder, gpml_resolve_unknown(binder, value, TEXTOID)));
}

static GpmlName *
renamed(const GpmlName *name, char *to)
{
	GpmlName *copy = memcpy(palloc(sizeof(GpmlName)), name, sizeof(GpmlName));

	copy->name = to;
	return copy;
}

/* The item that a key names, or whose position it is; or NULL. */
static Output *
find_item(const Projection *projection, const Node *raw, const char *place)
{
	const A_Const *constant = (const A_Const *) raw;
	Output *found = NULL;
	ListCell *cell;

	if (IsA(raw, A_Const))
	{
		int position = IsA(&constant->val, Integer) ? constant->val.ival.ival : 0;

		if (position < 1 || position > list_length(projection->items))
			ereport(ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
					errmsg("constant in %s is not the position of an item", place),
					parser_errposition(projection->flow->hooks, constant->location));
		return list_nth(projection->items, position - 1);
	}
	foreach(cell, bare_name(raw) != NULL ? projection->items : NIL)
	{
		Output *item = lfirst(cell);

		if (strcmp(item->name, bare_name(raw)) != 0)
			continue;
		if (found != NULL && (found->target != item->target || found->passed != item->passed))
			ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_COLUMN),
					errmsg("%s \"%s\" is ambiguous", place, item->name),
					parser_errposition(projection->flow->hooks, exprLocation(raw)));
		found = item;
	}
	return found;
}

static bool
reads_property(GpmlStretch key, const char *name)
{
	for (const GpmlToken *token = key.first; token != key.after; token++)
		if (token[1].kind == '.' && gpml_mentions((GpmlStretch){token, token + 1}, name))
			return true;
	return false;
}

/* In a sort key the items hide the earlier names, but for a variable whose property it reads. */
static List *
names_for_key(const Projection *projection, GpmlStretch key)
{
	const GpmlRowFlow *flow = projection->flow;
	List *names = NIL;
	List *taken = NIL;
	ListCell *cell;

	foreach(cell, projection->items)
	{
		const Output *item = lfirst(cell);
		const GpmlName *earlier = item->passed == NULL && reads_property(key, item->name)
									  ? gpml_flow_name(flow, item->name, key.first->start)
									  : NULL;

		if (earlier != NULL && earlier->kind != GPML_NAME_VALUE)
			continue;
		names = lappend(names, item->passed != NULL ? renamed(item->passed, item->name)
													: gpml_make_value(item->name, flow->level,
																	  (Node *) item->target->expr));
		taken = lappend(taken, makeString(item->name));
	}
	foreach(cell, flow->names)
		if (!list_member(taken, makeString(((GpmlName *) lfirst(cell))->name)))
			names = lappend(names, lfirst(cell));
	return names;
}

static bool
same_token(const char *text, const GpmlToken *a, const GpmlToken *b)
{
	if (a->name != NULL && b->name != NULL)
		return strcmp(a->name, b->name) == 0;
	return a->end - a->start == b->end - b->start &&
		   memcmp(text + a->start, text + b->start, a->end - a->start) == 0;
}

/* The item whose expression a key repeats, even if that item hides a name in it; or NULL. */
static const Output *
repeated_item(const Projection *projection, GpmlStretch key)
{
	const GpmlTokens *tokens = &projection->flow->script->tokens;
	ListCell *cell;

	foreach(cell, key.after - key.first > 1 ? projection->items : NIL)
	{
		const Output *item = lfirst(cell);
		const GpmlToken *own = gpml_token_at(tokens, item->location);
		const GpmlToken *token = key.first;

		CHECK_FOR_INTERRUPTS();
		for (; token != key.after && same_token(tokens->source.text, own, token); token++)
			own++;
		if (token == key.after && gpml_token_in(own, "as"))
			return item;
	}
	return NULL;
}

static void
bind_order(Projection *projection)
{
	GpmlRowFlow *flow = projection->flow;
	List *earlier = flow->names;
	ListCell *cell;

	foreach(cell, projection->clause->order)
	{
		const GpmlSortKey *key = lfirst(cell);
		Node *raw = gpml_parse_item(flow, key->expression);
		const Output *item = find_item(projection, raw, "ORDER BY");
		TargetEntry *target;

		if (item == NULL && (item = repeated_item(projection, key->expression)) == NULL)
		{
			flow->names = names_for_key(projection, key->expression);
			target = target_for(flow->level, gpml_bind_item(flow, raw));
			flow->names = earlier;
		}
		else if (item->passed != NULL)
			target = gpml_find_target(flow->level,
									  gpml_name_value(flow, item->passed, exprLocation(raw)));
		else
			target = item->target;
		projection->sorted = lappend(projection->sorted, target);
	}
}

static void
bind_windows(GpmlRowFlow *flow)
{
	ParseState *pstate = flow->level->pstate;
	Query *query = flow->level->query;
	ListCell *cell;

	pstate->p_next_resno = list_length(query->targetList) + 1;
	query->windowClause =
		transformWindowDefinitions(pstate, pstate->p_windowdefs, &query->targetList);
	foreach(cell, query->targetList)
	{
		TargetEntry *target = lfirst(cell);

		if (!target->resjunk)
			continue;
		target->resjunk = false;
		target->resname = psprintf("c%d", target->resno);
		gpml_finish_expression(flow->binder, (Node *) target->expr);
	}
}

/* An element is told from others by its id, and a path or a group by its value. */
static TargetEntry *
group_by_variable(Projection *projection, GpmlName *name, int location)
{
	GpmlRowFlow *flow = projection->flow;
	TargetEntry *target =
		gpml_find_target(flow->level, name->is_element ? gpml_name_id(flow, name, location)
													   : gpml_name_value(flow, name, location));

	projection->keys = lappend(projection->keys, target);
	projection->variables = lappend(projection->variables, name);
	return target;
}

static bool
is_aggregated(const TargetEntry *target)
{
	return contain_aggs_of_level((Node *) target->expr, 0) ||
		   contain_windowfuncs((Node *) target->expr);
}

/* As in SQL, an earlier name comes before that of an item. */
static void
add_group(Projection *projection, GpmlStretch group)
{
	GpmlRowFlow *flow = projection->flow;
	Node *raw = gpml_parse_item(flow, group);
	int location = group.first->start;
	bool is_earlier =
		bare_name(raw) != NULL && gpml_flow_name(flow, bare_name(raw), location) != NULL;
	const Output *item = is_earlier ? NULL : find_item(projection, raw, "GROUP BY");
	GpmlName *variable = item != NULL ? item->passed : as_variable(flow, raw);
	TargetEntry *target;

	if (variable != NULL)
	{
		group_by_variable(projection, variable, location);
		return;
	}
	target = item != NULL ? item->target : gpml_find_target(flow->level, gpml_bind_item(flow, raw));
	if (is_aggregated(target))
		ereport(ERROR, errcode(ERRCODE_GROUPING_ERROR),
				errmsg("cannot group by an aggregate over the rows, or by a window function"),
				parser_errposition(flow->hooks, location));
	projection->keys = lappend(projection->keys, target);
}

static void
check_passed(const Projection *projection, const Output *item)
{
	ListCell *cell;

	foreach(cell, projection->variables)
	{
		const GpmlName *name = lfirst(cell);

		if (name == item->passed || (name->owner != NULL && name->owner == item->passed->owner &&
									 name->variable == item->passed->variable))
			return;
	}
	ereport(ERROR, errcode(ERRCODE_GROUPING_ERROR),
			errmsg("%s is not the same throughout a group", item->passed->name),
			errhint("Make it a key of GROUP BY, or use it in an aggregate."),
			parser_errposition(projection->flow->hooks, item->location));
}

static void
group_items(Projection *projection, bool by_clause)
{
	ListCell *cell;

	projection->keys = projection->variables = NIL;
	foreach(cell, by_clause ? projection->clause->groups : NIL)
		add_group(projection, *(GpmlStretch *) lfirst(cell));
	foreach(cell, projection->items)
	{
		Output *item = lfirst(cell);

		if (item->passed != NULL && by_clause)
			check_passed(projection, item);
		if (item->passed != NULL)
			item->target = group_by_variable(projection, item->passed, item->location);
		else if (!by_clause && !is_aggregated(item->target))
			projection->keys = lappend(projection->keys, item->target);
	}
	gpml_order_aggregates(projection->flow);
	gpml_group_level(projection->flow, projection->keys, projection->variables);
}

/*
 * A grouped vertex goes on as its id, and is fetched for each group where that is needed.  An
 * edge is hard to find by its id, and seldom has many rows, so its pattern goes on giving it.
 * So it does a vertex whose properties would lose their types without that pattern.
 */
static GpmlName *
name_after(const Output *item, GpmlLevel *level)
{
	const GpmlName *passed = item->passed;
	GpmlName *name;

	if (passed == NULL || (item->target != NULL && !passed->is_element &&
						   passed->owner->analysis->query->variables[passed->variable].depth > 0))
	{
		name = gpml_make_value(item->name, level, gpml_read_target(item->target));
		name->literal = item->literal;
		name->graph = item->known.graph;
		name->is_edge = item->known.is_edge;
		name->nullable = item->known.nullable;
		return name;
	}
	name = renamed(passed, item->name);
	if (item->target != NULL && name->is_element &&
		(name->kind == GPML_NAME_ELEMENT ||
		 !(name->is_edge || gpml_types_need_edges(name->owner->analysis, name->variable))))
	{
		name->kind = GPML_NAME_ELEMENT;
		name->owner = NULL;
		name->value = (GpmlValue){level, gpml_read_target(item->target)};
	}
	return name;
}

static void
sort_level(const Projection *projection)
{
	Query *query = projection->flow->level->query;
	ListCell *target;
	ListCell *key;

	forboth(target, projection->sorted, key, projection->clause->order)
		query->sortClause = gpml_add_sort_key(projection->flow, lfirst(key), lfirst(target),
											  query->sortClause, query->targetList);
	projection->flow->level->sorted = projection->sorted != NIL;
}

static void
pass_on(const Projection *projection)
{
	GpmlRowFlow *flow = projection->flow;
	ListCell *cell;

	gpml_next_level(flow);
	foreach(cell, flow->names)
		flow->dropped = lappend(flow->dropped, makeString(((GpmlName *) lfirst(cell))->name));
	flow->names = NIL;
	foreach(cell, projection->items)
		flow->names = lappend(flow->names, name_after(lfirst(cell), flow->level));
	flow->order = projection->sorted != NIL ? NIL : flow->order;
	foreach(cell, projection->sorted)
		flow->order = lappend(
			flow->order,
			gpml_order_key(flow, list_nth(projection->clause->order, foreach_current_index(cell)),
						   lfirst(cell)));
}

/* DISTINCT comes after aggregates and windows, so it then needs a level of its own. */
static void
project_again(Projection *projection)
{
	GpmlRowFlow *flow = projection->flow;
	List *items = projection->items;
	ListCell *cell;

	foreach(cell, projection->sorted)
	{
		ListCell *item;
		bool listed = false;

		foreach(item, items)
			listed |= ((Output *) lfirst(item))->target == lfirst(cell);
		if (!listed)
			ereport(ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
					errmsg("with DISTINCT, a key of ORDER BY must be one of the items"),
					parser_errposition(flow->hooks, exprLocation(lfirst(cell))));
	}
	pass_on(projection);
	projection->items = NIL;
	foreach(cell, flow->names)
	{
		add_name(projection, lfirst(cell),
				 ((Output *) list_nth(items, foreach_current_index(cell)))->location);
		bind_item(flow, llast(projection->items));
	}
	foreach(cell, projection->sorted)
		lfirst(cell) = gpml_find_target(flow->level, gpml_read_target(lfirst(cell)));
}

void
gpml_lower_projection(GpmlRowFlow *flow, const GpmlClause *clause)
{
	Projection projection = {flow, clause};
	const ParseState *pstate;
	bool again;
	ListCell *cell;

	list_items(&projection);
	fetch_elements(&projection);

	/* A window without an order of its own takes the rows as they come. */
	if (flow->order != NIL && gpml_mentions(clause->all, "over"))
	{
		gpml_apply_order(flow);
		gpml_next_level(flow);
	}
	pstate = flow->level->pstate;
	foreach(cell, projection.items)
		bind_item(flow, lfirst(cell));
	if (clause->kind == GPML_CLAUSE_COLUMNS)
		gpml_require_scalar(flow, (Node *) flow->level->query->targetList, "COLUMNS");
	bind_order(&projection);
	bind_windows(flow);
	if (clause->has_groups || pstate->p_hasAggs)
		group_items(&projection, clause->has_groups);

	/* Rows that were grouped by their items are distinct already. */
	again = clause->has_groups || pstate->p_hasWindowFuncs ||
			(pstate->p_hasAggs && pstate->p_hasTargetSRFs);
	if (clause->distinct && again)
		project_again(&projection);
	if (clause->distinct && !flow->level->grouped)
		group_items(&projection, false);

	/* A WITH only says the order, which is applied where it shows. */
	if (clause->kind == GPML_CLAUSE_RETURN)
		sort_level(&projection);
	gpml_apply_page(flow, clause);
	pass_on(&projection);
}
