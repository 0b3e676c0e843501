/*
 * carrier.c
 *		Runs graph DDL that the client wrote in the standard form.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "tcop/utility.h"

#include "common/objects.h"
#include "ddl/ddl.h"
#include "syntax/carrier.h"
#include "syntax/marker.h"
#include "syntax/spans.h"
#include "syntax/tag.h"

#define CARRIER_OPTION "property_graph"

/* The argument of the procedure gpml.run_carried(). */
typedef struct Carried
{
	GpmlSource span;
	const char *tag; /* the result */
} Carried;

static ProcessUtility_hook_type next_hook = NULL;

Node *
gpml_make_carrier(GpmlSource span)
{
	AlterExtensionStmt *carrier = makeNode(AlterExtensionStmt);
	String *copy = makeString(pnstrdup(span.text + span.start, span.end - span.start));

	carrier->extname = "gpml";
	carrier->options = list_make1(makeDefElem(CARRIER_OPTION, (Node *) copy, span.start));
	return (Node *) carrier;
}

bool
gpml_open_carrier(Node *statement, const char *text, GpmlSource *span)
{
	DefElem *option;

	if (!IsA(statement, AlterExtensionStmt) || ((AlterExtensionStmt *) statement)->options == NIL)
		return false;
	option = linitial_node(DefElem, ((AlterExtensionStmt *) statement)->options);
	if (strcmp(option->defname, CARRIER_OPTION) != 0)
		return false;
	*span = gpml_restore_span(text, strVal(option->arg), option->location);
	return true;
}

PG_FUNCTION_INFO_V1(gpml_run_carried);

Datum
gpml_run_carried(PG_FUNCTION_ARGS)
{
	Carried *carried = (Carried *) PG_GETARG_POINTER(0);

	if (PG_ARGISNULL(0))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("procedure %s.run_carried is for internal use only", GPML_SCHEMA));
	carried->tag = gpml_run_ddl(carried->span);
	PG_RETURN_VOID();
}

/*
 * The statement goes on as a CALL, and is not run here, so that hooks installed
 * before ours see it and time it, as those of pg_stat_statements must.
 */
static PlannedStmt *
as_call(const PlannedStmt *plan, Carried *carried)
{
	PlannedStmt *copy = memcpy(palloc(sizeof(PlannedStmt)), plan, sizeof(PlannedStmt));
	CallStmt *call = makeNode(CallStmt);
	Const *argument = makeConst(INTERNALOID, -1, InvalidOid, sizeof(Pointer),
								PointerGetDatum(carried), false, true);

	gpml_require_extension(carried->span);
	call->funccall = makeFuncCall(list_make2(makeString(GPML_SCHEMA), makeString("run_carried")),
								  NIL, COERCE_EXPLICIT_CALL, -1);
	call->funcexpr = makeFuncExpr(gpml_function_oid("run_carried"), VOIDOID, list_make1(argument),
								  InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
	copy->utilityStmt = (Node *) call;
	return copy;
}

static void
process_utility(PlannedStmt *plan, const char *text, bool read_only_tree,
				ProcessUtilityContext context, ParamListInfo parameters,
				QueryEnvironment *environment, DestReceiver *receiver, QueryCompletion *completion)
{
	Carried carried = {.tag = NULL};

	if (gpml_open_carrier(plan->utilityStmt, text, &carried.span))
		plan = as_call(plan, &carried);
	(next_hook ? next_hook : standard_ProcessUtility)(
		plan, text, read_only_tree, context, parameters, environment, receiver, completion);
	if (carried.tag != NULL && context == PROCESS_UTILITY_TOPLEVEL)
		gpml_replace_command_tag(CMDTAG_ALTER_EXTENSION, carried.tag);
}

void
gpml_install_carrier_hook(void)
{
	next_hook = ProcessUtility_hook;
	ProcessUtility_hook = process_utility;
}
