/*
 * compare.c
 *		Makes "x = y" and "x <> y" between element variables mean SAME and its negation.
 *
 * They are bound as comparisons of jsonb, which have the same answers, NULLs
 * included, and that is how views store them.  Where only one side is a
 * variable of this query, its identifier is compared first, which finds it by key.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_operator.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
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

/* The variable whose element the node is, or -1. */
static int
element_of(const Rewriter *rewriter, const Node *node)
{
	const GpmlRef *ref = ref_of(rewriter, node);
	int variable = ref && ref->kind == GPML_REF_VALUE ? linitial_int(ref->variables) : -1;
	const GpmlVariable *variables = rewriter->analysis->query->variables;

	return variable >= 0 && (variables[variable].kind == GPML_VAR_VERTEX ||
							 variables[variable].kind == GPML_VAR_EDGE)
			   ? variable
			   : -1;
}

static bool
is_equality(const Node *node)
{
	return get_opcode(((const OpExpr *) node)->opno) == F_JSONB_EQ;
}

/* Fills in the variable on each side, or -1.  An expression on the other side must be a plain
 * value. */
static bool
compares_elements(const Rewriter *rewriter, const Node *node, int *variables)
{
	const List *operands = IsA(node, OpExpr) ? ((const OpExpr *) node)->args : NIL;
	const Node *other;

	if (list_length(operands) != 2)
		return false;
	variables[0] = element_of(rewriter, linitial(operands));
	variables[1] = element_of(rewriter, lsecond(operands));
	if (variables[0] >= 0 && variables[1] >= 0)
		return is_equality(node) || get_opcode(((const OpExpr *) node)->opno) == F_JSONB_NE;
	other = list_nth(operands, variables[0] >= 0);
	return (variables[0] >= 0 || variables[1] >= 0) && is_equality(node) &&
		   (IsA(other, Var) || IsA(other, Param) || IsA(other, Const));
}

static Node *
read_ref(Rewriter *rewriter, GpmlRef *ref)
{
	return (Node *) makeVar(1, (AttrNumber) (gpml_share_ref(&rewriter->refs, ref) + 1), ref->type,
							ref->typmod, ref->collation, rewriter->level);
}

static Node *
read_new_ref(Rewriter *rewriter, GpmlRefKind kind, List *variables)
{
	return read_ref(
		rewriter,
		gpml_complete_ref(rewriter->analysis, gpml_make_ref(kind, GPML_TEST_NONE, variables), -1));
}

/* ELEMENT_ID(x) = other ->> 'id' AND equality */
static Node *
with_identifier(Rewriter *rewriter, int variable, Node *other, Node *equality)
{
	Const *member =
		makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1, CStringGetTextDatum("id"), false, false);
	Expr *sought = (Expr *) makeFuncExpr(
		F_JSONB_OBJECT_FIELD_TEXT, TEXTOID, list_make2(copyObject(other), member),
		DEFAULT_COLLATION_OID, DEFAULT_COLLATION_OID, COERCE_EXPLICIT_CALL);
	Expr *test = make_opclause(
		TextEqualOperator, BOOLOID, false,
		(Expr *) read_new_ref(rewriter, GPML_REF_ELEMENT_ID, list_make1_int(variable)), sought,
		InvalidOid, DEFAULT_COLLATION_OID);

	set_opfuncid((OpExpr *) test);
	return (Node *) make_andclause(list_make2(test, equality));
}

static Node *
rewrite(Node *node, Rewriter *rewriter)
{
	int variables[2];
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
	if (!compares_elements(rewriter, node, variables))
		return expression_tree_mutator(node, rewrite, rewriter);
	if (variables[0] < 0 || variables[1] < 0)
	{
		result = expression_tree_mutator(node, rewrite, rewriter);
		return with_identifier(rewriter, Max(variables[0], variables[1]),
							   list_nth(((OpExpr *) result)->args, variables[0] >= 0), result);
	}
	result = read_new_ref(rewriter, GPML_REF_SAME, list_make2_int(variables[0], variables[1]));
	return is_equality(node) ? result : (Node *) make_notclause((Expr *) result);
}

static bool
compares(Node *node, Rewriter *rewriter)
{
	int variables[2];
	bool found;

	if (node == NULL || !IsA(node, Query))
		return node != NULL && (compares_elements(rewriter, node, variables) ||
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
