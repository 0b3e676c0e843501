/*
 * binder.h
 *		Analyses the SQL expressions of a graph query.
 *
 * PostgreSQL's parse analysis does the work, in a ParseState of the binder's
 * own.  Hooks there turn whatever reads the graph into a Var of entry 1, the
 * call of gpml.bindings(), which gets its columns at the end.
 *
 * There is no hook for function calls or predicates.  So each that may read the
 * graph is first replaced, in the raw tree, by a marker: a ColumnRef that no
 * user can write.  The hook then decides, knowing which names are in scope.
 */
#ifndef GPML_BINDER_H
#define GPML_BINDER_H

#include "analyze/analysis.h"
#include "analyze/match.h"
#include "bind/stored.h"

typedef struct GpmlHooks
{
	PreParseColumnRefHook pre_column;
	PostParseColumnRefHook post_column;
	ParseParamRefHook parameter;
	CoerceParamHook coerce_parameter;
	void *state;
} GpmlHooks;

/* An aggregate over group variables, while its arguments are analysed. */
typedef struct GpmlAggregate
{
	ParseState *pstate; /* of the subquery whose entry 1 has a row for each iteration */
	List *members;		/* GpmlRefs: the columns of that entry */
} GpmlAggregate;

typedef struct GpmlBinder
{
	GpmlAnalysis *analysis;
	ParseState *pstate;
	GpmlHooks outer;
	struct GpmlBinder *enclosing; /* of the pattern in which this one stands, or NULL */
	GpmlPlace *place;			  /* of the expression at hand */
	GpmlAggregate *aggregate;	  /* the innermost, or NULL */
	int naggregates;			  /* so far */
	List *slots;				  /* the expressions of those bound so far */
	List *markers;				  /* GpmlMarkers */
	List *outer_names;			  /* GpmlSources, in no order */

	/* the function form */
	const RangeTblFunction *call; /* of gpml.graph_table(); NULL in the standard form */
	List *arguments;			  /* those of its arguments that references read */
} GpmlBinder;

/* What a marker stands for: one of the first three. */
typedef struct GpmlMarker
{
	Node *raw; /* a call, an aggregate of SQL/JSON, or || between two names */
	GpmlPredicate *predicate;
	const GpmlSlot *entry; /* the left side of this entry of a property map */
	bool aggregate;		   /* the raw node may be one */
} GpmlMarker;

/* A variable that a name stands for.  It may belong to an enclosing pattern. */
typedef struct GpmlFound
{
	GpmlBinder *binder; /* NULL if the name is no variable */
	int variable;
} GpmlFound;

/* What a later stage has to say about a query as it is bound.  See advice/advice.h. */
typedef struct GpmlAdviser
{
	/* An error context callback, which takes the binder. */
	void (*on_error)(void *binder);

	/*
	 * Once a MATCH is bound.  "whole" is all of its graph query.  A nested GRAPH_TABLE has
	 * "own_names", and EXISTS { } has not.
	 */
	void (*on_match)(const GpmlBinder *binder, GpmlSource whole, bool own_names);
} GpmlAdviser;

/* bind.c: NULL until that stage sets it. */
extern const GpmlAdviser *gpml_adviser;

/* bind.c: binds a call of gpml.graph_table(), whose text is given. */
extern RangeTblFunction *gpml_bind_call(ParseState *pstate, const RangeTblFunction *call, Oid graph,
										const char *text);

/*
 * hook.c: binds a stored tree in place, and returns whether it changed.  Names are looked up in
 * the fixed path of the object that inherited the tree, or in the current path if that is NULL.
 */
extern bool gpml_bind_tree(Node *tree, const GpmlStored *inherited_by);

/* complete.c: changes a stored tree in place, and returns whether it did. */
extern bool gpml_complete_stored(Node *tree, bool is_view);

/* rebind.c */
extern void gpml_rebind_init(void);

/* run.c */
extern void gpml_refuse_variadic(const Node *call);

/* names.c */
extern void gpml_install_hooks(GpmlBinder *binder);
extern GpmlFound gpml_lookup_name(GpmlBinder *binder, ParseState *pstate, const char *name,
								  bool bare, int location);

/* The variable that a raw x, x.name or x.* starts with. */
extern GpmlFound gpml_lookup_column(GpmlBinder *binder, ParseState *pstate, Node *node);

/* The Var that reads a reference of the owner, for an expression analysed in pstate. */
extern Node *gpml_read_ref(GpmlBinder *owner, ParseState *pstate, GpmlRef *ref, int location);

/* Notes that the text from here to there is an outer name for each binder inside the owner. */
extern void gpml_note_outer_name(GpmlBinder *binder, const GpmlBinder *owner, int start, int end);

/* markers.c */
extern Node *gpml_make_marker(GpmlBinder *binder, GpmlMarker marker, const char *name,
							  int location);
extern const GpmlMarker *gpml_as_marker(const GpmlBinder *binder, const Node *node);
extern void gpml_place_markers(GpmlBinder *binder, Node *raw, List *predicates);
extern Node *gpml_bind_marker(GpmlBinder *binder, ParseState *pstate, const GpmlMarker *marker);

/* The name of a function called without a schema, or "". */
extern const char *gpml_call_name(const FuncCall *call);
extern bool gpml_is_plain_call(const FuncCall *call);

/* aggregate.c: returns NULL unless the raw node is an aggregate over group variables of *owner. */
extern Node *gpml_bind_aggregate(GpmlBinder *binder, ParseState *pstate, Node *raw,
								 GpmlBinder **owner);

/* star.c: the indexes of the properties that x.* stands for, once the slots are bound. */
extern List *gpml_all_properties(const GpmlBinder *binder, int variable);

/* nodes.c */

/* The call as unnest(ARRAY(SELECT ROW(...) FROM call)), which may stand in ROWS FROM. */
extern RangeTblFunction *gpml_wrap_call(RangeTblFunction *call);

/* Adds an entry for a function in FROM.  gpml_set_function() completes it. */
extern void gpml_add_function_entry(ParseState *pstate, const char *alias);
extern void gpml_set_function(ParseState *pstate, FuncExpr *function, const char *prefix,
							  List *refs);
extern Query *gpml_make_select(ParseState *pstate, List *targets);
extern Node *gpml_make_sublink(ParseState *pstate, SubLinkType type, Query *query);
extern void gpml_add_column(RangeTblFunction *function, char *name, Oid type, int32 typmod,
							Oid collation);

#endif
