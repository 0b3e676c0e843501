/*
 * fixed_path.c
 *		Makes a search_path that the caller of a stored query cannot change.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_db_role_setting.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "bind/fixed_path.h"

#define SETTING "search_path"

/* The path among an array of name=value, or NULL. */
static char *
path_among(ArrayType *settings)
{
	Datum *items = NULL;
	int count = 0;

	if (settings != NULL)
		deconstruct_array(settings, TEXTOID, -1, false, TYPALIGN_INT, &items, NULL, &count);
	for (int i = 0; i < count; i++)
	{
		char *item = TextDatumGetCString(items[i]);

		if (pg_strncasecmp(item, SETTING "=", strlen(SETTING "=")) == 0)
			return item + strlen(SETTING "=");
	}
	return NULL;
}

const char *
gpml_declared_path(const GpmlStored *stored)
{
	return path_among(stored->config);
}

/* What ALTER ROLE or ALTER DATABASE has set, or NULL. */
static char *
altered_path(Oid database, Oid role)
{
	Relation table = table_open(DbRoleSettingRelationId, AccessShareLock);
	char *path = NULL;
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&keys[0], Anum_pg_db_role_setting_setdatabase, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(database));
	ScanKeyInit(&keys[1], Anum_pg_db_role_setting_setrole, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(role));
	scan = systable_beginscan(table, DbRoleSettingDatidRolidIndexId, true, NULL, 2, keys);
	if (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		bool isnull;
		Datum settings = heap_getattr(tuple, Anum_pg_db_role_setting_setconfig,
									  RelationGetDescr(table), &isnull);

		path = isnull ? NULL : path_among(DatumGetArrayTypeP(settings));
	}
	systable_endscan(scan);
	table_close(table, AccessShareLock);
	return path;
}

/* A client can override the value that RESET restores, so this reads the files, once. */
static const char *
server_path(void)
{
	static const char *path = NULL;
	const char *found = "\"$user\", public";
	ConfigVariable *head = NULL;
	ConfigVariable *tail = NULL;

	if (path != NULL)
		return path;
	ParseConfigFile(ConfigFileName, false, NULL, 0, 0, DEBUG2, &head, &tail);
	ParseConfigFile(PG_AUTOCONF_FILENAME, false, NULL, 0, 0, DEBUG2, &head, &tail);
	for (const ConfigVariable *item = head; item != NULL; item = item->next)
		if (!item->ignore && item->name != NULL && pg_strcasecmp(item->name, SETTING) == 0)
			found = item->value;
	path = MemoryContextStrdup(TopMemoryContext, found);
	FreeConfigVariables(head);
	return path;
}

/* The path with which a session of the role begins.  The role may be invalid. */
static const char *
default_path(Oid role)
{
	const Oid scopes[][2] = {{MyDatabaseId, role},
							 {InvalidOid, role},
							 {MyDatabaseId, InvalidOid},
							 {InvalidOid, InvalidOid}};
	const char *path = NULL;

	for (int i = 0; path == NULL && i < lengthof(scopes); i++)
		path = altered_path(scopes[i][0], scopes[i][1]);
	return path != NULL ? path : server_path();
}

static List *
add_schema(List *schemas, Oid schema)
{
	if (!OidIsValid(schema) || isAnyTempNamespace(schema))
		return schemas;
	return list_append_unique_oid(schemas, schema);
}

/* "$user" stands for the role, or for nothing if that is invalid. */
static List *
add_path(List *schemas, const char *path, Oid role)
{
	List *names;
	ListCell *cell;

	if (!SplitIdentifierString(pstrdup(path), ',', &names))
		return schemas;
	foreach(cell, names)
	{
		const char *name = lfirst(cell);

		if (strcmp(name, "$user") == 0)
			name = GetUserNameFromId(role, true);
		if (name != NULL)
			schemas = add_schema(schemas, get_namespace_oid(name, true));
	}
	return schemas;
}

