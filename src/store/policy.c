/*
 * policy.c
 *		Decides when an edge table stops being probed.
 *
 * A query probes until that has cost as much as getting the arrays would: by
 * reading an image's dirty pages, or by building.  So it never does much more
 * than twice the least work.  The same rule holds across queries: what a good
 * image would have saved is added up, and whoever finds that it has come to the
 * cost of a build makes one.
 */
#include "postgres.h"

#include <float.h>

#include "access/xact.h"

#include "catalog/unique.h"
#include "common/settings.h"
#include "store/build.h"
#include "store/cache/debt.h"
#include "store/cache/file.h"
#include "store/cache/held.h"
#include "store/columns.h"
#include "store/overlay.h"
#include "store/policy.h"
#include "store/probe.h"

/* The size of a remote table is often a guess, so it gets this many requests first. */
#define MIN_REMOTE_PROBES 64

/* A probe that costs this share of a build is a scan, and only so many builds' worth are made. */
#define SCANS_PER_BUILD 20
#define MAX_WASTED_BUILDS 4

/* A transaction that writes would mostly find its own pages, which cannot go into a delta yet. */
#define WRITERS_DISCOUNT 8

static const char *
why_unshareable(GpmlEdges *edges)
{
	GpmlTable *table = edges->table;
	const char *reason = gpml_why_unshareable(table);

	for (int which = GPML_SOURCE; which <= GPML_DESTINATION && reason == NULL; which++)
	{
		const GpmlEdgeEnd *end = &table->definition->ends[which];
		GpmlTable *vertices = edges->sides[which].vertices->table;

		reason = gpml_why_unshareable(vertices);
		if (reason == NULL &&
			!(gpml_on_all_branches(table->source, (Node *) end->edge_values, gpml_is_fixed) &&
			  (gpml_end_is_the_key(vertices->definition, end) ||
			   gpml_on_all_branches(vertices->source, (Node *) end->vertex_values, gpml_is_fixed))))
			reason = "an end is computed in a way that can change";
	}
	return reason;
}

static bool
is_by_key(const GpmlEdges *edges, GpmlEnd end)
{
	return gpml_end_is_the_key(edges->sides[end].vertices->table->definition,
							   &edges->table->definition->ends[end]);
}

/* Returns false unless both vertex tables are shared. */
static bool
name_image(GpmlEdges *edges)
{
	StringInfoData more;

	initStringInfo(&more);
	for (int which = GPML_SOURCE; which <= GPML_DESTINATION; which++)
	{
		const GpmlEdgeEnd *end = &edges->table->definition->ends[which];

		if (is_by_key(edges, which))
			continue;
		appendStringInfoChar(&more, (char) which);
		gpml_describe_expressions(&more, edges->sides[which].vertices->table->source,
								  end->vertex_values);
		gpml_describe_key_type(&more, gpml_side_lookup(&edges->sides[which])->key_type);
	}
	edges->name = gpml_image_name(edges->table, gpml_edge_expressions(edges), &more);
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		edges->name.vertices[end] = edges->sides[end].vertices->serial;
	return edges->name.vertices[GPML_SOURCE] != 0 && edges->name.vertices[GPML_DESTINATION] != 0;
}

/* An image of vertices follows only their keys, so it cannot tell what a change did to other
 * columns. */
static bool
referenced_columns_may_differ(GpmlEdges *edges)
{
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		GpmlVertices *vertices = edges->sides[end].vertices;

		if (vertices->image == NULL || is_by_key(edges, end))
			continue;
		gpml_complete_vertices(vertices);
		if (!gpml_image_is_exact(vertices))
		{
			edges->changed_vertices = vertices;
			return true;
		}
	}
	return false;
}

static bool
lacks_columns(const GpmlEdges *edges, const GpmlImage *image)
{
	ListCell *cell;

	foreach(cell, image->ncolumns < GPML_MAX_HELD_COLUMNS ? gpml_wanted_columns(edges->table) : NIL)
	{
		if (gpml_find_held(image, edges->table, lfirst(cell)) == NULL)
			return true;
	}
	return false;
}

static double
work_for_vertices(GpmlEdges *edges, double *rows)
{
	const GpmlVertices *counted = NULL;
	double work = 0;

	*rows = 0;
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		double more_rows;

		if (edges->sides[end].vertices == counted)
			continue;
		counted = edges->sides[end].vertices;
		work += gpml_work_to_complete(edges->sides[end].vertices, &more_rows);
		*rows += more_rows;
	}
	return work;
}

