/*
 * variables.c
 *		Finds a pattern's variables, and checks how it is put together.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "miscadmin.h"

#include "analyze/analysis.h"
#include "analyze/invocation.h"
#include "common/compat.h"

static const char *const kind_names[] = {
	[GPML_VAR_VERTEX] = "a vertex",	  [GPML_VAR_EDGE] = "an edge",	   [GPML_VAR_PATH] = "a path",
	[GPML_VAR_SUBPATH] = "a subpath", [GPML_VAR_OUTPUT] = "an output",
};

typedef struct ScopedName
{
	const char *text;
	int use; /* of the macro to which it is local, or 0 */
} ScopedName;

typedef struct NamedVariable
{
	ScopedName name;
	int variable;
	char status;
} NamedVariable;

#define SH_PREFIX names
#define SH_ELEMENT_TYPE NamedVariable
#define SH_KEY_TYPE ScopedName
#define SH_KEY name
#define SH_HASH_KEY(table, key)                                                                    \
	(hash_bytes((const unsigned char *) (key).text, (int) strlen((key).text)) ^                    \
	 murmurhash32((key).use))
#define SH_EQUAL(table, a, b) ((a).use == (b).use && strcmp((a).text, (b).text) == 0)
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

static int
find_name(const GpmlAnalysis *analysis, ScopedName name)
{
	const NamedVariable *found = names_lookup(analysis->names, name);

	CHECK_FOR_INTERRUPTS();
	return found == NULL ? -1 : found->variable;
}

int
gpml_find_variable(const GpmlAnalysis *analysis, const char *name)
{
	return find_name(analysis, (ScopedName){name, 0});
}

int
gpml_find_variable_at(const GpmlAnalysis *analysis, const GpmlPlace *place, const char *name)
{
	int use = place != NULL && place->slot != NULL ? place->slot->use : 0;
	int local = use > 0 ? find_name(analysis, (ScopedName){name, use}) : -1;

	/* A call does not see what it yields. */
	return local >= 0 || (use > 0 && analysis->statement->call != NULL)
			   ? local
			   : gpml_find_variable(analysis, name);
}

const char *
gpml_variable_name(const GpmlVariable *variable)
{
	return variable->name ? variable->name : variable->local_name ? variable->local_name : "";
}

int
gpml_require_variable(const GpmlAnalysis *analysis, const char *name, int location)
{
	int variable = gpml_find_variable(analysis, name);
	List *names = NIL;

	if (variable >= 0)
		return variable;
	for (int i = 0; i < analysis->query->nvariables; i++)
		if (analysis->query->variables[i].name != NULL)
			names = lappend(names, analysis->query->variables[i].name);
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
			errmsg("variable \"%s\" is not declared in the pattern", name),
			gpml_errdetail_call_variable(analysis, name), gpml_errhint_nearest(name, names),
			gpml_errposition(analysis->text, location));
}

int
gpml_shared_depth(const GpmlScope *a, const GpmlScope *b)
{
	a = a == NULL ? NULL : a->quantifier;
	b = b->quantifier;
	while (a != NULL && b != NULL && a != b)
	{
		if (a->depth > b->depth)
			a = a->parent->quantifier;
		else
			b = b->parent->quantifier;
	}
	return a == b && a != NULL ? a->depth : 0;
}

int
gpml_visible_depth(const GpmlAnalysis *analysis, const GpmlPlace *place, int variable)
{
	int depth = 0;
	ListCell *cell;

	Assert(variable >= 0 && variable < analysis->query->nvariables);
	CHECK_FOR_INTERRUPTS();
	if (place->scope == NULL || place->scope->depth == 0 ||
		analysis->query->variables[variable].depth == 0)
		return 0;
	foreach(cell, analysis->declarations[variable].scopes)
		depth = Max(depth, gpml_shared_depth(place->scope, lfirst(cell)));
	return depth;
}

