/*
 * expression.c
 *		Delimits the SQL expressions in a pattern, and has PostgreSQL parse them.
 *
 * An expression ends at an unmatched bracket, or at a word such as COST that
 * follows a whole operand, where no name could stand.
 *
 * A predicate that PostgreSQL's grammar lacks is overwritten, in a copy of the
 * text, by a name and spaces.  So every other location stays true.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "parser/pattern.h"
#include "parser/script.h"

/* Is an operand complete after this token, given whether one was before it? */
static bool
completes_operand(const GpmlToken *token, bool complete)
{
	if (token->kind == '%')
		return !complete;
	if (token->kind == '*')
		return !complete && !gpml_token_among(token - 1, "+-*/<>=~!@#%^&|`?");
	if (token->kind != GPML_TOKEN_WORD)
		return token->kind >= GPML_TOKEN_QUOTED && token->kind <= GPML_TOKEN_LITERAL;
	if (token[-1].kind == '.')
		return true;
	if (!complete)
		return !gpml_token_in(token, "not case when symmetric asymmetric");
	if (gpml_token_in(token, "zone"))
		return !gpml_token_in(token - 2, "at");
	return !gpml_token_in(
		token, "and or like ilike between to escape from when then else collate of labeled as");
}

static bool
ends_list(const GpmlToken *token)
{
	return token->kind == GPML_TOKEN_END || gpml_token_among(token, ")]};");
}

bool
gpml_starts_clause(const GpmlToken *token)
{
	if (gpml_token_in(token, "filter"))
		return token[-1].kind != ')' || token[1].kind != '(' || !gpml_token_in(token + 2, "where");
	if (gpml_token_in(token, "with"))
		return !gpml_token_in(token + 1, "unique") &&
			   !(gpml_token_in(token + 1, "time") && gpml_token_in(token + 2, "zone"));
	if (gpml_token_in(token, "for"))
		return !gpml_token_in(token - 1, "collation");
	if (gpml_token_in(token, "fetch"))
		return gpml_token_in(token + 1, "first next");
	if (gpml_token_in(token, "order group"))
		return gpml_token_in(token + 1, "by");
	return gpml_token_in(token, "use optional match call let offset skip limit return next union "
								"intersect except having unwind");
}

static bool
ends_expression(const GpmlToken *token, bool in_pattern)
{
	if (in_pattern ? gpml_token_in(token, "cost keep one columns export")
				   : gpml_token_in(token, "columns") && token[1].kind == '(')
		return true;
	return gpml_token_in(token, "where") || gpml_starts_clause(token);
}

static const GpmlToken *
skip_expression(const GpmlToken *token, bool in_pattern)
{
	bool complete = false;

	while (!ends_list(token) && token->kind != ',' &&
		   !(complete && ends_expression(token, in_pattern)))
	{
		if (gpml_token_among(token, "([{"))
		{
			complete = !gpml_token_in(token - 1, "operator") || token[-2].kind == '.';
			token = gpml_skip_brackets(token);
		}
		else
			complete = completes_operand(token++, complete);
	}
	return token;
}

const GpmlToken *
gpml_skip_expression(const GpmlToken *token)
{
	return skip_expression(token, true);
}

const GpmlToken *
gpml_skip_item(const GpmlToken *token)
{
	return skip_expression(token, false);
}

const GpmlToken *
gpml_skip_expression_list(const GpmlToken *token)
{
	while (!ends_list(token))
		token = gpml_skip_brackets(token);
	return token;
}

/* Reads what follows IS [NOT].  Returns the token after it, or NULL if it is plain SQL. */
static const GpmlToken *
read_test(const GpmlTokens *tokens, const GpmlToken *token, GpmlPredicate *predicate)
{
	if (gpml_token_in(token, "directed bound"))
	{
		predicate->kind = gpml_token_in(token, "bound") ? GPML_IS_BOUND : GPML_IS_DIRECTED;
		return token + 1;
	}
	if (gpml_token_in(token, "source destination") && gpml_token_in(token + 1, "of"))
	{
		if (token[2].name == NULL)
			gpml_token_error(tokens->source.text, token + 2, NULL);
		predicate->kind =
			gpml_token_in(token, "source") ? GPML_IS_SOURCE_OF : GPML_IS_DESTINATION_OF;
		predicate->object = token + 2;
		return token + 3;
	}
	if (!gpml_token_in(token, "labeled") && token->kind != ':')
		return NULL;
	token++;
	predicate->kind = GPML_IS_LABELED;
	predicate->labels = gpml_parse_labels(tokens, &token);
	return token;
}

