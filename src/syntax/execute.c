/*
 * execute.c
 *		gpml.execute(), which runs statements written in the standard form.
 *
 * SPI takes only text, so the raw trees are run here, much as an extension's
 * script is.  Each statement is analysed after the one before it has run.
 */
#include "postgres.h"

#include "access/xact.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "tcop/tcopprot.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/snapmgr.h"

#include "common/compat.h"
#include "ddl/ddl.h"
#include "syntax/carrier.h"

static void
check_allowed(Node *statement)
{
	if (IsA(statement, TransactionStmt))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("gpml.execute cannot begin or end a transaction"));
	if (IsA(statement, CopyStmt) && ((CopyStmt *) statement)->filename == NULL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("gpml.execute cannot COPY to or from the client"),
				errhint("Run the statement that gpml.translate returns."));
}

static void
run_query(PlannedStmt *plan, const char *sql, QueryCompletion *completion)
{
	QueryDesc *query = CreateQueryDesc(plan, sql, GetActiveSnapshot(), InvalidSnapshot,
									   None_Receiver, NULL, NULL, 0);

	ExecutorStart(query, 0);
	ExecutorRun(query, ForwardScanDirection, 0);
	if (plan->canSetTag)
		completion->nprocessed = query->estate->es_processed;
	ExecutorFinish(query);
	ExecutorEnd(query);
	FreeQueryDesc(query);
}

/* Each step sees what those before it did. */
static void
push_snapshot(void)
{
	CommandCounterIncrement();
	PushActiveSnapshot(GetTransactionSnapshot());
}

static void
run_plan(PlannedStmt *plan, const char *sql, QueryCompletion *completion)
{
	QueryCompletion reported;

	InitializeQueryCompletion(&reported);
	push_snapshot();
	if (plan->utilityStmt == NULL)
		run_query(plan, sql, completion);
	else
		ProcessUtility(plan, sql, false, PROCESS_UTILITY_QUERY, NULL, NULL, None_Receiver,
					   &reported);
	PopActiveSnapshot();
	if (plan->canSetTag && reported.commandTag != CMDTAG_UNKNOWN)
		*completion = reported;
}

static const char *
run_sql(RawStmt *raw, const char *sql)
{
	QueryCompletion completion = {CreateCommandTag(raw->stmt), 0};
	const char *name;
	ListCell *cell;

	check_allowed(raw->stmt);
	foreach(cell, pg_plan_queries(pg_analyze_and_rewrite_fixedparams(raw, sql, NULL, 0, NULL), sql,
								  CURSOR_OPT_PARALLEL_OK, NULL))
		run_plan(lfirst_node(PlannedStmt, cell), sql, &completion);

	name = GetCommandTagName(completion.commandTag);
	if (!command_tag_display_rowcount(completion.commandTag))
		return name;
	return psprintf("%s%s " UINT64_FORMAT, name, completion.commandTag == CMDTAG_INSERT ? " 0" : "",
					completion.nprocessed);
}

/* Returns the command tag. */
static const char *
run_statement(RawStmt *raw, const char *sql)
{
	GpmlSource ddl;
	const char *tag;

	push_snapshot();
	tag = gpml_open_carrier(raw->stmt, sql, &ddl) ? gpml_run_ddl(ddl) : run_sql(raw, sql);
	PopActiveSnapshot();
	return tag;
}

PG_FUNCTION_INFO_V1(gpml_execute);

Datum
gpml_execute(PG_FUNCTION_ARGS)
{
	char *sql = text_to_cstring(PG_GETARG_TEXT_PP(0));
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext scratch = AllocSetContextCreate(caller, "gpml.execute", ALLOCSET_DEFAULT_SIZES);
	ErrorContextCallback callback;
	const char *tag = "";
	text *result;
	ListCell *cell;

	sql += gpml_byte_order_mark(sql);
	gpml_push_source_context(&callback, sql);
	foreach(cell, gpml_sql_parser_hook(sql))
	{
		CHECK_FOR_INTERRUPTS();
		MemoryContextReset(scratch);
		MemoryContextSwitchTo(scratch);
		tag = run_statement(lfirst_node(RawStmt, cell), sql);
		MemoryContextSwitchTo(caller);
	}
	gpml_pop_source_context(&callback);
	CommandCounterIncrement();
	result = cstring_to_text(tag);
	MemoryContextDelete(scratch);
	PG_RETURN_TEXT_P(result);
}
