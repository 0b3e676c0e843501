/*
 * hook.c
 *		Binds the calls of gpml.graph_table() in an analysed statement.
 *
 * The text of a query has the type gpml.query.  Its input function runs in the
 * middle of parse analysis, which loads the library in time for the hook at the
 * end.  It also tells the hook that the statement is worth looking through.
 */
#include "postgres.h"

#include "access/xact.h"
#include "nodes/nodeFuncs.h"
#include "parser/analyze.h"
#include "parser/parse_relation.h"
#include "rewrite/rewriteHandler.h"
#include "utils/builtins.h"

#include "analyze/binder.h"
#include "common/objects.h"

static post_parse_analyze_hook_type previous_hook = NULL;

/* The start of the latest client statement in which a gpml.query was read. */
static TimestampTz text_read_at = PG_INT64_MIN;

PG_FUNCTION_INFO_V1(gpml_query_in);

Datum
gpml_query_in(PG_FUNCTION_ARGS)
{
	text_read_at = GetCurrentStatementStartTimestamp();
	PG_RETURN_TEXT_P(cstring_to_text(PG_GETARG_CSTRING(0)));
}

typedef struct Walk
{
	/* Stands for the query at hand, and holds its parameters and visible CTEs. */
	ParseState *pstate;
	bool forget_locations;
	int nbound;
} Walk;

static bool
is_constant(const Node *node)
{
	return IsA(node, Const) && !((const Const *) node)->constisnull;
}

static bool
is_bindable(const RangeTblEntry *entry)
{
	const FuncExpr *call;

	if (entry->rtekind != RTE_FUNCTION || list_length(entry->functions) != 1 ||
		entry->funcordinality)
		return false;
	call = (FuncExpr *) linitial_node(RangeTblFunction, entry->functions)->funcexpr;
	return IsA(call, FuncExpr) && gpml_is_function(call->funcid, "graph_table") &&
		   is_constant(linitial(call->args)) && is_constant(lsecond(call->args));
}

static void
bind_entry(Walk *walk, RangeTblEntry *entry)
{
	RangeTblFunction *call = linitial(entry->functions);
	List *arguments = ((FuncExpr *) call->funcexpr)->args;

	call = gpml_bind_call(walk->pstate, call,
						  DatumGetObjectId(linitial_node(Const, arguments)->constvalue),
						  TextDatumGetCString(lsecond_node(Const, arguments)->constvalue));
	if (walk->forget_locations)
		call = stringToNode(nodeToString(call));
	entry->functions = list_make1(call);
	walk->nbound++;
}

static bool walk_node(Node *node, Walk *walk);

/* CTEs are listed so that each reads only earlier ones, or else itself, which no pattern may. */
static void
walk_query(Query *query, Walk *walk)
{
	ParseState *parent = walk->pstate;
	ListCell *cell;

	walk->pstate = make_parsestate(parent);
	foreach(cell, query->cteList)
	{
		walk_node(lfirst(cell), walk);
		walk->pstate->p_ctenamespace = lappend(walk->pstate->p_ctenamespace, lfirst(cell));
	}
	foreach(cell, query->rtable)
		if (is_bindable(lfirst(cell)))
		{
			bind_entry(walk, lfirst(cell));
			query->hasSubLinks = true;
		}
	query_tree_walker(query, walk_node, walk, QTW_IGNORE_CTE_SUBQUERIES);
	walk->pstate = parent;
}

static void
walk_materialized_view(Node *definition, Walk *walk)
{
	int before = walk->nbound;

	walk_node(definition, walk);
	if (walk->nbound > before && isQueryUsingTempRelation((Query *) definition))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("materialized views must not use temporary tables or views"));
}

/*
 * These statements hold an analysed query; the others analyse theirs later.
 * The server may yet compute its query identifier, and would take locations in
 * the pattern's text for locations in the statement.
 */
static void
walk_utility(Node *statement, Walk *walk)
{
	walk->forget_locations = true;
	if (IsA(statement, ExplainStmt))
		walk_node(((ExplainStmt *) statement)->query, walk);
	else if (IsA(statement, DeclareCursorStmt))
		walk_node(((DeclareCursorStmt *) statement)->query, walk);
	else if (IsA(statement, CreateTableAsStmt))
	{
		walk_node(((CreateTableAsStmt *) statement)->query, walk);
		walk_materialized_view((Node *) ((CreateTableAsStmt *) statement)->into->viewQuery, walk);
	}
}

static bool
walk_node(Node *node, Walk *walk)
{
	if (node == NULL)
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, walk_node, walk);
	if (((Query *) node)->commandType == CMD_UTILITY)
		walk_utility(((Query *) node)->utilityStmt, walk);
	else
		walk_query((Query *) node, walk);
	return false;
}

/* The pattern sees none of the statement's tables, but may give its parameters their types. */
static ParseState *
make_root(const ParseState *statement)
{
	ParseState *root = make_parsestate(NULL);

	root->p_queryEnv = statement->p_queryEnv;
	root->p_paramref_hook = statement->p_paramref_hook;
	root->p_coerce_param_hook = statement->p_coerce_param_hook;
	root->p_ref_hook_state = statement->p_ref_hook_state;
	return root;
}

static void
bind_statement(ParseState *pstate, Query *query, JumbleState *jumble)
{
	if (text_read_at == GetCurrentStatementStartTimestamp())
	{
		Walk walk = {make_root(pstate)};

		walk_node((Node *) query, &walk);
	}
	if (previous_hook != NULL)
		previous_hook(pstate, query, jumble);
}

RangeTblFunction *
gpml_bind_late(const RangeTblFunction *call, Oid graph, const char *text)
{
	Walk walk = {make_parsestate(NULL)};
	RangeTblFunction *bound = gpml_bind_call(walk.pstate, call, graph, text);
	SubLink *link = lthird_node(SubLink, castNode(FuncExpr, bound->funcexpr)->args);

	walk_node(link->subselect, &walk);
	link->subselect = linitial(QueryRewrite(castNode(Query, link->subselect)));
	return bound;
}

void
gpml_analyze_init(void)
{
	previous_hook = post_parse_analyze_hook;
	post_parse_analyze_hook = bind_statement;
}
