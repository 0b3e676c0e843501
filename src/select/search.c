/*
 * search.c
 *		Puts a machine, a program and its selectors together, and runs them.
 */
#include "postgres.h"

#include "machine/filter.h"
#include "select/search.h"
#include "select/selector.h"

GpmlSearch *
gpml_search_create(const GpmlShape *shape, const GpmlStage *stages, Bitmapset *read, bool counting,
				   GpmlHost *host, GpmlStore *store, GpmlBudget *budget)
{
	GpmlSearch *search = palloc0(sizeof(GpmlSearch));
	GpmlMachine *machine = &search->machine;
	GpmlProgram *program = &search->program;

	Assert(CurrentMemoryContext == budget->context);
	*machine = (GpmlMachine){.trace.query = shape->query,
							 .registers.weight = 1,
							 .host = host,
							 .store = store,
							 .budget = budget};
	machine->path_costs = palloc0(shape->npaths * sizeof(GpmlCost));
	search->shape = shape;
	*program = gpml_compile(machine, shape, stages, read, counting);
	machine->code = program->code;
	gpml_trace_init(&machine->trace, shape->query, program->nchains, budget);
	for (int i = 0; i < shape->npaths; i++)
	{
		const GpmlSelection *selection = &program->stages[i].selection;

		if (selection->path)
			program->code[selection->choose].chooser = gpml_selector_create(machine, selection);
	}
	search->run = gpml_run_begin(machine, machine->code, false);
	return search;
}

void
gpml_search_restart(GpmlSearch *search)
{
	ListCell *cell;

	gpml_run_abandon(&search->machine, &search->run);
	search->run = gpml_run_begin(&search->machine, search->machine.code, false);
	search->machine.counted = 0;
	search->machine.epoch++;
	foreach(cell, search->shape->conditions)
		gpml_filters_forget(lfirst(cell));
}

int64
gpml_search_count(GpmlSearch *search)
{
	GpmlMachine *machine = &search->machine;

	while (machine->counted < GPML_TOO_MANY && gpml_search_next(search))
		machine->counted = gpml_add_counts(machine->counted, machine->registers.weight);
	if (machine->counted >= GPML_TOO_MANY)
		ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
						errmsg("number of matches is out of range for type bigint")));
	return (int64) machine->counted;
}

GpmlMethodSet
gpml_search_methods(const GpmlSearch *search, int stage, bool used)
{
	const GpmlSelection *selection = &search->program.stages[stage].selection;

	return selection->path
			   ? gpml_selector_methods(search->program.code[selection->choose].chooser, used)
			   : 0;
}
