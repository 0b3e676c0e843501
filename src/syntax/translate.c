/*
 * translate.c
 *		gpml.translate(), which rewrites the standard form as the function form.
 *
 * Only the spans and their aliases change; all other text is copied.  A
 * GRAPH_TABLE inside another stays as it is, since a pattern's SQL may hold one.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "parser/token.h"
#include "syntax/marker.h"
#include "syntax/spans.h"
#include "syntax/syntax.h"

static char *
copy_source(GpmlSource source)
{
	return pnstrdup(source.text + source.start, source.end - source.start);
}

/* The tag is $gpml$, or else $gpml_n_$ with the least n that the string does not hold. */
static void
append_dollar_quoted(StringInfo out, const char *string)
{
	const char *tag = "$gpml";
	long most = (long) strlen(string);
	bool *taken = palloc0(most + 1);
	int n = 0;

	for (const char *at = string; (at = strstr(at, tag)) != NULL; at++)
	{
		long number = at[strlen(tag)] == '_' ? strtol(at + strlen(tag) + 1, NULL, 10) : 0;

		CHECK_FOR_INTERRUPTS();
		taken[0] = true;
		if (number > 0 && number < most)
			taken[number] = true;
	}
	while (taken[n])
		n++;
	pfree(taken);
	if (n > 0)
		tag = psprintf("%s_%d_", tag, n);
	appendStringInfo(out, "%s$%s%s$", tag, string, tag);
}

/* Would the character run together with a word or a parameter? */
static bool
joins_words(char c)
{
	return isalnum((unsigned char) c) || IS_HIGHBIT_SET(c) || c == '_' || c == '$';
}

/* The query's text with $n for each outer name.  The names are collected as Strings. */
static char *
with_parameters(const GpmlBinding *binding, List **arguments)
{
	const char *text = binding->query.text;
	int copied = binding->query.start;
	StringInfoData out;
	ListCell *cell;

	initStringInfo(&out);
	foreach(cell, binding->outer_names)
	{
		const GpmlSource *name = lfirst(cell);
		String *argument = makeString(copy_source(*name));
		int index = 0;

		CHECK_FOR_INTERRUPTS();
		*arguments = list_append_unique(*arguments, argument);
		if (list_length(*arguments) > FUNC_MAX_ARGS - 2)
			ereport(
				ERROR, errcode(ERRCODE_TOO_MANY_ARGUMENTS),
				errmsg("graph query reads too many outer columns and parameters to be translated"),
				errdetail("The limit is %d.", FUNC_MAX_ARGS - 2),
				gpml_errposition(binding->span.text, binding->span.start));
		while (!equal(list_nth(*arguments, index), argument))
			index++;
		appendBinaryStringInfo(&out, text + copied, name->start - copied);
		appendStringInfo(&out, "%s$%d%s", joins_words(text[name->start - 1]) ? " " : "", index + 1,
						 joins_words(text[name->end]) ? " " : "");
		copied = name->end;
	}
	appendBinaryStringInfo(&out, text + copied, binding->query.end - copied);
	return out.data;
}

static void
append_call(StringInfo out, const GpmlBinding *binding)
{
	List *arguments = NIL;
	ListCell *cell;

	appendStringInfo(out, "gpml.graph_table(%s, ",
					 quote_literal_cstr(quote_qualified_identifier(binding->graph->schemaname,
																   binding->graph->relname)));
	append_dollar_quoted(out, with_parameters(binding, &arguments));
	foreach(cell, arguments)
		appendStringInfo(out, ", %s", strVal(lfirst(cell)));
	appendStringInfoChar(out, ')');
}

static const char *
quoted_name(List *names, int index)
{
	return quote_identifier(strVal(list_nth(names, index)));
}

static void
append_column_list(StringInfo out, const RangeTblFunction *call, List *names)
{
	for (int i = 0; i < list_length(names); i++)
	{
		Oid type = list_nth_oid(call->funccoltypes, i);
		Oid collation = list_nth_oid(call->funccolcollations, i);

		appendStringInfo(out, "%s%s %s", i == 0 ? " (" : ", ", quoted_name(names, i),
						 format_type_with_typemod(type, list_nth_int(call->funccoltypmods, i)));
		if (collation != get_typcollation(type))
			appendStringInfo(out, " COLLATE %s", generate_collation_name(collation));
	}
	appendStringInfoChar(out, ')');
}

