/*
 * cache.c
 *		Keeps each backend's compiled graphs.
 *
 * A graph holds its tables' OIDs and its columns' numbers and types, none of
 * which can change while the view depends on them.  So an entry goes stale only
 * when the view changes, or a function or cast that it may have relied on.
 */
#include "postgres.h"

#include "access/xact.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "catalog/definition.h"

typedef struct CachedGraph
{
	GpmlGraph *graph;
	MemoryContext context; /* holds this entry too */
	bool stale;
	struct CachedGraph *next;
} CachedGraph;

static CachedGraph *cached_graphs = NULL;
static uint64 catalog_changes = 0;
static const GpmlGraph *substitute = NULL;

static void
relation_changed(Datum argument, Oid relid)
{
	for (CachedGraph *entry = cached_graphs; entry != NULL; entry = entry->next)
		if (!OidIsValid(relid) || entry->graph->relid == relid)
			entry->stale = true;
}

static void
catalog_changed(Datum argument, int cache, uint32 hash)
{
	catalog_changes++;
	relation_changed(argument, InvalidOid);
}

static void
register_callbacks(void)
{
	static bool registered = false;

	if (registered)
		return;
	CacheRegisterRelcacheCallback(relation_changed, 0);
	CacheRegisterSyscacheCallback(PROCOID, catalog_changed, 0);
	CacheRegisterSyscacheCallback(CASTSOURCETARGET, catalog_changed, 0);
	CacheRegisterSyscacheCallback(CLAOID, catalog_changed, 0);
	registered = true;
}

/* Callers may still be using these, so they last until the transaction ends. */
static void
retire_stale_entries(void)
{
	for (CachedGraph **link = &cached_graphs; *link != NULL;)
	{
		CachedGraph *entry = *link;

		if (entry->stale)
		{
			*link = entry->next;
			MemoryContextSetParent(entry->context, TopTransactionContext);
		}
		else
			link = &entry->next;
	}
}

static void
name_the_graph(void *name)
{
	errcontext("definition of property graph \"%s\"", (char *) name);
}

static GpmlGraph *
load_graph(Oid relid)
{
	List *elements = gpml_read_definition(relid);
	ErrorContextCallback callback = {error_context_stack, name_the_graph, get_rel_name(relid)};
	GpmlGraph *graph;

	error_context_stack = &callback;
	graph = gpml_compile_graph(elements, NULL);
	error_context_stack = callback.previous;
	graph->relid = relid;
	return graph;
}

static CachedGraph *
add_entry(Oid relid)
{
	/* Until it is complete, the entry belongs to a context that an error will clear. */
	MemoryContext context =
		AllocSetContextCreate(CurTransactionContext, "gpml graph", ALLOCSET_START_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	CachedGraph *entry = palloc(sizeof(CachedGraph));
	uint64 changes_before = catalog_changes;

	entry->graph = load_graph(relid);
	entry->context = context;
	entry->stale = catalog_changes != changes_before;
	entry->next = cached_graphs;
	MemoryContextSwitchTo(caller);
	MemoryContextSetParent(context, CacheMemoryContext);
	cached_graphs = entry;
	return entry;
}

void
gpml_graph_substitute(const GpmlGraph *graph)
{
	Assert(graph == NULL || (substitute == NULL && OidIsValid(graph->relid)));
	substitute = graph;
}

const GpmlGraph *
gpml_graph_get(Oid relid)
{
	Assert(IsTransactionState());
	if (substitute != NULL && substitute->relid == relid)
		return substitute;
	register_callbacks();

	/* Taking the lock also delivers the news of any change. */
	if (OidIsValid(relid))
		LockRelationOid(relid, AccessShareLock);
	for (CachedGraph *entry = cached_graphs; entry != NULL; entry = entry->next)
		if (entry->graph->relid == relid && !entry->stale)
			return entry->graph;
	retire_stale_entries();
	return add_entry(relid)->graph;
}
