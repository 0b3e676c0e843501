/*
 * lending.c
 *		Keeps whoever changes a graph from borrowing the rights of those who query it.
 *
 * A view reads a graph's tables as its own owner, though the graph's owner says
 * which tables those are.  Creating the view accepts the graph as it is then.
 * So each later change must leave what the view reads as it was, or else add
 * only what the user could read without it.  Where in doubt, more counts as new.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/dependency.h"
#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "analyze/match.h"
#include "catalog/calls.h"
#include "common/objects.h"
#include "ddl/commands.h"
#include "ddl/readable.h"

typedef struct Change
{
	Oid graph;
	List *former; /* the definition, if was_graph */
	bool was_graph;
	bool compiled;
	const GpmlGraph *before; /* NULL if it could not be queried */
	const GpmlGraph *after;
} Change;

typedef struct Lenders
{
	List *found;				 /* GpmlDependents */
	ObjectAddresses *visited[2]; /* by whether the owner's rights reach the tables */
} Lenders;

typedef struct Trial
{
	const RangeTblFunction *call;
	GpmlReading *reading;
} Trial;

static bool
is_invoker_view(Oid relid)
{
	Relation view = try_relation_open(relid, AccessShareLock);
	bool result;

	if (view == NULL)
		return false;
	result = view->rd_rel->relkind == RELKIND_VIEW && RelationHasSecurityInvoker(view);
	relation_close(view, AccessShareLock);
	return result;
}

/*
 * Finds the objects of other roles whose rights a stored query can run with.
 * One is its own, if "direct", unless that is a graph, which passes on the
 * rights of its readers.  The others run as their owners, any way above it.
 */
static void
find_lenders(Lenders *lenders, GpmlDependent *stored, bool direct)
{
	bool is_relation = stored->address.classId == RelationRelationId;
	bool is_graph = direct && is_relation && gpml_is_graph(stored->address.objectId);
	bool lends =
		stored->runs_as_owner ||
		(direct && !is_graph && !(is_relation && is_invoker_view(stored->address.objectId)));
	List *above;
	ListCell *cell;

	check_stack_depth();
	if (object_address_present(&stored->address, lenders->visited[direct]))
		return;
	add_exact_object_address(&stored->address, lenders->visited[direct]);
	if (lends && !has_privs_of_role(GetUserId(), stored->owner))
		lenders->found = lappend(lenders->found, stored);
	if (stored->runs_as_owner)
		return;
	above = gpml_dependents_of(stored->entry.classId, stored->entry.objectId);
	foreach(cell, above)
		find_lenders(lenders, lfirst(cell), is_graph);
}

static void
compile_before(void *argument)
{
	Change *change = argument;
	GpmlGraph *graph = gpml_compile_graph(change->former, NULL);

	graph->relid = change->graph;
	change->before = graph;
}

/* A new definition that breaks a rule is an error: altering a function could make it valid. */
static void
compile(Change *change)
{
	if (change->compiled)
		return;
	change->after = gpml_graph_get(change->graph);
	if (change->was_graph)
		gpml_attempt(compile_before, change);
	change->compiled = true;
}

static void
read_call(void *argument)
{
	Trial *trial = argument;

	trial->reading = gpml_query_reading(gpml_read_match(copyObject(trial->call))->query);
}

/* Returns NULL if the call does not fit the graph. */
static GpmlReading *
try_reading(const GpmlGraph *graph, const RangeTblFunction *call)
{
	Trial trial = {call};

	if (graph == NULL)
		return NULL;
	gpml_graph_substitute(graph);
	PG_TRY();
	{
		gpml_attempt(read_call, &trial);
	}
	PG_FINALLY();
	{
		gpml_graph_substitute(NULL);
	}
	PG_END_TRY();
	return trial.reading;
}

/* Text is never bound here: what it means depends on search_path, and binding can run code. */
static void
check_call(const Change *change, const RangeTblFunction *call, List *lenders)
{
	GpmlReading *after =
		gpml_calls_function(call, "match") ? try_reading(change->after, call) : NULL;
	GpmlReading *before = NULL;
	Bitmapset *tables;
	ListCell *cell;

	if (after != NULL)
		before = try_reading(change->before, call);
	else
	{
		after = gpml_whole_reading(change->after);
		before = change->before ? gpml_whole_reading(change->before) : NULL;
	}
	tables = gpml_newly_read(before, after);
	foreach(cell, lenders)
		gpml_require_readable(after, tables, lfirst(cell));
}

static void
check_stored(Change *change, GpmlDependent *stored, bool direct)
{
	Lenders lenders = {NIL, {new_object_addresses(), new_object_addresses()}};
	List *calls = NIL;
	ListCell *cell;

	foreach(cell, stored->calls)
		if (gpml_called_graph(lfirst(cell)) == change->graph ||
			!OidIsValid(gpml_called_graph(lfirst(cell))))
			calls = lappend(calls, lfirst(cell));
	if (calls != NIL)
		find_lenders(&lenders, stored, direct);
	if (lenders.found == NIL)
		return;
	compile(change);
	foreach(cell, calls)
		check_call(change, lfirst(cell), lenders.found);
}

static void
check_dependents(Change *change, Oid catalog, Oid object)
{
	List *dependents = gpml_dependents_of(catalog, object);
	ListCell *cell;

	foreach(cell, dependents)
		check_stored(change, lfirst(cell), catalog == RelationRelationId);
}

/* A call that computes its graph does not depend on it, and reads it as the current user. */
static void
check_late_calls(Change *change)
{
	CatCList *functions = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum("graph_table"));

	for (int i = 0; i < functions->n_members; i++)
	{
		Oid function = ((Form_pg_proc) GETSTRUCT(&functions->members[i]->tuple))->oid;

		if (gpml_is_function(function, "graph_table"))
			check_dependents(change, ProcedureRelationId, function);
	}
	ReleaseSysCacheList(functions);
}

/* What is no graph cannot be queried.  When it becomes one again, all of it is new. */
void
gpml_refuse_lending(Oid graph, const Query *before)
{
	Change change = {graph};
	List *elements;

	if (superuser() || !gpml_try_read_definition(graph, &elements))
		return;
	change.was_graph = before != NULL && gpml_try_decode_definition(before, &change.former);
	check_dependents(&change, RelationRelationId, graph);
	check_late_calls(&change);
}
