/*
 * match.c
 *		Lowers MATCH, OPTIONAL MATCH and CALL: a call for the pattern, joined on what is bound.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "catalog/definition.h"
#include "common/objects.h"
#include "lower/lower.h"
#include "parser/limits.h"

static Oid
find_graph(const GpmlRowFlow *flow, const RangeVar *name)
{
	ParseCallbackState position;
	Oid graph;

	setup_parser_errposition_callback(&position, flow->hooks, name->location);
	graph = RangeVarGetRelid(name, AccessShareLock, true);
	if (!OidIsValid(graph))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("property graph \"%s%s%s\" does not exist",
					   name->schemaname ? name->schemaname : "", name->schemaname ? "." : "",
					   name->relname));
	gpml_graph_get(graph);
	cancel_parser_errposition_callback(&position);
	return graph;
}

static void
count_pattern(GpmlBinder *binder)
{
	while (binder->enclosing != NULL)
		binder = binder->enclosing;
	if (++binder->nmatches > GPML_MAX_MATCHES)
		ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX),
				errmsg("graph query has too many patterns"),
				errdetail("The limit is %d, with those in braces.", GPML_MAX_MATCHES));
}

/* A left join has a level to itself, with its input on the left. */
GpmlBinder *
gpml_add_pattern(GpmlRowFlow *flow, GpmlAnalysis *analysis, bool optional)
{
	GpmlBinder *pattern = palloc(sizeof(GpmlBinder));
	ErrorContextCallback advice;

	if (optional && !gpml_level_is_empty(flow->level))
		gpml_next_level(flow);
	*pattern = (GpmlBinder){
		.whole = flow->binder->whole, .macros = flow->script->macros, .inherits = true};
	count_pattern(flow->binder);
	gpml_open_binder(pattern, flow->level->pstate, analysis);
	Assert(pattern->enclosing == flow->binder);
	gpml_push_advice(&advice, pattern);
	gpml_bind_slots(pattern);
	error_context_stack = advice.previous;
	gpml_add_outlet(flow, pattern, optional);
	return pattern;
}

void
gpml_end_pattern(GpmlRowFlow *flow, bool optional)
{
	if (!optional)
		return;
	gpml_join_left(flow->level);
	gpml_next_level(flow);
}

/* An ELEMENT_ID names a table by its alias, so across graphs the planner must compare rows. */
void
gpml_join_on_ids(GpmlRowFlow *flow, Node *own, Node *bound, bool same_graph)
{
	OpExpr *equal_ids = (OpExpr *) make_opclause(TextEqualOperator, BOOLOID, false, (Expr *) own,
												 (Expr *) bound, InvalidOid, DEFAULT_COLLATION_OID);

	set_opfuncid(equal_ids);
	gpml_add_condition(
		flow->level, same_graph
						 ? (Node *) equal_ids
						 : (Node *) makeFuncExpr(gpml_require_object(gpml_function_oid("same_row")),
												 BOOLOID, equal_ids->args, InvalidOid,
												 DEFAULT_COLLATION_OID, COERCE_EXPLICIT_CALL));
}

static int
declared_at(const GpmlAnalysis *analysis, int variable)
{
	List *scopes = analysis->declarations[variable].scopes;
	const GpmlScope *scope = scopes != NIL ? linitial(scopes) : NULL;

	if (scope == NULL)
		return -1;
	return scope->pattern != NULL
			   ? scope->pattern->location
			   : ((GpmlPath *) list_nth(analysis->query->paths, scope->path))->location;
}

static const char *
describe(const GpmlVariable *variable, bool is_group)
{
	if (variable->kind != GPML_VAR_VERTEX && variable->kind != GPML_VAR_EDGE)
		return "a path";
	if (is_group)
		return "a group variable";
	return variable->kind == GPML_VAR_EDGE ? "an edge" : "a vertex";
}

/* In an aggregate over a group, its variable stands for one member. */
static const char *
describe_bound(GpmlFound bound)
{
	const GpmlBinder *owner = bound.binder;

	if (owner != NULL && owner->analysis->query->variables[bound.variable].kind == GPML_VAR_OUTPUT)
		return "a value";
	if (owner != NULL)
		return describe(&owner->analysis->query->variables[bound.variable],
						owner->aggregate == NULL &&
							gpml_is_group(owner->analysis, owner->place, bound.variable));
	if (bound.name->is_element)
		return bound.name->is_edge ? "an edge" : "a vertex";
	return exprType(bound.name->value.expression) == JSONBOID ? NULL : "a value";
}

