/*
 * match.c
 *		Reads the bound form back, for the planner and then for the executor.
 *
 * The executor has no expressions to take types from.  So the references text
 * of a GpmlMatch is the stored one with a preamble of numbers, ended by a
 * semicolon: each path's cost type, each ARGUMENT's type and collation, and the
 * bounds of bounds.h.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "utils/builtins.h"

#include "algorithms/algorithm.h"
#include "analyze/bounds.h"
#include "analyze/dynamic.h"
#include "analyze/match.h"
#include "common/compat.h"
#include "common/objects.h"
#include "parser/limits.h"

pg_noreturn static void malformed(const char *detail);

static void
malformed(const char *detail)
{
	ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
			errmsg("malformed call of gpml.match()"), errdetail("%s", detail),
			errhint("Write GRAPH_TABLE, or call gpml.graph_table()."));
}

bool
gpml_calls(const Node *node, const char *name)
{
	return IsA(node, FuncExpr) && gpml_is_function(((const FuncExpr *) node)->funcid, name);
}

static Datum
constant_argument(const FuncExpr *call, int index)
{
	const Const *constant = list_nth(call->args, index);

	if (!IsA(constant, Const) || constant->constisnull)
		malformed("The graph, the pattern and the references must be constants.");
	return constant->constvalue;
}

static bool
only_selects(const Query *query)
{
	return query->commandType == CMD_SELECT && !query->setOperations && !query->cteList &&
		   !query->jointree->quals && !query->groupClause && !query->groupingSets &&
		   !query->havingQual && !query->windowClause && !query->distinctClause &&
		   !query->sortClause && !query->limitOffset && !query->limitCount && !query->rowMarks;
}

/* The entry that complete.c adds cannot be written in SQL. */
static bool
has_two_sources(const Query *query)
{
	return list_length(query->rtable) == 2 ||
		   (list_length(query->rtable) == 3 &&
			!lthird_node(RangeTblEntry, query->rtable)->inFromCl &&
			lthird_node(RangeTblEntry, query->rtable)->rtekind == RTE_RELATION);
}

static const Query *
read_subquery(const FuncExpr *call)
{
	const SubLink *link = lthird(call->args);
	const Query *query;

	if (call->funcvariadic || !IsA(link, SubLink) || link->subLinkType != EXISTS_SUBLINK)
		malformed("The third argument must be an EXISTS subquery.");
	query = castNode(Query, link->subselect);
	if (!only_selects(query) || !has_two_sources(query))
		malformed("The subquery must only select from gpml.bindings() and gpml.rights.");
	return query;
}

static const RangeTblFunction *
read_bindings(const Query *subquery)
{
	const RangeTblEntry *entry = linitial(subquery->rtable);
	const RangeTblFunction *bindings =
		list_length(entry->functions) == 1 ? linitial(entry->functions) : NULL;

	if (entry->rtekind != RTE_FUNCTION || bindings == NULL || entry->funcordinality ||
		!gpml_calls(bindings->funcexpr, "bindings"))
		malformed("The subquery must select from gpml.bindings() first.");
	return bindings;
}

static Oid
read_role(const Query *subquery)
{
	RangeTblEntry *entry = lsecond(subquery->rtable);

	if (entry->rtekind != RTE_RELATION || entry->relid != gpml_relation_oid("rights") ||
		entry->tablesample != NULL)
		malformed("The subquery must select from gpml.rights second.");
	return getRTEPermissionInfo(subquery->rteperminfos, entry)->checkAsUser;
}

static GpmlAnalysis *
read_pattern(Oid graph, const char *pattern)
{
	ErrorContextCallback callback;
	GpmlAnalysis *analysis;

	gpml_push_source_context(&callback, pattern);
	analysis = gpml_analyze(graph, (GpmlSource){pattern, 0, strlen(pattern)});
	gpml_pop_source_context(&callback);
	return analysis;
}

static void
read_references(GpmlAnalysis *analysis, const char *references)
{
	ErrorContextCallback callback;

	/* No query of the greatest length comes near this. */
	if (strlen(references) > 16 * GPML_MAX_QUERY_LENGTH)
		malformed("The references are too long.");
	gpml_push_source_context(&callback, references);
	gpml_read_refs(analysis, references);
	gpml_pop_source_context(&callback);
}

