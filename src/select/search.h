/*
 * search.h
 *		Finds the matches of a query, one at a time.
 *
 * The paths are matched in stages, as nested loops.  A search is made in, and
 * must be called in, the memory context of its budget.
 */
#ifndef GPML_SEARCH_H
#define GPML_SEARCH_H

#include "compile/compile.h"
#include "machine/run.h"
#include "select/method.h"

typedef struct GpmlSearch
{
	GpmlMachine machine;
	GpmlRun run;
	const GpmlShape *shape;
	GpmlProgram program;
} GpmlSearch;

/*
 * "read" holds the references that the caller will read from each match.  A
 * counting search reads none, and can only be given to gpml_search_count().
 */
extern GpmlSearch *gpml_search_create(const GpmlShape *shape, const GpmlStage *stages,
									  Bitmapset *read, bool counting, GpmlHost *host,
									  GpmlStore *store, GpmlBudget *budget);

/* Goes back to the beginning; parameters may have changed. */
extern void gpml_search_restart(GpmlSearch *search);

/* Leaves the next match in the machine's trace. */
static inline bool
gpml_search_next(GpmlSearch *search)
{
	return gpml_run_next(&search->machine, &search->run);
}

extern int64 gpml_search_count(GpmlSearch *search);

/* For a stage with a selector: the methods that have run, or the one that is expected to. */
extern GpmlMethodSet gpml_search_methods(const GpmlSearch *search, int stage, bool used);

#endif
