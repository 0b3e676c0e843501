/*
 * token.h
 *		Cuts a text into tokens, by PostgreSQL's lexical rules.
 *
 * Operators are the exception: they are cut into single characters, since
 * "]->+(" is no operator in a pattern.  Comments are dropped.
 *
 * The tokens are an array in the current memory context.  It has a margin of
 * GPML_TOKEN_END at both ends, so a reader may look GPML_TOKEN_MARGIN tokens
 * back or ahead from any real one.
 */
#ifndef GPML_TOKEN_H
#define GPML_TOKEN_H

#include "common/compat.h"
#include "parser/source.h"

#define GPML_TOKEN_MARGIN 5

/* Any other token is a single character, and that is its kind. */
typedef enum GpmlTokenKind
{
	GPML_TOKEN_END = 0,
	GPML_TOKEN_WORD = 256, /* a keyword, or a name without quotes */
	GPML_TOKEN_QUOTED,	   /* a name in quotes */
	GPML_TOKEN_INTEGER,
	GPML_TOKEN_PARAMETER,
	GPML_TOKEN_LITERAL,	 /* a string, or a number with a point */
	GPML_TOKEN_MULTISET, /* |+| */
	GPML_TOKEN_OPERATOR	 /* :: or := */
} GpmlTokenKind;

typedef struct GpmlToken
{
	int kind;
	int start;
	int end;
	char *name; /* of a WORD or QUOTED, folded and truncated; otherwise NULL */
} GpmlToken;

typedef struct GpmlTokens
{
	GpmlSource source;
	GpmlToken *first;
	int count;
} GpmlTokens;

extern GpmlTokens gpml_tokenize(GpmlSource source);

/* The first token that starts at or after the location; at worst the final GPML_TOKEN_END. */
extern const GpmlToken *gpml_token_at(const GpmlTokens *tokens, int location);

/* The token after the bracket that closes this one; at worst the final GPML_TOKEN_END. */
extern const GpmlToken *gpml_skip_brackets(const GpmlToken *opening);

/* Is it one of these words, given in lower case with a space between them? */
extern bool gpml_token_in(const GpmlToken *token, const char *words);

/* Is it one of these characters? */
static inline bool
gpml_token_among(const GpmlToken *token, const char *characters)
{
	return token->kind > GPML_TOKEN_END && token->kind < GPML_TOKEN_WORD &&
		   strchr(characters, token->kind) != NULL;
}

/* The value of a GPML_TOKEN_INTEGER, or of a parameter's number; at most PG_INT64_MAX. */
extern int64 gpml_token_value(const char *text, const GpmlToken *token);

/* Raises "syntax error at or near" the token.  The hint may be NULL. */
pg_noreturn extern void gpml_token_error(const char *text, const GpmlToken *token,
										 const char *hint);

/* Between token.c and the scanner: finds the next token's kind and extent. */
typedef struct GpmlScanner GpmlScanner;
extern GpmlScanner *gpml_scanner_create(GpmlSource source);
extern GpmlToken gpml_scanner_next(GpmlScanner *scanner);

#endif
