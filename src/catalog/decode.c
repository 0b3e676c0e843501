/*
 * decode.c
 *		Reads a graph's definition from the view that stores it.
 *
 * A malformed view is reported by a false result and not by an error, so that
 * one such view cannot break the catalog views for everybody.
 */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "rewrite/rewriteHandler.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/definition.h"
#include "common/objects.h"

typedef struct Decoder
{
	List *elements;
	List *referenced; /* for each of them, its 'referenced' entries */
	List *properties; /* of the element table being read */
	const char *problem;
} Decoder;

PG_FUNCTION_INFO_V1(gpml_property_graph);

/* Marks a view as a graph, and makes it depend on the extension.  No query calls it. */
Datum
gpml_property_graph(PG_FUNCTION_ARGS)
{
	PG_RETURN_NULL();
}

static bool
fail(Decoder *decoder, const char *problem)
{
	decoder->problem = problem;
	return false;
}

/* The n'th argument, if it is a constant of this type and not null. */
static Const *
constant_at(List *arguments, int n, Oid type)
{
	Const *constant = n < list_length(arguments) ? list_nth(arguments, n) : NULL;

	if (constant == NULL || !IsA(constant, Const) || constant->constisnull)
		return NULL;
	return constant->consttype == type ? constant : NULL;
}

/* The n'th argument, if it is a string that could be an identifier. */
static char *
name_at(List *arguments, int n)
{
	Const *constant;
	char *name;

	if ((constant = constant_at(arguments, n, UNKNOWNOID)) != NULL)
		name = DatumGetCString(constant->constvalue);
	else if ((constant = constant_at(arguments, n, TEXTOID)) != NULL)
		name = TextDatumGetCString(constant->constvalue);
	else
		return NULL;
	return name[0] != '\0' && strlen(name) < NAMEDATALEN ? name : NULL;
}

/* The n'th argument if it is an integer, or else 0. */
static int
number_at(List *arguments, int n)
{
	Const *constant = constant_at(arguments, n, INT4OID);

	return constant != NULL ? DatumGetInt32(constant->constvalue) : 0;
}

/* The arguments from the n'th on if they are all ordinary columns, or else NIL. */
static List *
columns_from(List *arguments, int n)
{
	ListCell *cell;

	for_each_from(cell, arguments, n)
	{
		Var *column = lfirst(cell);

		if (!IsA(column, Var) || column->varattno <= 0)
			return NIL;
	}
	return list_copy_tail(arguments, n);
}

static bool
decode_kind(GpmlElementDef *element, const char *tag, List *arguments)
{
	element->alias = name_at(arguments, 1);
	element->undirected = strcmp(tag, "undirected edge") == 0;
	element->is_edge = element->undirected || strcmp(tag, "edge") == 0;
	return element->alias != NULL && list_length(arguments) == 2 &&
		   (element->is_edge || strcmp(tag, "vertex") == 0);
}

static bool
decode_end(Decoder *decoder, GpmlEndDef *end, List *arguments)
{
	int number = number_at(arguments, 2);
	ListCell *element;
	ListCell *referenced;

	if (end->vertex != NULL)
		return false;
	end->vertex = name_at(arguments, 1);
	end->columns = columns_from(arguments, 3);
	end->location = -1;
	if (end->vertex == NULL || end->columns == NIL)
		return false;
	forboth(element, decoder->elements, referenced, decoder->referenced)
	{
		GpmlElementDef *vertex = lfirst(element);

		if (vertex->is_edge || strcmp(vertex->alias, end->vertex) != 0)
			continue;
		if (number < 1 || number > list_length(lfirst(referenced)))
			return false;
		end->referenced = list_nth(lfirst(referenced), number - 1);
		return list_length(end->referenced) == list_length(end->columns);
	}
	return false;
}

static bool
decode_property(Decoder *decoder, List *arguments)
{
	GpmlPropertyDef *property = palloc(sizeof(GpmlPropertyDef));
	char *name = name_at(arguments, 1);

	if (name == NULL || list_length(arguments) != 3 ||
		gpml_find_property_def(decoder->properties, name) != NULL)
		return false;
	*property = (GpmlPropertyDef){name, lthird(arguments), -1};
	decoder->properties = lappend(decoder->properties, property);
	return true;
}

static bool
decode_label(Decoder *decoder, GpmlElementDef *element, List *arguments)
{
	GpmlLabelDef *label = palloc(sizeof(GpmlLabelDef));

	*label = (GpmlLabelDef){name_at(arguments, 1), NIL, -1};
	for (int i = 2; i < list_length(arguments); i++)
	{
		char *name = name_at(arguments, i);
		GpmlPropertyDef *property = name ? gpml_find_property_def(decoder->properties, name) : NULL;

		if (property == NULL)
			return false;
		label->properties = lappend(label->properties, property);
	}
	element->labels = lappend(element->labels, label);
	return label->name != NULL;
}

static bool
decode_dynamic(Var **column, List *arguments)
{
	if (*column != NULL || list_length(columns_from(arguments, 1)) != 1)
		return false;
	*column = lsecond(arguments);
	return true;
}

