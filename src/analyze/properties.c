/*
 * properties.c
 *		Decides what x.name reads, and gives it a type.
 *
 * Where the tables of x agree on a declared property, it is that.  Otherwise the
 * query gets a hidden one, with a cast or a look-up in jsonb for each table.
 */
#include "postgres.h"

#include "analyze/dynamic.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "analyze/hidden.h"
#include "common/compat.h"

/* One name, on the tables of one variable. */
typedef struct Sources
{
	const GpmlGraph *graph;
	const char *name;
	Bitmapset *tables; /* that have it */
	int *declared;	   /* by table: the property, or -1 for a dynamic one */
	Expr **values;	   /* by table */
} Sources;

static Expr *
dynamic_value(const GpmlElementTable *table, const char *name)
{
	Expr *column = table->properties[table->dynamic[GPML_DYNAMIC_PROPERTIES]];

	return (Expr *) makeFuncExpr(F_JSONB_OBJECT_FIELD_TEXT, TEXTOID,
								 gpml_jsonb_and_key(column, name), DEFAULT_COLLATION_OID,
								 DEFAULT_COLLATION_OID, COERCE_EXPLICIT_CALL);
}

static Sources
find_sources(const GpmlGraph *graph, const Bitmapset *tables, const char *name)
{
	Sources sources = {graph, name, NULL, palloc(graph->ntables * sizeof(int)),
					   palloc0(graph->ntables * sizeof(Expr *))};

	foreach_member(i, tables)
	{
		const GpmlElementTable *table = &graph->tables[i];

		CHECK_FOR_INTERRUPTS();
		sources.declared[i] = gpml_table_find_property(graph, i, name);
		if (sources.declared[i] >= 0)
			sources.values[i] = table->properties[sources.declared[i]];
		else if (table->dynamic[GPML_DYNAMIC_PROPERTIES] >= 0)
			sources.values[i] = dynamic_value(table, name);
		else
			continue;
		sources.tables = bms_add_member(sources.tables, i);
	}
	return sources;
}

/* The declared property that all the tables have, or -1. */
static int
shared_property(const Sources *sources, const Bitmapset *tables)
{
	int property = sources->declared[bms_next_member(tables, -1)];

	foreach_member(i, tables)
		if (sources->declared[i] != property)
			return -1;
	return property;
}

/* UNION leans to its first operand, and tables have no order.  So a preferred type goes first. */
static Oid
common_type(const Sources *sources, const Bitmapset *tables)
{
	List *values = NIL;
	Oid type;

	foreach_member(i, tables)
	{
		Expr *value = sources->values[i];

		values = IsPreferredType(TYPCATEGORY_INVALID, getBaseType(exprType((Node *) value)))
					 ? lcons(value, values)
					 : lappend(values, value);
	}
	type = select_common_type(NULL, values, NULL, NULL);
	return OidIsValid(type) && verify_common_type(type, values) ? type : InvalidOid;
}

/* Any other collation beats the default one.  Returns false if there are two. */
static bool
common_collation(const Sources *sources, const Bitmapset *tables, GpmlProperty *property)
{
	if (!type_is_collatable(property->type))
		return true;
	property->collation = DEFAULT_COLLATION_OID;
	foreach_member(i, tables)
	{
		Oid own = exprCollation((Node *) sources->values[i]);

		if (!OidIsValid(own) || own == DEFAULT_COLLATION_OID)
			continue;
		if (property->collation != DEFAULT_COLLATION_OID && property->collation != own)
			return false;
		property->collation = own;
	}
	return true;
}

/* Returns NULL if the cast is not fit for a property. */
static Expr *
convert(Expr *value, const GpmlProperty *property)
{
	Node *result =
		coerce_to_target_type(NULL, (Node *) copyObject(value), exprType((Node *) value),
							  property->type, -1, COERCION_IMPLICIT, COERCE_IMPLICIT_CAST, -1);

	if (result == NULL || contain_volatile_functions(result))
		return NULL;
	if (exprType((Node *) value) != property->type)
		assign_expr_collations(NULL, result);
	if (exprCollation(result) != property->collation)
		result = applyRelabelType(result, property->type, exprTypmod(result), property->collation,
								  COERCE_IMPLICIT_CAST, -1, false);
	return (Expr *) result;
}

/* The property that gives the name one type on these tables, or -1. */
static int
unite(GpmlQuery *query, const Sources *sources, const Bitmapset *tables)
{
	char *name = pstrdup(sources->name);
	GpmlProperty property = {name, .spelling = unconstify(char *, quote_identifier(name))};
	List *values = NIL;
	Expr **expressions;

	if (bms_is_empty(tables))
		return -1;
	if (shared_property(sources, tables) >= 0)
		return shared_property(sources, tables);
	property.type = common_type(sources, tables);
	if (!OidIsValid(property.type) || !common_collation(sources, tables, &property))
		return -1;
	expressions = palloc0(sources->graph->ntables * sizeof(Expr *));
	foreach_member(i, tables)
	{
		expressions[i] = convert(sources->values[i], &property);
		if (expressions[i] == NULL)
			return -1;
		values = lappend(values, expressions[i]);
	}
	property.typmod = select_common_typmod(NULL, values, property.type);
	return gpml_add_hidden(query, property, expressions);
}

