/*
 * hook.c
 *		Binds the calls of gpml.graph_table() in an analysed statement or a stored tree.
 *
 * The text of a query has the type gpml.query.  Its input function runs in the
 * middle of parse analysis, which loads the library in time for the hook at the
 * end.  It also tells the hook that the statement is worth looking through.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/analyze.h"
#include "parser/parse_relation.h"
#include "rewrite/rewriteHandler.h"
#include "utils/builtins.h"
#include "utils/guc.h"

#include "bind/binder.h"
#include "bind/fixed_path.h"
#include "bind/holder.h"
#include "bind/locking.h"
#include "catalog/calls.h"

static post_parse_analyze_hook_type previous_hook = NULL;

/* The start of the latest client statement in which a gpml.query was read. */
static TimestampTz text_read_at = PG_INT64_MIN;

PG_FUNCTION_INFO_V1(gpml_query_in);

Datum
gpml_query_in(PG_FUNCTION_ARGS)
{
	text_read_at = GetCurrentStatementStartTimestamp();
	gpml_note_locked_text(PG_GETARG_CSTRING(0));
	PG_RETURN_TEXT_P(cstring_to_text(PG_GETARG_CSTRING(0)));
}

typedef struct Walk
{
	/* Stands for the query at hand, and holds its parameters and visible CTEs. */
	ParseState *pstate;
	const ParseState *analysis; /* of the outermost query, until that is reached */
	bool forget_locations;
	bool stored;			  /* bind all that can be, and not only plain calls with literals */
	bool inherited;			  /* the current search_path is not the author's */
	const GpmlStored *holder; /* of an inherited tree, if known */
	int nbound;
} Walk;

static bool walk_node(Node *node, Walk *walk);

static bool
is_constant(const Node *node)
{
	return IsA(node, Const) && !((const Const *) node)->constisnull;
}

static bool
locate_calls(Node *node, int *location)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, locate_calls, location, 0);
	if (gpml_calls(node, "graph_table"))
		((FuncExpr *) node)->location = *location;
	return expression_tree_walker(node, locate_calls, location);
}

/* The location of a call that is still unbound says where it came from; see holder.h. */
static RangeTblFunction *
without_locations(const RangeTblFunction *bound, int location_of_calls)
{
	RangeTblFunction *copy = stringToNode(nodeToString(bound));

	locate_calls((Node *) copy, &location_of_calls);
	return copy;
}

/* The calls inside the text are bound under the same path as the text. */
static RangeTblFunction *
bind_inherited(const Walk *walk, const RangeTblFunction *call, Oid graph, const char *text)
{
	int level = gpml_push_path(gpml_fixed_path(walk->holder, graph));
	Walk inner = {.pstate = walk->pstate, .stored = true};
	RangeTblFunction *bound = gpml_bind_call(walk->pstate, call, graph, text);
	Node *link = (Node *) gpml_call_link(bound);

	walk_node(link, &inner);
	AtEOXact_GUC(true, level);
	gpml_refuse_temporary_objects(link, graph);
	return without_locations(bound, GPML_IN_STORED_TEXT);
}

/* Makes the graph a constant if it can be one, even if the text cannot. */
static void
settle_graph(Walk *walk, FuncExpr *call)
{
	Node *graph = linitial(call->args);
	const Const *name;

	if (IsA(graph, Const))
		return;
	graph = eval_const_expressions(NULL, graph);
	if ((name = gpml_constant_name(graph)) != NULL)
		graph = (Node *) makeConst(REGCLASSOID, -1, InvalidOid, sizeof(Oid),
								   walk->inherited
									   ? ObjectIdGetDatum(gpml_find_named_graph(walk->holder, name))
									   : DirectFunctionCall1(text_regclass, name->constvalue),
								   false, true);
	if (!is_constant(graph))
		return;
	linitial(call->args) = graph;
	walk->nbound++;
}

