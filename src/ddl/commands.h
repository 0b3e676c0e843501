/*
 * commands.h
 *		What the files that run DDL statements share.
 *
 * A definition is changed in memory, checked whole, and then stored by the
 * server's CREATE [OR REPLACE] VIEW.  Errors point into the statement's text.
 */
#ifndef GPML_COMMANDS_H
#define GPML_COMMANDS_H

#include "storage/lockdefs.h"

#include "catalog/definition.h"
#include "ddl/statement.h"

/* resolve.c: looks up the names in a parse tree, and fills in defaults. */

extern ParseState *gpml_ddl_parse_state(const char *text);

/* Appends GpmlElementDefs for the DdlElements, whose ends may be at earlier ones. */
extern List *gpml_resolve_elements(List *elements, List *additions, const char *text);

/* Appends GpmlLabelDefs for the DdlLabels to the element table. */
extern void gpml_resolve_labels(GpmlElementDef *element, List *labels, const char *text);

/* Returns GpmlPropertyDefs. */
extern List *gpml_resolve_properties(const GpmlElementDef *element, const DdlProperties *properties,
									 const char *text);

/* Finds an element table, which must be of this kind. */
extern GpmlElementDef *gpml_resolve_alias(List *elements, const DdlName *alias, bool is_edge,
										  const char *text);

/* alter.c */

/* Applies an ALTER statement to a definition, and returns the new one. */
extern List *gpml_alter_definition(List *elements, const DdlStatement *statement);

/* dependents.c: the caller holds the graph's exclusive lock. */

/* After the change: if any dependent is broken, raises an error, or for CASCADE drops it. */
extern void gpml_protect_dependents(List *dependents, const DdlStatement *statement);

/* Raises an error if an element table leads back to the graph, through any number of views. */
extern void gpml_refuse_recursion(Oid graph);

/* lending.c */

/*
 * After a change, raises an error if another role's stored query would now read
 * what the user cannot.  "before" is the view's former query, or NULL.
 */
extern void gpml_refuse_lending(Oid graph, const Query *before);

/* trigger.c */

/* Replaces a graph's view, and leaves it to the caller to call gpml_refuse_lending(). */
extern void gpml_replace_view(Oid graph, ViewStmt *statement, const char *text);

/* as_view.c */

/*
 * Finds and locks a graph, which the user must own unless the lock is
 * AccessShareLock.  If it is missing and may be, says so and returns InvalidOid.
 */
extern Oid gpml_lock_graph(const RangeVar *name, LOCKMODE lock, bool missing_ok, const char *text);

/* Runs a statement of the server's, with its checks, hooks and event triggers. */
extern void gpml_run_utility(Node *statement, const char *text);

/* Runs a DDL_AS_VIEW statement. */
extern void gpml_run_as_view(const DdlStatement *statement);

#endif
