/*
 * spec.c
 *		Packs a search's description into a plan, and interprets it.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "common/compat.h"
#include "executor/spec.h"

typedef enum PrivateItem
{
	PRIVATE_OIDS, /* graph, role */
	PRIVATE_PATTERN,
	PRIVATE_REFERENCES,
	PRIVATE_SLOTS,
	PRIVATE_STAGES,	 /* three integers each */
	PRIVATE_OPTIONS, /* nown_arguments, counting, counted_key */
	PRIVATE_DEMAND,
	PRIVATE_WHY_NOT_JOINS,
	PRIVATE_LOOKAHEAD, /* lookahead, key_condition, key_side */
	PRIVATE_VOLATILES
} PrivateItem;

typedef struct Translation
{
	const GpmlQuery *query;
	int varno;
	Bitmapset *variables;
	int table;
	List *parameters;
	bool reads_row;
	bool failed;
} Translation;

void
gpml_spec_to_plan(const GpmlScanSpec *spec, CustomScan *plan)
{
	List *stages = NIL;
	List *volatiles = NIL;

	Assert(list_length(spec->conditions) == list_length(spec->slots));
	foreach_member(number, spec->volatiles)
		volatiles = lappend_int(volatiles, number);
	for (int i = 0; i < spec->nstages; i++)
		stages = list_concat(stages, list_make3_int(spec->stages[i].path, spec->stages[i].stop,
													spec->stages[i].far_end));

	plan->custom_exprs = list_concat_copy(spec->conditions, spec->arguments);
	plan->custom_private =
		list_make5(list_make2_oid(spec->graph, spec->role), makeString(spec->pattern),
				   makeString(spec->references), spec->slots, stages);
	plan->custom_private =
		lappend(plan->custom_private,
				list_make3_int(spec->nown_arguments, spec->counting, spec->counted_key));
	plan->custom_private = lappend(plan->custom_private, spec->demand);
	plan->custom_private = lappend(plan->custom_private, makeString(spec->why_not_joins));
	plan->custom_private = lappend(
		plan->custom_private, list_make3_int(spec->lookahead, spec->key_condition, spec->key_side));
	plan->custom_private = lappend(plan->custom_private, volatiles);
}

GpmlScanSpec
gpml_spec_from_plan(const CustomScan *plan)
{
	List *items = plan->custom_private;
	List *stages = list_nth(items, PRIVATE_STAGES);
	List *options = list_nth(items, PRIVATE_OPTIONS);
	List *lookahead = list_nth(items, PRIVATE_LOOKAHEAD);
	GpmlScanSpec spec = {
		.graph = linitial_oid(list_nth(items, PRIVATE_OIDS)),
		.role = lsecond_oid(list_nth(items, PRIVATE_OIDS)),
		.pattern = strVal(list_nth(items, PRIVATE_PATTERN)),
		.references = strVal(list_nth(items, PRIVATE_REFERENCES)),
		.why_not_joins = strVal(list_nth(items, PRIVATE_WHY_NOT_JOINS)),
		.slots = list_nth(items, PRIVATE_SLOTS),
		.nstages = list_length(stages) / 3,
		.nown_arguments = linitial_int(options),
		.counting = lsecond_int(options),
		.counted_key = lthird_int(options),
		.demand = list_nth(items, PRIVATE_DEMAND),
		.lookahead = linitial_int(lookahead),
		.key_condition = lsecond_int(lookahead),
		.key_side = lthird_int(lookahead),
	};
	ListCell *cell;

	Assert(list_length(items) == PRIVATE_VOLATILES + 1);
	foreach(cell, (List *) list_nth(items, PRIVATE_VOLATILES))
		spec.volatiles = bms_add_member(spec.volatiles, lfirst_int(cell));
	spec.conditions = list_truncate(list_copy(plan->custom_exprs), list_length(spec.slots));
	spec.arguments = list_copy_tail(plan->custom_exprs, list_length(spec.slots));
	spec.stages = palloc(spec.nstages * sizeof(GpmlStage));
	for (int i = 0; i < spec.nstages; i++)
		spec.stages[i] = (GpmlStage){list_nth_int(stages, 3 * i), list_nth_int(stages, 3 * i + 1),
									 list_nth_int(stages, 3 * i + 2)};
	return spec;
}

void
gpml_add_argument_ref(GpmlQuery *query, int number, const Node *argument)
{
	GpmlRef *refs = palloc((query->nrefs + 1) * sizeof(GpmlRef));

	if (query->nrefs > 0)
		memcpy(refs, query->refs, query->nrefs * sizeof(GpmlRef));
	refs[query->nrefs++] = (GpmlRef){.kind = GPML_REF_ARGUMENT,
									 .argument = number,
									 .type = exprType(argument),
									 .typmod = exprTypmod(argument),
									 .collation = exprCollation(argument)};
	query->refs = refs;
}

