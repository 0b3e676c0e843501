/*
 * index.c
 *		Chooses a B-tree for some quals, and reads through it.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/itup.h"
#include "access/relscan.h"
#include "access/stratnum.h"
#include "access/sysattr.h"
#include "access/tableam.h"
#include "access/visibilitymap.h"
#include "catalog/pg_am.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "storage/bufmgr.h"
#include "storage/predicate.h"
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
	bool covers; /* it has every column that is read */
} Fit;

typedef struct IndexReader
{
	GpmlLeafReader head;
	Fit fit;
	IndexScanDesc scan;
	bool empty; /* an operand is NULL */
	Buffer map; /* of visibility */
} IndexReader;

/* Both lists are on the leaf. */
typedef struct Request
{
	List *quals;
	List *extras; /* hints, and the branch's own quals */
	bool loose;
	bool barrier;
	List *tests; /* that each row must pass, in this order */
	List *read;	 /* expressions; NIL unless the index alone may answer */
} Request;

/* An index on a name holds a cstring. */
static inline bool
returns_column(Relation index, Relation table, int number)
{
	return TupleDescAttr(RelationGetDescr(index), number)->atttypid ==
		   TupleDescAttr(RelationGetDescr(table), index->rd_index->indkey.values[number] - 1)
			   ->atttypid;
}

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
	{
		probe->scan = index_beginscan(reader->table->source->leaves[probe->head.leaf].relation,
									  fit->index, store->snapshot, NULL, fit->nkeys, 0);
		probe->scan->xs_want_itup = fit->covers;
	}
	if (!probe->empty)
		index_rescan(probe->scan, fit->keys, fit->nkeys, NULL, 0);
	MemoryContextSwitchTo(caller);
}

static void
release_map(IndexReader *probe)
{
	if (BufferIsValid(probe->map))
		ReleaseBuffer(probe->map);
	probe->map = InvalidBuffer;
}

/* The other columns are NULL. */
static void
store_index_tuple(IndexScanDesc scan, TupleTableSlot *slot)
{
	const FormData_pg_index *index = scan->indexRelation->rd_index;

	ExecStoreAllNullTuple(slot);
	for (int i = 0; i < index->indnatts; i++)
	{
		int column = index->indkey.values[i] - 1;

		if (column >= 0 && returns_column(scan->indexRelation, scan->heapRelation, i))
			slot->tts_values[column] =
				index_getattr(scan->xs_itup, i + 1, scan->xs_itupdesc, &slot->tts_isnull[column]);
	}
	slot->tts_tid = scan->xs_heaptid;
}

/* As in an index-only scan, a page that is all-visible need not be visited. */
static bool
next_visible(IndexReader *probe, TupleTableSlot *slot)
{
	IndexScanDesc scan = probe->scan;
	GpmlTable *table = probe->head.reader.table;

	while (index_getnext_tid(scan, ForwardScanDirection) != NULL)
	{
		BlockNumber page = ItemPointerGetBlockNumber(&scan->xs_heaptid);

		CHECK_FOR_INTERRUPTS();
		if (probe->fit.covers && table->takes_roots &&
			VM_ALL_VISIBLE(scan->heapRelation, page, &probe->map))
		{
			PredicateLockPage(scan->heapRelation, page, scan->xs_snapshot);
			store_index_tuple(scan, slot);
			table->has_roots = true;
			return true;
		}
		if (index_fetch_heap(scan, slot))
			return true;
	}
	return false;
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
		bool found = !probe->empty && next_visible(probe, projection->slot);

		MemoryContextSwitchTo(caller);
		if (!found)
			break;
		if (gpml_take_tuple(reader, probe->head.leaf, projection))
			return true;
	}
	if (reader->table->source->nleaves > 1)
	{
		ExecClearTuple(projection->slot);
		release_map(probe);
	}
	return false;
}

static void
close_probe(GpmlReader *reader)
{
	IndexReader *probe = (IndexReader *) reader;

	gpml_free_projection(&probe->head.projection);
	release_map(probe);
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

static bool
covers(Relation index, Relation table, List *expressions)
{
	Bitmapset *columns = NULL;

	pull_varattnos((Node *) expressions, 1, &columns);
	for (int i = 0; i < index->rd_index->indnatts; i++)
	{
		if (index->rd_index->indkey.values[i] > 0 && returns_column(index, table, i))
			columns = bms_del_member(columns, index->rd_index->indkey.values[i] -
												  FirstLowInvalidHeapAttributeNumber);
	}
	return bms_is_empty(columns);
}

/* A row that a partial index has found need not be tested for its condition. */
static List *
tests_for(Relation index, List *tests)
{
	List *predicate = RelationGetIndexPredicate(index);
	List *needed = NIL;
	ListCell *cell;

	foreach(cell, tests)
	{
		if (predicate == NIL || contain_mutable_functions(lfirst(cell)) ||
			!predicate_implied_by(list_make1(lfirst(cell)), predicate, false))
			needed = lappend(needed, lfirst(cell));
	}
	return needed;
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
		Relation loser;

		fit.covers =
			fit.merit > 0 && request->read != NIL &&
			covers(index, relation, list_make2(request->read, tests_for(index, request->tests)));
		fit.merit = 2 * fit.merit + fit.covers;
		loser = fit.merit > best.merit ? best.index : index;
		if (fit.merit > best.merit)
			best = fit;
		if (loser)
			index_close(loser, AccessShareLock);
		if (best.index && request->extras == NIL && (best.covers || request->read == NIL))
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
	IndexReader *probe;
	GpmlReader *reader;
	ListCell *cell;
	Fit fit;

	hints = (List *) gpml_on_leaf(leaf, (Node *) hints);
	request.extras = list_concat_copy(
		hints,
		(List *) eval_const_expressions(NULL, gpml_from_root(leaf, (Node *) leaf->branch->quals)));
	request.tests = list_copy((List *) gpml_from_root(leaf, (Node *) leaf->branch->quals));

	if (table->definition->is_edge && table->source->has_subqueries)
		return NULL;

	/* Nothing is looked up for a hidden edge.  Testing hints at once spares a visit to the heap. */
	if (table->definition->is_edge)
		request.tests =
			list_concat(request.tests, (List *) gpml_on_leaf(leaf, (Node *) table->source->veils));
	foreach(cell, hints)
	{
		if (gpml_cannot_fail(lfirst(cell)))
			request.tests = lappend(request.tests, lfirst(cell));
	}
	if (table->takes_roots && leaf->relation->rd_rel->relam == HEAP_TABLE_AM_OID)
		request.read = (List *) gpml_on_leaf(leaf, (Node *) expressions);
	fit = best_fit(leaf->relation, &request);
	if (fit.index == NULL)
		return NULL;

	probe = palloc0(sizeof(IndexReader));
	reader = &probe->head.reader;
	probe->fit = fit;
	gpml_init_leaf_reader(&probe->head, table, number, expressions,
						  tests_for(fit.index, request.tests));
	reader->start = start_probe;
	reader->next = next_in_probe;
	reader->close = close_probe;
	reader->description =
		psprintf("index %s", quote_identifier(RelationGetRelationName(fit.index)));
	reader->work = GPML_WORK_PROBE;
	return reader;
}
