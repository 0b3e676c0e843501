/*
 * method.c
 *		The index access method gpml_journal.
 *
 * Its index has a constant for a key, so it spoils no HOT update, and it has no scan
 * callbacks, so no plan uses it.
 */
#include "postgres.h"

#include "access/reloptions.h"
#include "commands/trigger.h"
#include "fmgr.h"
#include "optimizer/cost.h"
#include "utils/rel.h"

#include "store/journal/journal.h"
#include "store/journal/writer.h"

PG_FUNCTION_INFO_V1(gpml_journal_handler);
PG_FUNCTION_INFO_V1(gpml_idle_trigger);

/* About a million entries. */
#define DEFAULT_PAGES 1024

typedef struct Options
{
	int32 vl_len_;
	int pages;
} Options;

static bytea *
parse_options(Datum options, bool validate)
{
	static const relopt_parse_elt layout[] = {{"pages", RELOPT_TYPE_INT, offsetof(Options, pages)}};
	static relopt_kind kind;

	if (kind == 0)
	{
		kind = add_reloption_kind();
		add_int_reloption(kind, "pages", "Pages in the ring, from the next REINDEX on",
						  DEFAULT_PAGES, 2, 1024 * DEFAULT_PAGES, AccessExclusiveLock);
	}
	return build_reloptions(options, validate, kind, sizeof(Options), layout, lengthof(layout));
}

static uint32
count_pages(Relation index)
{
	return index->rd_options ? ((Options *) index->rd_options)->pages : DEFAULT_PAGES;
}

/* A negative count leaves the table's own as it is. */
static IndexBuildResult *
build(Relation table, Relation index, struct IndexInfo *info)
{
	IndexBuildResult *result = palloc(sizeof(IndexBuildResult));

	if (RelationGetIndexPredicate(index) != NIL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("a journal cannot be a partial index"));
	gpml_begin_journal(index, MAIN_FORKNUM, count_pages(index));
	*result = (IndexBuildResult){.heap_tuples = -1};
	return result;
}

static void
build_empty(Relation index)
{
	gpml_begin_journal(index, INIT_FORKNUM, count_pages(index));
}

static IndexBulkDeleteResult *
delete_nothing(IndexVacuumInfo *info, IndexBulkDeleteResult *result,
			   IndexBulkDeleteCallback callback, void *state)
{
	return result;
}

static IndexBulkDeleteResult *
clean_nothing(IndexVacuumInfo *info, IndexBulkDeleteResult *result)
{
	return result;
}

static void
refuse_estimate(struct PlannerInfo *root, struct IndexPath *path, double loops, Cost *startup,
				Cost *total, Selectivity *selectivity, double *correlation, double *pages)
{
	*startup = *total = disable_cost;
	*selectivity = 1;
	*correlation = *pages = 0;
}

static bool
accept_class(Oid class)
{
	return true;
}

/* Later servers insist on these three. */
static IndexScanDesc
refuse_scan(Relation index, int nkeys, int norderings)
{
	ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("journal \"%s\" cannot be scanned", RelationGetRelationName(index)));
}

static void
never_rescan(IndexScanDesc scan, ScanKey keys, int nkeys, ScanKey orderings, int norderings)
{
}

static void
never_end_scan(IndexScanDesc scan)
{
}

Datum
gpml_journal_handler(PG_FUNCTION_ARGS)
{
	IndexAmRoutine *method = palloc(sizeof(IndexAmRoutine));

	*method = (IndexAmRoutine){.type = T_IndexAmRoutine,
							   .ambuild = build,
							   .ambuildempty = build_empty,
							   .aminsert = gpml_note_insertion,
							   .ambulkdelete = delete_nothing,
							   .amvacuumcleanup = clean_nothing,
							   .amcostestimate = refuse_estimate,
							   .amoptions = parse_options,
							   .amvalidate = accept_class,
							   .ambeginscan = refuse_scan,
							   .amrescan = never_rescan,
							   .amendscan = never_end_scan};
	PG_RETURN_POINTER(method);
}

/* A journal's trigger works by its condition, and a graph's only marks it as tracked. */
Datum
gpml_idle_trigger(PG_FUNCTION_ARGS)
{
	if (!CALLED_AS_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("this function can only be called as a trigger"));
	PG_RETURN_POINTER(NULL);
}
