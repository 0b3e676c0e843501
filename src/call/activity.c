/*
 * activity.c
 *		The function behind the view gpml.progress.
 */
#include "postgres.h"

#include "catalog/pg_authid.h"
#include "funcapi.h"
#include "utils/acl.h"
#include "utils/builtins.h"

#include "algorithms/table.h"
#include "common/compat.h"

PG_FUNCTION_INFO_V1(gpml_list_progress);

/* Another backend may have another version of the library. */
static const char *
algorithm_name(int number)
{
	for (int i = 0; gpml_algorithms[i] != NULL; i++)
	{
		if (i == number)
			return gpml_algorithms[i]->name;
	}
	return "unknown";
}

/* The rule is that of the server's own views of progress.  A graph's OID means nothing elsewhere.
 */
static bool
may_see(const PgBackendStatus *backend)
{
	return backend->st_databaseid == MyDatabaseId &&
		   (has_privs_of_role(GetUserId(), ROLE_PG_READ_ALL_STATS) ||
			has_privs_of_role(GetUserId(), backend->st_userid));
}

Datum
gpml_list_progress(PG_FUNCTION_ARGS)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	InitMaterializedSRF(fcinfo, 0);
	for (int i = 1; i <= pgstat_fetch_stat_numbackends(); i++)
	{
		const PgBackendStatus *backend = &pgstat_get_local_beentry_by_index(i)->backendStatus;
		GpmlProgress progress;

		if (gpml_read_progress(backend, &progress) && may_see(backend))
			tuplestore_putvalues(
				result->setResult, result->setDesc,
				(Datum[]){Int32GetDatum(backend->st_procpid), ObjectIdGetDatum(progress.graph),
						  CStringGetTextDatum(algorithm_name(progress.algorithm)),
						  CStringGetTextDatum(progress.round > 0 ? "computing" : "preparing"),
						  Int64GetDatum(progress.round), Int64GetDatum(progress.done),
						  Int64GetDatum(progress.total)},
				(bool[]){false, false, false, false, false, false, progress.total == 0});
	}
	return (Datum) 0;
}
