/*
 * track.c
 *		gpml.track(), gpml.untrack(), and tidying up after a graph has gone.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/index.h"
#include "catalog/objectaccess.h"
#include "catalog/partition.h"
#include "catalog/pg_am.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_class.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_trigger.h"
#include "commands/defrem.h"
#include "commands/event_trigger.h"
#include "commands/extension.h"
#include "commands/trigger.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "storage/lmgr.h"
#include "tcop/utility.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/calls.h"
#include "catalog/definition.h"
#include "common/compat.h"
#include "common/objects.h"
#include "ddl/track.h"
#include "store/cache/file.h"
#include "store/journal/tracking.h"
#include "store/journal/writer.h"
#include "store/read/source.h"

PG_FUNCTION_INFO_V1(gpml_track);
PG_FUNCTION_INFO_V1(gpml_untrack);
PG_FUNCTION_INFO_V1(gpml_tidy_after_drop);

#define METHOD "gpml_journal"
#define MARK "gpml_tracked"

/* A trigger or an index, and its table. */
typedef struct Attached
{
	ObjectAddress address;
	Oid relid;
} Attached;

static object_access_hook_type previous_access_hook;

List *
gpml_table_parts(Oid relid)
{
	return get_rel_relkind(relid) == RELKIND_PARTITIONED_TABLE
			   ? find_all_inheritors(relid, AccessShareLock, NULL)
			   : list_make1_oid(relid);
}

static bool
can_have_journal(Oid relid)
{
	ListCell *cell;

	foreach(cell, gpml_table_parts(relid))
	{
		char kind = get_rel_relkind(lfirst_oid(cell));

		if ((kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE) ||
			lfirst_oid(cell) < FirstNormalObjectId ||
			get_rel_persistence(lfirst_oid(cell)) != RELPERSISTENCE_PERMANENT)
			return false;
	}
	return true;
}

/* Partitions take their index and trigger from their parent, but children do not. */
static List *
tables_and_children(const GpmlElementTable *table)
{
	List *tables = NIL;
	ListCell *cell;

	foreach(cell, gpml_tables_behind(table))
		tables = list_concat_unique_oid(
			tables, get_rel_relkind(lfirst_oid(cell)) == RELKIND_RELATION
						? find_all_inheritors(lfirst_oid(cell), AccessShareLock, NULL)
						: list_make1_oid(lfirst_oid(cell)));
	return tables;
}

List *
gpml_trackable_tables(const GpmlElementTable *table)
{
	List *tables = tables_and_children(table);
	ListCell *cell;

	foreach(cell, tables)
	{
		if (!can_have_journal(lfirst_oid(cell)))
			return NIL;
	}
	return tables;
}

static List *
tables_of(Oid relid, int complaint_level)
{
	const GpmlGraph *graph = gpml_graph_get(relid);
	List *tables = NIL;

	for (int i = 0; i < graph->ntables; i++)
	{
		List *own = gpml_trackable_tables(&graph->tables[i]);

		if (own == NIL)
			ereport(
				complaint_level,
				errmsg("element table \"%s\" is not tracked", graph->tables[i].alias),
				errdetail(
					"Only logged tables are, and views and subqueries that take their rows as they are."));
		tables = list_concat(tables, own);
	}
	list_sort(tables, list_oid_cmp);
	list_deduplicate_oid(tables);
	return tables;
}

bool
gpml_table_is_tracked(Oid relid)
{
	bool tracked = true;
	ListCell *cell;

	foreach(cell, gpml_table_parts(relid))
	{
		Relation part = table_open(lfirst_oid(cell), AccessShareLock);

		tracked = tracked && (part->rd_rel->relkind == RELKIND_PARTITIONED_TABLE ||
							  gpml_find_tracking(part, &(GpmlTracking){0}));
		table_close(part, NoLock);
	}
	return tracked;
}

static List *
attach(List *list, Oid catalog, Oid object, Oid relid)
{
	Attached *attached = palloc(sizeof(Attached));

	*attached = (Attached){{catalog, object}, relid};
	return lappend(list, attached);
}

