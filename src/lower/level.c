/*
 * level.c
 *		Builds the nested SELECTs that statements become.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_clause.h"
#include "parser/parse_oper.h"
#include "rewrite/rewriteManip.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "lower/lower.h"
#include "parser/limits.h"

RangeTblEntry *
gpml_subquery_entry(Query *subquery, const char *alias)
{
	RangeTblEntry *entry = makeNode(RangeTblEntry);

	entry->rtekind = RTE_SUBQUERY;
	entry->subquery = subquery;
	entry->alias = makeAlias(alias, NIL);
	entry->eref = makeAlias(alias, NIL);
	entry->inFromCl = true;
	return entry;
}

RangeTblEntry *
gpml_described_entry(Query *subquery, const char *alias)
{
	RangeTblEntry *entry = gpml_subquery_entry(subquery, alias);
	ListCell *cell;

	foreach(cell, subquery->targetList)
		entry->eref->colnames =
			lappend(entry->eref->colnames, makeString(lfirst_node(TargetEntry, cell)->resname));
	return entry;
}

int
gpml_add_entry(GpmlLevel *level, RangeTblEntry *entry)
{
	ParseState *pstate = level->pstate;
	RangeTblRef *reference = makeNode(RangeTblRef);

	pstate->p_rtable = list_append_unique_ptr(pstate->p_rtable, entry);
	reference->rtindex = list_length(pstate->p_rtable);
	level->query->jointree->fromlist = lappend(level->query->jointree->fromlist, reference);
	return reference->rtindex;
}

static RangeTblEntry *
input_entry(const GpmlLevel *input)
{
	RangeTblEntry *entry = gpml_subquery_entry(input->query, "earlier");

	if (input->shared == NULL)
		return entry;
	entry->rtekind = RTE_CTE;
	entry->subquery = NULL;
	entry->ctename = input->shared->ctename;
	input->shared->cterefcount++;
	return entry;
}

void
gpml_begin_level(GpmlRowFlow *flow, GpmlLevel *input)
{
	GpmlLevel *level = palloc0(sizeof(GpmlLevel));
	ParseState *pstate = make_parsestate(flow->hooks);

	CHECK_FOR_INTERRUPTS();
	pstate->parentParseState = flow->parent;
	pstate->p_expr_kind = EXPR_KIND_SELECT_TARGET;
	level->pstate = pstate;
	level->query = gpml_make_select(pstate, NIL);
	level->input = input;
	if (input != NULL)
		gpml_add_entry(level, input_entry(input));
	flow->level = level;
	flow->levels = lappend(flow->levels, level);
	flow->binder->pstate = pstate;
}

/* As SQL's parser does, so that one sorted input can serve both. */
static void
group_as_sorted(Query *query)
{
	ListCell *cell;

	foreach(cell, query->groupClause)
	{
		SortGroupClause *sort = get_sortgroupref_clause_noerr(
			lfirst_node(SortGroupClause, cell)->tleSortGroupRef, query->sortClause);

		CHECK_FOR_INTERRUPTS();
		if (sort != NULL)
			lfirst(cell) = copyObject(sort);
	}
}

GpmlLevel *
gpml_close_level(GpmlRowFlow *flow)
{
	GpmlLevel *level = flow->level;
	Query *query = level->query;

	query->rtable = level->pstate->p_rtable;
	query->hasAggs = level->pstate->p_hasAggs;
	query->hasWindowFuncs = level->pstate->p_hasWindowFuncs;
	query->hasTargetSRFs = level->pstate->p_hasTargetSRFs;
	query->hasSubLinks = level->pstate->p_hasSubLinks;
	group_as_sorted(query);
	gpml_fence_input(level);
	IncrementVarSublevelsUp((Node *) query, 1, 1);
	return level;
}

void
gpml_next_level(GpmlRowFlow *flow)
{
	gpml_begin_level(flow, gpml_close_level(flow));
}

bool
gpml_level_is_empty(const GpmlLevel *level)
{
	return level->input != NULL && list_length(level->pstate->p_rtable) == 1 &&
		   level->query->jointree->quals == NULL && level->query->targetList == NIL;
}

void
gpml_add_condition(GpmlLevel *level, Node *condition)
{
	FromExpr *from = level->query->jointree;

	from->quals = (Node *) make_ands_explicit(
		list_concat(from->quals != NULL ? make_ands_implicit((Expr *) from->quals) : NIL,
					list_make1(condition)));
}

void
gpml_join_left(GpmlLevel *level)
{
	FromExpr *from = level->query->jointree;
	RangeTblEntry *entry = makeNode(RangeTblEntry);
	JoinExpr *join = makeNode(JoinExpr);

	Assert(list_length(from->fromlist) == 2 && list_length(level->pstate->p_rtable) == 2);
	entry->rtekind = RTE_JOIN;
	entry->jointype = join->jointype = JOIN_LEFT;
	entry->eref = makeAlias("unnamed_join", NIL);
	entry->inFromCl = true;
	level->pstate->p_rtable = lappend(level->pstate->p_rtable, entry);
	join->larg = linitial(from->fromlist);
	join->rarg = lsecond(from->fromlist);
	join->quals = from->quals != NULL ? from->quals : makeBoolConst(true, false);
	join->rtindex = 3;
	from->fromlist = list_make1(join);
	from->quals = NULL;
	level->optional = 2;
}

TargetEntry *
gpml_append_target(GpmlLevel *level, Node *expression)
{
	int number = list_length(level->query->targetList) + 1;
	TargetEntry *target =
		makeTargetEntry((Expr *) expression, (AttrNumber) number, psprintf("c%d", number), false);

	if (number > GPML_MAX_EXPRESSIONS)
		ereport(ERROR, errcode(ERRCODE_TOO_MANY_COLUMNS),
				errmsg("graph query passes too many values from one statement to the next"),
				errdetail("The limit is %d.", GPML_MAX_EXPRESSIONS));
	level->query->targetList = lappend(level->query->targetList, target);
	return target;
}

