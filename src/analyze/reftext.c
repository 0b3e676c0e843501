/*
 * reftext.c
 *		Writes and reads the list of references that views store.
 *
 *	list	:= [ref, ...]
 *	ref		:= owner.property | prev(variable.property) | form([variable, ...])
 *			 | labeled(variable, label expression) | property_exists(variable, property)
 *			 | binding_count(variable, depth) | group(ref, ..., depth) | argument(number)
 *			 | elements(ref, depth) | bindings(ref, depth)
 *			 | variable.key(table, position) | variable.column(table, name)
 *	owner	:= variable | $n, for the anonymous element whose property map has that slot
 *	variable := name | "[" n "]", for the n'th variable of the pattern, if that is local to a macro
 *
 * refs.c has the names of the forms.  Later releases must read this text.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"

#include "analyze/hidden.h"
#include "common/compat.h"
#include "parser/limits.h"

static void
write_variable(StringInfo buffer, const GpmlAnalysis *analysis, int variable)
{
	const char *name = analysis->query->variables[variable].name;
	const GpmlScope *scope;

	if (name != NULL)
	{
		appendStringInfoString(buffer, quote_identifier(name));
		return;
	}
	if (analysis->query->variables[variable].local_name != NULL)
	{
		appendStringInfo(buffer, "[%d]", variable + 1);
		return;
	}
	scope = linitial(analysis->declarations[variable].scopes);
	appendStringInfo(buffer, "$%d",
					 ((GpmlSlot *) linitial(scope->pattern->conditions))->number + 1);
}

static void write_list(StringInfo buffer, const GpmlAnalysis *analysis, List *refs);

static void
write_operands(StringInfo buffer, const GpmlAnalysis *analysis, const GpmlRef *ref)
{
	ListCell *cell;

	if (ref->kind == GPML_REF_ARGUMENT)
		appendStringInfo(buffer, "%d", ref->argument + 1);
	else if (ref->kind == GPML_REF_GROUP)
		write_list(buffer, analysis, ref->members);
	else
		foreach(cell, ref->variables)
		{
			appendStringInfoString(buffer, foreach_current_index(cell) > 0 ? ", " : "");
			write_variable(buffer, analysis, lfirst_int(cell));
		}
	if (ref->property >= 0)
		appendStringInfo(buffer, "%s%s", ref->kind == GPML_REF_IN_TABLES ? ", " : ".",
						 gpml_property_spelling(analysis->query->graph, ref->property));
	if (ref->labels != NULL)
	{
		appendStringInfoString(buffer, ", ");
		gpml_append_labels(buffer, ref->labels);
	}
	if (ref->kind == GPML_REF_GROUP || ref->kind == GPML_REF_COUNT)
		appendStringInfo(buffer, ", %d", ref->depth);
}

static void
write_list(StringInfo buffer, const GpmlAnalysis *analysis, List *refs)
{
	ListCell *cell;

	foreach(cell, refs)
	{
		const GpmlRef *ref = lfirst(cell);

		appendStringInfoString(buffer, foreach_current_index(cell) > 0 ? ", " : "");
		if (ref->kind != GPML_REF_PROPERTY)
			appendStringInfo(buffer, "%s(", gpml_form_of(ref)->name);
		write_operands(buffer, analysis, ref);
		if (ref->kind != GPML_REF_PROPERTY)
			appendStringInfoChar(buffer, ')');
	}
}

char *
gpml_write_refs(const GpmlAnalysis *analysis)
{
	StringInfoData buffer;

	initStringInfo(&buffer);
	write_list(&buffer, analysis, analysis->refs);
	return buffer.data;
}

typedef struct Reader
{
	const GpmlAnalysis *analysis; /* with the references as its text */
	GpmlTokens tokens;
	const GpmlToken *next;
} Reader;

pg_noreturn static void refuse(const Reader *reader);

static void
refuse(const Reader *reader)
{
	gpml_token_error(reader->analysis->text, reader->next, NULL);
}

static bool
accept_token(Reader *reader, int kind)
{
	bool found = reader->next->kind == kind;

	reader->next += found;
	return found;
}

static void
expect_token(Reader *reader, int kind)
{
	if (!accept_token(reader, kind))
		refuse(reader);
}

static const GpmlToken *
read_name(Reader *reader)
{
	if (reader->next->name == NULL)
		refuse(reader);
	return reader->next++;
}

static int
read_number(Reader *reader, int kind, int least, int most)
{
	int64 value =
		reader->next->kind == kind ? gpml_token_value(reader->analysis->text, reader->next) : -1;

	if (value < least || value > most)
		refuse(reader);
	reader->next++;
	return value;
}

static int
read_variable(Reader *reader)
{
	const GpmlQuery *query = reader->analysis->query;
	const GpmlToken *name;

	if (accept_token(reader, '['))
	{
		int variable = read_number(reader, GPML_TOKEN_INTEGER, 1, query->nvariables) - 1;

		if (query->variables[variable].local_name == NULL)
			refuse(reader);
		expect_token(reader, ']');
		return variable;
	}
	name = read_name(reader);
	return gpml_require_variable(reader->analysis, name->name, name->start);
}

