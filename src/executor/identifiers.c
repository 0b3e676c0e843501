/*
 * identifiers.c
 *		Finds vertices by their ELEMENT_IDs, which values.c writes.
 *
 * The search tests the condition again, so it does no harm to find too many.
 */
#include "postgres.h"

#include <errno.h>

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"
#include "utils/uuid.h"

#include "common/compat.h"
#include "executor/state.h"
#include "store/read/reader.h"

/* How many elements the planner takes an unknown array to have. */
#define GUESSED_LENGTH 10

typedef enum Reading
{
	READ_KEY,
	READ_NOTHING, /* it is no identifier in this table */
	READ_NULL	  /* a column of the key is NULL, which no index is asked for */
} Reading;

static bool
is_readable(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID || type == TEXTOID ||
		   type == VARCHAROID || type == BPCHAROID || type == UUIDOID;
}

static bool
has_readable_key(const GpmlElementTable *table)
{
	ListCell *cell;

	foreach(cell, table->key)
	{
		if (!is_readable(getBaseType(exprType(lfirst(cell)))))
			return false;
	}
	return table->key != NIL;
}

static bool
is_identifier(const GpmlQuery *query, const Node *node, int varno, const Bitmapset *variables)
{
	const Var *var = (const Var *) node;

	return IsA(node, Var) && var->varno == varno && var->varattno > 0 &&
		   query->refs[var->varattno - 1].kind == GPML_REF_ELEMENT_ID &&
		   bms_is_member(linitial_int(query->refs[var->varattno - 1].variables), variables);
}

static bool
is_independent(const GpmlQuery *query, Node *operand, int varno, const Bitmapset *variables)
{
	Bitmapset *refs = gpml_refs_in(query, operand, varno);

	foreach_member(i, refs)
	{
		if (bms_overlap(gpml_ref_variables(&query->refs[i]), variables))
			return false;
	}
	return !contain_subplans(operand);
}

static double
likely_length(const Node *array)
{
	const ArrayType *values = IsA(array, Const) && !((const Const *) array)->constisnull
								  ? DatumGetArrayTypeP(((const Const *) array)->constvalue)
								  : NULL;

	return values ? ArrayGetNItems(ARR_NDIM(values), ARR_DIMS(values)) : GUESSED_LENGTH;
}

Expr *
gpml_sought_identifiers(const GpmlQuery *query, Node *condition, int varno,
						const Bitmapset *variables, int table, double *count)
{
	const OpExpr *equality = (const OpExpr *) condition;
	const ScalarArrayOpExpr *any = (const ScalarArrayOpExpr *) condition;
	bool many = IsA(condition, ScalarArrayOpExpr) && any->useOr;

	if (!many && !(IsA(condition, OpExpr) && list_length(equality->args) == 2))
		return NULL;
	if (get_opcode(many ? any->opno : equality->opno) != F_TEXTEQ ||
		!OidIsValid(exprInputCollation(condition)) ||
		!get_collation_isdeterministic(exprInputCollation(condition)) ||
		!has_readable_key(&query->graph->tables[table]))
		return NULL;
	for (int side = 0; side < (many ? 1 : 2); side++)
	{
		List *operands = many ? any->args : equality->args;
		Node *sought = list_nth(operands, 1 - side);

		if (!is_identifier(query, list_nth(operands, side), varno, variables) ||
			!is_independent(query, sought, varno, variables))
			continue;
		*count = many ? likely_length(sought) : 1;
		return (Expr *) sought;
	}
	return NULL;
}

/* Takes off a part and its separator.  Returns NULL for a part that is left out. */
static char *
read_part(const char **text, char separator)
{
	StringInfoData part;
	const char *c = *text;
	bool quoted = *c == '"';

	initStringInfo(&part);
	for (c += quoted; *c != '\0' && (quoted || *c != separator); c++)
	{
		if (quoted && *c == '"' && *++c != '"')
			break;
		appendStringInfoChar(&part, *c);
	}
	*text = c + (*c == separator);
	return quoted || part.len > 0 ? part.data : NULL;
}

static bool
is_uuid(const char *text)
{
	static const char form[] = "00000000-0000-0000-0000-000000000000";

	for (size_t i = 0; i < strlen(form); i++)
	{
		if (form[i] == '-' ? text[i] != '-' : !isxdigit((unsigned char) text[i]))
			return false;
	}
	return text[strlen(form)] == '\0';
}

