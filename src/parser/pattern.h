/*
 * pattern.h
 *		What the grammar shares with its lexer and its constructors.
 */
#ifndef GPML_PATTERN_H
#define GPML_PATTERN_H

#include "common/compat.h"
#include "parser/statement.h"

#define GPML_ANY_DIRECTION (GPML_LEFT | GPML_UNDIRECTED | GPML_RIGHT)

typedef struct GpmlMacro
{
	const GpmlToken *name;
	GpmlPattern *body; /* a subpath; NULL while it is being read */
} GpmlMacro;

typedef struct GpmlParser
{
	const char *text;
	const GpmlToken *current; /* where the grammar's latest token starts */
	const GpmlToken *next;
	int previous[2];		  /* the grammar's latest two tokens, the later first */
	int depth;				  /* of brackets */
	bool in_braces;			  /* of a property map or a quantifier */
	bool in_edge;			  /* between the brackets of an edge pattern */
	bool in_simplified;		  /* between the slashes of the simplified form */
	bool past_macros;		  /* MATCH has been read */
	List *macros;			  /* GpmlMacros */
	const GpmlToken *stop;	  /* the end of a label expression that is read alone; or NULL */
	GpmlStatement *statement; /* the result, */
	GpmlLabelExpr *labels;	  /* or this if stop is set */
} GpmlParser;

typedef struct GpmlBound
{
	int64 value;
	GpmlSlot *slot; /* or NULL */
} GpmlBound;

typedef struct GpmlBounds
{
	GpmlBound min;
	GpmlBound max;
} GpmlBounds;

/* The WHERE and COST that end an element or subpath pattern.  Either may be NULL. */
typedef struct GpmlTail
{
	GpmlSlot *where;
	GpmlSlot *cost;
} GpmlTail;

/* What stands before the pattern in a subpath's brackets. */
typedef struct GpmlHead
{
	const GpmlToken *name;
	GpmlMode mode;
} GpmlHead;

/* pattern_build.c */
extern GpmlSlot *gpml_make_slot(GpmlParser *parser, GpmlSource sql, const GpmlToken *property);
extern GpmlBound gpml_make_bound(GpmlParser *parser, GpmlSource sql);
extern void gpml_count_element(GpmlParser *parser);
extern GpmlLabelExpr *gpml_make_label(const GpmlToken *token);
extern GpmlLabelExpr *gpml_negate_label(GpmlLabelExpr *operand, int location);
extern GpmlLabelExpr *gpml_join_labels(GpmlLabelKind kind, GpmlLabelExpr *left,
									   GpmlLabelExpr *right);
extern GpmlPattern *gpml_make_element(GpmlParser *parser, const GpmlToken *name,
									  GpmlLabelExpr *labels, List *conditions);
extern GpmlPattern *gpml_finish_node(GpmlPattern *element, GpmlSlot *where, int location);
extern GpmlPattern *gpml_add_tail(GpmlPattern *pattern, GpmlTail tail);
extern int gpml_arrow_directions(GpmlParser *parser, int opening, int closing, int location);
extern GpmlPattern *gpml_finish_edge(GpmlParser *parser, GpmlPattern *element, int opening,
									 int closing, int location);
extern GpmlPattern *gpml_make_subpath(GpmlParser *parser, GpmlHead head, GpmlPattern *body,
									  GpmlTail tail, int location);
extern GpmlPattern *gpml_make_repeat(GpmlParser *parser, GpmlPattern *body, GpmlBounds bounds,
									 int location);
extern GpmlPattern *gpml_make_optional(GpmlPattern *body, int location);
extern GpmlPattern *gpml_join_patterns(GpmlParser *parser, GpmlPatternKind kind, GpmlPattern *left,
									   GpmlPattern *right, int location);
extern GpmlPrefix *gpml_make_count(int64 count, GpmlSlot *slot);
extern GpmlPrefix *gpml_make_prefix(GpmlSelector selector, GpmlPrefix *count, GpmlMode mode,
									bool groups, int location);
extern GpmlPath *gpml_make_path(const GpmlToken *name, const GpmlPrefix *prefix,
								GpmlPattern *pattern, int location);
extern void gpml_set_pattern(GpmlParser *parser, bool different_edges, List *paths,
							 GpmlPrefix *keep, GpmlSlot *where);
extern void gpml_set_rows(GpmlParser *parser, GpmlRows rows, List *iterators, List *paths);

/* macros.c */
extern GpmlMacro *gpml_begin_macro(GpmlParser *parser, const GpmlToken *name);

/* The macro that a label of the simplified form names, or NULL. */
extern const GpmlMacro *gpml_find_macro(const GpmlParser *parser, const GpmlToken *token);
extern void gpml_expand_macros(GpmlParser *parser);

/* simplified.c */
extern GpmlPattern *gpml_simplified_label(GpmlParser *parser, const GpmlToken *token);
extern GpmlPattern *gpml_simplified_not(GpmlParser *parser, GpmlPattern *operand, int location);
extern GpmlPattern *gpml_simplified_and(GpmlParser *parser, GpmlPattern *left, GpmlPattern *right,
										int location);
extern GpmlPattern *gpml_simplified_group(GpmlParser *parser, GpmlPattern *contents, int location);
extern GpmlPattern *gpml_simplified_direct(GpmlPattern *pattern, int directions);
extern GpmlPattern *gpml_simplified_finish(GpmlParser *parser, GpmlPattern *contents, int opening,
										   int closing, int location);

/* pattern_hint.c */
pg_noreturn extern void gpml_pattern_error(const GpmlParser *parser);
extern bool gpml_has_invisible_letter(const GpmlToken *token);
extern void gpml_check_cypher_arrow(const GpmlParser *parser, const GpmlToken *token);

/* expression.c: the token after the SQL expression, or list of them, that starts here. */
extern const GpmlToken *gpml_skip_expression(const GpmlToken *token);
extern const GpmlToken *gpml_skip_expression_list(const GpmlToken *token);

#endif
