/*
 * queries.c
 *		Digs the queries out of utility statements.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/parsenodes.h"

#include "syntax/queries.h"

/* The statement, or the List of them, that this one holds; or NULL. */
static Node *
inner_statements(Node *node)
{
	switch (nodeTag(node))
	{
		case T_CopyStmt:
			return ((CopyStmt *) node)->query;
		case T_CreateFunctionStmt:
			return ((CreateFunctionStmt *) node)->sql_body;
		case T_CreateSchemaStmt:
			return (Node *) ((CreateSchemaStmt *) node)->schemaElts;
		case T_CreateTableAsStmt:
			return ((CreateTableAsStmt *) node)->query;
		case T_DeclareCursorStmt:
			return ((DeclareCursorStmt *) node)->query;
		case T_ExplainStmt:
			return ((ExplainStmt *) node)->query;
		case T_PrepareStmt:
			return ((PrepareStmt *) node)->query;
		case T_RuleStmt:
			return (Node *) ((RuleStmt *) node)->actions;
		case T_ViewStmt:
			return ((ViewStmt *) node)->query;
		default:
			return NULL;
	}
}

/* The expressions that allow a subquery.  Some may be NULL. */
static List *
inner_expressions(Node *node)
{
	switch (nodeTag(node))
	{
		case T_AlterPolicyStmt:
			return list_make2(((AlterPolicyStmt *) node)->qual,
							  ((AlterPolicyStmt *) node)->with_check);
		case T_CreatePolicyStmt:
			return list_make2(((CreatePolicyStmt *) node)->qual,
							  ((CreatePolicyStmt *) node)->with_check);
		case T_ReturnStmt:
			return list_make1(((ReturnStmt *) node)->returnval);
		case T_RuleStmt:
			return list_make1(((RuleStmt *) node)->whereClause);
		default:
			return NIL;
	}
}

void
gpml_visit_queries(Node *statement, GpmlQueryVisitor visit, void *context)
{
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (statement == NULL)
		return;
	if (IsA(statement, List))
	{
		foreach(cell, (List *) statement)
			gpml_visit_queries(lfirst(cell), visit, context);
	}
	else if (IsA(statement, SelectStmt) || IsA(statement, InsertStmt) ||
			 IsA(statement, UpdateStmt) || IsA(statement, DeleteStmt) ||
			 IsA(statement, MergeStmt) || IsA(statement, PLAssignStmt))
		visit(statement, false, context);
	else
	{
		foreach(cell, inner_expressions(statement))
			if (lfirst(cell) != NULL)
				visit(lfirst(cell), true, context);
		gpml_visit_queries(inner_statements(statement), visit, context);
	}
}
