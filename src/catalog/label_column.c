/*
 * label_column.c
 *		Reads and tests the column of a DYNAMIC LABEL.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_am.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_enum.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_statistic.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/formatting.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "catalog/label_column.h"
#include "common/objects.h"

/* An index is asked for every spelling of a name that has at most so many letters. */
#define MAX_SPELT_LETTERS 10

PG_FUNCTION_INFO_V1(gpml_is_label);
PG_FUNCTION_INFO_V1(gpml_has_label);
PG_FUNCTION_INFO_V1(gpml_enum_labels);
PG_FUNCTION_INFO_V1(gpml_label_support);

GpmlLabelStorage
gpml_label_storage(Oid type)
{
	type = getBaseType(type);
	if (type == TEXTOID || type == VARCHAROID)
		return GPML_LABEL_TEXT;
	if (type == TEXTARRAYOID || type == VARCHARARRAYOID)
		return GPML_LABEL_ARRAY;
	return type_is_enum(type) ? GPML_LABEL_ENUM : GPML_NO_LABELS;
}

List *
gpml_labels_in(Datum value, Oid type)
{
	GpmlLabelStorage storage = gpml_label_storage(type);
	ArrayIterator items;
	List *labels = NIL;
	bool isnull;

	if (storage == GPML_LABEL_TEXT)
		return list_make1(TextDatumGetCString(value));
	if (storage == GPML_LABEL_ENUM)
		return list_make1(DatumGetCString(DirectFunctionCall1(enum_out, value)));
	items = array_create_iterator(DatumGetArrayTypeP(value), 0, NULL);
	while (array_iterate(items, &value, &isnull))
	{
		CHECK_FOR_INTERRUPTS();
		if (!isnull)
			labels = lappend(labels, TextDatumGetCString(value));
	}
	return labels;
}

static bool
is_ascii(const text *name)
{
	for (Size i = 0; i < VARSIZE_ANY_EXHDR(name); i++)
		if (IS_HIGHBIT_SET(VARDATA_ANY(name)[i]))
			return false;
	return true;
}

static char *
folded(const text *name)
{
	return str_tolower(VARDATA_ANY(name), VARSIZE_ANY_EXHDR(name), DEFAULT_COLLATION_OID);
}

static bool
matches(const text *label, const text *name)
{
	const unsigned char *a = (const unsigned char *) VARDATA_ANY(label);
	const unsigned char *b = (const unsigned char *) VARDATA_ANY(name);
	Size length = VARSIZE_ANY_EXHDR(name);

	if (!is_ascii(name))
		return strcmp(folded(label), folded(name)) == 0;
	if (VARSIZE_ANY_EXHDR(label) != length)
		return false;
	for (Size i = 0; i < length; i++)
		if (a[i] != b[i] && pg_ascii_tolower(a[i]) != pg_ascii_tolower(b[i]))
			return false;
	return true;
}

Datum
gpml_is_label(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(matches(PG_GETARG_TEXT_PP(0), PG_GETARG_TEXT_PP(1)));
}

Datum
gpml_has_label(PG_FUNCTION_ARGS)
{
	ArrayMetaState texts = {TEXTOID, -1, false, TYPALIGN_INT};
	ArrayType *array = PG_GETARG_ARRAYTYPE_P(0);
	const text *name = PG_GETARG_TEXT_PP(1);
	ArrayIterator items;
	Datum label;
	bool isnull;

	items = array_create_iterator(array, 0, &texts);
	while (array_iterate(items, &label, &isnull))
	{
		CHECK_FOR_INTERRUPTS();
		if (!isnull && matches((const text *) DatumGetPointer(label), name))
			PG_RETURN_BOOL(true);
	}
	PG_RETURN_BOOL(false);
}

static ArrayType *
matching_values(Oid type, const text *name, bool quoted)
{
	CatCList *values = SearchSysCacheList1(ENUMTYPOIDNAME, ObjectIdGetDatum(type));
	Datum *found = palloc(values->n_members * sizeof(Datum));
	const char *exact = text_to_cstring(name);
	int count = 0;

	for (int i = 0; i < values->n_members; i++)
	{
		Form_pg_enum value = (Form_pg_enum) GETSTRUCT(&values->members[i]->tuple);
		const char *label = NameStr(value->enumlabel);

		if (quoted ? strcmp(label, exact) == 0 : matches(cstring_to_text(label), name))
			found[count++] = ObjectIdGetDatum(value->oid);
	}
	ReleaseSysCacheList(values);
	return construct_array(found, count, type, sizeof(Oid), true, TYPALIGN_INT);
}

