/*
 * lower.h
 *		Lowers GQL's statements to a query tree.  The README has the design.
 *
 * Everything lives in the current memory context.
 */
#ifndef GPML_LOWER_H
#define GPML_LOWER_H

#include "bind/binder.h"

/* One SELECT of the tree.  Its columns are added as the levels above come to need them. */
typedef struct GpmlLevel
{
	Query *query;
	ParseState *pstate;
	struct GpmlLevel *input; /* the level that is its entry 1, or NULL */
	CommonTableExpr *shared; /* if several levels read it */
	bool grouped;			 /* any further column must be a grouping key */
	bool sorted;			 /* by the flow's order */
	int optional;			 /* the entry that a left join may make NULL, or 0 */
	List *reads;			 /* GpmlReads */
	List *sizes;			 /* of its columns, in nodes, were all below it pulled up */
	int64 copied;			 /* nodes of items that its sort keys repeat */
} GpmlLevel;

/* A column of a level's FROM, with what the user wrote for it. */
typedef struct GpmlRead
{
	const Var *var;
	const GpmlBinder *owner; /* with ref; or NULL */
	const GpmlRef *ref;
	const char *name; /* otherwise */
} GpmlRead;

/* An expression over the FROM of a level. */
typedef struct GpmlValue
{
	GpmlLevel *level;
	Node *expression;
} GpmlValue;

typedef enum GpmlNameKind
{
	GPML_NAME_VARIABLE, /* of a pattern, which gives all that is read of it */
	GPML_NAME_ELEMENT,	/* an element of which only the ELEMENT_ID is at hand */
	GPML_NAME_VALUE
} GpmlNameKind;

/* A column of the table of bindings. */
typedef struct GpmlName
{
	char *name;
	GpmlNameKind kind;
	GpmlBinder *owner; /* VARIABLE */
	int variable;
	GpmlValue value; /* VALUE; or the ELEMENT_ID of an ELEMENT */
	Node *literal;	 /* VALUE: the literal that it is, if that could take any type */

	/* Of a single element.  A VALUE has a graph if it is known to be the jsonb of one. */
	bool is_element;
	bool is_edge;
	bool nullable;
	Oid graph;
	GpmlLabelExpr *labels; /* that it is known to have, or NULL */
} GpmlName;

typedef struct GpmlOrderKey
{
	GpmlValue value;
	const GpmlSortKey *key;
	GpmlValue source; /* the key as it was computed, if it follows from what it reads */
} GpmlOrderKey;

/* The table of bindings, between two statements. */
typedef struct GpmlRowFlow
{
	GpmlBinder *binder; /* whose ParseState is that of the level */
	const GpmlScript *script;
	ParseState *parent; /* of each level */
	ParseState *hooks;	/* has the binder's */
	Oid graph;
	GpmlLevel *level;	/* to which the next statement adds */
	List *names;		/* GpmlNames, in the order of their declarations */
	List *dropped;		/* Strings: those that were not passed on */
	List *order;		/* GpmlOrderKeys of the last ORDER BY, while they still hold */
	GpmlBinder *latest; /* the last pattern, while its matches are still the rows */
	List *levels;		/* all */
	List *patterns;		/* all GpmlBinders that have outlets */
} GpmlRowFlow;

/* level.c */

/* Makes a new level the flow's.  It reads the input, which is closed, unless that is NULL. */
extern void gpml_begin_level(GpmlRowFlow *flow, GpmlLevel *input);

/* Closes the flow's level, to stand in a query of the same parent, and returns it. */
extern GpmlLevel *gpml_close_level(GpmlRowFlow *flow);
extern void gpml_next_level(GpmlRowFlow *flow);

/* Does the level do no more than read its input? */
extern bool gpml_level_is_empty(const GpmlLevel *level);

/* Adds an entry to the level's FROM, and returns its number. */
extern int gpml_add_entry(GpmlLevel *level, RangeTblEntry *entry);

/* An entry whose columns are listed later, and one for a subquery that has all of its. */
extern RangeTblEntry *gpml_subquery_entry(Query *subquery, const char *alias);
extern RangeTblEntry *gpml_described_entry(Query *subquery, const char *alias);

extern void gpml_add_condition(GpmlLevel *level, Node *condition);

/* Makes a left join of the level's two entries, on its conditions. */
extern void gpml_join_left(GpmlLevel *level);

/* The first adds a column in any case, and the second only if the level has no equal one. */
extern TargetEntry *gpml_append_target(GpmlLevel *level, Node *expression);
extern TargetEntry *gpml_find_target(GpmlLevel *level, Node *expression);
extern void gpml_group_by(GpmlLevel *level, TargetEntry *target);

/* How the next level reads a column. */
extern Node *gpml_read_target(const TargetEntry *target);

/* The value as an expression of this level, which is its own or one above. */
extern Node *gpml_carry(GpmlLevel *level, GpmlValue value);

/* Completes all levels and patterns.  No column may be added afterwards. */
extern void gpml_finish_levels(GpmlRowFlow *flow);

/* fence.c: for a level that is being closed. */
extern void gpml_fence_input(GpmlLevel *level);
extern int gpml_expression_size(Node *expression);

/* names.c */

/* Returns NULL if the flow itself has no such name. */
extern GpmlName *gpml_flow_name(const GpmlRowFlow *flow, const char *name, int location);
extern GpmlName *gpml_name_variable(GpmlBinder *owner, int variable);
extern GpmlName *gpml_make_value(char *name, GpmlLevel *level, Node *expression);

/* What a variable's declarations say of its labels, or NULL. */
extern GpmlLabelExpr *gpml_known_labels(const GpmlDeclarations *declarations);

/* Adds a name, or raises an error if it is taken. */
extern void gpml_declare(GpmlRowFlow *flow, GpmlName *name, int location);