/* All triggers with one of our functions, but for the clones on partitions. */
static List *
find_triggers(const char *function)
{
	Relation catalog = table_open(TriggerRelationId, AccessShareLock);
	List *triggers = NIL;
	SysScanDesc scan;
	ScanKeyData key;
	HeapTuple tuple;

	ScanKeyInit(&key, Anum_pg_trigger_tgfoid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(gpml_function_oid(function)));
	scan = systable_beginscan(catalog, InvalidOid, false, NULL, 1, &key);
	while ((tuple = systable_getnext(scan)) != NULL)
	{
		Form_pg_trigger trigger = (Form_pg_trigger) GETSTRUCT(tuple);

		if (!OidIsValid(trigger->tgparentid))
			triggers = attach(triggers, TriggerRelationId, trigger->oid, trigger->tgrelid);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return triggers;
}

static List *
find_indexes(void)
{
	Relation catalog = table_open(RelationRelationId, AccessShareLock);
	List *indexes = NIL;
	SysScanDesc scan;
	ScanKeyData key;
	HeapTuple tuple;

	ScanKeyInit(&key, Anum_pg_class_relam, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(get_index_am_oid(METHOD, false)));
	scan = systable_beginscan(catalog, InvalidOid, false, NULL, 1, &key);
	while ((tuple = systable_getnext(scan)) != NULL)
	{
		Form_pg_class index = (Form_pg_class) GETSTRUCT(tuple);

		if (!index->relispartition)
			indexes =
				attach(indexes, RelationRelationId, index->oid, IndexGetRelation(index->oid, true));
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return indexes;
}

/* One backend at a time decides which journals there are. */
static void
take_turn(void)
{
	LockDatabaseObject(AccessMethodRelationId, get_index_am_oid(METHOD, false), 0,
					   ShareUpdateExclusiveLock);
}

static void
drop(const Attached *attached)
{
	LockRelationOid(attached->relid, AccessExclusiveLock);
	if (getObjectDescription(&attached->address, true) == NULL)
		return;
	performDeletion(&attached->address, DROP_RESTRICT, PERFORM_DELETION_INTERNAL);
	CommandCounterIncrement();
}

/* A partition may owe its journal to its parent, and a table that is unlogged may be logged again.
 */
static List *
needed_tables(void)
{
	List *needed = NIL;
	ListCell *cell;

	foreach(cell, find_triggers("mark_tracked"))
	{
		Oid relid = ((Attached *) lfirst(cell))->relid;
		const GpmlGraph *graph = gpml_is_graph(relid) ? gpml_graph_get(relid) : NULL;

		for (int i = 0; graph && i < graph->ntables; i++)
			needed = list_concat(needed, tables_and_children(&graph->tables[i]));
	}
	foreach(cell, list_copy(needed))
	{
		if (get_rel_relispartition(lfirst_oid(cell)))
			needed = list_concat(needed, get_partition_ancestors(lfirst_oid(cell)));
	}
	return needed;
}

static bool
owns(Oid relid)
{
	return object_ownercheck(RelationRelationId, relid, GetUserId());
}

/* An index without its trigger is a copy, or that of a detached partition.  Those are left to their
 * owners. */
static void
drop_needless_journals(void)
{
	List *needed = needed_tables();
	List *dropped = NIL;
	ListCell *cell;

	foreach(cell, list_concat(find_triggers("journal_trigger"), find_indexes()))
	{
		const Attached *attached = lfirst(cell);
		Oid relid = attached->relid;

		if (get_rel_relkind(relid) == '\0' || get_rel_persistence(relid) == RELPERSISTENCE_TEMP ||
			list_member_oid(needed, relid) ||
			!(attached->address.classId == TriggerRelationId || list_member_oid(dropped, relid) ||
			  owns(relid)))
			continue;
		drop(attached);
		dropped = lappend_oid(dropped, relid);
	}
}

static void
run(const char *sql)
{
	SPI_connect();
	if (SPI_execute(sql, false, 0) != SPI_OK_UTILITY)
		elog(ERROR, "could not run \"%s\"", sql);
	SPI_finish();
}

static bool
has_journal(Relation table)
{
	ListCell *cell;
	bool found = false;

	foreach(cell, RelationGetIndexList(table))
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);

		found = found || (index->rd_rel->relam == get_index_am_oid(METHOD, false) &&
						  index->rd_index->indisvalid);
		index_close(index, NoLock);
	}
	return found;
}

static char *
own_trigger(Relation table)
{
	for (int i = 0; table->trigdesc && i < table->trigdesc->numtriggers; i++)
	{
		if (gpml_is_function(table->trigdesc->triggers[i].tgfoid, "journal_trigger"))
			return pstrdup(table->trigdesc->triggers[i].tgname);
	}
	return NULL;
}

/* The trigger is named for its table, so that a tracked table can become a partition of another. */
static void
track_table(Oid relid)
{
	Relation table = table_open(relid, ShareRowExclusiveLock);
	const char *name = quote_qualified_identifier(get_namespace_name(RelationGetNamespace(table)),
												  RelationGetRelationName(table));
	const char *fresh = quote_identifier(ChooseRelationName(
		RelationGetRelationName(table), NULL, METHOD, RelationGetNamespace(table), false));
	const char *trigger = own_trigger(table);
	bool indexed = has_journal(table);

	table_close(table, NoLock);
	if (!indexed)
		run(psprintf("CREATE INDEX %s ON %s USING " METHOD " ((0))", fresh, name));
	if (trigger == NULL)
		run(psprintf(
			"CREATE TRIGGER %s AFTER UPDATE OR DELETE ON %s FOR EACH ROW WHEN (gpml.note(old.tableoid, old.ctid))"
			" EXECUTE FUNCTION gpml.journal_trigger()",
			fresh, name));
	run(psprintf("ALTER TABLE %s ENABLE ALWAYS TRIGGER %s", name,
				 trigger ? quote_identifier(trigger) : fresh));
}

