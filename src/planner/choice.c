/*
 * choice.c
 *		Chooses between the forms of each graph query, by planning the statement with them.
 *
 * So each is costed with all that the statement knows: its filters, join clauses,
 * order and limit.  Every call begins as a search.  Another form is tried only if
 * the best plan so far would take longer to run than that form takes to plan.
 */
#include "postgres.h"

#include "access/transam.h"
#include "jit/jit.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/planmain.h"
#include "optimizer/planner.h"
#include "parser/parse_relation.h"

#include "common/compat.h"
#include "common/settings.h"
#include "planner/planner.h"
#include "planner/statements.h"

/* The effort of planning the rest of a statement again, for each of its range table entries. */
#define ENTRY_EFFORT (2000 * cpu_operator_cost)

/* The most that an empty cache is worth of planning, where joins would only probe as a search does.
 */
#define SMALL_EFFORT (180000 * cpu_operator_cost)

/* A unit of cost is 250 ns in a nested loop over buffers, and 4,000 in a sequential scan. */
#define WORK_PER_COST 1000

/* What joins would cost is a guess.  This share of a plan's cost is worth spending to find out. */
#define DOUBT 0.02

/* What a call's searches come to in one plan. */
typedef struct Outcome
{
	Cost work; /* all but making rows */
	Cost setup;
	Cost least_joins; /* that any joins would cost */
	bool too_large;	  /* it might come near gpml.search_mem */
	List *tables;	  /* GpmlMisses, with their rows for their work */
} Outcome;

/* Calls that look alike and have no location, as in views, share one. */
typedef struct Entry
{
	GpmlDecision decision;
	Oid graph;
	char *pattern;
	char *references;
	int location;
	Outcome latest;
	Outcome best;
	List *misses; /* GpmlMisses: what joins lose by an empty cache */
} Entry;

typedef struct Statement
{
	planner_hook_type plan;
	const Query *query;
	const char *text;
	int options;
	ParamListInfo parameters;
	MemoryContext context;
	List *entries;
	PlannedStmt *best;
	Cost spent;	  /* on planning */
	bool alone;	  /* it stands in for one whose planning has begun */
	bool refuted; /* the latest trial */
} Statement;

static planner_hook_type previous_planner;

/* The one that is being planned, if the hook has seen that it may have graph queries. */
static Statement *current;

static PlannedStmt *
plan_within(Statement *statement, planner_hook_type plan, Query *query, const char *text,
			int options, ParamListInfo parameters)
{
	Statement *outer = current;
	PlannedStmt *result;

	current = statement;
	PG_TRY();
	{
		result = plan(query, text, options, parameters);
	}
	PG_FINALLY();
	{
		current = outer;
	}
	PG_END_TRY();
	return result;
}

static PlannedStmt *
plan_once(Statement *statement)
{
	ListCell *cell;

	statement->refuted = false;
	CHECK_FOR_INTERRUPTS();
	foreach(cell, statement->entries)
		((Entry *) lfirst(cell))->latest = (Outcome){0};
	return plan_within(statement, statement->plan,
					   copyObject(unconstify(Query *, statement->query)), statement->text,
					   statement->options, statement->parameters);
}

static void
keep(Statement *statement, PlannedStmt *plan)
{
	ListCell *cell;

	statement->best = plan;
	foreach(cell, statement->entries)
		((Entry *) lfirst(cell))->best = ((Entry *) lfirst(cell))->latest;
}

static Cost
cost_of(const Statement *statement, const PlannedStmt *planned)
{
	const Plan *plan = planned->planTree;
	double fraction = statement->options & CURSOR_OPT_FAST_PLAN ? cursor_tuple_fraction : 1;

	return plan->startup_cost + fraction * (plan->total_cost - plan->startup_cost);
}

/* Shares out among the tables what each run would save, were they cached. */
static List *
find_misses(const Outcome *search, Cost saving)
{
	double rows = 0;
	List *misses = NIL;
	ListCell *cell;

	foreach(cell, search->tables)
		rows += ((GpmlMiss *) lfirst(cell))->work;
	foreach(cell, saving > 0 ? search->tables : NIL)
	{
		GpmlMiss *miss = memcpy(palloc(sizeof(GpmlMiss)), lfirst(cell), sizeof(GpmlMiss));

		miss->work *= saving * WORK_PER_COST / rows;
		misses = lappend(misses, miss);
	}
	return misses;
}

