/*
 * compare.c
 *		Makes "x = y" and "x <> y" between element variables mean SAME and its negation.
 *
 * They are bound as comparisons of jsonb, which have the same answers, NULLs
 * included, and that is how views store them.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "analyze/analysis.h"

typedef struct Rewriter
{
	const GpmlAnalysis *analysis;
	List *refs; /* those that are still read, and the new ones */
	int level;
} Rewriter;

static GpmlRef *
ref_of(const Rewriter *rewriter, const Node *node)
{
	const Var *var = (const Var *) node;

	return IsA(node, Var) && (int) var->varlevelsup == rewriter->level
			   ? list_nth(rewriter->analysis->refs, var->varattno - 1)
			   : NULL;
}

/* The two variables that the node compares, or NIL. */
static List *
compared_elements(const Rewriter *rewriter, const Node *node)
{
	const OpExpr *comparison = (const OpExpr *) node;
	List *variables = NIL;
	const ListCell *cell;

	foreach(cell, IsA(node, OpExpr) ? comparison->args : NIL)
	{
		const GpmlRef *ref = ref_of(rewriter, lfirst(cell));
		GpmlVariableKind kind;

		if (ref == NULL || ref->kind != GPML_REF_VALUE)
			return NIL;
		kind = rewriter->analysis->query->variables[linitial_int(ref->variables)].kind;
		if (kind != GPML_VAR_VERTEX && kind != GPML_VAR_EDGE)
			return NIL;
		variables = list_concat(variables, ref->variables);
	}
	return variables != NIL && (get_opcode(comparison->opno) == F_JSONB_EQ || get_opcode(comparison->opno) == F_JSONB_NE)
			   ? variables
			   : NIL;
}

static Node *
read_ref(Rewriter *rewriter, GpmlRef *ref)
{
	return (Node *) makeVar(1, (AttrNumber) (gpml_share_ref(&rewriter->refs, ref) + 1), ref->type,
							ref->typmod, ref->collation, rewriter->level);
}

static Node *
rewrite(Node *node, Rewriter *rewriter)
{
	List *variables;
	Node *result;

	if (node == NULL)
		return NULL;
	CHECK_FOR_INTERRUPTS();
	if (IsA(node, Query))
	{
		rewriter->level++;
		result = (Node *) query_tree_mutator((Query *) node, rewrite, rewriter, 0);
		rewriter->level--;
		return result;
	}
	if (ref_of(rewriter, node))
		return read_ref(rewriter, ref_of(rewriter, node));
	variables = compared_elements(rewriter, node);
	if (variables == NIL)
		return expression_tree_mutator(node, rewrite, rewriter);
	result = read_ref(rewriter, gpml_complete_ref(rewriter->analysis,
												  gpml_make_ref(GPML_REF_SAME, GPML_TEST_NONE, variables), -1));
	return get_opcode(((OpExpr *) node)->opno) == F_JSONB_EQ ? result : (Node *) make_notclause((Expr *) result);
}

static bool
compares(Node *node, Rewriter *rewriter)
{
	bool found;

	if (node == NULL || !IsA(node, Query))
		return node != NULL && (compared_elements(rewriter, node) != NIL ||
								expression_tree_walker(node, compares, rewriter));
	rewriter->level++;
	found = query_tree_walker((Query *) node, compares, rewriter, 0);
	rewriter->level--;
	return found;
}

bool
gpml_rewrite_comparisons(GpmlAnalysis *analysis, List **slots, List **columns)
{
	Rewriter rewriter = {analysis};

	if (!compares((Node *) *slots, &rewriter) && !compares((Node *) *columns, &rewriter))
		return false;
	*slots = (List *) rewrite((Node *) *slots, &rewriter);
	*columns = (List *) rewrite((Node *) *columns, &rewriter);
	analysis->refs = rewriter.refs;
	return true;
}
