/*
 * expand.c
 *		Replaces a call of gpml.match(), gpml.statements() or gpml.graph_table() with a subquery.
 *
 * The planner folds constants in the calls in FROM just before it pulls up
 * subqueries.  That calls the support function, which loads the library if need
 * be, so this works in a backend's first statement.
 */
#include "postgres.h"

#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/builtins.h"

#include "common/compat.h"
#include "common/objects.h"
#include "pattern/recast.h"
#include "planner/keys/identities.h"
#include "planner/planner.h"
#include "planner/statements.h"

PG_FUNCTION_INFO_V1(gpml_expand);
PG_FUNCTION_INFO_V1(gpml_planning_only);

typedef struct Lifting
{
	GpmlCall *call;
	int level;
} Lifting;

Datum
gpml_planning_only(PG_FUNCTION_ARGS)
{
	ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("this function exists only for the planner")));
}

static int
level_of(const Node *node)
{
	if (IsA(node, Var))
		return (int) ((const Var *) node)->varlevelsup;
	if (IsA(node, Aggref))
		return (int) ((const Aggref *) node)->agglevelsup;
	if (IsA(node, GroupingFunc))
		return (int) ((const GroupingFunc *) node)->agglevelsup;
	if (IsA(node, PlaceHolderVar))
		return (int) ((const PlaceHolderVar *) node)->phlevelsup;

	/* merge_action() belongs to a MERGE, which no graph query can hold. */
	return gpml_is_merge_action(node) ? INT_MAX : gpml_returning_level(node);
}

static Node *
lift_outer_value(Node *node, Lifting *lifting)
{
	GpmlCall *call = lifting->call;
	GpmlScanSpec *spec = &call->spec;
	Node *argument = copyObject(node);
	ListCell *cell;

	Assert(level_of(node) > lifting->level);
	IncrementVarSublevelsUp(argument, -lifting->level, lifting->level + 1);
	for_each_from(cell, spec->arguments, spec->nown_arguments)
	{
		if (equal(lfirst(cell), argument))
			return (Node *) gpml_ref_var(call->query,
										 call->query->nrefs - list_length(spec->arguments) +
											 foreach_current_index(cell),
										 lifting->level);
	}
	if (call->query->nrefs >= MaxHeapAttributeNumber)
		ereport(ERROR, (errcode(ERRCODE_TOO_MANY_COLUMNS),
						errmsg("graph query can read at most %d properties and outer columns",
							   MaxHeapAttributeNumber)));
	gpml_add_argument_ref(call->query, list_length(spec->arguments), argument);
	spec->arguments = lappend(spec->arguments, argument);
	return (Node *) gpml_ref_var(call->query, call->query->nrefs - 1, lifting->level);
}

/* Makes each outer column an argument, so that the expressions read nothing but references. */
static Node *
lift_outer_values(Node *node, void *context)
{
	Lifting *lifting = context;

	if (node == NULL)
		return NULL;
	if (level_of(node) > lifting->level)
		return lift_outer_value(node, lifting);
	if (IsA(node, Query))
	{
		Query *result;

		lifting->level++;
		result = query_tree_mutator((Query *) node, lift_outer_values, context, 0);
		lifting->level--;
		return (Node *) result;
	}
	return expression_tree_mutator(node, lift_outer_values, context);
}

static GpmlCall *
make_call(PlannerInfo *root, const GpmlMatch *match, GpmlExpressions *expressions)
{
	GpmlCall *call = palloc0(sizeof(GpmlCall));
	const GpmlGraph *graph = match->query->graph;
	Lifting lifting = {call, 0};
	ListCell *cell;

	call->query = memcpy(palloc(sizeof(GpmlQuery)), match->query, sizeof(GpmlQuery));
	call->spec = (GpmlScanSpec){.graph = graph->relid,
								.role = match->role,
								.pattern = match->pattern,
								.references = match->references,
								.arguments = copyObject(match->arguments),
								.nown_arguments = list_length(match->arguments),
								.counted_key = -1,
								.lookahead = -1};
	IncrementVarSublevelsUp((Node *) call->spec.arguments, 1, 0);
	expressions->slots = (List *) lift_outer_values((Node *) match->slots, &lifting);
	expressions->columns = (List *) lift_outer_values((Node *) match->columns, &lifting);

	foreach(cell, call->query->paths)
		call->condition_slots =
			gpml_add_condition_slots(call->condition_slots, ((GpmlPath *) lfirst(cell))->pattern);
	call->whole = call->query;
	call->glob = root->glob;
	call->tables = palloc0(graph->ntables * sizeof(struct GpmlTableFacts *));
	return call;
}

