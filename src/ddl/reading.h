/*
 * reading.h
 *		What a stored graph query reads, and how a change of the graph alters that.
 *
 * Nothing here reads a row or runs a user's function.  Results are in the
 * current memory context, and point into their graphs.
 */
#ifndef GPML_READING_H
#define GPML_READING_H

#include "analyze/query.h"

/* The sets of one table.  Places and tests are numbered by the query alone. */
typedef struct GpmlTableReading
{
	Bitmapset *properties;
	Bitmapset *places; /* the element patterns that it can match */
	Bitmapset *tests;  /* those of labels, direction and properties that it passes */
} GpmlTableReading;

typedef struct GpmlReading
{
	const GpmlGraph *graph;
	Bitmapset *used;
	GpmlTableReading *tables;
	bool reads_labels;
	bool reads_names; /* of properties */
	bool joins_paths; /* so any table can decide which rows of another are shown */
	bool selective;	  /* so the loss of one path can show another */
} GpmlReading;

extern GpmlReading *gpml_query_reading(const GpmlQuery *query);

/* Does the query ask for this property of this element table by name, and not just for an element?
 */
extern bool gpml_names_property(const GpmlQuery *query, const char *alias, const char *property);

/* For a query that is not known: every table, label and property. */
extern GpmlReading *gpml_whole_reading(const GpmlGraph *graph);

/* The tables of "after" that could show what "before", which may be NULL, did not. */
extern Bitmapset *gpml_newly_read(const GpmlReading *before, const GpmlReading *after);

#endif