/* An enum's values can change without a plan's being made again, so they are found as it runs. */
Datum
gpml_enum_labels(PG_FUNCTION_ARGS)
{
	FmgrInfo *call = fcinfo->flinfo;
	MemoryContext caller;
	ArrayType *values;

	if (call->fn_extra != NULL)
		PG_RETURN_POINTER(call->fn_extra);
	if (PG_ARGISNULL(1) || PG_ARGISNULL(2))
		PG_RETURN_NULL();
	values = matching_values(get_fn_expr_argtype(call, 0), PG_GETARG_TEXT_PP(1), PG_GETARG_BOOL(2));
	if (call->fn_expr == NULL || !IsA(call->fn_expr, FuncExpr) ||
		!IsA(lsecond(((FuncExpr *) call->fn_expr)->args), Const) ||
		!IsA(lthird(((FuncExpr *) call->fn_expr)->args), Const))
		PG_RETURN_POINTER(values);
	caller = MemoryContextSwitchTo(call->fn_mcxt);
	call->fn_extra = DatumGetArrayTypePCopy(PointerGetDatum(values));
	MemoryContextSwitchTo(caller);
	PG_RETURN_POINTER(call->fn_extra);
}

static Const *
make_text(const char *string)
{
	return makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1, CStringGetTextDatum(string), false,
					 false);
}

static Const *
make_texts(Datum *texts, int count)
{
	return makeConst(
		TEXTARRAYOID, -1, DEFAULT_COLLATION_OID, -1,
		PointerGetDatum(construct_array(texts, count, TEXTOID, -1, false, TYPALIGN_INT)), false,
		false);
}

static Expr *
make_any(Oid equality, void *value, void *array, Oid collation)
{
	ScalarArrayOpExpr *any = makeNode(ScalarArrayOpExpr);

	any->opno = equality;
	any->opfuncid = get_opcode(equality);
	any->useOr = true;
	any->inputcollid = collation;
	any->args = list_make2(value, array);
	any->location = -1;
	return (Expr *) any;
}

static Selectivity
estimate(const SupportRequestSelectivity *request)
{
	VariableStatData column;
	Node *name;
	bool column_is_left;
	FmgrInfo function;
	double common;
	double passing;

	if (request->is_join ||
		!get_restriction_variable(request->root, request->args, request->varRelid, &column, &name,
								  &column_is_left))
		return DEFAULT_MATCHING_SEL;
	passing = DEFAULT_MATCHING_SEL;
	if (IsA(name, Const) && !((Const *) name)->constisnull && HeapTupleIsValid(column.statsTuple))
	{
		fmgr_info(request->funcid, &function);
		passing = mcv_selectivity(&column, &function, request->inputcollid,
								  ((Const *) name)->constvalue, column_is_left, &common);
		common += ((Form_pg_statistic) GETSTRUCT(column.statsTuple))->stanullfrac;
		passing += Max(1 - common, 0) * DEFAULT_MATCHING_SEL;
	}
	ReleaseVariableStats(column);
	CLAMP_PROBABILITY(passing);
	return passing;
}

/* Returns NULL if there are too many, or the locale would say which they are. */
static Const *
all_spellings(const text *name)
{
	char *spelling = text_to_cstring(name);
	int letters[MAX_SPELT_LETTERS];
	int count = 0;
	Datum *texts;

	for (int i = 0; spelling[i] != '\0'; i++)
	{
		bool letter = pg_ascii_tolower(spelling[i]) != pg_ascii_toupper(spelling[i]);

		if (IS_HIGHBIT_SET(spelling[i]) || (letter && count == MAX_SPELT_LETTERS))
			return NULL;
		if (letter)
			letters[count++] = i;
	}
	texts = palloc(sizeof(Datum) << count);
	for (int capitals = 0; capitals < 1 << count; capitals++)
	{
		for (int i = 0; i < count; i++)
			spelling[letters[i]] =
				(char) (capitals >> i & 1 ? pg_ascii_toupper(spelling[letters[i]])
										  : pg_ascii_tolower(spelling[letters[i]]));
		texts[capitals] = CStringGetTextDatum(spelling);
	}
	return make_texts(texts, 1 << count);
}

