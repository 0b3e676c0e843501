/*
 * equalities.c
 *		Finds the conditions which say that two variables are one vertex.
 *
 * The search then binds both at once, and so knows where a path must end.  The
 * conditions are still tested.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "planner/model/model.h"
#include "store/read/fixed.h"

Bitmapset *
gpml_global_conditions(const GpmlShape *shape)
{
	Bitmapset *numbers = NULL;
	ListCell *cell;

	for (int i = 0; i < shape->npaths; i++)
	{
		const GpmlPathShape *path = &shape->paths[i];

		foreach(cell, gpml_region_conditions(path->term))
		{
			const GpmlCondition *condition = lfirst(cell);

			if (!path->selective || !bms_overlap(condition->variables, path->interior))
				numbers = bms_add_member(numbers, condition->number);
		}
	}
	foreach(cell, shape->conditions)
	{
		if (((GpmlCondition *) lfirst(cell))->slot == GPML_NO_SLOT)
			numbers = bms_add_member(numbers, ((GpmlCondition *) lfirst(cell))->number);
	}
	return numbers;
}

static bool
can_equate(const GpmlShape *shape, const Bitmapset *variables)
{
	foreach_member(number, variables)
	{
		const GpmlVariable *variable = &shape->query->variables[number];

		if (variable->kind != GPML_VAR_VERTEX || variable->depth > 0 || variable->conditional)
			return false;
	}
	for (int i = 0; i < shape->npaths; i++)
	{
		if (shape->paths[i].selective && bms_overlap(shape->paths[i].interior, variables))
			return false;
	}
	for (int i = 0; i < shape->query->nrefs; i++)
	{
		if (shape->query->refs[i].kind == GPML_REF_ELEMENT_NUMBER)
			return false;
	}
	return true;
}

static const GpmlRef *
ref_in(const GpmlQuery *query, const Node *node, int varno)
{
	const Var *var = gpml_plain_column(node);

	return var && var->varno == varno && var->varattno > 0 && var->varattno <= query->nrefs
			   ? &query->refs[var->varattno - 1]
			   : NULL;
}

/* The reference that an equality reads of both its variables, or NULL. */
static const GpmlRef *
compared_ref(const GpmlQuery *query, const Node *expression, int varno)
{
	const OpExpr *equality = (const OpExpr *) expression;
	const GpmlRef *refs[2];

	if (!IsA(expression, OpExpr) || list_length(equality->args) != 2)
		return NULL;
	for (int i = 0; i < 2; i++)
	{
		refs[i] = ref_in(query, list_nth(equality->args, i), varno);
		if (refs[i] == NULL)
			return NULL;
	}
	return refs[0]->kind == refs[1]->kind && refs[0]->property == refs[1]->property &&
				   equality->inputcollid == refs[0]->collation &&
				   equality->opno == lookup_type_cache(refs[0]->type, TYPECACHE_EQ_OPR)->eq_opr
			   ? refs[0]
			   : NULL;
}

/* The column of the key that a condition equates between two rows of one table; or -1. */
static int
equated_column(const GpmlShape *shape, const GpmlCondition *condition, const GpmlRef *ref,
			   const GpmlElementTable **table)
{
	Bitmapset *tables = NULL;
	const Var *column;
	int number;
	ListCell *cell;

	foreach_member(variable, condition->variables)
		tables = bms_add_members(tables, shape->variable_tables[variable]);
	if (ref->kind != GPML_REF_PROPERTY || !bms_get_singleton_member(tables, &number))
		return -1;
	*table = &shape->query->graph->tables[number];
	column = (Var *) (*table)->properties[ref->property];
	foreach(cell, column ? (*table)->key : NIL)
	{
		if (equal(column, lfirst(cell)))
			return foreach_current_index(cell);
	}
	return -1;
}

/* Returns the numbers of the conditions that make this one's variables the same, or NULL. */
static Bitmapset *
prove_same(const GpmlShape *shape, List *candidates, List *expressions, int varno,
		   const GpmlCondition *condition)
{
	const Node *own = list_nth(expressions, condition->number);
	const GpmlRef *ref = ref_in(shape->query, own, varno);
	const GpmlElementTable *table = NULL;
	Bitmapset *columns = NULL;
	Bitmapset *proof = NULL;
	ListCell *cell;

	if (ref)
		return ref->kind == GPML_REF_SAME ? bms_make_singleton(condition->number) : NULL;
	ref = compared_ref(shape->query, own, varno);
	if (ref == NULL || ref->kind == GPML_REF_ELEMENT_ID)
		return ref ? bms_make_singleton(condition->number) : NULL;
	foreach(cell, candidates)
	{
		const GpmlCondition *other = lfirst(cell);
		int column;

		ref = bms_equal(other->variables, condition->variables)
				  ? compared_ref(shape->query, list_nth(expressions, other->number), varno)
				  : NULL;
		column = ref ? equated_column(shape, other, ref, &table) : -1;
		if (column < 0)
			continue;
		columns = bms_add_member(columns, column);
		proof = bms_add_member(proof, other->number);
	}
	return columns && bms_num_members(columns) == list_length(table->key) ? proof : NULL;
}

List *
gpml_find_equalities(const GpmlShape *shape, List *expressions, int varno, Bitmapset **implied)
{
	Bitmapset *global = gpml_global_conditions(shape);
	List *candidates = NIL;
	List *pairs = NIL;
	ListCell *cell;

	foreach_member(number, global)
	{
		GpmlCondition *condition = list_nth(shape->conditions, number);

		if (condition->plain && bms_membership(condition->variables) == BMS_MULTIPLE)
			candidates = lappend(candidates, condition);
	}
	foreach(cell, candidates)
	{
		const GpmlCondition *condition = lfirst(cell);
		int first = bms_next_member(condition->variables, -1);
		Bitmapset *proof = bms_is_member(condition->number, *implied)
							   ? NULL
							   : prove_same(shape, candidates, expressions, varno, condition);

		CHECK_FOR_INTERRUPTS();
		if (proof == NULL || !can_equate(shape, condition->variables))
			continue;
		*implied = bms_join(*implied, proof);
		for (int other = first; (other = bms_next_member(condition->variables, other)) >= 0;)
			pairs = lappend_int(lappend_int(pairs, first), other);
	}
	return pairs;
}
