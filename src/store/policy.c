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

#include "common/compat.h"
#include "store/build.h"
#include "store/cache/pages.h"
#include "store/columns.h"
#include "store/overlay.h"
#include "store/policy.h"
#include "store/probe.h"

/* The size of a remote table is often a guess, so it gets this many requests first. */
#define MIN_REMOTE_PROBES 64

/* A probe that costs this share of a build is a scan, and only so many builds' worth are made. */
#define SCANS_PER_BUILD 20
#define MAX_WASTED_BUILDS 4

static const char *
why_unshareable(GpmlEdges *edges)
{
	const char *reason = gpml_why_unshareable(edges->table);

	for (int end = GPML_SOURCE; end <= GPML_DESTINATION && reason == NULL; end++)
	{
		ListCell *cell;

		reason = gpml_why_unshareable(edges->sides[end].vertices->table);
		if (reason == NULL &&
			!gpml_references_key(edges->sides[end].vertices, &edges->table->definition->ends[end]))
			reason = "an end does not reference the key";
		foreach(cell, edges->table->definition->ends[end].edge_values)
		{
			if (reason == NULL && gpml_plain_column(lfirst(cell)) == NULL)
				reason = "an end needs a cast";
		}
	}
	return reason;
}

/* Returns false unless both vertex tables are shared. */
static bool
name_image(const GpmlEdges *edges, GpmlImageName *name)
{
	*name = gpml_image_name(edges->table->relation, gpml_edge_expressions(edges), NULL);
	name->vertices[GPML_SOURCE] = edges->sides[GPML_SOURCE].vertices->serial;
	name->vertices[GPML_DESTINATION] = edges->sides[GPML_DESTINATION].vertices->serial;
	return name->vertices[GPML_SOURCE] != 0 && name->vertices[GPML_DESTINATION] != 0;
}