static void
append_graph_table(StringInfo out, const GpmlSpan *span, const GpmlBinding *binding)
{
	const char *alias = quote_identifier(span->alias->aliasname);
	List *names =
		list_concat_copy(span->alias->colnames, list_copy_tail(binding->call->funccolnames,
															   list_length(span->alias->colnames)));
	List *distinct = gpml_distinct_names(names);
	bool repeats = !equal(names, distinct);

	if (span->is_statement)
		appendStringInfoString(out, "SELECT * FROM ");
	else if (!span->after_lateral)
		appendStringInfoString(out, "LATERAL ");

	/* Only a subquery can have two columns of one name. */
	for (int i = 0; repeats && i < list_length(names); i++)
		appendStringInfo(out, "%s%s AS %s", i == 0 ? "(SELECT " : ", ", quoted_name(distinct, i),
						 quoted_name(names, i));
	appendStringInfoString(out, repeats ? " FROM " : "");
	append_call(out, binding);
	appendStringInfo(out, " AS %s", alias);
	append_column_list(out, binding->call, distinct);
	if (repeats)
		appendStringInfo(out, ") AS %s", alias);
}

/* Where "[AS] alias [(name, ...)]" ends.  The parser has checked it. */
static int
alias_end(const GpmlTokens *tokens, const GpmlSpan *span)
{
	const GpmlToken *token = gpml_token_at(tokens, span->source.end);

	if (!span->has_alias)
		return span->source.end;
	token += gpml_token_in(token, "as") ? 2 : 1;
	return (span->alias->colnames != NIL ? gpml_skip_brackets(token) : token)[-1].end;
}

static void
bind_spans(const char *sql, List *spans)
{
	ListCell *statement;
	ListCell *cell;

	foreach(statement, gpml_parse_spans(sql, spans, RAW_PARSE_DEFAULT, raw_parser))
	{
		if (gpml_first_span(spans, lfirst(statement)) == NULL)
			continue;
		foreach(cell, gpml_record_bindings(lfirst(statement), sql))
		{
			GpmlBinding *binding = lfirst(cell);
			GpmlSpan *span = gpml_span_from(spans, binding->span.start);

			if (span != NULL && span->source.start == binding->span.start)
				span->binding = binding;
		}
	}
}

static char *
splice_edits(const char *sql, List *spans)
{
	GpmlTokens tokens;
	int copied = 0;
	StringInfoData out;
	ListCell *cell;

	bind_spans(sql, spans);
	tokens = gpml_tokenize((GpmlSource){sql, 0, strlen(sql)});
	initStringInfo(&out);
	foreach(cell, spans)
	{
		const GpmlSpan *span = lfirst(cell);

		appendBinaryStringInfo(&out, sql + copied, span->source.start - copied);
		if (span->is_ddl)
		{
			appendStringInfoString(&out, "SELECT gpml.execute(");
			append_dollar_quoted(&out, copy_source(span->source));
			appendStringInfoChar(&out, ')');
		}
		else if (span->binding != NULL)
			append_graph_table(&out, span, span->binding);
		else
			ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("cannot translate GRAPH_TABLE in this place"),
					gpml_errposition(sql, span->source.start));
		copied = alias_end(&tokens, span);
		if (joins_words(sql[copied]))
			appendStringInfoChar(&out, ' ');
	}
	appendStringInfoString(&out, sql + copied);
	return out.data;
}

PG_FUNCTION_INFO_V1(gpml_translate);

Datum
gpml_translate(PG_FUNCTION_ARGS)
{
	char *sql = text_to_cstring(PG_GETARG_TEXT_PP(0));
	ErrorContextCallback callback;
	List *spans;

	sql += gpml_byte_order_mark(sql);
	gpml_push_source_context(&callback, sql);
	spans = gpml_find_spans(sql, RAW_PARSE_DEFAULT);
	if (spans != NIL)
		sql = splice_edits(sql, spans);
	gpml_pop_source_context(&callback);
	PG_RETURN_TEXT_P(cstring_to_text(sql));
}
