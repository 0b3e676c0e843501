/*
 * planned.c
 *		Reads element tables through plans that PostgreSQL makes.
 *
 * Privileges, row security, views, partitions and foreign tables thereby work
 * as in any query.  Each read starts the executor anew, so no node can keep a
 * result that belongs to other parameters, and partitions are pruned.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "common/compat.h"
#include "store/read/planned.h"

typedef struct PlannedReader
{
	GpmlReader reader;
	PlannedStmt *statement;
	ParamListInfo parameters;
	const GpmlBranch *branch; /* or NULL */
	int leaf;				  /* of the latest row */
	int ncolumns;
	MemoryContext context; /* of the current read */
	QueryDesc *query;	   /* or NULL */
} PlannedReader;

static set_rel_pathlist_hook_type previous_rel_hook;

static void
stop(GpmlReader *reader)
{
	PlannedReader *planned = (PlannedReader *) reader;
	QueryDesc *query = planned->query;

	if (query == NULL)
		return;
	planned->query = NULL;
	standard_ExecutorFinish(query);
	standard_ExecutorEnd(query);
	FreeQueryDesc(query);
	MemoryContextReset(planned->context);
}

static void
start(GpmlReader *reader, const Datum *parameters, const bool *nulls)
{
	PlannedReader *planned = (PlannedReader *) reader;
	Snapshot snapshot = reader->table->store->snapshot;
	MemoryContext caller;
	GpmlActing acting;

	stop(reader);
	gpml_set_parameters(planned->parameters, parameters, nulls);
	caller = MemoryContextSwitchTo(planned->context);
	PushActiveSnapshot(snapshot);
	planned->query = CreateQueryDesc(planned->statement, "graph search", GetActiveSnapshot(),
									 InvalidSnapshot, None_Receiver, planned->parameters, NULL, 0);
	acting = gpml_act_as(&reader->table->store->guard->opener);
	standard_ExecutorStart(planned->query, EXEC_FLAG_SKIP_TRIGGERS);
	gpml_stop_acting(acting);
	PopActiveSnapshot();
	MemoryContextSwitchTo(caller);
}

/* The last two columns are the row's table and TID. */
static ItemPointerData
address_of(PlannedReader *planned, const Datum *place)
{
	const GpmlSource *source = planned->reader.table->source;
	const GpmlBranch *branch = planned->branch;

	for (int i = 0;
		 RelationGetRelid(source->leaves[planned->leaf].relation) != DatumGetObjectId(place[0]);
		 i++)
	{
		if (i == branch->nleaves)
			elog(ERROR, "relation %u is not a part of the element table",
				 DatumGetObjectId(place[0]));
		planned->leaf = branch->first_leaf + i;
	}
	return gpml_row_address(source, planned->leaf, *(ItemPointer) DatumGetPointer(place[1]));
}

static bool
next(GpmlReader *reader)
{
	PlannedReader *planned = (PlannedReader *) reader;
	MemoryContext caller = MemoryContextSwitchTo(planned->query->estate->es_query_cxt);
	TupleTableSlot *slot;

	ResetPerTupleExprContext(planned->query->estate);
	slot = ExecProcNode(planned->query->planstate);
	MemoryContextSwitchTo(caller);
	if (TupIsNull(slot))
	{
		stop(reader);
		return false;
	}
	slot_getallattrs(slot);
	reader->values = slot->tts_values;
	reader->nulls = slot->tts_isnull;
	if (planned->branch)
		reader->tid = address_of(planned, slot->tts_values + planned->ncolumns);
	return true;
}

static bool
is_system_column(const Node *expression)
{
	return IsA(expression, Var) && ((const Var *) expression)->varattno < 0;
}

/* A row's place only tells rows apart, so reading it must not need a privilege. */
static Query *
make_query(GpmlTable *table, List *expressions, List *quals)
{
	List *targets = NIL;
	Query *query;
	ListCell *cell;

	foreach(cell, expressions)
		targets = lappend(targets, is_system_column(lfirst(cell)) ? makeBoolConst(false, true)
																  : lfirst(cell));
	query = gpml_element_query(table->definition, table->store->role, targets, quals);
	foreach(cell, expressions)
	{
		if (is_system_column(lfirst(cell)))
			((TargetEntry *) list_nth(query->targetList, foreach_current_index(cell)))->expr =
				copyObject((Expr *) lfirst(cell));
	}
	return query;
}