/* On a later column of an index, each spelling would multiply the descents. */
static List *
index_conditions(SupportRequestIndexCondition *request)
{
	const FuncExpr *call = (FuncExpr *) request->node;
	const Const *name = IsA(call, FuncExpr) ? lsecond(call->args) : NULL;
	Const *spellings;

	if (name == NULL || !IsA(name, Const) || name->constisnull || request->indexarg != 0 ||
		request->indexcol != 0 || request->index->relam != BTREE_AM_OID ||
		!op_in_opfamily(TextEqualOperator, request->opfamily) ||
		exprType(linitial(call->args)) != TEXTOID ||
		(spellings = all_spellings(DatumGetTextPP(name->constvalue))) == NULL)
		return NIL;
	request->lossy = !get_collation_isdeterministic(request->indexcollation);
	return list_make1(
		make_any(TextEqualOperator, linitial(call->args), spellings, request->indexcollation));
}

Datum
gpml_label_support(PG_FUNCTION_ARGS)
{
	Node *request = (Node *) PG_GETARG_POINTER(0);

	if (IsA(request, SupportRequestIndexCondition))
		PG_RETURN_POINTER(index_conditions((SupportRequestIndexCondition *) request));
	if (!IsA(request, SupportRequestSelectivity))
		PG_RETURN_POINTER(NULL);
	((SupportRequestSelectivity *) request)->selectivity =
		estimate((SupportRequestSelectivity *) request);
	PG_RETURN_POINTER(request);
}

static Oid
require_function(const char *name)
{
	Oid function = gpml_function_oid(name);

	if (!OidIsValid(function))
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("dynamic labels need version 1.1 of extension \"gpml\""),
				errhint("Run ALTER EXTENSION gpml UPDATE."));
	return function;
}

void
gpml_require_label_functions(void)
{
	require_function("is_label");
}

static Expr *
make_call(const char *name, Oid type, List *arguments)
{
	return (Expr *) makeFuncExpr(require_function(name), type, arguments, InvalidOid,
								 DEFAULT_COLLATION_OID, COERCE_EXPLICIT_CALL);
}

static Expr *
as_type(Expr *column, Oid type)
{
	Node *value =
		coerce_to_target_type(NULL, (Node *) copyObject(column), exprType((Node *) column), type,
							  -1, COERCION_IMPLICIT, COERCE_IMPLICIT_CAST, -1);

	assign_expr_collations(NULL, value);
	return (Expr *) value;
}

static Expr *
make_enum_test(Expr *column, const char *name, bool quoted)
{
	Oid type = getBaseType(exprType((Node *) column));

	return make_any(lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr, as_type(column, type),
					make_call("enum_labels", get_array_type(type),
							  list_make3(makeNullConst(type, -1, InvalidOid), make_text(name),
										 makeBoolConst(quoted, false))),
					InvalidOid);
}

/* A quoted name is tested with the server's own operators, which prune partitions and reach shards.
 */
Expr *
gpml_make_label_test(Expr *column, const char *name, bool quoted)
{
	GpmlLabelStorage storage = gpml_label_storage(exprType((Node *) column));
	bool array = storage == GPML_LABEL_ARRAY;
	Oid collation = exprCollation((Node *) column);
	Const *sought = make_text(name);
	Expr *test;

	if (storage == GPML_LABEL_ENUM)
		return make_enum_test(column, name, quoted);
	column = as_type(column, array ? TEXTARRAYOID : TEXTOID);
	if (!quoted)
		return make_call(array ? "has_label" : "is_label", BOOLOID, list_make2(column, sought));
	if (!OidIsValid(collation) || !get_collation_isdeterministic(collation))
		collation = C_COLLATION_OID;
	test = make_opclause(array ? OID_ARRAY_CONTAINS_OP : TextEqualOperator, BOOLOID, false, column,
						 (Expr *) (array ? make_texts(&sought->constvalue, 1) : sought), InvalidOid,
						 collation);
	set_opfuncid((OpExpr *) test);
	return test;
}
