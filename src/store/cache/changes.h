/*
 * changes.h
 *		How the rows on dirty pages differ from those that an image and its delta have.
 */
#ifndef GPML_CHANGES_H
#define GPML_CHANGES_H

#include "store/cache/pages.h"
#include "store/read/reader.h"

/* What a row that was gained is to the delta.  Its table's code decides. */
typedef enum GpmlFate
{
	GPML_GAIN_NOTHING, /* it has an end that is NULL */
	GPML_GAIN_ROW,
	GPML_GAIN_NEW_KEY, /* a vertex that only this query has a number for */
	GPML_GAIN_REFUSED  /* the delta cannot hold it, and so not its page either */
} GpmlFate;

typedef struct GpmlGain
{
	uint32 tuple; /* in "gained" */
	uint32 ordinal;
	GpmlFate fate;
	GpmlId ends[2]; /* for a new key, the first is its entry in "new_keys" */
} GpmlGain;

/* A page whose writers had all ended before the snapshot, so that others would find the same. */
typedef struct GpmlSettledPage
{
	BlockNumber address;
	GpmlWriters writers;
	uint64 mark;
	uint64 noted_mark; /* before it was read */
	uint32 lost[2];	   /* ranges in the arrays below */
	uint32 gained[2];
} GpmlSettledPage;

/* An updated row is lost and gained.  All lies in the current context. */
typedef struct GpmlChanges
{
	uint32 *lost; /* rows of the image or of its delta */
	uint32 nlost;
	uint32 lost_capacity;
	ItemPointerData *gained;
	TransactionId *xmins;
	uint32 ngained;
	uint32 gained_capacity;
	uint32 xmin_capacity;
	GpmlSettledPage *settled;
	uint32 nsettled;
	uint32 settled_capacity;
	uint32 nrefused; /* pages that are settled, but that only a new image could hold */

	/* from the table's code */
	GpmlGain *gains; /* the rows of the element table that those tuples make */
	uint32 ngains;
	uint32 gain_capacity;
	const GpmlDictionary *new_keys;
	GpmlKeyType *key_type;
	int64 *values;				   /* by gain, and then by held column */
	const GpmlHeldColumn *columns; /* the flaws of those, and whether they are irregular */
} GpmlChanges;

/*
 * It passes over the pages that are not settled, unless all are asked for.  Unless "match"
 * is set, every row counts as lost and every tuple as gained.
 */
extern GpmlChanges gpml_find_changes(const GpmlDirt *dirt, const BlockNumber *pages, Size count,
									 bool all, bool match);

/* For each row that a reader of "gained" returns.  The result lasts until the next call. */
extern GpmlGain *gpml_add_gain(GpmlChanges *changes, const GpmlReader *reader);

/* Puts the settled pages in the delta, for later queries.  This one's view stays as it is. */
extern void gpml_share_changes(GpmlDirt *dirt, GpmlChanges *changes);

/* The GpmlFlaws of a column, of a base type, in a page's visible rows.  No conflict is noted. */
extern int gpml_page_flaws(Relation relation, BlockNumber number, Snapshot snapshot,
						   AttrNumber column, Oid type);

#endif