static bool
lacks_columns(const GpmlEdges *edges, const GpmlImage *image)
{
	ListCell *cell;

	foreach(cell, gpml_wanted_columns(edges->table))
	{
		if (gpml_find_held_column(image, lfirst(cell)) == NULL &&
			image->ncolumns < GPML_MAX_HELD_COLUMNS)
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

/* Of patching in the rows on pages that the table has gained. */
static double
work_for_new_pages(const GpmlEdges *edges)
{
	const GpmlImage *image = edges->image;
	BlockNumber last = edges->dirty.count > 0 ? edges->dirty.items[edges->dirty.count - 1] : 0;

	return last < image->npages || image->npages == 0
			   ? 0
			   : (double) (last + 1 - image->npages) * image->nrows / image->npages *
					 GPML_WORK_CHANGE;
}

static void
estimate_finish(GpmlEdges *edges)
{
	double vertices;
	double work;

	edges->finish_work = work_for_vertices(edges, &vertices);
	if (edges->image)
	{
		edges->finish_work +=
			(double) edges->dirty.count * GPML_WORK_DIRTY_PAGE + work_for_new_pages(edges);
		return;
	}
	edges->rows = gpml_estimate_rows(edges->table, &work);
	edges->finish_work +=
		work + edges->rows * (edges->table->direct ? GPML_WORK_BUILT_EDGE : GPML_WORK_LOCAL_EDGE);
	edges->vertex_rows = vertices;
}

static bool
is_worth_sharing(GpmlEdges *edges)
{
	if (edges->why_unshared == NULL &&
		!gpml_cache_could_hold((Size) (edges->rows * GPML_SIZE_EDGE)))
		edges->why_unshared = "larger than gpml.cache_size";
	if (edges->why_unshared == NULL && !gpml_is_mostly_visible(edges->table->relation))
		edges->why_unshared = "mostly not vacuumed";
	return edges->why_unshared == NULL;
}

static bool
build_fits(GpmlEdges *edges)
{
	double per_edge = !edges->table->direct		? GPML_SIZE_LOCAL_EDGE
					  : is_worth_sharing(edges) ? GPML_SIZE_EDGE
												: 2 * GPML_SIZE_EDGE;

	return gpml_budget_allows(
		edges->table->store->budget,
		(Size) Min(edges->rows * per_edge + edges->vertex_rows * GPML_SIZE_VERTEX, 1e18));
}

static void
build(GpmlEdges *edges)
{
	GpmlImageName name;

	edges->state = GPML_EDGES_BUILT;
	if (!edges->table->direct)
	{
		gpml_build_local_arrays(edges);
		return;
	}

	for (int end = GPML_SOURCE; end <= GPML_DESTINATION && is_worth_sharing(edges); end++)
		gpml_share_vertices(edges->sides[end].vertices);
	if (edges->why_unshared == NULL && !name_image(edges, &name))
		edges->why_unshared = "its vertices could not be shared";
	gpml_use_image(edges, gpml_build_image(edges, edges->why_unshared ? NULL : &name),
				   &(GpmlPages){0}, true);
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

static void
finish(GpmlEdges *edges)
{
	MemoryContext caller = MemoryContextSwitchTo(edges->table->store->budget->context);

	if ((edges->image == NULL && !build_fits(edges)) || !complete_ends(edges))
		edges->stuck = true;
	else if (edges->image)
	{
		edges->state = GPML_EDGES_CACHED;
		edges->debt += (double) edges->dirty.nstale * GPML_WORK_DIRTY_PAGE;
		gpml_use_image(edges, edges->image, &edges->dirty, false);
	}
	else
		build(edges);
	MemoryContextSwitchTo(caller);
}

/* Returns whether the queries so far have paid for a new image. */
static bool
find_image(GpmlEdges *edges)
{
	GpmlTable *table = edges->table;
	MemoryContext owner = table->store->budget->context;
	GpmlImageName name;
	uint64 serial;

	edges->image = name_image(edges, &name) ? gpml_cache_find(&name, owner, &serial) : NULL;
	if (edges->image == NULL)
	{
		estimate_finish(edges);
		return gpml_claim_debt(name.relid, Max(edges->finish_work, GPML_WORK_TRIVIAL)) &&
			   is_worth_sharing(edges);
	}

	edges->dirty = gpml_find_dirty_pages(edges->image, table, true);
	edges->lacks_columns = lacks_columns(edges, edges->image);
	if (edges->dirty.count == 0 && !edges->lacks_columns)
		return false;
	if ((!table->store->refresh &&
		 !gpml_claim_debt(name.relid, (double) edges->image->nrows * 2 * GPML_WORK_BUILT_EDGE +
										  GPML_WORK_TRIVIAL)) ||
		!is_worth_sharing(edges))
		return false;
	for (int i = 0; i < edges->image->ncolumns; i++)
		edges->held_before = bms_add_member(edges->held_before, edges->image->columns[i].attribute);
	gpml_cache_evict(serial);
	gpml_cache_release(edges->image, owner);
	edges->image = NULL;
	edges->lacks_columns = false;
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
	paid = edges->why_unshared == NULL && find_image(edges);
	if (edges->finish_work < 0 && (paid || edges->image || access == GPML_ACCESS_BUILD))
		estimate_finish(edges);
	if (paid || access == GPML_ACCESS_BUILD ||
		(edges->image && edges->finish_work <= GPML_WORK_TRIVIAL))
		finish(edges);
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
		finish(edges);
}

GpmlImage *
gpml_peek_at_image(GpmlEdges *edges)
{
	GpmlImageName name;

	if (why_unshareable(edges) != NULL || !name_image(edges, &name))
		return NULL;
	return gpml_cache_find(&name, edges->table->store->budget->context, &(uint64){0});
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
gpml_weigh_probes(GpmlEdgeSide *side, uint32 count)
{
	GpmlEdges *edges = side->edges;
	double work = work_so_far(edges);

	if (edges->table->store->access == GPML_ACCESS_PROBE ||
		(edges->table->remote && edges->nprobes < MIN_REMOTE_PROBES))
		return;
	work += count * Max(gpml_edge_probe(side)->work,
						edges->nprobes > 0 ? work / (double) edges->nprobes : 0);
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
		finish(edges);
}

void
gpml_settle_debt(const GpmlEdges *edges)
{
	double debt = edges->debt;

	if (!edges->considered || edges->postponed || edges->why_unshared ||
		edges->state == GPML_EDGES_BUILT)
		return;
	if (edges->image == NULL ||
		2 * ((double) edges->dirty.nstale * GPML_WORK_DIRTY_PAGE + work_for_new_pages(edges)) >
			edges->finish_work)
		debt += work_so_far(edges);
	if (debt > 0)
		gpml_add_debt(RelationGetRelid(edges->table->relation), debt);
}

const char *
gpml_warm_edges(GpmlEdges *edges)
{
	gpml_consider_edges(edges);
	if (edges->state != GPML_EDGES_PROBING || edges->image || edges->why_unshared ||
		!is_worth_sharing(edges))
		return edges->image && edges->state != GPML_EDGES_BUILT ? NULL : edges->why_unshared;
	finish(edges);
	refuse_doubled(edges);
	return edges->state == GPML_EDGES_PROBING ? "building it needs more than gpml.search_mem"
											  : edges->why_unshared;
}
