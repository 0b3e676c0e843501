/*
 * resolve.c
 *		Turns the parse tree of element tables into their definitions.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_index.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/analyze.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_relation.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/label_column.h"
#include "common/compat.h"
#include "ddl/commands.h"

/* The columns of one element table. */
typedef struct Scope
{
	const GpmlElementDef *element;
	ParseState *pstate;
	List *names; /* Strings */
	List *columns;
} Scope;

ParseState *
gpml_ddl_parse_state(const char *text)
{
	ParseState *pstate = make_parsestate(NULL);

	pstate->p_sourcetext = text;
	return pstate;
}

static Scope
open_scope(const GpmlElementDef *element, const char *text)
{
	Scope scope = {element, gpml_ddl_parse_state(text)};
	ParseNamespaceItem *item =
		gpml_add_element_entry(scope.pstate, element->alias, element->relid, element->subquery);

	addNSItemToQuery(scope.pstate, item, false, true, true);
	expandRTE(item->p_rte, item->p_rtindex, 0, VAR_RETURNING_DEFAULT, -1, false, &scope.names,
			  &scope.columns);
	return scope;
}

static Var *
find_column(const Scope *scope, const DdlName *name)
{
	ListCell *candidate;
	ListCell *column;

	CHECK_FOR_INTERRUPTS();
	forboth(candidate, scope->names, column, scope->columns)
		if (strcmp(strVal(lfirst(candidate)), name->name) == 0)
		{
			Var *result = copyObject(lfirst_node(Var, column));

			result->location = name->location;
			return result;
		}
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
			errmsg("column \"%s\" of element table \"%s\" does not exist", name->name,
				   scope->element->alias),
			parser_errposition(scope->pstate, name->location));
}

static List *
columns_by_name(const Scope *scope, List *names)
{
	List *result = NIL;
	ListCell *cell;

	foreach(cell, names)
	{
		DdlName *name = lfirst(cell);
		Var *column = find_column(scope, name);

		if (list_member(result, column))
			ereport(ERROR, errcode(ERRCODE_DUPLICATE_COLUMN),
					errmsg("column \"%s\" specified more than once", name->name),
					parser_errposition(scope->pstate, name->location));
		result = lappend(result, column);
	}
	return result;
}

static List *
columns_by_number(const Scope *scope, const AttrNumber *numbers, int count)
{
	List *result = NIL;
	ListCell *cell;

	for (int i = 0; i < count; i++)
		foreach(cell, scope->columns)
			if (lfirst_node(Var, cell)->varattno == numbers[i])
				result = lappend(result, lfirst(cell));
	return result;
}

static List *
primary_key(const Scope *scope)
{
	Oid constraint;
	HeapTuple tuple;
	Form_pg_index index;
	List *result;

	if (scope->element->subquery != NULL ||
		get_primary_key_attnos(scope->element->relid, true, &constraint) == NULL)
		return NIL;

	/* Only the index has the columns in their order. */
	tuple = SearchSysCache1(INDEXRELID, ObjectIdGetDatum(get_constraint_index(constraint)));
	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for the index of constraint %u", constraint);
	index = (Form_pg_index) GETSTRUCT(tuple);
	result = columns_by_number(scope, index->indkey.values, index->indnkeyatts);
	ReleaseSysCache(tuple);
	return result;
}

static List *
foreign_keys(const GpmlElementDef *from, const GpmlElementDef *to)
{
	List *result = NIL;
	Relation table;
	List *keys;
	ListCell *cell;

	if (from->subquery != NULL)
		return NIL;
	table = table_open(from->relid, NoLock);
	keys = copyObject(RelationGetFKeyList(table));
	table_close(table, NoLock);
	foreach(cell, keys)
		if (lfirst_node(ForeignKeyCacheInfo, cell)->confrelid == to->relid)
			result = lappend(result, lfirst(cell));
	return result;
}

static void
follow_foreign_key(GpmlEndDef *end, const Scope *edge, const Scope *vertex)
{
	List *keys = foreign_keys(edge->element, vertex->element);
	ForeignKeyCacheInfo *key;

	if (list_length(keys) != 1)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_FOREIGN_KEY),
			keys == NIL
				? errmsg("edge table \"%s\" has no foreign key to vertex table \"%s\"",
						 edge->element->alias, end->vertex)
				: errmsg("edge table \"%s\" has more than one foreign key to vertex table \"%s\"",
						 edge->element->alias, end->vertex),
			errhint("Name the columns with KEY (...) REFERENCES."),
			parser_errposition(edge->pstate, end->location));
	key = linitial(keys);
	end->columns = columns_by_number(edge, key->conkey, key->nkeys);
	end->referenced = columns_by_number(vertex, key->confkey, key->nkeys);
}