static void
check_skeleton(const GpmlStatement *statement)
{
	ListCell *cell;

	if (statement->columns.text != NULL)
		malformed("The pattern must have no COLUMNS clause.");
	foreach(cell, statement->written)
	{
		const GpmlSlot *slot = lfirst(cell);
		const GpmlToken *token = gpml_token_at(&statement->tokens, slot->start);

		if (token->kind != GPML_TOKEN_PARAMETER || token->end != slot->end ||
			gpml_token_value(statement->tokens.source.text, token) != slot->written + 1)
			malformed("The expressions of the pattern must be $1, $2 and so on.");
	}
}

static void
split_targets(GpmlMatch *match, const Query *subquery, int ncolumns)
{
	ListCell *cell;

	if (list_length(subquery->targetList) != match->query->nslots + ncolumns)
		malformed("The subquery must have one item for each expression and each column.");
	foreach(cell, subquery->targetList)
	{
		List **list =
			foreach_current_index(cell) < match->query->nslots ? &match->slots : &match->columns;

		*list = lappend(*list, lfirst_node(TargetEntry, cell)->expr);
	}
}

static Node *
assign(Node *value, Oid type, int32 typmod, Oid collation)
{
	Node *result = value;

	if (exprType(value) != type || (typmod >= 0 && exprTypmod(value) != typmod))
	{
		result = coerce_to_target_type(NULL, copyObject(value), exprType(value), type, typmod,
									   COERCION_ASSIGNMENT, COERCE_IMPLICIT_CAST, -1);
		if (result == NULL)
			malformed("A column cannot be assigned to the type that the call declares.");
		assign_expr_collations(NULL, result);
	}
	if (exprCollation(result) != collation)
		result = applyRelabelType(result, type, exprTypmod(result), collation, COERCE_IMPLICIT_CAST,
								  -1, false);
	return result;
}

/* The costs come first, since they give PATH_COST its type. */
static void
type_slots(GpmlAnalysis *analysis, List *slots)
{
	ListCell *cell;

	foreach(cell, slots)
	{
		const GpmlPlace *place = &analysis->places[foreach_current_index(cell)];

		if (place->kind == GPML_PLACE_COST)
			gpml_note_cost(analysis, place, lfirst(cell));
		else if (place->kind == GPML_PLACE_OPTION)
		{
			if (exprType(lfirst(cell)) != place->option->type)
				malformed("An option must have the type that its algorithm takes.");
		}
		else if (exprType(lfirst(cell)) != (place->kind == GPML_PLACE_COUNT ? INT8OID : BOOLOID))
			malformed("A condition must be boolean, and a number of paths or a bound bigint.");
	}
}

static void
cast_costs(const GpmlAnalysis *analysis, List *slots)
{
	ListCell *cell;

	foreach(cell, slots)
	{
		const GpmlPlace *place = &analysis->places[foreach_current_index(cell)];

		if (place->kind == GPML_PLACE_COST)
			lfirst(cell) = assign(
				lfirst(cell),
				((GpmlPath *) list_nth(analysis->query->paths, place->scope->path))->cost_type, -1,
				InvalidOid);
	}
}

void
gpml_cast_columns(const RangeTblFunction *call, List *columns)
{
	for (int i = 0; i < call->funccolcount; i++)
		lfirst(list_nth_cell(columns, i)) =
			assign(list_nth(columns, i), list_nth_oid(call->funccoltypes, i),
				   list_nth_int(call->funccoltypmods, i), list_nth_oid(call->funccolcollations, i));
}

/* Did the stored expressions expect what this reference gives today? */
static void
check_ref_type(const GpmlQuery *query, const GpmlRef *ref, const RangeTblFunction *function,
			   int column)
{
	Oid type = list_nth_oid(function->funccoltypes, column);
	int32 typmod = list_nth_int(function->funccoltypmods, column);

	if (ref->type != type || ref->typmod != typmod)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("%s has type %s, but the graph query expects %s",
					   gpml_ref_to_string(query, ref),
					   format_type_with_typemod(ref->type, ref->typmod),
					   format_type_with_typemod(type, typmod)));
	if (ref->collation != list_nth_oid(function->funccolcollations, column))
		ereport(ERROR, errcode(ERRCODE_COLLATION_MISMATCH),
				errmsg("%s does not have the collation that the graph query expects",
					   gpml_ref_to_string(query, ref)));
}