static bool
decode_entry(Decoder *decoder, GpmlElementDef *element, Expr *entry, List **referenced)
{
	List *arguments = IsA(entry, RowExpr) ? ((RowExpr *) entry)->args : NIL;
	const char *tag = name_at(arguments, 0);

	CHECK_FOR_INTERRUPTS();
	if (tag == NULL)
		return false;
	if (element->alias == NULL)
		return decode_kind(element, tag, arguments);
	if (strcmp(tag, "key") == 0 && element->key == NIL)
	{
		element->key = columns_from(arguments, 1);
		return element->key != NIL;
	}
	if (strcmp(tag, "referenced") == 0 && !element->is_edge)
	{
		*referenced = lappend(*referenced, columns_from(arguments, 1));
		return llast(*referenced) != NIL;
	}
	if (strcmp(tag, "property") == 0)
		return decode_property(decoder, arguments);
	if (strcmp(tag, "label") == 0)
		return decode_label(decoder, element, arguments);
	for (GpmlDynamic which = GPML_DYNAMIC_LABEL; which <= GPML_DYNAMIC_PROPERTIES; which++)
		if (strcmp(tag, gpml_dynamic_names[which]) == 0)
			return decode_dynamic(&element->dynamic[which], arguments);
	for (GpmlEnd end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
		if (strcmp(tag, gpml_end_names[end]) == 0 && element->is_edge)
			return decode_end(decoder, &element->ends[end], arguments);
	return false;
}

/* A clause that we ignored would mislead whoever reads the view. */
static bool
is_plain_select(const Query *query)
{
	return query->commandType == CMD_SELECT && list_length(query->rtable) == 1 &&
		   query->jointree->quals == NULL && !query->cteList && !query->groupClause &&
		   !query->groupingSets && !query->havingQual && !query->windowClause &&
		   !query->distinctClause && !query->sortClause && !query->limitOffset &&
		   !query->limitCount && !query->rowMarks && !query->setOperations && !query->hasAggs &&
		   !query->hasWindowFuncs && !query->hasSubLinks;
}

static bool
decode_source(GpmlElementDef *element, const Query *query)
{
	RangeTblEntry *entry;

	if (!is_plain_select(query))
		return false;
	entry = linitial(query->rtable);
	if (entry->rtekind == RTE_SUBQUERY)
		element->subquery = entry->subquery;
	else if (entry->rtekind == RTE_RELATION && entry->inh && entry->tablesample == NULL)
		element->relid = entry->relid;
	else
		return false;
	return true;
}

static bool
decode_element(Decoder *decoder, const CommonTableExpr *cte)
{
	Query *query = castNode(Query, cte->ctequery);
	GpmlElementDef *element = palloc0(sizeof(GpmlElementDef));
	List *referenced = NIL;
	ListCell *cell;

	/* With no WITH query referred to, each subquery can stand alone. */
	if (cte->cterefcount > 0 || cte->cterecursive || !decode_source(element, query))
		return fail(decoder, psprintf("WITH query \"%s\" is not a plain SELECT from one table.",
									  cte->ctename));
	element->location = -1;
	decoder->properties = NIL;
	foreach(cell, query->targetList)
		if (!decode_entry(decoder, element, lfirst_node(TargetEntry, cell)->expr, &referenced))
			return fail(decoder, psprintf("Column %d of WITH query \"%s\" is not a valid entry.",
										  foreach_current_index(cell) + 1, cte->ctename));
	if (element->labels == NIL || (element->is_edge && (!element->ends[GPML_SOURCE].vertex ||
														!element->ends[GPML_DESTINATION].vertex)))
		return fail(decoder, psprintf("WITH query \"%s\" lacks an entry.", cte->ctename));
	decoder->elements = lappend(decoder->elements, element);
	decoder->referenced = lappend(decoder->referenced, referenced);
	return true;
}

static FuncExpr *
find_marker(const Query *query)
{
	FuncExpr *call;

	if (list_length(query->targetList) != 1)
		return NULL;
	call = (FuncExpr *) linitial_node(TargetEntry, query->targetList)->expr;
	return IsA(call, FuncExpr) && gpml_is_function(call->funcid, "property_graph") ? call : NULL;
}

static bool
decode_query(Decoder *decoder, const Query *query)
{
	ListCell *cell;

	if (number_at(find_marker(query)->args, 0) != GPML_STORED_VERSION)
		return fail(decoder, "Its format is not one that this release of gpml can read.");
	foreach(cell, query->cteList)
		if (!decode_element(decoder, lfirst(cell)))
			return false;
	return true;
}

/* A copy of the view's query, or NULL if the relation is no graph. */
static Query *
read_query(Oid relid, bool keep_lock)
{
	Relation relation = try_relation_open(relid, AccessShareLock);
	Query *query = NULL;

	if (relation == NULL)
		return NULL;
	if (relation->rd_rel->relkind == RELKIND_VIEW && relation->rd_rules != NULL &&
		find_marker(get_view_query(relation)) != NULL)
		query = copyObject(get_view_query(relation));
	relation_close(relation, keep_lock && query != NULL ? NoLock : AccessShareLock);
	return query;
}

bool
gpml_is_graph(Oid relid)
{
	return read_query(relid, false) != NULL;
}

bool
gpml_try_read_definition(Oid relid, List **elements)
{
	const Query *query = read_query(relid, true);

	return query != NULL && gpml_try_decode_definition(query, elements);
}

bool
gpml_try_decode_definition(const Query *query, List **elements)
{
	Decoder decoder = {0};

	if (find_marker(query) == NULL || !decode_query(&decoder, query))
		return false;
	*elements = decoder.elements;
	return true;
}

List *
gpml_read_definition(Oid relid)
{
	Query *query = read_query(relid, true);
	char *name = get_rel_name(relid);
	Decoder decoder = {0};

	if (name == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("property graph with OID %u does not exist", relid));
	if (query == NULL)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("\"%s\" is not a property graph", name));
	if (!decode_query(&decoder, query))
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("stored definition of property graph \"%s\" is not valid", name),
				errdetail_internal("%s", decoder.problem),
				errhint("Define it again with CREATE OR REPLACE PROPERTY GRAPH."));
	return decoder.elements;
}
