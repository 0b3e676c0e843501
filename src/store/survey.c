/*
 * survey.c
 *		Finds out whether a column of numbers has flawed values.
 *
 * An image knows that of its rows.  Otherwise PostgreSQL is asked for a flawed
 * row, and may answer from a constraint, a condition or an index.
 */
#include "postgres.h"

#include <float.h>

#include "catalog/pg_am.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "common/flaws.h"
#include "store/cache/changes.h"
#include "store/cache/held.h"
#include "store/columns.h"
#include "store/policy.h"
#include "store/store.h"

typedef struct Verdict
{
	AttrNumber attribute;
	int flaws;
	bool found;
} Verdict;

/* The flaws of the edges in the image and of the local ones, or all if no image is in use. */
static int
edge_flaws(GpmlEdges *edges, const Var *column)
{
	const GpmlHeldColumn *held =
		edges->image && edges->state != GPML_EDGES_PROBING
			? gpml_find_held(edges->image, edges->table, (const Node *) column)
			: NULL;
	uint32 count = edges->nlocals;
	ItemPointerData *tids;
	GpmlReader *reader;
	int flaws;

	if (held == NULL || count == 0)
		return held ? held->flaws : GPML_ALL_FLAWS;
	tids = gpml_budget_alloc(edges->table->store->budget, CurrentMemoryContext,
							 count * sizeof(ItemPointerData), false);
	for (uint32 i = 0; i < count; i++)
		tids[i] = gpml_beyond_root(edges->table, edges->locals[i].row.tid);
	reader = gpml_read_tids(edges->table, list_make1((Var *) column), tids, count);
	for (flaws = held->flaws; reader->next(reader);)
		flaws |= gpml_flaw_of(reader->values[0], reader->nulls[0], getBaseType(column->vartype));
	pfree(tids);
	return flaws;
}

/* Of the visible rows on a page.  It takes no predicate lock. */
static int
flaws_on_page(GpmlTable *table, const Var *column, int number, BlockNumber block)
{
	const GpmlLeaf *leaf = &table->source->leaves[number];
	const Var *stored = gpml_plain_column(gpml_on_leaf(leaf, (const Node *) column));

	CHECK_FOR_INTERRUPTS();
	if (stored == NULL || leaf->relation->rd_rel->relam != HEAP_TABLE_AM_OID)
		return GPML_ALL_FLAWS;
	return gpml_page_flaws(leaf->relation, block, table->store->snapshot, stored->varattno,
						   getBaseType(column->vartype));
}

static int
flaws_on_pages(GpmlTable *table, const Var *column, const BlockNumber *pages, Size count)
{
	int flaws = 0;

	for (Size i = 0; i < count; i++)
	{
		int leaf = gpml_leaf_of(table->source, pages[i]);
		BlockNumber block = gpml_block_of(table->source, pages[i]);

		if (block < gpml_leaf_size(table->source, leaf))
			flaws |= flaws_on_page(table, column, leaf, block);
	}
	return flaws;
}

/*
 * No row of the result depends on a proof that costs are sound, so a serializable
 * search need not lock the table for it.  A large table of edges that the cache
 * lacks is left to the usual way, which locks it but also leads to its image.
 */
static int
flaws_without_locks(GpmlTable *table, const Var *column)
{
	GpmlDirt dirt;
	const GpmlImage *image =
		table->edges && gpml_peek_at_image(table->edges, &dirt) ? dirt.delta.image : NULL;
	const GpmlHeldColumn *held = image ? gpml_find_held(image, table, (const Node *) column) : NULL;
	GpmlPages dirty = {0};
	int flaws = 0;
	double work;

	if (held)
	{
		gpml_sweep_pages(&dirt, 0, DBL_MAX, &dirty);
		return held->flaws | flaws_on_pages(table, column, dirty.items, dirty.count) |
			   flaws_on_pages(table, column, gpml_image_part(image, GPML_PART_DANGLING),
							  gpml_count_dangling(image));
	}
	gpml_estimate_rows(table, &work);
	if (table->edges && work > 5 * GPML_WORK_SPARING)
		return GPML_ALL_FLAWS;
	for (int leaf = 0; leaf < table->source->nleaves; leaf++)
	{
		BlockNumber size = gpml_leaf_size(table->source, leaf);

		for (BlockNumber block = 0; block < size && flaws != GPML_ALL_FLAWS; block++)
			flaws |= flaws_on_page(table, column, leaf, block);
	}
	return flaws;
}

