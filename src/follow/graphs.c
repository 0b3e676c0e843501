/*
 * graphs.c
 *		Takes dropped columns out of graphs, and gives retyped ones their new types.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_rewrite.h"
#include "miscadmin.h"
#include "rewrite/rewriteSupport.h"
#include "utils/lsyscache.h"

#include "bind/binder.h"
#include "catalog/definition.h"
#include "common/settings.h"
#include "ddl/holders.h"
#include "ddl/reading.h"
#include "follow/columns.h"
#include "follow/edit.h"
#include "follow/migration.h"

/* One graph, while it is changed. */
typedef struct Change
{
	Oid graph;
	Oid rule;
	Oid owner;
	Query *view;
	List *columns;
	List *dependents; /* that worked before */
	List *lost;		  /* GpmlLostProperties */
	List *casts;	  /* see casts.h */
} Change;

/* Where the version of the stored form is, the stand-in has this. */
#define OUT_OF_USE 0

static GpmlStored *
read_rule(Oid graph)
{
	return gpml_read_stored(RewriteRelationId, get_rewrite_oid(graph, ViewSelectRuleName, true));
}

static Query *
query_of(const GpmlStored *rule)
{
	return linitial_node(Query, (List *) rule->trees[0]);
}

/*
 * Returns NULL if the graph is gone or malformed, and so is left to the server.  So is a view
 * that was written by hand, and could read a table outside its definition.
 */
static Change *
begin_change(Oid graph, List *columns)
{
	const GpmlStored *rule = read_rule(graph);
	Change *change = palloc(sizeof(Change));
	List *elements;

	if (rule == NULL || !gpml_try_decode_definition(query_of(rule), &elements) ||
		query_of(rule)->jointree->fromlist != NIL || query_of(rule)->setOperations ||
		query_of(rule)->hasSubLinks)
		return NULL;
	*change = (Change){graph, rule->address.objectId, rule->owner, query_of(rule), columns};
	return change;
}

/* Names are looked up with the rights of the role that wrote them.  gpml_attempt() undoes this. */
static void
become_owner(const Change *change)
{
	Oid user;
	int security;

	GetUserIdAndSecContext(&user, &security);
	SetUserIdAndSecContext(change->owner,
						   security | SECURITY_LOCAL_USERID_CHANGE | SECURITY_RESTRICTED_OPERATION);
}

static void
check_rules(const Change *change)
{
	List *elements;

	if (!gpml_try_decode_definition(change->view, &elements))
		elog(ERROR, "stored form of property graph %u is no longer valid", change->graph);
	gpml_compile_graph(elements, NULL);
}

static void
take_out_columns(void *argument)
{
	Change *change = argument;

	become_owner(change);
	check_rules(change);
	change->lost = gpml_edit_out_columns(change->view, change->columns);
	check_rules(change);
}

static void
survey_casts(void *argument)
{
	Change *change = argument;

	become_owner(change);
	change->casts = gpml_survey_casts(change->view, get_rel_name(change->graph), change->columns);
}

static void
retype_columns(void *argument)
{
	Change *change = argument;

	become_owner(change);
	gpml_edit_column_types(change->view, change->columns, change->casts);
	check_rules(change);
}

static void
write_query(Oid graph, Query *view)
{
	GpmlStored *rule = read_rule(graph);

	rule->trees[0] = (Node *) list_make1(view);
	gpml_write_stored(rule);
}

/* CREATE OR REPLACE VIEW would need privileges that the user may lack, and would run others' code.
 */
static void
store(const Change *change)
{
	ObjectAddress rule = {RewriteRelationId, change->rule};
	ObjectAddress view = {RelationRelationId, change->graph};

	gpml_complete_stored((Node *) change->view, true);
	write_query(change->graph, change->view);
	deleteDependencyRecordsFor(RewriteRelationId, change->rule, true);
	recordDependencyOn(&rule, &view, DEPENDENCY_INTERNAL);
	recordDependencyOnExpr(&rule, (Node *) change->view, NIL, DEPENDENCY_NORMAL);
	CommandCounterIncrement();
}

static void
apply(const GpmlMigration *migration, Change *change, void (*edit)(void *))
{
	const ErrorData *error = gpml_attempt(edit, change);

	if (error != NULL)
		ereport(
			ERROR, errcode(error->sqlerrcode),
			errmsg(
				"cannot alter table \"%s\" because property graph \"%s\" would become invalid: %s",
				migration->table, get_rel_name(change->graph), error->message),
			error->detail ? errdetail_internal("%s", error->detail) : 0,
			errhint("Take that part out with ALTER PROPERTY GRAPH, and put it back afterwards."));
	store(change);
}

static void
refuse_for_dependents(const GpmlMigration *migration, const Change *change, List *broken,
					  const char *hint)
{
	if (broken != NIL)
		ereport(
			ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
			errmsg(
				"cannot alter table \"%s\" because other objects read the column through property graph \"%s\"",
				migration->table, get_rel_name(change->graph)),
			gpml_errdetail_faults(broken), errhint("%s", hint));
}

/* Such a query may still fit, where another table has a property of that name. */
static void
mark_reader(GpmlDependent *dependent, List *properties)
{
	ListCell *query;
	ListCell *cell;

	foreach(query, dependent->queries)
		foreach(cell, properties)
		{
			const GpmlLostProperty *lost = lfirst(cell);

			if (gpml_names_property(lfirst(query), lost->alias, lost->name))
				dependent->fault = psprintf("reads property \"%s\" of element table \"%s\"",
											lost->name, lost->alias);
		}
}

