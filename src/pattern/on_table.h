/*
 * on_table.h
 *		Puts expressions over references in terms of one element table.
 */
#ifndef GPML_ON_TABLE_H
#define GPML_ON_TABLE_H

#include "pattern/condition.h"

/*
 * Rewrites a condition for the rows of one table, to which all the
 * variables are to be bound.  Whatever else it reads becomes a Param, and is
 * appended to *parameters.  Returns NULL if it cannot be put in terms of the table.
 */
extern Expr *gpml_condition_on_table(const GpmlQuery *query, Expr *condition, int varno,
									 Bitmapset *variables, int table, List **parameters);

/* A comparison with one operand replaced.  Returns NULL unless the types are the same, or integers.
 */
extern Node *gpml_with_operand(Node *comparison, int side, Node *operand);

/*
 * By table: an expression over one variable's properties, as one that the store
 * may compute for any row.  Returns NULL if it is not such.
 */
extern Expr **gpml_as_property(const GpmlQuery *query, Node *expression, int *variable);

#endif
