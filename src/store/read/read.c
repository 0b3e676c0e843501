/*
 * read.c
 *		Chooses the readers for the parts of a table, and strings them together.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/plancat.h"
#include "utils/partcache.h"

#include "store/read/direct.h"
#include "store/read/index.h"
#include "store/read/planned.h"
#include "store/read/read.h"
#include "store/read/unnest.h"

/* Reads one reader's rows after another's. */
typedef struct Chain
{
	GpmlReader reader;
	List *links;
	int current;
	const Datum *parameters;
	const bool *nulls;
} Chain;

static void
start_chain(GpmlReader *reader, const Datum *parameters, const bool *nulls)
{
	Chain *chain = (Chain *) reader;
	GpmlReader *first = chain->links ? linitial(chain->links) : NULL;

	chain->current = 0;
	chain->parameters = parameters;
	chain->nulls = nulls;
	if (first)
		first->start(first, parameters, nulls);
}

static bool
next_in_chain(GpmlReader *reader)
{
	Chain *chain = (Chain *) reader;

	while (chain->current < list_length(chain->links))
	{
		GpmlReader *link = list_nth(chain->links, chain->current);

		if (link->next(link))
		{
			reader->values = link->values;
			reader->nulls = link->nulls;
			reader->tid = link->tid;
			return true;
		}
		if (++chain->current < list_length(chain->links))
		{
			link = list_nth(chain->links, chain->current);
			link->start(link, chain->parameters, chain->nulls);
		}
	}
	return false;
}

static GpmlReader *
chain_of(GpmlTable *table, List *links)
{
	Chain *chain;
	bool indexed = true;
	ListCell *cell;

	if (list_length(links) == 1)
		return linitial(links);
	chain = palloc0(sizeof(Chain));
	chain->reader = (GpmlReader){.start = start_chain, .next = next_in_chain, .table = table};
	chain->links = links;
	foreach(cell, links)
	{
		const GpmlReader *link = lfirst(cell);

		chain->reader.work += link->work;
		indexed = indexed && strncmp(link->description, "index ", strlen("index ")) == 0;
	}
	chain->reader.description =
		psprintf("%s of %d parts", indexed ? "indexes" : "scans", list_length(links));
	return &chain->reader;
}

static GpmlReader *
owned(GpmlTable *table, GpmlReader *reader)
{
	if (reader)
		table->store->readers = lappend(table->store->readers, reader);
	return reader;
}

static bool
is_ruled_out(const GpmlLeaf *leaf, List *hints)
{
	return hints != NIL && leaf->relation->rd_rel->relispartition &&
		   predicate_refuted_by((List *) eval_const_expressions(
									NULL, (Node *) RelationGetPartitionQual(leaf->relation)),
								(List *) gpml_on_leaf(leaf, (Node *) hints), false);
}

/* A plan can pick the partition for each value, which beats asking many that have nothing. */
static bool
pruning_pays(const GpmlBranch *branch, List *quals, int nleaves)
{
	const PartitionKeyData *key = RelationGetPartitionKey(branch->root);
	ListCell *cell;

	if (key == NULL || nleaves * GPML_WORK_PROBE <= 2 * GPML_WORK_PLAN_START)
		return false;
	foreach(cell, pull_vars_of_level(gpml_on_branch(branch, (Node *) quals), 0))
	{
		if (lfirst_node(Var, cell)->varattno == key->partattrs[0])
			return true;
	}
	return false;
}

/* Each leaf is read by itself if all can be. */
static List *
branch_readers(GpmlTable *table, const GpmlBranch *branch, List *expressions, List *quals,
			   List *hints, bool loose)
{
	List *leaves = NIL;
	List *readers = NIL;
	ListCell *cell;

	for (int i = branch->first_leaf; i < branch->first_leaf + branch->nleaves; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (!is_ruled_out(&table->source->leaves[i], hints))
			leaves = lappend_int(leaves, i);
	}
	foreach(cell, pruning_pays(branch, quals, list_length(leaves)) ? NIL : leaves)
	{
		GpmlReader *reader = quals ? gpml_index_reader_create(table, lfirst_int(cell), expressions,
															  quals, hints, loose)
								   : gpml_leaf_scan_create(table, lfirst_int(cell), expressions);

		CHECK_FOR_INTERRUPTS();
		if (owned(table, reader) == NULL)
			break;
		readers = lappend(readers, reader);
	}
	if (list_length(readers) == list_length(leaves))
		return readers;
	return list_make1(owned(table, gpml_planned_reader_create(table, branch, expressions,
															  list_concat_copy(quals, hints))));
}

