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
#include "optimizer/optimizer.h"
#include "optimizer/planner.h"
#include "rewrite/rewriteManip.h"
#include "utils/builtins.h"

#include "common/compat.h"
#include "common/objects.h"
#include "common/settings.h"
#include "planner/joins.h"
#include "planner/planner.h"

/* Planning the joins would take longer than a search of this cost. */
#define TRIVIAL_COST 100

PG_FUNCTION_INFO_V1(gpml_expand);
PG_FUNCTION_INFO_V1(gpml_planning_only);

typedef struct Lifting
{
	GpmlCall *call;
	int level;
} Lifting;

/* The expressions of a query, reading the references as range table entry 1. */
typedef struct Expressions
{
	List *slots;
	List *columns;
} Expressions;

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

static Bitmapset *
add_condition_slots(Bitmapset *slots, const GpmlPattern *pattern)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, pattern->conditions)
		slots = bms_add_member(slots, ((GpmlSlot *) lfirst(cell))->number);
	foreach(cell, pattern->children)
		slots = add_condition_slots(slots, lfirst(cell));
	return slots;
}

static GpmlCall *
make_call(const GpmlMatch *match, Expressions *expressions)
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
			add_condition_slots(call->condition_slots, ((GpmlPath *) lfirst(cell))->pattern);
	call->tables = palloc(graph->ntables * sizeof(GpmlTableFacts));
	for (int i = 0; i < graph->ntables; i++)
		call->tables[i] = (GpmlTableFacts){.rows = -1, .cached = -1};
	return call;
}