static TargetEntry *
equal_target(const GpmlLevel *level, const Node *expression)
{
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, level->query->targetList)
		if (equal(lfirst_node(TargetEntry, cell)->expr, expression))
			return lfirst(cell);
	return NULL;
}

void
gpml_group_by(GpmlLevel *level, TargetEntry *target)
{
	Query *query = level->query;
	SortGroupClause *clause = makeNode(SortGroupClause);
	ParseCallbackState position;

	if (targetIsInSortList(target, InvalidOid, query->groupClause))
		return;
	setup_parser_errposition_callback(&position, level->pstate,
									  exprLocation((Node *) target->expr));
	get_sort_group_operators(exprType((Node *) target->expr), false, true, false, &clause->sortop,
							 &clause->eqop, NULL, &clause->hashable);
	cancel_parser_errposition_callback(&position);
	clause->tleSortGroupRef = assignSortGroupRef(target, query->targetList);
	query->groupClause = lappend(query->groupClause, clause);
}

static Node *
cast_by_text(Node *value, Oid type, Oid collation)
{
	CoerceViaIO *cast = makeNode(CoerceViaIO);

	cast->arg = (Expr *) value;
	cast->resulttype = type;
	cast->resultcollid = collation;
	cast->coerceformat = COERCE_EXPLICIT_CAST;
	cast->location = -1;
	return (Node *) cast;
}

/*
 * What is read of a grouped variable is the same throughout its group, so it can be one more
 * key.  A value that cannot be sorted, such as json, is grouped as its text.
 */
static TargetEntry *
add_dependent(GpmlLevel *level, Node *expression)
{
	Oid type = exprType(expression);
	TargetEntry *target;
	Node *text;

	if (OidIsValid(lookup_type_cache(type, TYPECACHE_LT_OPR)->lt_opr))
	{
		target = gpml_append_target(level, expression);
		gpml_group_by(level, target);
		return target;
	}
	text = cast_by_text(expression, TEXTOID, DEFAULT_COLLATION_OID);
	gpml_find_target(level, text);
	expression = cast_by_text(copyObject(text), type, exprCollation(expression));
	target = equal_target(level, expression);
	return target != NULL ? target : gpml_append_target(level, expression);
}

TargetEntry *
gpml_find_target(GpmlLevel *level, Node *expression)
{
	TargetEntry *target = equal_target(level, expression);

	if (target != NULL)
		return target;
	return level->grouped ? add_dependent(level, expression)
						  : gpml_append_target(level, expression);
}

Node *
gpml_read_target(const TargetEntry *target)
{
	return (Node *) makeVarFromTargetEntry(1, unconstify(TargetEntry *, target));
}

static bool
mark_nullable(Node *node, GpmlLevel *level)
{
	if (node != NULL && IsA(node, Var) && ((Var *) node)->varno == level->optional)
		gpml_mark_nullable((Var *) node, level->optional + 1);
	return expression_tree_walker(node, mark_nullable, level);
}

Node *
gpml_carry(GpmlLevel *level, GpmlValue value)
{
	Node *below;

	check_stack_depth();
	if (level == value.level)
		return copyObject(value.expression);
	Assert(level->input != NULL);
	below = gpml_carry(level->input, value);
	if (level->input->optional > 0)
		mark_nullable(below, level->input);
	return gpml_read_target(gpml_find_target(level->input, below));
}

static void
describe_input(RangeTblEntry *entry, const GpmlLevel *input)
{
	ListCell *cell;

	foreach(cell, input->query->targetList)
	{
		const TargetEntry *target = lfirst(cell);
		const Node *value = (Node *) target->expr;

		entry->eref->colnames = lappend(entry->eref->colnames, makeString(target->resname));
		if (input->shared == NULL)
			continue;
		entry->coltypes = lappend_oid(entry->coltypes, exprType(value));
		entry->coltypmods = lappend_int(entry->coltypmods, exprTypmod(value));
		entry->colcollations = lappend_oid(entry->colcollations, exprCollation(value));
	}
	if (input->shared == NULL)
		return;
	input->shared->ctecolnames = copyObject(entry->eref->colnames);
	input->shared->ctecoltypes = list_copy(entry->coltypes);
	input->shared->ctecoltypmods = list_copy(entry->coltypmods);
	input->shared->ctecolcollations = list_copy(entry->colcollations);
}

static void
describe_join(GpmlLevel *level)
{
	RangeTblEntry *join = lthird(level->query->rtable);

	for (int side = 1; side <= 2; side++)
	{
		List **numbers = side == 1 ? &join->joinleftcols : &join->joinrightcols;
		List *names;
		List *columns;

		expandRTE(list_nth(level->query->rtable, side - 1), side, 0, VAR_RETURNING_DEFAULT, -1,
				  false, &names, &columns);
		join->eref->colnames = list_concat(join->eref->colnames, names);
		join->joinaliasvars = list_concat(join->joinaliasvars, columns);
		for (int i = 1; i <= list_length(columns); i++)
			*numbers = lappend_int(*numbers, i);
	}
	mark_nullable((Node *) join->joinaliasvars, level);
}

void
gpml_finish_levels(GpmlRowFlow *flow)
{
	ListCell *cell;

	foreach(cell, flow->patterns)
		gpml_finish_outlet(lfirst(cell));
	foreach(cell, flow->levels)
	{
		GpmlLevel *level = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (level->input != NULL)
			describe_input(linitial(level->pstate->p_rtable), level->input);
		if (level->optional > 0)
			describe_join(level);
	}
}
