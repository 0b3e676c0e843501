/*
 * origins.c
 *		Follows columns down to references, and adds others beside them.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "parser/parse_clause.h"
#include "parser/parse_oper.h"
#include "parser/parsetree.h"

#include "bind/binder.h"
#include "pattern/shape.h"
#include "planner/keys/origins.h"

/* Well below the server's limit. */
#define MAX_COLUMNS 1500

/* The columns of one entry that a query reads. */
typedef struct Usage
{
	const Query *query;
	int entry;
	int depth;
	Bitmapset *columns;
	bool all; /* it may read the whole row */
} Usage;

static bool
collect_usage(Node *node, Usage *usage)
{
	const Var *var = (const Var *) node;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
	{
		CHECK_FOR_INTERRUPTS();
		usage->depth++;
		query_tree_walker((Query *) node, collect_usage, usage, QTW_IGNORE_JOINALIASES);
		usage->depth--;
		return false;
	}
	if (!IsA(node, Var) || (int) var->varlevelsup != usage->depth)
		return expression_tree_walker(node, collect_usage, usage);
	if (var->varno == usage->entry && var->varattno > 0)
		usage->columns = bms_add_member(usage->columns, var->varattno);
	else if (var->varno == usage->entry ||
			 rt_fetch(var->varno, usage->query->rtable)->rtekind == RTE_JOIN)
		usage->all = true;
	return false;
}

static Usage
usage_of(Query *query, int entry)
{
	Usage usage = {query, entry, -1};

	collect_usage((Node *) query, &usage);
	return usage;
}

bool
gpml_reads_whole_row(Query *query, int entry)
{
	return usage_of(query, entry).all;
}

Query *
gpml_match_subquery(const Node *node)
{
	const Node *call =
		IsA(node, RangeTblFunction) ? ((const RangeTblFunction *) node)->funcexpr : NULL;
	const SubLink *link =
		call != NULL && gpml_calls(call, "match") ? lthird(((const FuncExpr *) call)->args) : NULL;

	return link != NULL && IsA(link, SubLink) ? castNode(Query, link->subselect) : NULL;
}

/* This checks the call, so the rest of the file can trust it. */
static GpmlPatternCall *
pattern_of(GpmlTracer *tracer, const RangeTblFunction *call)
{
	GpmlMatch match = {0};
	GpmlPatternCall *pattern;
	ListCell *cell;

	foreach(cell, tracer->patterns)
		if (((GpmlPatternCall *) lfirst(cell))->call == call)
			return lfirst(cell);
	pattern = palloc(sizeof(GpmlPatternCall));
	*pattern = (GpmlPatternCall){call, gpml_check_match(call, &match)};
	pattern->tables = gpml_shape_create(pattern->analysis->query, NIL)->variable_tables;
	tracer->patterns = lappend(tracer->patterns, pattern);
	return pattern;
}

/* The query behind an entry, if more columns would leave its rows as they are. */
static GpmlFrame
frame_below(const RangeTblEntry *entry)
{
	const RangeTblFunction *call = list_length(entry->functions) == 1 && !entry->funcordinality
									   ? linitial(entry->functions)
									   : NULL;
	Query *query = call != NULL ? gpml_match_subquery((const Node *) call) : entry->subquery;

	if (query == NULL || entry->security_barrier || query->setOperations || query->distinctClause ||
		query->groupingSets || list_length(query->targetList) > MAX_COLUMNS)
		return (GpmlFrame){NULL};
	if (call == NULL && list_length(query->targetList) != list_length(entry->eref->colnames))
		return (GpmlFrame){NULL};
	return (GpmlFrame){query, call};
}

/* A call's columns follow its pattern's expressions. */
static TargetEntry *
target_below(GpmlFrame below, AttrNumber column)
{
	List *targets = below.query->targetList;
	int index =
		column - 1 + (below.call != NULL ? list_length(targets) - below.call->funccolcount : 0);

	return column > 0 && index >= 0 && index < list_length(targets) ? list_nth(targets, index)
																	: NULL;
}

