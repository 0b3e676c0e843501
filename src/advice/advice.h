/*
 * advice.h
 *		Tells the user of slips in a graph query, as it is bound.
 *
 * Nothing here changes a query or its answer.  slips.c and dead.c give notices for what is
 * valid but unlikely to be meant, and hints.c adds hints to the errors of SQL expressions.
 */
#ifndef GPML_ADVICE_H
#define GPML_ADVICE_H

#include "bind/binder.h"

/* A name that stands for a vertex or an edge. */
typedef struct GpmlKnownElement
{
	const char *name;
	const GpmlGraph *graph;
	Bitmapset *tables;
} GpmlKnownElement;

/* advice.c */

/* The GpmlKnownElements that a binder declares, in its pattern or its statements so far. */
extern List *gpml_known_elements(const GpmlBinder *binder);

/* Gives a notice, unless the client's statement has had it.  The last two may be NULL. */
extern void gpml_report_slip(const char *text, int location, const char *message,
							 const char *detail, const char *hint);

/* dead.c */
extern void gpml_find_dead_patterns(const GpmlAnalysis *analysis);

/* slips.c */
extern void gpml_find_bare_labels(const GpmlAnalysis *analysis, GpmlSource whole);
extern void gpml_find_redeclarations(const GpmlBinder *binder);
extern void gpml_find_lexical_slips(GpmlSource whole);

/* hints.c: an error context callback. */
extern void gpml_add_hint(void *binder);

#endif
