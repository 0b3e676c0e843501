/*
 * index.c
 *		Chooses a B-tree for some quals, and reads through it.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/stratnum.h"
#include "access/tableam.h"
#include "catalog/pg_am.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "common/compat.h"
#include "store/read/direct.h"
#include "store/read/index.h"

/* A way to use an index. */
typedef struct Fit
{
	Relation index;
	int nkeys;
	ScanKeyData *keys;
	const Node **operands;
	int merit;
} Fit;

typedef struct IndexReader
{
	GpmlLeafReader head;
	Fit fit;
	IndexScanDesc scan;
	bool empty; /* an operand is NULL */
} IndexReader;

/* Both lists are on the leaf. */
typedef struct Request
{
	List *quals;
	List *extras; /* hints, and the branch's own quals */
	bool loose;
	bool barrier;
} Request;

static void
start_probe(GpmlReader *reader, const Datum *parameters, const bool *nulls)
{
	IndexReader *probe = (IndexReader *) reader;
	Fit *fit = &probe->fit;
	GpmlStore *store = reader->table->store;
	MemoryContext caller = MemoryContextSwitchTo(store->budget->context);

	probe->empty = false;
	for (int i = 0; i < fit->nkeys && !probe->empty; i++)
		fit->keys[i].sk_argument =
			gpml_operand_value(fit->operands[i], parameters, nulls, &probe->empty);
	if (probe->scan == NULL)
		probe->scan = index_beginscan(reader->table->source->leaves[probe->head.leaf].relation,
									  fit->index, store->snapshot, NULL, fit->nkeys, 0);
	if (!probe->empty)
		index_rescan(probe->scan, fit->keys, fit->nkeys, NULL, 0);
	MemoryContextSwitchTo(caller);
}

/* The index may keep what it allocates, so that must not lie in a caller's short-lived context. */
static bool
next_in_probe(GpmlReader *reader)
{
	IndexReader *probe = (IndexReader *) reader;
	const GpmlProjection *projection = &probe->head.projection;

	for (;;)
	{
		MemoryContext caller = MemoryContextSwitchTo(reader->table->store->budget->context);
		bool found = !probe->empty &&
					 index_getnext_slot(probe->scan, ForwardScanDirection, projection->slot);

		MemoryContextSwitchTo(caller);
		if (!found)
			break;
		if (gpml_take_tuple(reader, probe->head.leaf, projection))
			return true;
	}
	if (reader->table->source->nleaves > 1)
		ExecClearTuple(projection->slot);
	return false;
}

static void
close_probe(GpmlReader *reader)
{
	IndexReader *probe = (IndexReader *) reader;

	gpml_free_projection(&probe->head.projection);
	if (probe->scan)
		index_endscan(probe->scan);
	index_close(probe->fit.index, NoLock);
}

/* An index whose build left broken chains of updates serves only later transactions. */
static bool
is_usable(Relation index)
{
	return index->rd_rel->relam == BTREE_AM_OID && index->rd_index->indisvalid &&
		   (!index->rd_index->indcheckxmin ||
			TransactionIdPrecedes(HeapTupleHeaderGetXmin(index->rd_indextuple->t_data),
								  TransactionXmin));
}

/* Adds a key, if the qual compares this column of the index as it sorts.  Returns the strategy. */
static int
add_key(Fit *fit, int number, const Node *qual, const Request *request, bool equality_only)
{
	Relation index = fit->index;
	Oid operator_oid;
	const Var *column = gpml_split_comparison(qual, &operator_oid, &fit->operands[fit->nkeys]);
	Oid collation;
	int strategy;
	Oid types[2];

	if (column == NULL || column->varattno != index->rd_index->indkey.values[number] ||
		!op_in_opfamily(operator_oid, index->rd_opfamily[number]))
		return InvalidStrategy;
	collation = ((const OpExpr *) qual)->inputcollid;
	get_op_opfamily_properties(operator_oid, index->rd_opfamily[number], false, &strategy,
							   &types[0], &types[1]);
	if ((equality_only && strategy != BTEqualStrategyNumber) ||
		(OidIsValid(index->rd_indcollation[number]) &&
		 collation != index->rd_indcollation[number]) ||
		(request->barrier && !get_func_leakproof(get_opcode(operator_oid))))
		return InvalidStrategy;
	ScanKeyEntryInitialize(&fit->keys[fit->nkeys++], 0, (AttrNumber) (number + 1),
						   (StrategyNumber) strategy, types[1], collation, get_opcode(operator_oid),
						   0);
	return strategy;
}