/* Returns NULL if the function is not one that can be bound now. */
static RangeTblFunction *
bind_function(Walk *walk, const RangeTblFunction *function)
{
	FuncExpr *call = (FuncExpr *) function->funcexpr;
	RangeTblFunction *bound;
	Node *query;
	Oid graph;
	char *source;

	if (!gpml_calls(function->funcexpr, "graph_table"))
		return NULL;
	query = lsecond(call->args);
	if (walk->stored)
	{
		settle_graph(walk, call);
		query = eval_const_expressions(NULL, query);
	}
	if (!is_constant(linitial(call->args)) || !is_constant(query))
		return NULL;
	graph = DatumGetObjectId(linitial_node(Const, call->args)->constvalue);
	source = TextDatumGetCString(((Const *) query)->constvalue);
	walk->nbound++;
	if (walk->inherited)
		return bind_inherited(walk, function, graph, source);
	bound = gpml_bind_call(walk->pstate, function, graph, source);
	gpml_require_usage_in((Node *) bound);
	return walk->forget_locations ? without_locations(bound, 0) : bound;
}

/* The planner can replace only a call that is alone in its entry. */
static void
bind_entry(Walk *walk, Query *query, RangeTblEntry *entry)
{
	bool alone = list_length(entry->functions) == 1 && !entry->funcordinality;
	ListCell *cell;

	foreach(cell, alone || walk->stored ? entry->functions : NIL)
	{
		RangeTblFunction *bound = bind_function(walk, lfirst(cell));

		CHECK_FOR_INTERRUPTS();
		if (bound == NULL)
			continue;
		lfirst(cell) = alone ? bound : gpml_wrap_call(bound);
		query->hasSubLinks = true;
	}
}

/* CTEs are listed so that each reads only earlier ones, or else itself, which no pattern may. */
static void
walk_query(Query *query, Walk *walk)
{
	ParseState *parent = walk->pstate;
	ListCell *cell;

	check_stack_depth();
	gpml_check_locked_calls(query, walk->analysis);
	walk->analysis = NULL;
	walk->pstate = make_parsestate(parent);
	foreach(cell, query->cteList)
	{
		walk_node(lfirst(cell), walk);
		walk->pstate->p_ctenamespace = lappend(walk->pstate->p_ctenamespace, lfirst(cell));
	}
	foreach(cell, query->rtable)
		bind_entry(walk, query, lfirst(cell));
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
	if (text_read_at == GetCurrentStatementStartTimestamp() || pstate->p_locking_clause != NIL)
	{
		Walk walk = {make_root(pstate), pstate};

		walk_node((Node *) query, &walk);
	}
	if (previous_hook != NULL)
		previous_hook(pstate, query, jumble);
}

bool
gpml_bind_tree(Node *tree, const GpmlStored *inherited_by)
{
	Walk walk = {.pstate = make_parsestate(NULL),
				 .stored = true,
				 .inherited = inherited_by != NULL,
				 .holder = inherited_by};

	walk_node(tree, &walk);
	return walk.nbound > 0;
}

RangeTblFunction *
gpml_bind_late(const RangeTblFunction *call, Oid graph, const char *text)
{
	const FuncExpr *function = castNode(FuncExpr, call->funcexpr);
	Walk walk = {make_parsestate(NULL)};
	RangeTblFunction *bound;
	SubLink *link;
	List *rewritten;

	if (gpml_call_is_stored(function))
	{
		walk.holder = gpml_find_holder(function, graph);
		bound = bind_inherited(&walk, call, graph, text);
	}
	else
		bound = gpml_bind_call(walk.pstate, call, graph, text);
	link = gpml_call_link(bound);
	walk_node(link->subselect, &walk);
	rewritten = QueryRewrite(castNode(Query, link->subselect));
	Assert(list_length(rewritten) == 1);
	link->subselect = linitial(rewritten);
	gpml_refuse_row_locks(link->subselect);
	return bound;
}

void
gpml_analyze_init(void)
{
	previous_hook = post_parse_analyze_hook;
	post_parse_analyze_hook = bind_statement;
	gpml_rebind_init();
}
