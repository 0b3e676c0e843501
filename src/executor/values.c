/*
 * values.c
 *		Elements and paths as SQL values: identifiers, labels and jsonb.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/jsonb.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "catalog/label_column.h"
#include "common/compat.h"
#include "executor/state.h"
#include "executor/values.h"

/* The settings under which a key is printed, so that an identifier is the same for everybody. */
static const char *const key_settings[][2] = {
	{"datestyle", "ISO, YMD"},	   {"timezone", "UTC"},		{"intervalstyle", "postgres"},
	{"extra_float_digits", "1"},   {"bytea_output", "hex"}, {"lc_monetary", "C"},
	{"search_path", "pg_catalog"},
};

static bool
prints_alike_everywhere(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID || type == TEXTOID ||
		   type == VARCHAROID || type == BPCHAROID || type == UUIDOID || type == NUMERICOID ||
		   type == OIDOID || type == TIDOID;
}

static char *
key_to_string(Datum value, Oid type)
{
	int level = 0;
	Oid function;
	bool varlena;
	char *result;

	if (!prints_alike_everywhere(type))
	{
		level = NewGUCNestLevel();
		for (size_t i = 0; i < lengthof(key_settings); i++)
			set_config_option(key_settings[i][0], key_settings[i][1], PGC_SUSET, PGC_S_SESSION,
							  GUC_ACTION_SAVE, true, 0, false);
	}
	getTypeOutputInfo(type, &function, &varlena);
	result = OidOutputFunctionCall(function, value);
	if (level > 0)
		AtEOXact_GUC(true, level);
	return result;
}

/* Quotes the part if it is empty, or holds a quote or the separator that may follow it. */
static void
append_part(StringInfo id, const char *part, char separator)
{
	bool quoted = part[0] == '\0' || strchr(part, separator) || strchr(part, '"');

	if (quoted)
		appendStringInfoChar(id, '"');
	for (const char *c = part; *c; c++)
	{
		if (*c == '"')
			appendStringInfoChar(id, '"');
		appendStringInfoChar(id, *c);
	}
	if (quoted)
		appendStringInfoChar(id, '"');
}

static void
append_key(StringInfo id, GpmlScan *scan, int table, GpmlId row, char before)
{
	Datum *values;
	bool *nulls;
	const Oid *types;
	int count = gpml_store_key(scan->store, table, row, &values, &nulls, &types);

	for (int i = 0; i < count; i++)
	{
		appendStringInfoChar(id, i == 0 ? before : ',');
		if (!nulls[i])
			append_part(id, key_to_string(values[i], types[i]), ',');
	}
}

/*
 * alias:value,value, with nothing for a NULL.  Where one row is several edges,
 * the keys of the vertices that tell them apart follow.
 */
char *
gpml_element_id(GpmlScan *scan, GpmlElement element)
{
	const GpmlElementTable *table = &scan->query->graph->tables[gpml_table_of(element)];
	StringInfoData id;
	char *result;

	initStringInfo(&id);
	append_part(&id, table->alias, ':');
	append_key(&id, scan, table->index, gpml_id_of(element), ':');
	for (int end = GPML_SOURCE; table->is_edge && end <= GPML_DESTINATION; end++)
	{
		GpmlId vertex = gpml_store_chosen_end(scan->store, table->index, gpml_id_of(element), end);

		if (vertex != GPML_NO_ID)
			append_key(&id, scan, table->ends[end].vertex, vertex, ',');
	}
	/* A group keeps one of these for each iteration, and the buffer is much larger. */
	result = pstrdup(id.data);
	pfree(id.data);
	return result;
}

static int
compare_names(const ListCell *a, const ListCell *b)
{
	return strcmp(lfirst(a), lfirst(b));
}

/* Sorts them, and drops repeats. */
static List *
sorted_names(List *names)
{
	List *result = NIL;
	ListCell *cell;

	list_sort(names, compare_names);
	foreach(cell, names)
		if (result == NIL || strcmp(llast(result), lfirst(cell)) != 0)
			result = lappend(result, lfirst(cell));
	return result;
}

/* Returns false if the element's table has no such column, or it is NULL. */
static bool
read_dynamic(GpmlScan *scan, GpmlElement element, GpmlDynamic which, Datum *value)
{
	int property = scan->query->graph->tables[gpml_table_of(element)].dynamic[which];
	bool isnull = true;

	if (property >= 0)
		*value = gpml_store_property(scan->store, gpml_table_of(element), gpml_id_of(element),
									 property, &isnull);
	return !isnull;
}

