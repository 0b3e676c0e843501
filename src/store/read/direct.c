/*
 * direct.c
 *		Reads the leaves of direct tables through their access methods.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "storage/bufmgr.h"

#include "store/read/direct.h"

typedef struct LeafScan
{
	GpmlLeafReader head;
	TableScanDesc scan;
} LeafScan;

typedef struct Fetcher
{
	GpmlReader reader;
	List *expressions;
	const ItemPointerData *addresses; /* still to fetch */
	uint32 count;
	GpmlProjection *projections; /* by leaf; made at first use */
	BlockNumber *npages;
	GpmlProjection *latest;
} Fetcher;

static GpmlReader
make_reader(GpmlTable *table, List *expressions)
{
	return (GpmlReader){.table = table,
						.values = palloc(list_length(expressions) * sizeof(Datum)),
						.nulls = palloc(list_length(expressions) * sizeof(bool))};
}

static List *
branch_quals(const GpmlTable *table, int number)
{
	const GpmlLeaf *leaf = &table->source->leaves[number];

	return (List *) gpml_from_root(leaf, (Node *) leaf->branch->quals);
}

void
gpml_init_leaf_reader(GpmlLeafReader *head, GpmlTable *table, int leaf, List *expressions,
					  List *quals)
{
	Assert(table->direct && leaf < table->source->nleaves);
	*head = (GpmlLeafReader){make_reader(table, expressions), leaf,
							 gpml_make_projection(table, leaf, expressions, quals)};
}

/* Arrays are built in the order of the heap, so the scan begins at its first page. */
static void
start_scan(GpmlReader *reader, const Datum *parameters, const bool *nulls)
{
	LeafScan *leaf = (LeafScan *) reader;
	GpmlStore *store = reader->table->store;
	MemoryContext caller = MemoryContextSwitchTo(store->budget->context);

	if (leaf->scan)
		table_rescan(leaf->scan, NULL);
	else
		leaf->scan = table_beginscan_strat(reader->table->source->leaves[leaf->head.leaf].relation,
										   store->snapshot, 0, NULL, true, false);
	MemoryContextSwitchTo(caller);
}

static bool
next_in_scan(GpmlReader *reader)
{
	LeafScan *leaf = (LeafScan *) reader;

	while (table_scan_getnextslot(leaf->scan, ForwardScanDirection, leaf->head.projection.slot))
	{
		if (gpml_take_tuple(reader, leaf->head.leaf, &leaf->head.projection))
			return true;
	}
	return false;
}

static void
close_scan(GpmlReader *reader)
{
	LeafScan *leaf = (LeafScan *) reader;

	gpml_free_projection(&leaf->head.projection);
	if (leaf->scan)
		table_endscan(leaf->scan);
}

GpmlReader *
gpml_leaf_scan_create(GpmlTable *table, int number, List *expressions)
{
	LeafScan *leaf = palloc0(sizeof(LeafScan));
	GpmlReader *reader = &leaf->head.reader;

	gpml_init_leaf_reader(&leaf->head, table, number, expressions, branch_quals(table, number));
	reader->start = start_scan;
	reader->next = next_in_scan;
	reader->close = close_scan;
	reader->description = "full scan";
	return reader;
}

/* Only one leaf's slot at a time keeps a page pinned. */
static GpmlProjection *
turn_to_leaf(Fetcher *fetcher, int leaf)
{
	GpmlTable *table = fetcher->reader.table;
	GpmlProjection *projection = &fetcher->projections[leaf];

	if (projection->slot == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(table->store->budget->context);

		*projection =
			gpml_make_projection(table, leaf, fetcher->expressions, branch_quals(table, leaf));
		fetcher->npages[leaf] = RelationGetNumberOfBlocks(table->source->leaves[leaf].relation);
		MemoryContextSwitchTo(caller);
	}
	if (fetcher->latest && fetcher->latest != projection)
		ExecClearTuple(fetcher->latest->slot);
	fetcher->latest = projection;
	return projection;
}

static bool
next_by_address(GpmlReader *reader)
{
	Fetcher *fetcher = (Fetcher *) reader;
	const GpmlSource *source = reader->table->source;

	while (fetcher->count > 0)
	{
		ItemPointerData address = *fetcher->addresses++;
		ItemPointerData tid = gpml_tid_of(source, address);
		int leaf = gpml_leaf_of(source, ItemPointerGetBlockNumber(&address));
		const GpmlProjection *projection = turn_to_leaf(fetcher, leaf);

		CHECK_FOR_INTERRUPTS();
		fetcher->count--;
		if (ItemPointerGetBlockNumber(&tid) < fetcher->npages[leaf] &&
			table_tuple_fetch_row_version(source->leaves[leaf].relation, &tid,
										  reader->table->store->snapshot, projection->slot) &&
			gpml_take_tuple(reader, leaf, projection))
			return true;
	}
	if (fetcher->latest)
		ExecClearTuple(fetcher->latest->slot);
	return false;
}

static void
close_fetcher(GpmlReader *reader)
{
	for (int i = 0; i < reader->table->source->nleaves; i++)
		gpml_free_projection(&((Fetcher *) reader)->projections[i]);
}

GpmlReader *
gpml_fetcher_create(GpmlTable *table, List *expressions, const ItemPointerData *addresses,
					uint32 count)
{
	Fetcher *fetcher = palloc(sizeof(Fetcher));

	*fetcher = (Fetcher){make_reader(table, expressions),
						 list_copy(expressions),
						 addresses,
						 count,
						 palloc0(table->source->nleaves * sizeof(GpmlProjection)),
						 palloc(table->source->nleaves * sizeof(BlockNumber))};
	fetcher->reader.next = next_by_address;
	fetcher->reader.close = close_fetcher;
	return &fetcher->reader;
}