/* The predicate that starts here, or NULL.  In square brackets, a colon makes a slice. */
static GpmlPredicate *
read_predicate(const GpmlTokens *tokens, const GpmlToken *subject, bool colon_allowed)
{
	GpmlPredicate predicate = {.subject = subject};
	const GpmlToken *after = NULL;

	if (subject->name == NULL || subject[-1].kind == '.')
		return NULL;
	if (gpml_token_in(subject, "value array collect in") && subject[1].kind == '{')
		gpml_token_error(
			tokens->source.text, subject + 1,
			"Only EXISTS and COUNT take braces. Write (SELECT ... FROM GRAPH_TABLE (...)).");
	if (gpml_token_in(subject, "exists count") && subject[1].kind == '{')
	{
		predicate.kind = GPML_SUBQUERY;
		after = gpml_skip_brackets(subject + 1);
	}
	else if (gpml_token_in(subject + 1, "is"))
	{
		predicate.negated = gpml_token_in(subject + 2, "not");
		if (subject[2 + predicate.negated].kind != ':')
			after = read_test(tokens, subject + 2 + predicate.negated, &predicate);
	}
	else if (subject[1].kind == ':' && colon_allowed)
		after = read_test(tokens, subject + 1, &predicate);
	if (after == NULL)
		return NULL;
	predicate.end = after[-1].end;
	return memcpy(palloc(sizeof(predicate)), &predicate, sizeof(predicate));
}

/* A GRAPH_TABLE inside the expression is parsed later, on its own. */
static bool
starts_graph_table(const GpmlToken *token)
{
	if (!gpml_token_in(token, "graph_table") || token[1].kind != '(')
		return false;
	for (token += 2; token->name != NULL && token[1].kind == '.';)
		token += 2;
	return token->name != NULL && gpml_starts_script(token + 1);
}

/* Inside these brackets a colon is SQL's own. */
static bool
takes_colons(const GpmlToken *bracket)
{
	return bracket->kind == '[' || gpml_token_in(bracket - 1, "json_object json_objectagg");
}

List *
gpml_parse_expressions(const GpmlStatement *statement, int start, int end, List **predicates)
{
	const GpmlTokens *tokens = &statement->tokens;
	char *edited = pnstrdup(tokens->source.text + start, end - start);
	List *brackets = list_make1_int(false);

	for (const GpmlToken *token = gpml_token_at(tokens, start); token->start < end;)
	{
		GpmlPredicate *predicate = read_predicate(tokens, token, !llast_int(brackets));

		CHECK_FOR_INTERRUPTS();
		if (predicate != NULL && predicate->end <= end)
		{
			memset(edited + token->start - start, ' ', predicate->end - token->start);
			memcpy(edited + token->start - start, "\"_\"", 3);
			*predicates = lappend(*predicates, predicate);
			token = gpml_token_at(tokens, predicate->end);
			continue;
		}
		if (gpml_token_among(token, "(["))
			brackets = lappend_int(brackets, takes_colons(token));
		else if (gpml_token_among(token, ")]") && list_length(brackets) > 1)
			brackets = list_delete_last(brackets);
		token = starts_graph_table(token) ? gpml_skip_brackets(token + 1) : token + 1;
	}
	return gpml_parse_edited_sql_targets((GpmlSource){tokens->source.text, start, end}, edited);
}

Node *
gpml_parse_slot(const GpmlStatement *statement, const GpmlSlot *slot, List **predicates)
{
	List *targets = gpml_parse_expressions(statement, slot->start, slot->end, predicates);
	ResTarget *target = linitial_node(ResTarget, targets);
	const GpmlToken *last = gpml_token_at(&statement->tokens, slot->end) - 1;

	/* A target may be a star alone, or have a name.  An expression may not. */
	if (last->kind == '*' && last->start == slot->start)
		gpml_token_error(statement->tokens.source.text, last, NULL);
	if (target->name != NULL || list_length(targets) > 1)
		gpml_token_error(statement->tokens.source.text, last - gpml_token_in(last - 1, "as"), NULL);
	return target->val;
}
