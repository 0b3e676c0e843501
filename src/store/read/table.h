/*
 * table.h
 *		One element table within a store: how it is read, and where its rows are.
 *
 * A plain table without row security is read directly, and a row of it is
 * remembered by its TID.  Any other is read through plans that PostgreSQL
 * makes, and a row of it is remembered as a copy of the columns that are used.
 */
#ifndef GPML_TABLE_H
#define GPML_TABLE_H

#include "access/table.h"
#include "executor/executor.h"
#include "utils/rel.h"
#include "utils/snapshot.h"

#include "common/array.h"
#include "common/compat.h"
#include "store/read/guard.h"
#include "store/read/keys.h"
#include "store/read/types.h"
#include "store/read/work.h"

typedef enum GpmlAccess
{
	GPML_ACCESS_AUTO,
	GPML_ACCESS_PROBE,
	GPML_ACCESS_BUILD
} GpmlAccess;

typedef union GpmlRow
{
	ItemPointerData tid;
	MinimalTuple tuple;
} GpmlRow;

typedef struct GpmlHeldProperty
{
	int column; /* in the table's columns, or -1 */
	GpmlColumn array;

	/* of vertices */
	GpmlColumn on_clean_pages;
	bool lacking; /* the cache could hold it */
} GpmlHeldProperty;

/* Evaluates expressions on the tuples of a direct table. */
typedef struct GpmlProjection
{
	AttrNumber *attributes; /* by expression; 0 unless it is a plain column */
	ExprState **states;
	ExprContext *context; /* if there are any */
} GpmlProjection;

typedef struct GpmlTable
{
	GpmlStore *store;
	const GpmlElementTable *definition;
	const GpmlTableUse *use;
	Relation relation; /* NULL for a subquery */
	bool direct;
	bool remote;

	List *columns; /* the key, then other expressions that are read of single rows */
	int nkeys;
	Oid *key_types;
	GpmlHeldProperty *properties; /* by property of the graph */

	List *verdicts; /* survey.c */

	/* the row that was fetched last; made at first use */
	TupleTableSlot *slot;
	GpmlId fetched;
	GpmlProjection projection;
	TupleDesc descriptor; /* of the columns */

	struct GpmlVertices *vertices; /* one of these */
	struct GpmlEdges *edges;
} GpmlTable;

struct GpmlStore
{
	const GpmlGraph *graph;
	const GpmlTableUse *uses;
	Oid role;
	Snapshot snapshot;
	GpmlBudget *budget;
	GpmlGuard *guard;
	GpmlAccess access;

	/*
	 * Arrays take a serializable transaction a predicate lock on the whole table.
	 * So it spares its neighbours, and probes for longer before it turns to them.
	 */
	bool sparing;
	double least_work;			 /* of probes, before a table is read whole */
	GpmlRestriction restriction; /* or NULL */
	void *restriction_argument;
	bool refresh;		/* replace any image that is out of date */
	GpmlTable **tables; /* opened at first use */
	List *readers;
	uint32 reads; /* numbers each read, to tell a duplicate key from a row seen again */
};

extern GpmlTable *gpml_open_table(GpmlStore *store, int index);
extern void gpml_close_table(GpmlTable *table);

/* A column, perhaps relabelled; or NULL. */
extern const Var *gpml_plain_column(const Node *expression);

extern Var *gpml_system_column(AttrNumber attribute);

/* The place of an expression among the table's columns. */
extern int gpml_column_number(const GpmlTable *table, const Node *expression);

extern GpmlProjection gpml_make_projection(const GpmlTable *table, List *expressions);

/* The value lasts until the projection's context is reset. */
static inline Datum
gpml_project(const GpmlProjection *projection, int number, TupleTableSlot *slot, bool *isnull)
{
	if (projection->attributes[number] != 0)
		return slot_getattr(slot, projection->attributes[number], isnull);
	projection->context->ecxt_scantuple = slot;
	return ExecEvalExprSwitchContext(projection->states[number], projection->context, isnull);
}

/* Copies the values of a planned table's columns. */
extern GpmlRow gpml_keep_row(GpmlTable *table, Datum *values, bool *nulls);

/* A column of a row, copied to the current context. */
extern Datum gpml_row_value(GpmlTable *table, GpmlId id, GpmlRow row, int column, bool *isnull);

pg_noreturn extern void gpml_report_duplicate(GpmlTable *table, List *expressions,
											  const Datum *values, const bool *nulls);

#endif
