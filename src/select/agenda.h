/*
 * agenda.h
 *		The searches that a selector makes, one after another, and the far ends that it wants.
 *
 * A *job* is some starts and some far ends.  The quickest method that serves takes it
 * first, in one search or in one for each far end.  The ends at which that fails go
 * to a method that sees further.  An agenda lies in the search's memory context.
 */
#ifndef GPML_AGENDA_H
#define GPML_AGENDA_H

#include "select/audit.h"
#include "select/ends.h"
#include "select/method.h"

/* The pair that a finder searched last, of those that can keep a side. */
typedef struct GpmlLastPair
{
	const GpmlFinder *finder;
	GpmlElement roots[2];
	int kept;
	uint64 uses;
	uint64 epoch;
} GpmlLastPair;

typedef struct GpmlAgenda
{
	GpmlMachine *machine;
	const GpmlSelection *selection;
	GpmlTask task;
	GpmlAutomaton *automaton;			/* or NULL */
	GpmlAudit *audit;					/* or NULL */
	GpmlFinder *finders[GPML_NMETHODS]; /* made at first use */
	GpmlMethodSet expected;
	GpmlMethodSet used;
	GpmlLastPair last;
	int32 *hidden_events;

	/* Far ends are listed as far as that pays, and otherwise tested as they come. */
	GpmlEnds listed;
	bool listed_all;
	uint64 list_limit; /* 0 if the list is out of date */
	uint64 list_epoch;
	uint64 ntested;
	bool list_is_constant;
	bool list_is_parameterized;

	/* Pooled starts are taken a batch at a time. */
	GpmlEnds starts;
	uint64 batch_size; /* of the next; 0 if there is none */
	uint32 next_start;
	bool pooled;		/* the current job is a whole batch */
	GpmlEnds returning; /* starts to which its best walk was a cycle */
	uint64 next_return;
	GpmlEnds others;

	/* the current job */
	const GpmlElement *roots;
	uint32 nroots;
	GpmlElement start; /* the root, if there is just one */
	GpmlApproach approach;
	GpmlEnds *targets; /* or NULL for all that pass the test */
	GpmlEnds retried;
	GpmlEnds failed;
	uint32 next_search;
	uint32 nsearches;

	/* the current search */
	const GpmlMethod *method;
	GpmlFinder *finder; /* NULL when all are done */
	GpmlEnds *wanted;	/* NULL if what it offers is tested, or is the end that it was given */
	bool tests;
	uint64 offered;
	uint32 nleft; /* far ends that it has done with */
	uint32 goal;  /* it stops at so many */

	double cap; /* no path that costs more is wanted */
} GpmlAgenda;

extern void gpml_agenda_init(GpmlAgenda *agenda, GpmlMachine *machine,
							 const GpmlSelection *selection);

/*
 * While the body runs, it must not see the other paths' bindings of its interior
 * variables.  This hides them, or shows them again.  The calls below need them hidden.
 */
extern void gpml_swap_hidden(GpmlAgenda *agenda);

/* Begins anew, at the machine's vertex or at the pool of starts. */
extern void gpml_agenda_start(GpmlAgenda *agenda, double cap);

extern void gpml_lower_cap(GpmlAgenda *agenda, double cap);

/* Has a finder offer the next far end that is wanted.  The machine then stands at its start. */
extern bool gpml_next_end(GpmlAgenda *agenda);

static inline void
gpml_dismiss_end(GpmlAgenda *agenda)
{
	if (agenda->method->dismiss_end)
		agenda->method->dismiss_end(agenda->finder);
}

/* Has done with that end, for which the finder did or did not offer enough. */
static inline void
gpml_leave_end(GpmlAgenda *agenda, bool satisfied)
{
	if (satisfied)
		gpml_dismiss_end(agenda);
	else if (!agenda->method->complete)
		gpml_add_end(agenda->machine, &agenda->failed, agenda->finder->end);
	else if (agenda->method->dismiss_end)
		return;
	agenda->nleft++;
}

#endif
