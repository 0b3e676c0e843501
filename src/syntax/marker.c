/*
 * marker.c
 *		Turns a GRAPH_TABLE into the call of gpml.match() during parse analysis.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/subscripting.h"
#include "parser/parse_relation.h"

#include "analyze/match.h"
#include "common/compat.h"
#include "common/objects.h"
#include "ddl/commands.h"
#include "syntax/dry_run.h"
#include "syntax/marker.h"
#include "syntax/spans.h"

#define MARKER_TYPE "marker"

typedef struct Recording
{
	const char *text;
	List *bindings;
} Recording;

/* Set only while gpml_record_bindings() runs. */
static Recording *recording = NULL;

static RangeFunction *
make_subscripted_marker(const char *alias)
{
	A_Const *null = makeNode(A_Const);
	TypeCast *cast = makeNode(TypeCast);
	A_Indices *subscript = makeNode(A_Indices);
	A_Indirection *indirection = makeNode(A_Indirection);
	RangeFunction *range = makeNode(RangeFunction);

	null->isnull = true;
	null->location = cast->location = -1;
	cast->arg = (Node *) null;
	cast->typeName =
		makeTypeNameFromNameList(list_make2(makeString(GPML_SCHEMA), makeString(MARKER_TYPE)));

	/* The grammar makes only expressions here, never a bare value. */
	subscript->uidx = (Node *) makeString(MARKER_TYPE);
	indirection->arg = (Node *) cast;
	indirection->indirection = list_make1(subscript);
	range->functions = list_make1(list_make2(indirection, NIL));
	range->alias = makeAlias(alias, NIL);
	return range;
}

RangeSubselect *
gpml_mark_graph_table(GpmlSource span, Alias *alias)
{
	ColumnRef *star = makeNode(ColumnRef);
	ResTarget *target = makeNode(ResTarget);
	SelectStmt *select = makeNode(SelectStmt);
	RangeSubselect *range = makeNode(RangeSubselect);

	star->fields = list_make2(makeString(pnstrdup(span.text + span.start, span.end - span.start)),
							  makeNode(A_Star));
	star->location = target->location = span.start;
	target->val = (Node *) star;
	select->targetList = list_make1(target);
	select->fromClause = list_make1(make_subscripted_marker(alias->aliasname));
	range->lateral = true;
	range->subquery = (Node *) select;
	range->alias = alias;
	return range;
}

void
gpml_require_extension(GpmlSource span)
{
	if (!OidIsValid(gpml_type_oid(MARKER_TYPE)))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				errmsg("property graphs need the extension \"gpml\" in this database"),
				errhint("Run CREATE EXTENSION gpml."), gpml_errposition(span.text, span.start));
}

/*
 * The server orders the items of WITH RECURSIVE by what their raw trees refer
 * to, and it cannot see into a marker.  Such an item is not ready to be read.
 */
static bool
refuse_unready_cte(Node *node, void *depth)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
	{
		int deeper = *(int *) depth + 1;

		return query_tree_walker((Query *) node, refuse_unready_cte, &deeper,
								 QTW_EXAMINE_RTES_BEFORE);
	}
	if (IsA(node, RangeTblEntry))
	{
		RangeTblEntry *entry = (RangeTblEntry *) node;

		if (entry->rtekind == RTE_CTE && entry->self_reference &&
			entry->ctelevelsup >= *(int *) depth)
			ereport(
				ERROR, errcode(ERRCODE_INVALID_RECURSION),
				errmsg(
					"recursive or forward reference to query \"%s\" must not appear within GRAPH_TABLE",
					entry->ctename),
				errhint("Name the query in FROM, before GRAPH_TABLE, and read its columns."));
		return false;
	}
	return expression_tree_walker(node, refuse_unready_cte, depth);
}

List *
gpml_distinct_names(List *names)
{
	List *result = NIL;
	int number = 0;
	ListCell *cell;

	foreach(cell, names)
	{
		String *name = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (list_member(result, name))
			while (list_member(names, name))
				name = makeString(psprintf("column%d", ++number));
		result = lappend(result, name);
	}
	return result;
}

