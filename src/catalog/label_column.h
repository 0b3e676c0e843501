/*
 * label_column.h
 *		The column of a DYNAMIC LABEL: which labels a value holds.
 *
 * A name without quotes matches a label in any case.  One of ASCII letters does so
 * under every locale alike, and any other as the database's lower() has it.
 */
#ifndef GPML_LABEL_COLUMN_H
#define GPML_LABEL_COLUMN_H

#include "nodes/primnodes.h"

typedef enum GpmlLabelStorage
{
	GPML_NO_LABELS,
	GPML_LABEL_TEXT,
	GPML_LABEL_ENUM,
	GPML_LABEL_ARRAY
} GpmlLabelStorage;

extern GpmlLabelStorage gpml_label_storage(Oid type);

/* The labels in a value that is not NULL, as C strings in the current context. */
extern List *gpml_labels_in(Datum value, Oid type);

/* Makes the test whether the column holds a label.  It is NULL if the column is. */
extern Expr *gpml_make_label_test(Expr *column, const char *name, bool quoted);

/* Raises an error if the extension is too old to have the functions that such tests call. */
extern void gpml_require_label_functions(void);

#endif