/* The quals must all lie on the leading columns that something fixes.  The merit is 0 if not. */
static Fit
fit_index(Relation index, const Request *request)
{
	int ncolumns = IndexRelationGetNumberOfKeyAttributes(index);
	int room = list_length(request->quals) + ncolumns * list_length(request->extras) + 1;
	Fit fit = {index, 0, palloc(room * sizeof(ScanKeyData)), palloc(room * sizeof(Node *))};
	List *predicate = RelationGetIndexPredicate(index);
	Bitmapset *answered = NULL;
	int nfixed = 0;
	ListCell *cell;

	for (int i = 0; i < ncolumns; i++)
	{
		bool leading = nfixed == i;
		bool fixed = false;

		foreach(cell, leading ? request->quals : NIL)
		{
			if (bms_is_member(foreach_current_index(cell), answered) ||
				add_key(&fit, i, lfirst(cell), request, true) == InvalidStrategy)
				continue;
			answered = bms_add_member(answered, foreach_current_index(cell));
			fixed = true;
		}
		foreach(cell, request->extras)
		{
			int strategy = add_key(&fit, i, lfirst(cell), request, false);

			fixed = fixed || strategy == BTEqualStrategyNumber;
			fit.merit += strategy == InvalidStrategy ? 0 : leading ? 4 : 1;
		}
		nfixed += leading && fixed;
	}
	fit.merit += predicate != NIL ? 3 : 1;
	if ((bms_num_members(answered) < list_length(request->quals) &&
		 !(request->loose && nfixed == ncolumns && index->rd_index->indisunique)) ||
		(predicate != NIL &&
		 !predicate_implied_by(predicate, list_concat_copy(request->quals, request->extras),
							   false)))
		fit.merit = 0;
	return fit;
}

static Fit
best_fit(Relation relation, const Request *request)
{
	Fit best = {0};
	ListCell *cell;

	foreach(cell, RelationGetIndexList(relation))
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);
		Fit fit = is_usable(index) ? fit_index(index, request) : (Fit){index};
		Relation loser = fit.merit > best.merit ? best.index : index;

		if (fit.merit > best.merit)
			best = fit;
		if (loser)
			index_close(loser, AccessShareLock);
		if (best.index && request->extras == NIL)
			break;
	}
	return best;
}

GpmlReader *
gpml_index_reader_create(GpmlTable *table, int number, List *expressions, List *quals, List *hints,
						 bool loose)
{
	const GpmlLeaf *leaf = &table->source->leaves[number];
	Request request = {(List *) gpml_on_leaf(leaf, (Node *) quals), NIL, loose,
					   table->source->barrier};
	List *tests = NIL;
	IndexReader *probe;
	GpmlReader *reader;
	ListCell *cell;
	Fit fit;

	hints = (List *) gpml_on_leaf(leaf, (Node *) hints);
	request.extras = list_concat_copy(
		hints,
		(List *) eval_const_expressions(NULL, gpml_from_root(leaf, (Node *) leaf->branch->quals)));
	fit = best_fit(leaf->relation, &request);
	if (fit.index == NULL)
		return NULL;

	/* Nothing is looked up for a hidden edge.  Testing hints at once spares a visit to the heap. */
	if (table->definition->is_edge)
		tests = list_copy((List *) gpml_on_leaf(leaf, (Node *) table->source->veils));
	foreach(cell, hints)
	{
		if (gpml_cannot_fail(lfirst(cell)))
			tests = lappend(tests, lfirst(cell));
	}
	probe = palloc0(sizeof(IndexReader));
	reader = &probe->head.reader;
	probe->fit = fit;
	gpml_init_leaf_reader(&probe->head, table, number, expressions, tests);
	reader->start = start_probe;
	reader->next = next_in_probe;
	reader->close = close_probe;
	reader->description =
		psprintf("index %s", quote_identifier(RelationGetRelationName(fit.index)));
	reader->work = GPML_WORK_PROBE;
	return reader;
}
