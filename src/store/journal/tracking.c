/*
 * tracking.c
 *		Finds and checks the index and the trigger of a tracked table.
 *
 * Disabling a trigger does not wait for readers, and their caches may lag behind their
 * snapshots.  So its row is read from the catalog itself, as all commits so far left it.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/parallel.h"
#include "access/sysattr.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "storage/bufmgr.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "common/compat.h"
#include "common/objects.h"
#include "store/journal/tracking.h"
#include "store/journal/writer.h"

#define TRIGGER_TYPE (TRIGGER_TYPE_ROW | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE)

static const Trigger *
first_with_condition(Relation table, bool always)
{
	for (int i = 0; table->trigdesc && i < table->trigdesc->numtriggers; i++)
	{
		const Trigger *trigger = &table->trigdesc->triggers[i];

		if (trigger->tgqual && (!always || (trigger->tgtype == TRIGGER_TYPE &&
											trigger->tgenabled == TRIGGER_FIRES_ALWAYS)))
			return trigger;
	}
	return NULL;
}

bool
gpml_may_be_tracked(Relation table)
{
	return first_with_condition(table, true) != NULL;
}

/* The condition of an earlier trigger could run a query before ours has seen the row. */
bool
gpml_own_pages_are_known(Relation table)
{
	const Trigger *first;

	if (!TransactionIdIsValid(GetTopTransactionIdIfAny()))
		return true;
	first = first_with_condition(table, false);
	return !IsParallelWorker() && first && gpml_is_function(first->tgfoid, "journal_trigger");
}

static bool
is_old_column(const Node *node, AttrNumber column)
{
	return IsA(node, Var) && ((const Var *) node)->varno == PRS2_OLD_VARNO &&
		   ((const Var *) node)->varattno == column;
}

/* Only a superuser can make a function in the extension's schema. */
static bool
is_note(Oid function)
{
	return get_func_namespace(function) == get_namespace_oid(GPML_SCHEMA, true) &&
		   strcmp(get_func_name(function), "note") == 0 &&
		   OidIsValid(gpml_function_oid("journal_trigger"));
}

static bool
notes_every_row(HeapTuple tuple, TupleDesc descriptor)
{
	Form_pg_trigger trigger = (Form_pg_trigger) GETSTRUCT(tuple);
	const FuncExpr *call;
	bool isnull;
	Datum condition = heap_getattr(tuple, Anum_pg_trigger_tgqual, descriptor, &isnull);

	if (isnull || trigger->tgtype != TRIGGER_TYPE || trigger->tgenabled != TRIGGER_FIRES_ALWAYS ||
		trigger->tgattr.dim1 > 0 ||
		TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(tuple->t_data)))
		return false;
	call = stringToNode(TextDatumGetCString(condition));
	return IsA(call, FuncExpr) && list_length(call->args) == 2 &&
		   call->funcid >= FirstNormalObjectId && is_note(call->funcid) &&
		   is_old_column(linitial(call->args), TableOidAttributeNumber) &&
		   is_old_column(lsecond(call->args), SelfItemPointerAttributeNumber);
}

static SysScanDesc
scan_triggers(Relation catalog, Oid relid)
{
	ScanKeyData key;

	ScanKeyInit(&key, Anum_pg_trigger_tgrelid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(relid));
	return systable_beginscan(catalog, TriggerRelidNameIndexId, true, NULL, 1, &key);
}

static bool
find_trigger(Relation table, GpmlTracking *tracking)
{
	Relation catalog = table_open(TriggerRelationId, AccessShareLock);
	SysScanDesc scan = scan_triggers(catalog, RelationGetRelid(table));
	HeapTuple tuple;

	do
		tuple = systable_getnext(scan);
	while (tuple && !notes_every_row(tuple, RelationGetDescr(catalog)));
	if (tuple)
		*tracking = (GpmlTracking){InvalidOid, ((Form_pg_trigger) GETSTRUCT(tuple))->oid,
								   HeapTupleHeaderGetRawXmin(tuple->t_data), tuple->t_self};
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return tuple != NULL;
}

/* On a standby, nothing makes DROP INDEX CONCURRENTLY wait for readers. */
static Relation
open_valid_journal(Oid oid)
{
	Relation journal;

	AcceptInvalidationMessages();
	journal = gpml_open_journal(oid, AccessShareLock);
	if (journal == NULL || journal->rd_index->indisvalid)
		return journal;
	index_close(journal, AccessShareLock);
	return NULL;
}

bool
gpml_find_tracking(Relation table, GpmlTracking *tracking)
{
	ListCell *cell;

	foreach(cell, gpml_may_be_tracked(table) && find_trigger(table, tracking)
					  ? RelationGetIndexList(table)
					  : NIL)
	{
		Relation journal = open_valid_journal(lfirst_oid(cell));

		if (journal == NULL)
			continue;
		index_close(journal, AccessShareLock);
		tracking->journal = lfirst_oid(cell);
		return true;
	}
	return false;
}

/* VACUUM FULL may have moved the row, and left the catalog shorter. */
static bool
trigger_stands(const GpmlTracking *tracking)
{
	Relation catalog = table_open(TriggerRelationId, AccessShareLock);
	HeapTupleData tuple = {.t_self = tracking->place};
	bool stands = false;
	Buffer buffer;

	if (ItemPointerGetBlockNumber(&tuple.t_self) < RelationGetNumberOfBlocks(catalog) &&
		heap_fetch(catalog, SnapshotSelf, &tuple, &buffer, false))
	{
		stands = HeapTupleHeaderGetRawXmin(tuple.t_data) == tracking->version &&
				 ((Form_pg_trigger) GETSTRUCT(&tuple))->oid == tracking->trigger;
		ReleaseBuffer(buffer);
	}
	table_close(catalog, AccessShareLock);
	return stands;
}

Relation
gpml_open_tracking(const GpmlTracking *tracking)
{
	return trigger_stands(tracking) ? open_valid_journal(tracking->journal) : NULL;
}

bool
gpml_has_trigger(Oid relid, const char *function)
{
	Relation catalog = table_open(TriggerRelationId, AccessShareLock);
	SysScanDesc scan = scan_triggers(catalog, relid);
	HeapTuple tuple;

	do
		tuple = systable_getnext(scan);
	while (tuple && !gpml_is_function(((Form_pg_trigger) GETSTRUCT(tuple))->tgfoid, function));
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return tuple != NULL;
}