static int
read_map_owner(Reader *reader)
{
	int slot = read_number(reader, GPML_TOKEN_PARAMETER, 1, reader->analysis->query->nslots) - 1;
	const GpmlPlace *place = &reader->analysis->places[slot];

	if (place->slot->property == NULL)
		refuse(reader);
	return place->scope->pattern->variable;
}

static GpmlRef *
read_column(Reader *reader, int variable, bool of_key)
{
	const GpmlGraph *graph = reader->analysis->query->graph;
	const GpmlToken *alias = read_name(reader);
	int table = 0;
	GpmlRef *ref;

	while (table < graph->ntables && strcmp(graph->tables[table].alias, alias->name) != 0)
		table++;
	if (table == graph->ntables)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("element table \"%s\" does not exist", alias->name));
	expect_token(reader, ',');
	if (of_key)
		ref = gpml_key_ref(reader->analysis, variable, table,
						   read_number(reader, GPML_TOKEN_INTEGER, 1,
									   list_length(gpml_identity_columns(&graph->tables[table]))) -
							   1,
						   alias->start);
	else
		ref = gpml_named_column_ref(reader->analysis, variable, table, read_name(reader)->name,
									alias->start);
	expect_token(reader, ')');
	return ref;
}

static GpmlRef *
read_property(Reader *reader, GpmlRefKind kind)
{
	int variable = reader->next->kind == GPML_TOKEN_PARAMETER && kind == GPML_REF_PROPERTY
					   ? read_map_owner(reader)
					   : read_variable(reader);
	const GpmlToken *name;

	expect_token(reader, '.');
	name = read_name(reader);
	if (kind == GPML_REF_PROPERTY && gpml_token_in(name, "key column") && accept_token(reader, '('))
		return read_column(reader, variable, gpml_token_in(name, "key"));
	return gpml_property_ref(reader->analysis, kind, variable, name->name, name->start);
}

static GpmlRef *read_ref(Reader *reader, bool member);

static void
read_members(Reader *reader, GpmlRef *group)
{
	do
	{
		if (list_length(group->members) == GPML_MAX_REFERENCES)
			refuse(reader);
		group->members = lappend(group->members, read_ref(reader, true));
		expect_token(reader, ',');
	} while (reader->next->kind != GPML_TOKEN_INTEGER);
}

/* Reads a variable, and what follows it in the forms that take something else too. */
static void
read_variable_and_detail(Reader *reader, GpmlRef *ref)
{
	const GpmlToken *name;

	ref->variables = list_make1_int(read_variable(reader));
	expect_token(reader, ',');
	if (ref->test == GPML_TEST_LABELED)
		ref->labels = gpml_parse_labels(&reader->tokens, &reader->next);
	else if (ref->test == GPML_TEST_PROPERTY)
	{
		name = read_name(reader);
		ref->property = gpml_require_property(reader->analysis, name->name, name->start);
	}
}

static GpmlRef *
read_operands(Reader *reader, const GpmlRefForm *form, int location)
{
	GpmlRef *ref = gpml_make_ref(form->kind, form->test, NIL);

	if (form->kind == GPML_REF_ARGUMENT)
		ref->argument = read_number(reader, GPML_TOKEN_INTEGER, 1, GPML_MAX_ARGUMENTS) - 1;
	else if (form->kind == GPML_REF_GROUP)
		read_members(reader, ref);
	else if (form->kind == GPML_REF_COUNT || form->test == GPML_TEST_LABELED ||
			 form->test == GPML_TEST_PROPERTY)
		read_variable_and_detail(reader, ref);
	else if (form->nvariables != 0)
		do
			ref->variables = lappend_int(ref->variables, read_variable(reader));
		while (accept_token(reader, ','));
	if (form->kind == GPML_REF_GROUP || form->kind == GPML_REF_COUNT)
		ref->depth = read_number(reader, GPML_TOKEN_INTEGER, 0, GPML_MAX_ELEMENTS);
	return gpml_complete_ref(reader->analysis, ref, location);
}

/* No member has members, so this recurses only once. */
static GpmlRef *
read_ref(Reader *reader, bool member)
{
	const GpmlToken *first = reader->next;
	const GpmlRefForm *form;
	GpmlRef *ref;

	CHECK_FOR_INTERRUPTS();
	if (first->kind == '[' || first[1].kind == '.')
		return read_property(reader, GPML_REF_PROPERTY);
	form = first->kind == GPML_TOKEN_WORD ? gpml_find_form(first->name) : NULL;
	if (form == NULL || (member && !form->member))
		refuse(reader);
	reader->next++;
	expect_token(reader, '(');
	ref = form->kind == GPML_REF_PREVIOUS ? read_property(reader, form->kind)
										  : read_operands(reader, form, first->start);
	expect_token(reader, ')');
	return ref;
}

void
gpml_read_refs(GpmlAnalysis *analysis, const char *text)
{
	GpmlAnalysis relocated = *analysis;
	Reader reader = {&relocated, gpml_tokenize((GpmlSource){text, 0, strlen(text)})};

	relocated.text = text;
	reader.next = reader.tokens.first;
	while (reader.next->kind != GPML_TOKEN_END)
	{
		if (analysis->refs != NIL)
			expect_token(&reader, ',');
		if (list_length(analysis->refs) == GPML_MAX_REFERENCES)
			refuse(&reader);
		analysis->refs = lappend(analysis->refs, read_ref(&reader, false));
	}
}
