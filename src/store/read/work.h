/*
 * work.h
 *		What the store reckons that each thing costs, to choose between probes and arrays.
 *
 * Work is in nanoseconds, and sizes in bytes.  Each choice compares two sums of
 * these, and a figure that is out by some factor wastes at most that factor; no
 * answer depends on any.
 *
 * bench/work times them on a million edges in shared buffers.  In brackets is what
 * it finds with PostgreSQL 15 on 2 AMD EPYC cores, give or take a third.
 */
#ifndef GPML_WORK_H
#define GPML_WORK_H

/* Reading whole tables, for each row. */
#define GPML_WORK_SCANNED_ROW 50 /* SQL's sum over two columns [50] */
#define GPML_WORK_VERTEX 200	 /* numbering it; beyond the scan, and with sharing it [240] */
#define GPML_WORK_BUILT_EDGE 100 /* putting it in an image, beyond the scan [90] */
#define GPML_WORK_LOCAL_EDGE                                                                       \
	250 /* keeping a planned table's, with the plan's own work [300 to 900] */
#define GPML_WORK_HELD_VALUE 100 /* warming one more column of vertices [115] */

/* Probing, timed with gpml.adjacency = probe. */
#define GPML_WORK_PROBE 1000	  /* an index, for a vertex without edges [1,000] */
#define GPML_WORK_PROBED_ROW 800  /* each edge found; with a probe for its far end [2,700] */
#define GPML_WORK_PLAN_START 7000 /* a plan, for a vertex without edges [7,100] */
#define GPML_WORK_PLANNED_ROW 600 /* each edge that it finds; with the look-up as above [3,400] */
#define GPML_WORK_COST_UNIT 2000  /* a sequential scan's time over the planner's cost [2,000] */

/* Making up for what an image lacks. */
#define GPML_WORK_SWEPT_PAGE 50	  /* a page that is not all-visible, and has not changed [33] */
#define GPML_WORK_DIRTY_PAGE 5000 /* a page with one deleted row [3,500] */
#define GPML_WORK_CHANGE 500	  /* each further one [140]; a new row is fetched as well */

#define GPML_WORK_EDGE_FETCH 300   /* a column from the heap, for an edge [650] */
#define GPML_WORK_VERTEX_FETCH 600 /* and for a vertex [310] */

/* These are not timed. */
#define GPML_WORK_LOADED_BYTE 4		   /* of a saved image */
#define GPML_WORK_WORKER 3000000	   /* starting a process; a query does less than this itself */
#define GPML_WORK_LISTED_VERTEX 200	   /* a patched list: a few misses of the processor's cache */
#define GPML_WORK_LISTED_EDGE 3		   /* and for each edge on it, a test and a copy */
#define GPML_WORK_REPLACED_VERTEX 2000 /* its ten or so edges are scanned and built again */
#define GPML_WORK_ROUND_TRIP 200000	   /* a request to a server on the local network */
#define GPML_WORK_TRIVIAL 100000	   /* about a small query; less is not worth weighing */
#define GPML_WORK_SPARING 2000000	   /* of probes; by then predicate locks are mostly promoted */

/* Added up from the structures, for asking the budget before a build. */
#define GPML_SIZE_VERTEX 64		 /* its key, place and row, in arrays that double */
#define GPML_SIZE_EDGE 24		 /* in an image: three numbers, its TID and its place by page */
#define GPML_SIZE_LOCAL_EDGE 192 /* with its identity, and a copy of its columns */

#endif
