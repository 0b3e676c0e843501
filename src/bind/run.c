/*
 * run.c
 *		What happens if one of the functions is really called.
 *
 * The planner replaces most calls of gpml.graph_table().  The rest, such as one
 * whose text comes from a column, run the constant form as a query of its own.
 * If the call is a stored one, that query runs under the fixed path.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "executor/tstoreReceiver.h"
#include "funcapi.h"
#include "nodes/params.h"
#include "parser/analyze.h"
#include "parser/parser.h"
#include "utils/builtins.h"
#include "utils/guc.h"

#include "bind/binder.h"
#include "bind/fixed_path.h"
#include "bind/holder.h"

PG_FUNCTION_INFO_V1(gpml_graph_table);
PG_FUNCTION_INFO_V1(gpml_bound_form);

void
gpml_refuse_variadic(const Node *call)
{
	if (call != NULL && IsA(call, FuncExpr) && ((const FuncExpr *) call)->funcvariadic)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("gpml.graph_table() does not take VARIADIC"),
				errhint("Pass the array as one argument, and write $1[1], $1[2] and so on."));
}

/* A literal has no type until the pattern gives it one, so it stays a literal. */
static ParamListInfo
append_arguments(StringInfo sql, FunctionCallInfo fcinfo)
{
	ParamListInfo parameters = makeParamList(PG_NARGS() - 2);

	for (int i = 2; i < PG_NARGS(); i++)
	{
		Oid type = get_fn_expr_argtype(fcinfo->flinfo, i);

		parameters->params[i - 2] =
			(ParamExternData){PG_GETARG_DATUM(i), PG_ARGISNULL(i), PARAM_FLAG_CONST, type};
		if (type != UNKNOWNOID)
			appendStringInfo(sql, ", $%d", i - 1);
		else
			appendStringInfo(sql, ", %s",
							 PG_ARGISNULL(i) ? "NULL" : quote_literal_cstr(PG_GETARG_CSTRING(i)));
	}
	return parameters;
}

static void
append_column_list(StringInfo sql, TupleDesc columns)
{
	for (int i = 0; i < columns->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, i);

		appendStringInfo(
			sql, "%sc%d %s", i > 0 ? ", " : "", i + 1,
			format_type_extended(column->atttypid, column->atttypmod,
								 FORMAT_TYPE_TYPEMOD_GIVEN | FORMAT_TYPE_FORCE_QUALIFY));
	}
}

static void
check_call(FunctionCallInfo fcinfo)
{
	const ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	gpml_refuse_variadic(fcinfo->flinfo->fn_expr);
	if (result == NULL || !IsA(result, ReturnSetInfo) || result->expectedDesc == NULL ||
		fcinfo->flinfo->fn_expr == NULL || !IsA(fcinfo->flinfo->fn_expr, FuncExpr))
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("gpml.graph_table() must stand in FROM, with a column list"));
	if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
				errmsg("graph and text of a graph query must not be null"));
}

/* What the latest run of a stored call was given, and what it made of that. */
typedef struct StoredRun
{
	Oid given;
	Oid graph;
	char *path;
} StoredRun;

/* The executor has looked a graph's name up in the caller's path, so that is done again. */
static const StoredRun *
prepare_stored(FmgrInfo *function, Oid given)
{
	const FuncExpr *call = castNode(FuncExpr, function->fn_expr);
	StoredRun *run = function->fn_extra;
	const GpmlStored *holder;
	const Const *name;
	Oid graph;

	if (run != NULL && run->given == given)
		return run;
	holder = gpml_find_holder(call, IsA(linitial(call->args), Const) ? given : InvalidOid);
	name = gpml_stored_graph_name(call);
	graph = name != NULL ? gpml_find_named_graph(holder, name) : given;
	if (gpml_is_name_lookup(linitial(call->args)))
		gpml_refuse_temporary_relation(graph);
	if (run == NULL)
		run = function->fn_extra = MemoryContextAllocZero(function->fn_mcxt, sizeof(StoredRun));
	else
		pfree(run->path);
	*run = (StoredRun){given, graph,
					   MemoryContextStrdup(function->fn_mcxt, gpml_fixed_path(holder, graph))};
	return run;
}

static void
refuse_temporary_objects(const char *sql, ParamListInfo parameters, Oid graph)
{
	Oid schema;
	Oid toast_schema;
	RawStmt *statement;

	GetTempNamespaceState(&schema, &toast_schema);
	if (!OidIsValid(schema))
		return;
	statement = linitial(raw_parser(sql, RAW_PARSE_DEFAULT));
	gpml_refuse_temporary_objects((Node *) parse_analyze_withcb(statement, sql,
																parameters->parserSetup,
																parameters->parserSetupArg, NULL),
								  graph);
}

static void
run_query(const char *sql, const SPIExecuteOptions *options)
{
	int status;

	SPI_connect();
	status = SPI_execute_extended(sql, options);
	if (status < 0)
		elog(ERROR, "could not run graph query: %s", SPI_result_code_string(status));
	SPI_finish();
}

Datum
gpml_graph_table(PG_FUNCTION_ARGS)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	SPIExecuteOptions options = {.read_only = true, .must_return_tuples = true};
	const StoredRun *stored = NULL;
	StringInfoData sql;
	int level;

	check_call(fcinfo);
	if (gpml_call_is_stored(castNode(FuncExpr, fcinfo->flinfo->fn_expr)))
		stored = prepare_stored(fcinfo->flinfo, PG_GETARG_OID(0));
	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);
	initStringInfo(&sql);
	appendStringInfo(&sql,
					 "SELECT * FROM gpml.graph_table('%u'::pg_catalog.regclass, %s::gpml.query",
					 stored != NULL ? stored->graph : PG_GETARG_OID(0),
					 quote_literal_cstr(text_to_cstring(PG_GETARG_TEXT_PP(1))));
	options.params = append_arguments(&sql, fcinfo);
	appendStringInfoString(&sql, ") AS t (");
	append_column_list(&sql, result->setDesc);
	appendStringInfoChar(&sql, ')');
	options.dest = CreateDestReceiver(DestTuplestore);
	SetTuplestoreDestReceiverParams(options.dest, result->setResult,
									result->econtext->ecxt_per_query_memory, false, NULL, NULL);
	if (stored == NULL)
	{
		run_query(sql.data, &options);
		return (Datum) 0;
	}
	level = gpml_push_path(stored->path);
	refuse_temporary_objects(sql.data, options.params, stored->graph);
	run_query(sql.data, &options);
	AtEOXact_GUC(true, level);
	return (Datum) 0;
}

/* Stands for gpml.match(), gpml.bindings() and gpml.statements(). */
Datum
gpml_bound_form(PG_FUNCTION_ARGS)
{
	ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
			errmsg("gpml.match() and gpml.bindings() cannot be called in this way"),
			errdetail("They are the stored form of a graph query, which the planner replaces."),
			errhint("Write GRAPH_TABLE, or call gpml.graph_table()."));
}
