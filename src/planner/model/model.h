/*
 * model.h
 *		A pattern as the planner reckons with it: legs between junctions.
 *
 * A junction is a vertex at which stops of the paths meet, and a leg is what lies
 * between two stops of one path.  So where the commas stand makes no difference.
 * A selective path is a single leg.  All figures are expected values.
 */
#ifndef GPML_MODEL_H
#define GPML_MODEL_H

#include "planner/model/estimate.h"

/* Estimates stop here, so that sums of them still differ. */
#define GPML_MAX_ESTIMATE 1e12

/* What a search from one vertex finds and does. */
typedef struct GpmlGrowth
{
	double rows;
	double vertices; /* whose edges it reads */
	double edges;
	double tests; /* of conditions */
	double first; /* the edges of its first step */
} GpmlGrowth;

/* The vertices that pass some conditions, and the cost of listing them. */
typedef struct GpmlSeeds
{
	double rows;
	Cost cost;
	List *conditions; /* expressions */
	double tests;	  /* what they cost for a row, in plain ones */
} GpmlSeeds;

typedef struct GpmlJunction
{
	int number;
	Bitmapset *variables;
	Bitmapset *tables;
	double rows; /* of those */
	List *own;	 /* the expressions of the conditions that read only its variables */
	List *links; /* GpmlConditions that read others too */
	List *seeds; /* GpmlSeeds: those worked out so far */
	List *ends;	 /* GpmlLegEnds */
} GpmlJunction;

typedef struct GpmlLegEnd
{
	const struct GpmlLeg *leg;
	GpmlJunction *junction;
	int stop;
	Bitmapset *marks;  /* the stop's variables, or a number beyond them if it has none */
	GpmlGrowth growth; /* from an average vertex here to any at the other end */

	/* How many times the average number of edges a vertex has here. */
	double skew;	  /* one that the junction's conditions name */
	double bias;	  /* one that was reached by the same end of such an edge */
	bool unnamed;	  /* the conditions single out vertices, but it is not known which */
	Bitmapset *twins; /* the marks of the legs that reach it so */
	int edge_end;	  /* tells which those are; or -1 */
} GpmlLegEnd;

typedef struct GpmlLeg
{
	int path;
	int mark;			  /* a number beyond the variables */
	GpmlLegEnd ends[2];	  /* by GpmlSide */
	Bitmapset *variables; /* that its items declare */
	Bitmapset *shared;	  /* variables between its ends that are declared elsewhere too */
	int64 length;		  /* the greatest, or GPML_UNBOUNDED */
	double all_vertices;
	double all_edges;
	double uncached; /* the share of those */
	bool capped;	 /* a ceiling cuts its paths short, by an amount that is not known */
} GpmlLeg;

typedef struct GpmlModel
{
	GpmlCall *call;
	const GpmlShape *shape;
	List *expressions; /* by condition */
	int varno;
	GpmlSeeds *passing; /* by variable: the rows that pass its own conditions; none until needed */

	Bitmapset *read; /* the variables that the rows need */

	int nlegs;
	GpmlLeg *legs;
	int *first_legs; /* by path, and one more */
	List *junctions;
	Cost building; /* of the arrays of the tables that are not cached; negative until needed */
	double rest;   /* the share of matches that pass the conditions that nothing above counts */
	Bitmapset *rest_refs; /* that those read, if they are tested on whole matches */
} GpmlModel;

/* legs.c.  "implied" holds the numbers of conditions that the pattern enforces by itself. */
extern GpmlModel *gpml_model_create(GpmlCall *call, const GpmlShape *shape, List *expressions,
									int varno, const Bitmapset *implied);

/* For a search that has bound these variables. */
extern const GpmlSeeds *gpml_seeds_at(GpmlModel *model, GpmlJunction *junction,
									  const Bitmapset *bound);

/* equalities.c: returns pairs of variables, and adds the numbers of the conditions that say so. */
extern List *gpml_find_equalities(const GpmlShape *shape, List *expressions, int varno,
								  Bitmapset **implied);

/* growth.c */
extern double gpml_rows_in(GpmlModel *model, const Bitmapset *tables);
extern GpmlSeeds gpml_seeds_in(GpmlModel *model, const Bitmapset *tables, Bitmapset *variables,
							   List *expressions);

/* Fills in the figures of a leg whose ends have their junctions. */
extern void gpml_measure_leg(GpmlModel *model, GpmlLeg *leg);

/* One thing that a search does: listing a junction's vertices, or taking a leg.  Sums are so far.
 */
typedef struct GpmlAdvance
{
	const struct GpmlAdvance *before;
	const GpmlLeg *leg;	  /* or NULL */
	GpmlSide side;		  /* from which it is taken */
	const GpmlLegEnd *at; /* where the search then stands */
	bool is_goal;		  /* the search goes on from elsewhere */
	bool closes;		  /* that vertex was bound already */
	bool far_end;		  /* as in a GpmlStage */
	double factor;		  /* of the number of edges at the vertex that it leaves */

	double rows;
	Cost cost;	   /* with every table in the cache */
	Cost probing;  /* what probes add to that */
	double probed; /* edges */
	Cost risk;	   /* counts only for the order: what it adds if a parameter names a hub */
} GpmlAdvance;

/* cost.c.  These two add what they bind to the marks. */
extern const GpmlAdvance *gpml_list_seeds(GpmlModel *model, const GpmlAdvance *before,
										  const GpmlLegEnd *at, bool is_goal, Bitmapset **marks);
extern const GpmlAdvance *gpml_take_leg(GpmlModel *model, const GpmlAdvance *before,
										const GpmlLeg *leg, GpmlSide side, Bitmapset **marks);

/* For comparing searches that have done as much. */
extern Cost gpml_rank(GpmlModel *model, const GpmlAdvance *last);

/* Fills in the rows and costs of a whole search. */
extern void gpml_sum_up(GpmlModel *model, const GpmlAdvance *last, GpmlEstimate *estimate);

/* statistics.c */

/* How the values at one end of an edge table are spread. */
typedef struct GpmlSpread
{
	double present;	   /* the share of rows in which it is not NULL */
	double collisions; /* the chance that two of those have one value; 0 if unknown */
	double commonest;  /* the share of rows that have the commonest; 0 if unknown */
} GpmlSpread;

/* Is it made of stored rows?  If "single", those of one table without partitions. */
extern bool gpml_table_is_stored(GpmlCall *call, int table, bool single);
extern bool gpml_table_is_cached(GpmlCall *call, int table);
extern const GpmlSpread *gpml_end_spread(GpmlCall *call, int table, GpmlEnd end);

/* The number of edges at this end of each vertex that the conditions name, or -1 if unknown. */
extern double gpml_named_degree(GpmlCall *call, int table, GpmlEnd end, List *conditions, int varno,
								Bitmapset *variables);

#endif