static double
work_to_rebuild(const GpmlImage *image)
{
	return (double) image->nrows * 2 * GPML_WORK_BUILT_EDGE + GPML_WORK_TRIVIAL;
}

static double
work_for_dangling(const GpmlEdges *edges)
{
	return gpml_has_new_vertices(edges)
			   ? (double) gpml_count_dangling(edges->image) * GPML_WORK_DIRTY_PAGE
			   : 0;
}

static void
estimate_finish(GpmlEdges *edges)
{
	double work;

	edges->finish_work = work_for_vertices(edges, &edges->vertex_rows);
	if (edges->image)
	{
		edges->finish_work += Min(gpml_dirt_work(&edges->dirt), 4 * work_to_rebuild(edges->image)) +
							  work_for_dangling(edges);
		return;
	}
	edges->rows = gpml_estimate_rows(edges->table, &work);
	edges->finish_work +=
		work + edges->rows * (edges->table->direct ? GPML_WORK_BUILT_EDGE : GPML_WORK_LOCAL_EDGE);
}

static bool
is_worth_sharing(GpmlEdges *edges)
{
	if (edges->why_unshared == NULL &&
		!gpml_cache_could_hold((Size) (edges->rows * GPML_SIZE_EDGE)))
		edges->why_unshared = "larger than gpml.cache_size";
	return edges->why_unshared == NULL;
}

/* Arrays that stay the query's own leave the search half of its memory, if probes are any good. */
static Size
memory_to_spare(GpmlEdges *edges)
{
	bool good_probes = false;

	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		good_probes =
			good_probes || (edges->sides[end].probe &&
							edges->sides[end].probe->work * SCANS_PER_BUILD < edges->finish_work);
	return good_probes && !(edges->table->direct && is_worth_sharing(edges))
			   ? edges->table->store->budget->limit / 2
			   : 0;
}

static bool
build_fits(GpmlEdges *edges)
{
	double per_edge = !edges->table->direct		? GPML_SIZE_LOCAL_EDGE
					  : is_worth_sharing(edges) ? GPML_SIZE_EDGE
												: 2 * GPML_SIZE_EDGE;
	double kept = edges->rows * (edges->table->direct ? GPML_SIZE_EDGE : per_edge) +
				  (double) memory_to_spare(edges);

	return gpml_budget_allows(
		edges->table->store->budget,
		(Size) Min(Max(edges->rows * per_edge, kept) + edges->vertex_rows * GPML_SIZE_VERTEX,
				   1e18));
}

/* Returns false if the table proves too large. */
static bool
build(GpmlEdges *edges)
{
	edges->state = GPML_EDGES_BUILT;
	if (!edges->table->direct)
		return gpml_build_local_arrays(edges, memory_to_spare(edges));
	gpml_pass_roots(edges);

	for (int end = GPML_SOURCE; end <= GPML_DESTINATION && is_worth_sharing(edges); end++)
		gpml_share_vertices(edges->sides[end].vertices);
	if (edges->why_unshared == NULL && !name_image(edges))
		edges->why_unshared = "its vertices could not be shared";
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION && edges->why_unshared == NULL; end++)
	{
		if (edges->sides[end].lookup->alike.count > 0)
			edges->why_unshared = "an end finds several vertices";
	}
	edges->image = gpml_build_image(edges);
	if (edges->image)
		gpml_use_image(edges, true);
	return edges->image != NULL;
}

/* Raises the error for a duplicate key at either end, if there is one. */
static void
refuse_doubled(const GpmlEdges *edges)
{
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		const GpmlVertices *vertices = edges->sides[end].vertices;

		if (vertices->doubled.count > 0)
			gpml_refuse_doubled(vertices, (GpmlId) gpml_word_at(&vertices->doubled, 0));
	}
}

/* Returns false if a key is duplicated.  Only probes then fail just where the search reaches it. */
static bool
complete_ends(GpmlEdges *edges)
{
	bool sound = true;

	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		if (edges->image)
			gpml_complete_vertices(edges->sides[end].vertices);
		else
			gpml_complete_lookup(gpml_side_lookup(&edges->sides[end]));
		sound = sound && edges->sides[end].vertices->doubled.count == 0;
	}
	return sound;
}

