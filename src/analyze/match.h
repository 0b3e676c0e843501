/*
 * match.h
 *		The bound form of a graph query, which views store.
 *
 * Both spellings of GRAPH_TABLE become this call during parse analysis:
 *
 *	gpml.match('bank'::regclass, 'MATCH (a WHERE $1)-[t]->{1,3}(b)',
 *			   EXISTS (SELECT slot, ..., column, ...
 *					   FROM gpml.bindings('references') AS b (r1 type, ...), gpml.rights),
 *			   argument, ...) AS t (name type, ...)
 *
 * The subquery is never run.  It keeps the SQL expressions where PostgreSQL
 * binds their names, tracks what they depend on and prints them in a dump.
 * The rewriter marks its entry for the empty table gpml.rights with the owner
 * of an enclosing view, which tells the planner whose privileges apply.  An
 * aggregate over group variables is a subquery over unnest() of a reference.
 *
 * In a view the subquery also has an entry for the graph, which is not printed;
 * complete.c says why.  It is never required.
 *
 * Anybody can write such a call, so gpml_read_match() trusts nothing in it.
 */
#ifndef GPML_MATCH_H
#define GPML_MATCH_H

#include "parser/parse_node.h"

#include "analyze/query.h"
#include "parser/source.h"

typedef struct GpmlMatch
{
	GpmlQuery *query;
	char *pattern;
	char *references;
	Oid role; /* whose privileges apply; InvalidOid for the current user */

	/*
	 * The expressions, as they stand in the subquery: a Var of its entry 1 is
	 * the reference numbered varattno - 1, and one of a higher level is an
	 * outer column.  Conditions are boolean, counts bigint, costs their path's
	 * cost_type, and columns of the types that the call declares.
	 */
	List *slots;
	List *columns;
	List *arguments; /* at the level of the call */
} GpmlMatch;

/*
 * Binds "MATCH ... COLUMNS (...)" in the standard form.  The ParseState is that
 * of the query in whose FROM the call will stand; outer columns, parameters and
 * PL/pgSQL variables are resolved through it.  Returns the call, with its
 * column list filled in.  If outer_names is not NULL, it receives a GpmlSource
 * for each outer name or parameter in the text, in the order of the text.
 */
extern RangeTblFunction *gpml_bind_match(ParseState *pstate, Oid graph, GpmlSource source,
										 List **outer_names);

/*
 * Binds a call of gpml.graph_table() that parse analysis had to leave, once the
 * planner knows its graph and text.  The result is rewritten.  A call that was
 * read from a catalog is bound under the path of fixed_path.h.
 */
extern RangeTblFunction *gpml_bind_late(const RangeTblFunction *call, Oid graph, const char *text);

/* Is the node a call of the extension's function with this name? */
extern bool gpml_calls(const Node *node, const char *name);

/* Decodes a call of gpml.match(), and checks it against every static rule and today's graph. */
extern GpmlMatch *gpml_read_match(const RangeTblFunction *call);

/* The same, with the parameters that are constant in this plan put in for bounds of quantifiers. */
struct PlannerInfo;
extern GpmlMatch *gpml_read_planned_match(struct PlannerInfo *root, const RangeTblFunction *call);

/* Assigns each expression in the list, in place, to the type that the call declares for it. */
extern void gpml_cast_columns(const RangeTblFunction *call, List *columns);

/* correlation.c: changes a statement in place, so that the planner can join more of its EXISTS. */
extern void gpml_expose_correlations(Query *statement);

/* Installs the hooks that bind calls of gpml.graph_table() when they are analysed or stored. */
extern void gpml_analyze_init(void);

#endif
