/*
 * edit.h
 *		Changes the query of a graph's view in place, to fit columns that change.
 *
 * catalog/definition.h gives its format, which the caller has checked.  Only the entries that
 * read those columns change, so no other name is looked up.
 * Columns are as in columns.h.  The result is yet to be checked against the rules.
 */
#ifndef GPML_EDIT_H
#define GPML_EDIT_H

#include "nodes/parsenodes.h"

typedef struct GpmlLostProperty
{
	char *alias; /* of its element table */
	char *name;
	char *label; /* that other tables share, so that it stays as NULL; or else NULL */
} GpmlLostProperty;

/* A sentence that says why the graph cannot do without these columns, or NULL if it can. */
extern char *gpml_need_for_columns(const Query *view, List *columns);

/* Takes the properties that read them out of a valid graph, and returns GpmlLostProperties. */
extern List *gpml_edit_out_columns(Query *view, List *columns);

/* While the columns have their old types: what the next function must know of the casts. */
extern List *gpml_survey_casts(const Query *view, const char *graph, List *columns);

/* Gives each reading of the columns the type that they have now. */
extern void gpml_edit_column_types(Query *view, List *columns, List *casts);

/* The constraints on which the subqueries rely.  That function analyses those subqueries again. */
extern List *gpml_constraints_relied_on(const Query *view);

#endif