static void
check_join(const GpmlRowFlow *flow, const GpmlName *own, GpmlFound bound, int location)
{
	const GpmlVariable *variable = &own->owner->analysis->query->variables[own->variable];
	const char *here = describe(variable, variable->depth > 0);
	const char *before = describe_bound(bound);

	if (!own->is_element || (before != NULL && strcmp(here, before) != 0))
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_ALIAS),
				errmsg("cannot join on \"%s\", which is %s here and %s before", own->name, here,
					   before != NULL ? before : "a value"),
				errhint("Give one of them another name."),
				parser_errposition(flow->hooks, location));
	if (variable->conditional || variable->iterator)
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_ALIAS),
				errmsg("cannot join on conditional variable \"%s\"", own->name),
				errdetail("This pattern may leave it unbound."),
				errhint("Give it another name, and compare the two in WHERE."),
				parser_errposition(flow->hooks, location));
}

static Oid
graph_of(GpmlFound bound)
{
	return bound.binder != NULL ? bound.binder->analysis->query->graph->relid : bound.name->graph;
}

/*
 * The labels decide the types of the properties, so the declaration that has the narrower ones
 * gives the element from now on.  If neither has, it is fetched with both where it is needed.
 */
static void
narrow(GpmlRowFlow *flow, GpmlName *name, const GpmlName *own)
{
	const GpmlGraph *graph = own->owner->analysis->query->graph;
	bool own_is_wider = gpml_adds_labels(graph, own->is_edge, own->labels, name->labels);
	bool earlier_is_wider = gpml_adds_labels(graph, own->is_edge, name->labels, own->labels);
	GpmlLabelExpr *both = gpml_both_labels(name->labels, own->labels);

	name->nullable = false;
	if (!own_is_wider && (earlier_is_wider || name->kind == GPML_NAME_ELEMENT))
		*name = *own;
	else if (earlier_is_wider)
	{
		name->value = (GpmlValue){flow->level, gpml_name_id(flow, own, -1)};
		name->kind = GPML_NAME_ELEMENT;
		name->owner = NULL;
		name->labels = both;
	}
}

static void
join_variable(GpmlRowFlow *flow, GpmlName *own, GpmlFound bound, bool optional, int location)
{
	bool is_value = bound.binder == NULL && !bound.name->is_element;
	Node *id;

	check_join(flow, own, bound, location);
	id = gpml_found_id(flow, bound, location);
	gpml_join_on_ids(flow, gpml_name_id(flow, own, location),
					 is_value ? gpml_jsonb_member(id, "id") : id,
					 is_value || graph_of(bound) == own->graph);
	if (optional)
		return;
	if (bound.scope != flow->binder)
		flow->names = lappend(flow->names, own);
	else if (is_value || graph_of(bound) != own->graph)
		*gpml_flow_name(flow, own->name, location) = *own;
	else
		narrow(flow, gpml_flow_name(flow, own->name, location), own);
}

static void
declare_variables(GpmlRowFlow *flow, GpmlBinder *pattern, bool optional)
{
	const GpmlAnalysis *analysis = pattern->analysis;

	for (int i = 0; i < analysis->query->nvariables; i++)
	{
		int location = declared_at(analysis, i);
		GpmlName *own;
		GpmlFound bound;

		if (analysis->query->variables[i].name == NULL)
			continue;
		own = gpml_name_variable(pattern, i);
		if (analysis->query->variables[i].kind == GPML_VAR_OUTPUT)
		{
			gpml_declare(
				flow, gpml_make_value(own->name, flow->level, gpml_name_value(flow, own, location)),
				location);
			continue;
		}
		own->nullable |= optional;
		bound = gpml_find_bound(flow, own->name, location);
		if (bound.scope != NULL)
			join_variable(flow, own, bound, optional, location);
		else
			gpml_declare(flow, own, location);
	}
}

static bool
is_in_count(const GpmlAnalysis *analysis, const GpmlToken *token)
{
	for (int i = 0; i < analysis->query->nslots; i++)
		if (analysis->places[i].kind == GPML_PLACE_COUNT &&
			analysis->places[i].slot->start == token->start)
			return true;
	return false;
}

