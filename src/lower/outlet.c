/*
 * outlet.c
 *		Gives a pattern's call a column for each reference that later statements read.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/fmgroids.h"

#include "common/compat.h"
#include "lower/lower.h"
#include "parser/limits.h"

typedef struct GpmlOutlet
{
	GpmlRowFlow *flow;
	GpmlLevel *level;
	RangeTblEntry *entry;
	int number; /* of that entry */
	bool optional;
	List *refs; /* the index of each column's */
} GpmlOutlet;

void
gpml_add_outlet(GpmlRowFlow *flow, GpmlBinder *pattern, bool optional)
{
	GpmlOutlet *outlet = palloc0(sizeof(GpmlOutlet));
	RangeTblFunction *call = makeNode(RangeTblFunction);
	RangeTblEntry *entry = makeNode(RangeTblEntry);

	call->funcexpr = gpml_make_match(pattern, flow->level->pstate, NIL);
	entry->rtekind = RTE_FUNCTION;
	entry->functions = list_make1(call);
	entry->alias = makeAlias("matches", NIL);
	entry->eref = makeAlias("matches", NIL);
	entry->lateral = contain_vars_of_level(call->funcexpr, 0);
	entry->inFromCl = true;
	*outlet = (GpmlOutlet){flow, flow->level, entry, gpml_add_entry(flow->level, entry), optional};
	pattern->outlet = outlet;
	flow->patterns = lappend(flow->patterns, pattern);
}

static void
add_column(const GpmlOutlet *outlet, Node *value)
{
	RangeTblFunction *call = linitial(outlet->entry->functions);
	Query *subquery = castNode(Query, gpml_call_link(call)->subselect);
	int number = list_length(subquery->targetList) + 1;

	subquery->hasSubLinks |= IsA(value, SubLink);
	if (number > GPML_MAX_EXPRESSIONS)
		ereport(
			ERROR, errcode(ERRCODE_TOO_MANY_COLUMNS),
			errmsg("graph query reads too many different values"),
			errdetail("The limit is %d for a pattern, with its conditions.", GPML_MAX_EXPRESSIONS));
	subquery->targetList =
		lappend(subquery->targetList, makeTargetEntry((Expr *) value, (AttrNumber) number,
													  psprintf("e%d", number), false));
	gpml_add_column(call, psprintf("m%d", call->funccolcount + 1), exprType(value),
					exprTypmod(value), exprCollation(value));
	outlet->entry->eref->colnames =
		lappend(outlet->entry->eref->colnames, llast(call->funccolnames));
}

/* SQL has no way to write an empty column list. */
void
gpml_finish_outlet(GpmlBinder *pattern)
{
	if (pattern->outlet->refs == NIL)
		add_column(pattern->outlet, makeBoolConst(true, false));
	gpml_list_refs(pattern);
}

/*
 * A group's members are unnested outside the call.  An unread column that unnests them too lets
 * gpml_read_match() notice when one of them has changed its type.
 */
static void
declare_members(GpmlOutlet *outlet, const GpmlRef *group, const Var *records)
{
	ParseState *pstate = make_parsestate(NULL);
	Var *outer = copyObject(unconstify(Var *, records));

	outer->varlevelsup = 1;
	gpml_add_function_entry(pstate, "iterations");
	gpml_set_function(pstate,
					  makeFuncExpr(F_UNNEST_ANYARRAY, RECORDOID, list_make1(outer), InvalidOid,
								   InvalidOid, COERCE_EXPLICIT_CALL),
					  "m", group->members);
	add_column(outlet, gpml_make_sublink(make_parsestate(NULL), EXISTS_SUBLINK,
										 gpml_make_select(pstate, NIL)));
	outlet->refs = lappend_int(outlet->refs, -1);
}

static Node *
column_for(GpmlBinder *owner, GpmlRef *ref, int location)
{
	GpmlOutlet *outlet = owner->outlet;
	int index = gpml_share_ref(&owner->analysis->refs, ref);
	int column = 0;

	while (column < list_length(outlet->refs) && list_nth_int(outlet->refs, column) != index)
		column++;
	if (column == list_length(outlet->refs))
	{
		Var *var = makeVar(1, (AttrNumber) (index + 1), ref->type, ref->typmod, ref->collation, 0);

		var->location = location;
		gpml_check_expression(owner->analysis, owner->place, (Node *) var);
		add_column(outlet, (Node *) var);
		outlet->refs = lappend_int(outlet->refs, index);
		if (ref->kind == GPML_REF_GROUP && ref->type == RECORDARRAYOID)
			declare_members(outlet, ref, var);
	}
	return (Node *) makeVar(outlet->number, (AttrNumber) (column + 1), ref->type, ref->typmod,
							ref->collation, 0);
}

/* Where an OPTIONAL MATCH finds nothing, IS BOUND is false and a count is 0. */
static Node *
unless_missing(Node *column, const GpmlRef *ref)
{
	CoalesceExpr *coalesce;

	if (ref->kind != GPML_REF_BOUND && ref->kind != GPML_REF_COUNT)
		return column;
	coalesce = makeNode(CoalesceExpr);
	coalesce->coalescetype = ref->type;
	coalesce->args =
		list_make2(column, ref->kind == GPML_REF_BOUND
							   ? makeBoolConst(false, false)
							   : (Node *) makeConst(INT8OID, -1, InvalidOid, sizeof(int64),
													Int64GetDatum(0), false, FLOAT8PASSBYVAL));
	coalesce->location = -1;
	return (Node *) coalesce;
}

Node *
gpml_read_in(GpmlRowFlow *flow, ParseState *pstate, GpmlValue value, GpmlRead read, int location)
{
	Node *result = gpml_carry(flow->level, value);

	if (IsA(result, Var))
	{
		read.var = copyObject((Var *) result);
		flow->level->reads =
			lappend(flow->level->reads, memcpy(palloc(sizeof(read)), &read, sizeof(read)));
		((Var *) result)->location = location;
	}
	else if ((flow->level->copied += gpml_expression_size(result)) > GPML_MAX_QUERY_LENGTH)
		ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX),
				errmsg("sort keys repeat the items too often"),
				errhint("Name the items in a WITH, and sort in a later statement."),
				parser_errposition(pstate, location));
	else if (checkExprHasSubLink(result))
		pstate->p_hasSubLinks = true;
	IncrementVarSublevelsUp(result, gpml_levels_between(pstate, flow->level->pstate), 0);
	return result;
}

Node *
gpml_read_outlet(GpmlBinder *owner, ParseState *pstate, GpmlRef *ref, int location)
{
	const GpmlOutlet *outlet = owner->outlet;
	GpmlValue value = {outlet->level, column_for(owner, ref, location)};

	if (outlet->optional && outlet->level != outlet->flow->level)
		value.expression = unless_missing(value.expression, ref);
	return gpml_read_in(outlet->flow, pstate, value, (GpmlRead){.owner = owner, .ref = ref},
						location);
}

GpmlBinder *
gpml_latest_match(const GpmlBinder *binder, const GpmlRef *ref, int location)
{
	Assert(ref->variables == NIL);
	if (binder->flow->latest == NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("%s needs the rows of a MATCH", gpml_form_of(ref)->spelling),
				errhint("Name its value with LET, right after the MATCH."),
				parser_errposition(binder->pstate, location));
	return binder->flow->latest;
}
