/*
 * debt.c
 *		Adds up debts, and starts the workers that pay them.
 */
#include "postgres.h"

#include <float.h>

#include "common/hashfn.h"
#include "miscadmin.h"
#include "postmaster/bgworker.h"
#include "storage/ipc.h"
#include "storage/spin.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "common/settings.h"
#include "store/cache/debt.h"
#include "store/cache/file.h"
#include "store/cache/held.h"
#include "store/memory/segment.h"

bool gpml_background_builds = true;

#define NDEBTS 2048

/* More would take the slots of parallel queries. */
#define MAX_WORKERS 2

/* Room for the expressions of a dozen or more columns. */
#define MAX_TEXT 4096

/* A worker that has not begun by then never will. */
#define START_TIMEOUT_MS 10000

typedef struct Worker
{
	GpmlJob job; /* its ticket is 0 if the place is free */
	TimestampTz asked;
	bool begun;
	char columns[MAX_TEXT];
} Worker;

typedef struct Ledger
{
	slock_t mutex; /* for the workers */
	uint32 tickets;
	Worker workers[MAX_WORKERS];
	pg_atomic_uint64 debts[NDEBTS]; /* by a hash of the name */
} Ledger;

StaticAssertDecl(sizeof(GpmlJob) <= BGW_EXTRALEN, "a job must fit in a worker's registration");

static void
initialize_ledger(void *memory)
{
	Ledger *ledger = memset(memory, 0, sizeof(Ledger));

	SpinLockInit(&ledger->mutex);
	for (int i = 0; i < NDEBTS; i++)
		pg_atomic_init_u64(&ledger->debts[i], 0);
}

/* Without one, nothing is ever owed. */
static Ledger *
the_ledger(void)
{
	static Ledger *ledger;
	static bool sought = false;

	if (!sought)
		ledger = gpml_shared_struct("gpml debts", sizeof(Ledger), initialize_ledger);
	sought = true;
	return ledger;
}

/* The serial numbers are left out, since they are not known until the vertices are shared. */
static pg_atomic_uint64 *
debt_of(const GpmlImageName *name, GpmlDebt kind)
{
	uint32 hash = hash_bytes((const unsigned char *) name, offsetof(GpmlImageName, vertices));

	return the_ledger() ? &the_ledger()->debts[(hash + kind) % NDEBTS] : NULL;
}

void
gpml_add_debt(const GpmlImageName *name, GpmlDebt kind, double work)
{
	pg_atomic_uint64 *debt = work > 0 ? debt_of(name, kind) : NULL;

	if (debt)
		pg_atomic_fetch_add_u64(debt, (int64) Min(work, 1e15));
}

double
gpml_claim_debt(const GpmlImageName *name, GpmlDebt kind, double work)
{
	pg_atomic_uint64 *debt = debt_of(name, kind);
	double owed = debt && (double) pg_atomic_read_u64(debt) >= work
					  ? (double) pg_atomic_exchange_u64(debt, 0)
					  : 0;

	return owed >= work ? owed : 0;
}

void
gpml_forget_debts(void)
{
	for (int i = 0; i < NDEBTS && the_ledger(); i++)
		pg_atomic_write_u64(&the_ledger()->debts[i], 0);
}

/* Gives the job a place and a ticket, unless all are taken or a worker has the table in hand. */
static bool
find_place(Ledger *ledger, GpmlJob *job)
{
	TimestampTz now = GetCurrentTimestamp();
	bool in_hand = false;

	job->place = -1;
	SpinLockAcquire(&ledger->mutex);
	for (int i = 0; i < MAX_WORKERS; i++)
	{
		const Worker *worker = &ledger->workers[i];

		if (worker->job.ticket == 0 ||
			(!worker->begun && now - worker->asked > START_TIMEOUT_MS * INT64CONST(1000)))
			job->place = i;
		else
			in_hand = in_hand || memcmp(&worker->job, job, offsetof(GpmlJob, user)) == 0;
	}
	if (job->place >= 0 && !in_hand)
	{
		job->ticket = ledger->tickets = ledger->tickets % PG_INT32_MAX + 1;
		ledger->workers[job->place].job = *job;
		ledger->workers[job->place].asked = now;
		ledger->workers[job->place].begun = false;
	}
	SpinLockRelease(&ledger->mutex);
	return job->ticket != 0;
}