/* The types' input functions would raise errors. */
static bool
read_value(const char *text, Oid type, Datum *value)
{
	int64 integer;
	char *end;

	if (type == UUIDOID)
	{
		*value = is_uuid(text) ? DirectFunctionCall1(uuid_in, CStringGetDatum(text)) : (Datum) 0;
		return is_uuid(text);
	}
	if (type != INT2OID && type != INT4OID && type != INT8OID)
	{
		*value = CStringGetTextDatum(text);
		return true;
	}
	errno = 0;
	integer = strtoi64(text, &end, 10);
	*value = type == INT8OID   ? Int64GetDatum(integer)
			 : type == INT4OID ? Int32GetDatum((int32) integer)
							   : Int16GetDatum((int16) integer);
	return errno == 0 && *end == '\0';
}

static Reading
read_key(const GpmlElementTable *table, const char *text, Datum *values)
{
	const char *alias = read_part(&text, ':');
	ListCell *cell;

	if (alias == NULL || strcmp(alias, table->alias) != 0)
		return READ_NOTHING;
	foreach(cell, table->key)
	{
		const char *part = read_part(&text, ',');

		if (part == NULL)
			return READ_NULL;
		if (!read_value(part, getBaseType(exprType(lfirst(cell))),
						&values[foreach_current_index(cell)]))
			return READ_NOTHING;
	}
	return READ_KEY;
}

Datum *
gpml_read_identifier(const GpmlElementTable *table, const char *text)
{
	Datum *values = palloc(list_length(table->key) * sizeof(Datum));

	return read_key(table, text, values) == READ_KEY ? values : NULL;
}

GpmlIdentified *
gpml_identified_create(GpmlScan *scan, int table, Expr *identifiers)
{
	GpmlIdentified *identified = palloc(sizeof(GpmlIdentified));
	List *key = scan->query->graph->tables[table].key;
	List *operators = NIL;
	List *collations = NIL;
	ListCell *cell;

	foreach(cell, key)
	{
		operators = lappend_oid(
			operators, lookup_type_cache(exprType(lfirst(cell)), TYPECACHE_EQ_OPR)->eq_opr);
		collations = lappend_oid(collations, exprCollation(lfirst(cell)));
	}
	*identified = (GpmlIdentified){
		.table = table,
		.identifiers = gpml_init_late(scan, identifiers),
		.by_key = gpml_vertex_scan_create(
			scan->store, table, gpml_equality_quals(key, key, operators, collations, false))};
	return identified;
}

#define ST_SORT sort_ids
#define ST_ELEMENT_TYPE GpmlId
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

static bool
add_vertex(GpmlScan *scan, GpmlIdentified *identified, Datum identifier)
{
	const GpmlElementTable *table = &scan->query->graph->tables[identified->table];
	Datum *values = palloc(list_length(table->key) * sizeof(Datum));
	bool *nulls = palloc0(list_length(table->key) * sizeof(bool));
	Reading reading = read_key(table, TextDatumGetCString(identifier), values);
	MemoryContext caller;
	GpmlId id;

	if (reading != READ_KEY)
		return reading == READ_NOTHING;
	caller = MemoryContextSwitchTo(scan->budget->context);
	gpml_vertex_scan_start(identified->by_key, values, nulls);
	while ((id = gpml_vertex_scan_next(identified->by_key)) != GPML_NO_ID)
	{
		GPML_RESERVE(scan->budget, identified->ids, identified->capacity, identified->count + 1);
		identified->ids[identified->count++] = id;
	}
	MemoryContextSwitchTo(caller);
	return true;
}

bool
gpml_identified_start(GpmlScan *scan, GpmlIdentified *identified)
{
	bool isnull;
	Datum value = ExecEvalExpr(identified->identifiers, scan->scratch, &isnull);
	Datum *values = &value;
	bool *nulls = &isnull;
	int count = 1;
	MemoryContext each =
		AllocSetContextCreate(CurrentMemoryContext, "gpml identifier", ALLOCSET_SMALL_SIZES);
	MemoryContext caller;
	bool complete = true;

	if (!isnull && type_is_array(exprType((Node *) identified->identifiers->expr)))
	{
		ArrayType *array = DatumGetArrayTypeP(value);

		deconstruct_array(array, ARR_ELEMTYPE(array), -1, false, TYPALIGN_INT, &values, &nulls,
						  &count);
	}
	identified->count = 0;
	caller = MemoryContextSwitchTo(each);
	for (int i = 0; i < count && complete; i++)
	{
		CHECK_FOR_INTERRUPTS();
		complete = nulls[i] || add_vertex(scan, identified, values[i]);
		MemoryContextReset(each);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(each);
	sort_ids(identified->ids, identified->count);
	return complete;
}

GpmlId
gpml_identified_next(GpmlIdentified *identified)
{
	GpmlId id = identified->count > 0 ? identified->ids[identified->count - 1] : GPML_NO_ID;

	while (identified->count > 0 && identified->ids[identified->count - 1] == id)
		identified->count--;
	return id;
}
