/*
 * analysis.h
 *		What the static rules know about a pattern.
 *
 * gpml_analyze() resolves the variables and checks the rules that need no SQL
 * expression.  References are then added to the analysis, by the binder or
 * from a stored text.  Last, each expression goes to gpml_check_expression(),
 * and gpml_check_selectors() looks at what they read together.  So a stored or
 * forged query meets the very checks that a new one does.
 *
 * Everything lives in the current memory context.
 */
#ifndef GPML_ANALYSIS_H
#define GPML_ANALYSIS_H

#include "analyze/query.h"
#include "parser/statement.h"

/* A pattern in its surroundings.  Each path has one more scope at its root, with no pattern. */
typedef struct GpmlScope
{
	struct GpmlScope *parent;
	GpmlPattern *pattern;
	int path;
	int first; /* its number, if scopes are counted as they begin, */
	int last;  /* and that of the last one in it */
	struct GpmlScope *root;
	struct GpmlScope *quantifier; /* the nearest REPEAT at or above it, or NULL */
	int depth;					  /* how many REPEATs are at or above it */
	bool restricted;			  /* lies under a restrictor */
	bool unbounded;				  /* holds an unbounded quantifier that lies under none */
	bool may_be_empty;			  /* can match without an edge */
	bool costed;				  /* a root: gpml_note_cost() has seen one of its path's costs */
	Bitmapset *declared;		  /* the variables declared in it */
	Bitmapset *certain;			  /* those of them that are unconditional singletons here */
} GpmlScope;

typedef struct GpmlDeclarations
{
	List *scopes;	   /* of its declarations; for a path variable, the root; NIL for an iterator */
	bool alternatives; /* some of them are in different branches of a union */
	bool narrowed;	   /* narrow.c has filled in these: */
	Bitmapset *labelled;  /* the tables that the labels of all of them together admit */
	Bitmapset *connected; /* those of them that the pattern's edges do not rule out */
} GpmlDeclarations;

typedef enum GpmlPlaceKind
{
	GPML_PLACE_CONDITION,
	GPML_PLACE_COST,
	GPML_PLACE_COUNT,  /* of a selector, or a bound of a quantifier */
	GPML_PLACE_OPTION, /* of an algorithm */
	GPML_PLACE_WHERE,  /* the final one */
	GPML_PLACE_COLUMNS
} GpmlPlaceKind;

/* Where an SQL expression stands. */
typedef struct GpmlPlace
{
	GpmlPlaceKind kind;
	const GpmlSlot *slot;			 /* NULL for COLUMNS */
	const GpmlScope *scope;			 /* of a condition or cost; otherwise NULL */
	Bitmapset *reads;				 /* the variables that it reads, once it is checked */
	const struct GpmlOption *option; /* that it is the value of, or NULL */
} GpmlPlace;

typedef struct GpmlAnalysis
{
	const char *text;
	const GpmlStatement *statement;
	GpmlQuery *query;				/* without its refs */
	struct names_hash *names;		/* the variables that have one */
	GpmlDeclarations *declarations; /* by variable */
	List *roots;					/* GpmlScopes, by path */
	int nscopes;
	List *bounded;		  /* the REPEATs that have a slot */
	Bitmapset *certain;	  /* the unconditional singletons of the whole match */
	GpmlPlace *places;	  /* by slot, and then one for COLUMNS */
	List *refs;			  /* GpmlRefs, by number */
	Bitmapset *used_refs; /* those that checked expressions read */
} GpmlAnalysis;

/* variables.c */
extern GpmlAnalysis *gpml_analyze(Oid graph, GpmlSource source);
extern GpmlAnalysis *gpml_analyze_statement(Oid graph, GpmlStatement *statement);
extern int gpml_find_variable(const GpmlAnalysis *analysis, const char *name);

/* In an expression of a macro, the variables of that use come first. */
extern int gpml_find_variable_at(const GpmlAnalysis *analysis, const GpmlPlace *place,
								 const char *name);

/* For messages.  It is empty if there is none. */
extern const char *gpml_variable_name(const GpmlVariable *variable);
extern int gpml_require_variable(const GpmlAnalysis *analysis, const char *name, int location);
extern int gpml_declare_output(GpmlAnalysis *analysis, char *name, int location);

/* The depth of the iteration in which a place sees a variable: less than its own for a group. */
extern int gpml_visible_depth(const GpmlAnalysis *analysis, const GpmlPlace *place, int variable);
extern int gpml_shared_depth(const GpmlScope *a, const GpmlScope *b);