static void
try_form(Statement *statement, Entry *entry, GpmlForm form)
{
	GpmlForm before = entry->decision.form;
	bool joins = form == GPML_FORM_JOINS || form == GPML_FORM_PARTLY || form == GPML_FORM_ANCHORED;
	bool needed = form == GPML_FORM_JOINS
					  ? entry->best.too_large
					  : form == GPML_FORM_ANCHORED && gpml_strategy == GPML_STRATEGY_JOINS;
	Cost cost = cost_of(statement, statement->best);
	Cost effort =
		entry->decision.efforts[form] + ENTRY_EFFORT * list_length(statement->best->rtable);
	PlannedStmt *trial;

	if (entry->decision.efforts[form] == 0 || before == GPML_FORM_JOINS ||
		(!needed && statement->spent + effort >
						Max(cost - (joins ? entry->best.least_joins : 0), DOUBT * cost)))
		return;
	statement->spent += effort;
	entry->decision.form = form;
	trial = plan_once(statement);
	if (statement->refuted || (!needed && cost_of(statement, trial) >= cost))
	{
		entry->decision.form = before;
		return;
	}
	entry->misses =
		joins ? find_misses(&entry->best, cost_of(statement, trial) - (cost - entry->best.setup))
			  : NIL;
	keep(statement, trial);
}

/* A trial may bring further calls to light. */
static void
choose(Statement *statement)
{
	keep(statement, plan_once(statement));
	for (int i = 0; i < list_length(statement->entries); i++)
		for (GpmlForm form = GPML_FORM_SEARCH + 1; form < GPML_NFORMS; form++)
			try_form(statement, list_nth(statement->entries, i), form);
}

/* Compiling expressions does nothing for the work of a search, so that must not count towards it.
 */
static void
reconsider_jit(PlannedStmt *plan, Cost searching)
{
	Cost rest = Max(plan->planTree->total_cost - searching, cpu_tuple_cost);

	if (searching == 0)
		return;
	if (rest <= jit_optimize_above_cost)
		plan->jitFlags &= ~PGJIT_OPT3;
	if (rest <= jit_inline_above_cost)
		plan->jitFlags &= ~PGJIT_INLINE;
	if (rest <= jit_above_cost)
		plan->jitFlags = PGJIT_NONE;
}

static PlannedStmt *
finish(const Statement *statement)
{
	List *misses = NIL;
	Cost searching = 0;
	ListCell *cell;

	foreach(cell, statement->entries)
	{
		misses = list_concat(misses, ((Entry *) lfirst(cell))->misses);
		searching += ((Entry *) lfirst(cell))->best.work;
	}
	reconsider_jit(statement->best, searching);
	gpml_attach_misses(statement->best, misses);
	return statement->best;
}

/* A function that is not built in is a graph query, or may be inlined and hold one. */
static bool
may_read_graph(Node *node, void *context)
{
	Query *query = (Query *) node;
	ListCell *cell;
	ListCell *item;

	if (node == NULL || !IsA(node, Query))
		return expression_tree_walker(node, may_read_graph, context);
	check_stack_depth();
	foreach(cell, query->rtable)
	{
		const RangeTblEntry *entry = lfirst(cell);

		foreach(item, entry->functions)
		{
			const FuncExpr *call = (FuncExpr *) lfirst_node(RangeTblFunction, item)->funcexpr;

			if (IsA(call, FuncExpr) && call->funcretset && call->funcid >= FirstNormalObjectId)
				return true;
		}
		if (!query->hasSubLinks && may_read_graph((Node *) entry->subquery, context))
			return true;
	}
	return query->hasSubLinks ? query_tree_walker(query, may_read_graph, context, 0)
							  : may_read_graph((Node *) query->cteList, context);
}

static PlannedStmt *
plan_statement(Query *query, const char *text, int options, ParamListInfo parameters)
{
	planner_hook_type plan = previous_planner ? previous_planner : standard_planner;
	Statement statement = {plan, query, text, options, parameters, CurrentMemoryContext};

	if (!may_read_graph((Node *) query, NULL))
		return current ? plan_within(NULL, plan, query, text, options, parameters)
					   : plan(query, text, options, parameters);
	gpml_test_existence(query);
	gpml_open_statements(query);
	gpml_expose_correlations(query);
	choose(&statement);
	return finish(&statement);
}

/*
 * The hook misses the statement during whose planning the library is loaded.  There
 * a call is judged by itself, and a plan that is kept is soon made again.
 */
