/*
 * query_id.c
 *		Mixes each graph query's graph, pattern and references into the query identifier.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "nodes/nodeFuncs.h"
#include "parser/analyze.h"
#include "utils/builtins.h"

#include "common/objects.h"
#include "syntax/query_id.h"
#include "syntax/spans.h"

static post_parse_analyze_hook_type next_hook = NULL;

static uint64
mix_constant(uint64 id, const Node *node)
{
	const Const *constant = (const Const *) node;
	const char *string;

	if (!IsA(node, Const) || constant->constisnull)
		return id;
	if (constant->consttype == REGCLASSOID)
		return hash_bytes_uint32_extended(DatumGetObjectId(constant->constvalue), id);
	if (constant->consttype != TEXTOID)
		return id;
	string = TextDatumGetCString(constant->constvalue);
	return hash_bytes_extended((const unsigned char *) string, strlen(string), id);
}

static bool
mix_calls(Node *node, void *id)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, mix_calls, id, 0);
	if (IsA(node, RangeTblFunction) && IsA(((RangeTblFunction *) node)->funcexpr, FuncExpr))
	{
		FuncExpr *call = (FuncExpr *) ((RangeTblFunction *) node)->funcexpr;
		int constants = gpml_is_function(call->funcid, "match")		 ? 2
						: gpml_is_function(call->funcid, "bindings") ? 1
																	 : 0;

		for (int i = 0; i < Min(constants, list_length(call->args)); i++)
			*(uint64 *) id = mix_constant(*(uint64 *) id, list_nth(call->args, i));
	}
	return expression_tree_walker(node, mix_calls, id);
}

/* The identifier changes before the hooks that were installed earlier read it. */
static void
after_analysis(ParseState *pstate, Query *query, JumbleState *jumble)
{
	if (query->queryId != 0 && query->commandType != CMD_UTILITY && pstate->p_sourcetext != NULL &&
		gpml_may_have_spans(pstate->p_sourcetext))
	{
		uint64 id = query->queryId;

		query_tree_walker(query, mix_calls, &id, 0);
		query->queryId = Max(id, 1);
	}
	if (next_hook != NULL)
		next_hook(pstate, query, jumble);
}

void
gpml_install_query_id_hook(void)
{
	next_hook = post_parse_analyze_hook;
	post_parse_analyze_hook = after_analysis;
}
