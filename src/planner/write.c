/*
 * write.c
 *		Writes the subquery of a call, in the form that is being tried.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"

#include "common/compat.h"
#include "common/objects.h"
#include "common/settings.h"
#include "pattern/recast.h"
#include "planner/algorithm.h"
#include "planner/planner.h"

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

Var *
gpml_ref_var(const GpmlQuery *query, int number, int level)
{
	const GpmlRef *ref = &query->refs[number];

	Assert(number >= 0 && number < query->nrefs);
	return makeVar(1, (AttrNumber) (number + 1), ref->type, ref->typmod, ref->collation, level);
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

static RangeTblEntry *
search_entry(GpmlCall *call)
{
	const GpmlQuery *query = call->query;
	RangeTblEntry *entry = makeNode(RangeTblEntry);
	RangeTblFunction *function = makeNode(RangeTblFunction);
	FuncExpr *search = makeFuncExpr(gpml_function_oid("search"), RECORDOID,
									lcons(call_marker(call), list_copy(call->spec.arguments)),
									InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);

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
	entry->inFromCl = true;
	return entry;
}

/* The whole row ties the conditions to their relation, even if they are constant. */
static List *
add_conditions(List *quals, GpmlCall *call, List *slots, int varno)
{
	if (call->query->nslots == (call->query->where != NULL))
		return quals;
	slots = lcons(call_marker(call),
				  lappend(slots, makeVar(varno, InvalidAttrNumber, RECORDOID, -1, InvalidOid, 0)));
	return lappend(quals, makeFuncExpr(gpml_function_oid("conditions"), BOOLOID, slots, InvalidOid,
									   InvalidOid, COERCE_EXPLICIT_CALL));
}

static Query *
search_query(GpmlCall *call, const GpmlExpressions *expressions)
{
	const GpmlSlot *where = call->query->where;
	List *slots = list_copy(expressions->slots);
	List *quals = list_copy(expressions->filters);

	if (where)
	{
		quals = lappend(quals, list_nth(slots, where->number));
		lfirst(list_nth_cell(slots, where->number)) = makeBoolConst(true, false);
	}
	return make_select(search_entry(call), expressions->columns,
					   add_conditions(quals, call, slots, 1));
}

static void
join_entry(Query *query, RangeTblEntry *entry)
{
	RangeTblRef *from = makeNode(RangeTblRef);

	query->rtable = lappend(query->rtable, entry);
	from->rtindex = list_length(query->rtable);
	query->jointree->fromlist = lappend(query->jointree->fromlist, from);
}

static Query *
separated_query(GpmlCall *call, List *components, const GpmlExpressions *expressions)
{
	List *quals = expressions->filters;
	Query *query;
	ListCell *cell;

	foreach(cell, components)
	{
		const GpmlComponent *component = lfirst(cell);
		GpmlCall *part = memcpy(palloc(sizeof(GpmlCall)), call, sizeof(GpmlCall));

		part->query = gpml_cut_paths(call->query, component->pieces);
		part->spec.searched = component->pieces;
		part->spec.arguments = copyObject(call->spec.arguments);
		part->parts = NIL;
		part->variable_tables = NULL;
		call->parts = lappend(call->parts, part);
		quals = add_conditions(quals, part, component->slots, list_length(call->parts));
	}
	query = make_select(search_entry(linitial(call->parts)), expressions->columns, quals);
	for_each_from(cell, call->parts, 1)
		join_entry(query, search_entry(lfirst(cell)));
	return query;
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
													  : (Expr *) gpml_ref_var(query, i, 0),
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

	RangeTblEntry *joins = gpml_apply_division(call, division, expressions);
	Query *query;

	call->query = division->searched;
	call->spec.searched = division->pieces;
	call->spec.keyed = division->keyed;
	query = search_query(call, expressions);
	if (joins)
		join_entry(query, joins);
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

/* Is the form to be written, or noted for a later trial? */
static bool
is_wanted(const GpmlDecision *decision, GpmlForm form, bool surveying)
{
	return surveying || gpml_strategy == GPML_STRATEGY_JOINS || decision->form == form;
}

/* Returns whether it is to be written now. */
static bool
offer(GpmlDecision *decision, GpmlForm form, Cost effort)
{
	if (is_wanted(decision, form, false))
		return true;
	decision->efforts[form] = effort;
	return false;
}

/* For a pattern that cannot be joins alone.  Returns NULL if it is to be one search. */
static Query *
write_mixed_form(PlannerInfo *root, GpmlCall *call, GpmlExpressions *expressions, bool surveying)
{
	static const GpmlHints no_hints;
	GpmlDecision *decision = call->decision;
	const GpmlHints *hints = decision->form == GPML_FORM_ANCHORED ? &decision->hints : &no_hints;
	GpmlDivision *division;
	GpmlExpressions separated;
	List *components;

	if (is_wanted(decision, GPML_FORM_PARTLY, surveying) &&
		(division = gpml_divide(call, expressions)) &&
		offer(decision, GPML_FORM_PARTLY, gpml_joins_effort(division->joins) + GPML_SEARCH_EFFORT))
		return divided_query(call, division, expressions);
	if (is_wanted(decision, GPML_FORM_ANCHORED, surveying) &&
		(division =
			 gpml_anchor(root, call, expressions, hints, gpml_strategy == GPML_STRATEGY_JOINS)) &&
		offer(decision, GPML_FORM_ANCHORED,
			  gpml_joins_effort(division->joins) + GPML_SEARCH_EFFORT))
	{
		call->assumed = hints->filters;
		return divided_query(call, division, expressions);
	}
	if (is_wanted(decision, GPML_FORM_APART, surveying) &&
		(components = gpml_find_components(call, expressions, &separated)) &&
		offer(decision, GPML_FORM_APART, list_length(components) * GPML_SEARCH_EFFORT))
		return separated_query(call, components, &separated);
	return NULL;
}

/* The first time, this also finds out which other forms there are. */
Query *
gpml_write_form(PlannerInfo *root, const GpmlMatch *match, GpmlCall *call,
				GpmlExpressions *expressions)
{
	GpmlDecision *decision = call->decision;
	bool surveying = !decision->surveyed && gpml_strategy != GPML_STRATEGY_SEARCH;
	GpmlJoins *joins;
	Query *query;

	if (match->query->invocation != NULL)
		return search_query(call, gpml_prepare_algorithm(call, expressions));
	joins = is_wanted(decision, GPML_FORM_JOINS, surveying) ? prepare_joins(match, decision) : NULL;

	decision->surveyed = true;
	if (joins && offer(decision, GPML_FORM_JOINS, gpml_joins_effort(joins)))
		return joins_query(
			match, joins,
			list_truncate(list_copy(call->spec.arguments), call->spec.nown_arguments));
	gpml_imply_from_branches(call, expressions);
	if (decision->form != GPML_FORM_WHOLE && gpml_hoist_subqueries(call, expressions))
		decision->efforts[GPML_FORM_WHOLE] = GPML_SEARCH_EFFORT;
	call->spec.why_not_joins =
		pstrdup(decision->why_not_joins ? decision->why_not_joins : "gpml.strategy is search");
	query = joins ? NULL : write_mixed_form(root, call, expressions, surveying);
	if (query)
		return query;
	gpml_hoist_pins(call, expressions);
	return search_query(call, expressions);
}