static void
check_redeclaration(const GpmlAnalysis *analysis, const GpmlVariable *variable,
					GpmlVariableKind kind, const GpmlScope *scope, int location)
{
	if (variable->kind != kind)
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_ALIAS),
				errmsg("variable \"%s\" is declared both as %s and as %s",
					   gpml_variable_name(variable), kind_names[variable->kind], kind_names[kind]),
				gpml_errposition(analysis->text, location));
	if (kind == GPML_VAR_PATH || kind == GPML_VAR_SUBPATH || scope == NULL)
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_ALIAS),
				errmsg("variable \"%s\" is declared more than once", gpml_variable_name(variable)),
				gpml_errposition(analysis->text, location));
	if (variable->depth != scope->depth)
		ereport(
			ERROR, errcode(ERRCODE_DUPLICATE_ALIAS),
			errmsg(
				"group variable \"%s\" is declared again under a different number of quantifiers",
				gpml_variable_name(variable)),
			errhint("Give one of them another name."), gpml_errposition(analysis->text, location));
}

/* The scope is NULL for an iterator. */
static int
declare(GpmlAnalysis *analysis, char *name, GpmlVariableKind kind, GpmlScope *scope, int location)
{
	GpmlQuery *query = analysis->query;
	const GpmlPattern *pattern = scope != NULL ? scope->pattern : NULL;
	ScopedName key = {name, pattern != NULL ? pattern->use : 0};
	int index = name == NULL ? -1 : find_name(analysis, key);

	if (index >= 0)
		check_redeclaration(analysis, &query->variables[index], kind, scope, location);
	else
	{
		bool found;

		index = query->nvariables++;
		if (name != NULL)
			names_insert(analysis->names, key, &found)->variable = index;
		query->variables[index] = (GpmlVariable){.name = key.use == 0 ? name : NULL,
												 .local_name = key.use == 0 ? NULL : name,
												 .backwards = pattern != NULL && pattern->backwards,
												 .kind = kind,
												 .depth = scope == NULL ? 0 : scope->depth,
												 .iterator = scope == NULL};
	}
	if (scope != NULL)
	{
		analysis->declarations[index].scopes = lappend(analysis->declarations[index].scopes, scope);
		scope->declared = bms_add_member(scope->declared, index);
		scope->certain = bms_add_member(scope->certain, index);
	}
	return index;
}

int
gpml_declare_output(GpmlAnalysis *analysis, char *name, int location)
{
	int variable = declare(analysis, name, GPML_VAR_OUTPUT, NULL, location);

	analysis->query->variables[variable].iterator = false;
	return variable;
}

static int
latest_declaration(const GpmlAnalysis *analysis, int variable)
{
	return ((GpmlScope *) llast(analysis->declarations[variable].scopes))->pattern->location;
}

/* Adds a part that matches together with what the whole holds so far. */
static void
join_scopes(const GpmlAnalysis *analysis, GpmlScope *whole, const GpmlScope *part)
{
	foreach_member(index, part->declared)
	{
		const GpmlVariable *variable = &analysis->query->variables[index];

		if (!bms_is_member(index, whole->declared) ||
			(bms_is_member(index, whole->certain) && bms_is_member(index, part->certain)))
			continue;
		if (variable->depth > whole->depth)
			ereport(
				ERROR, errcode(ERRCODE_DUPLICATE_ALIAS),
				errmsg("cannot join on group variable \"%s\"", gpml_variable_name(variable)),
				errdetail("It is declared under a quantifier, and again outside that quantifier."),
				errhint("Give one of them another name."),
				gpml_errposition(analysis->text, latest_declaration(analysis, index)));
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_ALIAS),
				errmsg("cannot join on conditional variable \"%s\"", gpml_variable_name(variable)),
				errdetail("A union or a question mark may leave it unbound."),
				errhint("Give one of them another name, and compare their ELEMENT_IDs."),
				gpml_errposition(analysis->text, latest_declaration(analysis, index)));
	}
	whole->declared = bms_add_members(whole->declared, part->declared);
	whole->certain = bms_add_members(whole->certain, part->certain);
	whole->may_be_empty &= part->may_be_empty;
}

