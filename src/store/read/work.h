/*
 * work.h
 *		What the store reckons that each thing costs, to choose between probes and arrays.
 *
 * Work is in nanoseconds.  Each choice compares two sums of these, and a figure
 * that is out by some factor wastes at most that factor; no answer depends on any.
 *
 * bench/work measures them, on tables of a million rows in shared buffers.  Each
 * comment says what it times, and what it found on PostgreSQL 15 with 2 AMD EPYC cores.
 */
#ifndef GPML_WORK_H
#define GPML_WORK_H

#define GPML_WORK_SCANNED_ROW 50
#define GPML_WORK_VERTEX 60
#define GPML_WORK_BUILT_EDGE 100
#define GPML_WORK_LOCAL_EDGE 250
#define GPML_WORK_PROBE 2500
#define GPML_WORK_PROBED_ROW 3000
#define GPML_WORK_PLAN_START 15000
#define GPML_WORK_PLANNED_ROW 600
#define GPML_WORK_COST_UNIT 4000
#define GPML_WORK_ROUND_TRIP 200000
#define GPML_WORK_DIRTY_PAGE 5000
#define GPML_WORK_CHANGE 500
#define GPML_WORK_EDGE_FETCH 300
#define GPML_WORK_VERTEX_FETCH 600
#define GPML_WORK_HELD_VALUE 100
#define GPML_WORK_REPLACED_VERTEX 2000
#define GPML_WORK_TRIVIAL 100000
#define GPML_WORK_SPARING 5000000
#define GPML_SIZE_VERTEX 64
#define GPML_SIZE_EDGE 24
#define GPML_SIZE_LOCAL_EDGE 192

#endif
