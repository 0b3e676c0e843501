/*
 * direct.c
 *		Reads direct tables through their access methods.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/stratnum.h"
#include "access/tableam.h"
#include "catalog/pg_am.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "storage/bufmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "common/compat.h"
#include "store/read/direct.h"

typedef struct DirectReader
{
	GpmlReader reader;
	int ncolumns;
	AttrNumber last_attribute;
	GpmlProjection projection;
	TupleTableSlot *slot;
	TableScanDesc scan;

	ItemPointerData *tids; /* still to fetch */
	uint32 ntids;
	BlockNumber npages;

	Relation index;
	IndexScanDesc index_scan;
	int nkeys;
	ScanKeyData *keys;
	const Node **operands;
	bool empty; /* a parameter is NULL */
} DirectReader;

static inline bool
read_columns(DirectReader *direct)
{
	GpmlReader *reader = &direct->reader;

	CHECK_FOR_INTERRUPTS();
	if (direct->projection.context)
		ResetExprContext(direct->projection.context);
	slot_getsomeattrs(direct->slot, direct->last_attribute);
	for (int i = 0; i < direct->ncolumns; i++)
		reader->values[i] = gpml_project(&direct->projection, i, direct->slot, &reader->nulls[i]);
	reader->tid = direct->slot->tts_tid;
	return true;
}

/* Arrays are built in the order of the heap, so the scan begins at its first page. */
static void
start_scan(GpmlReader *reader, const Datum *parameters, const bool *nulls)
{
	DirectReader *direct = (DirectReader *) reader;
	GpmlStore *store = reader->table->store;
	MemoryContext caller = MemoryContextSwitchTo(store->budget->context);

	if (direct->scan)
		table_rescan(direct->scan, NULL);
	else
		direct->scan =
			table_beginscan_strat(reader->table->relation, store->snapshot, 0, NULL, true, false);
	MemoryContextSwitchTo(caller);
}

static bool
next_in_scan(GpmlReader *reader)
{
	DirectReader *direct = (DirectReader *) reader;

	return table_scan_getnextslot(direct->scan, ForwardScanDirection, direct->slot) &&
		   read_columns(direct);
}

static bool
next_by_tid(GpmlReader *reader)
{
	DirectReader *direct = (DirectReader *) reader;

	while (direct->ntids > 0)
	{
		ItemPointer tid = direct->tids++;

		CHECK_FOR_INTERRUPTS();
		direct->ntids--;
		if (ItemPointerGetBlockNumber(tid) < direct->npages &&
			table_tuple_fetch_row_version(reader->table->relation, tid,
										  reader->table->store->snapshot, direct->slot))
			return read_columns(direct);
	}
	return false;
}

static void
start_probe(GpmlReader *reader, const Datum *parameters, const bool *nulls)
{
	DirectReader *direct = (DirectReader *) reader;
	GpmlStore *store = reader->table->store;
	MemoryContext caller = MemoryContextSwitchTo(store->budget->context);

	direct->empty = false;
	for (int i = 0; i < direct->nkeys && !direct->empty; i++)
		direct->keys[i].sk_argument =
			gpml_operand_value(direct->operands[i], parameters, nulls, &direct->empty);
	if (direct->index_scan == NULL)
		direct->index_scan = index_beginscan(reader->table->relation, direct->index,
											 store->snapshot, NULL, direct->nkeys, 0);
	if (!direct->empty)
		index_rescan(direct->index_scan, direct->keys, direct->nkeys, NULL, 0);
	MemoryContextSwitchTo(caller);
}

/* The index may keep what it allocates, so that must not lie in a caller's short-lived context. */
static bool
next_in_probe(GpmlReader *reader)
{
	DirectReader *direct = (DirectReader *) reader;
	MemoryContext caller = MemoryContextSwitchTo(reader->table->store->budget->context);
	bool found = !direct->empty &&
				 index_getnext_slot(direct->index_scan, ForwardScanDirection, direct->slot);

	MemoryContextSwitchTo(caller);
	return found && read_columns(direct);
}

static void
close_direct(GpmlReader *reader)
{
	DirectReader *direct = (DirectReader *) reader;

	ExecDropSingleTupleTableSlot(direct->slot);
	if (direct->projection.context)
		FreeExprContext(direct->projection.context, true);
	if (direct->scan)
		table_endscan(direct->scan);
	if (direct->index_scan)
		index_endscan(direct->index_scan);
	if (direct->index)
		index_close(direct->index, NoLock);
}