static void
unite_scopes(GpmlAnalysis *analysis, GpmlScope *whole, const GpmlScope *branch)
{
	foreach_member(index, branch->declared)
		analysis->declarations[index].alternatives |= bms_is_member(index, whole->declared);
	whole->declared = bms_add_members(whole->declared, branch->declared);
	whole->certain = bms_int_members(whole->certain, branch->certain);
	whole->may_be_empty |= branch->may_be_empty;
}

/* Ends an iteration, or the whole match: what it may leave unbound is conditional. */
static void
mark_conditionals(GpmlQuery *query, const GpmlScope *scope)
{
	foreach_member(index, scope->declared)
		if (query->variables[index].depth == scope->depth && !bms_is_member(index, scope->certain))
			query->variables[index].conditional = true;
}

static void
set_place(GpmlAnalysis *analysis, const GpmlSlot *slot, GpmlPlaceKind kind, const GpmlScope *scope)
{
	if (slot != NULL)
		analysis->places[slot->number] = (GpmlPlace){kind, slot, scope};
}

static void
place_slots(GpmlAnalysis *analysis, const GpmlScope *scope)
{
	const GpmlPath *path = list_nth(analysis->query->paths, scope->path);
	const GpmlSlot *cost = scope->pattern->cost;
	ListCell *cell;

	foreach(cell, scope->pattern->conditions)
		set_place(analysis, lfirst(cell), GPML_PLACE_CONDITION, scope);
	set_place(analysis, cost, GPML_PLACE_COST, scope);
	set_place(analysis, scope->pattern->min_slot, GPML_PLACE_COUNT, NULL);
	set_place(analysis, scope->pattern->max_slot, GPML_PLACE_COUNT, NULL);
	if (scope->pattern->min_slot != NULL || scope->pattern->max_slot != NULL)
		analysis->bounded = lappend(analysis->bounded, scope->pattern);
	if (cost != NULL && path->prefix.selector != GPML_SELECT_CHEAPEST)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("COST is allowed only under a CHEAPEST selector"),
				errhint("Begin the path pattern with ANY CHEAPEST, ALL CHEAPEST or CHEAPEST k."),
				gpml_errposition(analysis->text, cost->start));
}

static void
enter_element(GpmlAnalysis *analysis, GpmlScope *scope)
{
	GpmlPattern *element = scope->pattern;
	bool edge = element->kind == GPML_EDGE;
	GpmlVariable *variable;

	element->variable = declare(analysis, element->name, edge ? GPML_VAR_EDGE : GPML_VAR_VERTEX,
								scope, element->location);
	element->tables = gpml_tables_of_kind(analysis->query->graph, edge);
	if (element->labels != NULL)
		element->tables = gpml_tables_with_labels(analysis, element->labels, element->tables);
	variable = &analysis->query->variables[element->variable];
	variable->tables = bms_add_members(variable->tables, element->tables);
	scope->may_be_empty = !edge;
}

static void
leave_repeat(GpmlAnalysis *analysis, GpmlScope *scope)
{
	const GpmlPattern *repeat = scope->pattern;
	const GpmlPath *path = list_nth(analysis->query->paths, scope->path);
	bool unbounded = repeat->max == GPML_UNBOUNDED && !scope->restricted;

	if (scope->may_be_empty)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("quantified pattern can match without an edge"),
				errdetail("Each iteration must take at least one edge."),
				gpml_errposition(analysis->text, repeat->location));
	if (unbounded && path->prefix.selector == GPML_SELECT_ALL)
		ereport(
			ERROR, errcode(ERRCODE_SYNTAX_ERROR),
			errmsg("unbounded quantifier needs a restrictor or a selector"),
			errdetail("A cycle in the graph would give infinitely many matches."),
			errhint(
				"Give it an upper bound, or begin the path pattern with TRAIL, ACYCLIC, SIMPLE or a selector such as ANY SHORTEST."),
			gpml_errposition(analysis->text, repeat->location));
	mark_conditionals(analysis->query, scope);
	scope->certain = NULL;
	scope->may_be_empty = repeat->min == 0;
	scope->unbounded |= unbounded;
}