static inline bool
gpml_is_group(const GpmlAnalysis *analysis, const GpmlPlace *place, int variable)
{
	return gpml_visible_depth(analysis, place, variable) <
		   analysis->query->variables[variable].depth;
}

/* labels.c */
extern Bitmapset *gpml_tables_of_kind(const GpmlGraph *graph, bool edges);

/* Those of the candidates in which an element may have the labels.  They are all of one kind. */
extern Bitmapset *gpml_tables_with_labels(const GpmlAnalysis *analysis, const GpmlLabelExpr *labels,
										  const Bitmapset *candidates);

/* For use in ereport(): suggests the nearest of the names, if one is near. */
extern int gpml_errhint_nearest(const char *name, List *names);

/* narrow.c: fills in "labelled" and "connected" for every variable. */
extern void gpml_narrow_variables(const GpmlAnalysis *analysis);

/* refs.c */

/* One way to write a reference, other than x.name. */
typedef struct GpmlRefForm
{
	const char *name; /* in the references text, and in SQL if it is a function there */
	GpmlRefKind kind;
	GpmlTableTest test;
	const char *spelling; /* for people */
	bool function;		  /* written as a function in a query */
	int nvariables;		  /* how many it takes; GPML_SEVERAL for two or more */
	int kinds;			  /* the GpmlVariableKinds that they may have, as bits */
	bool member;		  /* may be a member of a GROUP */
	Oid type;
	bool yields; /* to a function of the user's that has its name, since 1.0 lacked it */
} GpmlRefForm;

#define GPML_SEVERAL (-1)

extern const GpmlRefForm *gpml_find_form(const char *name);
extern const GpmlRefForm *gpml_form_of(const GpmlRef *ref);
extern GpmlRef *gpml_make_ref(GpmlRefKind kind, GpmlTableTest test, List *variables);

/* For use in ereport(), about a call with wrong operands. */
extern int gpml_errhint_usage(const GpmlRefForm *form);

/* Checks what does not depend on the place, and fills in the type and the tables. */
extern GpmlRef *gpml_complete_ref(const GpmlAnalysis *analysis, GpmlRef *ref, int location);
extern void gpml_check_operands(const GpmlAnalysis *analysis, const GpmlRefForm *form,
								List *variables, int location);
extern GpmlRef *gpml_ref_to_property(const GpmlAnalysis *analysis, GpmlRefKind kind, int variable,
									 int property, int location);

/* As the references text and EXPLAIN have it after the dot. */
extern const char *gpml_property_spelling(const GpmlGraph *graph, int property);

/* The position of an equal reference in the list, to which it is appended if there is none. */
extern int gpml_share_ref(List **refs, GpmlRef *ref);

/* properties.c: these may give the query a copy of its graph; see hidden.h. */

/* Reads x.name, with the type that the variable's tables have in common. */
extern GpmlRef *gpml_property_ref(const GpmlAnalysis *analysis, GpmlRefKind kind, int variable,
								  const char *name, int location);

/* For PROPERTY_EXISTS: the index of any property that has this name. */
extern int gpml_require_property(const GpmlAnalysis *analysis, const char *name, int location);

/* Might a property of the variable get its type only because edges rule out some tables? */
extern bool gpml_types_need_edges(const GpmlAnalysis *analysis, int variable);

/* reftext.c */
extern char *gpml_write_refs(const GpmlAnalysis *analysis);

/* Fills analysis->refs.  ARGUMENT references are left without a type. */
extern void gpml_read_refs(GpmlAnalysis *analysis, const char *text);

/* compare.c: for checked expressions.  Returns whether it has changed them, and the references. */
extern bool gpml_rewrite_comparisons(GpmlAnalysis *analysis, List **slots, List **columns);

/* match.c: the first half of gpml_read_match().  The expressions are still those of the call. */
struct GpmlMatch;
extern GpmlAnalysis *gpml_check_match(const RangeTblFunction *call, struct GpmlMatch *match);

/* rules.c */

/* Checks an analysed expression, in which the Vars of entry 1 are the references. */
extern void gpml_check_expression(GpmlAnalysis *analysis, GpmlPlace *place, Node *expression);
extern void gpml_check_selectors(const GpmlAnalysis *analysis);

/* Checks a COST, and widens its path's cost_type to hold it. */
extern void gpml_note_cost(GpmlAnalysis *analysis, const GpmlPlace *place, Node *cost);

#endif