/* The columns that it held are to be held again, so that queries do not undo each other. */
static void
drop_image(GpmlEdges *edges, bool replace)
{
	for (int i = 0; i < edges->image->ncolumns && replace; i++)
	{
		Node *expression = gpml_held_expression(edges->table, edges->image, i);

		if (expression)
			edges->held_before = lappend(edges->held_before, expression);
	}
	edges->replaced = replace ? edges->serial : 0;
	gpml_cache_release(edges->image, edges->table->store->budget->context);
	edges->image = NULL;
	edges->dirt = (GpmlDirt){0};
	edges->lacks_columns = false;
	estimate_finish(edges);
}

/* A transaction's own changes are no reason to take an image from others. */
static void
drop_if_outgrown(GpmlEdges *edges)
{
	bool writes = TransactionIdIsValid(GetTopTransactionIdIfAny());

	if (gpml_dirt_work(&edges->dirt) <= 2 * work_to_rebuild(edges->image))
		return;
	drop_image(edges, !writes);
	if (writes)
		edges->why_unshared = "most of it has changed";
}

static void
get_arrays(GpmlEdges *edges)
{
	if ((edges->image == NULL && !build_fits(edges)) || !complete_ends(edges))
		edges->stuck = true;
	else if (edges->image)
	{
		edges->state = GPML_EDGES_CACHED;
		gpml_pass_roots(edges);
		gpml_use_image(edges, false);
	}
	else if (!build(edges))
	{
		edges->state = GPML_EDGES_PROBING;
		edges->stuck = true;
	}
}

/* Gets the arrays, unless looking at the suspects shows that to be more than this much work. */
static void
finish(GpmlEdges *edges, double work)
{
	MemoryContext caller = MemoryContextSwitchTo(edges->table->store->budget->context);

	if (edges->image && edges->finish_work > 0)
	{
		for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		{
			if (edges->sides[end].vertices->image)
				gpml_sweep_pages(&edges->sides[end].vertices->dirt, 0, DBL_MAX, NULL);
		}
		gpml_sweep_pages(&edges->dirt, 0, DBL_MAX, NULL);
		estimate_finish(edges);
		if (edges->finish_work <= work)
			drop_if_outgrown(edges);
	}
	if (edges->finish_work <= work)
		get_arrays(edges);
	MemoryContextSwitchTo(caller);
}

/* An image that was built since the vertices were opened may have some that they lack. */
static GpmlImage *
find_image(GpmlEdges *edges, GpmlDirt *dirt, uint64 *serial)
{
	GpmlImage *image =
		name_image(edges)
			? gpml_cache_find(&edges->name, edges->table->store->budget->context, serial)
			: NULL;
	uint32 nvertices[2];

	for (int end = GPML_SOURCE; end <= GPML_DESTINATION && image; end++)
	{
		nvertices[end] = edges->sides[end].vertices->nshared;
		if (gpml_count_ends(image, end) > nvertices[end])
			image = NULL;
	}
	if (image)
		*dirt = (GpmlDirt){edges->table, gpml_open_delta(image, nvertices)};
	return image;
}

static bool
is_due_for_replacement(GpmlEdges *edges)
{
	const GpmlStore *store = edges->table->store;
	GpmlDirt *dirt = &edges->dirt;

	if (store->renewed == edges->table->definition->index || gpml_is_ancient(edges->image))
		return true;
	if (store->refresh)
	{
		gpml_sweep_pages(dirt, 0, DBL_MAX, NULL);
		return edges->lacks_columns || dirt->ndirty > 0 || dirt->delta.length > 0;
	}
	if (store->tending)
		return false;
	return (edges->lacks_columns || dirt->nsuspects > 0 || dirt->delta.length > 0 ||
			gpml_count_dangling(edges->image) > 0) &&
		   gpml_must_pay(edges->table, &edges->name, GPML_DEBT_IMAGE, work_to_rebuild(edges->image),
						 true);
}

/* Returns whether the cache may have it now.  A file that fits waits for no debt,
 * but its worker waits for this query. */
static bool
load_image(GpmlEdges *edges)
{
	GpmlImage *const vertices[] = {edges->sides[GPML_SOURCE].vertices->image,
								   edges->sides[GPML_DESTINATION].vertices->image};
	bool has_vertices = vertices[GPML_SOURCE] && vertices[GPML_DESTINATION];
	Size size = gpml_saved_size(edges->table, &edges->name);

	if (size == 0 || !(edges->table->store->tending || gpml_cache_has_room(size)))
		return false;
	edges->load_work = (double) size * GPML_WORK_LOADED_BYTE;
	if (!has_vertices || !gpml_is_own_work(edges->table, edges->load_work))
		return false;
	edges->load_work = 0;
	gpml_load_image(edges->table, &edges->name, vertices);
	return true;
}