static void
type_refs(const GpmlAnalysis *analysis, const RangeTblFunction *bindings, List *arguments)
{
	ListCell *cell;

	if (list_length(bindings->funccoltypes) != Max(list_length(analysis->refs), 1))
		malformed("gpml.bindings() must have one column for each reference.");
	foreach(cell, analysis->refs)
	{
		GpmlRef *ref = lfirst(cell);
		int column = foreach_current_index(cell);

		if (ref->kind == GPML_REF_ARGUMENT)
		{
			if (ref->argument >= list_length(arguments))
				malformed("A reference reads an argument that the call lacks.");
			ref->type = exprType(list_nth(arguments, ref->argument));
			ref->collation = list_nth_oid(bindings->funccolcollations, column);
		}
		check_ref_type(analysis->query, ref, bindings, column);
	}
}

typedef struct MemberCheck
{
	const GpmlAnalysis *analysis;
	int level;
} MemberCheck;

/* The GROUP that a function in FROM unnests, or NULL. */
static const GpmlRef *
unnested_group(const MemberCheck *check, const RangeTblFunction *function)
{
	const FuncExpr *call = (FuncExpr *) function->funcexpr;
	const Var *var = IsA(call, FuncExpr) && call->args != NIL ? linitial(call->args) : NULL;
	const GpmlRef *ref;

	if (var == NULL || !IsA(var, Var) || var->varlevelsup != check->level)
		return NULL;
	Assert(var->varno == 1 && var->varattno > 0);
	ref = list_nth(check->analysis->refs, var->varattno - 1);
	return ref->type == RECORDARRAYOID && ref->kind == GPML_REF_GROUP ? ref : NULL;
}

static bool
check_member_types(Node *node, MemberCheck *check)
{
	const GpmlRef *group;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
	{
		check->level++;
		query_tree_walker((Query *) node, check_member_types, check, 0);
		check->level--;
		return false;
	}
	if (IsA(node, RangeTblFunction) &&
		(group = unnested_group(check, (RangeTblFunction *) node)) != NULL)
	{
		if (list_length(((RangeTblFunction *) node)->funccoltypes) != list_length(group->members))
			malformed("A group must be unnested into one column for each member.");
		for (int i = 0; i < list_length(group->members); i++)
			check_ref_type(check->analysis->query, list_nth(group->members, i),
						   (RangeTblFunction *) node, i);
	}
	return expression_tree_walker(node, check_member_types, check);
}

static void
check_rules(GpmlAnalysis *analysis, List *targets)
{
	MemberCheck members = {analysis};
	ListCell *cell;

	foreach(cell, targets)
		gpml_check_expression(
			analysis, &analysis->places[Min(foreach_current_index(cell), analysis->query->nslots)],
			(Node *) lfirst_node(TargetEntry, cell)->expr);
	gpml_check_selectors(analysis);
	if (bms_num_members(analysis->used_refs) != list_length(analysis->refs))
		malformed("Each reference must be read by an expression.");
	check_member_types((Node *) targets, &members);
}

/* A flat array without gaps is the same however the path divides. */
static void
note_iterations(const GpmlAnalysis *analysis, const GpmlRef *bindings)
{
	int variable = linitial_int(bindings->variables);
	const GpmlVariable *declared = &analysis->query->variables[variable];
	ListCell *cell;

	foreach(cell, declared->depth > 1 || declared->conditional
					  ? analysis->declarations[variable].scopes
					  : NIL)
		((GpmlPath *) list_nth(analysis->query->paths, ((GpmlScope *) lfirst(cell))->path))
			->shows_iterations = true;
}

static GpmlQuery *
finish_query(const GpmlAnalysis *analysis)
{
	GpmlQuery *query = analysis->query;
	ListCell *cell;

	query->refs = palloc(list_length(analysis->refs) * sizeof(GpmlRef));
	foreach(cell, analysis->refs)
	{
		const GpmlRef *ref = lfirst(cell);

		query->refs[query->nrefs++] = *ref;
		if (ref->test == GPML_AS_NESTED)
			note_iterations(analysis, ref);
	}
	return query;
}