/* What a pattern of this flow would join on if it declared the name.  The scope may be NULL. */
extern GpmlFound gpml_find_bound(GpmlRowFlow *flow, const char *name, int location);

/* The variable or element of that name, which in braces may be the enclosing query's; or NULL. */
extern GpmlName *gpml_find_variable_name(GpmlRowFlow *flow, const char *name, int location);

/* These give expressions of the flow's level.  A variable's value is jsonb. */
extern Node *gpml_found_id(GpmlRowFlow *flow, GpmlFound found, int location);
extern Node *gpml_name_id(GpmlRowFlow *flow, const GpmlName *name, int location);
extern Node *gpml_name_value(GpmlRowFlow *flow, const GpmlName *name, int location);

/* outlet.c */

/* Adds the call for a pattern whose slots are bound.  Later statements may then read it. */
extern void gpml_add_outlet(GpmlRowFlow *flow, GpmlBinder *pattern, bool optional);
extern void gpml_finish_outlet(GpmlBinder *pattern);

/* The value, for an expression that is analysed in pstate.  The read says what it is. */
extern Node *gpml_read_in(GpmlRowFlow *flow, ParseState *pstate, GpmlValue value, GpmlRead read,
						  int location);

/* match.c */

/* Lowers the clause at this index, and any later ones that go with it.  Returns the next index. */
extern int gpml_lower_match(GpmlRowFlow *flow, List *clauses, int index);

/* A pattern's conditions are added between these two. */
extern GpmlBinder *gpml_add_pattern(GpmlRowFlow *flow, GpmlAnalysis *analysis, bool optional);
extern void gpml_end_pattern(GpmlRowFlow *flow, bool optional);
extern void gpml_join_on_ids(GpmlRowFlow *flow, Node *own, Node *bound, bool same_graph);

/* fetch.c */
extern Node *gpml_jsonb_member(Node *value, const char *name);

/* Notes in a VALUE if its source, an expression of the level, is NODES(p) or the like. */
extern void gpml_note_elements(const GpmlLevel *level, const Node *source, bool in_array,
							   GpmlName *name);

/* Makes an ELEMENT, or such a VALUE, a VARIABLE, by joining a pattern that finds it. */
extern void gpml_fetch(GpmlRowFlow *flow, GpmlName *name);

/* Does so for those that the tokens name, but for the tokens in the list. */
extern void gpml_fetch_mentioned(GpmlRowFlow *flow, GpmlStretch stretch, List *except);

/* merge.c: may a MATCH be matched as one with those that have this analysis, and lie in "span"? */
extern bool gpml_can_merge(const GpmlAnalysis *earlier, GpmlStretch span, const GpmlAnalysis *later,
						   const GpmlClause *clause);

/* labels.c: changes a statement that has been parsed, and is yet to be analysed. */
extern void gpml_inherit_labels(GpmlRowFlow *flow, GpmlStatement *statement);

/* Either may be NULL, for no condition.  The first asks whether the further ones leave some tables,
 * but not all.
 */
extern bool gpml_adds_labels(const GpmlGraph *graph, bool edges, const GpmlLabelExpr *known,
							 const GpmlLabelExpr *further);
extern GpmlLabelExpr *gpml_both_labels(GpmlLabelExpr *a, GpmlLabelExpr *b);

/* rows.c */

/* ResTargets, with markers in place. */
extern List *gpml_parse_items(GpmlRowFlow *flow, GpmlStretch items);
extern Node *gpml_parse_item(GpmlRowFlow *flow, GpmlStretch item);
extern Node *gpml_bind_item(GpmlRowFlow *flow, Node *raw);

/* Raises an error if the expression has an aggregate over the rows, or the like. */
extern void gpml_require_scalar(GpmlRowFlow *flow, Node *expression, const char *place);

extern void gpml_lower_condition(GpmlRowFlow *flow, GpmlStretch condition, const char *place);
extern void gpml_lower_let(GpmlRowFlow *flow, const GpmlClause *clause);
extern void gpml_lower_for(GpmlRowFlow *flow, const GpmlClause *clause);
extern void gpml_lower_order(GpmlRowFlow *flow, const GpmlClause *clause);

/* The key that the flow's input has in this column. */
extern GpmlOrderKey *gpml_order_key(const GpmlRowFlow *flow, const GpmlSortKey *key,
									const TargetEntry *target);

/* These apply to the flow's level, and leave it open. */
extern List *gpml_add_sort_key(GpmlRowFlow *flow, const GpmlSortKey *key, TargetEntry *target,
							   List *sorting, List *targets);
extern void gpml_apply_order(GpmlRowFlow *flow);
extern void gpml_apply_page(GpmlRowFlow *flow, const GpmlClause *clause);

/* project.c */

/* WITH, RETURN or COLUMNS.  The flow then has just their names, and an empty level. */
extern void gpml_lower_projection(GpmlRowFlow *flow, const GpmlClause *clause);

/* group.c */

/* Groups the flow's level by these TargetEntries, some of which stand for these GpmlNames. */
extern void gpml_group_level(GpmlRowFlow *flow, List *keys, List *variables);

/* Gives the flow's order to the aggregates of the level that make a list. */
extern void gpml_order_aggregates(GpmlRowFlow *flow);

/* sets.c */

/* Lowers blocks and the set operations between them.  The last part passes on no element. */
extern void gpml_lower_set(GpmlRowFlow *flow, List *blocks, bool is_last);

/* lower.c */
extern void gpml_lower_block(GpmlRowFlow *flow, const GpmlBlock *block);

/* Turns each variable into its jsonb. */
extern void gpml_keep_values(GpmlRowFlow *flow, const Bitmapset *except);

#endif