static GpmlDecision *
choose_alone(PlannerInfo *root, const RangeTblEntry *entry, bool stands_alone)
{
	Query *query = makeNode(Query);
	RangeTblRef *from = makeNode(RangeTblRef);
	Statement statement = {standard_planner,	query, NULL, 0, root->glob->boundParams,
						   CurrentMemoryContext};
	List *columns;
	ListCell *cell;

	root->glob->transientPlan = true;
	if (!stands_alone)
		return palloc0(sizeof(GpmlDecision));
	statement.alone = true;
	from->rtindex = 1;
	query->commandType = CMD_SELECT;
	query->rtable = list_make1(unconstify(RangeTblEntry *, entry));
	query->jointree = makeFromExpr(list_make1(from), NULL);
	query->hasSubLinks = true;
	expandRTE(linitial(query->rtable), 1, 0, VAR_RETURNING_DEFAULT, -1, false, NULL, &columns);
	foreach(cell, columns)
		query->targetList =
			lappend(query->targetList,
					makeTargetEntry(lfirst(cell), (AttrNumber) (foreach_current_index(cell) + 1),
									NULL, false));
	choose(&statement);
	return statement.entries ? &((Entry *) linitial(statement.entries))->decision
							 : palloc0(sizeof(GpmlDecision));
}

GpmlDecision *
gpml_decision_for(PlannerInfo *root, const RangeTblEntry *original, const GpmlCall *call,
				  bool stands_alone)
{
	int location = exprLocation(linitial_node(RangeTblFunction, original->functions)->funcexpr);
	MemoryContext caller;
	Entry *entry;
	ListCell *cell;

	if (current == NULL)
		return choose_alone(root, original, stands_alone);
	foreach(cell, current->entries)
	{
		entry = lfirst(cell);
		CHECK_FOR_INTERRUPTS();
		if (entry->location == location && entry->graph == call->spec.graph &&
			strcmp(entry->pattern, call->spec.pattern) == 0 &&
			strcmp(entry->references, call->spec.references) == 0)
			return &entry->decision;
	}
	caller = MemoryContextSwitchTo(current->context);
	entry = palloc(sizeof(Entry));
	*entry = (Entry){.graph = call->spec.graph,
					 .pattern = pstrdup(call->spec.pattern),
					 .references = pstrdup(call->spec.references),
					 .location = location};
	current->entries = lappend(current->entries, entry);
	MemoryContextSwitchTo(caller);
	return &entry->decision;
}

bool
gpml_is_first_trial(const GpmlCall *call)
{
	return current && !current->alone && current->best == NULL &&
		   list_member_ptr(current->entries, call->decision);
}

void
gpml_refute_trial(void)
{
	Assert(current != NULL && current->best != NULL);
	current->refuted = true;
}

/* What joins would not save of it: since they would read the same, or a limit spares the search
 * too. */
static Cost
unavoidable_setup(const PlannerInfo *root, const GpmlEstimate *estimate)
{
	Cost saved = estimate->setup;

	if (root->sort_pathkeys != NIL)
		return 0;
	if (estimate->mere_edges)
		saved = 0;
	else if (root->limit_tuples > 0 && bms_membership(root->all_baserels) == BMS_SINGLETON &&
			 estimate->filters == NIL)
		saved = estimate->probing * root->limit_tuples / estimate->rows;
	return Max(estimate->setup - saved - SMALL_EFFORT / estimate->loops, 0);
}

void
gpml_note_search(const PlannerInfo *root, const GpmlEstimate *estimate)
{
	GpmlCall *call = estimate->call;
	Outcome *outcome;
	MemoryContext caller;

	if (current == NULL || !list_member_ptr(current->entries, call->decision))
		return;
	outcome = &((Entry *) call->decision)->latest;
	outcome->work += estimate->loops * (estimate->setup + estimate->search);
	outcome->setup += estimate->loops * estimate->setup;

	outcome->least_joins += estimate->loops * unavoidable_setup(root, estimate);

	/* Joins make each row in the last join and scan it in a table, unless a limit stops them. */
	if (root->tuple_fraction == 0 && (estimate->setup == 0 || estimate->mere_edges))
		outcome->least_joins += estimate->loops * estimate->rows * 2 * cpu_tuple_cost;
	outcome->too_large = outcome->too_large || estimate->memory > gpml_search_mem * 1024.0 / 2;
	caller = MemoryContextSwitchTo(current->context);
	foreach_member(table, estimate->uncached)
	{
		GpmlMiss *miss = palloc(sizeof(GpmlMiss));

		*miss = (GpmlMiss){call->spec.graph, table, call->spec.role, gpml_table_rows(call, table)};
		outcome->tables = lappend(outcome->tables, miss);
	}
	MemoryContextSwitchTo(caller);
}

void
gpml_choice_init(void)
{
	RegisterCustomScanMethods(&gpml_missed_methods);
	previous_planner = planner_hook;
	planner_hook = plan_statement;
}
