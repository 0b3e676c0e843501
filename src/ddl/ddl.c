/*
 * ddl.c
 *		Runs CREATE and ALTER PROPERTY GRAPH, and hands on the other statements.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "commands/comment.h"
#include "miscadmin.h"
#include "parser/parse_relation.h"
#include "parser/parser.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "ddl/commands.h"
#include "ddl/ddl.h"
#include "ddl/holders.h"
#include "ddl/track.h"

static GpmlElementDef *
find_temporary_element(List *elements)
{
	ListCell *cell;

	foreach(cell, elements)
	{
		GpmlElementDef *element = lfirst(cell);

		if (element->subquery ? isQueryUsingTempRelation(element->subquery)
							  : get_rel_persistence(element->relid) == RELPERSISTENCE_TEMP)
			return element;
	}
	return NULL;
}

/* psql's \d+ shows this beside the view's one column.  An event trigger may have dropped the view.
 */
static void
add_signpost(Oid graph)
{
	if (!gpml_is_graph(graph) || !object_ownercheck(RelationRelationId, graph, GetUserId()) ||
		GetComment(graph, RelationRelationId, 1) != NULL)
		return;
	CreateComments(
		graph, RelationRelationId, 1,
		"This view stores a property graph. gpml.get_graph_def(name) gives its definition.");
	CommandCounterIncrement();
}

/* Checks the definition, and has the server create or replace the view. */
static void
store(const DdlStatement *statement, Oid schema, Oid replaced, List *elements)
{
	bool replace = OidIsValid(replaced);
	GpmlElementDef *temporary = find_temporary_element(elements);
	ViewStmt *view;
	char *sql;

	gpml_compile_graph(elements, statement->text);
	if (temporary != NULL && !isTempNamespace(schema))
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("permanent property graph \"%s\" cannot use a temporary table",
					   statement->graph->relname),
				gpml_errposition(statement->text, temporary->location));
	sql = psprintf(
		"CREATE %sVIEW %s AS\n%s", replace ? "OR REPLACE " : "",
		quote_qualified_identifier(get_namespace_name_or_temp(schema), statement->graph->relname),
		gpml_encode_definition(elements));
	view = castNode(ViewStmt, linitial_node(RawStmt, raw_parser(sql, RAW_PARSE_DEFAULT))->stmt);
	if (isTempNamespace(schema))
		view->view->relpersistence = RELPERSISTENCE_TEMP;
	if (replace)
		gpml_replace_view(replaced, view, sql);
	else
		gpml_run_utility((Node *) view, sql);
	add_signpost(replace ? replaced : get_relname_relid(statement->graph->relname, schema));
}

static void
replace_definition(const DdlStatement *statement, Oid graph, List *elements)
{
	List *dependents = gpml_working_dependents(graph);
	Query *before = gpml_view_query_at(graph, GetCurrentCommandId(false));

	store(statement, get_rel_namespace(graph), graph, elements);
	gpml_refuse_recursion(graph);
	gpml_protect_dependents(dependents, statement);
	gpml_refuse_lending(graph, before);
	gpml_track_anew(graph);
}

/* Finds the schema to create the graph in, and any relation there that has its name. */
static Oid
find_place(const DdlStatement *statement, Oid *existing)
{
	return RangeVarGetAndCheckCreationNamespace(copyObject(statement->graph), NoLock, existing);
}

static void
create_graph(const DdlStatement *statement)
{
	RangeVar *name = statement->graph;
	List *elements;
	Oid schema;
	Oid existing;

	if (statement->replace && statement->conditional)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("OR REPLACE and IF NOT EXISTS cannot be used together"),
				gpml_errposition(statement->text, name->location));
	elements = gpml_resolve_elements(NIL, statement->elements, statement->text);
	if (name->relpersistence != RELPERSISTENCE_TEMP && name->schemaname == NULL &&
		find_temporary_element(elements) != NULL)
	{
		name->relpersistence = RELPERSISTENCE_TEMP;
		ereport(NOTICE, errmsg("property graph \"%s\" will be temporary", name->relname));
	}

	schema = find_place(statement, &existing);
	if (!OidIsValid(existing))
		store(statement, schema, InvalidOid, elements);
	else if (statement->replace)
	{
		name->schemaname = get_namespace_name_or_temp(schema);
		replace_definition(statement,
						   gpml_lock_graph(name, AccessExclusiveLock, false, statement->text),
						   elements);
	}
	else if (statement->conditional)
		ereport(NOTICE, errcode(ERRCODE_DUPLICATE_TABLE),
				errmsg("relation \"%s\" already exists, skipping", name->relname));
	else
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_TABLE),
				errmsg("relation \"%s\" already exists", name->relname),
				gpml_errposition(statement->text, name->location));
}

static void
alter_graph(const DdlStatement *statement)
{
	Oid graph = gpml_lock_graph(statement->graph, AccessExclusiveLock, statement->conditional,
								statement->text);

	if (OidIsValid(graph))
		replace_definition(statement, graph,
						   gpml_alter_definition(gpml_read_definition(graph), statement));
}

const char *
gpml_run_ddl(GpmlSource source)
{
	DdlStatement *statement = gpml_parse_ddl(source);

	PreventCommandIfReadOnly(statement->tag);
	PreventCommandIfParallelMode(statement->tag);
	if (statement->action == DDL_AS_VIEW)
		gpml_run_as_view(statement);
	else if (statement->action == DDL_CREATE)
		create_graph(statement);
	else
		alter_graph(statement);
	return statement->tag;
}

const char *
gpml_check_ddl(GpmlSource source)
{
	return gpml_parse_ddl(source)->tag;
}