/* The tokens that name what the pattern declares again.  It then needs only the earlier id. */
static List *
redeclarations(const GpmlRowFlow *flow, const GpmlAnalysis *analysis, GpmlStretch stretch)
{
	List *tokens = NIL;

	for (const GpmlToken *token = stretch.first; token != stretch.after; token++)
	{
		const GpmlName *name = token->name != NULL && gpml_find_variable(analysis, token->name) >= 0
								   ? gpml_flow_name(flow, token->name, token->start)
								   : NULL;

		if (name != NULL && name->kind != GPML_NAME_VARIABLE && name->graph == flow->graph &&
			!is_in_count(analysis, token))
			tokens = lappend(tokens, unconstify(GpmlToken *, token));
	}
	return tokens;
}

/* Such a WHERE is a join clause, where inside the call it would make the call lateral. */
static bool
reads_earlier(GpmlRowFlow *flow, const GpmlAnalysis *analysis, GpmlStretch where)
{
	for (const GpmlToken *token = where.first; token != where.after; token++)
		if (token->name != NULL && token[-1].kind != '.' &&
			gpml_find_variable(analysis, token->name) < 0 &&
			gpml_find_bound(flow, token->name, token->start).scope != NULL)
			return true;
	return false;
}

static GpmlAnalysis *
analyze(GpmlRowFlow *flow, List *matches, bool with_where)
{
	GpmlStatement *statement = gpml_parse_matches(flow->script, matches, with_where);

	gpml_inherit_labels(flow, statement);
	return gpml_analyze_statement(flow->graph, statement);
}

/* Collects the MATCHes that can be one with the first.  Returns the index after the last. */
static int
gather(GpmlRowFlow *flow, List *clauses, int index, List **matches, GpmlAnalysis **analysis)
{
	const GpmlClause *first = list_nth(clauses, index++);

	*matches = list_make1(unconstify(GpmlClause *, first));
	*analysis = analyze(flow, *matches, false);
	for (int i = index;
		 first->kind == GPML_CLAUSE_MATCH && !first->optional && i < list_length(clauses); i++)
	{
		GpmlClause *next = list_nth(clauses, i);

		if (next->kind == GPML_CLAUSE_FILTER)
			continue;
		if (next->kind != GPML_CLAUSE_MATCH || next->optional || next->graph != NULL ||
			!gpml_can_merge(*analysis, (GpmlStretch){first->all.first, next->all.first},
							analyze(flow, list_make1(next), false), next))
			break;
		*matches = lappend(*matches, next);
		*analysis = analyze(flow, *matches, false);
		index = i + 1;
	}
	return index;
}

int
gpml_lower_match(GpmlRowFlow *flow, List *clauses, int index)
{
	const GpmlClause *first = list_nth(clauses, index);
	const GpmlClause *last;
	GpmlAnalysis *analysis;
	GpmlBinder *pattern;
	GpmlStretch span;
	List *matches;
	bool own_where;
	int end;

	if (first->graph != NULL)
		flow->graph = find_graph(flow, first->graph);
	end = gather(flow, clauses, index, &matches, &analysis);
	last = llast(matches);
	span = (GpmlStretch){first->all.first, last->all.after};
	own_where = last->where.first != NULL && last->kind == GPML_CLAUSE_MATCH &&
				!reads_earlier(flow, analysis, last->where);
	if (own_where)
		analysis = analyze(flow, matches, true);
	for (int i = index; i < end; i++)
	{
		const GpmlClause *clause = list_nth(clauses, i);
		GpmlStretch outside = clause->kind == GPML_CLAUSE_FILTER ? clause->body : clause->where;

		if (clause != last || !own_where)
			gpml_fetch_mentioned(flow, outside, NIL);
	}
	gpml_fetch_mentioned(flow, span, redeclarations(flow, analysis, span));

	pattern = gpml_add_pattern(flow, analysis, first->optional);
	if (gpml_adviser != NULL)
		gpml_adviser->on_match(pattern, pattern->whole);
	declare_variables(flow, pattern, first->optional);
	flow->latest = pattern;
	for (int i = index; i < end; i++)
	{
		const GpmlClause *clause = list_nth(clauses, i);
		bool is_filter = clause->kind == GPML_CLAUSE_FILTER;
		GpmlStretch outside = is_filter ? clause->body : clause->where;

		if (outside.first == NULL || (clause == last && own_where))
			continue;

		/* The join may have left an element to be fetched. */
		if (!first->optional)
			gpml_fetch_mentioned(flow, outside, NIL);
		gpml_lower_condition(flow, outside, is_filter ? "FILTER" : "WHERE");
	}
	gpml_end_pattern(flow, first->optional);
	return end;
}
