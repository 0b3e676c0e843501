/*
 * host.h
 *		What the search asks of the executor, which alone evaluates SQL.
 */
#ifndef GPML_HOST_H
#define GPML_HOST_H

#include "common/cost.h"
#include "machine/trace.h"
#include "pattern/ceiling.h"

typedef struct GpmlMachine GpmlMachine;

/*
 * A source of alternatives.  Before each call of next(), the machine is put
 * back as it was at start().  next() moves it on, by changing its vertex or
 * pushing events, or returns false at the end.
 */
typedef struct GpmlChooser
{
	void (*start)(struct GpmlChooser *chooser, GpmlMachine *machine);
	bool (*next)(struct GpmlChooser *chooser, GpmlMachine *machine);

	/* Of seeds: copies some vertices that it will offer, even after rescans if asked.  Returns how
	 * many. */
	int (*peek)(struct GpmlChooser *chooser, GpmlElement *vertices, int limit, bool rescans);
} GpmlChooser;

typedef struct GpmlHost GpmlHost;

struct GpmlHost
{
	/* These read the trace at a place.  The second returns a GpmlFlaw, or 0 and the cost. */
	bool (*test)(GpmlHost *host, const GpmlCondition *condition, int32 place);
	int (*cost)(GpmlHost *host, const GpmlCondition *condition, GpmlCostKind kind, int32 place,
				GpmlCost *cost);

	/*
	 * Is it certain that the cost has no flaw, whatever the search meets?  It may read
	 * tables.  The step of a ceiling need only not be negative, and is given no more
	 * work than the search has done.
	 */
	bool (*cost_is_sound)(GpmlHost *host, const GpmlCondition *condition);

	/*
	 * For ceilings, at the current place: no more than a step adds; no less than the
	 * measure may be; and whether a prefix is surely over a cap that is no sum.
	 */
	double (*least_step)(GpmlHost *host, const GpmlCeiling *ceiling);
	double (*limit)(GpmlHost *host, const GpmlCeiling *ceiling);
	bool (*exceeds)(GpmlHost *host, const GpmlCeiling *ceiling);

	/* Raises the error for a flaw.  The edge may be GPML_NO_ELEMENT. */
	void (*refuse_cost)(GpmlHost *host, int flaw, GpmlElement edge);

	/* The k of a selector. */
	int64 (*count)(GpmlHost *host, const GpmlPrefix *prefix);

	/*
	 * Makes a chooser of the vertices, in some tables, to bind some variables
	 * to.  It may skip those that fail one of the conditions, whose other
	 * variables are bound by then.  The outermost one may be shared between
	 * parallel workers.
	 */
	GpmlChooser *(*seeds)(GpmlHost *host, Bitmapset *tables, Bitmapset *variables, List *conditions,
						  bool outermost);
};

#endif