static GpmlReader *
read_stored_rows(GpmlTable *table, List *expressions, List *quals, List *hints, bool loose)
{
	List *readers = NIL;
	ListCell *cell;

	foreach(cell, table->source->branches)
		readers = list_concat(
			readers, branch_readers(table, lfirst(cell), expressions, quals, hints, loose));
	return chain_of(table, readers);
}

static GpmlReader *
read_elements(GpmlTable *table, List *expressions, List *quals, List *hints)
{
	GpmlStoredRead stored;
	GpmlReader *reader = gpml_unnester_create(table, expressions, quals, &stored);
	ListCell *cell;

	foreach(cell, hints)
	{
		if (gpml_reads_element(gpml_on_branch(linitial(table->source->branches), lfirst(cell))))
			hints = foreach_delete_current(hints, cell);
	}
	gpml_unnest_from(reader,
					 read_stored_rows(table, stored.expressions, stored.quals, hints, false));
	if (stored.quals == NIL)
		gpml_estimate_rows(table, &reader->work);
	return reader;
}

static GpmlReader *
create_reader(GpmlTable *table, List *expressions, List *quals, bool restricted, bool loose)
{
	GpmlStore *store = table->store;
	MemoryContext caller = MemoryContextSwitchTo(store->budget->context);
	List *hints = restricted && store->restriction
					  ? store->restriction(store->restriction_argument, table->definition->index)
					  : NIL;
	GpmlReader *reader;

	if (table->direct && hints != NIL)
	{
		GpmlActing acting = gpml_act_as(&store->guard->opener);

		hints = make_ands_implicit(expression_planner(make_ands_explicit(hints)));
		gpml_stop_acting(acting);
	}
	if (gpml_unnested_array(table->source))
		reader = read_elements(table, expressions, quals, hints);
	else if (table->direct)
		reader = read_stored_rows(table, expressions, quals, hints, loose);
	else
		reader = owned(table, gpml_planned_reader_create(table, NULL, expressions,
														 list_concat_copy(quals, hints)));
	MemoryContextSwitchTo(caller);
	return reader;
}

GpmlReader *
gpml_reader_create(GpmlTable *table, List *expressions, List *quals, bool loose)
{
	return create_reader(table, expressions, quals, false, loose);
}

GpmlReader *
gpml_restricted_reader_create(GpmlTable *table, List *expressions, List *quals)
{
	return create_reader(table, expressions, quals, table->definition->is_edge, false);
}

GpmlReader *
gpml_read_tids(GpmlTable *table, List *expressions, const ItemPointerData *tids, uint32 count)
{
	MemoryContext caller = MemoryContextSwitchTo(table->store->budget->context);
	GpmlStoredRead stored = {expressions};
	GpmlReader *unnester = gpml_unnested_array(table->source)
							   ? gpml_unnester_create(table, expressions, NIL, &stored)
							   : NULL;
	GpmlReader *reader = owned(table, gpml_fetcher_create(table, stored.expressions, tids, count));

	if (unnester)
		gpml_unnest_from(unnester, reader);
	MemoryContextSwitchTo(caller);
	return unnester ? unnester : reader;
}

/* A branch's quals are taken to pass every row, which errs towards probing. */
double
gpml_estimate_rows(GpmlTable *table, double *work)
{
	double total = 0;

	if (!table->direct)
	{
		const GpmlReader *reader = gpml_reader_create(table, NIL, NIL, false);

		*work = reader->work;
		return reader->rows;
	}
	for (int i = 0; i < table->source->nleaves; i++)
	{
		BlockNumber pages;
		double rows;
		double visible;

		estimate_rel_size(table->source->leaves[i].relation, NULL, &pages, &rows, &visible);
		total += rows;
	}
	if (gpml_unnested_array(table->source))
		total *= gpml_elements_per_row(table->source);
	*work = total * GPML_WORK_SCANNED_ROW;
	return total;
}
