/*
 * invocation.c
 *		Resolves the names in the call of an algorithm.
 */
#include "postgres.h"

#include "algorithms/table.h"
#include "analyze/invocation.h"
#include "parser/call.h"

static int
find_name(List *names, const char *name)
{
	ListCell *cell;

	foreach(cell, names)
	{
		if (strcmp(lfirst(cell), name) == 0)
			return foreach_current_index(cell);
	}
	return -1;
}

static char *
join_names(List *names)
{
	StringInfo text = makeStringInfo();
	ListCell *cell;

	foreach(cell, names)
		appendStringInfo(text, "%s%s", text->len > 0 ? ", " : "", (char *) lfirst(cell));
	return text->data;
}

static int
find_algorithm(const GpmlAnalysis *analysis, const GpmlToken *name)
{
	List *names = NIL;
	int number;

	for (int i = 0; gpml_algorithms[i] != NULL; i++)
		names = lappend(names, unconstify(char *, gpml_algorithms[i]->name));
	number = find_name(names, name->name);
	if (number < 0)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("algorithm \"%s\" does not exist", name->name),
				errdetail("The algorithms are %s.", join_names(names)),
				gpml_errhint_nearest(name->name, names),
				gpml_errposition(analysis->text, name->start));
	return number;
}

static void
place_option(GpmlAnalysis *analysis, GpmlInvocation *invocation, const GpmlGivenOption *given)
{
	const GpmlAlgorithm *algorithm = invocation->algorithm;
	const GpmlToken *name = given->name;
	List *names = NIL;
	int number;

	for (int i = 0; i < GPML_MAX_OPTIONS && algorithm->options[i].name != NULL; i++)
		names = lappend(names, unconstify(char *, algorithm->options[i].name));
	number = find_name(names, name->name);
	if (number < 0)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_PARAMETER),
				errmsg("algorithm %s has no option \"%s\"", algorithm->name, name->name),
				names ? errdetail("Its options are %s.", join_names(names))
					  : errdetail("It has no options."),
				gpml_errhint_nearest(name->name, names),
				gpml_errposition(analysis->text, name->start));
	if (invocation->options[number] != NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("option \"%s\" is given more than once", name->name),
				gpml_errposition(analysis->text, name->start));
	invocation->options[number] = given->value;
	analysis->places[given->value->number] = (GpmlPlace){
		.kind = GPML_PLACE_OPTION, .slot = given->value, .option = &algorithm->options[number]};
}

static void
declare_output(GpmlAnalysis *analysis, GpmlInvocation *invocation, const GpmlYield *yield)
{
	const GpmlAlgorithm *algorithm = invocation->algorithm;
	const GpmlToken *output = yield->output;
	List *names = list_make1("vertex");
	int number;

	for (int i = 0; i < GPML_MAX_OUTPUTS && algorithm->outputs[i].name != NULL; i++)
		names = lappend(names, unconstify(char *, algorithm->outputs[i].name));
	number = find_name(names, output->name);
	if (number < 0)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("algorithm %s has no output \"%s\"", algorithm->name, output->name),
				errdetail("Its outputs are %s.", join_names(names)),
				gpml_errhint_nearest(output->name, names),
				gpml_errposition(analysis->text, output->start));
	if (number == 0 || invocation->outputs[number - 1] >= 0)
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_COLUMN),
				errmsg("output \"%s\" is yielded more than once", output->name),
				gpml_errposition(analysis->text, output->start));
	invocation->outputs[number - 1] =
		gpml_declare_output(analysis, yield->name->name, yield->name->start);
}

/* A vertex that fits a node pattern counts even where no edge can reach its table. */
static void
add_vertices(GpmlQuery *query, const GpmlCallClause *call)
{
	call->vertex->tables = query->variables[call->vertex->variable].tables =
		bms_union(call->over[0]->tables, call->over[2]->tables);
	for (size_t i = 0; i < lengthof(call->over); i += 2)
	{
		GpmlPath *path = memcpy(palloc(sizeof(GpmlPath)), linitial(query->paths), sizeof(GpmlPath));

		path->pattern = call->over[i];
		query->paths = lappend(query->paths, path);
	}
}

