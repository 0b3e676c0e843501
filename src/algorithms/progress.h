/*
 * progress.h
 *		How far a running algorithm has come, for other connections to read.
 *
 * The server lets no extension name a command of its own.  So this uses the last three
 * of a backend's progress counters, which no command does, and leaves the others alone.
 */
#ifndef GPML_PROGRESS_H
#define GPML_PROGRESS_H

#include "utils/backend_status.h"

#define GPML_PROGRESS_WORDS 3

typedef struct GpmlProgress
{
	Oid graph;
	int algorithm; /* its place in the table */
	int64 round;   /* 0 until the graph has been read */
	uint32 done;   /* of the vertices of the pass at hand */
	uint32 total;  /* 0 while that is not known */
} GpmlProgress;

/* What an enclosing run has reported.  It must be put back, even after an error. */
typedef struct GpmlOuterProgress
{
	int64 words[GPML_PROGRESS_WORDS];
} GpmlOuterProgress;

extern GpmlOuterProgress gpml_begin_progress(Oid graph, int algorithm);
extern void gpml_end_progress(const GpmlOuterProgress *outer);

extern void gpml_report_round(int64 round, uint32 total);
extern void gpml_report_step(uint32 done);

/* Returns false unless the backend is running an algorithm. */
extern bool gpml_read_progress(const PgBackendStatus *backend, GpmlProgress *progress);

#endif