static List *
fixed_schemas(const GpmlStored *holder, Oid graph)
{
	Oid owner = holder != NULL ? holder->owner : InvalidOid;
	const char *declared = holder != NULL ? gpml_declared_path(holder) : NULL;
	Oid home = get_rel_namespace(graph);
	List *schemas;

	if (declared != NULL)
		return add_path(NIL, declared, owner);
	schemas = add_path(NIL, default_path(owner), owner);
	if (!list_member_oid(schemas, home))
		schemas = list_concat(add_schema(NIL, home), schemas);
	if (holder != NULL)
		schemas = add_path(add_schema(schemas, holder->schema), default_path(InvalidOid), owner);
	return schemas;
}

char *
gpml_fixed_path(const GpmlStored *holder, Oid graph)
{
	List *schemas = fixed_schemas(holder, graph);
	StringInfoData path;
	ListCell *cell;

	initStringInfo(&path);
	foreach(cell, schemas)
	{
		const char *name = get_namespace_name(lfirst_oid(cell));

		/* Quoted or not, these two names would mean other schemas. */
		if (name != NULL && strcmp(name, "$user") != 0 && strcmp(name, "pg_temp") != 0)
			appendStringInfo(&path, "%s, ", quote_identifier(name));
	}
	appendStringInfoString(&path, "pg_temp");
	return path.data;
}

int
gpml_push_path(const char *path)
{
	int level = NewGUCNestLevel();

	set_config_option(SETTING, path, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
	return level;
}

bool
gpml_is_name_lookup(const Node *graph)
{
	return IsA(graph, CoerceViaIO) ||
		   (IsA(graph, FuncExpr) && (((const FuncExpr *) graph)->funcid == F_REGCLASS ||
									 ((const FuncExpr *) graph)->funcid == F_TO_REGCLASS));
}

const Const *
gpml_constant_name(const Node *graph)
{
	const Const *name;

	if (!IsA(graph, FuncExpr) || ((const FuncExpr *) graph)->funcid != F_REGCLASS)
		return NULL;
	name = (const Const *) strip_implicit_coercions(linitial(((const FuncExpr *) graph)->args));
	return IsA(name, Const) && !name->constisnull ? name : NULL;
}

Oid
gpml_find_named_graph(const GpmlStored *holder, const Const *name)
{
	int level = gpml_push_path(gpml_fixed_path(holder, InvalidOid));
	Oid graph = DatumGetObjectId(DirectFunctionCall1(text_regclass, name->constvalue));

	AtEOXact_GUC(true, level);
	gpml_refuse_temporary_relation(graph);
	return graph;
}

static void
refuse_if_temporary(Oid schema, const char *name)
{
	if (isAnyTempNamespace(schema))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("stored graph query cannot use temporary object \"%s\"", name),
				errdetail("The query was not bound when it was created."),
				errhint("Create the object that holds it again, with a constant graph and text."));
}

void
gpml_refuse_temporary_relation(Oid relid)
{
	refuse_if_temporary(get_rel_namespace(relid), get_rel_name(relid));
}

static void
refuse_temporary_type(Oid type)
{
	HeapTuple tuple = SearchSysCacheCopy1(TYPEOID, ObjectIdGetDatum(type));

	if (HeapTupleIsValid(tuple))
		refuse_if_temporary(((Form_pg_type) GETSTRUCT(tuple))->typnamespace,
							NameStr(((Form_pg_type) GETSTRUCT(tuple))->typname));
}

/* The server never looks for a function or an operator among the temporary objects. */
static bool
refuse_temporary(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, refuse_temporary, context,
								 QTW_EXAMINE_RTES_BEFORE);
	if (IsA(node, RangeTblEntry))
	{
		gpml_refuse_temporary_relation(((RangeTblEntry *) node)->relid);
		return false;
	}
	if (IsA(node, Const) && exprType(node) == REGCLASSOID && !((Const *) node)->constisnull)
		gpml_refuse_temporary_relation(DatumGetObjectId(((Const *) node)->constvalue));
	else if (IsA(node, Const) || IsA(node, CoerceToDomain) || IsA(node, CoerceViaIO) ||
			 IsA(node, ArrayCoerceExpr) || IsA(node, RowExpr))
		refuse_temporary_type(exprType(node));
	return expression_tree_walker(node, refuse_temporary, context);
}

/* A temporary graph is the session's own, and so is a query that names one by its OID. */
void
gpml_refuse_temporary_objects(Node *tree, Oid graph)
{
	if (!isAnyTempNamespace(get_rel_namespace(graph)))
		refuse_temporary(tree, NULL);
}
