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
#include "parser/script.h"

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
	GpmlSource whole;			  /* the text of its GRAPH_TABLE */
	GpmlStretch macros;

	/* statements; see lower/README */
	struct GpmlRowFlow *flow;  /* set if this binds statements; its own pattern is then empty */
	struct GpmlOutlet *outlet; /* set once later statements read this pattern */
	bool inherits;			   /* a name that it declares again is that of the enclosing binder */
	int nmatches;			   /* in the outermost binder: those of all statements so far */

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
	GpmlBinder *scope;			 /* in which the name was found, or NULL */
	const struct GpmlName *name; /* if that binds statements */
} GpmlFound;

/* What a later stage has to say about a query as it is bound.  See advice/advice.h. */
typedef struct GpmlAdviser
{
	/* An error context callback, which takes the binder. */
	void (*on_error)(void *binder);

	/* Once a MATCH is bound.  "whole" is all of its graph query. */
	void (*on_match)(const GpmlBinder *binder, GpmlSource whole);
} GpmlAdviser;

/* bind.c: NULL until that stage sets it. */
extern const GpmlAdviser *gpml_adviser;

/* bind.c: makes the ParseState and installs the hooks. */
extern void gpml_open_binder(GpmlBinder *binder, ParseState *parent, GpmlAnalysis *analysis);
extern void gpml_push_advice(ErrorContextCallback *callback, GpmlBinder *binder);
extern void gpml_bind_slots(GpmlBinder *binder);
extern Node *gpml_resolve_unknown(GpmlBinder *binder, Node *value, Oid type);
extern Node *gpml_finish_expression(GpmlBinder *binder, Node *value);

/* The type for a literal in this column of the result. */
extern Oid gpml_declared_type(const GpmlBinder *binder, int column);

/* The column list for these results, which in the function form is the caller's. */
extern RangeTblFunction *gpml_describe_result(const GpmlBinder *binder, List *values, List *names);

/* The call of gpml.match().  gpml_list_refs() completes it, once no more references are read. */
extern Node *gpml_make_match(GpmlBinder *binder, ParseState *parent, List *columns);
extern void gpml_list_refs(GpmlBinder *binder);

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

/* Raises the error for a name that is no variable here. */
pg_noreturn extern void gpml_refuse_name(const GpmlBinder *binder, const char *name, int location);

/* How many queries lie between the two. */
extern int gpml_levels_between(const ParseState *inner, const ParseState *outer);

/* What the raw x or x.name is, given the variable. */
extern Node *gpml_read_variable(GpmlFound found, ParseState *pstate, const ColumnRef *column);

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

/* A call of one of the extension's functions that return rows, and a graph as an argument. */
extern FuncExpr *gpml_make_call(const char *name, List *arguments);
extern Node *gpml_make_graph(Oid graph);

/* The object, unless it is InvalidOid because the extension is missing or out of date. */
extern Oid gpml_require_object(Oid object);

/* The EXISTS subquery of a call of gpml.match() or gpml.statements(). */
extern SubLink *gpml_call_link(const RangeTblFunction *call);

/* Adds an entry for a function in FROM.  gpml_set_function() completes it. */
extern void gpml_add_function_entry(ParseState *pstate, const char *alias);
extern void gpml_set_function(ParseState *pstate, FuncExpr *function, const char *prefix,
							  List *refs);
extern Query *gpml_make_select(ParseState *pstate, List *targets);
extern Node *gpml_make_sublink(ParseState *pstate, SubLinkType type, Query *query);
extern void gpml_add_column(RangeTblFunction *function, char *name, Oid type, int32 typmod,
							Oid collation);

/* The binder leaves statements to src/lower, which calls it back for each pattern. */

/* The call of gpml.statements() for a script that has parts. */
extern RangeTblFunction *gpml_lower_script(GpmlBinder *binder, ParseState *parent, Oid graph,
										   const GpmlScript *script);

/* EXISTS { } or COUNT { }, given its first word. */
extern Node *gpml_lower_braces(GpmlBinder *enclosing, ParseState *pstate, const GpmlToken *word);

/* These take a binder that has a flow. */
extern GpmlFound gpml_find_in_flow(GpmlBinder *binder, const char *name, int location);
extern List *gpml_names_in_flow(const GpmlBinder *binder, const char *missing, int location);
extern Node *gpml_read_value(GpmlFound found, ParseState *pstate, const ColumnRef *column);
extern Node *gpml_read_argument(GpmlBinder *binder, ParseState *pstate, int number, int location);
extern Node *gpml_bind_in_flow(GpmlBinder *binder, const GpmlMarker *aggregate);
extern GpmlBinder *gpml_latest_match(const GpmlBinder *binder, const GpmlRef *ref, int location);

/* And these one that has an outlet. */
extern Node *gpml_read_outlet(GpmlBinder *owner, ParseState *pstate, GpmlRef *ref, int location);

#endif
