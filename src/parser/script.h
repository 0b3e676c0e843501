/*
 * script.h
 *		Divides a graph query into GQL's statements.
 *
 * Only the statements' own keywords are read here.  Patterns and SQL expressions
 * are delimited, and parsed when they are bound.  No word is reserved: one
 * begins a statement only where a pattern or an operand is complete.
 *
 * Everything lives in the current memory context, and points into the tokens.
 */
#ifndef GPML_SCRIPT_H
#define GPML_SCRIPT_H

#include "nodes/primnodes.h"

#include "parser/statement.h"

/* Some tokens in a row.  Both are NULL for a part that the text leaves out. */
typedef struct GpmlStretch
{
	const GpmlToken *first;
	const GpmlToken *after;
} GpmlStretch;

typedef enum GpmlClauseKind
{
	GPML_CLAUSE_MATCH,
	GPML_CLAUSE_CALL,
	GPML_CLAUSE_LET, /* one for each name */
	GPML_CLAUSE_FILTER,
	GPML_CLAUSE_FOR,
	GPML_CLAUSE_ORDER,
	GPML_CLAUSE_PAGE, /* OFFSET, LIMIT, or both */
	GPML_CLAUSE_WITH,
	GPML_CLAUSE_RETURN,
	GPML_CLAUSE_COLUMNS
} GpmlClauseKind;

typedef struct GpmlSortKey
{
	GpmlStretch expression;
	SortByDir direction;
	SortByNulls nulls;
} GpmlSortKey;

/* A statement, or a block's result. */
typedef struct GpmlClause
{
	GpmlClauseKind kind;
	GpmlStretch all;  /* from its keyword, which a MATCH in braces may lack */
	GpmlStretch body; /* the paths, the algorithm, the expression or the items */

	/* MATCH, CALL */
	RangeVar *graph; /* after USE, or NULL */
	bool optional;
	GpmlStretch where; /* without the word */
	GpmlStretch rows;  /* ONE ROW PER ... */

	/* LET, FOR */
	const GpmlToken *name;
	const GpmlToken *counter; /* or NULL */
	bool from_zero;

	/* WITH, RETURN */
	bool distinct;
	bool has_groups;
	List *groups; /* GpmlStretches */

	List *order; /* ORDER, WITH, RETURN: GpmlSortKeys */

	/* PAGE, RETURN */
	GpmlStretch offset;
	GpmlStretch limit;
} GpmlClause;

typedef struct GpmlBlock
{
	List *clauses;			/* the statements */
	GpmlClause *result;		/* NULL only in braces, if nothing follows */
	SetOperation operation; /* that joins it to the block before */
	bool all;
	int location; /* of that operation's word */
} GpmlBlock;

typedef struct GpmlScript
{
	GpmlTokens tokens;
	GpmlStretch macros;
	List *parts; /* what NEXT separates: Lists of GpmlBlocks; NIL for one MATCH or CALL alone */
} GpmlScript;

/* Does not parse a text that has no parts: gpml_parse_tokens() reads all of that. */
extern GpmlScript *gpml_parse_script(GpmlSource source);

/* Parses what stands in braces, with the macros that are defined before them. */
extern GpmlScript *gpml_parse_braces(const GpmlTokens *tokens, GpmlStretch macros,
									 const GpmlToken *opening);

/* Parses a CALL, or some MATCHes as one.  Only the last may give its WHERE. */
extern GpmlStatement *gpml_parse_matches(const GpmlScript *script, List *clauses, bool with_where);

/* Could a graph query begin with these three tokens, where the arguments of a call could not? */
extern bool gpml_starts_script(const GpmlToken *token);

/* expression.c: does this word end an operand that is complete, and begin a statement or clause? */
extern bool gpml_starts_clause(const GpmlToken *token);

/* expression.c: the token after an expression of a statement, with the name that it may have. */
extern const GpmlToken *gpml_skip_item(const GpmlToken *token);

/* Is the name among the tokens, other than after a dot? */
extern bool gpml_mentions(GpmlStretch stretch, const char *name);

#endif
