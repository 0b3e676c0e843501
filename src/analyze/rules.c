/*
 * rules.c
 *		Checks what an expression may read where it stands.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "analyze/analysis.h"
#include "analyze/invocation.h"
#include "common/compat.h"
#include "common/objects.h"

/* One use of a reference. */
typedef struct Use
{
	GpmlAnalysis *analysis;
	GpmlPlace *place;
	int location;
	int level;	/* how many subqueries of the expression enclose it */
	int nested; /* how many of those are graph queries */
} Use;

static int
errposition_of(const Use *use)
{
	return gpml_errposition(use->analysis->text, use->location);
}

static const GpmlVariable *
variable_at(const Use *use, int variable)
{
	return &use->analysis->query->variables[variable];
}

static const char *
name_of(const Use *use, int variable)
{
	return gpml_variable_name(variable_at(use, variable));
}

static bool
is_selective(const GpmlAnalysis *analysis, int path)
{
	return ((GpmlPath *) list_nth(analysis->query->paths, path))->prefix.selector !=
		   GPML_SELECT_ALL;
}

static void
check_visible(const Use *use, int variable)
{
	if (use->place->kind == GPML_PLACE_COUNT)
		ereport(ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
				errmsg("%s cannot depend on variable \"%s\"",
					   use->place->slot->is_bound ? "bound of quantifier" : "number of paths",
					   name_of(use, variable)),
				errhint("Use a number, a parameter or a column of an outer query."),
				errposition_of(use));
	if (variable_at(use, variable)->iterator && use->place->kind != GPML_PLACE_COLUMNS)
		ereport(ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
				errmsg("variable \"%s\" of ONE ROW PER can be read only in COLUMNS",
					   name_of(use, variable)),
				errposition_of(use));
	if (variable_at(use, variable)->kind == GPML_VAR_PATH && use->place->scope != NULL)
		ereport(ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
				errmsg("path variable \"%s\" can be read only in the final WHERE and in COLUMNS",
					   name_of(use, variable)),
				errhint("Declare a subpath variable, as in (q = (a)->{1,3}(b) WHERE ...)."),
				errposition_of(use));
}

/* Does reading this declaration, in an iteration at this depth, take in paths of any length? */
static bool
spans_unbounded(const GpmlScope *declaration, int depth)
{
	for (const GpmlScope *scope = declaration->quantifier; scope != NULL && scope->depth > depth;
		 scope = scope->parent->quantifier)
		if (scope->pattern->max == GPML_UNBOUNDED && !scope->restricted)
			return true;
	return declaration->unbounded;
}

/* Is the declaration still incomplete when the search leaves the place? */
static bool
ends_later(const GpmlScope *declaration, const GpmlPlace *place)
{
	for (const GpmlScope *scope = place->scope; scope != NULL; scope = scope->parent)
		if (scope == declaration)
			return true;
	return declaration->path == place->scope->path && declaration->first > place->scope->last;
}

/*
 * A test that waits for something later must be kept for each iteration, and a
 * selector's search would then never meet the same state twice.
 */
static bool
must_not_wait(const Use *use)
{
	const GpmlScope *scope = use->place->scope;

	return is_selective(use->analysis, scope->path) &&
		   (use->place->kind == GPML_PLACE_COST || scope->root->unbounded);
}

/* Checks a condition or cost that reads a stretch of the path: a group or a subpath. */
static void
check_stretch(const Use *use, int variable, int depth)
{
	const GpmlScope *here = use->place->scope;
	ListCell *cell;

	foreach(cell, use->analysis->declarations[variable].scopes)
	{
		const GpmlScope *declaration = lfirst(cell);

		if (gpml_shared_depth(here, declaration) != depth)
			continue;
		if (spans_unbounded(declaration, depth))
			ereport(
				ERROR, errcode(ERRCODE_GROUPING_ERROR),
				errmsg("variable \"%s\" is unbounded here", name_of(use, variable)),
				errdetail(
					"A condition or cost inside the pattern applies before the selector, so the search might never end."),
				errhint(
					"Give the quantifier an upper bound, add TRAIL, ACYCLIC or SIMPLE, or move the condition to the final WHERE."),
				errposition_of(use));
		if (depth < here->depth && must_not_wait(use) && ends_later(declaration, use->place))
			ereport(
				ERROR, errcode(ERRCODE_GROUPING_ERROR),
				errmsg("variable \"%s\" is not yet complete here", name_of(use, variable)),
				errdetail(
					"Under this selector, a quantified pattern cannot read a group or subpath that ends after it."),
				errposition_of(use));
	}
}