/* Returns whether the queries so far have paid for a new image. */
static bool
take_image(GpmlEdges *edges)
{
	edges->image = find_image(edges, &edges->dirt, &edges->serial);
	if (edges->image == NULL && load_image(edges))
		edges->image = find_image(edges, &edges->dirt, &edges->serial);
	if (edges->image == NULL)
	{
		estimate_finish(edges);
		return gpml_cache_could_hold((Size) (edges->rows * GPML_SIZE_EDGE)) &&
			   gpml_must_pay(edges->table, &edges->name, GPML_DEBT_IMAGE,
							 Max(edges->finish_work, GPML_WORK_TRIVIAL), false);
	}
	gpml_find_suspects(&edges->dirt, true);
	edges->lacks_columns = lacks_columns(edges, edges->image);
	if (!is_due_for_replacement(edges))
		return false;
	drop_image(edges, true);
	return true;
}

static void
look_in_cache(GpmlEdges *edges)
{
	MemoryContext caller = MemoryContextSwitchTo(edges->table->store->budget->context);
	GpmlAccess access = edges->table->store->access;
	bool paid;

	edges->postponed = false;
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		gpml_check_vertex_pages(edges->sides[end].vertices);
	edges->why_unshared =
		access == GPML_ACCESS_PROBE ? "gpml.adjacency is probe" : why_unshareable(edges);
	if (edges->why_unshared == NULL && referenced_columns_may_differ(edges))
		edges->why_unshared = "an end does not reference the key, and vertices have changed";
	paid = edges->why_unshared == NULL && take_image(edges);
	if (edges->finish_work < 0 && (edges->image || access == GPML_ACCESS_BUILD))
		estimate_finish(edges);
	if (paid || access == GPML_ACCESS_BUILD)
		finish(edges, DBL_MAX);
	else if (edges->image && edges->finish_work <= GPML_WORK_TRIVIAL)
		finish(edges, GPML_WORK_TRIVIAL);
	MemoryContextSwitchTo(caller);
}

void
gpml_consider_edges(GpmlEdges *edges)
{
	Assert(!edges->considered);
	edges->considered = true;
	edges->postponed = edges->table->store->sparing;
	if (!edges->postponed)
		look_in_cache(edges);
}

void
gpml_weigh_scan(GpmlEdges *edges, double work)
{
	if (edges->postponed && work >= edges->table->store->least_work)
		look_in_cache(edges);
	if (edges->state == GPML_EDGES_PROBING && edges->image && edges->finish_work <= work)
		finish(edges, work);
}

bool
gpml_peek_at_image(GpmlEdges *edges, GpmlDirt *dirt)
{
	if (why_unshareable(edges) != NULL || !is_by_key(edges, GPML_SOURCE) ||
		!is_by_key(edges, GPML_DESTINATION) || find_image(edges, dirt, &(uint64){0}) == NULL)
		return false;
	gpml_find_suspects(dirt, false);
	return true;
}

static double
work_so_far(const GpmlEdges *edges)
{
	double work = edges->work;

	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		work += edges->sides[end].lookup ? edges->sides[end].lookup->work : 0;
	return work;
}

static void
refuse_endless_scans(GpmlEdgeSide *side, double work)
{
	const GpmlEdges *edges = side->edges;

	if (gpml_edge_probe(side)->work * SCANS_PER_BUILD < edges->finish_work ||
		work < MAX_WASTED_BUILDS * Max(edges->finish_work, GPML_WORK_SPARING))
		return;
	refuse_doubled(edges);
	ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
					errmsg("graph search needs more than gpml.search_mem (%zu kB)",
						   edges->table->store->budget->limit / 1024),
					errdetail("Edge table \"%s\" does not fit, and each probe reads all of it.",
							  edges->table->definition->alias),
					errhint("Index the table's ends, or raise gpml.search_mem.")));
}

