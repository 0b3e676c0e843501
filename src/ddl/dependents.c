/*
 * dependents.c
 *		Keeps a change of a graph from breaking the queries that are stored on it.
 *
 * The server knows only that a view, rule, policy or function depends on the
 * graph as a whole.  To learn whether it still works, we bind its graph queries
 * against the definition, once before the change and once after.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_policy.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_rewrite.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "rewrite/rewriteSupport.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/resowner.h"
#include "utils/syscache.h"

#include "analyze/match.h"
#include "common/objects.h"
#include "ddl/commands.h"

/* The catalogs that can hold a subquery, and the columns in which they do. */
static const struct
{
	Oid catalog;
	AttrNumber trees[2];
} stores[] = {
	{RewriteRelationId, {Anum_pg_rewrite_ev_action, Anum_pg_rewrite_ev_qual}},
	{PolicyRelationId, {Anum_pg_policy_polqual, Anum_pg_policy_polwithcheck}},
	{ProcedureRelationId, {Anum_pg_proc_prosqlbody}},
};

typedef struct Dependent
{
	ObjectAddress address; /* of a view, and not of the rule that defines it */
	Oid owner;
	Oid graph;
	List *calls; /* RangeTblFunctions that query the graph */
} Dependent;

static Const *
constant_argument(const RangeTblFunction *call, int n)
{
	Node *argument = list_nth(((FuncExpr *) call->funcexpr)->args, n);

	while (IsA(argument, RelabelType))
		argument = (Node *) ((RelabelType *) argument)->arg;
	return IsA(argument, Const) && !((Const *) argument)->constisnull ? (Const *) argument : NULL;
}

static bool
calls_function(const RangeTblFunction *call, const char *name)
{
	return IsA(call->funcexpr, FuncExpr) &&
		   gpml_is_function(((FuncExpr *) call->funcexpr)->funcid, name);
}

static bool
collect_calls(Node *node, void *context)
{
	Dependent *dependent = context;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, collect_calls, context, 0);
	if (IsA(node, RangeTblFunction))
	{
		RangeTblFunction *call = (RangeTblFunction *) node;
		bool is_ours = calls_function(call, "match") || calls_function(call, "graph_table");
		Const *graph = is_ours ? constant_argument(call, 0) : NULL;

		if (graph != NULL && DatumGetObjectId(graph->constvalue) == dependent->graph)
			dependent->calls = lappend(dependent->calls, call);
	}
	return expression_tree_walker(node, collect_calls, context);
}

static Oid
relation_owner(Oid relid)
{
	HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(relid));

	return HeapTupleIsValid(tuple) ? ((Form_pg_class) GETSTRUCT(tuple))->relowner : InvalidOid;
}

static void
identify(Dependent *dependent, HeapTuple tuple)
{
	if (dependent->address.classId == ProcedureRelationId)
		dependent->owner = ((Form_pg_proc) GETSTRUCT(tuple))->proowner;
	else if (dependent->address.classId == PolicyRelationId)
		dependent->owner = relation_owner(((Form_pg_policy) GETSTRUCT(tuple))->polrelid);
	else
	{
		Form_pg_rewrite rule = (Form_pg_rewrite) GETSTRUCT(tuple);

		dependent->owner = relation_owner(rule->ev_class);
		if (strcmp(NameStr(rule->rulename), ViewSelectRuleName) == 0)
			ObjectAddressSet(dependent->address, RelationRelationId, rule->ev_class);
	}
}

/* The owner is left invalid if the object has just been dropped. */
static Dependent *
read_dependent(int store, Oid object, Oid graph)
{
	Relation catalog = table_open(stores[store].catalog, AccessShareLock);
	HeapTuple tuple =
		get_catalog_object_by_oid(catalog, get_object_attnum_oid(stores[store].catalog), object);
	Dependent *dependent = palloc0(sizeof(Dependent));

	ObjectAddressSet(dependent->address, stores[store].catalog, object);
	dependent->graph = graph;
	for (int i = 0; HeapTupleIsValid(tuple) && i < 2 && stores[store].trees[i] != 0; i++)
	{
		bool isnull;
		Datum tree =
			heap_getattr(tuple, stores[store].trees[i], RelationGetDescr(catalog), &isnull);

		if (!isnull)
			collect_calls(stringToNode(TextDatumGetCString(tree)), dependent);
	}
	if (HeapTupleIsValid(tuple))
		identify(dependent, tuple);
	table_close(catalog, AccessShareLock);
	return dependent;
}

