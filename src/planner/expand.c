/*
 * expand.c
 *		Replaces a call of gpml.match() or gpml.graph_table() with a subquery.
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
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/builtins.h"

#include "common/compat.h"
#include "common/objects.h"
#include "common/settings.h"
#include "pattern/recast.h"
#include "planner/planner.h"

/* Planning a search once more, in units of cpu_operator_cost. */
#define SEARCH_EFFORT 30000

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

/* No SQL expression is of type internal, so nobody can forge this. */
static Const *
call_marker(GpmlCall *call)
{
	return makeConst(INTERNALOID, -1, InvalidOid, sizeof(Datum), PointerGetDatum(call), false,
					 true);
}

GpmlCall *
gpml_call_of(const Node *expression)
{
	const FuncExpr *function = (const FuncExpr *) expression;
	const Const *marker;

	if (!IsA(expression, FuncExpr) || function->args == NIL ||
		!IsA(linitial(function->args), Const))
		return NULL;
	marker = linitial(function->args);
	if (marker->consttype != INTERNALOID || marker->constisnull ||
		!gpml_is_function(function->funcid, function->funcretset ? "search" : "conditions"))
		return NULL;
	return (GpmlCall *) DatumGetPointer(marker->constvalue);
}

GpmlCall *
gpml_call_in(const RangeTblEntry *entry)
{
	return entry->rtekind == RTE_FUNCTION && entry->functions != NIL
			   ? gpml_call_of(linitial_node(RangeTblFunction, entry->functions)->funcexpr)
			   : NULL;
}

