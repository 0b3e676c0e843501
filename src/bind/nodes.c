/*
 * nodes.c
 *		Builds the pieces of the bound form, as the parser would from its text.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "parser/parse_collate.h"
#include "utils/fmgroids.h"

#include "bind/binder.h"
#include "common/compat.h"
#include "common/objects.h"

Oid
gpml_require_object(Oid object)
{
	if (OidIsValid(object))
		return object;
	if (OidIsValid(gpml_function_oid("match")))
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("graph query needs a later version of extension \"gpml\""),
				errhint("Run ALTER EXTENSION gpml UPDATE."));
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
			errmsg("extension \"gpml\" is not installed in this database"),
			errhint("Run CREATE EXTENSION gpml."));
}

FuncExpr *
gpml_make_call(const char *name, List *arguments)
{
	FuncExpr *call =
		makeFuncExpr(gpml_require_object(gpml_function_oid(name)), RECORDOID, arguments, InvalidOid,
					 DEFAULT_COLLATION_OID, COERCE_EXPLICIT_CALL);

	call->funcretset = true;
	return call;
}

Node *
gpml_make_graph(Oid graph)
{
	return (Node *) makeConst(REGCLASSOID, -1, InvalidOid, sizeof(Oid), ObjectIdGetDatum(graph),
							  false, true);
}

SubLink *
gpml_call_link(const RangeTblFunction *call)
{
	List *arguments = castNode(FuncExpr, call->funcexpr)->args;

	return list_nth_node(SubLink, arguments, gpml_calls(call->funcexpr, "match") ? 2 : 1);
}

void
gpml_add_column(RangeTblFunction *function, char *name, Oid type, int32 typmod, Oid collation)
{
	function->funccolcount++;
	function->funccolnames = lappend(function->funccolnames, makeString(name));
	function->funccoltypes = lappend_oid(function->funccoltypes, type);
	function->funccoltypmods = lappend_int(function->funccoltypmods, typmod);
	function->funccolcollations = lappend_oid(function->funccolcollations, collation);
}

void
gpml_add_function_entry(ParseState *pstate, const char *alias)
{
	RangeTblEntry *entry = makeNode(RangeTblEntry);

	entry->rtekind = RTE_FUNCTION;
	entry->alias = makeAlias(alias, NIL);
	entry->eref = makeAlias(alias, NIL);
	entry->inFromCl = true;
	pstate->p_rtable = lappend(pstate->p_rtable, entry);
}

void
gpml_set_function(ParseState *pstate, FuncExpr *function, const char *prefix, List *refs)
{
	RangeTblEntry *entry = linitial_node(RangeTblEntry, pstate->p_rtable);
	RangeTblFunction *call = makeNode(RangeTblFunction);
	ListCell *cell;

	function->funcretset = true;
	call->funcexpr = (Node *) function;
	assign_expr_collations(pstate, call->funcexpr);
	foreach(cell, refs)
	{
		const GpmlRef *ref = lfirst(cell);

		gpml_add_column(call, psprintf("%s%d", prefix, foreach_current_index(cell) + 1), ref->type,
						ref->typmod, ref->collation);
	}

	/* SQL has no way to write an empty column list. */
	if (refs == NIL)
		gpml_add_column(call, "unused", BOOLOID, -1, InvalidOid);
	entry->functions = list_make1(call);
	entry->eref->colnames = copyObject(call->funccolnames);
}

/* Selects from every entry of the range table. */
Query *
gpml_make_select(ParseState *pstate, List *targets)
{
	Query *query = makeNode(Query);
	ListCell *cell;

	query->commandType = CMD_SELECT;
	query->querySource = QSRC_ORIGINAL;
	query->canSetTag = true;
	gpml_set_range_table(query, pstate);
	query->jointree = makeFromExpr(NIL, NULL);
	for (int i = 1; i <= list_length(query->rtable); i++)
	{
		RangeTblRef *entry = makeNode(RangeTblRef);

		entry->rtindex = i;
		query->jointree->fromlist = lappend(query->jointree->fromlist, entry);
	}
	foreach(cell, targets)
		query->targetList =
			lappend(query->targetList,
					makeTargetEntry(lfirst(cell), foreach_current_index(cell) + 1,
									psprintf("e%d", foreach_current_index(cell) + 1), false));
	query->hasAggs = pstate->p_hasAggs;
	query->hasSubLinks = pstate->p_hasSubLinks;
	return query;
}

Node *
gpml_make_sublink(ParseState *pstate, SubLinkType type, Query *query)
{
	SubLink *link = makeNode(SubLink);

	link->subLinkType = type;
	link->subselect = (Node *) query;
	link->location = -1;
	pstate->p_hasSubLinks = true;
	return (Node *) link;
}

RangeTblFunction *
gpml_wrap_call(RangeTblFunction *call)
{
	ParseState *outer = make_parsestate(NULL);
	ParseState *pstate = make_parsestate(outer);
	RangeTblFunction *wrapper = palloc(sizeof(RangeTblFunction));
	RowExpr *row = makeNode(RowExpr);
	RangeTblEntry *entry;
	FuncExpr *unnest;

	Assert(gpml_calls(call->funcexpr, "match") || gpml_calls(call->funcexpr, "statements"));
	IncrementVarSublevelsUp(call->funcexpr, 1, 0);
	gpml_add_function_entry(pstate, "matches");
	entry = linitial(pstate->p_rtable);
	entry->functions = list_make1(call);
	entry->eref->colnames = copyObject(call->funccolnames);
	pstate->p_hasSubLinks = true;

	for (int i = 0; i < call->funccolcount; i++)
		row->args = lappend(row->args, makeVar(1, i + 1, list_nth_oid(call->funccoltypes, i),
											   list_nth_int(call->funccoltypmods, i),
											   list_nth_oid(call->funccolcollations, i), 0));
	row->row_typeid = RECORDOID;
	row->row_format = COERCE_EXPLICIT_CALL;
	row->colnames = copyObject(call->funccolnames);
	row->location = -1;

	unnest = makeFuncExpr(F_UNNEST_ANYARRAY, RECORDOID,
						  list_make1(gpml_make_sublink(outer, ARRAY_SUBLINK,
													   gpml_make_select(pstate, list_make1(row)))),
						  InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
	unnest->funcretset = true;
	*wrapper = *call;
	wrapper->funcexpr = (Node *) unnest;
	return wrapper;
}