static RangeTblEntry *
expand_match(PlannerInfo *root, const RangeTblEntry *original, const RangeTblFunction *function)
{
	GpmlMatch *match = gpml_read_planned_match(root, function);
	RangeTblEntry *entry = makeNode(RangeTblEntry);
	GpmlExpressions expressions = {0};
	GpmlCall *call = make_call(root, match, &expressions);
	Query *query;

	call->decision = gpml_decision_for(
		root, original, call,
		call->spec.arguments == NIL &&
			!checkExprHasSubLink((Node *) list_make2(match->slots, match->columns)));
	query = gpml_write_form(root, match, call, &expressions);
	gpml_require_access(root, query, call);
	gpml_note_parallel_hazard(root->glob, query);

	Assert(list_length(query->targetList) == list_length(original->eref->colnames));
	entry->rtekind = RTE_SUBQUERY;
	entry->subquery = query;
	entry->alias = original->alias;
	entry->eref = original->eref;
	entry->lateral = original->lateral;
	entry->inFromCl = original->inFromCl;
	return entry;
}

/* Returns NULL if the graph or the text is not known yet. */
static const RangeTblFunction *
bind_late(PlannerInfo *root, const RangeTblFunction *function)
{
	const List *arguments = ((const FuncExpr *) function->funcexpr)->args;
	const Const *graph = (Const *) eval_const_expressions(root, linitial(arguments));
	const Const *query = (Const *) eval_const_expressions(root, lsecond(arguments));

	if (!IsA(graph, Const) || !IsA(query, Const) || graph->constisnull || query->constisnull)
		return NULL;

	/* The result was rewritten for the current user, and the plan cache has not seen it. */
	root->glob->dependsOnRole = true;
	return gpml_bind_late(function, DatumGetObjectId(graph->constvalue),
						  TextDatumGetCString(query->constvalue));
}

static const RangeTblFunction *
bound_call(PlannerInfo *root, const RangeTblEntry *entry)
{
	const RangeTblFunction *function;

	if (entry->rtekind != RTE_FUNCTION || list_length(entry->functions) != 1 ||
		entry->funcordinality)
		return NULL;
	function = linitial(entry->functions);
	if (gpml_calls(function->funcexpr, "match") || gpml_calls(function->funcexpr, "statements"))
		return function;
	return gpml_calls(function->funcexpr, "graph_table") ? bind_late(root, function) : NULL;
}

/*
 * A call that is left to run may do anything that its text says.  And a worker
 * gets its plan without locations, so it would take the call for a stored one.
 */
static void
keep_from_workers(PlannerGlobal *glob, const RangeTblEntry *entry)
{
	ListCell *cell;

	foreach(cell, entry->functions)
	{
		if (!gpml_calls(lfirst_node(RangeTblFunction, cell)->funcexpr, "graph_table"))
			continue;
		glob->parallelModeOK = glob->parallelModeNeeded = false;
		glob->maxParallelHazard = PROPARALLEL_UNSAFE;
	}
}

/*
 * Pulling up subqueries can make the text of a lateral call constant, but by
 * then, when the planner has noted its lateral entries, it is too late.
 */
static bool
may_expand(const PlannerInfo *root)
{
	return root && root->parse && !root->hasLateralRTEs && root->simple_rel_array == NULL;
}

/* The planner is still working on the old entry, so a new one takes its place. */
Datum
gpml_expand(PG_FUNCTION_ARGS)
{
	const SupportRequestSimplify *request = (SupportRequestSimplify *) PG_GETARG_POINTER(0);
	PlannerInfo *root = IsA(request, SupportRequestSimplify) ? request->root : NULL;
	ListCell *cell;

	check_stack_depth();
	foreach(cell, may_expand(root) ? root->parse->rtable : NIL)
	{
		const RangeTblFunction *function = bound_call(root, lfirst(cell));

		if (function == NULL)
			keep_from_workers(root->glob, lfirst(cell));
		else if (gpml_calls(function->funcexpr, "statements"))
		{
			lfirst(cell) = gpml_statements_entry(lfirst(cell), function);
			gpml_expose_correlations(lfirst_node(RangeTblEntry, cell)->subquery);
		}
		else
		{
			/* The planner's hook has not seen a call that was bound late, or that a function held.
			 */
			gpml_use_keys((Node *) function);
			lfirst(cell) = expand_match(root, lfirst(cell), function);
		}
	}
	PG_RETURN_POINTER(NULL);
}