static bool
follow(GpmlTracer *tracer, GpmlFrame frame, const Var *column, GpmlOrigin *origin)
{
	const TargetEntry *target;
	GpmlFrame below;

	check_stack_depth();
	if (frame.call != NULL)
	{
		origin->pattern = pattern_of(tracer, frame.call);
		origin->ref = list_nth(origin->pattern->analysis->refs, column->varattno - 1);
		return true;
	}
	below = frame_below(rt_fetch(column->varno, frame.query->rtable));
	target = below.query != NULL ? target_below(below, column->varattno) : NULL;
	return target != NULL && IsA(target->expr, Var) && ((Var *) target->expr)->varlevelsup == 0 &&
		   follow(tracer, below, (Var *) target->expr, origin) &&
		   !gpml_reads_whole_row(frame.query, column->varno);
}

bool
gpml_find_origin(GpmlTracer *tracer, const GpmlFrame *frame, const Node *node, GpmlOrigin *origin)
{
	const Var *column = (const Var *) node;

	if (!IsA(node, Var))
		return false;
	for (Index up = 0; up < column->varlevelsup && frame != NULL; up++)
		frame = frame->outer;
	*origin = (GpmlOrigin){frame, column};
	return frame != NULL && follow(tracer, *frame, column, origin);
}

TargetEntry *
gpml_pass_column(Query *query, Var *column)
{
	TargetEntry *target = tlist_member((Expr *) column, query->targetList);
	SortGroupClause *key;

	if (target == NULL)
	{
		target = makeTargetEntry((Expr *) column, (AttrNumber) (list_length(query->targetList) + 1),
								 "key", false);
		query->targetList = lappend(query->targetList, target);
	}
	if (query->groupClause == NIL || targetIsInSortList(target, InvalidOid, query->groupClause))
		return target;
	key = makeNode(SortGroupClause);
	get_sort_group_operators(column->vartype, false, true, false, &key->sortop, &key->eqop, NULL,
							 &key->hashable);
	key->tleSortGroupRef = assignSortGroupRef(target, query->targetList);
	query->groupClause = lappend(query->groupClause, key);
	return target;
}

/* Returns its number.  An equal expression of the pattern is not a column. */
static int
add_call_column(GpmlFrame below, Var *column)
{
	RangeTblFunction *call = unconstify(RangeTblFunction *, below.call);
	List **targets = &below.query->targetList;

	for (int i = 1; i <= call->funccolcount; i++)
		if (equal(target_below(below, (AttrNumber) i)->expr, column) &&
			list_nth_oid(call->funccoltypes, i - 1) == column->vartype &&
			list_nth_int(call->funccoltypmods, i - 1) == column->vartypmod &&
			list_nth_oid(call->funccolcollations, i - 1) == column->varcollid)
			return i;
	*targets =
		lappend(*targets, makeTargetEntry((Expr *) column, (AttrNumber) (list_length(*targets) + 1),
										  "key", false));
	gpml_add_column(call, "key", column->vartype, column->vartypmod, column->varcollid);
	return call->funccolcount;
}

static Var *
read_along(GpmlTracer *tracer, GpmlFrame frame, const Var *column, GpmlRef *ref)
{
	Var *beside = copyObject(unconstify(Var *, column));
	int number;

	check_stack_depth();
	if (frame.call != NULL)
	{
		GpmlPatternCall *pattern = pattern_of(tracer, frame.call);

		number = gpml_share_ref(&pattern->analysis->refs, ref) + 1;
		pattern->changed = true;
	}
	else
	{
		RangeTblEntry *entry = rt_fetch(column->varno, frame.query->rtable);
		GpmlFrame below = {entry->subquery,
						   entry->functions != NIL ? linitial(entry->functions) : NULL};
		TargetEntry *target;
		Var *inner;

		below.query =
			below.call != NULL ? gpml_match_subquery((const Node *) below.call) : below.query;
		target = target_below(below, column->varattno);
		inner = read_along(tracer, below, (Var *) target->expr, ref);
		number = below.call != NULL ? add_call_column(below, inner)
									: gpml_pass_column(below.query, inner)->resno;
		if (number > list_length(entry->eref->colnames))
			entry->eref->colnames = lappend(list_copy(entry->eref->colnames), makeString("key"));
		tracer->bypassed = list_append_unique_ptr(tracer->bypassed, target);
	}
	beside->varattno = beside->varattnosyn = (AttrNumber) number;
	beside->varnosyn = beside->varno;
	beside->vartype = ref->type;
	beside->vartypmod = ref->typmod;
	beside->varcollid = ref->collation;
	return beside;
}

