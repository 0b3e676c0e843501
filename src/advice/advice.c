/*
 * advice.c
 *		What the notices and the hints share.
 */
#include "postgres.h"

#include "access/xact.h"
#include "common/hashfn.h"

#include "advice/advice.h"
#include "lower/lower.h"

/* No more notices than these are given for one statement of the client's. */
#define MAX_SLIPS 32

static List *
add_element(List *elements, const char *name, const GpmlGraph *graph, Bitmapset *tables)
{
	GpmlKnownElement *element = palloc(sizeof(GpmlKnownElement));

	*element = (GpmlKnownElement){name, graph, tables};
	return lappend(elements, element);
}

static List *
add_variable(List *elements, const char *name, const GpmlQuery *query, int index)
{
	const GpmlVariable *variable = &query->variables[index];

	if (name == NULL || (variable->kind != GPML_VAR_VERTEX && variable->kind != GPML_VAR_EDGE))
		return elements;
	return add_element(elements, name, query->graph, variable->tables);
}

List *
gpml_known_elements(const GpmlBinder *binder)
{
	const GpmlQuery *query = binder->analysis->query;
	List *elements = NIL;
	ListCell *cell;

	for (int i = 0; i < query->nvariables; i++)
		elements = add_variable(elements, query->variables[i].name, query, i);
	foreach(cell, binder->flow != NULL ? binder->flow->names : NIL)
	{
		const GpmlName *name = lfirst(cell);

		if (name->kind == GPML_NAME_VARIABLE)
			elements =
				add_variable(elements, name->name, name->owner->analysis->query, name->variable);
		else if (name->is_element && name->graph == query->graph->relid)
			elements = add_element(elements, name->name, query->graph,
								   gpml_tables_of_kind(query->graph, name->is_edge));
	}
	return elements;
}

/* The server analyses some queries twice, and a function may run one for each row. */
static bool
is_new(uint32 slip)
{
	static TimestampTz statement;
	static uint32 slips[MAX_SLIPS];
	static int count;

	if (statement != GetCurrentStatementStartTimestamp())
		count = 0;
	statement = GetCurrentStatementStartTimestamp();
	for (int i = 0; i < count; i++)
		if (slips[i] == slip)
			return false;
	if (count == MAX_SLIPS)
		return false;
	slips[count++] = slip;
	return true;
}

void
gpml_report_slip(const char *text, int location, const char *message, const char *detail,
				 const char *hint)
{
	if (is_new(
			hash_combine(hash_bytes((const unsigned char *) message, strlen(message)), location)))
		ereport(NOTICE, errmsg_internal("%s", message),
				detail ? errdetail_internal("%s", detail) : 0, hint ? errhint("%s", hint) : 0,
				gpml_errposition(text, location));
}