static GpmlScope *
make_scope(GpmlScope *parent, GpmlPattern *pattern)
{
	GpmlScope *scope = palloc(sizeof(GpmlScope));
	bool repeat = pattern->kind == GPML_REPEAT;

	*scope = (GpmlScope){.parent = parent,
						 .pattern = pattern,
						 .path = parent->path,
						 .root = parent->root,
						 .quantifier = repeat ? scope : parent->quantifier,
						 .depth = parent->depth + repeat,
						 .restricted = parent->restricted || pattern->mode != GPML_WALK,
						 .may_be_empty = true};
	return scope;
}

static GpmlScope *
analyze_pattern(GpmlAnalysis *analysis, GpmlScope *parent, GpmlPattern *pattern)
{
	GpmlScope *scope = make_scope(parent, pattern);
	bool branches = pattern->kind == GPML_UNION || pattern->kind == GPML_MULTISET;
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	scope->first = analysis->nscopes++;
	if (pattern->kind == GPML_NODE || pattern->kind == GPML_EDGE)
		enter_element(analysis, scope);
	else if (pattern->name != NULL)
		pattern->variable =
			declare(analysis, pattern->name, GPML_VAR_SUBPATH, scope, pattern->location);
	place_slots(analysis, scope);
	foreach(cell, pattern->children)
	{
		GpmlScope *child = analyze_pattern(analysis, scope, lfirst(cell));

		if (branches && foreach_current_index(cell) > 0)
			unite_scopes(analysis, scope, child);
		else
			join_scopes(analysis, scope, child);
	}
	if (pattern->kind == GPML_REPEAT)
		leave_repeat(analysis, scope);
	else if (pattern->kind == GPML_OPTIONAL)
	{
		scope->certain = NULL;
		scope->may_be_empty = true;
	}
	parent->unbounded |= scope->unbounded;
	scope->last = analysis->nscopes - 1;
	return scope;
}

static void
apply_keep(const GpmlAnalysis *analysis, GpmlPrefix *prefix)
{
	const GpmlPrefix *keep = analysis->statement->keep;
	GpmlMode mode = keep->mode == GPML_WALK ? prefix->mode : keep->mode;

	if (prefix->selector != GPML_SELECT_ALL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("path pattern with a selector cannot be combined with KEEP"),
				gpml_errposition(analysis->text, prefix->location));
	if (prefix->mode != GPML_WALK && prefix->mode != mode)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("path mode differs from that of KEEP"),
				gpml_errposition(analysis->text, prefix->location));
	*prefix = *keep;
	prefix->mode = mode;
}

static GpmlScope *
analyze_path(GpmlAnalysis *analysis, GpmlPath *path, int index)
{
	GpmlScope *root = palloc0(sizeof(GpmlScope));

	if (analysis->statement->keep != NULL)
		apply_keep(analysis, &path->prefix);
	set_place(analysis, path->prefix.count_slot, GPML_PLACE_COUNT, NULL);
	root->path = index;
	root->root = root;
	root->restricted = path->prefix.mode != GPML_WALK || analysis->query->different_edges;
	path->cost_type = INT8OID;
	path->variable = declare(analysis, path->name, GPML_VAR_PATH, root, path->location);
	join_scopes(analysis, root, analyze_pattern(analysis, root, path->pattern));
	return root;
}