static List *
sorted_labels(GpmlScan *scan, GpmlElement element)
{
	const GpmlGraph *graph = scan->query->graph;
	const GpmlElementTable *table = &graph->tables[gpml_table_of(element)];
	List *names = NIL;
	Datum column;

	if (read_dynamic(scan, element, GPML_DYNAMIC_LABEL, &column))
		names = gpml_labels_in(column, graph->properties[table->dynamic[GPML_DYNAMIC_LABEL]].type);
	foreach_member(label, table->labels)
		names = lappend(names, graph->labels[label]);
	return sorted_names(names);
}

/* Gives keys and values in turn.  Returns NULL unless the column holds an object. */
static JsonbIterator *
dynamic_properties(GpmlScan *scan, GpmlElement element)
{
	JsonbIterator *members;
	JsonbValue opening;
	Datum column;
	Jsonb *object;

	if (!read_dynamic(scan, element, GPML_DYNAMIC_PROPERTIES, &column))
		return NULL;

	/* What is made of it outlives the next row that the store reads. */
	object = DatumGetJsonbPCopy(column);
	members = JsonbIteratorInit(&object->root);
	return JsonbIteratorNext(&members, &opening, true) == WJB_BEGIN_OBJECT ? members : NULL;
}

static List *
sorted_properties(GpmlScan *scan, GpmlElement element)
{
	const GpmlGraph *graph = scan->query->graph;
	JsonbIterator *members = dynamic_properties(scan, element);
	List *names = NIL;
	JsonbValue value;
	ListCell *cell;

	while (members != NULL)
	{
		CHECK_FOR_INTERRUPTS();
		if (JsonbIteratorNext(&members, &value, true) == WJB_KEY)
			names = lappend(names, pnstrdup(value.val.string.val, value.val.string.len));
	}
	foreach(cell, graph->tables[gpml_table_of(element)].property_order)
		names = lappend(names, graph->properties[lfirst_int(cell)].name);
	return sorted_names(names);
}

Datum
gpml_names_value(GpmlScan *scan, GpmlElement element, bool of_properties)
{
	List *names = of_properties ? sorted_properties(scan, element) : sorted_labels(scan, element);
	Datum *texts = palloc(list_length(names) * sizeof(Datum));
	ListCell *cell;

	foreach(cell, names)
		texts[foreach_current_index(cell)] = CStringGetTextDatum(lfirst(cell));
	return PointerGetDatum(
		construct_array(texts, list_length(names), TEXTOID, -1, false, TYPALIGN_INT));
}

static void
push_string(JsonbParseState **state, JsonbIteratorToken token, const char *string)
{
	JsonbValue value = {.type = jbvString,
						.val.string = {.len = (int) strlen(string), .val = (char *) string}};

	pushJsonbValue(state, token, &value);
}

static void
push_member(JsonbParseState **state, const char *key, const char *string)
{
	push_string(state, WJB_KEY, key);
	push_string(state, WJB_VALUE, string);
}

