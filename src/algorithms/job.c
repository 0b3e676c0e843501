/*
 * job.c
 *		The tools that the kernels share.
 */
#include "postgres.h"

#include <math.h>

#include "algorithms/job.h"

uint32
gpml_sum_counts(uint32 *counts, uint32 nvertices)
{
	for (uint32 vertex = 1; vertex <= nvertices; vertex++)
		counts[vertex] += counts[vertex - 1];
	return counts[nvertices];
}

const GpmlLists *
gpml_arriving(GpmlJob *job)
{
	const GpmlLists leaving = job->leaving;
	uint32 *offsets;
	uint32 *items;

	if (gpml_has_arriving(job))
		return &job->arriving;
	offsets = GPML_ZEROS(job, uint32, (Size) job->nvertices + 1);
	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
	{
		GpmlSlice slice = gpml_slice(&leaving, vertex);

		gpml_step(vertex);
		for (uint32 i = 0; i < slice.count; i++)
			offsets[slice.items[i]]++;
	}
	items = GPML_ARRAY(job, uint32, gpml_sum_counts(offsets, job->nvertices));
	for (uint32 vertex = 0; vertex < job->nvertices; vertex++)
	{
		GpmlSlice slice = gpml_slice(&leaving, vertex);

		gpml_step(vertex);
		for (uint32 i = 0; i < slice.count; i++)
			items[--offsets[slice.items[i]]] = vertex;
	}
	job->arriving = (GpmlLists){.offsets = offsets, .items = items};
	return &job->arriving;
}

double
gpml_edge_weight(const GpmlJob *job, uint32 edge)
{
	double weight = gpml_cost_to_double(job->cost_kind, job->leaving.costs[edge]);

	if (isinf(weight))
		ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
				errmsg("cost is out of range for type double precision"));
	return weight;
}

void
gpml_begin_round(GpmlJob *job, uint32 count)
{
	gpml_report_round(++job->rounds, count);
}

Datum *
gpml_make_output(GpmlJob *job, int number)
{
	Assert(number < GPML_MAX_OUTPUTS && job->outputs[number] == NULL);
	job->outputs[number] =
		gpml_budget_alloc(job->budget, job->results, job->nvertices * sizeof(Datum), false);
	return job->outputs[number];
}

/* They are numbered from 1, in the order of their least keys. */
void
gpml_output_groups(GpmlJob *job, const uint32 *groups, const uint32 *sorted)
{
	uint32 *numbers = GPML_ZEROS(job, uint32, job->nvertices);
	Datum *output = gpml_make_output(job, 0);
	uint32 count = 0;

	for (uint32 i = 0; i < job->nvertices; i++)
	{
		uint32 *number = &numbers[groups[sorted[i]]];

		gpml_step(i);
		if (*number == 0)
			*number = ++count;
		output[sorted[i]] = Int64GetDatum(*number);
	}
}

uint32 *
gpml_invert(GpmlJob *job, const uint32 *order)
{
	uint32 *places = GPML_ARRAY(job, uint32, job->nvertices);

	for (uint32 i = 0; i < job->nvertices; i++)
	{
		gpml_step(i);
		places[order[i]] = i;
	}
	return places;
}

/* The generator is SplitMix64. */
static uint64
next_random(uint64 *state)
{
	uint64 bits = *state += UINT64CONST(0x9E3779B97F4A7C15);

	bits = (bits ^ bits >> 30) * UINT64CONST(0xBF58476D1CE4E5B9);
	bits = (bits ^ bits >> 27) * UINT64CONST(0x94D049BB133111EB);
	return bits ^ bits >> 31;
}

void
gpml_shuffle(uint32 *items, uint32 count, uint64 *state)
{
	for (uint32 i = 1; i < count; i++)
	{
		uint32 other = (uint32) ((next_random(state) >> 32) * (i + 1) >> 32);
		uint32 item = items[i];

		CHECK_FOR_INTERRUPTS();
		items[i] = items[other];
		items[other] = item;
	}
}