static Node *
add_call(ParseState *pstate, const GpmlBinding *binding)
{
	const RangeTblFunction *call = binding->call;
	RangeFunction *range = makeNode(RangeFunction);
	RangeTblRef *reference = makeNode(RangeTblRef);
	List *names = gpml_distinct_names(call->funccolnames);
	List *columns = NIL;
	ParseNamespaceItem *item;

	for (int i = 0; i < list_length(call->funccolnames); i++)
		columns = lappend(columns, makeColumnDef(strVal(list_nth(names, i)),
												 list_nth_oid(call->funccoltypes, i),
												 list_nth_int(call->funccoltypmods, i),
												 list_nth_oid(call->funccolcollations, i)));
	range->alias = makeAlias(binding->alias, NIL);
	item = addRangeTableEntryForFunction(pstate, list_make1("match"), list_make1(call->funcexpr),
										 list_make1(columns), range, false, true);
	item->p_names = makeAlias(binding->alias, call->funccolnames);
	reference->rtindex = item->p_rtindex;
	pstate->p_joinlist = list_make1(reference);
	pstate->p_namespace = list_make1(item);
	return (Node *) makeWholeRowVar(item->p_rte, item->p_rtindex, 0, false);
}

static Node *
bind_marker(ParseState *pstate, ColumnRef *star)
{
	GpmlBinding *binding = palloc0(sizeof(GpmlBinding));
	bool recorded;
	int depth = 0;

	/* The marker's query has a ParseState of its own, which took this hook from its parent. */
	Assert(pstate->parentParseState != NULL && list_length(pstate->p_rtable) == 1);
	pstate->p_pre_columnref_hook = pstate->parentParseState->p_pre_columnref_hook;
	binding->alias = linitial_node(RangeTblEntry, pstate->p_rtable)->eref->aliasname;
	pstate->p_rtable = pstate->p_joinlist = pstate->p_namespace = NIL;

	binding->span =
		gpml_restore_span(pstate->p_sourcetext, strVal(linitial(star->fields)), star->location);
	binding->graph = gpml_split_graph_table(binding->span, &binding->query);
	recorded = recording != NULL && recording->text == binding->span.text;
	binding->call = gpml_bind_match(
		pstate, gpml_lock_graph(binding->graph, AccessShareLock, false, binding->span.text),
		binding->query, recorded ? &binding->outer_names : NULL);
	refuse_unready_cte(binding->call->funcexpr, &depth);
	if (recorded)
		recording->bindings = lappend(recording->bindings, binding);
	return add_call(pstate, binding);
}

pg_noreturn static void refuse_marker(void);

static void
refuse_marker(void)
{
	ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("type %s.%s is for internal use only", GPML_SCHEMA, MARKER_TYPE));
}

static void
transform_subscript(SubscriptingRef *reference, List *indirection, ParseState *pstate, bool slice,
					bool assignment)
{
	Node *subscript = linitial_node(A_Indices, indirection)->uidx;

	if (subscript == NULL || !IsA(subscript, String))
		refuse_marker();
	reference->refrestype = INT4OID;
	reference->reftypmod = -1;
	pstate->p_pre_columnref_hook = bind_marker;
}

PG_FUNCTION_INFO_V1(gpml_marker_subscript);

/* No subscript outlives analysis, so none is ever made ready to run. */
Datum
gpml_marker_subscript(PG_FUNCTION_ARGS)
{
	static const SubscriptRoutines routines = {.transform = transform_subscript};

	PG_RETURN_POINTER(&routines);
}

PG_FUNCTION_INFO_V1(gpml_marker_io);

/* The type's only value is NULL. */
Datum
gpml_marker_io(PG_FUNCTION_ARGS)
{
	refuse_marker();
}

List *
gpml_record_bindings(RawStmt *statement, const char *text)
{
	Recording *outer = recording;
	Recording own = {text, NIL};

	recording = &own;
	PG_TRY();
	{
		gpml_dry_run(statement, text);
	}
	PG_FINALLY();
	{
		recording = outer;
	}
	PG_END_TRY();
	return own.bindings;
}
