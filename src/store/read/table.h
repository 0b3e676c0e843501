/*
 * table.h
 *		One element table within a store: how it is read, and where its rows are.
 *
 * A direct table (source.h) is read through access methods, and a row of it is
 * remembered by its address.  Any other is read through plans that PostgreSQL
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
#include "store/memory/keys.h"
#include "store/read/fixed.h"
#include "store/read/guard.h"
#include "store/read/types.h"
#include "store/read/work.h"

extern bool gpml_index_only_probes;

typedef enum GpmlAccess
{
	GPML_ACCESS_AUTO,
	GPML_ACCESS_PROBE,
	GPML_ACCESS_BUILD
} GpmlAccess;

typedef union GpmlRow
{
	ItemPointerData tid; /* an address */
	MinimalTuple tuple;
} GpmlRow;

/* What the cache holds of one of a table's columns. */
typedef struct GpmlHeld
{
	GpmlColumn array;

	/* of vertices */
	GpmlColumn on_clean_pages;
	bool lacking; /* the cache could hold it */
	uint32 nfetched;
	struct GpmlRecent *recent; /* values that were fetched lately; or NULL */
} GpmlHeld;

/* Evaluates expressions on the tuples of one leaf. */
typedef struct GpmlProjection
{
	TupleTableSlot *slot;
	int count;
	AttrNumber *attributes; /* by expression; 0 unless it is a plain column */
	AttrNumber last_attribute;
	ExprState **states;
	ExprState *qual;	  /* or NULL */
	ExprContext *context; /* if there is any state */
} GpmlProjection;

typedef struct GpmlTable
{
	GpmlStore *store;
	const GpmlElementTable *definition;
	const GpmlTableUse *use;
	Relation relation;		  /* NULL for a subquery */
	const GpmlSource *source; /* of a direct table */
	bool direct;
	bool remote;

	List *columns; /* the key, then other expressions that are read of single rows */
	int nkeys;
	Oid *key_types;
	int *properties; /* by property of the graph: its column, or -1 */
	GpmlHeld *held;	 /* by column */
	Bitmapset *hot;	 /* the columns that the cache should hold */

	List *verdicts;					 /* survey.c */
	struct GpmlNaming *naming;		 /* name.c */
	struct GpmlVeil *veil;			 /* veil.c */
	struct GpmlUnnesting *unnesting; /* unnest.c */

	/* An index-only probe may give the root of a chain of updates in place of a row's TID. */
	bool takes_roots;
	bool has_roots;

	/* the row that was fetched last; made at first use */
	GpmlId fetched;
	TupleTableSlot *slot;		 /* of a planned table */
	GpmlProjection *projections; /* of a direct one, by leaf */
	GpmlProjection *projection;	 /* that has the row */
	TupleDesc descriptor;		 /* of the columns */

	struct GpmlVertices *vertices; /* one of these */
	struct GpmlEdges *edges;
} GpmlTable;

struct GpmlStore
{
	const GpmlGraph *graph; /* with the keys by which vertices are numbered */
	const GpmlGraph *declared;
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
	bool tending;		/* it is there to fill the cache, and leaves nothing to a worker */
	bool refresh;		/* replace any image that is out of date */
	int renewed;		/* a table whose image is to be replaced in any case, or -1 */
	GpmlTable **tables; /* opened at first use */
	List *readers;
	uint32 reads; /* numbers each read, to tell a duplicate key from a row seen again */
};

extern GpmlTable *gpml_open_table(GpmlStore *store, int index);
extern void gpml_close_table(GpmlTable *table);

extern Var *gpml_system_column(AttrNumber attribute);

/* The place of an expression among the table's columns. */
extern int gpml_column_number(const GpmlTable *table, const Node *expression);

/* The expressions are on the element table, and the quals on the leaf. */
extern GpmlProjection gpml_make_projection(const GpmlTable *table, int leaf, List *expressions,
										   List *quals);
extern void gpml_free_projection(GpmlProjection *projection);

/* Of the tuple in the slot.  The value lasts until the projection's context is reset. */
static inline Datum
gpml_project(const GpmlProjection *projection, int number, bool *isnull)
{
	if (projection->attributes[number] != 0)
		return slot_getattr(projection->slot, projection->attributes[number], isnull);
	return ExecEvalExprSwitchContext(projection->states[number], projection->context, isnull);
}

/* Copies the values of a planned table's columns. */
extern GpmlRow gpml_keep_row(GpmlTable *table, Datum *values, bool *nulls);

/* The address of the row that a probe found at this one. */
extern ItemPointerData gpml_beyond_root(const GpmlTable *table, ItemPointerData address);

/* Puts a row that the snapshot can see in a slot of its leaf. */
extern void gpml_fetch_visible(const GpmlTable *table, ItemPointerData address,
							   TupleTableSlot *slot);

/* A column of a row, copied to the current context. */
extern Datum gpml_row_value(GpmlTable *table, GpmlId id, GpmlRow row, int column, bool *isnull);

pg_noreturn extern void gpml_report_duplicate(GpmlTable *table, List *expressions,
											  const Datum *values, const bool *nulls);

#endif
