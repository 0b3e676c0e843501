/*
 * labels.c
 *		Finds one best walk to each far end that keeps within the ceilings.
 *
 * This is the labelling method for paths with limited resources: a node of the product
 * carries its totals, and is dropped if a rival (rivals.h) outdoes it.  That would be
 * wrong under a restrictor, or a condition that totals only approach, so the
 * walk is no more than a bound unless it passes a replay.
 */
#include "postgres.h"

#include "find/product.h"

typedef struct Labels
{
	GpmlFinder finder;
	GpmlProduct *product;
	uint32 nsinks; /* that have been offered */
} Labels;

static void
labels_start(GpmlFinder *finder, const GpmlRequest *request)
{
	Labels *labels = (Labels *) finder;

	labels->nsinks = 0;
	gpml_product_start(labels->product, request->far_end, request->quota);
}

static bool
labels_next_end(GpmlFinder *finder)
{
	Labels *labels = (Labels *) finder;
	GpmlProduct *product = labels->product;
	MemoryContext caller = MemoryContextSwitchTo(product->context);
	const GpmlProductNode *sink;

	while (labels->nsinks == product->nsinks && !gpml_product_is_complete(product))
		gpml_product_explore(product);
	MemoryContextSwitchTo(caller);
	if (labels->nsinks == product->nsinks)
		return false;
	sink = &product->nodes[product->sinks[labels->nsinks++]];
	finder->end = sink->vertex;
	finder->cost = sink->distance;
	finder->length = sink->length;
	finder->path_pending = true;
	return true;
}

static void
labels_get_steps(GpmlFinder *finder, GpmlSteps *steps)
{
	const Labels *labels = (Labels *) finder;

	gpml_best_steps(labels->product, labels->product->sinks[labels->nsinks - 1], steps);
}

static GpmlFinder *
labels_create(GpmlMachine *machine, const GpmlSelection *selection, const GpmlAutomaton *automaton)
{
	Labels *labels = palloc0(sizeof(Labels));

	labels->product = gpml_product_create(machine, selection, GPML_PRODUCT_BOUNDS, automaton);
	labels->product->finder = &labels->finder;
	return &labels->finder;
}

static bool
labels_serves(const GpmlTask *task)
{
	return task->has_rivals && task->quota.count == 1 && !task->quota.groups;
}

const GpmlMethod gpml_label_method = {
	.names = {"labelling", "labelling, guided from the far end"},
	.serves = labels_serves,
	.uses_far_end = gpml_product_uses_far_end,
	.sight = GPML_SEES_TOTALS,
	.edge_cost = 4,
	.max_pairs = 1,
	.create = labels_create,
	.start = labels_start,
	.next_end = labels_next_end,
	.next_path = gpml_only_path,
	.get_steps = labels_get_steps,
};