Bitmapset *
gpml_refs_in(const GpmlQuery *query, Node *expression, int varno)
{
	Bitmapset *refs = NULL;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, pull_vars_of_level(expression, 0))
	{
		const Var *var = lfirst(cell);

		if (!IsA(var, Var))
			refs = bms_join(refs,
							gpml_refs_in(query, (Node *) ((PlaceHolderVar *) var)->phexpr, varno));
		else if (var->varno == varno && var->varattno > 0 && var->varattno <= query->nrefs)
			refs = bms_add_member(refs, var->varattno - 1);
	}
	return refs;
}

List *
gpml_spec_conditions(const GpmlScanSpec *spec, const GpmlQuery *query, int varno)
{
	List *conditions = NIL;
	ListCell *expression;
	ListCell *slot;

	forboth(expression, spec->conditions, slot, spec->slots)
	{
		int number = list_length(conditions);
		bool is_volatile = bms_is_member(number, spec->volatiles) ||
						   contain_volatile_functions(lfirst(expression));

		conditions = lappend(
			conditions,
			gpml_condition_create(query, number, lfirst_int(slot), lfirst(expression), varno,
								  gpml_refs_in(query, lfirst(expression), varno), is_volatile));
	}
	return conditions;
}

static Node *
make_parameter(Translation *translation, Node *value)
{
	Param *parameter = makeNode(Param);

	translation->parameters = lappend(translation->parameters, value);
	parameter->paramkind = PARAM_EXTERN;
	parameter->paramid = list_length(translation->parameters);
	parameter->paramtype = exprType(value);
	parameter->paramtypmod = exprTypmod(value);
	parameter->paramcollid = exprCollation(value);
	parameter->location = -1;
	return (Node *) parameter;
}

static Node *
translate_ref(Translation *translation, Var *var)
{
	const GpmlRef *ref = &translation->query->refs[var->varattno - 1];
	Expr *property;

	if (!bms_overlap(gpml_ref_variables(ref), translation->variables))
		return make_parameter(translation, (Node *) var);
	translation->reads_row = true;
	if (ref->kind == GPML_REF_IN_TABLES)
		return makeBoolConst(bms_is_member(translation->table, ref->tables), false);
	if (ref->kind != GPML_REF_PROPERTY)
	{
		translation->failed = true;
		return (Node *) var;
	}
	property = translation->query->graph->tables[translation->table].properties[ref->property];
	return property ? (Node *) copyObject(property)
					: (Node *) makeNullConst(var->vartype, var->vartypmod, var->varcollid);
}

static Node *
translate(Node *node, void *context)
{
	Translation *translation = context;

	if (node == NULL)
		return NULL;
	CHECK_FOR_INTERRUPTS();
	if (IsA(node, Var) && ((Var *) node)->varno == translation->varno &&
		((Var *) node)->varlevelsup == 0)
		return translate_ref(translation, (Var *) node);
	if (IsA(node, Var) || IsA(node, Param))
		return make_parameter(translation, node);
	if (IsA(node, SubLink) || IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) ||
		IsA(node, PlaceHolderVar))
	{
		translation->failed = true;
		return node;
	}
	return expression_tree_mutator(node, translate, context);
}

/* An operand that does not read the row becomes one parameter, which an index can be given. */
static Node *
translate_operand(Node *operand, void *context)
{
	Translation *translation = context;
	Translation trial = *translation;
	int before = list_length(translation->parameters);
	Node *result;

	if (operand == NULL || IsA(operand, List))
		return expression_tree_mutator(operand, translate_operand, context);
	trial.reads_row = false;
	result = translate(operand, &trial);
	if (!trial.failed && !trial.reads_row && list_length(trial.parameters) > before)
	{
		translation->parameters = list_truncate(trial.parameters, before);
		return make_parameter(translation, operand);
	}
	*translation = trial;
	return result;
}

Expr *
gpml_condition_on_table(const GpmlQuery *query, Expr *condition, int varno, Bitmapset *variables,
						int table, List **parameters)
{
	Translation translation = {query, varno, variables, table, *parameters};
	int before = list_length(*parameters);
	Node *result = IsA(condition, OpExpr) ? expression_tree_mutator((Node *) condition,
																	translate_operand, &translation)
										  : translate((Node *) condition, &translation);

	*parameters =
		translation.failed ? list_truncate(translation.parameters, before) : translation.parameters;
	return translation.failed ? NULL : (Expr *) result;
}