Var *
gpml_read_beside(GpmlTracer *tracer, const GpmlOrigin *origin, GpmlRef *ref)
{
	return read_along(tracer, *origin->frame, origin->column, ref);
}

static void
drop_target(const GpmlTracer *tracer, Query *query, TargetEntry *target)
{
	const Var *column = (Var *) target->expr;

	if (target->ressortgroupref != 0)
	{
		if (!list_member_ptr(tracer->regrouped, target) || query->windowClause != NIL ||
			targetIsInSortList(target, InvalidOid, query->sortClause) || query->havingQual != NULL)
			return;

		query->groupClause =
			list_delete_ptr(query->groupClause,
							get_sortgroupref_clause(target->ressortgroupref, query->groupClause));
		target->ressortgroupref = 0;
	}
	target->expr = (Expr *) makeNullConst(column->vartype, column->vartypmod, column->varcollid);
}

/* A query is done before those in it, so a column goes all the way down. */
static bool
drop_unread(Node *node, GpmlTracer *tracer)
{
	Query *query = (Query *) node;
	ListCell *cell;

	if (node == NULL || !IsA(node, Query))
		return expression_tree_walker(node, drop_unread, tracer);
	foreach(cell, query->setOperations == NULL ? query->rtable : NIL)
	{
		const RangeTblEntry *entry = lfirst(cell);
		GpmlFrame below = frame_below(entry);
		Usage usage = below.query != NULL ? usage_of(query, foreach_current_index(cell) + 1)
										  : (Usage){.all = true};

		for (AttrNumber i = 1; !usage.all && i <= list_length(entry->eref->colnames); i++)
		{
			TargetEntry *target = target_below(below, i);

			if (!bms_is_member(i, usage.columns) && (list_member_ptr(tracer->bypassed, target) ||
													 list_member_ptr(tracer->regrouped, target)))
				drop_target(tracer, below.query, target);
		}
	}
	return query_tree_walker(query, drop_unread, tracer, 0);
}

typedef struct Renumbering
{
	const Bitmapset *kept;
	int depth;
} Renumbering;

static bool
renumber(Node *node, Renumbering *renumbering)
{
	Var *var = (Var *) node;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
	{
		renumbering->depth++;
		query_tree_walker((Query *) node, renumber, renumbering, 0);
		renumbering->depth--;
		return false;
	}
	if (IsA(node, Var) && (int) var->varlevelsup == renumbering->depth)
		var->varattno = var->varattnosyn =
			(AttrNumber) (bms_member_index(unconstify(Bitmapset *, renumbering->kept),
										   var->varattno) +
						  1);
	return expression_tree_walker(node, renumber, renumbering);
}

/* A reference that nothing reads would still keep the pattern from becoming joins. */
static void
rewrite_references(const GpmlPatternCall *pattern)
{
	Query *subquery = gpml_match_subquery((const Node *) pattern->call);
	Renumbering renumbering = {usage_of(subquery, 1).columns, -1};
	GpmlBinder binder = {pattern->analysis, make_parsestate(NULL)};
	List *refs = NIL;

	foreach_member(number, renumbering.kept)
		refs = lappend(refs, list_nth(pattern->analysis->refs, number - 1));
	renumber((Node *) subquery, &renumbering);
	pattern->analysis->refs = refs;
	binder.pstate->p_rtable = subquery->rtable;
	gpml_list_refs(&binder);
}

void
gpml_drop_bypassed(GpmlTracer *tracer, Node *tree)
{
	ListCell *cell;

	if (tracer->bypassed != NIL)
		drop_unread(tree, tracer);
	foreach(cell, tracer->patterns)
		if (((GpmlPatternCall *) lfirst(cell))->changed)
			rewrite_references(lfirst(cell));
}