void
gpml_analyze_call(GpmlAnalysis *analysis)
{
	const GpmlCallClause *call = analysis->statement->call;
	GpmlQuery *query = analysis->query;
	GpmlInvocation *invocation = palloc(sizeof(GpmlInvocation));
	int number = find_algorithm(analysis, call->name);
	ListCell *cell;

	*invocation = (GpmlInvocation){.algorithm = gpml_algorithms[number],
								   .number = number,
								   .nodes = {call->over[0], call->over[2]},
								   .edge = call->over[1],
								   .vertex = call->vertex->variable};
	memset(invocation->outputs, -1, sizeof(invocation->outputs));
	query->invocation = invocation;
	query->paths = list_copy(query->paths);
	foreach(cell, call->options)
		place_option(analysis, invocation, lfirst(cell));
	if (invocation->edge->cost != NULL && !invocation->algorithm->takes_cost)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("algorithm %s takes no COST", invocation->algorithm->name),
				gpml_errposition(analysis->text, invocation->edge->cost->start));

	foreach(cell, call->yields)
		declare_output(analysis, invocation, lfirst(cell));
	add_vertices(query, call);
}

int
gpml_errdetail_call_variable(const GpmlAnalysis *analysis, const char *name)
{
	const GpmlCallClause *call = analysis->statement != NULL ? analysis->statement->call : NULL;

	if (call == NULL)
		return 0;
	for (size_t i = 0; i < lengthof(call->over); i++)
	{
		if (call->over[i]->name != NULL && strcmp(call->over[i]->name, name) == 0)
			return errdetail("The variables of OVER can be read only inside the call.");
	}
	return gpml_find_variable(analysis, name) >= 0 ? errdetail("A call cannot read what it yields.")
												   : 0;
}

static void
check_option(const GpmlAnalysis *analysis, const GpmlPlace *place, int variable, int location)
{
	const GpmlInvocation *invocation = analysis->query->invocation;
	const GpmlOption *option = place->option;

	if (option->kind != GPML_OPTION_PER_VERTEX)
		ereport(ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
				errmsg("option \"%s\" cannot depend on a variable of OVER", option->name),
				gpml_errposition(analysis->text, location));
	if (variable != invocation->nodes[0]->variable)
		ereport(ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
				errmsg("option \"%s\" can read only the first variable of OVER", option->name),
				gpml_errposition(analysis->text, location));
}

/* The binder finds no name that would fail the first test, but anybody can write references. */
void
gpml_check_call_variable(const GpmlAnalysis *analysis, const GpmlPlace *place, int variable,
						 int location)
{
	const GpmlInvocation *invocation = analysis->query->invocation;

	if (invocation == NULL)
		return;
	if ((variable == invocation->nodes[0]->variable || variable == invocation->edge->variable ||
		 variable == invocation->nodes[1]->variable) == (place->kind == GPML_PLACE_COLUMNS))
		ereport(ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
				errmsg("variable \"%s\" cannot be read in this part of a call",
					   gpml_variable_name(&analysis->query->variables[variable])),
				gpml_errposition(analysis->text, location));
	if (place->kind == GPML_PLACE_OPTION)
		check_option(analysis, place, variable, location);
}

int
gpml_output_number(const GpmlQuery *query, const GpmlRef *ref)
{
	int number = 0;

	Assert(ref->kind == GPML_REF_OUTPUT);
	while (query->invocation->outputs[number] != linitial_int(ref->variables))
		number++;
	return number;
}

Oid
gpml_output_type(const GpmlQuery *query, const GpmlRef *ref)
{
	Oid type = query->invocation->algorithm->outputs[gpml_output_number(query, ref)].type;

	return OidIsValid(type) ? type : ((GpmlPath *) linitial(query->paths))->cost_type;
}

List *
gpml_query_outputs(const GpmlAnalysis *analysis)
{
	const GpmlQuery *query = analysis->query;
	List *outputs = NIL;

	for (int i = 0; i < query->nvariables; i++)
	{
		GpmlYielded *output;

		if (query->variables[i].kind != GPML_VAR_OUTPUT)
			continue;
		output = palloc(sizeof(GpmlYielded));
		output->name = query->variables[i].name;
		output->ref = gpml_complete_ref(
			analysis, gpml_make_ref(GPML_REF_OUTPUT, GPML_TEST_NONE, list_make1_int(i)), -1);
		outputs = lappend(outputs, output);
	}
	return outputs;
}