/* Returns whether the place was still the job's. */
static bool
update_place(const GpmlJob *job, bool begun)
{
	Ledger *ledger = the_ledger();
	Worker *worker = &ledger->workers[job->place];

	bool own;

	SpinLockAcquire(&ledger->mutex);
	own = worker->job.ticket == job->ticket;
	if (own)
	{
		worker->begun = begun;
		worker->job.ticket = begun ? job->ticket : 0;
	}
	SpinLockRelease(&ledger->mutex);
	return own;
}

static bool
start_worker(const GpmlJob *job)
{
	BackgroundWorker worker = {.bgw_name = "gpml cache builder",
							   .bgw_type = "gpml cache builder",
							   .bgw_flags =
								   BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION,
							   .bgw_start_time = BgWorkerStart_ConsistentState,
							   .bgw_restart_time = BGW_NEVER_RESTART,
							   .bgw_library_name = "gpml",
							   .bgw_function_name = "gpml_worker_main"};

	memcpy(worker.bgw_extra, job, sizeof(GpmlJob));
	if (RegisterDynamicBackgroundWorker(&worker, NULL))
		return true;
	update_place(job, false);
	return false;
}

/* It takes no lock, as a wrong answer only costs time. */
bool
gpml_is_in_hand(const GpmlTable *table)
{
	for (int i = 0; i < MAX_WORKERS && the_ledger(); i++)
	{
		const Worker *worker = &the_ledger()->workers[i];

		if (worker->job.ticket != 0 && worker->begun && worker->job.database == MyDatabaseId &&
			worker->job.graph == table->store->graph->relid &&
			worker->job.table == table->definition->index)
			return true;
	}
	return false;
}

bool
gpml_is_own_work(const GpmlTable *table, double work)
{
	return work <= GPML_WORK_WORKER || !gpml_background_builds || max_worker_processes == 0 ||
		   table->store->tending || the_ledger() == NULL ||
		   get_rel_persistence(table->store->graph->relid) == RELPERSISTENCE_TEMP;
}

/* While the workers are busy, the job is dropped: its debt will add up again. */
bool
gpml_delegate(const GpmlTable *table, double work, bool renew)
{
	const GpmlStore *store = table->store;
	GpmlJob job = {MyDatabaseId,
				   store->graph->relid,
				   table->definition->index,
				   store->guard->opener.user,
				   store->role,
				   renew,
				   gpml_save_images,
				   gpml_cache_size,
				   gpml_search_mem};

	const char *columns;

	if (gpml_is_own_work(table, work))
		return false;
	columns = nodeToString(gpml_wanted_columns(table));
	if (strlen(columns) >= MAX_TEXT)
		return false;
	if (!find_place(the_ledger(), &job))
		return true;
	strlcpy(the_ledger()->workers[job.place].columns, columns, MAX_TEXT);
	return start_worker(&job);
}

bool
gpml_must_pay(const GpmlTable *table, const GpmlImageName *name, GpmlDebt kind, double work,
			  bool renew)
{
	return gpml_claim_debt(name, kind, work) > 0 && !gpml_delegate(table, work, renew);
}

/* Looking at the suspects may be little work, and show that reading them is not. */
bool
gpml_must_catch_up(GpmlDirt *dirt, const GpmlImageName *name)
{
	if (!gpml_must_pay(dirt->table, name, GPML_DEBT_CHANGES, gpml_dirt_work(dirt), false))
		return false;
	gpml_sweep_pages(dirt, 0, DBL_MAX, NULL);
	return !gpml_delegate(dirt->table, gpml_dirt_work(dirt), false);
}

static void
give_up_place(int code, Datum job)
{
	update_place((const GpmlJob *) DatumGetPointer(job), false);
}

GpmlJob
gpml_take_job(char **columns)
{
	const GpmlJob *job = memcpy(MemoryContextAlloc(TopMemoryContext, sizeof(GpmlJob)),
								MyBgworkerEntry->bgw_extra, sizeof(GpmlJob));

	before_shmem_exit(give_up_place, PointerGetDatum(job));
	*columns = update_place(job, true) ? pstrdup(the_ledger()->workers[job->place].columns) : NULL;
	return *job;
}
