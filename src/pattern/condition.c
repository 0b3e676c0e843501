/*
 * condition.c
 *		Works out what an SQL expression reads.
 */
#include "postgres.h"

#include "common/compat.h"
#include "pattern/condition.h"

bool
gpml_ref_is_span(const GpmlQuery *query, const GpmlRef *ref)
{
	ListCell *cell;

	if (ref->kind == GPML_REF_COUNT || ref->kind == GPML_REF_GROUP)
		return true;
	foreach(cell, ref->variables)
	{
		GpmlVariableKind kind = query->variables[lfirst_int(cell)].kind;

		if (kind == GPML_VAR_PATH || kind == GPML_VAR_SUBPATH)
			return true;
	}
	return false;
}

bool
gpml_ref_is_plain(const GpmlQuery *query, const GpmlRef *ref)
{
	switch (ref->kind)
	{
		case GPML_REF_PROPERTY:
		case GPML_REF_ELEMENT_ID:
		case GPML_REF_LABELS:
		case GPML_REF_IN_TABLES:
		case GPML_REF_BOUND:
		case GPML_REF_SAME:
		case GPML_REF_ALL_DIFFERENT:
		case GPML_REF_ARGUMENT:
			return !gpml_ref_is_span(query, ref);
		default:
			return false;
	}
}

Bitmapset *
gpml_ref_variables(const GpmlRef *ref)
{
	Bitmapset *variables = NULL;
	ListCell *cell;

	foreach(cell, ref->variables)
		variables = bms_add_member(variables, lfirst_int(cell));
	return variables;
}

static int
only_property(const GpmlQuery *query, const Bitmapset *refs)
{
	int property = -1;

	foreach_member(i, refs)
	{
		const GpmlRef *ref = &query->refs[i];

		if (ref->kind == GPML_REF_ARGUMENT)
			continue;
		if (ref->kind != GPML_REF_PROPERTY || (property >= 0 && property != ref->property))
			return -1;
		property = ref->property;
	}
	return property;
}

GpmlCondition *
gpml_condition_create(const GpmlQuery *query, int number, int slot, Node *expression, int varno,
					  Bitmapset *refs, bool is_volatile)
{
	GpmlCondition *condition = palloc(sizeof(GpmlCondition));

	*condition = (GpmlCondition){.number = number,
								 .slot = slot,
								 .expression = expression,
								 .varno = varno,
								 .refs = refs,
								 .is_volatile = is_volatile,
								 .plain = !is_volatile,
								 .property = only_property(query, refs)};

	foreach_member(i, refs)
	{
		const GpmlRef *ref = &query->refs[i];
		Bitmapset *variables = gpml_ref_variables(ref);

		condition->plain = condition->plain && gpml_ref_is_plain(query, ref);
		if (ref->kind == GPML_REF_PREVIOUS)
			condition->previous = bms_add_members(condition->previous, variables);
		else
			condition->variables = bms_add_members(condition->variables, variables);
		if (gpml_ref_is_span(query, ref))
			condition->spans = bms_add_members(condition->spans, variables);
	}
	return condition;
}
