/*
 * star.c
 *		Finds the properties that x.* stands for.
 *
 * They are those of the tables that x can match.  A table is out if the labels
 * refuse it, or if it lacks a property without which a condition on x cannot be
 * true.  So in (a WHERE a.owner = 'Jay'), a.* has no columns of phones.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"

#include "bind/binder.h"
#include "common/compat.h"

#define LACKING_VARNO 2

/* Supposes that a variable is bound to an element of one table. */
typedef struct Supposition
{
	const GpmlBinder *binder;
	int variable;
	const GpmlElementTable *table;
} Supposition;

static Node *
mark_lacking(Node *node, Supposition *suppose)
{
	const GpmlRef *ref;
	Var *var;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_mutator(node, mark_lacking, suppose);
	var = copyObject((Var *) node);
	ref =
		var->varlevelsup > 0 ? NULL : list_nth(suppose->binder->analysis->refs, var->varattno - 1);
	if (ref != NULL && ref->kind == GPML_REF_PROPERTY &&
		linitial_int(ref->variables) == suppose->variable &&
		suppose->table->properties[ref->property] == NULL)
		var->varno = LACKING_VARNO;
	return (Node *) var;
}

static bool
may_hold(Supposition *suppose, const GpmlSlot *slot)
{
	Node *condition = mark_lacking(list_nth(suppose->binder->slots, slot->number), suppose);

	CHECK_FOR_INTERRUPTS();
	return !bms_is_member(LACKING_VARNO, find_nonnullable_rels(condition));
}

static bool
element_admits(Supposition *suppose, const GpmlPattern *element)
{
	ListCell *cell;

	if (!bms_is_member(suppose->table->index, element->tables))
		return false;
	foreach(cell, element->conditions)
		if (!may_hold(suppose, lfirst(cell)))
			return false;
	return true;
}

/* All of a variable's declarations must admit the table, or in a union one of them. */
static bool
may_match(Supposition *suppose)
{
	const GpmlAnalysis *analysis = suppose->binder->analysis;
	const GpmlDeclarations *declarations = &analysis->declarations[suppose->variable];
	int admitting = 0;
	ListCell *cell;

	foreach(cell, declarations->scopes)
		admitting += element_admits(suppose, ((GpmlScope *) lfirst(cell))->pattern);
	if (admitting < (declarations->alternatives ? 1 : list_length(declarations->scopes)))
		return false;
	return analysis->query->where == NULL || may_hold(suppose, analysis->query->where);
}

/* Of those that share a name, any one stands for all. */
static List *
add_properties(List *properties, const GpmlGraph *graph, const GpmlElementTable *table)
{
	ListCell *cell;

	foreach(cell, table->property_order)
		properties = list_append_unique_int(
			properties, gpml_graph_find_property(graph, graph->properties[lfirst_int(cell)].name));
	return properties;
}

List *
gpml_all_properties(const GpmlBinder *binder, int variable)
{
	const GpmlQuery *query = binder->analysis->query;
	List *properties = NIL;

	foreach_member(table, query->variables[variable].tables)
	{
		Supposition suppose = {binder, variable, &query->graph->tables[table]};

		CHECK_FOR_INTERRUPTS();
		if (may_match(&suppose))
			properties = add_properties(properties, query->graph, suppose.table);
	}
	return properties;
}