static char *
add_preamble(const GpmlQuery *query, List *bounds, const char *references)
{
	StringInfoData buffer;
	ListCell *cell;

	initStringInfo(&buffer);
	foreach(cell, query->paths)
		appendStringInfo(&buffer, " %u", ((GpmlPath *) lfirst(cell))->cost_type);
	for (int i = 0; i < query->nrefs; i++)
		if (query->refs[i].kind == GPML_REF_ARGUMENT)
			appendStringInfo(&buffer, " %u %u", query->refs[i].type, query->refs[i].collation);
	foreach(cell, bounds)
		appendStringInfo(&buffer, " %d", lfirst_int(cell));
	appendStringInfo(&buffer, ";%s", references);
	return buffer.data;
}

GpmlAnalysis *
gpml_check_match(const RangeTblFunction *call, GpmlMatch *match)
{
	const FuncExpr *function = castNode(FuncExpr, call->funcexpr);
	const Query *subquery = read_subquery(function);
	const RangeTblFunction *bindings = read_bindings(subquery);

	GpmlAnalysis *analysis;

	Assert(gpml_calls(call->funcexpr, "match"));
	match->references = TextDatumGetCString(constant_argument((FuncExpr *) bindings->funcexpr, 0));
	match->role = read_role(subquery);
	match->arguments = list_copy_tail(function->args, 3);
	match->pattern = TextDatumGetCString(constant_argument(function, 1));
	analysis = read_pattern(DatumGetObjectId(constant_argument(function, 0)), match->pattern);
	check_skeleton(analysis->statement);

	/* The expressions' locations are in some other text. */
	analysis->text = NULL;
	match->query = analysis->query;
	split_targets(match, subquery, call->funccolcount);
	type_slots(analysis, match->slots);
	read_references(analysis, match->references);
	type_refs(analysis, bindings, match->arguments);
	check_rules(analysis, subquery->targetList);
	return analysis;
}

GpmlMatch *
gpml_read_planned_match(PlannerInfo *root, const RangeTblFunction *call)
{
	GpmlMatch *match = palloc0(sizeof(GpmlMatch));
	GpmlAnalysis *analysis = gpml_check_match(call, match);
	List *bounds;

	if (gpml_rewrite_comparisons(analysis, &match->slots, &match->columns))
		match->references = gpml_write_refs(analysis);
	cast_costs(analysis, match->slots);
	gpml_cast_columns(call, match->columns);
	bounds = gpml_constant_bounds(root, analysis, match->slots, match->arguments);
	match->slots = gpml_fix_bounds(analysis, bounds, match->slots);
	gpml_lower_dynamic(analysis, &match->slots, &match->columns);
	match->references = add_preamble(finish_query(analysis), bounds, match->references);
	return match;
}

GpmlMatch *
gpml_read_match(const RangeTblFunction *call)
{
	return gpml_read_planned_match(NULL, call);
}

GpmlQuery *
gpml_query_load(Oid graph, const char *pattern, const char *references)
{
	GpmlAnalysis *analysis = read_pattern(graph, pattern);
	char *preamble = unconstify(char *, references);
	List *bounds = NIL;
	ListCell *cell;

	Assert(strchr(references, ';') != NULL);
	foreach(cell, analysis->query->paths)
		((GpmlPath *) lfirst(cell))->cost_type = strtoul(preamble, &preamble, 10);
	read_references(analysis, strchr(references, ';') + 1);
	foreach(cell, analysis->refs)
	{
		GpmlRef *ref = lfirst(cell);

		if (ref->kind != GPML_REF_ARGUMENT)
			continue;
		ref->type = strtoul(preamble, &preamble, 10);
		ref->collation = strtoul(preamble, &preamble, 10);
	}
	for (int i = 0; i < 2 * list_length(analysis->bounded); i++)
		bounds = lappend_int(bounds, (int) strtol(preamble, &preamble, 10));
	gpml_fix_bounds(analysis, bounds, NIL);
	gpml_lower_dynamic(analysis, NULL, NULL);
	return finish_query(analysis);
}