GpmlElementDef *
gpml_resolve_alias(List *elements, const DdlName *alias, bool is_edge, const char *text)
{
	GpmlElementDef *element = gpml_find_element_def(elements, alias->name);

	if (element == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				is_edge ? errmsg("property graph has no edge table \"%s\"", alias->name)
						: errmsg("property graph has no vertex table \"%s\"", alias->name),
				gpml_errposition(text, alias->location));
	if (element->is_edge != is_edge)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				is_edge ? errmsg("\"%s\" is a vertex table, not an edge table", alias->name)
						: errmsg("\"%s\" is an edge table, not a vertex table", alias->name),
				gpml_errposition(text, alias->location));
	return element;
}

static GpmlEndDef
resolve_end(List *elements, const Scope *edge, const DdlEnd *parsed)
{
	const char *text = edge->pstate->p_sourcetext;
	Scope vertex = open_scope(gpml_resolve_alias(elements, parsed->vertex, false, text), text);
	GpmlEndDef end = {.vertex = parsed->vertex->name, .location = parsed->vertex->location};

	if (parsed->columns == NIL)
	{
		follow_foreign_key(&end, edge, &vertex);
		return end;
	}
	end.columns = columns_by_name(edge, parsed->columns);
	end.referenced =
		parsed->referenced ? columns_by_name(&vertex, parsed->referenced) : vertex.element->key;

	/* A vertex table without a key is about to be refused for that. */
	if (end.referenced != NIL && list_length(end.columns) != list_length(end.referenced))
		ereport(ERROR, errcode(ERRCODE_INVALID_FOREIGN_KEY),
				errmsg("number of referencing and referenced columns disagree"),
				errdetail("Edge table \"%s\" gives %d, and vertex table \"%s\" gives %d.",
						  edge->element->alias, list_length(end.columns), end.vertex,
						  list_length(end.referenced)),
				gpml_errposition(text, end.location));
	return end;
}

static GpmlPropertyDef *
make_property(char *name, void *value, int location)
{
	GpmlPropertyDef *property = palloc(sizeof(GpmlPropertyDef));

	*property = (GpmlPropertyDef){name, value, location};
	return property;
}

static GpmlPropertyDef *
resolve_target(const Scope *scope, const ResTarget *target)
{
	Node *value = transformExpr(scope->pstate, target->val, EXPR_KIND_OTHER);
	char *name = target->name;

	if (exprType(value) == UNKNOWNOID)
		value = coerce_to_common_type(scope->pstate, value, TEXTOID, "PROPERTIES");
	assign_expr_collations(scope->pstate, value);
	if (name == NULL && IsA(target->val, ColumnRef))
		name = strVal(llast(((ColumnRef *) target->val)->fields));
	if (name == NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("a property that is not a column needs a name"),
				errhint("Write AS and the name after the expression."),
				parser_errposition(scope->pstate, target->location));
	return make_property(name, value, target->location);
}

static bool
is_star(Node *expression)
{
	return IsA(expression, ColumnRef) && IsA(llast(((ColumnRef *) expression)->fields), A_Star);
}

List *
gpml_resolve_properties(const GpmlElementDef *element, const DdlProperties *properties,
						const char *text)
{
	Scope scope = open_scope(element, text);
	List *except = columns_by_name(&scope, properties->except);
	List *result = NIL;
	ListCell *name;
	ListCell *cell;

	if (properties->all_columns)
		forboth(name, scope.names, cell, scope.columns)
			if (!list_member(except, lfirst(cell)))
				result = lappend(result, make_property(strVal(lfirst(name)), lfirst(cell),
													   properties->location));
	if (list_length(properties->targets) > MaxTupleAttributeNumber)
		ereport(ERROR, errcode(ERRCODE_TOO_MANY_COLUMNS),
				errmsg("an element table can have at most %d properties", MaxTupleAttributeNumber),
				gpml_errposition(text, properties->location));
	foreach(cell, properties->targets)
	{
		ResTarget *target = lfirst(cell);

		if (is_star(target->val))
			ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("\"*\" is not a property"),
					errhint("Write PROPERTIES ALL COLUMNS."),
					gpml_errposition(text, target->location));
		result = lappend(result, resolve_target(&scope, target));
	}
	return result;
}

