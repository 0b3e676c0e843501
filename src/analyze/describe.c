/*
 * describe.c
 *		Writes paths and references for people to read.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"

#include "analyze/analysis.h"

static const char *const mode_words[] = {
	[GPML_WALK] = "",
	[GPML_TRAIL] = "TRAIL ",
	[GPML_ACYCLIC] = "ACYCLIC ",
	[GPML_SIMPLE] = "SIMPLE ",
};

static void
append_assignment(StringInfo buffer, const char *name)
{
	if (name != NULL)
		appendStringInfo(buffer, "%s = ", quote_identifier(name));
}

static void
append_filler(StringInfo buffer, const GpmlPattern *element)
{
	if (element->name != NULL)
		appendStringInfoString(buffer, quote_identifier(element->name));
	if (element->labels != NULL)
	{
		appendStringInfoString(buffer, element->name != NULL ? " IS " : "IS ");
		gpml_append_labels(buffer, element->labels);
	}
}

static void
append_edge(StringInfo buffer, const GpmlPattern *edge)
{
	bool any = edge->directions == (GPML_LEFT | GPML_UNDIRECTED | GPML_RIGHT);
	int shown = any ? 0 : edge->directions;
	char line = shown & GPML_UNDIRECTED ? '~' : '-';

	/* Two dashes in a row would begin a comment. */
	if (buffer->len > 0 && strchr("-~>", buffer->data[buffer->len - 1]) != NULL)
		appendStringInfoChar(buffer, ' ');
	appendStringInfo(buffer, "%s%c", shown & GPML_LEFT ? "<" : "", line);
	if (edge->name != NULL || edge->labels != NULL)
	{
		appendStringInfoChar(buffer, '[');
		append_filler(buffer, edge);
		appendStringInfo(buffer, "]%c", line);
	}
	appendStringInfoString(buffer, shown & GPML_RIGHT ? ">" : "");
}

static void
append_quantifier(StringInfo buffer, const GpmlPattern *repeat)
{
	if (repeat->min_slot != NULL && repeat->min_slot == repeat->max_slot)
		appendStringInfoString(buffer, "{n}");
	else if (repeat->min_slot != NULL || repeat->max_slot != NULL)
		appendStringInfo(buffer, "{%s,%s}", repeat->min_slot ? "m" : psprintf("%d", repeat->min),
						 repeat->max_slot				 ? "n"
						 : repeat->max == GPML_UNBOUNDED ? ""
														 : psprintf("%d", repeat->max));
	else if (repeat->max == GPML_UNBOUNDED && repeat->min <= 1)
		appendStringInfoChar(buffer, repeat->min == 0 ? '*' : '+');
	else if (repeat->max == GPML_UNBOUNDED)
		appendStringInfo(buffer, "{%d,}", repeat->min);
	else if (repeat->min == repeat->max)
		appendStringInfo(buffer, "{%d}", repeat->min);
	else
		appendStringInfo(buffer, "{%d,%d}", repeat->min, repeat->max);
}

static void
append_pattern(StringInfo buffer, const GpmlPattern *pattern)
{
	bool brackets = pattern->kind == GPML_NODE || pattern->kind == GPML_SUBPATH;
	ListCell *cell;

	check_stack_depth();
	appendStringInfoString(buffer, brackets ? "(" : "");
	if (pattern->kind == GPML_NODE)
		append_filler(buffer, pattern);
	else if (pattern->kind == GPML_EDGE)
		append_edge(buffer, pattern);
	else if (pattern->kind == GPML_SUBPATH)
	{
		append_assignment(buffer, pattern->name);
		appendStringInfoString(buffer, mode_words[pattern->mode]);
	}
	foreach(cell, pattern->children)
	{
		if (foreach_current_index(cell) > 0 && pattern->kind != GPML_SEQUENCE)
			appendStringInfoString(buffer, pattern->kind == GPML_UNION ? " | " : " |+| ");
		append_pattern(buffer, lfirst(cell));
	}
	if (pattern->kind == GPML_REPEAT)
		append_quantifier(buffer, pattern);
	appendStringInfoString(buffer, brackets ? ")" : pattern->kind == GPML_OPTIONAL ? "?" : "");
}