static void
trim(GpmlMigration *migration, Change *change, bool cascade)
{
	List *objects = NIL;
	List *broken;
	ListCell *cell;

	change->dependents = gpml_working_dependents(change->graph);
	apply(migration, change, take_out_columns);
	migration->trimmed = lappend(migration->trimmed, change);
	foreach(cell, change->dependents)
		mark_reader(lfirst(cell), change->lost);
	broken = gpml_broken_dependents(change->dependents);
	if (!cascade)
		refuse_for_dependents(
			migration, change, broken,
			"Set gpml.keep_graphs to on, and use CASCADE, to drop those objects and keep the graph.");
	foreach(cell, broken)
		objects = lappend(objects, &((GpmlDependent *) lfirst(cell))->address);
	gpml_note_doomed(migration, objects);
	gpml_drop_dependents(broken);
}

void
gpml_prepare_drop(GpmlMigration *migration, const AlterTableCmd *command, List *columns)
{
	bool cascade = command->behavior == DROP_CASCADE;
	List *graphs = cascade && !gpml_keep_graphs ? NIL : gpml_graphs_reading(columns);
	ListCell *cell;

	foreach(cell, graphs)
	{
		Change *change = begin_change(lfirst_oid(cell), columns);
		const char *need = change ? gpml_need_for_columns(change->view, columns) : NULL;

		if (need != NULL && !cascade)
			ereport(
				ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
				errmsg(
					"cannot drop column \"%s\" of table \"%s\" because property graph \"%s\" needs it",
					command->name, migration->table, get_rel_name(change->graph)),
				errdetail_internal("%s", need),
				errhint("Change the graph first. CASCADE would drop all of it."));
		if (change != NULL && need == NULL)
			trim(migration, change, cascade);
	}
	migration->drops_columns = true;
	if (cascade)
		gpml_note_doomed(migration, columns);
}

void
gpml_spare_graphs(GpmlMigration *migration, List *columns)
{
	List *graphs = gpml_graphs_reading(columns);
	ListCell *cell;

	foreach(cell, graphs)
	{
		Change *change = begin_change(lfirst_oid(cell), columns);

		if (change != NULL && gpml_need_for_columns(change->view, columns) == NULL)
			trim(migration, change, true);
	}
}

void
gpml_report_trimmed(const GpmlMigration *migration)
{
	ListCell *each;
	ListCell *cell;

	foreach(each, migration->trimmed)
	{
		const Change *change = lfirst(each);
		const char *graph = get_rel_name(change->graph);

		foreach(cell, graph != NULL ? change->lost : NIL)
		{
			const GpmlLostProperty *lost = lfirst(cell);

			if (lost->label == NULL)
				ereport(
					NOTICE,
					errmsg(
						"property \"%s\" of element table \"%s\" is taken out of property graph \"%s\"",
						lost->name, lost->alias, graph));
			else
				ereport(
					NOTICE,
					errmsg(
						"property \"%s\" of element table \"%s\" is now null in property graph \"%s\"",
						lost->name, lost->alias, graph),
					errdetail("Label \"%s\" has that property on other element tables too.",
							  lost->label));
		}
	}
}

/* A view's query that no reader takes for a graph's definition. */
static Query *
stand_in(const Query *view)
{
	Query bare = *view;
	Query *copy;

	bare.cteList = NIL;
	copy = copyObject(&bare);
	linitial_node(Const,
				  castNode(FuncExpr, linitial_node(TargetEntry, copy->targetList)->expr)->args)
		->constvalue = Int32GetDatum(OUT_OF_USE);
	return copy;
}

/* The rule keeps its other dependencies, so that what the real query names stays. */
static void
release(const Change *change)
{
	List *constraints = gpml_constraints_relied_on(change->view);
	ListCell *cell;

	write_query(change->graph, stand_in(change->view));
	gpml_release_columns(change->rule, change->columns);
	foreach(cell, constraints)
		deleteDependencyRecordsForSpecific(RewriteRelationId, change->rule, DEPENDENCY_NORMAL,
										   ConstraintRelationId, lfirst_oid(cell));
	CommandCounterIncrement();
}

/* One graph may be a dependent of another, so all are read before any is released. */
void
gpml_prepare_retyping(GpmlMigration *migration)
{
	List *graphs = gpml_graphs_reading(migration->retyped);
	ListCell *cell;

	foreach(cell, graphs)
	{
		Change *change = begin_change(lfirst_oid(cell), migration->retyped);
		ErrorData *error;

		if (change == NULL)
			continue;
		change->dependents = gpml_working_dependents(change->graph);
		if ((error = gpml_attempt(survey_casts, change)) != NULL)
			ReThrowError(error);
		migration->released = lappend(migration->released, change);
	}
	foreach(cell, migration->released)
		release(lfirst(cell));
}

/* Code that the statement ran may have dropped the graph, or defined it anew. */
static bool
is_released(const Change *change)
{
	const GpmlStored *rule = read_rule(change->graph);
	const Query *query = rule ? query_of(rule) : NULL;

	return query != NULL && query->cteList == NIL &&
		   equal(query->targetList, stand_in(change->view)->targetList);
}

void
gpml_finish_retyping(GpmlMigration *migration)
{
	ListCell *cell;

	foreach(cell, migration->released)
	{
		if (is_released(lfirst(cell)))
			apply(migration, lfirst(cell), retype_columns);
		else
			migration->released = foreach_delete_current(migration->released, cell);
	}
	foreach(cell, migration->released)
	{
		const Change *change = lfirst(cell);

		refuse_for_dependents(migration, change, gpml_broken_dependents(change->dependents),
							  "Drop those objects, and create them again afterwards.");
	}
	migration->released = NIL;
}
