/*
 * worker.c
 *		The background worker, which does one job for the cache and exits.
 *
 * It acts as the user whose query asked, with no more rights than that, since opening a
 * view can run its functions.  It gives way to whoever has locked a table.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "postmaster/bgworker.h"
#include "storage/ipc.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "catalog/definition.h"
#include "common/settings.h"
#include "store/cache/debt.h"
#include "store/cache/file.h"
#include "store/journal/tracking.h"
#include "store/keep/keep.h"
#include "store/store.h"

extern PGDLLEXPORT void gpml_worker_main(Datum argument);

/* The edges that a new image of vertices will evict. */
static Bitmapset *
cached_edges_at(const GpmlGraph *graph, int vertices, Oid role)
{
	Bitmapset *tables = NULL;

	for (int i = 0; i < graph->ntables; i++)
	{
		if (gpml_ends_at(graph, i, vertices) && gpml_edges_are_cached(graph, i, role))
			tables = bms_add_member(tables, i);
	}
	return tables;
}

/* The graph may have changed meanwhile.  At worst another of its tables is then cached. */
static void
do_job(const GpmlJob *job, const char *columns)
{
	const GpmlGraph *graph = gpml_is_graph(job->graph) ? gpml_graph_get(job->graph) : NULL;
	Bitmapset *properties = NULL;
	Bitmapset *evicted;

	if (graph == NULL || job->table >= graph->ntables)
		return;
	pgstat_report_activity(STATE_RUNNING,
						   psprintf("caching table %s of property graph %s",
									graph->tables[job->table].alias, get_rel_name(job->graph)));
	graph = gpml_graph_for_job(graph, job->table, job->role, columns, &properties);
	evicted = job->renew ? cached_edges_at(graph, job->table, job->role) : NULL;
	gpml_tend_table(graph, job->table, properties, job->role,
					job->renew ? GPML_RENEW_TABLE : GPML_RENEW_NOTHING);
	foreach_member(table, evicted)
		gpml_tend_table(graph, table, NULL, job->role, GPML_RENEW_NOTHING);
	if (gpml_graph_is_tracked(job->graph))
		gpml_tidy_files(InvalidOid, false);
}

static void
set(const char *name, const char *value)
{
	SetConfigOption(name, value, PGC_SUSET, PGC_S_OVERRIDE);
}

static void
work(const GpmlJob *job, const char *columns)
{
	set("default_transaction_isolation", "read committed");
	set("default_transaction_read_only", "on");
	StartTransactionCommand();
	set("search_path", "pg_catalog, pg_temp");
	set("row_security", "on");
	set("lock_timeout", "100ms");
	set("gpml.cache_size", psprintf("%d", job->cache_size));
	set("gpml.search_mem", psprintf("%d", job->search_mem));
	set("gpml.save_images", job->save ? "on" : "off");
	SetUserIdAndSecContext(job->user, SECURITY_LOCAL_USERID_CHANGE | SECURITY_RESTRICTED_OPERATION);
	PushActiveSnapshot(GetTransactionSnapshot());
	do_job(job, columns);
}

/* Nothing was written, so there is nothing to commit. */
void
gpml_worker_main(Datum argument)
{
	char *columns;
	GpmlJob job = gpml_take_job(&columns);

	if (columns == NULL)
		return;

	pqsignal(SIGTERM, die);
	BackgroundWorkerUnblockSignals();
	BackgroundWorkerInitializeConnectionByOid(job.database, InvalidOid, 0);
	PG_TRY();
	{
		work(&job, columns);
	}
	PG_CATCH();
	{
		HOLD_INTERRUPTS();
		if (geterrcode() != ERRCODE_LOCK_NOT_AVAILABLE)
			EmitErrorReport();
		FlushErrorState();
	}
	PG_END_TRY();
	AbortOutOfAnyTransaction();
}
