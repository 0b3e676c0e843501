/*
 * finder.h
 *		The interface of the searches that serve selectors.
 *
 * A finder starts at the machine's vertex, or at several.  It offers one far end after
 * another, and for each its paths in order of cost, until the caller has had
 * enough.  Between calls it leaves the machine as it found it.  Its memory
 * lies below the search's context, and is used again by the next start.
 */
#ifndef GPML_FINDER_H
#define GPML_FINDER_H

#include "compile/automaton.h"

/* What the selector wants for each far end. */
typedef struct GpmlQuota
{
	int64 count;
	bool groups; /* of equal cost, not paths */
} GpmlQuota;

/* The facts that decide how a path is searched.  The planner estimates them; a selector knows. */
typedef struct GpmlTask
{
	GpmlQuota quota;
	bool by_cost;
	bool finite;	  /* the body is an automaton */
	GpmlDoubt doubt;  /* whether its best walks are matches */
	bool restricted;  /* the others may not be, in any case */
	bool has_rivals;  /* walks to one place may differ in counts, totals or previous values */
	bool ambiguous;	  /* two walks may be one match */
	bool hurried;	  /* only the first few paths may be read */
	bool ordered;	  /* the far ends must come in order of cost */
	bool remote;	  /* each step backwards would be a request to a foreign table */
	bool together;	  /* further starts are in sight, and only ends and lengths are read */
	bool lists_ends;  /* the far ends are known before the search */
	double nfar_ends; /* if they are */
} GpmlTask;

/* One search. */
typedef struct GpmlRequest
{
	const GpmlElement *starts; /* several only if the method pools them */
	uint32 nstarts;
	GpmlElement far_end; /* or GPML_NO_ELEMENT */
	GpmlQuota quota;

	/* With a far end, the side of one end may be wanted again: 0 is the start's, and -1 neither. */
	int kept;
	bool resumed; /* that side is as the last search left it */
	uint64 uses;  /* about how many searches it serves */
} GpmlRequest;

/* How far a method sees into a pattern.  An end at which it fails goes to one that sees further. */
typedef enum GpmlSight
{
	GPML_SEES_AUTOMATON,
	GPML_SEES_TOTALS,
	GPML_SEES_ALL /* it goes on past walks that are no matches */
} GpmlSight;

typedef struct GpmlFinder GpmlFinder;

/* All that there is to know about one kind of finder. */
typedef struct GpmlMethod
{
	const char *names[2]; /* for EXPLAIN: from the start alone, and with the help of a far end */

	/* What it can serve. */
	bool (*serves)(const GpmlTask *task);
	bool (*uses_far_end)(const GpmlTask *task); /* or NULL */
	GpmlSight sight;
	bool complete; /* it offers all that an end has, and so perhaps after ends that cost more */
	bool pools;	   /* it can search from several starts as if they were one */

	/* What it costs. */
	double edge_cost; /* for each edge that it reads, in units of cpu_operator_cost */
	int max_pairs;	  /* up to this many far ends, a search for each beats one for all */
	bool reads_root;  /* such a search reads about the square root of the edges */

	/* How it runs.  The automaton is NULL unless the task is finite. */
	GpmlFinder *(*create)(GpmlMachine *machine, const GpmlSelection *selection,
						  const GpmlAutomaton *automaton);

	/* Optional.  Will it answer for the machine's vertex?  The last search found so many ends. */
	bool (*accepts)(GpmlFinder *finder, uint64 found_before);

	/* Given a far end, a finder may still offer others, but need not find their best paths. */
	void (*start)(GpmlFinder *finder, const GpmlRequest *request);
	bool (*next_end)(GpmlFinder *finder);

	/* With same_cost, it stops before the first path that costs more than the last. */
	bool (*next_path)(GpmlFinder *finder, bool same_cost);

	/* Appends the steps of the current path.  Optional for a method that serves only "together". */
	void (*get_steps)(GpmlFinder *finder, GpmlSteps *steps);

	/* If it pools starts under a doubt: the one from which its first path to the current end comes.
	 */
	GpmlElement (*first_vertex)(GpmlFinder *finder);

	/* Optional.  The current end needs no more paths; otherwise it may be offered again. */
	void (*dismiss_end)(GpmlFinder *finder);

	/* Optional.  How many paths it has for the current end. */
	uint64 (*count_paths)(GpmlFinder *finder);
} GpmlMethod;

extern const GpmlMethod gpml_sweep_method;
extern const GpmlMethod gpml_breadth_method;
extern const GpmlMethod gpml_dijkstra_method;
extern const GpmlMethod gpml_revisit_method;
extern const GpmlMethod gpml_label_method;
extern const GpmlMethod gpml_ranking_method;

/* The head of each finder's state, and what it says of the path that it offers. */
struct GpmlFinder
{
	/* The caller wants no path that costs more, and may lower that at any time. */
	bool capped;
	GpmlCost cap;

	GpmlElement end;
	int32 length;
	GpmlCost cost;
	bool path_pending;
	bool offered_before; /* the path came with an earlier offer of this end */
};

static inline bool
gpml_is_over_cap(const GpmlFinder *finder, GpmlCostKind kind, GpmlCost cost)
{
	return finder->capped && gpml_cost_less(kind, finder->cap, cost);
}

/*
 * replay.c: pushes the events of a path.  Returns false, part of the way, if it
 * fails a join or, when validating, something that was relaxed.
 */
extern bool gpml_replay(GpmlMachine *machine, const GpmlSteps *steps, bool validate);

/* The next_path() of a finder that has one for each end, and sets path_pending with it. */
static inline bool
gpml_only_path(GpmlFinder *finder, bool same_cost)
{
	bool pending = finder->path_pending;

	finder->path_pending = false;
	return pending;
}

static inline void
gpml_add_step(GpmlBudget *budget, GpmlSteps *steps, GpmlStep step)
{
	GPML_RESERVE(budget, steps->items, steps->capacity, steps->count + 1);
	steps->items[steps->count++] = step;
}

/* Reverses the steps from "first" on. */
static inline void
gpml_reverse_steps(GpmlSteps *steps, uint32 first)
{
	for (uint32 i = first, j = steps->count; i + 1 < j; i++, j--)
	{
		GpmlStep swapped = steps->items[i];

		steps->items[i] = steps->items[j - 1];
		steps->items[j - 1] = swapped;
	}
}

#endif