static void
check_variable(const Use *use, const GpmlRef *ref, int variable)
{
	const GpmlVariable *declared = variable_at(use, variable);
	int depth = gpml_visible_depth(use->analysis, use->place, variable);
	bool as_group = ref->kind == GPML_REF_GROUP || ref->kind == GPML_REF_COUNT;

	check_visible(use, variable);
	gpml_check_call_variable(use->analysis, use->place, variable, use->location);
	if (ref->kind == GPML_REF_PREVIOUS && (depth == 0 || depth < declared->depth))
		ereport(ERROR, errcode(ERRCODE_GROUPING_ERROR),
				errmsg("PREV must stand inside the quantifier that declares \"%s\"",
					   name_of(use, variable)),
				errposition_of(use));
	if (ref->kind == GPML_REF_PREVIOUS && declared->backwards)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("path macro that reads PREV cannot be used backwards"),
				errhint("Turn the path pattern round, so that the macro's arrow points right."),
				errposition_of(use));
	if (ref->kind == GPML_REF_ELEMENT_NUMBER && depth < declared->depth)
		ereport(ERROR, errcode(ERRCODE_GROUPING_ERROR),
				errmsg("ELEMENT_NUMBER cannot take group variable \"%s\"", name_of(use, variable)),
				errhint("Use ONE ROW PER VERTEX or ONE ROW PER STEP, and number its variables."),
				errposition_of(use));
	if (!as_group && depth < declared->depth)
		ereport(
			ERROR, errcode(ERRCODE_GROUPING_ERROR),
			errmsg("group variable \"%s\" must be used in an aggregate", name_of(use, variable)),
			errdetail("Outside its quantifier, it stands for any number of elements."),
			errhint("Use an aggregate such as COUNT, SUM or ARRAY_AGG, or ONE ROW PER STEP."),
			errposition_of(use));
	if (as_group && (depth == declared->depth || depth != ref->depth))
		ereport(ERROR, errcode(ERRCODE_GROUPING_ERROR),
				errmsg("variable \"%s\" is not a group of the aggregate's quantifier here",
					   name_of(use, variable)),
				errposition_of(use));
	if (use->place->scope != NULL && (as_group || declared->kind == GPML_VAR_SUBPATH))
		check_stretch(use, variable, depth);
	use->place->reads = bms_add_member(use->place->reads, variable);
}

/* A variable is bound for sure inside the branch that declares it. */
static bool
is_certain(const Use *use, int variable)
{
	for (const GpmlScope *scope = use->place->scope; scope != NULL; scope = scope->parent)
		if (bms_is_member(variable, scope->certain))
			return true;
	return !variable_at(use, variable)->conditional || variable_at(use, variable)->iterator;
}

static void
check_comparison(const Use *use, const GpmlRef *ref)
{
	ListCell *cell;

	if (ref->kind != GPML_REF_SAME && ref->kind != GPML_REF_ALL_DIFFERENT)
		return;
	foreach(cell, ref->variables)
		if (!is_certain(use, lfirst_int(cell)))
			ereport(ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
					errmsg("%s cannot take conditional variable \"%s\"",
						   gpml_form_of(ref)->spelling, name_of(use, lfirst_int(cell))),
					errhint("Compare ELEMENT_IDs, which are NULL for an unbound variable."),
					errposition_of(use));
}

