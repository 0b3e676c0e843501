/*
 * statement.h
 *		Parses "[PATH ...] MATCH ... COLUMNS (...)".
 *
 * Parsing reads no catalog, and allocates in the current memory context.  It
 * only delimits the SQL expressions; gpml_parse_expressions() reads them.
 */
#ifndef GPML_STATEMENT_H
#define GPML_STATEMENT_H

#include "lib/stringinfo.h"

#include "parser/ast.h"
#include "parser/token.h"

typedef struct GpmlStatement
{
	GpmlTokens tokens;
	bool different_edges;
	List *paths;	  /* GpmlPaths */
	GpmlPrefix *keep; /* or NULL */
	GpmlSlot *where;  /* or NULL */
	GpmlRows rows;
	List *iterators;	/* GpmlTokens that name them */
	List *row_paths;	/* GpmlTokens: the names after IN */
	int pattern_end;	/* where all of the above ends */
	GpmlSource columns; /* inside the brackets of COLUMNS; its text is NULL if there is none */
	List *slots;		/* all GpmlSlots, by number */
	List *written;		/* GpmlSlots: one for each expression in the text, in that order */
	int nelements;		/* node, edge and subpath patterns */
	bool bare_names;	/* analysis: the skeleton must show which names had no quotes */

	struct GpmlCallClause *call; /* if it is CALL and not MATCH; see call.h */
} GpmlStatement;

extern GpmlStatement *gpml_parse_statement(GpmlSource source);

/* The tokens of a whole graph query, which is checked against the limits on length and nesting. */
extern GpmlTokens gpml_tokenize_query(GpmlSource source);

/* Parses a choice of them, in the order of the text.  One that the text lacks has no length. */
extern GpmlStatement *gpml_parse_tokens(GpmlTokens tokens);

/* Reads the label expression that starts at *token, and moves *token past it. */
extern GpmlLabelExpr *gpml_parse_labels(const GpmlTokens *tokens, const GpmlToken **token);

typedef enum GpmlPredicateKind
{
	GPML_IS_DIRECTED,
	GPML_IS_SOURCE_OF,
	GPML_IS_DESTINATION_OF,
	GPML_IS_LABELED,
	GPML_IS_BOUND,
	GPML_SUBQUERY /* EXISTS { } or COUNT { }, whose first word is the subject */
} GpmlPredicateKind;

/* A predicate that PostgreSQL's grammar lacks. */
typedef struct GpmlPredicate
{
	GpmlPredicateKind kind;
	bool negated;
	const GpmlToken *subject;
	const GpmlToken *object; /* SOURCE OF, DESTINATION OF */
	GpmlLabelExpr *labels;	 /* LABELED */
	int end;
} GpmlPredicate;

/*
 * Reads the list of expressions between two locations, and returns ResTargets.
 * In their trees a predicate is a ColumnRef at the location of its subject.
 * The GpmlPredicates are appended to *predicates, in the order of the text.
 */
extern List *gpml_parse_expressions(const GpmlStatement *statement, int start, int end,
									List **predicates);

/* The same for the one expression of a slot. */
extern Node *gpml_parse_slot(const GpmlStatement *statement, const GpmlSlot *slot,
							 List **predicates);

/* The statement on one line, without COLUMNS, and with $n in place of its n'th expression. */
extern char *gpml_statement_skeleton(const GpmlStatement *statement);

/* Writes a label expression so that gpml_parse_labels() reads it back. */
extern void gpml_append_labels(StringInfo buffer, const GpmlLabelExpr *labels);

/* nesting.c: these raise an error past GPML_MAX_QUERY_DEPTH.  The outermost query has depth 1. */
extern void gpml_check_query_depth(int depth, const char *text, int location);
extern void gpml_check_nesting(const GpmlTokens *tokens, int depth);

#endif
