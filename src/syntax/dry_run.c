/*
 * dry_run.c
 *		Analyses each query of a statement with the names that it would see.
 */
#include "postgres.h"

#include "access/table.h"
#include "executor/functions.h"
#include "nodes/makefuncs.h"
#include "parser/analyze.h"
#include "parser/parse_expr.h"
#include "parser/parse_param.h"
#include "parser/parse_relation.h"
#include "parser/parse_type.h"

#include "syntax/dry_run.h"
#include "syntax/queries.h"

typedef struct Parameters
{
	Oid *types;
	int count;
} Parameters;

static void
declare_parameters(ParseState *pstate, List *declared)
{
	Parameters *parameters = palloc(sizeof(Parameters));
	ListCell *cell;

	parameters->count = 0;
	parameters->types = palloc(list_length(declared) * sizeof(Oid));
	foreach(cell, declared)
		parameters->types[parameters->count++] = typenameTypeId(pstate, lfirst(cell));
	setup_parse_variable_parameters(pstate, &parameters->types, &parameters->count);
}

static void
declare_arguments(ParseState *pstate, const CreateFunctionStmt *function)
{
	SQLFunctionParseInfo *info = palloc0(sizeof(SQLFunctionParseInfo));
	ListCell *cell;

	info->fname = strVal(llast(function->funcname));
	info->argtypes = palloc(list_length(function->parameters) * sizeof(Oid));
	info->argnames = palloc(list_length(function->parameters) * sizeof(char *));
	foreach(cell, function->parameters)
	{
		FunctionParameter *parameter = lfirst_node(FunctionParameter, cell);

		if (parameter->mode == FUNC_PARAM_OUT || parameter->mode == FUNC_PARAM_TABLE)
			continue;
		info->argtypes[info->nargs] = typenameTypeId(pstate, parameter->argType);
		info->argnames[info->nargs++] = parameter->name;
	}
	sql_fn_parser_setup(pstate, info);
	pstate->p_coerce_param_hook = NULL;
}

static void
declare_row(ParseState *pstate, const RangeVar *name, const char *alias, bool columns_visible)
{
	Relation relation = parserOpenTable(pstate, name, AccessShareLock);

	addNSItemToQuery(pstate,
					 addRangeTableEntryForRelation(pstate, relation, AccessShareLock,
												   alias ? makeAlias(alias, NIL) : NULL, false,
												   false),
					 false, true, columns_visible);
	table_close(relation, NoLock);
}

/* Makes visible what a utility statement offers to its parts. */
static void
declare_names(ParseState *pstate, Node *node)
{
	if (IsA(node, PrepareStmt))
		declare_parameters(pstate, ((PrepareStmt *) node)->argtypes);
	else if (IsA(node, CreateFunctionStmt))
		declare_arguments(pstate, (CreateFunctionStmt *) node);
	else if (IsA(node, CreatePolicyStmt))
		declare_row(pstate, ((CreatePolicyStmt *) node)->table, NULL, true);
	else if (IsA(node, AlterPolicyStmt))
		declare_row(pstate, ((AlterPolicyStmt *) node)->table, NULL, true);
	else if (IsA(node, RuleStmt))
	{
		declare_row(pstate, ((RuleStmt *) node)->relation, "old", false);
		declare_row(pstate, ((RuleStmt *) node)->relation, "new", false);
	}
}

static void
analyze_part(Node *part, bool is_expression, void *parent)
{
	ParseState *pstate = make_parsestate(parent);
	RawStmt raw = {T_RawStmt, part};

	/* A query that changes rows in WITH must be the outermost. */
	if (pstate->parentParseState->p_rtable == NIL)
		pstate->parentParseState = NULL;
	if (is_expression)
		transformExpr(pstate, part, EXPR_KIND_SELECT_TARGET);
	else
		transformTopLevelStmt(pstate, &raw);
	free_parsestate(pstate);
}

void
gpml_dry_run(RawStmt *statement, const char *text)
{
	ParseState *pstate = make_parsestate(NULL);

	pstate->p_sourcetext = text;
	declare_parameters(pstate, NIL);
	declare_names(pstate, statement->stmt);
	gpml_visit_queries(statement->stmt, analyze_part, pstate);
	free_parsestate(pstate);
}