static Var *
ref_var(const GpmlQuery *query, int number, int level)
{
	const GpmlRef *ref = &query->refs[number];

	Assert(number >= 0 && number < query->nrefs);
	return makeVar(1, (AttrNumber) (number + 1), ref->type, ref->typmod, ref->collation, level);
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
			return (Node *) ref_var(call->query,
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
	return (Node *) ref_var(call->query, call->query->nrefs - 1, lifting->level);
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

/* SELECT columns FROM entry WHERE quals */
static Query *
make_select(RangeTblEntry *entry, List *columns, List *quals)
{
	Query *query = makeNode(Query);
	RangeTblRef *from = makeNode(RangeTblRef);
	ListCell *cell;

	from->rtindex = 1;
	entry->inFromCl = true;
	query->commandType = CMD_SELECT;
	query->canSetTag = true;
	query->rtable = list_make1(entry);
	query->jointree =
		makeFromExpr(list_make1(from), quals ? (Node *) make_ands_explicit(quals) : NULL);
	foreach(cell, columns)
		query->targetList =
			lappend(query->targetList,
					makeTargetEntry(lfirst(cell), (AttrNumber) (foreach_current_index(cell) + 1),
									NULL, false));
	query->hasSubLinks = checkExprHasSubLink((Node *) list_make3(columns, quals, entry->functions));
	return query;
}

static Query *
search_query(GpmlCall *call, const GpmlExpressions *expressions)
{
	const GpmlQuery *query = call->query;
	RangeTblEntry *entry = makeNode(RangeTblEntry);
	RangeTblFunction *function = makeNode(RangeTblFunction);
	FuncExpr *search = makeFuncExpr(gpml_function_oid("search"), RECORDOID,
									lcons(call_marker(call), list_copy(call->spec.arguments)),
									InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
	List *slots = list_copy(expressions->slots);
	List *quals = list_copy(expressions->filters);

	search->funcretset = true;
	function->funcexpr = (Node *) search;
	function->funccolcount = query->nrefs;
	function->funccolnames = gpml_ref_names(query);
	for (int i = 0; i < query->nrefs; i++)
	{
		function->funccoltypes = lappend_oid(function->funccoltypes, query->refs[i].type);
		function->funccoltypmods = lappend_int(function->funccoltypmods, query->refs[i].typmod);
		function->funccolcollations =
			lappend_oid(function->funccolcollations, query->refs[i].collation);
	}
	entry->rtekind = RTE_FUNCTION;
	entry->functions = list_make1(function);
	entry->eref = makeAlias("graph_table", function->funccolnames);

	if (query->where)
	{
		quals = lappend(quals, list_nth(slots, query->where->number));
		lfirst(list_nth_cell(slots, query->where->number)) = makeBoolConst(true, false);
	}
	if (query->nslots > (query->where != NULL))
	{
		/* The whole row ties the conditions to this relation, even if they are constant. */
		slots = lcons(call_marker(call),
					  lappend(slots, makeVar(1, InvalidAttrNumber, RECORDOID, -1, InvalidOid, 0)));
		quals = lappend(quals, makeFuncExpr(gpml_function_oid("conditions"), BOOLOID, slots,
											InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL));
	}
	return make_select(entry, expressions->columns, quals);
}

/* The joins have a column for each reference; those of arguments get their values here. */
static Query *
joins_query(const GpmlMatch *match, const GpmlJoins *joins, List *arguments)
{
	const GpmlQuery *query = match->query;
	RangeTblEntry *entry = gpml_joins_entry(joins, match->role);
	List *targets = NIL;
	List *expressions = copyObject(list_make2(match->columns, match->slots));

	for (int i = 0; i < query->nrefs; i++)
	{
		bool is_argument = query->refs[i].kind == GPML_REF_ARGUMENT;

		targets = lappend(targets,
						  makeTargetEntry(is_argument ? list_nth(arguments, query->refs[i].argument)
													  : (Expr *) ref_var(query, i, 0),
										  (AttrNumber) (i + 1), NULL, false));
	}

	if (arguments)
		expressions = (List *) ReplaceVarsFromTargetList((Node *) expressions, 1, 0, entry, targets,
														 0, REPLACEVARS_REPORT_ERROR, 0, NULL);
	return make_select(entry, linitial(expressions), lsecond(expressions));
}

static Query *
divided_query(GpmlCall *call, const GpmlDivision *division, GpmlExpressions *expressions)
{
	RangeTblRef *second = makeNode(RangeTblRef);
	RangeTblEntry *joins = gpml_apply_division(call, division, expressions);
	Query *query;

	call->query = division->searched;
	call->spec.searched = division->pieces;
	call->spec.keyed = division->keyed;
	query = search_query(call, expressions);
	if (joins == NULL)
		return query;
	query->rtable = lappend(query->rtable, joins);
	second->rtindex = list_length(query->rtable);
	query->jointree->fromlist = lappend(query->jointree->fromlist, second);
	return query;
}

/* Returns NULL after noting why not. */
static GpmlJoins *
prepare_joins(const GpmlMatch *match, GpmlDecision *decision)
{
	int nrefs = match->query->nrefs;
	GpmlJoins *joins =
		gpml_prepare_joins(match->query, nrefs > 0 ? bms_add_range(NULL, 0, nrefs - 1) : NULL, true,
						   &decision->why_not_joins);

	if (joins == NULL)
		return NULL;

	/* Joins would call it once for each row of some table, and not for each match. */
	if (contain_volatile_functions((Node *) match->slots))
		decision->why_not_joins = "a condition is volatile";
	else if (contain_volatile_functions((Node *) match->arguments) ||
			 checkExprHasSubLink((Node *) match->arguments))
		decision->why_not_joins = "an argument must be evaluated only once";
	else
	{
		decision->why_not_joins = "the search costs less";
		return joins;
	}
	return NULL;
}

/* The first time, this also finds out which other forms there are. */
static Query *
write_form(PlannerInfo *root, const GpmlMatch *match, GpmlCall *call, GpmlExpressions *expressions)
{
	GpmlDecision *decision = call->decision;
	bool forced = gpml_strategy == GPML_STRATEGY_JOINS;
	bool surveying = !decision->surveyed && gpml_strategy != GPML_STRATEGY_SEARCH;
	GpmlJoins *joins = surveying || forced || decision->form == GPML_FORM_JOINS
						   ? prepare_joins(match, decision)
						   : NULL;
	GpmlDivision *division = NULL;

	decision->surveyed = true;
	if (joins && (forced || decision->form == GPML_FORM_JOINS))
		return joins_query(
			match, joins,
			list_truncate(list_copy(call->spec.arguments), call->spec.nown_arguments));
	gpml_imply_from_branches(call, expressions);
	if (decision->form != GPML_FORM_WHOLE && gpml_hoist_subqueries(call, expressions))
		decision->efforts[GPML_FORM_WHOLE] = SEARCH_EFFORT * cpu_operator_cost;
	if (joins == NULL && (surveying || forced || decision->form == GPML_FORM_PARTLY))
	{
		division = gpml_divide(call, expressions);
		division = division ? division : gpml_anchor(root, call, expressions, forced);
	}
	call->spec.why_not_joins =
		pstrdup(decision->why_not_joins ? decision->why_not_joins : "gpml.strategy is search");
	if (division && (forced || decision->form == GPML_FORM_PARTLY))
		return divided_query(call, division, expressions);

	if (joins)
		decision->efforts[GPML_FORM_JOINS] = gpml_joins_effort(joins);
	if (division)
		decision->efforts[GPML_FORM_PARTLY] =
			gpml_joins_effort(division->joins) + SEARCH_EFFORT * cpu_operator_cost;

	return search_query(call, expressions);
}

static RangeTblEntry *
expand_match(PlannerInfo *root, const RangeTblEntry *original, const RangeTblFunction *function)
{
	GpmlMatch *match = gpml_read_match(function);
	RangeTblEntry *entry = makeNode(RangeTblEntry);
	GpmlExpressions expressions = {0};
	GpmlCall *call = make_call(root, match, &expressions);
	Query *query;

	call->decision = gpml_decision_for(
		root, original, call,
		call->spec.arguments == NIL &&
			!checkExprHasSubLink((Node *) list_make2(match->slots, match->columns)));
	query = write_form(root, match, call, &expressions);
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
	if (gpml_calls(function->funcexpr, "match"))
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

		if (function)
			lfirst(cell) = expand_match(root, lfirst(cell), function);
		else
			keep_from_workers(root->glob, lfirst(cell));
	}
	PG_RETURN_POINTER(NULL);
}