void
gpml_resolve_labels(GpmlElementDef *element, List *labels, const char *text)
{
	ListCell *cell;

	foreach(cell, labels)
	{
		DdlLabel *parsed = lfirst(cell);
		DdlProperties all = {.all_columns = true, .location = parsed->location};
		GpmlLabelDef *label = palloc(sizeof(GpmlLabelDef));

		label->name = parsed->name ? parsed->name : element->alias;
		label->properties =
			gpml_resolve_properties(element, parsed->properties ? parsed->properties : &all, text);
		label->location = parsed->location;
		element->labels = lappend(element->labels, label);
	}
}

void
gpml_resolve_dynamic(GpmlElementDef *element, GpmlDynamic which, const DdlName *column,
					 const char *text)
{
	Scope scope = open_scope(element, text);

	if (element->dynamic[which] != NULL)
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
				errmsg("element table \"%s\" already has a column for its %s", element->alias,
					   gpml_dynamic_names[which]),
				errhint("Use DROP %s first.", gpml_dynamic_clauses[which]),
				gpml_errposition(text, column->location));
	if (which == GPML_DYNAMIC_LABEL)
		gpml_require_label_functions();
	element->dynamic[which] = find_column(&scope, column);
}

static Query *
resolve_subquery(const DdlElement *parsed, const char *text)
{
	Query *query =
		parse_sub_analyze((Node *) parsed->subquery, gpml_ddl_parse_state(text), NULL, false, true);
	List *names = NIL;
	ListCell *cell;

	foreach(cell, query->targetList)
	{
		TargetEntry *target = lfirst(cell);

		if (target->resjunk)
			continue;
		if (list_member(names, makeString(target->resname)))
			ereport(ERROR, errcode(ERRCODE_DUPLICATE_COLUMN),
					errmsg("subquery \"%s\" has more than one column named \"%s\"", parsed->alias,
						   target->resname),
					gpml_errposition(text, parsed->location));
		names = lappend(names, makeString(target->resname));
	}
	return query;
}

static Oid
resolve_table(const RangeVar *name, const char *text)
{
	ParseState *pstate = gpml_ddl_parse_state(text);
	ParseCallbackState position;
	Relation table;
	Oid relid;

	setup_parser_errposition_callback(&position, pstate, name->location);
	table = table_openrv(name, AccessShareLock);
	relid = RelationGetRelid(table);
	table_close(table, NoLock);
	if (gpml_is_graph(relid))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("property graph \"%s\" cannot be an element table", name->relname));
	cancel_parser_errposition_callback(&position);
	return relid;
}

static GpmlElementDef *
resolve_element(List *elements, const DdlElement *parsed, const char *text)
{
	GpmlElementDef *element = palloc0(sizeof(GpmlElementDef));
	DdlLabel default_label = {.location = parsed->location};
	Scope scope;

	element->alias = parsed->alias ? parsed->alias : parsed->table->relname;
	element->is_edge = parsed->ends[GPML_SOURCE] != NULL;
	element->undirected = parsed->undirected;
	element->location = parsed->location;
	if (parsed->subquery != NULL)
		element->subquery = resolve_subquery(parsed, text);
	else
		element->relid = resolve_table(parsed->table, text);

	scope = open_scope(element, text);
	element->key = parsed->key ? columns_by_name(&scope, parsed->key) : primary_key(&scope);
	for (GpmlEnd end = GPML_SOURCE; element->is_edge && end <= GPML_DESTINATION; end++)
		element->ends[end] = resolve_end(elements, &scope, parsed->ends[end]);
	gpml_resolve_labels(element, parsed->labels ? parsed->labels : list_make1(&default_label),
						text);
	for (GpmlDynamic which = GPML_DYNAMIC_LABEL; which <= GPML_DYNAMIC_PROPERTIES; which++)
		if (parsed->dynamic[which] != NULL)
			gpml_resolve_dynamic(element, which, parsed->dynamic[which], text);
	return element;
}

List *
gpml_resolve_elements(List *elements, List *additions, const char *text)
{
	ListCell *cell;

	foreach(cell, additions)
		elements = lappend(elements, resolve_element(elements, lfirst(cell), text));
	return elements;
}
