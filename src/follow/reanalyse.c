/*
 * reanalyse.c
 *		Gives an expression or a subquery of a graph the meaning that its text has now.
 *
 * Reading a literal of a user's type can run a domain's check.  So such constants are printed
 * as parameters, which analysis turns back into the constants.
 */
#include "postgres.h"

#include "access/transam.h"
#include "nodes/nodeFuncs.h"
#include "parser/analyze.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_relation.h"
#include "utils/guc.h"

#include "bind/fixed_path.h"
#include "catalog/definition.h"
#include "follow/reanalyse.h"
#include "parser/source.h"

static Node *
hide_constants(Node *node, List **constants)
{
	Param *parameter;

	if (node == NULL)
		return NULL;
	if (IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, hide_constants, constants, 0);

	if (!IsA(node, Const) || exprType(node) < FirstNormalObjectId)
		return expression_tree_mutator(node, hide_constants, constants);
	*constants = lappend(*constants, node);
	parameter = makeNode(Param);
	parameter->paramkind = PARAM_EXTERN;
	parameter->paramid = list_length(*constants);
	parameter->paramtype = exprType(node);
	parameter->paramtypmod = exprTypmod(node);
	parameter->paramcollid = exprCollation(node);
	parameter->location = -1;
	return (Node *) parameter;
}

static Node *
restore_constant(ParseState *pstate, ParamRef *parameter)
{
	List *constants = pstate->p_ref_hook_state;

	if (parameter->number < 1 || parameter->number > list_length(constants))
		return NULL;
	return copyObject(list_nth(constants, parameter->number - 1));
}

static ParseState *
make_state(List *constants)
{
	ParseState *pstate = make_parsestate(NULL);

	pstate->p_paramref_hook = restore_constant;
	pstate->p_ref_hook_state = constants;
	return pstate;
}

Node *
gpml_reanalyse_expression(Node *expression, const RangeTblEntry *source)
{
	GpmlElementDef element = {
		.alias = source->eref->aliasname, .relid = source->relid, .subquery = source->subquery};
	int level = gpml_push_path("pg_catalog, pg_temp");
	List *constants = NIL;
	char *text = gpml_deparse_list(&element, list_make1(hide_constants(expression, &constants)));
	ResTarget *target = linitial(gpml_parse_sql_targets((GpmlSource){text, 0, strlen(text)}));
	ParseState *pstate = make_state(constants);

	addNSItemToQuery(pstate,
					 gpml_add_element_entry(pstate, element.alias, element.relid, element.subquery),
					 false, true, true);
	expression = transformExpr(pstate, target->val, EXPR_KIND_OTHER);
	assign_expr_collations(pstate, expression);
	AtEOXact_GUC(true, level);
	return expression;
}

Query *
gpml_reanalyse_query(Query *query)
{
	int level = gpml_push_path("pg_catalog, pg_temp");
	List *constants = NIL;
	GpmlElementDef element = {.subquery = (Query *) hide_constants((Node *) query, &constants)};
	char *text = gpml_deparse_element_source(&element);

	query = parse_sub_analyze((Node *) gpml_parse_sql_select((GpmlSource){text, 0, strlen(text)}),
							  make_state(constants), NULL, false, true);
	AtEOXact_GUC(true, level);
	return query;
}
