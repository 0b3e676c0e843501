/*
 * compile.c
 *		Checks a definition against the rules, and numbers its tables, labels and properties.
 *
 * The same checks serve a DDL statement and a stored definition.
 */
#include "postgres.h"

#include "catalog/label_column.h"
#include "catalog/pg_class.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "catalog/definition.h"
#include "common/compat.h"
#include "parser/source.h"

/* Where a label was first declared. */
typedef struct FirstUse
{
	const GpmlElementDef *element;
	const GpmlLabelDef *label;
	int location;
} FirstUse;

typedef struct Compiler
{
	GpmlGraph *graph;
	List *elements; /* in the order of graph->tables */
	const char *text;
	FirstUse *label_uses;

} Compiler;

int
gpml_graph_find_label(const GpmlGraph *graph, const char *name)
{
	for (int i = 0; i < graph->nlabels; i++)
		if (strcmp(graph->labels[i], name) == 0)
			return i;
	return -1;
}

static bool
is_named(const GpmlProperty *property, const char *name)
{
	return property->spelling == NULL && strcmp(property->name, name) == 0;
}

int
gpml_graph_find_property(const GpmlGraph *graph, const char *name)
{
	for (int i = 0; i < graph->nproperties; i++)
		if (is_named(&graph->properties[i], name))
			return i;
	return -1;
}

int
gpml_table_find_property(const GpmlGraph *graph, int table, const char *name)
{
	ListCell *cell;

	foreach(cell, graph->tables[table].property_order)
		if (is_named(&graph->properties[lfirst_int(cell)], name))
			return lfirst_int(cell);
	return -1;
}

bool
gpml_any_dynamic(const GpmlGraph *graph, const Bitmapset *tables, GpmlDynamic which)
{
	foreach_member(i, tables)
		if (graph->tables[i].dynamic[which] >= 0)
			return true;
	return false;
}

/* Of two parts in conflict, ALTER may have only one in its text. */
static int
conflict_position(const Compiler *compiler, int location, int other)
{
	return gpml_errposition(compiler->text, Max(location, other));
}

static bool
find_forbidden(Node *node, void *context)
{
	const char **found = context;

	if (node == NULL)
		return false;
	if (IsA(node, SubLink))
		*found = "a subquery";
	else if (IsA(node, Aggref) || IsA(node, GroupingFunc))
		*found = "an aggregate function";
	else if (IsA(node, WindowFunc))
		*found = "a window function";
	else if (IsA(node, Var) && ((Var *) node)->varattno <= 0)
		*found = "a system column or a whole row";
	else
		return expression_tree_walker(node, find_forbidden, context);
	return true;
}

static void
check_value(const Compiler *compiler, const GpmlPropertyDef *property)
{
	Node *value = (Node *) property->value;
	const char *found = NULL;

	if (!find_forbidden(value, &found))
	{
		if (expression_returns_set(value))
			found = "a set-returning function";
		else if (contain_volatile_functions(value))
			found = "a volatile function";
	}
	if (found != NULL)
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("property \"%s\" cannot use %s", property->name, found),
				errhint("Compute it in a view or a subquery, and make that the element table."),
				gpml_errposition(compiler->text, property->location));
	if (get_typtype(exprType(value)) == TYPTYPE_PSEUDO)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("property \"%s\" has pseudo-type %s", property->name,
					   format_type_be(exprType(value))),
				gpml_errposition(compiler->text, property->location));
	if (type_is_collatable(exprType(value)) && !OidIsValid(exprCollation(value)))
		ereport(ERROR, errcode(ERRCODE_INDETERMINATE_COLLATION),
				errmsg("could not determine which collation to use for property \"%s\"",
					   property->name),
				errhint("Use the COLLATE clause to set the collation explicitly."),
				gpml_errposition(compiler->text, property->location));
}

/* Returns the index of the property that has this name, and the value's type and collation. */
static int
register_property(GpmlGraph *graph, const char *name, const char *spelling, const Node *value)
{
	GpmlProperty property = {unconstify(char *, name), exprType(value), exprTypmod(value),
							 exprCollation(value), unconstify(char *, spelling)};

	CHECK_FOR_INTERRUPTS();
	for (int i = 0; i < graph->nproperties; i++)
	{
		GpmlProperty *known = &graph->properties[i];

		if (known->type != property.type || known->collation != property.collation ||
			known->spelling != spelling || strcmp(known->name, name) != 0)
			continue;
		if (known->typmod != property.typmod)
			known->typmod = -1;
		return i;
	}
	graph->properties[graph->nproperties] = property;
	return graph->nproperties++;
}

