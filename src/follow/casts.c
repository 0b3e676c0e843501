/*
 * casts.c
 *		Infers the casts of an expression or a subquery anew, when columns change their types.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "ddl/holders.h"
#include "follow/casts.h"
#include "follow/reanalyse.h"

typedef struct Noted
{
	const Node *tree;
	const char *name;
	List *inferred; /* nodes of the tree */
} Noted;

typedef struct Trial
{
	Node *tree;
	const RangeTblEntry *source;
	List *omitted;
	Node *result;
} Trial;

/* What a cast converts, or NULL for any other node. */
static Node *
operand_of(const Node *node)
{
	const FuncExpr *call = (const FuncExpr *) node;

	switch (nodeTag(node))
	{
		case T_FuncExpr:
			return call->funcformat == COERCE_EXPLICIT_CAST ||
						   call->funcformat == COERCE_IMPLICIT_CAST
					   ? linitial(call->args)
					   : NULL;
		case T_RelabelType:
			return (Node *) ((const RelabelType *) node)->arg;
		case T_CoerceViaIO:
			return (Node *) ((const CoerceViaIO *) node)->arg;
		case T_ArrayCoerceExpr:
			return (Node *) ((const ArrayCoerceExpr *) node)->arg;
		case T_CoerceToDomain:
			return (Node *) ((const CoerceToDomain *) node)->arg;
		default:
			return NULL;
	}
}

/* Lists them from the last.  The type of a NULL counts as a cast. */
static bool
find_casts(Node *node, List **casts)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, find_casts, casts, QTW_IGNORE_JOINALIASES);
	if (operand_of(node) != NULL || (IsA(node, Const) && ((Const *) node)->constisnull))
		*casts = lcons(node, *casts);
	return expression_tree_walker(node, find_casts, casts);
}

static List *
casts_in(Node *tree)
{
	List *casts = NIL;

	find_casts(tree, &casts);
	return casts;
}

static Node *
omit_casts(Node *node, List *omitted)
{
	if (node == NULL)
		return NULL;
	if (IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, omit_casts, omitted,
										   QTW_IGNORE_JOINALIASES);
	if (!list_member_ptr(omitted, node))
		return expression_tree_mutator(node, omit_casts, omitted);
	return IsA(node, Const) ? (Node *) makeNullConst(UNKNOWNOID, -1, InvalidOid)
							: omit_casts(operand_of(node), omitted);
}

static Node *
reanalyse(Node *tree, const RangeTblEntry *source)
{
	return IsA(tree, Query) ? (Node *) gpml_reanalyse_query((Query *) tree)
							: gpml_reanalyse_expression(tree, source);
}

static void
run_trial(void *argument)
{
	Trial *trial = argument;

	trial->result = reanalyse(omit_casts(trial->tree, trial->omitted), trial->source);
}

/* What the tree means without these casts, or NULL if nothing. */
static Node *
meaning_without(Node *tree, const RangeTblEntry *source, List *omitted)
{
	Trial trial = {tree, source, omitted};

	CHECK_FOR_INTERRUPTS();
	return gpml_attempt(run_trial, &trial) == NULL ? trial.result : NULL;
}

/* Any meaning will do if "wanted" is NULL. */
static bool
can_omit(Node *tree, const RangeTblEntry *source, List *casts, const Node *wanted)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "gpml casts", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	Node *meaning = meaning_without(tree, source, casts);
	bool result = meaning != NULL && (wanted == NULL || equal(meaning, wanted));

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	return result;
}

/* Of two casts that imply each other the first stays, as in a::numeric / b. */
static List *
choose_omitted(Node *tree, const RangeTblEntry *source, List *casts, const Node *wanted)
{
	List *omitted = NIL;
	ListCell *cell;

	if (casts == NIL || can_omit(tree, source, casts, wanted))
		return casts;
	foreach(cell, casts)
	{
		omitted = lappend(omitted, lfirst(cell));
		if (!can_omit(tree, source, omitted, wanted))
			omitted = list_delete_last(omitted);
	}
	return omitted;
}

List *
gpml_note_casts(List *casts, Node *tree, const RangeTblEntry *source, const char *name)
{
	List *all = casts_in(tree);
	Node *meaning = all != NIL ? meaning_without(tree, source, NIL) : NULL;
	Noted *noted = palloc(sizeof(Noted));

	*noted =
		(Noted){tree, name, meaning != NULL ? choose_omitted(tree, source, all, meaning) : NIL};
	return lappend(casts, noted);
}

static bool
is_implicit(Oid from, Oid to)
{
	return can_coerce_type(1, &from, &to, COERCION_IMPLICIT);
}

/* The server rounds to real unasked, but takes no other narrowing cast for granted. */
static bool
has_come_to_narrow(Oid from, Oid to, List *old_casts)
{
	bool was_implicit = false;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, old_casts)
	{
		const Node *operand = operand_of(lfirst(cell));

		if (operand == NULL || exprType(lfirst(cell)) != to || exprType(operand) == to)
			continue;
		if (exprType(operand) == from)
			return false;
		was_implicit |= is_implicit(exprType(operand), to);
	}
	if (to == FLOAT4OID)
		return getBaseType(from) != INT2OID && getBaseType(from) != FLOAT4OID;
	return was_implicit && !is_implicit(from, to);
}

static void
warn_of_narrowing(const char *name, Node *before, Node *after)
{
	List *old_casts = casts_in(before);
	List *new_casts = casts_in(after);
	ListCell *cell;

	foreach(cell, new_casts)
	{
		Oid from = exprType(operand_of(lfirst(cell)));
		Oid to = exprType(lfirst(cell));

		if (!OidIsValid(from) || !has_come_to_narrow(from, to, old_casts))
			continue;
		ereport(
			WARNING,
			errmsg("%s now casts %s to %s, which may lose information", name, format_type_be(from),
				   format_type_be(to)),
			errhint(
				"gpml.get_graph_def() shows the cast, and ALTER PROPERTY GRAPH can change it."));
		return;
	}
}

Node *
gpml_infer_casts(Node *tree, const RangeTblEntry *source, List *casts)
{
	const Noted *noted = NULL;
	List *omitted;
	Node *result;
	ListCell *cell;

	foreach(cell, casts)
		if (((Noted *) lfirst(cell))->tree == tree)
			noted = lfirst(cell);
	if (noted == NULL)
		return reanalyse(tree, source);
	omitted = choose_omitted(tree, source, noted->inferred, NULL);
	result = reanalyse(omit_casts(tree, omitted), source);
	if (omitted != NIL && !can_omit(tree, source, NIL, result))
		ereport(NOTICE, errmsg("the casts in %s are inferred anew", noted->name),
				errdetail("A cast that the old type implied is not kept, even if it was written."));
	warn_of_narrowing(noted->name, tree, result);
	return result;
}