/* It is not rewritten: the branch and the veils are what rewriting gave. */
static Query *
make_branch_query(GpmlTable *table, const GpmlBranch *branch, List *expressions, List *quals)
{
	const GpmlSource *source = table->source;
	ParseState *pstate = make_parsestate(NULL);
	Query *query = makeNode(Query);
	RangeTblRef *reference = makeNode(RangeTblRef);
	RangeTblEntry *entry = addRangeTableEntryForRelation(pstate, branch->root, AccessShareLock,
														 NULL, branch->inherited, true)
							   ->p_rte;
	List *own =
		list_concat_copy(branch->quals, (List *) gpml_on_branch(branch, (Node *) source->veils));
	List *targets =
		list_concat_copy((List *) gpml_on_branch(branch, (Node *) expressions),
						 list_make2(gpml_system_column(TableOidAttributeNumber),
									gpml_system_column(SelfItemPointerAttributeNumber)));
	ListCell *cell;

	getRTEPermissionInfo(pstate->p_rteperminfos, entry)->checkAsUser = table->store->role;
	quals = (List *) gpml_on_branch(branch, (Node *) quals);
	if (source->barrier)
		entry->securityQuals = own;
	else
		quals = list_concat(own, quals);
	foreach(cell, targets)
		query->targetList =
			lappend(query->targetList,
					makeTargetEntry(lfirst(cell), foreach_current_index(cell) + 1, NULL, false));
	reference->rtindex = 1;
	query->commandType = CMD_SELECT;
	query->canSetTag = true;
	query->jointree =
		makeFromExpr(list_make1(reference), quals ? (Node *) make_ands_explicit(quals) : NULL);
	query->hasSubLinks = source->has_subqueries;
	gpml_set_range_table(query, pstate);
	return copyObject(query);
}

static const char *
describe_plan(const Plan *plan)
{
	Oid index = InvalidOid;

	if (IsA(plan, BitmapHeapScan))
		plan = plan->lefttree;
	if (IsA(plan, IndexScan))
		index = ((const IndexScan *) plan)->indexid;
	else if (IsA(plan, IndexOnlyScan))
		index = ((const IndexOnlyScan *) plan)->indexid;
	else if (IsA(plan, BitmapIndexScan))
		index = ((const BitmapIndexScan *) plan)->indexid;

	if (OidIsValid(index))
		return psprintf("index %s", quote_identifier(get_rel_name(index)));
	return IsA(plan, SeqScan) ? "full scan" : "planned scan";
}

/* A partition that was attached after the scan began would be in some of its plans only. */
static void
leave_out_late_parts(PlannerInfo *root, RelOptInfo *rel, Index varno, RangeTblEntry *entry)
{
	const ParamListInfoData *marker = root->glob->boundParams;

	if (marker && marker->parserSetupArg == &previous_rel_hook &&
		rel->reloptkind == RELOPT_OTHER_MEMBER_REL && entry->rtekind == RTE_RELATION &&
		gpml_guard_has(marker->paramFetchArg, root->append_rel_array[varno]->parent_reloid) &&
		!gpml_guard_has(marker->paramFetchArg, entry->relid))
		mark_dummy_rel(rel);
	if (previous_rel_hook)
		previous_rel_hook(root, rel, varno, entry);
}

void
gpml_planned_init(void)
{
	previous_rel_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = leave_out_late_parts;
}

/* An empty list of parameters tells the hook whose plan it is.  The snapshot decides what is
 * detached. */
static PlannedStmt *
make_plan(GpmlTable *table, Query *query)
{
	ParamListInfo marker = makeParamList(0);
	PlannedStmt *statement;

	marker->parserSetupArg = &previous_rel_hook;
	marker->paramFetchArg = table->store->guard;
	PushActiveSnapshot(table->store->snapshot);
	statement = standard_planner(query, NULL, 0, marker);
	PopActiveSnapshot();
	statement->jitFlags = 0;
	return statement;
}