static DirectReader *
make_direct(GpmlTable *table, List *expressions)
{
	DirectReader *direct = palloc0(sizeof(DirectReader));

	direct->reader = (GpmlReader){.start = start_scan,
								  .next = next_in_scan,
								  .close = close_direct,
								  .table = table,
								  .description = "full scan"};
	direct->ncolumns = list_length(expressions);
	direct->reader.values = palloc(direct->ncolumns * sizeof(Datum));
	direct->reader.nulls = palloc(direct->ncolumns * sizeof(bool));
	direct->projection = gpml_make_projection(table, expressions);
	for (int i = 0; i < direct->ncolumns; i++)
		direct->last_attribute = Max(direct->last_attribute, direct->projection.attributes[i]);
	direct->slot = table_slot_create(table->relation, NULL);
	return direct;
}

/* An index whose build left broken chains of updates serves only later transactions. */
static bool
is_usable(Relation index)
{
	return index->rd_rel->relam == BTREE_AM_OID && index->rd_index->indisvalid &&
		   RelationGetIndexPredicate(index) == NIL &&
		   (!index->rd_index->indcheckxmin ||
			TransactionIdPrecedes(HeapTupleHeaderGetXmin(index->rd_indextuple->t_data),
								  TransactionXmin));
}

/* Makes a scan key of the qual, if one compares this column of the index for equality. */
static bool
match_column(Relation index, int number, List *quals, ScanKey key, const Node **operand)
{
	ListCell *cell;

	foreach(cell, quals)
	{
		Oid operator_oid;
		const Var *column = gpml_split_comparison(lfirst(cell), &operator_oid, operand);
		Oid collation;
		int strategy;
		Oid types[2];

		if (column == NULL || column->varattno != index->rd_index->indkey.values[number] ||
			!op_in_opfamily(operator_oid, index->rd_opfamily[number]))
			continue;
		collation = ((OpExpr *) lfirst(cell))->inputcollid;
		get_op_opfamily_properties(operator_oid, index->rd_opfamily[number], false, &strategy,
								   &types[0], &types[1]);
		if (strategy != BTEqualStrategyNumber || (OidIsValid(index->rd_indcollation[number]) &&
												  collation != index->rd_indcollation[number]))
			continue;
		ScanKeyEntryInitialize(key, 0, (AttrNumber) (number + 1), BTEqualStrategyNumber, types[1],
							   collation, get_opcode(operator_oid), 0);
		return true;
	}
	return false;
}

/* Returns NULL unless the index answers all the quals, or for a loose reader finds one row. */
static GpmlReader *
try_index(GpmlTable *table, Relation index, List *expressions, List *quals, bool loose)
{
	int ncolumns = IndexRelationGetNumberOfKeyAttributes(index);
	ScanKeyData *keys = palloc(ncolumns * sizeof(ScanKeyData));
	const Node **operands = palloc(ncolumns * sizeof(Node *));
	DirectReader *direct;
	int nkeys = 0;

	while (nkeys < ncolumns && match_column(index, nkeys, quals, &keys[nkeys], &operands[nkeys]))
	{
		/* An index may name one column twice. */
		for (int i = 0; i < nkeys; i++)
		{
			if (index->rd_index->indkey.values[i] == index->rd_index->indkey.values[nkeys])
				return NULL;
		}
		nkeys++;
	}
	if (nkeys < list_length(quals) && !(loose && nkeys == ncolumns && index->rd_index->indisunique))
		return NULL;

	direct = make_direct(table, expressions);
	direct->reader.start = start_probe;
	direct->reader.next = next_in_probe;
	direct->reader.description =
		psprintf("index %s", quote_identifier(RelationGetRelationName(index)));
	direct->reader.work = GPML_WORK_PROBE;
	direct->index = index;
	direct->nkeys = nkeys;
	direct->keys = keys;
	direct->operands = operands;
	return &direct->reader;
}

GpmlReader *
gpml_direct_reader_create(GpmlTable *table, List *expressions, List *quals, bool loose)
{
	ListCell *cell;

	Assert(table->direct);
	if (quals == NIL)
		return &make_direct(table, expressions)->reader;

	foreach(cell, RelationGetIndexList(table->relation))
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);
		GpmlReader *reader =
			is_usable(index) ? try_index(table, index, expressions, quals, loose) : NULL;

		if (reader)
			return reader;
		index_close(index, AccessShareLock);
	}
	return NULL;
}

void
gpml_turn_to_tids(GpmlReader *reader, ItemPointerData *tids, uint32 count)
{
	DirectReader *direct = (DirectReader *) reader;

	Assert(reader->next == next_in_scan);
	reader->next = next_by_tid;
	direct->tids = tids;
	direct->ntids = count;
	direct->npages = count > 0 ? RelationGetNumberOfBlocks(reader->table->relation) : 0;
}
