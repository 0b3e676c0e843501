/*
 * run.c
 *		What happens if one of the functions is really called.
 *
 * The planner replaces most calls of gpml.graph_table().  The rest, such as one
 * whose text comes from a column, run the constant form as a query of its own.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "executor/tstoreReceiver.h"
#include "funcapi.h"
#include "nodes/params.h"
#include "utils/builtins.h"

#include "analyze/binder.h"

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
	if (result == NULL || !IsA(result, ReturnSetInfo) || result->expectedDesc == NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("gpml.graph_table() must stand in FROM, with a column list"));
	if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
				errmsg("graph and text of a graph query must not be null"));
}

Datum
gpml_graph_table(PG_FUNCTION_ARGS)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	SPIExecuteOptions options = {.read_only = true, .must_return_tuples = true};
	StringInfoData sql;
	int status;

	check_call(fcinfo);
	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);
	initStringInfo(&sql);
	appendStringInfo(&sql,
					 "SELECT * FROM gpml.graph_table('%u'::pg_catalog.regclass, %s::gpml.query",
					 PG_GETARG_OID(0), quote_literal_cstr(text_to_cstring(PG_GETARG_TEXT_PP(1))));
	options.params = append_arguments(&sql, fcinfo);
	appendStringInfoString(&sql, ") AS t (");
	append_column_list(&sql, result->setDesc);
	appendStringInfoChar(&sql, ')');
	options.dest = CreateDestReceiver(DestTuplestore);
	SetTuplestoreDestReceiverParams(options.dest, result->setResult,
									result->econtext->ecxt_per_query_memory, false, NULL, NULL);
	SPI_connect();
	status = SPI_execute_extended(sql.data, &options);
	if (status < 0)
		elog(ERROR, "could not run graph query: %s", SPI_result_code_string(status));
	SPI_finish();
	return (Datum) 0;
}

/* Stands for both gpml.match() and gpml.bindings(). */
Datum
gpml_bound_form(PG_FUNCTION_ARGS)
{
	ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
			errmsg("gpml.match() and gpml.bindings() cannot be called in this way"),
			errdetail("They are the stored form of a graph query, which the planner replaces."),
			errhint("Write GRAPH_TABLE, or call gpml.graph_table()."));
}