static PlannedReader *
make_reader(GpmlTable *table, Query *query, List *quals)
{
	PlannedReader *planned = palloc0(sizeof(PlannedReader));

	planned->reader = (GpmlReader){.start = start, .next = next, .close = stop, .table = table};
	planned->statement = make_plan(table, query);
	planned->parameters = gpml_make_parameters(quals);
	planned->context =
		AllocSetContextCreate(CurrentMemoryContext, "gpml read", ALLOCSET_SMALL_SIZES);
	return planned;
}

GpmlReader *
gpml_planned_reader_create(GpmlTable *table, const GpmlBranch *branch, List *expressions,
						   List *quals)
{
	GpmlActing acting = gpml_act_as(&table->store->guard->opener);
	PlannedReader *planned =
		make_reader(table,
					branch ? make_branch_query(table, branch, expressions, quals)
						   : make_query(table, expressions, quals),
					quals);
	const Plan *plan = planned->statement->planTree;

	gpml_stop_acting(acting);

	/* The guard has checked them, as the owners of the views on the way. */
	if (branch)
		gpml_waive_rights(planned->statement);
	planned->ncolumns = list_length(expressions);
	Assert((branch != NULL) == table->direct);
	planned->branch = branch;
	planned->leaf = branch ? branch->first_leaf : 0;
	planned->reader.description = describe_plan(plan);
	planned->reader.rows = plan->plan_rows;
	planned->reader.work = table->remote && quals
							   ? GPML_WORK_ROUND_TRIP
							   : GPML_WORK_PLAN_START + plan->total_cost * GPML_WORK_COST_UNIT;
	return &planned->reader;
}

/* Two rows keep the planner from folding them into the qual. */
static Query *
make_test_query(List *columns, Expr *qual)
{
	Query *query = makeNode(Query);
	RangeTblEntry *entry = makeNode(RangeTblEntry);
	RangeTblRef *reference = makeNode(RangeTblRef);
	List *row = NIL;
	ListCell *cell;

	entry->rtekind = RTE_VALUES;
	entry->eref = makeAlias("row", NIL);
	foreach(cell, columns)
	{
		row = lappend(row, makeNullConst(exprType(lfirst(cell)), exprTypmod(lfirst(cell)),
										 exprCollation(lfirst(cell))));
		entry->coltypes = lappend_oid(entry->coltypes, exprType(lfirst(cell)));
		entry->coltypmods = lappend_int(entry->coltypmods, exprTypmod(lfirst(cell)));
		entry->colcollations = lappend_oid(entry->colcollations, exprCollation(lfirst(cell)));
		entry->eref->colnames = lappend(entry->eref->colnames, makeString("column"));
	}
	entry->values_lists = list_make2(row, row);
	reference->rtindex = 1;
	query->commandType = CMD_SELECT;
	query->canSetTag = query->hasSubLinks = true;
	query->rtable = list_make1(entry);
	query->jointree = makeFromExpr(list_make1(reference), NULL);
	query->targetList = list_make1(makeTargetEntry(qual, 1, NULL, false));
	return copyObject(query);
}

/* The plan is started and never run.  Its projection is used, on the caller's rows. */
GpmlReader *
gpml_planned_test_create(GpmlTable *table, Expr *qual)
{
	GpmlActing acting = gpml_act_as(&table->store->guard->opener);
	PlannedReader *planned = make_reader(table, make_test_query(table->columns, qual), NIL);

	gpml_stop_acting(acting);
	if (!IsA(planned->statement->planTree, ValuesScan))
		elog(ERROR, "unexpected plan for a policy of element table \"%s\"",
			 table->definition->alias);
	table->store->readers = lappend(table->store->readers, planned);
	start(&planned->reader, NULL, NULL);
	return &planned->reader;
}

bool
gpml_planned_test(GpmlReader *test, TupleTableSlot *row)
{
	const QueryDesc *query = ((PlannedReader *) test)->query;
	PlanState *scan = query->planstate;
	MemoryContext caller = MemoryContextSwitchTo(query->estate->es_query_cxt);
	bool isnull;
	Datum value;

	ResetExprContext(scan->ps_ExprContext);
	scan->ps_ExprContext->ecxt_scantuple = row;
	value = slot_getattr(scan->ps_ProjInfo ? ExecProject(scan->ps_ProjInfo) : row, 1, &isnull);
	MemoryContextSwitchTo(caller);
	return !isnull && DatumGetBool(value);
}