static List *
ref_names(const GpmlQuery *query, int count)
{
	List *names = NIL;

	for (int i = 0; i < count; i++)
		names = lappend(names, makeString(gpml_ref_to_string(query, &query->refs[i])));
	return names;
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
search_query(GpmlCall *call, const Expressions *expressions)
{
	const GpmlQuery *query = call->query;
	RangeTblEntry *entry = makeNode(RangeTblEntry);
	RangeTblFunction *function = makeNode(RangeTblFunction);
	FuncExpr *search = makeFuncExpr(gpml_function_oid("search"), RECORDOID,
									lcons(call_marker(call), list_copy(call->spec.arguments)),
									InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
	List *slots = list_copy(expressions->slots);
	List *quals = NIL;

	search->funcretset = true;
	function->funcexpr = (Node *) search;
	function->funccolcount = query->nrefs;
	function->funccolnames = ref_names(query, query->nrefs);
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
		quals = list_make1(list_nth(slots, query->where->number));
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
joins_query(const GpmlMatch *match, Query *joins, List *arguments, List *columns, List *quals)
{
	const GpmlQuery *query = match->query;
	RangeTblEntry *entry = makeNode(RangeTblEntry);
	List *targets = NIL;
	List *expressions = list_make2(columns, quals);

	for (int i = 0; i < query->nrefs; i++)
	{
		bool is_argument = query->refs[i].kind == GPML_REF_ARGUMENT && arguments != NIL;

		targets = lappend(targets,
						  makeTargetEntry(is_argument ? list_nth(arguments, query->refs[i].argument)
													  : (Expr *) ref_var(query, i, 0),
										  (AttrNumber) (i + 1), NULL, false));
	}
	entry->rtekind = RTE_SUBQUERY;
	entry->subquery = joins;
	entry->eref = makeAlias("graph_table", ref_names(query, query->nrefs));
	if (arguments)
		expressions = (List *) ReplaceVarsFromTargetList((Node *) expressions, 1, 0, entry, targets,
														 0, REPLACEVARS_REPORT_ERROR, 0, NULL);
	return make_select(entry, linitial(expressions), lsecond(expressions));
}

/* For an estimate, each argument is a parameter of unknown value. */
static Node *
arguments_to_parameters(Node *node, void *context)
{
	const GpmlQuery *query = context;
	Var *var = (Var *) node;
	Param *parameter;

	if (node == NULL || !IsA(node, Var) || query->refs[var->varattno - 1].kind != GPML_REF_ARGUMENT)
		return expression_tree_mutator(node, arguments_to_parameters, context);
	parameter = makeNode(Param);
	*parameter = (Param){.xpr.type = T_Param,
						 .paramkind = PARAM_EXTERN,
						 .paramid = PG_INT16_MAX + var->varattno,
						 .paramtype = var->vartype,
						 .paramtypmod = var->vartypmod,
						 .paramcollid = var->varcollid,
						 .location = -1};
	return (Node *) parameter;
}

/* Both strategies are costed without their subqueries, which cannot be planned on their own. */
static GpmlEstimate
estimate_search(PlannerInfo *root, GpmlCall *call, const Expressions *expressions)
{
	const GpmlQuery *query = call->query;
	GpmlScanSpec spec = call->spec;
	ListCell *slot;
	ListCell *cell;

	foreach(slot, expressions->slots)
	{
		bool is_final = query->where && query->where->number == foreach_current_index(slot);

		foreach(cell, make_ands_implicit((Expr *) eval_const_expressions(root, lfirst(slot))))
		{
			if (list_length(spec.conditions) == GPML_MAX_SEPARATE_CONDITIONS ||
				checkExprHasSubLink(lfirst(cell)) ||
				(is_final && !gpml_filter_can_move(query, lfirst(cell), 1)))
				continue;
			spec.conditions = lappend(spec.conditions, lfirst(cell));
			spec.slots =
				lappend_int(spec.slots, is_final ? GPML_NO_SLOT : foreach_current_index(slot));
		}
	}
	return gpml_estimate(call, spec, 1);
}

static bool
joins_cost_less(PlannerInfo *root, const GpmlMatch *match, GpmlCall *call,
				const Expressions *expressions, Query *joins)
{
	GpmlEstimate search = estimate_search(root, call, expressions);
	Bitmapset *read = gpml_refs_in(match->query, (Node *) expressions->columns, 1);
	List *columns = NIL;
	Query *trial;
	Cost cost;

	search.nrefs_read = bms_num_members(read);
	cost = gpml_total_cost(&search, 0);
	if (cost < TRIVIAL_COST)
		return false;
	foreach_member(i, read)
		columns = lappend(columns, ref_var(match->query, i, 0));
	trial =
		joins_query(match, copyObject(joins), NIL, columns,
					(List *) arguments_to_parameters((Node *) search.spec.conditions, call->query));
	return standard_planner(trial, NULL, 0, NULL)->planTree->total_cost < cost;
}

/* Returns the query as joins, or NULL after noting why not. */
static Query *
try_joins(PlannerInfo *root, const GpmlMatch *match, GpmlCall *call, const Expressions *expressions)
{
	const char *reason = "gpml.strategy is search";
	Query *joins = gpml_strategy == GPML_STRATEGY_SEARCH ? NULL : gpml_plan_joins(match, &reason);
	List *arguments = list_truncate(list_copy(call->spec.arguments), call->spec.nown_arguments);

	if (joins &&
		(contain_volatile_functions((Node *) arguments) || checkExprHasSubLink((Node *) arguments)))
		reason = "an argument must be evaluated only once";
	else if (joins && gpml_strategy == GPML_STRATEGY_AUTO &&
			 !joins_cost_less(root, match, call, expressions, joins))
		reason = "the search costs less";
	else if (joins)
		return joins_query(match, joins, arguments, copyObject(match->columns),
						   copyObject(match->slots));
	call->spec.why_not_joins = pstrdup(reason);
	return NULL;
}

static RangeTblEntry *
expand_match(PlannerInfo *root, const RangeTblEntry *original, const RangeTblFunction *function)
{
	GpmlMatch *match = gpml_read_match(function);
	RangeTblEntry *entry = makeNode(RangeTblEntry);
	Expressions expressions;
	GpmlCall *call = make_call(match, &expressions);
	Query *query = try_joins(root, match, call, &expressions);

	if (query == NULL)
		query = search_query(call, &expressions);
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