/* Names each type once, with the first table that has it. */
static int
errdetail_types(const Sources *sources, const Bitmapset *tables)
{
	List *seen = NIL;
	StringInfoData detail;

	initStringInfo(&detail);
	foreach_member(i, tables)
	{
		const Node *value = (Node *) sources->values[i];
		Oid collation = exprCollation(value);
		char *type = format_type_be(exprType(value));

		if (collation != get_typcollation(exprType(value)))
			type = psprintf("%s COLLATE %s", type, quote_identifier(get_collation_name(collation)));
		if (list_member(seen, makeString(type)))
			continue;
		appendStringInfo(&detail, "%s%s in \"%s\"", seen != NIL ? ", " : "", type,
						 sources->graph->tables[i].alias);
		seen = lappend(seen, makeString(type));
	}
	return errdetail("It is %s.", detail.data);
}

pg_noreturn static void report_missing(const GpmlAnalysis *analysis, const Bitmapset *tables,
									   const char *owner, const char *name, int location);

static void
report_missing(const GpmlAnalysis *analysis, const Bitmapset *tables, const char *owner,
			   const char *name, int location)
{
	const GpmlGraph *graph = analysis->query->graph;
	Bitmapset *declared = NULL;
	List *names = NIL;
	ListCell *cell;

	foreach_member(i, tables)
		foreach(cell, graph->tables[i].property_order)
			declared = bms_add_member(declared, lfirst_int(cell));
	foreach_member(i, declared)
		names = lappend(names, graph->properties[i].name);
	ereport(
		ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
		*owner == '\0' ? errmsg("property \"%s\" does not exist", name)
					   : errmsg("property \"%s\" of \"%s\" does not exist", name, owner),
		gpml_graph_find_property(graph, name) < 0
			? 0
			: errdetail("The graph has this property, but not on an element that can match here."),
		gpml_errhint_nearest(name, names), gpml_errposition(analysis->text, location));
}

static int
resolve(const GpmlAnalysis *analysis, int variable, const char *name, int location)
{
	const GpmlVariable *owner = &analysis->query->variables[variable];
	const GpmlDeclarations *declarations = &analysis->declarations[variable];
	Sources sources = find_sources(analysis->query->graph, owner->tables, name);
	Bitmapset *tables;
	int property;

	if (sources.tables == NULL)
		report_missing(analysis, owner->tables, gpml_variable_name(owner), name, location);
	if (shared_property(&sources, sources.tables) >= 0)
		return shared_property(&sources, sources.tables);
	if (!declarations->narrowed)
		gpml_narrow_variables(analysis);
	tables = bms_overlap(sources.tables, declarations->labelled)
				 ? bms_intersect(sources.tables, declarations->labelled)
				 : sources.tables;
	property = unite(analysis->query, &sources, tables);
	if (property < 0)
		property = unite(analysis->query, &sources, bms_intersect(tables, declarations->connected));
	if (property < 0)
		ereport(
			ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			errmsg("property \"%s\" has types that cannot be matched", name),
			errdetail_types(&sources, bms_overlap(tables, declarations->connected)
										  ? bms_intersect(tables, declarations->connected)
										  : tables),
			gpml_any_dynamic(sources.graph, tables, GPML_DYNAMIC_LABEL)
				? errhint(
					  "Add a label to the pattern. A table with a dynamic label may hold any, so rule it out with ! before its declared one.")
				: errhint("Add a label to the pattern, to say which of these tables is meant."),
			gpml_errposition(analysis->text, location));
	return property;
}

bool
gpml_types_need_edges(const GpmlAnalysis *analysis, int variable)
{
	const GpmlGraph *graph = analysis->query->graph;
	const GpmlDeclarations *declarations = &analysis->declarations[variable];
	ListCell *cell;

	if (!declarations->narrowed)
		gpml_narrow_variables(analysis);
	foreach_member(i, bms_is_subset(declarations->labelled, declarations->connected)
						  ? NULL
						  : declarations->connected)
		foreach(cell, graph->tables[i].property_order)
		{
			Sources sources = find_sources(graph, declarations->labelled,
										   graph->properties[lfirst_int(cell)].name);

			if (sources.tables != NULL && shared_property(&sources, sources.tables) < 0)
				return true;
			pfree(sources.declared);
			pfree(sources.values);
		}
	return false;
}

GpmlRef *
gpml_property_ref(const GpmlAnalysis *analysis, GpmlRefKind kind, int variable, const char *name,
				  int location)
{
	gpml_check_operands(analysis, gpml_form_of(&(GpmlRef){kind}), list_make1_int(variable),
						location);
	return gpml_ref_to_property(analysis, kind, variable,
								resolve(analysis, variable, name, location), location);
}

int
gpml_require_property(const GpmlAnalysis *analysis, const char *name, int location)
{
	const GpmlGraph *graph = analysis->query->graph;
	Bitmapset *tables = bms_add_range(NULL, 0, graph->ntables - 1);
	int property = gpml_graph_find_property(graph, name);
	char *copy = pstrdup(name);

	if (property >= 0)
		return property;
	if (!gpml_any_dynamic(graph, tables, GPML_DYNAMIC_PROPERTIES))
		report_missing(analysis, tables, "", name, location);
	return gpml_add_hidden(analysis->query,
						   (GpmlProperty){copy, TEXTOID, -1, DEFAULT_COLLATION_OID,
										  unconstify(char *, quote_identifier(copy))},
						   palloc0(graph->ntables * sizeof(Expr *)));
}