static void
check_row_function(const Use *use, const GpmlRef *ref)
{
	if (ref->kind != GPML_REF_MATCHNUM && ref->kind != GPML_REF_ELEMENT_NUMBER &&
		ref->kind != GPML_REF_PATH_NAME)
		return;
	if (use->place->kind != GPML_PLACE_COLUMNS)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("%s is allowed only in COLUMNS", gpml_form_of(ref)->spelling),
				errposition_of(use));
	if (ref->kind == GPML_REF_PATH_NAME && use->analysis->query->rows == GPML_ROW_PER_MATCH)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("PATH_NAME needs ONE ROW PER VERTEX or ONE ROW PER STEP"),
				errposition_of(use));
}

static void
check_ref(const Use *use, const GpmlRef *ref)
{
	ListCell *cell;

	check_row_function(use, ref);
	foreach(cell, ref->variables)
		check_variable(use, ref, lfirst_int(cell));
	check_comparison(use, ref);
	foreach(cell, ref->members)
		check_comparison(use, lfirst(cell));
}

static void
check_var(Use *use, const Var *var)
{
	const GpmlRef *ref = NULL;

	if (var->varno == 1 && var->varattno > 0 && var->varattno <= list_length(use->analysis->refs))
		ref = list_nth(use->analysis->refs, var->varattno - 1);
	if (ref == NULL || ref->type != var->vartype)
		ereport(ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
				errmsg("expression of a graph query reads a column that is not a reference"));
	use->location = var->location;
	check_ref(use, ref);
	use->analysis->used_refs = bms_add_member(use->analysis->used_refs, var->varattno - 1);
}

/* A match gives one value of an expression, whatever the other matches are. */
static void
check_scalar(Use *use, Node *node)
{
	if ((IsA(node, Aggref) && ((Aggref *) node)->agglevelsup >= use->level) ||
		(IsA(node, GroupingFunc) && ((GroupingFunc *) node)->agglevelsup >= use->level))
		ereport(
			ERROR, errcode(ERRCODE_GROUPING_ERROR),
			errmsg("aggregate in a graph query must read a group variable"),
			errdetail(
				"A group variable is one that is declared under a quantifier and read outside it."),
			errhint("To aggregate over all matches, do so in the enclosing SELECT."),
			gpml_errposition(use->analysis->text, exprLocation(node)));
	if (use->level > 0)
		return;
	if (IsA(node, WindowFunc))
		ereport(ERROR, errcode(ERRCODE_WINDOWING_ERROR),
				errmsg("window functions are not allowed in a graph query"),
				errhint("Call it in the enclosing SELECT."),
				gpml_errposition(use->analysis->text, exprLocation(node)));
	if ((IsA(node, FuncExpr) && ((FuncExpr *) node)->funcretset) ||
		(IsA(node, OpExpr) && ((OpExpr *) node)->opretset))
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("set-returning functions are not allowed in a graph query"),
				errhint("Call it in the enclosing SELECT, or in a subquery."),
				gpml_errposition(use->analysis->text, exprLocation(node)));
}

static bool check_node(Node *node, Use *use);

/* The parser has not seen those that come from views. */
static void
check_nested_query(Node *call, Use *use)
{
	use->nested++;
	gpml_check_query_depth(use->nested + 1, NULL, -1);
	expression_tree_walker(call, check_node, use);
	use->nested--;
}

static bool
check_node(Node *node, Use *use)
{
	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	if (IsA(node, Query))
	{
		use->level++;
		query_tree_walker((Query *) node, check_node, use, 0);
		use->level--;
		return false;
	}
	if (IsA(node, Var) && ((Var *) node)->varlevelsup == use->level)
		check_var(use, (Var *) node);

	/* What is wrong with an aggregate's argument says more than that the aggregate is left over. */
	if (!IsA(node, Aggref))
		check_scalar(use, node);
	if (IsA(node, FuncExpr) && ((FuncExpr *) node)->funcretset &&
		gpml_is_function(((FuncExpr *) node)->funcid, "match"))
		check_nested_query(node, use);
	else
		expression_tree_walker(node, check_node, use);
	if (IsA(node, Aggref))
		check_scalar(use, node);
	return false;
}

