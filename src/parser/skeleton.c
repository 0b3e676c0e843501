/*
 * skeleton.c
 *		Writes the texts that the bound form of a query stores.
 */
#include "postgres.h"

#include "common/string.h"
#include "miscadmin.h"

#include "parser/statement.h"

static void
append_quoted(StringInfo buffer, const char *name)
{
	appendStringInfoChar(buffer, '"');
	for (const char *at = name; *at != '\0'; at++)
		appendBinaryStringInfo(buffer, *at == '"' ? "\"\"" : at, *at == '"' ? 2 : 1);
	appendStringInfoChar(buffer, '"');
}

/*
 * Letters beyond ASCII fold by the locale, so a name that has any is stored in
 * quotes, unless those would change what a dynamic label matches.
 */
static void
append_token(StringInfo buffer, const GpmlStatement *statement, const GpmlToken *token)
{
	if (token->start == token->end)
	{
		appendStringInfoString(buffer, token->name ? token->name : (char[]){(char) token->kind, 0});
		return;
	}
	if (token->name == NULL ||
		(token->kind == GPML_TOKEN_WORD && (statement->bare_names || pg_is_ascii(token->name))))
	{
		appendBinaryStringInfo(buffer, statement->tokens.source.text + token->start,
							   token->end - token->start);
		return;
	}
	if (buffer->len > 0 && strchr("\"&", buffer->data[buffer->len - 1]) != NULL)
		appendStringInfoChar(buffer, ' ');
	append_quoted(buffer, token->name);
}

char *
gpml_statement_skeleton(const GpmlStatement *statement)
{
	const GpmlTokens *tokens = &statement->tokens;
	const ListCell *cell = list_head(statement->written);
	bool after_slot = false;
	StringInfoData buffer;

	initStringInfo(&buffer);
	for (const GpmlToken *token = tokens->first; token->start < statement->pattern_end;)
	{
		const GpmlSlot *slot = cell == NULL ? NULL : lfirst(cell);
		bool at_slot = slot != NULL && slot->start == token->start;

		if (token->start > token[-1].end || at_slot || (after_slot && token->name != NULL))
			appendBinaryStringInfo(&buffer, " ", buffer.len > 0);
		after_slot = at_slot;
		if (at_slot)
		{
			appendStringInfo(&buffer, "$%d", slot->written + 1);
			token = gpml_token_at(tokens, slot->end);
			cell = lnext(statement->written, cell);
		}
		else
			append_token(&buffer, statement, token++);
	}
	return buffer.data;
}

/* Brackets are written only where needed, so the text nests no deeper than the user's did. */
static void
append_operand(StringInfo buffer, const GpmlLabelExpr *operand, GpmlLabelKind under)
{
	bool brackets = operand->kind > under;

	appendStringInfoString(buffer, brackets ? "(" : "");
	gpml_append_labels(buffer, operand);
	appendStringInfoString(buffer, brackets ? ")" : "");
}

void
gpml_append_labels(StringInfo buffer, const GpmlLabelExpr *labels)
{
	ListCell *cell;

	check_stack_depth();
	if (labels->quoted)
		append_quoted(buffer, labels->name);
	else if (labels->kind == GPML_LABEL_NAME)
		appendStringInfoString(buffer, labels->name);
	else if (labels->kind != GPML_LABEL_AND && labels->kind != GPML_LABEL_OR)
		appendStringInfoChar(buffer, labels->kind == GPML_LABEL_ANY ? '%' : '!');
	foreach(cell, labels->operands)
	{
		if (foreach_current_index(cell) > 0)
			appendStringInfoString(buffer, labels->kind == GPML_LABEL_AND ? " & " : " | ");
		append_operand(buffer, lfirst(cell), labels->kind);
	}
}