/* The objects with a stored query that depends on the relation, oldest first in each catalog. */
static List *
find_dependents(Oid relid)
{
	Relation catalog = table_open(DependRelationId, AccessShareLock);
	List *objects[lengthof(stores)] = {0};
	List *result = NIL;
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;
	ListCell *cell;

	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(RelationRelationId));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(relid));
	scan = systable_beginscan(catalog, DependReferenceIndexId, true, NULL, 2, keys);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
		for (int i = 0; i < lengthof(stores); i++)
			if (((Form_pg_depend) GETSTRUCT(tuple))->classid == stores[i].catalog)
				objects[i] = lappend_oid(objects[i], ((Form_pg_depend) GETSTRUCT(tuple))->objid);
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);

	for (int i = 0; i < lengthof(stores); i++)
	{
		list_sort(objects[i], list_oid_cmp);
		list_deduplicate_oid(objects[i]);
		foreach(cell, objects[i])
			result = lappend(result, read_dependent(i, lfirst_oid(cell), relid));
	}
	return result;
}

/* Reading a literal can run a domain's check, so another's text is never bound with our rights. */
static void
bind_as_owner(const Dependent *dependent)
{
	Oid user;
	int security;
	ListCell *cell;

	GetUserIdAndSecContext(&user, &security);
	SetUserIdAndSecContext(dependent->owner, security | SECURITY_RESTRICTED_OPERATION);
	foreach(cell, dependent->calls)
	{
		RangeTblFunction *call = copyObject(lfirst_node(RangeTblFunction, cell));
		Const *query = constant_argument(call, 1);

		if (calls_function(call, "match"))
			gpml_read_match(call);
		else if (query != NULL)
			gpml_read_match(
				gpml_bind_late(call, dependent->graph, TextDatumGetCString(query->constvalue)));
	}
}

/* A cancel, a deadlock or a lack of memory says nothing about the query. */
static bool
is_incidental(int code)
{
	return ERRCODE_TO_CATEGORY(code) == ERRCODE_OPERATOR_INTERVENTION ||
		   ERRCODE_TO_CATEGORY(code) == ERRCODE_TRANSACTION_ROLLBACK ||
		   ERRCODE_TO_CATEGORY(code) == ERRCODE_INSUFFICIENT_RESOURCES ||
		   code == ERRCODE_LOCK_NOT_AVAILABLE;
}

/* Returns why the object's queries do not fit the graph, or NULL if they do. */
static char *
find_fault(const Dependent *dependent)
{
	MemoryContext context = CurrentMemoryContext;
	ResourceOwner resources = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	BeginInternalSubTransaction(NULL);
	PG_TRY();
	{
		bind_as_owner(dependent);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();

	/* This also restores the user. */
	RollbackAndReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(context);
	CurrentResourceOwner = resources;
	if (error != NULL && is_incidental(error->sqlerrcode))
		ReThrowError(error);
	return error ? error->message : NULL;
}

List *
gpml_working_dependents(Oid graph)
{
	List *dependents = find_dependents(graph);
	ListCell *cell;

	foreach(cell, dependents)
	{
		Dependent *dependent = lfirst(cell);

		if (dependent->calls == NIL || !OidIsValid(dependent->owner) || find_fault(dependent))
			dependents = foreach_delete_current(dependents, cell);
	}
	return dependents;
}

void
gpml_protect_dependents(List *dependents, const DdlStatement *statement)
{
	ObjectAddresses *broken = new_object_addresses();
	StringInfoData detail;
	ListCell *cell;

	initStringInfo(&detail);
	foreach(cell, dependents)
	{
		Dependent *dependent = lfirst(cell);
		char *fault = find_fault(dependent);
		char *name;

		if (fault == NULL)
			continue;
		if (statement->cascade)
			AcquireDeletionLock(&dependent->address, 0);
		if ((name = getObjectDescription(&dependent->address, true)) == NULL)
			continue;
		if (statement->cascade)
			ereport(NOTICE, errmsg("drop cascades to %s", name));
		appendStringInfo(&detail, "%s%s would fail: %s", detail.len > 0 ? "\n" : "", name, fault);
		add_exact_object_address(&dependent->address, broken);
	}
	if (detail.len > 0 && !statement->cascade)
		ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
				errmsg("cannot change property graph \"%s\" because other objects depend on it",
					   statement->graph->relname),
				errdetail_internal("%s", detail.data),
				statement->can_cascade ? errhint("Use CASCADE to drop the dependent objects too.")
									   : errhint("Drop or change the dependent objects first."));
	performMultipleDeletions(broken, DROP_CASCADE, 0);
	CommandCounterIncrement();
}

void
gpml_refuse_recursion(Oid graph)
{
	List *reached = list_make1_oid(graph);
	ListCell *cell;

	for (int i = 0; i < list_length(reached); i++)
	{
		List *dependents = find_dependents(list_nth_oid(reached, i));

		CHECK_FOR_INTERRUPTS();
		foreach(cell, dependents)
		{
			Dependent *dependent = lfirst(cell);

			if (dependent->address.classId != RelationRelationId)
				continue;

			/* Every view depends on itself, through its rule. */
			if (dependent->address.objectId == graph && (i > 0 || dependent->calls != NIL))
				ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
						errmsg("property graph \"%s\" cannot have an element table that queries it",
							   get_rel_name(graph)));
			reached = list_append_unique_oid(reached, dependent->address.objectId);
		}
	}
}
