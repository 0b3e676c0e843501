/*
 * lookahead.c
 *		Reads ahead on the outer side of a nested loop.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "executor/lookahead.h"

struct GpmlLookahead
{
	CustomScanState node;
	ExprState *key;
	ExprContext *key_context;
	TupleTableSlot *queue[GPML_MAX_LOOKAHEAD]; /* a ring; each is made at first use */
	int first;
	int count;
	bool exhausted;
};

static void
begin(CustomScanState *node, EState *estate, int eflags)
{
	GpmlLookahead *lookahead = (GpmlLookahead *) node;
	CustomScan *plan = (CustomScan *) node->ss.ps.plan;

	node->custom_ps = list_make1(ExecInitNode(linitial(plan->custom_plans), estate, eflags));
	lookahead->key = ExecInitExpr(linitial(plan->custom_exprs), &node->ss.ps);
	lookahead->key_context = CreateExprContext(estate);
	estate->es_param_exec_vals[linitial_int(plan->custom_private)].value =
		PointerGetDatum(lookahead);
}

GpmlLookahead *
gpml_find_lookahead(EState *estate, int parameter)
{
	return parameter < 0
			   ? NULL
			   : (GpmlLookahead *) DatumGetPointer(estate->es_param_exec_vals[parameter].value);
}

static TupleTableSlot *
read_child(GpmlLookahead *lookahead)
{
	TupleTableSlot *row =
		lookahead->exhausted ? NULL : ExecProcNode(linitial(lookahead->node.custom_ps));

	lookahead->exhausted = TupIsNull(row);
	return lookahead->exhausted ? NULL : row;
}

static bool
enqueue(GpmlLookahead *lookahead)
{
	EState *estate = lookahead->node.ss.ps.state;
	MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);
	TupleTableSlot **place =
		&lookahead->queue[(lookahead->first + lookahead->count) % GPML_MAX_LOOKAHEAD];
	TupleTableSlot *row = read_child(lookahead);

	Assert(lookahead->count < GPML_MAX_LOOKAHEAD);
	if (row && *place == NULL)
		*place = ExecInitExtraTupleSlot(
			estate, lookahead->node.ss.ss_ScanTupleSlot->tts_tupleDescriptor, &TTSOpsVirtual);
	if (row)
		ExecCopySlot(*place, row);
	lookahead->count += row != NULL;
	MemoryContextSwitchTo(caller);
	return row != NULL;
}

bool
gpml_key_ahead(GpmlLookahead *lookahead, int distance, NullableDatum *key)
{
	while (lookahead->count <= distance)
	{
		if (lookahead->count == GPML_MAX_LOOKAHEAD || !enqueue(lookahead))
			return false;
	}
	ResetExprContext(lookahead->key_context);
	lookahead->key_context->ecxt_scantuple =
		lookahead->queue[(lookahead->first + distance) % GPML_MAX_LOOKAHEAD];
	key->value = ExecEvalExprSwitchContext(lookahead->key, lookahead->key_context, &key->isnull);
	return true;
}

/* The row is a copy, so that it outlasts any reading ahead. */
static TupleTableSlot *
next_row(CustomScanState *node)
{
	GpmlLookahead *lookahead = (GpmlLookahead *) node;
	ExprContext *econtext = node->ss.ps.ps_ExprContext;
	TupleTableSlot *row =
		lookahead->count > 0 ? lookahead->queue[lookahead->first] : read_child(lookahead);

	if (row == NULL)
		return NULL;
	if (lookahead->count > 0)
	{
		lookahead->first = (lookahead->first + 1) % GPML_MAX_LOOKAHEAD;
		lookahead->count--;
	}
	ResetExprContext(econtext);
	econtext->ecxt_scantuple = ExecCopySlot(node->ss.ss_ScanTupleSlot, row);
	return node->ss.ps.ps_ProjInfo ? ExecProject(node->ss.ps.ps_ProjInfo)
								   : econtext->ecxt_scantuple;
}

static void
rescan(CustomScanState *node)
{
	GpmlLookahead *lookahead = (GpmlLookahead *) node;
	PlanState *child = linitial(node->custom_ps);

	lookahead->count = 0;
	lookahead->exhausted = false;
	if (node->ss.ps.chgParam)
		UpdateChangedParamSet(child, node->ss.ps.chgParam);
	if (child->chgParam == NULL)
		ExecReScan(child);
}

static void
end(CustomScanState *node)
{
	ExecEndNode(linitial(node->custom_ps));
}

static const CustomExecMethods exec_methods = {
	.CustomName = "Graph Lookahead",
	.BeginCustomScan = begin,
	.ExecCustomScan = next_row,
	.EndCustomScan = end,
	.ReScanCustomScan = rescan,
};

static Node *
create_state(CustomScan *plan)
{
	GpmlLookahead *lookahead = (GpmlLookahead *) newNode(sizeof(GpmlLookahead), T_CustomScanState);

	lookahead->node.methods = &exec_methods;
	return (Node *) lookahead;
}

const CustomScanMethods gpml_lookahead_methods = {
	.CustomName = "Graph Lookahead",
	.CreateCustomScanState = create_state,
};