static void
declare_iterators(GpmlAnalysis *analysis)
{
	GpmlQuery *query = analysis->query;
	ListCell *cell;

	foreach(cell, analysis->statement->iterators)
	{
		const GpmlToken *name = lfirst(cell);
		int position = foreach_current_index(cell);
		bool edge = position == 1;
		int index = declare(analysis, name->name, edge ? GPML_VAR_EDGE : GPML_VAR_VERTEX, NULL,
							name->start);

		query->iterators[position] = index;
		query->variables[index].tables = gpml_tables_of_kind(query->graph, edge);
		query->variables[index].conditional = position > 0;
	}
}

static void
choose_row_paths(GpmlAnalysis *analysis)
{
	GpmlQuery *query = analysis->query;
	ListCell *cell;

	foreach(cell, analysis->statement->row_paths)
	{
		const GpmlToken *name = lfirst(cell);
		int variable = gpml_require_variable(analysis, name->name, name->start);
		const GpmlScope *root;

		if (query->variables[variable].kind != GPML_VAR_PATH)
			ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
					errmsg("\"%s\" is not a path variable", name->name),
					gpml_errposition(analysis->text, name->start));
		root = linitial(analysis->declarations[variable].scopes);
		if (list_member_int(query->row_paths, root->path))
			ereport(ERROR, errcode(ERRCODE_DUPLICATE_ALIAS),
					errmsg("path \"%s\" is listed more than once", name->name),
					gpml_errposition(analysis->text, name->start));
		query->row_paths = lappend_int(query->row_paths, root->path);
	}
	if (query->rows != GPML_ROW_PER_MATCH && query->row_paths == NIL)
		for (int i = 0; i < list_length(query->paths); i++)
			query->row_paths = lappend_int(query->row_paths, i);
}

static GpmlAnalysis *
make_analysis(const GpmlGraph *graph, const GpmlStatement *statement)
{
	GpmlAnalysis *analysis = palloc0(sizeof(GpmlAnalysis));
	GpmlQuery *query = palloc(sizeof(GpmlQuery));
	int capacity =
		statement->nelements + list_length(statement->paths) + list_length(statement->iterators);

	*query = (GpmlQuery){.graph = graph,
						 .paths = statement->paths,
						 .different_edges = statement->different_edges,
						 .where = statement->where,
						 .nslots = list_length(statement->slots),
						 .rows = statement->rows,
						 .iterators = {-1, -1, -1},
						 .variables = palloc(capacity * sizeof(GpmlVariable))};
	analysis->text = statement->tokens.source.text;
	analysis->statement = statement;
	analysis->query = query;
	analysis->names = names_create(CurrentMemoryContext, capacity, NULL);
	analysis->declarations = palloc0(capacity * sizeof(GpmlDeclarations));
	analysis->places = palloc0((query->nslots + 1) * sizeof(GpmlPlace));
	analysis->places[query->nslots].kind = GPML_PLACE_COLUMNS;
	set_place(analysis, query->where, GPML_PLACE_WHERE, NULL);
	return analysis;
}

GpmlAnalysis *
gpml_analyze(Oid graph, GpmlSource source)
{
	return gpml_analyze_statement(graph, gpml_parse_statement(source));
}

GpmlAnalysis *
gpml_analyze_statement(Oid graph, GpmlStatement *statement)
{
	GpmlAnalysis *analysis = make_analysis(gpml_graph_get(graph), statement);
	GpmlScope match = {0};
	ListCell *cell;

	statement->bare_names = gpml_any_dynamic(
		analysis->query->graph, bms_add_range(NULL, 0, analysis->query->graph->ntables - 1),
		GPML_DYNAMIC_LABEL);

	foreach(cell, statement->paths)
	{
		GpmlScope *root = analyze_path(analysis, lfirst(cell), foreach_current_index(cell));

		analysis->roots = lappend(analysis->roots, root);
		join_scopes(analysis, &match, root);
	}
	mark_conditionals(analysis->query, &match);
	analysis->certain = match.certain;
	declare_iterators(analysis);
	choose_row_paths(analysis);
	if (statement->call != NULL)
		gpml_analyze_call(analysis);
	return analysis;
}