static Expr *
comparison(const Var *column, int strategy, const char *text)
{
	TypeCacheEntry *type =
		lookup_type_cache(getBaseType(column->vartype), TYPECACHE_BTREE_OPFAMILY);
	Expr *value = (Expr *) copyObject(column);
	Oid input;
	Oid parameter;

	getTypeInputInfo(type->type_id, &input, &parameter);
	if (column->vartype != type->type_id)
		value =
			(Expr *) makeRelabelType(value, type->type_id, -1, InvalidOid, COERCE_IMPLICIT_CAST);
	return make_opclause(
		get_opfamily_member(type->btree_opf, type->type_id, type->type_id, (int16) strategy),
		BOOLOID, false, value,
		(Expr *) makeConst(type->type_id, -1, InvalidOid, type->typlen,
						   OidInputFunctionCall(input, pstrdup(text), parameter, -1), false,
						   type->typbyval),
		InvalidOid, InvalidOid);
}

/* NaN sorts after infinity. */
static Expr *
is_flawed(const Var *column, int flaws)
{
	NullTest *is_null = makeNode(NullTest);
	List *tests = NIL;

	is_null->arg = (Expr *) copyObject(column);
	is_null->nulltesttype = IS_NULL;
	is_null->location = -1;
	if (flaws & GPML_FLAW_NULL)
		tests = lappend(tests, is_null);
	if (flaws & GPML_FLAW_NEGATIVE)
		tests = lappend(tests, comparison(column, BTLessStrategyNumber, "0"));
	else if (flaws & GPML_FLAW_INFINITE)
		tests = lappend(tests, comparison(column, BTLessEqualStrategyNumber, "-Infinity"));
	if (flaws & GPML_FLAW_INFINITE)
		tests = lappend(tests, comparison(column, BTGreaterEqualStrategyNumber, "Infinity"));
	return list_length(tests) > 1 ? make_orclause(tests) : linitial(tests);
}

static GpmlReader *
flawed_rows(GpmlTable *table, const Var *column, int flaws)
{
	List *quals = list_make1(is_flawed(column, flaws));
	int level = NewGUCNestLevel();
	GpmlReader *reader;

	set_config_option("constraint_exclusion", "on", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE,
					  true, 0, false);
	reader = gpml_restricted_reader_create(table, NIL, quals);
	AtEOXact_GUC(true, level);
	return reader;
}

/* Clears *certain, and errs towards yes, if the answer would take more than the effort. */
static bool
survey(GpmlTable *table, const Var *column, int flaws, double effort, bool *certain)
{
	GpmlEdges *edges = table->edges;
	GpmlReader *reader;

	if (edges && !edges->considered)
		gpml_consider_edges(edges);
	flaws &= edges ? edge_flaws(edges, column) : gpml_vertex_flaws(table->vertices, column);
	if (flaws == 0)
		return false;
	reader = flawed_rows(table, column, flaws);
	*certain = reader->work <= effort;
	if (!*certain)
		return true;
	if (table->store->sparing && table->direct &&
		reader->work > GPML_WORK_PLAN_START + GPML_WORK_COST_UNIT &&
		(flaws & flaws_without_locks(table, column)) == 0)
		return false;
	if (edges && edges->state == GPML_EDGES_PROBING)
	{
		gpml_weigh_scan(edges, reader->work);
		if ((flaws & edge_flaws(edges, column)) == 0)
			return false;
	}

	/* An image that knew the column would have spared this. */
	if (edges && (edges->image == NULL || edges->lacks_columns))
		edges->debt += reader->work;
	reader->start(reader, NULL, NULL);
	return reader->next(reader);
}

bool
gpml_store_may_have_by_now(GpmlStore *store, int index, const Var *column, int flaws, uint64 nedges)
{
	GpmlTable *table = gpml_store_table(store, index);
	bool probing = table->edges && table->edges->state == GPML_EDGES_PROBING;
	double effort = GPML_WORK_TRIVIAL +
					(double) nedges * (probing ? GPML_WORK_PROBED_ROW : GPML_WORK_EDGE_FETCH);
	bool certain = true;
	MemoryContext caller;
	Verdict *verdict;
	ListCell *cell;

	Assert(gpml_possible_flaws(getBaseType(column->vartype)) != 0);
	flaws &= gpml_possible_flaws(getBaseType(column->vartype));
	foreach(cell, table->verdicts)
	{
		verdict = lfirst(cell);
		if (verdict->attribute == column->varattno && verdict->flaws == flaws)
			return verdict->found;
	}
	caller = MemoryContextSwitchTo(store->budget->context);
	verdict = palloc(sizeof(Verdict));
	*verdict = (Verdict){column->varattno, flaws,
						 flaws != 0 && survey(table, column, flaws, effort, &certain)};
	if (certain)
		table->verdicts = lappend(table->verdicts, verdict);
	MemoryContextSwitchTo(caller);
	return verdict->found;
}
