/*
 * lower.c
 *		Lowers a whole query, or what stands in braces.
 */
#include "postgres.h"

#include "catalog/heap.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_func.h"
#include "parser/parser.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"

#include "lower/lower.h"

/* The root's entry that computes the function form's arguments. */
#define ARGUMENTS_ENTRY 2

/* The planner may move a volatile condition across the joins of its own query, but no further. */
static void
fence_volatile(GpmlRowFlow *flow)
{
	if (contain_volatile_functions(flow->level->query->jointree->quals))
		gpml_next_level(flow);
}

/* Returns the index of the next clause. */
static int
lower_clause(GpmlRowFlow *flow, List *clauses, int index)
{
	const GpmlClause *clause = list_nth(clauses, index);

	switch (clause->kind)
	{
		case GPML_CLAUSE_MATCH:
		case GPML_CLAUSE_CALL:
			return gpml_lower_match(flow, clauses, index);
		case GPML_CLAUSE_LET:
			gpml_lower_let(flow, clause);
			break;
		case GPML_CLAUSE_FILTER:
			gpml_fetch_mentioned(flow, clause->body, NIL);
			gpml_lower_condition(flow, clause->body,
								 gpml_token_in(clause->all.first, "where") ? "WHERE" : "FILTER");
			break;
		case GPML_CLAUSE_FOR:
			gpml_fetch_mentioned(flow, clause->body, NIL);
			gpml_lower_for(flow, clause);
			break;
		case GPML_CLAUSE_ORDER:
			gpml_fetch_mentioned(flow, clause->all, NIL);
			gpml_lower_order(flow, clause);
			break;
		case GPML_CLAUSE_PAGE:
			gpml_fetch_mentioned(flow, clause->all, NIL);
			gpml_apply_page(flow, clause);
			gpml_next_level(flow);
			break;
		case GPML_CLAUSE_WITH:
		case GPML_CLAUSE_RETURN:
		case GPML_CLAUSE_COLUMNS:
			gpml_lower_projection(flow, clause);
			break;
	}
	return index + 1;
}

void
gpml_lower_block(GpmlRowFlow *flow, const GpmlBlock *block)
{
	for (int i = 0; i < list_length(block->clauses);)
	{
		i = lower_clause(flow, block->clauses, i);
		if (i < list_length(block->clauses) || block->result != NULL)
			fence_volatile(flow);
	}
	if (block->result != NULL)
		gpml_lower_projection(flow, block->result);
}

void
gpml_keep_values(GpmlRowFlow *flow, const Bitmapset *except)
{
	ListCell *cell;

	foreach(cell, flow->names)
		if (((GpmlName *) lfirst(cell))->kind == GPML_NAME_ELEMENT &&
			!bms_is_member(foreach_current_index(cell), except))
			gpml_fetch(flow, lfirst(cell));
	foreach(cell, flow->names)
	{
		const GpmlName *name = lfirst(cell);

		if (name->kind == GPML_NAME_VARIABLE && !bms_is_member(foreach_current_index(cell), except))
			lfirst(cell) =
				gpml_make_value(name->name, flow->level, gpml_name_value(flow, name, -1));
	}
}

/* The binder's own pattern declares nothing, and lends it the text and the tokens. */
static GpmlRowFlow *
open_flow(GpmlBinder *binder, ParseState *parent, Oid graph, const GpmlScript *script)
{
	static const char nothing[] = "MATCH ()";
	GpmlStatement *statement = gpml_parse_statement((GpmlSource){nothing, 0, strlen(nothing)});
	GpmlRowFlow *flow = palloc(sizeof(GpmlRowFlow));

	statement->tokens = script->tokens;
	gpml_open_binder(binder, parent, gpml_analyze_statement(graph, statement));
	binder->place = &binder->analysis->places[0];
	binder->flow = flow;
	*flow = (GpmlRowFlow){binder, script, parent, binder->pstate, graph};
	return flow;
}

static void
lower_parts(GpmlRowFlow *flow)
{
	List *parts = flow->script->parts;
	Oid graph = flow->graph;
	ErrorContextCallback advice;
	ListCell *cell;

	check_stack_depth();
	gpml_push_advice(&advice, flow->binder);
	gpml_begin_level(flow, NULL);
	foreach(cell, parts)
	{
		List *blocks = lfirst(cell);

		if (list_length(blocks) > 1)
			gpml_lower_set(flow, blocks, lnext(parts, cell) == NULL);
		else
			gpml_lower_block(flow, linitial(blocks));
		flow->graph = graph;
	}
	error_context_stack = advice.previous;
}

/* Closes a level that is to be a query of the flow's parent itself. */
static Query *
finish_flow(GpmlRowFlow *flow)
{
	Query *query = gpml_close_level(flow)->query;

	IncrementVarSublevelsUp((Node *) query, -1, 2);
	gpml_finish_levels(flow);
	return query;
}

static int
depth_of(const GpmlBinder *binder)
{
	int depth = 0;

	for (; binder != NULL; binder = binder->enclosing)
		depth += binder->flow != NULL || !binder->inherits;
	return depth;
}

static Node *
count_rows(ParseState *pstate)
{
	FuncCall *call = makeFuncCall(SystemFuncName("count"), NIL, COERCE_EXPLICIT_CALL, -1);

	call->agg_star = true;
	return ParseFuncOrColumn(pstate, call->funcname, NIL, pstate->p_last_srf, call, false, -1);
}