static int
register_declared(GpmlGraph *graph, const GpmlPropertyDef *property)
{
	return register_property(graph, property->name, NULL, (Node *) property->value);
}

static int
register_dynamic(GpmlGraph *graph, const GpmlElementDef *element, GpmlDynamic which)
{
	static const char *const spellings[] = {"label()", "properties()"};

	return register_property(graph, spellings[which], spellings[which],
							 (Node *) element->dynamic[which]);
}

static void
check_no_extra_property(const Compiler *compiler, const FirstUse *one, const FirstUse *other)
{
	ListCell *cell;

	foreach(cell, one->label->properties)
	{
		GpmlPropertyDef *property = lfirst(cell);

		if (gpml_find_property_def(other->label->properties, property->name) == NULL)
			ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
					errmsg("label \"%s\" must have the same properties on every element table",
						   one->label->name),
					errdetail("Property \"%s\" is on \"%s\", but not on \"%s\".", property->name,
							  one->element->alias, other->element->alias),
					conflict_position(compiler, Max(property->location, one->location),
									  other->location));
	}
}

static void
register_label(Compiler *compiler, const GpmlElementDef *element, const GpmlLabelDef *label)
{
	GpmlGraph *graph = compiler->graph;
	int index = gpml_graph_find_label(graph, label->name);
	FirstUse use = {element, label, label->location};
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, label->properties)
	{
		check_value(compiler, lfirst(cell));
		register_declared(graph, lfirst(cell));
	}
	if (index < 0)
	{
		compiler->label_uses[graph->nlabels] = use;
		graph->labels[graph->nlabels++] = label->name;
		return;
	}
	check_no_extra_property(compiler, &use, &compiler->label_uses[index]);
	check_no_extra_property(compiler, &compiler->label_uses[index], &use);
}

static void
check_source(const Compiler *compiler, const GpmlElementDef *element)
{
	char kind = element->subquery ? RELKIND_VIEW : get_rel_relkind(element->relid);
	bool stores_rows =
		kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE || kind == RELKIND_MATVIEW;

	if (!stores_rows && kind != RELKIND_VIEW && kind != RELKIND_FOREIGN_TABLE)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("\"%s\" cannot be an element table", get_rel_name(element->relid)),
				errdetail_relkind_not_supported(kind),
				gpml_errposition(compiler->text, element->location));
	if (element->key == NIL && !(element->is_edge && stores_rows))
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("element table \"%s\" has no primary key", element->alias),
				errhint("Name the columns that identify a row with KEY (...)."),
				gpml_errposition(compiler->text, element->location));
}

static void
check_key(const Compiler *compiler, const GpmlElementDef *element)
{
	ListCell *cell;

	foreach(cell, element->key)
	{
		Var *column = lfirst(cell);

		if (get_typtype(column->vartype) == TYPTYPE_PSEUDO ||
			!OidIsValid(lookup_type_cache(column->vartype, TYPECACHE_EQ_OPR)->eq_opr))
			ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
					errmsg("could not identify an equality operator for type %s",
						   format_type_be(column->vartype)),
					errdetail("The key of element table \"%s\" needs one.", element->alias),
					gpml_errposition(compiler->text, column->location));
	}
}

static void
check_dynamic(const Compiler *compiler, const GpmlElementDef *element, GpmlDynamic which)
{
	const Var *column = element->dynamic[which];
	bool label = which == GPML_DYNAMIC_LABEL;

	if (label ? gpml_label_storage(column->vartype) == GPML_NO_LABELS
			  : getBaseType(column->vartype) != JSONBOID)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("%s of element table \"%s\" cannot have type %s", gpml_dynamic_names[which],
					   element->alias, format_type_be(column->vartype)),
				label
					? errhint("Name a column of type text, varchar, an array of those, or an enum.")
					: errhint("Name a column of type jsonb."),
				gpml_errposition(compiler->text, column->location));
	register_dynamic(compiler->graph, element, which);
}

static void
check_element(Compiler *compiler, const GpmlElementDef *element)
{
	GpmlElementDef *namesake = gpml_find_element_def(compiler->elements, element->alias);
	ListCell *cell;

	if (namesake != element)
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_ALIAS),
				errmsg("element table \"%s\" specified more than once", element->alias),
				errhint("Give each element table an alias of its own with AS."),
				conflict_position(compiler, element->location, namesake->location));
	check_source(compiler, element);
	check_key(compiler, element);
	foreach(cell, element->labels)
	{
		GpmlLabelDef *label = lfirst(cell);

		if (gpml_find_label_def(element->labels, label->name) != label)
			ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
					errmsg("element table \"%s\" already has label \"%s\"", element->alias,
						   label->name),
					gpml_errposition(compiler->text, label->location));
		register_label(compiler, element, label);
	}
	for (GpmlDynamic which = GPML_DYNAMIC_LABEL; which <= GPML_DYNAMIC_PROPERTIES; which++)
		if (element->dynamic[which] != NULL)
			check_dynamic(compiler, element, which);
}

