/*
 * hidden.h
 *		Properties that a query adds to the graph for its own use.
 *
 * No user can name one, and it is in no table's property_order.  Adding one gives
 * the query a copy of its graph, so read query->graph again afterwards.  Reading
 * the references text adds the same ones.
 */
#ifndef GPML_HIDDEN_H
#define GPML_HIDDEN_H

#include "analyze/analysis.h"

/* Returns the index of one with these expressions, by table, which it adds if there is none. */
extern int gpml_add_hidden(GpmlQuery *query, GpmlProperty property, Expr **expressions);

/* The Vars that tell a table's rows apart: its key, or else tableoid and ctid. */
extern List *gpml_identity_columns(const GpmlElementTable *table);

/*
 * Reads one of those, by its position from 0.  The value is NULL for an element
 * of another table.  It is stored as variable.key(alias, position + 1).
 */
extern GpmlRef *gpml_key_ref(const GpmlAnalysis *analysis, int variable, int table, int position,
							 int location);

/*
 * Likewise for any column of a table that is no subquery, stored as
 * variable.column(alias, name).  It needs the privilege that a property would.
 */
extern GpmlRef *gpml_column_ref(const GpmlAnalysis *analysis, int variable, int table,
								const Var *column, int location);
extern GpmlRef *gpml_named_column_ref(const GpmlAnalysis *analysis, int variable, int table,
									  const char *name, int location);

#endif