static FmgrInfo *
converter(GpmlScan *scan, int property)
{
	MemoryContext context = scan->node.ss.ps.state->es_query_cxt;
	const GpmlGraph *graph = scan->query->graph;
	FmgrInfo *function;

	if (scan->to_jsonb == NULL)
		scan->to_jsonb = MemoryContextAllocZero(context, graph->nproperties * sizeof(FmgrInfo));
	function = &scan->to_jsonb[property];
	if (function->fn_expr == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(context);
		Const *argument = makeNullConst(graph->properties[property].type, -1, InvalidOid);

		fmgr_info(F_TO_JSONB, function);
		function->fn_expr = (Node *) makeFuncExpr(F_TO_JSONB, JSONBOID, list_make1(argument),
												  InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
		MemoryContextSwitchTo(caller);
	}
	return function;
}

Jsonb *
gpml_property_to_jsonb(GpmlScan *scan, int property, Datum value)
{
	return DatumGetJsonbP(FunctionCall1(converter(scan, property), value));
}

void
gpml_push_jsonb(JsonbParseState **state, JsonbIteratorToken token, Jsonb *jsonb)
{
	JsonbValue value = {.type = jbvNull};

	if (jsonb != NULL && !JsonbExtractScalar(&jsonb->root, &value))
		JsonbToJsonbValue(jsonb, &value);
	pushJsonbValue(state, token, &value);
}

static void
push_property(GpmlScan *scan, JsonbParseState **state, GpmlElement element, int property)
{
	bool isnull;
	Datum datum = gpml_store_property(scan->store, gpml_table_of(element), gpml_id_of(element),
									  property, &isnull);

	push_string(state, WJB_KEY, scan->query->graph->properties[property].name);
	gpml_push_jsonb(state, WJB_VALUE,
					isnull ? NULL : gpml_property_to_jsonb(scan, property, datum));
}

/* Of two equal keys the later counts, so a declared property hides a dynamic one. */
static void
push_dynamic_properties(GpmlScan *scan, JsonbParseState **state, GpmlElement element)
{
	JsonbIterator *members = dynamic_properties(scan, element);

	while (members != NULL)
	{
		JsonbValue value;
		JsonbIteratorToken token = JsonbIteratorNext(&members, &value, true);

		CHECK_FOR_INTERRUPTS();
		if (token == WJB_KEY || token == WJB_VALUE)
			pushJsonbValue(state, token, &value);
	}
}

/* The event is NULL for a vertex. */
static Jsonb *
element_value(GpmlScan *scan, GpmlElement element, const GpmlEvent *edge)
{
	const GpmlElementTable *table = &scan->query->graph->tables[gpml_table_of(element)];
	JsonbParseState *state = NULL;
	ListCell *cell;

	pushJsonbValue(&state, WJB_BEGIN_OBJECT, NULL);
	push_member(&state, "kind", edge ? "edge" : "vertex");
	push_member(&state, "id", gpml_element_id(scan, element));
	if (edge)
	{
		push_member(&state, "source", gpml_element_id(scan, gpml_edge_end(edge, GPML_SOURCE)));
		push_member(&state, "destination",
					gpml_element_id(scan, gpml_edge_end(edge, GPML_DESTINATION)));
		push_string(&state, WJB_KEY, "directed");
		pushJsonbValue(&state, WJB_VALUE,
					   &(JsonbValue){.type = jbvBool, .val.boolean = !table->undirected});
	}

	push_string(&state, WJB_KEY, "labels");
	pushJsonbValue(&state, WJB_BEGIN_ARRAY, NULL);
	foreach(cell, sorted_labels(scan, element))
		push_string(&state, WJB_ELEM, lfirst(cell));
	pushJsonbValue(&state, WJB_END_ARRAY, NULL);

	push_string(&state, WJB_KEY, "properties");
	pushJsonbValue(&state, WJB_BEGIN_OBJECT, NULL);
	push_dynamic_properties(scan, &state, element);
	foreach(cell, table->property_order)
		push_property(scan, &state, element, lfirst_int(cell));
	pushJsonbValue(&state, WJB_END_OBJECT, NULL);
	return JsonbValueToJsonb(pushJsonbValue(&state, WJB_END_OBJECT, NULL));
}

Datum
gpml_vertex_value(GpmlScan *scan, GpmlElement vertex)
{
	return JsonbPGetDatum(element_value(scan, vertex, NULL));
}

Datum
gpml_edge_value(GpmlScan *scan, const GpmlEvent *edge)
{
	return JsonbPGetDatum(element_value(scan, edge->element, edge));
}

/* Appends an item's bytes to an array whose entries begin at "head", and fills in its entry. */
static void
append_item(StringInfo array, int head, uint32 number, const Jsonb *item)
{
	int start = array->len;
	JEntry length;

	gpml_pad(array, ALIGNOF_INT);
	appendBinaryStringInfoNT(array, (const char *) &item->root, (int) VARSIZE(item) - VARHDRSZ);
	if (array->len - VARHDRSZ > JENTRY_OFFLENMASK)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("path is too long for jsonb, which holds at most %d bytes",
							   JENTRY_OFFLENMASK),
						errhint("Use ONE ROW PER VERTEX or ONE ROW PER STEP.")));
	length =
		number % JB_OFFSET_STRIDE == 0 ? (array->len - head) | JENTRY_HAS_OFF : array->len - start;
	((Jsonb *) array->data)->root.children[number] = JENTRY_ISCONTAINER | length;
}

/*
 * The server would keep a tree of the whole path, ten times its size, and could
 * not be cancelled while it converted that.  So the array is laid out here.
 */
Datum
gpml_walk_value(GpmlScan *scan, const GpmlWalk *walk, bool vertices, bool edges)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "gpml element", ALLOCSET_DEFAULT_SIZES);
	uint32 count = (vertices ? walk->length + 1 : 0) + (edges ? walk->length : 0);
	StringInfoData array;
	int head;

	initStringInfo(&array);
	enlargeStringInfo(
		&array, (int) Min(offsetof(Jsonb, root.children) + count * sizeof(JEntry), MaxAllocSize));
	head = array.len = (int) (offsetof(Jsonb, root.children) + count * sizeof(JEntry));
	for (uint32 i = 0; i < count; i++)
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		uint32 step = vertices && edges ? i / 2 : i;
		const GpmlEvent *edge = edges && (!vertices || i % 2 == 1) ? &walk->edges[step] : NULL;

		CHECK_FOR_INTERRUPTS();
		append_item(&array, head, i,
					element_value(scan, edge ? edge->element : walk->vertices[step], edge));
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
		if (i % 1024 == 1023)
			gpml_budget_check(scan->budget, array.len);
	}
	MemoryContextDelete(scratch);
	((Jsonb *) array.data)->root.header = count | JB_FARRAY;
	SET_VARSIZE(array.data, array.len);
	return PointerGetDatum(array.data);
}