static void
attach_label(const Compiler *compiler, GpmlElementTable *table, const GpmlLabelDef *label)
{
	Bitmapset *seen = NULL;
	ListCell *cell;

	table->labels =
		bms_add_member(table->labels, gpml_graph_find_label(compiler->graph, label->name));
	foreach(cell, label->properties)
	{
		GpmlPropertyDef *property = lfirst(cell);
		int index = gpml_table_find_property(compiler->graph, table->index, property->name);

		if (index >= 0 && bms_is_member(index, seen))
			ereport(ERROR, errcode(ERRCODE_DUPLICATE_COLUMN),
					errmsg("label \"%s\" already has property \"%s\"", label->name, property->name),
					gpml_errposition(compiler->text, property->location));
		if (index < 0)
		{
			index = register_declared(compiler->graph, property);
			table->properties[index] = property->value;
			table->property_order = lappend_int(table->property_order, index);
		}
		else if (!equal(table->properties[index], property->value))
			ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
					errmsg("property \"%s\" of element table \"%s\" has more than one expression",
						   property->name, table->alias),
					gpml_errposition(compiler->text, property->location));
		seen = bms_add_member(seen, index);
	}
}

static void
build_table(const Compiler *compiler, int index)
{
	const GpmlElementDef *element = list_nth(compiler->elements, index);
	GpmlElementTable *table = &compiler->graph->tables[index];
	ListCell *cell;

	*table = (GpmlElementTable){
		.index = index,
		.alias = element->alias,
		.is_edge = element->is_edge,
		.undirected = element->undirected,
		.relid = element->relid,
		.subquery = element->subquery,
		.key = element->key,
		.dynamic = {-1, -1},
		.properties = palloc0(compiler->graph->nproperties * sizeof(Expr *)),
	};
	foreach(cell, element->labels)
		attach_label(compiler, table, lfirst(cell));
	for (GpmlDynamic which = GPML_DYNAMIC_LABEL; which <= GPML_DYNAMIC_PROPERTIES; which++)
	{
		if (element->dynamic[which] == NULL)
			continue;
		table->dynamic[which] = register_dynamic(compiler->graph, element, which);
		table->properties[table->dynamic[which]] = (Expr *) element->dynamic[which];
	}
	for (GpmlEnd which = GPML_SOURCE; element->is_edge && which <= GPML_DESTINATION; which++)
	{
		GpmlEdgeEnd *end = &table->ends[which];

		/* Whoever made the definition has checked that there is such a vertex table. */
		while (strcmp(compiler->graph->tables[end->vertex].alias, element->ends[which].vertex) != 0)
		{
			end->vertex++;
			Assert(end->vertex < index);
		}
		Assert(!compiler->graph->tables[end->vertex].is_edge);
		gpml_compile_end(end, element, which, compiler->text);
	}
}

/* Makes room as if no two labels or properties had one name. */
static void
allocate(Compiler *compiler)
{
	GpmlGraph *graph = compiler->graph;
	Size nlabels = 0;
	Size nproperties = 2 * (Size) list_length(compiler->elements);
	ListCell *element;
	ListCell *label;

	foreach(element, compiler->elements)
		foreach(label, ((GpmlElementDef *) lfirst(element))->labels)
		{
			nlabels++;
			nproperties += list_length(((GpmlLabelDef *) lfirst(label))->properties);
		}
	graph->ntables = list_length(compiler->elements);
	graph->tables = palloc(graph->ntables * sizeof(GpmlElementTable));
	graph->labels = palloc(nlabels * sizeof(char *));
	graph->properties = palloc(nproperties * sizeof(GpmlProperty));
	compiler->label_uses = palloc(nlabels * sizeof(FirstUse));
}

GpmlGraph *
gpml_compile_graph(List *elements, const char *text)
{
	Compiler compiler = {palloc0(sizeof(GpmlGraph)), gpml_vertices_first(elements), text};
	ListCell *cell;

	allocate(&compiler);
	foreach(cell, compiler.elements)
		check_element(&compiler, lfirst(cell));
	for (int i = 0; i < compiler.graph->ntables; i++)
		build_table(&compiler, i);
	pfree(compiler.label_uses);

	return compiler.graph;
}
