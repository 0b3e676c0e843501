/*
 * search.h
 *		Finds the matches of a query, one at a time.
 *
 * The paths are matched in stages, as nested loops.  A search is made in, and
 * must be called in, the memory context of its budget.
 */
#ifndef GPML_SEARCH_H
#define GPML_SEARCH_H

#include "search/machine.h"
#include "search/shape.h"

/* The planner's decisions about one path. */
typedef struct GpmlStage
{
	int path;
	int stop;	  /* where its search begins */
	bool far_end; /* find the vertices at its other end first, and search from both */
} GpmlStage;

static inline const GpmlStop *
gpml_far_stop(const GpmlPathShape *path, const GpmlStage *stage)
{
	return &path->stops[stage->stop == 0 ? path->nitems : 0];
}

typedef struct GpmlSearch
{
	GpmlMachine machine;
	GpmlRun run;
	const GpmlShape *shape;
	int ninstructions;
	const char **methods; /* by stage, for EXPLAIN */
	List **seeds;		  /* by stage: the choosers of its first vertices */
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

/* listing.c: the program, one instruction to a string. */
extern List *gpml_list_program(const GpmlSearch *search);

#endif