void
gpml_weigh_probes(GpmlEdgeSide *side, uint32 count, double rows)
{
	GpmlEdges *edges = side->edges;
	double work = work_so_far(edges);

	if (edges->table->store->access == GPML_ACCESS_PROBE ||
		(edges->table->remote && edges->nprobes < MIN_REMOTE_PROBES))
		return;
	work += count * Max(gpml_edge_probe(side)->work,
						edges->nprobes > 0 ? work / (double) edges->nprobes : 0);
	work += rows * GPML_WORK_PROBED_ROW / 2;
	if (work < edges->table->store->least_work)
		return;
	if (edges->postponed)
		look_in_cache(edges);
	if (edges->state != GPML_EDGES_PROBING)
		return;
	if (edges->finish_work < 0)
		estimate_finish(edges);
	if (edges->stuck)
		refuse_endless_scans(side, work);
	else if (work >= edges->finish_work)
		finish(edges, work);
}

/* What every query would have to do even with the delta up to date. */
static double
lasting_work(const GpmlDirt *dirt)
{
	return (double) (dirt->nsuspects - dirt->npassing) * GPML_WORK_SWEPT_PAGE;
}

/*
 * A query that probed, although an image that was up to date would have served
 * it better, spends as much again on bringing the image up to date.
 */
static void
invest(GpmlEdges *edges, double work)
{
	double lasting = lasting_work(&edges->dirt);

	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		lasting += lasting_work(&edges->sides[end].vertices->dirt);
	if (lasting >= work || edges->stuck || IsolationIsSerializable() ||
		gpml_is_in_hand(edges->table))
		return;
	if (TransactionIdIsValid(GetTopTransactionIdIfAny()))
		work /= WRITERS_DISCOUNT;
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		gpml_invest_in_vertices(edges->sides[end].vertices, work);
	if (edges->dirt.delta.header->full || !gpml_use_deltas || work_for_dangling(edges) > work)
		edges->debt += work;
	gpml_catch_up(edges, work);

	/* A bookmark takes one query that looks at all the suspects. */
	if (edges->dirt.npassing <= GPML_MAX_PENDING || edges->dirt.delta.header->full ||
		!gpml_may_be_tracked(edges->table->source->leaves[0].relation))
		return;
	gpml_add_debt(&edges->name, GPML_DEBT_CHANGES, work);
	if (gpml_must_catch_up(&edges->dirt, &edges->name))
		gpml_catch_up(edges, DBL_MAX);
}

void
gpml_settle_debt(GpmlEdges *edges)
{
	MemoryContext caller;

	if (edges->changed_vertices)
	{
		edges->changed_vertices->dirt.delta.header->full = true;
		gpml_add_debt(&edges->changed_vertices->name, GPML_DEBT_IMAGE,
					  work_so_far(edges) +
						  (edges->state == GPML_EDGES_BUILT ? edges->finish_work : 0));
	}
	if (!edges->considered || edges->postponed || edges->why_unshared ||
		edges->state == GPML_EDGES_BUILT)
		return;
	caller = MemoryContextSwitchTo(edges->table->store->budget->context);
	if (edges->image == NULL && edges->load_work > 0)
		gpml_delegate(edges->table, DBL_MAX, false);
	if (edges->image == NULL)
		edges->debt += work_so_far(edges);
	else if (edges->state == GPML_EDGES_PROBING)
		invest(edges, work_so_far(edges));
	gpml_add_debt(&edges->name, GPML_DEBT_IMAGE, edges->debt);
	if (edges->dirt.followed && gpml_save_images && !edges->dirt.delta.header->saved)
		edges->dirt.delta.header->saved =
			gpml_delegate(edges->table, work_to_rebuild(edges->image), false);
	MemoryContextSwitchTo(caller);
}

double
gpml_work_to_cache(GpmlEdges *edges)
{
	if (why_unshareable(edges) != NULL)
		return -1;
	name_image(edges);
	estimate_finish(edges);
	if (!is_worth_sharing(edges) || !build_fits(edges))
		return -1;
	return gpml_saved_size(edges->table, &edges->name) > 0
			   ? Min(edges->finish_work, 2 * GPML_WORK_WORKER)
			   : edges->finish_work;
}

const char *
gpml_warm_edges(GpmlEdges *edges)
{
	gpml_consider_edges(edges);
	if (edges->state == GPML_EDGES_PROBING && !edges->stuck &&
		(edges->image || is_worth_sharing(edges)))
		finish(edges, DBL_MAX);
	if (edges->table->store->refresh)
		refuse_doubled(edges);
	if (edges->stuck)
		return "building it needs more than gpml.search_mem";
	return edges->image && edges->state != GPML_EDGES_BUILT ? NULL : edges->why_unshared;
}
