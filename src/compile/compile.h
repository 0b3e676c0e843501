/*
 * compile.h
 *		Turns a query's paths, in the planner's order, into one program.
 */
#ifndef GPML_COMPILE_H
#define GPML_COMPILE_H

#include "compile/selection.h"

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

typedef struct GpmlCompiledStage
{
	GpmlSelection selection; /* its path is NULL unless there is a selector */
	const char *method;		 /* otherwise, for EXPLAIN */
	List *seeds;			 /* the choosers of its first vertices */
} GpmlCompiledStage;

/* The CHOOSE of each selective path still lacks its chooser. */
typedef struct GpmlProgram
{
	GpmlInstruction *code;
	int ninstructions;
	int nchains;
	GpmlCompiledStage *stages;
} GpmlProgram;

/*
 * "read" holds the references that the caller will read from each match.  A
 * counting program reads none.  It lies in the current context.
 */
extern GpmlProgram gpml_compile(GpmlMachine *machine, const GpmlShape *shape,
								const GpmlStage *stages, Bitmapset *read, bool counting);

/* listing.c: the program, one instruction to a string. */
extern List *gpml_list_program(const GpmlQuery *query, const GpmlProgram *program);

#endif