Node *
gpml_lower_braces(GpmlBinder *enclosing, ParseState *pstate, const GpmlToken *word)
{
	const GpmlAnalysis *analysis = enclosing->analysis;
	GpmlBinder *binder = palloc(sizeof(GpmlBinder));
	bool counts = gpml_token_in(word, "count");
	GpmlScript *script;
	GpmlRowFlow *flow;
	SubLink *link;

	gpml_check_query_depth(depth_of(enclosing) + 1, analysis->text, word->start);
	script = gpml_parse_braces(&analysis->statement->tokens, enclosing->macros, word + 1);
	*binder = (GpmlBinder){.whole = enclosing->whole, .macros = script->macros, .inherits = true};
	flow = open_flow(
		binder, pstate,
		enclosing->flow != NULL ? enclosing->flow->graph : analysis->query->graph->relid, script);
	lower_parts(flow);
	if (counts)
		gpml_append_target(flow->level, count_rows(flow->level->pstate));
	link = (SubLink *) gpml_make_sublink(pstate, counts ? EXPR_SUBLINK : EXISTS_SUBLINK,
										 finish_flow(flow));
	link->location = word->start;
	return (Node *) link;
}

Node *
gpml_read_argument(GpmlBinder *binder, ParseState *pstate, int number, int location)
{
	const Node *argument = list_nth(binder->arguments, number);
	Oid type = exprType(argument);
	Var *var = makeVar(ARGUMENTS_ENTRY, (AttrNumber) (number + 1), type, exprTypmod(argument),
					   exprCollation(argument), gpml_levels_between(pstate, binder->flow->parent));

	var->location = location;
	return (Node *) var;
}

/* SELECT columns FROM (SELECT arguments) AS arguments, LATERAL body */
static Query *
make_root(GpmlRowFlow *flow, Query *body, List *columns)
{
	ParseState *root = flow->parent;
	List *arguments = copyObject(flow->binder->arguments);
	Query *query;

	root->p_rtable = list_make1(gpml_described_entry(body, "result"));
	if (arguments != NIL)
	{
		Query *values;

		IncrementVarSublevelsUp((Node *) arguments, 2, 0);
		values = gpml_make_select(make_parsestate(NULL), arguments);
		values->hasSubLinks = checkExprHasSubLink((Node *) arguments);
		linitial_node(RangeTblEntry, root->p_rtable)->lateral = true;
		root->p_rtable = lappend(root->p_rtable, gpml_described_entry(values, "arguments"));
	}
	root->p_hasSubLinks = checkExprHasSubLink((Node *) columns);
	query = gpml_make_select(root, columns);
	if (arguments != NIL)
		query->jointree->fromlist =
			list_make2(lsecond(query->jointree->fromlist), linitial(query->jointree->fromlist));
	return query;
}

/* The results, as expressions over the level that is then the flow's. */
static List *
read_results(GpmlRowFlow *flow)
{
	GpmlLevel *input;
	List *columns = NIL;
	ListCell *cell;

	gpml_keep_values(flow, NULL);
	foreach(cell, flow->names)
		columns = lappend(columns, gpml_name_value(flow, lfirst(cell), -1));
	input = flow->level->input;
	if (gpml_level_is_empty(flow->level) && (flow->order == NIL || input->sorted))
	{
		/* The root can take the empty level's place. */
		IncrementVarSublevelsUp((Node *) input->query, -1, 2);
		flow->level = input;
	}
	else
	{
		foreach(cell, columns)
			lfirst(cell) = gpml_read_target(gpml_find_target(flow->level, lfirst(cell)));
		gpml_apply_order(flow);
		IncrementVarSublevelsUp((Node *) gpml_close_level(flow)->query, -1, 2);
	}
	return columns;
}

static bool
are_all_columns(List *columns, const Query *query)
{
	ListCell *cell;

	foreach(cell, columns)
		if (!IsA(lfirst(cell), Var) ||
			lfirst_node(Var, cell)->varattno != foreach_current_index(cell) + 1)
			return false;
	return list_length(columns) == list_length(query->targetList);
}

RangeTblFunction *
gpml_lower_script(GpmlBinder *binder, ParseState *parent, Oid graph, const GpmlScript *script)
{
	ParseState *root = make_parsestate(parent);
	GpmlRowFlow *flow = open_flow(binder, root, graph, script);
	RangeTblFunction *result;
	List *names = NIL;
	List *columns;
	Query *query;
	ListCell *cell;

	root->p_expr_kind = EXPR_KIND_FROM_SUBSELECT;
	lower_parts(flow);
	if (flow->names == NIL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("graph query has no columns"),
				errhint("Give its patterns variables, or list expressions in place of the star."),
				gpml_errposition(binder->whole.text, binder->whole.start));
	columns = read_results(flow);
	gpml_finish_levels(flow);
	foreach(cell, flow->names)
	{
		const GpmlName *name = lfirst(cell);
		int index = foreach_current_index(cell);

		names = lappend(names, name->name);
		if (name->literal != NULL)
			lfirst(list_nth_cell(columns, index)) = gpml_finish_expression(
				binder,
				gpml_resolve_unknown(binder, name->literal, gpml_declared_type(binder, index)));
	}
	result = gpml_describe_result(binder, columns, names);
	query = flow->level->query;
	if (binder->arguments == NIL && are_all_columns(columns, query))
		IncrementVarSublevelsUp((Node *) query, -1, 2);
	else
		query = make_root(flow, query, columns);
	result->funcexpr = (Node *) gpml_make_call(
		"statements",
		list_make2(gpml_make_graph(graph), gpml_make_sublink(parent, EXISTS_SUBLINK, query)));
	return result;
}