void
gpml_check_expression(GpmlAnalysis *analysis, GpmlPlace *place, Node *expression)
{
	Use use = {analysis, place};

	check_node(expression, &use);
}

/* The first condition or cost of the path that reads a variable not yet known, or NULL. */
static const GpmlPlace *
find_waiting_place(const GpmlAnalysis *analysis, const GpmlScope *root, const Bitmapset *known)
{
	CHECK_FOR_INTERRUPTS();
	for (int i = 0; i < analysis->query->nslots; i++)
	{
		const GpmlPlace *place = &analysis->places[i];

		if (place->scope != NULL && place->scope->root == root)
			foreach_member(variable, place->reads)
				if (!bms_is_member(variable, known) && !bms_is_member(variable, root->declared))
					return place;
	}
	return NULL;
}

/* A selective path runs once what it reads is bound.  The others can test their conditions late. */
void
gpml_check_selectors(const GpmlAnalysis *analysis)
{
	List *waiting = list_copy(analysis->roots);
	Bitmapset *known = NULL;

	while (list_length(waiting) > 1)
	{
		int before = list_length(waiting);
		const GpmlPlace *blocked = NULL;
		ListCell *cell;

		foreach(cell, waiting)
		{
			const GpmlScope *root = lfirst(cell);

			blocked = is_selective(analysis, root->path) ? find_waiting_place(analysis, root, known)
														 : NULL;
			if (blocked != NULL)
				continue;
			known = bms_add_members(known, root->declared);
			waiting = foreach_delete_current(waiting, cell);
		}
		if (list_length(waiting) == before)
			ereport(ERROR, errcode(ERRCODE_INVALID_RECURSION),
					errmsg("path patterns with selectors read each other's variables"),
					errhint("Move one of the conditions to the final WHERE."),
					gpml_errposition(analysis->text, blocked->slot->start));
	}
}

/* An edge under no COST would cost 1, which is no interval. */
static void
require_all_costs(const GpmlAnalysis *analysis, const GpmlPattern *pattern)
{
	ListCell *cell;

	check_stack_depth();
	if (pattern->cost != NULL)
		return;
	if (pattern->kind == GPML_EDGE)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("edge pattern needs a COST where costs are intervals"),
				errhint("For an edge that takes no time, write COST interval '0'."),
				gpml_errposition(analysis->text, pattern->location));
	foreach(cell, pattern->children)
		require_all_costs(analysis, lfirst(cell));
}

void
gpml_note_cost(GpmlAnalysis *analysis, const GpmlPlace *place, Node *cost)
{
	GpmlPath *path = list_nth(analysis->query->paths, place->scope->path);
	Oid type = getBaseType(exprType(cost));
	bool first = !place->scope->root->costed;

	place->scope->root->costed = true;
	if (type == INTERVALOID && first)
		path->cost_type = INTERVALOID;
	if (type != INTERVALOID && type != INT2OID && type != INT4OID && type != INT8OID &&
		type != NUMERICOID && type != FLOAT4OID && type != FLOAT8OID)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("argument of COST must be a number or an interval, not type %s",
					   format_type_be(exprType(cost))),
				gpml_errposition(analysis->text, place->slot->start));
	if ((type == INTERVALOID) != (path->cost_type == INTERVALOID))
		ereport(
			ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			errmsg("costs of one path cannot be both numbers and intervals"),
			errhint("Multiply the number by an interval, as in e.minutes * interval '1 minute'."),
			gpml_errposition(analysis->text, place->slot->start));
	if (type == INTERVALOID && first)
		require_all_costs(analysis, path->pattern);
	else if (type == FLOAT4OID || type == FLOAT8OID)
		path->cost_type = FLOAT8OID;
	else if (type == NUMERICOID)
		path->cost_type = path->cost_type == FLOAT8OID ? FLOAT8OID : NUMERICOID;
}
