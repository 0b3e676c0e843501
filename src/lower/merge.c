/*
 * merge.c
 *		Decides whether two MATCHes mean the same as one with the paths of both.
 *
 * The planner then orders all their paths together.  In doubt they stay apart,
 * and are joined as any two subqueries are.
 */
#include "postgres.h"

#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "utils/catcache.h"
#include "utils/syscache.h"

#include "common/settings.h"
#include "lower/lower.h"
#include "parser/limits.h"

/* These apply to a whole MATCH. */
static bool
has_only_paths(const GpmlAnalysis *analysis)
{
	const GpmlStatement *statement = analysis->statement;

	return !statement->different_edges && statement->keep == NULL &&
		   statement->rows == GPML_ROW_PER_MATCH;
}

static bool
is_certain_element(const GpmlAnalysis *analysis, int variable)
{
	GpmlVariableKind kind = analysis->query->variables[variable].kind;

	return bms_is_member(variable, analysis->certain) &&
		   (kind == GPML_VAR_VERTEX || kind == GPML_VAR_EDGE);
}

/* Such a condition must be tested once for each earlier row, and not for each joined one. */
static bool
may_be_volatile(GpmlStretch span)
{
	bool found = false;

	for (const GpmlToken *token = span.first; token != span.after && !found; token++)
	{
		CatCList *functions;

		CHECK_FOR_INTERRUPTS();
		if (token->name == NULL || token[1].kind != '(')
			continue;
		functions = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(token->name));
		for (int i = 0; i < functions->n_members; i++)
			found |= ((Form_pg_proc) GETSTRUCT(&functions->members[i]->tuple))->provolatile ==
					 PROVOLATILE_VOLATILE;
		ReleaseSysCacheList(functions);
	}
	return found;
}

static bool
has_several_types(const GpmlGraph *graph, const char *property)
{
	int count = 0;

	CHECK_FOR_INTERRUPTS();
	for (int i = 0; i < graph->nproperties; i++)
		count += strcmp(graph->properties[i].name, property) == 0;
	return count > 1;
}

/* A later label must not change the type of what the earlier text has read. */
static bool
changes_types(const GpmlAnalysis *earlier, int shared, GpmlStretch span, const GpmlAnalysis *later,
			  int own)
{
	const GpmlVariable *variable = &earlier->query->variables[shared];
	const GpmlGraph *graph = earlier->query->graph;

	if (!gpml_adds_labels(graph, variable->kind == GPML_VAR_EDGE,
						  gpml_known_labels(&earlier->declarations[shared]),
						  gpml_known_labels(&later->declarations[own])))
		return false;
	for (const GpmlToken *token = span.first; token != span.after; token++)
		if (token[1].kind == '.' && token[2].name != NULL &&
			gpml_mentions((GpmlStretch){token, token + 1}, variable->name) &&
			has_several_types(graph, token[2].name))
			return true;
	return false;
}

/* A shared variable must be one that a comma could join on.  A new one must hide no other name. */
static bool
declarations_agree(const GpmlAnalysis *earlier, GpmlStretch span, const GpmlAnalysis *later)
{
	for (int i = 0; i < later->query->nvariables; i++)
	{
		const GpmlVariable *variable = &later->query->variables[i];
		int shared = variable->name == NULL ? -1 : gpml_find_variable(earlier, variable->name);

		if (shared < 0 ? variable->name != NULL && gpml_mentions(span, variable->name)
					   : !is_certain_element(earlier, shared) || !is_certain_element(later, i) ||
							 earlier->query->variables[shared].kind != variable->kind ||
							 changes_types(earlier, shared, span, later, i))
			return false;
	}
	return true;
}

/* Inside a pattern, only conditions and costs read variables, and not all kinds of them. */
static bool
reads_agree(const GpmlAnalysis *earlier, const GpmlAnalysis *later)
{
	const GpmlTokens *tokens = &later->statement->tokens;

	for (int i = 0; i < later->query->nslots; i++)
	{
		const GpmlPlace *place = &later->places[i];

		for (const GpmlToken *token = gpml_token_at(tokens, place->slot->start);
			 token->start < place->slot->end; token++)
		{
			int read = token->name == NULL || token[-1].kind == '.'
						   ? -1
						   : gpml_find_variable(earlier, token->name);

			if (read >= 0 &&
				(!is_certain_element(earlier, read) ||
				 (place->kind != GPML_PLACE_CONDITION && place->kind != GPML_PLACE_COST)))
				return false;
		}
	}
	return true;
}

bool
gpml_can_merge(const GpmlAnalysis *earlier, GpmlStretch span, const GpmlAnalysis *later,
			   const GpmlClause *clause)
{
	return gpml_combine_matches && has_only_paths(earlier) && has_only_paths(later) &&
		   !gpml_token_in(clause->body.first, "repeatable") &&
		   earlier->statement->nelements + later->statement->nelements <= GPML_MAX_ELEMENTS &&
		   earlier->query->nslots + later->query->nslots <= GPML_MAX_EXPRESSIONS / 2 &&
		   declarations_agree(earlier, span, later) && reads_agree(earlier, later) &&
		   !may_be_volatile(span);
}