static void
track_tables(List *tables)
{
	ListCell *cell;

	foreach(cell, tables)
	{
		Oid relid = lfirst_oid(cell);

		if (gpml_has_trigger(relid, "journal_trigger") && gpml_table_is_tracked(relid))
			continue;
		if (owns(relid))
			track_table(relid);
		else
			ereport(NOTICE, errmsg("table \"%s\" is not tracked", get_rel_name(relid)),
					errhint("Its owner can call gpml.track()."));
	}
}

/* The tables' owner need not own the graph.  No event trigger fires, so no code runs as the one who
 * does. */
static void
mark_graph(Oid graph)
{
	CreateTrigStmt statement = {T_CreateTrigStmt, .trigname = MARK, .timing = TRIGGER_TYPE_AFTER,
								.events = TRIGGER_TYPE_DELETE};
	Oid user;
	int security;

	GetUserIdAndSecContext(&user, &security);
	SetUserIdAndSecContext(BOOTSTRAP_SUPERUSERID,
						   security | SECURITY_LOCAL_USERID_CHANGE | SECURITY_RESTRICTED_OPERATION);
	CreateTrigger(&statement, NULL, graph, InvalidOid, InvalidOid, InvalidOid,
				  gpml_function_oid("mark_tracked"), InvalidOid, NULL, false, false);
	SetUserIdAndSecContext(user, security);
	CommandCounterIncrement();
}

/* Checks that the user may, and returns the graph's tables. */
static List *
begin_change(Oid graph, const char *function, int complaint_level)
{
	List *tables;
	ListCell *cell;

	PreventCommandIfReadOnly(function);
	PreventCommandDuringRecovery(function);
	take_turn();
	gpml_graph_get(graph);
	gpml_require_graph_usage(graph);
	if (!owns(graph) && pg_class_aclcheck(graph, GetUserId(), ACL_SELECT) != ACLCHECK_OK)
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("permission denied for property graph %s", get_rel_name(graph)));
	tables = tables_of(graph, complaint_level);
	foreach(cell, tables)
	{
		if (!owns(lfirst_oid(cell)))
			aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_TABLE, get_rel_name(lfirst_oid(cell)));
	}
	if (tables == NIL && !owns(graph))
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("must be owner of property graph %s", get_rel_name(graph)));
	return tables;
}

Datum
gpml_track(PG_FUNCTION_ARGS)
{
	Oid graph = PG_GETARG_OID(0);
	List *tables = begin_change(graph, "gpml.track()", NOTICE);

	if (get_rel_persistence(graph) == RELPERSISTENCE_TEMP)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot track temporary property graph \"%s\"", get_rel_name(graph)));
	track_tables(tables);
	if (!gpml_graph_is_tracked(graph))
		mark_graph(graph);
	PG_RETURN_VOID();
}

Datum
gpml_untrack(PG_FUNCTION_ARGS)
{
	Oid graph = PG_GETARG_OID(0);
	ListCell *cell;

	begin_change(graph, "gpml.untrack()", DEBUG1);
	foreach(cell, find_triggers("mark_tracked"))
	{
		if (((Attached *) lfirst(cell))->relid == graph)
			drop(lfirst(cell));
	}
	drop_needless_journals();
	gpml_tidy_files(graph, false);
	PG_RETURN_VOID();
}

void
gpml_track_anew(Oid graph)
{
	if (!gpml_graph_is_tracked(graph))
		return;
	take_turn();
	track_tables(tables_of(graph, DEBUG1));
	drop_needless_journals();
	gpml_tidy_files(graph, false);
}

/* A mark that is dropped by itself leaves the journals, since pg_restore --clean drops those next.
 */
Datum
gpml_tidy_after_drop(PG_FUNCTION_ARGS)
{
	bool dropped;

	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("gpml.tidy_after_drop() can only be called as an event trigger"));
	SPI_connect();
	if (SPI_execute("SELECT FROM pg_event_trigger_dropped_objects()"
					" WHERE object_type = 'trigger' AND NOT original AND address_names[3] = '" MARK
					"'",
					true, 1) != SPI_OK_SELECT)
		elog(ERROR, "could not list the objects that were dropped");
	dropped = SPI_processed > 0;
	SPI_finish();
	if (dropped)
	{
		take_turn();
		drop_needless_journals();
		gpml_tidy_files(InvalidOid, false);
	}
	PG_RETURN_VOID();
}

/* The extension's event trigger has gone by the time that it could see this. */
static void
watch_objects(ObjectAccessType access, Oid catalog, Oid object, int column, void *argument)
{
	if (previous_access_hook)
		previous_access_hook(access, catalog, object, column, argument);
	if (access == OAT_DROP && catalog == ExtensionRelationId &&
		object == get_extension_oid("gpml", true))
		gpml_tidy_files(InvalidOid, true);
}

void
gpml_track_init(void)
{
	previous_access_hook = object_access_hook;
	object_access_hook = watch_objects;
	gpml_writer_init();
}
