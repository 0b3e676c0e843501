/*
 * query_id.c
 *		Mixes each graph query's graph, pattern and references into the query identifier.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/analyze.h"
#include "utils/builtins.h"

#include "common/compat.h"
#include "common/objects.h"
#include "syntax/query_id.h"
#include "syntax/spans.h"

static post_parse_analyze_hook_type next_id_hook = NULL;
static post_parse_analyze_hook_type next_text_hook = NULL;

static uint64
mix_constant(uint64 id, const Node *node)
{
	const Const *constant = (const Const *) node;
	const char *string;

	if (!IsA(node, Const) || constant->constisnull)
		return id;
	if (constant->consttype == REGCLASSOID)
		return hash_bytes_uint32_extended(DatumGetObjectId(constant->constvalue), id);
	if (constant->consttype != TEXTOID && constant->consttype != gpml_type_oid("query"))
		return id;
	string = TextDatumGetCString(constant->constvalue);
	return hash_bytes_extended((const unsigned char *) string, strlen(string), id);
}

/* The arguments that say which query a node is, if it is a call of one of ours in FROM. */
static List *
telling_arguments(const Node *node)
{
	const FuncExpr *call =
		IsA(node, RangeTblFunction) ? (FuncExpr *) ((RangeTblFunction *) node)->funcexpr : NULL;

	if (call == NULL || !IsA(call, FuncExpr))
		return NIL;
	if (gpml_is_function(call->funcid, "match") || gpml_is_function(call->funcid, "graph_table"))
		return list_make2(linitial(call->args), lsecond(call->args));
	return gpml_is_function(call->funcid, "bindings") ? call->args : NIL;
}

static bool
collect_arguments(Node *node, void *list)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, collect_arguments, list, 0);
	*(List **) list = list_concat(*(List **) list, telling_arguments(node));
	return expression_tree_walker(node, collect_arguments, list);
}

static List *
arguments_in(const ParseState *pstate, Query *query)
{
	List *arguments = NIL;

	if (query->queryId != 0 && query->commandType != CMD_UTILITY && pstate->p_sourcetext != NULL &&
		gpml_may_have_spans(pstate->p_sourcetext))
		collect_arguments((Node *) query, &arguments);
	return arguments;
}

/*
 * The identifier changes before the hooks that were installed earlier read it.  The server has
 * computed its own before the function form was bound, and so without the pattern's expressions.
 */
static void
mix_identifier(ParseState *pstate, Query *query, JumbleState *jumble)
{
	List *arguments = arguments_in(pstate, query);
	ListCell *cell;

	if (arguments != NIL && jumble != NULL)
		gpml_jumble_query(query, pstate->p_sourcetext);
	foreach(cell, arguments)
	{
		uint64 id = mix_constant(query->queryId, lfirst(cell));

		query->queryId = Max(id, 1);
	}
	if (next_id_hook != NULL)
		next_id_hook(pstate, query, jumble);
}

static void
unlist_constant(JumbleState *jumble, int location)
{
	int kept = 0;

	CHECK_FOR_INTERRUPTS();
	for (int i = 0; i < jumble->clocations_count; i++)
		if (jumble->clocations[i].location != location)
			jumble->clocations[kept++] = jumble->clocations[i];
	jumble->clocations_count = kept;
}

/* Keeps the graph and the text of the function form from being shown as $1 and $2. */
static void
keep_text(ParseState *pstate, Query *query, JumbleState *jumble)
{
	List *arguments = jumble != NULL ? arguments_in(pstate, query) : NIL;
	ListCell *cell;

	foreach(cell, arguments)
		if (IsA(lfirst(cell), Const))
			unlist_constant(jumble, lfirst_node(Const, cell)->location);
	if (next_text_hook != NULL)
		next_text_hook(pstate, query, jumble);
}

void
gpml_install_query_id_hook(void)
{

	next_id_hook = post_parse_analyze_hook;
	post_parse_analyze_hook = mix_identifier;
}

void
gpml_install_query_text_hook(void)
{
	next_text_hook = post_parse_analyze_hook;
	post_parse_analyze_hook = keep_text;
}
