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
#include "pattern/recast.h"

typedef enum PrivateItem
{
	PRIVATE_OIDS, /* graph, role */
	PRIVATE_PATTERN,
	PRIVATE_REFERENCES,
	PRIVATE_SLOTS,
	PRIVATE_STAGES,	 /* three integers each */
	PRIVATE_OPTIONS, /* nown_arguments, counting, counted_key, nderived */
	PRIVATE_DEMAND,
	PRIVATE_RECASTING, /* searched, keyed, equated, pieces */
	PRIVATE_WHY_NOT_JOINS,
	PRIVATE_LOOKAHEAD, /* lookahead, key_condition, key_side */
	PRIVATE_VOLATILES
} PrivateItem;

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
		lappend(plan->custom_private, list_make4_int(spec->nown_arguments, spec->counting,
													 spec->counted_key, spec->nderived));
	plan->custom_private = lappend(plan->custom_private, spec->demand);
	plan->custom_private = lappend(
		plan->custom_private, list_make4(spec->searched, spec->keyed, spec->equated, spec->pieces));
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
	List *recasting = list_nth(items, PRIVATE_RECASTING);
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
		.nderived = lfourth_int(options),
		.searched = linitial(recasting),
		.keyed = lsecond(recasting),
		.equated = lthird(recasting),
		.pieces = lfourth(recasting),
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

/* An equal one is used if there is any, so that the planner sees what is known of it. */
static int
add_key_ref(GpmlQuery *query, int variable, Expr **expressions, const Node *like)
{
	int added = gpml_add_hidden_property(query, variable, expressions, like);

	for (int i = 0; i < added; i++)
	{
		if (query->refs[i].kind == GPML_REF_PROPERTY &&
			query->refs[i].property == query->refs[added].property &&
			linitial_int(query->refs[i].variables) == variable)
		{
			query->nrefs--;
			return i;
		}
	}
	return added;
}

/* These are the key's columns and, if there are several tables, the table's number. */
List *
gpml_add_key_refs(GpmlQuery *query, List *keyed)
{
	int ncolumns = list_length(query->graph->tables[lsecond_int(keyed)].key);
	List *numbers = NIL;

	for (int column = 0; column < ncolumns + (list_length(keyed) > 2); column++)
	{
		Expr **expressions = palloc0(query->graph->ntables * sizeof(Expr *));
		ListCell *cell;

		for_each_from(cell, keyed, 1)
			expressions[lfirst_int(cell)] =
				column < ncolumns
					? list_nth(query->graph->tables[lfirst_int(cell)].key, column)
					: (Expr *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32),
										 Int32GetDatum(lfirst_int(cell)), false, true);
		numbers = lappend_int(numbers, add_key_ref(query, linitial_int(keyed), expressions,
												   (Node *) expressions[lsecond_int(keyed)]));
	}
	return numbers;
}

GpmlQuery *
gpml_spec_query(const GpmlScanSpec *spec, const CustomScan *plan)
{
	GpmlQuery *query = gpml_query_load(spec->graph, spec->pattern, spec->references);
	ListCell *cell;

	for_each_from(cell, spec->arguments, spec->nown_arguments)
		gpml_add_argument_ref(query, foreach_current_index(cell), lfirst(cell));
	query = gpml_cut_paths(query, spec->searched);
	foreach(cell, spec->keyed)
		gpml_add_key_refs(query, lfirst(cell));
	query = gpml_cut_paths(gpml_equate_variables(query, spec->equated), spec->pieces);
	for (int i = 0; i < spec->nderived; i++)
	{
		Node *expression =
			(Node *) list_nth_node(TargetEntry, plan->custom_scan_tlist, query->nrefs)->expr;
		int variable;
		Expr **expressions = gpml_as_property(query, expression, &variable);

		if (expressions == NULL)
			elog(ERROR, "an expression of the graph search is no longer a property");
		gpml_add_hidden_property(query, variable, expressions, expression);
	}
	return gpml_apply_demand(query, spec->demand);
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