static void
append_prefix(StringInfo buffer, const GpmlPrefix *prefix)
{
	const char *word = prefix->selector == GPML_SELECT_ANY		  ? "ANY"
					   : prefix->selector == GPML_SELECT_SHORTEST ? "SHORTEST"
																  : "CHEAPEST";
	bool counted = prefix->count_slot != NULL || prefix->count != 1;

	if (prefix->count_slot != NULL)
		appendStringInfo(buffer, "%s k ", word);
	else if (counted)
		appendStringInfo(buffer, "%s " INT64_FORMAT " ", word, prefix->count);
	else if (prefix->selector == GPML_SELECT_ANY)
		appendStringInfoString(buffer, "ANY ");
	else if (prefix->selector != GPML_SELECT_ALL)
		appendStringInfo(buffer, "%s %s ", prefix->groups ? "ALL" : "ANY", word);
	appendStringInfoString(buffer, mode_words[prefix->mode]);
	appendStringInfoString(buffer, counted && prefix->groups ? "GROUPS " : "");
}

char *
gpml_path_to_string(const GpmlPath *path)
{
	StringInfoData buffer;

	initStringInfo(&buffer);
	append_assignment(&buffer, path->name);
	append_prefix(&buffer, &path->prefix);
	append_pattern(&buffer, path->pattern);
	return buffer.data;
}

static const char *
variable_to_string(const GpmlQuery *query, int index)
{
	const GpmlVariable *variable = &query->variables[index];

	if (*gpml_variable_name(variable) != '\0')
		return quote_identifier(gpml_variable_name(variable));
	return variable->kind == GPML_VAR_EDGE ? "[]" : "()";
}

static void
append_arguments(StringInfo buffer, const GpmlQuery *query, const GpmlRef *ref)
{
	ListCell *cell;

	foreach(cell, ref->kind == GPML_REF_GROUP ? ref->members : ref->variables)
		appendStringInfo(buffer, "%s%s", foreach_current_index(cell) > 0 ? ", " : "",
						 ref->kind == GPML_REF_GROUP ? gpml_ref_to_string(query, lfirst(cell))
													 : variable_to_string(query, lfirst_int(cell)));
	if (ref->kind == GPML_REF_PROPERTY || ref->kind == GPML_REF_PREVIOUS ||
		ref->test == GPML_TEST_PROPERTY)
		appendStringInfo(buffer, "%s%s", ref->test == GPML_TEST_PROPERTY ? ", " : ".",
						 gpml_property_spelling(query->graph, ref->property));
}

static void
append_predicate(StringInfo buffer, const GpmlQuery *query, const GpmlRef *ref)
{
	appendStringInfo(buffer, "%s %s", variable_to_string(query, linitial_int(ref->variables)),
					 gpml_form_of(ref)->spelling);
	if (list_length(ref->variables) > 1)
		appendStringInfo(buffer, " %s", variable_to_string(query, lsecond_int(ref->variables)));
	if (ref->labels != NULL)
	{
		appendStringInfoChar(buffer, ' ');
		gpml_append_labels(buffer, ref->labels);
	}
}

char *
gpml_ref_to_string(const GpmlQuery *query, const GpmlRef *ref)
{
	const GpmlRefForm *form = gpml_form_of(ref);
	StringInfoData buffer;

	initStringInfo(&buffer);
	if (ref->kind == GPML_REF_ARGUMENT)
		appendStringInfo(&buffer, "argument(%d)", ref->argument + 1);
	else if (ref->kind == GPML_REF_PROPERTY || ref->kind == GPML_REF_VALUE ||
			 ref->kind == GPML_REF_OUTPUT)
		append_arguments(&buffer, query, ref);
	else if (form->function || ref->kind == GPML_REF_GROUP)
	{
		appendStringInfo(&buffer, "%s(", form->spelling);
		append_arguments(&buffer, query, ref);
		appendStringInfoChar(&buffer, ')');
	}
	else
		append_predicate(&buffer, query, ref);
	return buffer.data;
}

List *
gpml_ref_names(const GpmlQuery *query)
{
	List *names = NIL;

	for (int i = 0; i < query->nrefs; i++)
		names = lappend(names, makeString(gpml_ref_to_string(query, &query->refs[i])));
	return names;
}
